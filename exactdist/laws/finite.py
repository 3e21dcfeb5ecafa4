"""The Kolmogorov-Smirnov statistic of two samples drawn without replacement from one finite population."""

import math
from abc import abstractmethod
from collections.abc import Callable
from fractions import Fraction
from functools import partial

import numpy as np

from ..core import threads
from ..core.budget import Plan
from ..core.law import Law
from ..core.probability import Probability, from_wide, log_binomial
from ..kernels import finite
from ..kernels.jit import Array
from .band import DOWN, UP, BandLaw
from .counting import Dealer


class _FiniteLaw(Law):
    """What the two kinds of population share. The statistic is that of `pooled`; levels are it times m n."""

    def __init__(self, pooled: BandLaw, population: int) -> None:
        self.pooled, self.design, self.sides, self.population = pooled, pooled.design, pooled.geometry[5], population
        self.m, self.n = sizes = self.design.sizes
        self.low, self.high = 0.0, 1.0
        self.magnitude, self.step = 1.0, math.gcd(*sizes) / (self.m * self.n)

    def values(self, labels: Array) -> Array:
        return self.pooled.values(labels)

    def log_outcomes(self) -> float:
        if self.population > 1e12:
            return self.design.size * math.log(self.population)
        return log_binomial(self.population, self.m) + log_binomial(self.population, self.n)

    def outcomes(self) -> int:
        return math.comb(self.population, self.m) * math.comb(self.population, self.n)

    def typical(self) -> float:
        return min(math.sqrt(1 / self.m + 1 / self.n - 2 / self.population), 0.5)

    def on_lattice(self, value: float) -> float:
        return round(value * self.m * self.n) / (self.m * self.n)

    def _level(self, cut: float) -> int:
        return math.floor(min(max(cut, -1.0), 1.0) * self.m * self.n)

    def _scores(self, i: Array | int, j: Array | int) -> Array:
        gap = np.asarray(i * self.n - j * self.m)
        return gap if self.sides == UP else -gap if self.sides == DOWN else abs(gap)

    def draw(self, count: int, seed: np.uint64) -> Array:
        i, j = self._random_counts(count, np.random.default_rng(seed))
        return self._scores(i, j).max(axis=1) / (self.m * self.n)

    def draw_seconds(self) -> float:
        return 3e-8 * self.design.size

    @abstractmethod
    def _random_counts(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Rows of how many of x and of y lie at or below each of a rising set of values."""


class DistinctPopulationLaw(_FiniteLaw):
    """The population's values all differ. A value in both samples is one diagonal step of the path."""

    def plans(self, low: float, high: float) -> list[Plan]:
        return [self._plan(low, high, logs=False)]

    def _plan(self, low: float, high: float, logs: bool) -> Plan:
        leaving = high == math.inf
        level, inner = (self._level(low), -1) if leaving else (self._level(high), self._level(low))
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
        return Plan("finite", cells * (2e-8 + n / 2 * entry_seconds), 32 * width * (n + 2), run)

    def rational_plans(self, low: float, high: float) -> list[Plan]:
        def run() -> Fraction:
            return Fraction(self._pairs_within(high) - self._pairs_within(low), self.outcomes())

        cells, depth = self.m * self.n, min(self.m, self.n)
        seconds = cells * (4e-6 + depth * (2e-8 + 2e-11 * self.design.size))
        return [Plan("finite, in integers", seconds, self.n * depth * (80 + self.design.size / 2), run)]

    def _pairs_within(self, cut: float) -> int:
        """Frey's T: the pairs of samples whose statistic is below the cut, by counting paths."""
        if math.isinf(cut):
            return self.outcomes() if cut > 0 else 0
        level, depth = self._level(cut), min(self.m, self.n) + 1
        none = np.zeros(depth, dtype=object)
        row: dict[int, Array] = {}
        for i in range(self.m + 1):
            threads.checkpoint()
            above, row = row, {}
            for j in np.flatnonzero(self._scores(i, np.arange(self.n + 1)) <= level).tolist():
                row[j] = above.get(j, none) + row.get(j - 1, none)
                row[j][1:] += above.get(j - 1, none)[:-1]
                row[j][0] += i + j == 0
        return sum(paths * math.comb(self.population, self.m + self.n - d) for d, paths in enumerate(row[self.n]))

    def _random_counts(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        m, n = self.m, self.n
        d = np.arange(max(0, m + n - self.population), min(m, n) + 1)
        ratios = (m - d[:-1]) * (n - d[:-1]) / ((d[:-1] + 1) * (float(self.population - m - n + 1) + d[:-1]))
        logs = np.append(0, np.cumsum(np.log(ratios)))
        weights = np.exp(logs - logs.max())
        shared = rng.choice(d, (count, 1), p=weights / weights.sum())
        # Number the slots at random: x takes the first m, and y the n that start `shared` before x's end.
        slots = rng.permuted(np.tile(np.arange(m + n), (count, 1)), axis=1)
        return (slots < m).cumsum(axis=1), ((m - shared <= slots) & (slots < m + n - shared)).cumsum(axis=1)


class TiedPopulationLaw(_FiniteLaw):
    """The population's tie blocks are known. Each sample then walks through them independently."""

    def __init__(self, pooled: BandLaw, edges: Array) -> None:
        super().__init__(pooled, int(edges[-1]))
        self.edges = edges

    def plans(self, low: float, high: float) -> list[Plan]:
        def run() -> Probability | list[Plan]:
            p = self._walk(low, high, rational=False)
            return self.rational_plans(low, high) if self.underflowed(p) else p

        return [self._plan("finite with ties", 2e-9, 8, run)]

    def rational_plans(self, low: float, high: float) -> list[Plan]:
        digits = self.log_outcomes() / 20
        run = partial(self._walk, low, high, True)
        return [self._plan("finite with ties, in integers", 5e-8 + 2e-9 * digits, 40 + 4 * digits, run)]

    def _plan(self, engine: str, cell_seconds: float, cell_bytes: float, run: Callable[[], object]) -> Plan:
        ties, cells = np.diff(self.edges), (self.m + 1) * (self.n + 1)
        moves = int((np.minimum(ties, self.m) + np.minimum(ties, self.n) + 2).sum())
        return Plan(engine, moves * (2e-5 + cells * cell_seconds), 8 * cells * cell_bytes + 16 * self.population, run)

    def _walk(self, low: float, high: float, rational: bool) -> Probability:
        """Carry the chance of each (i, j) through the blocks, in three layers: by the largest score so far."""
        dealer = Dealer(self.population, rational)
        scores = self._scores(np.arange(self.m + 1)[:, None], np.arange(self.n + 1))
        state = np.zeros((3, self.m + 1, self.n + 1), dtype=dealer.dtype)
        state[0, 0, 0] = 1
        for start, end in zip(self.edges[:-1].tolist(), self.edges[1:].tolist(), strict=True):
            left, block = self.population - start, end - start
            for size in (self.m, self.n):
                moved = np.zeros_like(state)
                for taken in range(min(block, size) + 1):
                    threads.checkpoint()
                    first, stop = max(0, size - taken - left + block), size - taken + 1
                    room = size - np.arange(first, stop)
                    chance = dealer.chance([room, left - room], [taken, block - taken])
                    moved[:, first + taken :] += chance[:, None] * state[:, first:stop]
                state = moved.transpose(0, 2, 1)
            for layer, cut in enumerate((low, high)):
                beyond = scores > self._level(cut)
                state[layer + 1][beyond] += state[layer][beyond]
                state[layer][beyond] = 0
        final = state[:, -1, -1]
        return Fraction(final[1], final.sum()) if rational else float(final[1])

    def _random_counts(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        def blocks_of(size: int) -> Array:
            members = [rng.choice(self.population, size, replace=False, shuffle=False) for _ in range(count)]
            return np.sort(self.edges.searchsorted(members, side="right"), axis=1)

        x, y = blocks_of(self.m), blocks_of(self.n)
        points = np.hstack([x, y])
        i, j = ([row.searchsorted(at, side="right") for row, at in zip(rows, points, strict=True)] for rows in (x, y))
        return np.array(i), np.array(j)
