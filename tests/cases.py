"""Every registered statistic in each of its variants, paired with its oracle."""

import dataclasses
import itertools
from functools import cache, partial

import oracle
import pytest

from exactdist.core.statistic import option_choices
from exactdist.statistics import REGISTRY

REQUIRED = {}
"""Values to try for the options that are not a choice of words."""

ONE_SIDED_RULES = {"rmax": {"less": "lower", "greater": "upper", "two-sided": "double"}}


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
        if self.name in ONE_SIDED_RULES:
            return ONE_SIDED_RULES[self.name][options.get("alternative")]
        return "upper"

    @cache  # noqa: B019 - the cases live as long as the test run
    def law(self, sizes, ties):
        return oracle.law(self.oracle, sizes, ties)

    def __str__(self):
        return "-".join([self.name, *(getattr(value, "__name__", str(value)) for _, value in self.options)])


def _variants(name):
    choices = {**option_choices(REGISTRY[name]), **REQUIRED.get(name, {})}
    for values in itertools.product(*choices.values()):
        yield Case(name, tuple(zip(choices, values, strict=True)))


CASES = [case for name in REGISTRY for case in _variants(name)]
every_case = pytest.mark.parametrize("case", CASES, ids=str)
