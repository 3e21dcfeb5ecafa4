"""Quadratic forms of the samples' score sums."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..core.atoms import Atoms
from ..core.law import Law
from ..core.points import Key, Tail, certain
from ..designs.independent import IndependentSamples
from ..engines import cells, grid, mirror, states
from ..engines.cells import CellsEngine, Question
from ..engines.lattice import Lattice
from ..engines.path_sums import PathSum, Span, Threshold
from ..engines.squared import SquaredSum
from ..kernels import paths
from ..kernels.forms import Form, form_values
from ..kernels.jit import Array
from ..runtime.accuracy import ROUNDING, SLACK_PER_ERROR
from ..runtime.plans import Plan, execute, least_seconds, mapped, staged
from ..runtime.probability import TINY, Probability, wide_total
from ..terms.additive import Counts, pairwise_sum
from ..terms.forms import ScoreForm, Standard
from ..terms.scores import Scores, centred, subset_moments
from .linear import LinearLaw

_FORM_ERROR = 24 * ROUNDING
"""The relative error of `form_value`: a component takes 2 roundings to centre, 4 in its factor and up to 3 to mix,
which squaring doubles; adding and weighting the squares takes 6 more."""
_MOST_STATE_CELLS = 5000
"""The states engine takes a step of Python for each cell."""
_FEW_CELLS = 6
_WIDEST_GRID_SCORE = 1e6


class QuadraticLaw(Law):
    """The law of a `ScoreForm`. By default the weights are 1/n_g.

    Every score then adds k - 1 to the mean, and for two samples its squared standardized sum.
    """

    design: IndependentSamples

    def __init__(
        self,
        design: IndependentSamples,
        scores: Sequence[Scores],
        standards: Sequence[Standard] | None = None,
        weights: Sequence[Fraction] | None = None,
        jointly: bool = False,
    ) -> None:
        self.design, self.exact_keys = design, all(one.rational for one in scores)
        self.exact = ScoreForm(design, scores, standards, weights or [Fraction(1, n) for n in design.sizes], jointly)
        self.form, self.scores, mixing = self.exact.floats, self.exact.columns, self.exact.floats.mixing
        self.separate = np.array_equal(mixing, np.diag(mixing.diagonal()))
        offsets = np.array([float(mean - c) for mean, c in zip(self.exact.means, self.exact.centres, strict=True)])
        self._mixed = mixing @ np.array([centred(column, design)[1] for column in self.scores])
        self._bias = mixing @ offsets
        # By Cauchy-Schwarz, a sample's squared sum is at most its size times the sum of all squares.
        squares = ((self._mixed + self._bias[:, None]) ** 2).sum(axis=0) @ design.ties
        self.low, self.high = 0.0, float(squares * max(self.form.weights * design.sizes)) * (1 + 1e-9)
        self.magnitude = self.textbook_magnitude = 1.0
        if len(design.sizes) > 2:  # The sum over the samples may be rounded to integers: see `_transposed`.
            self.magnitude += len(design.sizes) / 2 / Span(0.0, self.high, True).scale / _FORM_ERROR

    def _score_error(self, value: Any) -> Any:
        """What the scores' own errors can add to a value: (sqrt(value) + e)**2 - value."""
        error = self.exact.score_error
        return error * (2 * abs(value) ** 0.5 + error) if error else 0.0

    def slack(self, value: Any) -> Any:
        return SLACK_PER_ERROR * (_FORM_ERROR * (abs(value) + self.magnitude) + self._score_error(value))

    def resolves(self, value: float) -> bool:
        return self.exact_keys and float(self.exact.unit) > 2 * self.slack(value)

    def keys(self, labels: Array) -> list[Key]:
        return self.exact.keys(self.sums(labels))

    def key_slack(self, value: float) -> Key:
        return Fraction(SLACK_PER_ERROR * self._score_error(value)) / self.exact.unit

    def moments(self) -> tuple[float, float] | None:
        """For two samples: the form is a |Z|^2 + b . Z + c, in x's mixed and centred sums Z."""
        if len(self.design.sizes) > 2:
            return None
        (m, n), (first, second), ties = self.design.sizes, self.form.weights, self.design.ties
        two, three, four, pairs = subset_moments(m, m + n)
        a, b = first + second, 2 * (first * m - second * n) * self._bias @ self._mixed
        lengths, products = (self._mixed**2).sum(axis=0), self._mixed * ties @ self._mixed.T
        trace = products.trace()
        fourth = four * (lengths**2 @ ties) + pairs * (trace**2 + 2 * (products**2).sum())
        variance = a * a * (fourth - (two * trace) ** 2) + two * (b * b @ ties) + 2 * a * three * (lengths * b @ ties)
        mean = a * two * trace + (first * m * m + second * n * n) * self._bias @ self._bias
        return float(mean), max(float(variance), 0.0)

    @property
    def degrees(self) -> int:
        """The degrees of freedom of the chi-squared limit: a score that the ties make constant has none."""
        return self.exact.varying * (len(self.design.sizes) - 1)

    @cached_property
    def _by_position(self) -> Array:
        return np.repeat(self.scores, self.design.ties, axis=1)

    @cached_property
    def _cells(self) -> tuple[Array, Array]:
        """How many observations have each distinct score vector, fewest first, and those vectors."""
        order = np.lexsort(self.scores[::-1])
        vectors = self.scores[:, order]
        firsts = np.flatnonzero(np.append(True, (vectors[:, 1:] != vectors[:, :-1]).any(axis=0)))
        sizes = np.add.reduceat(self.design.ties[order], firsts)
        by_size = np.argsort(sizes, kind="stable")
        return sizes[by_size], np.ascontiguousarray(vectors[:, firsts[by_size]].T)

    @cached_property
    def _twins(self) -> list[list[int]]:
        """Sets of samples that the form cannot tell apart. With two samples the saving is not worth the sorting."""
        alike = defaultdict(list)
        for g, key in enumerate(zip(self.design.sizes, self.exact.weights, strict=True)):
            alike[key].append(g)
        return [group for group in alike.values() if len(group) > 1 and len(self.design.sizes) > 2]

    def sums(self, labels: Array) -> Array:
        """sums[row, g, q] of the integer scores."""
        return paths.score_sums(labels, self._by_position, len(self.design.sizes))

    def components(self, labels: Array) -> Array:
        """For one path, each sample's mixed score sums in units of their null standard deviation."""
        sizes = np.array(self.design.sizes)
        deviations = (self.sums(labels[None])[0] - self.form.whole) - self.form.part
        return self.form.mixing @ deviations.T / np.sqrt(sizes * (1 - sizes / self.design.size))

    def values(self, labels: Array) -> Array:
        return form_values(self.form, self.sums(labels))

    def typical(self) -> float:
        return min(self.degrees + 1.0, self.high / 2)

    # The engines that serve this form, each None or empty if it does not.

    @cached_property
    def _cells_engine(self) -> CellsEngine | None:
        return CellsEngine(self.form, *self._cells, self.design.sizes) if len(self.design.sizes) == 2 else None

    @cached_property
    def _squared(self) -> SquaredSum | None:
        """With two samples and one score, the form is a parabola in a linear statistic."""
        if len(self.design.sizes) > 2 or len(self.scores) > 1 or self.exact.score_error or not self.exact.varying:
            return None
        return SquaredSum(LinearLaw(self.design, Scores(self.scores[0], 0, 1, 1)), self.exact)

    @cached_property
    def _transposed(self) -> PathSum | None:
        """With few cells and many samples, deal the samples to the cells: the form is a sum over the samples."""
        sizes, scores = self._cells
        if len(self.design.sizes) == 2 or not 1 < len(sizes) <= _FEW_CELLS:
            return None
        cost = partial(_sample_term, self.form, scores)
        return PathSum(Lattice(sizes.tolist(), np.array(self.design.sizes)), cost, Span(0.0, self.high, True))

    def _mirror_plans(self, low: float, high: float, rational: bool, margin: float = 0.0) -> list[Plan]:
        if len(self.design.sizes) > 2 or not self.separate or self._bias.any():
            return []
        weights = self.form.mixing.diagonal() ** 2 * self.form.weights.sum()
        return mirror.plans(self._by_position, weights, self.design.sizes[0], low, high, rational, margin)

    def _joint_plans(self, rational: bool, finish: Callable[[Array, Array], object]) -> list[Plan]:
        """Ways to the joint law of the sums, for `finish` to get each sums[g, q] and its probability."""
        if len(self._cells[0]) > _MOST_STATE_CELLS:
            return []
        arguments = self.design.sizes, *self._cells, self._twins, rational
        plans = [Plan("states", *states.cost(*arguments), lambda: finish(*states.joint_sums(*arguments)))]
        if not rational and self.design.log_outcomes < -math.log(TINY) and abs(self.scores).max() < _WIDEST_GRID_SCORE:
            plans += staged("grid", grid.joint_sums(self.design.sizes, self._by_position.T, self._twins, finish))
        return plans

    def _summed(self, chosen: Callable[[Array], tuple[Array, Array]], rational: bool) -> list[Plan]:
        """Ways to the chance of the sums that are `chosen`, which also marks those that it is in doubt about."""

        def total(sums: Array, masses: Array) -> Probability | list[Plan]:
            inside, doubtful = chosen(sums)
            p = masses[inside].sum()
            if not rational and self.underflowed(p):
                return self._summed(chosen, True)
            return p if certain(p, masses[doubtful].sum(), self.design.size) else []

        return self._joint_plans(rational, total)

    def _between(self, low: float, high: float, sums: Array) -> tuple[Array, Array]:
        values = form_values(self.form, sums)
        return (low < values) & (values < high), np.zeros(len(values), bool)

    def plans(self, low: float, high: float) -> list[Plan]:
        plans = [self._cells_engine.plan(Question(low, low, high), cells.counted)] if self._cells_engine else []
        plans += self._mirror_plans(low, high, False) + self._summed(partial(self._between, low, high), False)
        plans += self._squared.plans(low, high, False) if self._squared else []
        return plans + (self._transposed.plans(low, high) if self._transposed else [])

    def rational_plans(self, low: float, high: float) -> list[Plan]:
        plans = self._mirror_plans(low, high, True) + self._summed(partial(self._between, low, high), True)
        plans += self._squared.plans(low, high, True) if self._squared else []
        return plans + (self._transposed.rational_plans(low, high) if self._transposed else [])

    def tail_plans(self, tail: Tail) -> list[Plan]:
        """Floats place every outcome but those within the slack of the point, which are placed by their keys."""
        assert tail.upper, "large values of a form are the extreme ones"
        value, slack = tail.point.value, self.slack(tail.point.value)

        def by_key(sums: Array) -> tuple[Array, Array]:
            values = form_values(self.form, sums)
            inside, doubtful, near = values > value + slack, np.zeros(len(values), bool), abs(values - value) <= slack
            inside[near], doubtful[near] = tail.sort(self.exact.keys(sums[near]))
            return inside, doubtful

        def from_tables(tables: cells.Tables) -> tuple[Probability, object]:
            inside, doubtful = tail.sort(self.exact.keys(tables.sums))
            p = wide_total(tables.counted, tables.chances.at(inside))
            return p, p if certain(p, wide_total(tables.chances.at(doubtful)), self.design.size) else []

        rim = tail.rim(value, slack)
        plans = self._summed(by_key, False) + self._mirror_plans(sum(rim) / 2, math.inf, False, slack / 4)
        if self._cells_engine:
            plans.append(self._cells_engine.plan(Question(value - slack, value + slack, math.inf), from_tables))
        if self._squared:
            plans += self._squared.tail_plans(tail)
        if self._transposed:
            plans += self._transposed.tail_plans(Threshold(tail, value, slack, self._table_keys))
        return plans

    def _table_keys(self, counts: Array) -> list[Key]:
        """For paths of the transposed lattice, from counts[path, sample, cell]."""
        return self.exact.keys(np.diff(counts, axis=1) @ self._cells[1])

    def lehmann_plans(self, exponents: tuple[float, ...], low: float, high: float) -> list[Plan]:
        """Pack the score sums of all samples but the last into one integer, whose law is that of a path sum."""
        *sizes, _ = self.design.sizes
        ordered = np.sort(self.scores)
        shape = [int(row[-n:].sum()) + 1 for n in sizes for row in ordered]
        if math.prod(shape) > 2**58 or ordered.min() < 0:
            return []
        strides = np.array([math.prod(shape[axis + 1 :]) for axis in range(len(shape))]).reshape(len(sizes), -1)
        packed = strides @ self.scores

        def cost(group: Array, counts: Counts) -> Array:
            return pairwise_sum(
                packed[g, group] * (after - before) for g, (before, after) in enumerate(map(counts, range(len(sizes))))
            )

        def within(keys: Array, masses: Array) -> float:
            sums = np.transpose(np.unravel_index(keys, shape)).reshape(len(keys), len(sizes), -1)
            sums = np.concatenate([sums, (ordered.sum(axis=1) - sums.sum(axis=1))[:, None]], axis=1)
            return float(masses[self._between(low, high, sums)[0]].sum())

        total = PathSum(Lattice(self.design.sizes, self.design.ties, exponents), cost, Span(0, math.prod(shape)))
        return mapped(total.atom_plans(False), lambda law: within(*law))

    def atom_plans(self, rational: bool) -> list[Plan]:
        def evaluated(sums: Array, masses: Array) -> tuple[Array, Array]:
            return form_values(self.form, sums), masses

        plans = self._joint_plans(rational, evaluated)
        if self._cells_engine and not rational:
            plans.append(self._cells_engine.whole_plan(evaluated))
        if self._transposed:
            plans += self._transposed.atom_plans(rational)
        return plans

    def neighbour(self, cut: float, upward: bool) -> float | None:
        def beside(tables: cells.Tables) -> tuple[Probability, object]:
            return wide_total(tables.counted), tables.above if upward else tables.below

        engine, searching = self._cells_engine, 50 * least_seconds(self.plans(cut, math.inf))
        lazy = [engine.plan(Question(cut, cut, math.inf, nearest=True), beside)] if engine else []
        patience = min(least_seconds(lazy), searching)
        if least_seconds(self.atom_plans(False), patience) < patience:
            return Atoms(self, *execute(self.atom_plans(False))).neighbour(cut, upward)
        if not lazy or least_seconds(lazy) > searching:
            return super().neighbour(cut, upward)
        value = execute(lazy)
        return None if math.isinf(value) else value


def _sample_term(form: Form, scores: Array, g: Array, counts: Counts) -> Array:
    """A sample's term of the form, from how many of each cell have been dealt before and after it."""
    sums = sum(
        np.outer(after - before, row)
        for row, (before, after) in zip(scores, map(counts, range(len(scores))), strict=True)
    )
    return form.weights[g] * (((sums - form.whole[g] - form.part[g]) @ form.mixing.T) ** 2).sum(axis=1)
