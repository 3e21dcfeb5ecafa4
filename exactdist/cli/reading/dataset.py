"""Named samples from one file or several, with an account of where they came from."""

import re
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from ...designs.families import INDEPENDENT_SAMPLES, Family
from ...designs.matched import MatchedRows
from . import layout, matching
from .labels import absent_labels, by_label, label_of, without_labels
from .layout import Grid, text_of
from .matching import Margin, Margins
from .options import Options
from .roles import roles
from .sheets import Sheet, read_sheet
from .subjects import matched_roles, naming_column, subject_column
from .values import Cell, check_units, is_number, numbers_of

_SUMMARY = re.compile(
    r"((grand|sub)[ -]?)?(totals?|sums?|means?|averages?|avg|median|sd|se|sem|std?\.? ?(dev|err|error)\.?|standard "
    r"(deviation|error)"
    r"|var|variance|count|min|max|minimum|maximum):?"
)
_BEFORE_AND_AFTER = re.compile(r"(.*?)(before|pre|baseline)(.*)\n\1(after|post|follow[ _-]?up)\3", re.IGNORECASE)
"""Two names on two lines."""


class Dataset(NamedTuple):
    """The samples in order, with None for each missing value. `origin` says which columns they are."""

    names: list[str]
    samples: list[list[Any]]
    """In pairs and blocks, entry i of each belongs to one subject. With strata, those of each stratum in turn."""
    origin: str
    notes: list[str]
    strata: Sequence[str] = ()
    pairing: str | None = None
    """Why samples that were read as independent look paired, if they do."""

    def values_of(self, g: int) -> list[Any]:
        """Those of names[g], in all the strata."""
        return [value for sample in self.samples[g :: len(self.names)] for value in sample]


def read(paths: Sequence[str], options: Options, family: Family = INDEPENDENT_SAMPLES) -> Dataset:
    """One file in long or wide form, or one file for each sample, in the layout that a family of tests takes."""
    if options.columns and (options.value or options.group):
        raise ValueError(
            "--columns is for the wide form, and --value and --group for the long form: give one or the other"
        )
    if list(paths).count("-") > 1:
        raise ValueError("standard input can be read only once")
    sheets = [read_sheet(path, options) for path in paths]
    parts, margins = zip(*(_from_sheet(sheet, options, family, len(paths) == 1) for sheet in sheets), strict=True)
    data = parts[0] if len(parts) == 1 else _joined(parts, paths, options)
    if len(set(data.names)) < len(data.names):
        data = data._replace(names=[f"{name} ({g + 1})" for g, name in enumerate(data.names)])
    data = _in_line(data, dict(zip((sheet.source for sheet in sheets), margins, strict=True)), options, family)
    data = data._replace(samples=_numbers(data.samples, sheets, options, family))
    for g, name in enumerate(data.names):
        if all(value is None for value in data.values_of(g)):
            raise ValueError(f"{data.origin}: {name!r} has no values; choose the samples with --groups or --columns")
    return data


def _joined(parts: Sequence[Dataset], paths: Sequence[str], options: Options) -> Dataset:
    if options.group or any(len(part.samples) != 1 for part in parts):
        raise ValueError("with several files each is one sample: name at most one column, with --value")
    stems = [Path(path).stem for path in paths]
    data = Dataset(
        stems if len(set(stems)) == len(stems) else list(paths),
        [part.samples[0] for part in parts],
        "; ".join(part.origin for part in parts),
        [note for part in parts for note in part.notes],
    )
    return _chosen(data, options.groups, "there is no sample")


def _in_line(data: Dataset, margins: Margins, options: Options, family: Family) -> Dataset:
    """The cells, arranged as the family takes them."""
    samples, column = data.samples, next(iter(margins.values())).column
    if options.strata:
        strata, notes = matching.by_stratum(data.names, samples, margins, options)
        samples = [sample for own in strata.values() for sample in own]
        data = data._replace(origin=f"{data.origin}, with strata in {column!r}", strata=list(strata))
    elif not isinstance(family, MatchedRows):
        return data._replace(pairing=_pairing(data, margins))
    elif options.subject:
        samples, notes = matching.by_subject(data.names, samples, margins, options)
        data = data._replace(origin=f"{data.origin}, with subjects in {column!r}")
    elif len(margins) > 1:
        samples, notes = matching.by_place(samples, margins)
    else:
        notes = matching.short_columns(data.names, samples)
    return data._replace(samples=samples, notes=[*data.notes, *notes])


def _pairing(data: Dataset, margins: Margins) -> str | None:
    if column := matching.shared_subjects(data.samples, margins):
        return f"column {column!r} has the same subjects in every sample"
    in_time = any(_BEFORE_AND_AFTER.fullmatch("\n".join(names)) for names in (data.names, data.names[::-1]))
    if in_time and len(data.samples[0]) == len(data.samples[1]):
        return f"{data.names[0]!r} and {data.names[1]!r} are of one length"
    return None


