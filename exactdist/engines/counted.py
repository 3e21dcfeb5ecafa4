"""The sums engine in exact integers: the number of paths to each node with each undecided sum."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..kernels import graph as kernels
from ..kernels.jit import Array
from ..runtime import threads
from ..runtime.integers import fraction, fraction_seconds, product_seconds
from ..runtime.plans import Stages
from .lattice import Lattice
from .windows import Masses, Query

_LAYER_SECONDS = 1e-4
_ENTRY_SECONDS = 4e-7
_ENTRY_BYTES = 150


class _Entries(NamedTuple):
    """counts[k] paths reach nodes[k] with the sum sums[k]."""

    nodes: Array
    sums: Array
    counts: Array


def probability(lattice: Lattice, query: Query, finish: Callable[[Masses], object]) -> Stages:
    """`finish` gets the query's masses as Fractions."""
    seconds, memory, _ = _cost(lattice, query)
    yield seconds + 2 * fraction_seconds(lattice.log_paths), memory
    _, sums, counts = _count(lattice, query)
    paths, within = lattice.paths(), sums <= query.high
    return finish(Masses(fraction(counts[within].sum(), paths), fraction(counts[~within].sum(), paths)))


def whole(lattice: Lattice, query: Query, finish: Callable[[Array, Array], object]) -> Stages:
    """`finish` gets every sum in the zone, and its probability as a Fraction."""
    seconds, memory, atoms = _cost(lattice, query)
    yield seconds + atoms * 4 * fraction_seconds(lattice.log_paths), memory + atoms * lattice.log_paths
    _, sums, counts = _count(lattice, query)
    paths, masses = lattice.paths(), []
    for count in counts:
        threads.checkpoint()
        masses.append(fraction(count, paths))
    return finish(sums, np.array(masses, dtype=object))


def _cost(lattice: Lattice, query: Query) -> tuple[float, float, float]:
    """The seconds and bytes of `_count`, and a bound on the entries that it ends with."""
    graph = query.graph
    low, high = query.windows(forward=True)
    bound = kernels.distinct_bound(graph.arcs, np.maximum(high - low + 1.0, 0) + 1, True)
    starts = graph.arc_starts()
    entries = np.add.reduceat(bound[graph.arcs.sources], starts[:-1])
    seconds = _LAYER_SECONDS * len(entries) + entries @ (_ENTRY_SECONDS + lattice.multiplying_seconds())
    seconds += lattice.multiplicity_seconds(np.diff(starts)) + product_seconds(lattice.log_paths)
    return float(seconds), entries.max() * (_ENTRY_BYTES + lattice.log_paths / 2), bound[-1]


def _count(lattice: Lattice, query: Query) -> _Entries:
    """The entries at the last node. Sums that are sure to end above the zone are held as one, just over the window."""
    graph = query.graph
    low, high = query.windows(forward=True)
    first_arcs = graph.arcs.sources.searchsorted(np.arange(len(low) + 1))
    nodes, sums, counts = np.zeros(1, np.int64), np.zeros(1, np.int64), np.ones(1, dtype=object)
    for each_seconds in lattice.multiplying_seconds().tolist():
        threads.checkpoint()
        # Follow every arc from every entry.
        degrees = first_arcs[nodes + 1] - first_arcs[nodes]
        entry = np.repeat(np.arange(len(nodes)), degrees)
        arc = np.arange(len(entry)) + (first_arcs[nodes] - np.cumsum(degrees) + degrees)[entry]
        was_sure = (sums > high[nodes])[entry]
        nodes, sums = graph.arcs.targets[arc], sums[entry] + query.costs[arc]
        if query.open_ended:
            sums = np.where(was_sure, high[nodes] + 1, np.minimum(sums, high[nodes] + 1))

        # Keep those that can still count, with equal ones side by side.
        edge = np.minimum(low[nodes], high[nodes] + 1)
        alive = np.flatnonzero((sums >= edge) & (sums <= high[nodes] + query.open_ended))
        if not len(alive):
            return _Entries(nodes[:0], sums[:0], counts[:0])
        alive = alive[np.lexsort((sums[alive], nodes[alive]))]
        nodes, sums = nodes[alive], sums[alive]
        products = _products(counts[entry[alive]], graph.multiplicities(arc[alive]), each_seconds + _ENTRY_SECONDS)
        distinct = np.flatnonzero(np.append(True, (np.diff(nodes) != 0) | (np.diff(sums) != 0)))
        nodes, sums, counts = nodes[distinct], sums[distinct], np.add.reduceat(products, distinct)
    return _Entries(nodes, sums, counts)


def _products(left: Array, right: Array, each_seconds: float) -> Array:
    """left times right, in place of left."""
    for part in threads.pieces(len(left), each_seconds):
        left[part] *= right[part]
    return left
