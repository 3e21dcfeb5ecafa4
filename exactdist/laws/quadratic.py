"""Quadratic forms of the samples' score sums."""

import math
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np

from ..core.atoms import Atoms
from ..core.budget import Plan, execute, least_seconds
from ..core.design import Design
from ..core.law import Law
from ..core.probability import TINY, Probability
from ..kernels import paths
from ..kernels.cells import form_values
from ..kernels.jit import Array
from . import cells, states
from .scores import Scores, centred

_MOST_CELLS = 5000


class QuadraticLaw(Law):
    """The sum over samples g of weights[g] |mixing @ (S_g - n_g centres)|^2, for integer score sums S_g.

    By default the centres are the mean scores, each score is standardized given the ties, and the weights
    are 1/n_g. Every score then adds k - 1 to the mean, and for two samples its squared standardized sum.
    """

    def __init__(
        self,
        design: Design,
        scores: Sequence[Scores],
        mixing: Array | None = None,
        centres: Sequence[Fraction] | None = None,
        weights: Sequence[float] | None = None,
    ) -> None:
        self.design = design
        self.scores = np.array([one.integers for one in scores])
        means, deviations = zip(*(centred(one, design) for one in scores), strict=True)
        ties = design.ties
        self.covariance = np.array([[(a * b * ties).sum() for a in deviations] for b in deviations]) / (design.size - 1)
        if mixing is None:
            mixing = np.diag([1 / math.sqrt(v) if v else 0.0 for v in self.covariance.diagonal()])
        exact = [[n * centre for centre in centres or means] for n in design.sizes]
        whole = np.array([[round(c) for c in row] for row in exact], np.int64)
        part = np.array([[float(c - round(c)) for c in row] for row in exact])
        self.form = whole, part, mixing, np.array(weights or [1 / n for n in design.sizes])
        self.low, self.magnitude = 0.0, 1.0
        # By Cauchy-Schwarz, a sample's squared sum is at most its size times the sum of all squares.
        offsets = np.array([float(mean - c) for mean, c in zip(means, centres or means, strict=True)])
        squares = ((mixing @ (np.array(deviations) + offsets[:, None])) ** 2).sum(axis=0) @ ties
        self.high = float(squares * max(self.form[3] * design.sizes)) * (1 + 1e-9)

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

    def plans(self, low: float, high: float) -> list[Plan]:
        return self._cells_plans(low, high) + self._by_atoms(low, high, rational=False)

    def rational_plans(self, low: float, high: float) -> list[Plan]:
        return self._by_atoms(low, high, rational=True)

    def _by_atoms(self, low: float, high: float, rational: bool) -> list[Plan]:
        def from_plan(whole: Plan) -> Plan:
            def run() -> Probability | list[Plan]:
                values, masses = whole.run()
                p = masses[(low < values) & (values < high)].sum()
                lost = not rational and p < TINY and self.log_outcomes() > -math.log(TINY)
                return self.rational_plans(low, high) if lost else p

            return whole._replace(run=run)

        return [from_plan(plan) for plan in self.atom_plans(rational)]

    def atom_plans(self, rational: bool) -> list[Plan]:
        arguments = self.design.sizes, *self._cells, self._twins, rational

        def run() -> tuple[Array, Array]:
            sums, masses = states.joint_sums(*arguments)
            return form_values(self.form, sums), masses

        return [Plan("states", *states.cost(*arguments), run)]

    def neighbour(self, cut: float, upward: bool) -> float | None:
        lazy, whole = self._cells_plans(cut, math.inf, nearest=True), self.atom_plans(False)
        if least_seconds(whole) < least_seconds(lazy):
            return Atoms(self, *execute(whole)).neighbour(cut, upward)
        if not lazy:
            return super().neighbour(cut, upward)
        found = execute(lazy)
        value = found.above if upward else found.below
        return None if math.isinf(value) else value
