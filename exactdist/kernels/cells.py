"""The law of a quadratic form (see `forms`) of two samples whose observations fall into cells of equal scores.

The first sample's counts in the cells are multivariate hypergeometric: a table of them has the weight
prod C(sizes[c], count[c]), out of C(N, m). The last two cells are the *pair*, and the others are *outer*. For each
number r that the pair holds, the outer counts are enumerated. One degree of freedom is then left: the count x in the
first cell of the pair. Along it the form is a parabola, so its roots and a table of cumulative weights replace the
innermost loop. The cost is the number of tables in an ellipsoid with two dimensions fewer than there are cells.
"""

import math
from typing import NamedTuple

import numpy as np

from .forms import Form, component, form_value
from .jit import Array, inlined, kernel, leaf, stopped
from .wide import ZERO_EXPONENT, WideArray, add, binomial, factorials, normalized, power_of_two

EXPONENT_ERROR = 8
"""Weights are compared with the floor by their exponents alone, which understate them by less than 2**this."""
_BLUR = 2.0**-44
"""The parabola agrees with the form to within this share of the values that it was fitted to and is compared with."""


class Cells(NamedTuple):
    """At least three cells: their sizes, their scores[cell, q], and the size m of the first sample."""

    sizes: Array
    scores: Array
    m: int


class Search(NamedTuple):
    """The tables with low < form < high are counted, and those with listed_from < form < low are listed.

    Counts whose chance is below 2**floor are skipped. With `nearest`, the values on either side of `low` are found.
    Of the values of r, only every `parts`-th is done, from the `part`-th on.
    """

    listed_from: float
    low: float
    high: float
    floor: int
    nearest: bool
    part: int
    parts: int


class Listing(NamedTuple):
    """Room for tables: the first sample's sums[table, q], and their chances."""

    sums: Array
    chances: WideArray


class Found(NamedTuple):
    """The chance counted, the number of loops cut short, the values beside `low`, and how many tables were to list."""

    mantissa: float
    exponent: int
    cuts: int
    below: float
    above: float
    listed: int


class _Pair(NamedTuple):
    """Given r: the likely x = first..last, and the likeliest."""

    first: int
    last: int
    mode: int


class _Line(NamedTuple):
    """The tables that differ only in x: sums[g, q] at x = `mode`, and the `move` in the first sample's per step."""

    form: Form
    sums: Array
    move: Array
    mode: int
    scratch: Array


class _Parabola(NamedTuple):
    """The form along a line: lowest + curvature (x - mode - vertex)**2, which is `at_mode` at the mode."""

    vertex: float
    lowest: float
    curvature: float
    at_mode: float


class _Stack(NamedTuple):
    """For each outer cell: the count `taken` from it and the `top` one to try; and what the cells before it settle.

    That is how many of the sample are `left`, the weight `ways` of those taken, and their `sums`.
    """

    taken: Array
    top: Array
    left: Array
    ways: WideArray
    sums: Array


@leaf
def _likely(table: WideArray, size: int, rest: int, drawn: int, floor: int) -> tuple[int, int]:
    """The run of x around the mode on which C(size, x) C(rest, drawn - x) has an exponent of `floor` or more."""
    exponents = table.exponents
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
def _ways(table: WideArray, n: int, k: int) -> tuple[float, int]:
    return binomial(table.mantissas, table.exponents, n, k)


@inlined
def _pair_ways(table: WideArray, sizes: Array, r: int, x: int) -> tuple[float, int]:
    one, one_exponent = _ways(table, sizes[-2], x)
    two, two_exponent = _ways(table, sizes[-1], r - x)
    return one * two, one_exponent + two_exponent


