"""Pictures of laws, comparisons, data and power. They need the extra ``plot``, which is matplotlib.

Each function draws on `ax`, or on a new pyplot figure, and returns the axes.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from .core import montecarlo
from .core.critical import critical_region
from .core.definition import Procedure, alternative_of
from .core.null import NullDistribution, basis_of
from .core.pvalues import from_tails
from .core.result import TestResult, evidence_of
from .core.tails import Tails
from .inputs.conversion import holds_numbers
from .inputs.order import comparable
from .kernels.jit import Array
from .output.formats import printable
from .output.records import Record, Table
from .runtime.checks import level
from .statistics.supremum import KS
from .studies.power_results import PowerComparison, PowerResult
from .studies.report import ASPECTS, RankAnalysis

try:
    import matplotlib  # noqa: F401
except ImportError:
    raise ImportError('plots need matplotlib: in a clone of exactdist, run pip install ".[plot]"') from None

__all__ = ["components", "distributions", "null_law", "observations", "power_curves", "true_size"]

_BLUE, _RED, _ORANGE, _GREY = "#4477aa", "#cc3311", "#ee9933", "#333333"
_BINS = 60
_LAW_QUERIES, _BAND_QUERIES = 400, 20
"""About how many tails it takes to draw a law, and to find the critical value of a band."""
_RANGE_DRAWS = 2000
"""A law is shown over the range of so many random values."""
_HEADROOM = 1.25
"""Leaves the legend a place above the bars."""
_POINT_AREA, _LARGEST_AREA = 30, 900
_MANY = 1000
"""More points than this are stored as an image, and more lines are thinned out."""
_MOST_TICKS = 12
_GOLDEN = (math.sqrt(5) - 1) / 2
"""Its multiples, less their whole parts, spread evenly however many there are."""


def _axes(ax: Any) -> Any:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _plain(name: str) -> str:
    """A name that matplotlib will not read as mathematics."""
    return printable(name).replace("$", r"\$")


def _p(result: TestResult, digits: int) -> str:
    return "p " + " ".join(evidence_of(result).pvalue.relation(digits))


def _affordable(tails: Tails, queries: int) -> tuple[Tails, str]:
    """The exact law if so many queries fit the budget, or else a simulated one; and which it is."""
    found, why = from_tails(tails, lambda tails: tails, queries, montecarlo.default_resamples(tails.law), 0, "the plot")
    return found, "simulated" if why else "exact"


def null_law(null: NullDistribution | TestResult, alpha: float = 0.05, *, ax: Any = None) -> Any:
    """A null law with its limit and its rejection region. Given a test's result, its law and the observed value."""
    ax, result = _axes(ax), null if isinstance(null, TestResult) else None
    if isinstance(null, TestResult):
        procedure, _, law, _ = evidence_of(null)
        rule, limit, title = procedure.rule, procedure.limit(law), procedure.title
    else:
        exact, limit, title = basis_of(null)
        law, rule = exact.law, exact.rule
    tails, kind = _affordable(Tails(law, rule), _LAW_QUERIES)
    region = critical_region(tails, level(alpha), limit)
    marked = [t for t in (region.lower, region.upper, *region.boundary) if t is not None]
    draws = np.append(montecarlo.simulate(law, _RANGE_DRAWS, 0), marked)
    start, end = draws.min() - 0.05 * np.ptp(draws), draws.max() + 0.05 * np.ptp(draws)
    points: list[Any] = (
        [tails.neighbour(start - law.slack(start), True)]
        if tails.atoms is not None or len(np.unique(draws)) < _BINS
        else []
    )
    while (
        points
        and len(points) <= _BINS
        and (t := tails.neighbour(points[-1] + law.slack(points[-1]), True)) is not None
        and t <= end
    ):
        points.append(t)
    if 0 < len(points) <= _BINS:  # One bar for each value; the limit's mass is that between their midpoints.
        centres = np.array(points)
        gaps = np.diff(centres) if len(centres) > 1 else np.ones(1)
        edges = np.concatenate(
            [centres[:1] - gaps[0] / 2, centres[1:] - gaps[: len(centres) - 1] / 2, centres[-1:] + gaps[-1] / 2]
        )
        width, quantity = max(0.8 * gaps.min(), np.ptp(edges) / 150), "probability"
    else:
        width = (end - start) / _BINS
        width = law.step * math.ceil(width / law.step) if law.step else width
        edges = law.on_lattice(start) - law.step / 2 + width * np.arange(math.ceil((end - start) / width) + 2)
        centres, quantity = edges[:-1] + width / 2, f"probability in a bin of width {width:.3g}"

    def masses(low: float = -math.inf, high: float = math.inf) -> Array:
        return np.diff([float(tails.at_most(t)) for t in edges.clip(low, high).tolist()])

    everything = masses()
    rejected = (0 if region.lower is None else masses(high=region.lower)) + (
        0 if region.upper is None else masses(low=region.upper - 3 * law.slack(region.upper))
    )
    ax.bar(centres, everything, width, color=_BLUE, label=f"{kind} law")
    ax.bar(centres, rejected, width, color=_RED, label=f"rejects at {alpha:g} (size {float(region.size):.3g})")
    if limit:
        approximate = np.diff([limit.at_most(t) for t in edges.tolist()])
        ax.plot(centres, approximate, ".-", color=_GREY, linewidth=1, markersize=4, label=f"{limit.name} limit")
    if result:
        ax.axvline(result.statistic, color=_ORANGE, linewidth=2, label=f"observed ({_p(result, 3)})")
    ax.set(xlabel="statistic", ylabel=quantity, ylim=(0, _HEADROOM * ax.get_ylim()[1]))
    ax.set_title(_plain(title), wrap=True)
    ax.legend(frameon=False)
    return ax


