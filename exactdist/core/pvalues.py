"""The ways in which a p-value is made. Each holds only numbers, so that it can be stored."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

from . import montecarlo
from .law import Law
from .limits import Rule
from .points import Point
from .probability import Probability

CONFIDENCE = 0.99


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
class MonteCarlo(PValue):
    """From random outcomes, of which `hits` were in the tail or tails that the p-value is `times` the chance of."""

    method = "monte-carlo"
    resamples: int
    mid_pvalue: float
    hits: int
    times: int

    @classmethod
    def simulated(cls, law: Law, rule: Rule, point: Point, resamples: int | None, rng: Any) -> "MonteCarlo":
        """Draw the outcomes: by default as many as take a few seconds."""
        count = resamples or montecarlo.default_resamples(law)
        draws = montecarlo.Draws(law, rule, point, count, rng)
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


BY_METHOD: dict[str, Callable[..., PValue]] = {kind.method: kind for kind in (Exact, Asymptotic, MonteCarlo)}
