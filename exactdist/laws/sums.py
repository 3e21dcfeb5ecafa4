"""The law of a sum of costs along the lattice path: by arrays of sums, by lists that meet, or in integers."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial

import numpy as np

from ..core import threads
from ..core.budget import Plan, Stages, staged
from ..core.design import log_multinomial, multinomial
from ..core.probability import TINY, Probability
from ..kernels import graph as kernels
from ..kernels.jit import Array
from . import split
from .graph import Graph, Lattice
from .windows import Query, Reduced

Cost = Callable[[Array, Array, Array], Array]
"""cost(b, before, after): what dealing block b adds, given each sample's count (first axis) before and after."""

_FIRST_FLOOR = 1e-30
_ARCS_AT_ONCE = 1 << 18
_ENTRY_SECONDS = 1.5e-10


class PathSum:
    """The sum of `cost` over the blocks. Integer costs are kept; floats are rounded to 2**-59 of the `largest` sum."""

    def __init__(
        self,
        sizes: Sequence[int],
        blocks: Array,
        cost: Cost,
        exponents: Sequence[float] | None = None,
        largest: float = 0.0,
    ) -> None:
        self.lattice, self.cost, self.largest = Lattice(sizes, blocks, exponents), cost, largest
        # Pruning and the rescue of tiny tails go by the number of equally likely paths: a power needs neither.
        self.log_paths = 0.0 if exponents else log_multinomial(sizes)
        self._last: tuple[float, Reduced] | None = None

    def _reduced(self, floor: float) -> Reduced:
        last = self._last
        if last is None or last[0] != floor:
            graph = self.lattice.build(floor)
            self._last = last = floor, Reduced.of(graph, self._arc_costs(graph), self.largest)
        return last[1]

    def _arc_costs(self, graph: Graph) -> Array:
        sources, targets, _ = graph.arcs
        blocks = np.repeat(np.arange(len(graph.layers) - 2), np.diff(graph.arc_starts()))
        parts = []
        for start in range(0, len(sources), _ARCS_AT_ONCE):
            threads.checkpoint()
            part = slice(start, start + _ARCS_AT_ONCE)
            parts.append(self.cost(blocks[part], graph.counts[sources[part]].T, graph.counts[targets[part]].T))
        return np.concatenate(parts)

    def _after_building(self, engine: str, floor: float, then: Callable[[Reduced], object]) -> list[Plan]:
        seconds, memory = self.lattice.cost(floor)
        return [Plan(engine, seconds, memory, lambda: then(self._reduced(floor)), preliminary=True)]

    def plans(self, low: float, high: float, floor: float | None = None) -> list[Plan]:
        """Ways to P(low <= sum <= high). Unlikely paths are left out, and brought back if they could matter."""
        least = (_FIRST_FLOOR if self.log_paths > 100 else 0.0) if floor is None else floor

        def settle(p: float, lost: float) -> Probability | list[Plan]:
            if lost > 1e-13 * p:
                lower = min(p * _FIRST_FLOOR, least * 1e-10)
                return self.plans(low, high, lower if lower > TINY else 0.0)
            return self.rational_plans(low, high) if p < TINY and self.log_paths > -math.log(TINY) else p

        def engines(reduced: Reduced) -> Probability | list[Plan]:
            query = reduced.query(low, high)
            if isinstance(query, int):
                return settle(query, reduced.graph.lost)
            return _dense(query, lambda above, last: settle(above + float(last.sum()), query.graph.lost)) + staged(
                "split", split.probability(query, least, settle)
            )

        return self._after_building("lattice", least, engines)

    def rational_plans(self, low: float, high: float) -> list[Plan]:
        """Ways to the same probability as a Fraction."""

        def count(reduced: Reduced) -> Fraction | list[Plan]:
            query = reduced.query(low, high)
            if isinstance(query, int):
                return Fraction(query)
            return staged("sums, in integers", self._in_integers(query, lambda sums, masses: Fraction(masses.sum())))

        return self._after_building("lattice", 0.0, count)

    def atom_plans(self, rational: bool, finish: Callable[[Array, Array], object]) -> list[Plan]:
        """Ways to the whole law, for `finish` to get the sums and their probabilities."""

        def engines(reduced: Reduced) -> list[Plan]:
            query = reduced.everything()

            def listed(keys: Array, masses: Array) -> object:
                return finish(reduced.sums_of(keys), masses)

            if rational:
                return staged("sums, in integers", self._in_integers(query, listed))
            plans = staged("split", split.whole(query, listed))
            if self.log_paths < -math.log(TINY):  # Otherwise an attainable sum could underflow to an empty entry.
                plans += _dense(query, lambda above, last: listed(np.flatnonzero(last), last[last > 0]))
            return plans

        return self._after_building("lattice", 0.0, engines)

    def _in_integers(self, query: Query, finish: Callable[[Array, Array], object]) -> Stages:
        """Count the paths to each node with each sum. The sums that are sure to count are held as one."""
        graph, costs = query.graph, query.costs
        sources, targets, _ = graph.arcs
        low, high = query.windows(forward=True)
        bound = kernels.distinct_bound(sources, targets, np.maximum(high - low + 1.0, 0) + 1, 0)
        digits = self.log_paths / 20
        by_layer = np.add.reduceat(bound[sources], graph.arc_starts()[:-1])
        yield 1e-4 * len(by_layer) + by_layer.sum() * (2e-7 + 2e-9 * digits), by_layer.max() * (150 + 8 * digits)
        nodes, sums, counts = np.zeros(1, np.int64), np.zeros(1, np.int64), np.ones(1, dtype=object)
        first_arcs, starts = sources.searchsorted(np.arange(len(low) + 1)), graph.arc_starts()
        for first, end in zip(starts[:-1].tolist(), starts[1:].tolist(), strict=True):
            threads.checkpoint()
            degrees = first_arcs[nodes + 1] - first_arcs[nodes]
            entry = np.repeat(np.arange(len(nodes)), degrees)
            arc = np.arange(len(entry)) + (first_arcs[nodes] - np.cumsum(degrees) + degrees)[entry]
            was_sure = (sums > high[nodes])[entry] & query.open_ended
            nodes, sums = targets[arc], sums[entry] + costs[arc]
            if query.open_ended:
                sums = np.where(was_sure, high[nodes] + 1, np.minimum(sums, high[nodes] + 1))
            alive = np.flatnonzero(
                (sums >= np.minimum(low, high + 1)[nodes]) & (sums <= high[nodes] + query.open_ended)
            )
            if not len(alive):
                return finish(sums[:0], counts[:0])
            alive = alive[np.lexsort((sums[alive], nodes[alive]))]
            nodes, sums = nodes[alive], sums[alive]
            counts = counts[entry[alive]] * graph.multiplicities(first, end)[arc[alive] - first]
            distinct = np.flatnonzero(np.append(True, (np.diff(nodes) != 0) | (np.diff(sums) != 0)))
            nodes, sums, counts = nodes[distinct], sums[distinct], np.add.reduceat(counts, distinct)
        return finish(sums, counts * Fraction(1, multinomial(self.lattice.sizes.tolist())))


def _dense(query: Query, finish: Callable[[float, Array], object]) -> list[Plan]:
    """The sums engine: `finish` gets the chance of the sums that were sure to count, and the last node's window."""
    graph = query.graph
    low, high = query.windows(forward=True)
    widths = np.maximum(high - low + 1, 0)
    longest = float(np.add.reduceat(widths.astype(float), graph.layers[:-1]).max())
    entries = float(np.minimum(widths[graph.arcs[0]], 2 * widths[graph.arcs[1]] + 1).astype(float).sum())

    def run() -> object:
        starts, rows = np.append(0, np.cumsum(widths)), np.empty((2, int(longest)))
        edge = np.minimum(low, high + 1)  # An empty window still tells the sums above it from those below.
        above = threads.call(partial(kernels.sweep, graph.layers, graph.arcs, query.costs, edge, starts, rows))
        return finish(above if query.open_ended else 0.0, rows[len(graph.layers) & 1, : widths[-1]])

    slowdown = 1 if longest < 1e6 else 2 if longest < 1e7 else 3  # As the rows outgrow the caches.
    return [Plan("sums", 3e-5 + 1e-8 * len(query.costs) + _ENTRY_SECONDS * slowdown * entries, 16 * longest, run)]
