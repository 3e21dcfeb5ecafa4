"""Supremum statistics: the chance that the path leaves a band."""

import math
from fractions import Fraction
from functools import partial

import numpy as np

from ..core.law import Law
from ..designs.independent import IndependentSamples
from ..engines.lattice import Lattice
from ..kernels import band, graph, lines, wide
from ..kernels.jit import Array
from ..kernels.lines import Lines
from ..runtime import threads
from ..runtime.accuracy import SLACK
from ..runtime.integers import binomial, fraction, fraction_seconds, product_seconds
from ..runtime.plans import Plan, execute
from ..runtime.probability import Probability, from_log, from_wide, log

Band = tuple[Array, Array]

UP, DOWN = 1, 2
SIDES = {"greater": UP, "less": DOWN, "two-sided": UP | DOWN}

_CELL_SECONDS = 8e-11
_DIAGONAL_SECONDS = 3e-8
_WIDE_CELL_SECONDS = 7e-10
_EDGE_SECONDS = 2e-8
_UPWARD_PASSES = 10
"""About how many bands the search for the next value up has to build."""
_DIRECT_SIZE = 2000
"""Up to this many observations one plain sweep is quicker than preparing a cleverer one."""
_LOG_LOSS = math.log(1e-12)
"""Cells are dropped only if together they change the answer by less than this fraction of it."""


