"""Pairs, blocks in order, strata and means. Each docstring is the workload's line in the report."""

import pytest
from conftest import timed
from peers import exact, normal, r
from scipy import stats

import exactdist as ed

may_be_bounded = pytest.mark.filterwarnings("ignore::exactdist.ApproximationWarning")


def exact_or_bounded(statistic):
    def pvalue(*data):
        result = statistic.test(*data)
        assert result.method in ("exact", "bounded")
        return result.pvalue

    return pvalue


def test_signed_rank_tied(race):
    """Signed rank, 1,000 pairs to one decimal"""
    # R subtracts in binary, which would break ties, so it is given whole tenths.
    test = 'wilcoxsign_test(round(10 * x) ~ round(10 * y), zero.method = "Wilcoxon", distribution = "exact")'
    coin = r(f"as.numeric(pvalue({test}))", "coin")
    race(normal(1000, 1000, decimals=1), exact(ed.SignedRank()), {"coin": coin}, peer_rounds=2, target=300)


@pytest.mark.parametrize(("decimals", "ties"), [(None, "no ties"), (1, "one decimal")])
def test_signed_rank_large(race, decimals, ties):
    """Signed rank, 100,000 pairs, {ties}"""
    race(normal(100_000, 100_000, decimals=decimals), exact(ed.SignedRank()), seconds=1)


def test_signed_rank_small(race):
    """Signed rank, 20 pairs, 1,000 separate calls"""
    statistic = ed.SignedRank()
    scipy = timed(lambda rows: [stats.wilcoxon(x, y, method="exact").pvalue for x, y in rows])
    race(
        lambda rng: [rng.normal(size=(1000, 2, 20))],
        lambda rows: [statistic.test(x, y).pvalue for x, y in rows],
        {"SciPy": scipy},
        target=5,
    )


def test_page(race):
    """Page, 1,000 blocks of 5, one decimal"""
    race(normal(*[1000] * 5, decimals=1), exact(ed.Page()))


@may_be_bounded
def test_van_elteren(race):
    """Van Elteren, 10 unequal strata of about 30 v 30, exact or bounded"""

    def strata(rng):
        return [(rng.normal(0.2, size=m), rng.normal(size=n)) for m, n in rng.integers(25, 36, size=(10, 2))]

    race(strata, exact_or_bounded(ed.VanElteren()), seconds=1)


@may_be_bounded
@pytest.mark.parametrize(
    ("label", "statistic", "n"),
    [
        ("Mean difference, 500 v 500", ed.MeanDifference(), 500),
        ("Paired mean difference, 1,000 pairs", ed.PairedMeanDifference(), 1000),
    ],
)
def test_means(race, label, statistic, n):
    """{label} in cents, exact or bounded"""
    race(lambda rng: rng.lognormal(3, 1, size=(2, n)).round(2), exact_or_bounded(statistic), seconds=1)
