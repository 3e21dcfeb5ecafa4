"""The tilted generating function of a sum of scores, on the unit circles. docs/methods.md has the derivation.

Tie group b holds ties[b] observations of one integer score. Under the tilt each is chosen independently, with
log-odds λ + θ score: λ is the `intercept` and θ the `slope`. M is the number chosen, and S the sum of their scores.
"""

import math
from typing import NamedTuple

import numpy as np

from .jit import Array, inlined, kernel, leaf, stopped, vector_loop

LARGE_GROUP = 32
"""From this size on a group's power is taken by logarithms, whose error does not grow with the exponent."""
NONZERO = 1e-300
"""Added to a divisor that may have underflowed to 0."""

# Newton's method. Any tilt gives the right answer, so these settle only how well conditioned it is.
_NEWTON_STEPS, _ENOUGH_GAIN, _SHORTEST_STEP = 200, 1e-2, 1e-9
_ARMIJO = 0.1
"""A step must make this share of the gain that it promised."""
_LEAST_VARIANCE = 1e-13
"""A variance found as a difference is rounding noise below this share of the second moment."""

_PRODUCT_RE, _PRODUCT_IM, _TURN_RE, _TURN_IM, _FACTOR_RE, _FACTOR_IM, _ERROR, _ROWS = range(8)
"""The rows of `work`, which has a column for each angle u of an arc: the product so far, e^(i u) - 1, one group's
factor, and the product's rounding error. Real and imaginary parts lie apart, so that loops over them vectorize."""
_LANES = 8
"""Rows of angles are padded to a multiple of this, so that vector loops have no remainder."""
_ABOVE_MINUS_ONE = -1 + 1e-16
"""The least argument of log1p that keeps it finite, where a factor of φ is 0."""
# The rounding error of one value of φ, in units of 2**-53, is estimated as
#     _BASE_ERROR + _FACTOR_ERROR sqrt(sum of ties**2 over the small groups)
#     + the sum over the large groups of (_FACTOR_ERROR + _LOGARITHM_ERROR (|angle| + |log modulus|)).
_BASE_ERROR, _FACTOR_ERROR, _LOGARITHM_ERROR = 10, 3, 2


class Groups(NamedTuple):
    """Tie groups under a tilt. Each observation has the chance p <= 1/2 of adding `sign` to M, and sign score to S."""

    scores: Array
    ties: Array
    chances: Array
    signs: Array


class Arcs(NamedTuple):
    """At the angle t = 2 pi k/L, only the `length` angles u = 2 pi j/J from j = `first` on matter."""

    k: Array
    first: Array
    length: Array


class Transforms(NamedTuple):
    """For each arc, E[exp(i t S); M = chosen], and its rounding error in units of 2**-53."""

    values: Array
    errors: Array


class _Newton(NamedTuple):
    """The `value` of the convex function that the saddle point minimizes, Newton's step, and the gain it promises."""

    value: float
    intercept_step: float
    slope_step: float
    gain: float


@leaf
def _newton(scores: Array, ties: Array, m: int, target: float, intercept: float, slope: float) -> _Newton:
    """For the function sum(log(1 + e^(λ + θ s))) - λ m - θ target.

    Its gradient is (count, total) = (E M - m, E S - target), and its Hessian is [[weight, first], [first, second]].
    """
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
    slope_step = (count * centre - total) / max(second - first * centre, _LEAST_VARIANCE * second + NONZERO)
    intercept_step = -count / weight - centre * slope_step
    return _Newton(value, intercept_step, slope_step, -(count * intercept_step + total * slope_step))


@leaf
def saddle(scores: Array, ties: Array, m: int, target: float, intercept: float) -> tuple[float, float]:
    """The (λ, θ) under which M is about m and S about `target`: Newton's method from (intercept, 0), backtracking."""
    slope, length = 0.0, 1.0
    here = _newton(scores, ties, m, target, intercept, slope)
    for _ in range(_NEWTON_STEPS):
        if not here.gain > _ENOUGH_GAIN or length < _SHORTEST_STEP:
            break
        next_intercept, next_slope = intercept + length * here.intercept_step, slope + length * here.slope_step
        there = _newton(scores, ties, m, target, next_intercept, next_slope)
        if there.value < here.value - _ARMIJO * length * here.gain and there.gain >= 0:
            intercept, slope, here, length = next_intercept, next_slope, there, 1.0
        else:
            length /= 2
    return intercept, slope


@inlined
def turn(numerator: int, period: int) -> tuple[float, float]:
    """exp(2 pi i numerator/period) - 1, with the angle reduced in integers. Less 1, a small turn keeps its digits."""
    numerator %= period
    half = math.pi * (numerator - period if 2 * numerator > period else numerator) / period
    sine = math.sin(half)
    return -2 * sine * sine, 2 * sine * math.cos(half)


