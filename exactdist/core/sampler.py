"""What a law supplies for importance sampling."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ..kernels.jit import Array


class Weighted(NamedTuple):
    """For each draw: the logarithm of its null chance over its chance of being drawn, and whether it is in the tail."""

    log_weights: Array
    inclusive: Array
    strict: Array


class Sampler(ABC):
    """Independent draws from a law that puts much of its mass in one tail, and some on every outcome there."""

    set_up_seconds: float
    seconds: float
    bytes_each: float
    """The estimated costs of `set_up`, and of one draw."""
    variance: float
    """About how many draws are worth one from the tail's own law."""

    @abstractmethod
    def set_up(self) -> None:
        """The work that comes before any `draw`."""

    @abstractmethod
    def draw(self, count: int, seed: np.uint64) -> Weighted:
        """So many, which depend only on the seed."""
