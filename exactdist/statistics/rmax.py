"""Chen's R_max, with its geometric limit and the normal one that the paper proposes."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.design import Design
from ..core.law import Law
from ..core.limits import Limit, Rule
from ..core.statistic import Alternative, Statistic
from ..kernels.jit import Array
from ..laws.maximum import MaximumRankLaw


@dataclass(frozen=True)
class _Geometric(Limit):
    """P(N - R_max >= j) = (n/N)**j."""

    name = "geometric"
    whole_numbers = True
    m: int
    size: int

    def at_most(self, t: float) -> float:
        return (1 - self.m / self.size) ** max(self.size - float(np.floor(t)), 0)

    def at_least(self, t: float) -> float:
        return -math.expm1(max(self.size - float(np.ceil(t)) + 1, 0) * math.log1p(-self.m / self.size))


@dataclass(frozen=True)
class _ChenNormal(Limit):
    """The sums of Theorem 4.2's approximation to P(R_max = t), a normal density over N - t + 1."""

    name = "normal"
    whole_numbers = True
    m: int
    size: int

    @cached_property
    def _sums(self) -> Array:
        drawn, share = np.arange(self.size - self.m + 1, 0, -1), self.m / self.size
        variance = share * (1 - share) * drawn * np.maximum(1 - drawn / self.size, 1 / self.size)
        masses = np.exp(-((1 - (drawn - 1) * share) ** 2) / (2 * variance)) / np.sqrt(2 * np.pi * variance) / drawn
        return np.minimum(np.append(0, np.cumsum(masses)), 1.0)

    def at_most(self, t: float) -> float:
        return 1.0 if t > self.size else float(self._sums[math.floor(max(t - self.m + 1, 0))])

    def at_least(self, t: float) -> float:
        return 1 - self.at_most(float(np.ceil(t)) - 1)


@dataclass(frozen=True, kw_only=True)
class RMax(Statistic):
    """Chen's R_max: the largest rank of x in the pooled sample, a mid-rank under ties.

    Parameters
    ----------
    alternative
        ``"less"``, as in the paper, rejects small values: y reaches higher than x, because it is larger or
        more spread out. ``"greater"`` rejects large values, and ``"two-sided"`` doubles the smaller tail.

    Examples
    --------
    >>> import exactdist as ed
    >>> round(ed.RMax().null(20, 20).pvalue(36), 5)
    0.05301
    """

    _name = "R_max"
    alternative: Alternative = "less"

    def _law(self, design: Design) -> Law:
        return MaximumRankLaw(design)

    def _rule(self) -> Rule:
        return "lower" if self.alternative == "less" else "upper" if self.alternative == "greater" else "double"

    def _hypothesis(self) -> str:
        return {
            "less": "y reaches higher than x (it is larger or more spread out)",
            "greater": "x reaches higher than y",
            "two-sided": "the upper tails differ",
        }[self.alternative]

    def _limit(self, law: Law) -> Limit | None:
        return _Geometric(law.design.sizes[0], law.design.size)

    def _other_limits(self, law: Law) -> dict[str, Limit]:
        return {"normal": _ChenNormal(law.design.sizes[0], law.design.size)}
