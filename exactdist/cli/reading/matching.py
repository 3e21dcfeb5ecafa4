"""Putting the samples' cells in line: by subject, by row, or in strata."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from .labels import absent_labels, by_label, listed, without_labels
from .options import Options
from .values import Cell, is_missing, is_number

_SHARED = 0.8
"""Samples look paired once this share of the subjects is in all of them."""


class Margin(NamedTuple):
    """What a sheet says about its rows, apart from their values."""

    header: int
    """The number of the header's row, or 0."""
    column: str | None
    """The column of subjects or of strata."""
    labels: dict[int, str]
    """Its cells, by the number of the row."""


Margins = Mapping[str, Margin]
"""By source."""
Samples = list[list[Cell]]


def _labelled(sample: Sequence[Cell], margins: Margins) -> list[tuple[str, Cell]]:
    return [(margins[cell.source].labels.get(cell.row, ""), cell) for cell in sample]


def _gap(margins: Margins) -> Cell:
    """Stands for a value that has no cell."""
    return Cell("", next(iter(margins)), 0, "", False)


def _split(samples: Samples, margins: Margins, absent: set[str], options: Options) -> dict[str, Samples]:
    """The samples of each label, in the order of the rows. Those without one are under ""."""
    first_cells: dict[str, Cell] = {}
    for source, margin in margins.items():
        for row, label in margin.labels.items():
            first_cells.setdefault(label, Cell(label, source, row, repr(margin.column), False))
    used = {label for sample in samples for label, _ in _labelled(sample, margins)} - absent
    column = next(iter(margins.values())).column or ""
    spellings = by_label(((label, cell) for label, cell in first_cells.items() if label in used), column, options)
    usual = {cell.content: label for label, cells in spellings.items() for cell in cells}
    split: dict[str, Samples] = {label: [[] for _ in samples] for label in ("", *spellings)}
    for g, sample in enumerate(samples):
        for label, cell in _labelled(sample, margins):
            split[usual.get(label, "")][g].append(cell)
    return split


def by_subject(names: Sequence[str], samples: Samples, margins: Margins, options: Options) -> tuple[Samples, list[str]]:
    """Samples whose entry i is subject i's, with a gap where a row is absent; and notes."""
    # A number that stands for a missing value may well be a subject's too.
    words = Options(missing=[code for code in options.missing if not is_number(code)])
    absent = {label for margin in margins.values() for label in margin.labels.values() if is_missing(label, words)}
    subjects = _split(samples, margins, absent, options)
    if nameless := [cell for own in subjects.pop("", []) for cell in own if not is_missing(cell.content, options)]:
        source = nameless[0].source
        rows = sorted({cell.row for cell in nameless if cell.source == source})
        raise ValueError(
            f"{source}, row {rows[0]}, column {margins[source].column!r}: the subject is missing; fill it in, or leave "
            f"such rows out with --skip {','.join(map(str, rows[:20]))}"
        )
    for label, own in subjects.items():
        for name, cells in zip(names, own, strict=True):
            if len(cells) > 1:
                raise ValueError(
                    f"{cells[0].source}, rows {cells[0].row} and {cells[1].row}: subject {label!r} is seen twice in "
                    f"{name!r}; keep one value for each subject and treatment, or leave a row out with --skip"
                )
    partial = [label for label, own in subjects.items() if not all(own)]
    if partial and len(partial) == len(subjects):
        raise ValueError(
            f"{next(iter(margins))}: no subject has a row for each of {listed(names)}; check --subject, choose the "
            "treatments with --groups, or use a test of independent samples"
        )
    notes = [f"left out for want of a row in some sample: subject(s) {listed(partial)}"] if partial else []
    return [[own[g][0] if own[g] else _gap(margins) for own in subjects.values()] for g in range(len(names))], notes


def by_place(samples: Samples, margins: Margins) -> tuple[Samples, list[str]]:
    """A file for each sample, matched row by row. An empty row might be a missing value or mere spacing."""
    sources = [sample[0].source for sample in samples]
    subjects = [[label for label, _ in _labelled(sample, margins)] for sample in samples]
    named = [(source, own) for source, own in zip(sources, subjects, strict=True) if margins[source].column is not None]
    for source, own in named[1:]:
        if own != named[0][1]:
            raise ValueError(
                f"{named[0][0]} and {source} differ in column {margins[source].column!r}, so their rows are not in "
                f"line; match them with --subject {margins[source].column!r}"
            )
    places = [{cell.row - margins[cell.source].header: cell for cell in sample} for sample in samples]
    if len(named) == len(samples) or all(own.keys() == places[0].keys() for own in places):
        return samples, []
    empty = [
        f"{source}, row {min(gaps) + margins[source].header}"
        for source, own in zip(sources, places, strict=True)
        if (gaps := set(range(1, max(own))) - own.keys())
    ]
    if len(set(map(len, samples))) == 1:
        raise ValueError(
            f"{empty[0]}: it is empty, and could be a missing value or mere spacing; write NA there or delete it, so "
            "that the files stay in line"
        )
    if len(set(map(max, places))) > 1:
        lengths = ", ".join(f"{source} has {len(sample)}" for source, sample in zip(sources, samples, strict=True))
        raise ValueError(
            f"the files are matched row by row, but their lengths differ ({lengths}); write NA for a missing value, "
            "or match them with --subject"
        )
    lined_up = [[own.get(place, _gap(margins)) for place in sorted(set().union(*places))] for own in places]
    return lined_up, [f"empty rows are taken as missing values, the first being {empty[0]}"]


def short_columns(names: Sequence[str], samples: Samples) -> list[str]:
    """A note on the wide form's columns that end early. Closing up a gap would have put them out of line."""
    ends = [max((cell.row for cell in sample if cell.content != ""), default=0) for sample in samples]
    if min(ends) == max(ends):
        return []
    short, long = (f"{names[ends.index(end)]!r} ends at row {end}" for end in (min(ends), max(ends)))
    return [f"the columns are of unequal lengths ({short}, and {long}); check that each row's values belong together"]


def by_stratum(
    names: Sequence[str], samples: Samples, margins: Margins, options: Options
) -> tuple[dict[str, Samples], list[str]]:
    """The samples of each stratum, by its label; and notes."""
    strata = _split(samples, margins, absent_labels(options), options)
    nameless = [cell for own in strata.pop("", []) for cell in own]
    notes = without_labels(nameless, sum(map(len, samples)), "stratum", options.strata or "", options)
    for g, name in enumerate(names):
        if lacking := [label for label, own in strata.items() if all(is_missing(c.content, options) for c in own[g])]:
            notes.append(f"there is no value of {name!r}, and so nothing to compare, in stratum {listed(lacking)}")
    return strata, notes


def shared_subjects(samples: Samples, margins: Margins) -> str | None:
    """The column of subjects, if it shows that most of them are once in every sample."""
    subjects = [
        [label for label, cell in _labelled(sample, margins) if label and cell.content != ""] for sample in samples
    ]
    if len(samples) < 2 or any(len(set(own)) < len(own) for own in subjects):
        return None
    seen = Counter(label for own in subjects for label in own)
    everywhere = sum(count == len(samples) for count in seen.values())
    return next(iter(margins.values())).column if everywhere >= _SHARED * len(seen) > 0 else None
