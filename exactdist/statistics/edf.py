"""Integrated squared gaps between empirical distribution functions: Cramér-von Mises and Anderson-Darling."""

from dataclasses import dataclass
from typing import Literal

from ..asymptotics.bridges import BridgeSquares
from ..core.law import Law
from ..core.limit import Limit
from ..core.statistic import Statistic
from ..designs.independent import IndependentSamples
from ..laws.additive import AdditiveLaw
from ..relics import Relic
from ..terms import gap_terms

_pooled_gaps = _rank_gaps = _log_terms = Relic  # Pickles of release 0.1.0 name these, and never call them.


@dataclass(frozen=True, kw_only=True)
class CramerVonMises(Statistic):
    """The Cramér-von Mises statistic: m n/N**2 times the sum of (F - G)**2 over all N observations.

    For k samples it is Kiefer's form, the mean over the observations of the sum of n_g (F_g - H)**2.

    Parameters
    ----------
    form
        ``"standard"`` looks at F and G after each tie group. ``"midrank"`` is Anderson's formula in the ranks with
        mid-ranks put in, as SciPy has it; without ties the two agree. ``"continuous"`` is Boos's, from r/(N + 1).

    Examples
    --------
    >>> import exactdist as ed
    >>> ed.CramerVonMises().test([5, 7, 8], [1, 2, 3]).pvalue
    0.1
    """

    _name = "Cramér-von Mises"
    _symbol = "T"
    _purpose = "any difference, by the gaps over the whole range"
    _k_sample = True
    form: Literal["standard", "midrank", "continuous"] = "standard"

    def _law(self, design: IndependentSamples) -> Law:
        if self.form == "midrank" and len(design.sizes) > 2:
            raise ValueError("form='midrank' is defined for two samples only; use form='standard'")
        forms = {
            "standard": gap_terms.cramer_von_mises,
            "midrank": gap_terms.cramer_von_mises_midrank,
            "continuous": gap_terms.cramer_von_mises_continuous,
        }
        return AdditiveLaw(design, forms[self.form](design))

    def _limit(self, law: Law) -> Limit | None:
        return BridgeSquares(len(law.design.sizes) - 1, weighted=False)


@dataclass(frozen=True, kw_only=True)
class AndersonDarling(Statistic):
    """Scholz and Stephens's Anderson-Darling statistic A**2, not standardized, for two samples or more.

    It weighs the squared gaps by 1/(H (1 - H)), and so sees differences in the tails that other tests miss.

    Parameters
    ----------
    form
        ``"standard"`` looks at the distribution functions after each tie group, and ``"midrank"`` halfway through
        it. ``"continuous"`` is Boos's, from the logarithms of r/(N + 1).

    Examples
    --------
    >>> import exactdist as ed
    >>> ed.AndersonDarling().test([5, 7, 8], [1, 2, 3]).pvalue
    0.1
    """

    _name = "Anderson-Darling"
    _symbol = "A^2"
    _purpose = "any difference, with more weight on both tails"
    _k_sample = True
    form: Literal["standard", "midrank", "continuous"] = "standard"

    def _law(self, design: IndependentSamples) -> Law:
        forms = {
            "standard": gap_terms.anderson_darling,
            "midrank": gap_terms.anderson_darling_midrank,
            "continuous": gap_terms.anderson_darling_continuous,
        }
        return AdditiveLaw(design, forms[self.form](design))

    def _limit(self, law: Law) -> Limit | None:
        return BridgeSquares(len(law.design.sizes) - 1, weighted=True)
