"""A layered graph, and the law of a sum of integer costs along its paths.

Nodes are numbered layer by layer, from the only one of the first layer to the only one of the last. Arcs lead from one
layer to the next, in order of their source. So one pass over the arcs, either way, finishes a node before leaving it.
"""

import math
from typing import NamedTuple

import numpy as np

from .jit import Array, inlined, kernel, leaf, stopped, vector_loop
from .wide import total_of

_FAR = 1 << 62
"""Beyond every sum of costs: those, and their differences, stay below 2**62 in size (see `terms.additive.SUM_BITS`)."""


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
def _arc_met(arcs: Arcs, step: int, forward: bool) -> tuple[int, int, int]:
    """The arc that a pass from one end meets at this step, the node that it comes from, and the one it reaches."""
    arc = step if forward else arcs.sources.size - 1 - step
    return (arc, arcs.sources[arc], arcs.targets[arc]) if forward else (arc, arcs.targets[arc], arcs.sources[arc])


@kernel
def extremes(arcs: Arcs, costs: Array, nodes: int, forward: bool) -> Extremes:
    """The least and the largest sum from the first node to each, or from each to the last."""
    least, most = np.full(nodes, _FAR), np.full(nodes, -_FAR)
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
        # A remainder is far quicker than a gcd, and the unit seldom changes.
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
    rows[0, 0], arc, above = 1.0, 0, 0.0
    for b in range(layers.size - 2):
        old, new = rows[b & 1], rows[~b & 1]
        old_base, new_base = starts[layers[b]], starts[layers[b + 1]]
        for k in range(starts[layers[b + 2]] - new_base):
            new[k] = 0.0
        in_layer = 0.0  # Added up apart from `above`, so that rounding does not grow with all the arcs.
        while arc < arcs.sources.size and arcs.sources[arc] < layers[b + 1]:
            source, target, chance = arcs.sources[arc], arcs.targets[arc], arcs.chances[arc]
            start, width = starts[source] - old_base, starts[source + 1] - starts[source]
            # Entry k of the source's window becomes entry k + shift of the target's. Those before `first` fall
            # below that window, and those from `end` on rise above it.
            shift = low[source] + costs[arc] - low[target]
            first, end = max(-shift, 0), min(max(starts[target + 1] - starts[target] - shift, 0), width)
            spread(old, start + first, new, starts[target] - new_base + first + shift, end - first, chance)
            in_layer += chance * total_of(old, start + end, width - end)
            arc += 1
            if stopped(stop):
                return 0.0
        above += in_layer
    return above


@kernel
def layered_maximum(arcs: Arcs, scores: Array, low: float, high: float) -> float:
    """P(low < the largest score of a node on the path < high)."""
    # The chance of reaching each node with no score from `high` on: with none above `low` yet, and with one.
    clean, marked = np.zeros(scores.size), np.zeros(scores.size)
    (marked if scores[0] > low else clean)[0] = 1.0
    for arc in range(arcs.sources.size):
        source, target, chance = arcs.sources[arc], arcs.targets[arc], arcs.chances[arc]
        if scores[target] < high:
            marked[target] += chance * marked[source]
            (marked if scores[target] > low else clean)[target] += chance * clean[source]
    return marked[-1]
