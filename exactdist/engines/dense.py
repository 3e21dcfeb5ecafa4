"""Planning the sums engine: an array of the undecided sums at each node of a graph."""

from collections.abc import Callable

import numpy as np

from ..kernels import graph as kernels
from ..kernels.jit import Array
from ..runtime import threads
from ..runtime.plans import Plan
from .windows import Query

_ARC_SECONDS = 1e-8
_ENTRY_SECONDS = 1.5e-10


def plan(query: Query, finish: Callable[[float, Array], object]) -> Plan:
    """`finish` gets the chance of the sums above the zone, and those of the sums in it."""
    graph = query.graph
    low, high = query.windows(forward=True)
    widths = np.maximum(high - low + 1, 0)
    longest = float(np.add.reduceat(widths.astype(float), graph.layers[:-1]).max())
    entries = kernels.carried_entries(graph.arcs, widths)

    def run() -> object:
        starts, rows = np.append(0, np.cumsum(widths)), np.empty((2, int(longest)))
        edge = np.minimum(low, high + 1)  # An empty window still tells the sums above it from those below.
        above = threads.call(kernels.sweep, graph.layers, graph.arcs, query.costs, edge, starts, rows)
        return finish(above if query.open_ended else 0.0, rows[len(graph.layers) & 1, : widths[-1]])

    slowdown = 1 if longest < 1e6 else 2 if longest < 1e7 else 3  # As the rows outgrow the caches.
    return Plan("sums", 3e-5 + _ARC_SECONDS * len(query.costs) + _ENTRY_SECONDS * slowdown * entries, 16 * longest, run)
