"""The rank sum without ties, whose counts are the coefficients of a Gaussian binomial, in exact integers."""

import math

import numpy as np

from .jit import Array, kernel, stopped

LIMB = 32
"""Bits in a limb. A step adds fewer than 2**31 limbs, and 2**(LIMB + 31) = 2**63, so it carries only at its end."""


@kernel
def coefficients(m: int, n: int, limbs: Array, stop: Array) -> None:
    """Fill the zeros limbs[l, u] with limb l of the number of paths whose Mann-Whitney statistic is u.

    Multiplies by (1 - q**(n + j))/(1 - q**j) for j = 1..m. The subtractions would ruin floats; integers do not
    mind. Costs m times the size of `limbs`.
    """
    limbs[0, 0], bits, last = 1, 0.0, limbs.shape[1] - 1
    for j in range(1, m + 1):
        # The product so far has degree j n, and no coefficient above C(n + j, j) = 2**bits.
        bits += math.log2((n + j) / j)
        used, end = min(int(bits / LIMB) + 1, limbs.shape[0]), np.uint64(min(last, j * n) + 1)
        near, far = np.uint64(j), np.uint64(n + j)
        for limb in range(used):
            row = limbs[limb]
            for u in range(near, end):  # Divide by 1 - q**j.
                row[u] += row[u - near]
            for back in range(far, end):  # Multiply by 1 - q**(n + j), downwards so as to read old entries.
                at = end - np.uint64(1) - back + far
                row[at] -= row[at - far]
            if stopped(stop):
                return
        for limb in range(used - 1):  # The shift rounds down, so a negative limb borrows.
            row, higher = limbs[limb], limbs[limb + 1]
            for u in range(end):
                higher[u] += row[u] >> LIMB
                row[u] &= (1 << LIMB) - 1
