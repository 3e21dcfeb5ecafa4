"""Planning the walk engine, for graphs with few paths: one or two small samples, or few tie groups.

It carries its own exponents, so nothing underflows, and it can list the paths whose sums are too close to call.
"""

from collections.abc import Callable

import numpy as np

from ..core.points import Key, Tail, certain
from ..kernels import graph as graph_kernels
from ..kernels import walk
from ..kernels.jit import Array
from ..kernels.wide import WideArray
from ..runtime import threads
from ..runtime.plans import Plan
from ..runtime.probability import Probability, wide_total
from .lattice import Lattice
from .windows import Masses, Query

_STEP_SECONDS = 8e-9
_ARC_SECONDS = 2e-8
_ARC_BYTES = 16
_LAYER_BYTES = 80
_MOST_LISTED = 1 << 15
_LISTED_ARCS = 1 << 23
"""At most so many paths are listed, with so many arcs in all. Each then costs some exact arithmetic."""


def _cost(query: Query) -> tuple[float, float]:
    """The walk reaches a node once for each path to it, unless every sum there is decided."""
    arcs, (low, high), rest = query.graph.arcs, query.windows(forward=True), query.after
    undecided = np.where((low <= high) & (rest.least < rest.most), 1e30, 0.0)
    visits = graph_kernels.distinct_bound(arcs, undecided, True)
    steps = float(visits @ np.bincount(arcs.sources, minlength=len(visits)))
    seconds = 1e-4 + _ARC_SECONDS * len(query.costs) + _STEP_SECONDS * steps
    return seconds, _ARC_BYTES * (len(query.costs) + len(visits)) + _LAYER_BYTES * len(query.graph.layers)


def _walk(lattice: Lattice, query: Query, room: int) -> tuple[WideArray, WideArray, Array | None]:
    """The chances of the arcs and of the two fates, and the arcs of the zone's paths if they fit in `room`."""
    graph = query.graph
    chances = graph_kernels.wide_chances(graph.arcs, graph.counts, lattice.sizes)
    listed = np.empty((room, len(lattice.blocks)), np.int32)
    zone = walk.Zone(query.low, query.high, query.open_ended)
    fates, count = threads.call(walk.walk, graph.arcs, chances, query.costs, query.after, zone, listed)
    return chances, fates, listed[:count] if count >= 0 else None


def plan(lattice: Lattice, query: Query, finish: Callable[[Masses], object]) -> Plan:
    """`finish` gets the query's masses."""

    def run() -> object:
        fates = _walk(lattice, query, 0)[1]
        return finish(Masses(wide_total(fates.at([walk.WITHIN])), wide_total(fates.at([walk.ABOVE]))))

    return Plan("walk", *_cost(query), run)


def by_key(
    lattice: Lattice,
    query: Query,
    tail: Tail,
    keys_of: Callable[[Array], list[Key]],
    finish: Callable[[Probability], object],
) -> Plan:
    """`finish` gets the chance of the tail: the sums above the zone, and those paths in it that their keys admit."""
    graph = query.graph

    def run() -> object:
        chances, fates, listed = _walk(lattice, query, max(min(_MOST_LISTED, _LISTED_ARCS // len(lattice.blocks)), 4))
        if listed is None:
            return []
        nodes = np.column_stack([np.zeros(len(listed), np.int32), graph.arcs.targets[listed]])
        inside, doubtful = tail.sort(keys_of(graph.counts[nodes]))
        masses = walk.path_chances(chances, listed)
        p = wide_total(fates.at([walk.ABOVE]), masses.at(inside))
        return finish(p) if certain(p, wide_total(masses.at(doubtful)), int(lattice.sizes.sum())) else []

    return Plan("walk", *_cost(query), run)
