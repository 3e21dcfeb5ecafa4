"""A whole law held as a table: its attainable values and their probabilities."""

from typing import Any

import numpy as np

from ..kernels.jit import Array
from ..kernels.wide import run_starts, running_sums
from .law import Law


class Atoms:
    """Sorted values with their masses, in floats or Fractions. Both tails are summed from their own end.

    Floats within the slack of an atom's least are that atom. The table is `sharp` if all are within half of it,
    which is as far apart as rounding can put equal values.
    """

    def __init__(self, law: Law, values: Array, masses: Array) -> None:
        order = np.argsort(values, kind="stable")
        values, masses = values[order], masses[order]
        firsts = run_starts(values, law.slack(values))
        self.values: Array = values[firsts]
        self.masses: Array = np.add.reduceat(masses, firsts)
        spreads = values[np.append(firsts[1:], len(values)) - 1] - self.values
        self.sharp = bool((spreads <= law.slack(self.values) / 2).all())
        self._below = self._sums(self.masses)
        self._above = self._sums(self.masses[::-1].copy())[::-1]

    @staticmethod
    def _sums(masses: Array) -> Array:
        return np.append(0, np.cumsum(masses)) if masses.dtype == object else running_sums(masses)

    def probability(self, low: float, high: float) -> Any:
        """P(low < T < high)."""
        start, end, count = self.values.searchsorted(low), self.values.searchsorted(high), len(self.values)
        if start == 0:
            return 1 if end == count else self._below[end]
        return self._above[start] if end == count else self.masses[start:end].sum()

    def probabilities(self, lows: Array, highs: Array) -> Array:
        """`probability` for arrays of cuts, in floats."""
        start, end, count = self.values.searchsorted(lows), self.values.searchsorted(highs), len(self.values)
        tail = np.where(start == 0, np.where(end == count, 1, self._below[end]), self._above[start])
        # An interval that is no tail is one value's slack to either side, which has room for two atoms.
        inner = sum(np.where(start + k < end, self.masses[np.minimum(start + k, count - 1)], 0) for k in range(2))
        return np.where((start == 0) | (end == count), tail, inner)

    def neighbour(self, cut: float, upward: bool) -> float | None:
        """The attainable value nearest to the cut on one side."""
        index = int(self.values.searchsorted(cut)) - (not upward)
        return float(self.values[index]) if 0 <= index < len(self.values) else None

    def nearest(self, points: Array) -> Array:
        """The attainable value nearest to each point."""
        return self.values[((self.values[1:] + self.values[:-1]) / 2).searchsorted(points)]
