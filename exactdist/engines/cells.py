"""Planning the cells engine: two samples whose observations fall into cells of equal scores.

It serves where the likely tables of counts are few: because the cells are, or because one sample is tiny.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..kernels import cells
from ..kernels.cells import Cells, Listing, Search
from ..kernels.forms import Form
from ..kernels.jit import Array
from ..kernels.wide import WideArray
from ..runtime import threads
from ..runtime.accuracy import NEGLIGIBLE
from ..runtime.budget import afford
from ..runtime.plans import Plan
from ..runtime.probability import Probability, log, log_binomial, wide_total

_TABLE_SECONDS = 5e-8
_LISTED_SECONDS = 2e-7
_EVERYTHING = -(1 << 40)
"""A floor that no count falls below."""
_FLOOR_BITS = 75
"""A first floor lies this many bits, and those of N, below the answer that is expected."""
_LOG_FEW_TABLES = 11
"""Fewer tables than e to this power are all visited: pruning would save nothing."""
_LOG_HOPELESS = 600
_FIRST_ROOM = 1 << 10
_SHARED_FROM_SECONDS, _PARTS = 0.1, 16


class Tables(NamedTuple):
    """What was found: the chance `counted`, the loops cut short, and the values beside the lower cut.

    The tables listed are given by their sums[table, g, q] and their chances.
    """

    counted: WideArray
    cuts: int
    below: float
    above: float
    sums: Array
    chances: WideArray


class Question(NamedTuple):
    """Count the tables with low < form < high, and list those with listed_from < form < low."""

    listed_from: float
    low: float
    high: float
    nearest: bool = False


def _log_tables(sizes: Array, m: int, floor: int) -> float:
    """About how many tables the kernel visits: the least of a box, an ellipsoid and the choices of m cells."""
    total = int(sizes.sum())
    looped = np.append(sizes[-2] + sizes[-1], sizes[:-3]).astype(float)  # The pair, then the outer cells but the last.
    left = total - np.cumsum(looped) + looped
    spans = np.minimum(np.minimum(looped, left - looped), m) + 1
    deviations = np.sqrt(looped * (left - looped) / np.maximum(left, 1) * (m / total) * (1 - m / total))
    radius = math.sqrt(2 * math.log(2) * -floor)
    wide = 2 * radius * deviations + radius < spans
    ball = wide.sum() / 2 * math.log(math.pi) - math.lgamma(wide.sum() / 2 + 1)
    ellipsoid = ball + np.log(np.where(wide, radius * (deviations + 0.5), spans)).sum()
    return float(min(np.log(spans).sum(), ellipsoid, log_binomial(m + len(sizes) - 2, m), _LOG_HOPELESS))


class CellsEngine:
    """The engine for one form on cells of these sizes, fewest first, and scores[cell, q]."""

    def __init__(self, form: Form, sizes: Array, scores: Array, samples: tuple[int, ...]) -> None:
        # The kernel deals its first sample, and is quick for a tiny one however many the cells.
        self.way = 1 if samples[0] <= samples[1] else -1
        whole, part, weights = (array[:: self.way].copy() for array in (form.whole, form.part, form.weights))
        self.form, self.size, self.totals = Form(whole, part, form.mixing, weights), sum(samples), sizes @ scores
        if (empty := 3 - len(sizes)) > 0:
            sizes, scores = np.append([0] * empty, sizes), np.vstack([scores[:1]] * empty + [scores])
        self.cells = Cells(sizes, scores, min(samples))
        self.log_all = _log_tables(self.cells.sizes, self.cells.m, _EVERYTHING)

    def plan(self, question: Question, answer: Callable[[Tables], tuple[Probability, object]]) -> Plan:
        """`answer` gives the chance that the tables stand for, and what to return if those skipped are negligible."""
        return self._attempt(question, answer, -max(question.low, 0) / 2 - (5 if question.high == math.inf else 20))

    def whole_plan(self, finish: Callable[[Array, Array], object]) -> Plan:
        """List every table. `finish` gets their sums and their probabilities."""
        tables = math.exp(self.log_all) * (min(self.cells.sizes[-2], self.cells.m) + 1)

        def run() -> object:
            found = self._search(Question(-math.inf, math.inf, math.inf), _EVERYTHING, 1, round(tables))
            return finish(found.sums, np.ldexp(found.chances.mantissas, found.chances.exponents.clip(-2000)))

        memory = self._memory() + tables * (64 + 40 * len(self.totals))
        return Plan("cells", self._seconds(_EVERYTHING) + _LISTED_SECONDS * tables, memory, run)

    def _seconds(self, floor: int) -> float:
        tables = math.exp(self.log_all if floor == _EVERYTHING else _log_tables(self.cells.sizes, self.cells.m, floor))
        return 2e-5 + 1e-8 * self.size + _TABLE_SECONDS * tables

    def _memory(self) -> float:
        return 96 * self.size + 16 * self.cells.scores.size

    def _attempt(
        self, question: Question, answer: Callable[[Tables], tuple[Probability, object]], log_expected: float
    ) -> Plan:
        """Enumerate the likely tables. If what was skipped is not negligible beside the answer, go wider."""
        floor = int(max(log_expected / math.log(2) - _FLOOR_BITS - self.size.bit_length(), _EVERYTHING))
        if floor < -self.size - 64 or self.log_all < _LOG_FEW_TABLES:  # No table has a chance below 2**-N.
            floor = _EVERYTHING
        seconds = self._seconds(floor) * (1 + question.nearest)

        def run() -> object:
            parts = _PARTS if seconds > _SHARED_FROM_SECONDS and self.cells.m > _PARTS else 1
            tables = self._search(question, floor, parts, _FIRST_ROOM)
            p, result = answer(tables)
            log_skipped = math.log(tables.cuts * self.size) + (floor + cells.EXPONENT_ERROR) * math.log(2)
            if floor == _EVERYTHING or log_skipped <= log(p) + math.log(NEGLIGIBLE):
                return result
            lower = min(log(p), log_expected) - math.log(tables.cuts) - 1 if p else 4 * log_expected - 100
            return [self._attempt(question, answer, lower)]

        return Plan("cells", seconds, self._memory(), run)

    def _search(self, question: Question, floor: int, parts: int, room: int) -> Tables:
        jobs = [
            partial(self._part, Search(*question[:3], floor, question.nearest, k, parts), room) for k in range(parts)
        ]
        found, listings = zip(*(threads.parallel(jobs) if parts > 1 else [jobs[0]()]), strict=True)
        first = np.concatenate([listing.sums for listing in listings])
        return Tables(
            WideArray(np.array([one.mantissa for one in found]), np.array([one.exponent for one in found])),
            sum(one.cuts for one in found),
            max(one.below for one in found),
            min(one.above for one in found),
            np.stack([first, self.totals - first][:: self.way], axis=1),
            WideArray(*map(np.concatenate, zip(*(listing.chances for listing in listings), strict=True))),
        )

    def _part(self, search: Search, room: int) -> tuple[cells.Found, Listing]:
        while True:
            chances = WideArray(np.empty(room), np.empty(room, np.int64))
            listing = Listing(np.empty((room, len(self.totals)), np.int64), chances)
            found = threads.call(cells.enumerate_cells, self.form, self.cells, search, listing)
            if found.listed <= room:
                return found, Listing(listing.sums[: found.listed], chances.at(slice(found.listed)))
            afford("listing the tables", _LISTED_SECONDS * found.listed, found.listed * (64 + 40 * len(self.totals)))
            room = found.listed


def counted(tables: Tables) -> tuple[Probability, object]:
    """The answer to a question that lists nothing."""
    p = wide_total(tables.counted)
    return p, p
