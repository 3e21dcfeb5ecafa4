"""Statistics of the gaps between distribution functions, on all of a design's tables. See `lopsided_oracle`."""

import math
from fractions import Fraction
from functools import partial

import numpy as np
from lopsided_designs import NOISE, ONE, Values, integers, largest, logarithm, logarithms, sided

# Largest gaps, and the places where there is none


def _gaps(design):
    return design.gaps() if design.ties else [design.gap(k) for k in design.corners()]


def ks(design, alternative="two-sided"):
    if len(design.sizes) > 2:
        return Values(largest(design.squared_gaps()))
    return Values(sided(_gaps(design), alternative), Fraction(1, math.prod(design.sizes)))


def kuiper(design):
    gaps = _gaps(design)
    return Values(sided(gaps, "greater") + sided(gaps, "less"), Fraction(1, math.prod(design.sizes)))


def renyi(design, a, alternative="two-sided"):
    first, size = math.ceil(Fraction(str(a)) * design.size), design.size
    if design.ties:
        points = [(gap, end) for gap, end in zip(design.gaps(), design.ends, strict=True) if end >= first]
    else:
        points = [(design.gap(k), k) for k in design.corners(first)]
    # Unequal ratios differ by 1/N^2 or more, so rounding down keeps their order and their ties.
    ratios = [sided([gap], alternative).astype(object) * 2**100 // end for gap, end in points]
    return Values(largest(ratios), Fraction(math.sqrt(size / math.prod(design.sizes))) / 2**100)


def _spjotvoll(sample, sign, design, alternative="two-sided"):
    own, other = design.sizes[sample], design.sizes[1 - sample]
    excesses = [rank * (own + 1) - 2 * i * (design.size + 1) for i, rank in design.order_statistics(sample)]
    return Values(sided([sign * excess for excess in excesses], alternative), Fraction(1, 2 * (own + 1) * other))


spjotvoll_v, spjotvoll_w = partial(_spjotvoll, 0, -1), partial(_spjotvoll, 1, 1)


def rmax(design, alternative="less"):
    return Values(largest([rank for _, rank in design.order_statistics(0)]), Fraction(1, 2))


def _meetings(design):
    """(k, whether F = G after rank k), for every k where it can be, ascending."""
    if design.ties:
        return list(zip(design.ends, design.gaps() == 0, strict=True))
    places = [c * design.size // design.few for c in range(1, design.few + 1)]
    return [(k, design.gap(k) == 0) for k in places]


def katzenbeisser_hackl(design):
    return Values(sum(met for _, met in _meetings(design)))


def chen_hu(design):
    last = longest = 0
    for k, met in _meetings(design):
        longest, last = np.maximum(longest, met * (k - last)), np.where(met, k, last)
    return Values(longest)


# Integrated gaps


def _boos_combination(design, one_sample):
    if len(design.sizes) == 2:
        return one_sample(0) * Fraction(design.size, design.sizes[1])
    return sum(map(one_sample, range(len(design.sizes))))


def _tied_cramer_von_mises(design, form):
    size = design.size
    if form == "standard":
        return Values(integers(design.ties) @ design.squared_gaps(), Fraction(1, size))

    def squares(sample, start, slope):
        """The sum over j of (start(twice R_j) - slope j)^2."""
        return sum(
            count * start(rank) ** 2 - 2 * slope * start(rank) * j + slope**2 * jj
            for rank, count, j, jj in design.runs(sample)
        )

    if form == "midrank":
        m, n = design.sizes
        u = sum(own * squares(g, lambda rank: rank, 2) for g, own in enumerate(design.sizes))
        return Values(u, Fraction(1, 4 * m * n * size), -Fraction(4 * m * n - 1, 6 * size))

    def one_sample(g):
        n = design.sizes[g]
        total = squares(g, lambda rank: rank * n + size + 1, 2 * (size + 1))
        return total * Fraction(1, (2 * n * (size + 1)) ** 2) + Fraction(1, 12 * n)

    return Values(_boos_combination(design, one_sample))


def cramer_von_mises(design, form="standard"):
    if design.ties:
        return _tied_cramer_von_mises(design, form)
    (m, n), size, few = design.sizes, design.size, design.few
    if form == "standard":

        def square(c, k):
            return (c * size - k * few) ** 2

        return Values(design.along(square, square), Fraction(1, m * n * size**2))
    if form == "midrank":
        u = design.along(lambda c, k: few * (k - c) ** 2, lambda c, k: np.full(size, (size - few) * c**2))
        return Values(u, Fraction(1, m * n * size), -Fraction(4 * m * n - 1, 6 * size))
    total = design.over_x(lambda j, k: (2 * m * k - (2 * j - 1) * (size + 1)) ** 2)
    return Values(total, Fraction(size, n * (2 * m * (size + 1)) ** 2), Fraction(size, 12 * m * n))


def _tied_anderson_darling(design, form):
    size = design.size

    def one_sample(g):
        n, whole = design.sizes[g], logarithm(2 * size + 2)
        total = sum(
            (2 * j - count) * (logarithm(rank) - whole)
            + ((2 * n + 1) * count - 2 * j) * (logarithm(2 * size + 2 - rank) - whole)
            for rank, count, j, _ in design.runs(g)
        )
        return -n - total * Fraction(1, n * ONE)

    if form == "continuous":
        return Values(_boos_combination(design, one_sample), noise=NOISE, terms=0)
    half, total = Fraction(form == "midrank", 2), 0 * design.weights
    for b, tie in enumerate(design.ties):
        below = design.ends[b] - half * tie
        spread = below * (size - below) - half * size * tie / 2
        for g, n in enumerate(design.sizes) if spread else ():
            own = design.own[g, b] - half * design.counts[g, b]
            total = total + (size * own - n * below) ** 2 * (tie / (n * spread * size))
    return Values(total, Fraction(size - 1, size) if form == "midrank" else Fraction(1))


def anderson_darling(design, form="standard"):
    if design.ties:
        return _tied_anderson_darling(design, form)
    (m, n), size, few = design.sizes, design.size, design.few
    if form == "standard":

        def term(c, k):
            # The last rank has no gap, so any divisor will do for it.
            return (c * size - k * few) ** 2 * ONE // np.maximum(k * (size - k), 1)

        return Values(design.along(term, term), Fraction(1, m * n * ONE), noise=NOISE)
    if form == "midrank":

        def halved(own, c, k):
            odd = 2 * k - 1
            return ((2 * c - own) * size - odd * few) ** 2 * ONE // (odd * (2 * size - odd) - size)

        total = design.along(partial(halved, 1), partial(halved, 0))
        return Values(total, Fraction(size - 1, size * m * n * ONE), noise=NOISE)
    logs = logarithms(size + 1)
    below, above = logs[1:-1], logs[-2:0:-1]
    total = design.over_x(lambda j, k: (1 - 2 * j) * below + (2 * j - 2 * m - 1) * above)
    shift = Fraction(size, n) * (Fraction(2 * m * logs[-1], ONE) - m)
    return Values(total, Fraction(size, n * m * ONE), shift, NOISE, terms=0)
