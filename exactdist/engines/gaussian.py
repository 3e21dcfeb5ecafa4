"""Planning the Gaussian binomial: the exact law of the Mann-Whitney statistic U without ties."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from ..core.law import WholeLaw
from ..kernels import gaussian
from ..kernels.jit import Array
from ..runtime import threads
from ..runtime.integers import binomial, fraction, fraction_seconds, product_seconds
from ..runtime.plans import Plan, Stage, direct
from ..runtime.probability import Probability, from_counts, log_binomial

_ENGINE = "Gaussian binomial"
_CALL_SECONDS, _LIMB_SECONDS, _LIMB_BYTES = 5e-5, 6e-10, 8
_ROW_OVERHEAD = 8
"""Starting on a row of limbs takes as long as this many of its entries."""
_JOIN_SECONDS = 2e-9
"""Joining limbs into an integer takes this times the square of their number."""
_FLOAT_SECONDS, _FLOAT_BYTES, _FLOAT_COPIES = 5e-8, 80, 2
_FRACTION_SECONDS, _FRACTION_DIGIT_SECONDS, _FRACTION_BYTES, _FRACTION_COPIES = 2e-6, 3e-9, 160, 8
"""What a whole law takes for each of its values, and how many times the limbs' own memory."""


def _cost(m: int, n: int, last: int) -> Stage:
    """Of `_counts`, and of joining one of them."""
    log_count = log_binomial(m + n, m)
    limbs = log_count / math.log(2) / gaussian.LIMB + 1
    # Step j reaches only as far as U = j n, so the first last/n steps are half as long on average.
    entries = (m - last / n / 2 + 1) * (last + _ROW_OVERHEAD) * (limbs + 1)
    seconds = _CALL_SECONDS + _LIMB_SECONDS * entries + product_seconds(log_count) + _JOIN_SECONDS * limbs**2
    return Stage(seconds, _LIMB_BYTES * limbs * (last + 1))


def _counts(m: int, n: int, last: int) -> tuple[Array, int]:
    """The limbs of the counts of U = 0..last, and the number of all paths."""
    total = binomial(m + n, m)
    limbs = np.zeros((total.bit_length() // gaussian.LIMB + 1, last + 1), np.int64)
    threads.call(gaussian.coefficients, m, n, limbs)
    return limbs, total


def _joined(limbs: Array) -> Any:
    """The integer, or the array of them, that has these limbs."""
    total: Any = 0
    for place, limb in enumerate(limbs):
        threads.checkpoint()
        total += (limb.astype(object) if limb.ndim else int(limb)) << (gaussian.LIMB * place)
    return total


def probability(m: int, n: int, low: int, high: int, rational: bool) -> Plan[Probability]:
    """P(low <= U <= high) for m <= n. By symmetry only the lower half of the law is ever needed."""
    top = m * n
    last = max(0, *(min(u, top - 1 - u) for u in (low - 1, high)))

    def run() -> Probability:
        limbs, total = _counts(m, n, last)

        def at_most(u: int) -> int:
            return total - at_most(top - 1 - u) if u > top - 1 - u else _joined(limbs[:, : u + 1].sum(axis=1))

        paths = at_most(high) - at_most(low - 1)
        return fraction(paths, total) if rational else from_counts(paths, total)

    cost, reducing = _cost(m, n, last), fraction_seconds(log_binomial(m + n, m)) if rational else 0.0
    return direct(_ENGINE, cost.seconds + reducing, cost.memory, run)


def whole(m: int, n: int, rational: bool) -> Plan[WholeLaw]:
    """Every U and its probability, for m <= n."""

    def run() -> WholeLaw:
        limbs, total = _counts(m, n, m * n // 2)
        if rational:
            half = np.empty(limbs.shape[1], dtype=object)
            for u, count in enumerate(_joined(limbs)):
                threads.checkpoint()
                half[u] = Fraction(count, total)
        else:
            half = np.array([(1 << gaussian.LIMB * place) / total for place in range(len(limbs))]) @ limbs
        return np.arange(m * n + 1), np.append(half, half[: (m * n + 1) // 2][::-1])

    cost, log_count = _cost(m, n, m * n // 2), log_binomial(m + n, m)
    if rational:
        each = _FRACTION_SECONDS + _FRACTION_DIGIT_SECONDS * log_count + fraction_seconds(log_count) / 2
        memory = _FRACTION_COPIES * cost.memory + _FRACTION_BYTES * m * n
    else:
        each, memory = _FLOAT_SECONDS, _FLOAT_COPIES * cost.memory + _FLOAT_BYTES * m * n
    return direct(_ENGINE, cost.seconds + m * n * each, memory, run)
