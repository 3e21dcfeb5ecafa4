"""Observed values of a statistic, held finely enough to tell which outcomes equal them.

A float is enough where a law's values are known to lie further apart than its slack. Elsewhere the observed value
also has a *key*: an exact number, in units of the law's own choice, that rises with the statistic.
"""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ..kernels.jit import Array
from ..runtime.accuracy import stated_error
from ..runtime.probability import Probability

Key = int | Fraction

TOO_CLOSE = "other values of the statistic lie too close to the observed one for rounding to tell them apart"
"""Why an engine declines a tail that is not `certain`."""


class Point(NamedTuple):
    """A value of the statistic, with its key unless the float is enough.

    `slack` is 0 for a rational statistic. For one built from rounded scores, keys that close are the same value.
    """

    value: float
    key: Key | None = None
    slack: Key = 0

    def sides(self, keys: Iterable[Key]) -> Array:
        """For each key: 1 if it lies above this point, -1 if below, and 0 if it is the same value."""
        assert self.key is not None
        bottom, top = self.key - self.slack, self.key + self.slack
        return np.array([(key > top) - (key < bottom) for key in keys], np.int64)


class Tail(NamedTuple):
    """The outcomes above a point, or below it; with those equal to it if `inclusive`."""

    point: Point
    upper: bool
    inclusive: bool

    def holds(self, sides: Array) -> Array:
        """Which outcomes are in the tail, given their `Point.sides`."""
        return (sides if self.upper else -sides) >= (0 if self.inclusive else 1)

    def sort(self, keys: list[Key]) -> tuple[Array, Array]:
        """Which keys are in the tail, and which are in doubt: those that half the slack would place otherwise."""
        inside = self.holds(self.point.sides(keys))
        if not self.point.slack:
            return inside, np.zeros_like(inside)
        return inside, inside != self.holds(self.point._replace(slack=Fraction(self.point.slack, 2)).sides(keys))

    def cut(self, at: Any, slack: Any) -> Any:
        """Where the tail begins, for an engine that sees the point at `at` and has this slack."""
        return at - slack if self.upper == self.inclusive else at + slack

    def cuts(self, slack: float) -> tuple[float, float]:
        """The tail as an interval of values, one of whose cuts is infinite. It serves for a point without a key."""
        cut = self.cut(self.point.value, slack)
        return (cut, math.inf) if self.upper else (-math.inf, cut)

    def integers(self, at: Key, least: int, most: int) -> tuple[int, int]:
        """The first and the last of least..most in the tail, on a scale that has the point at `at`, whole or not."""
        if self.upper:
            first = math.ceil(at) if self.inclusive else math.floor(at) + 1
            return max(first, least), most
        last = math.floor(at) if self.inclusive else math.ceil(at) - 1
        return least, min(last, most)

    def seen(self, sign: int) -> "Tail":
        """The tail on a scale that rises with the statistic if `sign` is 1, and falls if it is -1."""
        return self if sign > 0 else self._replace(upper=not self.upper)

    def rim(self, at: Any, slack: Any) -> tuple[Any, Any]:
        """The interval that such an engine is in doubt about: between the cuts for its slack and for half of it."""
        ends = self.cut(at, slack), self.cut(at, slack / 2)
        return min(ends), max(ends)


def certain(p: Probability, doubt: Probability, observations: int) -> bool:
    """Whether a tail keeps the stated error, whichever side outcomes with the chance `doubt` belong on."""
    return not doubt or (p > 0 and doubt / p <= stated_error(observations))
