"""A Dask cluster as an executor that notices when the cluster can no longer finish the work.

Dask's own waits for ever once the last worker has gone, since another might yet join.
"""

import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import contextmanager, suppress
from typing import Any

_CONNECT_SECONDS = 5
_LOOK_SECONDS = 1.0
PATIENCE_SECONDS = 30.0
"""How long the cluster may be silent or have no workers. Dask restarts a dead worker well within this."""

_SCHEDULER_LOST = "the connection to the Dask scheduler was lost"


class WorkersLost(Exception):
    """The work cannot go on, for a reason that its text gives, though nothing is wrong with the work."""


class _Cluster(Executor):
    """Submits to Dask, and while a result is awaited checks that something is left to compute it."""

    def __init__(self, client: Any) -> None:
        self._client, self._executor = client, client.get_executor(pure=False)
        self._next_look = 0.0
        self._deserted_since: float | None = None

    def submit(self, job: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
        if self._client.status != "running":
            raise WorkersLost(_SCHEDULER_LOST)
        return _Watched(self._executor.submit(job, *arguments, **keywords), self)

    def check(self) -> None:
        """Raise `WorkersLost` if the scheduler is gone, or has been without workers for too long."""
        now = time.monotonic()
        if now < self._next_look:
            return
        self._next_look = now + _LOOK_SECONDS
        if self._client.status != "running":
            raise WorkersLost(_SCHEDULER_LOST)
        try:
            workers = self._client.nthreads(callback_timeout=PATIENCE_SECONDS)
        except Exception:  # Which error depends on how far Dask has got in closing the connection.
            raise WorkersLost(_SCHEDULER_LOST) from None
        self._deserted_since = None if workers else self._deserted_since or now
        if self._deserted_since and now - self._deserted_since >= PATIENCE_SECONDS:
            raise WorkersLost(f"the Dask cluster has had no workers for {PATIENCE_SECONDS:g} s")


class _Watched:
    """The part of a future that `threads.in_order` uses. Each wait that times out is a chance to check."""

    def __init__(self, future: Future[Any], cluster: _Cluster) -> None:
        self._future, self._cluster, self.done = future, cluster, future.done

    def result(self, timeout: float) -> Any:
        from distributed import KilledWorker

        try:
            return self._future.result(timeout)
        except KilledWorker:
            raise WorkersLost(
                "one job's Dask workers were killed again and again, perhaps for want of memory"
            ) from None
        except TimeoutError:
            self._cluster.check()
            raise
        except (CancelledError, OSError):  # The jobs themselves use no file and no connection.
            raise WorkersLost(_SCHEDULER_LOST) from None

    def cancel(self) -> None:
        """Nothing: closing the client drops every job at once, with no wait for a scheduler that may be gone."""


@contextmanager
def cluster(address: str) -> Iterator[Executor]:
    """An executor on the cluster with this scheduler, once that has a worker."""
    try:
        from distributed import Client
    except ImportError:
        raise ImportError('--scheduler needs Dask: in a clone of exactdist, run pip install ".[dask]"') from None
    logging.disable()  # Dask's many loggers would add tracebacks to the one line of an error, even as it exits.
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise ValueError(
            f"no Dask scheduler answers at {address}; start one with 'dask scheduler', or leave out --scheduler"
        ) from None
    try:
        try:
            client.wait_for_workers(1, timeout=PATIENCE_SECONDS)
        except TimeoutError:
            raise ValueError(
                f"the scheduler at {address} has no workers; start one with 'dask worker {address}'"
            ) from None
        yield _Cluster(client)
    finally:
        with suppress(OSError):  # A scheduler that is gone cannot be told.
            client.close(timeout=_LOOK_SECONDS)
