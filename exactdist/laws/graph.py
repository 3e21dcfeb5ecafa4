"""The lattice of a design as a layered graph (see `kernels.graph`), with its cost."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core import threads
from ..core.budget import afford
from ..core.design import multinomial
from ..kernels import graph
from ..kernels.jit import Array

_MOST_CELLS = 2**31 - 1


class Graph(NamedTuple):
    """Layer b holds nodes layers[b]..layers[b + 1] - 1. `lost` is the chance of the paths that were left out."""

    layers: Array
    counts: Array
    marginals: Array
    arcs: tuple[Array, Array, Array]
    lost: float

    def arc_starts(self) -> Array:
        """Where each layer's outgoing arcs start."""
        return self.arcs[0].searchsorted(self.layers[:-1])

    def multiplicities(self, first: int, end: int) -> Array:
        """The number of ways to deal the block of each of these arcs, in exact integers."""
        sources, targets, _ = self.arcs
        hands, where = np.unique(
            self.counts[targets[first:end]] - self.counts[sources[first:end]], axis=0, return_inverse=True
        )
        return np.array([multinomial(hand) for hand in hands.tolist()], dtype=object)[where.ravel()]


class Lattice:
    """The graph for samples of these sizes and blocks in this order, priced before it is built.

    With `exponents` its chances are those of a Lehmann alternative; it must then be built whole, without ties.
    """

    def __init__(self, sizes: Sequence[int], blocks: Array, exponents: Sequence[float] | None = None) -> None:
        self.sizes, self.blocks, self.exponents = np.array(sizes), blocks, exponents
        self.cells = math.prod(n + 1 for n in sizes[1:])

    def counts(self, floor: float) -> tuple[float, float, float]:
        """About how many nodes and arcs there are, and how many arcs are weighed to find them."""
        if self.cells > _MOST_CELLS:
            return 1e18, 1e18, 1e18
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
        weighed = nodes[:-1] @ np.minimum(hands, ways[ends[1:]])
        return float(nodes.sum()), float(nodes[:-1] @ np.minimum(likely_hands, nodes[1:])), float(weighed)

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
            arrays = (layers, counts, marginals), (sources, targets, chances)
            made, lost = threads.call(graph.build, self.sizes, self.blocks, floor, *arrays)
            if made >= 0:
                used = layers[-1]
                if self.exponents:
                    chances = graph.lehmann_chances(
                        sources[:made], targets[:made], counts[:used], np.array(self.exponents, float)
                    )
                return Graph(
                    layers, counts[:used], marginals[:used], (sources[:made], targets[:made], chances[:made]), lost
                )
            nodes, arcs = 2 * nodes, 2 * arcs
