"""Exact laws on lopsided designs, too large for `oracle` but with few tables. Nothing here imports the package.

A table says how many of each tie group each sample holds. A statistic is computed for all of a design's tables at
once, in arrays of Python's integers or Fractions, so values that agree to any number of digits are told apart.
Logarithms, roots and the long sums of Anderson-Darling are carried to 160 bits. Normal scores and cosines are doubles,
made exactly symmetric and then summed without rounding.
"""

import itertools
import math
from fractions import Fraction
from functools import cached_property, lru_cache, partial, reduce
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

ONE = 2**160
"""The unit of fixed-point numbers."""

NOISE = Fraction(1, 10**26)
"""Fixed-point values this close are equal. A million logarithms, with weights up to N^2, lose under 1e-28."""

DOUBLE = Fraction(1, 10**14)
"""Irrational values that differ by less than this share of their terms cannot be told apart in doubles."""


def integers(values):
    return np.asarray(values).astype(object)


def running(terms):
    """The sums of the first 0, 1, 2, ... terms."""
    return np.concatenate([integers([0]), np.cumsum(integers(terms))])


def largest(arrays):
    return reduce(np.maximum, arrays)


def sided(gaps, alternative):
    return largest([{"greater": np.positive, "less": np.negative, "two-sided": np.abs}[alternative](g) for g in gaps])


@lru_cache(maxsize=1)
def logarithms(last):
    """ONE log(k) at index k, from log(k + 1) - log(k) = 2 atanh(1/(2k + 1))."""
    odd = integers(np.arange(3, 2 * last, 2))
    power, square, steps = 2 * ONE // odd, odd * odd, integers(np.zeros(len(odd), int))
    for divisor in itertools.count(1, 2):
        live = np.count_nonzero(power)
        if not live:
            return np.concatenate([integers([0]), running(steps)])
        steps[:live] += power[:live] // divisor
        power = power[:live] // square[:live]


