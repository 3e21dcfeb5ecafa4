"""The memory limit, shared between the jobs that one call runs at the same time.

Whether a plan fits is always judged against the whole limit, so no result depends on what else is running. What is
shared is only the turn: a job claims a plan's memory before running it, and waits until the others leave that much.
It holds its largest claim until it ends, since a law keeps what its earlier plans built.

Two jobs that both held memory and waited for more could wait for ever. So only one may wait like that. Any other
gives up what it holds, waits empty-handed, and starts again. Jobs are deterministic, so that costs only time.
"""

import ctypes
import gc
import threading
import time
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")

NEGLIGIBLE_BYTES = 100_000
"""A claim this small is not worth its bookkeeping: a thread's own stack is larger."""

_POLL_SECONDS = 0.005
_NO_LIMIT = 2**62
"""The bytes held are counted in an int64, so a limit from here on is no limit."""


class Allowance:
    """The bytes that running jobs hold. Made with a `multiprocessing` context, it is shared by child processes."""

    def __init__(self, processes: Any = None) -> None:
        self._held = processes.RawValue(ctypes.c_int64) if processes else ctypes.c_int64()
        self._counting = (processes or threading).Lock()
        self.right_to_wait = (processes or threading).Lock()

    def exchange(self, old: int, new: int, limit: float) -> bool:
        """Change one job's holding, unless it would grow past what the others leave of the limit."""
        with self._counting:
            others = self._held.value - old
            if new > old and others and others + new > limit:
                return False
            self._held.value = others + new
            return True


class _StartAgain(BaseException):
    """Unwinds a job, and so frees its memory. It is no Exception, so that nothing on the way takes it for a fault."""

    def __init__(self, need: int, limit: float) -> None:
        self.need, self.limit = need, limit


class _Holding:
    """One job's part of an allowance."""

    def __init__(self, allowance: Allowance, checkpoint: Callable[[], None]) -> None:
        self.allowance, self.checkpoint, self.held = allowance, checkpoint, 0

    def wait_for(self, need: int, limit: float) -> None:
        while not self.allowance.exchange(self.held, need, limit):
            self.checkpoint()
            time.sleep(_POLL_SECONDS)
        self.held = need

    def grow(self, need: int, limit: float) -> None:
        if not self.held:
            self.wait_for(need, limit)
        elif self.allowance.exchange(self.held, need, limit):
            self.held = need
        elif self.allowance.right_to_wait.acquire(False):
            try:
                self.wait_for(need, limit)
            finally:
                self.allowance.right_to_wait.release()
        else:  # Asking for at least twice as much each time keeps the fresh starts few.
            raise _StartAgain(max(need, int(min(2 * self.held, limit))), limit)

    def release(self) -> None:
        self.allowance.exchange(self.held, 0, 0)
        self.held = 0


_holding: ContextVar[_Holding | None] = ContextVar("holding", default=None)


def claim(memory: float, limit: float) -> None:
    """Wait until this much of the limit is the current job's. Work that runs alone has it at once."""
    holding = _holding.get()
    if holding is not None and memory > max(holding.held, NEGLIGIBLE_BYTES) and limit < _NO_LIMIT:
        holding.grow(int(memory), limit)


def run_within(allowance: Allowance, job: Callable[[], T], checkpoint: Callable[[], None]) -> T:
    """Run a job whose claims are on this allowance. `checkpoint` is called while it waits, and may raise."""
    holding = _Holding(allowance, checkpoint)
    token = _holding.set(holding)
    try:
        while True:
            try:
                return job()
            except _StartAgain as again:
                need, limit = again.need, again.limit
            gc.collect()  # A law and its plans refer to each other.
            holding.release()
            holding.wait_for(need, limit)
    finally:
        holding.release()
        _holding.reset(token)
