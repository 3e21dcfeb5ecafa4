"""Every registered statistic in each of its variants, paired with its oracle."""

import dataclasses
import itertools
from functools import cache, partial

import design_oracle
import oracle
import pytest

from exactdist.core.definition import option_choices
from exactdist.statistics import REGISTRY


def square_roots(ranks, size):
    return ranks**0.5


REQUIRED = {"renyi": {"a": [0.1, 0.5]}, "legendre": {"degree": [1, 2, 3, 4]}, "linear-rank": {"scores": [square_roots]}}
"""Values to try for the options that are not a choice of words."""

SMALL_WHEN_GREATER = {"ansari-bradley", "siegel-tukey"}


def close(expected, rel=1e-12):
    """Relative agreement only: an absolute tolerance would pass any tiny probability."""
    return pytest.approx(expected, rel=rel, abs=0)


def value_close(expected):
    return pytest.approx(expected, rel=1e-11, abs=1e-12)


@dataclasses.dataclass(frozen=True)
class Case:
    name: str
    options: tuple

    @property
    def statistic(self):
        return REGISTRY[self.name](**dict(self.options))

    @property
    def oracle(self):
        return partial(getattr(oracle, self.name.replace("-", "_")), **dict(self.options))

    @property
    def rule(self):
        options = dict(self.options)
        alternative = options.get("alternative")
        if "two_sided" not in options and self.name != "rmax":
            return "lower" if self.name == "katzenbeisser-hackl" else "upper"
        if alternative == "two-sided":
            return options.get("two_sided", "double")
        return "upper" if (alternative == "greater") != (self.name in SMALL_WHEN_GREATER) else "lower"

    def law(self, sizes, ties):
        """Enumerated once for all the variants that differ only in which tail they read."""
        ignored = ("alternative", "two_sided") if "two_sided" in dict(self.options) else ()
        return _law(
            type(self)(self.name, tuple(option for option in self.options if option[0] not in ignored)), sizes, ties
        )

    def null(self, sizes, ties, rational=False):
        return self.statistic.null(*sizes, ties=ties, rational=rational)

    def outcomes(self, sizes, ties):
        return oracle.deals(oracle.pooled_values(sizes, ties), sizes)

    def __str__(self):
        return "-".join([self.name, *(getattr(value, "__name__", str(value)) for _, value in self.options)])


@cache
def _law(case, sizes, ties):
    return oracle.law(case.oracle, sizes, ties)


def _variants(name, kind=Case):
    choices = {**option_choices(REGISTRY[name]), **REQUIRED.get(name, {})}
    for values in itertools.product(*choices.values()):
        options = dict(zip(choices, values, strict=True))
        if options.get("two_sided") != "double" or options["alternative"] == "two-sided":
            yield kind(name, tuple(options.items()))


OF_OTHER_DESIGNS = [name for name in REGISTRY if hasattr(design_oracle, name.replace("-", "_"))]
CASES = [case for name in REGISTRY if name not in OF_OTHER_DESIGNS for case in _variants(name)]


def swept_if_linear(cases):
    """The hundred or so linear variants share one law, so a quick run need not take them all."""
    return [pytest.param(case, marks=[pytest.mark.sweep] * ("two_sided" in dict(case.options))) for case in cases]


every_case = pytest.mark.parametrize("case", CASES, ids=str)


class SeveralCase(Case):
    """A statistic's form for more than two samples."""

    rule = "upper"

    @property
    def oracle(self):
        special = {"ks": oracle.kiefer, "median": oracle.several_median, "mood": oracle.several_mood}
        return partial(special[self.name], **dict(self.options)) if self.name in special else super().oracle


SEVERAL_CASES = list(
    {
        SeveralCase(case.name, tuple(o for o in case.options if o[0] not in ("alternative", "two_sided"))): None
        for case in CASES
        if REGISTRY[case.name]._k_sample and (case.name, case.options) != ("cramer-von-mises", (("form", "midrank"),))
    }
)


