"""Pictures of true sizes, of a rank analysis and of power."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from ..output.records import Record, Table
from ..studies.conclusion import ASPECTS, LEVEL, p_in_words
from ..studies.power_results import PowerComparison, PowerResult
from ..studies.report import RankAnalysis
from .style import BLUE, GREY, axes, head, in_words, name_samples

_FULL_COLOUR = 4
"""A z-score must be at least this large to get the darkest colour."""
_DARK = 0.6
"""Beyond this share of the scale, a cell is too dark for black figures."""


def true_size(table: Table, alpha: float | None = None, *, ax: Any = None) -> Any:
    """From `compare`, the asymptotic test's true size at each size; from `table`, the exact test's attained size.

    It shows the level `alpha`, by default the table's first. Sizes that span a grid of m and n are drawn as a map, and
    others as a curve, or as one for each number of treatments.
    """
    from matplotlib.colors import TwoSlopeNorm
    from matplotlib.ticker import MaxNLocator

    ax, alpha = axes(ax), table[0]["alpha"] if alpha is None else alpha
    column, whose = ("asymptotic_size", "asymptotic") if "asymptotic_size" in table[0] else ("size", "exact")
    rows = [row for row in table if row["alpha"] == alpha and row[column] is not None]
    if not rows:
        raise ValueError(f"the table has no size of the {whose} test at alpha = {alpha}")
    ms, ns = (sorted({row.get(name, 0) for row in rows}) for name in "mn")
    label = f"true size of the {whose} {100 * alpha:g}% test"
    entries: list[tuple[Any, str]] = []
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    if min(len(ms), len(ns)) == 1 or len(rows) <= max(len(ms), len(ns)):
        curves = defaultdict(list)
        for row in rows:
            place, xlabel = _size_on_an_axis(row)
            curves[row.get("k")].append((place, row[column]))
        for k, curve in curves.items():
            (line,) = ax.plot(*zip(*sorted(curve), strict=True), ".-", color=None if k else BLUE)
            entries += [(line, f"{k} treatments")] if k else []
        ax.axhline(alpha, color=GREY, linestyle="--", linewidth=1)
        ax.set(xlabel=xlabel, ylabel=label, ylim=(0, None))
    else:
        grid = np.full((len(ms), len(ns)), np.nan)
        for row in rows:
            grid[ms.index(row["m"]), ns.index(row["n"])] = row[column]
        scale = TwoSlopeNorm(alpha, 0, max(np.nanmax(grid), 2 * alpha))
        ax.figure.colorbar(
            ax.pcolormesh(ns, ms, grid, cmap="RdBu_r", norm=scale, shading="nearest"), ax=ax, label=label
        )
        ax.set(xlabel="n, the size of y", ylabel="m, the size of x", facecolor="0.8")
        ax.yaxis.set_major_locator(MaxNLocator(integer=True))
        ax.invert_yaxis()
    head(ax, in_words(table.title), entries)
    return ax


def _size_on_an_axis(row: Record) -> tuple[int, str]:
    """One number for the sizes in a table's row, and the axis's label."""
    if "m" in row or "sizes" in row:
        return sum(row.get("sizes") or (row["m"], row["n"])), "observations in all"
    return row["n"], "blocks" if "k" in row else "pairs"


def components(analysis: RankAnalysis, *, ax: Any = None) -> Any:
    """A rank analysis's z-scores: red where a sample has more than the rest, blue where less."""
    ax, values = axes(ax), analysis.components
    bound = max(abs(values).max(), _FULL_COLOUR)
    ax.figure.colorbar(ax.imshow(values, cmap="RdBu_r", vmin=-bound, vmax=bound, aspect="auto"), ax=ax, label="z-score")
    for (p, g), value in np.ndenumerate(values):
        weight = "bold" if analysis.entries[p][g].pvalue <= LEVEL else "normal"
        color = "white" if abs(value) > _DARK * bound else "black"
        ax.text(g, p, f"{value:z.2f}", ha="center", va="center", weight=weight, color=color)
    name_samples(ax, analysis.names, analysis.sizes)
    ax.set_yticks(range(4), [f"{one}\n{p_in_words(row)}" for one, row in zip(ASPECTS, analysis.rows, strict=True)])
    overall = f"Overall {p_in_words(analysis.globe)}"
    if analysis.align:
        overall = f"Aligned by {analysis.aligned_by}, so p-values are approximate"
    head(ax, f"Each sample against the rest (bold: p ≤ {LEVEL:g})\n{overall}")
    return ax


def _with_ordinary(entry: PowerResult | PowerComparison, at_any_size: bool) -> Iterator[PowerResult]:
    """Each result, and those for the ordinary test that come with a sample size."""
    for one in entry if isinstance(entry, PowerComparison) else [entry]:
        yield from dict.fromkeys(filter(None, [one, one.ordinary, one.ordinary_needs if at_any_size else None]))


def power_curves(
    results: Iterable[PowerResult | PowerComparison],
    x: Sequence[float] | None = None,
    xlabel: str | None = None,
    *,
    ax: Any = None,
) -> Any:
    """A curve for each statistic through a series of `power` results, with bars of two standard errors.

    `x` gives each result's place, such as its shift. By default that is its total sample size, or its number of
    pairs or blocks.
    """
    ax, series, results = axes(ax), defaultdict(list), list(results)
    if not results or (x is not None and len(x) != len(results)):
        raise ValueError("power_curves needs at least one result, and one x for each")
    points = [(place, one) for place, entry in enumerate(results) for one in _with_ordinary(entry, x is None)]
    regions = dict.fromkeys(one.region.partition(",")[0] for _, one in points)
    for place, one in points:
        (row,) = one.to_records()
        size, unit = _size_on_an_axis(row)
        label = in_words(row["statistic"]).removeprefix("the ") + (f", {row['k']} treatments" if "k" in row else "")
        label += f", {one.region.partition(',')[0]}" * (len(regions) > 1)
        series[label].append((size if x is None else x[place], one.power, 2 * one.standard_error))
    entries = [
        (ax.errorbar(*zip(*sorted(curve), strict=True), marker="o", markersize=3), label)
        for label, curve in series.items()
    ]
    if x is None:
        ax.xaxis.get_major_locator().set_params(integer=True)
    ax.axhline(one.alpha, color=GREY, linestyle="--", linewidth=1)
    ax.set(xlabel=xlabel or (unit if x is None else ""), ylabel="power", ylim=(0, 1.02))
    region = max((result.region for _, result in points), key=len)  # It is marked as simulated if any is.
    head(ax, f"Power at level {one.alpha:g}" + f" ({region})" * (len(regions) == 1), entries)
    return ax
