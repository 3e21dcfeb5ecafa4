"""What the columns are for where values belong together in pairs or blocks, and whether the form is long or wide.

A column of subjects or of treatments that was read as a sample would give a wrong p-value, so any doubt stops.
"""

import math
import re
from collections import Counter
from dataclasses import replace
from typing import Any

from .labels import label_of
from .layout import ROWS_TO_JUDGE, Grid, all_whole, consecutive, find, is_numeric, names_or_values, text_of
from .options import Options
from .roles import GROUP_NAMES, ID_NAMES, UNIT_NAMES, could_be_codes, roles
from .values import is_missing, is_number, readings

_NUMBERED = r"[ _.]?(id|no\.?|nr\.?|num(ber)?|code|#)"
_CREATURES = "patient|person|individual|volunteer|student|child|animal|rat|mouse"
_ONLY_SUBJECTS = re.compile(
    rf"id|(subj(ect)?|participant|pair|block|judge|rater)s?({_NUMBERED})?|({_CREATURES}){_NUMBERED}", re.IGNORECASE
)
_SUBJECTS = re.compile(rf"{_ONLY_SUBJECTS.pattern}|({_CREATURES})s?|name", re.IGNORECASE)
"""These may also head a sample, as Patient does beside Control."""
_TREATMENTS = re.compile(
    rf"{GROUP_NAMES.pattern}|time|timepoint|visit|period|phase|session|occasion|dose|day|week|trt", re.IGNORECASE
)

_FEWEST_TO_JUDGE = 4
"""Fewer rows than this show a pattern too often by chance."""
_FAR = 5
"""Whole numbers that are all this many times the largest value elsewhere may be serial numbers."""
_FILLED = 0.8
"""The long form has a row for at least this share of the combinations of subject and treatment."""


def subject_column(grid: Grid, used: list[int | None]) -> int | None:
    """The first column not in use whose name says that it holds the subjects."""
    return next((c for c, name in enumerate(grid.names or ()) if c not in used and _SUBJECTS.fullmatch(name)), None)


def naming_column(grid: Grid, used: list[int | None], options: Options) -> int | None:
    """That column, or else the first that could name the rows: one of ids or of words, which all differ."""
    if (named := subject_column(grid, used)) is not None:
        return named
    for c in range(max(len(row.cells) for row in grid.body)):
        name = grid.names[c] if grid.names and c < len(grid.names) else ""
        cells = [cell for cell in grid.column(c, ROWS_TO_JUDGE) if cell != ""]
        numbered = (name and ID_NAMES.fullmatch(name)) or _names_units(name) or (c == 0 and not name)
        if c not in used and len(set(cells)) == len(cells) > 1 and (numbered or not is_numeric(cells, options)):
            return c
    return None


def _names_units(name: str) -> bool:
    return bool(_SUBJECTS.fullmatch(name) or UNIT_NAMES.fullmatch(name.lower()))


def _like_serial_numbers(cells: list[Any], others: list[list[Any]]) -> bool:
    """Whether whole numbers all differ, and are consecutive in some order or far above every other value."""
    numbers = sorted(map(int, cells))
    values = [abs(float(one)) for other in others for cell in other for one in readings(cell).values()]
    far = numbers[0] > _FAR * max(values, default=numbers[0])
    return len(set(numbers)) == len(numbers) and (consecutive(numbers) or far)


