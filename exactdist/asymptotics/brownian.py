"""Limit laws that are functionals of one Brownian motion or bridge."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..core.limit import Limit, standardized
from ..kernels.jit import Array


@dataclass(frozen=True)
class BrownianMaximum(Limit):
    """T/scale is the maximum over unit time of Brownian motion, or of its absolute value if `two_sided`."""

    name = "Rényi"
    scale: float
    two_sided: bool

    def at_least(self, t: float) -> float:
        z = standardized(t, self.scale)
        if not self.two_sided:
            return math.erfc(z / math.sqrt(2))
        if z > 1:
            return 2 * sum((-1) ** k * math.erfc((2 * k + 1) * z / math.sqrt(2)) for k in range(6))
        return 1 - self.at_most(t)

    def at_most(self, t: float) -> float:
        z = standardized(t, self.scale)
        if not self.two_sided:
            return math.erf(z / math.sqrt(2))
        if z > 1:
            return 1 - self.at_least(t)
        odd = range(1, 9, 2) if z > 0.01 else ()
        return 4 / math.pi * sum((-1) ** (k // 2) / k * math.exp(-((k * math.pi / z) ** 2) / 8) for k in odd)


@dataclass(frozen=True)
class BridgeRange(Limit):
    """T/scale is the range of a Brownian bridge."""

    name = "Kuiper"
    scale: float

    def at_least(self, t: float) -> float:
        z = standardized(t, self.scale)
        if z > 1:
            return 2 * sum((4 * (k * z) ** 2 - 1) * math.exp(-2 * (k * z) ** 2) for k in range(1, 7))
        return 1 - self.at_most(t)

    def at_most(self, t: float) -> float:
        z = standardized(t, self.scale)
        if z > 1:
            return 1 - self.at_least(t)
        terms = (k * k / z**3 * math.exp(-((k * math.pi / z) ** 2) / 2) for k in (range(1, 5) if z > 0.01 else ()))
        return math.sqrt(2 * math.pi) * math.pi**2 * sum(terms)

    def rough_quantile(self, tail: float, upper: bool) -> tuple[float, float] | None:
        z = math.sqrt((math.log(1 / tail) + 3.1) / 2)
        return z * self.scale, 3.4 * z / self.scale


@dataclass(frozen=True)
class Rayleigh(Limit):
    """T/scale is the local time at 0 of a Brownian bridge."""

    name = "Rayleigh"
    scale: float

    def at_least(self, t: float) -> float:
        return math.exp(-(standardized(t, self.scale) ** 2) / 2)

    def at_most(self, t: float) -> float:
        return -math.expm1(-(standardized(t, self.scale) ** 2) / 2)


@cache
def _excursion_poles() -> Array:
    """The zeros of sqrt(pi s) erf(sqrt(s)) + exp(-s) on and above the real axis, by Newton's method."""
    from scipy.special import erf

    turns = 2j * np.pi * np.arange(1, 2000)
    s = turns
    for _ in range(20):
        s = turns + 1j * np.pi - np.log(2 * np.sqrt(np.pi)) - 1.5 * np.log(s)
    s = np.append(-0.85 + 0j, s)
    for _ in range(8):
        slope = np.sqrt(np.pi * s) * erf(np.sqrt(s))
        s = s - 2 * s * (1 + np.exp(-s) / slope)
    return s


@dataclass(frozen=True)
class LongestExcursion(Limit):
    """T/scale is the longest excursion from 0 of a Brownian bridge.

    Above 1/2 at most one excursion can be so long, and the tail is x**-0.5 - 1. Below, the distribution function
    is a sum over the poles of its Laplace transform in 1/x.
    """

    name = "longest-excursion"
    scale: float

    def at_least(self, t: float) -> float:
        x = t / self.scale
        return max(x**-0.5 - 1, 0.0) if x >= 0.5 else 1 - self.at_most(t)

    def at_most(self, t: float) -> float:
        x = t / self.scale
        if x >= 0.5:
            return 1 - self.at_least(t)
        if x < 1e-3:
            return 0.0
        poles = _excursion_poles()
        residues = (-2 * poles * np.exp(poles * (1 + 1 / x))).real
        return math.pi / math.sqrt(x) * float(2 * residues.sum() - residues[0])
