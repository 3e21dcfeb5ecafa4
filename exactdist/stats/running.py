"""From SciPy's `method` to ours, and from the tests of a call to its result."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..core.statistic import Statistic
from ..kernels.jit import Array
from ..runtime.checks import one_of, whole_number
from ..runtime.probability import SMALLEST_FLOAT
from .axes import Tests
from .forwarding import ASYMPTOTIC
from .results import R, with_lookup

SEED = 0
"""Most of SciPy's functions take no seed, and a script that had the same answer on every run must still have it."""


class Route(NamedTuple):
    """The arguments of `Statistic.test` that choose how the p-value is made."""

    method: Any = "auto"
    rng: Any = SEED
    resamples: int | None = None

    @property
    def asymptotic(self) -> bool:
        return self.method == ASYMPTOTIC


AUTO = Route()


def route_of(method: Any, *asymptotic: str) -> Route:
    """SciPy's `method`, where the function has these words for its approximation."""
    if any(kind.__name__ == "PermutationMethod" for kind in type(method).__mro__):
        return _permutation_route(method)
    one_of(word := lowered(method), "method", ("auto", "exact", *asymptotic))
    return Route(ASYMPTOTIC if word in asymptotic else word)


def _permutation_route(method: Any) -> Route:
    """It asks for the law that is computed exactly here. Its settings matter only past the budget."""
    rng = getattr(method, "rng", None)  # SciPy added this in 1.15.
    if rng is None:
        rng = SEED if method.random_state is None else method.random_state
    if isinstance(rng, np.random.RandomState) or rng is np.random:
        rng = rng.randint(2**32, size=4, dtype=np.uint32)
    return Route(
        "auto", rng, None if method.n_resamples == math.inf else whole_number(method.n_resamples, "n_resamples")
    )


def lowered(word: Any) -> Any:
    """SciPy takes some options in any case."""
    return word.lower() if isinstance(word, str) else word


def check_flag(value: Any, name: str) -> None:
    """A flag that only the approximation reads must still be one, or ``mannwhitneyu(x, y, "less")`` is two-sided."""
    if value not in (True, False):
        raise ValueError(f"{name} must be True or False, not {value!r}")


class Found(NamedTuple):
    """The answers to some tests, with an entry for each."""

    tests: Tests
    statistic: Array
    pvalue: Array
    method: Any
    source: Any
    """The `TestResult` or `BatchResult`, kept only if it knows more than the p-values say, since it holds the data."""

    def result(self, kind: type[R], statistic: Array | None = None, **further: Array) -> R:
        """In the shape of the call, with SciPy's own statistic if that differs, and its other attributes."""
        spread = self.tests.spread
        result = kind(
            spread(self.statistic if statistic is None else statistic),
            spread(self.pvalue),
            **{name: spread(values) for name, values in further.items()},
            method=spread(self.method, "") if isinstance(self.method, np.ndarray) else self.method,
        )
        return self.attached(result)

    def attached(self, result: R) -> R:
        """The result, with these answers' logarithms and intervals."""
        return result if self.source is None else with_lookup(result, partial(_spread_attribute, self))


def _spread_attribute(found: Found, name: str) -> Any:
    """One of the source's attributes, which is None, a value for each test, or two ends for each."""
    values, spread = getattr(found.source, name), found.tests.spread
    if isinstance(values, tuple):
        return tuple(spread(np.ravel(end)) for end in values)
    return None if values is None else spread(np.ravel(values))


def run(statistic: Statistic, tests: Tests, route: Route = AUTO) -> Found:
    """Do the tests, less their missing values."""
    count, (method, rng, resamples) = tests.rows[0].shape[0], route
    if not count:
        return Found(tests, np.empty(0), np.empty(0), None, None)
    samples, axis = ([sample[0] for sample in tests.rows], 0) if count == 1 else (tests.rows, -1)
    found: Any = statistic.test(*samples, method=method, nan_policy="omit", axis=axis, rng=rng, resamples=resamples)
    values, pvalues = np.array(found.statistic, float, ndmin=1), np.array(found.pvalue, ndmin=1)
    smallest = found.pvalue if count == 1 else pvalues.min()
    plain = isinstance(found.method, str) and found.method == "exact" and smallest > SMALLEST_FLOAT
    return Found(tests, values, pvalues, found.method, None if plain else found)
