"""Critical regions and quantiles, from a handful of tails rather than the whole law."""

import math
from collections.abc import Callable
from fractions import Fraction

from .budget import optional
from .errors import TooLargeError
from .limits import Limit
from .points import Point
from .probability import Probability, log
from .region import CriticalRegion, region_on
from .search import crossing
from .tails import INF, Tails

_NEAR = 2e-10
"""A float tail this close to a level, relatively, is compared with it in integers."""

Tail = Callable[[Tails, float], Probability]


def queries_per_search(tails: Tails) -> int:
    """About how many tails one search computes."""
    return 15 if tails.law.step else 100


def excess(tails: Tails, tail: Tail, t: float, level: Fraction) -> float:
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
            return ratio if abs(ratio) > 1e-12 else 0.0
    return 0.0 if p == level else math.copysign(max(abs(ratio), 1e-300), 1 if p > level else -1)


def edge(
    tails: Tails,
    tail: Tail,
    level: Fraction,
    upward: bool,
    hint: tuple[float, float] | None,
    strict: bool = False,
) -> tuple[float | None, float | None]:
    """Walking up or down the support, the last value whose tail exceeds the level, and the next one.

    With `strict`, a tail equal to the level counts as exceeding it. `hint` is a guess at the place, and at how
    fast the tail's logarithm falls there.
    """
    law, sign = tails.law, 1 if upward else -1

    def over(t: float) -> float:
        return excess(tails, tail, t, level) or (1e-300 if strict else 0.0)

    if tails.atoms is not None:
        values = tails.atoms.values[::sign]
        guess = len(values) // 2 if hint is None else int((sign * values).searchsorted(sign * hint[0]))
        k = crossing(lambda k: over(float(values[k])), -1, len(values), guess, 4 / len(values))
        return float(values[k - 1]) if k else None, float(values[k]) if k < len(values) else None
    # Search the lattice, or for a law without one a grid finer than the slack of any of its values.
    origin, step = (law.low, sign * law.step) if law.step else (0.0, sign * law.slack(0.0) / 4)
    first, last = sorted(round((end - origin) / step) for end in (law.low, law.high))
    place, slope = hint or (law.typical(), 8 / max(law.high - law.low, abs(step)))
    margin = 1 if law.step else 64 + (abs(first) + abs(last) >> 44)
    k = crossing(
        lambda k: over(law.on_lattice(origin + k * step)),
        first - margin,
        last + margin,
        round((place - origin) / step),
        slope * abs(step),
    )
    cut = origin + (k - 0.5) * step
    inner = tails.neighbour(cut, not upward)
    return inner, tails.neighbour(cut if inner is None or law.step else inner + sign * law.slack(inner), upward)


def critical_region(tails: Tails, alpha: Fraction, limit: Limit | None) -> CriticalRegion:
    """The values whose p-value is at most alpha, and the randomization on the next ones."""
    tails.expect(queries_per_search(tails))
    rule, law = tails.rule, tails.law
    one_side = alpha / 2 if rule in ("distance", "double") else alpha
    outer: dict[bool, float | None] = {False: None, True: None}
    boundary = set()
    size: Probability = Fraction(0) if tails.rational else 0
    for upward in (False, True):
        if rule == ("lower" if upward else "upper"):
            continue
        one_tail: Tail = Tails.at_least if upward else Tails.at_most
        hint = limit.rough_quantile(min(max(float(one_side), 1e-300), 1 - 1e-9), upward) if limit else None
        if rule == "distance":
            inner, outer[upward] = edge(tails, _distance_tail(upward), alpha, upward, hint)
        else:
            inner, outer[upward] = edge(tails, one_tail, one_side, upward, hint)
        if inner is not None:
            boundary.add(inner)
        if (t := outer[upward]) is not None:
            size += one_tail(tails, t)
    points = sorted(boundary)
    if len(points) == 2:
        slack = law.slack(points[0]) + law.slack(points[1])
        if points[1] - points[0] <= slack:
            del points[1]
        elif rule == "distance" and abs(lean := sum(points) - 2 * tails.law.centre()) > slack / 2:
            del points[0 if lean > 0 else 1]
    mass = sum([tails.at(t) for t in points])
    if tails.rational:
        return region_on(law, alpha, outer[False], outer[True], size, tuple(points), (alpha - size) / mass)
    if tails.outcomes:
        inside, on_boundary = round(size * tails.outcomes), round(mass * tails.outcomes)
        size = inside / tails.outcomes
        gamma = (alpha.numerator * tails.outcomes - alpha.denominator * inside) / (alpha.denominator * on_boundary)
    else:
        size = min(float(size), float(alpha))
        gamma = min((float(alpha) - size) / mass, 1.0) if float(mass) else 0.0
    return region_on(law, float(alpha), outer[False], outer[True], size, tuple(points), gamma)


def _distance_tail(upward: bool) -> Tail:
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
