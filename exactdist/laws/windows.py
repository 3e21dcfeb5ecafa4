"""Integer costs on a graph, and which partial sums can still change the answer to a query."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..core.law import SLACK
from ..kernels import graph as kernels
from ..kernels.jit import Array
from .graph import Graph

Extremes = tuple[Array, Array]


def rounding_magnitude(blocks: int, largest: float) -> float:
    """What a law must add to its `magnitude`, for its slack to cover the rounding of float costs on two paths."""
    return blocks * largest * 2.0**-59 / SLACK


class Query(NamedTuple):
    """Whether the sum of `costs` lies in low..high, or is at least `low` if `open_ended`.

    `before` and `after` are the least and largest sums from the start to each node, and from it to the end.
    """

    graph: Graph
    costs: Array
    before: Extremes
    after: Extremes
    low: int
    high: int
    open_ended: bool

    def windows(self, forward: bool) -> Extremes:
        """At each node, the range of the partial sums from one end whose fate the other end still decides."""
        (least, most), (rest_least, rest_most) = (self.before, self.after) if forward else (self.after, self.before)
        top = self.low - 1 if self.open_ended else self.high
        return np.maximum(least, self.low - rest_most), np.minimum(most, top - rest_least)


class Reduced(NamedTuple):
    """A graph whose paths' sums are origin + unit (the sum of `costs`), the latter from 0 and with no common factor.

    The sums that the costs came from are those over `scale`.
    """

    graph: Graph
    costs: Array
    before: Extremes
    after: Extremes
    origin: int
    unit: int
    scale: float

    @classmethod
    def of(cls, graph: Graph, costs: Array, largest: float) -> "Reduced":
        """Subtract from each arc what the cheapest paths to its two ends differ by, and divide by the gcd.

        Float costs, whose sums must stay below `largest`, are rounded first: see `rounding_magnitude`.
        """
        sources, targets, _ = graph.arcs
        nodes, scale = len(graph.marginals), 1.0
        if costs.dtype.kind == "f":
            scale = 2.0 ** (60 - math.frexp(largest)[1])
            costs = np.rint(costs * scale)
        costs = costs.astype(np.int64)
        least, most = kernels.extremes(sources, targets, costs, nodes, 0)
        costs += least[sources] - least[targets]
        unit = int(np.gcd.reduce(costs)) or 1
        costs //= unit
        after = kernels.extremes(targets[::-1].copy(), sources[::-1].copy(), costs[::-1].copy(), nodes, nodes - 1)
        return cls(graph, costs, (np.zeros_like(least), (most - least) // unit), after, int(least[-1]), unit, scale)

    def sums_of(self, keys: Array) -> Array:
        """The original sums."""
        sums = self.origin + self.unit * keys
        return sums if self.scale == 1 else sums / self.scale

    def everything(self) -> Query:
        """The query that keeps every sum."""
        return Query(self.graph, self.costs, self.before, self.after, 0, int(self.before[1][-1]), False)

    def query(self, low: float, high: float) -> Query | int:
        """The query for low <= sum <= high, or its answer if that is 0 or 1. A lower tail is negated."""
        top = int(self.before[1][-1])

        def key(end: float) -> Fraction:
            return (Fraction(end) * Fraction(self.scale) - self.origin) / self.unit

        first = 0 if low == -math.inf else max(math.ceil(key(low)), 0)
        last = top if high == math.inf else min(math.floor(key(high)), top)
        if first > last or (first == 0 and last == top):
            return int(first <= last)
        if first > 0:
            return Query(self.graph, self.costs, self.before, self.after, first, last, last == top)
        before, after = ((-most, -least) for least, most in (self.before, self.after))
        return Query(self.graph, -self.costs, before, after, -last, 0, True)
