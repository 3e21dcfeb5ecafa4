"""Kuiper's statistic: the range of F - G."""

import math
from fractions import Fraction
from functools import partial

import numpy as np

from ..designs.independent import IndependentSamples
from ..kernels import lines, ranges
from ..kernels.jit import Array
from ..kernels.wide import SCALE
from ..runtime import threads
from ..runtime.integers import binomial, fraction
from ..runtime.plans import Plan
from ..runtime.probability import Probability, from_wide, log
from .band import DOWN, UP, Band, counting_cost, layer_seconds, paths_inside
from .gaps import GapLaw

_LOG_LOSS = math.log(1e-14)
"""Paths with a huge range are left out only if together they are less than this fraction of the answer."""
_LOG_MARGIN = 5.0
"""How far the logarithm of a tail may fall short of its first guess before a second sweep is needed."""
_LEAST_SCALED = 1e-270
"""A sweep by minimum is trusted down to here: what it loses to underflow, 1e-308 a cell, is far less."""
_LOG_LEAST = math.log(_LEAST_SCALED) - SCALE * math.log(2)
"""The logarithm of the probability which that stands for."""


class RangeLaw(GapLaw):
    """max(F - G) + max(G - F)."""

    design: IndependentSamples

    def values(self, labels: Array) -> Array:
        return ranges.path_ranges(labels, self.design.edges, self.m) / (self.m * self.n)

    def typical(self) -> float:
        return min(1.4 * math.sqrt(1 / self.m + 1 / self.n), 0.9)

    def _band(self, bottom: int, top: int) -> Band:
        side = partial(lines.band, m=self.m, edges=self.design.edges)
        geometry = [(self.design.size, self.m, 0, 0, 0, sides, 0, 0) for sides in (DOWN, UP)]
        return side(geometry[0], level=float(-bottom))[0], side(geometry[1], level=float(top))[1]

    def _minima(self, level: int, m: int) -> Array:
        """The heights from 0 down to -level that a path can have at an edge, if the first sample has size m."""
        size = self.design.size
        residues = np.unique(self.design.edges * m % size)  # At edge t the depth is t m less a multiple of N.
        depths = (size * np.arange(level // size + 1)[:, None] + residues).ravel()
        return -depths[depths <= level]

    def _count(self, level: int) -> float:
        """About how many minima there are."""
        return max(min(level / self.unit + 1, len(self.design.edges) * (level / self.design.size + 1)), 0)

    def _area(self, level: int) -> float:
        """About how many cells a band of this height holds, with those that the tie blocks let a path stray to."""
        ties = self.design.ties
        return max(level, 0) + float((np.minimum(ties, min(self.m, self.n)) * ties).sum()) / 2

    def plans(self, low: float, high: float) -> list[Plan]:
        inner, outer = max(self.level(low), -1), self.level(high)
        if inner // self.unit == outer // self.unit:
            return [Plan("band, by rotation", 0.0, 0.0, lambda: 0)]  # No level lies between the cuts.
        log_guess = -2 * (max(inner, 0) / self.design.size) ** 2 / self._spread() - _LOG_MARGIN
        plans = [self._by_rotation(inner, outer, log_guess)]
        return [*plans, self._by_minimum(inner, outer, high == math.inf)] if self.design.tied else plans

    def _spread(self) -> float:
        """Serfling: the x's in any stretch are d more than expected with a chance of at most exp(-2 d**2/spread)."""
        return min(self.m, self.n) * (max(self.m, self.n) + 1) / self.design.size

    def _ceiling(self, log_least: float) -> float:
        """A level that the range exceeds too rarely to matter to an answer of at least exp(log_least).

        The range is N times the excess or the shortage of x's in one of under len(edges)**2/2 stretches.
        """
        log_each = log_least + _LOG_LOSS - 2 * math.log(len(self.design.edges))
        return self.design.size * math.sqrt(-log_each * self._spread() / 2)

    def _by_rotation(self, inner: int, outer: int, log_least: float) -> Plan:
        """A sweep for each distinct rotation of the blocks, and again if the answer is under exp(log_least)."""
        design, smaller, pairs = self.design, min(self.m, self.n), self.m * self.n
        period = len(design.edges) - 1 if design.tied and np.ptp(design.ties) else 1
        top = math.ceil(min(self._ceiling(log_least), outer))

        def run() -> Probability | list[Plan]:
            p = from_wide(*threads.call(ranges.by_rotation, smaller, design.edges, period, inner, top))
            if top == outer or self._ceiling(min(log(p), 0.0)) <= top:
                return p
            return [self._by_rotation(inner, outer, log(p) - 1)]  # What was found is a lower bound.

        # The shares of the m by n rectangle that paths can be in before they pass `inner`, and after.
        u, v = max(inner, 0) / pairs, top / pairs
        shares = u * (1 - u), v - (u * u + v * v) / 2
        seconds = sum(layer_seconds(design, smaller, share * pairs / design.size + 1) for share in shares)
        copies = 2 if self.unit > 1 else 1  # With coprime sizes no path is back at 0 before the end.
        return Plan("band, by rotation", 1e-5 + period * copies * seconds, 80 * smaller, run)

    def _by_minimum(self, inner: int, outer: int, upper_tail: bool) -> Plan:
        """A sweep for each height of the minimum: fewer than the rotations if gcd(m, n) is large and ties are light."""
        size = self.design.size

        def run() -> Probability | list[Plan]:
            looked_at = np.zeros(size + 1, bool)
            looked_at[self.design.edges] = True
            sweep = partial(threads.call, ranges.by_minimum)
            if upper_tail:
                # The range first passes the level at a new maximum, or at a new minimum: a maximum of the mirror image.
                halves = [sweep(m, looked_at, self._minima(inner, m), -1, inner)[0] for m in {self.m, self.n}]
                scaled = halves[0] + halves[-1]
            else:
                scaled = sweep(self.m, looked_at, self._minima(outer, self.m), inner, outer)[1]
            underflow = scaled < _LEAST_SCALED and self.design.log_outcomes > -_LOG_LEAST
            return [] if underflow else from_wide(scaled, -SCALE)  # Declining leaves it to the rotations.

        level = inner if upper_tail else outer
        sweeps = self._count(level) * (2 if self.m == self.n and upper_tail else 3)
        seconds = 1e-4 + sweeps * (2e-8 * size + 3e-10 * self._area(level))
        return Plan("band", seconds, 64 * size + 32 * self._count(level), run)

    def rational_plans(self, low: float, high: float) -> list[Plan]:
        def within(cut: float) -> int:
            """The paths whose range is below the cut: those in each band less those that avoid its bottom."""
            if math.isinf(cut):
                return binomial(self.design.size, self.m) if cut > 0 else 0
            level = self.level(cut)
            bands = ((a, a + level) for a in map(int, self._minima(level, self.m)))
            return sum(paths_inside(*self._band(a, b)) - paths_inside(*self._band(a + 1, b)) for a, b in bands)

        def run() -> Fraction:
            return fraction(within(high) - within(low), within(math.inf))

        levels = [self.level(cut) for cut in (low, high) if math.isfinite(cut)]
        sweeps = sum(2 * self._count(level) for level in levels)
        area = sum(2 * self._count(level) * self._area(level) for level in levels)
        seconds, memory = counting_cost(self.design, sweeps, area)
        return [Plan("band, in integers", seconds, memory + 16 * sweeps, run)]