class BandLaw(Law):
    """The largest cell score on the path (see `kernels.lines`) over `divisor`, for the sample `label` as x."""

    design: IndependentSamples

    def __init__(
        self, design: IndependentSamples, geometry: Lines, divisor: float, scores: tuple[int, int], label: int = 0
    ) -> None:
        self.design, self.geometry, self.divisor, self.label = design, geometry, divisor, label
        self.m = design.sizes[label]
        self.low, self.high = scores[0] / divisor, scores[1] / divisor
        self.magnitude = min(1.0, 1e9 / divisor)
        self.step = 0.0 if geometry[7] else math.gcd(*geometry[:5]) / divisor

    def values(self, labels: Array) -> Array:
        return lines.path_scores(self.geometry, self.m, self.design.edges, labels, self.label) / self.divisor

    def value(self, labels: Array) -> float:
        return lines.path_score(self.geometry, self.m, self.design.edges, labels, self.label) / self.divisor

    def typical(self) -> float:
        size = self.design.size
        return (
            math.sqrt(self.m * (size - self.m) / size)
            * self.geometry[0]
            / self.divisor
            / (size if self.geometry[7] else 1)
        )

    def on_lattice(self, value: float) -> float:
        return round(value * self.divisor) / self.divisor if self.step else value

    def neighbour(self, cut: float, upward: bool) -> float | None:
        where = self.geometry, self.m, self.design.edges, cut * self.divisor

        def search() -> float:
            return threads.call(lines.attained_above, *where) if upward else lines.attained_below(*where)

        if self.design.size <= _DIRECT_SIZE:
            score = search()
        else:
            seconds = self.neighbour_seconds() * (_UPWARD_PASSES if upward else 1)
            score = execute([Plan("band", seconds, 8 * self.design.size, search)], "finding an attainable value")
        return None if math.isinf(score) else score / self.divisor

    def neighbour_seconds(self) -> float:
        return 3e-6 + 1e-8 * self.design.size

    def most_values(self) -> float:
        return min(super().most_values(), 2 * (self.m + 1) * (self.design.size - self.m + 1))

    def _band(self, cut: float) -> Band:
        return lines.band(self.geometry, self.m, self.design.edges, cut * self.divisor)

    def plans(self, low: float, high: float) -> list[Plan]:
        size = self.design.size
        if -math.inf < low and high < math.inf:
            return self._between(low, high)
        cut, upper = (low, True) if high == math.inf else (high, False)
        if size <= _DIRECT_SIZE:
            seconds = size * (_DIAGONAL_SECONDS + _CELL_SECONDS * size / 8)
            return [Plan("band", seconds, 40 * size, partial(self._direct, cut, upper))]
        if self.design.tied:
            return [*self._narrowed(cut, upper, None), self._by_tie_groups(low, high)]
        return self._by_reflection(cut, upper) or self._narrowed(cut, upper, None)

    def _by_tie_groups(self, low: float, high: float) -> Plan:
        """A tail as an interval with one infinite cut, which is quick if the tie groups are few or one is huge."""
        size, m = self.design.size, self.m

        def run() -> Probability:
            return from_wide(*threads.call(band.between, m, self.design.edges, self._band(low), self._band(high)))

        seconds = 2 * (self.neighbour_seconds() + layer_seconds(self.design, m, m * (size - m) / size + 1))
        return Plan("band, by tie groups", seconds, 16 * size + 48 * m, run)

    def rows(self, labels: Array, edges: Array, blocks: Array) -> tuple[Array, Array] | None:
        """The statistic and its upper tail for paths that each have their own ties, if they are short."""
        if self.design.size > _DIRECT_SIZE:
            return None
        margin = SLACK * self.magnitude * self.divisor
        scores, mantissas, exponents = threads.call(
            band.rows, self.geometry, self.m, self.label, labels, edges, blocks, SLACK, margin
        )
        return scores / self.divisor, np.ldexp(mantissas, exponents.clip(-2000))

    def _by_reflection(self, cut: float, upper: bool) -> list[Plan]:
        """For equal untied samples, max(F - G) reaches k/n with chance C(2n, n - k)/C(2n, n).

        Two-sided, those at k, 2k, ... alternate; the series is used only where it falls fast enough not to cancel.
        """
        n, sides = self.m, self.geometry[5]
        k = math.floor(cut * n) + 1
        if (
            self.design.tied
            or k > n
            or self.geometry != (2 * n, n, 0, 0, 0, sides, 0, 0)
            or (sides == UP | DOWN and k * k < n)
        ):
            return []

        def run() -> Probability:
            i = np.arange(min(n, 7 * k))
            steps = np.where(2 * i < n, np.log1p(-(2 * i + 1) / (n + i + 1)), np.log((n - i) / (n + i + 1)))
            first, *others = (float(steps[:end].sum()) for end in range(k, len(i) + 1, k))
            if sides == UP | DOWN:
                first += math.log(2 - 2 * sum((-1) ** j * math.exp(term - first) for j, term in enumerate(others)))
            return from_log(first) if upper else -math.expm1(first)

        return [Plan("reflection", 3e-5 + 2e-8 * min(n, 7 * k), 48 * n, run)]

    def _direct(self, cut: float, upper: bool) -> Probability:
        edges = self.design.edges
        return from_wide(*threads.call(band.tail, self.geometry, self.m, edges, cut * self.divisor, upper))

    def _between(self, low: float, high: float) -> list[Plan]:
        inner, outer = self._band(low), self._band(high)
        width = lines.survey(self.m, *outer)[0] / self.design.size

        def run() -> Probability:
            return from_wide(*threads.call(band.between, self.m, self.design.edges, inner, outer))

        seconds = 2 * layer_seconds(self.design, self.m, width)
        return [Plan("band", seconds, 16 * self.design.size + 48 * self.m, run)]

    def _narrowed(self, cut: float, upper: bool, log_least: float | None) -> list[Plan]:
        """Sweep the band less its negligible cells, given that the answer is at least exp(log_least)."""
        edges, region = self.design.edges, self._band(cut)
        trial = log_least is None and not upper  # No bound on a lower tail is known before a first sweep.
        if log_least is None:
            log_least = lines.log_exit_bound(self.m, *region, edges) if upper else math.log(1e-6)
        if log_least > -math.inf and (self.design.tied or self.geometry[5] != UP | DOWN or self.geometry[6]):
            lines.drop_negligible(self.m, *region, edges, log_least + _LOG_LOSS)
        (area, symmetric), halves = lines.survey(self.m, *region), log_least > -25

        def run() -> Probability | list[Plan]:
            p = self._from_both_ends(region, symmetric, upper) if halves else self._whole(region, upper)
            return self._narrowed(cut, upper, log(p) - 1 if p else -math.inf) if trial and p < 1e-6 else p

        seconds = _DIAGONAL_SECONDS * self.design.size + _CELL_SECONDS * area
        return [Plan("band", seconds / (1 + halves), (8 if symmetric else 16) * self.design.size, run)]

    def _whole(self, region: Band, upper: bool) -> Probability:
        left, exponent, _, inside, exponents = threads.call(band.sweep, self.m, *region, self.design.size)
        if upper:
            return from_wide(left, exponent)
        return from_wide(float(inside[0]), int(exponents[0])) if len(inside) else 0

    def _from_both_ends(self, region: Band, symmetric: bool, upper: bool) -> float:
        """Sweep each half towards the middle diagonal, where the two are independent given the cell.

        P(leave) is P(leave in the first half) + P(leave in the second) - P(leave in both). The last term is
        at most either of the others, so the subtraction costs one bit.
        """
        size, m = self.design.size, self.m
        middle = size // 2
        first = partial(threads.call, band.sweep, m, *region, middle)
        if symmetric:
            forward = first()
            backward = forward if size == 2 * middle else self._one_more(forward, region, middle)
        else:
            mirror = m - region[1][::-1], m - region[0][::-1]
            jobs = [first, partial(threads.call, band.sweep, m, *mirror, size - middle)]
            forward, backward = threads.side_by_side(jobs) if size > 20_000 else [job() for job in jobs]
        first_x, at = wide.hypergeometric(size, size - middle, m)  # By x = m - i, the x's still to come.
        before, after = _inside(forward, first_x, len(at)), _inside(backward, m + 1 - first_x - len(at), len(at))[::-1]
        if not upper:
            return float((before * after / at).sum())
        either = float(from_wide(*forward[:2]) + from_wide(*backward[:2]))
        return either - float(((at - before) * (at - after) / at).sum())

    def _one_more(self, swept: tuple, region: Band, t: int) -> tuple:
        """A sweep of t diagonals taken one further: the second half of a symmetric band of odd length."""
        rest, m = self.design.size - t, self.m
        _, _, first, mantissas, exponents = swept
        chance, x = np.ldexp(mantissas, exponents), np.arange(first, first + len(mantissas))
        moved = np.append(chance * x / rest, 0) + np.append(0, chance * (rest - x) / rest)
        i = m - np.arange(first - 1, first + len(mantissas))
        kept = (region[0][t + 1] <= i) & (i <= region[1][t + 1])
        left = float(from_wide(*swept[:2])) + float(moved[~kept].sum())
        return left, 0, int(m - i[kept].max(initial=0)), moved[kept], np.zeros(kept.sum(), np.int64)

    def lehmann_plans(self, exponents: tuple[float, ...], low: float, high: float) -> list[Plan]:
        lattice = Lattice(self.design.sizes, self.design.ties, exponents)

        def run() -> float:
            built = lattice.build(0.0)
            t, i = built.counts.sum(axis=1), built.counts[:, self.label]
            outside = sum(
                ((i < bottom[t]) | (i > top[t])).astype(float) for bottom, top in map(self._band, (low, high))
            )
            return graph.layered_maximum(built.arcs, np.asarray(outside), 0.5, 1.5)

        return [Plan("lattice", *lattice.cost(0.0), run)]

    def rational_plans(self, low: float, high: float) -> list[Plan]:
        bands = [self._band(cut) if math.isfinite(cut) else None for cut in (low, high)]
        areas = [lines.survey(self.m, *region)[0] for region in bands if region]

        def run() -> Fraction:
            total = binomial(self.design.size, self.m)
            inner, outer = bands
            return fraction((paths_inside(*outer) if outer else total) - (paths_inside(*inner) if inner else 0), total)

        return [Plan("band, in integers", *counting_cost(self.design, len(areas), sum(areas)), run)]


