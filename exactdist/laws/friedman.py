"""Friedman's statistic, which rises with the sum of the squares of the treatments' rank sums."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ..core.bounds import Bounds, Goal
from ..core.law import Law, WholeLaw
from ..core.points import Key, Tail
from ..designs.strata import Strata
from ..engines.shells import ShellsEngine, shells_engine
from ..engines.sorted_sums import Counts, SortedSumsEngine
from ..kernels.jit import Array
from ..kernels.shells import UNBOUNDED, Band
from ..runtime import threads
from ..runtime.integers import fraction, fraction_seconds
from ..runtime.plans import Plan, direct, mapped
from ..runtime.probability import Probability, from_counts
from ..terms.rank_sums import RankSums


class FriedmanLaw(Law):
    """A value's key is its squares, as `RankSums` defines them. They are all odd or all even, as the total is."""

    design: Strata

    def __init__(self, design: Strata) -> None:
        self.design, self.sums = design, RankSums(design)
        sums, k = self.sums, self.sums.treatments
        # Fewer than two blocks that vary can give only one value.
        self._fewest = sums.fewest_squares if np.count_nonzero(sums.spreads) > 1 else sums.most_squares
        self.low, self.high = sums.value(self._fewest), sums.value(sums.most_squares)
        self.step = 2 * k * (k - 1) / (sums.within or 1)
        self.textbook_magnitude = 3.0 * design.sizes[0] * (k + 1)

    def values(self, outcomes: Array) -> Array:
        return self.sums.values(self.sums.sums(outcomes))

    def resolves(self, value: float) -> bool:
        return self.step > 2 * self.slack(value)

    def keys(self, outcomes: Array) -> list[Key]:
        return [sum([x * x for x in row]) for row in self.sums.sums(outcomes).tolist()]

    def on_lattice(self, value: float) -> float:
        return self.sums.value(self._fewest + 2 * round((value - self.low) / self.step))

    def moments(self) -> tuple[float, float]:
        """The products of the different pairs of blocks are uncorrelated."""
        sums = self.sums
        if not sums.within:
            return 0.0, 0.0
        pairs = sums.within**2 - sum([spread * spread for spread in sums.spreads.tolist()])
        return sums.treatments - 1.0, 2 * (sums.treatments - 1) * pairs / sums.within**2

    def typical(self) -> float:
        degrees = self.sums.treatments - 1
        return min(degrees + math.sqrt(2 * degrees), (degrees + self.high) / 2, self.high)

    @cached_property
    def _sorted_sums(self) -> SortedSumsEngine:
        return SortedSumsEngine(self.sums)

    @cached_property
    def _shells(self) -> ShellsEngine | None:
        return shells_engine(self.sums) if self.low < self.high else None

    def _band(self, low: float, high: float) -> Band:
        sums = self.sums
        first = math.floor(sums.squares_at(low)) + 1 if low >= self.low else 0
        return Band(first, math.ceil(sums.squares_at(high)) - 1 if high <= self.high else UNBOUNDED)

    def _band_of(self, tail: Tail) -> Band:
        key = tail.point.key
        if key is None:
            cut = tail.cut(tail.point.value, self.slack(tail.point.value))
            return self._band(cut, math.inf) if tail.upper else self._band(-math.inf, cut)
        return Band(int(key) + 1 - tail.inclusive, UNBOUNDED) if tail.upper else Band(0, int(key) - 1 + tail.inclusive)

    def _count_plans(self, least: int) -> list[Plan[Counts]]:
        if self.low == self.high:
            return [direct("one value", 0.0, 0.0, lambda: Counts([self._fewest], [1], 1))]
        return self._sorted_sums.plans(least)

    def _band_plans(self, band: Band, rational: bool) -> list[Plan[Probability]]:
        def chance(found: Counts) -> Probability:
            pairs = zip(found.squares, found.counts, strict=True)
            count = sum([count for squares, count in pairs if band.first <= squares <= band.last])
            return fraction(count, found.total) if rational else from_counts(count, found.total)

        plans = mapped(self._count_plans(band.first), chance)
        return plans + (self._shells.plans(band) if self._shells and not rational else [])

    def plans(self, low: float, high: float) -> list[Plan[Probability]]:
        return self._band_plans(self._band(low, high), False)

    def rational_plans(self, low: float, high: float) -> list[Plan[Probability]]:
        return self._band_plans(self._band(low, high), True)

    def tail_plans(self, tail: Tail) -> list[Plan[Probability]]:
        return self._band_plans(self._band_of(tail), False)

    def bounded_plans(self, tail: Tail, goal: Goal) -> list[Plan[Bounds]]:
        return self._shells.bounded_plans(self._band_of(tail), goal) if self._shells else []

    def atom_plans(self, rational: bool) -> list[Plan[WholeLaw]]:
        def whole(found: Counts) -> WholeLaw:
            masses = np.empty(len(found.counts), object if rational else float)
            for part in threads.pieces(len(masses), fraction_seconds(math.log(found.total))):
                masses[part] = [fraction(c, found.total) if rational else c / found.total for c in found.counts[part]]
            return np.array(list(map(self.sums.value, found.squares))), masses

        return mapped(self._count_plans(0), whole)
