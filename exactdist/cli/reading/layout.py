"""Where a sheet's header and data are."""

import re
from collections import Counter
from collections.abc import Sequence
from statistics import median_low
from typing import Any, NamedTuple

from .options import Options
from .values import is_missing, is_number, readings, tidy

UNPLACED = "\0"
"""Ends a short row of words between spaces, whose columns cannot be told."""

ROWS_TO_JUDGE = 2000


class Row(NamedTuple):
    """A row's number in the file, and its cells."""

    number: int
    cells: list[Any]


class Grid(NamedTuple):
    """A sheet taken apart. Without a header, `names` is None."""

    titles: list[Row]
    names: list[str] | None
    body: list[Row]

    def column(self, c: int, most: int | None = None) -> list[Any]:
        """The cells of one column."""
        return [row.cells[c] if c < len(row.cells) else "" for row in self.body[:most]]


def text_of(content: Any) -> str:
    """A cell as a name."""
    return content if isinstance(content, str) else repr(content).removesuffix(".0")


def find(wanted: str, names: Sequence[str], absent: str, by_number: bool = True) -> int:
    """The place of a name: as given, or else in another letter case, or else by its number from 1."""
    wanted = tidy(wanted)
    for same in (lambda name: name, str.casefold, lambda name: re.sub(r"[ _-]", "", name.casefold())):
        matches = [place for place, name in enumerate(names) if same(name) == same(wanted)]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise ValueError(
                f"{absent} {wanted!r} alone: it fits those numbered {' and '.join(str(m + 1) for m in matches)}; "
                "give the number"
            )
    if by_number and wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    shown = ", ".join(map(repr, names[:12])) + (", ..." if len(names) > 12 else "")
    raise ValueError(f"{absent} {wanted!r}; it has {shown}")


def is_numeric(cells: Sequence[Any], options: Options) -> bool:
    """Whether at least half of the cells that are present are numbers."""
    present = [cell for cell in cells if not is_missing(cell, options) and cell not in options.replace]
    return 2 * sum(map(is_number, present)) >= len(present) > 0


def locate(rows: list[Row], options: Options) -> Grid:
    """Find the header: the last row above the data with words over all the columns of numbers."""
    flagged = options.value, options.group, options.subject, options.strata, *(options.columns or ())
    wanted = {tidy(name).casefold() for name in flagged if name}
    data = [place for place, row in enumerate(rows[:ROWS_TO_JUDGE]) if any(map(is_number, row.cells))]
    sample = Grid([], None, [rows[place] for place in data])
    numeric = [
        c
        for c in range(max((len(row.cells) for row in sample.body), default=0))
        if is_numeric(sample.column(c), options)
    ]
    usual_width = median_low([len(row.cells) for row in sample.body] or [0])
    labels = Counter(row.cells[c] for row in rows[:ROWS_TO_JUDGE] for c in range(len(row.cells)) if c not in numeric)

    def heads(row: Row) -> bool:
        over = [row.cells[c] if c < len(row.cells) else "" for c in numeric if c < max(len(row.cells), usual_width)]
        named = over[1:] if len(over) > 1 and over[0] == "" else over
        if (
            len(over) > 1
            and len(row.cells) + 1 == len(sample.body[-1].cells)
            and over[-1] == ""
            and counts_up(sample.column(0))
        ):
            named = row.cells  # R writes no name over its row numbers.
        return bool(named) and not any(
            is_number(cell) or is_missing(cell, options) or cell in options.replace for cell in named
        )

    def is_data(row: Row) -> bool:
        others = [cell for c, cell in enumerate(row.cells) if c not in numeric and cell != ""]
        recurs = any(
            labels[cell] > 1 + sum(other.cells == row.cells for other in rows[:ROWS_TO_JUDGE] if other is not row)
            for cell in others
        )
        return (len(row.cells) > max(numeric, default=0) and recurs) or (
            any(map(is_number, row.cells)) and all(is_number(cell) or is_missing(cell, options) for cell in row.cells)
        )

    top = rows[: data[1] if len(data) > 1 else data[0] if data else 1]
    top = top[: next((place for place, row in enumerate(top) if is_data(row)), len(top))]
    at = next((place for place in reversed(range(len(top))) if heads(top[place])), None)
    while (
        at
        and heads(top[at - 1])
        and top[at - 1].number + 1 == top[at].number
        and 1 < len(top[at - 1].cells) == len(top[at].cells)
    ):
        at -= 1  # Words straight under a full row of words are units or bad values, not the names.
    if wanted and not all(name.isdecimal() and int(name) <= len(rows[-1].cells) + 20 for name in wanted):
        at = next(
            (
                place
                for place, row in enumerate(rows[:50])
                if wanted <= {text_of(cell).casefold() for cell in row.cells}
            ),
            at,
        )
    first = data[0] if data else 1
    if options.header is False or (at is None and not options.header and data):
        return Grid(rows[:first], None, rows[first:]) if not any(map(is_data, rows[:first])) else Grid([], None, rows)
    at = at if at is not None else first if data and len(rows[first].cells) > len(rows[0].cells) else 0
    names, body = list(map(text_of, rows[at].cells)), [row for row in rows[at + 1 :] if row.cells != rows[at].cells]
    if (
        len(names) > 1
        and body
        and all(len(row.cells) == len(names) + 1 for row in body)
        and counts_up([row.cells[0] for row in body])
    ):
        names.insert(0, "")
    return Grid(rows[:at], names, body)


