"""Proved bounds on a probability, and how close they are asked to be."""

from fractions import Fraction
from typing import NamedTuple

from ..runtime.probability import Probability


class Bounds(NamedTuple):
    """The exact probability is certain to lie from `low` to `high`. So does the `estimate`."""

    low: Probability
    estimate: Probability
    high: Probability

    @classmethod
    def exactly(cls, p: Probability) -> "Bounds":
        return cls(p, p, p)


class Goal(NamedTuple):
    """Each bound is to be within `relative` of the estimate plus `beside`, a chance that it will be added to."""

    relative: float
    beside: Probability = 0

    def met_by(self, bounds: Bounds) -> bool:
        # As Fractions, probabilities that underflow can be mixed with those that do not.
        low, estimate, high = (Fraction(p) for p in bounds)
        return max(high - estimate, estimate - low) <= Fraction(self.relative) * (estimate + Fraction(self.beside))
