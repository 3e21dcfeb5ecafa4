"""Tail probabilities and p-values of one law: the scalar arithmetic behind the null distribution."""

import math
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np

from . import threads
from .atoms import Atoms
from .budget import afford, current, execute, least_seconds, optional
from .errors import TooLargeError
from .law import Law
from .limits import Rule
from .probability import Probability

INF = math.inf


def countable(law: Law) -> int:
    """The number of outcomes, if so few that a float probability identifies its count and can be rounded to it."""
    return law.outcomes() if law.log_outcomes() < 28.3 else 0


class Tails:
    """Asks a law for probabilities, or the law's table of atoms once that has been built."""

    __slots__ = ("atoms", "law", "outcomes", "rational", "rule", "symmetric")

    def __init__(self, law: Law, rule: Rule, rational: bool = False) -> None:
        self.law, self.rule, self.rational = law, rule, rational
        self.atoms: Atoms | None = None
        self.symmetric = law.symmetric
        self.outcomes = countable(law)

    @classmethod
    def of_sample(cls, law: Law, rule: Rule, values: Any) -> "Tails":
        """The empirical law of simulated values. With the observed one among them, p is (b + 1)/(B + 1)."""
        tails = cls(law, rule)
        distinct, counts = np.unique(values, return_counts=True)
        tails.atoms, tails.outcomes, tails.symmetric = (
            Atoms(law, distinct, counts / len(values)),
            len(values),
            False,
        )
        return tails

    def between(self, low: float, high: float) -> Probability:
        """P(low < T < high)."""
        atoms = self.atoms
        p = self.law.probability(low, high, self.rational) if atoms is None else atoms.probability(low, high)
        if self.rational:
            return Fraction(p)
        if self.outcomes:
            return round(p * self.outcomes) / self.outcomes
        if atoms is not None and self.law.underflowed(p):
            p = self.law.probability(low, high)
        return min(p, 1.0)

    def at_least(self, t: float, inclusive: bool = True) -> Probability:
        """P(T >= t), or P(T > t)."""
        slack = self.law.slack(t)
        return self.between(t - slack if inclusive else t + slack, INF)

    def at_most(self, t: float, inclusive: bool = True) -> Probability:
        """P(T <= t), or P(T < t)."""
        slack = self.law.slack(t)
        return self.between(-INF, t + slack if inclusive else t - slack)

    def at(self, t: float) -> Probability:
        """P(T = t)."""
        slack = self.law.slack(t)
        return self.between(t - slack, t + slack)

    def pvalue(self, t: float, inclusive: bool = True) -> Probability:
        """The chance of a value as extreme as t, or strictly more extreme."""
        if self.rule == "upper":
            return self.at_least(t, inclusive)
        if self.rule == "lower":
            return self.at_most(t, inclusive)
        centre = self.law.centre()
        above = t >= centre
        near_tail, far_tail = (self.at_least, self.at_most) if above else (self.at_most, self.at_least)
        near = near_tail(t, inclusive)
        if self.rule == "distance":
            if inclusive and abs(t - centre) <= self.law.slack(t):
                return 1
            both = near + (near if self.symmetric else far_tail(2 * centre - t, inclusive))
            return min(round(both * self.outcomes) / self.outcomes if self.outcomes and not self.rational else both, 1)
        return min(2 * (near if near <= 0.5 else min(near, far_tail(t, inclusive))), 1)

    def mid_pvalue(self, t: float) -> Probability:
        """The p-value with half the mass of the values exactly as extreme as t."""
        if self.rule == "double":
            above = self.at_least(t) + self.at_least(t, False)
            return min(above if above <= 1 else self.at_most(t) + self.at_most(t, False), 1)
        return (self.pvalue(t) + self.pvalue(t, False)) / 2

    def neighbour(self, cut: float, upward: bool) -> float | None:
        """The attainable value nearest to the cut on one side."""
        if self.atoms is not None:
            return self.atoms.neighbour(cut, upward)
        law = self.law
        if cut > law.high if upward else cut < law.low:
            return None
        margin = law.step / 2 + law.slack(max(abs(law.low), abs(law.high)))
        return law.neighbour(min(max(cut, law.low - margin), law.high + margin), upward)

    def query_seconds(self) -> float:
        """The estimated cost of one typical tail."""
        law = self.law
        plans = law.rational_plans if self.rational else law.plans
        return 1e-5 + least_seconds(plans(law.typical(), INF))

    def expect(self, queries: int) -> None:
        """Build the table of atoms if that is quicker than so many separate queries."""
        if self.atoms is None and self.law.atom_plans(self.rational):
            patience = min(queries * self.query_seconds(), current.get().seconds)
            if least_seconds(self.law.atom_plans(self.rational), patience) < patience:
                with suppress(TooLargeError), optional():
                    self.whole()

    def whole(self) -> Atoms:
        """The table of atoms, point by point if the law has no way to all of it at once."""
        if self.atoms is None:
            if plans := self.law.atom_plans(self.rational):
                self.atoms = Atoms(self.law, *execute(plans, "the whole law"))
            else:
                support = self.support()
                afford("the whole law", len(support) * self.query_seconds())
                masses = [self.at(t) for t in support.tolist()]
                self.atoms = Atoms(self.law, support, np.array(masses, object if self.rational else float))
        return self.atoms

    def support(self) -> Any:
        """The attainable values, ascending."""
        law = self.law
        if self.atoms is not None or law.atom_plans(self.rational):
            return self.whole().values.copy()
        count = law.most_values()
        afford("the support", count * law.neighbour_seconds(), 40 * count)
        values, value = [], self.neighbour(INF, False)
        while value is not None:
            threads.checkpoint()
            values.append(value)
            value = self.neighbour(value - law.slack(value), False)
        return np.array(values[::-1])
