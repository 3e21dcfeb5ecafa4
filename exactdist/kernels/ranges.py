"""The range of the path's height i n - j m: its maximum less its minimum, at the edges of the tie blocks."""

import numpy as np

from . import layers
from .jit import Array, kernel, stopped, vector_loop
from .wide import SCALE, ZERO_EXPONENT, add, power_of_two

PASSED, RETURNED = 1, 2
"""The bits of a layer's number in `by_rotation`: the path has been above `inner`; it has been back at height 0."""


@kernel
def path_ranges(labels: Array, edges: Array, m: int) -> Array:
    """The range of each row."""
    rows, size = labels.shape
    ranges = np.empty(rows, np.int64)
    for row in range(rows):
        height = lowest = highest = 0
        for b in range(1, edges.size):
            for t in range(edges[b - 1], edges[b]):
                height += size * (labels[row, t] == 0) - m
            lowest, highest = min(lowest, height), max(highest, height)
        ranges[row] = highest - lowest
    return ranges


@kernel
def by_rotation(m: int, edges: Array, period: int, inner: int, outer: int, stop: Array) -> tuple[float, int]:
    """P(inner < range <= outer) as (mantissa, exponent), where the sizes of the B blocks repeat every `period`.

    Moving the first s blocks to the end keeps a path's range. Let s be the last edge below B at which the path is
    lowest. Then the rotated path never goes below 0, its range is its maximum, and it is first back at 0 after
    r >= B - s blocks; and each such path comes from one original. The starts s, s + period, ... have the same blocks
    ahead, so one sweep serves them all: it counts a path once for each of them that is at least B - r.
    """
    size, blocks = edges[-1], edges.size - 1
    most_y = (m * (size - m) - inner - 1) // m  # After more y's than this, no path gets above `inner`.
    counts = layers.empty(4, m)
    total, exponent = 0.0, ZERO_EXPONENT
    for start in range(period):
        layers.put(counts, PASSED if inner < 0 else 0, m, 1.0, 0)
        t, b = 0, start
        for r in range(1, blocks + 1):
            block = edges[b + 1] - edges[b]
            t, b = t + block, b + 1 if b + 1 < blocks else 0
            top = m * (size - t)  # The cell with x of the x's still to come has the height top - x N.
            at_outer, at_inner, at_floor = -((outer - top) // size), -((inner - top) // size), top // size
            for layer in range(4):
                layers.cross(counts, layer, r, block, at_outer, at_floor, stop)
            for layer in (0, RETURNED):
                layers.keep(counts, layer, at_inner, m, layer | PASSED, 1)
                layers.drop_outside(counts, layer, 0, most_y + m - t)
            if at_floor * size == top:
                for layer in (0, PASSED):
                    layers.keep(counts, layer, 0, at_floor - 1, layer | RETURNED, (r + start) // period)
            if stopped(stop):
                return 0.0, 0
        done = PASSED | RETURNED
        total, exponent = add(total, exponent, counts.mantissas[done, 0], counts.exponents[done, 0])
        layers.drop_outside(counts, done, 0, -1)  # The other layers have emptied themselves.
    return layers.share(total, exponent, size, m)


@vector_loop
def _diffuse(chances: Array, first: int, last: int, rest: int) -> None:
    """One of `rest` remaining steps, for the chances of having x = first..last of the x's still to come."""
    share = 1 / rest
    for x in range(np.uint64(first), np.uint64(last + 1)):
        to_come = np.float64(np.int32(x))
        chances[x] = (chances[x] * (rest - to_come) + chances[x + np.uint64(1)] * (to_come + 1)) * share


@kernel
def by_minimum(m: int, looked_at: Array, minima: Array, inner: int, outer: int, stop: Array) -> tuple[float, float]:
    """Two chances, times 2**SCALE: that the range first exceeds `outer` at a new maximum, and that it ends in
    inner < range <= outer.

    Each possible minimum has its own sweep, within the band from it to `outer` above it. A cell's layer says
    whether the path has touched the minimum (bit 1), and whether it has been more than `inner` above it (bit 2).
    Costs the number of minima times the band's area.
    """
    size = looked_at.size - 1
    depth = 4 if inner >= 0 else 2
    cells, left, within = np.zeros((depth, m + 2)), 0.0, 0.0  # By x = m - i, the x's still to come.
    for minimum in minima:
        cells[0, m] = power_of_two(SCALE)
        a = b = m
        for t in range(size + 1):
            if t:
                a = max(a - 1, 0)
                for layer in range(depth):
                    _diffuse(cells[layer], a, b, size - t + 1)
                b = min(b, size - t)
            if not looked_at[t]:
                continue
            top = m * (size - t) - minimum  # Cell x lies top - x N above the minimum.
            while a <= b and top - b * size < 0:
                for layer in range(depth):
                    cells[layer, b] = 0.0
                b -= 1
            while a <= b and top - a * size > outer:
                for layer in range(depth):
                    left += cells[layer, a] * (layer & 1)
                    cells[layer, a] = 0.0
                a += 1
            if a > b or stopped(stop):
                break
            if top == b * size:
                for layer in range(0, depth, 2):
                    cells[layer + 1, b], cells[layer, b] = cells[layer + 1, b] + cells[layer, b], 0.0
            for x in range(a, b + 1):
                if depth == 2 or top - x * size <= inner:
                    break
                for layer in range(2):
                    cells[layer + 2, x], cells[layer, x] = cells[layer + 2, x] + cells[layer, x], 0.0
        within += cells[depth - 1, 0]
        for layer in range(depth):
            cells[layer, 0] = 0.0
        if stopped(stop):
            break
    return left, within
