"""Each limit law is the limit of its exact law, and matches the published percentage points."""

import math

import pytest
from cases import close

import exactdist as ed
from exactdist.statistics.limits import BesselBridgeMaximum, BridgeSquares, LongestExcursion


@pytest.mark.parametrize(
    ("statistic", "m", "n", "gap"),
    [
        (ed.KS(), 300, 451, 0.03),
        (ed.KS(alternative="less"), 300, 451, 0.03),
        (ed.SpjotvollV(), 1000, 1501, 0.06),
        (ed.Renyi(0.3), 300, 451, 0.06),
        (ed.Renyi(0.5, alternative="less"), 300, 451, 0.06),
        (ed.Kuiper(), 400, 601, 0.06),
        (ed.KatzenbeisserHackl(), 400, 800, 0.06),
        (ed.ChenHu(), 400, 400, 0.01),
        (ed.CramerVonMises(), 50, 50, 0.02),
        (ed.CramerVonMises(form="continuous"), 12, 18, 0.04),
        (ed.AndersonDarling(), 14, 16, 0.03),
        (ed.AndersonDarling(form="continuous"), 14, 16, 0.12),
        (ed.Mood(), 30, 40, 0.01),
    ],
    ids=repr,
)
def test_the_limit_is_near_the_exact_law(statistic, m, n, gap):
    null = statistic.null(m, n)
    for q in (0.1, 0.5, 0.9):
        t = null._limit.quantile(q, False, 0, 1)
        assert null.cdf(t) == pytest.approx(q, abs=gap)


@pytest.mark.parametrize(
    ("weighted", "t", "tail"),
    [(False, 0.46136, 0.05), (False, 1.16786, 0.001), (True, 2.492367, 0.05), (True, 3.878125, 0.01)],
)
def test_percentage_points_of_the_quadratic_limits(weighted, t, tail):
    assert BridgeSquares(1, weighted).at_least(t) == close(tail, 5e-5)


@pytest.mark.parametrize("t", [0.03, 0.2, 0.34, 1, 20, 120])
def test_two_bridges_have_a_series(t):
    series = 2 * sum((-1) ** (j + 1) * math.exp(-((j * math.pi) ** 2) * t / 2) for j in range(1, 60))
    assert BridgeSquares(2, False).at_least(t) == close(series, 1e-9)
    series = sum((-1) ** (j + 1) * (2 * j + 1) * math.exp(-j * (j + 1) * 3 * t) for j in range(1, 60))
    assert BridgeSquares(2, True).at_least(6 * t) == close(series, 1e-9)


@pytest.mark.parametrize("t", [0.3, 1, 4, 10, 11.5, 14, 40])
def test_kiefers_limit_against_its_closed_forms(t):
    one = 2 * sum((-1) ** (j + 1) * math.exp(-2 * j * j * t) for j in range(1, 30))
    three = 2 * sum((4 * j * j * t - 1) * math.exp(-2 * j * j * t) for j in range(1, 30))
    assert BesselBridgeMaximum(1).at_least(t) == close(one, 1e-3)
    assert BesselBridgeMaximum(3).at_least(t) == close(three, 1e-3)


@pytest.mark.parametrize(
    ("statistic", "n", "gap"),
    [(ed.KS(), 60, 0.04), (ed.CramerVonMises(), 15, 0.01), (ed.AndersonDarling(), 7, 0.03), (ed.Mood(), 8, 0.02)],
    ids=repr,
)
def test_the_limit_for_three_samples(statistic, n, gap):
    null = statistic.null(n, n, n)
    assert null.sf(null._limit.quantile(0.1, True, 0, 1)) == pytest.approx(0.1, abs=gap)


def test_the_two_forms_of_the_longest_excursion_meet():
    assert LongestExcursion(1).at_least(0.5 - 1e-12) == close(math.sqrt(2) - 1, 1e-8)


@pytest.mark.parametrize("statistic", [ed.KatzenbeisserHackl(), ed.ChenHu()], ids=repr)
def test_a_degenerate_test_says_so(statistic):
    result = statistic.test([1, 2, 3], [4, 5, 6, 7])
    assert (result.pvalue, result.asymptotic_pvalue) == (1, None)
    assert "gcd(m, n) = 1" in str(result)
    assert "degenerate" in repr(statistic.null(3, 4))
