"""The statistics of the five papers. Each docstring is the workload's line in the report."""

import numpy as np
import pytest
from conftest import timed
from peers import exact, frey_recursion, normal, r
from scipy import stats

import exactdist as ed

SCIPY_KS = timed(lambda x, y: stats.ks_2samp(x, y, method="exact").pvalue)
R_KS = r("ks.test(x, y, exact = TRUE)$p.value")


@pytest.mark.parametrize(("m", "n", "target"), [(10_000, 10_001, 10), (100_000, 150_000, 50)])
def test_ks(race, m, n, target):
    """KS, {m:,} v {n:,}"""
    race(
        normal(m, n),
        exact(ed.KS()),
        {"SciPy": SCIPY_KS},
        rounds=9,
        peer_rounds=5,
        target=target,
    )


def test_ks_million(race):
    """KS, 1,000,000 v 1,000,001"""
    race(normal(10**6, 10**6 + 1), exact(ed.KS()), seconds=2)


def from_population(size, m, n):
    return lambda rng: [rng.choice(size, k, replace=False).astype(float) for k in (m, n)]


@pytest.mark.parametrize("alternative", ["two-sided", "greater"])
def test_finite(race, alternative):
    """Finite KS, {alternative}, 1,000 v 1,001 from 5,000"""
    race(
        from_population(5000, 1000, 1001),
        exact(ed.KS(population_size=5000, alternative=alternative)),
        seconds=0.5,
    )


@pytest.mark.parametrize(("form", "layers", "target"), [("as written", 402, 50), ("in two layers", 2, None)])
def test_finite_against_the_paper(race, form, layers, target):
    """Finite KS, 200 v 201 from 1,000"""
    frey_recursion(np.arange(3.0), np.arange(3.0), 5, 2)
    peers = {f"Frey's recursion {form}": timed(lambda x, y: frey_recursion(x, y, 1000, layers))}
    race(
        from_population(1000, 200, 201),
        exact(ed.KS(population_size=1000)),
        peers,
        rounds=21,
        peer_rounds=21,
        target=target,
    )


@pytest.mark.parametrize("n", [100_000, 100_001])
def test_quartile(race, n):
    """Quartile, 100,000 v {n:,}"""
    race(normal(100_000, n), exact(ed.Quartile()), seconds=1)


def test_quartile_law(race):
    """Quartile, the whole law at 200 v 200"""
    race(lambda rng: (), lambda: ed.Quartile().null(200, 200).support(), seconds=1)


def test_ks_table(race):
    """KS table, m <= n <= 100, six levels"""
    sizes = [(m, n) for n in range(1, 101) for m in range(1, n + 1)]
    race(lambda rng: (), lambda: ed.table(ed.KS(), sizes), rounds=3, seconds=3)
