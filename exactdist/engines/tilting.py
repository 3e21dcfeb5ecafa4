"""The exponential tilt of a sum of m scores drawn from N, and how far the tilted sums stray.

Choose each observation independently, with log-odds λ + θ s_i. Let M be the number chosen, S the sum of their scores
and P̃ their law. Given M = m, the tilt depends on the choice only through S, so for every s

    P(S = s) = K(s) P̃(S = s, M = m),    K(s) = K(a) e^(-θ (s - a)).

That holds for any (λ, θ). At the saddle point for a, the event on the right is a likely one. See docs/methods.md.
"""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.inversion import NONZERO, Groups, saddle
from ..kernels.jit import Array
from ..runtime.accuracy import ROUNDING

LARGEST_EXPONENT = 700
"""exp(LARGEST_EXPONENT) is a finite float."""
_LARGEST_CHERNOFF_EXPONENT = 600
"""exp of this is still finite when added up over all the observations."""
_CHERNOFF_RATES = 8
"""How many rates are tried, each half of the last."""
_IDLE, _RARE = 1e-28, 1e-3
"""A group is left out if it expects to vary less than _IDLE min(_RARE, the largest chance) times."""
_STIRLING_FROM = 20
"""From here on, what five terms of Stirling's series leave out is under 1/(500 n**11) < 1e-17."""


class Rounded(NamedTuple):
    """A computed number, and an estimate of its absolute rounding error."""

    value: float
    error: float


class Tilt(NamedTuple):
    """The tilted law, as independent variations about its likeliest choice.

    A group that is more likely chosen than not counts its observations that are left out, with the sign -1, so that
    no chance is near 1. Scores are measured from near their tilted centre. So M = m just when the groups' signed count
    is `chosen`, and S is then `offset` plus their signed sum.
    """

    groups: Groups
    spreads: Array
    """For each group, the sum of its w_i = p_i (1 - p_i)."""
    chosen: int
    offset: int
    lift: float
    """λ for the centred scores, less the log-odds of m/N."""
    slope: float
    """θ."""
    log_base: Rounded
    """The part of log K that `lift` and `slope` do not multiply."""
    idle: float
    """A bound on the chance that any group varies which was left out of `groups` as all but fixed."""

    @property
    def count_variance(self) -> float:
        """The variance of M, which is W = the sum of all w_i."""
        return float(self.spreads.sum())

    @property
    def sum_variance(self) -> float:
        """The variance of the groups' signed sum."""
        return float(self.spreads @ self.groups.scores.astype(float) ** 2)

    def log_factor(self, total: int) -> Rounded:
        """log K(total)."""
        by_count, by_sum = self.lift * self.chosen, self.slope * (total - self.offset)
        error = self.log_base.error + ROUNDING * abs(by_count) + ROUNDING * abs(by_sum)
        return Rounded(self.log_base.value - (by_count + by_sum), error)


def tilt_towards(scores: Array, ties: Array, m: int, target: float | None) -> Tilt:
    """The tilt under which M averages m and S averages `target`, which must lie strictly inside its range.

    With no target, θ = 0. Tie group b holds ties[b] observations of the integer scores[b].
    """
    size = int(ties.sum())
    share = m / size
    even = math.log(share / (1 - share))
    centre = round(int(scores @ ties) * m / size / m)
    intercept, slope = even, 0.0
    if target is not None:
        intercept, slope = saddle((scores - centre).astype(float), ties, m, float(target - centre * m), even)

    # Centre the scores again, where the tilted variance lies: M and the sum are then nearly uncorrelated.
    lesser_odds = np.exp(-abs(intercept + slope * (scores - centre)))
    weights = ties * lesser_odds / (1 + lesser_odds) ** 2 + NONZERO
    moved = round(float(weights @ scores / weights.sum()))
    lift, scores = intercept - even + slope * (moved - centre), scores - moved

    tilts = lift + slope * scores
    flipped = tilts + even > 0
    lesser_odds = np.exp(-abs(tilts + even))
    chances = lesser_odds / (1 + lesser_odds)
    active = ties * chances > _IDLE * min(chances.max(), _RARE)
    return Tilt(
        groups=Groups(scores[active], ties[active], chances[active], np.where(flipped, -1.0, 1.0)[active]),
        spreads=(ties * chances * (1 - chances))[active],
        chosen=m - int(ties[flipped].sum()),
        offset=moved * m + int(ties[flipped] @ scores[flipped]),
        lift=lift,
        slope=slope,
        log_base=_log_base(tilts, ties, flipped, m),
        idle=float((ties * chances)[~active].sum()),
    )


def _log_base(tilts: Array, ties: Array, flipped: Array, m: int) -> Rounded:
    """The log of the null over the tilted chance of choosing just the flipped groups.

    The null chance is that under independent choices at the rate m/N, over their chance of choosing m. `tilts` are
    the log-odds less those of that rate, so that a slight tilt gives small terms and nothing large cancels.
    """
    size = int(ties.sum())
    share = m / size
    # np.where evaluates both of its branches, so each is clipped to the range in which it is used.
    up, down = tilts.clip(None, LARGEST_EXPONENT), tilts.clip(-1, None)
    if_chosen = np.where(
        tilts > 1, np.log(share + (1 - share) * np.exp(-down)), np.log1p((1 - share) * np.expm1(-down.clip(None, 1)))
    )
    terms = ties * np.where(flipped, if_chosen, np.log1p(share * np.expm1(up)))
    # At its mean, the binomial law has the mass exp(stirling)/sqrt(2 pi N share (1 - share)).
    stirling = stirling_error(size) - stirling_error(m) - stirling_error(size - m)
    value = math.fsum(terms) - stirling + math.log(2 * math.pi * share * (size - m)) / 2
    return Rounded(value, ROUNDING * float(abs(terms).sum()))


def stirling_error(n: int) -> float:
    """log n! less Stirling's formula."""
    if n < _STIRLING_FROM:
        return math.log(math.factorial(n) * math.exp(n) / (n**n * math.sqrt(2 * math.pi * n)))
    return (1 / 12 - (1 / 360 - (1 / 1260 - (1 / 1680 - 1 / (1188 * n * n)) / n**2) / n**2) / n**2) / n


def bernstein_radius(variance: float, largest: float, cutoff: float) -> float:
    """By Bernstein's inequality, a sum of terms up to `largest` exceeds its mean by this with a chance < e^-cutoff."""
    third = largest * cutoff / 3
    return third + math.sqrt(third * third + 2 * variance * cutoff)


def sum_reach(tilt: Tilt, direction: int, cutoff: float) -> float:
    """How far the signed sum strays above its mean (direction 1) or below (-1), but for a chance of e^-cutoff."""
    groups, variance = tilt.groups, tilt.sum_variance
    steps = direction * groups.signs * groups.scores
    reach = bernstein_radius(variance, float(abs(steps).max()), cutoff)
    if reach**2 > 4 * variance * cutoff > 0:  # Rare large steps make Bernstein's bound loose; Chernoff's is not.
        rates = math.sqrt(2 * cutoff / variance) / 2.0 ** np.arange(_CHERNOFF_RATES)
        for rate in rates[rates * steps.max() < _LARGEST_CHERNOFF_EXPONENT]:
            cumulant = groups.ties @ (np.log1p(groups.chances * np.expm1(rate * steps)) - groups.chances * rate * steps)
            reach = min(reach, (float(cumulant) + cutoff) / rate)
    return reach
