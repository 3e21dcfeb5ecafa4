"""The geometry of supremum statistics: cell scores, the band below a level, and the attainable levels.

A path is at cell (t, i) after t observations, i of them from x. It is looked at where t is an edge of a tie
block, between the edges `before` and `after`. There it scores

    (slope i - here t - beside before - up) / divisor       if i > 0, and
    (here t + beside after + down - slope i) / divisor      if i < m,

and the statistic is the largest score. `lines` is (slope, here, beside, up, down, sides, first, by_rank), all
integers: bits 1 and 2 of `sides` switch the two scores on, edges before `first` are not looked at, and the
divisor is t if `by_rank`, else 1. A band is the allowed range low[t] <= i <= high[t] on each diagonal.
"""

import math

import numpy as np

from .jit import Array, inlined, kernel, leaf, stopped

NEVER = -(1 << 62)

Lines = tuple[int, int, int, int, int, int, int, int]


@inlined
def _around(edges: Array, b: int, untied: bool) -> tuple[int, int, int]:
    """Edge b and its neighbours. Without ties no memory is read, so that loops over the edges vectorize."""
    before, after = max(b - 1, 0), min(b + 1, edges.size - 1)
    return (b, before, after) if untied else (edges[np.uint64(b)], edges[np.uint64(before)], edges[np.uint64(after)])


@inlined
def _offsets(lines: Lines, t: int, before: int, after: int) -> tuple[int, int]:
    _, here, beside, up, down, _, _, _ = lines
    return here * t + beside * before + up, here * t + beside * after + down


@inlined
def _score(lines: Lines, m: int, around: tuple[int, int, int], low: int, high: int) -> int:
    """The largest score among the cells low..high at an edge, before the divisor; NEVER if none counts."""
    slope, sides, first = lines[0], lines[5], lines[6]
    up, down = _offsets(lines, *around)
    rise = slope * high - up if sides & 1 and high > 0 else NEVER
    fall = down - slope * low if sides & 2 and low < m else NEVER
    return max(rise, fall) if around[0] >= first else NEVER


@inlined
def _divided(lines: Lines, score: int, t: int) -> float:
    return -np.inf if score == NEVER else score / t if lines[7] else float(score)


@leaf
def path_score(lines: Lines, m: int, edges: Array, labels: Array, label: int) -> float:
    """The statistic of one path, in which x is the sample called `label`."""
    if edges.size > labels.size and not lines[7]:
        top, i = _score(lines, m, _around(edges, 0, True), 0, 0), 0
        for t in range(labels.size):
            i += labels[t] == label
            top = max(top, _score(lines, m, _around(edges, t + 1, True), i, i))
        return float(top)
    best, i, t = -np.inf, 0, 0
    for b in range(edges.size):
        while t < edges[b]:
            i += labels[np.uint64(t)] == label
            t += 1
        best = max(best, _divided(lines, _score(lines, m, _around(edges, b, False), i, i), t))
    return best


@kernel
def path_scores(lines: Lines, m: int, edges: Array, labels: Array, label: int) -> Array:
    """`path_score` for each row."""
    scores = np.empty(labels.shape[0])
    for row in range(scores.size):
        scores[row] = path_score(lines, m, edges, labels[row], label)
    return scores


@inlined
def _limits(lines: Lines, m: int, size: int, around: tuple[int, int, int], level: float) -> tuple[int, int]:
    slope, sides, first, t = lines[0], lines[5], lines[6], around[0]
    (up, down), room = _offsets(lines, *around), np.floor(level * (t if lines[7] else 1))
    high = max(np.floor((room + up) / slope), 0.0) if (sides & 1 != 0) & (t >= first) else float(m)
    low = min(np.ceil((down - room) / slope), float(m)) if (sides & 2 != 0) & (t >= first) else 0.0
    return max(int(max(low, 0.0)), t + m - size), min(int(min(high, float(m))), t)


@kernel
def band(lines: Lines, m: int, edges: Array, level: float) -> tuple[Array, Array]:
    """The band of cells that score at most `level`."""
    size, level = edges[-1], min(max(level, -1e17), 1e17)
    low, high = np.empty(size + 1, np.int32), np.empty(size + 1, np.int32)
    if edges.size > size:
        for t in range(size + 1):
            low[t], high[t] = _limits(lines, m, size, _around(edges, t, True), level)
        return low, high
    for t in range(size + 1):
        low[t], high[t] = max(0, t + m - size), min(t, m)
    for b in range(edges.size):
        low[edges[b]], high[edges[b]] = _limits(lines, m, size, _around(edges, b, False), level)
    return low, high


