"""The Mann-Whitney test, with the Hodges-Lehmann estimate of the shift."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from ..asymptotics.classical import Normal
from ..core import critical
from ..core.law import Law
from ..core.result import TestResult
from ..core.rules import combined
from ..core.tails import Tails
from ..designs.independent import IndependentSamples
from ..designs.pooling import Paths
from ..engines.differences import Differences
from ..inputs.decimals import NO_DISTANCES, has_distances
from ..kernels import subsets
from ..kernels.jit import Array
from ..laws.linear import LinearLaw
from ..runtime import checks, threads
from ..terms.scores import Scores, of_integers
from .linear import Linear

_MOST_IN_A_ROW = 110
"""Beyond this many observations a row of a batch is worth choosing an engine for."""


@dataclass(frozen=True)
class ShiftInterval:
    """A closed confidence interval for the shift of x from y. It unpacks as ``(low, high)``.

    Attributes
    ----------
    estimate
        The Hodges-Lehmann estimate: the median of the differences x_i - y_j.
    level
        The attained level, at least the one asked for. It is the exact coverage for continuous populations and
        a lower bound on the coverage for any others.
    """

    low: float
    high: float
    estimate: float
    level: float

    def __iter__(self) -> Iterator[float]:
        return iter((self.low, self.high))


class MannWhitneyResult(TestResult):
    """A `TestResult` with an estimate and a confidence interval for the shift."""

    _extras = ("shift",)

    @cached_property
    def _differences(self) -> Differences:
        return Differences(*self._evidence.observed.samples)

    @cached_property
    def shift(self) -> float | None:
        """The Hodges-Lehmann estimate of how far x lies above y: the median of the differences x_i - y_j.

        It is in seconds for dates and durations, and None for ordered categories, which have no differences.
        """
        return self._differences.median() if has_distances(self._evidence.observed.samples[0]) else None

    def confidence_interval(self, level: float = 0.95) -> ShiftInterval:
        """The exact interval for the shift, one-sided if the test is. An end is infinite if no finite one will do."""
        if self.shift is None:
            raise ValueError(f"there is no shift to estimate: {NO_DISTANCES}")
        sides = 2 if self.alternative == "two-sided" else 1
        tail, pairs = (1 - checks.level(level, "level")) / sides, math.prod(self.sizes)
        law = self._evidence.procedure.untied_law(self.sizes)
        tails, normal = Tails(law, "lower"), Normal(pairs / 2, math.sqrt(pairs * (sum(self.sizes) + 1) / 12))
        _, u = critical.edge(tails, Tails.at_most, tail, False, critical.hint_from(normal, tail, False))
        rank, missed = (0, 0) if u is None else (int(u) + 1, tails.at_most(u))
        return ShiftInterval(
            -math.inf if self.alternative == "less" else self._differences[rank],
            math.inf if self.alternative == "greater" else self._differences[pairs + 1 - rank],
            self.shift,
            max(float(1 - sides * missed), float(level)),
        )

    def _details(self) -> list[str]:
        if self.shift is None:
            return []
        return [f"Hodges-Lehmann shift of x from y = {self.shift:.6g} {self._differences.unit or ''}".rstrip()]


@dataclass(frozen=True, kw_only=True)
class MannWhitney(Linear):
    """The Mann-Whitney (Wilcoxon rank-sum) statistic U: the pairs with x above y, a tie counting half.

    The result has `shift` and `confidence_interval(level)`.

    Parameters
    ----------
    alternative
        For a location test such as this, ``"greater"`` means that x tends to be larger; for a scale test, that x
        is more spread out.
    ties
        ``"average"`` gives a tie group the mean of its ranks' scores; ``"midrank"``, the score of its mid-rank.
        For this test the two are the same.
    two_sided
        ``"distance"`` counts the values at least as far from the null mean, as StatXact and coin do; ``"double"``
        takes twice the smaller tail, capped at 1, as SciPy does.

    Examples
    --------
    >>> import exactdist as ed
    >>> result = ed.MannWhitney(alternative="greater").test([3, 3, 5, 8, 9, 9], [1, 2, 3, 3, 4, 5, 5, 6])
    >>> result.statistic, result.pvalue == 199 / 3003, result.shift
    (36.0, True, 3.0)
    """

    _name = "Mann-Whitney"
    _result: ClassVar[type[MannWhitneyResult]] = MannWhitneyResult

    def _score(self, ranks: Array, size: int) -> Array:
        return ranks

    def _law(self, design: IndependentSamples) -> Law:
        m = design.sizes[0]
        scores = of_integers(design.doubled_ranks, 2) if design.tied else Scores(design.edges[:-1], 1, 1, 1)
        return LinearLaw(design, scores, shift=m * (m + 1) // 2)

    def _rows(self, rows: Paths) -> tuple[Array, Array] | None:
        (m, n), rule = rows.sizes, self._rule()
        if m + n > _MOST_IN_A_ROW:
            return None
        found = threads.call(subsets.rank_sum_rows, rows.labels, rows.edges, rows.groups, m, rule == "distance")
        doubled, below, above = found.T
        return (doubled - m * (m + 1)) / 2, combined(rule, below, above)
