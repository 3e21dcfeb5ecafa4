"""The lattice of a design as a layered graph (see `kernels.graph`), with its cost."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..kernels import graph
from ..kernels.graph import Arcs
from ..kernels.jit import Array
from ..runtime import threads
from ..runtime.budget import afford
from ..runtime.integers import KARATSUBA, multinomial, product_seconds
from ..runtime.probability import log_multinomial

_MOST_CELLS = 2**31 - 1
_LOG_HOPELESS = 200.0
"""Beyond e to this power, the number of paths makes no difference to an estimate."""
_LIST_SECONDS = 1e-9
_ARRAY_SECONDS = 1e-12
_LOG_SECONDS = 2e-10
_PRODUCT_SECONDS = 3e-11


class Graph(NamedTuple):
    """Layer b holds nodes layers[b]..layers[b + 1] - 1. `lost` is the chance of the paths that were left out."""

    layers: Array
    counts: Array
    marginals: Array
    arcs: Arcs
    lost: float

    def arc_starts(self) -> Array:
        """Where each layer's outgoing arcs start."""
        return self.arcs.sources.searchsorted(self.layers[:-1])

    def multiplicities(self, arcs: Array | slice) -> Array:
        """The number of ways to deal the tie group of each of these arcs, which leave one layer, in exact integers."""
        hands = self.counts[self.arcs.targets[arcs]] - self.counts[self.arcs.sources[arcs]]
        codes = np.ravel_multi_index(tuple(hands[:, 1:].T), hands[:, 1:].max(axis=0) + 1)
        _, firsts, where = np.unique(codes, return_index=True, return_inverse=True)
        ways = []
        for hand in hands[firsts].tolist():
            threads.checkpoint()
            ways.append(multinomial(hand))
        return np.array(ways, dtype=object)[where]


class _Census(NamedTuple):
    """About how many nodes each layer has, and for each tie group its hands: all, and those likely to be kept."""

    nodes: Array
    hands: Array
    likely_hands: Array
    weighed: float


