"""Proved bounds on Anderson-Darling and Cramér-von Mises: their speed, and a long check against exact values."""

from contextlib import suppress
from fractions import Fraction

import numpy as np
import pytest

import exactdist as ed
from exactdist.core.bounds import Goal
from exactdist.core.points import Tail
from exactdist.core.tails import Tails
from exactdist.designs.independent import IndependentSamples
from exactdist.laws.additive import AdditiveLaw
from exactdist.runtime.plans import execute
from exactdist.terms import gap_terms

FORMS = [
    gap_terms.anderson_darling,
    gap_terms.anderson_darling_midrank,
    gap_terms.anderson_darling_continuous,
    gap_terms.cramer_von_mises,
    gap_terms.cramer_von_mises_continuous,
    gap_terms.cramer_von_mises_midrank,
]


def within_half_a_percent(*samples):
    result = ed.AndersonDarling().test(*samples, method="bounded")
    low, high = result.pvalue_interval
    assert 0.995 * result.pvalue <= low <= high <= 1.005 * result.pvalue
    return result.pvalue


@pytest.mark.parametrize(("m", "n", "seconds"), [(100, 101, 0.1), (1000, 1001, 2)])
@pytest.mark.parametrize("z", [2, 6])
def test_anderson_darling_bounded(race, m, n, z, seconds):
    """Anderson-Darling within 0.5%, {m:,} v {n:,}, means {z} standard errors apart"""
    shift = z * (2 / n) ** 0.5
    race(lambda rng: (rng.normal(size=m), rng.normal(shift, size=n)), within_half_a_percent, seconds=seconds)


def test_anderson_darling_bounded_with_ties(race):
    """Anderson-Darling within 0.5%, 4,000 v 3,500 to two decimals"""
    race(
        lambda rng: (rng.normal(size=4000).round(2), rng.normal(0.07, size=3500).round(2)),
        within_half_a_percent,
        rounds=2,
        seconds=15,
    )


def test_anderson_darling_bounded_for_three_samples(race):
    """Anderson-Darling within 0.5%, three samples of 50"""
    race(lambda rng: rng.normal([[0], [0.3], [0.6]], size=(3, 50)), within_half_a_percent, rounds=3)


def random_case(rng):
    """A law that an exact engine can probably do, and an outcome from anywhere in it."""
    sizes, distinct = [
        (rng.integers(14, 23, 2), 0),
        ((rng.integers(2, 6), rng.integers(50, 300)), 0),
        (rng.integers(20, 60, 2), rng.integers(6, 12)),
        (rng.integers(100, 900, 2), rng.integers(3, 6)),
        ((rng.integers(5, 15), rng.integers(200, 2000)), rng.integers(6, 14)),
        (rng.integers(5, 9, 3), 0),
        (rng.integers(8, 20, 3), rng.integers(4, 6)),
        (rng.integers(3, 5, 4), 0),
        ([rng.integers(30, 80)] * 2, 0),
        (rng.integers(500, 2000, 2), 4),
    ][rng.integers(10)]
    sizes = tuple(map(int, rng.permutation(sizes)))
    labels = np.repeat(np.arange(len(sizes)), sizes)
    labels = labels[np.argsort(rng.normal(labels * rng.choice([0, 0.1, 0.3, 1, 2, 3])))]
    inner = np.sort(rng.choice(np.arange(1, len(labels)), max(distinct - 1, 0), replace=False))
    design = IndependentSamples(sizes, np.r_[0, inner, len(labels)] if distinct else None)
    law = AdditiveLaw(design, FORMS[rng.integers(len(FORMS) - (len(sizes) > 2))](design))
    return law, law.observe(labels)


@pytest.mark.parametrize("seed", range(10))
def test_bounds_hold_the_exact_value(seed):
    """Each seed checks 60 tails. Those with a large atom at the cut are declined, and do not count."""
    rng, checked = np.random.default_rng(seed), 0
    for _ in range(300):
        law, point = random_case(rng)
        tail, goal = Tail(point, rng.random() < 0.8, rng.random() < 0.8), Goal(rng.choice([1e-3, 5e-3, 1e-2, 0.2]))
        with suppress(ed.TooLargeError), ed.budget(ceiling=0.5):
            bounds = execute(law.bounded_plans(tail, goal))
            exact = Fraction(Tails(law, "upper").beyond(*tail))
            assert Fraction(bounds.low) <= exact * (1 + Fraction(1, 10**12)), (law.design.sizes, tail)
            assert Fraction(bounds.high) >= exact * (1 - Fraction(1, 10**12)), (law.design.sizes, tail)
            assert goal.met_by(bounds)
            if (checked := checked + 1) == 60:
                break
    assert checked == 60
