"""The price of a power study at many sizes, so that a hopeless one is refused before any of it is computed."""

import math
from collections.abc import Sequence
from typing import Any

from ..core.definition import Procedure, label_of
from ..core.statistic import Statistic
from ..designs.families import Family
from ..inputs.populations import Population
from ..runtime import budget
from ..runtime.plans import Quote, quote
from . import rows

_DRAW_SECONDS = 3e-8
_STATISTIC_SECONDS = 5e-9
"""For each observation of each draw: making and sorting it, and then its part in each statistic."""


def simulation_seconds(draws: int, observations: int, statistics: int) -> float:
    """The estimated cost of simulating tests on the same draws."""
    return min(draws, budget.COUNTLESS) * observations * (_DRAW_SECONDS + _STATISTIC_SECONDS * statistics)


def shared_family(statistics: Sequence[Statistic]) -> Family:
    """The first statistic's family, provided that the others can be run on the same draws."""
    families = [Procedure(statistic).family for statistic in statistics]
    for statistic, family in zip(statistics, families, strict=True):
        if family.layout != families[0].layout:
            raise ValueError(
                f"{label_of(statistics[0])} is for {families[0].layout} and {label_of(statistic)} for {family.layout}, "
                "so they cannot be run on the same draws"
            )
    return families[0]


def _exact_quote(statistic: Statistic, sizes: rows.Sizes, sources: Sequence[Population], set_up: float) -> Quote:
    """The price of one tail under these populations, which is inf if it has no exact form."""
    procedure, _ = Procedure.at(statistic, sizes)
    if not procedure.family.distribution_free or not all(source.continuous for source in sources):
        return quote([])
    law = procedure.untied_law(sizes)
    if procedure.family.holds_null(sources):
        return quote(law.plans(law.typical(), math.inf), in_all=set_up)
    return quote(law.alternative_plans(sources, law.typical(), math.inf), in_all=set_up)


def afford_study(
    statistics: Sequence[Statistic], sizes: Sequence[rows.Sizes], populations: Any, method: str, draws: int
) -> None:
    """Refuse a study whose powers alone, without their critical regions, are over the budget."""
    if not sizes:
        return
    family = shared_family(statistics)
    sizes = [family.checked(one) for one in sizes]

    def price_of(one: rows.Sizes, set_up: float) -> Quote:
        sources, *_ = [Procedure(statistic).family.sources(populations, one) for statistic in statistics]
        simulated = simulation_seconds(draws, sum(family.lengths(one)), len(statistics))
        if len(statistics) > 1 or method == "monte-carlo":
            return Quote(simulated, [], 0.0)
        exact = _exact_quote(statistics[0], one, sources, set_up)
        if method == "exact":  # With no plan at all, `power` has the better message.
            return exact if exact.too_large or math.isfinite(exact.seconds) else exact._replace(seconds=0.0)
        return exact if exact.seconds <= budget.current.get().seconds else exact._replace(seconds=simulated)

    rows.mean_seconds(
        "this power study", "ask for smaller or fewer sizes, or simulate with fewer draws", price_of, sizes, family
    )