def counts_up(cells: Sequence[Any]) -> bool:
    """Whether the cells are 1, 2, 3, ..."""
    return list(map(text_of, cells)) == [str(k + 1) for k in range(len(cells))]


def consecutive(cells: Sequence[Any]) -> bool:
    """Whether the cells are whole numbers that go up by one, from any start."""
    return all_whole(cells) and len({int(text_of(cell)) - k for k, cell in enumerate(cells)}) <= 1


def plausibility(rows: list[Row], delimiter: str, options: Options) -> tuple[float, ...]:
    """How much the rows look like a table, for choosing between delimiters; larger is better."""
    if not rows:
        return (0,)
    grid = locate(rows, options)
    cells = [cell for row in grid.body for cell in row.cells if not is_missing(cell, options)]
    width = max(len(grid.names or ()) * (delimiter != " "), *(len(row.cells) for row in grid.body), 0)
    if not cells or (delimiter and width < 2):
        return (0, not delimiter)
    if delimiter == " " and sum(cell.endswith((",", ";")) for cell in cells) > len(grid.body) / 2:
        return (0, False)
    counted = [row for row in grid.body if not all(is_missing(cell, options) for cell in row.cells)]
    numeric = sum(any(map(is_number, row.cells)) for row in counted) / len(counted)
    fits = grid.names is not None and sum(len(row.cells) <= len(grid.names) for row in grid.body) > len(grid.body) / 2
    filled = fits and len(grid.names or ()) == max(len(row.cells) for row in grid.body) > 1
    share = round(sum(map(is_number, cells)) / len(cells), 1)
    return min(numeric / 0.6, 1), fits, delimiter in ("\t", ";", "|"), filled, share


def _floats(cells: Sequence[Any]) -> list[float]:
    return [float(next(iter(found.values()))) for found in map(readings, map(text_of, cells)) if found]


def all_whole(cells: Sequence[Any]) -> bool:
    """Whether every cell is a whole number."""
    return all(re.fullmatch(r"-?\d+", text_of(cell)) for cell in cells)


def check_numeric_header(grid: Grid, source: str) -> None:
    """Refuse a first row that could as well be names, such as years or doses over columns of measurements."""
    first = grid.body[0]
    over = [c for c, cell in enumerate(first.cells) if is_number(cell)]
    if grid.names is not None or not over or not all_whole([first.cells[c] for c in over]):
        return
    heads, columns = _floats([first.cells[c] for c in over]), [_floats(grid.column(c, 500)[1:]) for c in over]
    years = all(1800 <= head <= 2200 for head in heads) and not any(1500 <= v <= 2500 for one in columns for v in one)
    decimals = len(heads) > 1 and all(sum(v % 1 != 0 for v in one) > max(0.7 * len(one), 2) for one in columns)
    if len(set(heads)) == len(heads) and all(columns) and (years or decimals):
        raise names_or_values(first, source)


def names_or_values(first: Row, source: str) -> ValueError:
    """The error for a first row that may or may not be a header."""
    return ValueError(
        f"{source}, row {first.number}: {', '.join(map(text_of, first.cells))} could be names or values; "
        "settle it with --header or --no-header"
    )