def true_size(table: Table, alpha: float | None = None, *, ax: Any = None) -> Any:
    """From `compare`, the asymptotic test's true size at each size; from `table`, the exact test's attained size.

    It shows the level `alpha`, by default the table's first. Sizes that span a grid of m and n are drawn as a map, and
    others as a curve, or as one for each number of treatments.
    """
    from matplotlib.colors import TwoSlopeNorm
    from matplotlib.ticker import MaxNLocator

    ax, alpha = _axes(ax), table[0]["alpha"] if alpha is None else alpha
    column, whose = ("asymptotic_size", "asymptotic") if "asymptotic_size" in table[0] else ("size", "exact")
    rows = [row for row in table if row["alpha"] == alpha and row[column] is not None]
    if not rows:
        raise ValueError(f"the table has no size of the {whose} test at alpha = {alpha}")
    ms, ns = (sorted({row.get(name, 0) for row in rows}) for name in "mn")
    label = f"true size of the {whose} {100 * alpha:g}% test"
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    if min(len(ms), len(ns)) == 1 or len(rows) <= max(len(ms), len(ns)):
        curves = defaultdict(list)
        for row in rows:
            place, xlabel = _size_on_an_axis(row)
            curves[row.get("k")].append((place, row[column]))
        for k, curve in curves.items():
            ax.plot(*zip(*sorted(curve), strict=True), ".-", color=None if k else _BLUE, label=f"k = {k}")
        if "k" in rows[0]:
            ax.legend(frameon=False)
        ax.axhline(alpha, color=_GREY, linestyle="--", linewidth=1)
        ax.set(xlabel=xlabel, ylabel=label, ylim=(0, None))
    else:
        grid = np.full((len(ms), len(ns)), np.nan)
        for row in rows:
            grid[ms.index(row["m"]), ns.index(row["n"])] = row[column]
        scale = TwoSlopeNorm(alpha, 0, max(np.nanmax(grid), 2 * alpha))
        ax.figure.colorbar(
            ax.pcolormesh(ns, ms, grid, cmap="RdBu_r", norm=scale, shading="nearest"), ax=ax, label=label
        )
        ax.set(xlabel="n", ylabel="m", facecolor="0.8")
        ax.yaxis.set_major_locator(MaxNLocator(integer=True))
        ax.invert_yaxis()
    ax.set_title(_plain(table.title), wrap=True)
    return ax


