"""Other readings of a file than the one taken. Strong evidence for one stops the command; any less gets a note."""

import re
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from . import ids, vocabulary
from .columns import Column, combinations
from .grid import Grid
from .options import Options
from .roles import Roles, beside

_MOST_CATEGORIES = 50
_MOST_NUMBERED_CATEGORIES = 11
"""As on a scale from 0 to 10."""
_COLUMNS_TO_JUDGE = 100
_MANY_COLUMNS = 5


class Doubt(NamedTuple):
    """What was `seen`, the `flag` for the other reading, and what that reading would mean."""

    strong: bool
    seen: str
    meaning: str
    flag: str


def weigh(grid: Grid, found: Roles, options: Options, doubts: Iterable[Doubt]) -> None:
    """Stop at a strong doubt, and note the rest. Whoever has named the values has made the choice, and is only told."""
    if found.group is None:
        taken = "each column of values is taken as a sample" if len(found.values) > 1 else "each row is one value"
        settled = grid.flag(found.values) if len(found.values) > 1 else f"--value {grid.names[found.values[0]]!r}"
    else:
        taken = f"each row is taken as one value of {grid.names[found.values[0]]!r}"
        settled = f"--value {grid.names[found.values[0]]!r}"
    for doubt in doubts:
        if doubt.strong and not (options.columns or options.value):
            raise ValueError(
                f"{grid.source}: {doubt.seen}; if {doubt.meaning}, use {doubt.flag}, and if not, {settled}"
            )
        grid.notes.append(f"{grid.source}: {doubt.seen}, but {taken}; if {doubt.meaning}, use {doubt.flag}")


def doubts(grid: Grid, found: Roles, options: Options, reserved: Collection[int], matched: bool) -> Iterator[Doubt]:
    """Those about any layout. Pairs and blocks, which are `matched`, have stricter checks of their own as well."""
    spare = [c for c in grid.columns if c not in (*found.values, found.group, *reserved)]
    if not options.frequency:
        yield from _frequencies(grid, found, spare)
        if found.group is None and not options.subject:
            yield from _counts(grid, found.values, spare)
    if found.group is not None or options.columns or len(found.values) < 2:
        return
    if not options.samples_in_rows and not options.subject:
        yield from _samples_in_rows(grid, found.values, spare)
    yield from derived(grid, found.values)
    for c in () if matched else found.values[:_COLUMNS_TO_JUDGE]:
        yield from _codes(grid, c, found.values)
        yield from _numbering(grid, c, found.values)


def _mostly(pattern: re.Pattern[str], names: Collection[str]) -> bool:
    return len(names) > 1 and 2 * sum(bool(pattern.fullmatch(name)) for name in names) > len(names)


def _names_categories(column: Column) -> bool:
    """By its heading, or by words such as Poor and Good."""
    words = set(column.texts(_MOST_CATEGORIES))
    return bool(vocabulary.CATEGORIES.fullmatch(column.name)) or _mostly(vocabulary.ORDERED, words)


def is_scale(column: Column) -> bool:
    """Whether a column goes up or down in at least two equal steps, as a scale's points do."""
    steps = np.diff(column.values)
    return len(steps) > 1 and bool(steps[0] != 0 and np.allclose(steps, steps[0]))


def _counts(grid: Grid, values: list[int], spare: list[int]) -> Iterator[Doubt]:
    """Whole numbers beside a first column whose cells all differ may be a table of counts."""
    first = min([*values, *spare])
    labels, name, counted = grid.columns[first], grid.heading(first), [c for c in values if c != first]
    if not (counted and len(grid) > 1 and labels.all_differ and all(grid.columns[c].could_count for c in counted)):
        return
    if vocabulary.UNITS.fullmatch(name) or vocabulary.IDS.fullmatch(name):
        return
    headings = [grid.heading(c) for c in counted]
    called_counts = all(map(vocabulary.COUNTS.fullmatch, headings))
    if _mostly(vocabulary.ORDERED, headings) and not labels.numeric and not _names_categories(labels):
        seen = f"the columns {grid.listed(counted)} are named like answers and hold whole numbers"
        yield Doubt(
            _mostly(vocabulary.SAMPLES, labels.texts(_MOST_CATEGORIES)),
            seen,
            "each row has a sample's counts",
            "--counts --samples-in-rows",
        )
    elif len(counted) == 1:
        if called_counts and (first in values or _names_categories(labels)):
            seen = f"column {grid.names[counted[0]]!r} is named like counts of {labels.name!r}"
            yield Doubt(_names_categories(labels), seen, "each row stands for so many", f"--frequency {headings[0]!r}")
    elif len(grid) <= _MOST_CATEGORIES:
        strong = called_counts or _names_categories(labels)
        if strong or not labels.numeric or (len(grid) <= _MOST_NUMBERED_CATEGORIES and is_scale(labels)):
            seen = f"the whole numbers beside column {labels.name!r} could be a table of counts"
            yield Doubt(strong, seen, "each row is a category", "--counts")


