"""The law of a sum of costs along the lattice path, by whichever engine on its graph is quickest."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from ..core.points import Key, Tail, certain
from ..kernels import graph as kernels
from ..kernels.jit import Array
from ..runtime import threads
from ..runtime.accuracy import NEGLIGIBLE
from ..runtime.plans import Plan, staged
from ..runtime.probability import TINY, Probability, log_multinomial
from ..terms.additive import SUM_BITS, Counts
from . import counted, dense, split, walk
from .lattice import Graph, Lattice
from .windows import Masses, Number, Query, Reduced

Cost = Callable[[Array, Counts], Array]
"""cost(groups, counts): what dealing each of these groups adds to the sum."""
Outcome = Probability | list[Plan]

_FIRST_FLOOR = 1e-30
"""At first, arcs that fewer of the paths take are left out."""
_FLOOR_STEP = 1e-10
"""A floor that proves too high is lowered by at least this factor."""
_LOG_PRUNED_FROM = 100
"""With fewer paths than e to this power, too few arcs are below the floor for pruning to pay."""
_ARCS_AT_ONCE = 1 << 18
_SPECULATIVE_SECONDS = 0.3
"""A graph this quick to build is built just to see what the engines would cost on it."""
_CARRIED_FROM = 16
"""Rounding errors are carried along the path once that makes them this many times fewer."""
_WALKED_SECONDS = 0.01
"""A walk this short, or one no longer than building its graph, is preferred to the engines that round."""


class Span(NamedTuple):
    """Bounds on a sum, known before its graph is built. Costs are integers unless they are `real`."""

    low: float
    high: float
    real: bool = False

    @property
    def scale(self) -> float:
        """What real costs are multiplied by before they are rounded to integers."""
        return 2.0 ** (SUM_BITS - math.frexp(max(-self.low, self.high))[1]) if self.real else 1.0


class Threshold(NamedTuple):
    """A tail, for engines whose sums are rounded. They see its point at `at`, with this `slack`.

    Their sums rise with the keys if `sign` is 1, and fall if it is -1. `keys_of` gives the exact keys of paths from
    counts[path, layer, sample], if the law has any.
    """

    tail: Tail
    at: Number
    slack: Number
    keys_of: Callable[[Array], list[Key]] | None
    sign: int = 1

    @property
    def seen(self) -> Tail:
        """The tail as the engines see it."""
        return self.tail._replace(upper=self.tail.upper == (self.sign > 0))


class _Question(NamedTuple):
    """What to `ask` of a graph, and how to `answer` from the masses. Windows hold at most `width` sums."""

    ask: Callable[[Reduced], Query | Masses]
    answer: Callable[[Masses], Outcome]
    width: float
    threshold: Threshold | None = None


def roundings(sizes: Sequence[int], groups: int) -> int:
    """How many times a path's real costs are rounded to integers, each time by at most a half."""
    carried = sum(sizes) - max(sizes) + 1
    return carried if _CARRIED_FROM * carried < groups else groups


