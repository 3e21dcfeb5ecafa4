"""The power of tests, exactly where that is possible and by simulation elsewhere."""

import itertools
import math
import typing
import warnings
from collections.abc import Sequence
from concurrent.futures import Executor
from fractions import Fraction
from functools import cache, partial
from typing import Any, Literal

import numpy as np

from ..core import budget, errors, montecarlo, threads
from ..core.critical import queries_per_search
from ..core.design import Design, checked_sizes
from ..core.errors import ApproximationWarning, TooLargeError
from ..core.populations import Population
from ..core.region import CriticalRegion
from ..core.statistic import Statistic
from ..core.tails import Tails
from . import rows
from .exact_power import rejection_chance
from .power_cost import afford_study, simulation_seconds
from .power_results import PowerComparison, PowerResult
from .records import Table
from .simulation import VALUES_PER_CHUNK, Simulation, Tally, region_of

Region = Literal["randomized", "non-randomized", "asymptotic"]
PowerMethod = Literal["auto", "exact", "monte-carlo"]


def lehmann(k: float) -> tuple[Any, Any]:
    """Two populations with G = F**k: y is like the largest of k x's. Rank tests cannot tell what F is."""
    from scipy.stats import powerlaw

    if not errors.as_typed(k, "k") > 0:
        raise ValueError(f"k must be positive, not {k}")
    return powerlaw(1), powerlaw(float(k))


def _region(
    statistic: Statistic, tails: Tails, alpha: Fraction, kind: str, method: str, entropy: int
) -> tuple[CriticalRegion, bool]:
    """The region without ties, and whether it had to come from a simulated null law."""
    if kind == "asymptotic" and statistic._limit(tails.law) is None:
        raise ValueError(f"{statistic._label()} has no limit law at these sizes, and so no asymptotic region")
    if kind == "asymptotic" or method == "exact":
        return region_of(statistic, tails, alpha, kind), False
    try:
        with budget.optional():
            tails.expect(queries := queries_per_search(tails))
            if tails.atoms is None:
                budget.afford("the exact critical region", min(queries * tails.query_seconds(), 1e300))
            return region_of(statistic, tails, alpha, kind), False
    except TooLargeError as error:
        count = 10 * (montecarlo.default_resamples(tails.law) + 1)
        message = f"the region of {statistic._label()} comes from {count:,} simulated values: {error}"
        warnings.warn(message, ApproximationWarning, stacklevel=3)
    simulated = Tails.of_sample(tails.law, tails.rule, montecarlo.simulate(tails.law, count, entropy))
    return region_of(statistic, simulated, alpha, kind), True


