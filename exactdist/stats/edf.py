"""SciPy's tests that compare empirical distribution functions."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.definition import Procedure
from ..kernels.jit import Array
from ..runtime.checks import one_of
from ..statistics.edf import AndersonDarling, CramerVonMises
from ..statistics.supremum import KS
from .axes import Axis, arranged, flat_samples, independent_tests, one_test, ranked
from .forwarding import ASYMPTOTIC, SCIPY, axis_options, floats_for_scipy, from_scipy
from .results import Anderson_ksampResult, AndersonVariantResult, CramerVonMisesResult, KstestResult
from .running import route_of, run

_SIDES: dict[str, Any] = {"t": "two-sided", "g": "greater", "l": "less"}
"""SciPy's `ks_2samp` goes by the first letter."""


def ks_2samp(
    data1: Any,
    data2: Any,
    alternative: str = "two-sided",
    method: Any = "auto",
    *,
    axis: Axis = 0,
    nan_policy: str = "propagate",
    keepdims: bool = False,
    mode: str | None = None,
) -> KstestResult:
    """The two-sample Kolmogorov-Smirnov test, exact given the ties. See `exactdist.KS`.

    Examples
    --------
    >>> from exactdist import stats
    >>> float(stats.ks_2samp([3, 3, 5, 8, 9, 9], [1, 2, 3, 3, 4, 5, 5, 6]).pvalue) == 27 / 143
    True
    """
    data, route = (data1, data2), route_of(mode or method, "asymp")
    given = ranked(data)
    if route.asymptotic:
        floats, options = floats_for_scipy(data, given), axis_options(axis, nan_policy, keepdims)
        result = from_scipy(KstestResult, ASYMPTOTIC, "ks_2samp", *floats, alternative, "asymp", **options)
    else:
        side = _SIDES.get(str(alternative)[:1].lower(), alternative)
        found = run(KS(alternative=side), arranged(data, given.floats, axis, nan_policy, keepdims), route)
        gaps = [_largest_gap(x, y, side) for x, y in zip(*found.tests.rows, strict=True)]
        locations, signs = np.array(gaps, float).reshape(-1, 2).T
        result = found.result(KstestResult, statistic_location=locations, statistic_sign=signs.astype(np.int8))
    result.statistic_location = given.values(result.statistic_location)  # It was found among the floats.
    return result


def _largest_gap(x: Array, y: Array, side: str) -> tuple[float, int]:
    """Where the statistic is attained, and the sign of F - G there."""
    x, y = np.sort(x[x == x]), np.sort(y[y == y])
    points = np.concatenate([x, y])
    gaps = x.searchsorted(points, "right") / len(x) - y.searchsorted(points, "right") / len(y)
    sign = -1 if side == "less" or (side == "two-sided" and -gaps.min() > gaps.max()) else 1
    return points[np.argmax(sign * gaps)], sign


def kstest(
    rvs: Any,
    cdf: Any,
    args: Any = (),
    N: int = 20,
    alternative: str = "two-sided",
    method: Any = "auto",
    *,
    axis: Axis = 0,
    nan_policy: str = "propagate",
    keepdims: bool = False,
    mode: str | None = None,
) -> KstestResult:
    """`ks_2samp` if given two samples. A test against a distribution is SciPy's, and its `method` is ``"scipy"``."""
    if any(isinstance(one, str) or callable(one) for one in (rvs, cdf)):
        options = axis_options(axis, nan_policy, keepdims)
        return from_scipy(KstestResult, SCIPY, "kstest", rvs, cdf, args, N, alternative, mode or method, **options)
    one_of("two-sided" if alternative == "two_sided" else alternative, "alternative", _SIDES.values())
    return ks_2samp(rvs, cdf, alternative, method, axis=axis, nan_policy=nan_policy, keepdims=keepdims, mode=mode)