def _size_on_an_axis(row: Record) -> tuple[int, str]:
    """One number for the sizes in a table's row, and the axis's label."""
    if "m" in row or "sizes" in row:
        return sum(row.get("sizes") or (row["m"], row["n"])), "observations in all"
    return row["n"], "blocks" if "k" in row else "pairs"


def _on_an_axis(samples: Sequence[Array]) -> tuple[list[Array], str]:
    """Floats and the axis's label: the values, unless they are not numbers or floats would merge some."""
    places = comparable(samples)
    if holds_numbers(samples[0]):
        with suppress(OverflowError):
            values = [sample.astype(float) for sample in samples]
            if len(np.unique(np.concatenate(values))) == len(np.unique(np.concatenate(places))):
                return values, "value"
    return list(places), "place in the order of the values"


def observations(
    result: TestResult, names: Sequence[str] | None = None, strata: Sequence[str] = (), *, ax: Any = None
) -> Any:
    """The data of a test, as its design suggests. `names` are those of the samples, and `strata` those of the strata.

    Pairs and two variables are points in a plane, blocks are lines across the treatments, and other samples are strips
    of points with their medians. Values that are infinite are not shown.
    """
    ax, (procedure, observed, _, _) = _axes(ax), evidence_of(result)
    layout, samples = procedure.family.layout, observed.samples
    roles = ("x", "y") if layout == "strata" else procedure.family.names(len(samples))
    if names is not None and len(names) != len(roles):
        raise ValueError(f"names must have one entry for each of the {len(roles)} samples, not {len(names)}")
    labels = list(map(_plain, roles if names is None else names))
    mu = float(getattr(procedure.statistic, "mu", 0))
    if layout == "variables":
        (x,), x_scale = _on_an_axis(samples[:1])
        (y,), y_scale = _on_an_axis(samples[1:])
        _plane(ax, x, y, labels, (x_scale, y_scale))
        return ax
    values, scale = _on_an_axis(samples)
    if layout == "pairs" and len(values) == 2:
        _plane(ax, values[0], values[1], labels, (scale, scale))
        if scale == "value" or not mu:
            start = ax.get_xlim()[0]
            shift = f" + {mu:g}" if mu else ""
            ax.axline((start, start - mu), slope=1, color=_GREY, linewidth=1, label=f"{labels[0]} = {labels[1]}{shift}")
            ax.legend(frameon=False)
        return ax
    if layout == "blocks":
        _profiles(ax, values, labels)
    elif layout == "strata":
        _strata(ax, values, labels, strata)
    else:
        _strips(ax, values, np.arange(len(values)), _BLUE)
        ax.set_xticks(range(len(values)), [f"{label}\n({n})" for label, n in zip(labels, result.sizes, strict=True)])
        ax.set(xlim=(-0.7, len(values) - 0.3), title="The values and their medians")
        if layout == "pairs" and scale == "value":
            ax.axhline(mu, color=_GREY, linestyle="--", linewidth=1)
    ax.set_ylabel(scale)
    return ax


def _opacity(count: int) -> float:
    """Fainter as there are more marks to overlap."""
    return min(0.7, max(5 / math.sqrt(count + 1), 0.03))


