"""From pairs to signs in the order of their differences' sizes, in floats wherever those are provably enough.

A float stands for its shortest decimal: see `inputs/decimals.py`, which does the rest exactly.
"""

import numpy as np

from .jit import Array, inlined, kernel, leaf

_SHORT = 1e15
"""Decimals with fewer digits than this have floats of their own, and three such integers add exactly: 3e15 < 2**53."""
_LARGEST_SCALE = 1e22
"""The largest power of ten that a float holds exactly."""
_DIFFERENCE_ERROR = 2.0**-51
"""Of |x| + |y| + |mu|: a float is within 2**-53 of its decimal, and each of two subtractions rounds by as much."""
_UNDERFLOW_ERROR = 1e-320
"""Covers the same among the subnormal floats, whose errors are not relative."""


@inlined
def _scale_for(largest: float) -> float:
    """The greatest power of ten that keeps a number of this size short, or 0 if even 1 does not."""
    if not largest < _SHORT:
        return 0.0
    scale = 1.0
    while scale < _LARGEST_SCALE and 10 * scale * largest < _SHORT:
        scale *= 10
    return scale


@inlined
def _is_decimal(value: float, scale: float) -> bool:
    """Division rounds correctly. So if this holds, the short decimal has this float, and is the only one that has."""
    return np.rint(value * scale) / scale == value


@leaf
def decimal_scale(values: Array) -> float:
    """A power of ten times which the values' shortest decimals are all short integers, or 0 if there is none."""
    largest = 0.0
    for value in values:
        largest = max(largest, abs(value))
    scale = _scale_for(largest)
    for value in values:
        if not _is_decimal(value, scale):
            return 0.0
    return scale


@kernel
def differences(x: Array, y: Array, mu: float) -> tuple[Array, Array]:
    """x - y - mu on some scale for each row, and a bound on the error of each: 0 in a row of short decimals."""
    found, errors = np.empty(x.shape), np.zeros(x.shape)
    for row in range(x.shape[0]):
        largest = abs(mu)
        for i in range(x.shape[1]):
            largest = max(largest, abs(x[row, i]), abs(y[row, i]))
        scale = _scale_for(largest)
        short = _is_decimal(mu, scale)
        for i in range(x.shape[1]):
            short = short and _is_decimal(x[row, i], scale) and _is_decimal(y[row, i], scale)
        for i in range(x.shape[1]):
            a, b = x[row, i], y[row, i]
            if short:
                found[row, i] = np.rint(a * scale) - np.rint(b * scale) - np.rint(mu * scale)
            elif a == b and mu == 0:
                found[row, i] = 0.0
            else:
                found[row, i] = a - b - mu
                errors[row, i] = _DIFFERENCE_ERROR * (abs(a) + abs(b) + abs(mu)) + _UNDERFLOW_ERROR
    return found, errors


@kernel
def in_order(found: Array, errors: Array, order: Array) -> tuple[Array, Array, Array]:
    """Along each row's `order` by size: whether a difference is positive, and whether it exceeds the one before, or 0.

    Last, whether the errors leave any of that in doubt. If two differences lie within their errors of each other, so
    do two neighbours.
    """
    positive, rises = np.empty(found.shape, np.int16), np.empty(found.shape, np.bool_)
    doubtful = np.zeros(found.shape[0], np.bool_)
    for row in range(found.shape[0]):
        before = error_before = 0.0
        for place in range(found.shape[1]):
            difference, error = found[row, order[row, place]], errors[row, order[row, place]]
            positive[row, place], rises[row, place] = difference > 0, abs(difference) > before
            if error + error_before > 0 and not abs(difference) - before > error + error_before:
                doubtful[row] = True
            before, error_before = abs(difference), error
    return positive, rises, doubtful
