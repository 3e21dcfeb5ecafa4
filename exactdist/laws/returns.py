"""Statistics of the places where F = G. The path's visits to them form a Markov chain."""

import math
from abc import abstractmethod
from fractions import Fraction
from typing import Any

import numpy as np

from ..core.law import Law
from ..designs.independent import IndependentSamples
from ..kernels import paths, wide
from ..kernels.jit import Array
from ..runtime import threads
from ..runtime.integers import binomial, fraction, fraction_seconds, product, product_seconds
from ..runtime.plans import Plan
from ..runtime.probability import Probability

_LOG_SHORT = 1400
"""Up to exp(this) outcomes there are about 1,000 places at most, and a product of integer matrices takes under 1 s."""


class _ReturnsLaw(Law):
    """F = G is possible every `period` = N/gcd(m, n) places, and is seen at those that end a tie block."""

    design: IndependentSamples

    def __init__(self, design: IndependentSamples) -> None:
        self.design, self.laps = design, math.gcd(*design.sizes)
        self.period = design.size // self.laps
        self.places = design.edges[design.edges % self.period == 0]
        self._chains: dict[bool, tuple[Array, Array]] = {}

    def _visits(self, labels: Array) -> Array:
        """[row, place]: whether the path has F = G there."""
        counts = paths.running_counts(labels, self.places, 0)
        return counts == self.places // self.period * (self.design.sizes[0] // self.laps)

    def _dot(self, rows: Array, column: Array) -> Any:
        """rows @ column. NumPy holds the interpreter throughout for integers, so long ones go a product at a time."""
        if rows.dtype != object or self.design.log_outcomes <= _LOG_SHORT:
            return rows @ column
        if rows.ndim == 2:
            return np.array([self._dot(row, column) for row in rows], dtype=object)
        return sum(product(a, b) for a, b in zip(rows, column, strict=True) if a and b)

    def _chain(self, rational: bool) -> tuple[Array, Array]:
        """steps[a, b], the chance that the visit after a is b, and ones; or counts of those paths and of all onward."""
        if rational not in self._chains:
            lap = self.places // self.period
            gaps = np.maximum(lap - lap[:, None], 0)
            t, i = (
                np.arange(self.laps + 1) * self.period,
                np.arange(self.laps + 1) * (self.design.sizes[0] // self.laps),
            )
            if rational:
                ways = np.zeros(self.laps + 1, dtype=object)
                for gap in np.unique(gaps).tolist():
                    threads.checkpoint()
                    ways[gap] = binomial(int(t[gap]), int(i[gap]))
                reach, onward = ways[gaps], ways[self.laps - lap]
            else:
                mantissas, exponents = wide.factorials(self.design.size)
                ways, shifts = (
                    mantissas[t] / (mantissas[i] * mantissas[t - i]),
                    exponents[t] - exponents[i] - exponents[t - i],
                )
                rest, onward = self.laps - lap, np.ones(len(lap))
                reach = np.triu(
                    np.ldexp(
                        ways[gaps] * ways[rest] / ways[rest, None],
                        np.triu(shifts[gaps] + shifts[rest] - shifts[rest, None]),
                    )
                )
            steps = np.zeros_like(reach)
            for b in range(1, len(lap)):  # A path that reaches b does so at once, or after a first visit before b.
                threads.checkpoint()
                if self.design.tied or not rational:
                    steps[:b, b] = reach[:b, b] - self._dot(steps[:b, :b], reach[:b, b])
                else:
                    steps[0, b], steps[1:b, b] = (
                        reach[0, b] - self._dot(steps[0, :b], reach[:b, b]),
                        steps[: b - 1, b - 1],
                    )
            self._chains[rational] = steps, onward
        return self._chains[rational]

    @abstractmethod
    def _weight(self, low: float, high: float, steps: Array, onward: Array) -> Any:
        """The chance, or the number, of the paths with low < statistic < high."""

    def _passes(self, low: float, high: float) -> float:
        """How many times `_weight` goes through the matrix of steps."""
        return 2

    def plans(self, low: float, high: float) -> list[Plan]:
        def run() -> Probability | list[Plan]:
            p = float(self._weight(low, high, *self._chain(False)))
            return self.rational_plans(low, high) if self.underflowed(p) else p

        count, passes = len(self.places), self._passes(low, high)
        seconds = 1e-4 + 1e-8 * self.design.size + 1e-5 * count + count**2 * (3e-8 + 1.5e-10 * (count / 3 + passes))
        return [Plan("returns", seconds, 64 * count**2 + 16 * self.design.size, run)]

    def rational_plans(self, low: float, high: float) -> list[Plan]:
        def run() -> Fraction:
            steps, onward = self._chain(True)
            return fraction(self._weight(low, high, steps, onward), onward[0])

        count, log_count = len(self.places), self.design.log_outcomes
        digits = log_count / 20
        # Most entries of the triangular matrices are 0, and the others are a third as long as the total on average.
        products = count**2 * (1 + self._passes(low, high) + count / 3 * self.design.tied)
        binomials = min(self.laps, count**2 / 2)
        seconds = (
            1e-4
            + products * (5e-8 + min(5e-11 * digits**2, product_seconds(log_count) / 20))
            + binomials * product_seconds(log_count / 2)
            + fraction_seconds(log_count)
        )
        memory = count**2 * (48 + 2 * digits * self.design.tied) + (binomials + 4 * count) * 4 * digits
        return [Plan("returns, in integers", seconds, memory + 32 * self.design.size, run)]


class VisitsLaw(_ReturnsLaw):
    """The number of places where F = G, the last included."""

    def __init__(self, design: IndependentSamples) -> None:
        super().__init__(design)
        self.low, self.high, self.step = 1.0, len(self.places) - 1.0, 1.0

    def values(self, labels: Array) -> Array:
        return self._visits(labels).sum(axis=1) - 1.0

    def typical(self) -> float:
        return math.sqrt(self.high) + 0.25

    def _passes(self, low: float, high: float) -> float:
        return low if high == math.inf else high

    def _weight(self, low: float, high: float, steps: Array, onward: Array) -> Any:
        at, total = steps[0], 0  # Where the path is at its latest visit.
        for visits in range(1, math.floor(self._passes(low, high)) + 1):
            threads.checkpoint()
            at = self._dot(steps.T, at) if visits > 1 else at
            total += at[-1] if visits > low else 0
        return total if high < math.inf else self._dot(at[:-1], onward[:-1])


class LongestStretchLaw(_ReturnsLaw):
    """The largest number of ranks from one place where F = G to the next."""

    def __init__(self, design: IndependentSamples) -> None:
        super().__init__(design)
        self.low, self.high, self.step = float(np.diff(self.places).max()), float(design.size), float(self.period)

    def values(self, labels: Array) -> Array:
        return np.diff(np.maximum.accumulate(self._visits(labels) * self.places, axis=1)).max(axis=1).astype(float)

    def _weight(self, low: float, high: float, steps: Array, onward: Array) -> Any:
        short, long = np.zeros_like(onward), np.zeros_like(onward)  # By whether a stretch has been over `low` yet.
        short[0] = 1
        for b in range(1, len(onward)):
            threads.checkpoint()
            stretches = self.places[b] - self.places[:b]
            allowed, brief = int((stretches > high).sum()), int((stretches > low).sum())
            long[b] = self._dot(long[allowed:b], steps[allowed:b, b])
            long[b] += self._dot(short[allowed:brief], steps[allowed:brief, b])
            short[b] = self._dot(short[brief:b], steps[brief:b, b])
        return long[-1]
