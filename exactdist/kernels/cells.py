"""Quadratic forms of score sums: their value, and their two-sample law when few score vectors differ.

A `form` is (whole, part, mixing, weights). With u[g, q] = (sums[g, q] - whole[g, q]) - part[g, q], the sum
less its centre with no cancellation, the value is the sum of weights[g] (mixing @ u[g])[p]**2 over g and p.
"""

import math

import numpy as np

from .jit import Array, inlined, kernel, leaf, stopped
from .wide import ZERO_EXPONENT, add, binomial, compensated, factorials, normalized, power_of_two

Form = tuple[Array, Array, Array, Array]


@inlined
def _component(form: Form, sums: Array, g: int, p: int) -> float:
    whole, part, mixing, _ = form
    component = 0.0
    for q in range(mixing.shape[1]):
        component += mixing[p, q] * ((sums[g, q] - whole[g, q]) - part[g, q])
    return component


@leaf
def form_value(form: Form, sums: Array) -> float:
    """The form at sums[g, q]. The total is compensated, so that its error does not grow with the samples."""
    total = lost = 0.0
    for g in range(sums.shape[0]):
        square = 0.0
        for p in range(form[2].shape[0]):
            square += _component(form, sums, g, p) ** 2
        total, lost = compensated(total, lost, form[3][g] * square)
    return total


@kernel
def form_values(form: Form, sums: Array) -> Array:
    """`form_value` for each row."""
    values = np.empty(sums.shape[0])
    for row in range(values.size):
        values[row] = form_value(form, sums[row])
    return values


@leaf
def _value_at(form: Form, sums: Array, move: Array, x: int, work: Array) -> float:
    for q in range(move.size):
        work[0, q], work[1, q] = sums[0, q] + x * move[q], sums[1, q] - x * move[q]
    return form_value(form, work)


