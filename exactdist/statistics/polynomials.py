"""Boos's scores (2.2): the polynomials that are orthogonal on the ranks 1..N."""

import math

from ..kernels.jit import Array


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
