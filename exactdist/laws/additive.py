"""Statistics that add up a term for each tie block, such as Cramér-von Mises and Anderson-Darling."""

import math
from functools import cached_property

import numpy as np

from ..core.budget import Plan
from ..core.design import Design
from ..core.law import Law
from ..kernels import paths
from ..kernels.jit import Array
from .sums import Cost, PathSum
from .windows import rounding_magnitude


class AdditiveLaw(Law):
    """(offset + the sum of `cost` over the blocks)/divisor, which lies between 0 and `high`.

    `cost` works in floats. If it is `integral` and the sums stay small enough, events are decided in integers.
    `magnitude` is the size of the terms that cancel in a value, if any do.
    """

    def __init__(
        self,
        design: Design,
        cost: Cost,
        high: float,
        *,
        divisor: float = 1,
        offset: float = 0,
        integral: bool = False,
        magnitude: float = 1,
    ) -> None:
        self.design, self.cost, self.divisor, self.offset = design, cost, float(divisor), float(offset)
        self.largest = high * divisor + abs(offset)
        self.integral = integral and self.largest < 2**53
        self.low, self.high = 0.0, high
        self.magnitude = (
            1.0 if self.integral else magnitude + rounding_magnitude(len(design.edges), self.largest / divisor)
        )
        self.step = 1 / divisor if self.integral and high * divisor < 2**43 else 0.0

    def _value(self, sums: Array) -> Array:
        return (sums + self.offset) / self.divisor

    def on_lattice(self, value: float) -> float:
        return round(value * self.divisor) / self.divisor if self.step else value

    def values(self, labels: Array) -> Array:
        counts = paths.running_counts(labels, self.design.edges, len(self.design.sizes))
        blocks = np.arange(len(self.design.edges) - 1)
        return self._value(self.cost(blocks, counts[..., :-1], counts[..., 1:]).sum(axis=-1))

    def draw_seconds(self) -> float:
        return (3e-9 + 4e-9 * len(self.design.sizes)) * self.design.size

    def typical(self) -> float:
        return min(
            float(np.quantile(self.draw(64, np.uint64(0)), 0.8)) if self.design.size < 10_000 else 1.0, self.high
        )

    def _arc_cost(self, block: Array, before: Array, after: Array) -> Array:
        costs = self.cost(block, before, after)
        return costs.astype(np.int64) if self.integral else costs

    @cached_property
    def _path_sum(self) -> PathSum:
        return PathSum(self.design.sizes, self.design.ties, self._arc_cost, None, self.largest)

    def _sums(self, low: float, high: float) -> tuple[float, float]:
        low, high = low * self.divisor, high * self.divisor
        if self.integral:  # Round before the offset, which would swallow the slack.
            low, high = (end if math.isinf(end) else math.floor(end) + 0.5 for end in (low, high))
        return low - self.offset, high - self.offset

    def plans(self, low: float, high: float) -> list[Plan]:
        return self._path_sum.plans(*self._sums(low, high))

    def rational_plans(self, low: float, high: float) -> list[Plan]:
        return self._path_sum.rational_plans(*self._sums(low, high))

    def lehmann_plans(self, exponents: tuple[float, ...], low: float, high: float) -> list[Plan]:
        return PathSum(self.design.sizes, self.design.ties, self._arc_cost, exponents, self.largest).plans(
            *self._sums(low, high)
        )

    def atom_plans(self, rational: bool) -> list[Plan]:
        return self._path_sum.atom_plans(rational, lambda sums, masses: (self._value(sums), masses))
