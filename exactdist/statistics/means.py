"""Permutation tests of the difference in means, in exact decimal arithmetic."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ..core.effects import EffectSize
from ..core.law import Law
from ..designs.base import Observed
from ..designs.families import Family
from ..designs.measured import MeasuredSamples, Measurements
from ..designs.pairs import MeasuredPairs
from ..designs.signs import Measures, SignFlips
from ..kernels.jit import Array
from ..laws.linear import linear_law
from ..laws.signs import SignLaw
from ..terms.scores import dot, of_integers
from .paired import Paired
from .sided import TwoTailed

_RANGE = 10**70
"""Within this factor of 1, the fourth powers of the values and of their integers stay within the range of a float."""
_MEASUREMENTS = Measurements()


def _check_range(measures: Measures) -> None:
    largest = int(abs(measures.integers).max(initial=0))
    if largest and not 1 < largest * measures.unit * _RANGE < _RANGE**2:
        raise ValueError("the largest of the values must lie between 1e-70 and 1e70 in size; rescale them")
    if largest > _RANGE:
        raise ValueError("the values need over 70 digits on one scale; round them with decimals, or use a rank test")


def _mean_and_squares(integers: Array, counts: Array) -> tuple[Fraction, Fraction]:
    """The mean of integers that each occur so many times, and the sum of their squared distances from it."""
    values = integers.astype(object)
    count, total = int(counts.sum()), int(values @ counts.astype(object))
    return Fraction(total, count), int(values**2 @ counts.astype(object)) - Fraction(total**2, count)


def _standardized(name: str, difference: Fraction, squares: Fraction, degrees: int) -> EffectSize | None:
    """A difference over the standard deviation, if that is not 0."""
    if not squares:
        return None
    return EffectSize(name, math.copysign(math.sqrt(difference**2 * degrees / squares), difference))


@dataclass(frozen=True, kw_only=True)
class MeanDifference(TwoTailed):
    """Fisher and Pitman's test: mean(x) - mean(y), over every split of the pooled values.

    Its law depends on the values, so it has no tables, and its null distribution is the result's `null`. A float stands
    for its shortest decimal. The options are `alternative` and `two_sided`, as for `MannWhitney`.

    Examples
    --------
    >>> import exactdist as ed
    >>> tuple(ed.MeanDifference(alternative="greater").test([5.5, 7.0, 8.5], [1.0, 2.0, 3.0]))
    (5.0, 0.05)
    """

    _name = "Mean difference"
    _symbol = "mean difference"
    _purpose = "a difference in means, in place of the t test"

    def _family(self) -> Family:
        return _MEASUREMENTS

    def _law(self, design: MeasuredSamples) -> Law:
        _check_range(design.measures)
        (m, n), size, unit = design.sizes, design.size, design.measures.unit
        # For values v that add up to T, the difference in means is the sum over x of (N v - T)/(m n).
        values = of_integers(design.measures.integers)
        worth = values.unit * unit.numerator
        origin = -worth * dot(values.integers, design.ties)
        scores = values._replace(origin=origin, unit=worth * size, denominator=m * n * unit.denominator)
        return linear_law(design, scores, of_data=True)

    def _effect(self, law: Law, observed: Observed, value: float) -> EffectSize | None:
        design = observed.design
        in_y = np.add.reduceat(observed.outcome.astype(np.int64), design.edges[:-1])
        x_mean, x_squares = _mean_and_squares(design.measures.integers, design.ties - in_y)
        y_mean, y_squares = _mean_and_squares(design.measures.integers, in_y)
        return _standardized("Cohen's d", x_mean - y_mean, x_squares + y_squares, design.size - 2)

    def _notes(self, law: Law, observed: Observed | None) -> tuple[str, ...]:
        return ("all the values are equal, so p = 1",) if law.low == law.high else ()


@dataclass(frozen=True, kw_only=True)
class PairedMeanDifference(Paired):
    """Fisher's test for pairs: the mean of the differences, over every choice of their signs.

    Its law depends on the values, so it has no tables, and its null distribution is the result's `null`. The options
    are `alternative`, `two_sided` and `mu`, as for `SignedRank`.

    Examples
    --------
    >>> import exactdist as ed
    >>> tuple(ed.PairedMeanDifference().test([6.4, 8.5, 4.3, 7.8], [6.3, 8.4, 4.5, 7.0]))
    (0.2, 0.625)
    """

    _name = "Paired mean difference"
    _symbol = "mean difference"
    _purpose = "a mean difference within pairs, in place of the paired t test"
    _pairs = MeasuredPairs

    def _law(self, design: SignFlips) -> Law:
        assert design.measures is not None
        _check_range(design.measures)
        integers, unit = design.measures
        return SignLaw(design, integers, unit.numerator, unit.denominator * design.size, signed=True)

    def _effect(self, law: Law, observed: Observed, value: float) -> EffectSize | None:
        design = observed.design
        sizes, positive = design.measures.integers, np.diff(np.append(0, observed.outcome.cumsum())[design.edges])
        counts = np.concatenate([positive, design.ties - positive, [design.zeros]])
        mean, squares = _mean_and_squares(np.concatenate([sizes, -sizes, [0]]), counts)
        return _standardized("Cohen's d of the differences", mean, squares, design.size - 1)

    def _on_zeros(self) -> str:
        return "and counted in the mean"
