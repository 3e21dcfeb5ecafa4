"""The limit laws of k samples: functionals of k - 1 independent Brownian bridges, for any k.

Each law computes a small tail directly, on either side, and takes a complement only of what is not near 1.
"""

import math
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from ..core.limit import Limit
from ..kernels.jit import Array

_LOG_UNDERFLOW = -750.0
"""exp of anything less is 0."""

# The integral of squares

_LARGEST_SQUARES = 1e9
"""Larger values are cut to this, where the upper tail has long underflowed, so that s t stays finite."""
_UPPER_SADDLES, _LOWER_SADDLES = (1e-8, 1e3), (1e-3, 1e8)
"""Where a saddle s is looked for: pole/s - 1 for the upper tail, and -s for the lower."""
_GRID_POINTS, _GRID_ROUNDS = 60, 3
"""A round keeps 2 of 59 intervals, so the last grid's points are 0.05% apart. The path need not meet the saddle."""
_OFF_AXIS = 1e-200j
"""Picks the upper side of the branch cuts on the real axis, and changes nothing else."""
_HEIGHT_SHARES = np.geomspace(1, 1e-3, 30)
_PEAK_FALL = 0.5
"""The peak's width is the first of those shares of the distance to a singularity at which the logarithm of the
integrand has fallen by less than this. For a normal density that would be one standard deviation."""
_STEPS_PER_WIDTH, _STEPS = 8, 1200
"""The trapezoid rule errs by about exp(-2 pi distance/step) <= exp(-16 pi) < 1e-21, and goes 150 widths out."""

# The largest sum of squares

_SMALLEST_MAXIMUM = 1e-3
"""Up to here the first term of Kiefer's series is at most exp(-1200)."""
_LARGEST_MAXIMUM = 400
"""Beyond this plus twice the number of bridges, the upper tail is under exp(-800)."""
_DEVIATIONS, _NODES = 12, 160
"""The integral along the line stops where a normal density has fallen to exp(-72), and has so many nodes."""
_GAMMA_DEVIATIONS, _GAMMA_MARGIN = 10, 45
"""A gamma law of shape h has under 1e-18 of its mass beyond h + 10 sqrt(h) + 45."""
_ZEROS_BEFORE, _ZEROS_BEYOND = 0.01, 4
"""The grid that brackets the zeros of J starts just above the order, and ends over one zero past the last needed."""
_HALVINGS = 53
"""A bracket of width 1 then has a float's precision."""
_LEAST_BESSEL, _MOST_BESSEL = 1e-280, 1e280
"""Between these SciPy's scaled Bessel functions have all their digits."""


@dataclass(frozen=True)
class BridgeSquares(Limit):
    """The integral of the squares of `bridges` Brownian bridges, over u (1 - u) if `weighted`.

    With M the moment generating function, a tail is the integral of M(s) exp(-s t)/(2 pi i s) up a path that
    crosses the real axis to the right of 0 for the upper tail, and to the left for the lower. The path is a
    parabola through the saddle point, where the integrand is largest and so does not cancel.
    """

    name = "Brownian-bridge"
    bridges: int
    weighted: bool

    def at_least(self, t: float) -> float:
        return self._tail(t, upper=True) if t > self._mean else 1 - self._tail(t, upper=False)

    def at_most(self, t: float) -> float:
        return 1 - self._tail(t, upper=True) if t > self._mean else self._tail(t, upper=False)

    @property
    def _mean(self) -> float:
        return self.bridges / (1 if self.weighted else 6)

    @property
    def _pole(self) -> float:
        """Where M first becomes infinite."""
        return 1.0 if self.weighted else np.pi**2 / 2

    def _log_integrand(self, s: Array, t: float) -> Array:
        """log(M(s) exp(-s t)/s) in the upper half plane, from the product formulas for the sine and the cosine."""
        if self.weighted:
            y = np.pi / 2 * np.sqrt(1 + 8 * s)
            product = -1j * y + np.log1p(np.exp(2j * y)) - np.log(4 * np.pi * s) + 1j * np.pi
        else:
            z = np.sqrt(2 * s)
            product = -1j * z + np.log(-np.expm1(2j * z)) - np.log(2 * z) + 0.5j * np.pi
        return -self.bridges / 2 * product - s * t - np.log(s)

    def _saddle(self, t: float, upper: bool) -> tuple[float, float]:
        """The real point on one side of 0 where the integrand is least, and its logarithm there.

        It is at least about 1/deviation > 1e-3 from 0, and the tail underflows before it leaves the other bound.
        """
        first, last = _UPPER_SADDLES if upper else _LOWER_SADDLES
        for _ in range(_GRID_ROUNDS):  # The logarithm is convex, so each grid brackets the least point for the next.
            grid = np.geomspace(first, last, _GRID_POINTS)
            reals = self._pole / (1 + grid) if upper else -grid
            logs = self._log_integrand(reals + _OFF_AXIS, t).real
            best = int(logs.argmin())
            first, last = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
        return float(reals[best]), float(logs[best])

    def _tail(self, t: float, upper: bool) -> float:
        t = min(max(t, 0.0), _LARGEST_SQUARES)
        saddle, log_peak = self._saddle(t, upper)
        if log_peak + math.log(abs(saddle)) < _LOG_UNDERFLOW:  # Chernoff's bound.
            return 0.0
        # The trapezoid rule needs steps well under both the peak's width and the distance to a singularity.
        heights = min(abs(saddle), self._pole - saddle) * _HEIGHT_SHARES
        within_peak = self._log_integrand(saddle + 1j * heights, t).real > log_peak - _PEAK_FALL
        step = heights[within_peak.argmax()] / _STEPS_PER_WIDTH
        u, bend = step * (np.arange(_STEPS) + 0.5), 1 / (4 * (self._pole - saddle))
        terms = np.exp(self._log_integrand(saddle + 1j * u + bend * u * u, t) - log_peak) * (1j + 2 * bend * u)
        return math.exp(log_peak + math.log(step / np.pi * abs(terms.imag.sum())))


