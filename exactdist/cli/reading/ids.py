"""Columns that only number or name the rows, and columns of codes for groups. Neither is a sample."""

from collections.abc import Sequence

import numpy as np

from . import vocabulary
from .columns import BLANK, Column
from .grid import Grid

FEWEST_TO_JUDGE = 4
"""Fewer rows than this show a pattern too often by chance."""
_FAR = 5
"""Whole numbers that are all this many times the largest value elsewhere may be serial numbers."""
_MOST_CODES = 10
_FEWEST_IN_A_PATTERN = 6


def _numbers(column: Column) -> np.ndarray:
    values = column.values
    return values[~np.isnan(values)]


def _go_up_by_one(numbers: np.ndarray) -> bool:
    return bool(numbers.size and numbers[0] % 1 == 0 and (np.diff(numbers) == 1).all())


def is_id(grid: Grid, c: int, others: Sequence[Column], fewest: int) -> bool:
    """Whether a column plainly numbers the rows, beside `others` of numbers, of which a test needs the `fewest`.

    A name alone is seldom enough: Case may be a sample.
    """
    if grid.header is None:
        return False
    name, column = grid.header[c], grid.columns[c]
    if vocabulary.IDS.fullmatch(name) or (not name and (c == 0 or not column.filled)):
        return True
    if not (column.numeric and others):
        return False
    numbers = _numbers(column)
    if vocabulary.ONLY_SUBJECTS.fullmatch(name) and numbers.size and not (numbers % 1).any():
        return True
    if len(others) < fewest or not _go_up_by_one(numbers):
        return False
    from_one, long = numbers[0] in (0, 1), len(numbers) >= FEWEST_TO_JUDGE
    if vocabulary.UNITS.fullmatch(name):
        return long or (from_one and len(others) > 1)
    return c == 0 and from_one and long and len(others) > 1 and not any(other.whole for other in others)


def may_be_id(grid: Grid, c: int, others: Sequence[Column]) -> bool:
    """Whether it might: by its name, or by whole numbers that all differ and are consecutive or outsize."""
    name, column = grid.heading(c), grid.columns[c]
    if not column.whole:
        return bool(vocabulary.ONLY_SUBJECTS.fullmatch(name))
    if vocabulary.UNITS.fullmatch(name):
        return True
    numbers = _numbers(column)
    if len(numbers) < FEWEST_TO_JUDGE or column.distinct < column.present:
        return False
    if c != min(grid.columns):
        return _go_up_by_one(numbers)
    largest = max((np.abs(_numbers(other)).max(initial=0) for other in others), default=np.inf)
    return _go_up_by_one(np.sort(numbers)) or bool(numbers.min() > _FAR * largest)


def has_few_values(column: Column, others: Sequence[Column]) -> bool:
    """Whether a column has a few values, each repeated, and goes down as far as the others."""
    few = 1 < column.distinct <= min(column.present // 2, _MOST_CODES)
    return few and all(other.extent <= column.extent <= other.extent + column.extent // 4 for other in others)


def looks_like_codes(column: Column, others: Sequence[Column]) -> bool:
    """Whether its few values are laid out as an experiment's groups are, or are whole and far fewer than others'."""
    if not has_few_values(column, others):
        return False
    codes, distinct = column.codes[~column.missing], column.distinct
    varied, level = min(other.distinct for other in others), all(other.extent == column.extent for other in others)
    in_runs = np.count_nonzero(np.diff(codes)) + 1 == distinct
    if (
        column.whole
        and level
        and 3 * distinct <= len(codes)
        and (2 * distinct <= varied or (in_runs and distinct < varied))
    ):
        return True
    if len(codes) < _FEWEST_IN_A_PATTERN or any(_is_designed(other) for other in others if other.repeats):
        return False
    return _is_designed(column) or (in_runs and 2 * distinct <= varied)


def _is_designed(column: Column) -> bool:
    """Whether the values take turns, in runs of one length."""
    codes = column.codes[column.codes != BLANK]
    starts = np.flatnonzero(np.diff(codes, prepend=-1))
    turns, lengths = codes[starts], np.diff(starts, append=len(codes))
    count = len(np.unique(turns[: _MOST_CODES + 1]))
    return bool(count > 1 and (lengths == lengths[0]).all() and (turns[count:] == turns[:-count]).all())
