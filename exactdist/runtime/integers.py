"""Huge integers: counts that are quick to make and can be interrupted, and what arithmetic on them costs.

One operation on Python's integers holds the interpreter until it ends, and `math.comb` divides, which takes time
quadratic in the digits. Here a count is a product of prime powers, and long products, quotients and
greatest common divisors are made in pieces.
"""

import math
import numbers
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ..kernels.jit import Array
from . import threads

_DIRECT = 2000
"""`math.comb` is as quick as factorizing while the smaller hand is at most this."""
_SIEVE_RATIO = 64
"""All the primes up to n are listed only if n is at most this many times the number of factors."""
_PIECE_BITS = 1 << 19
"""Two integers of this many bits are multiplied in about 30 ms, which is how long Ctrl-C has to wait."""
_GCD_BITS = 1 << 18
"""`math.gcd` takes about 0.1 s on two integers of this many bits."""
_HEAD_BITS = 1 << 12
"""How many leading bits one round of a long division or of Lehmer's algorithm works on."""
KARATSUBA = math.log2(3)
"""The time of a product grows as this power of its length."""
_FEW_FACTORS = 32
"""So few factors are multiplied in a row, where a tree would gain nothing."""

# Seconds: for a call, then for each unit of an integer's natural logarithm, or of a power of that.
_CALL_SECONDS = 1e-6
_PRIMES_RATE, _PRODUCT_RATE = 1e-7, 4e-11
_COPY_RATE, _GCD_RATE, _PIECEWISE_GCD_RATE = 5e-9, 3e-12, 7e-12


def binomial(n: int, k: int) -> int:
    """C(n, k), as `math.comb` gives it."""
    if k <= _DIRECT or n - k <= _DIRECT:
        return math.comb(n, k)
    return _factorized([k, n - k])


def multinomial(parts: Iterable[int]) -> int:
    """The number of ways to deal sum(parts) items into hands of these sizes."""
    parts = list(parts)
    ways, total = 1, 0
    for part in parts:
        total += part
        if total > _DIRECT and sum(parts) - max(parts) > _DIRECT:
            return _factorized(parts)
        ways *= math.comb(total, part)
    return ways


def product(a: int, b: int) -> int:
    """a b, by Karatsuba's rule on halves until they are short enough to multiply between two checkpoints."""
    if a.bit_length() < b.bit_length():
        a, b = b, a
    threads.checkpoint()
    if a.bit_length() * b.bit_length() <= _PIECE_BITS**2:
        return a * b
    half = a.bit_length() // 2
    a_high, a_low = a >> half, a & ((1 << half) - 1)
    if b.bit_length() <= half:
        return (product(a_high, b) << half) + product(a_low, b)
    b_high, b_low = b >> half, b & ((1 << half) - 1)
    high, low = product(a_high, b_high), product(a_low, b_low)
    middle = product(a_high + a_low, b_high + b_low) - high - low
    return (high << 2 * half) + (middle << half) + low


def fraction(numerator: int, denominator: int) -> Fraction:
    """Fraction(numerator, denominator) of two counts, reduced between checkpoints if they are huge."""
    if int(denominator).bit_length() <= _GCD_BITS:
        return Fraction(numerator, denominator)
    common = _gcd(numerator, denominator)
    reduced: Any = _LowestTerms(_divmod(numerator, common)[0], _divmod(denominator, common)[0])
    return Fraction(reduced)


def product_seconds(log_size: float) -> float:
    """The estimated time for `binomial` or `multinomial` to make an integer with this natural logarithm."""
    log_size = max(log_size, 0.0)
    return _CALL_SECONDS + _PRIMES_RATE * log_size + _PRODUCT_RATE * log_size**KARATSUBA


def fraction_seconds(log_size: float) -> float:
    """The estimated time to reduce a Fraction of two integers with this natural logarithm."""
    log_size = max(log_size, 0.0)
    in_pieces = log_size > _GCD_BITS * math.log(2)
    return _CALL_SECONDS + _COPY_RATE * log_size + (_PIECEWISE_GCD_RATE if in_pieces else _GCD_RATE) * log_size**2


