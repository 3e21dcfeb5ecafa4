"""`exactdist.stats` beside SciPy: the same calls, the same statistics, and exact p-values."""

import inspect
import pickle
import warnings

import numpy as np
import pytest
from cases import close, value_close
from scipy import stats as scipy

from exactdist import stats

RNG = np.random.default_rng(11)
X, Y, Z = RNG.normal(size=6), RNG.normal(0.7, 2, size=7), RNG.normal(size=4)
TIED = (X.round(), Y.round())
EXACT = [name for name, value in vars(stats).items() if inspect.isfunction(value) and name[0] != "_"]
WITH_AXIS = ["ks_2samp", "mannwhitneyu", "ansari", "mood", "cramervonmises_2samp", "ranksums"]


def theirs(name, *samples, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return getattr(scipy, name)(*samples, **options)


@pytest.mark.parametrize("name", EXACT)
def test_signatures(name):
    if name == "anderson_ksamp" and "variant" not in inspect.signature(scipy.anderson_ksamp).parameters:
        pytest.skip("this SciPy has the signature from before 1.17")
    own = inspect.signature(getattr(stats, name)).parameters
    for place, (key, parameter) in enumerate(inspect.signature(getattr(scipy, name)).parameters.items()):
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            assert list(own)[place] == key
        if isinstance(parameter.default, str | int):
            assert own[key].default == parameter.default


@pytest.mark.parametrize("name", WITH_AXIS)
@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_the_same_statistic_and_its_permutation_p_value(name, alternative):
    options = {} if name == "cramervonmises_2samp" else {"alternative": alternative}
    result, expected = getattr(stats, name)(*TIED, **options), theirs(name, *TIED, **options)
    assert (result.statistic, result.method) == (value_close(expected.statistic), "exact")
    side = "greater" if name in ("ks_2samp", "cramervonmises_2samp") else alternative
    side = {"greater": "less", "less": "greater"}.get(side, side) if name == "ansari" else side
    quick = {"method": "asymp"} if name == "ks_2samp" else {"method": "asymptotic"} if name[0] == "c" else {}
    enumerated = scipy.permutation_test(
        TIED, lambda x, y: theirs(name, x, y, **options, **quick).statistic, n_resamples=np.inf, alternative=side
    )
    assert result.pvalue == close(enumerated.pvalue)


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_where_ks_is_attained(alternative):
    result, expected = stats.ks_2samp(*TIED, alternative), theirs("ks_2samp", *TIED, alternative)
    assert (result.statistic_location, result.statistic_sign) == (expected.statistic_location, expected.statistic_sign)
    assert pickle.loads(pickle.dumps(result)).statistic_sign == result.statistic_sign


@pytest.mark.parametrize("name", WITH_AXIS)
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"axis": 1},
        {"axis": None},
        {"axis": -1, "keepdims": True},
        {"axis": None, "keepdims": True},
        {"nan_policy": "omit"},
    ],
)
def test_axes_and_nan(name, options):
    if not options.keys() <= inspect.signature(getattr(scipy, name)).parameters.keys():
        pytest.skip("this SciPy's function lacks the option")
    x, y = np.random.default_rng(0).normal(size=(2, 4, 5))
    x[1, 2] = np.nan
    result, expected = getattr(stats, name)(x, y, **options), theirs(name, x, y, **options)
    assert np.shape(result.pvalue) == np.shape(expected.pvalue)
    assert np.array_equal(np.isnan(result.pvalue), np.isnan(expected.pvalue))
    np.testing.assert_allclose(result.statistic, expected.statistic, rtol=1e-12, atol=1e-14)


def test_masks_raising_and_empty_samples():
    assert stats.mannwhitneyu(np.ma.masked_equal([*X, 9], 9), Y) == stats.mannwhitneyu(X, Y)
    with pytest.raises(ValueError, match="contains nan"):
        stats.mannwhitneyu([1, np.nan], Y, nan_policy="raise")
    with pytest.warns(RuntimeWarning, match="empty"):
        assert np.isnan(stats.ks_2samp([], Y).pvalue)


def test_an_approximation_asked_for_by_name_is_scipys():
    result = stats.mannwhitneyu(X, Y, method="asymptotic")
    assert (result.pvalue, result.method) == (scipy.mannwhitneyu(X, Y, method="asymptotic").pvalue, "asymptotic")


@pytest.mark.parametrize("samples", [TIED, (X[:3].round(), Y[:3].round(), Z[:2].round())], ids=["two", "three"])
@pytest.mark.parametrize(
    "options", [{}, {"correction": False}, {"ties": "above"}, {"lambda_": "log-likelihood"}, {"lambda_": 2 / 3}]
)
def test_median_test(samples, options):
    statistic, pvalue, median, table = stats.median_test(*samples, **options)
    expected = theirs("median_test", *samples, **options)
    assert (statistic, median, table.tolist()) == (
        value_close(expected.statistic),
        expected.median,
        expected.table.tolist(),
    )
    enumerated = scipy.permutation_test(
        samples, lambda *s: theirs("median_test", *s, **options).statistic, n_resamples=np.inf, alternative="greater"
    )
    assert pvalue == close(enumerated.pvalue)


def test_median_test_ignoring_ties_is_fishers_test_of_its_table():
    result = stats.median_test([1, 2, 3, 4, 5, 5], [5, 6, 7, 8, 9, 1.5, 9], ties="ignore")
    assert result.pvalue == close(scipy.fisher_exact(result.table).pvalue)
    assert stats.median_test([1, np.nan], [2, 3]).table is None


def test_kruskal():
    samples = X[:3].round(), Y[:3].round(), Z[:2].round()
    enumerated = scipy.permutation_test(
        samples, lambda *s: theirs("kruskal", *s).statistic, n_resamples=np.inf, alternative="greater"
    )
    assert stats.kruskal(*samples) == close((enumerated.statistic, enumerated.pvalue))
    rows = [np.array([sample, [np.nan, *sample[1:]]]) for sample in samples]
    assert np.isnan(stats.kruskal(*rows, axis=1).pvalue).tolist() == [False, True]


@pytest.mark.parametrize("midrank", [True, False])
def test_anderson_ksamp(midrank):
    samples = [X[:3].round(), Y[:3].round(), Z[:2].round()]
    statistic, critical, pvalue = stats.anderson_ksamp(samples, midrank)
    expected = theirs("anderson_ksamp", samples, midrank, method=scipy.PermutationMethod(n_resamples=np.inf))
    assert (statistic, pvalue) == close((expected.statistic, expected.pvalue))
    assert list(critical) == close(list(expected.critical_values))
    assert stats.anderson_ksamp(samples, variant="midrank" if midrank else "right") == (statistic, pvalue)
    assert stats.anderson_ksamp([range(9), range(10, 19)]).pvalue == close(2 / 48_620)
