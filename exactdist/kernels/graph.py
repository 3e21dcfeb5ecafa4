"""The lattice of k samples as a layered graph, and the law of a sum of integer costs along its paths.

A node is a vector of counts at an edge between tie blocks; nodes are numbered layer by layer. An arc deals one
block to the samples. Arcs are in order of their source, and `chances` are their probabilities given it.
"""

import math
from typing import NamedTuple

import numpy as np

from .jit import Array, inlined, kernel, leaf, stopped, vector_loop
from .wide import WideArray, binomial, factorials, power_of_two, total_of

FAR = 1 << 62


class Arcs(NamedTuple):
    """Arc a leads from node sources[a] to node targets[a], with the chance chances[a] given the former."""

    sources: Array
    targets: Array
    chances: Array


class Extremes(NamedTuple):
    """The least and the largest of some sums, at each node."""

    least: Array
    most: Array


@inlined
def _deal(hand: Array, counts: Array, node: int, sizes: Array, start: int, block: int) -> None:
    """Give `block` observations to the samples from `start` on, as late as they have room."""
    for g in range(sizes.size - 1, start - 1, -1):
        hand[g] = min(block, sizes[g] - counts[node, g])
        block -= hand[g]


@inlined
def _next_hand(hand: Array, counts: Array, node: int, sizes: Array) -> bool:
    later = 0
    for g in range(sizes.size - 2, -1, -1):
        later += hand[g + 1]
        if later and hand[g] < sizes[g] - counts[node, g]:
            hand[g] += 1
            _deal(hand, counts, node, sizes, g + 1, later - 1)
            return True
    return False


@kernel
def build(
    sizes: Array,
    blocks: Array,
    floor: float,
    nodes: tuple[Array, Array, Array],
    arcs: Arcs,
    stop: Array,
) -> tuple[int, float]:
    """Fill in the nodes (layers, counts, marginals) and the arcs (sources, targets, chances).

    An arc that fewer than `floor` of all paths take is left out, unless it is its source's likeliest so far.
    Returns the number of arcs, or -1 if the arrays are too short, and the chance of the paths left out.
    """
    layers, counts, marginals = nodes
    sources, targets, chances = arcs
    groups, left, cells = sizes.size, 0, 1
    for g in range(groups):
        left, cells = left + sizes[g], cells * (sizes[g] + 1 if g else 1)
    mantissas, exponents = factorials(left)
    index, hand = np.full(cells, -1, np.int32), np.zeros(groups, np.int64)
    layers[0], layers[1], marginals[0] = 0, 1, 1.0
    for g in range(groups):
        counts[0, g] = 0
    made, arc, lost = 1, 0, 0.0
    for b in range(blocks.size):
        ways, ways_exponent = binomial(mantissas, exponents, left, blocks[b])
        for node in range(layers[b], layers[b + 1]):
            least = floor / (marginals[node] + 1e-320)
            for pruning in (True, False):  # A second pass, if need be, keeps the likeliest arc alone.
                before, dropped, likeliest = arc, 0.0, 0.0
                _deal(hand, counts, node, sizes, 0, blocks[b])
                while True:
                    chance, exponent, cell = 1 / ways, -ways_exponent, 0
                    for g in range(groups):
                        if hand[g]:
                            factor, shift = binomial(mantissas, exponents, sizes[g] - counts[node, g], hand[g])
                            chance, exponent = chance * factor, exponent + shift
                        cell = cell * (sizes[g] + 1) + counts[node, g] + hand[g] if g else 0
                    chance *= power_of_two(exponent)
                    if chance < least:
                        dropped, likeliest = dropped + chance, max(likeliest, chance)
                    else:
                        if arc == sources.size or made == marginals.size:
                            return -1, 0.0
                        if index[cell] < layers[b + 1]:
                            index[cell], marginals[made] = made, 0.0
                            for g in range(groups):
                                counts[made, g] = counts[node, g] + hand[g]
                            made += 1
                        sources[arc], targets[arc], chances[arc] = node, index[cell], chance
                        marginals[index[cell]] += marginals[node] * chance
                        arc += 1
                    if not _next_hand(hand, counts, node, sizes):
                        break
                if arc > before or not pruning:
                    break
                least = likeliest
            lost += marginals[node] * dropped
            if stopped(stop):
                return 0, 0.0
        layers[b + 2], left = made, left - blocks[b]
    return arc, lost


