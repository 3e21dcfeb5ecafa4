"""The checks on scores that a user gives, as numbers or as a function of the ranks."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from ..kernels.jit import Array
from ..runtime.accuracy import SLACK

_SCORE_RANGE = 1e100
"""Within this factor of 1, the scores' moments stay within the range of a float."""
_MEANT_GAP = 1e-11
"""Scores that differ by less than this share, unless they are whole numbers, differ only by rounding error."""
_HIDDEN_SLACKS = 4
"""A gap between scores is hidden if it is under this many slacks of their sum."""
_HIDDEN_SHARE = 0.01
"""Scores are refused if floats would hide more than this share of the gaps between them."""


def checked_scores(scores: Any) -> Array:
    """The scores as a flat array of floats."""
    try:
        checked = np.array(scores, dtype=float)
    except (TypeError, ValueError):
        raise TypeError("scores must be a sequence of numbers, or a function that returns one") from None
    if checked.ndim != 1 or not np.isfinite(checked).all():
        raise ValueError("scores must be a flat sequence of finite numbers")
    if checked.any() and not 1 / _SCORE_RANGE < abs(checked).max() < _SCORE_RANGE:
        raise ValueError("the largest of the scores must lie between 1e-100 and 1e100 in size; rescale them")
    return checked


def scores_by(function: Callable[[Array, int], Any], ranks: Array, size: int) -> Array:
    """What the function gives these ranks among `size` observations, checked."""
    try:
        inspect.signature(function).bind(ranks, size)
    except TypeError:
        raise TypeError("a function given as scores must take two arguments: the ranks and their number") from None
    except ValueError:  # Compiled functions may have no signature to check.
        pass
    scores = checked_scores(function(ranks, size))
    if len(scores) != len(ranks):
        raise ValueError(f"scores returned {len(scores)} values for {len(ranks)} ranks")
    return scores


def check_gaps_show(scores: Array, count: int, mean: float) -> None:
    """Refuse scores whose differences a float cannot show, in a sum of `count` of them that has this mean."""
    distinct = np.unique(scores)
    gaps, largest, whole = np.diff(distinct), abs(distinct).max(), distinct % 1 == 0
    meant = (gaps > _MEANT_GAP * abs(distinct[1:])) | (whole[1:] & whole[:-1])
    slack = SLACK * (2 * abs(mean) + count * largest)
    hidden = meant & (gaps < _HIDDEN_SLACKS * slack)
    if hidden.sum() > _HIDDEN_SHARE * len(gaps):
        raise ValueError(
            f"the scores reach {largest:.3g} yet differ by as little as {gaps[meant].min():.3g}, "
            "which their sum cannot show in a float; subtract a constant from them, or narrow their range"
        )
