"""A rare-event p-value and its interval, from independent replicates of each tail."""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.jit import Array
from ..runtime import probability
from ..runtime.budget import way_out
from ..runtime.errors import TooLargeError
from ..runtime.probability import Probability
from .law import Law
from .points import Point, Tail
from .rules import Rule, Sided
from .splitting import REPLICATES, Climb, climbs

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

    def __init__(self, law: Law, rule: Rule, count: int | None, rng: np.random.Generator) -> None:
        self.law, self.rule, self.chains = law, rule, 0
        self._count, self._rng = count, rng
        self._found: dict[Tail, list[Climb]] = {}

    def of(self, tail: Tail) -> list[Climb]:
        if tail not in self._found:
            added_to = [climb.inclusive for found in self._found.values() for climb in found]
            negligible = _log_mean(np.array(added_to)) + _LOG_NEGLIGIBLE if added_to else -math.inf
            self._found[tail], chains = climbs(self.law, tail, negligible, self._count, self._rng)
            self.chains += chains
        return self._found[tail]


class _Replicate(Sided):
    """One replicate of every tail."""

    def __init__(self, replicates: _Replicates, index: int) -> None:
        self.law, self.rule, self.symmetric = replicates.law, replicates.rule, replicates.law.symmetric
        self.rational, self.outcomes = False, 0
        self._replicates, self._index = replicates, index

    def beyond(self, point: Point, upper: bool, inclusive: bool = True) -> Probability:
        climb = self._replicates.of(Tail(point, upper, True))[self._index]
        return probability.from_log(climb.inclusive if inclusive else climb.strict)


def _log_mean(logs: Array) -> float:
    return float(np.logaddexp.reduce(logs)) - math.log(len(logs))


def log_interval(logs: Array, confidence: float) -> tuple[float, float]:
    """For the logarithm of the mean of independent positive estimates, given their logarithms.

    It covers two intervals. Student's, taken on the log scale, suits estimates that are close together. Those far apart
    are about log-normal, and their mean is mostly owed to large ones too rare to be seen: Cox's allows for those.
    """
    from scipy.special import stdtrit

    count, centre = len(logs), _log_mean(logs)
    quantile = float(stdtrit(count - 1, (1 + confidence) / 2))
    students = quantile * float(np.exp(logs - centre).std(ddof=1)) / math.sqrt(count)
    found = logs[np.isfinite(logs)]
    variance = float(found.var(ddof=1))
    coxs_centre = float(found.mean()) + variance / 2 + math.log(len(found) / count)
    coxs = quantile * math.sqrt(variance / len(found) + variance**2 / (2 * (len(found) - 1)))
    return min(centre - students, coxs_centre - coxs), max(centre + students, coxs_centre + coxs)


def estimate(
    law: Law, rule: Rule, point: Point, confidence: float, count: int | None, rng: np.random.Generator
) -> Estimate:
    """By splitting, with about `count` chains for each tail if that is given."""
    replicates = _Replicates(law, rule, count, rng)
    each = [_Replicate(replicates, index) for index in range(REPLICATES)]
    logs = np.array([probability.log(one.pvalue(point)) for one in each])
    if np.isfinite(logs).sum() <= REPLICATES // 2:
        advice = way_out('use method="exact", "monte-carlo" or "asymptotic"')
        raise TooLargeError(f"a rare-event estimate failed, as most of its chains did not reach the tail{advice}")
    # The data are one outcome, so the p-value is at least the chance of one.
    clipped = np.clip([_log_mean(logs), *log_interval(logs, confidence)], -law.design.log_outcomes, 0.0)
    pvalue, low, high = map(probability.from_log, clipped.tolist())
    mid = sum(float(one.mid_pvalue(point)) for one in each) / REPLICATES
    return Estimate(pvalue, low, high, min(max(mid, float(pvalue) / 2), float(pvalue)), replicates.chains)
