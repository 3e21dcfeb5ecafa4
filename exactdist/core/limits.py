"""Limit laws: the classical approximations that the exact laws are compared with."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from statistics import NormalDist
from typing import ClassVar, Literal

from .law import Law

Rule = Literal["upper", "lower", "distance", "double"]
"""Which values are extreme: large, small, far from the mean, or those in the smaller tail, counted twice."""


def standardized(t: float, scale: float) -> float:
    """t/scale for a law of positive values with a normal tail, cut off where that has long underflowed."""
    return min(max(float(t), 0.0) / scale, 1e3)


class Limit(ABC):
    """An approximation to a statistic's law, on the statistic's own scale."""

    name: ClassVar[str]
    whole_numbers: ClassVar[bool] = False
    """Whether the approximation is itself a law on the integers."""

    @abstractmethod
    def at_least(self, t: float) -> float:
        """The approximation to P(T >= t)."""

    def at_most(self, t: float) -> float:
        """The approximation to P(T <= t)."""
        return 1 - self.at_least(t)

    def pvalue(self, t: float, rule: Rule) -> float:
        """The asymptotic p-value."""
        if rule == "upper":
            return self.at_least(t)
        if rule == "lower":
            return self.at_most(t)
        return min(1.0, 2 * min(self.at_least(t), self.at_most(t)))

    def rough_quantile(self, tail: float, upper: bool) -> tuple[float, float] | None:
        """Roughly where a tail has this mass and how fast its logarithm falls there, if that is quick to say."""
        return None

    def quantile(self, tail: float, upper: bool, low: float, high: float) -> float:
        """The point where one tail falls to `tail`, searched for from the statistic's range [low, high]."""
        sign, mass = (1, self.at_least) if upper else (-1, self.at_most)
        inside, outside = (low, high) if upper else (high, low)
        span = max(high - low, 1.0)
        for _ in range(60):
            if mass(inside) > tail >= mass(outside):
                break
            inside, outside, span = inside - sign * span, outside + sign * span, 2 * span
        for _ in range(200):
            if abs(outside - inside) <= 2e-16 * abs(outside):
                break
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if mass(middle) > tail else (inside, middle)
        if self.whole_numbers:
            whole = round(outside)
            return float(whole if mass(whole) <= tail else whole + sign)
        return outside


@dataclass(frozen=True)
class Normal(Limit):
    """The normal law, with no correction for continuity."""

    name = "normal"
    mean: float
    deviation: float

    @classmethod
    def fitted(cls, law: Law) -> "Normal | None":
        """With the law's own mean and variance, which allow for ties; None if it has no variance."""
        mean, variance = law.moments() or (0.0, 0.0)
        return cls(mean, math.sqrt(variance)) if variance else None

    def at_least(self, t: float) -> float:
        return math.erfc((t - self.mean) / self.deviation / math.sqrt(2)) / 2

    def at_most(self, t: float) -> float:
        return math.erfc((self.mean - t) / self.deviation / math.sqrt(2)) / 2

    def rough_quantile(self, tail: float, upper: bool) -> tuple[float, float] | None:
        z = -NormalDist().inv_cdf(tail)
        return self.mean + (z if upper else -z) * self.deviation, NormalDist().pdf(z) / tail / self.deviation


@dataclass(frozen=True)
class ChiSquared(Limit):
    """T/scale is chi-squared."""

    name = "chi-squared"
    degrees: int
    scale: float = 1.0

    def at_least(self, t: float) -> float:
        from scipy.special import chdtrc

        return float(chdtrc(self.degrees, max(t, 0.0) / self.scale))

    def at_most(self, t: float) -> float:
        from scipy.special import chdtr

        return float(chdtr(self.degrees, max(t, 0.0) / self.scale))


@dataclass(frozen=True)
class Kolmogorov(Limit):
    """T/scale is the supremum of a Brownian bridge, or of its absolute value if `two_sided`."""

    name = "Kolmogorov"
    scale: float
    two_sided: bool

    def at_least(self, t: float) -> float:
        z = standardized(t, self.scale)
        if not self.two_sided:
            return math.exp(-2 * z * z)
        if z < 1:
            return 1 - self.at_most(t)
        return 2 * sum((-1) ** (k - 1) * math.exp(-2 * (k * z) ** 2) for k in range(1, 6))

    def at_most(self, t: float) -> float:
        z = standardized(t, self.scale)
        if not self.two_sided:
            return -math.expm1(-2 * z * z)
        if z >= 1:
            return 1 - self.at_least(t)
        if z < 0.01:
            return 0.0
        return math.sqrt(2 * math.pi) / z * sum(math.exp(-((k * math.pi / z) ** 2) / 8) for k in (1, 3, 5, 7))

    def rough_quantile(self, tail: float, upper: bool) -> tuple[float, float] | None:
        if not upper:
            return None
        z = math.sqrt(math.log((1 + self.two_sided) / tail) / 2)
        return z * self.scale, 4 * z / self.scale