def _simulate(simulation: Simulation, draws: int, executor: Executor | None, progress: rows.Progress | None) -> Tally:
    size = sum(simulation.sizes)
    budget.afford(f"simulating {draws:,} draws", simulation_seconds(draws, size, len(simulation.statistics)))
    seeded = all(population.keyword for population in simulation.populations)
    if executor and not seeded:
        raise ValueError("to share draws between workers, a sampling function must take its generator as rng")
    step = max(1, VALUES_PER_CHUNK // size)
    jobs = (partial(simulation, chunk, min(step, draws - start)) for chunk, start in enumerate(range(0, draws, step)))
    total: Any = (0, 0, 0)
    for chunk, tally in enumerate(rows.results(jobs, executor, None if seeded else 1), 1):
        total = Tally(*(so_far + more for so_far, more in zip(total, tally, strict=True)))
        if progress:
            progress(min(chunk * step, draws), draws)
    return total


def _pairs(statistics: Sequence[Statistic], only: Any, draws: int) -> Table:
    from scipy.special import bdtr

    records = []
    for a, b in itertools.combinations(range(len(statistics)), 2):
        first, second = int(only[a, b]), int(only[b, a])
        pvalue = min(1.0, 2 * float(bdtr(min(first, second), first + second, 0.5))) if first + second else 1.0
        names = {"first": statistics[a]._label(), "second": statistics[b]._label()}
        records.append(
            {
                **names,
                "only_first": first,
                "only_second": second,
                "disagreement": (first + second) / draws,
                "mcnemar_pvalue": pvalue,
            }
        )
    return Table("Where the tests disagree", records)


def power(
    statistic: Statistic | Sequence[Statistic],
    sizes: Sequence[int],
    populations: Sequence[Any],
    alpha: float = 0.05,
    *,
    region: Region = "randomized",
    method: PowerMethod = "auto",
    draws: int = 100_000,
    rng: Any = None,
    executor: Executor | None = None,
    progress: rows.Progress | None = None,
) -> Any:
    """The chance that a test rejects, for samples from the given populations.

    Parameters
    ----------
    statistic
        A statistic, or a list of them to simulate on the same draws and compare.
    sizes, populations
        One of each for every sample. A population is a SciPy distribution, or a function that returns an array
        of shape `size` from a NumPy generator `rng`. See also `lehmann`.
    region
        ``"randomized"`` has level exactly alpha; ``"non-randomized"`` rejects when the exact p-value is at most
        alpha; ``"asymptotic"`` when the limit law's is.
    method
        ``"auto"`` is exact where it can be within the `budget`: under the null hypothesis, under a Lehmann
        alternative, and for `RMax`. Otherwise it simulates.
    draws, rng
        The number of simulated data sets, and their seed or Generator.
    executor, progress
        As in `table`. The result does not depend on how the work is split.

    Returns
    -------
    PowerResult, or PowerComparison for a list

    Examples
    --------
    >>> import exactdist as ed
    >>> from scipy.stats import norm
    >>> ed.power(ed.RMax(), (20, 20), (norm(), norm(0, 2)), alpha=0.054, region="non-randomized")
    Power of RMax() at 20 v 20, level 0.054 (non-randomized): 0.491256 (exact)
    """
    errors.one_of(region, "region", typing.get_args(Region))
    errors.one_of(method, "method", typing.get_args(PowerMethod))
    several = isinstance(statistic, Sequence) and not isinstance(statistic, str)
    given = tuple(map(rows.checked_statistic, statistic if several else [statistic]))  # type: ignore[arg-type]
    if not given or (several and method == "exact"):
        raise ValueError("a list of statistics is compared by simulation: it cannot be empty, nor have method='exact'")
    if any(getattr(one, "population_size", None) for one in given):
        raise ValueError("power draws independent values, so it does not apply to a test with population_size")
    if (
        not isinstance(sizes, Sequence | np.ndarray)
        or not isinstance(populations, Sequence)
        or len(sizes) != len(populations)
    ):
        raise ValueError("sizes and populations must be sequences with one entry for each sample")
    sizes, level, draws = checked_sizes(sizes), errors.level(alpha), errors.whole_number(draws, "draws", 2)
    sources = [Population(one, f"population {g + 1}") for g, one in enumerate(populations)]
    for source in sources:
        source.check()
    forms, entropy = (
        tuple(one._for(len(sizes), "samples") for one in given),
        int(montecarlo.generator(rng).integers(2**63)),
    )
    if simulation_seconds(draws, sum(sizes), len(given)) > budget.current.get().ceiling:
        afford_study(given, [sizes], populations, method, draws)  # Only an exact power could be afforded.
    nulls = [Tails(form._law(Design(sizes)), form._rule()) for form in forms]
    regions, simulated = [], []
    for form, tails in zip(forms, nulls, strict=True):
        found, by_simulation = _region(form, tails, level, region, method, entropy)
        regions.append(found)
        simulated.append(by_simulation)
    result = [
        partial(PowerResult, one, sizes, float(level), region + ", simulated" * flag)
        for one, flag in zip(given, simulated, strict=True)
    ]
    if not several and method != "monte-carlo" and not simulated[0]:
        try:
            with budget.optional(method == "auto"):
                if (exact := rejection_chance(nulls[0].law, regions[0], sources)) is not None:
                    return result[0](exact, 0.0, "exact", None)
        except TooLargeError:
            if method == "exact":
                raise
    if method == "exact":
        raise ValueError(f"the power of {given[0]._label()} has no exact form for these populations; use method='auto'")
    simulation = Simulation(forms, tuple(regions), sizes, sources, level, region, entropy, budget.current.get())
    sums, squares, only = _simulate(simulation, draws, executor, progress)
    deviations = np.sqrt(np.maximum(squares - sums**2 / draws, 0) / (draws - 1) / draws)
    results = [
        one(total / draws, error, "monte-carlo", draws)
        for one, total, error in zip(result, sums.tolist(), deviations.tolist(), strict=True)
    ]
    return PowerComparison(tuple(results), _pairs(given, only, draws)) if several else results[0]


def sample_size(
    statistic: Statistic,
    populations: Sequence[Any],
    target: float = 0.8,
    alpha: float = 0.05,
    *,
    ratio: float = 1,
    largest: int = 2000,
    **options: Any,
) -> PowerResult:
    """The smallest samples that give a test the target power, as the `PowerResult` at those `sizes`.

    Power does not rise at every step. So after bisecting to a size that is enough, this tries each smaller one
    until four in a row are well short of the target: by 0.03 for the randomized region, and else by 0.1.

    Parameters
    ----------
    ratio
        The size of each further sample over that of the first, rounded up.
    largest
        The size of the first sample at which to give up.
    **options
        Those of `power`. A simulated power has sampling error, and so has the size found from it.

    Examples
    --------
    >>> import exactdist as ed
    >>> ed.sample_size(ed.MannWhitney(), ed.lehmann(3), 0.8).sizes
    (20, 20)
    """
    wanted, largest = float(errors.level(target, "target")), errors.whole_number(largest, "largest")
    if not (typed := errors.as_typed(ratio, "ratio")) > 0:
        raise ValueError(f"ratio must be positive, not {ratio}")
    options["rng"] = int(montecarlo.generator(options.get("rng")).integers(2**63))
    fewest = math.ceil(rows.checked_statistic(statistic)._fewest() / (1 + typed * max(len(populations) - 1, 1)))

    @cache
    def at(m: int) -> PowerResult:
        threads.checkpoint()
        return power(statistic, (m, *[math.ceil(typed * m)] * (len(populations) - 1)), populations, alpha, **options)

    short, enough = fewest - 1, min(max(fewest, 4), largest)
    while at(enough).power < wanted:
        if enough == largest:
            raise ValueError(
                f"the power is only {at(enough).power:.3g} with a first sample of {largest}; raise `largest` "
                "(--largest) to look further"
            )
        short, enough = enough, min(2 * enough, largest)
    while enough - short > 1:
        middle = (short + enough) // 2
        short, enough = (short, middle) if at(middle).power >= wanted else (middle, enough)
    margin, far = 0.03 if options.get("region", "randomized") == "randomized" else 0.1, 0
    for m in range(enough - 1, fewest - 1, -1):
        enough = m if at(m).power >= wanted else enough
        if (far := far + 1 if at(m).power < wanted - margin else 0) == 4:
            break
    return at(enough)
