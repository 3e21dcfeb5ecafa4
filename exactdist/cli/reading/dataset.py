"""Named samples from one file or several, with an account of where they came from."""

import re
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from . import layout
from .layout import Grid, text_of
from .options import Options
from .roles import roles
from .sheets import Sheet, read_sheet
from .values import Cell, check_units, is_missing, is_number, numbers_of

_SUMMARY = re.compile(
    r"((grand|sub)[ -]?)?(totals?|sums?|means?|averages?|avg|median|sd|se|sem|std?\.? ?(dev|err|error)\.?|standard "
    r"(deviation|error)"
    r"|var|variance|count|min|max|minimum|maximum):?"
)
_NO_GROUP = ("NA", "N/A", "#N/A", "NaN", "nan", "NULL", "<NA>")


class Dataset(NamedTuple):
    """The samples in order, with None for each missing value. `origin` says which columns they are."""

    names: list[str]
    samples: list[list[Any]]
    origin: str
    notes: list[str]


def read(paths: Sequence[str], options: Options) -> Dataset:
    """One file in long or wide form, or one file for each sample."""
    if options.columns and (options.value or options.group):
        raise ValueError(
            "--columns is for the wide form, and --value and --group for the long form: give one or the other"
        )
    if list(paths).count("-") > 1:
        raise ValueError("standard input can be read only once")
    sheets = [read_sheet(path, options) for path in paths]
    parts = [_from_sheet(sheet, options, len(paths) == 1) for sheet in sheets]
    data = parts[0]
    if len(parts) > 1:
        if options.group or any(len(part.samples) != 1 for part in parts):
            raise ValueError("with several files each is one sample: name at most one column, with --value")
        stems = [Path(path).stem for path in paths]
        names = stems if len(set(stems)) == len(stems) else list(paths)
        data = Dataset(
            names,
            [part.samples[0] for part in parts],
            "; ".join(part.origin for part in parts),
            [note for part in parts for note in part.notes],
        )
        data = _chosen(data, options.groups, "there is no sample")
    if len(set(data.names)) < len(data.names):
        data = data._replace(names=[f"{name} ({g + 1})" for g, name in enumerate(data.names)])
    cells = [cell for sample in data.samples for cell in sample]
    check_units(cells, options)
    commas = len(paths) > 1 and any(re.search(r",\d\d?$", text_of(cell.content)) for cell in cells)
    numbers = {
        sheet.source: iter(
            numbers_of([cell for cell in cells if cell.source == sheet.source], sheet.semicolons or commas, options)
        )
        for sheet in sheets
    }
    data = data._replace(samples=[[next(numbers[cell.source]) for cell in sample] for sample in data.samples])
    if any(isinstance(value, Decimal) for sample in data.samples for value in sample):  # Keep 0.1 equal to 0.1000...
        data = data._replace(
            samples=[[Decimal(repr(v)) if isinstance(v, float) else v for v in sample] for sample in data.samples]
        )
    for name, sample in zip(data.names, data.samples, strict=True):
        if all(value is None for value in sample):
            raise ValueError(f"{data.origin}: {name!r} has no values; choose the samples with --groups or --columns")
    return data


def _chosen(data: Dataset, wanted: list[str] | None, absent: str) -> Dataset:
    if not wanted:
        return data
    places = [layout.find(name, data.names, absent, by_number=False) for name in wanted]
    if len(set(places)) < len(places):
        raise ValueError("--groups names a group twice")
    return data._replace(names=[data.names[g] for g in places], samples=[data.samples[g] for g in places])


def _cells(source: str, grid: Grid, c: int, name: str) -> list[Cell]:
    first = grid.body[0].number if grid.names is None else None
    return [
        Cell(cell, source, row.number, repr(name), row.number == first)
        for cell, row in zip(grid.column(c), grid.body, strict=True)
    ]


def _refuse_summaries(source: str, grid: Grid, used: list[int | None]) -> None:
    """A row that another column labels as a total or a mean is not an observation."""
    others = [c for c in range(max(len(row.cells) for row in grid.body)) if c not in used]
    for c in others:
        column = grid.column(c)
        marked = [
            place for place, cell in enumerate(column) if isinstance(cell, str) and _SUMMARY.fullmatch(cell.lower())
        ]
        if (
            marked
            and marked[0] > 0
            and len({column[place] for place in marked}) + 1 < len(set(column)) + ("" in column)
        ):
            rows = ",".join(str(grid.body[place].number) for place in marked[:20])
            raise ValueError(
                f"{source}, row {grid.body[marked[0]].number}: {column[marked[0]]!r} looks like a summary, not data; "
                f"leave such rows out with --skip {rows}, or keep them by naming the columns"
            )