def cramervonmises_2samp(
    x: Any, y: Any, method: Any = "auto", *, axis: Axis = 0, nan_policy: str = "propagate", keepdims: bool = False
) -> CramerVonMisesResult:
    """The two-sample Cramér-von Mises test with mid-ranks, exact given the ties. See `exactdist.CramerVonMises`."""
    if (route := route_of(method, ASYMPTOTIC)).asymptotic:
        floats, options = floats_for_scipy((x, y), ranked((x, y))), axis_options(axis, nan_policy, keepdims)
        return from_scipy(CramerVonMisesResult, ASYMPTOTIC, "cramervonmises_2samp", *floats, ASYMPTOTIC, **options)
    tests = independent_tests((x, y), axis, nan_policy, keepdims)
    return run(CramerVonMises(form="midrank"), tests, route).result(CramerVonMisesResult)


def _anderson_deviation(sizes: Sequence[int]) -> float:
    """The null standard deviation of A**2 without ties: Scholz and Stephens (1987), equation (4)."""
    size, k, reciprocals = sum(sizes), len(sizes), sum(1 / n for n in sizes)
    if size < 4:
        raise ValueError(f"anderson_ksamp needs at least 4 observations to standardize its statistic, not {size}")
    harmonic = np.cumsum(1 / np.arange(1, size))
    h, g = harmonic[-1], ((harmonic[-1] - harmonic[:-1]) / np.arange(size - 1, 1, -1)).sum()
    cubic = [
        (4 * g - 6) * (k - 1) + (10 - 6 * g) * reciprocals,
        (2 * g - 4) * k * k + 8 * h * (k - 1) + (2 * g - 14 * h - 4) * reciprocals + 4 * g - 6,
        (6 * h + 2 * g - 2) * k * k + (4 * h - 4 * g + 6) * k + (2 * h - 6) * reciprocals + 4 * h,
        (2 * h + 6) * k * k - 4 * h * k,
    ]
    return math.sqrt(max(float(np.polyval(cubic, size)), 0) / math.perm(size - 1, 3))


_ANDERSON_POINTS = np.array(
    [
        [0.675, 1.281, 1.645, 1.96, 2.326, 2.573, 3.085],
        [-0.245, 0.25, 0.678, 1.149, 1.822, 2.364, 3.615],
        [-0.105, -0.305, -0.362, -0.391, -0.396, -0.345, -0.154],
    ]
)
"""The coefficients of 1, (k - 1)**-0.5 and 1/(k - 1) in the asymptotic 25% to 0.1% points that SciPy reports."""


def anderson_ksamp(
    samples: Any, midrank: bool | None = None, *, variant: str | None = None, method: Any = None
) -> AndersonVariantResult:
    """The k-sample Anderson-Darling test, with a p-value that is neither capped nor floored.

    The statistic is standardized. Without `variant` the result unpacks as ``(statistic, critical_values, pvalue)``,
    where the critical values are SciPy's asymptotic ones. See `exactdist.AndersonDarling`.
    """
    one_of(variant, "variant", (None, "midrank", "right", "continuous"))
    route = route_of(method or "auto", ASYMPTOTIC)
    by_midranks = variant == "midrank" if variant else midrank is None or midrank
    statistic = AndersonDarling(form="midrank" if by_midranks else "standard")
    Procedure.of(statistic, len(samples := list(samples)))
    arrays = flat_samples(samples, "anderson_ksamp").floats
    if not all(np.array_equal(array, array) for array in arrays):
        raise ValueError("anderson_ksamp has no nan_policy: drop the missing values first, or mask them")
    sizes = list(map(len, arrays))
    if variant == "continuous" and len(np.unique(np.concatenate(arrays))) < sum(sizes):
        raise ValueError("variant='continuous' is for samples without ties; use 'right' or 'midrank'")
    others, deviation = len(sizes) - 1, _anderson_deviation(sizes)
    found = run(statistic, one_test(arrays), route)
    standardized, pvalue = (found.statistic[0] - others) / deviation, found.pvalue[0]
    further = {"significance_level": pvalue, "method": found.method}
    if variant is not None:
        return found.attached(AndersonVariantResult(standardized, pvalue, **further))
    critical_values = [1, others**-0.5, 1 / others] @ _ANDERSON_POINTS
    return found.attached(Anderson_ksampResult(standardized, critical_values, pvalue, **further))
