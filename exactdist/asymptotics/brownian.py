"""Limit laws that are functionals of one Brownian motion or bridge."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..core.limit import Limit, standardized
from ..kernels.jit import Array
from .classical import LOWER_TAIL_VANISHES, SERIES_SWITCH

_MAXIMUM_UPPER_TERMS, _MAXIMUM_LOWER_TERMS = range(6), range(1, 9, 2)
"""At the switch, the first terms left out are under exp(-84) and exp(-10 pi**2) of the first."""
_RANGE_UPPER_TERMS, _RANGE_LOWER_TERMS = range(1, 7), range(1, 5)
"""The same are under exp(-91) and exp(-115)."""
_LOG_RANGE_FACTOR, _RANGE_DECAY = 3.1, 3.4
"""Near the usual levels the range's tail is about exp(3.1 - 2 z**2), and its logarithm falls at about 3.4 z."""

_POLES = 2000
"""A residue at the k-th pole falls as k**(-0.5 - 1.5/x), so for x < 1/2 those left out add up to under about 1e-10."""
_FIXED_POINT_STEPS, _NEWTON_STEPS = 20, 8
"""The first contract by 1.5/|s| < 1/4 each, to the zeros' asymptotic places. The second double the correct digits."""
_REAL_POLE = -0.85
"""Roughly. It leads the sum, which therefore falls as exp(-0.85/x)."""
_SHORTEST_EXCURSION = 1e-3
"""Below this share of the path the lower tail is under exp(-840), which is 0."""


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
        if z > SERIES_SWITCH:
            return 2 * sum((-1) ** k * math.erfc((2 * k + 1) * z / math.sqrt(2)) for k in _MAXIMUM_UPPER_TERMS)
        return 1 - self.at_most(t)

    def at_most(self, t: float) -> float:
        z = standardized(t, self.scale)
        if not self.two_sided:
            return math.erf(z / math.sqrt(2))
        if z > SERIES_SWITCH:
            return 1 - self.at_least(t)
        odd = _MAXIMUM_LOWER_TERMS if z > LOWER_TAIL_VANISHES else ()
        return 4 / math.pi * sum((-1) ** (k // 2) / k * math.exp(-((k * math.pi / z) ** 2) / 8) for k in odd)


@dataclass(frozen=True)
class BridgeRange(Limit):
    """T/scale is the range of a Brownian bridge."""

    name = "Kuiper"
    scale: float

    def at_least(self, t: float) -> float:
        z = standardized(t, self.scale)
        if z > SERIES_SWITCH:
            return 2 * sum((4 * (k * z) ** 2 - 1) * math.exp(-2 * (k * z) ** 2) for k in _RANGE_UPPER_TERMS)
        return 1 - self.at_most(t)

    def at_most(self, t: float) -> float:
        z = standardized(t, self.scale)
        if z > SERIES_SWITCH:
            return 1 - self.at_least(t)
        if z <= LOWER_TAIL_VANISHES:
            return 0.0
        terms = (k * k / z**3 * math.exp(-((k * math.pi / z) ** 2) / 2) for k in _RANGE_LOWER_TERMS)
        return math.sqrt(2 * math.pi) * math.pi**2 * sum(terms)

    def rough_quantile(self, tail: float, upper: bool) -> tuple[float, float] | None:
        z = math.sqrt((math.log(1 / tail) + _LOG_RANGE_FACTOR) / 2)
        return z * self.scale, _RANGE_DECAY * z / self.scale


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

    turns = 2j * np.pi * np.arange(1, _POLES)
    s = turns
    for _ in range(_FIXED_POINT_STEPS):
        s = turns + 1j * np.pi - np.log(2 * np.sqrt(np.pi)) - 1.5 * np.log(s)
    s = np.append(_REAL_POLE + 0j, s)
    for _ in range(_NEWTON_STEPS):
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
        if x < _SHORTEST_EXCURSION:
            return 0.0
        poles = _excursion_poles()
        residues = (-2 * poles * np.exp(poles * (1 + 1 / x))).real
        return math.pi / math.sqrt(x) * float(2 * residues.sum() - residues[0])  # The complex poles come in pairs.
