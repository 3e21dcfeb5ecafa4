"""What a limit law offers: tails, a p-value and quantiles, on the statistic's own scale."""

from abc import ABC, abstractmethod
from typing import ClassVar

from .rules import Rule, combined_if_symmetric

_ADJACENT = 2e-16
_UNDERFLOWED = 1e3
"""A normal tail has long underflowed this many standard units out."""
_WIDENINGS, _BISECTIONS = 60, 200
"""Enough to go from any statistic's range out to a quantile, and from there down to adjacent floats."""


def standardized(t: float, scale: float) -> float:
    """t/scale for a law of positive values with a normal tail, cut off so that its square stays finite."""
    return min(max(float(t), 0.0) / scale, _UNDERFLOWED)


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
        below = 0.0 if rule == "upper" else self.at_most(t)
        above = 0.0 if rule == "lower" else self.at_least(t)
        return float(combined_if_symmetric(rule, below, above))  # A mean's limit is symmetric.

    def rough_quantile(self, tail: float, upper: bool) -> tuple[float, float] | None:
        """Roughly where a tail has this mass and how fast its logarithm falls there, if that is quick to say."""
        return None

    def quantile(self, tail: float, upper: bool, low: float, high: float) -> float:
        """The point where one tail falls to `tail`, searched for from the statistic's range [low, high]."""
        sign, mass = (1, self.at_least) if upper else (-1, self.at_most)
        inside, outside = (low, high) if upper else (high, low)
        span = max(high - low, 1.0)
        for _ in range(_WIDENINGS):
            if mass(inside) > tail >= mass(outside):
                break
            inside, outside, span = inside - sign * span, outside + sign * span, 2 * span
        for _ in range(_BISECTIONS):
            if abs(outside - inside) <= _ADJACENT * abs(outside):
                break
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if mass(middle) > tail else (inside, middle)
        if self.whole_numbers:
            whole = round(outside)
            return float(whole if mass(whole) <= tail else whole + sign)
        return outside
