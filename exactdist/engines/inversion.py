"""The inversion engine: a tail of a sum of integer scores from its tilted generating function.

docs/methods.md derives the method and the error bound that is enforced here.
"""

import math
from functools import partial

import numpy as np

from ..kernels import inversion
from ..kernels.jit import Array
from ..runtime import threads
from ..runtime.plans import Stages
from ..runtime.probability import from_log

_EPSILON = 2.0**-53
_WIDEST_SCORES = 1 << 25
_IDLE = 1e-28
"""A block that the tilt all but fixes is left out, and the chance that it varies is counted as error."""


def _stirling_error(n: int) -> float:
    """log n! less Stirling's formula."""
    if n < 20:
        return math.log(math.factorial(n) * math.exp(n) / (n**n * math.sqrt(2 * math.pi * n)))
    return (1 / 12 - (1 / 360 - (1 / 1260 - (1 / 1680 - 1 / (1188 * n * n)) / n**2) / n**2) / n**2) / n


def _radius(variance: float, largest: float, cutoff: float) -> float:
    """By Bernstein's inequality, a sum exceeds its mean by this with a chance below exp(-cutoff)."""
    third = largest * cutoff / 3
    return third + math.sqrt(third * third + 2 * variance * cutoff)


def _reach(steps: Array, ties: Array, chances: Array, variance: float, cutoff: float) -> float:
    """How far above its mean the sum of the chosen steps strays, but for a chance of exp(-cutoff)."""
    reach = _radius(variance, float(abs(steps).max()), cutoff)
    if reach**2 > 4 * variance * cutoff > 0:  # Rare large steps make Bernstein's bound loose; Chernoff's is not.
        rates = math.sqrt(2 * cutoff / variance) / 2.0 ** np.arange(8)
        for rate in rates[rates * steps.max() < 600]:
            cumulant = ties @ (np.log1p(chances * np.expm1(rate * steps)) - chances * rate * steps)
            reach = min(reach, (float(cumulant) + cutoff) / rate)
    return reach


def _turns(multiple: int, k: Array, period: int) -> Array:
    """The angles 2 pi multiple k/period, reduced in integers to (-pi, pi]."""
    residues = (multiple % period) * (k if period < 3e9 else k.astype(object)) % period
    return 2 * np.pi * np.where(2 * residues > period, residues - period, residues).astype(float) / period


def _one_minus_exp(decay: float, angles: Array) -> Array:
    """1 - exp(-decay - i angles), without cancellation."""
    return -math.expm1(-decay) + math.exp(-decay) * (2 * np.sin(angles / 2) ** 2 + 1j * np.sin(angles))


