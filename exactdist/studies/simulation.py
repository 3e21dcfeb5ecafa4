"""Simulating several tests on the same draws, a chunk at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from ..core.critical import critical_region, queries_per_search
from ..core.definition import Procedure
from ..core.law import Law
from ..core.limit import Limit
from ..core.points import Point
from ..core.pvalues import exactly
from ..core.region import CriticalRegion, region_on
from ..core.tails import Tails
from ..designs.families import Family
from ..inputs.populations import Population
from ..kernels.jit import Array
from ..runtime import budget, threads
from . import resampled
from .compare import asymptotic_region

VALUES_PER_CHUNK = 1 << 18
"""Seeded results depend on this, so it cannot change."""
_FEW_VALUES = 8


def region_of(tails: Tails, limit: Limit | None, alpha: Fraction, kind: str) -> CriticalRegion:
    """The test's region of this kind: "randomized", "non-randomized" or "asymptotic"."""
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
    resampled: Array
    """For each test, the draws whose exact test given their ties was over the budget."""


@dataclass(frozen=True)
class Simulation:
    """Everything a worker needs for any chunk. Chunk i depends on `entropy` and i alone."""

    procedures: tuple[Procedure, ...]
    regions: tuple[CriticalRegion | None, ...]
    """Each test's region for samples without ties, or None if it depends on their values."""
    sizes: tuple[int, ...]
    populations: Sequence[Population]
    alpha: Fraction
    kind: str
    entropy: int
    limits: budget.Budget
    draws: int

    def __call__(self, chunk: int, rows: int) -> Tally:
        rng = np.random.default_rng([self.entropy, chunk])
        drawn = self.procedures[0].family.draw(self.populations, self.sizes, rows, rng)
        chances = np.empty((len(self.procedures), rows))
        over = np.zeros(len(self.procedures), np.int64)
        with budget.budget(**vars(self.limits)):
            for family in dict.fromkeys(procedure.family for procedure in self.procedures):
                if family.distribution_free:
                    over += self._fill(chances, family, drawn, rng)
            for own, procedure in zip(chances, self.procedures, strict=True):
                if not procedure.family.distribution_free:
                    own[:] = resampled.rejection_chances(procedure, drawn, self.alpha, self.kind, rng)
        rejects = (rng.random(rows) < chances).astype(np.int64)
        return Tally(chances.sum(axis=1), (chances**2).sum(axis=1), rejects @ (1 - rejects).T, over)

    def _fill(self, chances: Array, family: Family, drawn: list[Array], rng: np.random.Generator) -> Array:
        """The chance that each test of this family rejects on each draw. Returns how many each had to resample."""
        over = np.zeros(len(self.procedures), np.int64)
        tests = [test for test, procedure in enumerate(self.procedures) if procedure.family == family]
        untied = family.declared(self.sizes, None)
        for design, same, outcomes in family.arrange_rows(drawn).by_design(np.arange(chances.shape[1])):
            for test in tests:
                threads.checkpoint()
                law = self.procedures[test].law(design)
                values = law.values(outcomes)
                if design == untied and (region := self.regions[test]) is not None:
                    chances[test, same] = region.rejection_probability(values)
                elif (exact := self._within_share(self.procedures[test], law, values)) is not None:
                    chances[test, same] = exact
                else:
                    judge = partial(resampled.rejection_chance, law, self.procedures[test].rule)
                    chances[test, same] = [judge(value, self.alpha, self.kind, rng) for value in values.tolist()]
                    over[test] += len(values)
        return over

    def _within_share(self, procedure: Procedure, law: Law, values: Array) -> Array | list[float] | None:
        """`_given_ties`, unless that takes more than these draws' share of the budget and resampling is quicker."""
        tails = Tails(law, procedure.rule)
        exact = partial(self._given_ties, procedure, tails, values)
        if self.kind == "asymptotic":
            return exact()
        whole = self.limits.ceiling if procedure.family.patient else self.limits.seconds
        each = max(whole / self.draws, resampled.seconds_on(law, self.alpha))
        queries = queries_per_search(tails) if self._needs_region(tails, values) else 2 * len(values)
        with budget.budget(seconds=len(values) * each / queries):
            return exactly("auto", exact)[0]

    def _needs_region(self, tails: Tails, values: Array) -> bool:
        return self.kind != "randomized" or tails.rule == "double" or len(values) > _FEW_VALUES

    def _given_ties(self, procedure: Procedure, tails: Tails, values: Array) -> Array | list[float]:
        """The chance of rejecting given the ties. For a few values, two p-values each are quicker than a region."""
        if self._needs_region(tails, values):
            return region_of(tails, procedure.limit(tails.law), self.alpha, self.kind).rejection_probability(values)
        return [_randomized_chance(tails, Point(value), float(self.alpha)) for value in values.tolist()]


def _randomized_chance(tails: Tails, point: Point, alpha: float) -> float:
    """The chance that the randomized test rejects at this point, from its p-values with and without it."""
    inclusive = float(tails.pvalue(point))
    if inclusive <= alpha:
        return 1.0
    beyond = float(tails.pvalue(point, inclusive=False))
    return 0.0 if beyond >= alpha else (alpha - beyond) / (inclusive - beyond)