def _plane(ax: Any, x: Array, y: Array, labels: Sequence[str], scales: Sequence[str]) -> None:
    """A point for each pair. Equal pairs make one point of a larger area."""
    points, counts = np.unique(np.column_stack([x, y]), axis=0, return_counts=True)
    areas = counts * min(_POINT_AREA, _LARGEST_AREA / counts.max())
    ax.scatter(*points.T, areas, _BLUE, alpha=_opacity(len(points)), linewidths=0, rasterized=len(points) > _MANY)
    xlabel, ylabel = (
        label if scale == "value" else f"{label}: {scale}" for label, scale in zip(labels, scales, strict=True)
    )
    ax.set(xlabel=xlabel, ylabel=ylabel, title="The pairs" + " (a larger point is several)" * bool(counts.max() > 1))


def _median(values: Array) -> float:
    """The lower and the upper middle value may be infinite, and then there is none to draw."""
    with np.errstate(invalid="ignore"):
        return float(np.median(values)) if len(values) else math.nan


def _profiles(ax: Any, treatments: Sequence[Array], labels: Sequence[str]) -> None:
    blocks = np.array(treatments)[:, :: math.ceil(len(treatments[0]) / _MANY)]
    ax.plot(blocks, color=_BLUE, alpha=_opacity(blocks.shape[1]), linewidth=1)
    ax.plot(list(map(_median, treatments)), "o-", color=_RED, linewidth=2)
    ax.set_xticks(range(len(labels)), labels)
    shown = "each block" if blocks.shape[1] == len(treatments[0]) else f"{blocks.shape[1]:,} of the blocks"
    ax.set_title(f"A line for {shown}, and the medians")


def _strips(ax: Any, samples: Sequence[Array], places: Array, color: str, width: float = 0.4) -> Any:
    """Each sample's points, spread sideways about its place, and a bar at its median."""
    values = np.concatenate(samples)
    across = places.repeat(list(map(len, samples))) + width * (np.arange(len(values)) * _GOLDEN % 1 - 0.5)
    ax.hlines(list(map(_median, samples)), places - 0.6 * width, places + 0.6 * width, _GREY)
    opacity = _opacity(max(map(len, samples)))
    return ax.scatter(across, values, _POINT_AREA, color, alpha=opacity, linewidths=0, rasterized=len(values) > _MANY)


