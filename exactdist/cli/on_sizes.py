"""The commands that need only sample sizes: table, compare and power."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..core.definition import Procedure
from ..output.records import Table
from ..studies.compare import compare
from ..studies.power import power as power_at
from ..studies.power_cost import afford_study, shared_family
from ..studies.power_results import PowerComparison, PowerResult
from ..studies.sample_size import sample_size
from ..studies.table import table
from . import parsing
from .flags import Sizes, Tabulating, Workers
from .output import Output, check_writable, progress_bar
from .workers import executor_for

_ROWS_FOR_PROCESSES = 20_000
"""From here on, starting a process for each core pays off on rows too short to share between threads."""


def _checkpoint(shape: Tabulating, output: Path | None) -> Path | None:
    path = shape.checkpoint
    if path is None and output is not None and (output.is_file() or not output.exists()):
        path = output.with_name(output.name + ".checkpoint")
    if path is None:
        if shape.resume:
            raise ValueError("--resume needs the --output or the --checkpoint of the interrupted run")
        return None
    if output is not None and path.resolve() == output.resolve():
        raise ValueError("--checkpoint and --output must be different files")
    if path.exists() and not shape.resume:
        raise ValueError(
            f"{path} holds the rows of an interrupted run; go on with --resume, or delete it to start again"
        )
    check_writable(path)
    return path


def tabulate(
    study: str, words: Sequence[str], sizes: Sizes, alpha: str, shape: Tabulating, workers: Workers, out: Output
) -> None:
    """Make a table or a comparison, keeping finished rows until it is safely written."""
    (statistic,), levels = parsing.only_statistics(words, several=False), parsing.numbers(alpha, "--alpha")
    family = Procedure(statistic).family
    if not family.distribution_free:
        raise ValueError(
            "this test has no tables, since its law depends on the values; 'exactdist test' gives its p-value for data"
        )
    wanted, checkpoint = parsing.size_list(sizes, family, len(levels)), _checkpoint(shape, out.path)
    with (
        executor_for(workers, len(wanted) * len(levels) >= _ROWS_FOR_PROCESSES, checkpoint) as executor,
        progress_bar(study) as progress,
    ):
        make = table if study == "table" else compare
        rows = make(statistic, wanted, levels, executor=executor, checkpoint=checkpoint, progress=progress)
    out.table(rows if shape.layout == "long" else rows.classic(None if study == "table" else "asymptotic_size"))
    if checkpoint:
        checkpoint.unlink(missing_ok=True)
    if len(wanted) == 1:
        out.picture([lambda plots, ax: plots.null_law(statistic.null(*wanted[0]), levels[0], ax=ax)])
    else:
        out.picture([lambda plots, ax, level=level: plots.true_size(rows, level, ax=ax) for level in levels])


def power(
    words: Sequence[str],
    sizes: Sizes,
    drawn: parsing.Populations,
    search: dict[str, Any] | None,
    options: dict[str, Any],
    workers: Workers,
    out: Output,
) -> None:
    """Find the power at each size, or the size for a power."""
    statistics = parsing.only_statistics(words, several=True)
    family = shared_family(statistics)
    populations = parsing.populations(drawn, family.layout)
    if family.layout == "variables" and len(populations) > 1:
        warnings.warn(
            "x and y are drawn independently, so the power is only the level; see --correlation", stacklevel=1
        )
    if family.layout in ("blocks", "samples") and sizes.k not in (None, str(len(populations))):
        raise ValueError(f"--k is {sizes.k}, but there are {len(populations)} populations; give one for each treatment")
    if search and (sizes.m or sizes.n or sizes.sizes):
        raise ValueError("--target finds the sizes, so leave out --m, --n and --sizes")
    if family.layout == "blocks" and not sizes.sizes:
        sizes = replace(sizes, k=str(len(populations)))
    wanted = [] if search else parsing.size_list(sizes, family, len(statistics))
    afford_study(statistics, wanted, populations, options["method"], options["draws"])
    with executor_for(workers, False) as executor, progress_bar("power") as progress:
        options = {**options, "executor": executor}
        results: list[PowerResult | PowerComparison]
        if search:
            results = [sample_size(one, populations, **search, **options, progress=progress) for one in statistics]
        else:
            results, chosen = [], statistics if len(statistics) > 1 else statistics[0]
            for one in wanted:
                results.append(
                    power_at(chosen, one, populations, **options, progress=progress if len(wanted) == 1 else None)
                )
                progress(len(results), len(wanted))
    rows = Table("Power", [record for result in results for record in result.to_records()])
    if search and out.format == "text":
        out.write("\n".join(f"{result}\n" for result in results))
    else:
        out.table(results[0] if len(results) == 1 else rows)
    out.picture([lambda plots, ax: plots.power_curves(results, ax=ax)])
