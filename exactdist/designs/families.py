"""Families of statistics, by the form of their data. A family owns its input, and turns it into a design."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..inputs.conversion import as_numbers, as_samples
from ..inputs.populations import Population
from ..kernels.jit import Array
from .base import Alike, Arrangements, Design, Observed, checked_edges
from .finite import DistinctPopulation, TiedPopulation
from .independent import IndependentSamples
from .pooling import Paths, pool, pool_rows


class Family(ABC):
    """How a statistic reads data, drops missing values, names its sizes in a table and draws for power."""

    @abstractmethod
    def read(self, data: Sequence[Any], names: Sequence[str], decimals: int | None) -> list[Array]:
        """An array for each of the user's arguments, with missing values still in place."""

    @abstractmethod
    def arrange(self, samples: Sequence[Array], nan_policy: str, names: Sequence[str] | None = None) -> Observed:
        """One test's arrays as an outcome of a design, less whatever their missing values take with them."""

    @abstractmethod
    def arrange_rows(self, rows: Sequence[Array]) -> Arrangements:
        """The same for many tests, from rows[argument][test]. Those with a missing value are only marked."""

    @abstractmethod
    def declared(self, sizes: tuple[int, ...], ties: Any) -> Design:
        """The design for the arguments of `null`."""

    @abstractmethod
    def size_columns(self, sizes: tuple[int, ...], pairs: bool) -> dict[str, Any]:
        """The columns that name these sizes in a table, all of whose rows have two sizes if `pairs`."""

    @abstractmethod
    def check_drawable(self) -> None:
        """Refuse a power study, if the data cannot come from populations."""

    @abstractmethod
    def draw(
        self, populations: Sequence[Population], sizes: tuple[int, ...], tests: int, rng: np.random.Generator
    ) -> list[Array]:
        """Data for so many tests, as `arrange_rows` takes them."""


@dataclass(frozen=True)
class SeparateSamples(Family):
    """Samples of any sizes, each of which loses only its own missing values."""

    def read(self, data: Sequence[Any], names: Sequence[str], decimals: int | None) -> list[Array]:
        return as_samples(data, names, decimals)

    def arrange(self, samples: Sequence[Array], nan_policy: str, names: Sequence[str] | None = None) -> Observed:
        return pool(samples, nan_policy, names)

    def arrange_rows(self, rows: Sequence[Array]) -> Arrangements:
        return pool_rows(rows)

    def declared(self, sizes: tuple[int, ...], ties: Any) -> Design:
        return IndependentSamples(sizes, None if ties is None else checked_edges(ties, sum(sizes)))

    def size_columns(self, sizes: tuple[int, ...], pairs: bool) -> dict[str, Any]:
        return {"m": sizes[0], "n": sizes[1]} if pairs else {"sizes": sizes}

    def check_drawable(self) -> None:
        """Any populations will do."""

    def draw(
        self, populations: Sequence[Population], sizes: tuple[int, ...], tests: int, rng: np.random.Generator
    ) -> list[Array]:
        drawn = [population.draw((tests, n), rng) for population, n in zip(populations, sizes, strict=True)]
        return [as_numbers(sample, "a population's draw") for sample in drawn]


INDEPENDENT_SAMPLES = SeparateSamples()


@dataclass(frozen=True)
class PopulationSamples(SeparateSamples):
    """Two samples drawn without replacement from a population of this size. Data are taken to have distinct values."""

    population: int

    def arrange(self, samples: Sequence[Array], nan_policy: str, names: Sequence[str] | None = None) -> Observed:
        pooled = pool(samples, nan_policy, names)
        places = _places(pooled.design, pooled.outcome)
        return Observed(self.declared(pooled.design.sizes, None), places, pooled.samples, pooled.dropped)

    def arrange_rows(self, rows: Sequence[Array]) -> Arrangements:
        paths = pool_rows(rows)
        return _PopulationRows(self.declared(paths.sizes, None), paths)

    def declared(self, sizes: tuple[int, ...], ties: Any) -> Design:
        edges = None if ties is None else checked_edges(ties, self.population, "the population")
        if edges is None or len(edges) > self.population:
            return DistinctPopulation(sizes, self.population)
        return TiedPopulation(sizes, edges)

    def check_drawable(self) -> None:
        raise ValueError("power draws independent values, so it does not apply to a test with population_size")


@dataclass(frozen=True)
class _PopulationRows(Arrangements):
    """Whatever their ties, all the rows have one design."""

    design: Design
    paths: Paths

    def complete(self) -> Array:
        return self.paths.complete()

    def tied(self) -> tuple[Array, "Arrangements"]:
        return np.empty(0, np.int64), self

    def by_design(self, rows: Array) -> Iterator[Alike]:
        for pooled, same, labels in self.paths.by_design(rows):
            yield Alike(self.design, same, _places(pooled, labels))


def _places(pooled: IndependentSamples, labels: Array) -> Array:
    """From a path, or from rows of them: the tie groups of x's values, and then those of y's."""
    positions = labels.argsort(kind="stable")
    return np.arange(len(pooled.ties)).repeat(pooled.ties)[positions] if pooled.tied else positions
