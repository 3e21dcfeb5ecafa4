"""Many tests at once, along an axis. Each row gets the answer that it would get alone."""

import copy
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from ..designs.base import Alike, Design
from ..inputs.groups import Label, Naming
from ..kernels.jit import Array
from ..runtime import threads
from ..runtime.budget import Budget, afford, current
from ..runtime.checks import whole_number
from ..runtime.errors import warn_of_approximation
from ..runtime.probability import SMALLEST_FLOAT, written
from . import montecarlo
from .batch_table import BatchTable
from .definition import Definition, Procedure, alternative_of
from .kinds import MonteCarlo, RareEvent
from .law import Law
from .points import Point
from .pvalues import Options, exactly, not_exact
from .result import TestResult, evidence_of, named, tested
from .rules import countable, to_counts
from .tails import Tails

_ROWS_AT_ONCE, _VALUES_AT_ONCE = 1 << 10, 1_000_000
_ROW_BYTES, _VALUE_BYTES = 100, 40
_SHARED_FROM = 32
"""With more distinct values than this on one design, the whole law may be built and shared."""
_UNPRICED_SECONDS = 0.01
"""No row of a statistic's compiled loop takes longer, so any budget of this much covers it."""
_THREADED_SECONDS = 1e-3
"""Shorter queries are mostly Python, where a second thread would only fight for the interpreter lock."""
_SKIPPED_DRAWS = 4096
"""Each simulated row draws its seeds from a copy of the caller's generator, which then moves on past them."""


def as_rows(arrays: Sequence[Array], axis: int | None) -> tuple[list[Array], tuple[int, ...]]:
    """Each sample as [test, observation], with the other axes broadcast together; and the shape of those."""
    if axis is None:
        return [array.reshape(1, -1) for array in arrays], ()
    axis, most = whole_number(axis, "axis", None), max(array.ndim for array in arrays)
    if not -most <= axis < most:
        raise ValueError(f"axis {axis} is out of range for samples of {most} dimension(s)")
    # A flat sample is the same for every test, whatever the axis.
    moved = [a if a.ndim == 1 else np.moveaxis(a.reshape((1,) * (most - a.ndim) + a.shape), axis, -1) for a in arrays]
    try:
        shape = np.broadcast_shapes(*(array.shape[:-1] for array in moved))
    except ValueError:
        shapes = " and ".join(str(array.shape) for array in arrays)
        raise ValueError(f"samples of shapes {shapes} do not match off axis {axis}") from None
    each = _ROW_BYTES + _VALUE_BYTES * sum(array.shape[-1] for array in moved)
    afford("this batch", memory=math.prod(shape) * each, instead="test fewer rows at a time")
    return [np.broadcast_to(a, (*shape, a.shape[-1])).reshape(math.prod(shape), a.shape[-1]) for a in moved], shape


class Request(NamedTuple):
    """A batch's data and the arguments of its call: enough to test any row alone."""

    statistic: Definition
    rows: Sequence[Array]
    nan_policy: str
    method: str
    rng: np.random.Generator
    resamples: int | None
    limits: Budget

    def alone(self, row: int, shape: tuple[int, ...]) -> TestResult:
        """The result of one row, under the budget of the call."""
        place, procedure = ", ".join(map(str, np.unravel_index(row, shape))), Procedure(self.statistic)
        names = [f"{name} (in test {place} of the batch)" for name in procedure.family.names(len(self.rows))]
        observed = procedure.family.arrange([sample[row] for sample in self.rows], self.nan_policy, names)
        token = current.set(self.limits)
        try:
            return tested(procedure, observed, Options(self.method, copy.deepcopy(self.rng), self.resamples))
        finally:
            current.reset(token)


