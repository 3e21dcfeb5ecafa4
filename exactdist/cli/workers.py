"""The executor that the flags ask for: threads, processes or a Dask cluster."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, ProcessPoolExecutor
from contextlib import contextmanager

import numba

from ..core import threads
from .flags import Workers

_CONNECT_SECONDS = 5


def _start_worker() -> None:
    """Leave Ctrl-C and the cores to the parent, and end when it does, however it does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    numba.config.NUMBA_NUM_THREADS = 1

    def follow() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=follow, daemon=True).start()


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise ImportError('--scheduler needs Dask: in a clone of exactdist, run pip install ".[dask]"') from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise ValueError(
            f"no Dask scheduler answers at {address}; start one with 'dask scheduler', or leave out --scheduler"
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=6 * _CONNECT_SECONDS)
        except TimeoutError:
            raise ValueError(
                f"the scheduler at {address} has no workers; start one with 'dask worker {address}'"
            ) from None
        yield client.get_executor(pure=False)


@contextmanager
def executor_for(workers: Workers, many_short_jobs: bool) -> Iterator[Executor | None]:
    """An executor, or None for the library's own threads."""
    if workers.jobs:
        numba.config.NUMBA_NUM_THREADS = workers.jobs
    try:
        if workers.scheduler:
            with _cluster(workers.scheduler) as executor:
                yield executor
        elif many_short_jobs and threads.cores() > 1:
            # Forking is quick and leaves nothing behind, and this process has no other thread yet.
            context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
            pool = ProcessPoolExecutor(threads.cores(), context, _start_worker)
            try:
                pool.submit(int).result()
                yield pool
            finally:
                pool.shutdown(wait=sys.exception() is None, cancel_futures=True)
        else:
            yield None
    except (BrokenExecutor, CancelledError):
        raise ValueError(
            "the workers stopped before the work was done; a table with --output can go on with --resume"
        ) from None
