"""Exact laws on lopsided designs, too large for `oracle` but with few tables. Nothing here imports the package.

A table says how many of each tie group each sample holds. A statistic is computed for all of a design's tables at
once, in arrays of Python's integers or Fractions, so values that agree to any number of digits are told apart.
Logarithms, roots and the long sums of Anderson-Darling are carried to 160 bits. Normal scores and cosines are doubles,
made exactly symmetric and then summed without rounding.
"""

import math
from fractions import Fraction
from functools import cached_property

import lopsided_gaps
import lopsided_scores
import numpy as np
from lopsided_designs import DOUBLE, integers
from lopsided_scores import Scores


class Law:
    """A statistic's law on a design. A key is a value of the statistic before its unit and shift are applied."""

    def __init__(self, design, statistic):
        self.design, self.statistic, self.noise = design, statistic, statistic.noise / statistic.unit
        self.known = {}
        if isinstance(statistic, Scores):
            self.mean = Fraction(design.sizes[0] * (statistic.scores @ design.blocks), design.size)

    @cached_property
    def keys(self):
        return self.design.sums(self.statistic.scores)[0] if isinstance(self.statistic, Scores) else self.statistic.keys

    def key(self, table):
        return self.keys.item(self.design.index(table))

    def value(self, key):
        return key * self.statistic.unit + self.statistic.shift

    def above(self, key, strict):
        """The chance of a key above this one or, unless `strict`, equal to it."""
        if self.design.ties:
            return self.design.mass(integers(self.keys) > key if strict else integers(self.keys) >= key)
        least = math.floor(key) + 1 if strict else math.ceil(key)  # Without ties the keys are integers.
        if least not in self.known:
            self.known[least] = self.at_least(least)
        return self.known[least]

    def at_least(self, least):
        return self.design.mass(self.keys >= least)

    def blur(self, key):
        """How near another key must be for doubles to confuse them. Rational statistics get no such allowance."""
        if self.statistic.terms is None:
            return self.noise
        return DOUBLE * (self.statistic.terms or abs(self.value(key))) / self.statistic.unit

    def near(self, key, reach):
        return self.above(key - reach, False) - self.above(key + reach, True)

    def tail(self, key, rule, reach, strict=False):
        """The chance of a key as extreme as this one, or with `strict` more so. Those within reach are equal to it."""
        reach = -reach if strict else reach
        if rule == "distance":
            distance = abs(key - self.mean)
            upper, lower = self.mean + distance - reach, self.mean - distance + reach
            return min(1, self.above(upper, strict) + 1 - self.above(lower, not strict))
        if rule == "upper":
            return self.above(key - reach, strict)
        lower = 1 - self.above(key + reach, not strict)
        return lower if rule == "lower" else min(1, 2 * lower, 2 * self.above(key - reach, strict))


class PairLaw(Law):
    """The law of a sum of scores when one untied sample has two values, by sorting and without listing the pairs."""

    @cached_property
    def ordered(self):
        ordered = np.array(sorted(self.statistic.scores), object)
        return ordered.astype(np.int64) if max(-ordered[0], ordered[-1]) < 2**60 else ordered

    @cached_property
    def total(self):
        return self.statistic.scores.sum()

    def key(self, table):
        pair = sum(self.statistic.scores[rank - 1] for rank in table)
        return pair if self.design.x_is_tiny else self.total - pair

    def _pairs_from(self, least):
        scores, size = self.ordered, self.design.size
        both_orders = int((size - np.searchsorted(scores, least - scores[::-1])).sum())
        return Fraction(both_orders - int(np.count_nonzero(scores + scores >= least)), size * (size - 1))

    def at_least(self, least):
        return self._pairs_from(least) if self.design.x_is_tiny else 1 - self._pairs_from(self.total - least + 1)


def law(name, design, **options):
    statistic = (vars(lopsided_gaps) | vars(lopsided_scores))[name.replace("-", "_")](design, **options)
    pairs = isinstance(statistic, Scores) and not design.ties and design.few == 2
    return (PairLaw if pairs else Law)(design, statistic)
