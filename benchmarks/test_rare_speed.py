"""Rare-event estimates, and a whole rank analysis. Each docstring is the workload's line in the report."""

import csv
import math
import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np

import exactdist as ed

STANDARD_ERRORS = 2.95
"""In half of a 99% interval from sixteen replicates."""


def test_six_groups(race):
    """Kruskal-Wallis, six groups of 12, p near 1e-18, to a standard error of 5%"""
    errors = []

    def make(rng):
        while True:
            samples = [rng.normal(0.9 * g, size=12) for g in range(6)]
            if 55 < ed.KruskalWallis().test(*samples, method="asymptotic").statistic < 56.5:
                return samples

    def estimate(*samples):
        result = ed.KruskalWallis().test(*samples, method="rare-event", rng=len(errors))
        errors.append(math.log(result.pvalue_interval[1] / result.pvalue_interval[0]) / 2 / STANDARD_ERRORS)
        assert 1e-20 < result.pvalue < 1e-16

    race(make, estimate, seconds=1)
    assert np.median(errors) < 0.05


def test_rank_analysis(race):
    """Rank analysis of the Fitchburg values"""
    samples = defaultdict(list)
    with (Path(__file__).parent.parent / "examples" / "fitchburg.csv").open() as file:
        for row in csv.DictReader(file):
            samples[row["dwelling"]].append(float(row["ratio"]))

    def analyse():
        with warnings.catch_warnings(action="ignore", category=ed.ApproximationWarning):
            analysis = ed.rank_analysis(samples, rng=0)
        assert {entry.method for row in analysis.entries for entry in row} <= {"exact", "bounded"}
        assert "<" not in str(analysis)

    race(lambda rng: (), analyse, rounds=1, seconds=10)