@leaf
def survey(m: int, low: Array, high: Array) -> tuple[int, bool]:
    """A band's area, and whether it is the same read from its far end."""
    area, differences, last = 0, 0, np.uint64(low.size - 1)
    for t in range(np.uint64(low.size)):
        area += max(high[t] - low[t], 0) + 1
        differences |= low[t] + high[last - t] - m
    return area, differences == 0


@leaf
def keep_passable(low: Array, high: Array) -> bool:
    """Narrow a band in place to the cells on its complete paths. False if it has none."""
    for t in range(1, low.size):
        low[t], high[t] = max(low[t], low[t - 1]), min(high[t], high[t - 1] + 1)
    for t in range(low.size - 1, 0, -1):
        if low[t] > high[t]:
            return False
        low[t - 1], high[t - 1] = max(low[t - 1], low[t] - 1), min(high[t - 1], high[t])
    return low[0] <= high[0]


@kernel
def attained_below(lines: Lines, m: int, edges: Array, level: float) -> float:
    """The largest attainable statistic of at most `level`, or -inf. Costs O(N)."""
    low, high = band(lines, m, edges, level)
    best = -np.inf
    if keep_passable(low, high):
        for b in range(edges.size):
            t = edges[b]
            best = max(best, _divided(lines, _score(lines, m, _around(edges, b, False), low[t], high[t]), t))
    return best


@kernel
def attained_above(lines: Lines, m: int, edges: Array, level: float, stop: Array) -> float:
    """The smallest attainable statistic above `level`, or inf: gallop up, then bisect."""
    gap = 1.0 / edges[-1] if lines[7] else 1.0
    best = attained_below(lines, m, edges, level + gap)
    while best <= level:
        if gap > 1e17 or stopped(stop):
            return np.inf
        gap *= 8
        best = attained_below(lines, m, edges, level + gap)
    empty_to = level
    while True:
        below = attained_below(lines, m, edges, best - 1e-15 * max(abs(best), 1.0))
        if below <= level or stopped(stop):
            return best
        middle = (empty_to + below) / 2
        best = attained_below(lines, m, edges, middle)
        if best <= level:
            best, empty_to = below, middle


@leaf
def log_exit_bound(m: int, low: Array, high: Array, edges: Array) -> float:
    """A lower bound on log P(leave the band): the likeliest cell outside it, among about 100 edges."""
    size, best = edges[-1], -np.inf
    n = size - m
    for b in range(0, edges.size, 1 + edges.size // 100):
        t = edges[b]
        centre = t * m // size
        for i in (min(low[t] - 1, centre), max(high[t] + 1, centre)):
            j = t - i
            if 0 <= i <= m and 0 <= j <= n:
                log = math.lgamma(t + 1) + math.lgamma(size - t + 1) - math.lgamma(i + 1) - math.lgamma(j + 1)
                best = max(best, log - math.lgamma(m - i + 1) - math.lgamma(n - j + 1))
    return best + math.lgamma(m + 1) + math.lgamma(n + 1) - math.lgamma(size + 1)


@leaf
def drop_negligible(m: int, low: Array, high: Array, edges: Array, log_loss: float) -> None:
    """Narrow a band in place, so that the chance of staying inside falls by at most exp(log_loss).

    Each of the at most 4 N cuts costs at most exp(-2 width), by Serfling's inequality. It is applied to the whole
    path, and to the stretch through a tie block of a path that is inside the band at both its edges.
    """
    size = edges[-1]
    width = (math.log(4.0 * size) - log_loss) / 2
    share, smaller = m / size, min(m, size - m)
    spread = smaller * (1 - (smaller - 1) / size)
    for b in range(edges.size - 1 if edges.size <= size else 0):
        start, length = edges[b], edges[b + 1] - edges[b]
        bottom, top, step = low[start], high[start], 1 / length
        bottom_rise, top_rise = (low[start + length] - bottom) * step, (high[start + length] - top) * step
        for r in range(1, length if length > 4 * width else 0):
            t, reach = np.uint64(start + r), math.sqrt(width * r * (length - r + 1) * step) + 2
            low[t] = max(low[t], int(bottom + r * bottom_rise - reach))
            high[t] = min(high[t], int(top + r * top_rise + reach))
    for s in range(1, size):
        reach = math.sqrt(width * min(s * (size - s + 1) * (1 / size), spread)) + 2
        low[s], high[s] = max(low[s], int(s * share - reach)), min(high[s], int(s * share + reach))
