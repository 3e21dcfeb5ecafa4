"""A p-value between proved bounds, from bounds on its tails."""

from contextlib import suppress

from ..runtime.budget import budget, current
from ..runtime.errors import TooLargeError
from ..runtime.plans import execute
from ..runtime.probability import Probability
from .bounds import Bounds, Goal
from .law import Law
from .points import Point, Tail
from .rules import Rule, Sided

CLOSE, USUAL, WIDEST = 1e-4, 5e-3, 1e-2
"""How far from the estimate a bound may lie, relatively."""
_CHEAP_SECONDS = 0.1
"""The closest bounds are taken if they cost no more than this."""
_INSTEAD = 'use method="rare-event" or method="monte-carlo"'


class Bracket:
    """Bounds on the tails of one law. Each tail is computed once."""

    def __init__(self, law: Law, rule: Rule) -> None:
        self.law, self.rule = law, rule
        self._found: dict[Tail, Bounds] = {}

    def pvalue(self, point: Point) -> Bounds:
        """Every rule makes a p-value that rises with each tail, so it takes bounds to bounds."""
        return Bounds(*(_End(self, field).pvalue(point) for field in Bounds._fields))

    def tail(self, tail: Tail) -> Bounds:
        if tail not in self._found:
            # The second tail of a distance is added to the first, beside which it may be next to nothing.
            added_to = [bounds.low for bounds in self._found.values()] if self.rule == "distance" else []
            self._found[tail] = self._computed(tail, min(added_to, default=0))
        return self._found[tail]

    def _computed(self, tail: Tail, beside: Probability) -> Bounds:
        def within(relative: float) -> Bounds:
            return execute(self.law.bounded_plans(tail, Goal(relative, beside)), "a bounded p-value", _INSTEAD)

        cheap = min(_CHEAP_SECONDS, current.get().seconds)
        with suppress(TooLargeError), budget(seconds=cheap, ceiling=cheap):
            return within(CLOSE)
        with suppress(TooLargeError):
            return within(USUAL)
        return within(WIDEST)


class _End(Sided):
    """One field of each tail's bounds."""

    def __init__(self, bracket: Bracket, field: str) -> None:
        self.law, self.rule, self.symmetric = bracket.law, bracket.rule, bracket.law.symmetric
        self.rational, self.outcomes = False, 0
        self._bracket, self._field = bracket, field

    def beyond(self, point: Point, upper: bool, inclusive: bool = True) -> Probability:
        return self._bracket.tail(Tail(point, upper, inclusive))._asdict()[self._field]
