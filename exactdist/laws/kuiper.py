"""Kuiper's statistic: the range of F - G."""

import math
from fractions import Fraction
from functools import partial

import numpy as np

from ..core import threads
from ..core.budget import Plan
from ..core.design import Design
from ..core.law import Law
from ..core.probability import Probability, from_wide
from ..kernels import band, lines, ranges
from ..kernels.jit import Array
from ..kernels.wide import SCALE
from .band import DOWN, UP, Band, paths_inside


class RangeLaw(Law):
    """max(F - G) + max(G - F). Levels are that times m n."""

    def __init__(self, design: Design) -> None:
        self.design, (self.m, self.n) = design, design.sizes
        self.unit = math.gcd(self.m, self.n)
        self.low, self.high, self.magnitude, self.step = 0.0, 1.0, 1.0, self.unit / (self.m * self.n)

    def values(self, labels: Array) -> Array:
        return ranges.path_ranges(labels, self.design.edges, self.m) / (self.m * self.n)

    def on_lattice(self, value: float) -> float:
        return round(value * self.m * self.n) / (self.m * self.n)

    def typical(self) -> float:
        return min(1.4 * math.sqrt(1 / self.m + 1 / self.n), 0.9)

    def _level(self, cut: float) -> int:
        return math.floor(min(max(cut, -1.0), 1.0) * self.m * self.n)

    def _band(self, bottom: int, top: int) -> Band:
        side = partial(lines.band, m=self.m, edges=self.design.edges)
        geometry = [(self.design.size, self.m, 0, 0, 0, sides, 0, 0) for sides in (DOWN, UP)]
        return side(geometry[0], level=float(-bottom))[0], side(geometry[1], level=float(top))[1]

    def _minima(self, level: int, m: int) -> Array:
        """The heights from -level to 0 that a path can have at an edge, if the first sample has size m."""
        size, edges = self.design.size, self.design.edges
        heights = np.arange(0, -level - 1, -self.unit)
        return heights[np.isin(heights % size, -edges * m % size)]

    def _count(self, level: int) -> float:
        """About how many minima there are."""
        return min(level / self.unit + 1, len(self.design.edges) * (level / self.design.size + 1))

    def plans(self, low: float, high: float) -> list[Plan]:
        size, inner, outer = self.design.size, self._level(low), self._level(high)

        def trusted(scaled: float) -> Probability | list[Plan]:
            underflow = scaled < 1e-270 and self.log_outcomes() > 1280
            return (
                self.rational_plans(low, high)
                if underflow and (scaled or high == math.inf)
                else from_wide(scaled, -SCALE)
            )

        def by_rotation() -> Probability | list[Plan]:
            # Without ties the range is the same for every rotation of a path, so start each at its first minimum.
            # What came before that is now at the end, and stays above 0.
            bands, period, total = (self._band(0, inner), self._band(0, outer)), size // self.unit, 0.0
            for t in range(size, 0, -period):
                for bottom, _ in bands:
                    bottom[t] += t < size
                total += period * threads.call(band.between, self.m, *bands)
            return trusted(total)

        def by_minimum() -> Probability | list[Plan]:
            looked_at = np.zeros(size + 1, bool)
            looked_at[self.design.edges] = True
            sweep = partial(threads.call, ranges.by_minimum)
            if high < math.inf:
                return trusted(sweep(self.m, looked_at, self._minima(outer, self.m), inner, outer)[1])
            # The range first passes the level at a new maximum, or at a new minimum: a maximum of the mirror image.
            halves = [sweep(m, looked_at, self._minima(inner, m), -1, inner)[0] for m in {self.m, self.n}]
            return trusted(halves[0] + halves[-1])

        level = inner if high == math.inf else outer
        area = level + float((np.minimum(self.design.ties, min(self.m, self.n)) * self.design.ties).sum()) / 2
        sweeps = self._count(level) * (3 if self.m != self.n or high < math.inf else 2)
        plans = [
            Plan("band", 1e-4 + sweeps * (2e-8 * size + 3e-10 * area), 64 * size + 40 * level / self.unit, by_minimum)
        ]
        if not self.design.tied:
            seconds = self.unit * (5e-6 + 4e-8 * size + 3e-10 * min(outer + max(inner, 0), self.m * self.n / 2))
            plans.append(Plan("band, by rotation", seconds, 64 * size, by_rotation))
        return plans

    def rational_plans(self, low: float, high: float) -> list[Plan]:
        levels = [self._level(cut) for cut in (low, high) if math.isfinite(cut)]

        def within(cut: float) -> int:
            """The paths whose range is below the cut: those in each band less those that avoid its bottom."""
            if math.isinf(cut):
                return self.outcomes() if cut > 0 else 0
            level = self._level(cut)
            bands = ((a, a + level) for a in self._minima(level, self.m).tolist())
            return sum(paths_inside(*self._band(a, b)) - paths_inside(*self._band(a + 1, b)) for a, b in bands)

        size, digits = self.design.size, self.log_outcomes() / 20
        seconds = sum(2 * self._count(level) * (4e-6 * size + level * (2e-8 + 1e-9 * digits)) for level in levels)
        memory = 8 * (digits + 10) * size + 40 * max(levels) / self.unit
        return [
            Plan("band, in integers", seconds, memory, lambda: Fraction(within(high) - within(low), self.outcomes()))
        ]
