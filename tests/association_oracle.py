"""The laws of Kendall's S and of Spearman's sum by listing tables, and of inversions by multiplying polynomials.

Nothing here imports the package.
"""

import itertools
import math
from collections import Counter
from fractions import Fraction


def hands(total, room):
    """Every way to take so many from piles of these sizes."""
    if len(room) == 1:
        yield from [(total,)] * (total <= room[0])
        return
    for first in range(max(total - sum(room[1:]), 0), min(total, room[0]) + 1):
        yield from ((first, *rest) for rest in hands(total - first, room[1:]))


def tables(rows, columns):
    """Every table[row][column] with these margins."""
    if not rows:
        yield ()
        return
    for hand in hands(rows[0], columns):
        left = [room - taken for room, taken in zip(columns, hand, strict=True)]
        yield from ((hand, *rest) for rest in tables(rows[1:], left))


def chance(table):
    """Each row in turn takes its hand from what the columns have left."""
    left, p = list(map(sum, zip(*table, strict=True))), Fraction(1)
    for hand in table:
        p *= Fraction(math.prod(map(math.comb, left, hand)), math.comb(sum(left), sum(hand)))
        left = [room - taken for room, taken in zip(left, hand, strict=True)]
    return p


def cells(table):
    return [(i, j, count) for i, row in enumerate(table) for j, count in enumerate(row) if count]


def concordance(table):
    pairs = itertools.combinations(cells(table), 2)
    return sum(a * b * (i < k) * ((j < m) - (j > m)) for (i, j, a), (k, m, b) in pairs)


def centred_ranks(sizes):
    """Doubled."""
    return [2 * end - size - sum(sizes) for size, end in zip(sizes, itertools.accumulate(sizes), strict=True)]


def rank_products(table):
    u, v = (centred_ranks(list(map(sum, lines))) for lines in (table, zip(*table, strict=True)))
    return sum(count * u[i] * v[j] for i, j, count in cells(table))


def law_of(measure, rows, columns):
    law = Counter()
    for table in tables(rows, columns):
        law[measure(table)] += chance(table)
    return dict(sorted(law.items()))


def inversion_counts(parts, last=math.inf):
    """How many words with these numbers of each letter have 0, 1, 2, ... inversions, as far as `last`."""
    size = sum(parts)
    counts = [1] + [0] * min((size**2 - sum(part**2 for part in parts)) // 2, last)
    powers = Counter(range(1, size + 1))
    powers.subtract(j for part in parts for j in range(1, part + 1))
    for j in (+powers).elements():  # Multiply by 1 - q**j.
        counts[j:] = [count - earlier for count, earlier in zip(counts[j:], counts, strict=False)]
    for j in (-powers).elements():  # Divide by it.
        for u in range(j, len(counts)):
            counts[u] += counts[u - j]
    return counts
