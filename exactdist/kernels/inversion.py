"""The tilted generating function of a sum of scores, on the unit circles. docs/methods.md has the derivation.

Block b holds ties[b] observations of one integer score. Under the tilt each is chosen independently, with
log-odds intercept + slope * score.
"""

import math

import numpy as np

from .jit import Array, inlined, kernel, leaf, stopped, vector_loop

LARGE_BLOCK = 32
"""From this size on a block's power is taken by logarithms, whose error does not grow with the exponent."""


@leaf
def _newton_terms(
    scores: Array, ties: Array, m: int, target: float, intercept: float, slope: float
) -> tuple[float, float, float, float]:
    """The convex function that the saddle point minimizes, Newton's step for it, and the gain that promises."""
    value, count, total = -intercept * m - slope * target, -float(m), -target
    weight = first = second = 0.0
    for b in range(scores.size):
        odds = intercept + slope * scores[b]
        small = math.exp(-abs(odds))
        chance, spread = (1 if odds > 0 else small) / (1 + small), ties[b] * small / (1 + small) ** 2
        value += ties[b] * (max(odds, 0.0) + math.log1p(small))
        count, total = count + ties[b] * chance, total + ties[b] * chance * scores[b]
        weight, first, second = weight + spread, first + spread * scores[b], second + spread * scores[b] * scores[b]
    centre = first / weight
    step = (count * centre - total) / max(second - first * centre, 1e-13 * second + 1e-300)
    shift = -count / weight - centre * step
    return value, shift, step, -(count * shift + total * step)


@leaf
def saddle(scores: Array, ties: Array, m: int, target: float, intercept: float) -> tuple[float, float]:
    """The tilt under which about m observations are chosen, with a total of about `target`. Any tilt is valid."""
    slope = 0.0
    value, shift, step, gain = _newton_terms(scores, ties, m, target, intercept, slope)
    length = 1.0
    for _ in range(200):
        if not gain > 1e-2 or length < 1e-9:
            break
        trial = _newton_terms(scores, ties, m, target, intercept + length * shift, slope + length * step)
        if trial[0] < value - 0.1 * length * gain and trial[3] >= 0:
            intercept, slope, length = intercept + length * shift, slope + length * step, 1.0
            value, shift, step, gain = trial
        else:
            length /= 2
    return intercept, slope


@inlined
def _turn(numerator: int, period: int) -> tuple[float, float]:
    """exp(2 pi i numerator/period) - 1, with the angle reduced in integers."""
    numerator %= period
    half = math.pi * (numerator - period if 2 * numerator > period else numerator) / period
    sine = math.sin(half)
    return -2 * sine * sine, 2 * sine * math.cos(half)


@kernel
def frequencies(
    scores: Array, spreads: Array, period: int, runs: Array, cutoff: float, stop: Array
) -> tuple[Array, Array]:
    """The frequencies k within `runs` at which W - |A| < cutoff, for A = sum(spreads exp(2 pi i scores k/period)).

    W is the sum of the spreads. |A| changes at a bounded rate, so a large deficit rules out the next few as well.
    Returns them with their A.
    """
    weight = rate = 0.0
    for b in range(scores.size):
        weight, rate = weight + spreads[b], rate + spreads[b] * abs(scores[b]) * 2 * math.pi / period
    room = 0
    for run in range(runs.shape[0]):
        room += runs[run, 1] - runs[run, 0] + 1
    kept, sums, found, k = np.empty(room, np.int64), np.empty(room, np.complex128), 0, 0
    for run in range(runs.shape[0]):
        k = max(k, runs[run, 0])
        while k <= runs[run, 1] and not stopped(stop):
            real, imaginary = weight, 0.0
            for b in range(scores.size):
                cosine, sine = _turn(scores[b] * k, period)
                real, imaginary = real + spreads[b] * cosine, imaginary + spreads[b] * sine
            deficit = weight - math.hypot(real, imaginary) - cutoff
            if deficit < 0:
                kept[found], sums[found], found = k, complex(real, imaginary), found + 1
            k += 1 + int(min(max(deficit, 0.0) / (rate + 1e-300), period))
    return kept[:found], sums[:found]


@vector_loop
def _multiply(work: Array, count: int, chance: float, sign: float, cosine: float, sine: float, power: int) -> None:
    """Rows 0 and 1 of `work` times (1 + chance (e^(iu) - 1))**power, where u is one angle plus that of rows 2, 3."""
    for j in range(count):
        real = 1 + chance * (cosine + work[2, j] + cosine * work[2, j] - sine * work[3, j])
        imaginary = sign * chance * (sine + work[3, j] + sine * work[2, j] + cosine * work[3, j])
        work[4, j], work[5, j] = real, imaginary
    while True:
        if power & 1:
            for j in range(count):
                real = work[0, j] * work[4, j] - work[1, j] * work[5, j]
                work[0, j], work[1, j] = real, work[0, j] * work[5, j] + work[1, j] * work[4, j]
        power >>= 1
        if not power:
            return
        for j in range(count):
            work[4, j], work[5, j] = work[4, j] ** 2 - work[5, j] ** 2, 2 * work[4, j] * work[5, j]


@kernel
def transforms(
    blocks: tuple[Array, Array, Array, Array], chosen: int, points: int, period: int, arcs: Array, stop: Array
) -> tuple[Array, Array]:
    """For each row (k, first, count) of `arcs`: E[exp(2 pi i S k/period); the number chosen is `chosen`].

    `blocks` is (scores, ties, chances, signs); a block of sign -1 counts negatively. The number chosen is picked
    out by the trapezoid rule on `points` angles, of which only first..first + count - 1 matter; `points` divides
    `period`. Costs the blocks times the angles. Also returns each value's rounding error, in units of 2**-53.
    """
    scores, ties, chances, signs = blocks
    values, errors = np.zeros(arcs.shape[0], np.complex128), np.zeros(arcs.shape[0])
    work = np.zeros((8, points + 8))
    squares = 0.0
    for b in range(ties.size):
        squares += ties[b] ** 2 if ties[b] < LARGE_BLOCK else 0
    for row in range(arcs.shape[0]):
        k, first, count = arcs[row, 0], arcs[row, 1], arcs[row, 2]
        padded = (count + 7) & -8
        for j in range(padded):
            cosine, work[1, j] = _turn(-chosen * (first + j), points)
            work[0, j], work[6, j] = 1 + cosine, 10 + 3 * math.sqrt(squares)
            work[2, j], work[3, j] = _turn(first + j, points)
        for b in range(scores.size):
            if ties[b] < LARGE_BLOCK:
                cosine, sine = _turn(scores[b] * k, period)
                _multiply(work, padded, chances[b], signs[b], cosine, sine, ties[b])
                continue
            for j in range(count):
                cosine, sine = _turn(scores[b] * k % period + (first + j) * (period // points), period)
                decay = ties[b] / 2 * math.log1p(max(2 * chances[b] * (1 - chances[b]) * cosine, -1 + 1e-16))
                angle = signs[b] * ties[b] * math.atan2(chances[b] * sine, 1 + chances[b] * cosine)
                product = complex(work[0, j], work[1, j]) * complex(math.cos(angle), math.sin(angle)) * math.exp(decay)
                work[0, j], work[1, j] = product.real, product.imag
                work[6, j] += 3 + 2 * (abs(angle) - decay)
        for j in range(count):
            values[row] += complex(work[0, j], work[1, j]) / points
            errors[row] += math.hypot(work[0, j], work[1, j]) * work[6, j] / points
        if stopped(stop):
            break
    return values, errors
