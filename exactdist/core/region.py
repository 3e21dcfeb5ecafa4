"""The critical region of a test at one level."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, overload

import numpy as np

from ..kernels.jit import Array
from ..runtime.accuracy import SLACK
from ..runtime.probability import Probability
from .law import Law

Scalar = float | Fraction | np.floating[Any] | np.integer[Any]
Many = Sequence[Any] | Array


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
        sides = [f"T {sign} {t:.6g}" for sign, t in (("<=", self.lower), (">=", self.upper)) if t is not None]
        outright = f"Reject when {' or '.join(sides)}" if sides else "Never reject outright"
        boundary = " or ".join(f"{t:.6g}" for t in self.boundary)
        return (
            f"{outright} (size {float(self.size):.6g}).\n"
            f"For level {float(self.alpha):g} exactly, also reject with chance {float(self.gamma):.6g} "
            f"when T = {boundary}."
        )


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
    return CriticalRegion(alpha, lower, upper, size, boundary, gamma, magnitude)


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