class PathSum:
    """The sum of `cost` over the tie groups. With `exponents`, under a Lehmann alternative."""

    def __init__(
        self, sizes: Sequence[int], groups: Array, cost: Cost, span: Span, exponents: Sequence[float] | None = None
    ) -> None:
        self.lattice, self.cost, self.span, self.size = Lattice(sizes, groups, exponents), cost, span, sum(sizes)
        # Pruning and the rescue of tiny tails go by the number of equally likely paths: a power needs neither.
        self.log_paths = 0.0 if exponents else log_multinomial(sizes)
        self._first_floor = _FIRST_FLOOR if self.log_paths > _LOG_PRUNED_FROM else 0.0
        self._last: tuple[float, Reduced] | None = None

    def plans(self, low: Number, high: Number) -> list[Plan]:
        """Ways to P(low <= sum <= high)."""
        question = _Question(lambda reduced: reduced.interval(low, high), _both, self._width(low, high))
        return self._in_floats(question, self._first_floor)

    def rational_plans(self, low: Number, high: Number) -> list[Plan]:
        """Ways to the same probability as a Fraction."""

        def count(reduced: Reduced) -> Outcome:
            query = reduced.interval(low, high)
            return Fraction(_both(query)) if isinstance(query, Masses) else self._counting(query, _both)

        return self._after_building(0.0, self._width(low, high), count)

    def tail_plans(self, threshold: Threshold) -> list[Plan]:
        """Ways to the chance of a tail. Paths near its point are compared by key if they are few enough to list.

        Otherwise those within the slack count as equal to it, provided that half the slack gives the same answer.
        """
        seen, at, slack = threshold.seen, threshold.at, threshold.slack
        # With no slack the sums are exact integers, and the zone is an empty one just beside the point.
        rim = seen.rim(at, slack) if slack else [seen.cut(at, Fraction(1, 2 * Fraction(at).denominator))] * 2

        def accepted(masses: Masses) -> Outcome:
            return masses.above if certain(masses.above, masses.within, self.size) else []

        width = self._width(*((at, math.inf) if seen.upper else (-math.inf, at)))
        question = _Question(lambda reduced: reduced.beyond(rim[0], rim[1], seen.upper), accepted, width, threshold)
        return self._in_floats(question, self._first_floor)

    def atom_plans(self, rational: bool, finish: Callable[[Array, Array], object]) -> list[Plan]:
        """Ways to the whole law, for `finish` to get the sums and their probabilities."""

        def engines(reduced: Reduced) -> list[Plan]:
            query = reduced.everything()

            def listed(keys: Array, masses: Array) -> object:
                return finish(reduced.sums_of(keys), masses)

            if rational:
                return staged("sums, in integers", counted.whole(self.lattice, query, listed))
            plans = staged("split", split.whole(query, listed))
            if self.log_paths < -math.log(TINY):  # Otherwise an attainable sum could underflow to an empty entry.
                plans.append(dense.plan(query, lambda _, last: listed(np.flatnonzero(last), last[last > 0])))
            return plans

        return self._after_building(0.0, (self.span.high - self.span.low) * self.span.scale, engines)

    def _in_floats(self, question: _Question, floor: float) -> list[Plan]:
        """Leave out the arcs below the floor at first."""
        return self._after_building(floor, question.width, partial(self._by_key_first, question, floor))

    def _by_key_first(self, question: _Question, floor: float, reduced: Reduced) -> Outcome:
        """List the paths near a threshold's point if that is quick. Otherwise do so only if the others decline."""
        threshold = question.threshold
        by_slack = partial(self._engines, question, floor, reduced)
        if threshold is None or threshold.keys_of is None or not threshold.slack:
            return by_slack()
        query = reduced.beyond(threshold.at - threshold.slack, threshold.at + threshold.slack, threshold.seen.upper)
        if isinstance(query, Masses):
            return by_slack()

        def finish(p: Probability) -> Outcome:
            return self._wider(question, floor, p, reduced.graph.lost) or p

        listing = walk.by_key(self.lattice, query, threshold.tail, threshold.keys_of, finish)
        if listing.seconds > _WALKED_SECONDS + self.lattice.cost(floor)[0]:
            return [listing, *others] if isinstance(others := by_slack(), list) else others
        return [listing._replace(run=lambda: by_slack() if (found := listing.run()) == [] else found)]

    def _engines(self, question: _Question, floor: float, reduced: Reduced) -> Outcome:
        def in_full_range(masses: Masses, lost: float = reduced.graph.lost) -> Outcome:
            return self._wider(question, floor, _both(masses), lost) or question.answer(masses)

        query = question.ask(reduced)
        if isinstance(query, Masses):
            return in_full_range(query)

        def in_floats(masses: Masses, lost: float = reduced.graph.lost) -> Outcome:
            if not floor and self._underflowed(_both(masses)):
                return self._counting(query, question.answer)
            return in_full_range(masses, lost)

        return [
            *([] if self.lattice.exponents else [walk.plan(self.lattice, query, in_full_range)]),
            dense.plan(query, lambda above, last: in_floats(Masses(float(last.sum()), above))),
            *staged("split", split.probability(query, floor, in_floats)),
        ]

    def _underflowed(self, p: Probability) -> bool:
        return p < TINY and self.log_paths > -math.log(TINY)

    def _wider(self, question: _Question, floor: float, p: Probability, lost: float) -> list[Plan]:
        """Plans with a lower floor, if the arcs left out could matter beside p."""
        if not floor or (lost <= NEGLIGIBLE * p and not self._underflowed(p)):
            return []
        lower = min(float(p) * _FIRST_FLOOR, floor * _FLOOR_STEP)
        return self._in_floats(question, lower if lower > TINY else 0.0)

    def _counting(self, query: Query, answer: Callable[[Masses], Outcome]) -> list[Plan]:
        return staged("sums, in integers", counted.probability(self.lattice, query, answer))

    def _width(self, low: Number, high: Number) -> float:
        """The most integer sums that a node's window can hold: as many as lie between a cut and the nearer end."""
        rooms = [
            min(cut - self.span.low, self.span.high - cut) for cut in map(float, (low, high)) if math.isfinite(cut)
        ]
        return max([0.0, *rooms]) * self.span.scale

    def _after_building(self, floor: float, width: float, then: Callable[[Reduced], object]) -> list[Plan]:
        """The set-up that every engine needs. A long one is priced with the least that they could then take."""
        seconds, memory = self.lattice.cost(floor)
        if seconds > _SPECULATIVE_SECONDS:
            seconds += self.lattice.least_engine_seconds(floor, width)
        return [Plan("lattice", seconds, memory, lambda: then(self._reduced(floor)), preliminary=True)]

    def _reduced(self, floor: float) -> Reduced:
        last = self._last
        if last is None or last[0] != floor:
            self._last = last = None  # Free one graph before building the next.
            graph = self.lattice.build(floor)
            self._last = last = floor, Reduced.of(graph, self._integer_costs(graph), self.span.scale)
        return last[1]

    def _integer_costs(self, graph: Graph) -> Array:
        sources, targets, _ = graph.arcs
        starts, costs = graph.arc_starts(), np.empty(len(sources), float if self.span.real else np.int64)
        for first in range(0, len(sources), _ARCS_AT_ONCE):
            threads.checkpoint()
            part = slice(first, first + _ARCS_AT_ONCE)

            def counts(g: int, part: slice = part) -> tuple[Array, Array]:
                column = graph.counts[:, g]
                return column[sources[part]].astype(np.int64), column[targets[part]].astype(np.int64)

            dealt = starts.searchsorted(np.arange(first, min(part.stop, len(sources))), "right") - 1
            costs[part] = self.cost(dealt, counts)
        if not self.span.real:
            return costs
        sizes, groups = self.lattice.sizes.tolist(), len(self.lattice.blocks)
        carrier = int(np.argmax(sizes)) if roundings(sizes, groups) < groups else -1
        return kernels.rounded_costs(graph.arcs, graph.counts, costs, self.span.scale, carrier)


def _both(masses: Masses) -> Probability:
    return masses.above + masses.within if masses.within and masses.above else masses.above or masses.within
