"""Integrated squared gaps between empirical distribution functions: Cramér-von Mises and Anderson-Darling.

Each form is a term for a tie block, given every sample's count before and after it.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Literal

import numpy as np

from ..core.design import Design
from ..core.law import Law
from ..core.limits import Limit
from ..core.statistic import Statistic
from ..kernels.jit import Array
from ..laws.additive import AdditiveLaw
from .limits import BridgeSquares


def _pooled_gaps(
    design: Design, weights: Array, shares: list[float], midrank: bool, b: Array, before: Array, after: Array
) -> Array:
    """weights[b] times the sum over the samples of shares[g] (N count - n_g t)**2, at the block's end or middle."""
    counts, t = (before + after, design.edges[b] + design.edges[b + 1]) if midrank else (after, design.edges[b + 1])
    total = 0.0
    for share, n, count in zip(shares, design.sizes, counts, strict=False):
        total = total + share * (float(design.size) * count - float(n) * t) ** 2
    return weights[b] * total


def _rank_gaps(
    shares: list[float], halves: list[int], targets: list[Array], b: Array, before: Array, after: Array
) -> Array:
    """The sum over the samples of shares[g] times that of (2 halves[g] j - targets[g][b])**2 over their j-th values."""
    total = np.zeros(after.shape[1:])
    for share, half, target, first, last in zip(shares, halves, targets, before, after, strict=False):
        count = (last - first).astype(float)
        total += share * count * (float(half) * (first + last + 1) - target[b]) ** 2
        total += share * float(half) ** 2 * (count * (count * count - 1) / 3)
    return total


def _log_terms(design: Design, shares: list[float], b: Array, before: Array, after: Array) -> Array:
    """The sum of -shares[g] ((2j - 1) log u + (2 n_g - 2j + 1) log(1 - u)) over each sample's j-th values."""
    ranks, whole = design.edges[b] + design.edges[b + 1] + 1, 2 * design.size + 2
    below, above = np.log(ranks / whole), np.log((whole - ranks) / whole)
    total = np.zeros(after.shape[1:])
    for share, n, first, last in zip(shares, design.sizes, before, after, strict=False):
        total -= share * (last - first) * ((first + last) * below + (2 * n - first - last) * above)
    return total


def _pooled_shares(design: Design) -> tuple[list[float], Fraction]:
    """Whole numbers in proportion to 1/n_g, and their ratio to it. Two samples have the same gap, so count one."""
    if len(design.sizes) == 2:
        m, n = design.sizes
        return [1.0], Fraction(m * n, m + n)
    common = math.lcm(*design.sizes)
    common = common if common < 2**53 else 1
    return [common / n for n in design.sizes], Fraction(common)


def _largest_gaps(design: Design, weights: Array, shares: list[float], midrank: bool) -> float:
    """A bound on the sum of `_pooled_gaps`: a count strays from its share by no more than t, N - t or n_g."""
    t, times = (design.doubled_ranks - 1, 2) if midrank else (design.edges[1:], 1)
    room, sizes = np.minimum(t, times * design.size - t), sorted(design.sizes) if len(shares) == 1 else design.sizes
    gaps = (
        share * (float(design.size) * np.minimum(room, times * n)) ** 2 for share, n in zip(shares, sizes, strict=False)
    )
    return float(sum(weights @ gap for gap in gaps)) * (1 + 1e-9)


def _continuous_weights(design: Design) -> list[float]:
    """Boos's two-sample form is N/n times x's term; his k-sample form is the sum of every sample's."""
    return [design.size / design.sizes[1]] if len(design.sizes) == 2 else [1.0] * len(design.sizes)


