"""Quadratic forms and Monte Carlo. Each docstring is the workload's line in the report."""

import csv
from pathlib import Path

import numpy as np
import pytest
from conftest import timed
from peers import exact, normal, r
from scipy import stats

import exactdist as ed


def test_kruskal_wallis(race):
    """Kruskal-Wallis, three groups of 6"""
    peer = r('qn.test(s, method = "exact", Nsim = 2e7)$qn[3]', "kSamples")
    race(normal(6, 6, 6), exact(ed.KruskalWallis()), {"kSamples": peer}, target=300)


@pytest.mark.parametrize(("groups", "n"), [(3, 20), (4, 6)])
def test_kruskal_wallis_large(race, groups, n):
    """Kruskal-Wallis, {groups} groups of {n}"""
    race(normal(*[n] * groups), exact(ed.KruskalWallis()), rounds=3, seconds=10)


def test_kruskal_wallis_largest(race):
    """Kruskal-Wallis, 3 groups of 35"""
    race(normal(35, 35, 35), exact(ed.KruskalWallis(), "exact"), rounds=1, warm=False)


@pytest.mark.parametrize(("name", "n"), [("Globe", 20), ("Lepage", 30), ("Cucconi", 30)])
def test_two_sample_forms(race, name, n):
    """{name}, {n} v {n}"""
    race(normal(n, n), exact(getattr(ed, name)()), rounds=3, seconds=10)


def test_monte_carlo(race):
    """Monte Carlo, Kruskal-Wallis on the Fitchburg values, 99,999 resamples"""
    with (Path(__file__).parent.parent / "examples" / "fitchburg.csv").open() as file:
        values = [float(row["ratio"]) for row in csv.DictReader(file)]

    def shuffled(rng):
        return np.split(rng.permutation(values), [219, 306, 368])

    def scipy(*samples):
        """At its quickest: rank once, and resample only the rank sums."""
        ranks = np.split(stats.rankdata(np.concatenate(samples)), [219, 306, 368])

        def statistic(*ranks, axis):
            return sum(one.sum(axis=axis) ** 2 / one.shape[axis] for one in ranks)

        return stats.permutation_test(ranks, statistic, n_resamples=99_999, batch=1000, alternative="greater").pvalue

    race(
        shuffled,
        exact(ed.KruskalWallis(), "monte-carlo"),
        {"SciPy's permutation_test": timed(scipy)},
        target=20,
        rel=0.2,
    )
