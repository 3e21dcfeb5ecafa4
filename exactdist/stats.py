"""SciPy's rank tests with exact p-values: change ``from scipy import stats`` to ``from exactdist import stats``.

The signatures, directions, statistic values and result attributes are SciPy's. Each result also has `method`.
docs/coming-from.md lists where the p-values differ, and why.
"""

import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any, Self, cast

import numpy as np

from .core import batch
from .core.definition import Procedure
from .core.pvalues import Method
from .core.result import TestResult, evidence_of
from .core.statistic import Statistic
from .designs.base import Observed
from .designs.pooling import pool, without_missing
from .inputs.conversion import sample_names
from .inputs.ranked import Ranked
from .kernels.jit import Array
from .runtime.checks import one_of
from .statistics.contingency import PowerDivergence
from .statistics.edf import AndersonDarling, CramerVonMises
from .statistics.linear import AnsariBradley, Mood
from .statistics.mann_whitney import MannWhitney
from .statistics.quadratic import KruskalWallis
from .statistics.supremum import KS

__all__ = [
    "anderson_ksamp",
    "ansari",
    "cramervonmises_2samp",
    "kruskal",
    "ks_2samp",
    "mannwhitneyu",
    "median_test",
    "mood",
]


class _Result(tuple[Any, ...]):
    """A tuple whose entries, and a few further values, are also attributes.

    A value is a NumPy scalar for one test and an array for several, which a type checker cannot tell from the call.
    """

    statistic: Any
    pvalue: Any
    method: Any

    @classmethod
    def of(cls, entries: dict[str, Any], **further: Any) -> Self:
        result = cls(entries.values())
        vars(result).update(entries, **further)
        return result

    @classmethod
    def like(cls, other: "_Result") -> Self:
        result = cls(other)
        vars(result).update(vars(other))
        return result

    def _asdict(self) -> dict[str, Any]:
        return dict(vars(self))

    def __repr__(self) -> str:
        return f"Result({', '.join(f'{name}={value!r}' for name, value in vars(self).items())})"


class _KSResult(_Result):
    statistic_location: Any
    statistic_sign: Any


class _MedianResult(_Result):
    median: Any
    table: Any


class _AndersonResult(_Result):
    critical_values: Array
    significance_level: np.float64


Extras = Callable[[Observed, float], dict[str, Any]]
"""From one test's data and statistic to the attributes that SciPy adds, or a statistic on SciPy's scale."""


def _ranked(data: Sequence[Any]) -> Ranked:
    """As in SciPy, a lone value is a sample of one."""
    return Ranked([one if np.iterable(one) else [one] for one in data], sample_names(len(data)))


def _is_masked(sample: Any) -> bool:
    """NumPy's own test would also take pandas's nullable arrays for masked ones."""
    return isinstance(sample, np.ma.MaskedArray) and np.ma.is_masked(sample)


def _usable(rows: Sequence[Array], nan_policy: str) -> Array:
    """Which tests get a p-value. As in SciPy, the others get NaN."""
    one_of(nan_policy, "nan_policy", ("propagate", "omit", "raise"))
    present = np.array([(sample == sample).sum(axis=1) for sample in rows])
    complete = (present == [[sample.shape[1]] for sample in rows]).all(axis=0)
    if nan_policy == "raise" and not complete.all():
        raise ValueError("The input contains nan values")
    wanted = complete | (nan_policy == "omit")
    if (wanted & ~present.all(axis=0)).any():
        warnings.warn("a sample is empty, so its test's results are NaN", RuntimeWarning, stacklevel=4)
    return wanted & present.all(axis=0)


def _test(
    statistic: Statistic,
    data: Sequence[Any],
    method: str,
    axis: int | None,
    nan_policy: str,
    keepdims: bool,
    extras: Extras | None = None,
    extra_names: Sequence[str] = (),
) -> _Result:
    """Run a statistic under SciPy's rules for axes, NaN and masks."""
    given = _ranked(data)
    arrays = given.floats
    rows, shape = batch.as_rows(arrays, axis)
    if any(map(_is_masked, data)):  # Masked entries are dropped whatever the policy; only NaN follows it.
        unmasked = [
            np.where(np.ma.getmaskarray(one), 0, a) if _is_masked(one) else a
            for one, a in zip(data, arrays, strict=True)
        ]
        usable = _usable(batch.as_rows(unmasked, axis)[0], nan_policy) & _usable(rows, "omit")
    else:
        usable = _usable(rows, nan_policy)
    columns = {name: np.full(len(usable), np.nan) for name in ("statistic", "pvalue", *extra_names)}
    used: Any = None
    if usable.any():
        chosen = [sample[usable] if shape else sample[0] for sample in rows]
        result: Any = statistic.test(*chosen, method=cast(Method, method), nan_policy="omit", axis=-1 if shape else 0)
        (columns["statistic"][usable], columns["pvalue"][usable]), used = result, result.method
        if not isinstance(used, str):
            used = np.full(len(usable), "", used.dtype)
            used[usable] = result.method
    for row in np.flatnonzero(usable) if extras else ():
        assert extras is not None
        for name, value in extras(pool([sample[row] for sample in rows], "omit"), columns["statistic"][row]).items():
            columns[name][row] = value
    if keepdims:
        shape = (1,) * max(a.ndim for a in arrays) if axis is None else np.expand_dims(np.empty(shape), axis).shape
    shaped = {name: column.reshape(shape)[()] for name, column in columns.items()}
    _restore_location(shaped, given)
    entries = {name: shaped.pop(name) for name in ("statistic", "pvalue")}
    return _Result.of(entries, **shaped, method=used.reshape(shape) if isinstance(used, np.ndarray) else used)