def _numbers(samples: list[list[Cell]], sheets: Sequence[Sheet], options: Options, family: Family) -> list[list[Any]]:
    """The number in each cell, or None."""
    cells = [cell for sample in samples for cell in sample]
    for compared in samples if family.layout == "variables" else [cells]:
        check_units(compared, options)
    commas = len(sheets) > 1 and any(re.search(r",\d\d?$", text_of(cell.content)) for cell in cells)
    subtracted = family.layout == "pairs" or not family.distribution_free
    numbers = {}
    for sheet in sheets:
        own = [cell for cell in cells if cell.source == sheet.source]
        numbers[sheet.source] = iter(numbers_of(own, sheet.semicolons or commas, options, subtracted))
    found = [[next(numbers[cell.source]) for cell in sample] for sample in samples]
    if any(isinstance(value, Decimal) for sample in found for value in sample):  # Keep 0.1 equal to 0.1000...
        return [[Decimal(repr(v)) if isinstance(v, float) else v for v in sample] for sample in found]
    return found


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


def _located(sheet: Sheet, options: Options) -> tuple[Grid, list[str], list[str]]:
    """A sheet's table, a name for each of its columns, and notes."""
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
    if grid.names is None:
        notes.append(f"{source} has no header, so its columns go by number")
    return grid, names, notes


def _from_sheet(sheet: Sheet, options: Options, family: Family, alone: bool) -> tuple[Dataset, Margin]:
    """The samples of one sheet, still as cells, and what it says of their rows."""
    source, (grid, names, notes), matched = sheet.source, _located(sheet, options), isinstance(family, MatchedRows)
    flagged = options.subject or options.strata
    key = layout.find(flagged, names, f"{source} has no column") if flagged else None
    if matched and alone:
        values, group = matched_roles(grid, names, source, options, key, family.layout == "variables")
    else:
        values, group = roles(grid, names, source, options, alone, key)
    if len(set(values)) < len(values):
        raise ValueError("--columns names a column twice")
    if key is not None and key in (*values, group):
        raise ValueError(f"--{'subject' if options.subject else 'strata'} names {names[key]!r}, which has another use")
    if not (options.columns or options.value):
        _refuse_summaries(source, grid, [*values, group])
        if unused := [name for c, name in enumerate(grid.names or ()) if name and c not in (*values, group, key)]:
            notes.append(f"{source}: not using the column(s) {', '.join(map(repr, unused[:12]))}")
    if group is None:
        data = _wide(source, grid, names, values, options.groups if alone else None, notes)
        for column in () if matched else data.samples:  # Blanks at the foot only make it shorter than the others.
            while column and column[-1].content == "":
                column.pop()
    else:
        data = _long(source, grid, names, values[0], group, options, notes)
    if key is None:
        key = naming_column(grid, [*values, group], options) if matched else subject_column(grid, [*values, group])
    labels = (
        {} if key is None else {row.number: label_of(c) for row, c in zip(grid.body, grid.column(key), strict=True)}
    )
    header = 0 if grid.names is None else sheet.rows[len(grid.titles)].number
    return data, Margin(header, None if key is None else names[key], labels)


def _wide(
    source: str, grid: Grid, names: list[str], values: list[int], wanted: list[str] | None, notes: list[str]
) -> Dataset:
    if wanted:
        values = [
            values[layout.find(name, [names[c] for c in values], f"{source} has no column", False)] for name in wanted
        ]
        if len(set(values)) < len(values):
            raise ValueError("--groups names a group twice")
    return Dataset(
        [names[c] if grid.names else f"column {c + 1}" for c in values],
        [_cells(source, grid, c, names[c]) for c in values],
        f"{source}, column{'s' * (len(values) > 1)} {', '.join(repr(names[c]) for c in values)}",
        notes,
    )


def _long(
    source: str, grid: Grid, names: list[str], value: int, group: int, options: Options, notes: list[str]
) -> Dataset:
    absent = absent_labels(options)
    labels = ["" if label in absent else label for label in map(text_of, grid.column(group))]
    cells = _cells(source, grid, value, names[value])
    groups = by_label(zip(labels, cells, strict=True), names[group], options, options.groups)
    notes += without_labels(groups.pop("", []), len(grid.body), "group", names[group], options)
    for label, (first, *more) in list(groups.items()):
        alone_at_the_foot = not more and first.row >= grid.body[-3:][0].number and len(grid.body) > len(groups)
        no_datum = first.content == "" or re.fullmatch(r"(grand )?totals?:?", label.lower())
        if alone_at_the_foot and no_datum and label not in (options.groups or ()):
            notes.append(f"{source}: row {first.row} ({label[:40]!r}) taken as a footer")
            del groups[label]
    if not groups:
        raise ValueError(f"{source} has no row with both a group and a value")
    origin = f"{source}, values in {names[value]!r} and groups in {names[group]!r}"
    return _chosen(
        Dataset(list(groups), list(groups.values()), origin, notes), options.groups, f"{source} has no group"
    )