@dataclass(frozen=True, eq=False)
class BatchResult(BatchTable):
    """The results of a batch: the attributes of `TestResult`, with an array entry for each test.

    `method` is a string if every test took the same route, and `sizes` a tuple of ints if none lost a value.
    `names` holds a data frame's names for the tests, or None. `at` gives one test's own result.
    """

    statistic: Array
    pvalue: Array
    method: str | Array
    sizes: tuple[int | Array, ...]
    alternative: str
    dropped: tuple[int | Array, ...]
    _request: Request = field(repr=False)
    _estimates: tuple[tuple[int, str], ...] = field(default=(), repr=False)
    """Each row whose p-value has an interval, and how that p-value is printed."""
    names: tuple[Label, ...] | None = field(default=None, repr=False)
    _naming: tuple[tuple[str, ...], ...] = field(default=(), repr=False)

    def __iter__(self) -> Iterator[Array]:
        return iter((self.statistic, self.pvalue))

    def __getitem__(self, index: int) -> Array:
        return (self.statistic, self.pvalue)[index]

    def __getstate__(self) -> dict[str, Any]:
        """Public data only, from which a later release can rebuild the rest."""
        return {**vars(self), "_request": (*self._request[:-1], vars(self._request.limits))}

    def __setstate__(self, state: dict[str, Any]) -> None:
        *arguments, limits = state["_request"]
        limits = Budget(**(limits if isinstance(limits, dict) else vars(limits)))
        vars(self).update(state, _request=Request._make([*arguments, limits]))

    def at(self, *index: int) -> TestResult:
        """The full result of one test."""
        return self._row(int(np.arange(self.pvalue.size).reshape(self.pvalue.shape)[index]))

    def _row(self, row: int) -> TestResult:
        return named(self._request.alone(row, self.pvalue.shape), Naming(*self._naming))

    def _gathered(self, name: str) -> Array:
        return np.array([getattr(self._row(row), name) for row in range(self.pvalue.size)], float).reshape(
            self.pvalue.shape
        )

    @cached_property
    def log_pvalue(self) -> Array:
        """The logarithms of the p-values, accurate where those underflow."""
        logs = [
            math.log(p) if p > SMALLEST_FLOAT else self._row(row).log_pvalue for row, p in enumerate(self.pvalue.flat)
        ]
        return np.reshape(logs, self.pvalue.shape)

    @cached_property
    def mid_pvalue(self) -> Array:
        """The mid-p-values."""
        return self._gathered("mid_pvalue")

    @cached_property
    def asymptotic_pvalue(self) -> Array | None:
        """The p-values by the limit law: NaN for a test that has none, and None if no test has."""
        pvalues = self._gathered("asymptotic_pvalue")
        return None if pvalues.size and np.isnan(pvalues).all() else pvalues

    @cached_property
    def pvalue_interval(self) -> tuple[Array, Array] | None:
        """The low and the high end of each test's interval: NaN for a test that has none, and None if no test has."""
        ends = np.full((2, self.pvalue.size), np.nan)
        for row in np.flatnonzero(np.broadcast_to(self.method, self.pvalue.shape) != "exact").tolist():
            ends[:, row] = self._row(row).pvalue_interval or np.nan
        low, high = ends.reshape(2, *self.pvalue.shape)
        return None if np.isnan(ends).all() else (low, high)

    def __str__(self) -> str:
        methods, procedure = " and ".join(np.unique(self.method).tolist()), Procedure(self._request.statistic)
        return (
            f"{procedure.title}, {self.pvalue.size} times ({methods})\n"
            f"  alternative: {procedure.hypothesis}\n"
            + (f"  names = {np.array(self.names, object)}\n" if self.names else "")
            + f"  {procedure.symbol} = {self.statistic}\n  p = {self._printed_pvalues()}"
        )

    def _printed_pvalues(self) -> str:
        if not self._estimates:
            return str(self.pvalue)
        cells, rows = dict(self._estimates), np.arange(self.pvalue.size).reshape(self.pvalue.shape)

        def cell(row: Any) -> str:
            return cells.get(row) or written(self.pvalue.flat[row])

        return np.array2string(rows, formatter={"int": cell})


