"""The Kolmogorov-Smirnov statistic of two samples drawn without replacement from one finite population."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from ..designs.finite import FinitePopulation, TiedPopulation
from ..kernels import finite, layers
from ..kernels.jit import Array
from ..runtime import threads
from ..runtime.integers import binomial, fraction, fraction_seconds, product_seconds
from ..runtime.plans import Plan
from ..runtime.probability import Probability, from_wide, log_binomial
from .band import DOWN, UP
from .gaps import GapLaw


class _FiniteLaw(GapLaw):
    """What the two kinds of population share. `sides` says which gaps count: F over G, G over F, or both."""

    design: FinitePopulation

    def __init__(self, design: FinitePopulation, sides: int) -> None:
        super().__init__(design)
        self.sides, self.population = sides, design.population

    def values(self, outcomes: Array) -> Array:
        return finite.largest_gaps(outcomes, self.m, self.sides) / (self.m * self.n)

    def typical(self) -> float:
        return min(math.sqrt(1 / self.m + 1 / self.n - 2 / self.population), 0.5)

    def _scores(self, i: Array | int, j: Array | int) -> Array:
        gap = np.asarray(i * self.n - j * self.m)
        return gap if self.sides == UP else -gap if self.sides == DOWN else abs(gap)


class DistinctPopulationLaw(_FiniteLaw):
    """The population's values all differ. A value in both samples is one diagonal step of the path."""

    def plans(self, low: float, high: float) -> list[Plan]:
        return [self._plan(low, high, logs=False)]

    def _plan(self, low: float, high: float, logs: bool) -> Plan:
        leaving = high == math.inf
        level, inner = (self.level(low), -1) if leaving else (self.level(high), self.level(low))
        m, n, sides = self.m, self.n, self.sides
        if m < n:  # Rows run along the smaller sample, so that two of them take less memory.
            m, n, sides = n, m, {UP: DOWN, DOWN: UP}.get(sides, sides)

        def run() -> Probability | list[Plan]:
            given = threads.call(finite.sweep, m, n, sides, level, inner, leaving, logs)
            mantissa, exponent = finite.over_overlaps(given, m, n, float(self.population), logs)
            # A path has a chance of at least 3**-N given the overlap, so only long ones can underflow.
            if not logs and m + n > 1200 and (mantissa == 0 or exponent < -1900):
                return [self._plan(low, high, logs=True)]
            return from_wide(mantissa, exponent)

        width = min(2 * level / m + 2, n + 1) if sides == UP | DOWN else n + 1
        cells = (m + 1) * (width if sides == UP | DOWN else min(n / 2 + level / m, n) + 1) * (1 + (inner >= 0))
        entry_seconds = 2e-8 if logs else 2.5e-10 if width * n < 3e5 else 5e-10  # More once two rows outgrow the cache.
        return Plan("finite", cells * (2e-8 + n / 2 * entry_seconds), 32 * width * (n + 2) + 8 * m, run)

    def rational_plans(self, low: float, high: float) -> list[Plan]:
        def run() -> Fraction:
            weights = self._overlap_weights()
            total = weights[-1] * binomial(self.population, smaller)

            def pairs_within(cut: float) -> int:
                """Frey's T, in the units of the weights: the pairs of samples whose statistic is below the cut."""
                if math.isinf(cut):
                    return total if cut > 0 else 0
                return sum(paths * weight for paths, weight in zip(self._paths_within(cut), weights, strict=True))

            return fraction(pairs_within(high) - pairs_within(low), total)

        smaller, cells = min(self.m, self.n), (self.m + 1) * (self.n + 1)
        digits = (
            1.3 * log_binomial(self.design.size, self.m) / 20
        )  # Of a count of paths, which may step diagonally too.
        log_weight = smaller * math.log(self.population + self.design.size)
        seconds = cells * (4e-6 + smaller * (2e-8 + 4e-10 * digits)) + 1e-5 * self.m + fraction_seconds(log_weight)
        memory = (self.n + 1) * (500 + (smaller + 1) * (80 + 8 * digits)) + smaller * log_weight / 5
        return [Plan("finite, in integers", seconds, memory, run)]

    def _overlap_weights(self) -> list[int]:
        """For d = 0..min(m, n) shared values, integers in proportion to C(population, m + n - d).

        The binomials themselves would be huge whenever the larger sample is; their ratios are not.
        """
        size, larger = self.design.size, max(self.m, self.n)
        weights = [math.perm(size, size - larger)]  # Every divisor below is one of its factors.
        for distinct in range(larger, size):
            threads.checkpoint()
            weights.append(weights[-1] * (self.population - distinct) // (distinct + 1))
        return weights[::-1]

    def _paths_within(self, cut: float) -> Array:
        """The numbers of paths with d = 0..min(m, n) diagonal steps whose statistic is below the cut."""
        level, depth = self.level(cut), min(self.m, self.n) + 1
        none = np.zeros(depth, dtype=object)
        row: dict[int, Array] = {}
        for i in range(self.m + 1):
            above, row = row, {}
            for j in np.flatnonzero(self._scores(i, np.arange(self.n + 1)) <= level).tolist():
                threads.checkpoint()
                row[j] = above.get(j, none) + row.get(j - 1, none)
                row[j][1:] += above.get(j - 1, none)[:-1]
                row[j][0] += i + j == 0
        return row[self.n]


class TiedPopulationLaw(_FiniteLaw):
    """The population's tie blocks are known. Each sample then walks through them independently."""

    def __init__(self, design: TiedPopulation, sides: int) -> None:
        super().__init__(design, sides)
        self.edges = design.edges

    def plans(self, low: float, high: float) -> list[Plan]:
        def run() -> Probability | list[Plan]:
            p = self._walk(low, high, rational=False)
            return self.rational_plans(low, high) if self.underflowed(p) else p

        return [self._plan("finite with ties", 2e-9, 8, run)]

    def rational_plans(self, low: float, high: float) -> list[Plan]:
        log_count = self.design.log_outcomes
        digits = log_count / 20
        run = partial(self._walk, low, high, True)
        plan = self._plan(
            "finite with ties, in integers", 5e-8 + 2e-9 * digits + 2e-11 * digits**2, 40 + 4 * digits, run
        )
        return [plan._replace(seconds=plan.seconds + product_seconds(log_count) + fraction_seconds(log_count))]

    def _plan(self, engine: str, cell_seconds: float, cell_bytes: float, run: Callable[[], object]) -> Plan:
        ties, cells = np.diff(self.edges), (self.m + 1) * (self.n + 1)
        moves = int((np.minimum(ties, self.m) + np.minimum(ties, self.n) + 2).sum())
        return Plan(engine, moves * (2e-5 + cells * cell_seconds), 12 * cells * cell_bytes + 100 * len(ties), run)

    def _walk(self, low: float, high: float, rational: bool) -> Probability:
        """Carry the chance or count of each (i, j) through the blocks, in three layers: by the largest score so far."""
        scores = self._scores(np.arange(self.m + 1)[:, None], np.arange(self.n + 1))
        state = np.zeros((3, self.m + 1, self.n + 1), dtype=object if rational else float)
        state[0, 0, 0] = 1
        for start, end in zip(self.edges[:-1].tolist(), self.edges[1:].tolist(), strict=True):
            for size in (self.m, self.n):
                moved = np.zeros_like(state)
                for taken, first, weights in _draws(size, end - start, self.population - end, rational):
                    threads.checkpoint()
                    moved[:, first + taken :] += weights * state[:, first : size - taken + 1]
                state = moved.transpose(0, 2, 1)
            for layer, cut in enumerate((low, high)):
                beyond = scores > self.level(cut)
                state[layer + 1][beyond] += state[layer][beyond]
                state[layer][beyond] = 0
        final = state[:, -1, -1]
        return fraction(final[1], final.sum()) if rational else float(final[1])


def finite_law(design: FinitePopulation, sides: int) -> GapLaw:
    """The law for this kind of population."""
    return (
        TiedPopulationLaw(design, sides) if isinstance(design, TiedPopulation) else DistinctPopulationLaw(design, sides)
    )


def _draws(size: int, block: int, later: int, rational: bool) -> Iterator[tuple[int, int, Any]]:
    """How a sample of this size can draw from a block of the population that has `later` members after it.

    For each number taken: the fewest that the sample must have had before, and a column of the chances from there
    on, or in integers the number of ways. No cost grows with the population.
    """
    if not rational:
        (here, here_exponents), (after, after_exponents), (both, both_exponents) = (
            layers.binomials(members, size) for members in (block, later, block + later)
        )
    ways = 1
    for taken in range(min(block, size) + 1):
        first = max(0, size - taken - later)
        if rational:
            yield taken, first, ways
            ways = ways * (block - taken) // (taken + 1)
        else:
            room = size - np.arange(first, size - taken + 1)[:, None]
            exponents = here_exponents[taken] + after_exponents[room - taken] - both_exponents[room]
            yield taken, first, np.ldexp(here[taken] * after[room - taken] / both[room], np.maximum(exponents, -2000))
