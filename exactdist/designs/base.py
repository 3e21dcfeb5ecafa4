"""What a design is, data as its outcomes, and the checks on the sizes that declare one."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..kernels.jit import Array
from ..runtime.budget import FEWER_OBSERVATIONS, afford
from ..runtime.checks import whole_number
from ..runtime.errors import TooLargeError

BYTES_PER_OBSERVATION = 100
"""What a design and a law on it hold before any engine runs."""

MOST_SAMPLES = 2**15 - 1
"""A sample's label is an int16."""
MOST_OBSERVATIONS = 2**29
"""A product of two counts, such as a gap N c - n t, then fits in an int64 with bits to spare."""
PRICED_FROM = 10_000
"""Fewer observations than this are not worth the time it takes to price them."""


class Design(ABC):
    """A null hypothesis: a set of equally likely outcomes, of which the data are one.

    An outcome is a row of integers, in a form that the design chooses and its laws understand. Outcomes that no
    statistic can tell apart may share a row. Its law has no default, since a default would be a null hypothesis.
    """

    __slots__ = ("log_outcomes", "size", "sizes")

    sizes: tuple[int, ...]
    size: int
    """The number of observations."""
    log_outcomes: float
    """The logarithm of `outcomes`, roughly, at no cost."""

    @abstractmethod
    def outcomes(self) -> int:
        """How many there are: every probability is a multiple of this number's reciprocal."""

    @abstractmethod
    def shuffled(self, count: int, seed: np.uint64) -> Array:
        """So many independent random outcomes, as rows."""

    @abstractmethod
    def shuffle_seconds(self) -> float:
        """The estimated cost of one random outcome, and of one pass over it."""

    @abstractmethod
    def moved(self, outcomes: Array, moves: int, rng: np.random.Generator) -> Array:
        """A copy of each row after so many small random moves.

        Under the null law a move is as likely as the one back, and in time moves reach every outcome.
        """

    @abstractmethod
    def move_seconds(self) -> float:
        """The estimated cost of one move of one outcome."""

    def leaped(self, outcomes: Array, rng: np.random.Generator) -> Array:
        """The same for a large move, if there is one that can take an extreme outcome to another far from it."""
        return outcomes.copy()

    @property
    @abstractmethod
    def key(self) -> Hashable:
        """Equal for two designs of one kind just when they have the same outcomes."""

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and other.key == self.key

    def __hash__(self) -> int:
        return hash(self.key)


class Observed(NamedTuple):
    """Data as an outcome of a design. `samples` holds a copy of the values used, and `dropped` how many each lost."""

    design: Any
    """A `Design`, of the kind that the statistic's family makes."""
    outcome: Array
    samples: Sequence[Array]
    dropped: tuple[int, ...]


class Alike(NamedTuple):
    """The rows of a batch that have one design, and their outcomes."""

    design: Any
    rows: Array
    outcomes: Array


class Arrangements(ABC):
    """The data of many tests, each as an outcome of its own design."""

    @abstractmethod
    def complete(self) -> Array:
        """Whether each row is free of missing values. Only those that are have an outcome."""

    @abstractmethod
    def tied(self) -> tuple[Array, "Arrangements"]:
        """The complete rows whose ties may give them a design of their own, and those rows alone."""

    @abstractmethod
    def by_design(self, rows: Array) -> Iterator[Alike]:
        """These complete rows, in sets that can share a law."""


def afford_observations(count: int) -> None:
    """Refuse a problem whose observations alone are too many to hold."""
    if count > MOST_OBSERVATIONS:
        raise TooLargeError(
            f"this problem is too large: the limit is {MOST_OBSERVATIONS:,} values; {FEWER_OBSERVATIONS}"
        )
    afford(f"a problem of {count:,} observations", memory=count * BYTES_PER_OBSERVATION, instead=FEWER_OBSERVATIONS)


def checked_sizes(sizes: Sequence[Any]) -> tuple[int, ...]:
    """Sample sizes as ints of at least 1."""
    checked = tuple([whole_number(size, "a sample size") for size in sizes])
    if sum(checked) > PRICED_FROM:
        afford_observations(sum(checked))
    return checked


def checked_edges(ties: Any, total: int, of: str = "the pooled sample") -> Array:
    """The edges of tie groups that the user gave as sizes, which must add up to `total`."""
    if isinstance(ties, str) or not isinstance(ties, Iterable):
        raise TypeError(f"ties must be the sizes of the tie groups in sorted order, not {ties!r}")
    blocks = [whole_number(block, "a tie block's size") for block in ties]
    if sum(blocks) != total:
        raise ValueError(f"ties must add up to {total}, the size of {of}, not to {sum(blocks)}")
    return np.cumsum([0, *blocks], dtype=np.int64)
