"""Boos's three families of scores: the polynomials orthogonal on the ranks 1..N, cosines, and Hermite polynomials."""

import math
from fractions import Fraction
from typing import Literal, NamedTuple

import numpy as np

from ..designs.independent import IndependentSamples
from ..kernels.jit import Array
from .forms import Standard
from .scores import COMPUTED, Scores, centred, of_numbers, widened

Family = Literal["legendre", "fourier", "hermite"]


def check_degree(degree: int, size: int) -> None:
    """Refuse too few observations: on N ranks, a polynomial of degree N or more is zero."""
    if size <= degree:
        raise ValueError(f"a score of degree {degree} needs at least {degree + 1} observations in all, not {size}")


def legendre(degree: int, ranks: Array, size: int) -> Array:
    """The polynomial at these ranks, scaled so that it is a whole number at every mid-rank. It is exact."""
    v, square = widened(np.rint(2 * ranks).astype(np.int64) - size - 1, 70 * size**degree), size**2
    if degree == 1:
        return v
    if degree == 2:
        return 3 * v * v - (square - 1)
    if degree == 3:
        return v * (5 * v * v - (3 * square - 7))
    return v * v * (35 * v * v - 10 * (3 * square - 13)) + 3 * (square - 9) * (square - 1)


def legendre_precision(degree: int, size: int) -> Fraction:
    """The reciprocal of the variance of the scores of 1..N, with divisor N - 1."""
    product = size * (size + 1) * math.prod(size * size - j * j for j in range(2, degree + 1))
    return (Fraction(3), Fraction(5, 4), Fraction(7, 4), Fraction(9, 64))[degree - 1] / product


def legendre_norm(degree: int, size: int) -> float:
    """The factor that gives the scores of 1..N a variance of 1."""
    return math.sqrt(legendre_precision(degree, size))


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


class Standardized(NamedTuple):
    """A score at the mid-ranks, with what standardizes it on the ranks 1..N.

    `factor` gives it variance 1 there, and `standard` is the same on the scale of the scores' integers.
    """

    scores: Scores
    factor: float
    standard: Standard


def standardized(family: Family, degree: int, design: IndependentSamples) -> Standardized:
    """One of Boos's scores on this design."""
    size, ranks = design.size, design.doubled_ranks / 2
    check_degree(degree, size)
    if family == "legendre":
        scores = of_numbers(legendre(degree, ranks, size), size)
        factor, precision = legendre_norm(degree, size), legendre_precision(degree, size)
    else:
        # Cosines have linear relations that rounding breaks. Hermite scores have only their exact symmetry.
        score, error = (_fourier, COMPUTED) if family == "fourier" else (_hermite, 0.0)
        untied = score(degree, np.arange(1.0, size + 1), size)
        scores = of_numbers(score(degree, ranks, size) - (0 if degree % 2 else untied.mean()), size, error)
        factor = float(1 / untied.std(ddof=1))
        precision = Fraction(factor) ** 2
    # Without ties the mean is 0 but for rounding, and taking the mean itself keeps the law's symmetries exact.
    centre = Fraction(-scores.origin, scores.unit) if design.tied else centred(scores.integers, design)[0]
    on_integers = precision * Fraction(scores.unit, scores.denominator) ** 2
    return Standardized(scores, factor, Standard(centre, factor * scores.spacing, on_integers))