class _LowestTerms(NamedTuple):
    """A Fraction takes the terms of another Rational as they are, where it would reduce two integers again."""

    numerator: int
    denominator: int


numbers.Rational.register(_LowestTerms)


def _divmod(a: int, b: int) -> tuple[int, int]:
    """Long division, _HEAD_BITS of the quotient at a time."""
    quotient = 0
    for shift in reversed(range(0, max(a.bit_length() - b.bit_length(), 0) + 1, _HEAD_BITS)):
        threads.checkpoint()
        digit, rest = divmod(a >> shift, b)
        quotient, a = quotient | digit << shift, rest << shift | a & ((1 << shift) - 1)
    return quotient, a


def _gcd(a: int, b: int) -> int:
    """Lehmer's algorithm: run Euclid's on the leading bits, then apply all those steps to the whole numbers.

    The steps make a matrix of determinant 1 or -1, which keeps the gcd even where the leading bits mislead.
    """
    while b:
        a, b = b, _divmod(a, b)[1]
        if a.bit_length() <= _GCD_BITS:
            return math.gcd(a, b)
        shift = a.bit_length() - _HEAD_BITS
        head_a, head_b = a >> shift, b >> shift
        p, q, r, s = 1, 0, 0, 1  # The heads are now those of p a + q b and r a + s b.
        while head_b.bit_length() > _HEAD_BITS // 2 + 8:  # Beyond half way the bits that were cut off take over.
            times, rest = divmod(head_a, head_b)
            head_a, head_b, p, q, r, s = head_b, rest, r, s, p - times * r, q - times * s
        b, a = sorted([abs(p * a + q * b), abs(r * a + s * b)])
    return a


def _factorized(parts: list[int]) -> int:
    """The multinomial as (largest + 1)(largest + 2)...total over the factorials of the other hands."""
    *others, largest = sorted(map(int, parts))
    count = sum(others)
    total = largest + count
    sparse = total > _SIEVE_RATIO * count
    # A prime above `count` divides none of the other factorials, so it can stay in the factor that holds it.
    primes = _primes(count if sparse else total)
    powers = _in_factorial(total, primes) - _in_factorial(largest, primes)
    for part, repeats in zip(*np.unique(others, return_counts=True), strict=True):
        dividing = primes[: primes.searchsorted(part, side="right")]
        powers[: len(dividing)] -= repeats * _in_factorial(int(part), dividing)
    factors = [
        prime**power for prime, power in zip(primes[powers > 0].tolist(), powers[powers > 0].tolist(), strict=True)
    ]
    return _product_tree(factors + (_without(primes, largest + 1, total) if sparse else []))


def _primes(last: int) -> Array:
    """The primes up to `last`, by the sieve of Eratosthenes."""
    is_prime = np.ones(last + 1, bool)
    is_prime[:2] = False
    for prime in range(2, math.isqrt(last) + 1):
        if is_prime[prime]:
            threads.checkpoint()
            is_prime[prime * prime :: prime] = False
    return np.flatnonzero(is_prime)


def _in_factorial(n: int, primes: Array) -> Array:
    """The power of each of these ascending primes in n!, by Legendre's formula."""
    powers, quotients = np.zeros_like(primes), n // primes
    while live := np.count_nonzero(quotients):
        powers[:live] += quotients[:live]
        quotients = quotients[:live] // primes[:live]
    return powers


def _without(primes: Array, first: int, last: int) -> list[int]:
    """The numbers first..last, each with all these primes divided out."""
    numbers = first + np.arange(last - first + 1)
    for prime in primes.tolist():
        threads.checkpoint()
        power = prime
        while (start := -first % power) < len(numbers):
            numbers[start::power] //= prime
            power *= prime
    return numbers.tolist()


def _product_tree(factors: list[int]) -> int:
    """Multiplying halves keeps the operands alike in length, which is where Karatsuba's rule gains."""
    if len(factors) <= _FEW_FACTORS:
        return math.prod(factors)
    return product(_product_tree(factors[::2]), _product_tree(factors[1::2]))
