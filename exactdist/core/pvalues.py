"""The one place that chooses how a p-value is made. Each way is a type, which holds only numbers that can be stored."""

import typing
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple, TypeVar

from ..runtime.budget import afford, has_fallback
from ..runtime.checks import one_of, whole_number
from ..runtime.errors import TooLargeError
from ..runtime.probability import Probability
from . import montecarlo
from .bracket import Bracket
from .definition import Procedure, label_of
from .law import Law
from .points import Point
from .rules import Rule
from .tails import Tails

T = TypeVar("T")

Method = Literal["auto", "exact", "bounded", "monte-carlo", "rare-event", "asymptotic"]
CONFIDENCE = 0.99


class Options(NamedTuple):
    """What the caller said about the method."""

    method: str = "auto"
    rng: Any = None
    resamples: int | None = None

    @classmethod
    def checked(cls, method: Any, rng: Any, resamples: Any) -> "Options":
        """From a user's arguments."""
        one_of(method, "method", typing.get_args(Method))
        resamples = None if resamples is None else whole_number(resamples, "resamples")
        return cls(method, None if rng is None else montecarlo.generator(rng), resamples)


@dataclass
class PValue(ABC):
    """A p-value, and what else its method can say of it."""

    method: ClassVar[str]
    probability: Probability
    resamples: int | None = None
    """The number of random outcomes that it was estimated from."""

    @abstractmethod
    def mid(self, exact: Callable[[], Probability]) -> float:
        """The mid-p-value, given a way to compute the exact one."""

    def interval(self) -> tuple[float, float] | None:
        """Where the exact p-value lies, if this one is an estimate that can say."""
        return None


class Exact(PValue):
    """From the permutation law, to the stated error."""

    method = "exact"

    def mid(self, exact: Callable[[], Probability]) -> float:
        return float(exact())


class Asymptotic(PValue):
    """From a continuous limit law, which gives the observed value no mass."""

    method = "asymptotic"

    def mid(self, exact: Callable[[], Probability]) -> float:
        return float(self.probability)


@dataclass(kw_only=True)
class Bounded(PValue):
    """A deterministic estimate, between bounds that are certain to hold the exact p-value."""

    method = "bounded"
    low: Probability
    high: Probability

    @classmethod
    def bracketed(cls, law: Law, rule: Rule, point: Point) -> "Bounded":
        bounds = Bracket(law, rule).pvalue(point)
        return cls(bounds.estimate, low=bounds.low, high=bounds.high)

    def mid(self, exact: Callable[[], Probability]) -> float:
        return float(self.probability)

    def interval(self) -> tuple[float, float]:
        return float(self.low), float(self.high)


@dataclass(kw_only=True)
class MonteCarlo(PValue):
    """From random outcomes, of which `hits` were in the tail or tails that the p-value is `times` the chance of."""

    method = "monte-carlo"
    resamples: int
    mid_pvalue: float
    hits: int
    times: int

    @classmethod
    def simulated(cls, law: Law, rule: Rule, point: Point, options: Options) -> "MonteCarlo":
        """Draw the outcomes: by default as many as take a few seconds."""
        count = options.resamples or montecarlo.default_resamples(law)
        draws = montecarlo.Draws(law, rule, point, count, options.rng)
        share = p = draws.pvalue(point)
        if rule == "double":
            share = min(draws.beyond(point, True), draws.beyond(point, False))
        hits, mid = round(share * (count + 1)) - 1, float(draws.mid_pvalue(point))
        return cls(p, resamples=count, mid_pvalue=mid, hits=hits, times=1 + (rule == "double"))

    def mid(self, exact: Callable[[], Probability]) -> float:
        return self.mid_pvalue

    def interval(self) -> tuple[float, float]:
        low, high = montecarlo.clopper_pearson(self.hits, self.resamples, CONFIDENCE)
        return min(self.times * low, 1.0), min(self.times * high, 1.0)


BY_METHOD: dict[str, Callable[..., PValue]] = {kind.method: kind for kind in (Exact, Bounded, Asymptotic, MonteCarlo)}


def exactly(method: str, work: Callable[[], T]) -> tuple[T | None, str]:
    """The result of exact work; or None if the method is another, or is "auto" and the work is over the budget.

    In that last case the text says why.
    """
    if method != "auto" and method != "exact":
        return None, ""
    token = has_fallback.set(method == "auto")
    try:
        return work(), ""
    except TooLargeError as error:
        if method == "exact":
            raise
        return None, str(error)
    finally:
        has_fallback.reset(token)


def choose(procedure: Procedure, law: Law, point: Point, options: Options) -> tuple[PValue, tuple[str, ...]]:
    """The p-value of a point, and a note if it is not the exact one that "auto" hoped for."""
    rule = procedure.rule
    if options.method == "asymptotic":
        if (limit := procedure.limit(law)) is None:
            raise ValueError(f"{label_of(procedure.statistic)} has no limit law for these data; choose another method")
        return Asymptotic(limit.pvalue(point.value, rule)), ()
    if options.method == "bounded":
        return Bounded.bracketed(law, rule, point), ()
    p, why = exactly(options.method, lambda: Tails(law, rule).pvalue(point))
    if p is not None:
        return Exact(p), ()
    estimate = MonteCarlo.simulated(law, rule, point, options)
    return estimate, (f"the p-value is a Monte Carlo estimate: {why}",) if why else ()


def from_tails(
    tails: Tails, work: Callable[[Tails], T], queries: int, draws: int, seed: int, what: str
) -> tuple[T, str]:
    """Work that takes about so many queries, on the exact law if that fits the budget and else on a simulated one.

    The text is empty, or says why the law is that of so many `draws`.
    """

    def on_exact_law() -> T:
        tails.expect(queries)
        if tails.atoms is None:
            afford(what, queries * tails.query_seconds())
        return work(tails)

    found, why = exactly("auto", on_exact_law)
    if found is not None:
        return found, ""
    return work(Tails.of_sample(tails.law, tails.rule, montecarlo.simulate(tails.law, draws, seed))), why
