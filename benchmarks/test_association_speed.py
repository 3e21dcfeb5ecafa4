"""Trends and correlations. Each docstring is the workload's line in the report."""

import math

import numpy as np
import pytest
from conftest import timed
from peers import exact, normal, r
from scipy import stats

import exactdist as ed


def correlated(size, rho, x_values=None, y_values=None):
    """Makes normal pairs. A variable with a number of values is cut into so many equal classes."""

    def classes(values, count):
        return values if count is None else (values.argsort().argsort() * count // size).astype(float)

    def make(rng):
        x, noise = rng.normal(size=(2, size))
        return classes(x, x_values), classes(rho * x + math.sqrt(1 - rho**2) * noise, y_values)

    return make


def test_jonckheere_untied(race):
    """Jonckheere, five untied samples of 1,000"""
    race(normal(*[1000] * 5, shift=0.03), exact(ed.Jonckheere()), seconds=1)


def test_jonckheere_tied(race):
    """Jonckheere, four samples of 15 to one decimal"""
    race(normal(*[15] * 4, shift=0.2, decimals=1), exact(ed.Jonckheere()), seconds=15)


@pytest.mark.parametrize("size", [20, 150])
def test_kendall_beside_its_peers(race, size):
    """Kendall, {size} untied pairs"""
    scipy = timed(lambda x, y: stats.kendalltau(x, y, method="exact").pvalue)
    race(correlated(size, 0.1), exact(ed.Kendall()), {"SciPy": scipy}, rounds=50)


@pytest.mark.parametrize("values", [10_000, 100, 5])
def test_kendall_large(race, values):
    """Kendall, 10,000 pairs, {values:,} values of x"""
    race(correlated(10_000, 0.05, values), exact(ed.Kendall()), seconds=1)


def test_kendall_table(race):
    """Kendall, a 4 by 4 table of 60"""
    race(correlated(60, 0.3, 4, 4), exact(ed.Kendall()), seconds=15)


def test_spearman_beside_r(race):
    """Spearman, 9 untied pairs"""
    peer = r('cor.test(x, y, method = "spearman", exact = TRUE)$p.value')
    race(correlated(9, 0.5), exact(ed.Spearman()), {"R": peer}, rounds=50)


def test_spearman(race):
    """Spearman, 20 untied pairs"""
    race(correlated(20, 0.3), exact(ed.Spearman()), seconds=15)


@pytest.mark.parametrize("name", ["Kendall", "Spearman"])
def test_far_tail(race, name):
    """{name}, 10,000 pairs with 50 values each, p near 1e-600"""

    def estimate(x, y):
        result = getattr(ed, name)().test(x, y, method="rare-event", rng=np.random.default_rng(0))
        assert result.log_pvalue < -1000

    race(correlated(10_000, 0.5, 50, 50), estimate, rounds=3)