class _Columns:
    """A sheet's columns, less that of --subject. `cells` has those that are present in the first rows of each."""

    def __init__(self, grid: Grid, names: list[str], source: str, options: Options, subject: int | None) -> None:
        self.grid, self.names, self.source, self.options = grid, names, source, options
        self.header = dict(enumerate(grid.names or ()))
        self.whole = [list(map(label_of, grid.column(c))) for c in range(len(names))]
        self.distinct = [len(set(column)) for column in self.whole]
        present = {
            c: [cell for cell in column[:ROWS_TO_JUDGE] if not is_missing(cell, options)]
            for c, column in enumerate(self.whole)
        }
        self.cells = {c: cells for c, cells in present.items() if c != subject and (cells or self.header.get(c))}
        self.numeric = [c for c, cells in self.cells.items() if not cells or is_numeric(cells, options)]

    def beside(self, c: int) -> list[int]:
        """The other columns of numbers."""
        return [other for other in self.numeric if other != c]

    def repeats(self, c: int) -> bool:
        """Whether a column has several values, and one of them twice."""
        counts = [count for cell, count in Counter(self.whole[c]).items() if not is_missing(cell, self.options)]
        return 1 < len(counts) < sum(counts)

    def combinations(self, first: int, second: int) -> int:
        """How many different pairs of cells two columns have."""
        return len(set(zip(self.whole[first], self.whole[second], strict=True)))

    def crossed(self, first: int, second: int) -> bool:
        """Whether two columns could be subjects and treatments: most combinations occur, and none twice."""
        rows, counts = len(self.grid.body), (self.distinct[first], self.distinct[second])
        filled = max(_FILLED * math.prod(counts), _FEWEST_TO_JUDGE) <= rows <= math.prod(counts)
        return filled and min(counts) > 1 and self.combinations(first, second) == rows

    def is_id(self, c: int) -> bool:
        """Whether a column plainly numbers the rows."""
        if c not in self.header:
            return False
        name, cells, others = self.header[c], list(filter(is_number, self.cells[c])), len(self.beside(c))
        if ID_NAMES.fullmatch(name):
            return bool(name) or c == 0
        if not (others and cells and _names_units(name) and all_whole(cells)):
            return False
        if others > 1:
            return consecutive(cells) or bool(_ONLY_SUBJECTS.fullmatch(name))
        return consecutive(cells) and len(cells) >= _FEWEST_TO_JUDGE

    def may_be_id(self, c: int) -> bool:
        """Whether it might, by its name or by its numbers."""
        cells, name = self.cells[c], self.header.get(c, "")
        if not cells or not all_whole(cells):
            return bool(_ONLY_SUBJECTS.fullmatch(name))
        if _names_units(name):
            return True
        in_place = c == min(self.cells) or consecutive(cells)
        others = [self.cells[other] for other in self.beside(c)]
        return in_place and len(cells) >= _FEWEST_TO_JUDGE and _like_serial_numbers(cells, others)

    def may_be_long(self, c: int, words_suffice: bool) -> bool:
        """Whether a column repeats as the subjects or the treatments of the long form do."""
        cells, name = self.cells[c], self.header.get(c, "")
        if not self.repeats(c):
            return False
        if c in self.numeric:
            named = all_whole(cells) and (_names_units(name) or bool(_TREATMENTS.fullmatch(name)))
            others = [self.whole[other] for other in self.beside(c)]
            plain = named or (bool(others) and could_be_codes(self.whole[c], others))
        else:
            plain = words_suffice or _names_units(name)
        if plain or self.is_id(c):
            return True
        return len(self.cells) > 2 and any(self.crossed(c, other) for other in self.cells if other != c)

    def samples(self) -> list[int]:
        """The columns of the wide form. A later one with any number in it is a sample whose bad cells must show."""
        numeric = [c for c in self.numeric if not self.is_id(c)]
        if not numeric:
            raise ValueError(f"{self.source} has no column of numbers to test; see --delimiter and --columns")
        spoilt = [c for c, cells in self.cells.items() if c not in self.numeric and any(map(is_number, cells))]
        return sorted(numeric + [c for c in spoilt if c > numeric[0] and not self.is_id(c)])

    def treatments(self, subject: int, value: int | None) -> int | None:
        """The one column that tells a subject's rows apart, if that is plain."""
        varying = [
            c
            for c in self.cells
            if c != value and self.repeats(c) and self.combinations(subject, c) > self.distinct[subject]
        ]
        named = {c for c in varying if c not in self.numeric or _TREATMENTS.fullmatch(self.names[c])}
        crossed = {c for c in varying if self.crossed(subject, c)}
        found = named & crossed or named or crossed
        return found.pop() if len(found) == 1 else None

    def flag(self, columns: list[int]) -> str:
        """The flag that takes these as the samples."""
        return f"--columns {','.join(self.names[c] for c in columns)!r}"


def matched_roles(
    grid: Grid, names: list[str], source: str, options: Options, subject: int | None, variables: bool
) -> tuple[list[int], int | None]:
    """`roles` for a file that holds whole pairs or blocks. Two `variables` may be anything, even codes or years."""
    first = grid.body[0]
    if options.header is None and grid.names is None and any(_SUBJECTS.fullmatch(text_of(c)) for c in first.cells):
        raise names_or_values(first, source)  # Numbers over the treatments, such as doses, pass for data.
    in_header = {name.casefold() for name in options.groups or ()} <= {name.casefold() for name in grid.names or ()}
    if in_header and not (options.columns or options.value or options.group):
        options = replace(options, columns=options.groups)
    if options.group and subject is None and len(options.groups or ()) != 1:
        raise ValueError(
            f"{source}: the rows of the long form are never paired by their order; name the column of subjects with "
            "--subject"
        )
    if options.columns or options.group:
        return roles(grid, names, source, options, True, subject)
    columns = _Columns(grid, names, source, options, subject)
    value = None if options.value is None else find(options.value, names, f"{source} has no column")
    if subject is not None and (twice := _first_repeat(grid, subject)):
        if (group := columns.treatments(subject, value)) is None:
            raise ValueError(
                f"{source}: {twice}; for the long form name the column of treatments with --group, and for the wide "
                "form give each subject one row"
            )
        return roles(grid, names, source, replace(options, group=names[group]), True, subject)
    values = columns.samples() if value is None else [value]
    if not variables:
        _check_wide(columns, values, subject)
    return values, None


def _first_repeat(grid: Grid, subject: int) -> str | None:
    rows: dict[str, int] = {}
    for label, row in zip(map(label_of, grid.column(subject)), grid.body, strict=True):
        if label and rows.setdefault(label, row.number) != row.number:
            return f"subject {label!r} is in rows {rows[label]} and {row.number}"
    return None


def _check_wide(columns: _Columns, values: list[int], subject: int | None) -> None:
    """Refuse columns that could be the long form, or among which one could number the subjects."""
    source, names, named = columns.source, columns.names, subject_column(columns.grid, [*values])
    # Beside a row for each subject and several samples, words that repeat only describe the subjects.
    described = len(values) > 1 and (subject is not None or (named is not None and not columns.repeats(named)))
    for c in columns.cells:
        if [c] != values and columns.may_be_long(c, words_suffice=not described):
            advice = "give each subject a row for every treatment"
            if subject is None:
                advice = "name its column of subjects with --subject, as rows are never paired by their order"
            raise ValueError(
                f"{source}: column {names[c]!r} repeats, as in the long form; for that form {advice}; if each row is "
                f"a whole subject, name the samples, as in {columns.flag(values)}"
            )
    for c in values if len(values) > 1 and subject is None else ():
        if columns.may_be_id(c):
            raise ValueError(
                f"{source}: column {names[c]!r} could be a sample or number the subjects; settle it with "
                f"{columns.flag(values)} or --subject {names[c]!r}"
            )