class _Shared:
    """Finds the exact p-values of the complete rows, sharing what work it can. Those over the budget stay NaN."""

    def __init__(self, procedure: Procedure, request: Request, values: Array, pvalues: Array) -> None:
        self.procedure, self.request, self.values, self.pvalues = procedure, request, values, pvalues

    def run(self) -> None:
        size = sum(sample.shape[1] for sample in self.request.rows)
        step = max(1, min(_ROWS_AT_ONCE, _VALUES_AT_ONCE // size))
        by_design: dict[Design, list[Alike]] = defaultdict(list)
        for left in threads.parallel(partial(self._chunk, start, step) for start in range(0, len(self.values), step)):
            for alike in left:
                by_design[alike.design].append(alike)
        _finish((partial(self._one_design, parts) for parts in by_design.values()), None if len(by_design) > 1 else 1)

    def _chunk(self, start: int, step: int) -> list[Alike]:
        """Arrange some rows, and do the tied ones in the statistic's compiled loop if it has one. Gives the rest."""
        rows = [sample[start : start + step] for sample in self.request.rows]
        arranged = self.procedure.family.arrange_rows(rows)
        left, (tied, own) = arranged.complete(), arranged.tied()
        if len(tied) and self.request.limits.seconds > _UNPRICED_SECONDS and (found := self.procedure.rows(own)):
            design = self.procedure.family.declared(tuple(sample.shape[1] for sample in rows), None)
            self.values[start + tied], self.pvalues[start + tied] = found[0], to_counts(found[1], countable(design))
            left[tied] = np.isnan(found[1])
        return [alike._replace(rows=start + alike.rows) for alike in arranged.by_design(np.flatnonzero(left))]

    def _one_design(self, parts: list[Alike]) -> None:
        rows, outcomes = (
            np.concatenate([part.rows for part in parts]),
            np.concatenate([part.outcomes for part in parts]),
        )
        tails = Tails(self.procedure.law(parts[0].design), self.procedure.rule)
        self.values[rows] = values = tails.law.values(outcomes)
        points, where = _distinct(tails.law, outcomes, values)
        if len(points) > _SHARED_FROM:
            tails.expect(len(points))

        def pvalue(point: Point) -> float:
            threads.checkpoint()
            p, _ = exactly(self.request.method, partial(tails.pvalue, point))
            return math.nan if p is None else float(p)

        slow = len(points) > 1 and tails.atoms is None and tails.query_seconds() > _THREADED_SECONDS
        jobs = [partial(pvalue, point) for point in points]
        self.pvalues[rows] = np.array(list(threads.parallel(jobs)) if slow else [job() for job in jobs])[where]


def _distinct(law: Law, outcomes: Array, values: Array) -> tuple[list[Point], Array]:
    """The different points among the outcomes, and which of them each is."""
    if law.resolves(float(abs(values).max())):
        found, where = np.unique(values, return_inverse=True)
        return list(map(Point, found.tolist())), where
    _, firsts, where = np.unique(np.array(law.keys(outcomes), object), return_index=True, return_inverse=True)
    return [law.observe(outcomes[first]) for first in firsts.tolist()], where


def _finish(jobs: Iterable[Callable[[], None]], workers: int | None = None) -> None:
    for _ in threads.parallel(jobs, workers):
        pass


def run(
    procedure: Procedure, rows: Sequence[Array], shape: tuple[int, ...], nan_policy: str, options: Options
) -> BatchResult:
    """Test every row: together where they can share work, and alone where they cannot."""
    rng, copies, count = montecarlo.generator(options.rng), [row.copy() for row in rows], math.prod(shape)
    request = Request(
        procedure.statistic, copies, nan_policy, options.method, copy.deepcopy(rng), options.resamples, current.get()
    )
    values, pvalues = np.full(count, np.nan), np.full(count, np.nan)
    if options.method in ("auto", "exact") and all(sample.size for sample in rows):
        _Shared(procedure, request, values, pvalues).run()

    left = np.flatnonzero(np.isnan(pvalues)).tolist()
    methods, dropped = np.full(count, "exact", "U11"), np.zeros((len(rows), count), np.int64)
    estimates = []
    for row, result in zip(left, threads.parallel(partial(request.alone, row, shape) for row in left), strict=True):
        (values[row], pvalues[row]), methods[row], dropped[:, row] = result, result.method, result.dropped
        if (pvalue := evidence_of(result).pvalue).ends():
            estimates.append((row, pvalue.cell()))
    if np.isin(methods, (MonteCarlo.method, RareEvent.method)).any():
        rng.bit_generator.random_raw(_SKIPPED_DRAWS)
    if left and options.method == "auto" and (message := not_exact(methods.tolist())):
        warn_of_approximation(message)

    lost = tuple(one.reshape(shape) for one in dropped) if dropped.any() else (0,) * len(dropped)
    return BatchResult(
        values.reshape(shape),
        pvalues.reshape(shape),
        methods.reshape(shape) if (methods != methods[:1]).any() else str(methods[0]) if count else "exact",
        tuple(sample.shape[1] - one for sample, one in zip(rows, lost, strict=True)),
        alternative_of(procedure.statistic),
        lost,
        request,
        tuple(estimates),
    )