def _from_sheet(sheet: Sheet, options: Options, alone: bool) -> Dataset:
    """The samples of one sheet, still as cells."""
    source, grid, notes = sheet.source, layout.locate(sheet.rows, options), list(sheet.notes)
    if not grid.body:
        raise ValueError(f"{source} has no rows of data")
    if options.header is None:
        layout.check_numeric_header(grid, source)
    width = len(grid.names) if grid.names else max(len(row.cells) for row in grid.body)
    for row in grid.body:
        if row.cells[-1] == layout.UNPLACED:
            raise ValueError(
                f"{source}, row {row.number}: it is short, and with only spaces between cells it is unclear which "
                "is absent; write NA there"
            )
        if len(row.cells) > width and any(map(is_number, row.cells)):
            raise ValueError(
                f"{source}, row {row.number}: the cell {row.cells[-1]!r} is beyond the {width} named column(s); "
                f"quote values that hold the delimiter, set --delimiter, or use --skip {row.number}"
            )
    names = [name or str(c + 1) for c, name in enumerate(grid.names or [""] * width)]
    if grid.titles:
        rows = (
            f"rows {grid.titles[0].number} to {grid.titles[-1].number}"
            if len(grid.titles) > 1
            else f"row {grid.titles[0].number}"
        )
        notes.append(f"{source}: {rows} taken as a title ({text_of(grid.titles[-1].cells[0])[:40]!r})")
    values, group = roles(grid, names, source, options, alone)
    if len(set(values)) < len(values):
        raise ValueError("--columns names a column twice")
    if grid.names is None:
        notes.append(f"{source} has no header, so its columns go by number")
    if not (options.columns or options.value):
        _refuse_summaries(source, grid, [*values, group])
        if unused := [name for c, name in enumerate(grid.names or ()) if name and c not in (*values, group)]:
            notes.append(f"{source}: not using the column(s) {', '.join(map(repr, unused[:12]))}")
    if group is not None:
        return _long(sheet, grid, names, values[0], group, options, notes)
    if alone and options.groups and not options.columns:
        values = [
            values[layout.find(name, [names[c] for c in values], f"{source} has no column", False)]
            for name in options.groups
        ]
    columns = [_cells(source, grid, c, names[c]) for c in values]
    for column in columns:  # Blanks at the foot of a column only make it shorter than the others.
        while column and column[-1].content == "":
            column.pop()
    origin = f"{source}, column{'s' * (len(values) > 1)} {', '.join(repr(names[c]) for c in values)}"
    return Dataset(
        [names[c] if grid.names else f"column {c + 1}" for c in values],
        columns,
        origin,
        notes,
    )


def _long(
    sheet: Sheet, grid: Grid, names: list[str], value: int, group: int, options: Options, notes: list[str]
) -> Dataset:
    source, column = sheet.source, repr(names[value])
    groups: dict[str, list[Cell]] = {}
    absent = {*options.missing, *_NO_GROUP} - set(options.groups or ())
    for label, cell in zip(map(text_of, grid.column(group)), _cells(source, grid, value, names[value]), strict=True):
        groups.setdefault("" if label in absent else label, []).append(cell)
    if unlabelled := [cell for cell in groups.pop("", []) if not is_missing(cell.content, options)]:
        if 2 * len(unlabelled) > len(grid.body):
            raise ValueError(
                f"{source}, row {unlabelled[0].row}, column {names[group]!r}: the cell is blank, as in most rows; "
                "give each row its group"
            )
        notes.append(
            f"{source}: {len(unlabelled)} row(s) with no group left out, the first being row {unlabelled[0].row}"
        )
    for label, (first, *more) in list(groups.items()):
        alone_at_the_foot = not more and first.row >= grid.body[-3:][0].number and len(grid.body) > len(groups)
        no_datum = first.content == "" or re.fullmatch(r"(grand )?totals?:?", label.lower())
        if alone_at_the_foot and no_datum and label not in (options.groups or ()):
            notes.append(f"{source}: row {first.row} ({label[:40]!r}) taken as a footer")
            del groups[label]
    spellings: dict[str, str] = {}
    for label in list(groups) if options.label_case != "keep" else ():
        first_spelling = spellings.setdefault(label.casefold(), label)
        wanted = not options.groups or label.casefold() in {name.casefold() for name in options.groups}
        if first_spelling != label and wanted and options.label_case is None:
            raise ValueError(
                f"{source}, row {groups[label][0].row}, column {names[group]!r}: {label!r} differs only in case from "
                f"{first_spelling!r} in row {groups[first_spelling][0].row}; settle it with --label-case merge or "
                "--label-case keep"
            )
        if first_spelling != label:
            groups[first_spelling] += groups.pop(label)
    origin = f"{source}, values in {column} and groups in {names[group]!r}"
    return _chosen(
        Dataset(list(groups), list(groups.values()), origin, notes), options.groups, f"{source} has no group"
    )
