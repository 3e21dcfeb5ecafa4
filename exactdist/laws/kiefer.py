"""The largest of a score that each tie block's end has: the Kolmogorov-Smirnov statistic of k samples."""

import bisect
import itertools
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from ..core import threads
from ..core.budget import Plan, execute
from ..core.design import Design
from ..core.law import Law
from ..core.probability import Probability
from ..kernels import graph, paths
from ..kernels.jit import Array
from .graph import Graph, Lattice


class KieferLaw(Law):
    """The maximum over the pooled sample of the sum of n_g (F_g - H)**2."""

    def __init__(self, design: Design) -> None:
        self.design, self.lattice = design, Lattice(design.sizes, design.ties)
        self.low, self.high, self.magnitude = 0.0, design.size / 4, 1.0

    def _scores(self, counts: Array, t: Array) -> Any:
        size = float(self.design.size)
        return (
            sum((size * count - float(n) * t) ** 2 / n for count, n in zip(counts, self.design.sizes, strict=True))
            / size**2
        )

    def values(self, labels: Array) -> Array:
        counts = paths.running_counts(labels, self.design.edges, len(self.design.sizes))
        return self._scores(counts, self.design.edges).max(axis=1)

    def draw_seconds(self) -> float:
        return (3e-9 + 4e-9 * len(self.design.sizes)) * self.design.size

    def typical(self) -> float:
        return min(len(self.design.sizes) / 2, self.high / 2)

    @cached_property
    def _graph(self) -> tuple[Graph, Array]:
        built = self.lattice.build(0.0)
        return built, self._scores(built.counts.T, built.counts.sum(axis=1))

    def most_values(self) -> float:
        return min(self.lattice.counts(0.0)[0], super().most_values())

    def plans(self, low: float, high: float) -> list[Plan]:
        def run() -> Probability | list[Plan]:
            built, scores = self._graph
            p = graph.layered_maximum(built.arcs, scores, low, high)
            return self.rational_plans(low, high) if self.underflowed(p) else p

        return [Plan("lattice", *self.lattice.cost(0.0), run)]

    def rational_plans(self, low: float, high: float) -> list[Plan]:
        def run() -> Fraction:
            built, scores = self._graph
            sources, targets, _ = built.arcs
            allowed, starts = np.column_stack([scores < high, scores < low]), built.arc_starts().tolist()
            counts = np.zeros(allowed.shape, dtype=object)  # The paths that have stayed below each cut.
            counts[0] = [int(inside) for inside in allowed[0]]
            for first, end in itertools.pairwise(starts):
                threads.checkpoint()
                ways = built.multiplicities(first, end)[:, None] * allowed[targets[first:end]]
                np.add.at(counts, targets[first:end], counts[sources[first:end]] * ways)
            return Fraction(counts[-1, 0] - counts[-1, 1], self.outcomes())

        seconds, memory = self.lattice.cost(0.0)
        return [Plan("lattice, in integers", 20 * seconds, memory * (2 + self.log_outcomes() / 500), run)]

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
