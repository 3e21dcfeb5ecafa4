"""The options of a statistic whose values can be too large or too small."""

from dataclasses import dataclass
from typing import ClassVar, Literal

from ..asymptotics.classical import Normal
from ..core.definition import Alternative
from ..core.law import Law
from ..core.limit import Limit
from ..core.rules import Rule
from ..core.statistic import Statistic


@dataclass(frozen=True, kw_only=True)
class TwoTailed(Statistic):
    """A statistic with an exact mean and a normal limit.

    Parameters
    ----------
    alternative
        ``"greater"``, ``"less"`` or ``"two-sided"``.
    two_sided
        ``"distance"`` counts the values at least as far from the null mean; ``"double"`` takes twice the smaller
        tail, capped at 1.
    """

    alternative: Alternative = "two-sided"
    two_sided: Literal["distance", "double"] = "distance"

    _words: ClassVar[tuple[str, str, str]] = (
        "x tends to be larger than y",
        "x tends to be smaller than y",
        "x tends to be larger or smaller than y",
    )
    """The alternatives "greater", "less" and "two-sided"."""
    _greater_is_large: ClassVar[bool] = True

    def _rule(self) -> Rule:
        if self.alternative == "two-sided":
            return self.two_sided
        return "upper" if (self.alternative == "greater") == self._greater_is_large else "lower"

    def _hypothesis(self) -> str:
        return self._words[("greater", "less", "two-sided").index(self.alternative)]

    def _limit(self, law: Law) -> Limit | None:
        return Normal.fitted(law)
