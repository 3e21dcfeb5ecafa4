"""A rare-event p-value and its interval, from independent replicates of each tail."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ..kernels.jit import Array
from ..runtime import probability
from ..runtime.budget import way_out
from ..runtime.errors import TooLargeError
from ..runtime.probability import Probability
from . import importance
from .law import Law
from .points import Point, Tail
from .rules import Estimated, Rule
from .splitting import REPLICATES, Climbs, climbs, mostly_lost

_LOG_NEGLIGIBLE = math.log(1e-4)
"""A second tail is left out if it is under this share of the first: far inside any interval."""


class Estimate(NamedTuple):
    """A p-value, its interval and its mid-p-value, and how many chains they took."""

    pvalue: Probability
    low: Probability
    high: Probability
    mid_pvalue: float
    chains: int


class _Replicates:
    """Each tail of one p-value, climbed once."""

    def __init__(self, law: Law, count: int | None, rng: np.random.Generator) -> None:
        self._law, self._count, self._rng = law, count, rng
        self.found: dict[Tail, Climbs] = {}

    def of(self, tail: Tail) -> Climbs:
        if tail not in self.found:
            negligible = max(map(_log_chance, self.found.values()), default=-math.inf) + _LOG_NEGLIGIBLE
            sampler = None if self._count else self._law.sampler(tail)  # A caller's count is one of chains.
            weighted = sampler and importance.replicates(sampler, negligible, self._rng)
            self.found[tail] = weighted or climbs(self._law, tail, negligible, self._count, self._rng)
        return self.found[tail]

    def chance(self, index: int, tail: Tail) -> Probability:
        """One replicate's estimate. A climb serves the tail both with its point and without."""
        climb = self.of(tail._replace(inclusive=True)).each[index]
        return probability.from_log(climb.inclusive if tail.inclusive else climb.strict)


def _log_mean(logs: Array) -> float:
    return float(np.logaddexp.reduce(logs)) - math.log(len(logs))


def _log_chance(found: Climbs) -> float:
    return _log_mean(np.array([climb.inclusive for climb in found.each]))


def log_interval(logs: Array, confidence: float, forecast: float = 0.0) -> tuple[float, float]:
    """For the logarithm of the mean of independent positive estimates, given their logarithms.

    It covers two intervals. Student's, taken on the log scale, suits estimates that are close together. Those far apart
    are about log-normal, and their mean is mostly owed to large ones too rare to be seen: Cox's allows for those.
    A few such logarithms that happen to agree would put it too low, so the variance is at least the `forecast`.
    """
    from scipy.special import stdtrit

    count, centre = len(logs), _log_mean(logs)
    quantile = float(stdtrit(count - 1, (1 + confidence) / 2))
    students = quantile * float(np.exp(logs - centre).std(ddof=1)) / math.sqrt(count)
    found = logs[np.isfinite(logs)]
    variance = max(float(found.var(ddof=1)), forecast)
    coxs_centre = float(found.mean()) + variance / 2 + math.log(len(found) / count)
    coxs = quantile * math.sqrt(variance / len(found) + variance**2 / (2 * (len(found) - 1)))
    return min(centre - students, coxs_centre - coxs), max(centre + students, coxs_centre + coxs)


def estimate(
    law: Law, rule: Rule, point: Point, confidence: float, count: int | None, rng: np.random.Generator
) -> Estimate:
    """By weighted draws or by splitting; by the latter, with about `count` chains for each tail, if that is given."""
    replicates = _Replicates(law, count, rng)
    each = [Estimated(law, rule, partial(replicates.chance, index)) for index in range(REPLICATES)]
    logs = np.array([probability.log(one.pvalue(point)) for one in each])
    if mostly_lost(logs):
        advice = way_out('use method="bounded", "exact" or "monte-carlo"')
        cause = "most of its chains met a dead end short of the tail, as they can where tie groups are large"
        raise TooLargeError(f"a rare-event estimate failed: {cause}{advice}")
    tails = list(replicates.found.values())
    forecast = max(tails, key=_log_chance).variance if tails else 0.0
    # The data are one outcome, so the p-value is at least the chance of one.
    clipped = np.clip([_log_mean(logs), *log_interval(logs, confidence, forecast)], -law.design.log_outcomes, 0.0)
    pvalue, low, high = map(probability.from_log, clipped.tolist())
    mid = sum(float(one.mid_pvalue(point)) for one in each) / REPLICATES
    mid = min(max(mid, float(pvalue) / 2), float(pvalue))
    return Estimate(pvalue, low, high, mid, sum(tail.chains for tail in tails))
