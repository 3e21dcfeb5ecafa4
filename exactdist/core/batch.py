"""Many tests at once, along an axis. Each row gets the answer that it would get alone."""

import copy
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..kernels.jit import Array
from . import samples, threads
from .budget import Budget, afford, current, optional
from .design import Design
from .errors import TooLargeError, whole_number
from .law import Law
from .points import Point
from .result import TestResult
from .tails import Tails, countable

if TYPE_CHECKING:
    from .statistic import Statistic

_ROWS_AT_ONCE = 1 << 10
_SHARED_FROM = 32
"""With more distinct values than this on one tie pattern, the whole law may be built and shared."""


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
    afford("this batch", memory=math.prod(shape) * (100 + 40 * sum(array.shape[-1] for array in moved)))
    return [np.broadcast_to(a, (*shape, a.shape[-1])).reshape(math.prod(shape), a.shape[-1]) for a in moved], shape


class Request(NamedTuple):
    """A batch's data and the arguments of its call: enough to test any row alone."""

    statistic: "Statistic"
    rows: Sequence[Array]
    nan_policy: str
    method: str
    rng: np.random.Generator
    resamples: int | None
    limits: Budget

    def alone(self, row: int, shape: tuple[int, ...]) -> TestResult:
        place = ", ".join(map(str, np.unravel_index(row, shape)))
        names = [f"{name} (in test {place} of the batch)" for name in samples.sample_names(len(self.rows))]
        pooled = samples.pool([sample[row] for sample in self.rows], self.nan_policy, names)
        token = current.set(self.limits)
        try:
            return self.statistic._test(pooled, self.method, copy.deepcopy(self.rng), self.resamples)
        finally:
            current.reset(token)


@dataclass(frozen=True, eq=False)
class BatchResult:
    """The results of a batch: the attributes of `TestResult`, with an array entry for each test.

    `method` is a string if every test took the same route, and `sizes` a tuple of ints if none lost a value.
    `at` gives one test's own result.
    """

    statistic: Array
    pvalue: Array
    method: Any
    sizes: tuple[Any, ...]
    alternative: str
    dropped: tuple[Any, ...]
    _request: Request = field(repr=False)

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
        return self._request.alone(row, self.pvalue.shape)

    def _gathered(self, name: str) -> Array:
        return np.array([getattr(self._row(row), name) for row in range(self.pvalue.size)], float).reshape(
            self.pvalue.shape
        )

    @cached_property
    def log_pvalue(self) -> Array:
        """The logarithms of the p-values, accurate where those underflow."""
        logs = [math.log(p) if p > 1e-300 else self._row(row).log_pvalue for row, p in enumerate(self.pvalue.flat)]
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

    def __str__(self) -> str:
        methods = " and ".join(np.unique(self.method).tolist())
        return (
            f"{self._request.statistic._title()}, {self.pvalue.size} times ({methods})\n"
            f"  alternative: {self._request.statistic._hypothesis()}\n"
            f"  statistic = {self.statistic}\n  p = {self.pvalue}"
        )


def _exact_rows(request: Request, values: Array, pvalues: Array) -> None:
    """Fill in the complete rows whose exact p-value is within the budget."""
    statistic, sizes = request.statistic, tuple(sample.shape[1] for sample in request.rows)
    count, size = len(values), sum(sizes)
    labels, edges, blocks = (
        np.empty((count, size), np.int16),
        np.zeros((count, size + 1), np.int64),
        np.empty(count, np.int64),
    )

    def first_pass(part: slice) -> None:
        labels[part], edges[part], blocks[part] = samples.pool_rows([sample[part] for sample in request.rows])
        tied = part.start + np.flatnonzero((blocks[part] > 0) & (blocks[part] < size))
        if (
            len(tied)
            and request.limits.seconds > 0.01
            and (found := statistic._rows(sizes, labels[tied], edges[tied], blocks[tied]))
        ):
            values[tied], pvalues[tied] = found[0], _snapped(found[1], statistic._law(Design(sizes)))

    def one_pattern(pattern: Array, rows: list[int]) -> None:
        law = statistic._law(Design(sizes, pattern))
        values[rows] = observed = law.values(labels[rows])
        if law.resolves(float(abs(observed).max())):
            found, where = np.unique(observed, return_inverse=True)
            distinct = list(map(Point, found.tolist()))
        else:
            _, firsts, where = np.unique(
                np.array(law.keys(labels[rows]), object), return_index=True, return_inverse=True
            )
            distinct = [law.observe(labels[rows[first]]) for first in firsts.tolist()]
        tails = Tails(law, statistic._rule())
        if len(distinct) > _SHARED_FROM:
            tails.expect(len(distinct))

        def pvalue(point: Point) -> float:
            threads.checkpoint()
            try:
                with optional(request.method == "auto"):
                    return float(tails.pvalue(point))
            except TooLargeError:
                return math.nan

        slow = len(distinct) > 1 and tails.atoms is None and tails.query_seconds() > 1e-3
        jobs = [partial(pvalue, point) for point in distinct]
        pvalues[rows] = np.array(list(threads.parallel(jobs)) if slow else [job() for job in jobs])[where]

    step = max(1, min(_ROWS_AT_ONCE, 1_000_000 // size))
    _finish(partial(first_pass, slice(start, start + step)) for start in range(0, count, step))
    patterns = samples.same_ties(edges, blocks, np.flatnonzero(np.isnan(pvalues) & (blocks > 0)))
    _finish((partial(one_pattern, *pattern) for pattern in patterns), None if len(patterns) > 1 else 1)


def _snapped(pvalues: Array, law: Law) -> Array:
    """Rounded as a lone test's p-value is."""
    outcomes = countable(law)
    return np.minimum(np.round(pvalues * outcomes) / outcomes if outcomes else pvalues, 1.0)


def _finish(jobs: Iterator[Callable[[], None]], workers: int | None = None) -> None:
    for _ in threads.parallel(jobs, workers):
        pass


def run(request: Request, shape: tuple[int, ...]) -> BatchResult:
    """Test every row: together where they can share work, and alone where they cannot."""
    count = math.prod(shape)
    values, pvalues = np.full(count, np.nan), np.full(count, np.nan)
    if request.method in ("auto", "exact") and all(sample.size for sample in request.rows):
        _exact_rows(request, values, pvalues)
    left = np.flatnonzero(np.isnan(pvalues)).tolist()
    methods = np.full(count, "exact", "U11")
    dropped = np.zeros((len(request.rows), count), np.int64)
    for row, result in zip(left, threads.parallel(partial(request.alone, row, shape) for row in left), strict=True):
        (values[row], pvalues[row]), methods[row], dropped[:, row] = result, result.method, result.dropped
    lost = tuple(one.reshape(shape) for one in dropped) if dropped.any() else (0,) * len(dropped)
    return BatchResult(
        values.reshape(shape),
        pvalues.reshape(shape),
        methods.reshape(shape) if (methods != methods[:1]).any() else str(methods[0]) if count else "exact",
        tuple(sample.shape[1] - one for sample, one in zip(request.rows, lost, strict=True)),
        getattr(request.statistic, "alternative", "two-sided"),
        lost,
        request,
    )
