"""The critical region of a test at one level."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, overload

import numpy as np

from ..kernels.jit import Array
from ..runtime.accuracy import SLACK, stated_error
from ..runtime.probability import MOST_DIGITS, Probability, supported_digits, written
from .law import Law
from .rules import countable

Scalar = float | Fraction | np.floating[Any] | np.integer[Any]
Many = Sequence[Any] | Array

_FLOAT_DIGITS = 17


@dataclass(frozen=True)
class CriticalRegion:
    """The largest non-randomized region of size at most `alpha`, and the randomization that fills the gap.

    Attributes
    ----------
    alpha
        The nominal level.
    lower, upper
        Reject when ``T <= lower`` or ``T >= upper``. None where that side never rejects.
    size
        The exact level of that rule.
    boundary
        The next attainable values inward, ascending.
    gamma
        The chance of rejecting at a boundary value that brings the level to exactly `alpha`.
    """

    alpha: Probability
    lower: float | None
    upper: float | None
    size: Probability
    boundary: tuple[float, ...]
    gamma: Probability
    _magnitude: float = field(default=0.0, repr=False, compare=False)
    _tail_error: float = field(default=0.0, repr=False, compare=False)
    """The relative error that `size` may have."""

    @overload
    def rejection_probability(self, t: Scalar) -> Probability: ...
    @overload
    def rejection_probability(self, t: Many) -> Array: ...
    def rejection_probability(self, t: Any) -> Any:
        """1 inside the region, `gamma` on its boundary and 0 elsewhere, for a value or an array."""
        points = as_points(t)
        slack = SLACK * (abs(np.nan_to_num(points, posinf=0, neginf=0)) + self._magnitude)
        chance = np.zeros(points.shape, dtype=float if isinstance(self.gamma, float) else object)
        for value in self.boundary:
            chance[abs(points - value) <= slack] = self.gamma
        if self.lower is not None:
            chance[points <= self.lower + slack] = 1
        if self.upper is not None:
            chance[points >= self.upper - slack] = 1
        return chance if chance.ndim else chance.item()

    def __str__(self) -> str:
        digits = _digits_apart([t for t in (self.lower, self.upper, *self.boundary) if t is not None])
        sides = [f"T {sign} {t:.{digits}g}" for sign, t in (("<=", self.lower), (">=", self.upper)) if t is not None]
        outright = f"Reject when {' or '.join(sides)}" if sides else "Never reject outright"
        boundary = " or ".join(f"{t:.{digits}g}" for t in self.boundary)
        return (
            f"{outright} (size {float(self.size):.6g}).\n"
            f"For level {float(self.alpha):g} exactly, also reject with chance {self._printed_gamma()} "
            f"when T = {boundary}."
        )

    def _printed_gamma(self) -> str:
        """gamma is (alpha - size)/mass, and that small difference has all the error of the size."""
        gamma, gap = float(self.gamma), float(self.alpha - self.size)
        if not gamma or not gap:
            return written(gamma)
        error = gamma * self._tail_error * float(self.size) / gap
        return written(gamma, supported_digits(gamma, gamma - error, gamma + error))


def _digits_apart(values: list[float]) -> int:
    """Enough significant digits to write whole numbers in full, and to tell a critical value from the next one."""
    whole = [len(str(int(abs(t)))) for t in values if float(t).is_integer() and abs(t) < 10**_FLOAT_DIGITS]
    digits = max([MOST_DIGITS, *whole])
    while digits < _FLOAT_DIGITS and len({f"{t:.{digits}g}" for t in values}) < len(set(values)):
        digits += 1
    return digits


def region_on(
    law: Law,
    alpha: Probability,
    lower: float | None,
    upper: float | None,
    size: Probability,
    boundary: tuple[float, ...] = (),
    gamma: Probability = 0.0,
) -> CriticalRegion:
    """A region that matches floats to its ends with the slack that the law has there."""
    ends = [t for t in (lower, upper, *boundary) if t is not None]
    magnitude = max([law.slack(t) / SLACK - abs(t) for t in ends], default=0.0)
    counted = isinstance(size, Fraction) or countable(law.design)
    error = 0.0 if counted else stated_error(law.design.size)
    return CriticalRegion(alpha, lower, upper, size, boundary, gamma, magnitude, error)


def as_points(t: Any, name: str = "t") -> Any:
    """Values of a statistic, as a float array."""
    points = np.asarray(t)
    if points.dtype.kind not in "biufO" or (
        points.dtype == object and any(p is None or isinstance(p, str) for p in points.flat)
    ):
        raise TypeError(f"{name} must be a number or an array of numbers, not {t!r}")
    points = points.astype(float)
    if np.isnan(points).any():
        raise ValueError(f"{name} must not be NaN")
    return points
