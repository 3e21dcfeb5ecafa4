"""Planning the mirror engine: two-sample quadratic forms whose scores are each odd or even about the middle."""

import math
from fractions import Fraction
from functools import partial

import numpy as np

from ..core.points import certain
from ..kernels import mirror
from ..kernels.jit import Array
from ..runtime import threads
from ..runtime.plans import Plan

_MOST_OBSERVATIONS = 62
_SUM_SECONDS = 1.7e-9


def plans(
    scores: Array, weights: Array, m: int, low: float, high: float, rational: bool, margin: float = 0.0
) -> list[Plan]:
    """P(low < the sum of weights[q] (x's centred sum of scores[q, position])**2 < high), counted exactly.

    The engine declines if values within the margin of a cut could matter.
    """
    size = scores.shape[1]
    if size > _MOST_OBSERVATIONS:
        return []
    m, pairs = min(m, size - m), size // 2
    even = (scores == scores[:, ::-1]).all(axis=1)
    odd = (scores + scores[:, ::-1] == scores[:, :1] + scores[:, -1:]).all(axis=1) & ~even
    if not (even | odd).all() or even.sum() > 2 or odd.sum() > 2:
        return []
    centred, factors = np.zeros((4, size)), np.zeros(4)
    for start, kind in ((0, odd), (2, even)):
        rows = slice(start, start + kind.sum())
        centred[rows] = size * scores[kind].astype(object) - scores[kind].sum(axis=1, keepdims=True).astype(object)
        factors[rows] = weights[kind] / size**2
    # The middle rank of an odd N is an x or is not.
    cases = [(np.zeros(2), m), (centred[2:, pairs].copy(), m - 1)][: 1 + size % 2]
    sums = sum(
        math.comb(pairs, singles) * (2**singles / 2 + 2 * math.comb(pairs - singles, (left - singles) // 2) + 100)
        for _, left in cases
        for singles in range(left % 2, left + 1, 2)
    )
    seconds = (_SUM_SECONDS * sums + 1e-9 * pairs * 2**pairs) * (1 + (math.isfinite(low) and math.isfinite(high)))
    parts, total = 15 if seconds > 0.02 else 1, math.comb(size, m)

    def above(cut: float) -> tuple[int, ...]:
        if not 0 < cut < math.inf:
            return total if cut <= 0 else 0, 0
        count = partial(threads.call, mirror.count_above, centred[:, :pairs].copy(), factors)
        jobs = [partial(count, *case, cut, margin, part, parts) for case in cases for part in range(parts)]
        return tuple(map(sum, zip(*(threads.parallel(jobs) if parts > 1 else [job() for job in jobs]), strict=True)))

    def run() -> Fraction | float | list[Plan]:
        (from_low, near_low), (from_high, near_high) = above(low), above(high)
        count = from_low - from_high
        if not certain(count, near_low + near_high, size):
            return []
        return Fraction(count, total) if rational else count / total

    return [Plan("mirror", 5e-5 + seconds, 32 * max(2 ** min(pairs, m), 2 * math.comb(pairs, m // 2)), run)]
