"""Scores of tie blocks as integers, so that equal sums are found equal."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..core.design import Design
from ..kernels.jit import Array

_ROOM = 60
"""All the observations' integer scores add up to less than 2**_ROOM, which leaves headroom in an int64."""


class Scores(NamedTuple):
    """Block b scores (origin + unit integers[b])/denominator. The integers start at 0 and share no factor.

    Scores that are not `exact` were rounded to fit, far more finely than a float can tell.
    """

    integers: Array
    origin: int
    unit: int
    denominator: float
    exact: bool

    @property
    def spacing(self) -> float:
        """What one step of the integers is worth."""
        return self.unit / self.denominator


def of_integers(integers: Array, denominator: float = 1, exact: bool = True) -> Scores:
    """Scores integers/denominator."""
    origin = int(integers.min())
    shifted = integers - origin
    unit = int(np.gcd.reduce(shifted)) or 1
    return Scores(np.asarray(shifted // unit if unit > 1 else shifted, np.int64), origin, unit, denominator, exact)


def of_reals(reals: Array, design: Design) -> Scores:
    """Scores of blocks given as floats. Whole numbers, binary fractions and short decimals are exact."""
    if recognized := _as_ratio(reals, design.size):
        return of_integers(*recognized)
    shift = _ROOM - 1 - math.frexp(float(abs(reals).max()))[1] - design.size.bit_length()
    return of_integers(np.rint(np.ldexp(reals, shift)).astype(np.int64), 2.0**shift, exact=False)


def averaged(by_rank: Array, design: Design) -> Scores:
    """Scores of the ranks 1..N, averaged over each tie block."""
    if not design.tied:
        return of_reals(by_rank, design)
    ties, starts = design.ties, design.edges[:-1]
    if recognized := _as_ratio(by_rank, design.size):
        integers, denominator = recognized
        totals = np.add.reduceat(integers, starts)
        common = np.gcd(totals, ties)
        multiple = math.lcm(*np.unique(ties // common).tolist())
        if multiple * max(int(abs(integers).max()), 1) * design.size < 2 ** (_ROOM - 1):
            return of_integers(totals // common * (multiple // (ties // common)), denominator * multiple)
    return of_reals(np.add.reduceat(by_rank, starts) / ties, design)


def block_scores_of(score: Callable[[Array, int], Array], design: Design, ties: str) -> Scores:
    """From a function of (ranks, N): its mean over each block if `ties` is "average", else its value mid-block."""
    if ties == "average":
        return averaged(score(np.arange(1.0, design.size + 1), design.size), design)
    return of_reals(score(design.doubled_ranks / 2, design.size), design)


def centred(scores: Scores, design: Design) -> tuple[Fraction, Array]:
    """The mean of the integer scores over the observations, and each block's deviation from it."""
    mean = Fraction(int(scores.integers @ design.ties), design.size)
    return mean, (scores.integers - round(mean)) - float(mean - round(mean))


def subset_moments(m: int, size: int) -> tuple[float, float, float, float]:
    """For the sum Z of m of `size` centred scores a, the factors in

    E Z^2 = two sum(a^2),  E Z^3 = three sum(a^3),  E Z^4 = four sum(a^4) + 3 pairs sum(a^2)^2.
    """
    p1, p2, p3, p4 = (Fraction(math.perm(m, r), math.perm(size, r) or 1) for r in range(1, 5))
    return float(p1 - p2), float(p1 - 3 * p2 + 2 * p3), float(p1 - 7 * p2 + 12 * p3 - 6 * p4), float(p2 - 2 * p3 + p4)


def _as_ratio(reals: Array, size: int) -> tuple[Array, int] | None:
    """The floats as integers over one small denominator, if they are that to the last bit or two."""
    largest = float(abs(reals).max())
    for denominator in (1, 16, 720, 10**6, 2**20 * 45):
        if largest * denominator < min(2.0 ** (53 if denominator <= 16 else 40), 2 ** (_ROOM - 1) / size):
            scaled = reals * denominator
            nearest = np.rint(scaled)
            if (abs(scaled - nearest) <= (0 if denominator <= 16 else 4e-16) * abs(nearest)).all():
                return nearest.astype(np.int64), denominator
    return None
