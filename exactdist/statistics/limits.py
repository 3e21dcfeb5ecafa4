"""The limit laws that belong to one family of statistics each."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..core.limits import Limit
from ..kernels.jit import Array


@dataclass(frozen=True)
class BrownianMaximum(Limit):
    """T/scale is the maximum over unit time of Brownian motion, or of its absolute value if `two_sided`."""

    name = "Rényi"
    scale: float
    two_sided: bool

    def at_least(self, t: float) -> float:
        z = max(t, 0.0) / self.scale
        if not self.two_sided:
            return math.erfc(z / math.sqrt(2))
        if z > 1:
            return 2 * sum((-1) ** k * math.erfc((2 * k + 1) * z / math.sqrt(2)) for k in range(6))
        odd = range(1, 9, 2) if z > 0.01 else ()
        return 1 - 4 / math.pi * sum((-1) ** (k // 2) / k * math.exp(-((k * math.pi / z) ** 2) / 8) for k in odd)


@dataclass(frozen=True)
class BridgeRange(Limit):
    """T/scale is the range of a Brownian bridge."""

    name = "Kuiper"
    scale: float

    def at_least(self, t: float) -> float:
        z = t / self.scale
        if z > 1:
            return 2 * sum((4 * (k * z) ** 2 - 1) * math.exp(-2 * (k * z) ** 2) for k in range(1, 7))
        terms = (k * k / z**3 * math.exp(-((k * math.pi / z) ** 2) / 2) for k in (range(1, 5) if z > 0.01 else ()))
        return 1 - math.sqrt(2 * math.pi) * math.pi**2 * sum(terms)

    def rough_quantile(self, tail: float, upper: bool) -> tuple[float, float] | None:
        z = math.sqrt((math.log(1 / tail) + 3.1) / 2)
        return z * self.scale, 3.4 * z / self.scale


@dataclass(frozen=True)
class Rayleigh(Limit):
    """T/scale is the local time at 0 of a Brownian bridge."""

    name = "Rayleigh"
    scale: float

    def at_least(self, t: float) -> float:
        return math.exp(-((max(t, 0.0) / self.scale) ** 2) / 2)

    def at_most(self, t: float) -> float:
        return -math.expm1(-((max(t, 0.0) / self.scale) ** 2) / 2)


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
        if x >= 0.5:
            return max(x**-0.5 - 1, 0.0)
        if x < 1e-3:
            return 1.0
        poles = _excursion_poles()
        residues = (-2 * poles * np.exp(poles * (1 + 1 / x))).real
        return 1 - math.pi / math.sqrt(x) * float(2 * residues.sum() - residues[0])


@dataclass(frozen=True)
class BridgeSquares(Limit):
    """The integral of the squares of `bridges` Brownian bridges, over u (1 - u) if `weighted`.

    Each tail is an integral of the moment generating function along a parabola through its saddle point.
    """

    name = "Brownian-bridge"
    bridges: int
    weighted: bool

    def _log_transform(self, s: Array) -> Array:
        """log E exp(s T) in the upper half plane, from the product formulas for the sine and the cosine."""
        if self.weighted:
            y = np.pi / 2 * np.sqrt(1 + 8 * s)
            product = -1j * y + np.log1p(np.exp(2j * y)) - np.log(4 * np.pi * s) + 1j * np.pi
        else:
            z = np.sqrt(2 * s)
            product = -1j * z + np.log(-np.expm1(2j * z)) - np.log(2 * z) + 0.5j * np.pi
        return -self.bridges / 2 * product

    def at_least(self, t: float) -> float:
        if t < 1e-3:
            return 1.0
        pole, upper = 1.0 if self.weighted else np.pi**2 / 2, t > self.bridges / (1 if self.weighted else 6)
        reals = pole / (1 + np.geomspace(1e-8, 1e3, 120)) if upper else -np.geomspace(1e-3, 1e8, 120)
        c = reals[np.argmin(self._log_transform(reals + 1e-200j).real - reals * t - np.log(abs(reals)))]
        step = min(abs(c), pole - c) / (8 * math.sqrt(1 + self.bridges / 2 + (0 if upper else t * abs(c))))
        u, bend = step * (np.arange(1200) + 0.5), 1 / (4 * (pole - c))
        s = c + 1j * u + bend * u * u
        integral = step / np.pi * float((np.exp(self._log_transform(s) - s * t) * (1j + 2 * bend * u) / s).imag.sum())
        return min(max(integral + (not upper), 0.0), 1.0)


@cache
def _bessel_zeros(order: float) -> Array:
    """The first positive zeros of the Bessel function J, by bisecting its changes of sign."""
    from scipy.special import jv

    grid = max(order, 0) + 0.01 + np.arange(2000) / 4
    values = jv(order, grid)
    low = grid[:-1][values[:-1] * values[1:] < 0]
    for halving in range(3, 56):
        low = low + 2.0**-halving * (jv(order, low) * jv(order, low + 2.0**-halving) > 0)
    return low


@dataclass(frozen=True)
class BesselBridgeMaximum(Limit):
    """The largest sum of the squares of `bridges` Brownian bridges: Kiefer's series, or far out its leading terms."""

    name = "Kiefer"
    bridges: int

    def at_least(self, t: float) -> float:
        from scipy.special import jv

        if t <= 1e-3:
            return 1.0
        half = self.bridges / 2
        far = (
            (half + 0.5) * math.log(2) + math.log(math.pi) / 2 - math.lgamma(half) + (half - 0.5) * math.log(t) - 2 * t
        )
        if t > half and far < -23:
            return math.exp(far - (half - 0.5) / (4 * t))
        zeros = _bessel_zeros(half - 1)
        logs = (2 * half - 2) * np.log(zeros) - zeros**2 / (2 * t) - half * math.log(2 * t) - math.lgamma(half)
        return max(1 - 4 * float((np.exp(logs) / jv(half, zeros) ** 2).sum()), 0.0)
