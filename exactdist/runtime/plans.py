"""The one place where an engine is chosen.

Each engine that could answer a query offers a `Plan` with its estimated cost. Estimates come from the problem's size
and fixed rates, never from a clock, so the same problem always takes the same route. Running a plan has one of three
outcomes: an `Answer`, other plans to take `Instead`, or it is `Declined`.
"""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, NamedTuple, NoReturn, TypeAlias, TypeVar

from .allowance import NEGLIGIBLE_BYTES, claim
from .budget import NOT_EXACT, current, has_fallback, refusal, way_out, within_reach
from .errors import TooLargeError
from .threads import NOTICEABLE_SECONDS, interruptibly

T = TypeVar("T", covariant=True)
A = TypeVar("A")
B = TypeVar("B")

_LOG = logging.getLogger("exactdist")

PRICING_SECONDS = 1.0
"""The most set-up that is run only to learn a price, so that a refusal is prompt."""


class Answer(Generic[T]):
    """What was asked for."""

    __slots__ = ("value",)

    def __init__(self, value: T) -> None:
        self.value = value


@dataclass(frozen=True)
class Instead(Generic[T]):
    """Plans that replace the one just run: better informed after its set-up, or more thorough than it proved to be."""

    plans: Sequence[Plan[T]]


@dataclass(frozen=True)
class Declined:
    """The engine found that it cannot meet the stated error. The `reason` is for users, if it lies in the problem."""

    reason: str = ""


Outcome: TypeAlias = Answer[T] | Instead[T] | Declined


class Plan(NamedTuple, Generic[T]):
    """One way to answer a query. A `preliminary` plan is only the set-up that its engines need to know their cost."""

    engine: str
    seconds: float
    memory: float
    run: Callable[[], Outcome[T]]
    preliminary: bool = False


def direct(engine: str, seconds: float, memory: float, compute: Callable[[], A]) -> Plan[A]:
    """A plan that always answers."""
    return Plan(engine, seconds, memory, lambda: Answer(compute()))


def settled(value: A) -> Plan[A]:
    """The plan for an answer that is plain without any engine, such as the chance of no values."""
    return Plan("no engine", 0.0, 0.0, lambda: Answer(value))


def deferred(engine: str, seconds: float, make: Callable[[], Sequence[Plan[A]]]) -> Plan[A]:
    """Plans that cost something even to make. They are made only once no plan quicker than `seconds` is left."""
    return Plan(engine, seconds, 0.0, lambda: Instead(make()), preliminary=True)


def then(plans: Sequence[Plan[A]], finish: Callable[[A], Outcome[B]]) -> list[Plan[B]]:
    """The same plans, with whichever answer they give handed on to `finish`."""

    def run(plan: Plan[A]) -> Outcome[B]:
        outcome = plan.run()
        if isinstance(outcome, Answer):
            return finish(outcome.value)
        return Instead(then(outcome.plans, finish)) if isinstance(outcome, Instead) else outcome

    return [Plan(plan.engine, plan.seconds, plan.memory, partial(run, plan), plan.preliminary) for plan in plans]


def mapped(plans: Sequence[Plan[A]], function: Callable[[A], B]) -> list[Plan[B]]:
    """The same plans, answering with a function of their answer."""
    return then(plans, lambda value: Answer(function(value)))


class Stage(NamedTuple):
    """The cost of what an engine does next."""

    seconds: float
    memory: float
    preliminary: bool = False


Stages: TypeAlias = Generator[Stage, None, Outcome[T]]
"""An engine that learns its cost as it goes. It yields before each stage, and goes on only if that is afforded."""


def staged(engine: str, stages: Stages[A]) -> list[Plan[A]]:
    """The plan for an engine's first stage, or none if it declines before that."""

    def advance() -> Outcome[A]:
        try:
            stage = next(stages)
        except StopIteration as finished:
            return finished.value
        return Instead([Plan(engine, stage.seconds, stage.memory, advance, stage.preliminary)])

    first = advance()
    assert not isinstance(first, Answer), "an engine says what it costs before it answers"
    return list(first.plans) if isinstance(first, Instead) else []


def _run(plan: Plan[A], memory_limit: float) -> Outcome[A]:
    if plan.memory > NEGLIGIBLE_BYTES:
        claim(plan.memory, memory_limit)
    return plan.run() if plan.seconds < NOTICEABLE_SECONDS else interruptibly(plan.run)


def execute(plans: Sequence[Plan[A]], what: str = "the exact computation", instead: str = NOT_EXACT) -> A:
    """Run the quickest plan that fits the budget, then the next if that one gives no answer."""
    limits = current.get()
    seconds = limits.seconds if has_fallback.get() else limits.ceiling
    waiting, refused, reason = list(plans), [], ""
    while waiting:
        if len(waiting) > 1:
            waiting.sort(key=lambda plan: plan.seconds, reverse=True)
        plan = waiting.pop()
        if plan.seconds > seconds or plan.memory > limits.memory:
            refused.append(plan)
            continue
        outcome = _run(plan, limits.memory)
        if isinstance(outcome, Answer):
            if _LOG.isEnabledFor(logging.DEBUG):
                _LOG.debug("engine: %s", plan.engine)
            return outcome.value
        if isinstance(outcome, Instead):
            waiting += outcome.plans
        else:
            reason = outcome.reason or reason
    if reason:
        raise TooLargeError(f"{what} cannot keep to its stated error, as {reason}{way_out(instead)}")
    refuse(what, refused, instead)


def refuse(what: str, plans: Sequence[Plan[Any]], instead: str) -> NoReturn:
    """Raise `TooLargeError` for work none of whose plans fits the budget, with the cost of the nearest."""
    if not plans:
        raise TooLargeError(f"{what} is beyond every exact engine at this size{way_out(instead)}")
    limit = current.get().memory
    nearest = min(plans, key=lambda p: (not within_reach(p.seconds, p.memory), p.memory > limit, p.seconds))
    raise refusal(what, nearest.seconds, nearest.memory, instead)


class Quote(NamedTuple):
    """What pricing found out."""

    seconds: float
    """The estimate of the quickest plan that fits in memory, or inf if none does."""
    too_large: list[Plan[Any]]
    """The quicker plans that did not fit."""
    spent: float
    """The estimated seconds of the set-up that was run."""


def quote(plans: Sequence[Plan[Any]], within: float = math.inf, in_all: float = PRICING_SECONDS) -> Quote:
    """Price the quickest plan that fits in memory, running what set-up it takes to find out.

    No set-up is run that would take longer than `within`, or bring the total over `in_all`: its own estimate then
    stands in.
    """
    waiting, limit = list(plans), current.get().memory
    too_large, spent = [], 0.0
    while waiting:
        plan = waiting.pop(min(range(len(waiting)), key=lambda index: waiting[index].seconds))
        if plan.memory > limit:
            too_large.append(plan)
            continue
        if not plan.preliminary or plan.seconds > min(within, in_all - spent):
            return Quote(plan.seconds, too_large, spent)
        spent += plan.seconds
        outcome = _run(plan, limit)
        if isinstance(outcome, Answer):
            return Quote(plan.seconds, too_large, spent)
        if isinstance(outcome, Instead):
            waiting += outcome.plans
    return Quote(math.inf, too_large, spent)


def least_seconds(plans: Sequence[Plan[Any]], within: float = math.inf) -> float:
    """The seconds of a `quote`."""
    return quote(plans, within).seconds
