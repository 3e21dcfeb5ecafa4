"""The joint law of k samples' score sums, as one dense array for each vector of counts."""

import numpy as np

from .jit import Array, kernel, stopped


@kernel
def deal(
    old: Array,
    new: Array,
    cells: tuple[Array, Array, Array, Array, Array],
    chosen: Array,
    score: Array,
    total: Array,
    stop: Array,
) -> None:
    """Deal one more observation: fill the arrays of the `chosen` cells in `new` from their sources in `old`.

    `cells` is (starts, low, high, sources, twins). Cell c counts the deals with each sum low[c, g, q] to
    high[c, g, q] of score q in sample g, from entry starts[c] on. The last sample has no axes: its sums are what
    is left of `total`. The observation, of this `score`, came to sample g from cell sources[c, g], in which g has
    changed places with its equal twins[c, g]. Costs k times the entries.
    """
    starts, low, high, sources, twins = cells
    groups, scored = low.shape[1], low.shape[2]
    inner_g, inner_q = groups - 2, scored - 1  # The contiguous axis.
    sums = np.empty((groups, scored), np.int64)
    for cell in chosen:
        length, row = high[cell, inner_g, inner_q] - low[cell, inner_g, inner_q] + 1, starts[cell]
        for g in range(groups):
            for q in range(scored):
                sums[g, q] = low[cell, g, q]
        axis = 0
        while axis >= 0 and not stopped(stop):
            for q in range(scored):
                sums[-1, q] = total[q]
                for g in range(groups - 1):
                    sums[-1, q] -= sums[g, q]
            for x in range(np.uint64(length)):
                new[np.uint64(row) + x] = 0.0
            for dealt in range(groups):
                source, twin = sources[cell, dealt], twins[cell, dealt]
                if source < 0:
                    continue
                # Along the row each of the source's coordinates is offset + slope x, with a slope of 0, 1 or -1.
                first, last, at, stride = 0, length - 1, 0, 0
                for g in range(groups):
                    own = twin if g == dealt else dealt if g == twin else g
                    for q in range(scored):
                        offset = sums[own, q] - score[q] * (own == dealt) - low[source, g, q]
                        span = high[source, g, q] - low[source, g, q]
                        slope = (q == inner_q) * (int(own == inner_g) - int(own == groups - 1))
                        if slope > 0:
                            first, last = max(first, -offset), min(last, span - offset)
                        elif slope < 0:
                            first, last = max(first, offset - span), min(last, offset)
                        elif not 0 <= offset <= span:
                            last = -1
                        if g < groups - 1:
                            at, stride = at * (span + 1) + offset, stride * (span + 1) + slope
                at += starts[source]
                if stride == 1:
                    to, start = np.uint64(row + first), np.uint64(at + first)
                    for x in range(np.uint64(max(last - first + 1, 0))):
                        new[to + x] += old[start + x]
                else:
                    for x in range(first, last + 1):
                        new[row + x] += old[at + stride * x]
            row += length
            axis = (groups - 1) * scored - 2
            while axis >= 0:
                g, q = divmod(axis, scored)
                if sums[g, q] < high[cell, g, q]:
                    sums[g, q] += 1
                    break
                sums[g, q], axis = low[cell, g, q], axis - 1
