"""One test of a file's data, in each format."""

from typing import Any

from ..core.result import TestResult, account_of
from ..output.accounts import PRINTED_DIGITS, figure
from ..output.formats import printable
from ..output.records import Record, Table
from ..statistics.shift import ShiftInterval
from ..studies.multiple import interval_cell
from .output import Output
from .reading.dataset import Dataset
from .reading.layout import listed

_USUAL_CODES = {"", "NA"}
_NEWER_FIELDS = ("effect_size", "effect_size_name")
"""These come last, so that every column of release 0.1.0 is where it was."""


def source_lines(data: Dataset) -> list[str]:
    """Which columns were read, what unusual cells were taken for missing, and the reader's notes."""
    lines = [f"data: {data.origin}"]
    for name, (_, missing) in zip(data.names, data.tallies, strict=True):
        if set(missing) - _USUAL_CODES:
            lines.append(f"  {name!r} has {missing.total()} missing: {listed([code or 'blank' for code in missing])}")
    return list(map(printable, [*lines, *(f"  note: {note}" for note in data.notes)]))


def fields_of(data: Dataset, result: TestResult, test: str, interval: ShiftInterval | None) -> dict[str, Any]:
    """Everything, for JSON."""
    strata = {"strata": data.strata} if data.strata else {}
    fields = {"test": test, "source": data.origin, "names": data.names, **strata, **result.to_dict()}
    fields["notes"] = [*data.notes, *result.notes]
    if interval is not None:
        fields.update(shift_interval=tuple(interval), shift_level=interval.level)
    newer = {name: fields.pop(name) for name in _NEWER_FIELDS}
    return fields | newer


def _flat(fields: dict[str, Any]) -> Record:
    return {name: "; ".join(value) if name in ("names", "strata", "notes") else value for name, value in fields.items()}


def report(
    data: Dataset, result: TestResult, test: str, interval: ShiftInterval | None, warned: bool, out: Output
) -> None:
    """Deliver the result. If the user has been `warned` that it is an estimate, the text need not say why again."""
    if out.format in ("csv", "json"):
        fields = fields_of(data, result, test, interval)
        out.report("", fields, Table("", [_flat(fields)]))
        return
    published = out.format != "text"
    account = account_of(result, published, data.levels)
    if warned and (published or out.path is None):
        account = account._replace(notes=account.notes[:-1])
    if interval is not None:
        level = f"{100 * interval.level:.4g}%"
        ends = " to ".join(figure(end, PRINTED_DIGITS) for end in interval)
        account = (
            account._replace(measures=[*account.measures, (f"{level} interval", interval_cell(interval))])
            if published
            else account._replace(details=[*account.details, f"{level} confidence interval for the shift: {ends}"])
        )
    out.sourced(source_lines(data), account.table() if published else account.printed())
