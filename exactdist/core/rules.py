"""From tails to p-values: which values count as extreme."""

from abc import ABC, abstractmethod

from .law import Law
from .limits import Rule
from .points import Point
from .probability import Probability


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
        upper = point.value >= self.law.centre()
        near = self.beyond(point, upper, inclusive)
        return min(2 * (near if near <= 0.5 else min(near, self.beyond(point, not upper, inclusive))), 1)

    def _by_distance(self, point: Point, inclusive: bool) -> Probability:
        mirror = self.law.mirrored(point)
        side = self.law.side(point, mirror)
        if inclusive and side == 0:
            return 1
        near = self.beyond(point, side >= 0, inclusive)
        both = near + (near if self.symmetric else self.beyond(mirror, side < 0, inclusive))
        return min(round(both * self.outcomes) / self.outcomes if self.outcomes and not self.rational else both, 1)

    def mid_pvalue(self, point: Point) -> Probability:
        """The p-value with half the mass of the values exactly as extreme as the point."""
        if self.rule == "double":
            above = self.beyond(point, True) + self.beyond(point, True, False)
            return min(above if above <= 1 else self.beyond(point, False) + self.beyond(point, False, False), 1)
        return (self.pvalue(point) + self.pvalue(point, False)) / 2