def _candidates(scores: Array, spreads: Array, period: int, grid: int, cutoff: float) -> Array:
    """Runs (first, last) that hold every frequency that can matter, from one FFT on a coarser grid."""
    moduli = abs(np.fft.rfft(np.bincount(scores - scores.min(), spreads), grid))
    margin = float(spreads @ abs(scores)) * math.pi / grid + 1e-9 * spreads.sum()
    near = spreads.sum() - moduli - margin < cutoff
    ends = np.flatnonzero(np.diff(near, prepend=False, append=False)).reshape(-1, 2)
    return (np.floor((ends - 0.5) * (period / grid)).astype(np.int64) + np.array([-1, 2])).clip(0, period // 2)


def _log_untilt(tilts: Array, ties: Array, flipped: Array, m: int) -> tuple[float, float]:
    """The log of the null over the tilted chance of choosing just the flipped blocks, and the size of its terms.

    The null chance is that under independent choices at the rate m/N, over their chance of choosing m.
    """
    size = int(ties.sum())
    share, up, down = m / size, tilts.clip(None, 700), tilts.clip(-1, None)
    chosen = np.where(
        tilts > 1, np.log(share + (1 - share) * np.exp(-down)), np.log1p((1 - share) * np.expm1(-down.clip(None, 1)))
    )
    terms = ties * np.where(flipped, chosen, np.log1p(share * np.expm1(up)))
    stirling = _stirling_error(size) - _stirling_error(m) - _stirling_error(size - m)
    return math.fsum(terms) - stirling + math.log(2 * math.pi * share * (size - m)) / 2, float(abs(terms).sum())


def probability(scores: Array, ties: Array, m: int, low: int, high: int, span: tuple[int, int]) -> Stages:
    """P(low <= S <= high) for the sum S of m <= N/2 of the scores, whose attainable extremes are `span`."""
    size, blocks = int(ties.sum()), len(scores)
    if np.ptp(scores) > _WIDEST_SCORES:
        return []
    yield 4e-4 + 1e-7 * blocks, 200 * blocks, True
    mean = int(scores @ ties) * m / size
    if high < mean:
        scores, low, high, span, mean = -scores, -high, -low, (-span[1], -span[0]), -mean

    # Tilt to the near end of the interval, and centre the scores where the tilted variance lies.
    share, centre = m / size, round(mean / m)
    even = math.log(share / (1 - share))
    intercept, slope = even, 0.0
    if low > mean:
        target = min(low, span[1] - 0.5) - centre * m
        intercept, slope = inversion.saddle((scores - centre).astype(float), ties, m, float(target), even)
    lesser = np.exp(-abs(intercept + slope * (scores - centre)))
    weights = ties * lesser / (1 + lesser) ** 2 + 1e-300
    moved = round(float(weights @ scores / weights.sum()))
    lift, scores = intercept - even + slope * (moved - centre), scores - moved
    tilts = lift + slope * scores
    flipped = tilts + even > 0  # These blocks count the observations left out, so that no chance is near 1.
    lesser, signs = np.exp(-abs(tilts + even)), np.where(flipped, -1.0, 1.0)
    chances = lesser / (1 + lesser)
    spreads = ties * chances * (1 - chances)
    offset = moved * m + int(ties[flipped] @ scores[flipped])
    chosen = m - int(ties[flipped].sum())
    log_factor, scaling = _log_untilt(tilts, ties, flipped, m)
    active = ties * chances > _IDLE * min(chances.max(), 1e-3)
    idle = float((ties * chances)[~active].sum())
    scores, ties, chances, signs, spreads = (column[active] for column in (scores, ties, chances, signs, spreads))
    blocks = len(scores)

    # Choose the two grids so that what aliases onto the interval is negligible.
    weight, variance = float(spreads.sum()), float(spreads @ scores.astype(float) ** 2)
    counted = min(high - low + 1, 1 / slope if slope > 0 else math.inf)
    cutoff = 38 + math.log((1 + 3 * math.sqrt(weight)) * (1 + 3 * math.sqrt(variance) / max(counted, 1)))
    expected = signs * ties * chances
    points = min(math.ceil(_radius(weight, 1, cutoff) + abs(expected.sum() - chosen)) + 1, size + 1)
    middle = float(expected @ scores) + offset
    bottom = max(math.floor(middle - _reach(-signs * scores, ties, chances, variance, cutoff)), span[0])
    top = min(math.ceil(middle + _reach(signs * scores, ties, chances, variance, cutoff)), span[1])
    first, last = max(low, bottom), min(high, top)
    period = points * ((top - bottom) // points + 1)
    if first > last or slope < 0 or period > 2**37:
        return []

    # Find the frequencies that the bound on the characteristic function cannot rule out.
    runs, grid = np.array([[0, period // 2]]), 1 << (4 * int(np.ptp(scores))).bit_length()
    if weight > cutoff and period * blocks > 2 * grid:
        yield 1e-4 + 1.5e-8 * grid, 30 * grid, True
        runs = _candidates(scores, spreads, period, grid, cutoff)
    room = int(np.diff(runs).sum()) + len(runs)
    stride = 1 if weight < 2 * cutoff else 0.2 * math.sqrt(weight)
    everything = 0 if weight > cutoff else room * points * blocks * 1e-10
    yield 1e-4 + 1e-8 * blocks * (room / stride + min(room, 100)) + everything, 24 * room, True
    k, sums = threads.call(inversion.frequencies, scores, spreads, period, runs, cutoff)
    half = np.arccos(np.clip((weight - cutoff) / (abs(sums) + 1e-300), -1, 1))
    starts = np.floor((-np.angle(sums) - half) * points / (2 * np.pi)).astype(np.int64)
    arcs = np.column_stack([k, starts, np.minimum(np.ceil(half * points / np.pi).astype(np.int64) + 2, points)])

    large = int((ties >= inversion.LARGE_BLOCK).sum())
    per_angle = 6e-8 * (1 + large) + 4e-10 * float((1 + 2 * np.log2(ties[ties < inversion.LARGE_BLOCK])).sum())
    seconds = per_angle * int(arcs[:, 2].sum()) + len(k) * (2e-7 + 1.2e-8 * blocks)
    yield 2e-4 + seconds, 200 * len(k)
    task = partial(threads.call, inversion.transforms, (scores, ties, chances, signs), chosen, points, period)
    jobs = [partial(task, part) for part in np.array_split(arcs, 8 if seconds > 0.01 else 1)]
    values, errors = map(np.concatenate, zip(*(threads.parallel(jobs) if len(jobs) > 1 else [jobs[0]()]), strict=True))

    # Sum over the interval, undoing the tilt: a geometric series at each frequency.
    length = last - first + 1
    with np.errstate(invalid="ignore", divide="ignore"):
        series = _one_minus_exp(slope * length, _turns(length, k, period)) / _one_minus_exp(slope, _turns(1, k, period))
    series[~np.isfinite(series)] = length
    series *= np.exp(-1j * _turns(first - offset, k, period)) * np.where((k == 0) | (2 * k == period), 1, 2) / period
    tilted = math.fsum((values * series).real)
    shifts = lift * chosen, slope * (first - offset)

    neglected = (math.exp(-cutoff) * (8 + math.log(period)) + 2 * idle) * math.exp(min(slope * (first - low), 700))
    rounding = _EPSILON * float(errors @ abs(series))
    scaling = _EPSILON * (scaling + abs(shifts[0]) + abs(shifts[1]))
    if not tilted > 0 or (neglected + rounding) / tilted + scaling > (1e-12 if size <= 1000 else 1e-10):
        return []
    return from_log(log_factor - sum(shifts) + math.log(tilted))
