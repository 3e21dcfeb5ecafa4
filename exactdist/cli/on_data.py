"""The commands that read data: test and analyze."""

import dataclasses
import os
import sys
from collections.abc import Sequence
from typing import Any, cast

from ..core.definition import Procedure, label_of
from ..core.result import TestResult, evidence_of
from ..core.statistic import Statistic
from ..designs.families import Family
from ..designs.matched import MatchedRows
from ..output.formats import printable
from ..output.records import Table
from ..statistics.quadratic import Globe
from ..statistics.shift import ShiftResult
from ..studies.analysis import rank_analysis
from . import parsing
from .flags import Files, Testing
from .listing import example_of, is_ordered, sample_counts, tests_of, tests_that
from .output import Output, progress_bar
from .reading.dataset import Dataset, read
from .reading.layout import listed
from .reading.spelling import readings

_STRATA_SHOWN = 20


def _check_design(files: Files, family: Family) -> None:
    """A flag that the test would ignore means that it is the wrong test."""
    if files.subject is not None and not isinstance(family, MatchedRows):
        raise ValueError(
            f"this test would ignore --subject; for pairs use {tests_of('pairs')}, and for blocks {tests_of('blocks')}"
        )
    if files.strata is not None and family.layout != "strata":
        instead = "; name pairs or blocks with --subject" if isinstance(family, MatchedRows) else ""
        raise ValueError(f"this test would ignore --strata, which is for {tests_of('strata')}{instead}")
    if not files.strata and family.layout == "strata":
        raise ValueError("this test compares two samples within strata; name the column of strata with --strata")


def _check_count(data: Dataset, statistic: Statistic) -> None:
    count, (fewest, most), layout = len(data.names), sample_counts(type(statistic)), Procedure(statistic).family.layout
    what = "variable" if layout == "variables" else "sample"
    if count < fewest:
        raise ValueError(f"{data.origin}: there is one {what}, {listed(data.names)}, and at least two are needed")
    if most and count > most:
        instead = f", or use {tests_of('blocks')}" if layout == "pairs" else ""
        raise ValueError(
            f"{data.origin}: this test takes two {what}s, but there are {count} ({listed(data.names)}); choose with "
            f"--groups or --columns{instead}"
        )


def _caveats(data: Dataset, statistic: Statistic) -> list[str]:
    """What the test takes for granted about these samples."""
    notes = []
    if data.pairing:
        notes.append(
            f"the rows look paired ({data.pairing}), but the samples are taken as independent here; for such data use "
            f"{tests_of('pairs' if len(data.names) == 2 else 'blocks')}"
        )
    if len(data.names) == 1:
        notes.append("there is one sample, so its values are taken as the differences x - y")
    if is_ordered(type(statistic)):
        doses = [float(found["."]) for found in map(readings, data.names) if "." in found]
        jumbled = len(doses) == len(data.names) and doses != sorted(doses)
        order = ", ".join(data.names) + (", which is not their numerical order" if jumbled else "")
        notes.append(f"the order tested is {order}; --groups sets it")
    return notes


def _dataset(paths: Sequence[str], files: Files, statistic: Statistic, out: Output) -> Dataset:
    family = Procedure(statistic).family
    _check_design(files, family)
    if out.path and out.path.is_file() and any(os.path.exists(path) and out.path.samefile(path) for path in paths):
        raise ValueError(f"--output {out.path} would overwrite the data; choose another name")
    if not paths and sys.stdin.isatty():
        raise ValueError("name a file of data, or pipe one in")
    with progress_bar("reading", counting=False) as progress:
        data = read(paths or ["-"], parsing.reading_options(files), family, progress)
    _check_count(data, statistic)
    return data._replace(notes=[*data.notes, *_caveats(data, statistic)])


def _arguments(testing: Testing) -> dict[str, Any]:
    return {
        "method": testing.method,
        "decimals": testing.decimals,
        "rng": testing.seed,
        "resamples": testing.resamples,
        "nan_policy": "omit",
    }


