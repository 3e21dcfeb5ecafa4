"""What a type checker makes of a user's script. `make test` runs mypy on it; it is never executed.

A line with `type: ignore` must be rejected, with that code: mypy reports an ignore that is not needed.
"""

from fractions import Fraction
from typing import assert_type

import numpy as np
from scipy.stats import norm

import exactdist as ed
from exactdist import stats

x, y = [3, 3, 5, 8], np.array([1.0, 2.0, 4.0])

result = ed.KS().test(x, y, method="exact")
assert_type(result, ed.TestResult)
assert_type(result.pvalue, float)
statistic, pvalue = result
assert_type(pvalue, float)
print(result.pvalu)  # type: ignore[attr-defined]
result.confidence_interval()  # type: ignore[attr-defined]
ed.KS().test(x, y, method="fast")  # type: ignore[call-overload]
ed.KS(alternative="both")  # type: ignore[arg-type]
ed.Kolmogorov()  # type: ignore[attr-defined]

assert_type(ed.MannWhitney().test(x, y).confidence_interval(0.9), ed.ShiftInterval)
assert_type(ed.Quartile().test(x, y), ed.QuartileResult)
batch = ed.MannWhitney().test([x, x], [y, y], axis=1)
assert_type(batch, ed.BatchResult)
assert_type(batch.at(0).pvalue, float)
assert_type(result.effect_size, ed.EffectSize | None)
assert_type(ed.pairwise(ed.KS(), ed.split(x, by=[1, 1, 2, 2]), adjust="bh"), ed.Table)
ed.pairwise(ed.KS(), x, y, alternative="less")  # type: ignore[arg-type]
print(batch.shift)  # type: ignore[attr-defined]

null = ed.KS().null(4, 5)
assert_type(null.sf(0.5), float)
assert_type(null.ppf(0.5), float)
assert_type(null.critical(0.05), ed.CriticalRegion)
assert_type(null.critical(0.05).rejection_probability(0.5), float | Fraction)
assert_type(null.moments(), ed.Moments)
assert_type(ed.KS().null(4, 5, rational=True).pvalue(0.5), Fraction)
print(null.cdf([0.2, 0.5]).sum(), null.rvs(3).shape)
print(null.sf(0.5).shape)  # type: ignore[attr-defined]
null.sf(None)  # type: ignore[call-overload]

assert_type(ed.power(ed.KS(), (9, 9), (norm(), norm(1))), ed.PowerResult)
assert_type(ed.power([ed.KS(), ed.Mood()], (9, 9), ed.lehmann(2)), ed.PowerComparison)
print(ed.power(ed.KS(), (9, 9), ed.lehmann(2)).pairs)  # type: ignore[attr-defined]
assert_type(ed.table(ed.KS(), [(4, 5)]).to_csv(), str)

print(ed.stats.mannwhitneyu(x, y).pvalue, stats.ks_2samp(x, y).statistic_location, stats.median_test(x, y).table)
print(stats.anderson_ksamp([x, y]).significance_level)
print(stats.kruskal(x, y).pvalu)  # type: ignore[attr-defined]
print(stats.mood(x, y).table)  # type: ignore[attr-defined]
ed.plots.null_law(result)
ed.plots.null_law(0.05)  # type: ignore[arg-type]
