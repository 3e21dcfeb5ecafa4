"""The commands that read data: test and analyze."""

import dataclasses
import os
import sys
from collections.abc import Sequence
from typing import Any, cast

from ..core.definition import label_of, takes_several
from ..core.result import evidence_of
from ..core.statistic import Statistic
from ..inputs.conversion import sample_names
from ..output.formats import printable
from ..output.records import Table
from ..statistics.mann_whitney import MannWhitney, MannWhitneyResult
from ..studies.analysis import rank_analysis
from . import parsing
from .flags import Files, Testing
from .output import Output
from .reading.dataset import Dataset, read


def _dataset(paths: Sequence[str], files: Files, statistic: Statistic | None, out: Output) -> Dataset:
    if out.path and out.path.is_file() and any(os.path.exists(path) and out.path.samefile(path) for path in paths):
        raise ValueError(f"--output {out.path} would overwrite the data; choose another name")
    if not paths and sys.stdin.isatty():
        raise ValueError("name a file of data, or pipe one in")
    data = read(paths or ["-"], parsing.reading_options(files))
    count, shown = len(data.names), ", ".join(map(repr, data.names[:8])) + (", ..." if len(data.names) > 8 else "")
    if count < 2:
        raise ValueError(f"{data.origin}: there is one sample, {shown}, and at least two are needed")
    if count > 2 and statistic and not takes_several(type(statistic)):
        raise ValueError(
            f"{data.origin}: this test takes two samples, but there are {count} ({shown}); choose with --groups or "
            "--columns"
        )
    return data


def _arguments(testing: Testing) -> dict[str, Any]:
    return {
        "method": testing.method,
        "decimals": testing.decimals,
        "rng": testing.seed,
        "resamples": testing.resamples,
        "nan_policy": "omit",
    }


def _account(data: Dataset) -> list[str]:
    """Which columns and groups were used, in which order, and their sizes."""
    lines = [f"data: {data.origin}"]
    for role, name, sample in zip(sample_names(len(data.names)), data.names, data.samples, strict=True):
        missing = sum(value is None for value in sample)
        lines.append(
            f"  {role}: {name} ({len(sample) - missing} values{f'; {missing} missing, left out' if missing else ''})"
        )
    return [*map(printable, lines), *(printable(f"  note: {note}") for note in data.notes)]


def test(words: Sequence[str], files: Files, testing: Testing, confidence: float | None, out: Output) -> None:
    """Run one test and report it."""
    statistic, paths = parsing.statistic_and_rest(words)
    if confidence is not None and not isinstance(statistic, MannWhitney):
        raise ValueError("--confidence is for mann-whitney, whose shift has an interval")
    data = _dataset(paths, files, statistic, out)
    result = statistic.test(*data.samples, **_arguments(testing))
    shown = result
    if testing.method == "auto" and result.method != "exact" and out.path is None:
        shown = dataclasses.replace(result, notes=result.notes[:-1])  # The warning has just said it.
    lines, fields = [*_account(data), str(shown)], {} if out.format == "text" else result.to_dict()
    if confidence is not None:
        interval = cast(MannWhitneyResult, result).confidence_interval(confidence)
        lines.append(
            f"  {100 * interval.level:.4g}% confidence interval for the shift: {interval.low:.6g} to "
            f"{interval.high:.6g}"
        )
        fields.update(shift_interval=tuple(interval), shift_level=interval.level)
    fields = {"test": label_of(statistic), "source": data.origin, "names": data.names, **fields}
    fields["notes"] = [*data.notes, *result.notes]
    flat = {name: "; ".join(value) if name in ("names", "notes") else value for name, value in fields.items()}
    rounded = {**flat, "pvalue": evidence_of(result).pvalue.cell()}
    upright = [{"quantity": name, "value": value} for name, value in rounded.items() if value not in (None, "")]
    out.report("\n".join(lines), fields, Table("", [flat] if out.format == "csv" else upright))
    panels = [lambda plots, ax: plots.null_law(result, ax=ax)]
    if len(data.names) == 2:
        panels.insert(0, lambda plots, ax: plots.distributions(result, names=data.names, ax=ax))
    out.picture(panels)


def analyze(paths: Sequence[str], options: dict[str, Any], files: Files, testing: Testing, out: Output) -> None:
    """Run a rank analysis and report it."""
    data = _dataset(paths, files, None, out)
    analysis = rank_analysis(dict(zip(data.names, data.samples, strict=True)), **options, **_arguments(testing))
    heading = [printable(f"data: {data.origin}"), *(printable(f"  note: {note}") for note in data.notes)]
    missing = dict(zip(data.names, analysis.globe.dropped, strict=True))
    rows = [
        {**row, "missing": missing.get(row["sample"], sum(missing.values())), "source": data.origin}
        for row in analysis.to_records()
    ]
    fields = {"source": data.origin, **analysis.to_dict(), "notes": data.notes}
    if out.format in ("markdown", "latex"):  # For a paper: the table itself, and what it does not show beside it.
        print("\n".join(_account(data)), file=sys.stderr)
    out.report("\n".join([*heading, str(analysis)]), fields, Table("", rows) if out.format == "csv" else analysis)
    out.picture([lambda plots, ax: plots.components(analysis, ax=ax)])