def _account(data: Dataset, result: TestResult) -> list[str]:
    """Which columns and groups were used, in which order, and their sizes."""
    lines, family = [f"data: {data.origin}"], evidence_of(result).procedure.family
    roles = ("x", "y") if data.strata else family.names(len(data.names))
    for role, name, (present, missing) in zip(roles, data.names, data.tallies, strict=True):
        codes = f": {listed([code or 'blank' for code in missing])}" if set(missing) - {"", "NA"} else ""
        left_out = f"; {missing.total()} missing, left out{codes}" if missing else ""
        lines.append(f"  {role}: {name} ({present} values{left_out})")
    if isinstance(family, MatchedRows) and result.dropped[0]:
        lines.append(f"  {family.row}s: {result.sizes[0]} complete; {result.dropped[0]} incomplete, left out")
    for s, name in enumerate(data.strata[:_STRATA_SHOWN]):
        lines.append(f"  stratum {s + 1}: {name} ({family.in_words(result.sizes[2 * s : 2 * s + 2])})")
    if len(data.strata) > _STRATA_SHOWN:
        lines.append(f"  and {len(data.strata) - _STRATA_SHOWN} more strata")
    return [*map(printable, lines), *(printable(f"  note: {note}") for note in data.notes)]


def _has_shift(kind: type[Statistic]) -> bool:
    return issubclass(Procedure(example_of(kind)).result, ShiftResult)


def test(words: Sequence[str], files: Files, testing: Testing, confidence: float | None, out: Output) -> None:
    """Run one test and report it."""
    statistic, paths = parsing.statistic_and_rest(words)
    if confidence is not None and not _has_shift(type(statistic)):
        raise ValueError(f"--confidence is for {tests_that(_has_shift)}, whose shift has an interval")
    data = _dataset(paths, files, statistic, out)
    samples = zip(data.arrays[::2], data.arrays[1::2], strict=True) if data.strata else data.arrays
    result = statistic.test(*samples, **_arguments(testing))
    shown = result
    if testing.method == "auto" and result.method != "exact" and out.path is None:
        shown = dataclasses.replace(result, notes=result.notes[:-1])  # The warning has just said it.
    lines, fields = [*_account(data, result), str(shown)], {} if out.format == "text" else result.to_dict()
    if confidence is not None:
        interval = cast(ShiftResult, result).confidence_interval(confidence)
        lines.append(
            f"  {100 * interval.level:.4g}% confidence interval for the shift: {interval.low:.6g} to "
            f"{interval.high:.6g}"
        )
        fields.update(shift_interval=tuple(interval), shift_level=interval.level)
    strata = {"strata": data.strata} if data.strata else {}
    fields = {"test": label_of(statistic), "source": data.origin, "names": data.names, **strata, **fields}
    fields["notes"] = [*data.notes, *result.notes]
    flat = {name: "; ".join(value) if name in ("names", "strata", "notes") else value for name, value in fields.items()}
    rounded = {**flat, "pvalue": evidence_of(result).pvalue.cell()}
    upright = [{"quantity": name, "value": value} for name, value in rounded.items() if value not in (None, "")]
    out.report("\n".join(lines), fields, Table("", [flat] if out.format == "csv" else upright))
    panels = [
        lambda plots, ax: plots.observations(result, data.names, data.strata, ax=ax),
        lambda plots, ax: plots.null_law(result, ax=ax),
    ]
    if len(data.names) == 2 and Procedure(statistic).family.layout == "samples":
        panels[0] = lambda plots, ax: plots.distributions(result, names=data.names, ax=ax)
    out.picture(panels)


def analyze(paths: Sequence[str], options: dict[str, Any], files: Files, testing: Testing, out: Output) -> None:
    """Run a rank analysis and report it."""
    data = _dataset(paths, files, Globe(), out)
    analysis = rank_analysis(dict(zip(data.names, data.arrays, strict=True)), **options, **_arguments(testing))
    heading = [printable(f"data: {data.origin}"), *(printable(f"  note: {note}") for note in data.notes)]
    missing = dict(zip(data.names, analysis.globe.dropped, strict=True))
    rows = [
        {**row, "missing": missing.get(row["sample"], sum(missing.values())), "source": data.origin}
        for row in analysis.to_records()
    ]
    fields = {"source": data.origin, **analysis.to_dict(), "notes": data.notes}
    if out.format in ("markdown", "latex"):  # For a paper: the table itself, and what it does not show beside it.
        print("\n".join(_account(data, analysis.globe)), file=sys.stderr)
    out.report("\n".join([*heading, str(analysis)]), fields, Table("", rows) if out.format == "csv" else analysis)
    out.picture([lambda plots, ax: plots.components(analysis, ax=ax)])