def _frequencies(grid: Grid, found: Roles, spare: list[int]) -> Iterator[Doubt]:
    """A tally has a row for each combination, and a column that says how often it came."""
    values = [grid.columns[c] for c in found.values]
    keys = values if found.group is None else [values[0], grid.columns[found.group]]
    if len(keys) > 2:
        return
    once = (
        keys[0].all_differ if len(keys) == 1 else all(key.repeats for key in keys) and combinations(*keys) == len(grid)
    )
    for column in (grid.columns[c] for c in spare):
        named = vocabulary.COUNTS.fullmatch(column.name)
        unnamed = once and len(keys) == 2 and found.group is not None and not _may_number_rows(column)
        if (named or unnamed) and column.could_count and (column.values > 1).any():
            seen = f"column {column.name!r} could say how often each row occurs"
            yield Doubt(once and bool(named), seen, "it does", f"--frequency {column.name!r}")
    if found.group is None or not (values[0].could_count and vocabulary.COUNTS.fullmatch(values[0].name)):
        return
    for column in (grid.columns[c] for c in spare):
        if column.repeats and combinations(column, keys[1]) == len(grid) and not _may_number_rows(column):
            seen = f"column {values[0].name!r} could count the rows' answers in {column.name!r}"
            flag = f"--value {column.name!r} --frequency {values[0].name!r}" + " with --levels" * (not column.numeric)
            yield Doubt(_names_categories(column), seen, "it does", flag)


def _may_number_rows(column: Column) -> bool:
    named = vocabulary.UNITS.fullmatch(column.name) or vocabulary.IDS.fullmatch(column.name)
    return bool(named) or (column.name == "1" and column.all_differ)


def _samples_in_rows(grid: Grid, values: list[int], spare: list[int]) -> Iterator[Doubt]:
    """A few long rows, or rows that start with names like a sample's, may each be one."""
    first, name = grid.columns[min(grid.columns)], grid.heading(0)
    if 0 in spare and not first.numeric and first.all_differ and not vocabulary.SUBJECTS.fullmatch(name):
        like_samples = any(map(vocabulary.SAMPLES.fullmatch, first.texts(_MOST_CATEGORIES)))
        headings = [grid.heading(c) for c in values]
        replicates = grid.header is None or _mostly(vocabulary.REPLICATES, headings)
        named = like_samples or vocabulary.FACTORS.fullmatch(name)
        if (replicates or named) and len(grid) <= _MOST_CATEGORIES and not _mostly(vocabulary.SAMPLES, headings):
            strong = replicates and bool(named or len(values) > len(grid))
            seen = f"its rows start with names ({first[0]!r}, ...)"
            yield Doubt(
                strong or (like_samples and len(values) > len(grid)), seen, "each row is a sample", "--samples-in-rows"
            )
    elif grid.header is None and len(values) >= max(_MANY_COLUMNS, 2 * len(grid)):
        seen = f"it has {len(values):,} columns but only {len(grid)} row(s)"
        yield Doubt(len(grid) <= 2, seen, "each row is a sample", "--samples-in-rows")


def _codes(grid: Grid, c: int, values: list[int]) -> Iterator[Doubt]:
    """The long form passes for the wide if its groups are numbers, such as doses."""
    column, others = grid.columns[c], beside(grid, c, values)
    if not column.repeats or any(other.extent > column.extent for other in others):
        return
    name, other_names = grid.heading(c), [other.name for other in others]
    a_factor = vocabulary.FACTORS.fullmatch(name) and not any(
        pattern.fullmatch(other) for other in other_names for pattern in (vocabulary.SAMPLES, vocabulary.FACTORS)
    )
    beside_outcomes = all(map(vocabulary.OUTCOMES.fullmatch, other_names)) and not vocabulary.OUTCOMES.fullmatch(name)
    few = ids.has_few_values(column, others)
    strong = ids.looks_like_codes(column, others) or (few and bool(a_factor or beside_outcomes))
    if strong or a_factor or (few and all(3 * column.distinct <= other.distinct for other in others)):
        seen = f"column {column.name!r} could be a sample or the codes of groups"
        yield Doubt(strong, seen, "it holds the groups", f"--group {column.name!r}")


def _numbering(grid: Grid, c: int, values: list[int]) -> Iterator[Doubt]:
    """Ids pass for a sample."""
    column, others = grid.columns[c], beside(grid, c, values)
    unlike = column.whole and not any(other.whole for other in others)
    if column.distinct < column.present or any(other.extent > column.extent for other in others):
        return
    ascending = c == 0 and len(column) >= ids.FEWEST_TO_JUDGE and (np.diff(column.values) > 0).all()
    suspect = ids.may_be_id(grid, c, others)
    if (suspect and (unlike or len(others) > 1)) or (unlike and ascending and len(others) > 1):
        strong = suspect and len(others) > 1 and (unlike or bool(vocabulary.UNITS.fullmatch(column.name)))
        seen = f"column {column.name!r} could be a sample or number the rows"
        yield Doubt(strong, seen, "it is no sample", grid.flag([other for other in values if other != c]))


def derived(grid: Grid, values: list[int]) -> Iterator[Doubt]:
    """A total, a mean or a difference of the other columns is no sample of its own."""
    if len(values) < 3:
        return
    named = [c for c in values if vocabulary.DERIVED.fullmatch(grid.heading(c))]
    rest = [c for c in values if c not in named] if named else values[:-1]
    if len(rest) < 2:
        return
    parts, last = (grid.columns[c].values[:_MOST_CATEGORIES] for c in rest), grid.columns[(named or values)[-1]]
    table, own = np.array(list(parts)), last.values[:_MOST_CATEGORIES]
    made = [np.nansum(table, axis=0), table.mean(axis=0), table[0] - table[1], table[1] - table[0]]
    follows = last.distinct >= ids.FEWEST_TO_JUDGE and any(np.allclose(own, one, rtol=1e-4, atol=0) for one in made)
    if named or follows:
        seen = f"column {last.name!r} could be made from the others"
        yield Doubt(follows or bool(vocabulary.TOTALS.fullmatch(last.name)), seen, "it is no sample", grid.flag(rest))
