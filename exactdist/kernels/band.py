"""The chance that a lattice path leaves a band (see `lines` for the geometry)."""

import numpy as np

from . import layers
from .jit import Array, kernel, leaf, stopped, vector_loop
from .lines import Lines, band, path_score
from .wide import ZERO_EXPONENT, add, normalized

LANES = 32
"""The inner loop runs over whole runs of this many cells, so that it has no scalar remainder."""


@vector_loop
def advance(counts: Array, ratios: Array, first: int, last: int, uniform: bool) -> None:
    """One diagonal: counts[x] += ratios[x] counts[x + 1] over the runs that cover first..last."""
    start, length = np.uint64(first & -LANES), np.uint64((last - first + (first & (LANES - 1)) + LANES) & -LANES)
    if uniform:  # Every ratio is 1.
        for offset in range(length):
            counts[start + offset] += counts[start + offset + np.uint64(1)]
    else:
        for offset in range(length):
            counts[start + offset] += ratios[start + offset] * counts[start + offset + np.uint64(1)]


@leaf
def _rescale(counts: Array, ratios: Array, exponents: Array, first: int, last: int) -> bool:
    """Bring the counts back near 1. Returns whether they were close enough to be put under one exponent."""
    bits, ratio_bits, least, most = counts.view(np.int64), ratios.view(np.int64), -ZERO_EXPONENT, ZERO_EXPONENT
    for x in range(np.uint64(first), np.uint64(last + 1)):
        exponents[x] += (bits[x] >> 52) - 1023
        bits[x] = (bits[x] & ((1 << 52) - 1)) | (1023 << 52)
        least, most = min(least, exponents[x]), max(most, exponents[x])
    uniform = most - least < 500
    if uniform:
        for x in range(np.uint64(first), np.uint64(last + 1)):
            bits[x] += (exponents[x] - most) << 52
            exponents[x] = most
    for x in range(np.uint64(first), np.uint64(last)):
        ratio_bits[x] = (exponents[x + np.uint64(1)] - exponents[x] + 1023) << 52
    return uniform


