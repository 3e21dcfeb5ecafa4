"""The sum of m scores drawn from N, by counting subsets. Scores are ascending non-negative integers."""

import numpy as np

from .jit import Array, kernel, leaf, stopped, vector_loop
from .wide import total_of


@vector_loop
def accumulate(counts: Array, to: int, source: int, length: int) -> None:
    """counts[to:to + length] += counts[source:source + length]."""
    into, out_of = np.uint64(to), np.uint64(source)
    for k in range(np.uint64(length)):
        counts[into + k] += counts[out_of + k]


@vector_loop
def _dot(left: Array, start: int, right: Array, right_start: int, length: int) -> float:
    total = 0.0
    for k in range(np.uint64(max(length, 0))):
        total += left[np.uint64(start) + k] * right[np.uint64(right_start) + k]
    return total


@kernel
def count(scores: Array, fewest: int, most: int, stop: Array) -> tuple[Array, Array, Array]:
    """For fewest <= i <= most, counts[starts[i] + e] subsets of i scores have the sum least[i] + e.

    Each score in turn is added to the subsets one smaller: row i gains row i - 1, shifted. A row begins at its
    least sum and is only as long as the sums reached so far. Costs the total length of the rows over all steps.
    """
    size = scores.size
    least, starts = np.zeros(size + 1, np.int64), np.zeros(most + 2, np.int64)
    for t in range(size):
        least[t + 1] = least[t] + scores[t]
    for i in range(most + 1):
        starts[i + 1] = starts[i] + least[size] - least[size - i] - least[i] + 1
    counts = np.zeros(starts[most + 1])
    counts[0] = 1.0
    for t in range(size):
        for i in range(min(t + 1, most), max(fewest - size + t, 0), -1):
            reached = least[t] - least[t - i + 1] - least[i - 1] + 1
            accumulate(counts, starts[i] + scores[t] - scores[i - 1], starts[i - 1], reached)
        if stopped(stop):
            break
    return counts, starts, least


@kernel
def tails(scores: Array, m: int, low: int, high: int, stop: Array) -> tuple[float, float]:
    """P(sum <= low) and P(sum >= high), from the subsets of the lower and of the upper half of the scores.

    The upper half is mirrored, so that its sums fall as the lower half's rise and both tails are dot products.
    """
    half = scores.size // 2
    rest, top = scores.size - half, scores[-1]
    mirrored = np.empty(rest, np.int64)
    for t in range(rest):
        mirrored[t] = top - scores[-1 - t]
    fewest, most = max(0, m - rest), min(m, half)
    left, left_starts, left_least = count(scores[:half], fewest, most, stop)
    right, right_starts, right_least = count(mirrored, m - most, m - fewest, stop)
    rising, falling = np.empty(right_starts[-1]), np.empty(right_starts[-1])
    below = above = everything = 0.0
    for i in range(fewest, most + 1):
        start, length = left_starts[i], left_starts[i + 1] - left_starts[i]
        first, width = right_starts[m - i], right_starts[m - i + 1] - right_starts[m - i]
        up = down = 0.0
        for f in range(width):
            up, down = up + right[first + f], down + right[first + width - 1 - f]
            rising[f], falling[width - 1 - f] = up, down
        base = left_least[i] + (m - i) * top - right_least[m - i]  # Entries e and f add up to base + e - f.
        shift = min(max(low - base, -width), length)  # At most `low` where f >= e - shift.
        e = max(shift, 0)
        below += down * total_of(left, start, e) + _dot(
            left, start + e, falling, e - shift, min(length, width + shift) - e
        )
        shift = min(max(high - base, -width), length)  # At least `high` where f <= e - shift.
        e, end = max(shift, 0), min(length, width + shift)
        above += _dot(left, start + e, rising, e - shift, end - e) + up * total_of(left, start + end, length - end)
        everything += up * total_of(left, start, length)
    return below / everything, above / everything


@kernel
def describe(scores: Array) -> tuple[Array, bool, bool]:
    """0 and the scores' running totals, whether they are symmetric, and whether they are 0, 1, 2, ..."""
    running, mirrored, consecutive = np.zeros(scores.size + 1, np.int64), True, True
    for t in range(scores.size):
        running[t + 1] = running[t] + scores[t]
        mirrored &= scores[t] + scores[-1 - t] == scores[-1]
        consecutive &= scores[t] == t
    return running, mirrored, consecutive


@leaf
def cost(running: Array, m: int, split: int) -> tuple[float, float]:
    """The seconds and bytes that `count` needs for the scores before and after `split`, from a sample of its steps."""
    updates = additions = entries = 0.0
    for start, end in ((0, split), (split, running.size - 1)):
        most, fewest = min(m, end - start), m - (running.size - 1 - end + start)
        across, down = 1 + (end - start) // 12, 1 + most // 12
        for i in range((down + 1) // 2, most + 1, down):
            entries += down * (running[end] - running[end - i] - running[start + i] + running[start] + 1.0)
            for t in range(start + i - 1 + across // 2, min(end, end - fewest + i), across):
                updates += across * down
                additions += (
                    across * down * (running[t] - running[t - i + 1] - running[start + i - 1] + running[start] + 1.0)
                )
    slowdown = 1 if entries < 2e5 else 2 if entries < 5e6 else 4  # As the rows outgrow the caches.
    return 3e-6 + 8e-9 * updates + 8e-11 * slowdown * additions + 2e-9 * entries, 12 * entries


@kernel
def rank_sum_rows(labels: Array, edges: Array, blocks: Array, m: int, mirrored: bool, stop: Array) -> Array:
    """For each path with its own ties: twice x's rank sum, P(it or less) and P(it or more).

    If `mirrored`, the tails start at the lesser and at the greater of it and its mirror image in the mean.
    """
    rows, size = labels.shape
    found, scores = np.empty((rows, 3)), np.empty(size, np.int64)
    smaller, drawn = int(2 * m > size), min(m, size - m)
    for row in range(rows):
        observed = 0
        for b in range(blocks[row]):
            for t in range(edges[row, b], edges[row, b + 1]):
                scores[t] = edges[row, b] + edges[row, b + 1] + 1
                observed += scores[t] * (labels[row, t] == smaller)
        other = 2 * drawn * (size + 1) - observed if mirrored else observed
        below, above = tails(scores, drawn, min(observed, other), max(observed, other), stop)
        found[row, 0] = size * (size + 1) - observed if smaller else observed
        found[row, 1], found[row, 2] = (above, below) if smaller else (below, above)
    return found
