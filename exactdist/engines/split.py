"""Planning the split engine: lists of partial sums grown from both ends of a graph until they meet."""

import math

import numpy as np

from ..core.law import WholeLaw
from ..kernels import graph as graph_kernels
from ..kernels import split
from ..kernels.jit import Array
from ..runtime import threads
from ..runtime.plans import Answer, Stage, Stages
from .windows import Masses, Query

_PILOT_ENTRIES = 1 << 14
"""Lists this short are grown without asking: how fast they grow says how large the rest will be."""
_LAYER_SECONDS = 4e-5
_MERGE_SECONDS = 3e-9
_MEET_SECONDS = 3e-9
_ENTRY_BYTES = 16


class _Side:
    """The front that moves from one end of the graph, with bounds on its size at each later step."""

    def __init__(self, query: Query, forward: bool, floor: float) -> None:
        graph = query.graph
        self.query, self.forward, self.floor = query, forward, floor
        self.low, self.high = query.windows(forward)
        self.arc_starts, self.steps, self.lost = graph.arc_starts(), 0, 0.0
        self.front = np.array([0, 1]), np.zeros(1, np.int64), np.ones(1), np.zeros(1)
        way = 1 if forward else -1
        widths = np.maximum(self.high - self.low + 1.0, 0)
        widths[0 if forward else -1] = 1
        bound = graph_kernels.distinct_bound(graph.arcs, widths, forward)
        self.bounds = np.add.reduceat(bound, graph.layers[:-1])[::way] + 1
        self.full = self.bounds > np.add.reduceat(widths, graph.layers[:-1])[::way] / 2
        self.fans = (np.diff(self.arc_starts)[::way] / np.diff(graph.layers)[::way][:-1]).clip(1)

    def projected(self) -> Array:
        """The entries at each step from now on. Sums merge and drop out, and are taken to go on doing so."""
        entries, bound = len(self.front[1]) + 1, self.bounds[self.steps]
        pace = min(math.log(entries) / math.log(bound), 1.0) if bound > 100 else 1.0
        projected = entries * np.minimum(self.bounds[self.steps :] / bound, 1e100) ** pace
        # Where there are more paths than a window has room for, merging is what the bound already expects.
        return np.where(self.full[self.steps :], np.maximum(projected, self.bounds[self.steps :] / 4), projected)

    def next_layer(self) -> tuple[tuple[Array, Array, Array, Array], slice]:
        """The arcs to the next layer, grouped by their node there, and that layer's nodes."""
        graph = self.query.graph
        b = self.steps if self.forward else len(graph.layers) - 3 - self.steps
        arcs = slice(self.arc_starts[b], self.arc_starts[b + 1])
        near, far = graph.arcs[0][arcs] - graph.layers[b], graph.arcs[1][arcs] - graph.layers[b + 1]
        if not self.forward:
            near, far, b = far, near, b - 1
        nodes = slice(graph.layers[b + 1], graph.layers[b + 2])
        order = np.argsort(far, kind="stable")
        firsts = far[order].searchsorted(np.arange(nodes.stop - nodes.start + 1))
        return (firsts, near[order], self.query.costs[arcs][order], graph.arcs[2][arcs][order]), nodes

    def extend(self) -> None:
        arcs, nodes = self.next_layer()
        count, offered = nodes.stop - nodes.start, int(np.diff(self.front[0])[arcs[1]].sum())
        room = int(min(offered, self.bounds[self.steps + 1]))
        grown = np.empty(count + 1, np.int64), np.empty(room, np.int64), np.empty(room), np.empty(count)
        # Weights from the far end are conditional on their node, so its own chance sets what is negligible.
        scale = np.ones(count) if self.forward else self.query.graph.marginals[nodes] + 1e-300
        windows = self.low[nodes], self.high[nodes], self.floor / scale
        self.lost += self.floor * threads.call(split.extend, self.front, arcs, windows, grown)
        used = grown[0][-1]
        self.front = grown[0], grown[1][:used], grown[2][:used], grown[3]
        self.steps += 1

    def outlook(self, steps: int) -> tuple[Array, Array]:
        """For 0..steps further steps: the seconds they take, and the entries that the front then has."""
        entries, fans = self.projected()[: steps + 1], self.fans[self.steps : self.steps + steps]
        seconds = _LAYER_SECONDS + _MERGE_SECONDS * entries[:-1] * fans * (1 + np.log2(fans))
        return np.append(0, np.cumsum(seconds)), entries


def probability(query: Query, floor: float) -> Stages[Masses]:
    """Grow both fronts to the layer that looks cheapest."""
    blocks = len(query.graph.layers) - 2
    spent = 2e-8 * len(query.costs)
    yield Stage(spent + 2 * _LAYER_SECONDS * blocks, 40 * len(query.costs), True)
    ahead, behind = _Side(query, True, floor), _Side(query, False, floor)
    while True:
        gap = blocks - 1 - ahead.steps - behind.steps
        short = min(ahead, behind, key=lambda side: len(side.front[1]) * side.fans[side.steps])
        if gap > 2 and len(short.front[1]) * short.fans[short.steps] < _PILOT_ENTRIES:
            short.extend()
            continue
        (seconds, entries), (back_seconds, back_entries) = ahead.outlook(gap), behind.outlook(gap)
        both = entries + back_entries[::-1]
        totals = seconds + back_seconds[::-1] + _MEET_SECONDS * both * ahead.fans[ahead.steps :][: gap + 1]
        best = int(totals.argmin())
        largest = entries[: best + 1].max() + back_entries[: gap - best + 1].max()
        yield Stage(spent + totals[best], 1.5 * _ENTRY_BYTES * largest)
        if not gap:
            break
        side = ahead if best == gap else behind if best == 0 else short
        spent += (seconds if side is ahead else back_seconds)[1]
        side.extend()
    within, above = threads.call(split.meet, ahead.front, ahead.next_layer()[0], behind.front, query.low, query.high)
    return Answer(Masses(within, above * query.open_ended, query.graph.lost + ahead.lost + behind.lost))


def whole(query: Query) -> Stages[WholeLaw]:
    """Grow one front to the far end."""
    blocks = len(query.graph.layers) - 2
    spent = 2e-8 * len(query.costs)
    yield Stage(spent + _LAYER_SECONDS * blocks, 40 * len(query.costs), True)
    side = _Side(query, True, 0.0)
    while side.steps < blocks:
        if len(side.front[1]) * side.fans[side.steps] > _PILOT_ENTRIES or side.steps == blocks - 1:
            seconds, entries = side.outlook(blocks - side.steps)
            yield Stage(spent + seconds[-1] + 5e-8 * entries[-1], 5 * _ENTRY_BYTES * entries.max())
            spent += seconds[1]
        side.extend()
    return Answer((side.front[1], side.front[2]))
