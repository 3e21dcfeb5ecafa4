"""Huge counts against the standard library's."""

import math
import random

import pytest

from exactdist.core import integers


@pytest.mark.parametrize(
    ("n", "k"),
    [
        (0, 0),
        (5, 7),
        (50, 20),
        (4001, 2001),
        (4002, 2001),
        (30_011, 11_000),
        (2**20, 2500),
        (10**18, 2001),
        (9000, 9001),
    ],
)
def test_binomial(n, k):
    assert integers.binomial(n, k) == math.comb(n, k)


@pytest.mark.parametrize(
    "parts", [(), (3, 4, 5), (1, 5000, 2), (0, 2500, 2500, 700), (1,) * 3000, (1500, 200_000, 900)]
)
def test_multinomial(parts):
    totals = [sum(parts[: end + 1]) for end in range(len(parts))]
    assert integers.multinomial(iter(parts)) == math.prod(map(math.comb, totals, parts))


@pytest.mark.parametrize("bits", [(700_000, 600_000), (300_000, 1_500_000)])
def test_a_product_in_pieces(bits):
    a, b = map(random.Random(1).getrandbits, bits)
    assert integers.product(a, b) == a * b
