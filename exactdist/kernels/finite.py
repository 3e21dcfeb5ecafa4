"""Frey's recursion for two samples from one finite population of distinct values."""

import math

import numpy as np

from .jit import Array, kernel, leaf, stopped, vector_loop
from .wide import SCALE, ZERO_EXPONENT, add, normalized, power_of_two


@vector_loop
def _blend(
    cells: Array, to: int, by_x: int, by_y: int, by_both: int, i: int, j: int, inverse: Array, start: int
) -> None:
    here, x, y, both, at = (
        np.uint64(to + 1),
        np.uint64(by_x + 1),
        np.uint64(by_y + 1),
        np.uint64(by_both),
        np.uint64(start),
    )
    for d in range(np.uint64(min(i, j) + 1)):
        shared = np.float64(np.int32(d))
        mixed = (i - shared) * cells[x + d] + (j - shared) * cells[y + d] + shared * cells[both + d]
        cells[here + d] = mixed * inverse[at + d]


@leaf
def _blend_logs(cells: Array, to: int, by_x: int, by_y: int, by_both: int, i: int, j: int) -> None:
    for d in range(min(i, j) + 1):
        x = cells[by_x + 1 + d] if d < i else -np.inf
        y = cells[by_y + 1 + d] if d < j else -np.inf
        both = cells[by_both + d] if d else -np.inf
        top = max(x, y, both)
        if top > -np.inf:
            mixed = (i - d) * math.exp(x - top) + (j - d) * math.exp(y - top) + d * math.exp(both - top)
            top += math.log(mixed / (i + j - d))
        cells[to + 1 + d] = top


@kernel
def sweep(m: int, n: int, sides: int, level: int, inner: int, leaving: bool, logs: bool, stop: Array) -> Array:
    """For each number d of values in both samples, the chance that the path stays in the band, given d.

    The band is i n - j m <= level (bit 1 of `sides`) and j m - i n <= level (bit 2). With `leaving` it is the
    chance of leaving the band; with `inner` >= 0, of staying in it but not in the band at that level.

    A cell holds Frey's C_k(i, j), k = i + j - d, over the number of all k-step paths to (i, j), so that

        (i + j - d) c(i, j, d) = (i - d) c(i - 1, j, d) + (j - d) c(i, j - 1, d) + d c(i - 1, j - 1, d - 1)

    and no count can overflow. d is innermost, and only cells in the band are visited: its area times min(m, n).
    Values are logarithms if `logs`, and otherwise scaled by 2**SCALE.
    """
    depth, layers = min(m, n) + 2, 2 if inner >= 0 else 1
    width = min(n, 2 * level // m + 1) + 1 if sides == 3 else n + 1
    zero, one = (-np.inf, 0.0) if logs else (0.0, power_of_two(SCALE))
    # The first `depth` entries stand for every cell outside the band; then two rows of cells for each layer.
    cells = np.full(depth * (1 + 2 * layers * width), zero)
    for d in range(depth if leaving else 0):
        cells[d] = one
    inverse = np.empty(m + n + 1)
    for k in range(m + n + 1):
        inverse[k] = 1 / max(m + n - k, 1)
    first, last, to = 0, -1, 0
    for i in range(m + 1):
        was_first, was_last = first, last
        first = max(0, -((level - i * n) // m)) if sides & 1 else 0
        last = min(n, (i * n + level) // m) if sides & 2 else n
        for j in range(first, last + 1):
            for layer in range(layers):
                row, other = 1 + (2 * layer + (i & 1)) * width, 1 + (2 * layer + (~i & 1)) * width
                to = depth * (row + j - first)
                by_x = depth * (other + j - was_first) if was_first <= j <= was_last else 0
                by_y = to - depth if j > first else 0
                by_both = depth * (other + j - 1 - was_first) if was_first < j <= was_last + 1 else 0
                if i + j == 0:
                    cells[to + 1] = zero if leaving or layer else one
                elif layer and ((sides & 1 and i * n - j * m > inner) or (sides & 2 and j * m - i * n > inner)):
                    for d in range(depth):
                        cells[to + d] = cells[to - 2 * width * depth + d]
                elif logs:
                    _blend_logs(cells, to, by_x, by_y, by_both, i, j)
                else:
                    _blend(cells, to, by_x, by_y, by_both, i, j, inverse, m + n - i - j)
            if stopped(stop):
                return cells[:0]
    return cells[to + 1 : to + depth].copy()


@leaf
def over_overlaps(given: Array, m: int, n: int, population: float, logs: bool) -> tuple[float, int]:
    """Average the result of `sweep` over the hypergeometric law of d, as (mantissa, exponent)."""
    weight, exponent = 1.0, 0
    total, total_exponent, mass, mass_exponent = 0.0, ZERO_EXPONENT, 0.0, ZERO_EXPONENT
    for d in range(int(max(0.0, m + n - population)), given.size):
        chance, shift = normalized(given[d], -SCALE)
        if logs:
            shift = int(max(given[d], -1e15) / math.log(2))
            chance = math.exp(given[d] - shift * math.log(2))
        total, total_exponent = add(total, total_exponent, weight * chance, exponent + shift)
        mass, mass_exponent = add(mass, mass_exponent, weight, exponent)
        ratio = (m - d) * (n - d) / ((d + 1) * (population - m - n + d + 1))
        weight, exponent = normalized(weight * ratio, exponent)
    return total / mass, total_exponent - mass_exponent


@kernel
def largest_gaps(places: Array, m: int, sides: int) -> Array:
    """For rows of x's ascending places and then y's: the largest i n - j m (bit 1 of `sides`) or j m - i n (bit 2)."""
    rows, size = places.shape
    gaps = np.zeros(rows, np.int64)
    for row in range(rows):
        x, y, i, j = places[row, :m], places[row, m:], 0, 0
        while i < x.size or j < y.size:
            place = x[i] if j == y.size or (i < x.size and x[i] < y[j]) else y[j]
            while i < x.size and x[i] == place:
                i += 1
            while j < y.size and y[j] == place:
                j += 1
            gap = i * (size - m) - j * m
            gaps[row] = max(gaps[row], gap if sides & 1 else 0, -gap if sides & 2 else 0)
    return gaps
