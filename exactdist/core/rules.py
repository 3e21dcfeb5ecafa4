"""From tails to p-values: which values count as extreme."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from ..designs.base import Design
from ..runtime.probability import Probability
from .law import Law
from .points import Point, Tail

_LOG_COUNTABLE = 28.3
"""With under e**28.3 = 2e12 outcomes, the few roundings of so small a problem leave a count within a half."""

Rule = Literal["upper", "lower", "distance", "double"]
"""Which values are extreme: large, small, far from the mean, or those in the smaller tail, counted twice."""


def combined(rule: Rule, below: Any, above: Any) -> Any:
    """The p-value from the chances of a value as low and as high, for numbers or arrays. The one two-sided rule.

    For "distance" those are measured from the lesser and from the greater of the value and its mirror image.
    """
    if rule == "lower" or rule == "upper":
        return above if rule == "upper" else below
    least = np.minimum if isinstance(below, np.ndarray) else min
    return least(below + above if rule == "distance" else 2 * least(below, above), 1)


def combined_if_symmetric(rule: Rule, below: Any, above: Any) -> Any:
    """The same for a symmetric law, from the two tails at the value itself. Its two-sided rules agree."""
    return combined("double" if rule == "distance" else rule, below, above)


def countable(design: Design) -> int:
    """The number of outcomes, if so few that a float probability identifies its count; or else 0."""
    return design.outcomes() if design.log_outcomes < _LOG_COUNTABLE else 0


def to_counts(p: Any, outcomes: int) -> Any:
    """Float probabilities rounded to whole counts of so many outcomes, or if that is 0 only kept to at most 1."""
    if isinstance(p, np.ndarray):
        return np.minimum(np.round(p * outcomes) / outcomes if outcomes else p, 1.0)
    return min(round(p * outcomes) / outcomes if outcomes else p, 1.0)


class Sided(ABC):
    """A source of tails, exact or simulated, and the p-values that a rule makes of them."""

    __slots__ = ("law", "outcomes", "rational", "rule", "symmetric")

    law: Law
    rule: Rule
    rational: bool
    """Whether probabilities are Fractions."""
    outcomes: int
    """If not 0, every probability is a multiple of this number's reciprocal, and is rounded to one."""
    symmetric: bool
    """Whether the two tails at one distance from the mean are equal."""

    @abstractmethod
    def beyond(self, point: Point, upper: bool, inclusive: bool = True) -> Probability:
        """P(T >= point) if `upper`, else P(T <= point); without the point itself unless `inclusive`."""

    def pvalue(self, point: Point, inclusive: bool = True) -> Probability:
        """The chance of a value as extreme as the point, or strictly more extreme."""
        rule = self.rule
        if rule == "upper" or rule == "lower":
            return self.beyond(point, rule == "upper", inclusive)
        if rule == "distance":
            return self._by_distance(point, inclusive)
        upper = point.value >= self.law.middle()
        near = self.beyond(point, upper, inclusive)
        return combined(rule, near, near if near <= 0.5 else self.beyond(point, not upper, inclusive))

    def _by_distance(self, point: Point, inclusive: bool) -> Probability:
        mirror = self.law.mirrored(point)
        side = self.law.side(point, mirror)
        if inclusive and side == 0:
            return 1
        near = self.beyond(point, side >= 0, inclusive)
        both = combined("distance", near, near if self.symmetric else self.beyond(mirror, side < 0, inclusive))
        return both if self.rational else to_counts(both, self.outcomes)

    def mid_pvalue(self, point: Point) -> Probability:
        """The p-value with half the mass of the values exactly as extreme as the point."""
        if self.rule == "double":
            above = (self.beyond(point, True) + self.beyond(point, True, False)) / 2
            below = above if above <= 0.5 else (self.beyond(point, False) + self.beyond(point, False, False)) / 2
            return combined("double", below, above)
        return (self.pvalue(point) + self.pvalue(point, False)) / 2


class Estimated(Sided):
    """The p-values that a rule makes of any estimates of a law's tails, or of any bounds on them."""

    def __init__(self, law: Law, rule: Rule, chance: Callable[[Tail], Probability]) -> None:
        self.law, self.rule, self._chance = law, rule, chance
        self.symmetric = law.symmetric
        self.rational = False
        self.outcomes = 0

    def beyond(self, point: Point, upper: bool, inclusive: bool = True) -> Probability:
        return self._chance(Tail(point, upper, inclusive))
