"""Linear rank statistics: the sum of x's scores, by whichever of four engines is quickest."""

import math
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..core import threads
from ..core.budget import Plan, staged
from ..core.design import Design
from ..core.law import SLACK, Law
from ..kernels import paths, subsets
from ..kernels.jit import Array
from . import gaussian, inversion
from .scores import Scores, centred, subset_moments
from .sums import PathSum

_LOG_COUNT_RANGE = 690
"""Up to this logarithm of the number of subsets, their counts fit in a float."""
_NOT_WORTH_PLANNING = 3e-3
"""An engine this quick is taken without pricing those that have more to set up."""


class LinearLaw(Law):
    """factor (the sum of x's scores - shift).

    The engines see the *key*: the sum of the integer scores of the smaller sample.
    """

    def __init__(self, design: Design, scores: Scores, factor: float = 1.0, shift: int = 0) -> None:
        self.design, self.scores, self.factor = design, scores, factor
        m, n = design.sizes
        self.m = min(m, n)
        self.by_position = scores.integers.repeat(design.ties) if design.tied else scores.integers
        self.ordered = self.by_position.copy()
        self.ordered.sort()
        self.running, mirrored, self.consecutive = subsets.describe(self.ordered)
        self.symmetric = mirrored or m == n
        total, least = self.running.item(-1), self.running.item(self.m)
        self.span = least, total - self.running.item(-1 - self.m)
        # The statistic is factor (base + stride key)/denominator.
        self.base = (
            m * scores.origin - (shift and round(shift * scores.denominator)) + (total * scores.unit if m > n else 0)
        )
        self.stride = -scores.unit if m > n else scores.unit
        self.mean = factor * ((self.base * (m + n) + self.stride * total * self.m) / (m + n) / scores.denominator)
        self.low, self.high = sorted([self._value(least), self._value(self.span[1])])
        self.step = factor * scores.unit / scores.denominator
        self.magnitude = abs(self.mean) + self.step
        if not scores.exact or self.step < 16 * SLACK * (self.magnitude + max(-self.low, self.high)):
            largest = max(-scores.origin, scores.origin + scores.unit * self.ordered.item(-1))
            self.step, self.magnitude = 0.0, self.magnitude + factor * self.m * largest / scores.denominator

    def _value(self, key: Any) -> Any:
        return self.factor * ((self.base + self.stride * key) / self.scores.denominator)

    def _keys(self, low: float, high: float) -> tuple[int, int]:
        """The first and the last key whose value lies between the cuts."""
        times = self.scores.denominator / self.factor
        first = math.floor(max(low, self.low - self.magnitude) * times) + 1 - self.base
        last = math.ceil(min(high, self.high + self.magnitude) * times) - 1 - self.base
        if self.stride < 0:
            first, last = last, first
        return max(-(-first // self.stride), self.span[0]), min(last // self.stride, self.span[1])

    def on_lattice(self, value: float) -> float:
        if not self.step:
            return value
        return self._value(round((value * self.scores.denominator / self.factor - self.base) / self.stride))

    def values(self, labels: Array) -> Array:
        smaller = int(self.stride < 0)
        return self._value(paths.score_sums(labels, self.by_position[None], 2)[:, smaller, 0])

    def value(self, labels: Array) -> float:
        return self._value(paths.score_sum(labels, self.by_position, int(self.stride < 0)))

    def centre(self) -> float:
        return self.mean

    def _power_sum(self, power: int) -> float:
        """Of the scores' deviations from their mean."""
        deviations = centred(self.scores, self.design)[1] * (self.factor * self.scores.spacing)
        return float((deviations**power * self.design.ties).sum())

    def moments(self) -> tuple[float, float]:
        (m, n), size = self.design.sizes, self.design.size
        return self.mean, m * n / (size * (size - 1)) * self._power_sum(2)

    def higher_moments(self) -> tuple[float, float]:
        _, three, four, pairs = subset_moments(self.design.sizes[0], self.design.size)
        third = 0.0 if self.symmetric else three * self._power_sum(3)
        return third, four * self._power_sum(4) + 3 * pairs * self._power_sum(2) ** 2

    @cached_property
    def _distinct(self) -> tuple[Array, Array]:
        starts = np.flatnonzero(np.diff(self.ordered, prepend=-1))
        return self.ordered[starts], np.diff(starts, append=self.design.size)

    @cached_property
    def _path_sum(self) -> PathSum:
        scores, ties = self._distinct
        if not self.step and len(scores) > 12:  # Bring opposite scores together, so that their sums merge early.
            order = np.argsort(-abs(2 * scores - scores[-1]), kind="stable")
            scores, ties = scores[order], ties[order]
        return PathSum((self.design.size - self.m, self.m), ties, partial(_chosen_scores, scores))

    def plans(self, low: float, high: float) -> list[Plan]:
        first, last = self._keys(low, high)
        if first > last or (first, last) == self.span:
            return [Plan("no engine", 0.0, 0.0, lambda: int(first <= last))]
        plans = []
        if self.step and self.log_outcomes() < _LOG_COUNT_RANGE:
            is_tail = first == self.span[0] or last == self.span[1]
            plans.append(self._subset_tail(first, last) if is_tail else self._subset_law(first, last))
            if plans[0].seconds < _NOT_WORTH_PLANNING / 50:
                return plans
        plans += self._gaussian(first, last, rational=False)
        if min([plan.seconds for plan in plans], default=math.inf) < _NOT_WORTH_PLANNING:
            return plans
        by_inversion = staged("inversion", inversion.probability(*self._distinct, self.m, first, last, self.span))
        return plans + by_inversion + self._path_sum.plans(first, last)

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
            masses = counts[starts[self.m] :] / float(self.outcomes())
            if first is not None:
                return float(masses[first - self.span[0] : last - self.span[0] + 1].sum())
            keys = np.flatnonzero(masses)
            return self._value(keys + self.span[0]), masses[keys]

        return Plan("subsets", *subsets.cost(self.running, self.m, self.design.size), run)

    def rational_plans(self, low: float, high: float) -> list[Plan]:
        first, last = self._keys(low, high)
        return (first <= last and self._gaussian(first, last, rational=True)) or self._path_sum.rational_plans(
            first, last
        )

    def lehmann_plans(self, exponents: tuple[float, ...], low: float, high: float) -> list[Plan]:
        cost, smaller_last = (
            partial(_chosen_scores, self.by_position),
            exponents if self.stride < 0 else exponents[::-1],
        )
        return PathSum((self.design.size - self.m, self.m), self.design.ties, cost, smaller_last).plans(
            *self._keys(low, high)
        )

    def atom_plans(self, rational: bool) -> list[Plan]:
        plans = self._path_sum.atom_plans(rational, lambda sums, masses: (self._value(sums), masses))
        if self.consecutive:
            plans.append(
                gaussian.masses(self.m, self.design.size - self.m, rational, lambda u: self._value(u + self.span[0]))
            )
        if self.step and not rational and self.log_outcomes() < _LOG_COUNT_RANGE:
            plans.append(self._subset_law())
        return plans

    def neighbour(self, cut: float, upward: bool) -> float | None:
        if not self.consecutive:
            return super().neighbour(cut, upward)
        first, last = self._keys(cut, math.inf) if upward else self._keys(-math.inf, cut)
        return self._value(first if upward == (self.stride > 0) else last) if first <= last else None


def _chosen_scores(scores: Array, block: Array, before: Array, after: Array) -> Array:
    return scores[block] * (after[1] - before[1])
