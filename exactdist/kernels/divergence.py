"""The divergence of a sample's distribution function from a constant, with no cancellation in any term."""

import math

import numpy as np

from .jit import Array, inlined, kernel

_SERIES_TERMS = 64
_ODD = 1 / (2.0 * np.arange(1, _SERIES_TERMS) + 1)
_SPREAD = 1 / np.array([(2.0 * k - 1) * 2 * k * (2 * k + 1) for k in range(1, _SERIES_TERMS)])
_CONVERGED = 2.0**-56
"""A series stops at a power this far below its first. Its coefficients fall, so the rest is under one rounding."""
_LOG_SERIES_UP_TO, _SPREAD_SERIES_BELOW = 0.25, 0.75
"""Beyond these the closed forms cancel by a factor of at most 6. Within them, 0.75**(2 62) < 2**-51 and the last
coefficient is under 1e-5 of the first, so _SERIES_TERMS are enough."""


@inlined
def _series(square: float, coefficients: Array) -> float:
    """The sum over k >= 1 of coefficients[k - 1] square**k. The first term is added last, to lose the least."""
    power, rest = square, 0.0
    for k in range(1, coefficients.size):
        power *= square
        rest += coefficients[k] * power
        if power < _CONVERGED * square:
            break
    return coefficients[0] * square + rest


@inlined
def _log_excess(x: float) -> float:
    """(1 + x) log(1 + x) - x, for x > -1. Near 0 it is a series in v, since log(1 + x) = 2 atanh(v)."""
    v = x / (2 + x)
    if abs(v) > _LOG_SERIES_UP_TO:
        return (1 + x) * math.log1p(x) - x
    return x * v + 2 * (1 + x) * v * _series(v * v, _ODD)


@inlined
def _spread(h: float) -> float:
    """The mean of z log z over 1 - h < z < 1 + h, for 0 < h <= 1."""
    if h < _SPREAD_SERIES_BELOW:
        return _series(h * h, _SPREAD)
    return ((1 + h) ** 2 * math.log1p(h) - ((1 - h) ** 2 * math.log1p(-h) if h < 1 else 0.0)) / (4 * h) - 0.5


@kernel
def divergences(n: int, size: int, doubled_ranks: Array, before: Array, after: Array) -> Array:
    """2 n times the integral of F log(F/u) + (1 - F) log((1 - F)/(1 - u)) from F = before/n to after/n.

    Here u is the mid-rank over N + 1. The integral is the divergence at the middle of its range, and what
    convexity adds on either side. All four parts are positive, and F - u comes from exact integers.
    """
    terms = np.zeros(before.size)
    for k in range(terms.size):
        count = after[k] - before[k]
        if count:
            below, above = before[k] + after[k], 2 * n - before[k] - after[k]  # 2 n F and 2 n (1 - F).
            rank, rest = doubled_ranks[k], 2 * (size + 1) - doubled_ranks[k]  # 2 (N + 1) u and 2 (N + 1)(1 - u).
            gap = below * (size + 1) - n * rank
            at_middle = rank * _log_excess(gap / (n * rank)) + rest * _log_excess(-gap / (n * rest))
            around = below * _spread(count / below) + above * _spread(count / above)
            terms[k] = count * (at_middle / (size + 1) + around / n)
    return terms