@leaf
def _likely(mantissas: Array, exponents: Array, size: int, rest: int, drawn: int, floor: int) -> tuple[int, int]:
    """The run of x around the mode on which C(size, x) C(rest, drawn - x) has an exponent of `floor` or more."""
    mode = min((drawn + 1) * (size + 1) // (size + rest + 2), drawn, size)
    floor -= exponents[size] + exponents[rest]
    first = last = mode
    for direction, inside, outside in ((-1, mode, max(0, drawn - rest) - 1), (1, mode, min(size, drawn) + 1)):
        while abs(outside - inside) > 1:
            x = (inside + outside) // 2
            if -exponents[x] - exponents[size - x] - exponents[drawn - x] - exponents[rest - drawn + x] >= floor:
                inside = x
            else:
                outside = x
        first, last = (inside, last) if direction < 0 else (first, inside)
    return first, last


@inlined
def _run_mass(cumulative: Array, shifts: Array, mode: int, first: int, last: int) -> tuple[float, int]:
    """The weight of x = first..last, from the sums below x (row 0) and from x up (row 1), by the nearer end."""
    if last < first:
        return 0.0, ZERO_EXPONENT
    row, big, small = (0, last + 1, first) if first <= mode else (1, first, last + 1)
    return cumulative[row, big] - cumulative[row, small] * power_of_two(shifts[row, small] - shifts[row, big]), shifts[
        row, big
    ]


@kernel
def enumerate_cells(
    form: Form,
    sizes: Array,
    scores: Array,
    m: int,
    low: float,
    high: float,
    floor: int,
    nearest: bool,
    share: tuple[int, int],
    stop: Array,
) -> tuple[float, int, int, float, float]:
    """P(low < form < high) when x takes m observations from cells of these sizes and scores[cell, q].

    The counts are multivariate hypergeometric. All but the last two cells are enumerated. Along the one
    degree of freedom left the form is a parabola, so its roots and a table of cumulative weights replace the
    innermost loop. A count is skipped if its chance is below 2**(floor + 8). Costs the number of tables in
    the remaining ellipsoid, with two dimensions fewer than there are cells, of which there are at least three.

    Only part share[0] of share[1] interleaved parts is done. Returns its chance as (mantissa, exponent), the
    number of loops cut short, and if `nearest` the attainable values on either side of `low`.
    """
    outer, scored = sizes.size - 2, scores.shape[1]
    after = np.zeros(outer + 1, np.int64)  # How many observations the enumerated cells from here on hold.
    for c in range(outer - 1, -1, -1):
        after[c] = after[c + 1] + sizes[c]
    pair = sizes[outer] + sizes[outer + 1]
    mantissas, exponents = factorials(after[0] + pair)
    all_ways, all_exponent = binomial(mantissas, exponents, after[0] + pair, m)
    floor += all_exponent
    move, totals = np.empty(scored, np.int64), np.zeros(scored, np.int64)
    for q in range(scored):
        move[q] = scores[outer, q] - scores[outer + 1, q]
        for c in range(sizes.size):
            totals[q] += sizes[c] * scores[c, q]
    mixing, weights = form[2], form[3]
    slope, curvature = np.zeros(mixing.shape[0]), 0.0
    for p in range(slope.size):
        for q in range(scored):
            slope[p] += mixing[p, q] * move[q]
        curvature += (weights[0] + weights[1]) * slope[p] ** 2
    sums, work = np.zeros((2, scored), np.int64), np.zeros((2, scored), np.int64)
    cumulative, shifts = np.zeros((2, sizes[outer] + 2)), np.zeros((2, sizes[outer] + 2), np.int64)
    count, top, left = np.zeros(outer, np.int64), np.zeros(outer, np.int64), np.zeros(outer, np.int64)
    ways, ways_exponent = np.ones(outer), np.zeros(outer, np.int64)
    chance, chance_exponent, cuts, below, above = 0.0, ZERO_EXPONENT, 1, -np.inf, np.inf
    first_r, last_r = _likely(mantissas, exponents, pair, after[0], m, floor)
    for r in range(first_r + share[0], last_r + 1, share[1]):
        rest_exponent = binomial(mantissas, exponents, after[0], m - r)[1]
        first, last = _likely(mantissas, exponents, sizes[outer], sizes[outer + 1], r, floor - rest_exponent)
        mode = (r + 1) * (sizes[outer] + 1) // (pair + 2)
        for row, start, direction in ((0, first, 1), (1, last, -1)):
            total, exponent = 0.0, ZERO_EXPONENT
            cumulative[row, start + row], shifts[row, start + row] = total, exponent
            for x in range(start, start + direction * (last - first + 1), direction):
                one, one_exponent = binomial(mantissas, exponents, sizes[outer], x)
                two, two_exponent = binomial(mantissas, exponents, sizes[outer + 1], r - x)
                total, exponent = add(total, exponent, one * two, one_exponent + two_exponent)
                cumulative[row, x + 1 - row], shifts[row, x + 1 - row] = total, exponent
        pair_floor = floor - binomial(mantissas, exponents, pair, r)[1]
        subtotal, subtotal_exponent = 0.0, ZERO_EXPONENT
        c, entering, left[0] = 0, True, m - r
        while c >= 0:
            if entering:
                count[c], top[c] = left[c], left[c]
                if c < outer - 1:
                    count[c], top[c] = _likely(
                        mantissas, exponents, sizes[c], after[c + 1], left[c], pair_floor - ways_exponent[c]
                    )
                    cuts += 1
                    if stopped(stop):
                        return 0.0, 0, 0, below, above
            else:
                count[c] += 1
            if count[c] > top[c]:
                c, entering = c - 1, False
                continue
            weight, exponent = binomial(mantissas, exponents, sizes[c], count[c])
            weight, exponent = normalized(weight * ways[c], exponent + ways_exponent[c])
            entering = c < outer - 1
            if entering:
                ways[c + 1], ways_exponent[c + 1], left[c + 1] = weight, exponent, left[c] - count[c]
                c += 1
                continue
            for q in range(scored):
                sums[0, q] = r * scores[outer + 1, q] + mode * move[q]
                for cell in range(outer):
                    sums[0, q] += count[cell] * scores[cell, q]
                sums[1, q] = totals[q] - sums[0, q]
            gradient = at_mode = 0.0
            for p in range(slope.size):
                one, two = _component(form, sums, 0, p), _component(form, sums, 1, p)
                gradient += slope[p] * (weights[0] * one - weights[1] * two)
                at_mode += weights[0] * one**2 + weights[1] * two**2
            vertex = -gradient / curvature if curvature else 0.0
            lowest = at_mode + gradient * vertex
            # The runs of x on which the form is below each cut: a..b for `high`, inside it a1..b1 for `low`.
            a, b, a1, b1 = first, last, first, first - 1
            for cut in (low, high):
                if math.isinf(cut):
                    continue
                radius = math.sqrt(max(cut - lowest, 0.0) / curvature) if curvature else 1e9
                start = int(np.ceil(min(max(mode + vertex - radius - 0.01, first), last + 1)))
                end = int(np.floor(max(min(mode + vertex + radius + 0.01, last), first - 1)))
                while start <= end and (not curvature or start < mode + vertex - radius + 0.01):
                    if _value_at(form, sums, move, start - mode, work) < cut:
                        break
                    start += 1
                if start <= end and end > mode + vertex + radius - 0.01:
                    end -= _value_at(form, sums, move, end - mode, work) >= cut
                if cut == high:
                    a, b = start, end
                else:
                    a1, b1 = start, end
            if nearest:
                for x in (a1 - 1, a1, b1, b1 + 1):
                    if first <= x <= last:
                        value = _value_at(form, sums, move, x - mode, work)
                        below, above = (max(below, value), above) if value < low else (below, min(above, value))
            for start, end in ((a, b), (0, -1)) if b1 < a1 else ((a, a1 - 1), (b1 + 1, b)):
                mass, mass_exponent = _run_mass(cumulative, shifts, mode, start, end)
                subtotal, subtotal_exponent = add(subtotal, subtotal_exponent, mass * weight, mass_exponent + exponent)
        chance, chance_exponent = add(chance, chance_exponent, subtotal, subtotal_exponent)
        cuts += 1
    return chance / all_ways, chance_exponent - all_exponent, cuts, below, above
