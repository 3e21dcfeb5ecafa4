"""Boos's three families of scores: the polynomials orthogonal on the ranks 1..N, cosines, and Hermite polynomials."""

import math
from fractions import Fraction
from typing import Literal

import numpy as np

from ..core.design import Design
from ..kernels.jit import Array
from ..laws.scores import Scores, centred, of_reals

Family = Literal["legendre", "fourier", "hermite"]


def check_degree(degree: int, size: int) -> None:
    """Refuse too few observations: on N ranks, a polynomial of degree N or more is zero."""
    if size <= degree:
        raise ValueError(f"a score of degree {degree} needs at least {degree + 1} observations in all, not {size}")


def legendre(degree: int, ranks: Array, size: int) -> Array:
    """The polynomial at these ranks, scaled so that it is a whole number at every mid-rank."""
    v, square = 2 * ranks - size - 1, float(size) ** 2
    if degree == 1:
        return v
    if degree == 2:
        return 3 * v * v - (square - 1)
    if degree == 3:
        return v * (5 * v * v - (3 * square - 7))
    return v * v * (35 * v * v - 10 * (3 * square - 13)) + 3 * (square - 9) * (square - 1)


def legendre_norm(degree: int, size: int) -> float:
    """The factor that gives the scores of 1..N a variance of 1, with divisor N - 1."""
    product = size * (size + 1) * math.prod(size * size - j * j for j in range(2, degree + 1))
    return math.sqrt((3, 5 / 4, 7 / 4, 9 / 64)[degree - 1] / product)


def normal_quantiles(ranks: Array, size: int) -> Array:
    """At rank/(N + 1). They are taken from the nearer end, so that opposite ranks get exactly opposite scores."""
    from scipy.special import ndtri

    return -np.sign(2 * ranks - size - 1) * ndtri(np.minimum(ranks, size + 1 - ranks) / (size + 1))


def _fourier(degree: int, ranks: Array, size: int) -> Array:
    """(-1)**p cos(p pi rank/(N + 1)), written about the middle rank so that it is exactly odd or even."""
    angles = degree * np.pi * (2 * ranks - size - 1) / (2 * size + 2)
    return (1, -1, -1, 1)[degree - 1] * (np.sin(angles) if degree % 2 else np.cos(angles))


def _hermite(degree: int, ranks: Array, size: int) -> Array:
    z = normal_quantiles(ranks, size)
    return (z, z * z - 1, z * (z * z - 3), z * z * (z * z - 6) + 3)[degree - 1]


def standardized(family: Family, degree: int, design: Design) -> tuple[Scores, float, Fraction]:
    """A score at the mid-ranks; the factor that gives it variance 1 on the ranks 1..N; and its mean on those.

    The mean is on the scale of the scores' integers.
    """
    size = design.size
    check_degree(degree, size)
    if family == "legendre":
        scores = of_reals(legendre(degree, design.doubled_ranks / 2, size), design)
        return scores, legendre_norm(degree, size), Fraction(-scores.origin, scores.unit)
    score = _fourier if family == "fourier" else _hermite
    untied = score(degree, np.arange(1.0, size + 1), size)
    scores = of_reals(score(degree, design.doubled_ranks / 2, size) - (0 if degree % 2 else untied.mean()), design)
    centre = Fraction(-scores.origin, scores.unit) if design.tied else centred(scores, design)[0]
    return scores, 1 / untied.std(ddof=1), centre
