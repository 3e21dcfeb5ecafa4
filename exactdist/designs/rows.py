"""The data of many tests as outcomes, for families whose designs differ from row to row."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from ..kernels.jit import Array
from ..runtime import threads
from .base import Alike, Arrangements, Design, Observed


class Sorted(NamedTuple):
    """For each test, its outcome and its `marks`: booleans that say which design it has, such as where ties end."""

    outcomes: Array
    marks: Array


def with_rises(values: Array) -> tuple[Array, Array]:
    """The order that sorts floats along their last axis, and whether each in that order begins a tie group."""
    order = values.argsort(axis=-1)
    ordered, rises = np.take_along_axis(values, order, -1), np.ones(values.shape, bool)
    rises[..., 1:] = ordered[..., 1:] != ordered[..., :-1]
    return order, rises


@dataclass(frozen=True)
class _Rows(Arrangements):
    """rows[sample][test]."""

    rows: Sequence[Array]

    def complete(self) -> Array:
        return reduce(np.logical_and, ((sample == sample).all(axis=1) for sample in self.rows))

    def tied(self) -> tuple[Array, Arrangements]:
        return np.empty(0, np.int64), self


@dataclass(frozen=True)
class MarkedRows(_Rows):
    """The tests are sorted all at once, and those with the same marks share a design."""

    sort: Callable[[Sequence[Array]], Sorted]
    design: Callable[[Array], Design]

    def tied(self) -> tuple[Array, "MarkedRows"]:
        rows = np.flatnonzero(self.complete())  # Which have ties is known only once they are sorted.
        return rows, replace(self, rows=[sample[rows] for sample in self.rows])

    def by_design(self, rows: Array) -> Iterator[Alike]:
        if not len(rows):
            return
        outcomes, marks = self.sort([sample[rows] for sample in self.rows])
        patterns = defaultdict(list)
        for place, pattern in enumerate(marks):
            patterns[pattern.tobytes()].append(place)
        for same in patterns.values():
            yield Alike(self.design(marks[same[0]].copy()), rows[same], outcomes[same])


@dataclass(frozen=True)
class SeparateRows(_Rows):
    """Each test is arranged alone, as its design depends on its values."""

    arrange: Callable[[Sequence[Array], str], Observed]

    def by_design(self, rows: Array) -> Iterator[Alike]:
        for row in rows.tolist():
            threads.checkpoint()
            observed = self.arrange([sample[row] for sample in self.rows], "raise")
            yield Alike(observed.design, np.array([row]), observed.outcome[None])
