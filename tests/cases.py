"""Every registered statistic in each of its variants, paired with its oracle."""

import dataclasses
import itertools
from functools import cache, partial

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

    def __str__(self):
        return "-".join([self.name, *(getattr(value, "__name__", str(value)) for _, value in self.options)])


@cache
def _law(case, sizes, ties):
    return oracle.law(case.oracle, sizes, ties)


def _variants(name):
    choices = {**option_choices(REGISTRY[name]), **REQUIRED.get(name, {})}
    for values in itertools.product(*choices.values()):
        options = dict(zip(choices, values, strict=True))
        if options.get("two_sided") != "double" or options["alternative"] == "two-sided":
            yield Case(name, tuple(options.items()))


CASES = [case for name in REGISTRY for case in _variants(name)]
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
