"""The range of the path's height i n - j m: its maximum less its minimum, at the edges of the tie blocks."""

import numpy as np

from .band import diffuse
from .jit import Array, kernel, stopped
from .wide import SCALE, power_of_two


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
def by_minimum(m: int, looked_at: Array, minima: Array, inner: int, outer: int, stop: Array) -> tuple[float, float]:
    """Two chances, times 2**SCALE: that the range first exceeds `outer` at a new maximum, and that it ends in
    inner < range <= outer.

    Each possible minimum has its own sweep, within the band from it to `outer` above it. A cell's layer says
    whether the path has touched the minimum (bit 1), and whether it has been more than `inner` above it (bit 2).
    Costs the number of minima times the band's area.
    """
    size = looked_at.size - 1
    layers = 4 if inner >= 0 else 2
    cells, left, within = np.zeros((layers, m + 2)), 0.0, 0.0  # By x = m - i, the x's still to come.
    for minimum in minima:
        cells[0, m] = power_of_two(SCALE)
        a = b = m
        for t in range(size + 1):
            if t:
                a = max(a - 1, 0)
                for layer in range(layers):
                    diffuse(cells[layer], a, b, size - t + 1)
                b = min(b, size - t)
            if not looked_at[t]:
                continue
            top = m * (size - t) - minimum  # Cell x lies top - x N above the minimum.
            while a <= b and top - b * size < 0:
                for layer in range(layers):
                    cells[layer, b] = 0.0
                b -= 1
            while a <= b and top - a * size > outer:
                for layer in range(layers):
                    left += cells[layer, a] * (layer & 1)
                    cells[layer, a] = 0.0
                a += 1
            if a > b or stopped(stop):
                break
            if top == b * size:
                for layer in range(0, layers, 2):
                    cells[layer + 1, b], cells[layer, b] = cells[layer + 1, b] + cells[layer, b], 0.0
            for x in range(a, b + 1):
                if layers == 2 or top - x * size <= inner:
                    break
                for layer in range(2):
                    cells[layer + 2, x], cells[layer, x] = cells[layer + 2, x] + cells[layer, x], 0.0
        within += cells[layers - 1, 0]
        for layer in range(layers):
            cells[layer, 0] = 0.0
        if stopped(stop):
            break
    return left, within