PAIRS = [
    ([3.5], [1.25]),
    ([1, 9, 4, 16, 2, 30], [2, 4, 7, 5, 9, 10]),
    ([6.4, 8.5, 8.5, 4.3, 8.9, 3.3, 5.0], [6.3, 8.5, 8.4, 4.0, 8.8, 3.6, 5.2]),
    ([2, 2, 1, 5, 3, 3, 4, 1], [2, 1, 1, 4, 3, 4, 3, 3]),
    ([0.1 + 0.2, 2**0.5, -1 / 3, 1e-7 / 3, 3**0.5], [0.1, 1.0, 1 / 7, 0.0, 0.5]),
    ([4, 2, 7], [4, 2, 7]),
]
SAMPLES = [
    ([2], [1, 3, 4, 9]),
    ([1.2, 3.4, 3.4, 5.0], [0.1, 0.2, 1.2, 2.0, 3.4]),
    ([2**0.5, 1 / 3, 0.7, 5.5], [3**0.5, -1e-6 / 7, 0.1 + 0.2]),
    ([3, 3], [3, 3, 3]),
]
BLOCKS = [
    ([1], [3], [2], [4]),
    ([1, 5, 2, 7, 1], [2, 4, 3, 9, 1]),
    ([1, 2, 9], [2, 7, 4], [4, 3, 1]),
    ([1, 2, 2, 3], [2, 2, 4, 3], [4, 3, 2, 3]),
    ([1, 0, 1], [0, 0, 1], [1, 1, 1], [0, 0, 0]),
    ([1, 2], [2, 2], [5, 1], [3, 7]),
    ([1, 2], [1, 2], [1, 2]),
]
STRATA = [
    (([1, 4], [2, 3, 7]),),
    (([3, 5, 5], [1, 3, 4]), ([12, 15], [10, 11, 12])),
    (([1], [2]), ([1], [0, 3]), ([4], [2, 3]), ([6, 1], [2, 3])),
    (([1, 1], [1]), ([], [2, 5]), ([3], []), ([], []), ([2, 3], [3, 1])),
    (([1, 1], [1]), ([2], [2])),
]
VARIABLES = [
    ([1, 2], [5, 3]),
    ([1, 2, 3, 4, 5], [2, 1, 5, 3, 4]),
    ([1, 2, 2, 3, 4, 4], [2, 1, 3, 6, 5, 4]),
    ([3, 1, 4, 5, 9, 2], [1, 1, 2, 1, 3, 3]),
    ([1, 2, 2, 3, 4, 4], [2, 1, 3, 3, 5, 3]),
    ([1, 1, 1, 2, 2, 2, 2], [0, 1, 0, 0, 1, 0, 0]),
    ([1, 2, 3], [7, 7, 7]),
]
TRENDS = [([1, 5], [2], [3, 4, 6]), ([1, 2, 2], [2, 3], [3, 5]), ([1], [2, 1], [3, 3], [2]), ([1, 1], [1], [1])]
DATA = {
    **dict.fromkeys(["signed-rank", "sign", "paired-mean-difference"], PAIRS),
    **dict.fromkeys(["friedman", "page"], BLOCKS),
    **dict.fromkeys(["kendall", "spearman"], VARIABLES),
    "mean-difference": SAMPLES,
    "jonckheere": SAMPLES[:2] + TRENDS,
    "van-elteren": STRATA,
}
"""Small data with and without ties and zeros. The last of each list can give only one value of the statistic."""


class DesignCase(Case):
    """A statistic of another design. In place of sizes and ties it takes the place of some data in its list."""

    @property
    def data(self):
        return DATA[self.name]

    @property
    def definition(self):
        return getattr(design_oracle, self.name.replace("-", "_"))

    @property
    def oracle(self):
        return partial(self.definition, **{name: value for name, value in self.options if name == "zeros"})

    def law(self, index, _=None):
        return _design_law(DesignCase(self.name, tuple(one for one in self.options if one[0] == "zeros")), index)

    def null(self, index, _=None, rational=False):
        return self.statistic.test(*self.data[index]).null(rational=rational)

    def outcomes(self, index, _=None):
        return design_oracle.OUTCOMES[self.definition](*self.data[index])


@cache
def _design_law(case, index):
    return oracle.law_of(case.oracle(*outcome) for outcome in case.outcomes(index))


DESIGN_CASES = [case for name in OF_OTHER_DESIGNS for case in _variants(name, DesignCase)]
every_design_case = pytest.mark.parametrize("case", DESIGN_CASES, ids=str)