@kernel
def sweep(m: int, low: Array, high: Array, steps: int, stop: Array) -> tuple[float, int, int, Array, Array]:
    """Walk `steps` diagonals, counting the paths still inside: c(t, i) = c(t - 1, i) + c(t - 1, i - 1).

    Cell x = m - i holds its count as counts[x] 2**exponents[x]. Neighbours differ by a factor of at most N, so
    the exponents can stay frozen for many steps: a step is one multiply-add a cell, or one addition while they
    can all share an exponent. A cell that falls outside adds its count times C(N - t, x)/C(N, m) to the chance of
    leaving, so neither tail is a difference and nothing underflows. Costs the area of the band.

    Returns that chance as (mantissa, exponent), then the first x still inside, and from there on the chance
    of being at x without having left, as mantissas and exponents.
    """
    size = low.size - 1
    widest = 0
    for t in range(steps + 1):
        widest = max(widest, high[t] - low[t])
    # Cell x is at index x + origin of a buffer that is moved along with the band.
    cells = (min(m, 2 * widest + 1024) + 3 * LANES) & -LANES
    origin = cells - 2 * LANES - m + (m & (LANES - 1))
    store = np.zeros(3 * cells + 8)
    store = store[(-np.int64(store.ctypes.data) & 63) // 8 :]  # Start on a cache line.
    counts, ratios, exponents = store[:cells], store[cells : 2 * cells], store[2 * cells :].view(np.int64)
    counts[m + origin] = 1.0
    period, uniform = 63 if size < 1 << 13 else 31, size > 0
    a = b = m  # The window, and the weights C(N - t, x)/C(N, m) at its two ends.
    weight_a, exponent_a, weight_b, exponent_b = 1.0, 0, 1.0, 0
    left, left_exponent = 0.0, ZERO_EXPONENT
    for t in range(steps + 1):
        rest = size - t
        if t > 0:
            if a > 0:
                weight_a *= a / (rest + 1)
                a -= 1
                at = np.uint64(a + origin)
                ratios[at], exponents[at] = 1.0, exponents[at + np.uint64(1)]
            advance(counts, ratios, a + origin, b + origin, uniform)
            if b > rest:
                counts[b + origin] = 0.0
                b -= 1
            else:
                weight_b *= (rest + 1 - b) / (rest + 1)
        if not (1e-20 < weight_a < 1e20 and 1e-20 < weight_b < 1e20):
            weight_a, exponent_a = normalized(weight_a, exponent_a)
            weight_b, exponent_b = normalized(weight_b, exponent_b)
        while a < m - high[t] and a <= b:
            at = np.uint64(a + origin)
            left, left_exponent = add(left, left_exponent, counts[at] * weight_a, exponents[at] + exponent_a)
            counts[at] = 0.0
            weight_a *= (rest - a) / (a + 1)
            a += 1
            if not 1e-20 < weight_a < 1e20:
                weight_a, exponent_a = normalized(weight_a, exponent_a)
        while b > m - low[t] and a <= b:
            at = np.uint64(b + origin)
            left, left_exponent = add(left, left_exponent, counts[at] * weight_b, exponents[at] + exponent_b)
            counts[at] = 0.0
            weight_b *= b / (rest - b + 1)
            b -= 1
            if not 1e-20 < weight_b < 1e20:
                weight_b, exponent_b = normalized(weight_b, exponent_b)
        if a > b:
            break
        if t & period == period:
            if not uniform or t & 255 == 255:
                uniform = _rescale(counts, ratios, exponents, a + origin, b + origin)
            if origin < LANES and a + origin < 3 * LANES:
                shift = min(LANES - origin, (cells - 2 * LANES - b - origin) & -LANES)
                for x in range(b + origin, a + origin - 1, -1):
                    counts[x], counts[x + shift] = 0.0, counts[x]
                    ratios[x + shift], exponents[x + shift] = ratios[x], exponents[x]
                origin += shift
            if stopped(stop):
                break
    inside, inside_exponents = np.empty(b - a + 1), np.empty(b - a + 1, np.int64)
    for x in range(a, b + 1):
        inside[x - a], inside_exponents[x - a] = normalized(
            counts[x + origin] * weight_a, exponents[x + origin] + exponent_a
        )
        weight_a, exponent_a = normalized(weight_a * ((size - steps - x) / (x + 1)), exponent_a)
    return left, left_exponent, a, inside, inside_exponents


@kernel
def tail(lines: Lines, m: int, edges: Array, level: float, upper: bool | np.bool_, stop: Array) -> tuple[float, int]:
    """P(statistic > level) if `upper`, else P(statistic <= level), as (mantissa, exponent)."""
    low, high = band(lines, m, edges, level)
    left, left_exponent, _, inside, inside_exponents = sweep(m, low, high, edges[-1], stop)
    if upper:
        return left, left_exponent
    return (inside[0], inside_exponents[0]) if inside.size else (0.0, 0)


@kernel
def rows(
    lines: Lines,
    m: int,
    label: int,
    labels: Array,
    edges: Array,
    blocks: Array,
    slack: float,
    margin: float,
    stop: Array,
) -> tuple[Array, Array, Array]:
    """Each path's score, and the chance given its own ties of at least that less the slack, as in `tail`."""
    scores, mantissas, exponents = np.empty(blocks.size), np.empty(blocks.size), np.empty(blocks.size, np.int64)
    for row in range(blocks.size):
        own = edges[row, : blocks[row] + 1]
        scores[row] = score = path_score(lines, m, own, labels[row], label)
        mantissas[row], exponents[row] = tail(lines, m, own, score - slack * abs(score) - margin, np.bool_(True), stop)
    return scores, mantissas, exponents


@kernel
def between(
    m: int, edges: Array, inner: tuple[Array, Array], outer: tuple[Array, Array], stop: Array
) -> tuple[float, int]:
    """The chance of leaving the inner band but not the outer one around it, as (mantissa, exponent)."""
    clean, marked = 0, 1  # The layers: never yet outside the inner band, and already so.
    counts = layers.empty(2, m)
    layers.put(counts, clean, m, 1.0, 0)
    for b in range(edges.size):
        t = edges[b]
        low, high = m - outer[1][t], m - outer[0][t]
        for layer in (clean, marked):
            if b:
                layers.cross(counts, layer, b, t - edges[b - 1], low, high, stop)
            else:
                layers.drop_outside(counts, layer, low, high)
        layers.keep(counts, clean, m - inner[1][t], m - inner[0][t], marked, 1)
        if stopped(stop):
            break
    return layers.share(counts.mantissas[marked, 0], counts.exponents[marked, 0], edges[-1], m)
