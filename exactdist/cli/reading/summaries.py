"""Rows that sum up the data rather than add to it, as their labels, their formulas or their arithmetic show."""

from collections.abc import Collection

import numpy as np
import pyarrow.compute as pc

from ...kernels.jit import Array
from . import arrow, vocabulary
from .columns import BLANK, Column
from .grid import Grid, within
from .options import Options
from .roles import Roles
from .sheets import row_list

FOOTER_ROWS = 3
_FOOT = 8
"""Summaries with no label are looked for among so many last rows."""
_FEWEST_SUMMED = 3
_COLUMNS_TO_JUDGE = 20
_UNCOMMON, _UNLIKELY, _HARDLY_POSSIBLE = 0.1, 5e-3, 1e-6
"""Chances that a row of data equals the sums or the means above it. Below the first, a row that is also set apart
stops the command. Any row gets a note below the second, and a stop below the third."""
_MOST_DECIMALS = 12
_SLACK = 1e-9
"""For the rounding of a sum, relatively."""


def check_summaries(grid: Grid, found: Roles, options: Options, reserved: Collection[int]) -> None:
    """Stop where two signs agree, or where one is plain and the columns were guessed. Any other sign gets a note."""
    values = [grid.columns[c] for c in found.values]
    open_rows = np.any([~column.missing for column in values], axis=0) & ~within(grid.rows, options.keep)
    formulas = [mark for mark in grid.marks if mark.kind == "summary" and mark.column in found.values]
    by_formula = np.isin(grid.rows, [mark.row for mark in formulas]) & open_rows
    if by_formula.any():
        text = next(mark.text for mark in formulas if mark.row == grid.rows[by_formula][0])
        raise _stop(grid, by_formula, f"the formula {text!r}")

    beside = [column for c, column in grid.columns.items() if c not in (*found.values, *reserved)]
    plain, loose, labels = _labelled(grid, beside, grid.columns.get(found.group) if found.group is not None else None)
    if found.group is not None:
        open_rows &= _in_groups(grid.columns[found.group], options)
    plain, loose = plain & open_rows, loose & open_rows
    chances = np.where(open_rows, _chances(values[:_COLUMNS_TO_JUDGE], loose), 1)
    apart = _set_apart(grid, beside) & (chances < _UNCOMMON)
    suspect = loose | apart | (chances < _UNLIKELY)
    if not suspect.any():
        return
    first = int(np.argmax(suspect))
    what = repr(labels[first]) if loose[first] else "it equals the sums or the means above it, and so"
    guessed, at_the_foot = not (options.columns or options.value), (suspect | ~open_rows)[first:].all()
    confirmed = (chances[loose] < 1).any() or apart.any() or (chances < _HARDLY_POSSIBLE).any()
    if not loose.any() and len(grid) - first <= _FOOT and all(column.extent == len(grid) for column in values):
        suspect[first:] = open_rows[first:]  # A deviation or a count often follows the mean.
    if confirmed or (guessed and (plain.any() or (at_the_foot and loose.sum() > 1))):
        raise _stop(grid, suspect, what)
    rows = grid.rows[suspect]
    grid.notes.append(
        f"{grid.source.at(rows[0])}: {what} could be a summary, but is taken as data; leave such rows out "
        f"{grid.source.skipping(rows)}, or confirm them with --keep {row_list(rows)}"
    )


def _in_groups(groups: Column, options: Options) -> Array:
    """The rows that will not be left out anyway, for want of a group that is wanted."""
    lower = pc.utf8_lower(groups.words.texts)
    if options.groups:
        return arrow.one_of(lower, map(str.lower, options.groups))[groups.codes]
    kept = groups.codes != BLANK
    for place in range(len(groups))[-FOOTER_ROWS:]:
        kept[place] &= not (vocabulary.FOOTERS.fullmatch(groups[place]) and groups.tally[groups.codes[place]] == 1)
    return kept


def _stop(grid: Grid, suspect: Array, what: str) -> ValueError:
    rows = grid.rows[suspect]
    return ValueError(
        f"{grid.source.at(rows[0])}: {what} looks like a summary, not data; leave such rows out "
        f"{grid.source.skipping(rows)}, or use them with --keep {row_list(rows)}"
    )


def _labelled(grid: Grid, beside: list[Column], groups: Column | None) -> tuple[Array, Array, dict[int, str]]:
    """The rows that some column plainly calls summaries; those that it may; and the first few labels, by place."""
    plain, loose, labels = np.zeros(len(grid), bool), np.zeros(len(grid), bool), {}
    for column in beside:
        texts, used = column.words.texts, column.tally > 0
        fits = arrow.matching(texts, vocabulary.LOOSE_SUMMARIES, used & ~column.words.valued)
        if column is groups:
            fits &= column.tally == 1  # A group may well be called Max, but has more than one row.
        own = fits[column.codes]
        # Where the first row has such a word, or nearly all the words are such, they are the data's own.
        if not own.any() or own[0] or (used & ~fits).sum() + used[BLANK] < 2 or 2 * own.sum() > len(grid) + 2:
            continue
        loose |= own
        plain |= arrow.matching(texts, vocabulary.SUMMARIES, fits)[column.codes]
        labels.update({place: column[place] for place in np.flatnonzero(own)[:1000].tolist()})
    return plain, loose, labels


def _set_apart(grid: Grid, beside: list[Column]) -> Array:
    """The rows that follow the only gap in the table, or that alone lack a label in the first column."""
    gaps = np.diff(grid.rows, prepend=grid.rows[0]) > 1
    apart = gaps & (gaps.sum() == 1)
    if beside and beside[0].filled == beside[0].extent:
        apart[beside[0].extent :] = bool(beside[0].filled)
    return apart


def _chances(values: list[Column], labelled: Array) -> Array:
    """For each row, about how likely data would be to come as close as it does to the sums or the means above it.

    A row is judged in every column where it has a value near the foot, and a miss in one of them clears it.
    """
    chances = np.ones((2, len(labelled)))
    cleared = np.zeros(chances.shape, bool)
    for column in values:
        numbers = column.values
        places = np.flatnonzero(np.isfinite(numbers))
        foot = places[_FEWEST_SUMMED:][-_FOOT:]
        cleared[:, np.setdiff1d(places[-2 * _FOOT :], foot)] = True
        for place in foot.tolist():
            above = numbers[:place][np.isfinite(numbers[:place]) & ~labelled[:place]]
            if len(above) < 2 or not above.std():
                continue
            for kind, target in enumerate((above.sum(), above.mean())):
                step = max(_last_digit(numbers[place]), _SLACK * np.abs(above).max())
                cleared[kind, place] |= abs(numbers[place] - target) > step / 2 * (1 + _SLACK)
                chances[kind, place] *= _coincidence(numbers[place], step, above)
    return np.where(cleared, 1, chances).min(axis=0)


def _last_digit(value: float) -> float:
    """The unit to which a number may have been rounded."""
    return next((10.0**-places for places in range(_MOST_DECIMALS) if round(value, places) == value), 0.0)


def _coincidence(value: float, step: float, above: Array) -> float:
    """The chance that a datum falls within one step. A value that has occurred before is no surprise."""
    spread = max(float(above.std()), abs(value - float(above.mean())))
    return min(max(step / spread, float((above == value).mean())), 0.99)
