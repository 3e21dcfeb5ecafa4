"""The price of a power study at many sizes, so that a hopeless one is refused before any of it is computed."""

import math
from collections.abc import Sequence
from typing import Any

from ..core.definition import Procedure
from ..core.statistic import Statistic
from ..inputs.populations import Population, checked_populations, lehmann_exponents
from ..runtime import budget
from ..runtime.plans import Quote, quote
from . import rows

_DRAW_SECONDS = 3e-8
_STATISTIC_SECONDS = 5e-9
"""For each observation of each draw: making and sorting it, and then its part in each statistic."""


def simulation_seconds(draws: int, observations: int, statistics: int) -> float:
    """The estimated cost of simulating tests on the same draws."""
    return min(draws, budget.COUNTLESS) * observations * (_DRAW_SECONDS + _STATISTIC_SECONDS * statistics)


def _exact_quote(statistic: Statistic, sizes: rows.Sizes, sources: Sequence[Population], set_up: float) -> Quote:
    """The price of one tail under these populations, which is inf if it has no exact form."""
    if not all(source.continuous for source in sources):
        return quote([])
    law = Procedure.of(statistic, len(sizes)).untied_law(sizes)
    if lehmann_exponents(sources) == (1,) * len(sources):
        return quote(law.plans(law.typical(), math.inf), in_all=set_up)
    return quote(law.alternative_plans(sources, law.typical(), math.inf), in_all=set_up)


def afford_study(
    statistics: Sequence[Statistic], sizes: Sequence[rows.Sizes], populations: Sequence[Any], method: str, draws: int
) -> None:
    """Refuse a study whose powers alone, without their critical regions, are over the budget."""
    if not sizes or any(len(one) != len(populations) for one in sizes):
        return  # `power` says what is wrong with these.
    sources = checked_populations(populations)
    for statistic in statistics:
        Procedure(statistic).family.check_drawable()

    def price_of(one: rows.Sizes, set_up: float) -> Quote:
        simulated = simulation_seconds(draws, sum(one), len(statistics))
        if len(statistics) > 1 or method == "monte-carlo":
            return Quote(simulated, [], 0.0)
        exact = _exact_quote(statistics[0], one, sources, set_up)
        if method == "exact":  # With no plan at all, `power` has the better message.
            return exact if exact.too_large or math.isfinite(exact.seconds) else exact._replace(seconds=0.0)
        return exact if exact.seconds <= budget.current.get().seconds else exact._replace(seconds=simulated)

    rows.mean_seconds(
        "this power study", "ask for smaller or fewer sizes, or simulate with fewer draws", price_of, sizes
    )
