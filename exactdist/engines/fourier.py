"""What the inversions in one sum share: their limits, and the step from a tilted transform to a weighted tail."""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.inversion import Transforms
from ..kernels.jit import Array
from ..runtime.accuracy import ROUNDING
from .tilting import Rounded

WIDEST_SCORES, LONGEST_PERIOD = 2**25, 2**37
"""The kernels multiply a score by k <= L in an int64: 2**25 2**37 < 2**63."""
BASE_CUTOFF = 38
"""Λ where Q is near 1. What is neglected is then (8 + log L) e^-38 < 2e-15."""
DEVIATIONS = 3
"""A law spreads over about this many standard deviations, which gives the expected size of Q."""
FFT_OVERSAMPLING = 4
FFT_ERROR = 1e-9
"""Far more than the FFT's rounding error, as a share of the sum of its inputs."""

_SHORT_PERIOD = 3e9
"""Below this, two residues modulo L can be multiplied in an int64: (3e9)**2 < 2**63."""


class Interval(NamedTuple):
    """The sums first..last."""

    first: int
    last: int

    def negated(self) -> "Interval":
        """The same, for scores of the opposite sign."""
        return Interval(-self.last, -self.first)


class Candidates(NamedTuple):
    """Runs of frequencies k, outside which none matters. Only k <= L/2 are needed: the others are conjugates."""

    firsts: Array
    lasts: Array

    @classmethod
    def every(cls, period: int) -> "Candidates":
        """All of them."""
        return cls(np.array([0]), np.array([period // 2]))

    @classmethod
    def around(cls, near: Array, coarse: int, period: int) -> "Candidates":
        """Those within pi/coarse of an angle 2 pi j/coarse for which near[j] holds. Runs may overlap."""
        changes = np.flatnonzero(np.diff(near, prepend=False, append=False))
        starts, ends = np.floor((changes - 0.5) * (period / coarse)).astype(np.int64).reshape(-1, 2).T
        return cls((starts - 1).clip(0, period // 2), (ends + 2).clip(0, period // 2))

    @property
    def total(self) -> int:
        """How many there are, at most."""
        return int((self.lasts - self.firsts + 1).sum())


def tilted_sum(slope: float, offset: int, period: int, k: Array, transforms: Transforms, summed: Interval) -> Rounded:
    """The sum over s in `summed` of e^(-θ (s - summed.first)) P̃(S = s), from the transforms of S - offset.

    At each frequency, the sum over s is a geometric series of ratio e^(-θ - i t).
    """
    length = summed.last - summed.first + 1
    with np.errstate(invalid="ignore", divide="ignore"):
        series = _one_minus_exp(slope * length, _angles(length, k, period))
        series /= _one_minus_exp(slope, _angles(1, k, period))
    series[~np.isfinite(series)] = length  # The ratio is 1.
    conjugates = np.where((k == 0) | (2 * k == period), 1, 2)
    series *= np.exp(-1j * _angles(summed.first - offset, k, period)) * conjugates / period
    return Rounded(math.fsum((transforms.values * series).real), ROUNDING * float(transforms.errors @ abs(series)))


def _angles(multiple: int, k: Array, period: int) -> Array:
    """2 pi multiple k/period, reduced in integers to (-pi, pi]."""
    residues = (multiple % period) * (k if period < _SHORT_PERIOD else k.astype(object)) % period
    return 2 * np.pi * np.where(2 * residues > period, residues - period, residues).astype(float) / period


def _one_minus_exp(decay: float, angles: Array) -> Array:
    """1 - exp(-decay - i angles), without cancellation."""
    return -math.expm1(-decay) + math.exp(-decay) * (2 * np.sin(angles / 2) ** 2 + 1j * np.sin(angles))
