"""Meeting in the middle of a layered graph (see `graph`), for sums too scattered to index an array.

A `front` is (starts, sums, weights, sure). Node v of its layer has the ascending partial sums
sums[starts[v]:starts[v + 1]] with their weights, and sure[v] is the weight of those already certain to count.
"""

import numpy as np

from .jit import Array, inlined, kernel, stopped
from .wide import compensated

Front = tuple[Array, Array, Array, Array]


@inlined
def _merge(sums: Array, weights: Array, side: int, a: int, a_end: int, b_end: int, to: int) -> int:
    """Merge two adjacent runs of one side of the scratch arrays into the other, joining equal sums."""
    b, other = a_end, 1 - side
    while a < a_end and b < b_end:
        left, right = sums[side, np.uint64(a)], sums[side, np.uint64(b)]
        sums[other, np.uint64(to)] = min(left, right)
        weights[other, np.uint64(to)] = weights[side, np.uint64(a)] * (left <= right) + weights[side, np.uint64(b)] * (
            right <= left
        )
        a, b, to = a + (left <= right), b + (right <= left), to + 1
    for k in range(a, a_end) if a < a_end else range(b, b_end):
        sums[other, to], weights[other, to] = sums[side, k], weights[side, k]
        to += 1
    return to


@kernel
def extend(
    front: Front,
    arcs: tuple[Array, Array, Array, Array],
    windows: tuple[Array, Array, Array],
    grown: Front,
    stop: Array,
) -> float:
    """Move a front one layer on into `grown`, along arcs (firsts, sources, costs, chances) grouped by target.

    `windows` is (low, high, floor) by target: sums below `low` cannot count, those above `high` are sure to, and
    weights below `floor` are negligible. Each target merges its sources' shifted lists in pairs, at a cost of
    the entries times the logarithm of the arcs. Returns the weight neglected, in units of its floor.
    """
    starts, sums, weights, sure = front
    firsts, sources, costs, chances = arcs
    low, high, floor = windows
    room = degree = 0
    for v in range(low.size):
        entries = 0
        for arc in range(firsts[v], firsts[v + 1]):
            entries += starts[sources[arc] + 1] - starts[sources[arc]]
        room, degree = max(room, entries), max(degree, firsts[v + 1] - firsts[v])
    run_sums, run_weights, runs = np.empty((2, room), np.int64), np.empty((2, room)), np.zeros(degree + 2, np.int64)
    grown[0][0], neglected = 0, 0.0
    for v in range(low.size):
        count, filled, certain, lost, slight = 0, 0, 0.0, 0.0, 0.0
        for arc in range(firsts[v], firsts[v + 1]):
            source = sources[arc]
            certain, lost = compensated(certain, lost, sure[source] * chances[arc])
            for k in range(np.uint64(starts[source]), np.uint64(starts[source + 1])):
                total, weight = sums[k] + costs[arc], weights[k] * chances[arc]
                if total > high[v]:
                    certain, lost = compensated(certain, lost, weight)
                elif total >= low[v]:
                    if weight < floor[v]:
                        slight += weight
                    else:
                        run_sums[0, np.uint64(filled)], run_weights[0, np.uint64(filled)] = total, weight
                        filled += 1
            if filled > runs[count]:
                count += 1
                runs[count] = filled
        side = 0
        while count > 1 and not stopped(stop):
            runs[count + 1], start, filled = runs[count], 0, 0
            for pair in range((count + 1) // 2):
                end = runs[2 * pair + 2]
                filled = _merge(run_sums, run_weights, side, start, runs[2 * pair + 1], end, filled)
                runs[pair + 1], start = filled, end
            count, side = (count + 1) // 2, 1 - side
        if stopped(stop):
            break
        to = grown[0][v]
        for k in range(filled):
            grown[1][to + k], grown[2][to + k] = run_sums[side, k], run_weights[side, k]
        grown[0][v + 1], grown[3][v] = to + filled, certain
        neglected += slight / floor[v] if slight else 0.0
    return neglected


@kernel
def meet(
    front: Front, arcs: tuple[Array, Array, Array, Array], back: Front, low: int, high: int, stop: Array
) -> tuple[float, float]:
    """The chances that a sum from the front, an arc's cost and a sum from the back add up to low..high, and to more.

    The arcs are grouped by their node in `back`. Two pointers walk each arc's pair of lists once.
    """
    starts, sums, weights, sure = front
    firsts, sources, costs, chances = arcs
    back_starts, back_sums, back_weights, back_sure = back
    above = lost = within = within_lost = 0.0
    for u in range(sure.size):
        above, lost = compensated(above, lost, sure[u])
    longest = 0
    for v in range(back_sure.size):
        longest = max(longest, back_starts[v + 1] - back_starts[v])
    beyond = np.empty(longest + 1)
    for v in range(back_sure.size):
        first, end = back_starts[v], back_starts[v + 1]
        total, error = back_sure[v], 0.0
        beyond[end - first] = total
        for j in range(end - 1, first - 1, -1):
            total, error = compensated(total, error, back_weights[j])
            beyond[j - first] = total
        for arc in range(firsts[v], firsts[v + 1]):
            j, total, error = end, 0.0, 0.0
            for k in range(np.uint64(starts[sources[arc]]), np.uint64(starts[sources[arc] + 1])):
                partial = sums[k] + costs[arc]
                while j > first and back_sums[np.uint64(j - 1)] > high - partial:
                    j -= 1
                total, error = compensated(total, error, weights[k] * beyond[np.uint64(j - first)])
                inside = j - 1
                while inside >= first and back_sums[np.uint64(inside)] >= low - partial:
                    mass = chances[arc] * weights[k] * back_weights[inside]
                    within, within_lost = compensated(within, within_lost, mass)
                    inside -= 1
            above, lost = compensated(above, lost, total * chances[arc])
            if stopped(stop):
                return 0.0, 0.0
    return within, above
