"""Frey's null hypothesis: two samples drawn without replacement, independently, from one finite population."""

import math
from abc import abstractmethod
from collections.abc import Hashable

import numpy as np

from ..kernels.jit import Array
from ..runtime import threads
from ..runtime.integers import binomial
from ..runtime.probability import log_binomial
from .base import Design

_SHUFFLE_SECONDS, _MOVE_SECONDS = 3e-8, 8e-8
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

    def moved(self, outcomes: Array, moves: int, rng: np.random.Generator) -> Array:
        """One observation goes back, and a random member takes its place unless that sample already holds it."""
        count, m, columns = len(outcomes), self.sizes[0], np.arange(self.size)
        for _ in range(moves):
            threads.checkpoint()
            column = rng.integers(self.size, size=(count, 1))
            leaving, same_sample = columns == column, (columns < m) == (column < m)
            members = rng.integers(self.population, size=(count, 1))
            places, arriving, held = self._drawn(outcomes, same_sample & ~leaving, ~same_sample, members, rng)
            outcomes = np.where(leaving & ~held, arriving, places)
            outcomes[:, :m].sort()
            outcomes[:, m:].sort()
        return outcomes

    def move_seconds(self) -> float:
        return _MOVE_SECONDS * self.size

    @abstractmethod
    def _drawn(
        self, places: Array, own: Array, other: Array, members: Array, rng: np.random.Generator
    ) -> tuple[Array, Array, Array]:
        """Each row's places, perhaps renumbered; that of a uniformly random member; and whether `own` holds it.

        `own` and `other` mark the two samples' observations, less the one that has gone back.
        """


def _nth(marked: Array, index: Array) -> Array:
    """In each row, the column of the mark that has `index` marks before it, or else the number of columns."""
    return (marked.cumsum(axis=1) <= index).sum(axis=1, keepdims=True)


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

    def _drawn(
        self, places: Array, own: Array, other: Array, members: Array, rng: np.random.Generator
    ) -> tuple[Array, Array, Array]:
        order, ranks = places.argsort(axis=1), np.zeros_like(places)
        rises = np.diff(np.take_along_axis(places, order, axis=1), axis=1) > 0
        np.put_along_axis(ranks, order[:, 1:], rises.cumsum(axis=1), axis=1)
        in_own, in_other = np.zeros((2, *places.shape), bool)
        in_own[own.nonzero()[0], ranks[own]] = in_other[other.nonzero()[0], ranks[other]] = True
        # Let the first members be those in use, `own`'s before the rest. An unused one is as likely to fall in any gap.
        only_other, used = in_other & ~in_own, in_own | in_other
        index = members - own.sum(axis=1, keepdims=True)
        gap = rng.integers(used.sum(axis=1, keepdims=True) + 1)
        shared = index < only_other.sum(axis=1, keepdims=True)
        return 2 * ranks + 1, np.where(shared, 2 * _nth(only_other, index) + 1, 2 * _nth(used, gap)), index < 0


class TiedPopulation(FinitePopulation):
    """The population's tie groups are known: `edges` is 0 and the position after each. A place is a group."""

    __slots__ = ("edges",)

    def __init__(self, sizes: tuple[int, ...], edges: Array) -> None:
        super().__init__(sizes, int(edges[-1]))
        self.edges = edges

    @property
    def key(self) -> Hashable:
        return self.sizes, self.edges.tobytes()

    def _groups_of(self, members: Array) -> Array:
        return self.edges.searchsorted(members, side="right") - 1

    def shuffled(self, count: int, seed: np.uint64) -> Array:
        rng = np.random.default_rng(seed)

        def places(size: int) -> Array:
            members = [rng.choice(self.population, size, replace=False, shuffle=False) for _ in range(count)]
            return np.sort(self._groups_of(np.array(members)), axis=1)

        return np.hstack([places(size) for size in self.sizes])

    def _drawn(
        self, places: Array, own: Array, other: Array, members: Array, rng: np.random.Generator
    ) -> tuple[Array, Array, Array]:
        groups = self._groups_of(members)
        # Let the members that a sample holds be the first of their group.
        return places, groups, members - self.edges[groups] < (own & (places == groups)).sum(axis=1, keepdims=True)
