"""Tests of two or more samples that are quadratic forms of score sums."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

import numpy as np

from ..asymptotics.classical import ChiSquared
from ..core.effects import EffectSize, extremes, mean_scores
from ..core.limit import Limit
from ..core.statistic import Statistic
from ..designs.base import Observed
from ..designs.independent import IndependentSamples
from ..laws.quadratic import QuadraticLaw
from ..terms.polynomials import Family, standardized
from ..terms.scores import group_scores_of, of_integers


@dataclass(frozen=True, kw_only=True)
class Quadratic(Statistic):
    """A quadratic form with a chi-squared limit."""

    _k_sample = True

    @abstractmethod
    def _law(self, design: IndependentSamples) -> QuadraticLaw: ...

    def _limit(self, law: QuadraticLaw) -> Limit | None:
        return ChiSquared(law.degrees) if law.degrees else None


def share_between(law: QuadraticLaw, value: float) -> EffectSize | None:
    """The share of one score's variance that lies between the samples, for a statistic that is N - 1 times that."""
    return EffectSize("epsilon-squared", min(value / (law.design.size - 1), 1.0)) if law.degrees else None


@dataclass(frozen=True, kw_only=True)
class KruskalWallis(Quadratic):
    """The Kruskal-Wallis statistic H, corrected for ties: a test of location for two samples or more.

    Examples
    --------
    >>> import exactdist as ed
    >>> round(ed.KruskalWallis().null(5, 5, 5).critical(0.05).upper, 2)
    5.78
    """

    _name = "Kruskal-Wallis"
    _symbol = "H"
    _purpose = "whether some samples tend to be larger than others"

    def _law(self, design: IndependentSamples) -> QuadraticLaw:
        return QuadraticLaw(design, [of_integers(design.doubled_ranks)])

    def _hypothesis(self) -> str:
        return "the samples differ in location"

    def _effect(self, law: QuadraticLaw, observed: Observed, value: float) -> EffectSize | None:
        return share_between(law, value)

    def _direction(self, law: QuadraticLaw, observed: Observed, names: Sequence[str]) -> str | None:
        means = mean_scores(observed.outcome, observed.design.doubled_ranks.repeat(observed.design.ties))
        return extremes("the mean rank is highest in {} and lowest in {}", means, names)


@dataclass(frozen=True, kw_only=True)
class _LocationScale(Quadratic):
    """A form in a score for location and a score for spread.

    Parameters
    ----------
    ties
        ``"average"`` gives a tie group the mean of its ranks' scores; ``"midrank"``, the score of its mid-rank.
    """

    ties: Literal["average", "midrank"] = "average"

    def _hypothesis(self) -> str:
        return "the samples differ in location or in spread"


@dataclass(frozen=True, kw_only=True)
class Lepage(_LocationScale):
    """Lepage's test of location and scale: the squared standardized Wilcoxon and Ansari-Bradley sums, added.

    For more than two samples it adds their k-sample forms. `ties` is as in `MannWhitney`.
    """

    _name = "Lepage"
    _symbol = "L"
    _purpose = "a difference in location or spread, by a test of each added up"

    def _law(self, design: IndependentSamples) -> QuadraticLaw:
        spread = group_scores_of(lambda ranks, size: np.minimum(ranks, size + 1 - ranks), design, self.ties)
        return QuadraticLaw(design, [of_integers(design.doubled_ranks), spread])


@dataclass(frozen=True, kw_only=True)
class Cucconi(_LocationScale):
    """Cucconi's test of location and scale: half the Mahalanobis distance of the sums of ranks and squared ranks.

    The covariance is that given the ties. For more than two samples it is summed over the samples as in
    `KruskalWallis`. `ties` is as in `MannWhitney`.
    """

    _name = "Cucconi"
    _symbol = "C"
    _purpose = "a difference in location or spread, by ranks and squared ranks"

    def _law(self, design: IndependentSamples) -> QuadraticLaw:
        spread = group_scores_of(lambda ranks, size: (2 * ranks - size - 1) ** 2, design, self.ties)
        weights = [Fraction(1, 2 * n) for n in design.sizes]
        return QuadraticLaw(design, [of_integers(design.doubled_ranks), spread], weights=weights, jointly=True)

    def _limit(self, law: QuadraticLaw) -> Limit | None:
        return ChiSquared(law.degrees, 0.5) if law.degrees else None


def component_law(
    design: IndependentSamples, family: Family, degrees: range, weights: list[Fraction] | None = None
) -> QuadraticLaw:
    """The sum of Boos's squared components of these degrees: mid-rank scores, standardized as if without ties."""
    parts = [standardized(family, degree, design) for degree in degrees]
    return QuadraticLaw(design, [part.scores for part in parts], [part.standard for part in parts], weights)


@dataclass(frozen=True, kw_only=True)
class Globe(Quadratic):
    """Boos's T_GLOBE: the sum of the k-sample statistics for location, scale, skewness and kurtosis.

    Ties get mid-ranks, as in the paper. For two untied samples it is his T_COL. `rank_analysis` shows its parts.

    Parameters
    ----------
    scores
        The family of the four scores. Only the Legendre scores are uncorrelated, so only they have the
        chi-squared limit in moderate samples.

    Examples
    --------
    >>> import exactdist as ed
    >>> round(ed.Globe().null(10, 10).var(), 4)
    5.1662
    """

    _name = "Boos's T_GLOBE"
    _symbol = "T_GLOBE"
    _purpose = "a difference in location, scale, skewness or kurtosis"
    scores: Family = "legendre"

    def _law(self, design: IndependentSamples) -> QuadraticLaw:
        return component_law(design, self.scores, range(1, 5))

    def _fewest(self) -> int:
        return 5

    def _hypothesis(self) -> str:
        return "the samples differ in location, scale, skewness or kurtosis"
