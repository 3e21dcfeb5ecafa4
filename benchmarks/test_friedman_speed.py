"""Friedman's test and Cochran's Q. Each docstring is the workload's line in the report."""

import math
import warnings

import pytest
from peers import exact, normal

import exactdist as ed

FRIEDMAN = ed.Friedman()


def blocks(k, n, statistic, form=lambda values: (2 * values).round()):
    """Makes k treatments in n blocks, shifted so that the statistic exceeds its mean by about so much."""
    shift = math.sqrt(12 * statistic / (n * k * (k * k - 1)))
    return lambda rng: [form(sample) for sample in normal(*[n] * k, shift=shift)(rng)]


@pytest.mark.parametrize("strength", ["weak", "strong"])
@pytest.mark.parametrize(("k", "n"), [(3, 1000), (4, 60), (5, 20), (6, 8)])
def test_with_ties(race, k, n, strength):
    """Friedman with ties, {k} treatments by {n:,} blocks, a {strength} effect"""
    race(blocks(k, n, 6 if strength == "weak" else n * k), exact(FRIEDMAN), rounds=3, seconds=15)


@pytest.mark.parametrize(("k", "n"), [(4, 1000), (6, 100), (10, 25), (20, 8)])
def test_cochran(race, k, n):
    """Cochran's Q, {k} treatments by {n:,} blocks"""
    race(blocks(k, n, 10, lambda values: values > 0.5), exact(FRIEDMAN), rounds=3, seconds=15)


def test_small(race):
    """Friedman with ties, 3 treatments by 10 blocks"""
    race(blocks(3, 10, 4), exact(FRIEDMAN), rounds=200)


@pytest.mark.parametrize(("k", "n", "statistic"), [(10, 200, 600), (4, 100_000, 300)])
def test_rare_event(race, k, n, statistic):
    """Friedman past the exact budget, {k} treatments by {n:,} blocks, statistic near {statistic}"""

    def pvalue(*treatments):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ed.ApproximationWarning)
            result = FRIEDMAN.test(*treatments, rng=1)
        assert result.method == "rare-event"
        return result.pvalue

    race(blocks(k, n, statistic), pvalue, rounds=1)