def logarithm(k):
    """ONE log(k) for a single k, halved down to the range where the series of atanh is quick."""

    def twice_atanh(top, bottom):
        return sum(2 * ONE * top**j // (j * bottom**j) for j in range(1, 110, 2))

    halvings = k.bit_length() - 1
    return halvings * twice_atanh(1, 3) + twice_atanh(k - 2**halvings, k + 2**halvings)


class Values(NamedTuple):
    """A statistic on every table: key * unit + shift, for a positive unit."""

    keys: np.ndarray
    unit: Fraction = Fraction(1)
    shift: Fraction = Fraction(0)
    noise: Fraction = Fraction(0)
    """Values this close are equal."""
    terms: Fraction | None = None
    """None if the statistic is rational up to a factor. Else the size of its terms, or 0 for that of its value."""


# Designs


class Untied:
    """Two samples without ties, one of them tiny. A table is given by the tiny sample's ranks."""

    ties = None

    def __init__(self, m, n):
        self.sizes, self.size, self.few, self.x_is_tiny = (m, n), m + n, min(m, n), m <= n
        self.blocks = np.ones(self.size, int)

    @cached_property
    def ranks(self):
        """Row i holds the tiny sample's rank number i + 1, in every table."""
        return np.array([np.arange(self.size)] if self.few == 1 else np.triu_indices(self.size, 1)) + 1

    def mass(self, chosen):
        return Fraction(int(np.count_nonzero(chosen)), len(chosen))

    def index(self, ranks):
        return int(np.flatnonzero((sorted(ranks) == self.ranks.T).all(axis=1))[0])

    def samples(self, ranks):
        tiny, rest = np.array(ranks), np.delete(np.arange(1, self.size + 1), np.array(ranks) - 1)
        return (tiny, rest) if self.x_is_tiny else (rest, tiny)

    def sums(self, scores):
        tiny = reduce(np.add, (scores[rank - 1] for rank in self.ranks))
        return (tiny, scores.sum() - tiny) if self.x_is_tiny else (scores.sum() - tiny, tiny)

    def gap(self, k):
        """m n (F - G) after rank k."""
        return (1 if self.x_is_tiny else -1) * ((self.ranks <= k).sum(axis=0) * self.size - k * self.few)

    def corners(self, first=1):
        """The ranks, from `first` on, between which the gap and its ratio to H are monotone."""
        ends = [np.full_like(self.ranks[0], k) for k in (first, self.size)]
        return [np.maximum(k, first) for k in (*self.ranks, *(self.ranks - 1))] + ends

    def order_statistics(self, sample):
        """(i, twice the sample's rank number i), for each i at which a run of the sample begins or ends."""
        if (sample == 0) == self.x_is_tiny:
            return [(i, 2 * rank) for i, rank in enumerate(self.ranks, 1)]
        many = self.size - self.few
        before = self.ranks - np.arange(1, self.few + 1)[:, None]
        places = [1, *np.clip(before, 1, many), *np.clip(before + 1, 1, many), many]
        return [(i, 2 * (i + (before < i).sum(axis=0))) for i in places]

    def along(self, tiny=None, rest=None):
        """The sum over the ranks k of tiny(c, k) or rest(c, k), as k is the tiny sample's or not; it has c up to k."""
        k, total = integers(np.arange(1, self.size + 1)), 0
        if tiny:
            total = sum(tiny(c, k)[rank - 1] for c, rank in enumerate(self.ranks, 1))
        if rest:
            for c, (start, stop) in enumerate(itertools.pairwise([0, *self.ranks, self.size + 1])):
                sums = running(rest(c, k))
                total = total + sums[stop - 1] - sums[start]
        return total

    def over_x(self, term):
        """The sum over j of term(j, R_j)."""
        return self.along(tiny=term) if self.x_is_tiny else self.along(rest=lambda c, k: term(k - c, k))


class Tied:
    """Any samples on a few values, all but one of them rare. `counts[g, b]` is sample g's share of group b."""

    def __init__(self, sizes, ties):
        self.sizes, self.ties, self.size, self.blocks = tuple(sizes), tuple(ties), sum(sizes), np.array(ties)
        huge = ties.index(max(ties))
        rare = [tie for b, tie in enumerate(ties) if b != huge]
        self.few = min(sum(rare), self.size - max(sizes))
        self.tables, weights = [], []
        for columns in itertools.product(*map(self._splits, rare)):
            taken = [sum(column[g] for column in columns) for g in range(len(sizes))]
            left = tuple(size - count for size, count in zip(sizes, taken, strict=True))
            if min(left) >= 0:
                # Each rare observation goes to a sample, and to one of that sample's places.
                orders = math.prod(map(math.factorial, rare))
                repeats = math.prod(math.factorial(count) for column in columns for count in column)
                weights.append(orders // repeats * math.prod(map(math.perm, sizes, taken)))
                self.tables.append(tuple(zip(*columns[:huge], left, *columns[huge:], strict=True)))
        self.weights, self.total = np.array(weights, object), math.perm(self.size, sum(rare))
        self.counts = integers(self.tables).transpose(1, 2, 0)
        self.own = np.cumsum(self.counts, axis=1)
        self.ends = list(itertools.accumulate(ties))
        self.doubled_ranks = [2 * end - tie + 1 for end, tie in zip(self.ends, ties, strict=True)]

    def _splits(self, tie):
        shares = (range(min(tie, size) + 1) for size in self.sizes)
        return [split for split in itertools.product(*shares) if sum(split) == tie]

    def mass(self, chosen):
        return Fraction(self.weights[chosen].sum(), self.total)

    def index(self, table):
        return self.tables.index(tuple(map(tuple, table)))

    def samples(self, table):
        return tuple(np.repeat(np.arange(len(row)), row) for row in table)

    def sums(self, scores):
        return [scores @ counts for counts in self.counts]

    def gaps(self):
        """m n (F - G) after each group."""
        return self.own[0] * self.size - integers(self.ends)[:, None] * self.sizes[0]

    def squared_gaps(self):
        """The sum of n_g (F_g - H)^2 after each group."""
        ends = integers(self.ends)[:, None]
        return sum(
            (own * self.size - ends * n) ** 2 * Fraction(1, n * self.size**2)
            for own, n in zip(self.own, self.sizes, strict=True)
        )

    def order_statistics(self, sample):
        own, ranks = self.own[sample], np.array(self.doubled_ranks)
        places = [np.clip(i, 1, self.sizes[sample]) for i in (*own, *(own - self.counts[sample] + 1))]
        return [(i, integers(ranks[(own < i).sum(axis=0)])) for i in places]

    def runs(self, sample):
        """For each group: twice its mid-rank, and the sums of 1, j and j^2 over the sample's indices j in it."""
        for rank, last, count in zip(self.doubled_ranks, self.own[sample], self.counts[sample], strict=True):
            powers = (lambda j: j * (j + 1) // 2, lambda j: j * (j + 1) * (2 * j + 1) // 6)
            yield rank, count, *(upto(last) - upto(last - count) for upto in powers)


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


# Laws


class Law:
    """A statistic's law on a design. A key is a value of the statistic before its unit and shift are applied."""

    def __init__(self, design, statistic):
        self.design, self.statistic, self.noise = design, statistic, statistic.noise / statistic.unit
        self.known = {}
        if isinstance(statistic, Scores):
            self.mean = Fraction(design.sizes[0] * (statistic.scores @ design.blocks), design.size)

    @cached_property
    def keys(self):
        return self.design.sums(self.statistic.scores)[0] if isinstance(self.statistic, Scores) else self.statistic.keys

    def key(self, table):
        return self.keys.item(self.design.index(table))

    def value(self, key):
        return key * self.statistic.unit + self.statistic.shift

    def above(self, key, strict):
        """The chance of a key above this one or, unless `strict`, equal to it."""
        if self.design.ties:
            return self.design.mass(integers(self.keys) > key if strict else integers(self.keys) >= key)
        least = math.floor(key) + 1 if strict else math.ceil(key)  # Without ties the keys are integers.
        if least not in self.known:
            self.known[least] = self.at_least(least)
        return self.known[least]

    def at_least(self, least):
        return self.design.mass(self.keys >= least)

    def blur(self, key):
        """How near another key must be for doubles to confuse them. Rational statistics get no such allowance."""
        if self.statistic.terms is None:
            return self.noise
        return DOUBLE * (self.statistic.terms or abs(self.value(key))) / self.statistic.unit

    def near(self, key, reach):
        return self.above(key - reach, False) - self.above(key + reach, True)

    def tail(self, key, rule, reach, strict=False):
        """The chance of a key as extreme as this one, or with `strict` more so. Those within reach are equal to it."""
        reach = -reach if strict else reach
        if rule == "distance":
            distance = abs(key - self.mean)
            upper, lower = self.mean + distance - reach, self.mean - distance + reach
            return min(1, self.above(upper, strict) + 1 - self.above(lower, not strict))
        if rule == "upper":
            return self.above(key - reach, strict)
        lower = 1 - self.above(key + reach, not strict)
        return lower if rule == "lower" else min(1, 2 * lower, 2 * self.above(key - reach, strict))


class PairLaw(Law):
    """The law of a sum of scores when one untied sample has two values, by sorting and without listing the pairs."""

    @cached_property
    def ordered(self):
        ordered = np.array(sorted(self.statistic.scores), object)
        return ordered.astype(np.int64) if max(-ordered[0], ordered[-1]) < 2**60 else ordered

    @cached_property
    def total(self):
        return self.statistic.scores.sum()

    def key(self, table):
        pair = sum(self.statistic.scores[rank - 1] for rank in table)
        return pair if self.design.x_is_tiny else self.total - pair

    def _pairs_from(self, least):
        scores, size = self.ordered, self.design.size
        both_orders = int((size - np.searchsorted(scores, least - scores[::-1])).sum())
        return Fraction(both_orders - int(np.count_nonzero(scores + scores >= least)), size * (size - 1))

    def at_least(self, least):
        return self._pairs_from(least) if self.design.x_is_tiny else 1 - self._pairs_from(self.total - least + 1)


def law(name, design, **options):
    statistic = globals()[name.replace("-", "_")](design, **options)
    pairs = isinstance(statistic, Scores) and not design.ties and design.few == 2
    return (PairLaw if pairs else Law)(design, statistic)
