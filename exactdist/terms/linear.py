"""A statistic that adds up, over the positions of an outcome, the position's weight times its label's score."""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ..kernels.jit import Array
from .additive import SUM_BITS
from .scores import ROOM, widened


class LinearTerms(NamedTuple):
    """The sum of weights[t] label_scores[outcome[t]] runs from `least` to `most`. None of these is negative.

    Its excess over the least is the *total*, and the statistic is (origin + unit total)/denominator. `twice_mean` is
    twice the mean of the total. The weights are int64 or Python's integers, as `held` chooses.
    """

    weights: Array
    label_scores: Array
    least: int
    most: int
    twice_mean: int | Fraction
    origin: int
    unit: int
    denominator: int

    def value(self, total: Any) -> Any:
        """The statistic for a total, or for an array of them."""
        return (self.origin + self.unit * total) / self.denominator


def held(integers: Array, most: int) -> Array:
    """The integers as int64 if sums up to `most` suit the engines, and else as Python's own."""
    return integers.astype(np.int64, copy=False) if most < 1 << SUM_BITS - 1 else widened(integers, max(most, ROOM))
