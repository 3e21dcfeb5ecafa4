"""Planning the Gaussian binomial: the exact law of the Mann-Whitney statistic U without ties."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from ..core import threads
from ..core.budget import Plan
from ..core.probability import log_binomial
from ..kernels import gaussian
from ..kernels.jit import Array


def _plan(m: int, n: int, last: int, extra_seconds: float, run: Callable[[], object]) -> Plan:
    limbs = log_binomial(m + n, m) / math.log(2) / gaussian.LIMB + 1
    work = (m - last / n / 2 + 1) * (last + 1) * (limbs + 1) * 0.6
    return Plan(
        "Gaussian binomial", 5e-5 + 1e-9 * work + 1.5e-8 * limbs**2 + extra_seconds, 8 * limbs * (last + 1), run
    )


def _counts(m: int, n: int, last: int) -> tuple[Array, int]:
    """The limbs of the counts of U = 0..last, and the number of all paths."""
    total = math.comb(m + n, m)
    limbs = np.zeros((total.bit_length() // gaussian.LIMB + 1, last + 1), np.int64)
    threads.call(gaussian.coefficients, m, n, limbs)
    return limbs, total


def _joined(limbs: Array) -> Any:
    return sum(limb << (gaussian.LIMB * place) for place, limb in enumerate(limbs.astype(object)))


def probability(m: int, n: int, low: int, high: int, rational: bool) -> Plan:
    """P(low <= U <= high) for m <= n. By symmetry only the lower half of the law is ever needed."""
    top = m * n
    last = max(0, *(min(u, top - 1 - u) for u in (low - 1, high)))

    def run() -> Fraction | float:
        limbs, total = _counts(m, n, last)

        def at_most(u: int) -> int:
            return total - at_most(top - 1 - u) if u > top - 1 - u else _joined(limbs[:, : u + 1].sum(axis=1))

        paths = at_most(high) - at_most(low - 1)
        return Fraction(paths, total) if rational or paths << 1000 < total else paths / total

    return _plan(m, n, last, 0.0, run)


def masses(m: int, n: int, rational: bool, value: Callable[[Array], Array]) -> Plan:
    """The whole law, for m <= n, with U mapped through `value`."""

    def run() -> tuple[Array, Array]:
        limbs, total = _counts(m, n, m * n // 2)
        if rational:
            half = _joined(limbs) * Fraction(1, total)
        else:
            half = np.array([(1 << gaussian.LIMB * place) / total for place in range(len(limbs))]) @ limbs
        return value(np.arange(m * n + 1)), np.append(half, half[: (m * n + 1) // 2][::-1])

    plan = _plan(m, n, m * n // 2, (m * n) * (5e-6 if rational else 5e-8), run)
    return plan._replace(memory=plan.memory * (8 if rational else 2) + 80 * m * n)
