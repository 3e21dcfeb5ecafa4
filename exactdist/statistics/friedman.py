"""Friedman's test of treatments within blocks."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..asymptotics.classical import ChiSquared
from ..core.effects import EffectSize, extremes, mean_scores
from ..core.limit import Limit
from ..core.statistic import Statistic
from ..designs.base import Observed
from ..designs.blocks import Blocks
from ..designs.families import Family
from ..designs.strata import Strata
from ..laws.friedman import FriedmanLaw


@dataclass(frozen=True, kw_only=True)
class Friedman(Statistic):
    """Friedman's chi-squared statistic, corrected for ties: a test that k treatments differ within blocks.

    ``test(*treatments)`` takes a sample for each treatment, whose entry i is in block i. On 0/1 data this is Cochran's
    Q, and for two treatments it is the two-sided sign test.

    ``null(n, k)`` is for n blocks and k treatments. Its `ties` hold a list for each block, of the sizes of the block's
    tie groups in sorted order: ``[[1, 1, 1], [2, 1]]``.

    Examples
    --------
    >>> import exactdist as ed
    >>> result = ed.Friedman().test([1, 2, 2, 1, 3], [2, 2, 4, 3, 3], [4, 3, 3, 5, 3])
    >>> round(result.statistic, 4), round(result.pvalue, 4)
    (5.7333, 0.0648)
    >>> ed.Friedman().null(10, 3).critical(0.05).upper
    6.2
    """

    _name = "Friedman"
    _symbol = "Q"
    _purpose = "whether treatments differ within subjects or blocks"

    def _family(self) -> Family:
        return Blocks()

    def _law(self, design: Strata) -> FriedmanLaw:
        return FriedmanLaw(design)

    def _limit(self, law: FriedmanLaw) -> Limit | None:
        return ChiSquared(law.sums.treatments - 1) if law.sums.within else None

    def _hypothesis(self) -> str:
        return "the treatments differ in location"

    def _effect(self, law: FriedmanLaw, observed: Observed, value: float) -> EffectSize | None:
        blocks, treatments = law.design.sizes
        return EffectSize("Kendall's W", min(value / (blocks * (treatments - 1)), 1.0)) if law.sums.within else None

    def _direction(self, law: FriedmanLaw, observed: Observed, names: Sequence[str]) -> str | None:
        means = mean_scores(observed.outcome, observed.design.doubled_ranks)
        return extremes("the mean rank is highest in {} and lowest in {}", means, names)

    def _notes(self, law: FriedmanLaw, observed: Observed | None) -> tuple[str, ...]:
        if law.low < law.high:
            return ()
        blocks = "only one block has" if law.sums.within else "no block has"
        return (f"{blocks} values that differ, so the statistic can take only one value",)
