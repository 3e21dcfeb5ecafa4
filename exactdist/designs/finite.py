"""Frey's null hypothesis: two samples drawn without replacement, independently, from one finite population."""

import math
from abc import abstractmethod
from collections.abc import Hashable

import numpy as np

from ..kernels.jit import Array
from ..runtime.integers import binomial
from ..runtime.probability import log_binomial
from .base import Design

_SHUFFLE_SECONDS = 3e-8
"""For each observation."""
_LGAMMA_RANGE = 1e12
"""In a larger population, differences of log-gamma functions are all rounding error."""


class FinitePopulation(Design):
    """Every pair of a subset of m and a subset of n of the `population`'s members is equally likely.

    An outcome is the *places* of x's values in ascending order, and then those of y's. Only their order matters, and
    equal places are equal values.
    """

    __slots__ = ("population",)

    def __init__(self, sizes: tuple[int, ...], population: int) -> None:
        if max(sizes) > population:
            raise ValueError(f"a sample of {max(sizes)} is larger than its population: population_size is {population}")
        self.sizes, self.size, self.population = sizes, sum(sizes), population
        if population > _LGAMMA_RANGE:
            self.log_outcomes = self.size * math.log(population)
        else:
            self.log_outcomes = log_binomial(population, sizes[0]) + log_binomial(population, sizes[1])

    def outcomes(self) -> int:
        return math.prod(binomial(self.population, size) for size in self.sizes)

    def shuffle_seconds(self) -> float:
        return _SHUFFLE_SECONDS * self.size

    def moved(self, outcome: Array, rng: np.random.Generator) -> Array:
        """One observation goes back, and a random member takes its place unless that sample already holds it."""
        leaving, m = int(rng.integers(self.size)), self.sizes[0]
        samples = [outcome[:m], outcome[m:]]
        g = int(leaving >= m)
        rest = np.delete(samples[g], leaving - g * m)
        replaced = self._with_member(rest, samples[1 - g], int(rng.integers(self.population)), rng)
        return outcome.copy() if replaced is None else np.concatenate(replaced[:: 1 - 2 * g])

    @abstractmethod
    def _with_member(
        self, own: Array, other: Array, member: int, rng: np.random.Generator
    ) -> tuple[Array, Array] | None:
        """The two samples' places once the first has gained a uniformly random member; None if it held that one."""


class DistinctPopulation(FinitePopulation):
    """The members' values all differ, so a value in both samples is one member."""

    __slots__ = ()

    @property
    def key(self) -> Hashable:
        return self.sizes, self.population

    def shuffled(self, count: int, seed: np.uint64) -> Array:
        (m, n), rng = self.sizes, np.random.default_rng(seed)
        # The number d of members in both samples is hypergeometric.
        d = np.arange(max(0, m + n - self.population), min(m, n) + 1)
        ratios = (m - d[:-1]) * (n - d[:-1]) / ((d[:-1] + 1) * (float(self.population - m - n + 1) + d[:-1]))
        logs = np.append(0, np.cumsum(np.log(ratios)))
        weights = np.exp(logs - logs.max())
        shared = rng.choice(d, (count, 1), p=weights / weights.sum())
        # Number the places at random: x takes the first m, and y the n that start `shared` before x's end.
        numbers = rng.permuted(np.tile(np.arange(m + n), (count, 1)), axis=1)
        taken = numbers < m, (m - shared <= numbers) & (numbers < m + n - shared)
        return np.hstack([np.nonzero(places)[1].reshape(count, -1) for places in taken])

    def _with_member(
        self, own: Array, other: Array, member: int, rng: np.random.Generator
    ) -> tuple[Array, Array] | None:
        # Let the first members be those in use, `own`'s before the rest. An unused one is as likely to fall in any gap.
        if member < len(own):
            return None
        used, only_other = np.union1d(own, other), np.setdiff1d(other, own)
        if member < len(used):
            place = 2 * used.searchsorted(only_other[member - len(own)]) + 1
        else:
            place = 2 * rng.integers(len(used) + 1)
        return np.sort(np.append(2 * used.searchsorted(own) + 1, place)), 2 * used.searchsorted(other) + 1


class TiedPopulation(FinitePopulation):
    """The population's tie groups are known: `edges` is 0 and the position after each. A place is a group."""

    __slots__ = ("edges",)

    def __init__(self, sizes: tuple[int, ...], edges: Array) -> None:
        super().__init__(sizes, int(edges[-1]))
        self.edges = edges

    @property
    def key(self) -> Hashable:
        return self.sizes, self.edges.tobytes()

    def _groups_of(self, members: Array | int) -> Array:
        return self.edges.searchsorted(members, side="right") - 1

    def shuffled(self, count: int, seed: np.uint64) -> Array:
        rng = np.random.default_rng(seed)

        def places(size: int) -> Array:
            members = [rng.choice(self.population, size, replace=False, shuffle=False) for _ in range(count)]
            return np.sort(self._groups_of(np.array(members)), axis=1)

        return np.hstack([places(size) for size in self.sizes])

    def _with_member(
        self, own: Array, other: Array, member: int, rng: np.random.Generator
    ) -> tuple[Array, Array] | None:
        group = self._groups_of(member)
        if member - self.edges[group] < np.count_nonzero(own == group):  # Let those it holds be the group's first.
            return None
        return np.sort(np.append(own, group)), other
