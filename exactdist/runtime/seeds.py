"""Seeds for kernels and for jobs, so that what each draws does not depend on the thread that runs it."""

import numpy as np

from ..kernels.jit import Array

_SEEDS = 2**64
"""Seeded results depend on this, so it cannot change."""


def seed_from(rng: np.random.Generator) -> np.uint64:
    """The generator's next seed."""
    return rng.integers(_SEEDS, dtype=np.uint64)


def seeds_from(rng: np.random.Generator, count: int) -> Array:
    """So many seeds."""
    return rng.integers(_SEEDS, size=count, dtype=np.uint64)
