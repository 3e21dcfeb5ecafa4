"""What a null law depends on: the sample sizes and the pattern of ties."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..kernels.jit import Array
from .budget import afford
from .errors import TooLargeError, whole_number

BYTES_PER_OBSERVATION = 100
"""What a design and a law on it hold before any engine runs."""

MOST_SAMPLES = 2**15 - 1
MOST_OBSERVATIONS = 2**29
_CELL_ROWS = 30
"""With more samples than this, the tables are not worth bounding cell by cell."""


class Design:
    """Sample sizes and tie blocks. `edges` is 0 and the position after each block, in pooled order."""

    __slots__ = ("edges", "log_arrangements", "size", "sizes", "tied")

    def __init__(self, sizes: tuple[int, ...], edges: Array | None = None) -> None:
        self.sizes = sizes
        self.size = sum(sizes)
        self.edges = np.arange(self.size + 1) if edges is None else edges
        self.tied = len(self.edges) <= self.size
        self.log_arrangements = log_multinomial(sizes)

    @property
    def ties(self) -> Array:
        """The size of each block."""
        return self.edges[1:] - self.edges[:-1]

    @property
    def doubled_ranks(self) -> Array:
        """Twice the mid-rank of each block: an integer."""
        return self.edges[:-1] + self.edges[1:] + 1

    @property
    def log_tables(self) -> float:
        """The logarithm of a bound on the number of ways to fill the table of samples by tie groups."""
        ties, others = np.sort(self.ties)[:-1], np.sort(self.sizes)[:-1]  # The margins fix the largest of each.
        if len(others) > _CELL_ROWS:
            return self.log_arrangements
        by_cell = sum(float(np.log1p(np.minimum(ties, n)).sum()) for n in others.tolist())
        return min(by_cell, self.log_arrangements)


def log_multinomial(parts: Sequence[int]) -> float:
    """The logarithm of `multinomial`, accurate enough for estimates."""
    ways = math.lgamma(sum(parts) + 1)
    for part in parts:
        ways -= math.lgamma(part + 1)
    return ways


def afford_observations(count: int) -> None:
    """Refuse a problem whose observations alone are too many to hold."""
    if count > MOST_OBSERVATIONS:
        raise TooLargeError(
            f"this problem is too large: the limit is {MOST_OBSERVATIONS:,} values; use fewer observations"
        )
    afford(f"a problem of {count:,} observations", memory=count * BYTES_PER_OBSERVATION)


def checked_sizes(sizes: Sequence[Any]) -> tuple[int, ...]:
    """Sample sizes as ints of at least 1."""
    checked = tuple([whole_number(size, "a sample size") for size in sizes])
    if sum(checked) > 10_000:
        afford_observations(sum(checked))
    return checked


def checked_edges(ties: Any, total: int, of: str = "the pooled sample") -> Array:
    """The edges of tie blocks that the user gave as sizes, which must add up to `total`."""
    if isinstance(ties, str) or not isinstance(ties, Iterable):
        raise TypeError(f"ties must be the sizes of the tie blocks in sorted order, not {ties!r}")
    blocks = [whole_number(block, "a tie block's size") for block in ties]
    if sum(blocks) != total:
        raise ValueError(f"ties must add up to {total}, the size of {of}, not to {sum(blocks)}")
    return np.cumsum([0, *blocks], dtype=np.int64)
