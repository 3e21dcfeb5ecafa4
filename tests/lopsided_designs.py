"""The tables of a lopsided design, and arithmetic on all of them at once. See `lopsided_oracle`."""

import itertools
import math
from fractions import Fraction
from functools import cached_property, lru_cache, reduce
from typing import NamedTuple

import numpy as np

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