def _strata(ax: Any, samples: Sequence[Array], labels: Sequence[str], strata: Sequence[str]) -> None:
    places = np.arange(len(samples) // 2)
    if len(strata) not in (0, len(places)):
        raise ValueError(f"strata must have one entry for each of the {len(places)} strata, not {len(strata)}")
    strips = [
        _strips(ax, samples[g::2], places + offset, color, 0.2)
        for g, (offset, color) in enumerate(((-0.17, _RED), (0.17, _BLUE)))
    ]
    ticks = places[:: math.ceil(len(places) / _MOST_TICKS)]
    ax.set_xticks(ticks, [_plain(strata[s]) if len(strata) else str(s + 1) for s in ticks])
    ax.legend(strips, labels, frameon=False)
    ax.set(xlabel="stratum", title="The values and their medians")


def distributions(result: TestResult, alpha: float = 0.05, names: Sequence[str] = ("x", "y"), *, ax: Any = None) -> Any:
    """A test's two empirical distribution functions, with the exact Kolmogorov-Smirnov band about the second.

    The KS test rejects at level `alpha` just when the first function reaches the band's edge.
    """
    if (layout := evidence_of(result).procedure.family.layout) != "samples":
        raise ValueError(f"the critical band is for independent samples, not {layout}; draw these with observations")
    if len(result.sizes) != 2:
        raise ValueError(f"the critical band is for two samples, not {len(result.sizes)}")
    ax, (procedure, pooled, _, _) = _axes(ax), evidence_of(result)
    ks = procedure if isinstance(procedure.statistic, KS) else Procedure(KS())
    (x, y), scale = _on_an_axis(pooled.samples)
    points = np.unique(np.concatenate([x, y]))
    points = points[np.isfinite(points)] if np.isfinite(points).any() else np.zeros(1)
    margin = 0.04 * (np.ptp(points) or 1)
    points = np.concatenate([points[:1] - margin, points, points[-1:] + margin])
    first, second = (np.sort(sample).searchsorted(points, "right") / len(sample) for sample in (x, y))
    tails, kind = _affordable(Tails(ks.law(pooled.design), "upper"), _BAND_QUERIES)
    critical = critical_region(tails, level(alpha), ks.limit(tails.law)).upper
    side = alternative_of(ks.statistic)
    low = 0 if critical is None or side == "greater" else (second - critical).clip(0)
    high = 1 if critical is None or side == "less" else (second + critical).clip(None, 1)
    band = ax.fill_between(points, low, high, step="post", color=_BLUE, alpha=0.15, linewidth=0)
    lines = [
        ax.step(points, heights, where="post", color=color)[0] for heights, color in ((first, _RED), (second, _BLUE))
    ]
    labels = [f"{_plain(name)} ({n})" for name, n in zip(names, result.sizes, strict=True)]
    ax.legend([*lines, band], [*labels, f"{kind} KS band at {alpha:g}"], frameon=False, loc="lower right")
    ax.set(xlabel=scale, ylabel="share at or below", ylim=(0, 1.02), title="Empirical distribution functions")
    middle = np.quantile(points, [0.1, 0.9])
    if points[1] > 0 and np.ptp(points) > 20 * np.ptp(middle) > 0:  # A few huge values would flatten the rest.
        ax.set(xscale="log", xlim=(points[1] / 1.2, points[-1]))
    return ax


def components(analysis: RankAnalysis, *, ax: Any = None) -> Any:
    """A rank analysis's components: red where a sample has more than the rest, blue where less."""
    ax, values = _axes(ax), analysis.components
    bound = max(abs(values).max(), 4)
    ax.figure.colorbar(
        ax.imshow(values, cmap="RdBu_r", vmin=-bound, vmax=bound, aspect="auto"), ax=ax, label="standard deviations"
    )
    for (p, g), value in np.ndenumerate(values):
        weight = "bold" if analysis.entries[p][g].pvalue <= 0.05 else "normal"
        ax.text(
            g,
            p,
            f"{value:.2f}",
            ha="center",
            va="center",
            weight=weight,
            color="white" if abs(value) > 0.6 * bound else "black",
        )
    ax.set_xticks(
        range(values.shape[1]),
        [f"{_plain(name)}\n({n})" for name, n in zip(analysis.names, analysis.sizes, strict=True)],
    )
    ax.set_yticks(range(4), [f"{aspect}\n{_p(row, 2)}" for aspect, row in zip(ASPECTS, analysis.rows, strict=True)])
    aligned = f"\nAligned by {analysis.aligned_by}, so p-values are approximate" if analysis.align else ""
    ax.set_title(f"Each sample against the rest (bold: p ≤ 0.05){aligned}", fontsize="medium")
    return ax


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
    ax, series, results = _axes(ax), defaultdict(list), list(results)
    if not results or (x is not None and len(x) != len(results)):
        raise ValueError("power_curves needs at least one result, and one x for each")
    for place, entry in enumerate(results):
        for one in entry if isinstance(entry, PowerComparison) else [entry]:
            (row,) = one.to_records()
            size, unit = _size_on_an_axis(row)
            label = row["statistic"] + (f", k = {row['k']}" if "k" in row else "")
            series[label].append((size if x is None else x[place], one.power, 2 * one.standard_error))
    for label, curve in series.items():
        ax.errorbar(*zip(*sorted(curve), strict=True), marker="o", markersize=3, label=_plain(label))
    ax.axhline(one.alpha, color=_GREY, linestyle="--", linewidth=1)
    ax.set(xlabel=xlabel or (unit if x is None else ""), ylabel="power", ylim=(0, 1.02))
    ax.set_title(f"Power at level {one.alpha:g} ({one.region})")
    ax.legend(frameon=False)
    return ax
