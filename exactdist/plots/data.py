"""Pictures of the data of a test."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ..core.critical import critical_region
from ..core.definition import Procedure, alternative_of
from ..core.result import TestResult, account_of, evidence_of
from ..core.tails import Tails
from ..inputs.conversion import holds_numbers
from ..inputs.order import comparable
from ..kernels.jit import Array
from ..runtime.checks import level
from ..statistics.supremum import KS
from ..studies.report import RankAnalysis
from .laws import affordable
from .style import BLUE, GREY, RED, axes, head, name_samples, plain

_BAND_QUERIES = 20
"""About how many tails it takes to find the critical value of a band."""
_BULK, _FLATTENING = (0.1, 0.9), 20
"""An axis is logarithmic if the range is so many times that between these quantiles."""
_UNNAMED = ("x", "y")
_POINT_AREA, _LARGEST_AREA = 30, 900
_MANY = 1000
"""More points than this are stored as an image, and more lines are thinned out."""
_MOST_TICKS = 12
_GOLDEN = (math.sqrt(5) - 1) / 2
"""Its multiples, less their whole parts, spread evenly however many there are."""


def _on_an_axis(samples: Sequence[Array]) -> tuple[list[Array], bool]:
    """Floats, and whether they are the values. Else they are places in order: floats cannot hold every value."""
    places = comparable(samples)
    if holds_numbers(samples[0]):
        with suppress(OverflowError):
            values = [sample.astype(float) for sample in samples]
            if len(np.unique(np.concatenate(values))) == len(np.unique(np.concatenate(places))):
                return values, True
    return list(places), False


def _label(axis: Any, name: str, are_values: bool, levels: Sequence[str] = ()) -> None:
    axis.set_label_text(plain(name if are_values else f"{name}: place in order"))
    if levels:
        axis.set_ticks(range(1, len(levels) + 1), list(map(plain, levels)))


def _wants_logarithms(values: Array) -> bool:
    """Whether a few huge values would flatten the rest, and all are positive."""
    finite = values[np.isfinite(values)]
    return bool(
        len(finite) and finite.min() > 0 and np.ptp(finite) > _FLATTENING * np.ptp(np.quantile(finite, _BULK)) > 0
    )


def _checked_names(result: TestResult, names: Sequence[str] | None) -> Sequence[str]:
    if names is not None and len(names) != len(result.names):
        raise ValueError(f"names must have one entry for each of the {len(result.names)} samples, not {len(names)}")
    return result.names if names is None else names


def observations(
    result: TestResult | RankAnalysis,
    names: Sequence[str] | None = None,
    strata: Sequence[str] = (),
    *,
    value: str = "value",
    by: str = "",
    levels: Sequence[str] = (),
    ax: Any = None,
) -> Any:
    """The data of a test or a rank analysis, as its design suggests.

    Pairs and two variables are points in a plane, blocks are lines across the treatments, and other samples are strips
    of points with their medians. Values that are infinite are not shown.

    Parameters
    ----------
    names, strata
        What the samples and the strata are called, if not as in the result.
    value, by
        What the values are, and what divides them into samples or strata. These label the axes.
    levels
        The words that the values 1, 2, 3... stand for.
    """
    if isinstance(result, RankAnalysis):
        if result.align:
            value, levels = f"{value}, aligned by {result.aligned_by}", ()
        result, names = result.globe, result.names if names is None else names
    ax, (procedure, observed, _, _), names = axes(ax), evidence_of(result), _checked_names(result, names)
    layout, samples, mu = procedure.family.layout, observed.samples, float(getattr(procedure.statistic, "mu", 0))
    if layout == "variables":
        (x,), x_is_value = _on_an_axis(samples[:1])
        (y,), y_is_value = _on_an_axis(samples[1:])
        head(ax, _plane(ax, x, y))
        _label(ax.xaxis, names[0], x_is_value)
        _label(ax.yaxis, names[1], y_is_value)
        return ax
    values, are_values = _on_an_axis(samples)
    if layout == "pairs" and len(values) == 2:
        _pairs(ax, values, names, mu if are_values or not mu else None)
        for axis, name in zip((ax.xaxis, ax.yaxis), names, strict=True):
            _label(axis, name if value == "value" else f"{value}, {name}", are_values, levels)
        return ax
    if layout == "blocks":
        _profiles(ax, values, names)
    elif layout == "strata":
        _strata(ax, values, names, strata or [name for name, _, _ in account_of(result).strata if name])
    else:
        _strips(ax, values, np.arange(len(values)), BLUE)
        name_samples(ax, names, result.sizes)
        ax.set_xlim(-0.7, len(values) - 0.3)
        head(ax, "The values and their medians")
        if layout == "pairs" and are_values:
            ax.axhline(mu, color=GREY, linestyle="--", linewidth=1)
    if layout != "pairs" and _wants_logarithms(np.concatenate(values)):  # Differences are compared with mu, often 0.
        ax.set_yscale("log")
    ax.set_xlabel(plain(by or "stratum" * (layout == "strata")))
    _label(ax.yaxis, value, are_values, levels)
    return ax


def _opacity(count: int) -> float:
    """Fainter as there are more marks to overlap."""
    return min(0.7, max(5 / math.sqrt(count + 1), 0.03))


def _plane(ax: Any, x: Array, y: Array) -> str:
    """A point for each pair, and the title. Equal pairs make one point of a larger area."""
    points, counts = np.unique(np.column_stack([x, y]), axis=0, return_counts=True)
    areas = counts * min(_POINT_AREA, _LARGEST_AREA / counts.max())
    ax.scatter(*points.T, areas, BLUE, alpha=_opacity(len(points)), linewidths=0, rasterized=len(points) > _MANY)
    return "The pairs" + " (a larger point is several)" * bool(counts.max() > 1)


def _pairs(ax: Any, values: Sequence[Array], names: Sequence[str], mu: float | None) -> None:
    """With the line on which x - y is `mu`, if that can be drawn. Both axes have one range."""
    title, entries = _plane(ax, *values), []
    ends = *ax.get_xlim(), *ax.get_ylim()
    if mu is not None:
        line = ax.axline((min(ends), min(ends) - mu), slope=1, color=GREY, linewidth=1)
        entries.append((line, f"{names[0]} = {names[1]}" + f" {'+' if mu > 0 else '-'} {abs(mu):g}" * bool(mu)))
    ax.set(xlim=(min(ends), max(ends)), ylim=(min(ends), max(ends)))
    head(ax, title, entries)


def _median(values: Array) -> float:
    """The lower and the upper middle value may be infinite, and then there is none to draw."""
    with np.errstate(invalid="ignore"):
        return float(np.median(values)) if len(values) else math.nan


def _profiles(ax: Any, treatments: Sequence[Array], labels: Sequence[str]) -> None:
    blocks = np.array(treatments)[:, :: math.ceil(len(treatments[0]) / _MANY)]
    ax.plot(blocks, color=BLUE, alpha=_opacity(blocks.shape[1]), linewidth=1)
    ax.plot(list(map(_median, treatments)), "o-", color=RED, linewidth=2)
    name_samples(ax, labels)
    shown = "each block" if blocks.shape[1] == len(treatments[0]) else f"{blocks.shape[1]:,} of the blocks"
    head(ax, f"A line for {shown}, and the medians")


def _strips(ax: Any, samples: Sequence[Array], places: Array, color: str, width: float = 0.4) -> Any:
    """Each sample's points, spread sideways about its place, and a bar at its median."""
    values = np.concatenate(samples)
    across = places.repeat(list(map(len, samples))) + width * (np.arange(len(values)) * _GOLDEN % 1 - 0.5)
    ax.hlines(list(map(_median, samples)), places - 0.6 * width, places + 0.6 * width, GREY)
    opacity = _opacity(max(map(len, samples)))
    return ax.scatter(across, values, _POINT_AREA, color, alpha=opacity, linewidths=0, rasterized=len(values) > _MANY)


