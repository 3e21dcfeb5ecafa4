"""The largest mid-rank of x, in closed form: P(it lies in the first t places) = C(t, m)/C(N, m)."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ..core.law import Law
from ..designs.independent import IndependentSamples
from ..inputs.populations import Population
from ..kernels.jit import Array
from ..kernels.wide import running_sums
from ..runtime.integers import binomial, fraction, fraction_seconds, product_seconds
from ..runtime.plans import Plan
from ..runtime.probability import Probability, from_log


class MaximumRankLaw(Law):
    """The mid-rank of the last tie block that holds an x."""

    design: IndependentSamples

    def __init__(self, design: IndependentSamples) -> None:
        self.design, self.m = design, design.sizes[0]
        possible = design.edges[1:] >= self.m
        self.ranks, self.ends = design.doubled_ranks[possible] / 2, design.edges[1:][possible]
        self.low, self.high = float(self.ranks[0]), float(self.ranks[-1])
        self.step = 0.5 if design.tied else 1.0

    def values(self, labels: Array) -> Array:
        last = self.design.size - np.argmax(labels[:, ::-1] == 0, axis=1)
        return self.ranks[self.ends.searchsorted(last)]

    def neighbour(self, cut: float, upward: bool) -> float | None:
        index = int(self.ranks.searchsorted(cut)) - (not upward)
        return float(self.ranks[index]) if 0 <= index < len(self.ranks) else None

    def _places(self, cut: float) -> int:
        """How many of the pooled observations x must keep to, for its largest rank to be below the cut."""
        index = int(self.ranks.searchsorted(cut))
        return int(self.ends[index - 1]) if index else self.m - 1

    def _log_steps(self, first: int, last: int) -> Array:
        """log(C(t - 1, m)/C(t, m)) for t = first + 1..last, where first >= m."""
        t = np.arange(first + 1, last + 1)
        return np.where(2 * self.m < t, np.log1p(-self.m / t), np.log((t - self.m) / t))

    def plans(self, low: float, high: float) -> list[Plan]:
        def run() -> Probability:
            inner, outer = self._places(low), self._places(high)
            if inner == outer:
                return 0
            share = -math.expm1(self._log_steps(inner, outer).sum()) if inner >= self.m else 1.0
            return from_log(float(self._log_steps(outer, self.design.size).sum()) + math.log(share))

        return [Plan("closed form", 2e-5 + 2e-8 * self.design.size, 40 * self.design.size, run)]

    def rational_plans(self, low: float, high: float) -> list[Plan]:
        def run() -> Fraction:
            inner, outer, total = (
                binomial(t, self.m) for t in (self._places(low), self._places(high), self.design.size)
            )
            return fraction(outer - inner, total)

        log_count = self.design.log_outcomes
        seconds = 1e-5 + 3 * product_seconds(log_count) + fraction_seconds(log_count)
        return [Plan("closed form, in integers", seconds, 16 * self.design.size, run)]

    def alternative_plans(self, populations: Sequence[Population], low: float, high: float) -> list[Plan]:
        """The largest x is in the first t places when at least N - t of the y's lie above it."""
        x, y = populations

        def within(t: int) -> float | None:
            from scipy.integrate import quad
            from scipy.special import bdtrc, expit

            def given_largest(u: float) -> float:  # u is the distribution function of the largest x.
                above = y.at("sf", x.at("isf", -math.expm1(math.log(u) / self.m)))
                return bdtrc(self.design.size - t - 1, self.design.size - self.m, above)

            if not self.m <= t < self.design.size:
                return float(t >= self.m)
            value, error, *_ = quad(
                given_largest, 0, 1, points=expit(np.arange(-24, 25, 4)), epsabs=1e-10, limit=400, full_output=True
            )
            return value if error < 1e-8 else None

        def run() -> float | list[Plan]:
            inner, outer = within(self._places(low)), within(self._places(high))
            return [] if inner is None or outer is None else outer - inner

        return [Plan("integral", 0.1, 0.0, run)]

    def atom_plans(self, rational: bool) -> list[Plan]:
        if rational:
            return []
        return [Plan("closed form", 3e-5 + 5e-8 * self.design.size, 64 * self.design.size, self._atoms)]

    def _atoms(self) -> tuple[Array, Array]:
        steps = self._log_steps(self.m, self.design.size)
        within = np.exp(running_sums(steps[::-1].copy())[self.design.size - self.ends])
        if len(self.ends) > 1:
            within[1:] *= -np.expm1(np.add.reduceat(steps, self.ends[:-1] - self.m))
        return self.ranks, within

    def moments(self) -> tuple[float, float] | None:
        if self.design.tied:
            return None
        (m, n), size = self.design.sizes, self.design.size
        return m * (size + 1) / (m + 1), m * n * (size + 1) / ((m + 2) * (m + 1) ** 2)
