"""The harness: times a workload beside its peers on fresh data, checks the answers, and prints the ratios."""

import gc
import re
import statistics
import time
from pathlib import Path

import numpy as np
import pytest

ROWS = []


def resident(field):
    """Bytes of memory in use now (VmRSS) or at most (VmHWM). Linux alone reports them."""
    return 1024 * int(re.search(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[1])


def peak_memory(work):
    """How far resident memory rises during the work, or None where that cannot be read."""
    import ctypes

    gc.collect()
    try:
        ctypes.CDLL(None).malloc_trim(0)
        Path("/proc/self/clear_refs").write_text("5")
    except (OSError, AttributeError, TypeError):
        return None
    before = resident("VmRSS")
    work()
    return resident("VmHWM") - before


def timed(function):
    """A peer from a Python function: it gives (answer, seconds)."""

    def peer(*data):
        start = time.perf_counter()
        answer = function(*data)
        return answer, time.perf_counter() - start

    return peer


@pytest.fixture
def race(benchmark, request):
    """race(make, ours, peers): `make(rng)` gives the arguments, and every round has a new seed.

    Each peer runs on the data of up to `peer_rounds` of our rounds, and the ratio is the median over those of
    the fastest peer's time to ours. `target` is a least ratio, and `seconds` a longest time. For work in another
    process, `peak()` gives its memory.
    """

    def race(
        make, ours, peers=None, *, rounds=5, peer_rounds=3, target=None, seconds=None, rel=1e-9, warm=True, peak=None
    ):
        memory = None
        if warm:
            ours(*make(np.random.default_rng(rounds)))
            memory = peak_memory(lambda data=make(np.random.default_rng(rounds + 1)): ours(*data))  # noqa: B008
        seeds, answers, data = iter(range(rounds)), [], []

        def setup():
            data[:] = make(np.random.default_rng(next(seeds)))
            return tuple(data), {}

        def measure():
            benchmark.pedantic(lambda *data: answers.append(ours(*data)), setup=setup, rounds=rounds)

        if warm or (memory := peak_memory(measure)) is None:
            measure()
        times, best = benchmark.stats.stats.data, None
        for name, peer in (peers or {}).items():
            if peer is None:
                continue
            runs = [peer(*make(np.random.default_rng(seed))) for seed in range(min(rounds, peer_rounds))]
            if rel is not None:
                for (answer, _), own in zip(runs, answers, strict=False):
                    assert own == pytest.approx(answer, rel=rel, abs=0), f"{name} disagrees"
            ratio = statistics.median(spent / own for (_, spent), own in zip(runs, times, strict=False))
            if best is None or ratio < best[0]:
                best = ratio, name, statistics.median(spent for _, spent in runs)
        label = (request.function.__doc__ or "").format(
            **getattr(request.node, "callspec", request).__dict__.get("params", {})
        )
        ROWS.append((label, statistics.median(times), peak() if peak else memory, best, target, seconds))

    return race


def duration(seconds):
    return next(
        f"{seconds / unit:.3g} {name}"
        for unit, name in ((1, "s"), (1e-3, "ms"), (1e-6, "µs"))
        if seconds >= unit or unit < 1e-5
    )


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("exactdist against its peers")
    write = terminalreporter.write_line
    write("| work | time | memory | fastest peer | ratio | target |")
    write("|---|--:|--:|---|--:|---|")
    for label, spent, memory, best, target, seconds in ROWS:
        goals = []
        if target and best:
            goals.append(f"{target:.3g}: {'met' if best[0] >= target else 'MISSED'}")
        if seconds:
            goals.append(f"{duration(seconds)}: {'met' if spent <= seconds else 'MISSED'}")
        peer, ratio = (
            (f"{best[1]}, {duration(best[2])}", f"{best[0]:,.{0 if best[0] >= 20 else 2}f}") if best else ("", "")
        )
        megabytes = "" if memory is None else f"{memory / 1e6:,.0f} MB"
        write(f"| {label} | {duration(spent)} | {megabytes} | {peer} | {ratio} | {'; '.join(goals)} |")
