"""A whole law held as a table: its attainable values and their probabilities."""

from typing import Any

import numpy as np

from ..kernels.jit import Array
from ..kernels.wide import running_sums
from .law import Law


class Atoms:
    """Sorted values with their masses, in floats or Fractions. Both tails are summed from their own end."""

    def __init__(self, law: Law, values: Array, masses: Array) -> None:
        order = np.argsort(values, kind="stable")
        values, masses = values[order], masses[order]
        firsts = np.flatnonzero(np.append(True, np.diff(values) > law.slack(values[1:])))
        self.values: Array = values[firsts]
        self.masses: Array = np.add.reduceat(masses, firsts)
        self._below = self._sums(self.masses)
        self._above = self._sums(self.masses[::-1].copy())[::-1]

    @staticmethod
    def _sums(masses: Array) -> Array:
        return np.append(0, np.cumsum(masses)) if masses.dtype == object else running_sums(masses)

    def probability(self, low: Any, high: Any) -> Any:
        """P(low < T < high), for cuts or arrays of them. An interval is a tail or holds at most one atom."""
        start, end = self.values.searchsorted(low), self.values.searchsorted(high)
        count = len(self.values)
        if np.ndim(start) == np.ndim(end) == 0:
            if start == 0 and end == count:
                return 1
            return (
                self._below[end] if start == 0 else self._above[start] if end == count else self.masses[start:end].sum()
            )
        single = np.where(end > start, self.masses[np.minimum(start, count - 1)], 0)
        tail = np.where(start == 0, np.where(end == count, 1, self._below[end]), self._above[start])
        return np.where((start == 0) | (end == count), tail, single)

    def neighbour(self, cut: float, upward: bool) -> float | None:
        """The attainable value nearest to the cut on one side."""
        index = int(self.values.searchsorted(cut)) - (not upward)
        return float(self.values[index]) if 0 <= index < len(self.values) else None
