"""Tail probabilities and p-values of one law: the scalar arithmetic behind the null distribution."""

import math
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np

from ..kernels.jit import Array
from ..runtime import threads
from ..runtime.accuracy import SLACK
from ..runtime.budget import SINGLE_TAILS, afford, current, optional
from ..runtime.errors import TooLargeError
from ..runtime.plans import execute, least_seconds
from ..runtime.probability import Probability
from .atoms import Atoms
from .law import QUERY_SECONDS, Law
from .points import Point, Tail
from .rules import Rule, Sided, countable, to_counts

INF = math.inf
_SUPPORT_BYTES = 40
_LOOSER = 2
"""A typed value is matched to an attainable one only where its error can exceed the law's own slack by this factor."""


class Tails(Sided):
    """Asks a law for probabilities, or the law's table of atoms once that has been built."""

    __slots__ = ("atoms",)

    def __init__(self, law: Law, rule: Rule, rational: bool = False) -> None:
        self.law, self.rule, self.rational = law, rule, rational
        self.atoms: Atoms | None = None
        self.symmetric = law.symmetric
        self.outcomes = countable(law.design)

    @classmethod
    def of_sample(cls, law: Law, rule: Rule, values: Any) -> "Tails":
        """The empirical law of simulated values."""
        tails = cls(law, rule)
        distinct, counts = np.unique(values, return_counts=True)
        tails.atoms = Atoms(law, distinct, counts / len(values))
        tails.outcomes = len(values)
        tails.symmetric = False
        return tails

    def between(self, low: float, high: float) -> Probability:
        """P(low < T < high)."""
        atoms = self.atoms
        p = self.law.probability(low, high, self.rational) if atoms is None else atoms.probability(low, high)
        if self.rational:
            return Fraction(p)
        if atoms is not None and not self.outcomes and self.law.underflowed(p):
            p = self.law.probability(low, high)
        return to_counts(p, self.outcomes)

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

    def beyond(self, point: Point, upper: bool, inclusive: bool = True) -> Probability:
        if point.key is not None and not self._atoms_decide(tail := Tail(point, upper, inclusive)):
            return to_counts(execute(self.law.tail_plans(tail)), self.outcomes)
        return self.at_least(point.value, inclusive) if upper else self.at_most(point.value, inclusive)

    def _atoms_decide(self, tail: Tail) -> bool:
        """Whether the table of atoms can stand in for the keys: nothing but the point is within its slack."""
        value = tail.point.value
        if self.atoms is None or not self.atoms.sharp or self.law.exact_keys:
            return False
        return not self.atoms.probability(*tail.rim(value, self.law.slack(value)))

    def meant(self, typed: Array) -> Array:
        """Each float, or the attainable value that it stands for if the usual formula could have erred by so much."""
        law = self.law
        reach = SLACK * (abs(typed) + law.textbook_magnitude)
        if not (reach > _LOOSER * law.slack(typed)).any():
            return typed
        if self.atoms is not None:
            nearest = self.atoms.nearest(typed)
        else:
            nearest = np.reshape(list(map(self._nearest, typed.flat, reach.flat)), typed.shape)
        return np.where(abs(nearest - typed) <= reach, nearest, typed)

    def _nearest(self, t: float, reach: float) -> float:
        """The attainable value nearest to t if there is one within reach, and else any value that is not."""
        law = self.law
        if not law.low - reach <= t <= law.high + reach:
            return t
        if law.step > 2 * reach:
            return law.on_lattice(t)
        if not self.between(t - reach, t + reach) or self.at(t):
            return t
        sides = [upward for upward, end in ((False, t - reach), (True, t + reach)) if self.between(*sorted((t, end)))]
        found = [value for upward in sides if (value := self.neighbour(t, upward)) is not None]
        return min(found, key=lambda value: abs(value - t), default=t)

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
        return QUERY_SECONDS + least_seconds(plans(law.typical(), INF))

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
                self.atoms = Atoms(self.law, *execute(plans, "the whole law", SINGLE_TAILS))
            else:
                support = self.support()
                afford("the whole law", len(support) * self.query_seconds(), instead=SINGLE_TAILS)
                masses = [self.at(t) for t in support.tolist()]
                self.atoms = Atoms(self.law, support, np.array(masses, object if self.rational else float))
        return self.atoms

    def support(self) -> Any:
        """The attainable values, ascending."""
        law = self.law
        if self.atoms is not None or law.atom_plans(self.rational):
            return self.whole().values.copy()
        count = law.most_values()
        afford("the support", count * law.neighbour_seconds(), _SUPPORT_BYTES * count, SINGLE_TAILS)
        values, value = [], self.neighbour(INF, False)
        while value is not None:
            threads.checkpoint()
            values.append(value)
            value = self.neighbour(value - law.slack(value), False)
        return np.array(values[::-1])