@dataclass(frozen=True)
class BesselBridgeMaximum(Limit):
    """The largest sum of the squares of `bridges` Brownian bridges. Bessel functions have the order bridges/2 - 1."""

    name = "Kiefer"
    bridges: int

    def at_least(self, t: float) -> float:
        return self._beyond(t) if t > _series_end(self.bridges) else 1 - self._series(t)

    def at_most(self, t: float) -> float:
        return 1 - self._beyond(t) if t > _series_end(self.bridges) else self._series(t)

    def _series(self, t: float) -> float:
        """P(T <= t) by Kiefer's series over the zeros of J, whose terms are all positive."""
        if t <= _SMALLEST_MAXIMUM:
            return 0.0
        half = self.bridges / 2
        zeros, slopes = _bessel_zeros(self.bridges)
        x = zeros**2 / (2 * t)
        return float(np.exp((half - 1) * np.log(x) - x - math.lgamma(half) + np.log(2 / (t * slopes**2))).sum())

    def _beyond(self, t: float) -> float:
        """P(T > t), by inverting a Laplace transform in the time for which the bridges run.

        With v the order and z = sqrt(2 t w), the tail is the integral of 2 exp(w) w**v K(z)/(I(z) v!) over
        dw/(2 pi i), up a path to the right of the negative axis. In terms of s = sqrt(v**2 + z**2) the saddle
        point is near 2 t - v, and the integrand falls like a normal density along the vertical line through it.
        If that line starts at a negative w, the way there along both sides of the axis adds a gamma integral.
        """
        from scipy.special import gammainc

        if t > _LARGEST_MAXIMUM + 2 * self.bridges:
            return 0.0
        order = self.bridges / 2 - 1
        saddle = 2 * t - order
        nodes, weights = _legendre()
        reach = _DEVIATIONS * t * math.sqrt(2 / saddle)
        s = saddle + 1j * reach * nodes
        w = (s - order) * (s + order) / (2 * t)
        logs = w + order * np.log(w) - math.lgamma(order + 1) + _log_k_over_i(order, np.sqrt(2 * t * w))
        peak = float(logs.real.max())
        line = 2 / math.pi * reach / t * float(weights @ (np.exp(logs - peak) * s).real)
        axis = float(gammainc(order + 1, 2 * (order - t))) if t < order else 0.0
        return math.exp(peak + math.log(line)) + axis


def _series_end(bridges: int) -> float:
    """Where the upper tail is about 0.01: small enough for its integral, and not too small to be a complement."""
    return bridges / 4 + math.sqrt(bridges) + 2


@lru_cache(maxsize=64)
def _bessel_zeros(bridges: int) -> tuple[Array, Array]:
    """The zeros of J that Kiefer's series needs up to `_series_end`, and the size of J's slope at each.

    The terms follow a gamma density of shape bridges/2 in zero**2/(2 t), whose far tail is left out.
    """
    from scipy.special import jv

    half = bridges / 2
    order, gamma_end = half - 1, half + _GAMMA_DEVIATIONS * math.sqrt(half) + _GAMMA_MARGIN
    last = math.sqrt(2 * _series_end(bridges) * gamma_end)
    # The zeros are over 3 apart, so steps of 1 miss none.
    grid = np.arange(max(order, 0) + _ZEROS_BEFORE, last + _ZEROS_BEYOND)
    positive = jv(order, grid) > 0
    changes = np.flatnonzero(positive[:-1] != positive[1:])
    zeros = grid[changes]
    for halving in range(1, _HALVINGS + 1):
        zeros = zeros + 2.0**-halving * ((jv(order, zeros + 2.0**-halving) > 0) == positive[changes])
    return zeros, abs(jv(half, zeros))


@cache
def _legendre() -> tuple[Array, Array]:
    """Gauss's nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    return (nodes + 1) / 2, weights / 2


def _log_k_over_i(order: float, z: Array) -> Array:
    """log(K(z)/I(z)) in the first quadrant.

    SciPy's scaled functions leave the range of floats only at a large order and far from the turning point
    z = i order. That is just where Debye's expansion (DLMF 10.41) is accurate.
    """
    from scipy.special import ive, kve

    k, i = kve(order, z), ive(order, z)
    direct = (abs(i) > _LEAST_BESSEL) & (abs(k) > _LEAST_BESSEL) & (abs(k) < _MOST_BESSEL)
    logs = np.empty_like(z)
    logs[direct] = np.log(k[direct]) - np.log(i[direct]) - z[direct] - z[direct].real
    if not direct.all():
        far = z[~direct]
        s = np.sqrt(order**2 + far**2)
        p2 = (order / s) ** 2
        u1 = (3 - 5 * p2) / (24 * s)  # Debye's polynomials, each over its power of the order.
        u2 = (81 - 462 * p2 + 385 * p2**2) / (1152 * s**2)
        u3 = (30375 - 369603 * p2 + 765765 * p2**2 - 425425 * p2**3) / (414720 * s**3)
        series = (1 - u1 + u2 - u3) / (1 + u1 + u2 + u3)
        logs[~direct] = np.log(np.pi * series) - 2 * (s + order * np.log(far / (order + s)))
    return logs
