"""The largest of a score that each tie group's end has: the Kolmogorov-Smirnov statistic of k samples."""

import bisect
import itertools
import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..core.law import Law
from ..core.points import Key, Tail
from ..designs.independent import IndependentSamples
from ..engines.lattice import Graph, Lattice
from ..kernels import graph, paths
from ..kernels.jit import Array
from ..runtime import threads
from ..runtime.accuracy import ROUNDING, SLACK_PER_ERROR
from ..runtime.integers import fraction, fraction_seconds
from ..runtime.plans import Plan, execute
from ..runtime.probability import Probability
from ..terms.additive import pairwise_error, pairwise_sum
from .additive import pass_seconds

_TERM_ERROR = 8 * ROUNDING
"""A gap is an exact integer. It is converted, squared and divided by n_g, and the sum of those by N**2."""
_INTEGER_ARC_SECONDS = 1e-6


class KieferLaw(Law):
    """The maximum over the pooled sample of the sum of n_g (F_g - H)**2.

    With c_g of each sample among the first t observations, that sum is the one of c_g**2/n_g, less t**2/N. A key is
    it times N and the least common multiple of the sizes.
    """

    design: IndependentSamples

    def __init__(self, design: IndependentSamples) -> None:
        self.design, self.lattice = design, Lattice(design.sizes, design.ties)
        self.low, self.high, self.magnitude = 0.0, design.size / 4, 1 / design.size
        self.textbook_magnitude, self.multiple = 1.0, math.lcm(*design.sizes)

    def slack(self, value: Any) -> Any:
        error = _TERM_ERROR + pairwise_error(len(self.design.sizes))
        return SLACK_PER_ERROR * error * (abs(value) + self.magnitude)

    def _scores(self, counts: Callable[[int], Array], t: Array) -> Array:
        size = self.design.size
        squares = ((size * counts(g) - n * t).astype(float) ** 2 / n for g, n in enumerate(self.design.sizes))
        return pairwise_sum(squares) / float(size) ** 2

    def _keys(self, counts: Callable[[int], Array], t: Array) -> Array:
        squares = (counts(g).astype(object) ** 2 * (self.multiple // n) for g, n in enumerate(self.design.sizes))
        return self.design.size * pairwise_sum(squares) - self.multiple * t.astype(object) ** 2

    def values(self, labels: Array) -> Array:
        edges = self.design.edges
        return self._scores(partial(paths.running_counts, labels, edges), edges).max(axis=1)

    def resolves(self, value: float) -> bool:
        return 1 / (self.multiple * self.design.size) > 2 * self.slack(value)

    def keys(self, labels: Array) -> list[Key]:
        edges = self.design.edges
        counts = partial(paths.running_counts, labels, edges)
        scores = self._scores(counts, edges)
        best = scores.max(axis=1, keepdims=True)
        rows, places = np.nonzero(scores >= best - self.slack(best))
        keys = self._keys(lambda g: counts(g)[rows, places], edges[places])
        return np.maximum.reduceat(keys, rows.searchsorted(np.arange(len(labels)))).tolist()

    def draw_seconds(self) -> float:
        return pass_seconds(self.design)

    def typical(self) -> float:
        return min(len(self.design.sizes) / 2, self.high / 2)

    @cached_property
    def _graph(self) -> tuple[Graph, Array]:
        built = self.lattice.build(0.0)
        return built, self._scores(lambda g: built.counts[:, g].astype(np.int64), built.counts.sum(axis=1))

    def most_values(self) -> float:
        return min(self.lattice.counts(0.0)[0], super().most_values())

    def plans(self, low: float, high: float) -> list[Plan]:
        return self._in_floats(lambda: self._graph[1], low, high)

    def rational_plans(self, low: float, high: float) -> list[Plan]:
        return self._in_integers(lambda: self._graph[1], low, high)

    def tail_plans(self, tail: Tail) -> list[Plan]:
        assert tail.upper, "large values are the extreme ones"

        def in_tail() -> Array:
            built, scores = self._graph
            near = abs(scores - tail.point.value) <= self.slack(tail.point.value)
            inside, counts = scores > tail.point.value, built.counts[near]
            inside[near] = tail.sort(self._keys(lambda g: counts[:, g], counts.sum(axis=1)).tolist())[0]
            return inside.astype(float)

        return self._in_floats(in_tail, 0.5, math.inf)

    def _in_floats(self, scores: Callable[[], Array], low: float, high: float) -> list[Plan]:
        """Ways to P(low < the largest of the nodes' scores on the path < high)."""

        def run() -> Probability | list[Plan]:
            p = graph.layered_maximum(self._graph[0].arcs, scores(), low, high)
            return self._in_integers(scores, low, high) if self.underflowed(p) else p

        return [Plan("lattice", *self.lattice.cost(0.0), run)]

    def _in_integers(self, scores: Callable[[], Array], low: float, high: float) -> list[Plan]:
        def run() -> Fraction:
            built, own = self._graph[0], scores()
            sources, targets, _ = built.arcs
            allowed = np.column_stack([own < high, own < low])
            counts = np.zeros(allowed.shape, dtype=object)  # The paths that have stayed below each cut.
            counts[0] = [int(inside) for inside in allowed[0]]
            layers = itertools.pairwise(built.arc_starts().tolist())
            for (first, end), each in zip(layers, self.lattice.multiplying_seconds().tolist(), strict=True):
                ways = built.multiplicities(slice(first, end))
                for part in threads.pieces(end - first, _INTEGER_ARC_SECONDS + 2 * each):
                    near, far = sources[first:end][part], targets[first:end][part]
                    np.add.at(counts, far, counts[near] * (ways[part, None] * allowed[far]))
            return fraction(counts[-1, 0] - counts[-1, 1], self.design.outcomes())

        (seconds, memory), (nodes, arcs, _) = self.lattice.cost(0.0), self.lattice.counts(0.0)
        if arcs < 1e18:
            by_layer = self.lattice.arcs_by_layer(0.0)
            seconds += float(by_layer @ (_INTEGER_ARC_SECONDS + 2 * self.lattice.multiplying_seconds()))
            seconds += self.lattice.multiplicity_seconds(by_layer) + fraction_seconds(self.design.log_outcomes)
        return [Plan("lattice, in integers", seconds, 2 * memory + nodes * self.design.log_outcomes / 3, run)]

    def neighbour(self, cut: float, upward: bool) -> float | None:
        scores = execute([Plan("lattice", *self.lattice.cost(0.0), lambda: self._graph[1])])
        candidates = np.unique(scores[scores > cut]) if upward else np.unique(scores[scores < cut])[::-1]
        empty, full = -1, 0  # Gallop, then bisect, to the first candidate with any mass between it and the cut.

        def has_mass(index: int) -> bool:
            end = candidates[index] + (1 if upward else -1) * self.slack(candidates[index])
            return self.probability(min(cut, end), max(cut, end)) > 0

        while full < len(candidates) and not has_mass(full):
            empty, full = full, 2 * full + 1
        index = bisect.bisect_left(range(len(candidates)), True, empty + 1, min(full, len(candidates)), key=has_mass)
        return float(candidates[index]) if index < len(candidates) else None