@kernel
def frequencies(
    scores: Array, spreads: Array, period: int, firsts: Array, lasts: Array, cutoff: float, stop: Array
) -> tuple[Array, Array]:
    """The k in the runs firsts..lasts at which W - |A| < cutoff, and their A = sum(spreads exp(2 pi i scores k/L)).

    W is the sum of the spreads. At any other k, |φ| <= exp(|A| - W) <= exp(-cutoff) for every u.
    """
    weight = rate = 0.0
    for b in range(scores.size):
        weight, rate = weight + spreads[b], rate + spreads[b] * abs(scores[b]) * 2 * math.pi / period
    room = 0
    for run in range(firsts.size):
        room += lasts[run] - firsts[run] + 1
    kept, sums, found, k = np.empty(room, np.int64), np.empty(room, np.complex128), 0, 0
    for run in range(firsts.size):
        k = max(k, firsts[run])  # Runs may overlap.
        while k <= lasts[run] and not stopped(stop):
            real, imaginary = weight, 0.0
            for b in range(scores.size):
                cosine, sine = turn(scores[b] * k, period)
                real, imaginary = real + spreads[b] * cosine, imaginary + spreads[b] * sine
            deficit = weight - math.hypot(real, imaginary) - cutoff
            if deficit < 0:
                kept[found], sums[found], found = k, complex(real, imaginary), found + 1
            # |A| changes by at most `rate` from one k to the next, so a large deficit rules out the next few too.
            k += 1 + int(min(max(deficit, 0.0) / (rate + NONZERO), period))
    return kept[:found], sums[:found]


@vector_loop
def _times_small_group(
    work: Array, count: int, chance: float, sign: float, cosine: float, sine: float, ties: int
) -> None:
    """Multiply the products by (1 + chance (e^(i sign (u + s t)) - 1))**ties, by repeated squaring.

    (cosine, sine) is e^(i s t) - 1.
    """
    for j in range(count):
        turn_re, turn_im = work[_TURN_RE, j], work[_TURN_IM, j]
        real = 1 + chance * (cosine + turn_re + cosine * turn_re - sine * turn_im)
        imaginary = sign * chance * (sine + turn_im + sine * turn_re + cosine * turn_im)
        work[_FACTOR_RE, j], work[_FACTOR_IM, j] = real, imaginary
    while True:
        if ties & 1:
            for j in range(count):
                real = work[_PRODUCT_RE, j] * work[_FACTOR_RE, j] - work[_PRODUCT_IM, j] * work[_FACTOR_IM, j]
                imaginary = work[_PRODUCT_RE, j] * work[_FACTOR_IM, j] + work[_PRODUCT_IM, j] * work[_FACTOR_RE, j]
                work[_PRODUCT_RE, j], work[_PRODUCT_IM, j] = real, imaginary
        ties >>= 1
        if not ties:
            return
        for j in range(count):
            real = work[_FACTOR_RE, j] ** 2 - work[_FACTOR_IM, j] ** 2
            imaginary = 2 * work[_FACTOR_RE, j] * work[_FACTOR_IM, j]
            work[_FACTOR_RE, j], work[_FACTOR_IM, j] = real, imaginary


@inlined
def _times_large_group(work: Array, j: int, chance: float, sign: float, cosine: float, sine: float, ties: int) -> None:
    """The same at one angle, by logarithms, where (cosine, sine) is e^(i (u + s t)) - 1."""
    decay = ties / 2 * math.log1p(max(2 * chance * (1 - chance) * cosine, _ABOVE_MINUS_ONE))
    angle = sign * ties * math.atan2(chance * sine, 1 + chance * cosine)
    product = complex(work[_PRODUCT_RE, j], work[_PRODUCT_IM, j])
    product = product * complex(math.cos(angle), math.sin(angle)) * math.exp(decay)
    work[_PRODUCT_RE, j], work[_PRODUCT_IM, j] = product.real, product.imag
    work[_ERROR, j] += _FACTOR_ERROR + _LOGARITHM_ERROR * (abs(angle) - decay)


@kernel
def transforms(groups: Groups, chosen: int, points: int, period: int, arcs: Arcs, stop: Array) -> Transforms:
    """Pick M = `chosen` out of φ(u, t), by the trapezoid rule on J = `points` angles u. J divides L = `period`.

    Costs the groups times the angles.
    """
    values, errors = np.zeros(arcs.k.size, np.complex128), np.zeros(arcs.k.size)
    work = np.zeros((_ROWS, points + _LANES))
    squares = 0.0
    for ties in groups.ties:
        squares += ties**2 if ties < LARGE_GROUP else 0

    for arc in range(arcs.k.size):
        k, first, count = arcs.k[arc], arcs.first[arc], arcs.length[arc]
        padded = (count + _LANES - 1) & -_LANES
        for j in range(padded):  # The product starts as e^(-i u chosen).
            cosine, sine = turn(-chosen * (first + j), points)
            work[_PRODUCT_RE, j], work[_PRODUCT_IM, j] = 1 + cosine, sine
            work[_TURN_RE, j], work[_TURN_IM, j] = turn(first + j, points)
            work[_ERROR, j] = _BASE_ERROR + _FACTOR_ERROR * math.sqrt(squares)
        for b in range(groups.ties.size):
            score, ties, chance, sign = groups.scores[b], groups.ties[b], groups.chances[b], groups.signs[b]
            if ties < LARGE_GROUP:
                cosine, sine = turn(score * k, period)
                _times_small_group(work, padded, chance, sign, cosine, sine, ties)
                continue
            for j in range(count):
                cosine, sine = turn(score * k % period + (first + j) * (period // points), period)
                _times_large_group(work, j, chance, sign, cosine, sine, ties)
        for j in range(count):
            values[arc] += complex(work[_PRODUCT_RE, j], work[_PRODUCT_IM, j]) / points
            errors[arc] += math.hypot(work[_PRODUCT_RE, j], work[_PRODUCT_IM, j]) * work[_ERROR, j] / points
        if stopped(stop):
            break
    return Transforms(values, errors)