def _strata(ax: Any, samples: Sequence[Array], labels: Sequence[str], strata: Sequence[str]) -> None:
    places = np.arange(len(samples) // 2)
    if len(strata) not in (0, len(places)):
        raise ValueError(f"strata must have one entry for each of the {len(places)} strata, not {len(strata)}")
    strips = [
        _strips(ax, samples[g::2], places + offset, color, 0.2)
        for g, (offset, color) in enumerate(((-0.17, RED), (0.17, BLUE)))
    ]
    ticks = places[:: math.ceil(len(places) / _MOST_TICKS)]
    ax.set_xticks(ticks, [plain(strata[s]) if len(strata) else str(s + 1) for s in ticks])
    head(ax, "The values and their medians", list(zip(strips, labels, strict=True)))


def distributions(
    result: TestResult,
    alpha: float = 0.05,
    names: Sequence[str] = _UNNAMED,
    *,
    value: str = "value",
    levels: Sequence[str] = (),
    ax: Any = None,
) -> Any:
    """A test's two empirical distribution functions, with the exact Kolmogorov-Smirnov band about the second.

    The KS test rejects at level `alpha` just when the first function reaches the band's edge. The other arguments are
    those of `observations`.
    """
    if (layout := evidence_of(result).procedure.family.layout) != "samples":
        raise ValueError(f"the critical band is for independent samples, not {layout}; draw these with observations")
    if len(result.sizes) != 2:
        raise ValueError(f"the critical band is for two samples, not {len(result.sizes)}")
    ax, (procedure, pooled, _, _) = axes(ax), evidence_of(result)
    ks = procedure if isinstance(procedure.statistic, KS) else Procedure(KS())
    names = _checked_names(result, None if names is _UNNAMED else names)
    (x, y), are_values = _on_an_axis(pooled.samples)
    points = np.unique(np.concatenate([x, y]))
    points = points[np.isfinite(points)] if np.isfinite(points).any() else np.zeros(1)
    margin = 0.04 * (np.ptp(points) or 1)
    points = np.concatenate([points[:1] - margin, points, points[-1:] + margin])
    first, second = (np.sort(sample).searchsorted(points, "right") / len(sample) for sample in (x, y))
    tails, kind = affordable(Tails(ks.law(pooled.design), "upper"), _BAND_QUERIES)
    critical = critical_region(tails, level(alpha), ks.limit(tails.law)).upper
    side = alternative_of(ks.statistic)
    low = 0 if critical is None or side == "greater" else (second - critical).clip(0)
    high = 1 if critical is None or side == "less" else (second + critical).clip(None, 1)
    band = ax.fill_between(points, low, high, step="post", color=BLUE, alpha=0.15, linewidth=0)
    lines = [
        ax.step(points, heights, where="post", color=color)[0] for heights, color in ((first, RED), (second, BLUE))
    ]
    labels = [f"{name} (n = {n})" for name, n in zip(names, result.sizes, strict=True)]
    entries = [*zip(lines, labels, strict=True), (band, f"{kind} Kolmogorov-Smirnov band at {alpha:g}")]
    head(ax, "Empirical distribution functions", entries)
    ax.set(ylabel="share at or below", ylim=(0, 1.02))
    if _wants_logarithms(points[1:-1]):
        ax.set(xscale="log", xlim=(points[1] / 1.2, points[-1]))
    _label(ax.xaxis, value, are_values, levels)
    return ax
