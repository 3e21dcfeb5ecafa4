"""The cost budget, and the one place where an engine is chosen.

Each engine that could answer a query offers a `Plan` with its estimated cost. Estimates come from the
problem's size and fixed rates, never from a clock, so the same problem always takes the same route.
"""

import logging
import math
import numbers
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from .errors import TooLargeError
from .threads import interruptibly

_LOG = logging.getLogger("exactdist")


@dataclass(frozen=True)
class Budget:
    """The limits in force; `budget` describes them."""

    seconds: float = 15.0
    memory: float = 4e9
    ceiling: float = 86_400.0


class Plan(NamedTuple):
    """One way to answer a query.

    `run` returns the answer, or a list of further plans: none if the engine declines, having found that it
    cannot meet the stated error, or better-informed ones if this plan is `preliminary`, the set-up that they need.
    """

    engine: str
    seconds: float
    memory: float
    run: Callable[[], Any]
    preliminary: bool = False


Stages = Generator[tuple[Any, ...], None, Any]
"""An engine that learns its cost as it goes: before each stage it yields (seconds, memory[, preliminary])."""


def staged(engine: str, stages: Stages) -> Any:
    """The plan for an engine's next stage, in a list; or its answer, if it has finished."""
    try:
        seconds, memory, *preliminary = next(stages)
    except StopIteration as finished:
        return finished.value
    return [Plan(engine, seconds, memory, partial(staged, engine, stages), *preliminary)]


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
        ``method="auto"`` is exact while the estimate is within this, and Monte Carlo beyond. Default 15.
    memory
        Bytes that one computation may allocate. Default 4e9.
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
    if seconds >= 1e12:
        return "over 30,000 years"
    units = [(3.156e7, "years"), (86_400, "days"), (3600, "hours"), (60, "minutes")]
    return next((f"{seconds / s:,.0f} {unit}" for s, unit in units if seconds >= 2 * s), f"{seconds:.3g} s")


def _bytes(memory: float) -> str:
    return f"{memory / 1e9:.3g} GB" if memory >= 1e9 else f"{memory / 1e6:.3g} MB"


def _refusal(what: str, seconds: float, memory: float) -> TooLargeError | None:
    limits = current.get()
    name = "seconds" if has_fallback.get() else "ceiling"
    if memory > limits.memory:
        name, need, limit = "memory", f"{_bytes(memory)} of memory", _bytes(limits.memory)
    elif seconds > getattr(limits, name):
        need, limit = _duration(seconds), _duration(getattr(limits, name))
    else:
        return None
    return TooLargeError(
        f"{what} needs an estimated {need}, and the limit is {limit}; "
        f"raise it with exactdist.budget({name}=...) or --{name}"
    )


def afford(what: str, seconds: float = 0.0, memory: float = 0.0) -> None:
    """Raise `TooLargeError` unless the budget covers this cost."""
    if refusal := _refusal(what, min(seconds, 1e300), min(memory, 1e300)):
        raise refusal


def least_seconds(plans: list[Plan], within: float = math.inf) -> float:
    """The estimate of the quickest plan that fits in memory, running what set-up it takes to find out.

    No set-up is run that would itself take a second, or longer than `within`: its own estimate then stands in.
    """
    plans, limit = list(plans), current.get().memory
    while plans := [plan for plan in plans if plan.memory <= limit]:
        plan = plans.pop(min(range(len(plans)), key=lambda index: plans[index].seconds))
        if not plan.preliminary or plan.seconds > min(within, 1.0) or type(further := plan.run()) is not list:
            return plan.seconds
        plans += further
    return math.inf


def execute(plans: list[Plan], what: str = "the exact computation") -> Any:
    """Run the quickest plan that fits the budget, then the next if that one gives no answer."""
    limits = current.get()
    seconds = limits.seconds if has_fallback.get() else limits.ceiling
    refused = []
    while plans:
        if len(plans) > 1:
            plans.sort(key=lambda plan: plan.seconds, reverse=True)
        plan = plans.pop()
        if plan.seconds > seconds or plan.memory > limits.memory:
            refused.append(plan)
            continue
        answer = plan.run() if plan.seconds < 0.05 else interruptibly(plan.run)
        if type(answer) is not list:
            _LOG.debug("engine: %s", plan.engine)
            return answer
        plans += answer
    if refused:
        nearest = min(refused, key=lambda plan: (plan.memory > limits.memory, plan.seconds))
        afford(what, nearest.seconds, nearest.memory)
    raise TooLargeError(f"{what} is beyond every exact engine at this size")
