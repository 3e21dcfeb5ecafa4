"""A p-value between proved bounds, from bounds on its tails."""

from contextlib import suppress
from fractions import Fraction
from functools import partial

from ..runtime.accuracy import stated_error
from ..runtime.budget import budget, current, has_fallback, optional
from ..runtime.errors import TooLargeError
from ..runtime.plans import execute
from ..runtime.probability import Probability
from .bounds import Bounds, Goal
from .law import Law
from .points import Point, Tail
from .rules import Estimated, Rule, combined
from .tails import Tails

CLOSE, USUAL, WIDEST = 1e-4, 5e-3, 1e-2
"""How far from the estimate a bound may lie, relatively."""
_CHEAP_SECONDS = 0.1
"""The closest bounds are taken if they cost no more than this."""
_OWN_SHARE = 8
"""Of its allowance, a tail that is added to another uses so many parts and leaves one."""
_INSTEAD = 'use method="rare-event" or method="monte-carlo"'


class Bracket:
    """Bounds on the tails of one law. Each tail is computed once."""

    def __init__(self, law: Law, rule: Rule) -> None:
        self.law, self.rule = law, rule
        self._one_tail = rule in ("upper", "lower") or law.symmetric
        self._found: dict[Tail, Bounds] = {}

    def pvalue(self, point: Point) -> Bounds:
        """Every rule makes a p-value that rises with each tail, so it takes bounds to bounds."""
        if self.rule != "double":
            return Bounds(*(self._end(field).pvalue(point) for field in Bounds._fields))
        # The other tail may be the smaller unless even the upper bound of the near one is at most a half.
        upper = point.value >= self.law.middle()
        near = self.tail(Tail(point, upper, True))
        other = near if near.high <= 0.5 else self.tail(Tail(point, not upper, True))
        return Bounds(*(combined("double", *ends) for ends in zip(near, other, strict=True)))

    def mid_pvalue(self, point: Point, pvalue: Probability) -> Probability:
        """An estimate alone, given that of the p-value: only the tails without the point are new."""
        estimates = self._end("estimate")
        if self.rule == "double" and pvalue == 1:  # It was cut to 1, so it no longer says what its tail was.
            return estimates.mid_pvalue(point)
        return (pvalue + min(estimates.pvalue(point, False), pvalue)) / 2

    def _end(self, field: str) -> Estimated:
        """The p-values from one field of each tail's bounds."""
        return Estimated(self.law, self.rule, lambda tail: getattr(self.tail(tail), field))

    def tail(self, tail: Tail) -> Bounds:
        if tail not in self._found:
            self._found[tail] = self._computed(tail)
        return self._found[tail]

    def _computed(self, tail: Tail) -> Bounds:
        """The closest bounds that fit in `seconds`; and then, for a caller with no fallback, any under the ceiling."""
        cheap = min(_CHEAP_SECONDS, current.get().seconds)
        with suppress(TooLargeError), budget(seconds=cheap), optional():
            return self._within(CLOSE, tail)
        with suppress(TooLargeError), optional():
            return self._within(USUAL, tail)
        if has_fallback.get() and self._one_tail:  # The exact engines have just been refused this very tail.
            return self._within(WIDEST, tail)
        for attempt in partial(self._within, WIDEST), self._exactly:
            with suppress(TooLargeError), optional():
                return attempt(tail)
        with suppress(TooLargeError):
            return self._within(WIDEST, tail)
        try:
            return self._exactly(tail)
        except TooLargeError as error:
            raise TooLargeError(f'no bounds are within reach, though method="rare-event" may be: {error}') from None

    def _within(self, relative: float, tail: Tail) -> Bounds:
        goal = Goal(relative)
        if self.rule == "distance" and not self._one_tail:
            # The second tail may be next to nothing, and too hard to bound closely. So the first leaves it some room.
            first = min((bounds.low for other, bounds in self._found.items() if other.upper != tail.upper), default=0)
            goal = Goal(relative * _OWN_SHARE / (_OWN_SHARE + 1), first / _OWN_SHARE)
        return execute(self.law.bounded_plans(tail, goal), "a bounded p-value", _INSTEAD)

    def _exactly(self, tail: Tail) -> Bounds:
        """An exact tail is also a bounded one, and the only kind where the point itself has much of the mass."""
        p, error = Tails(self.law, self.rule).beyond(*tail), Fraction(stated_error(self.law.design.size))
        return Bounds(p * (1 - error), p, min(p * (1 + error), 1))
