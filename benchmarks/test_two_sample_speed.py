"""Linear rank tests and the integrated-gap tests. Each docstring is the workload's line in the report."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from conftest import timed
from peers import exact, normal, r
from scipy import stats

import exactdist as ed


def coin(test, options=""):
    return r(f'as.numeric(pvalue({test}(v ~ g, distribution = "exact"{options})))', "coin")


def five_point(rng):
    return rng.integers(5, size=(2, 1000))


@pytest.mark.parametrize(("table", "target"), [("without", 300), ("with", None)])
def test_mann_whitney_untied(race, table, target):
    """Mann-Whitney, 400 v 400"""
    scipy = timed(lambda x, y: stats.mannwhitneyu(x, y, method="exact").pvalue)

    def in_a_new_thread(x, y):
        """SciPy keeps the counts for the last sizes, in each thread."""
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(scipy, x, y).result()

    peers = {f"SciPy {table} its cached table": scipy if table == "with" else in_a_new_thread}
    race(normal(400, 400), exact(ed.MannWhitney()), peers, target=target)


def test_mann_whitney_tied(race):
    """Mann-Whitney, 200 v 200, one decimal"""
    race(normal(200, 200, decimals=1), exact(ed.MannWhitney()), {"coin": coin("wilcox_test")}, target=100)


@pytest.mark.parametrize(
    ("label", "make"),
    [
        ("10,000 v 10,000, one decimal", normal(10_000, 10_000, decimals=1)),
        ("1,000 v 1,000, five-point scale", five_point),
        (
            "10,000 v 10,000, counts that are 90% zero",
            lambda rng: rng.poisson(2, (2, 10_000)) * (rng.random((2, 10_000)) < 0.1),
        ),
        ("100,000 v 100,000", normal(100_000, 100_000)),
        ("2 v 20,000", normal(2, 20_000)),
    ],
)
def test_mann_whitney_large(race, label, make):
    """Mann-Whitney, {label}"""
    race(make, exact(ed.MannWhitney()), seconds=2)


@pytest.mark.parametrize(("n", "peer"), [(30, coin("mood_test")), (200, None)])
def test_mood(race, n, peer):
    """Mood, {n} v {n}"""
    race(normal(n, n), exact(ed.Mood()), {"coin": peer}, target=300)


def test_van_der_waerden(race):
    """van der Waerden, 20 v 20"""
    race(normal(20, 20), exact(ed.VanDerWaerden()), {"coin": coin("normal_test")}, peer_rounds=1, target=100, rel=1e-6)


def test_van_der_waerden_large(race):
    """van der Waerden, 25 v 25"""
    race(normal(25, 25), exact(ed.VanDerWaerden()), rounds=3, seconds=10)


@pytest.mark.parametrize(("m", "n"), [(50, 50), (30, 31)])
def test_cramer_von_mises(race, m, n):
    """Cramér-von Mises, {m} v {n}"""
    scipy = timed(lambda x, y: stats.cramervonmises_2samp(x, y, method="exact").pvalue)
    race(normal(m, n), exact(ed.CramerVonMises()), {"SciPy": scipy}, target=100)


def test_cramer_von_mises_large(race):
    """Cramér-von Mises, 200 v 200"""
    race(normal(200, 200, shift=0.2), exact(ed.CramerVonMises()), seconds=5)


def test_anderson_darling(race):
    """Anderson-Darling, 12 v 12"""
    peer = r('ad.test(s, method = "exact", Nsim = 1e7)$ad[1, 4]', "kSamples")
    race(normal(12, 12), exact(ed.AndersonDarling()), {"kSamples": peer}, target=300, rel=1e-3)  # It keeps 5 digits.


def test_anderson_darling_large(race):
    """Anderson-Darling, 22 v 22"""
    race(normal(22, 22, shift=0.5), exact(ed.AndersonDarling()), seconds=10)
