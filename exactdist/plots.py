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
from .core.definition import Procedure, alternative_of, label_of
from .core.null import NullDistribution, basis_of
from .core.pvalues import from_tails
from .core.result import TestResult, evidence_of
from .core.tails import Tails
from .inputs.conversion import holds_numbers
from .inputs.order import comparable
from .kernels.jit import Array
from .output.formats import printable
from .output.records import Table
from .runtime.checks import level
from .statistics.supremum import KS
from .studies.power_results import PowerComparison, PowerResult
from .studies.report import ASPECTS, RankAnalysis

try:
    import matplotlib  # noqa: F401
except ImportError:
    raise ImportError('plots need matplotlib: in a clone of exactdist, run pip install ".[plot]"') from None

__all__ = ["components", "distributions", "null_law", "power_curves", "true_size"]

_BLUE, _RED, _ORANGE, _GREY = "#4477aa", "#cc3311", "#ee9933", "#333333"
_BINS = 60
_LAW_QUERIES, _BAND_QUERIES = 400, 20
"""About how many tails it takes to draw a law, and to find the critical value of a band."""
_RANGE_DRAWS = 2000
"""A law is shown over the range of so many random values."""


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
    ax.set(xlabel="statistic", ylabel=quantity)
    ax.set_title(_plain(title), wrap=True)
    ax.legend(frameon=False)
    return ax


def true_size(table: Table, alpha: float | None = None, *, ax: Any = None) -> Any:
    """From `compare`, the asymptotic test's true size over (m, n); from `table`, the exact test's attained size.

    It shows the level `alpha`, by default the table's first. Sizes that do not span a grid are drawn as a curve.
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
        totals = [sum(row.get("sizes") or (row["m"], row["n"])) for row in rows]
        ax.plot(*zip(*sorted(zip(totals, [row[column] for row in rows], strict=True)), strict=True), ".-", color=_BLUE)
        ax.axhline(alpha, color=_GREY, linestyle="--", linewidth=1)
        ax.set(xlabel="observations in all", ylabel=label, ylim=(0, None))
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


def _on_an_axis(samples: Sequence[Array]) -> tuple[list[Array], str]:
    """Sorted floats and the axis's label: the values, unless they are not numbers or floats would merge some."""
    places = [np.sort(sample) for sample in comparable(samples)]
    if holds_numbers(samples[0]):
        with suppress(OverflowError):
            values = [np.sort(sample.astype(float)) for sample in samples]
            if len(np.unique(np.concatenate(values))) == len(np.unique(np.concatenate(places))):
                return values, "value"
    return places, "place in the order of the values"


def distributions(result: TestResult, alpha: float = 0.05, names: Sequence[str] = ("x", "y"), *, ax: Any = None) -> Any:
    """A test's two empirical distribution functions, with the exact Kolmogorov-Smirnov band about the second.

    The KS test rejects at level `alpha` just when the first function reaches the band's edge.
    """
    if len(result.sizes) != 2:
        raise ValueError(f"the critical band is for two samples, not {len(result.sizes)}")
    ax, (procedure, pooled, _, _) = _axes(ax), evidence_of(result)
    ks = procedure if isinstance(procedure.statistic, KS) else Procedure(KS())
    (x, y), scale = _on_an_axis(pooled.samples)
    points = np.unique(np.concatenate([x, y]))
    points = points[np.isfinite(points)] if np.isfinite(points).any() else np.zeros(1)
    margin = 0.04 * (np.ptp(points) or 1)
    points = np.concatenate([points[:1] - margin, points, points[-1:] + margin])
    first, second = (sample.searchsorted(points, "right") / len(sample) for sample in (x, y))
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

    `x` gives each result's place, such as its shift. By default that is its total sample size.
    """
    ax, series, results = _axes(ax), defaultdict(list), list(results)
    if not results or (x is not None and len(x) != len(results)):
        raise ValueError("power_curves needs at least one result, and one x for each")
    for place, entry in enumerate(results):
        for one in entry if isinstance(entry, PowerComparison) else [entry]:
            series[label_of(one.statistic)].append(
                (sum(one.sizes) if x is None else x[place], one.power, 2 * one.standard_error)
            )
    for label, curve in series.items():
        ax.errorbar(*zip(*sorted(curve), strict=True), marker="o", markersize=3, label=_plain(label))
    ax.axhline(one.alpha, color=_GREY, linestyle="--", linewidth=1)
    ax.set(xlabel=xlabel or ("observations in all" if x is None else ""), ylabel="power", ylim=(0, 1.02))
    ax.set_title(f"Power at level {one.alpha:g} ({one.region})")
    ax.legend(frameon=False)
    return ax
