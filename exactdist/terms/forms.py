"""A quadratic form of score sums, both in exact integers and as the floats that the engines use."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core.points import Key
from ..designs.independent import IndependentSamples
from ..kernels.forms import Form
from ..kernels.jit import Array
from .scores import Scores, centred, dot, limbs, of_integers, sum_error, widened


class Standard(NamedTuple):
    """What standardizes a score's integers: their centre, a factor, and the exact square of that factor."""

    centre: Fraction
    factor: float
    precision: Fraction


def _covariance(left: Array, right: Array, design: IndependentSamples) -> Fraction:
    """Of two non-negative scores over the observations, with divisor N - 1."""
    size, bound = design.size, (int(left.max()) + 1) * (int(right.max()) + 1) * design.size
    weighted, right = widened(left, bound) * design.ties, widened(right, bound)
    return Fraction(size * int(weighted @ right) - int(weighted.sum()) * int(right @ design.ties), size * (size - 1))


def _own_standard(integers: Array, design: IndependentSamples) -> Standard:
    """By the score's own mean and variance given the ties. A constant score gets no weight."""
    mean, deviations = centred(integers, design)
    if not integers.any():
        return Standard(mean, 0.0, Fraction(0))
    variance = float((deviations * deviations * design.ties).sum()) / (design.size - 1)
    return Standard(mean, variance**-0.5, 1 / _covariance(integers, integers, design))


def _least_correlated(first: Array, second: Array, design: IndependentSamples) -> list[Array]:
    """Two integer scores that span the same sums, with a correlation of at most a half: Lagrange's reduction.

    Taking one out of the other then cancels at most a bit. If they were proportional, the second comes out as 0.
    """
    while True:
        if _covariance(first, first, design) > _covariance(second, second, design) > 0 or not first.any():
            first, second = second, first
        if not second.any():
            return [first, second]
        times = round(_covariance(first, second, design) / _covariance(first, first, design))
        if not times:
            return [first, second]
        second = of_integers(second - times * widened(first, 2 * abs(times) * int(first.max()))).integers


class ScoreForm:
    """The sum over samples g of weights[g] times the sum of their squared standardized components.

    A component is a score's sum less n_g times its centre. Scores are standardized by their own means and variances
    unless `standards` are given; `jointly`, the second of two is also made uncorrelated with the first.

    The engines sum the `columns`: the scores, with any that is too long for an int64 in several limbs.
    """

    def __init__(
        self,
        design: IndependentSamples,
        scores: Sequence[Scores],
        standards: Sequence[Standard] | None,
        weights: Sequence[Fraction],
        jointly: bool,
    ) -> None:
        self.design, self.weights = design, weights
        integers = [one.integers for one in scores]
        if jointly:
            integers = _least_correlated(integers[0], integers[1], design)
        standards = list(standards or [_own_standard(one, design) for one in integers])
        # Component p is the sum over the scores q of shear[p][q] times their centred sums.
        shear = np.identity(len(integers), dtype=object)
        if jointly and standards[1].precision:
            slope = _covariance(integers[0], integers[1], design) * standards[0].precision
            precision = 1 / (1 / standards[1].precision - slope**2 / standards[0].precision)
            shear[1, 0], standards[1] = -slope, Standard(standards[1].centre, math.sqrt(precision), precision)
        self.precisions = [standard.precision for standard in standards]
        self.varying = sum(bool(one.any() and p) for one, p in zip(integers, self.precisions, strict=True))

        pieces = [
            (q, limb)
            for q, one in enumerate(integers)
            for limb in limbs(one, design.size, abs(round(standards[q].centre)))
        ]
        self.columns = np.array([limb.digits for _, limb in pieces])
        self.rows = np.array([[shear[p, q] * 2**limb.shift for q, limb in pieces] for p in range(len(shear))], object)
        self.means = [Fraction(dot(column, design.ties), design.size) for column in self.columns]
        self.centres = list(self.means)
        for q, standard in enumerate(standards):  # A score's highest limb takes what its centre differs from its mean.
            own = [c for c, (owner, _) in enumerate(pieces) if owner == q]
            mean = sum(self.means[c] * 2 ** pieces[c][1].shift for c in own)
            self.centres[own[0]] += (standard.centre - mean) / 2 ** pieces[own[0]][1].shift

        exact = [[n * centre for centre in self.centres] for n in design.sizes]
        self.floats = Form(
            whole=np.array([[round(c) for c in row] for row in exact], np.int64),
            part=np.array([[float(c - round(c)) for c in row] for row in exact]),
            mixing=self.rows.astype(float) * [[standard.factor] for standard in standards],
            weights=np.array(weights, float),
        )
        self.score_error = self._score_error(scores, standards)

    def _score_error(self, scores: Sequence[Scores], standards: Sequence[Standard]) -> float:
        """A bound on what the scores' own errors add to the square root of the form."""
        if not any(one.error for one in scores):
            return 0.0
        design, most = self.design, self.design.size - max(self.design.sizes)
        squares = sum(
            (sum_error(one, design.ties, most) / one.spacing * standard.factor) ** 2
            for one, standard in zip(scores, standards, strict=True)
        )
        return math.sqrt(squares * sum(self.weights))

    @cached_property
    def _in_integers(self) -> tuple[Array, Array, Array, Fraction]:
        """Integers A, B and E, and a unit: the form is unit times the sum of E[g, p] (A[p] @ S_g - B[g, p])**2."""
        offsets = self.rows @ np.array(self.centres, object)
        slopes, shifts, precisions = [], [], []
        for row, offset, precision in zip(self.rows, offsets, self.precisions, strict=True):
            by_sample = [n * offset for n in self.design.sizes]
            multiple = math.lcm(*(number.denominator for number in (*row, *by_sample)))
            slopes.append([int(multiple * number) for number in row])
            shifts.append([int(multiple * number) for number in by_sample])
            precisions.append(precision / multiple**2)
        (weights, weight_unit), (factors, factor_unit) = _whole(self.weights), _whole(precisions)
        return (
            np.array(slopes, object),
            np.array(shifts, object).T,
            np.outer(weights, factors),
            weight_unit * factor_unit,
        )

    @property
    def unit(self) -> Fraction:
        """Every value is its key times this."""
        return self._in_integers[3]

    def keys(self, sums: Array) -> list[Key]:
        """The exact key of each sums[row, g, column]."""
        slopes, shifts, factors, _ = self._in_integers
        return (factors * (sums.astype(object) @ slopes.T - shifts) ** 2).sum(axis=(1, 2)).tolist()


def _whole(numbers: Sequence[Fraction]) -> tuple[Array, Fraction]:
    """Rational numbers as whole multiples of the largest unit that allows it."""
    multiple = math.lcm(*(number.denominator for number in numbers))
    whole = [int(number * multiple) for number in numbers]
    common = math.gcd(*whole) or 1
    return np.array([one // common for one in whole], object), Fraction(common, multiple)