@kernel
def wide_chances(arcs: Arcs, counts: Array, sizes: Array) -> WideArray:
    """The arcs' hypergeometric chances again, with exponents of their own."""
    mantissas, exponents = factorials(sizes.sum())
    chances = WideArray(np.ones(arcs.sources.size), np.zeros(arcs.sources.size, np.int64))
    for arc in range(arcs.sources.size):
        chance, exponent, left, dealt = 1.0, 0, 0, 0
        for g in range(sizes.size):
            room = sizes[g] - counts[arcs.sources[arc], g]
            hand = counts[arcs.targets[arc], g] - counts[arcs.sources[arc], g]
            left, dealt = left + room, dealt + hand
            if hand:
                ways, shift = binomial(mantissas, exponents, room, hand)
                chance, exponent = chance * ways, exponent + shift
        ways, shift = binomial(mantissas, exponents, left, dealt)
        chances.mantissas[arc], chances.exponents[arc] = chance / ways, exponent - shift
    return chances


@kernel
def rounded_costs(arcs: Arcs, counts: Array, costs: Array, scale: float, carrier: int) -> Array:
    """Real costs times `scale`, as integers. Each is off by at most a half, unless its error is carried on.

    An arc that deals its whole group to the sample `carrier` leaves its error at its target, for the next arc to make
    good. No node has two such arcs into it, so a path is off by a half only at each other arc and at its end.
    """
    owed, rounded = np.zeros(counts.shape[0]), np.empty(costs.size, np.int64)
    for carrying in (True, False):
        for arc in range(costs.size):
            source, target = arcs.sources[arc], arcs.targets[arc]
            carries = carrier >= 0
            for g in range(counts.shape[1]):
                carries &= g == carrier or counts[target, g] == counts[source, g]
            if carries == carrying:
                whole = np.rint(costs[arc] * scale)
                remainder = (costs[arc] * scale - whole) + owed[source] - (0.0 if carries else owed[target])
                rounded[arc] = np.int64(whole) + np.int64(np.rint(remainder))
                if carries:
                    owed[target] = remainder - np.rint(remainder)
    return rounded


@inlined
def _arc_met(arcs: Arcs, step: int, forward: bool) -> tuple[int, int, int]:
    """The arc that a pass from one end meets at this step, the node that it comes from, and the one it reaches."""
    arc = step if forward else arcs.sources.size - 1 - step
    return (arc, arcs.sources[arc], arcs.targets[arc]) if forward else (arc, arcs.targets[arc], arcs.sources[arc])


@kernel
def extremes(arcs: Arcs, costs: Array, nodes: int, forward: bool) -> Extremes:
    """The least and the largest sum from the first node to each, or from each to the last."""
    least, most = np.full(nodes, FAR), np.full(nodes, -FAR)
    least[0 if forward else -1] = most[0 if forward else -1] = 0
    for step in range(costs.size):
        arc, near, far = _arc_met(arcs, step, forward)
        least[far] = min(least[far], least[near] + costs[arc])
        most[far] = max(most[far], most[near] + costs[arc])
    return Extremes(least, most)


@leaf
def reduce_costs(arcs: Arcs, costs: Array, least: Array) -> int:
    """Make each cost its excess over the cheapest way to its target, in units of their gcd. Returns that unit."""
    unit = 0
    for arc in range(costs.size):
        costs[arc] += least[arcs.sources[arc]] - least[arcs.targets[arc]]
        if unit != 1 and (unit == 0 or costs[arc] % unit):
            unit = math.gcd(unit, costs[arc])
    for arc in range(costs.size if unit > 1 else 0):
        costs[arc] //= unit
    return max(unit, 1)


