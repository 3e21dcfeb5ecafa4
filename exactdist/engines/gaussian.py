"""Planning the Gaussian binomial: the exact law of the Mann-Whitney statistic U without ties."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from ..kernels import gaussian
from ..kernels.jit import Array
from ..runtime import threads
from ..runtime.integers import binomial, fraction, fraction_seconds, product_seconds
from ..runtime.plans import Plan
from ..runtime.probability import Probability, from_counts, log_binomial

_ROW_OVERHEAD = 8
"""Starting on a row of limbs takes as long as this many of its entries."""


def _plan(m: int, n: int, last: int, extra_seconds: float, run: Callable[[], object]) -> Plan:
    log_count = log_binomial(m + n, m)
    limbs = log_count / math.log(2) / gaussian.LIMB + 1
    work = (m - last / n / 2 + 1) * (last + _ROW_OVERHEAD) * (limbs + 1) * 0.6
    joining = 2e-9 * limbs**2
    seconds = 5e-5 + 1e-9 * work + product_seconds(log_count) + joining + extra_seconds
    return Plan("Gaussian binomial", seconds, 8 * limbs * (last + 1), run)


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


def probability(m: int, n: int, low: int, high: int, rational: bool) -> Plan:
    """P(low <= U <= high) for m <= n. By symmetry only the lower half of the law is ever needed."""
    top = m * n
    last = max(0, *(min(u, top - 1 - u) for u in (low - 1, high)))

    def run() -> Probability:
        limbs, total = _counts(m, n, last)

        def at_most(u: int) -> int:
            return total - at_most(top - 1 - u) if u > top - 1 - u else _joined(limbs[:, : u + 1].sum(axis=1))

        paths = at_most(high) - at_most(low - 1)
        return fraction(paths, total) if rational else from_counts(paths, total)

    return _plan(m, n, last, fraction_seconds(log_binomial(m + n, m)) if rational else 0.0, run)


def masses(m: int, n: int, rational: bool, value: Callable[[Array], Array]) -> Plan:
    """The whole law, for m <= n, with U mapped through `value`."""

    def run() -> tuple[Array, Array]:
        limbs, total = _counts(m, n, m * n // 2)
        if rational:
            half = np.empty(limbs.shape[1], dtype=object)
            for u, count in enumerate(_joined(limbs)):
                threads.checkpoint()
                half[u] = Fraction(count, total)
        else:
            half = np.array([(1 << gaussian.LIMB * place) / total for place in range(len(limbs))]) @ limbs
        return value(np.arange(m * n + 1)), np.append(half, half[: (m * n + 1) // 2][::-1])

    log_count = log_binomial(m + n, m)
    value_seconds = 2e-6 + 3e-9 * log_count + fraction_seconds(log_count) / 2 if rational else 5e-8
    plan = _plan(m, n, m * n // 2, m * n * value_seconds, run)
    return plan._replace(memory=plan.memory * (8 if rational else 2) + (160 if rational else 80) * m * n)