class Lattice:
    """The graph for samples of these sizes and blocks in this order, priced before it is built.

    With `exponents` its chances are those of a Lehmann alternative; it must then be built whole, without ties.
    """

    def __init__(self, sizes: Sequence[int], blocks: Array, exponents: Sequence[float] | None = None) -> None:
        self.sizes, self.blocks, self.exponents = np.array(sizes), blocks, exponents
        self.cells = math.prod(n + 1 for n in sizes[1:])
        self.log_paths = log_multinomial(sizes)
        self._censuses: dict[float, _Census] = {}

    def _census(self, floor: float) -> _Census:
        if floor not in self._censuses:
            total = int(self.sizes.sum())
            ways = np.zeros(total + 1)  # ways[t]: the count vectors that add up to t.
            ways[0] = 1
            for n in self.sizes.tolist():
                ways = np.cumsum(ways)
                ways[n + 1 :] -= ways[: total - n].copy()
            ends = np.append(0, np.cumsum(self.blocks))
            nodes, hands = ways[ends], ways[self.blocks]
            likely_hands = hands
            if floor:
                shares = np.sort(self.sizes)[:-1] / total
                width = 2 * math.sqrt(-2 * math.log(floor))

                def likely(t: Array) -> Array:
                    return np.prod([2 + width * np.sqrt(t * (1 - t / total) * s * (1 - s)) for s in shares], axis=0)

                nodes, likely_hands = np.minimum(nodes, likely(ends)), np.minimum(hands, likely(self.blocks))
            weighed = float(nodes[:-1] @ np.minimum(hands, ways[ends[1:]]))
            self._censuses[floor] = _Census(nodes, hands, likely_hands, weighed)
        return self._censuses[floor]

    def counts(self, floor: float) -> tuple[float, float, float]:
        """About how many nodes and arcs there are, and how many arcs are weighed to find them."""
        if self.cells > _MOST_CELLS:
            return 1e18, 1e18, 1e18
        census = self._census(floor)
        return float(census.nodes.sum()), float(self.arcs_by_layer(floor).sum()), census.weighed

    def arcs_by_layer(self, floor: float) -> Array:
        """About how many arcs deal each tie group."""
        census = self._census(floor)
        return census.nodes[:-1] * np.minimum(census.likely_hands, census.nodes[1:])

    def least_engine_seconds(self, floor: float, width: float) -> float:
        """A hopeful estimate for any engine on the graph, if its nodes' windows hold up to `width` sums.

        Lists that meet in the middle hold the square root of the paths, and arrays a small part of that width.
        """
        if self.cells > _MOST_CELLS:
            return 0.0
        log_hands = np.log(self._census(floor).likely_hands)
        log_paths = min(float(log_hands.sum() - log_hands.max()), self.log_paths, _LOG_HOPELESS)
        return min(_LIST_SECONDS * math.exp(log_paths / 2), _ARRAY_SECONDS * self.counts(floor)[1] * width)

    def paths(self) -> int:
        """The number of equally likely paths."""
        return multinomial(self.sizes.tolist())

    def _log_ways(self) -> tuple[Array, Array]:
        """For each tie group, about the logarithms of the ways to deal those before it, and to deal it."""
        each = self.log_paths / self.sizes.sum()
        return each * (np.cumsum(self.blocks) - self.blocks), each * self.blocks

    def multiplying_seconds(self) -> Array:
        """For each tie group, the time to multiply a count of paths by an arc's multiplicity and add it on."""
        so_far, own = self._log_ways()
        longer, shorter = np.maximum(so_far, own), np.minimum(so_far, own)
        return longer * (_LOG_SECONDS + _PRODUCT_SECONDS * shorter ** (KARATSUBA - 1))

    def multiplicity_seconds(self, arcs: Array) -> float:
        """The time to find the multiplicities, given how many arcs each tie group has."""
        sizes, where = np.unique(self._log_ways()[1], return_inverse=True)
        each = np.array([product_seconds(size) for size in sizes.tolist()])[where]
        return float(np.minimum(self._census(0.0).hands, arcs) @ each)

    def cost(self, floor: float) -> tuple[float, float]:
        """The seconds and bytes to build the graph and put costs on its arcs."""
        nodes, arcs, weighed = self.counts(floor)
        groups = len(self.sizes)
        seconds = 2e-4 + 4e-9 * groups * weighed + (3e-8 + 1e-8 * groups) * arcs + 2e-8 * int(self.sizes.sum())
        return seconds, 4 * min(self.cells, 1e18) + nodes * (60 + 4 * groups) + arcs * 44

    def build(self, floor: float) -> Graph:
        """The graph, less the arcs that fewer than `floor` of all paths take."""
        nodes, arcs, _ = (int(count) + 2 for count in self.counts(floor))
        while True:
            afford("the lattice", memory=16 * arcs + (8 + 4 * len(self.sizes)) * nodes)
            layers = np.empty(len(self.blocks) + 2, np.int64)
            counts, marginals = np.empty((nodes, len(self.sizes)), np.int32), np.empty(nodes)
            sources, targets, chances = np.empty(arcs, np.int32), np.empty(arcs, np.int32), np.empty(arcs)
            arrays = (layers, counts, marginals), Arcs(sources, targets, chances)
            made, lost = threads.call(graph.build, self.sizes, self.blocks, floor, *arrays)
            if made >= 0:
                used = layers[-1]
                if self.exponents:
                    chances = graph.lehmann_chances(
                        sources[:made], targets[:made], counts[:used], np.array(self.exponents, float)
                    )
                return Graph(
                    layers, counts[:used], marginals[:used], Arcs(sources[:made], targets[:made], chances[:made]), lost
                )
            nodes, arcs = 2 * nodes, 2 * arcs
