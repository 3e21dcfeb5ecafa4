"""Quadratic forms of the samples' score sums."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property, partial

import numpy as np

from ..core.atoms import Atoms
from ..core.budget import Plan, execute, least_seconds, staged
from ..core.design import Design
from ..core.law import Law
from ..core.probability import TINY, Probability
from ..kernels import paths
from ..kernels.cells import Form, form_values
from ..kernels.jit import Array
from . import cells, grid, mirror, states
from .scores import Scores, centred, subset_moments
from .sums import PathSum
from .windows import rounding_magnitude

_MOST_CELLS = 5000
_FEW_CELLS = 6


class QuadraticLaw(Law):
    """The sum over samples g of weights[g] |mixing @ (S_g - n_g centres)|^2, for integer score sums S_g.

    `mix` gives the mixing matrix from the scores' covariance. By default the centres are the mean scores, each
    score is standardized given the ties, and the weights are 1/n_g. Every score then adds k - 1 to the mean, and
    for two samples its squared standardized sum.
    """

    def __init__(
        self,
        design: Design,
        scores: Sequence[Scores],
        mix: Callable[[Array], Array] | None = None,
        centres: Sequence[Fraction] | None = None,
        weights: Sequence[float] | None = None,
    ) -> None:
        self.design = design
        self.scores = np.array([one.integers for one in scores])
        means, deviations = zip(*(centred(one, design) for one in scores), strict=True)
        ties = design.ties
        self.covariance = np.array([[(a * b * ties).sum() for a in deviations] for b in deviations]) / (design.size - 1)
        mixing = mix(self.covariance) if mix else np.diag([v**-0.5 if v else 0.0 for v in self.covariance.diagonal()])
        exact = [[n * centre for centre in centres or means] for n in design.sizes]
        whole = np.array([[round(c) for c in row] for row in exact], np.int64)
        part = np.array([[float(c - round(c)) for c in row] for row in exact])
        self.form = whole, part, mixing, np.array(weights or [1 / n for n in design.sizes])
        self.separate = not (mixing - np.diag(mixing.diagonal())).any()
        # Where scores are mixed, their sums can cancel by as much as the mixing magnifies them.
        magnified = float((mixing**2 @ self.covariance.diagonal()).max())
        self.low, self.magnitude = 0.0, 1.0 if self.separate else magnified * min(design.size, 100)
        # By Cauchy-Schwarz, a sample's squared sum is at most its size times the sum of all squares.
        offsets = np.array([float(mean - c) for mean, c in zip(means, centres or means, strict=True)])
        self._mixed, self._bias = mixing @ np.array(deviations), mixing @ offsets
        squares = ((self._mixed + self._bias[:, None]) ** 2).sum(axis=0) @ ties
        self.high = float(squares * max(self.form[3] * design.sizes)) * (1 + 1e-9)
        if len(design.sizes) > 2:
            self.magnitude += rounding_magnitude(len(design.sizes), self.high)

    def moments(self) -> tuple[float, float] | None:
        """For two samples: the form is a |Z|^2 + b . Z + c, in x's mixed and centred sums Z."""
        if len(self.design.sizes) > 2:
            return None
        (m, n), (first, second), ties = self.design.sizes, self.form[3], self.design.ties
        two, three, four, pairs = subset_moments(m, m + n)
        a, b = first + second, 2 * (first * m - second * n) * self._bias @ self._mixed
        lengths, products = (self._mixed**2).sum(axis=0), self._mixed * ties @ self._mixed.T
        trace = products.trace()
        fourth = four * (lengths**2 @ ties) + pairs * (trace**2 + 2 * (products**2).sum())
        variance = a * a * (fourth - (two * trace) ** 2) + two * (b * b @ ties) + 2 * a * three * (lengths * b @ ties)
        return float(a * two * trace + (first * m * m + second * n * n) * self._bias @ self._bias), max(
            float(variance), 0.0
        )

    @property
    def degrees(self) -> int:
        """The degrees of freedom of the chi-squared limit: a score that the ties make constant has none."""
        varying = np.diagonal(self.form[2] @ self.covariance @ self.form[2].T) > 1e-12
        return int(varying.sum()) * (len(self.design.sizes) - 1)

    @cached_property
    def _by_position(self) -> Array:
        return np.repeat(self.scores, self.design.ties, axis=1)

    @cached_property
    def _cells(self) -> tuple[Array, Array]:
        """The distinct score vectors and how many observations have each, fewest first."""
        changes = np.flatnonzero(np.append(True, (self.scores[:, 1:] != self.scores[:, :-1]).any(axis=0)))
        vectors, where = np.unique(self.scores[:, changes].T, axis=0, return_inverse=True)
        sizes = np.bincount(where.ravel(), np.add.reduceat(self.design.ties, changes)).astype(np.int64)
        order = np.argsort(sizes, kind="stable")
        return sizes[order], np.ascontiguousarray(vectors[order])

    @cached_property
    def _twins(self) -> list[list[int]]:
        """Sets of samples that the form cannot tell apart. With two samples the saving is not worth the sorting."""
        alike = defaultdict(list)
        for g, key in enumerate(zip(self.design.sizes, self.form[3].tolist(), strict=True)):
            alike[key].append(g)
        return [group for group in alike.values() if len(group) > 1 and len(self.design.sizes) > 2]

    def sums(self, labels: Array) -> Array:
        """sums[row, g, q] of the integer scores."""
        return paths.score_sums(labels, self._by_position, len(self.design.sizes))

    def components(self, labels: Array) -> Array:
        """For one path, each sample's mixed score sums in units of their null standard deviation."""
        whole, part, mixing, _ = self.form
        sizes = np.array(self.design.sizes)
        return (
            mixing @ ((self.sums(labels[None])[0] - whole) - part).T / np.sqrt(sizes * (1 - sizes / self.design.size))
        )

    def values(self, labels: Array) -> Array:
        return form_values(self.form, self.sums(labels))

    def typical(self) -> float:
        return min(self.degrees + 1.0, self.high / 2)

    def _cells_plans(self, low: float, high: float, nearest: bool = False) -> list[Plan]:
        if len(self.design.sizes) > 2 or len(self._cells[0]) > _MOST_CELLS:
            return []
        return [cells.plan(self.form, *self._cells, self.design.sizes[0], low, high, nearest)]

    def _mirror_plans(self, low: float, high: float, rational: bool) -> list[Plan]:
        if len(self.design.sizes) > 2 or not self.separate or self._bias.any():
            return []
        weights = self.form[2].diagonal() ** 2 * self.form[3].sum()
        return mirror.plans(self._by_position, weights, self.design.sizes[0], low, high, rational)

    @cached_property
    def _transposed(self) -> PathSum | None:
        """With few cells and many samples, deal the samples to the cells: the form is a sum over the samples."""
        sizes, scores = self._cells
        if len(self.design.sizes) == 2 or not 1 < len(sizes) <= _FEW_CELLS:
            return None
        return PathSum(
            sizes.tolist(), np.array(self.design.sizes), partial(_sample_term, self.form, scores), None, self.high
        )

    def plans(self, low: float, high: float) -> list[Plan]:
        plans = self._cells_plans(low, high) + self._mirror_plans(low, high, False) + self._by_atoms(low, high, False)
        return plans + (self._transposed.plans(low, high) if self._transposed else [])

    def rational_plans(self, low: float, high: float) -> list[Plan]:
        plans = self._mirror_plans(low, high, True) + self._by_atoms(low, high, True)
        return plans + (self._transposed.rational_plans(low, high) if self._transposed else [])

    def lehmann_plans(self, exponents: tuple[float, ...], low: float, high: float) -> list[Plan]:
        """Pack the score sums of all samples but the last into one integer, whose law is that of a path sum."""
        *sizes, _ = self.design.sizes
        ordered = np.sort(self.scores)
        shape = [int(row[-n:].sum()) + 1 for n in sizes for row in ordered]
        if math.prod(shape) > 2**58:
            return []
        strides = np.array([math.prod(shape[axis + 1 :]) for axis in range(len(shape))]).reshape(len(sizes), -1)
        packed = strides @ self.scores

        def within(keys: Array, masses: Array) -> float:
            sums = np.transpose(np.unravel_index(keys, shape)).reshape(len(keys), len(sizes), -1)
            values = form_values(
                self.form, np.concatenate([sums, (ordered.sum(axis=1) - sums.sum(axis=1))[:, None]], axis=1)
            )
            return float(masses[(low < values) & (values < high)].sum())

        total = PathSum(
            self.design.sizes,
            self.design.ties,
            lambda b, before, after: ((after - before)[:-1] * packed[:, b]).sum(axis=0),
            exponents,
        )
        return total.atom_plans(False, within)

    def _by_atoms(self, low: float, high: float, rational: bool) -> list[Plan]:
        def within(values: Array, masses: Array) -> Probability | list[Plan]:
            p = masses[(low < values) & (values < high)].sum()
            lost = not rational and self.underflowed(p)
            return self.rational_plans(low, high) if lost else p

        return self._joint_plans(rational, within)

    def _joint_plans(self, rational: bool, finish: Callable[[Array, Array], object]) -> list[Plan]:
        """Ways to the joint law of the sums; `finish` gets the form's values on it and their probabilities."""

        def evaluated(sums: Array, masses: Array) -> object:
            return finish(form_values(self.form, sums), masses)

        if len(self._cells[0]) > _MOST_CELLS:
            return []
        arguments = self.design.sizes, *self._cells, self._twins, rational
        plans = [Plan("states", *states.cost(*arguments), lambda: evaluated(*states.joint_sums(*arguments)))]
        if not rational and self.log_outcomes() < -math.log(TINY) and self.scores.max() < 1e6:
            plans += staged("grid", grid.joint_sums(self.design.sizes, self._by_position.T, self._twins, evaluated))
        return plans

    def atom_plans(self, rational: bool) -> list[Plan]:
        plans = self._joint_plans(rational, lambda values, masses: (values, masses))
        return plans + (
            self._transposed.atom_plans(rational, lambda values, masses: (values, masses)) if self._transposed else []
        )

    def neighbour(self, cut: float, upward: bool) -> float | None:
        lazy = self._cells_plans(cut, math.inf, nearest=True)
        patience = least_seconds(lazy) if lazy else 50 * least_seconds(self.plans(cut, math.inf))
        if least_seconds(self.atom_plans(False), patience) < patience:
            return Atoms(self, *execute(self.atom_plans(False))).neighbour(cut, upward)
        if least_seconds(lazy) > 50 * least_seconds(self.plans(cut, math.inf)) or not lazy:
            return super().neighbour(cut, upward)
        found = execute(lazy)
        value = found.above if upward else found.below
        return None if math.isinf(value) else value


def _sample_term(form: Form, scores: Array, g: Array, before: Array, after: Array) -> Array:
    whole, part, mixing, weights = form
    return weights[g] * ((((after - before).T @ scores - whole[g] - part[g]) @ mixing.T) ** 2).sum(axis=1)