@kernel
def distinct_bound(arcs: Arcs, widths: Array, forward: bool) -> Array:
    """A bound on the different sums at each node: the paths to it from one end, or its window's width if less."""
    bound = np.zeros(widths.size)
    bound[0 if forward else -1] = 1.0
    for step in range(arcs.sources.size):
        _, near, far = _arc_met(arcs, step, forward)
        bound[far] = min(bound[far] + bound[near], widths[far])
    return bound


@leaf
def carried_entries(arcs: Arcs, widths: Array) -> float:
    """About how many entries `sweep` moves along the arcs, given the width of each node's window."""
    entries = 0.0
    for arc in range(arcs.sources.size):
        entries += min(float(widths[arcs.sources[arc]]), 2.0 * widths[arcs.targets[arc]] + 1)
    return entries


@vector_loop
def spread(old: Array, start: int, new: Array, to: int, length: int, chance: float) -> None:
    """new[to:to + length] += chance old[start:start + length]."""
    for k in range(np.uint64(max(length, 0))):
        new[np.uint64(to) + k] += chance * old[np.uint64(start) + k]


@leaf
def sweep(layers: Array, arcs: Arcs, costs: Array, low: Array, starts: Array, rows: Array, stop: Array) -> float:
    """Carry the chance of each sum low[node], low[node] + 1, ... at each node through the layers.

    Node v's window takes entries starts[v]..starts[v + 1] - 1, counted from its layer's first, of one of the two
    `rows` in turn. A sum that leaves a window can no longer change the answer; the chance of leaving upward is
    returned. Costs the total width of the arcs' sources.
    """
    sources, targets, chances = arcs
    rows[0, 0], arc, above = 1.0, 0, 0.0
    for b in range(layers.size - 2):
        old, new = rows[b & 1], rows[~b & 1]
        old_base, new_base, in_layer = starts[layers[b]], starts[layers[b + 1]], 0.0
        for k in range(starts[layers[b + 2]] - new_base):
            new[k] = 0.0
        while arc < sources.size and sources[arc] < layers[b + 1]:
            source, target = sources[arc], targets[arc]
            start, width = starts[source] - old_base, starts[source + 1] - starts[source]
            shift = low[source] + costs[arc] - low[target]
            first, end = max(-shift, 0), min(max(starts[target + 1] - starts[target] - shift, 0), width)
            spread(old, start + first, new, starts[target] - new_base + first + shift, end - first, chances[arc])
            in_layer += chances[arc] * total_of(old, start + end, width - end)
            arc += 1
            if stopped(stop):
                return 0.0
        above += in_layer
    return above


@kernel
def layered_maximum(arcs: Arcs, scores: Array, low: float, high: float) -> float:
    """P(low < the largest score of a node on the path < high)."""
    sources, targets, chances = arcs
    clean, marked = np.zeros(scores.size), np.zeros(scores.size)
    (marked if scores[0] > low else clean)[0] = 1.0
    for arc in range(sources.size):
        source, target = sources[arc], targets[arc]
        if scores[target] < high:
            marked[target] += chances[arc] * marked[source]
            (marked if scores[target] > low else clean)[target] += chances[arc] * clean[source]
    return marked[-1]


@kernel
def lehmann_chances(sources: Array, targets: Array, counts: Array, exponents: Array) -> Array:
    """The arcs' chances when sample g has the distribution function F**exponents[g], for blocks of one.

    The largest of the observations up to a node is from sample g in proportion to counts[g] exponents[g]. That
    gives the chain backwards; the chance of passing each node turns it round.
    """
    passing, chances = np.zeros(counts.shape[0]), np.empty(sources.size)
    passing[-1] = 1.0
    for arc in range(sources.size - 1, -1, -1):
        own = everyone = 0.0
        for g in range(exponents.size):
            weight = counts[targets[arc], g] * exponents[g]
            own, everyone = own + weight * (counts[targets[arc], g] - counts[sources[arc], g]), everyone + weight
        chances[arc] = own / everyone * passing[targets[arc]]
        passing[sources[arc]] += chances[arc]
    for arc in range(sources.size):
        chances[arc] /= passing[sources[arc]] + 1e-300
    return chances
