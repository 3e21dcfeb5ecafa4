"""Slow, obvious definitions of the statistics of pairs, blocks, trends, strata and two variables, and their outcomes.

Nothing here imports the package.
"""

import itertools
import math
from fractions import Fraction

from oracle import deals, midranks


def written(value):
    return Fraction(str(value))


def sign_of(value):
    return (value > 0) - (value < 0)


def ranks(values):
    return list(map(midranks(list(values)).get, values))


# Pairs


def differences(x, y):
    return [written(a) - written(b) for a, b in zip(x, y, strict=True)]


def flips(x, y):
    """Every way to swap the members of the pairs."""
    for swapped in itertools.product(*({(a, b), (b, a)} for a, b in zip(x, y, strict=True))):
        yield tuple(map(list, zip(*swapped, strict=True)))


def signed_rank(x, y, zeros="drop"):
    kept = [d for d in differences(x, y) if d or zeros == "pratt"]
    return sum(rank for rank, d in zip(ranks(list(map(abs, kept))), kept, strict=True) if d > 0)


def sign(x, y):
    return sum(d > 0 for d in differences(x, y))


def paired_mean_difference(x, y):
    return sum(differences(x, y)) / len(x)


# Independent samples


def splits(*samples):
    return deals([value for sample in samples for value in sample], list(map(len, samples)))


def mean_difference(x, y):
    return sum(map(written, x)) / len(x) - sum(map(written, y)) / len(y)


def jonckheere(*samples):
    pairs = (pair for two in itertools.combinations(samples, 2) for pair in itertools.product(*two))
    return sum(Fraction(1 + sign_of(later - earlier), 2) for earlier, later in pairs)


# Blocks


def orders(*treatments):
    """Every way to order each block. Orders that ties make the same are equally many, so each is given once."""
    for blocks in itertools.product(*(set(itertools.permutations(block)) for block in zip(*treatments, strict=True))):
        yield tuple(map(list, zip(*blocks, strict=True)))


def rank_sums(treatments):
    return [sum(column) for column in zip(*map(ranks, zip(*treatments, strict=True)), strict=True)]


def friedman(*treatments):
    n, k = len(treatments[0]), len(treatments)
    middle = Fraction(k + 1, 2)
    within = sum((rank - middle) ** 2 for block in zip(*treatments, strict=True) for rank in ranks(block))
    return (k - 1) * sum((total - n * middle) ** 2 for total in rank_sums(treatments)) / within if within else 0


def page(*treatments):
    return sum(j * total for j, total in enumerate(rank_sums(treatments), 1))


# Strata


def splits_within(*strata):
    return itertools.product(*(splits(*stratum) for stratum in strata))


def van_elteren(*strata):
    return sum(Fraction(sum(ranks([*x, *y])[: len(x)]), len(x) + len(y) + 1) for x, y in strata)


# Two variables


def pairings(x, y):
    return ((list(x), list(order)) for order in sorted(set(itertools.permutations(y))))


def correlation(u, v):
    """About 0: the cosine of the angle between two lists. It is 0 if either is all zeros."""
    squares = sum(a * a for a in u) * sum(b * b for b in v)
    return sum(a * b for a, b in zip(u, v, strict=True)) / math.sqrt(squares) if squares else 0.0


def kendall(x, y):
    return correlation(*([sign_of(b - a) for a, b in itertools.combinations(values, 2)] for values in (x, y)))


def spearman(x, y):
    return correlation(*([rank - Fraction(len(x) + 1, 2) for rank in ranks(values)] for values in (x, y)))


OUTCOMES = {
    **dict.fromkeys([signed_rank, sign, paired_mean_difference], flips),
    **dict.fromkeys([mean_difference, jonckheere], splits),
    **dict.fromkeys([friedman, page], orders),
    van_elteren: splits_within,
    **dict.fromkeys([kendall, spearman], pairings),
}
"""For each statistic: from data to all the data that are as likely under its null hypothesis."""
