"""Counting the arrangements of two samples on which a sum of four squares exceeds a cut, for mirrored scores.

Rank r is paired with N + 1 - r. Two scores are odd (opposite within a pair) and two are even (equal). Given which
pairs hold exactly one x, the odd sums depend only on which member that is, and the even sums only on which other
pairs hold two: they are independent, and their squares can be paired off by counting.
"""

import numpy as np

from .jit import Array, kernel, leaf, stopped, vector_loop


@vector_loop
def _shifted(sums: Array, source: int, to: int, length: int, first: float, second: float) -> None:
    for row, shift in ((0, first), (1, second)):
        for k in range(np.uint64(length)):
            sums[row, np.uint64(to) + k] = sums[row, np.uint64(source) + k] + shift


@vector_loop
def _squares(sums: Array, start: int, length: int, first: float, second: float, into: Array) -> None:
    for k in range(np.uint64(length)):
        into[k] = first * sums[0, np.uint64(start) + k] ** 2 + second * sums[1, np.uint64(start) + k] ** 2


@leaf
def _pairs_above(
    few: Array, few_count: int, many: Array, many_count: int, cut: float, margin: float, ends: Array, placed: Array
) -> tuple[int, int]:
    """How many sums of one of each list exceed the cut, and how many of those compared lie within the margin of it.

    The shorter list goes into buckets of equal width, and a value of the longer is compared with one bucket.
    """
    buckets = min(8 * few_count, many_count, ends.size - 3)
    scale = buckets / cut
    for b in range(buckets + 3):
        ends[b] = 0
    for k in range(few_count):
        ends[int(min(few[k] * scale, buckets)) + 2] += 1
    for b in range(buckets + 1):
        ends[b + 2] += ends[b + 1]
    for k in range(few_count):
        b = int(min(few[k] * scale, buckets)) + 1
        placed[ends[b]] = few[k]
        ends[b] += 1
    pairs = close = 0
    for k in range(np.uint64(many_count)):
        need = cut - many[k]
        bucket = np.uint64(min(max(need * scale, 0.0), buckets))
        start, end = ends[bucket], ends[bucket + np.uint64(1)]
        # Most buckets hold one value or none, so look at the first without a branch.
        excess = placed[np.uint64(start)] - need
        pairs += few_count - end + ((start < end) & (excess > 0))
        close += (start < end) & (abs(excess) < margin)
        for j in range(start + 1, end):
            pairs += placed[j] > need
            close += abs(placed[j] - need) < margin
    return pairs, close


@kernel
def count_above(
    scores: Array,
    weights: Array,
    middle: Array,
    m: int,
    cut: float,
    margin: float,
    first: int,
    stride: int,
    stop: Array,
) -> tuple[int, int]:
    """The counts of `_pairs_above` for a positive cut, over every stride-th set of pairs that hold one x.

    scores[:2, pair] are the odd scores and scores[2:, pair] the even ones, all centred; `middle` adds to the even
    sums, and m of the paired observations are x's. Costs about 3**pairs/2 in all, against C(N, m) arrangements.
    """
    pairs = scores.shape[1]
    room = 1 << min(pairs, m)
    binomials = np.zeros((pairs + 1, pairs + 2), np.int64)
    for a in range(pairs + 1):
        binomials[a, 0] = 1
        for b in range(1, a + 1):
            binomials[a, b] = binomials[a - 1, b] + binomials[a - 1, b - 1]
    room = max(room, 2 * binomials[pairs, min(m // 2, pairs // 2)] + 2)
    sums, odd, even, placed = np.empty((2, room)), np.empty(room), np.empty(room), np.zeros(room + 1)
    ends, others = np.empty(1 << 14, np.int32), np.empty(pairs, np.int64)
    count = doubtful = 0
    for singles in range(first, 1 << pairs, stride):
        free = 0
        for pair in range(pairs):
            others[free % pairs] = pair
            free += 1 - (singles >> pair & 1)
        left = m - (pairs - free)
        if left < 0 or left & 1 or left > 2 * free:
            continue
        odd_count, base_two, base_four = 1, middle[0], middle[1]
        sums[0, 0] = sums[1, 0] = 0.0
        for pair in range(pairs):
            if singles >> pair & 1:
                sums[0, 0], sums[1, 0] = sums[0, 0] + scores[0, pair], sums[1, 0] + scores[1, pair]
                base_two, base_four = base_two + scores[2, pair], base_four + scores[3, pair]
        for pair in range(pairs):
            if (singles & (singles - 1)) >> pair & 1:  # The lowest keeps its sign: all signs reversed is the same.
                _shifted(sums, 0, odd_count, odd_count, -2 * scores[0, pair], -2 * scores[1, pair])
                odd_count *= 2
        _squares(sums, 0, odd_count, weights[0], weights[1], odd)
        # Subsets of each size in colexicographic order: those ending at e extend a prefix of the size before.
        doubles, start, half = left // 2, 0, room // 2
        sums[0, 0], sums[1, 0] = base_two, base_four
        for taken in range(doubles):
            to = half - start
            for e in range(taken, free - doubles + taken + 1):
                _shifted(sums, start, to, binomials[e, taken], 2 * scores[2, others[e]], 2 * scores[3, others[e]])
                to += binomials[e, taken]
            start = half - start
        even_count = binomials[free, doubles]
        _squares(sums, start, even_count, weights[2], weights[3], even)
        if odd_count < even_count:
            found, close = _pairs_above(odd, odd_count, even, even_count, cut, margin, ends, placed)
        else:
            found, close = _pairs_above(even, even_count, odd, odd_count, cut, margin, ends, placed)
        count += found * (2 if singles else 1)
        doubtful += close * (2 if singles else 1)
        if stopped(stop):
            break
    return count, doubtful
