"""Exact tests of sparse data in bulk, beside SciPy's asymptotic ones on the same arrays."""

import numpy as np
import pytest
from conftest import timed
from scipy import stats

import exactdist as ed

ROWS = 20_000
ASYMPTOTIC = {
    "SciPy's asymptotic Mann-Whitney": timed(lambda x, y: stats.mannwhitneyu(x, y, axis=-1, method="asymptotic"))
}


def counts(rng, m, n, rows=ROWS):
    """Negative binomial with 2 successes. A row's mean is exp(N(-1, 1.5**2))."""
    means = np.exp(rng.normal(-1, 1.5, (rows, 1)))
    table = rng.negative_binomial(2, 2 / (2 + means), (rows, m + n))
    return table[:, :m], table[:, m:]


def normalized(rng, m, n, rows=ROWS):
    """Divided by a factor for each column and logged, so that only the zeros tie."""
    return [np.log1p(one / rng.lognormal(0, 0.3, one.shape[1])) for one in counts(rng, m, n, rows)]


def revenue(rng, m, n):
    """In cents, and 97% zeros."""
    return [np.where(rng.random(size) < 0.03, rng.lognormal(8, 1, size).round(), 0) for size in (m, n)]


def exact(statistic):
    def test(x, y):
        result = statistic.test(x, y, axis=-1)
        assert result.method == "exact"
        return result.pvalue

    return test


@pytest.mark.parametrize(("m", "n"), [(60, 60), (200, 300), (500, 2000)])
def test_counts(race, m, n):
    """Mann-Whitney, 20,000 rows of sparse counts, {m:,} v {n:,}"""
    race(
        lambda rng: counts(rng, m, n), exact(ed.MannWhitney()), ASYMPTOTIC, rounds=1, target=0.1, rel=None, warm=m < 500
    )


def test_normalized_counts(race):
    """Mann-Whitney, 20,000 rows of 500 v 2,000 in which only the zeros tie"""
    race(
        lambda rng: normalized(rng, 500, 2000),
        exact(ed.MannWhitney()),
        ASYMPTOTIC,
        rounds=1,
        target=0.1,
        rel=None,
        warm=False,
    )


@pytest.mark.parametrize("name", ["AnsariBradley", "Median"])
def test_other_scores(race, name):
    """{name}, 20,000 rows of sparse counts, 200 v 300"""
    race(lambda rng: counts(rng, 200, 300), exact(getattr(ed, name)(ties="midrank")), ASYMPTOTIC, rounds=1, rel=None)


@pytest.mark.parametrize(("m", "n"), [(100_000, 100_000), (1_000_000, 1_000_000), (5000, 95_000)])
def test_revenue(race, m, n):
    """Mann-Whitney, revenue that is 97% zeros, {m:,} v {n:,}"""
    target = 1 / 50 if m == 100_000 else None
    race(lambda rng: revenue(rng, m, n), exact(ed.MannWhitney()), ASYMPTOTIC, rounds=3, target=target, rel=None)


@pytest.mark.parametrize(("m", "n"), [(20, 100_000), (10, 50_000)])
def test_few_against_many(race, m, n):
    """Mann-Whitney, {m} v {n:,} to six decimals, which makes a few ties"""
    race(
        lambda rng: (rng.normal(size=m).round(6), rng.normal(size=n).round(6)),
        exact(ed.MannWhitney()),
        rounds=3,
        seconds=1,
    )


def test_signed_rank(race):
    """Signed rank, 20,000 rows of 30 pairs to one decimal"""
    peer = timed(lambda x, y: stats.wilcoxon(x, y, axis=-1, method="asymptotic"))
    peers = {"SciPy's asymptotic wilcoxon": peer}
    race(lambda rng: rng.normal(size=(2, ROWS, 30)).round(1), exact(ed.SignedRank()), peers, target=0.2, rel=None)
