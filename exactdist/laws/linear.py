"""Linear rank statistics: the sum of x's scores."""

import math
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..core.points import Key, Tail
from ..designs.independent import IndependentSamples
from ..engines import gaussian, inversion
from ..engines.lattice import Lattice
from ..engines.path_sums import PathSum, Span
from ..kernels import paths, subsets
from ..kernels.jit import Array
from ..runtime import threads
from ..runtime.plans import Plan, mapped, staged
from ..terms.additive import Counts
from ..terms.scores import ROOM, Scores
from .score_sums import LongSumLaw, ScoreSumLaw

_LOG_COUNT_RANGE = 690
"""Up to this logarithm of the number of subsets, their counts fit in a float."""
_NOT_WORTH_PLANNING = 3e-3
"""An engine this quick is taken without pricing those that have more to set up."""


def linear_law(design: IndependentSamples, scores: Scores, factor: float = 1.0) -> ScoreSumLaw:
    """The law of factor times the sum of x's scores."""
    if scores.error or 2 * design.size * scores.largest >= ROOM:
        return LongSumLaw(design, scores, factor)
    return LinearLaw(design, scores, factor)


class LinearLaw(ScoreSumLaw):
    """For exact scores whose sums fit in an int64: by whichever of five engines is quickest.

    The engines see the *total*: the sum of the integer scores of the smaller sample. `shift` is subtracted from
    the sum of x's scores.
    """

    def __init__(self, design: IndependentSamples, scores: Scores, factor: float = 1.0, shift: int = 0) -> None:
        self.by_position = scores.integers.repeat(design.ties) if design.tied else scores.integers
        self.ordered = self.by_position.copy()
        self.ordered.sort()
        self.running, mirrored, self.consecutive = subsets.describe(self.ordered)
        everyone, smaller = self.running.item(-1), min(design.sizes)
        span = self.running.item(smaller), everyone - self.running.item(-1 - smaller)
        super().__init__(design, scores, factor, shift, everyone, span, self.ordered.item(-1), mirrored)

    def _value(self, total: Any) -> Any:
        return self.factor * ((self.base + self.stride * total) / float(self.divisor))

    def _totals(self, low: float, high: float) -> tuple[int, int]:
        """The first and the last total whose value lies between the cuts."""
        times = self.divisor / self.factor
        first = math.floor(max(low, self.low - self.magnitude) * times) + 1 - self.base
        last = math.ceil(min(high, self.high + self.magnitude) * times) - 1 - self.base
        if self.stride < 0:
            first, last = last, first
        return max(-(-first // self.stride), self.span[0]), min(last // self.stride, self.span[1])

    def values(self, labels: Array) -> Array:
        return self._value(paths.sample_sums(labels, self.by_position[None], self.smaller)[:, 0])

    def value(self, labels: Array) -> float:
        return self._value(paths.score_sum(labels, self.by_position, self.smaller))

    def keys(self, labels: Array) -> list[Key]:
        return (self.sign * paths.sample_sums(labels, self.by_position[None], self.smaller)[:, 0]).tolist()

    @cached_property
    def _distinct(self) -> tuple[Array, Array]:
        starts = np.flatnonzero(np.diff(self.ordered, prepend=-1))
        return self.ordered[starts], np.diff(starts, append=self.design.size)

    @cached_property
    def _path_sum(self) -> PathSum:
        scores, ties = self._distinct
        order = self.dealing_order(scores)
        lattice = Lattice(self.larger_first, ties[order])
        return PathSum(lattice, partial(_chosen_scores, scores[order]), Span(*self.span))

    def plans(self, low: float, high: float) -> list[Plan]:
        return self.total_plans(*self._totals(low, high))

    def rational_plans(self, low: float, high: float) -> list[Plan]:
        return self.rational_total_plans(*self._totals(low, high))

    def tail_plans(self, tail: Tail) -> list[Plan]:
        assert tail.point.key is not None
        at = Fraction(self.sign * tail.point.key)
        if tail.upper == (self.sign > 0):
            return self.total_plans(max(math.ceil(at) if tail.inclusive else at // 1 + 1, self.span[0]), self.span[1])
        return self.total_plans(self.span[0], min(at // 1 if tail.inclusive else math.ceil(at) - 1, self.span[1]))

    def total_plans(self, first: int, last: int) -> list[Plan]:
        """Ways to P(first <= total <= last), for ends within the span."""
        if first > last or (first, last) == self.span:
            return [Plan("no engine", 0.0, 0.0, lambda: int(first <= last))]
        plans = []
        if self.step and self.design.log_outcomes < _LOG_COUNT_RANGE:
            is_tail = first == self.span[0] or last == self.span[1]
            plans.append(self._subset_tail(first, last) if is_tail else self._subset_law(first, last))
            if plans[0].seconds < _NOT_WORTH_PLANNING / 50:
                return plans
        plans += self._gaussian(first, last, rational=False)
        if min([plan.seconds for plan in plans], default=math.inf) < _NOT_WORTH_PLANNING:
            return plans
        by_inversion = staged("inversion", inversion.probability(*self._distinct, self.m, first, last, self.span))
        return plans + by_inversion + self._path_sum.plans(first, last)

    def rational_total_plans(self, first: int, last: int) -> list[Plan]:
        """Ways to the same probability as a Fraction."""
        if first > last:
            return [Plan("no engine", 0.0, 0.0, lambda: Fraction(0))]
        return self._gaussian(first, last, rational=True) or self._path_sum.rational_plans(first, last)

    def _gaussian(self, first: int, last: int, rational: bool) -> list[Plan]:
        if not self.consecutive:
            return []
        least = self.span[0]
        return [gaussian.probability(self.m, self.design.size - self.m, first - least, last - least, rational)]

    def _subset_tail(self, first: int, last: int) -> Plan:
        """The subsets engine, for an interval that reaches one end."""
        task = partial(threads.call, subsets.tails, self.ordered, self.m, last, first)
        return Plan(
            "subsets", *subsets.cost(self.running, self.m, self.design.size // 2), lambda: task()[last == self.span[1]]
        )

    def _subset_law(self, first: int | None = None, last: int = 0) -> Plan:
        """The subsets engine, for the whole law or the mass of first..last."""

        def run() -> object:
            counts, starts, _ = threads.call(subsets.count, self.ordered, self.m, self.m)
            masses = counts[starts[self.m] :] / float(self.design.outcomes())
            if first is not None:
                return float(masses[first - self.span[0] : last - self.span[0] + 1].sum())
            totals = np.flatnonzero(masses)
            return self._value(totals + self.span[0]), masses[totals]

        return Plan("subsets", *subsets.cost(self.running, self.m, self.design.size), run)

    def lehmann_plans(self, exponents: tuple[float, ...], low: float, high: float) -> list[Plan]:
        cost, ordered = partial(_chosen_scores, self.by_position), exponents if self.smaller else exponents[::-1]
        path_sum = PathSum(Lattice(self.larger_first, self.design.ties, ordered), cost, Span(*self.span))
        return path_sum.plans(*self._totals(low, high))

    def atom_plans(self, rational: bool) -> list[Plan]:
        plans = mapped(self._path_sum.atom_plans(rational), lambda law: (self._value(law[0]), law[1]))
        if self.consecutive:
            plans.append(
                gaussian.masses(self.m, self.design.size - self.m, rational, lambda u: self._value(u + self.span[0]))
            )
        if self.step and not rational and self.design.log_outcomes < _LOG_COUNT_RANGE:
            plans.append(self._subset_law())
        return plans

    def neighbour(self, cut: float, upward: bool) -> float | None:
        if not self.consecutive:
            return super().neighbour(cut, upward)
        first, last = self._totals(cut, math.inf) if upward else self._totals(-math.inf, cut)
        return self._value(first if upward == (self.stride > 0) else last) if first <= last else None


def _chosen_scores(scores: Array, group: Array, counts: Counts) -> Array:
    before, after = counts(1)
    return scores[group] * (after - before)
