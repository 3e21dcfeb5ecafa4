"""What a sheet's columns are for: values, groups, or neither."""

import itertools
import re
from typing import Any

from .layout import ROWS_TO_JUDGE, Grid, all_whole, consecutive, counts_up, find, is_numeric
from .options import Options
from .values import is_missing, is_number

ID_NAMES = re.compile(r"|#|(.*[ _.])?[Ii][Dd]|.*[a-z]I[Dd]|[Ii]ndex|idx|Unnamed: \d+")
UNIT_NAMES = re.compile(
    r"no\.?|nr\.?|n°|row|obs|observation|case|subject|participant|patient|replicate|rep|sample|animal|rat|mouse"
    r"|block|pair|plot|judge|rater|student"
)
GROUP_NAMES = re.compile(r"group|grp|condition|arm|category|class|label|type|factor|sex|gender|cohort")


def _is_index(name: str, cells: list[Any], first: bool, others: list[list[Any]]) -> bool:
    """Whether a column only numbers or names the units. A name alone is not enough: Case may be a sample."""
    if ID_NAMES.fullmatch(name):
        return bool(name) or first or not cells
    if not first or len(others) < 2 or not consecutive(cells):
        return False
    if UNIT_NAMES.fullmatch(name.lower()):
        return counts_up(cells) or len(cells) > 3
    return counts_up(cells) and len(cells) > 3 and not any(map(all_whole, others))


def could_be_codes(cells: list[Any], others: list[list[Any]]) -> bool:
    """Whether a column has a few whole numbers, each often, beside more varied columns of the same length."""
    distinct, varied = len(set(cells)), min(len(set(other)) for other in others)
    runs = 1 + sum(a != b for a, b in itertools.pairwise(cells))
    few = 1 < distinct <= min(len(cells) // 3, 10) and (2 * distinct <= varied or runs == distinct < varied)
    return few and all_whole(cells) and all(len(other) == len(cells) for other in others)


def roles(
    grid: Grid, names: list[str], source: str, options: Options, alone: bool, key: int | None
) -> tuple[list[int], int | None]:
    """The columns of values, and for the long form the column of groups.

    A file that is `alone` holds every sample. `key` is the column of --subject or --strata.
    """

    def place(name: str) -> int:
        return find(name, names, f"{source} has no column")

    def listed(columns: list[int]) -> str:
        return ", ".join(repr(names[c]) for c in columns[:12])

    if options.columns:
        return list(map(place, options.columns)), None
    value, group = (None if name is None else place(name) for name in (options.value, options.group))
    cells = {
        c: [cell for cell in grid.column(c, ROWS_TO_JUDGE) if cell != ""]
        for c in range(len(names))
        if c not in (value, group, key)
    }
    distinct = {c: len(set(column)) for c, column in cells.items()}
    header = grid.names or []
    indices = [
        c
        for c in cells
        if c < len(header) and _is_index(header[c], cells[c], c == 0, [v for k, v in cells.items() if k != c])
    ]
    useful = [c for c in cells if c not in indices and (cells[c] or c < len(header))] or list(cells)
    numeric = [
        c for c in useful if is_numeric(cells[c], options) or all(is_missing(cell, options) for cell in cells[c])
    ]
    labels = [c for c in useful if c not in numeric]
    if group is None and alone:
        coded = [
            c
            for c in numeric
            if GROUP_NAMES.fullmatch(names[c].lower()) and distinct[c] < len(cells[c]) and all_whole(cells[c])
        ]
        repeating = [c for c in labels if 1 < distinct[c] < len(cells[c])]
        candidates = [c for c in repeating if GROUP_NAMES.fullmatch(names[c].lower())] + coded or repeating
        candidates = candidates or (labels if value is not None or len(numeric) == 1 else [])
        candidates = candidates or (numeric if value is not None else [])
        if len(candidates) > 1:
            raise ValueError(
                f"{source}: the groups could be in any of the columns {listed(candidates)}; choose one with --group"
            )
        group = candidates[0] if candidates else None
    numeric = [c for c in numeric if c != group]
    if value is None and (group is not None or not alone):
        numeric = [c for c in numeric if cells[c]] or numeric
        if len(numeric) != 1:
            found = (
                f"could be in any of the columns {listed(numeric)}"
                if numeric
                else f"are in none of the columns {listed(list(cells))}"
            )
            raise ValueError(
                f"{source}: the values {found}; choose one with --value" + (", or several with --columns" * alone)
            )
        value = numeric[0]
    if value is not None:
        if value == group:
            raise ValueError("--value and --group name the same column")
        return [value], group
    if not numeric:
        raise ValueError(f"{source} has no column of numbers among {listed(list(cells))}; see --delimiter and --value")
    for c in numeric if len(numeric) > 1 else ():
        if could_be_codes(cells[c], [cells[other] for other in numeric if other != c]):
            raise ValueError(
                f"{source}, row {grid.body[0].number}: column {names[c]!r} could be a sample or the codes of groups; "
                f"settle it with --group {names[c]!r} or --columns {','.join(names[k] for k in numeric)!r}"
            )
    # A later column with any number in it is a sample with bad cells, which must be reported rather than passed over.
    return sorted(numeric + [c for c in labels if c > numeric[0] and any(map(is_number, cells[c]))]), None
