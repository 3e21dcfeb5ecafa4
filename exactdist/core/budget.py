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
from typing import Any, NamedTuple, NoReturn

from .allowance import NEGLIGIBLE_BYTES, claim
from .errors import TooLargeError
from .threads import interruptibly

_LOG = logging.getLogger("exactdist")

PRICING_SECONDS = 1.0
"""The most set-up that is run only to learn a price, so that a refusal is prompt."""

_UNINTERRUPTED_SECONDS = 0.05
"""A plan this short runs on the caller's thread, where Ctrl-C has to wait for it."""

_YEAR = 3.156e7
_REACHABLE_BYTES = 1e12
_REACHABLE_SECONDS = 2 * _YEAR
"""What a large server holds, and what its hundred cores do in a week."""

_INSTEAD_OF_EXACT = (
    'for a p-value use the method "auto", "monte-carlo" or "asymptotic"; '
    "for a null law, simulate it with null.rvs or take smaller sizes"
)
_INSTEAD = {
    "this table": "ask for smaller or fewer sizes, or simulate the null law with null.rvs",
    "a table of": "ask for fewer sizes or levels",
    "this power study": "ask for smaller or fewer sizes, or simulate with fewer draws",
    "the exact power": 'use the method "auto" or "monte-carlo", or smaller sizes',
    "simulating": "ask for fewer draws or resamples, or use smaller samples",
    "this analysis": 'ask for fewer resamples, or use the method "asymptotic"',
    "this batch": "test fewer rows at a time",
    "computing": "ask for fewer points, or simulate the null law with null.rvs",
    **dict.fromkeys(["the support", "the whole law"], "ask for single tails, or simulate the law with null.rvs"),
    **dict.fromkeys(["the joint law", "the marginal law"], "ask for fewer points, or take a smaller size"),
    **dict.fromkeys(["a problem of", "x ", "y ", "sample ", "reading"], "use fewer observations"),
}
"""What to do about work that no machine could do, by the words with which its description starts."""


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


def _way_out(what: str) -> str:
    """The end of a refusal that no limit would lift. A caller with a fallback is already taking the way out."""
    if has_fallback.get():
        return ""
    return "; " + next(
        (advice for start, advice in _INSTEAD.items() if f"{what} ".startswith(start)), _INSTEAD_OF_EXACT
    )


def _refusal(what: str, seconds: float, memory: float) -> TooLargeError:
    """Say which limit the cost is over. Advise raising it only if a real machine could then do the work."""
    limits, time_name = current.get(), "seconds" if has_fallback.get() else "ceiling"
    time_limit = getattr(limits, time_name)
    # Whoever has raised a limit beyond the usual reach has an unusual machine.
    most_memory, most_seconds = max(_REACHABLE_BYTES, 2 * limits.memory), max(_REACHABLE_SECONDS, 2 * time_limit)
    if memory > most_memory:
        need, limit, advice = f"over {_bytes(most_memory)} of memory", _bytes(limits.memory), _way_out(what)
    elif seconds > most_seconds:
        need, limit, advice = f"over {_duration(most_seconds)}", _duration(time_limit), _way_out(what)
    elif memory > limits.memory:
        need, limit = f"an estimated {_bytes(memory)} of memory", _bytes(limits.memory)
        advice = "; raise it with exactdist.budget(memory=...) or --memory"
    else:
        need, limit = f"an estimated {_duration(seconds)}", _duration(time_limit)
        advice = f"; raise it with exactdist.budget({time_name}=...) or --{time_name}"
    return TooLargeError(f"{what} needs {need}, and the limit is {limit}{advice}")


def afford(what: str, seconds: float = 0.0, memory: float = 0.0) -> None:
    """Raise `TooLargeError` unless the budget covers this cost, and wait if other threads hold the memory."""
    limits = current.get()
    if memory > limits.memory or seconds > (limits.seconds if has_fallback.get() else limits.ceiling):
        raise _refusal(what, seconds, memory)
    claim(memory, limits.memory)


def refuse(what: str, plans: list[Plan]) -> NoReturn:
    """Raise `TooLargeError` for work none of whose plans fits the budget, with the cost of the nearest."""
    if not plans:
        raise TooLargeError(f"{what} is beyond every exact engine at this size{_way_out(what)}")
    limit = current.get().memory

    def distance(plan: Plan) -> tuple[bool, bool, float]:
        return plan.memory > _REACHABLE_BYTES or plan.seconds > _REACHABLE_SECONDS, plan.memory > limit, plan.seconds

    nearest = min(plans, key=distance)
    raise _refusal(what, nearest.seconds, nearest.memory)


class Quote(NamedTuple):
    """What pricing found out."""

    seconds: float
    """The estimate of the quickest plan that fits in memory, or inf if none does."""
    too_large: list[Plan]
    """The quicker plans that did not fit."""
    spent: float
    """The estimated seconds of the set-up that was run."""


def quote(plans: list[Plan], within: float = math.inf, in_all: float = PRICING_SECONDS) -> Quote:
    """Price the quickest plan that fits in memory, running what set-up it takes to find out.

    No set-up is run that would take longer than `within`, or bring the total over `in_all`: its own estimate then
    stands in.
    """
    plans, limit = list(plans), current.get().memory
    too_large, spent = [], 0.0
    while plans:
        plan = plans.pop(min(range(len(plans)), key=lambda index: plans[index].seconds))
        if plan.memory > limit:
            too_large.append(plan)
            continue
        if not plan.preliminary or plan.seconds > min(within, in_all - spent):
            return Quote(plan.seconds, too_large, spent)
        spent += plan.seconds
        if type(further := _run(plan, limit)) is not list:
            return Quote(plan.seconds, too_large, spent)
        plans += further
    return Quote(math.inf, too_large, spent)


def least_seconds(plans: list[Plan], within: float = math.inf) -> float:
    """The seconds of a `quote`."""
    return quote(plans, within).seconds


def _run(plan: Plan, memory_limit: float) -> Any:
    if plan.memory > NEGLIGIBLE_BYTES:
        claim(plan.memory, memory_limit)
    return plan.run() if plan.seconds < _UNINTERRUPTED_SECONDS else interruptibly(plan.run)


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
        answer = _run(plan, limits.memory)
        if type(answer) is not list:
            _LOG.debug("engine: %s", plan.engine)
            return answer
        plans += answer
    refuse(what, refused)
