"""The cost budget: the limits in force, and the refusal of work that is over them."""

import numbers
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace

from .allowance import claim
from .errors import TooLargeError

_YEAR = 3.156e7
_REACHABLE_BYTES = 1e12
_REACHABLE_SECONDS = 2 * _YEAR
"""What a large server holds, and what its hundred cores do in a week."""

COUNTLESS = 1e200
"""A count that a user gave is capped at this before it is priced, so that the price is a finite float."""

# What to do about work that no machine could do.
NOT_EXACT = (
    'for a p-value use the method "auto", "monte-carlo" or "asymptotic"; '
    "for a null law, simulate it with null.rvs or take smaller sizes"
)
FEWER_OBSERVATIONS = "use fewer observations"
FEWER_DRAWS = "ask for fewer draws or resamples, or use smaller samples"
SINGLE_TAILS = "ask for single tails, or simulate the law with null.rvs"


@dataclass(frozen=True)
class Budget:
    """The limits in force; `budget` describes them."""

    seconds: float = 15.0
    memory: float = 4e9
    ceiling: float = 86_400.0


_DEFAULT = Budget()
current: ContextVar[Budget] = ContextVar("budget", default=_DEFAULT)
has_fallback: ContextVar[bool] = ContextVar("has_fallback", default=False)
"""Whether the caller can do without an exact answer, so that `seconds` applies rather than `ceiling`."""


@contextmanager
def budget(
    *, seconds: float | None = None, memory: float | None = None, ceiling: float | None = None
) -> Iterator[None]:
    """Set the limits on estimated cost inside a ``with`` block, for the current thread or task.

    Parameters
    ----------
    seconds
        ``method="auto"`` is exact while the estimate is within this, and approximate beyond. Default 15.
    memory
        Bytes that one call may allocate, on all its threads together. Default 4e9.
    ceiling
        Seconds beyond which work with no fallback (``method="exact"``, `null`, `table`, `compare`, `power`)
        raises `TooLargeError`. Default one day; ``math.inf`` lifts it.

    Examples
    --------
    >>> import exactdist as ed
    >>> with ed.budget(seconds=120, memory=8e9):
    ...     ed.KS().test([1, 2, 3], [4, 5, 6]).method
    'exact'
    """
    given = {"seconds": seconds, "memory": memory, "ceiling": ceiling}
    changes = {name: value for name, value in given.items() if value is not None}
    for name, value in changes.items():
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise TypeError(f"{name} must be a number, not {value!r}")
        if not float(value) >= 0:
            raise ValueError(f"{name} must not be negative or NaN, but is {value}")
    token = current.set(replace(current.get(), **changes))
    try:
        yield
    finally:
        current.reset(token)


@contextmanager
def optional(really: bool = True) -> Iterator[None]:
    """Hold the work inside to `seconds`: the caller has another way out."""
    token = has_fallback.set(really)
    try:
        yield
    finally:
        has_fallback.reset(token)


def _duration(seconds: float) -> str:
    units = [(_YEAR, "years"), (86_400, "days"), (3600, "hours"), (60, "minutes")]
    return next((f"{seconds / s:,.0f} {unit}" for s, unit in units if seconds >= 2 * s), f"{seconds:.3g} s")


def _bytes(memory: float) -> str:
    units = [(1e12, "TB"), (1e9, "GB")]
    return next((f"{memory / s:.3g} {unit}" for s, unit in units if memory >= s), f"{memory / 1e6:.3g} MB")


def way_out(instead: str) -> str:
    """The end of a refusal that no limit would lift. A caller with a fallback is already taking the way out."""
    return "" if has_fallback.get() else f"; {instead}"


def within_reach(seconds: float, memory: float) -> bool:
    """Whether any real machine could do this work."""
    return memory <= _REACHABLE_BYTES and seconds <= _REACHABLE_SECONDS


def refusal(what: str, seconds: float, memory: float, instead: str) -> TooLargeError:
    """Say which limit the cost is over. Advise raising it only if a real machine could then do the work."""
    limits, time_name = current.get(), "seconds" if has_fallback.get() else "ceiling"
    time_limit = getattr(limits, time_name)
    # Whoever has raised a limit beyond the usual reach has an unusual machine.
    most_memory, most_seconds = max(_REACHABLE_BYTES, 2 * limits.memory), max(_REACHABLE_SECONDS, 2 * time_limit)
    if memory > most_memory:
        need, limit, advice = f"over {_bytes(most_memory)} of memory", _bytes(limits.memory), way_out(instead)
    elif seconds > most_seconds:
        need, limit, advice = f"over {_duration(most_seconds)}", _duration(time_limit), way_out(instead)
    elif memory > limits.memory:
        need, limit = f"an estimated {_bytes(memory)} of memory", _bytes(limits.memory)
        advice = "; raise it with exactdist.budget(memory=...) or --memory"
    else:
        need, limit = f"an estimated {_duration(seconds)}", _duration(time_limit)
        advice = f"; raise it with exactdist.budget({time_name}=...) or --{time_name}"
    return TooLargeError(f"{what} needs {need}, and the limit is {limit}{advice}")


def afford(what: str, seconds: float = 0.0, memory: float = 0.0, instead: str = NOT_EXACT) -> None:
    """Raise `TooLargeError` unless the budget covers this cost, and wait if other threads hold the memory.

    `instead` is the advice for work that no limit would allow.
    """
    limits = current.get()
    if memory > limits.memory or seconds > (limits.seconds if has_fallback.get() else limits.ceiling):
        raise refusal(what, seconds, memory, instead)
    claim(memory, limits.memory)
