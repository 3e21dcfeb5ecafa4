"""Sums of scores and their quadratic forms, on all of a design's tables. See `lopsided_oracle`."""

import math
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np
from lopsided_designs import NOISE, ONE, Values, integers
from scipy.special import ndtri

# Scores. Each maps h, twice a rank, to integers and their unit.


def _fixed(doubles):
    return np.frompyfunc(int, 1, 1)(np.ldexp(doubles, 100)), Fraction(1, 2**100)


def _normal(h, size):
    return -np.sign(h - size - 1) * ndtri(np.minimum(h, 2 * size + 2 - h) / (2 * size + 2))


def _rank(h, size):
    return h, Fraction(1, 2)


def _above_median(h, size):
    return (h > size + 1).astype(int), 1


def _squared_distance(h, size):
    return (h - size - 1) ** 2, Fraction(1, 4)


def _nearer_end(h, size):
    return np.minimum(h, 2 * size + 2 - h), Fraction(1, 2)


def _root(h, size):
    return np.frompyfunc(math.isqrt, 1, 1)(integers(h) * (ONE**2 // 2)), Fraction(1, ONE)


def _dealt(order, h, size):
    scores = np.arange(1, size + 1)
    from_below = scores % 4 < 2 if order == "paired" else scores % 2 == 0
    by_rank = np.concatenate([scores[from_below], scores[~from_below][::-1]])
    return by_rank[h // 2 - 1] + by_rank[(h + 1) // 2 - 1], Fraction(1, 2)


def _polynomial(degree, h, size):
    """Boos's polynomial in w = 2r - N - 1, whose unit is the root of `_squared_unit`."""
    w, square = integers(h - size - 1), size**2
    if degree == 1:
        return w, 1
    if degree == 2:
        return 3 * w * w - (square - 1), 1
    if degree == 3:
        return (5 * w * w - (3 * square - 7)) * w, 1
    return (105 * w * w - 30 * (3 * square - 13)) * w * w + 9 * (square - 9) * (square - 1), 1


def _squared_unit(degree, size):
    top = [Fraction(12, 2**2), Fraction(180, 12**2), Fraction(7, 2**2), Fraction(1, 8**2)][degree - 1]
    return top / (size + 1) / math.prod(size**2 - j * j for j in range(2, degree + 1))


def _wave(family, degree, h, size):
    """Boos's other scores before they are standardized, computed below the middle and mirrored."""
    lower = np.minimum(h, 2 * size + 2 - h)
    if family == "fourier":
        raw = (-1) ** degree * np.sin(np.pi * (size + 1 - degree * lower) / (2 * size + 2))
    else:
        z = _normal(lower, size)
        raw = [z, z**2 - 1, z**3 - 3 * z, z**4 - 6 * z**2 + 3][degree - 1]
    return raw * np.sign(size + 1 - h) if degree % 2 else raw


def _doubled_ranks(design):
    return 2 * np.cumsum(design.blocks) - design.blocks + 1


def group_scores(design, score, ties="average"):
    if ties == "midrank" or not design.ties:
        scores, unit = score(_doubled_ranks(design), design.size)
        return integers(scores), Fraction(unit)
    scores, unit = score(2 * np.arange(1, design.size + 1), design.size)
    totals, common = np.add.reduceat(integers(scores), [0, *design.ends[:-1]]), math.lcm(*design.ties)
    return totals * common // integers(design.ties), Fraction(unit) / common


# Sums of scores


class Scores(NamedTuple):
    """A statistic that is the sum of x's scores. The other fields are those of `Values`."""

    scores: np.ndarray
    unit: Fraction
    shift: Fraction = Fraction(0)
    noise: Fraction = Fraction(0)
    terms: Fraction | None = None


def _linear(score, irrational=False):
    def statistic(design, ties="average", alternative=None, two_sided=None):
        scores, unit = group_scores(design, score, ties)
        if irrational:
            return Scores(scores, unit, noise=NOISE, terms=design.few * abs(scores).max() * unit)
        return Scores(scores, unit)

    return statistic


ansari_bradley = _linear(_nearer_end)
van_der_waerden = _linear(lambda h, size: _fixed(_normal(h, size)), irrational=True)
klotz = _linear(lambda h, size: _fixed(_normal(h, size) ** 2), irrational=True)


def mann_whitney(design, **options):
    return _linear(_rank)(design, **options)._replace(shift=-math.comb(design.sizes[0] + 1, 2))


def siegel_tukey(design, order="paired", **options):
    return _linear(partial(_dealt, order))(design, **options)


def legendre(design, degree, **options):
    raw = _linear(partial(_polynomial, degree))(design, **options)
    factor = math.sqrt(_squared_unit(degree, design.size) / math.prod(design.sizes))
    return raw._replace(unit=raw.unit * Fraction(factor))


def linear_rank(design, scores, **options):
    assert scores.__name__ == "square_roots"
    return _linear(_root, irrational=True)(design, **options)


def _sum_or_form(score, design, ties="average", **options):
    if len(design.sizes) == 2:
        return _linear(score)(design, ties, **options)
    return _forms(design, [_centred(design, score, ties)])


median, mood = partial(_sum_or_form, _above_median), partial(_sum_or_form, _squared_distance)


# Quadratic forms


def _inner(design, a, b):
    return (a * design.blocks if design.ties else a) @ b


def _centred(design, score, ties="average"):
    scores = group_scores(design, score, ties)[0]
    return scores * design.size - scores @ design.blocks


def _squares(design, weighted):
    """The sum over (weight, scores) and over the samples of weight * (the sample's sum)^2 / (its size)."""
    terms = [
        (Fraction(weight) / n, sums)
        for weight, scores in weighted
        for n, sums in zip(design.sizes, design.sums(scores), strict=True)
    ]
    common = math.lcm(*(weight.denominator for weight, _ in terms))
    return Values(sum(sums * sums * int(weight * common) for weight, sums in terms), Fraction(1, common))


def _forms(design, centred, factor=1):
    totals = [_inner(design, scores, scores) for scores in centred]
    weights = [factor * Fraction(design.size - 1, total) if total else 0 for total in totals]
    return _squares(design, zip(weights, centred, strict=True))


def kruskal_wallis(design):
    return _forms(design, [_centred(design, _rank)])


def lepage(design, ties="average"):
    return _forms(design, [_centred(design, _rank), _centred(design, _nearer_end, ties)])


def cucconi(design, ties="average"):
    u, w = _centred(design, _rank), _centred(design, lambda h, size: (h * h, 1), ties)
    slope = Fraction(_inner(design, u, w), _inner(design, u, u) or 1)
    return _forms(design, [u, w * slope.denominator - u * slope.numerator], Fraction(1, 2))


def quartile(design):
    whole, r = divmod(design.size, 4)
    cells = [whole, whole + (r >= 2), r % 2, whole + (r >= 2), whole]
    contrasts = [(1, 0, 0, 0, 1), (-1, 0, 0, 0, 1), (0, -1, 0, 1, 0)]
    return _forms(design, [_centred(design, lambda h, size, c=c: (np.repeat(c, cells), 1)) for c in contrasts])


def globe(design, scores="legendre"):
    size, h, weighted = design.size, _doubled_ranks(design), []
    for degree in (1, 2, 3, 4):
        if scores == "legendre":
            weighted.append((_squared_unit(degree, size) / size, _polynomial(degree, h, size)[0]))
        else:
            untied = _wave(scores, degree, 2 * np.arange(1, size + 1), size)
            mean = math.fsum(untied) / size
            fixed, unit = _fixed(_wave(scores, degree, h, size))
            precision = Fraction((size - 1) / math.fsum((untied - mean) ** 2))
            weighted.append((precision * unit**2, fixed - int(Fraction(mean) / unit)))
    return _squares(design, weighted)._replace(terms=None if scores == "legendre" else 0)


def median_test(design, ties="below", correction=True):
    """Pearson's statistic of the counts on each side of the median, which the huge tie must hold."""
    last_below = design.ties.index(max(design.ties)) - (ties == "above")
    share, total = Fraction(design.ends[last_below], design.size), 0
    for own, n in zip(design.own, design.sizes, strict=True):
        excess = abs(own[last_below] - n * share)
        if correction and len(design.sizes) == 2:
            excess = np.maximum(excess - Fraction(1, 2), 0)
        total = total + excess**2 / (n * share * (1 - share))
    return Values(total)
