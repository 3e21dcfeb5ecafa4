"""Labels of groups, subjects and strata: which are missing, and which are one label in two spellings."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from .layout import text_of
from .options import Options
from .values import Cell, is_missing

_NO_LABEL = ("NA", "N/A", "#N/A", "NaN", "nan", "NULL", "<NA>")
"""Fewer than for values: None, or a minus sign, may well name a group."""
_WHOLE = re.compile(r"(-?\d+)[.,]00?")
_LISTED = 8


def label_of(content: Any) -> str:
    """A cell as the label of a subject or a stratum. Programs write 12 as 12.0 once its column has a gap."""
    text = text_of(content)
    return whole[1] if (whole := _WHOLE.fullmatch(text)) else text


def listed(names: Sequence[str]) -> str:
    """The first few names, in quotes."""
    return ", ".join(map(repr, names[:_LISTED])) + (", ..." if len(names) > _LISTED else "")


def absent_labels(options: Options) -> set[str]:
    """What stands in place of a group or a stratum that is not known."""
    return {*options.missing, *_NO_LABEL} - set(options.groups or ())


def by_label(
    labelled: Iterable[tuple[str, Cell]], column: str, options: Options, wanted: Sequence[str] | None = None
) -> dict[str, list[Cell]]:
    """The cells of each label. Spellings that differ only in case need --label-case, unless they are not `wanted`."""
    found: dict[str, list[Cell]] = {}
    for label, cell in labelled:
        found.setdefault(label, []).append(cell)
    spellings: dict[str, str] = {}
    for label in list(found) if options.label_case != "keep" else ():
        first_spelling = spellings.setdefault(label.casefold(), label)
        if first_spelling == label:
            continue
        if options.label_case is None and (not wanted or label.casefold() in {name.casefold() for name in wanted}):
            cell = found[label][0]
            raise ValueError(
                f"{cell.source}, row {cell.row}, column {column!r}: {label!r} differs only in case from "
                f"{first_spelling!r} in row {found[first_spelling][0].row}; settle it with --label-case merge or "
                "--label-case keep"
            )
        found[first_spelling] += found.pop(label)
    return found


def without_labels(cells: Sequence[Cell], total: int, kind: str, column: str, options: Options) -> list[str]:
    """A note on the values that are left out for want of a label. If they are most of the `total`, an error."""
    present = [cell for cell in cells if not is_missing(cell.content, options)]
    if not present:
        return []
    source, rows = present[0].source, {(cell.source, cell.row) for cell in present}
    first = min(row for own, row in rows if own == source)
    if 2 * len(present) > total:
        raise ValueError(
            f"{source}, row {first}, column {column!r}: the cell is blank, as in most rows; give each row its {kind}"
        )
    return [f"{source}: {len(rows)} row(s) with no {kind} left out, the first being row {first}"]
