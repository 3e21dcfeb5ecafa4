"""Random outcomes of strata: rows of labels, in which stratum s has the positions starts[s]..starts[s + 1] - 1."""

import numpy as np

from .jit import Array, kernel
from .paths import below


@kernel
def shuffled(labels: Array, starts: Array, rows: int, seed: np.uint64) -> Array:
    """So many copies of the labels, each stratum in a uniformly random order, by Fisher and Yates's method."""
    outcomes = np.empty((rows, labels.size), np.int16)
    for row in range(rows):
        for s in range(starts.size - 1):
            for t in range(starts[s], starts[s + 1]):
                seed, pick = below(seed, t - starts[s] + 1)
                outcomes[row, t] = outcomes[row, starts[s] + pick]
                outcomes[row, starts[s] + pick] = labels[t]
    return outcomes


@kernel
def swapped(outcomes: Array, starts: Array, strata: Array, moves: int, seed: np.uint64) -> Array:
    """A copy of each row after so many swaps of two labels of one stratum. Position t is in stratum strata[t]."""
    moved = outcomes.copy()
    for row in range(moved.shape[0]):
        for _ in range(moves):
            seed, t = below(seed, strata.size)
            first = starts[strata[t]]
            seed, pick = below(seed, starts[strata[t] + 1] - first)
            moved[row, t], moved[row, first + pick] = moved[row, first + pick], moved[row, t]
    return moved
