"""Bounded p-values of sums of scores: their speed, and a sweep that checks them against exact values."""

import csv
import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import exactdist as ed
from exactdist.core.bounds import Goal
from exactdist.core.definition import Procedure
from exactdist.core.points import Tail
from exactdist.core.tails import Tails
from exactdist.designs.pooling import pool
from exactdist.runtime.accuracy import stated_error
from exactdist.runtime.plans import execute


def bounded(statistic, relative):
    def test(x, y):
        result = statistic.test(x, y, method="bounded")
        low, high = result.pvalue_interval
        assert result.pvalue * (1 - relative) <= low <= high <= result.pvalue * (1 + relative)
        return result.pvalue

    return test


@pytest.mark.parametrize("name", ["VanDerWaerden", "Klotz"])
@pytest.mark.parametrize(
    ("m", "n", "z", "percent"),
    [
        (30, 30, 3, 0.5),
        (200, 200, 3, 0.01),
        (200, 200, 12, 0.01),
        (2000, 2000, 30, 0.5),
        (100_000, 100_000, 3, 0.5),
        (100_000, 100_000, 30, 0.5),
        (5, 5000, 3, 0.5),
        (20, 100_000, 3, 0.5),
    ],
)
def test_targets(race, name, m, n, z, percent):
    """{name}, {m:,} v {n:,}, about {z} standard errors out, bounded within {percent}%"""
    effect = z * math.sqrt(1 / m + 1 / n)

    def make(rng):
        x = rng.normal(size=m)
        return x * math.exp(effect / math.sqrt(2)) if name == "Klotz" else x + effect, rng.normal(size=n)

    race(make, bounded(getattr(ed, name)(), percent / 100), rounds=3, seconds=1)


def test_components(race):
    """Legendre 1 to 4 for each of Fitchburg's four samples against the rest, bounded"""
    with (Path(__file__).parent.parent / "examples" / "fitchburg.csv").open() as file:
        rows = list(csv.DictReader(file))
    ratios, dwellings = np.array([float(row["ratio"]) for row in rows]), np.array([row["dwelling"] for row in rows])

    def components():
        return [
            bounded(ed.Legendre(degree), 5e-3)(ratios[dwellings == dwelling], ratios[dwellings != dwelling])
            for dwelling in np.unique(dwellings)
            for degree in (1, 2, 3, 4)
        ]

    race(lambda rng: (), components, rounds=3, seconds=16 * 0.3)


WHOLE = [ed.MannWhitney(), ed.AnsariBradley(), ed.SiegelTukey(ties="midrank"), ed.Mood(ties="midrank"), ed.Legendre(2)]
REAL = [ed.VanDerWaerden(), ed.Klotz(), ed.Mood(), ed.Legendre(3), ed.Legendre(4), ed.LinearRank(lambda r, n: r**0.5)]


def problem(rng):
    """A statistic, and data of one of the shapes on which an exact engine has a chance."""
    shape = rng.choice(["small", "large", "lopsided", "few values", "zeros"])
    kinds = WHOLE if shape == "large" else WHOLE + REAL
    m, n = {
        "small": rng.integers(8, 20, 2),
        "large": np.exp(rng.uniform(3, 8.5, 2)).astype(int),
        "lopsided": rng.permutation([rng.integers(1, 6), rng.integers(40, 400)]),
        "few values": rng.integers(20, 300, 2),
        "zeros": rng.integers(100, 500, 2),
    }[shape]
    x = rng.normal(size=m) * rng.choice([0.3, 1, 1, 3]) + rng.choice([0, 0.2, -0.5, 1, -2, 3])
    pooled = np.r_[x, rng.normal(size=n)].round(rng.choice([1, 9]))
    if shape == "few values":
        pooled = np.digitize(pooled, np.sort(rng.normal(size=rng.integers(2, 5))))
    if shape == "zeros":
        pooled = np.where(rng.random(m + n) < 0.03, pooled, -99)
    return kinds[rng.integers(len(kinds))], pooled[:m], pooled[m:]


@pytest.mark.parametrize("seed", range(10))
def test_bounds_hold_the_exact_tail(seed):
    rng, checked = np.random.default_rng(seed), 0
    for _ in range(120):
        statistic, x, y = problem(rng)
        observed = pool([x, y])
        law = Procedure(statistic).law(observed.design)
        point = law.observe(observed.outcome)
        tail = Tail(law.mirrored(point) if rng.random() < 0.3 else point, *map(bool, rng.integers(2, size=2)))
        goal = Goal(float(rng.choice([0.3, 1e-2, 5e-3, 1e-4])))
        try:
            with ed.budget(ceiling=0.2):
                bounds = execute(law.bounded_plans(tail, goal))
                exact = Fraction(Tails(law, "upper").beyond(*tail))
        except ed.TooLargeError:
            continue
        error = Fraction(stated_error(law.design.size))
        assert bounds.low <= exact * (1 + error)
        assert bounds.high >= exact * (1 - error)
        assert goal.met_by(bounds)
        checked += bounds.low < bounds.high
    assert checked >= 50
