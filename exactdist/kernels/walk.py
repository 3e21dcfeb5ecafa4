"""Walking the paths of a layered graph (see `graph`) one by one, as far as their sums are undecided."""

from typing import NamedTuple

import numpy as np

from .graph import Arcs, Extremes
from .jit import Array, kernel, stopped
from .wide import ZERO_EXPONENT, WideArray, add, normalized


class Zone(NamedTuple):
    """The sums low..high. Those above count too if it is `open_ended`."""

    low: int
    high: int
    open_ended: bool


WITHIN, ABOVE = 0, 1


@kernel
def walk(
    arcs: Arcs, chances: WideArray, costs: Array, rest: Extremes, zone: Zone, listed: Array, stop: Array
) -> tuple[WideArray, int]:
    """The chances of a sum WITHIN the zone and ABOVE it, and the number of paths listed.

    A path is followed only until the `rest` of it can no longer change its fate. If `listed` has any rows, those in
    the zone are followed to the end and their arcs written there, and the count is -1 if they do not fit. Depth d
    of the stack holds the arc being tried, the sum before it, and the two chances given the path so far. Adding up
    depth by depth keeps the rounding error from growing with the number of paths.
    """
    layers, nodes = listed.shape[1], rest.least.size
    first_arcs = np.searchsorted(arcs.sources, np.arange(nodes + 1))
    tried, sums = np.zeros(layers, np.int64), np.zeros(layers, np.int64)
    ends = np.full(layers, first_arcs[1])
    mantissas, exponents = np.zeros((layers, 2)), np.full((layers, 2), ZERO_EXPONENT)
    depth = count = 0
    while depth > 0 or tried[0] < ends[0]:
        arc = tried[depth]
        if arc == ends[depth]:  # Every way on from here has been tried: hand the chances back up.
            depth -= 1
            arc = tried[depth]
            for fate in (WITHIN, ABOVE):
                mantissas[depth, fate], exponents[depth, fate] = add(
                    mantissas[depth, fate],
                    exponents[depth, fate],
                    mantissas[depth + 1, fate] * chances.mantissas[arc],
                    exponents[depth + 1, fate] + chances.exponents[arc],
                )
            tried[depth] += 1
            if stopped(stop):
                break
            continue
        node, total = arcs.targets[arc], sums[depth] + costs[arc]
        least, most = total + rest.least[node], total + rest.most[node]
        above, within = least > zone.high, zone.low <= least and most <= zone.high
        if within and listed.shape[0]:
            within = depth + 1 == layers
            if within:
                if count == listed.shape[0]:
                    return WideArray(mantissas[0], exponents[0]), -1
                listed[count], count = tried, count + 1
        if within or (above and zone.open_ended):
            fate = ABOVE if above else WITHIN
            mantissas[depth, fate], exponents[depth, fate] = add(
                mantissas[depth, fate], exponents[depth, fate], chances.mantissas[arc], chances.exponents[arc]
            )
        if within or above or most < zone.low:
            tried[depth] += 1
            continue
        depth += 1
        tried[depth], ends[depth], sums[depth] = first_arcs[node], first_arcs[node + 1], total
        for fate in (WITHIN, ABOVE):
            mantissas[depth, fate], exponents[depth, fate] = 0.0, ZERO_EXPONENT
    return WideArray(mantissas[0], exponents[0]), count


@kernel
def path_chances(chances: WideArray, listed: Array) -> WideArray:
    """The chance of each path, from its arcs."""
    mantissas, exponents = np.ones(listed.shape[0]), np.zeros(listed.shape[0], np.int64)
    for path in range(listed.shape[0]):
        for arc in listed[path]:
            mantissas[path], exponents[path] = normalized(
                mantissas[path] * chances.mantissas[arc], exponents[path] + chances.exponents[arc]
            )
    return WideArray(mantissas, exponents)