def layer_seconds(design: IndependentSamples, m: int, width: float) -> float:
    """The estimated time to take one of `kernels.layers` along the path, if its window is this wide on average."""
    if not design.tied:
        return design.size * (_EDGE_SECONDS + _WIDE_CELL_SECONDS * width)
    ties = design.ties
    terms = width
    if design.size > _DIRECT_SIZE and len(ties) > 2:
        # A jump splits the data in three: before the tie group, in it and after it. Its cells are at most the product
        # of the two smaller parts, each plus 1. Two parts lack the largest group, and one lacks the two largest.
        second, largest = np.partition(ties, -2)[-2:].tolist()
        width, terms = min(width, design.size - largest + 1), min(width, design.size - largest - second + 1)
    # A block at either end of the path has a single cell on one side, and on average two of the blocks are there.
    cells = width * float(np.minimum(ties + (ties > 1), terms).sum()) * (1 - 2 / max(len(ties), 2))
    return _EDGE_SECONDS * (len(ties) + float(np.minimum(ties, m).sum()) / 2) + _WIDE_CELL_SECONDS * cells


def counting_cost(design: IndependentSamples, sweeps: float, area: float) -> tuple[float, float]:
    """The seconds and bytes of a Fraction made from so many calls of `paths_inside`, with this area in all."""
    log_count = design.log_outcomes
    digits = log_count / 20  # Python's are 30 bits long.
    seconds = 4e-6 * design.size * sweeps + area * (2e-8 + 1e-9 * digits)
    memory = 100 * design.size + 8 * (digits + 10) * min(design.sizes)
    return seconds + product_seconds(log_count) + fraction_seconds(log_count), memory


def _inside(swept: tuple, start: int, length: int) -> Array:
    """From a sweep, the chance of ending without having left at each of so many x from `start` on."""
    _, _, first, mantissas, exponents = swept
    places, chances = np.arange(len(mantissas)) + first - start, np.zeros(length)
    kept = (places >= 0) & (places < length)
    chances[places[kept]] = np.ldexp(mantissas, np.maximum(exponents, -2000))[kept]
    return chances


def paths_inside(low: Array, high: Array) -> int:
    """The number of paths that stay in a band, in exact integers."""
    counts, first = np.ones(1, dtype=object), 0
    for t, (bottom, top) in enumerate(zip(low.tolist(), high.tolist(), strict=True)):
        threads.checkpoint()
        if t:
            counts = np.concatenate([counts[:1], counts[1:] + counts[:-1], counts[-1:]])
        counts, first = counts[max(bottom - first, 0) : max(top - first + 1, 0)], max(first, bottom)
        if not len(counts):
            return 0
    return counts[0]
