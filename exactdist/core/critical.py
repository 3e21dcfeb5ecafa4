"""Critical regions and quantiles, from a handful of tails rather than the whole law."""

import math
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from itertools import chain

import numpy as np

from ..kernels.jit import Array
from ..kernels.wide import run_starts
from ..runtime.accuracy import stated_error
from ..runtime.budget import budget, current, optional
from ..runtime.errors import TooLargeError
from ..runtime.plans import execute
from ..runtime.probability import SMALLEST_FLOAT, Probability, log
from ..runtime.search import brackets, crossing
from .limit import Limit
from .points import Point
from .region import CriticalRegion, region_on
from .tails import INF, Tails

_NEAR = 2e-10
"""A float tail this close to a level, relatively, is compared with it in integers."""
_EQUAL = stated_error(0)
"""If the integers are over the budget, a tail this close counts as equal to the level."""
_SIGN_ONLY = 1e-300
"""An excess whose size means nothing."""
_ALMOST_ONE = 1 - 1e-9
_LATTICE_QUERIES, _GRID_QUERIES = 15, 100
_GRID_MARGIN, _GRID_MARGIN_BITS = 64, 44
"""Off a lattice, the search starts so many points outside the law's range, and 2**-44 of the range further."""
_FLAT_GUESS = 8
"""With no better guess, a tail's logarithm is taken to fall by this much over the law's range."""
_TRIES_A_LISTING, _SHORT_BRACKET, _LISTING_SECONDS = 3, 8, 1.0
"""Every so many tries, the values near a bracket of more grid points than this are listed, if that is quick."""
_WIDER, _DOUBT_SLACKS = 64, 4

TailOf = Callable[[Tails, float], Probability]
Edge = tuple[float | None, float | None]


class _Remembering(Tails):
    """The same tails, each computed once: a search comes back to those on either side of its answer."""

    __slots__ = ("_known",)

    def __init__(self, tails: Tails) -> None:
        super().__init__(tails.law, tails.rule, tails.rational)
        self._known: dict[tuple[float, float], Probability] = {}

    def between(self, low: float, high: float) -> Probability:
        if (low, high) not in self._known:
            self._known[low, high] = super().between(low, high)
        return self._known[low, high]


def queries_per_search(tails: Tails) -> int:
    """About how many tails one search computes."""
    return _LATTICE_QUERIES if tails.law.step else _GRID_QUERIES


def excess(tails: Tails, tail: TailOf, t: float, level: Fraction) -> float:
    """log(tail at t / level), with its sign settled exactly; 0 if the two are equal."""
    p = tail(tails, t)
    ratio = log(p) - log(float(level) or level)
    if abs(ratio) > _NEAR:
        return ratio
    if tails.outcomes and not tails.rational:
        p = Fraction(round(p * tails.outcomes), tails.outcomes)
    elif not tails.rational:
        try:
            with optional():
                p = tail(Tails(tails.law, tails.rule, rational=True), t)
        except TooLargeError:
            return ratio if abs(ratio) > _EQUAL else 0.0
    return 0.0 if p == level else math.copysign(max(abs(ratio), _SIGN_ONLY), 1 if p > level else -1)


def hint_from(limit: Limit | None, level: Fraction, upward: bool) -> tuple[float, float] | None:
    """Where a limit law expects a tail to reach this level, and how fast its logarithm falls there."""
    return limit.rough_quantile(min(max(float(level), SMALLEST_FLOAT), _ALMOST_ONE), upward) if limit else None


def edge(
    tails: Tails,
    tail: TailOf,
    level: Fraction,
    upward: bool,
    hint: tuple[float, float] | None,
    strict: bool = False,
    within: Edge = (None, None),
) -> Edge:
    """Walking up or down the support, the last value whose tail exceeds the level, and the next one.

    With `strict`, a tail equal to the level counts as exceeding it. `hint` is a guess at the place, and at how
    fast the tail's logarithm falls there. `within` has two places, attainable or not, whose tails do and do not exceed.
    """
    law, sign = tails.law, 1 if upward else -1

    def over(t: float) -> float:
        return excess(tails, tail, t, level) or (_SIGN_ONLY if strict else 0.0)

    if tails.atoms is not None:
        values = tails.atoms.values[::sign]
        guess = len(values) // 2 if hint is None else int((sign * values).searchsorted(sign * hint[0]))
        k = crossing(lambda k: over(float(values[k])), -1, len(values), guess, _FLAT_GUESS / 2 / len(values))
        return _around(values, k)
    # Search the lattice, or for a law without one a grid finer than the slack of any of its values.
    origin, step = (law.low, sign * law.step) if law.step else (0.0, sign * law.slack(0.0) / 4)
    first, last = sorted(round((end - origin) / step) for end in (law.low, law.high))
    place, slope = hint or (law.typical(), _FLAT_GUESS / max(law.high - law.low, abs(step)))
    margin = 1 if law.step else _GRID_MARGIN + (abs(first) + abs(last) >> _GRID_MARGIN_BITS)
    start, end = first - margin, last + margin
    low = start if within[0] is None else max(math.floor((within[0] - origin) / step) - margin, start)
    high = end if within[1] is None else min(math.ceil((within[1] - origin) / step) + margin, end)
    guess = round((place - origin) / step)
    search = brackets(lambda k: over(law.on_lattice(origin + k * step)), low, high, guess, slope * abs(step))
    tries = 0 if None in within else _TRIES_A_LISTING - 1
    for low, high in chain([(low, high)], search):  # noqa: B020
        # Within a short bracket the tail is a staircase, and bisection would be slow to find the step.
        tries += start < low and high < end
        is_due = tries and not tries % _TRIES_A_LISTING and high - low > _SHORT_BRACKET
        if is_due and (found := _listed_edge(tails, over, origin + low * step, origin + high * step)):
            return found
    cut = origin + (high - 0.5) * step
    inner = tails.neighbour(cut, not upward)
    return inner, tails.neighbour(cut if inner is None or law.step else inner + sign * law.slack(inner), upward)