def _restore_location(attributes: dict[str, Any], given: Ranked) -> None:
    """The location of the KS statistic was found among the floats. Give it as one of the user's values."""
    if "statistic_location" in attributes:
        attributes["statistic_location"] = given.values(attributes["statistic_location"])


def _method(method: Any, asymptotic: str) -> str:
    """A permutation method asks for the law that is computed exactly here, so it means "auto"."""
    if type(method).__name__ == "PermutationMethod":
        return "auto"
    one_of(method := method.lower() if isinstance(method, str) else method, "method", ("auto", "exact", asymptotic))
    return method


def _from_scipy(name: str, data: Sequence[Any], *arguments: Any, **options: Any) -> _Result:
    """SciPy's own approximation, for those who ask for it by name."""
    from scipy import stats

    given = _ranked(data)  # SciPy would narrow large integers, and rank categories by their values.
    arrays = [
        np.ma.MaskedArray(floats, one.mask) if _is_masked(one) else floats
        for one, floats in zip(data, given.floats, strict=True)
    ]
    theirs = getattr(stats, name)(*arrays, *arguments, **options)
    further = {key: getattr(theirs, key) for key in ("statistic_location", "statistic_sign") if hasattr(theirs, key)}
    _restore_location(further, given)
    return _Result.of({"statistic": theirs.statistic, "pvalue": theirs.pvalue}, **further, method="asymptotic")


def ks_2samp(
    data1: Any,
    data2: Any,
    alternative: str = "two-sided",
    method: str = "auto",
    *,
    axis: int | None = 0,
    nan_policy: str = "propagate",
    keepdims: bool = False,
    mode: str | None = None,
) -> _KSResult:
    """The two-sample Kolmogorov-Smirnov test, exact given the ties. See `exactdist.KS`.

    Examples
    --------
    >>> from exactdist import stats
    >>> float(stats.ks_2samp([3, 3, 5, 8, 9, 9], [1, 2, 3, 3, 4, 5, 5, 6]).pvalue) == 27 / 143
    True
    """
    method = _method(mode or method, "asymp")
    if method == "asymp":
        return _KSResult.like(
            _from_scipy(
                "ks_2samp", (data1, data2), alternative, method, axis=axis, nan_policy=nan_policy, keepdims=keepdims
            )
        )
    side: Any = {"t": "two-sided", "g": "greater", "l": "less"}.get(str(alternative)[:1].lower(), alternative)

    def location(pooled: Observed, _: float) -> dict[str, Any]:
        x, y = map(np.sort, pooled.samples)
        points = np.concatenate([x, y])
        gaps = x.searchsorted(points, "right") / len(x) - y.searchsorted(points, "right") / len(y)
        sign = -1 if side == "less" or (side == "two-sided" and -gaps.min() > gaps.max()) else 1
        return {"statistic_location": points[np.argmax(sign * gaps)], "statistic_sign": sign}

    names = "statistic_location", "statistic_sign"
    return _KSResult.like(
        _test(KS(alternative=side), (data1, data2), method, axis, nan_policy, keepdims, location, names)
    )


def mannwhitneyu(
    x: Any,
    y: Any,
    use_continuity: bool = True,
    alternative: Any = "two-sided",
    axis: int | None = 0,
    method: Any = "auto",
    *,
    nan_policy: str = "propagate",
    keepdims: bool = False,
) -> _Result:
    """The Mann-Whitney test, exact given the ties. See `exactdist.MannWhitney`.

    `use_continuity` matters only with ``method="asymptotic"``.
    """
    if (method := _method(method, "asymptotic")) == "asymptotic":
        return _from_scipy(
            "mannwhitneyu", (x, y), use_continuity, alternative, axis, method, nan_policy=nan_policy, keepdims=keepdims
        )
    side = alternative.lower() if isinstance(alternative, str) else alternative
    return _test(MannWhitney(alternative=side, two_sided="double"), (x, y), method, axis, nan_policy, keepdims)  # type: ignore[arg-type]


def ansari(
    x: Any,
    y: Any,
    alternative: Any = "two-sided",
    *,
    axis: int | None = 0,
    nan_policy: str = "propagate",
    keepdims: bool = False,
) -> _Result:
    """The Ansari-Bradley test with mid-ranks, exact given the ties. See `exactdist.AnsariBradley`."""
    statistic = AnsariBradley(alternative=alternative, ties="midrank", two_sided="double")
    return _test(statistic, (x, y), "auto", axis, nan_policy, keepdims)


