"""The power-divergence statistic of a table of counts, which SciPy's median test uses."""

import numbers
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..core.design import Design
from ..core.errors import one_of
from ..core.law import Law
from ..core.statistic import Statistic
from ..kernels.jit import Array
from ..laws.additive import AdditiveLaw

_POWERS = {
    "pearson": 1,
    "log-likelihood": 0,
    "freeman-tukey": -0.5,
    "mod-log-likelihood": -1,
    "neyman": -2,
    "cressie-read": 2 / 3,
}


def _divergence(design: Design, power: float, correction: bool, b: Array, before: Array, after: Array) -> Array:
    """Each cell's term, with the multiple of observed - expected that sums to 0 taken off so that none is negative."""
    from scipy.special import xlogy

    total = np.zeros(after.shape[1:])
    for n, first, last in zip(design.sizes, before, after, strict=True):
        expected = design.ties[b] * n / design.size
        excess = (last - first) - expected
        excess = np.sign(excess) * np.maximum(abs(excess) - 0.5 * correction, 0)
        ratio = np.maximum(1 + excess / expected, 0)
        if power == 1:
            total += excess**2 / expected
        elif power == 0:
            total += 2 * (expected * xlogy(ratio, ratio) - excess)
        else:
            total += 2 * (expected * (ratio ** (power + 1) - 1) - (power + 1) * excess) / (power * (power + 1))
    return total


@dataclass(frozen=True, kw_only=True)
class PowerDivergence(Statistic):
    """Cressie and Read's statistic for the table of samples by tie blocks, with Yates's `correction` if asked."""

    _name = "Power-divergence"
    power: float | str | None
    correction: bool

    def __post_init__(self) -> None:
        if not isinstance(self.power, numbers.Real):
            one_of(self.power or "pearson", "lambda_", _POWERS)
            object.__setattr__(self, "power", _POWERS[str(self.power or "pearson")])

    def _law(self, design: Design) -> Law:
        power = float(self.power or 0)
        if power <= -1:
            raise ValueError("lambda_ must be above -1: at or below it, any table with an empty cell is infinite")
        high = 4 * design.size * design.size ** max(power - 1, 0) / min(power + 1, 1)
        cost = partial(_divergence, design, power, self.correction)
        return AdditiveLaw(
            design, cost, high, magnitude=design.size ** (0.5 if power == 1 else 1) / min(abs(power) or 1, 1)
        )
