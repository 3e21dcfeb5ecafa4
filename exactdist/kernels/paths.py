"""Lattice paths: from sorted samples, and at random.

A path is a row of `labels`: the sample that each observation came from, in pooled order. Its `edges` are
0 and the position after each tie block.
"""

import numpy as np

from .jit import Array, inlined, kernel, leaf


@leaf
def _merge_two(values: Array, m: int, labels: Array, edges: Array) -> int:
    """Without branches, and from both ends at once, since each step has to wait for the one before."""
    size = values.size
    x, y, last_x, last_y = 0, m, m - 1, size - 1
    previous, following, tied = np.nan, np.nan, False
    for t in range(size // 2 + 1):
        left, right = values[np.uint64(x)], values[np.uint64(min(y, size - 1))]
        second = (x == m) | ((y < size) & (right < left))
        value = right if second else left
        labels[t], edges[t] = second, t if value != previous else -1
        x, y, tied, previous = x + 1 - second, y + second, tied | (value == previous), value
        left, right = values[np.uint64(max(last_x, 0))], values[np.uint64(last_y)]
        second = (last_x < 0) | ((last_y >= m) & (right >= left))
        value = right if second else left
        labels[np.uint64(size - 1 - t)], edges[np.uint64(size - t)] = second, size - t if value != following else -1
        last_x, last_y, tied, following = last_x - 1 + second, last_y - second, tied | (value == following), value
    if not tied:
        return size
    blocks = 0
    for t in range(size + 1):
        edge = edges[t]
        edges[np.uint64(blocks)] = edge
        blocks += edge >= 0
    return blocks - 1


@kernel
def merge(values: Array, starts: Array, labels: Array, edges: Array) -> int:
    """Merge the sorted runs values[starts[g]:starts[g + 1]] into `labels` and `edges`.

    Returns the number of tie blocks, or 0 if a run ends in NaN. Costs O(N k) for k runs.
    """
    runs, size = starts.size - 1, values.size
    for g in range(runs):
        if values[starts[g + 1] - 1] != values[starts[g + 1] - 1]:
            return 0
    if runs == 2:
        return _merge_two(values, starts[1], labels, edges)
    blocks, previous, heads = 0, np.nan, starts.copy()
    for t in range(size):
        best = -1
        for g in range(runs):
            if heads[g] < starts[g + 1] and (best < 0 or values[heads[g]] < values[heads[best]]):
                best = g
        labels[t], edges[blocks] = best, t
        blocks += values[heads[best]] != previous
        previous = values[heads[best]]
        heads[best] += 1
    edges[blocks] = size
    return blocks


@kernel
def merge_rows(values: Array, starts: Array, labels: Array, edges: Array, blocks: Array) -> None:
    """`merge` for each row."""
    for row in range(values.shape[0]):
        blocks[row] = merge(values[row], starts, labels[row], edges[row])


@inlined
def _below(state: np.uint64, bound: int) -> tuple[np.uint64, int]:
    """Advance a SplitMix64 state and draw uniformly from range(bound), by multiplying and rejecting."""
    limit = np.uint64(bound)
    while True:
        state += np.uint64(0x9E3779B97F4A7C15)
        bits = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        product = (bits >> np.uint64(32)) * limit
        fraction = product & np.uint64(0xFFFFFFFF)
        if fraction >= limit or fraction >= np.uint64(1 << 32) % limit:
            return state, np.int64(product >> np.uint64(32))  # type: ignore[return-value]


@kernel
def shuffled(sizes: Array, rows: int, seed: np.uint64) -> Array:
    """Uniformly random paths. Positions are drawn for every sample but the largest."""
    size, largest = 0, 0
    for g in range(sizes.size):
        size += sizes[g]
        if sizes[g] > sizes[largest]:
            largest = g
    labels = np.full((rows, size), largest, np.int16)
    order = np.empty(size, np.uint32)
    for t in range(size):
        order[t] = t
    for row in range(rows):
        left = size
        for g in range(sizes.size):
            for _ in range(0 if g == largest else sizes[g]):
                seed, pick = _below(seed, left)
                left -= 1
                position = order[np.uint64(pick)]
                order[np.uint64(pick)] = order[np.uint64(left)]
                order[np.uint64(left)] = position
                labels[row, position] = g
    return labels


@inlined
def score_sum(labels: Array, scores: Array, label: int) -> int:
    """The total of the scores at the positions that one path gives to one sample."""
    total = 0
    for t in range(labels.size):
        total += scores[t] & -np.int64(labels[t] == label)
    return total


@kernel
def sample_sums(labels: Array, scores: Array, label: int) -> Array:
    """sums[row, p]: the total of scores[p, t] over the positions t that the path gives to one sample."""
    sums = np.empty((labels.shape[0], scores.shape[0]), np.int64)
    for row in range(labels.shape[0]):
        for p in range(scores.shape[0]):
            sums[row, p] = score_sum(labels[row], scores[p], label)
    return sums


@kernel
def score_sums(labels: Array, scores: Array, groups: int) -> Array:
    """sums[row, g, p]: the total of scores[p, t] over the positions t that the path gives to sample g."""
    rows, size = labels.shape
    sums = np.zeros((rows, groups, scores.shape[0]), np.int64)
    for row in range(rows):
        for p in range(scores.shape[0]):
            if groups <= 8:  # One masked pass a sample vectorizes; scattering does not.
                for g in range(groups):
                    sums[row, g, p] = score_sum(labels[row], scores[p], g)
            else:
                for t in range(size):
                    sums[row, labels[row, t], p] += scores[p, t]
    return sums


@kernel
def running_counts(labels: Array, edges: Array, label: int) -> Array:
    """counts[row, b]: how many of the first edges[b] positions the path gives to one sample."""
    counts = np.zeros((labels.shape[0], edges.size), np.int64)
    for row in range(labels.shape[0]):
        seen = 0
        for b in range(1, edges.size):
            for t in range(edges[b - 1], edges[b]):
                seen += labels[row, np.uint64(t)] == label
            counts[row, b] = seen
    return counts


@leaf
def differences_up_to(x: Array, y: Array, limit: float) -> int:
    """How many x_i - y_j are at most `limit`, for ascending x and y. Equal infinities differ by 0."""
    count = j = 0
    for i in range(x.size):
        while j < y.size and (0.0 if x[i] == y[j] else x[i] - y[j]) > limit:
            j += 1
        count += y.size - j
    return count