def mood(
    x: Any,
    y: Any,
    axis: int | None = 0,
    alternative: Any = "two-sided",
    *,
    nan_policy: str = "propagate",
    keepdims: bool = False,
) -> _Result:
    """Mood's scale test, exact given the ties. The statistic is the z-score. See `exactdist.Mood`."""
    statistic = Mood(alternative=alternative, two_sided="double")

    def standardized(pooled: Observed, value: float) -> dict[str, Any]:
        mean, variance = Procedure(statistic).law(pooled.design).moments() or (0.0, 0.0)
        return {"statistic": (value - mean) / math.sqrt(variance) if variance else math.nan}

    return _test(statistic, (x, y), "auto", axis, nan_policy, keepdims, standardized)


def cramervonmises_2samp(
    x: Any, y: Any, method: str = "auto", *, axis: int | None = 0, nan_policy: str = "propagate", keepdims: bool = False
) -> _Result:
    """The two-sample Cramér-von Mises test with mid-ranks, exact given the ties. See `exactdist.CramerVonMises`."""
    if (method := _method(method, "asymptotic")) == "asymptotic":
        return _from_scipy("cramervonmises_2samp", (x, y), method, axis=axis, nan_policy=nan_policy, keepdims=keepdims)
    return _test(CramerVonMises(form="midrank"), (x, y), method, axis, nan_policy, keepdims)


def median_test(
    *data: Any, ties: str = "below", correction: bool = True, lambda_: float | str = 1, nan_policy: str = "propagate"
) -> _MedianResult:
    """Mood's median test of two samples or more, exact given the margins of its table.

    The result unpacks as ``(statistic, pvalue, median, table)``.
    """
    one_of(ties, "ties", ("below", "above", "ignore"))
    statistic = PowerDivergence(power=lambda_, correction=bool(correction) and len(data) == 2)
    if len(data) < 2:
        raise ValueError(f"median_test takes at least two samples, not {len(data)}")
    names = sample_names(len(data))
    given = Ranked(data, names)
    arrays = given.floats
    if any(array.ndim != 1 for array in arrays):
        raise ValueError("median_test takes one-dimensional samples")
    present = without_missing(arrays, names, "omit")
    if not _usable([array[None] for array in arrays], nan_policy)[0]:
        return _MedianResult.of({"statistic": np.nan, "pvalue": np.nan, "median": np.nan, "table": None}, method=None)
    ordered = np.sort(np.concatenate(present))
    low, high = ordered[(len(ordered) - 1) // 2], ordered[len(ordered) // 2]
    above = [((one >= high) if low < high or ties == "above" else (one > high)).sum() for one in present]
    below = [((one <= low) if low < high or ties == "below" else (one < low)).sum() for one in present]
    table, median = np.array([above, below]), given.median(low, high)
    if not table.sum(axis=1).all():
        raise ValueError(f"all values are {'above' if table[0].any() else 'below'} the grand median ({median})")
    if not table.sum(axis=0).all():
        raise ValueError(f"all values of {names[table.sum(axis=0).argmin()]} equal the grand median, and ties='ignore'")
    # The table's rows are the samples of a test whose tie groups are its columns.
    result = statistic.test(*(np.repeat(np.arange(len(data)), row) for row in table))
    entries = {"statistic": np.float64(result.statistic), "pvalue": np.float64(result.pvalue)}
    return _MedianResult.of({**entries, "median": median, "table": table}, method=result.method)


def kruskal(*data: Any, nan_policy: str = "propagate", axis: int | None = 0, keepdims: bool = False) -> _Result:
    """The Kruskal-Wallis test, exact given the ties where that is affordable. See `exactdist.KruskalWallis`."""
    Procedure.of(KruskalWallis(), len(data))  # Too few samples are an error even if they are empty.
    return _test(KruskalWallis(), data, "auto", axis, nan_policy, keepdims)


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
) -> _AndersonResult:
    """The k-sample Anderson-Darling test, with a p-value that is neither capped nor floored.

    The statistic is standardized. Without `variant` the result unpacks as ``(statistic, critical_values, pvalue)``,
    where the critical values are SciPy's asymptotic ones. See `exactdist.AndersonDarling`.
    """
    one_of(variant, "variant", (None, "midrank", "right", "continuous"))
    route: Any = _method(method or "auto", "asymptotic")
    by_midranks = variant == "midrank" if variant else midrank is None or midrank
    result = AndersonDarling(form="midrank" if by_midranks else "standard").test(*samples, method=route)
    if not isinstance(result, TestResult):
        raise ValueError("anderson_ksamp takes one-dimensional samples")
    if variant == "continuous" and evidence_of(result).observed.design.tied:
        raise ValueError("variant='continuous' is for samples without ties; use 'right' or 'midrank'")
    others, pvalue = len(result.sizes) - 1, np.float64(result.pvalue)
    entries: dict[str, Any] = {"statistic": np.float64(result.statistic - others) / _anderson_deviation(result.sizes)}
    if variant is None:
        entries["critical_values"] = [1, others**-0.5, 1 / others] @ _ANDERSON_POINTS
    return _AndersonResult.of({**entries, "pvalue": pvalue}, significance_level=pvalue, method=result.method)
