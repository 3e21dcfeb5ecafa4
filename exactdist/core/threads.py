"""Running kernels on threads, so that they use every core and stop on Ctrl-C.

Python sees a signal only between kernels. Long work therefore runs on a worker while the caller waits, and
an interrupted caller raises a flag that the kernels poll. No thread outlives its call, so forking is safe.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextvars import ContextVar, copy_context
from typing import Any, TypeVar

import numba
import numpy as np

from ..kernels.jit import Array

T = TypeVar("T")

_NEVER = np.zeros(1, np.uint8)
_stop: ContextVar[Array] = ContextVar("stop", default=_NEVER)
_shared: ContextVar[bool] = ContextVar("cores_are_shared", default=False)


class Cancelled(BaseException):
    """Unwinds a worker whose caller has stopped waiting."""


def cores() -> int:
    """How many threads the current call may use."""
    return 1 if _shared.get() else numba.config.NUMBA_NUM_THREADS


def checkpoint() -> None:
    """Leave here if the work has been cancelled."""
    if _stop.get()[0]:
        raise Cancelled


def call(kernel: Callable[..., T], *arguments: Any) -> T:
    """Run a kernel whose last parameter is the stop flag."""
    flag = _stop.get()
    result = kernel(*arguments, flag)
    if flag[0]:
        raise Cancelled
    return result


def in_order(executor: Executor, jobs: Iterable[Callable[[], T]], ahead: int) -> Iterator[T]:
    """The jobs' results in order, with at most `ahead` of them submitted and not yet delivered."""
    pending: deque[Future[T]] = deque()
    try:
        for job in jobs:
            pending.append(executor.submit(job))
            if len(pending) >= ahead:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def parallel(jobs: Iterable[Callable[[], T]], workers: int | None = None) -> Iterator[T]:
    """The jobs' results in order, computed on up to `workers` threads (all cores by default)."""
    workers = min(workers or cores(), cores())
    inherited = _stop.get()
    if workers == 1 and inherited is not _NEVER:
        for job in jobs:
            checkpoint()
            yield job()
        return
    flag = np.zeros(1, np.uint8) if inherited is _NEVER else inherited
    context = copy_context()
    context.run(_stop.set, flag)
    context.run(_shared.set, _shared.get() or workers > 1)

    def bound(job: Callable[[], T]) -> Callable[[], T]:
        def run() -> T:
            checkpoint()
            return job()

        return lambda: context.copy().run(run)

    executor = ThreadPoolExecutor(workers, thread_name_prefix="exactdist")
    try:
        yield from in_order(executor, map(bound, jobs), 4 * workers)
    finally:
        if flag is not inherited:
            flag[0] = 1
        executor.shutdown(wait=False, cancel_futures=True)


def side_by_side(jobs: Sequence[Callable[[], T]]) -> list[T]:
    """The results of a few short jobs, the first of which this thread does itself.

    Were it only to wait, the system might start two workers on one core and take milliseconds to part them.
    """
    if cores() == 1 or len(jobs) == 1:
        return [job() for job in jobs]
    with ThreadPoolExecutor(cores() - 1, thread_name_prefix="exactdist") as executor:
        others = [executor.submit(copy_context().run, job) for job in jobs[1:]]
        return [jobs[0](), *(future.result() for future in others)]


def interruptibly(job: Callable[[], T]) -> T:
    """The job's result, computed where Ctrl-C can stop it."""
    (result,) = parallel([job], 1)
    return result
