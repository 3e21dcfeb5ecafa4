"""The interface between a statistic and the engines: a statistic's law on one design.

Laws speak in values of the statistic. They are asked about intervals whose ends, the *cuts*, the null
distribution has already moved off the support by `slack`, so no law has to care which ends are included.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..kernels import paths
from ..kernels.jit import Array
from .budget import Plan, execute, least_seconds
from .design import Design, multinomial
from .populations import Population, lehmann_exponents
from .probability import TINY, Probability

SLACK = 16 * 2.0**-52
"""Two values of a statistic this close, relative to their size, are the same value."""


class Law(ABC):
    """A statistic on arrangements of one design, and the ways to compute its distribution."""

    design: Design
    low: float
    high: float
    """Bounds on the statistic, which it need not attain."""
    step: float = 0.0
    """If not 0, every value is `low` plus a multiple of this."""
    magnitude: float = 0.0
    """The size of the terms that make up a value, where they can cancel to something smaller."""
    symmetric: bool = False
    """Whether the law is known to be symmetric about its mean."""

    @abstractmethod
    def values(self, labels: Array) -> Array:
        """The statistic of each row of labels."""

    @abstractmethod
    def plans(self, low: float, high: float) -> list[Plan]:
        """Ways to P(low < T < high) in floating point. Either cut may be infinite."""

    @abstractmethod
    def rational_plans(self, low: float, high: float) -> list[Plan]:
        """Ways to the same probability as a Fraction."""

    def atom_plans(self, rational: bool) -> list[Plan]:
        """Ways to the whole law at once, as (values, probabilities) in any order, repeats allowed."""
        return []

    def alternative_plans(self, populations: Sequence[Population], low: float, high: float) -> list[Plan]:
        """Ways to P(low < T < high) for untied samples from these continuous populations, if there are any."""
        exponents = lehmann_exponents(populations)
        return [] if exponents is None else self.lehmann_plans(exponents, low, high)

    def lehmann_plans(self, exponents: tuple[float, ...], low: float, high: float) -> list[Plan]:
        """The same when sample g has the distribution function F**exponents[g]."""
        return []

    def moments(self) -> tuple[float, float] | None:
        """The mean and variance, where a formula gives them."""
        return None

    def higher_moments(self) -> tuple[float, float] | None:
        """The third and the fourth moment about the mean, where a formula gives them."""
        return None

    def centre(self) -> float:
        """The mean, from which the rule "distance" measures. Other rules need only a rough middle."""
        return (self.moments() or (self.typical(),))[0]

    def typical(self) -> float:
        """A cut in the body of the law, at which to estimate the cost of a query."""
        mean, variance = self.moments() or ((self.low + self.high) / 2, 0.0)
        return min(mean + math.sqrt(variance), (mean + self.high) / 2)

    def most_values(self) -> float:
        """A bound on the number of attainable values."""
        lattice = (self.high - self.low) / self.step + 1 if self.step else math.inf
        return min(lattice, math.exp(min(self.log_outcomes(), 600)))

    def neighbour_seconds(self) -> float:
        """The estimated cost of `neighbour`."""
        return 1e-5 + (2 if self.step else 60) * least_seconds(self.plans(self.typical(), math.inf))

    def value(self, labels: Array) -> float:
        """The statistic of one path."""
        return float(self.values(labels[None])[0])

    def draw(self, count: int, seed: np.uint64) -> Array:
        """Values of the statistic under the null hypothesis."""
        return self.values(paths.shuffled(np.array(self.design.sizes), count, seed))

    def draw_seconds(self) -> float:
        """The estimated cost of one draw."""
        return 3e-9 * self.design.size

    def log_outcomes(self) -> float:
        """The logarithm of `outcomes`, roughly, at no cost."""
        return self.design.log_arrangements

    def outcomes(self) -> int:
        """The number of equally likely outcomes: every probability is a multiple of its reciprocal."""
        return multinomial(self.design.sizes)

    def underflowed(self, p: Probability) -> bool:
        """Whether a float engine's result is too small to trust, in a law whose probabilities can be that small."""
        return p < TINY and self.log_outcomes() > -math.log(TINY)

    def slack(self, value: Any) -> Any:
        """How far from a value, or each of an array, a float may be and still mean it."""
        return SLACK * (abs(value) + self.magnitude) + 1e-300

    def probability(self, low: float, high: float, rational: bool = False) -> Probability:
        """P(low < T < high)."""
        below, above = low < self.low, high > self.high
        if below and above:
            return 1
        if low > self.high or high < self.low or low >= high:
            return 0
        low, high = -math.inf if below else low, math.inf if above else high
        return execute(self.rational_plans(low, high) if rational else self.plans(low, high))

    def neighbour(self, cut: float, upward: bool) -> float | None:
        """The attainable value nearest to the cut on one side, found by where the mass begins."""
        sign = 1 if upward else -1
        if self.step:
            cut = self.low + self.step * (math.floor((cut - self.low) / self.step) + 0.5)
        resolution = self.step or self.slack(cut) / 4
        reach = (self.high - cut if upward else cut - self.low) / resolution

        def has_mass(steps: int) -> bool:
            ends = cut, cut + sign * steps * resolution
            return self.probability(min(ends), max(ends)) > 0

        empty, full = 0, 1
        while not has_mass(full):
            if full > reach:
                return None
            empty, full = full, full * (4 if self.step else 1024)
        while full - empty > 1:
            middle = (empty + full) // 2
            empty, full = (empty, middle) if has_mass(middle) else (middle, full)
        return self.on_lattice(cut + sign * (full - 0.5) * resolution)

    def on_lattice(self, value: float) -> float:
        """The lattice point that a nearby float stands for, rounded just as `values` rounds it."""
        return value
