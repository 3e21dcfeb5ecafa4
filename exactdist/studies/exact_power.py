"""The law of a statistic away from the null hypothesis, where it can be computed."""

from collections.abc import Sequence

from ..core.law import Law
from ..core.region import CriticalRegion
from ..core.tails import INF
from ..designs.families import Family
from ..inputs.populations import Population
from ..runtime.plans import execute


def rejection_chance(
    family: Family, law: Law, region: CriticalRegion, populations: Sequence[Population]
) -> float | None:
    """The exact power of a region, or None if no engine covers this statistic and these populations."""
    intervals = [(t - law.slack(t), t + law.slack(t), float(region.gamma)) for t in region.boundary if region.gamma]
    if region.lower is not None:
        intervals.append((-INF, region.lower + law.slack(region.lower), 1.0))
    if region.upper is not None:
        intervals.append((region.upper - law.slack(region.upper), INF, 1.0))
    if not all(population.continuous for population in populations):
        return None
    if family.holds_null(populations):
        return float(sum(weight * law.probability(low, high) for low, high, weight in intervals))
    power = 0.0
    for low, high, weight in intervals:
        if not (plans := law.alternative_plans(populations, low, high)):
            return None
        chance = execute(plans, "the exact power", 'use the method "auto" or "monte-carlo", or smaller sizes')
        power += weight * float(chance)
    return min(power, 1.0)
