"""Planning the grid engine: the joint law of k samples' integer score sums, in dense arrays."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ..kernels import grid
from ..kernels.jit import Array
from ..runtime import threads
from ..runtime.integers import multinomial
from ..runtime.plans import Stages

_ENTRY_SECONDS = 3e-10
_MOST_CELLS = 5e6


def _extreme_sums(scores: Array, most: int) -> tuple[Array, Array]:
    """[t, i, q]: the least and the largest sum of score q over i of the first t observations."""
    low, high = np.full((2, len(scores) + 1, most + 1, scores.shape[1]), 1 << 61)
    high *= -1
    low[:, 0] = high[:, 0] = 0
    for t, score in enumerate(scores):
        low[t + 1, 1:] = np.minimum(low[t, 1:], low[t, :-1] + score)
        high[t + 1, 1:] = np.maximum(high[t, 1:], high[t, :-1] + score)
    return low, high


def joint_sums(
    sizes: Sequence[int], scores: Array, twins: Sequence[Sequence[int]], finish: Callable[[Array, Array], object]
) -> Stages:
    """`finish` gets every sums[state, g, q] and its probability, for observations with scores[t, q].

    Within a set of `twins` only the ascending count vectors are kept, which saves the factorial of its size.
    """
    groups, (size, scored) = len(sizes), scores.shape
    vectors = math.prod(n + 1 for n in sizes)
    if vectors > _MOST_CELLS:
        return []
    yield 3e-4 + 2e-5 * size + 1e-7 * vectors * groups * scored, 100 * vectors * groups * scored, True
    # The largest sample goes last, where it needs no axes, and the widest score last, where rows are contiguous.
    family = np.arange(groups)
    for group in twins:
        family[group] = group[0]
    order, axes = np.lexsort((family, np.array(sizes))), np.argsort(np.ptp(scores, axis=0))
    family, limits, scores = family[order], np.array(sizes)[order] + 1, scores[:, axes]
    scores = scores[np.lexsort(scores.T)]
    counts = np.indices(limits).reshape(groups, -1).T
    counts = counts[((np.diff(counts) >= 0) | (np.diff(family) != 0)).all(axis=1)]
    counts = counts[np.argsort(counts.sum(axis=1), kind="stable")]
    dealt = counts.sum(axis=1)
    low, high = (table[dealt[:, None], counts] for table in _extreme_sums(scores, max(sizes)))
    shapes = (high - low + 1)[:, :-1].reshape(len(counts), -1)
    volumes, layers = shapes.astype(float).prod(axis=1), dealt.searchsorted(np.arange(size + 2))
    by_layer = np.add.reduceat(volumes, layers[:-1])
    rows, longest = float((volumes / shapes[:, -1]).sum()), by_layer.max()
    seconds = groups * (_ENTRY_SECONDS * by_layer.sum() + 6e-9 * groups * scored * rows) + 4e-9 * longest
    yield 2e-5 * size + seconds + 3e-8 * volumes[-1], 16 * longest + volumes[-1] * 20 * groups * scored

    number = np.full(limits, -1)
    number[tuple(counts.T)] = np.arange(len(counts))
    alike = (counts[:, :, None] == counts[:, None, :]) & (family[:, None] == family)
    partners, sources = alike.argmax(axis=2), np.empty(counts.shape, np.int64)
    for g in range(groups):
        before = counts - (np.arange(groups) == partners[:, g, None])
        sources[:, g] = np.where(counts[:, g] > 0, number[tuple(before.T)], -1)
    starts = np.cumsum(volumes.astype(np.int64)) - volumes.astype(np.int64)
    cells = starts - starts[layers[dealt]], np.ascontiguousarray(low), np.ascontiguousarray(high), sources, partners
    old, new = np.empty((2, int(longest)))
    old[0] = 1
    for t, (score, total) in enumerate(
        zip(np.ascontiguousarray(scores), np.ascontiguousarray(scores.cumsum(axis=0)), strict=True), 1
    ):
        parts = 8 if by_layer[t] > 1e6 else 1
        chosen = [np.arange(layers[t] + part, layers[t + 1], parts) for part in range(parts)]
        jobs = [partial(threads.call, grid.deal, old, new, cells, part, score, total) for part in chosen]
        list(threads.parallel(jobs)) if parts > 1 else jobs[0]()
        old, new = new, old
    entries = np.flatnonzero(old[: int(volumes[-1])])
    sums = np.transpose(np.unravel_index(entries, shapes[-1])).reshape(-1, groups - 1, scored) + low[-1, :-1]
    sums = np.concatenate([sums, (scores.sum(axis=0) - sums.sum(axis=1))[:, None]], axis=1)
    sums = np.ascontiguousarray(sums[:, np.argsort(order)][:, :, np.argsort(axes)])
    return finish(sums, old[entries] / float(multinomial(sizes)))
