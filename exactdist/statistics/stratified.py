"""Linear statistics of ranks within blocks or strata."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ..core.effects import EffectSize
from ..core.law import Law
from ..designs.base import Observed
from ..designs.blocks import Blocks, Stratified
from ..designs.families import Family
from ..designs.strata import Strata
from ..laws.strata import StratifiedLaw
from .sided import TwoTailed

_LISTED = 8


@dataclass(frozen=True, kw_only=True)
class Page(TwoTailed):
    """Page's statistic for a trend over treatments within blocks: the sum of j times the rank sum of treatment j.

    `test` takes a sample for each treatment, in their expected order, whose entry i is in block i. `null(n, k)` is for
    n blocks of k, and its `ties` holds a list of tie groups' sizes for each block.

    Parameters
    ----------
    alternative
        ``"greater"`` means that the values rise from each treatment to the next.
    two_sided
        ``"distance"`` counts the values at least as far from the null mean; ``"double"`` takes twice the smaller tail.

    Examples
    --------
    >>> import exactdist as ed
    >>> result = ed.Page(alternative="greater").test([1, 2, 2, 1, 3], [2, 2, 4, 3, 3], [4, 3, 3, 5, 3])
    >>> result.statistic, result.pvalue == 7 / 648
    (66.5, True)
    """

    _name = "Page"
    _symbol = "L"
    _purpose = "a trend over ordered treatments within subjects or blocks"
    _words = (
        "later treatments tend to have larger values",
        "later treatments tend to have smaller values",
        "values tend to rise or to fall across the treatments",
    )

    def _family(self) -> Family:
        return Blocks()

    def _law(self, design: Strata) -> Law:
        return StratifiedLaw(design, np.arange(1, design.sizes[1] + 1), lambda _: Fraction(1))

    def _effect(self, law: Law, observed: Observed, value: float) -> EffectSize | None:
        """The mean over the blocks of Spearman's rho with the order, not corrected for ties."""
        n, k = law.design.sizes
        return EffectSize("mean rank correlation", (12 * value - 3 * n * k * (k + 1) ** 2) / (n * k * (k * k - 1)))

    def _notes(self, law: Law, observed: Observed | None) -> tuple[str, ...]:
        return ("every block is tied throughout, so p = 1",) if law.low == law.high else ()


@dataclass(frozen=True, kw_only=True)
class VanElteren(TwoTailed):
    """Van Elteren's stratified rank-sum statistic: the sum over the strata of x's rank sum over N + 1.

    `test` takes a pair of samples (x, y) for each stratum, and `null` a pair of sizes (m, n); its `ties` holds a list
    of tie groups' sizes for each stratum. A result's `sizes` are m and n of each stratum in turn. The options are
    `alternative` and `two_sided`, as for `MannWhitney`.

    Examples
    --------
    >>> import exactdist as ed
    >>> result = ed.VanElteren().test(([3, 5, 5], [1, 3, 4]), ([12, 15], [10, 11, 12, 13]))
    >>> result.statistic == 23 / 7, result.pvalue == 17 / 150
    (True, True)
    """

    _name = "Van Elteren"
    _symbol = "W"
    _purpose = "whether one sample tends to be larger within strata, such as sites"
    _words = (
        "within strata, x tends to be larger than y",
        "within strata, x tends to be smaller than y",
        "within strata, x tends to be larger or smaller than y",
    )

    def _family(self) -> Family:
        return Stratified()

    def _law(self, design: Strata) -> Law:
        return StratifiedLaw(design, np.array([1, 0]), lambda size: Fraction(1, size + 1))

    def _effect(self, law: StratifiedLaw, observed: Observed, value: float) -> EffectSize | None:
        """The mean of the strata's rank-biserial correlations, with the test's own weights m n/(N + 1)."""
        m, n = law.design.counts.T
        size = min(2 * abs(value - law.centre()) / float((m * n / (m + n + 1)).sum()), 1.0)
        return EffectSize("weighted rank-biserial r", self._side(law, observed) * size + 0.0)

    def _notes(self, law: StratifiedLaw, observed: Observed | None) -> tuple[str, ...]:
        notes = []
        if lacking := (np.flatnonzero(~law.design.counts.all(axis=1)) + 1).tolist():
            which = ", ".join(map(str, lacking[:_LISTED]))
            if len(lacking) > _LISTED:
                which += f" and {len(lacking) - _LISTED} more"
            notes.append(f"a stratum that lacks x or y has no effect on the p-value; here that is number {which}")
        if law.low == law.high:
            notes.append("the values that can be compared are all equal, so p = 1")
        return tuple(notes)
