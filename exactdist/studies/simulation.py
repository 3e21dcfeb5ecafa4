"""Simulating several tests on the same draws, a chunk at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..core import budget, samples, threads
from ..core.critical import critical_region
from ..core.design import Design
from ..core.law import Law
from ..core.limits import Limit
from ..core.points import Point
from ..core.populations import Population
from ..core.region import CriticalRegion, region_on
from ..core.statistic import Statistic
from ..core.tails import Tails
from ..kernels.jit import Array
from .compare import asymptotic_region

VALUES_PER_CHUNK = 1 << 18


def region_of(statistic: Statistic, tails: Tails, alpha: Fraction, kind: str) -> CriticalRegion:
    """The test's region of this kind: "randomized", "non-randomized" or "asymptotic"."""
    limit: Limit | None = statistic._limit(tails.law)
    if kind == "asymptotic":
        lower, upper = asymptotic_region(tails, limit, float(alpha)) if limit else (None, None)
        return region_on(tails.law, alpha, lower, upper, 0)
    region = critical_region(tails, alpha, limit)
    return region if kind == "randomized" else region_on(tails.law, alpha, region.lower, region.upper, region.size)


class Tally(NamedTuple):
    """For each test, the sums of its chances of rejecting and of their squares; `only[a, b]`, where a alone did."""

    sums: Array
    squares: Array
    only: Array


@dataclass(frozen=True)
class Simulation:
    """Everything a worker needs for any chunk. Chunk i depends on `entropy` and i alone."""

    statistics: tuple[Statistic, ...]
    regions: tuple[CriticalRegion, ...]
    """Each test's region for samples without ties."""
    sizes: tuple[int, ...]
    populations: Sequence[Population]
    alpha: Fraction
    kind: str
    entropy: int
    limits: budget.Budget

    def __call__(self, chunk: int, rows: int) -> Tally:
        rng = np.random.default_rng([self.entropy, chunk])
        drawn = [population.draw((rows, n), rng) for population, n in zip(self.populations, self.sizes, strict=True)]
        labels, edges, blocks = samples.pool_rows([samples.as_numbers(one, "a population's draw") for one in drawn])
        chances, untied = np.empty((len(self.statistics), rows)), blocks == sum(self.sizes)
        patterns = samples.same_ties(edges, blocks, np.flatnonzero(~untied))
        with budget.budget(**vars(self.limits)):
            for statistic, region, own in zip(self.statistics, self.regions, chances, strict=True):
                own[untied] = region.rejection_probability(statistic._law(Design(self.sizes)).values(labels[untied]))
                for pattern, same in patterns:
                    threads.checkpoint()
                    law = statistic._law(Design(self.sizes, pattern))
                    own[same] = self._given_ties(statistic, law, law.values(labels[same]))
        rejects = (rng.random(rows) < chances).astype(np.int64)
        return Tally(chances.sum(axis=1), (chances**2).sum(axis=1), rejects @ (1 - rejects).T)

    def _given_ties(self, statistic: Statistic, law: Law, values: Array) -> Array | list[float]:
        """The chance of rejecting given the ties. For a few values, two p-values each are quicker than a region."""
        tails = Tails(law, statistic._rule())
        if self.kind != "randomized" or tails.rule == "double" or len(values) > 8:
            return region_of(statistic, tails, self.alpha, self.kind).rejection_probability(values)
        chances = []
        for value in values.tolist():
            inclusive, alpha = float(tails.pvalue(Point(value))), float(self.alpha)
            beyond = 0.0 if inclusive <= alpha else float(tails.pvalue(Point(value), inclusive=False))
            chances.append(
                1.0 if inclusive <= alpha else 0.0 if beyond >= alpha else (alpha - beyond) / (inclusive - beyond)
            )
        return chances
