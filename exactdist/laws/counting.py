"""Binomial weights over arrays, in floating point or in exact integers."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..kernels import wide
from ..kernels.jit import Array


class Dealer:
    """Weighs the ways to deal a block of observations to samples that still have room for them."""

    def __init__(self, size: int, rational: bool) -> None:
        self.dtype = object if rational else float
        self._table = None if rational else wide.factorials(size)

    def chance(self, rooms: Sequence[Array], hands: Sequence[int]) -> Array:
        """The hypergeometric chance of these hands. In integers its numerator alone, so normalize at the end."""
        if self._table is None:
            ways = np.ones(len(rooms[0]), dtype=object)
            for room, hand in zip(rooms, hands, strict=True):
                distinct, where = np.unique(room, return_inverse=True)
                ways *= np.array([math.comb(r, hand) for r in distinct.tolist()], dtype=object)[where]
            return ways
        mantissas, exponents = self._table
        total, block = sum(rooms), sum(hands)
        mantissa = mantissas[block] * mantissas[total - block] / mantissas[total]
        exponent = exponents[block] + exponents[total - block] - exponents[total]
        for room, hand in zip(rooms, hands, strict=True):
            if hand:
                mantissa = mantissa * mantissas[room] / (mantissas[hand] * mantissas[room - hand])
                exponent = exponent + exponents[room] - exponents[hand] - exponents[room - hand]
        return np.ldexp(mantissa, np.maximum(exponent, -2000))


def hands(block: int, rooms: Sequence[int]) -> Iterator[tuple[int, ...]]:
    """Every way to split a block among samples with this much room."""
    if len(rooms) == 1:
        yield (block,)
        return
    for first in range(max(0, block - sum(rooms[1:])), min(block, rooms[0]) + 1):
        for rest in hands(block - first, rooms[1:]):
            yield (first, *rest)