@inlined
def _pair(table: WideArray, sizes: Array, r: int, floor: int, cumulative: WideArray) -> _Pair:
    """Fill `cumulative` with the weight below x (row 0) and from x up (row 1), so that no tail is a difference."""
    first, last = _likely(table, sizes[-2], sizes[-1], r, floor)
    for row, start, direction in ((0, first, 1), (1, last, -1)):
        total, exponent = 0.0, ZERO_EXPONENT
        cumulative.mantissas[row, start + row], cumulative.exponents[row, start + row] = total, exponent
        for x in range(start, start + direction * (last - first + 1), direction):
            weight, weight_exponent = _pair_ways(table, sizes, r, x)
            total, exponent = add(total, exponent, weight, weight_exponent)
            cumulative.mantissas[row, x + 1 - row], cumulative.exponents[row, x + 1 - row] = total, exponent
    return _Pair(first, last, (r + 1) * (sizes[-2] + 1) // (sizes[-2] + sizes[-1] + 2))


@inlined
def _run_weight(pair: _Pair, cumulative: WideArray, first: int, last: int) -> tuple[float, int]:
    """The weight of x = first..last, measured from the nearer end."""
    if last < first:
        return 0.0, ZERO_EXPONENT
    mantissas, exponents = cumulative
    row, big, small = (0, last + 1, first) if first <= pair.mode else (1, first, last + 1)
    smaller = mantissas[row, small] * power_of_two(exponents[row, small] - exponents[row, big])
    return mantissas[row, big] - smaller, exponents[row, big]


@leaf
def _value_at(line: _Line, x: int) -> float:
    for q in range(line.move.size):
        moved = (x - line.mode) * line.move[q]
        line.scratch[0, q], line.scratch[1, q] = line.sums[0, q] + moved, line.sums[1, q] - moved
    return form_value(line.form, line.scratch)


@inlined
def _fitted(line: _Line, slopes: Array, curvature: float) -> _Parabola:
    """Each step of x adds slopes[p] to the first sample's component p, and takes as much from the second's."""
    weights = line.form.weights
    half_gradient = at_mode = 0.0
    for p in range(slopes.size):
        one, two = component(line.form, line.sums, 0, p), component(line.form, line.sums, 1, p)
        half_gradient += slopes[p] * (weights[0] * one - weights[1] * two)
        at_mode += weights[0] * one**2 + weights[1] * two**2
    vertex = -half_gradient / curvature if curvature else 0.0
    return _Parabola(vertex, at_mode + half_gradient * vertex, curvature, at_mode)


@inlined
def _height(line: _Line, parabola: _Parabola, x: int) -> float:
    return parabola.lowest + parabola.curvature * ((x - line.mode) - parabola.vertex) ** 2


@inlined
def _run_below(line: _Line, parabola: _Parabola, cut: float, first: int, last: int) -> tuple[int, int]:
    """The part of x = first..last on which the form is below the cut. It is a run, as the form is convex.

    The parabola settles every x but those whose value is within its blur of the cut, where the form is evaluated.
    """
    if math.isinf(cut) or last < first:
        return first, last if cut > 0 or last < first else first - 1
    blur = _BLUR * (abs(cut) + parabola.at_mode)
    if parabola.curvature:
        radius = math.sqrt(max(cut + blur - parabola.lowest, 0.0) / parabola.curvature)
        start, end = first - line.mode, last - line.mode
        first = line.mode + int(np.ceil(min(max(parabola.vertex - radius, start), end + 1)))
        last = line.mode + int(np.floor(max(min(parabola.vertex + radius, end), start - 1)))
    while first <= last and _height(line, parabola, first) >= cut - blur and _value_at(line, first) >= cut:
        first += 1
    while first < last and _height(line, parabola, last) >= cut - blur and _value_at(line, last) >= cut:
        last -= 1
    return first, last


@inlined
def _outside(first: int, last: int, inner_first: int, inner_last: int) -> tuple[tuple[int, int], tuple[int, int]]:
    """The two runs that are left of one run when another inside it is taken out."""
    if inner_last < inner_first:
        return (first, last), (0, -1)
    return (first, inner_first - 1), (inner_last + 1, last)


@inlined
def _next_counts(table: WideArray, cells: Cells, after: Array, floor: int, stack: _Stack, c: int) -> int:
    """From a count just set in outer cell c, go on to the next whole set of outer counts.

    Returns the last cell that needs a count, as all those after it are empty; or -1 if there are no more.
    """
    while c >= 0:
        if stack.taken[c] > stack.top[c]:
            c -= 1
            stack.taken[max(c, 0)] += 1
            continue
        weight, exponent = _ways(table, cells.sizes[c], stack.taken[c])
        weight, exponent = normalized(weight * stack.ways.mantissas[c], exponent + stack.ways.exponents[c])
        stack.ways.mantissas[c + 1], stack.ways.exponents[c + 1] = weight, exponent
        left = stack.left[c + 1] = stack.left[c] - stack.taken[c]
        for q in range(cells.scores.shape[1]):
            stack.sums[c + 1, q] = stack.sums[c, q] + stack.taken[c] * cells.scores[c, q]
        if left == 0:
            return c
        c += 1
        if after[c + 1]:
            stack.taken[c], stack.top[c] = _likely(table, cells.sizes[c], after[c + 1], left, floor - exponent)
        else:
            stack.taken[c] = stack.top[c] = left
    return c


@kernel
def enumerate_cells(form: Form, cells: Cells, search: Search, listing: Listing, stop: Array) -> Found:
    """Count, and list as far as there is room, the tables that `search` asks for."""
    sizes, scores, m = cells
    outer, scored = sizes.size - 2, scores.shape[1]
    after = np.zeros(outer + 1, np.int64)  # How many observations the outer cells from here on hold.
    totals = np.zeros(scored, np.int64)
    for c in range(sizes.size - 1, -1, -1):
        if c < outer:
            after[c] = after[c + 1] + sizes[c]
        for q in range(scored):
            totals[q] += sizes[c] * scores[c, q]
    in_pair = sizes[-2] + sizes[-1]
    mantissas, exponents = factorials(after[0] + in_pair)
    table = WideArray(mantissas, exponents)
    all_ways, all_exponent = _ways(table, after[0] + in_pair, m)
    floor = search.floor + all_exponent

    move, slopes, curvature = np.empty(scored, np.int64), np.zeros(form.mixing.shape[0]), 0.0
    for p in range(slopes.size):
        for q in range(scored):
            move[q] = scores[-2, q] - scores[-1, q]
            slopes[p] += form.mixing[p, q] * move[q]
        curvature += (form.weights[0] + form.weights[1]) * slopes[p] ** 2

    sums, scratch = np.zeros((2, scored), np.int64), np.zeros((2, scored), np.int64)
    cumulative = WideArray(np.zeros((2, sizes[-2] + 2)), np.zeros((2, sizes[-2] + 2), np.int64))
    depth = outer + 1
    ways = WideArray(np.ones(depth), np.zeros(depth, np.int64))
    count, top, left = np.zeros(depth, np.int64), np.zeros(depth, np.int64), np.zeros(depth, np.int64)
    stack = _Stack(count, top, left, ways, np.zeros((depth, scored), np.int64))
    chance, chance_exponent, cuts, below, above, listed = 0.0, ZERO_EXPONENT, 1, -np.inf, np.inf, 0

    first_r, last_r = _likely(table, in_pair, after[0], m, floor)
    for r in range(first_r + search.part, last_r + 1, search.parts):
        pair = _pair(table, sizes, r, floor - _ways(table, after[0], m - r)[1], cumulative)
        line = _Line(form, sums, move, pair.mode, scratch)
        outer_floor = floor - _ways(table, in_pair, r)[1]
        left[0] = m - r
        count[0], top[0] = _likely(table, sizes[0], after[1], m - r, outer_floor)
        subtotal, subtotal_exponent = 0.0, ZERO_EXPONENT
        c = _next_counts(table, cells, after, outer_floor, stack, 0)
        while c >= 0 and not stopped(stop):
            weight, exponent = ways.mantissas[c + 1], ways.exponents[c + 1]
            for q in range(scored):
                sums[0, q] = stack.sums[c + 1, q] + r * scores[-1, q] + pair.mode * move[q]
                sums[1, q] = totals[q] - sums[0, q]
            parabola = _fitted(line, slopes, curvature)

            # Three nested runs of x: below `high`, below `low`, and below `listed_from`.
            a, b = _run_below(line, parabola, search.high, pair.first, pair.last)
            a_low, b_low = _run_below(line, parabola, search.low, a, b)
            for start, end in _outside(a, b, a_low, b_low):
                mass, mass_exponent = _run_weight(pair, cumulative, start, end)
                subtotal, subtotal_exponent = add(subtotal, subtotal_exponent, mass * weight, mass_exponent + exponent)
            if search.listed_from < search.low:
                a_out, b_out = _run_below(line, parabola, search.listed_from, a_low, b_low)
                for start, end in _outside(a_low, b_low, a_out, b_out):
                    for x in range(start, min(end + 1, start + listing.sums.shape[0] - listed)):
                        at = listed + x - start
                        mass, mass_exponent = _pair_ways(table, sizes, r, x)
                        listing.chances.mantissas[at] = mass * weight / all_ways
                        listing.chances.exponents[at] = mass_exponent + exponent - all_exponent
                        for q in range(scored):
                            listing.sums[at, q] = sums[0, q] + (x - pair.mode) * move[q]
                    listed += max(end + 1 - start, 0)
            if search.nearest:
                beside = pair.mode + int(np.floor(min(max(parabola.vertex, -after[0] - in_pair), after[0] + in_pair)))
                for x in (
                    (a_low - 1, a_low, b_low, b_low + 1) if a_low <= b_low else (beside, beside, beside, beside + 1)
                ):
                    value = _value_at(line, min(max(x, pair.first), pair.last))
                    below, above = (max(below, value), above) if value < search.low else (below, min(above, value))

            cuts += 1
            count[c] += 1
            c = _next_counts(table, cells, after, outer_floor, stack, c)
        chance, chance_exponent = add(chance, chance_exponent, subtotal, subtotal_exponent)
        cuts += 2
    # Every loop that was cut short lies on the way to a table that was reached.
    return Found(chance / all_ways, chance_exponent - all_exponent, cuts * outer, below, above, listed)
