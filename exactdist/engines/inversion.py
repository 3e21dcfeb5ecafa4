"""The inversion engine: a tail of a sum of integer scores from its tilted generating function.

In the symbols of docs/methods.md, which derives the method and the error bound that is enforced here,

    P(a <= S <= b) = K Q,    Q = the sum over a <= s <= b of e^(-θ (s - a)) P̃(S = s, M = m).

`probability` runs the phases in order: the tilt (in `tilting`), the grids, the frequencies that matter, the transforms
at those, the sum Q, and the check of its error.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ..kernels import inversion
from ..kernels.inversion import LARGE_GROUP, NONZERO, Arcs, Transforms
from ..kernels.jit import Array
from ..runtime import threads
from ..runtime.accuracy import stated_error
from ..runtime.plans import Answer, Declined, Stage, Stages
from ..runtime.probability import Probability, from_log
from .fourier import (
    BASE_CUTOFF,
    DEVIATIONS,
    FFT_ERROR,
    FFT_OVERSAMPLING,
    LONGEST_PERIOD,
    WIDEST_SCORES,
    Candidates,
    Interval,
    tilted_sum,
)
from .tilting import LARGEST_EXPONENT, Tilt, bernstein_radius, sum_reach, tilt_towards

_ALIASING_TERMS = 8
"""Of e^-Λ: 2 for aliasing M, 4 for aliasing S and cutting it off, and 2 beside log L for the angles left out."""

_TILT_SECONDS, _TILT_GROUP_SECONDS, _TILT_GROUP_BYTES = 4e-4, 1e-7, 200
_STAGE_SECONDS = 1e-4
_FFT_POINT_SECONDS, _FFT_POINT_BYTES = 1.5e-8, 30
_SCAN_GROUP_SECONDS, _SCAN_BYTES = 1e-8, 24
_SCAN_STRIDE, _UNSKIPPED = 0.2, 100
"""A scan looks at one frequency in _SCAN_STRIDE sqrt(W), and at about _UNSKIPPED more around the peaks."""
_UNPRUNED_SECONDS = 1e-10
"""For each group and angle, the least that the transforms will take if no frequency can be ruled out."""
_ANGLE_SECONDS, _PRODUCT_SECONDS = 6e-8, 4e-10
_ARC_SECONDS, _ARC_GROUP_SECONDS, _ARC_BYTES = 2e-7, 1.2e-8, 200
_SHARED_FROM_SECONDS, _PARTS = 0.01, 8


class Grids(NamedTuple):
    """The angles of the trapezoid rule: u = 2 pi j/J for M, and t = 2 pi k/L for S."""

    cutoff: float
    """Λ."""
    points: int
    """J."""
    period: int
    """L, a multiple of J that is at least the number of `likely` sums."""
    likely: Interval
    """The tilted S lies outside these with a chance below 2 e^-Λ."""


def probability(scores: Array, ties: Array, m: int, wanted: Interval, span: Interval) -> Stages[Probability]:
    """The chance that the sum S of m <= N/2 of the scores is among those wanted. It can reach both ends of `span`."""
    if np.ptp(scores) > WIDEST_SCORES:
        return Declined()
    yield Stage(_TILT_SECONDS + _TILT_GROUP_SECONDS * len(scores), _TILT_GROUP_BYTES * len(scores), preliminary=True)
    size = int(ties.sum())
    mean = int(scores @ ties) * m / size
    if wanted.last < mean:  # A lower tail is an upper one of the opposite scores.
        scores, wanted, span, mean = -scores, wanted.negated(), span.negated(), -mean
    # Tilt to the near end of the interval. No finite tilt reaches the very end of the span.
    tilt = tilt_towards(scores, ties, m, min(wanted.first, span.last - 0.5) if wanted.first > mean else None)

    grids = choose_grids(tilt, choose_cutoff(tilt, wanted), span, size)
    summed = Interval(max(wanted.first, grids.likely.first), min(wanted.last, grids.likely.last))
    if summed.first > summed.last or tilt.slope < 0 or grids.period > LONGEST_PERIOD:
        return Declined()

    candidates = Candidates.every(grids.period)
    if coarse := _coarse_points(tilt, grids):
        yield Stage(_STAGE_SECONDS + _FFT_POINT_SECONDS * coarse, _FFT_POINT_BYTES * coarse, preliminary=True)
        candidates = screen_frequencies(tilt, grids, coarse)
    yield _scan_stage(tilt, grids, candidates)
    arcs = find_arcs(tilt, grids, candidates)

    seconds = _transform_seconds(tilt, arcs)
    yield Stage(2 * _STAGE_SECONDS + seconds, _ARC_BYTES * len(arcs.k))
    transforms = transform(tilt, grids, arcs, _PARTS if seconds > _SHARED_FROM_SECONDS else 1)

    q = tilted_sum(tilt.slope, tilt.offset, grids.period, arcs.k, transforms, summed)
    log_k = tilt.log_factor(summed.first)
    # Q is measured from the first sum that was kept, so what lies before it weighs more.
    lost = neglected(tilt, grids) * math.exp(min(tilt.slope * (summed.first - wanted.first), LARGEST_EXPONENT))
    if not q.value > 0 or (lost + q.error) / q.value + log_k.error > stated_error(size):
        return Declined()
    return Answer(from_log(log_k.value + math.log(q.value)))


def choose_cutoff(tilt: Tilt, wanted: Interval) -> float:
    """Λ, raised by the logarithm of the expected 1/Q. A poor guess makes the engine decline, never err."""
    counted = min(wanted.last - wanted.first + 1, 1 / tilt.slope if tilt.slope > 0 else math.inf)
    counts = 1 + DEVIATIONS * math.sqrt(tilt.count_variance)
    sums = 1 + DEVIATIONS * math.sqrt(tilt.sum_variance) / max(counted, 1)
    return BASE_CUTOFF + math.log(counts * sums)


def choose_grids(tilt: Tilt, cutoff: float, span: Interval, size: int) -> Grids:
    """The rule confuses counts J apart and sums L apart, so J and L exceed how far M and S stray."""
    groups = tilt.groups
    expected = groups.signs * groups.ties * groups.chances
    stray = bernstein_radius(tilt.count_variance, 1, cutoff) + abs(expected.sum() - tilt.chosen)
    points = min(math.ceil(stray) + 1, size + 1)
    middle = float(expected @ groups.scores) + tilt.offset
    bottom = max(math.floor(middle - sum_reach(tilt, -1, cutoff)), span.first)
    top = min(math.ceil(middle + sum_reach(tilt, 1, cutoff)), span.last)
    return Grids(cutoff, points, points * ((top - bottom) // points + 1), Interval(bottom, top))


def _coarse_points(tilt: Tilt, grids: Grids) -> int:
    """The length of the FFT for `screen_frequencies`, or 0 if that could rule out nothing or would not pay."""
    scores = tilt.groups.scores
    coarse = 1 << (FFT_OVERSAMPLING * int(np.ptp(scores))).bit_length()
    return coarse if tilt.count_variance > grids.cutoff and grids.period * len(scores) > 2 * coarse else 0


def screen_frequencies(tilt: Tilt, grids: Grids, coarse: int) -> Candidates:
    """Where W - |A(t)| can be below Λ, for A(t) = the sum of w_i e^(i s_i t), by one FFT at `coarse` angles."""
    scores, spreads = tilt.groups.scores, tilt.spreads
    moduli = abs(np.fft.rfft(np.bincount(scores - scores.min(), spreads), coarse))
    # Every t is within pi/coarse of such an angle, and |A| changes at a rate of at most the sum of w_i |s_i|.
    margin = float(spreads @ abs(scores)) * math.pi / coarse + FFT_ERROR * spreads.sum()
    return Candidates.around(spreads.sum() - moduli - margin < grids.cutoff, coarse, grids.period)


def _scan_stage(tilt: Tilt, grids: Grids, candidates: Candidates) -> Stage:
    """The cost of `find_arcs`."""
    groups, weight = len(tilt.spreads), tilt.count_variance
    room = candidates.total
    stride = 1 if weight < 2 * grids.cutoff else _SCAN_STRIDE * math.sqrt(weight)
    seconds = _STAGE_SECONDS + _SCAN_GROUP_SECONDS * groups * (room / stride + min(room, _UNSKIPPED))
    if weight <= grids.cutoff:
        seconds += room * grids.points * groups * _UNPRUNED_SECONDS
    return Stage(seconds, _SCAN_BYTES * room, preliminary=True)


def find_arcs(tilt: Tilt, grids: Grids, candidates: Candidates) -> Arcs:
    """The angles at which |φ(u, t)| <= exp(|A(t)| cos(u + arg A(t)) - W) is not shown to be below e^-Λ."""
    k, sums = threads.call(
        inversion.frequencies,
        tilt.groups.scores,
        tilt.spreads,
        grids.period,
        candidates.firsts,
        candidates.lasts,
        grids.cutoff,
    )
    # Those are the u within `half` of -arg A. Both ends are rounded outwards.
    half = np.arccos(np.clip((tilt.count_variance - grids.cutoff) / (abs(sums) + NONZERO), -1, 1))
    first = np.floor((-np.angle(sums) - half) * grids.points / (2 * np.pi)).astype(np.int64)
    return Arcs(k, first, np.minimum(np.ceil(half * grids.points / np.pi).astype(np.int64) + 2, grids.points))


def _transform_seconds(tilt: Tilt, arcs: Arcs) -> float:
    ties = tilt.groups.ties
    small = ties[ties < LARGE_GROUP]
    products = float((1 + 2 * np.log2(small)).sum())
    per_angle = _ANGLE_SECONDS * (1 + len(ties) - len(small)) + _PRODUCT_SECONDS * products
    return per_angle * int(arcs.length.sum()) + len(arcs.k) * (_ARC_SECONDS + _ARC_GROUP_SECONDS * len(ties))


def transform(tilt: Tilt, grids: Grids, arcs: Arcs, parts: int = 1) -> Transforms:
    """The tilted E[e^(i t (S - offset)); M = m] at each arc's t, in so many parallel parts."""
    task = partial(threads.call, inversion.transforms, tilt.groups, tilt.chosen, grids.points, grids.period)
    if parts == 1:
        return task(arcs)
    shares = zip(*(np.array_split(column, parts) for column in arcs), strict=True)
    done = list(threads.parallel([partial(task, Arcs(*share)) for share in shares]))
    return Transforms(np.concatenate([part.values for part in done]), np.concatenate([part.errors for part in done]))


def neglected(tilt: Tilt, grids: Grids) -> float:
    """A bound on all that the method leaves out of Q: the rows of the table in docs/methods.md, added up."""
    return math.exp(-grids.cutoff) * (_ALIASING_TERMS + math.log(grids.period)) + 2 * tilt.idle