def _around(values: Array, k: int) -> Edge:
    return float(values[k - 1]) if k else None, float(values[k]) if k < len(values) else None


def _listed_edge(tails: Tails, over: Callable[[float], float], start: float, end: float) -> Edge | None:
    """`edge`, given that it is from start to end, if the law can list its values there quickly."""
    law, sign, reach = tails.law, 1 if start < end else -1, abs(end - start)
    while True:
        cuts = min(start, end) - reach, max(start, end) + reach
        if (values := _attained(tails, *cuts)) is None:
            return None
        # The search stays between a value well before the start and one well after the end.
        values, doubt = values[::sign], _DOUBT_SLACKS * law.slack(max(abs(start), abs(end)))
        low, high = (sign * values).searchsorted([sign * start - doubt, sign * end + doubt]).tolist()
        if (low and high < len(values)) or (cuts[0] < law.low and cuts[1] > law.high):
            break
        reach *= _WIDER
    return _around(values, crossing(lambda k: over(float(values[k])), low - 1, high, (low + high) // 2, 0.0))


def _attained(tails: Tails, low: float, high: float) -> Array | None:
    """The distinct values between two cuts, in ascending order, or None if they cannot be listed quickly."""
    if plans := tails.law.attained_plans(low, high):
        patience = min(max(_GRID_QUERIES * tails.query_seconds(), _LISTING_SECONDS), current.get().seconds)
        with suppress(TooLargeError), budget(seconds=patience), optional():
            values = np.sort(execute(plans))
            return values[run_starts(values, tails.law.slack(values))] if len(values) else values
    return None


def critical_region(tails: Tails, alpha: Fraction, limit: Limit | None) -> CriticalRegion:
    """The values whose p-value is at most alpha, and the randomization on the next ones."""
    tails.expect(queries_per_search(tails))
    if tails.atoms is None:
        tails = _Remembering(tails)
    law, rule = tails.law, tails.rule
    inner_high, upper = (None, None) if rule == "lower" else _side(tails, alpha, limit, True, (None, None))
    inner_low = lower = None
    if rule == "distance" and inner_high is not None:  # Above the mean, a value has the p-value of its mirror image.
        inner_low = 2 * law.centre() - inner_high
        lower = None if upper is None else 2 * law.centre() - upper
    if rule != "upper":
        inner_low, lower = _side(tails, alpha, limit, False, (inner_low, lower))
    size = (0 if lower is None else tails.at_most(lower)) + (0 if upper is None else tails.at_least(upper))
    boundary = _boundary(tails, sorted({t for t in (inner_low, inner_high) if t is not None}))
    mass = sum([tails.at(t) for t in boundary])
    if tails.rational:
        return region_on(tails.law, alpha, lower, upper, Fraction(size), boundary, (alpha - size) / mass)
    if tails.outcomes:  # In counts, so that gamma is correctly rounded too.
        inside, on_boundary = round(size * tails.outcomes), round(mass * tails.outcomes)
        size = inside / tails.outcomes
        gamma = (alpha.numerator * tails.outcomes - alpha.denominator * inside) / (alpha.denominator * on_boundary)
    else:
        size = min(float(size), float(alpha))
        gamma = min((float(alpha) - size) / mass, 1.0) if float(mass) else 0.0
    return region_on(tails.law, float(alpha), lower, upper, size, boundary, gamma)


def _side(tails: Tails, alpha: Fraction, limit: Limit | None, upward: bool, within: Edge) -> Edge:
    """On one side, the last value that does not reject and the first that does."""
    share = alpha / 2 if tails.rule in ("distance", "double") else alpha
    hint = hint_from(limit, share, upward)
    if tails.rule == "distance":
        return edge(tails, _distance_tail(upward), alpha, upward, hint, within=within)
    return edge(tails, Tails.at_least if upward else Tails.at_most, share, upward, hint)


def _boundary(tails: Tails, points: list[float]) -> tuple[float, ...]:
    """Of the last values that do not reject, those to randomize on: by distance, only the farther from the mean."""
    law = tails.law
    if len(points) == 2:
        slack = law.slack(points[0]) + law.slack(points[1])
        if points[1] - points[0] <= slack:
            return (points[0],)
        if tails.rule == "distance" and abs(lean := sum(points) - 2 * law.centre()) > slack / 2:
            return (points[lean > 0],)
    return tuple(points)


def _distance_tail(upward: bool) -> TailOf:
    """The two-sided p-value on one side of the mean, and 1 on the other, so that it is monotone."""
    return lambda tails, t: tails.pvalue(Point(t)) if (t > tails.law.centre()) == upward else 1


def quantile(tails: Tails, q: Fraction, from_above: bool) -> float:
    """The smallest attainable t with P(T <= t) >= q or, `from_above`, with P(T > t) <= q."""
    if q > Fraction(1, 2):  # Work in the smaller tail.
        q, from_above = 1 - q, not from_above
    if q == 0:
        found = tails.neighbour(INF if from_above else -INF, not from_above)
    elif from_above:
        found, _ = edge(tails, Tails.at_least, q, True, None)
    else:
        found, _ = edge(tails, Tails.at_most, q, False, None, strict=True)
    assert found is not None, "the first value on the walk has the whole mass as its tail"
    return found
