"""How far a statistic's limit law is from its exact law."""

import heapq
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from ..core.definition import label_of
from ..core.limit import Limit
from ..core.statistic import Statistic
from ..core.tails import Tails
from ..output.records import Destination, Record, Table
from ..runtime import threads
from ..runtime.budget import optional
from ..runtime.errors import TooLargeError
from . import rows
from .table import critical_rows

_GAP_QUERIES = 1000
_GAP_RESOLUTION = 1e-9
_OFF_LATTICE = 0.3
"""The middle of two lattice points may be one itself, so a cut is moved this share of a step away."""


def asymptotic_region(tails: Tails, limit: Limit, alpha: float) -> tuple[float | None, float | None]:
    """The asymptotic test rejects at or below the first value, and at or above the second."""
    law, share = tails.law, alpha if tails.rule in ("upper", "lower") else alpha / 2
    return (
        None if tails.rule == "upper" else limit.quantile(share, False, law.low, law.high),
        None if tails.rule == "lower" else limit.quantile(share, True, law.low, law.high),
    )


def true_size(tails: Tails, lower: float | None, upper: float | None) -> float:
    """The exact chance of T <= lower or T >= upper."""
    return float((0 if lower is None else tails.at_most(lower)) + (0 if upper is None else tails.at_least(upper)))


class _Heights(NamedTuple):
    """The two distribution functions at one place."""

    exact: float
    limit: float

    @property
    def gap(self) -> float:
        return abs(self.exact - self.limit)


def largest_gap(tails: Tails, limit: Limit) -> float:
    """The supremum of |exact - approximate| over the distribution function.

    Both functions rise, so their values at two points bound the gap in between. Stretches are split at an
    attainable value, the most promising first, until none can beat the best gap found.
    """
    law, best = tails.law, 0.0
    stretches: list[tuple[float, float, float, _Heights, _Heights]] = []

    def add(start: float, end: float, at_start: _Heights, at_end: _Heights) -> None:
        if at_end.exact > at_start.exact:
            bound = max(at_end.exact - at_start.limit, at_end.limit - at_start.exact)
            heapq.heappush(stretches, (-bound, start, end, at_start, at_end))

    add(law.low - 1, law.high + 1, _Heights(0.0, 0.0), _Heights(1.0, 1.0))
    while stretches and -stretches[0][0] > best + _GAP_RESOLUTION:
        threads.checkpoint()
        _, start, end, at_start, at_end = heapq.heappop(stretches)
        if (t := _attained_within(tails, start, end)) is None:
            continue
        before = _Heights(float(tails.at_most(t, inclusive=False)), 1 - limit.at_least(t))
        at = _Heights(float(tails.at_most(t)), limit.at_most(t))
        best = max(best, before.gap, at.gap)
        add(start, t, at_start, before)
        add(t, end, at, at_end)
    return best


def _attained_within(tails: Tails, start: float, end: float) -> float | None:
    """An attainable value near the middle of the stretch, unless there is none strictly inside it."""
    law = tails.law
    middle = (start + end) / 2 - _OFF_LATTICE * min(law.step, end - start)
    for upward in (False, True):
        t = tails.neighbour(middle, upward)
        if t is not None and start + law.slack(t) < t < end - law.slack(t):
            return t
    return None


def _can_scan(tails: Tails) -> bool:
    """Near its peak the gap is flat, so the search visits most values there. A very fine law must be held whole."""
    if tails.atoms is not None or not tails.law.too_fine_to_scan():
        return True
    with suppress(TooLargeError), optional():
        tails.whole()
    return tails.atoms is not None


def _comparison_rows(null: rows.Null, levels: Sequence[Fraction]) -> list[Record]:
    tails, records = null.tails, critical_rows(null, levels)
    two_sided = tails.rule not in ("upper", "lower")
    for prefix, limit in {"asymptotic": null.limit, **null.procedure.other_limits(tails.law)}.items():
        gap = largest_gap(tails, limit) if limit and _can_scan(tails) else None
        for record in records:
            lower, upper = asymptotic_region(tails, limit, record["alpha"]) if limit else (None, None)
            if two_sided:
                record[f"{prefix}_lower"] = lower
            record[f"{prefix}_critical"] = lower if upper is None else upper
            record[f"{prefix}_size"] = limit and true_size(tails, lower, upper)
            record["max_gap" if prefix == "asymptotic" else f"{prefix}_max_gap"] = gap
    return records


def compare(
    statistic: Statistic,
    sizes: Iterable[Sequence[int]],
    alphas: float | Iterable[float] = (0.05, 0.01),
    *,
    executor: Executor | None = None,
    checkpoint: Destination = None,
    progress: rows.Progress | None = None,
) -> Table:
    """The exact test beside the asymptotic one. The parameters are those of `table`.

    Returns
    -------
    Table
        The columns of `table`, then `asymptotic_critical`, the true size `asymptotic_size` of the test that
        rejects from there outward, and `max_gap`, the largest distance between the exact and the limiting
        distribution function. A two-sided test also has `asymptotic_lower`. These are None where there is no
        limit law. So is `max_gap` for a quadratic form in two sums whose whole law is over the budget.

    Examples
    --------
    >>> import exactdist as ed
    >>> row = ed.compare(ed.Quartile(), sizes=[(24, 24)], alphas=[0.05])[0]
    >>> round(row["asymptotic_critical"], 4), round(row["asymptotic_size"], 6)
    (7.8147, 0.057243)
    """
    listed = rows.checked_size_list(rows.checked_statistic(statistic), sizes, 1)
    study = rows.Study("compare", _comparison_rows, _GAP_QUERIES)
    records = rows.compute(study, statistic, listed, alphas, executor, checkpoint, progress)
    limit = rows.Null.of(statistic, listed[-1]).limit
    against = f"its {limit.name} limit" if limit else "no limit: none is known at these sizes"
    return Table(f"The exact law of {label_of(statistic)} against {against}", records)