@dataclass(frozen=True, kw_only=True)
class CramerVonMises(Statistic):
    """The Cramér-von Mises statistic: m n/N**2 times the sum of (F - G)**2 over all N observations.

    For k samples it is Kiefer's form, the mean over the observations of the sum of n_g (F_g - H)**2.

    Parameters
    ----------
    form
        ``"standard"`` looks at F and G after each tie block. ``"midrank"`` is Anderson's formula in the ranks with
        mid-ranks put in, as SciPy has it; without ties the two agree. ``"continuous"`` is Boos's, from r/(N + 1).

    Examples
    --------
    >>> import exactdist as ed
    >>> ed.CramerVonMises().test([5, 7, 8], [1, 2, 3]).pvalue
    0.1
    """

    _name = "Cramér-von Mises"
    _k_sample = True
    form: Literal["standard", "midrank", "continuous"] = "standard"

    def _law(self, design: Design) -> Law:
        size, sizes, ranks = design.size, design.sizes, design.doubled_ranks.astype(float)
        if self.form == "standard":
            shares, ratio = _pooled_shares(design)
            cost = partial(_pooled_gaps, design, design.ties, shares, False)
            divisor = int(ratio * size**3)
            high = min(size / 4, _largest_gaps(design, design.ties, shares, False) / divisor)
            return AdditiveLaw(design, cost, high, divisor=divisor, integral=min(shares) >= 1)
        if self.form == "midrank":
            if len(sizes) > 2:
                raise ValueError("form='midrank' is defined for two samples only; use form='standard'")
            pairs = math.prod(sizes)
            cost = partial(_rank_gaps, [3.0 * n for n in sizes], [1, 1], [ranks, ranks])
            high, offset = size * max(sizes) / min(sizes), -2 * pairs * (4 * pairs - 1)
            return AdditiveLaw(
                design, cost, high, divisor=12 * pairs * size, offset=offset, integral=True, magnitude=size
            )
        halves, targets = [size + 1] * len(sizes), [n * ranks + size + 1 for n in sizes]
        if len(sizes) == 2:
            m, n = sizes
            cost, divisor = partial(_rank_gaps, [3.0 * size], halves, targets), 12 * n * (m * (size + 1)) ** 2
            return AdditiveLaw(
                design, cost, size * (m + 1) / n, divisor=divisor, offset=size * m * (size + 1) ** 2, integral=True
            )
        cost = partial(_rank_gaps, [(2 * n * (size + 1)) ** -2 for n in sizes], halves, targets)
        return AdditiveLaw(design, cost, 2.0 * size, offset=sum(1 / (12 * n) for n in sizes))

    def _limit(self, law: Law) -> Limit | None:
        return BridgeSquares(len(law.design.sizes) - 1, weighted=False)


@dataclass(frozen=True, kw_only=True)
class AndersonDarling(Statistic):
    """Scholz and Stephens's Anderson-Darling statistic A**2, not standardized, for two samples or more.

    It weighs the squared gaps by 1/(H (1 - H)), and so sees differences in the tails that other tests miss.

    Parameters
    ----------
    form
        ``"standard"`` looks at the distribution functions after each tie block, and ``"midrank"`` halfway through
        it. ``"continuous"`` is Boos's, from the logarithms of r/(N + 1).

    Examples
    --------
    >>> import exactdist as ed
    >>> ed.AndersonDarling().test([5, 7, 8], [1, 2, 3]).pvalue
    0.1
    """

    _name = "Anderson-Darling"
    _k_sample = True
    form: Literal["standard", "midrank", "continuous"] = "standard"

    def _law(self, design: Design) -> Law:
        size, ties = design.size, design.ties.astype(float)
        if self.form == "continuous":
            weights = _continuous_weights(design)
            cost = partial(_log_terms, design, [w / n for w, n in zip(weights, design.sizes, strict=False)])
            mass = sum(w * n for w, n in zip(weights, design.sizes, strict=False))
            return AdditiveLaw(design, cost, 2 * mass * math.log(size + 1), offset=-mass, magnitude=mass)
        shares, ratio = _pooled_shares(design)
        if self.form == "standard":
            t = design.edges[1:].astype(float)
            spread, scale = t * (size - t), size * ratio
        else:
            t = design.doubled_ranks - 1.0
            spread, scale = t * (2 * size - t) - size * ties, size**2 * ratio / (size - 1)
        weights = np.divide(ties, spread * float(scale), out=np.zeros(len(ties)), where=spread > 0)
        cost = partial(_pooled_gaps, design, weights, shares, self.form == "midrank")
        return AdditiveLaw(design, cost, _largest_gaps(design, weights, shares, self.form == "midrank"))

    def _limit(self, law: Law) -> Limit | None:
        return BridgeSquares(len(law.design.sizes) - 1, weighted=True)
