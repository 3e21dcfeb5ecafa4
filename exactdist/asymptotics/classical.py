"""The normal, chi-squared and Kolmogorov laws."""

import math
from dataclasses import dataclass
from statistics import NormalDist

from ..core.law import Law
from ..core.limit import Limit, standardized

SERIES_SWITCH = 1
"""A law of a Brownian supremum has two theta series: one for its upper tail, used above this many standard units, and
one for its lower tail, used below. Neither tail is near 1 there, so its complement is accurate too."""
LOWER_TAIL_VANISHES = 0.01
"""Below this z, each lower series starts with a factor under exp(-pi**2/(8 z**2)) < exp(-12000), which is 0."""
_UPPER_TERMS, _LOWER_TERMS = range(1, 6), range(1, 9, 2)
"""At the switch, the first terms of Kolmogorov's series left out are exp(-70) and exp(-10 pi**2) of the first."""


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

    def rough_quantile(self, tail: float, upper: bool) -> tuple[float, float] | None:
        # With two degrees of freedom the law is exponential.
        return (-2 * self.scale * math.log(tail), 0.5 / self.scale) if upper and self.degrees == 2 else None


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
        if z < SERIES_SWITCH:
            return 1 - self.at_most(t)
        return 2 * sum((-1) ** (k - 1) * math.exp(-2 * (k * z) ** 2) for k in _UPPER_TERMS)

    def at_most(self, t: float) -> float:
        z = standardized(t, self.scale)
        if not self.two_sided:
            return -math.expm1(-2 * z * z)
        if z >= SERIES_SWITCH:
            return 1 - self.at_least(t)
        if z < LOWER_TAIL_VANISHES:
            return 0.0
        return math.sqrt(2 * math.pi) / z * sum(math.exp(-((k * math.pi / z) ** 2) / 8) for k in _LOWER_TERMS)

    def rough_quantile(self, tail: float, upper: bool) -> tuple[float, float] | None:
        if not upper:
            return None
        z = math.sqrt(math.log((1 + self.two_sided) / tail) / 2)  # From the first term alone.
        return z * self.scale, 4 * z / self.scale
