"""The accuracy that an exact p-value promises, and the tolerances that serve it. See docs/methods.md."""

ROUNDING = 2.0**-53
"""The relative error of one correctly rounded operation."""
FLOAT_INTEGERS = 2**53
"""Floats hold every integer up to this size exactly, and no larger integer rounds to a float below it."""

_STRICT_ERROR, _STRICT_SIZE, _LARGE_ERROR = 1e-12, 1000, 1e-10


def stated_error(observations: int) -> float:
    """The relative error that an exact tail may have."""
    return _STRICT_ERROR if observations <= _STRICT_SIZE else _LARGE_ERROR


NEGLIGIBLE = _STRICT_ERROR / 10
"""An engine may leave out outcomes whose chance is at most this share of its answer."""

SLACK_PER_ERROR = 4
"""A slack is this many times the bound on one value's rounding error. Two equal values then differ by at most half
the slack, and whatever lies in its other half is a different value that only comes close."""

SLACK = SLACK_PER_ERROR * 8 * ROUNDING
"""The relative slack of a value that takes a handful of operations."""

LATTICE_SLACKS = 16
"""A law's values count as a lattice only if its step is this many slacks, so that floats can find its points."""
