"""Statistics of the places where the two empirical distribution functions meet."""

import math
from dataclasses import dataclass

from ..asymptotics.brownian import LongestExcursion, Rayleigh
from ..core.law import Law
from ..core.limit import Limit
from ..core.rules import Rule
from ..core.statistic import Statistic
from ..designs.base import Observed
from ..designs.independent import IndependentSamples
from ..laws.returns import LongestStretchLaw, VisitsLaw


@dataclass(frozen=True, kw_only=True)
class _Returns(Statistic):
    def _notes(self, law: Law, observed: Observed | None) -> tuple[str, ...]:
        if law.low < law.high:
            return ()
        cause = "gcd(m, n) = 1" if math.gcd(*law.design.sizes) == 1 else "the ties hide every other place"
        return (f"the test is degenerate and can never reject: F = G only at the last point, as {cause}",)


@dataclass(frozen=True, kw_only=True)
class KatzenbeisserHackl(_Returns):
    """Katzenbeisser and Hackl's statistic: how often F = G, the last point included. Small values reject.

    F = G is possible at only gcd(m, n) places, so the test suits equal sizes and is degenerate for coprime ones.
    """

    _name = "Katzenbeisser-Hackl"
    _symbol = "T"
    _purpose = "any difference at equal sizes, by how seldom the distributions meet"

    def _law(self, design: IndependentSamples) -> Law:
        return VisitsLaw(design)

    def _rule(self) -> Rule:
        return "lower"

    def _limit(self, law: VisitsLaw) -> Limit | None:
        (m, n), laps = law.design.sizes, math.gcd(*law.design.sizes)
        return None if law.design.tied or laps == 1 else Rayleigh(laps * math.sqrt(1 / m + 1 / n))


@dataclass(frozen=True, kw_only=True)
class ChenHu(_Returns):
    """Chen and Hu's statistic: the longest stretch of ranks between places where F = G. Large values reject.

    F = G is possible at only gcd(m, n) places, so the test suits equal sizes and is degenerate for coprime ones.
    """

    _name = "Chen-Hu"
    _symbol = "L"
    _purpose = "any difference at equal sizes, by how long the distributions stay apart"

    def _law(self, design: IndependentSamples) -> Law:
        return LongestStretchLaw(design)

    def _limit(self, law: LongestStretchLaw) -> Limit | None:
        return None if law.design.tied or law.low == law.high else LongestExcursion(law.design.size)
