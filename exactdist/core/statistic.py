"""The base class of every statistic: the verbs `test` and `null`, and the choice of method."""

import copy
import dataclasses
import reprlib
import typing
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, ClassVar, Literal

import numpy as np

from ..kernels.jit import Array
from . import batch, montecarlo, samples, threads
from .budget import current, has_fallback
from .design import MOST_SAMPLES, Design, checked_edges, checked_sizes
from .errors import ApproximationWarning, TooLargeError, one_of, whole_number
from .law import Law
from .limits import Limit, Rule
from .null import NullDistribution
from .pvalues import Asymptotic, Exact, MonteCarlo, PValue
from .result import Evidence, TestResult
from .samples import Pooled
from .tails import Tails

Alternative = Literal["two-sided", "greater", "less"]
Method = Literal["auto", "exact", "monte-carlo", "asymptotic"]
_METHODS = typing.get_args(Method)


@cache
def option_types(kind: type) -> dict[str, Any]:
    """A statistic's options and their annotations."""
    hints = typing.get_type_hints(kind)
    return {field.name: hints[field.name] for field in dataclasses.fields(kind)}


@cache
def option_choices(kind: type) -> dict[str, tuple[str, ...]]:
    """The options that take one of a few words, and those words."""
    types = option_types(kind)
    return {name: typing.get_args(hint) for name, hint in types.items() if typing.get_origin(hint) is Literal}


@dataclass(frozen=True, kw_only=True)
class Statistic(ABC):
    """A rank statistic. A subclass declares its options as fields, and gives its law on a design."""

    _name: ClassVar[str]
    """The test's name in prose."""
    _k_sample: ClassVar[bool] = False
    _result: ClassVar[type[TestResult]] = TestResult

    def __post_init__(self) -> None:
        for name, choices in option_choices(type(self)).items():
            one_of(getattr(self, name), name, choices)

    @abstractmethod
    def _law(self, design: Design) -> Law:
        """The statistic on this design. This must be cheap: engines run only when asked."""

    def _limit(self, law: Law) -> Limit | None:
        """The classical approximation, if there is one."""
        return None

    def _other_limits(self, law: Law) -> dict[str, Limit]:
        """Further published approximations for `compare` to show, by the prefix of their columns."""
        return {}

    def _rule(self) -> Rule:
        return "upper"

    def _title(self) -> str:
        return f"{self._name} test"

    def _changed_options(self) -> dict[str, Any]:
        return {f.name: getattr(self, f.name) for f in dataclasses.fields(self) if getattr(self, f.name) != f.default}

    def _label(self) -> str:
        """The shortest expression that makes this statistic."""
        options = [
            f"{name}={getattr(value, '__name__', reprlib.repr(value))}"
            for name, value in self._changed_options().items()
        ]
        return f"{type(self).__name__}({', '.join(options)})"

    def _fewest(self) -> int:
        """The fewest observations in all on which the statistic is defined."""
        return 2

    def _hypothesis(self) -> str:
        """The alternative hypothesis in words."""
        return "the distributions differ"

    def _notes(self, law: Law, pooled: Pooled | None) -> tuple[str, ...]:
        """What a user should know about this law, or about these data if there are any."""
        return ()

    def _rows(self, sizes: tuple[int, ...], labels: Array, edges: Array, blocks: Array) -> tuple[Array, Array] | None:
        """The values and exact p-values of a batch's tied rows, where one compiled loop can do them all."""
        return None

    def _declared_law(self, sizes: tuple[int, ...], ties: Any) -> Law:
        """The law for the arguments of `null`."""
        return self._law(Design(sizes, None if ties is None else checked_edges(ties, sum(sizes))))

    def _storable(self, design: Design) -> "Statistic":
        """A statistic that pickles, with the same law on this design."""
        return self

    def _of_several(self) -> "Statistic":
        """The form that a `_k_sample` statistic takes for more than two samples."""
        return self

    def _for(self, count: int, what: str) -> "Statistic":
        """The form for this many samples, if the statistic has one."""
        if count == 2:
            return self
        if count < 2 or count > (MOST_SAMPLES if self._k_sample else 2):
            wanted = "two" if not self._k_sample else "at least two" if count < 2 else f"at most {MOST_SAMPLES}"
            raise ValueError(f"{type(self).__name__} takes {wanted} {what}, not {count}")
        if getattr(self, "alternative", "two-sided") != "two-sided":
            raise ValueError(f"a one-sided alternative needs two {what}, not {count}")
        return self._of_several()

    def null(self, *sizes: int, ties: Sequence[int] | None = None, rational: bool = False) -> NullDistribution:
        """The exact null distribution for samples of these sizes.

        Parameters
        ----------
        *sizes
            The size of each sample.
        ties
            The sizes of the pooled sample's tie blocks, in sorted order, single values included.
        rational
            Give probabilities as Fractions, computed in integers.
        """
        form, checked = self._for(len(sizes), "sample sizes"), checked_sizes(sizes)
        ties = list(ties) if isinstance(ties, Iterator | list | np.ndarray) else ties  # As they are now, for a pickle.
        law = form._declared_law(checked, ties)
        description = f"{self._label()} at {' v '.join(map(str, checked))}" + ("" if ties is None else ", with ties")
        return NullDistribution(
            Tails(law, form._rule(), bool(rational)),
            form._limit(law),
            "; ".join([description, *self._notes(law, None)]),
            lambda: partial(self._storable(law.design).null, *checked, ties=ties, rational=rational),
        )

    def test(
        self,
        *data: Any,
        method: Method = "auto",
        nan_policy: Literal["raise", "omit"] = "raise",
        decimals: int | None = None,
        axis: int | None = 0,
        rng: Any = None,
        resamples: int | None = None,
    ) -> Any:
        """Test the null hypothesis that all the samples come from one distribution.

        Parameters
        ----------
        *data
            The samples: lists, arrays, or pandas, polars or Arrow columns of numbers, dates, durations or ordered
            categories. Values are only compared.
        method
            ``"auto"`` is exact within the `budget`, and beyond it Monte Carlo with an `ApproximationWarning`.
            ``"exact"`` never approximates: it computes, or raises `TooLargeError`.
        nan_policy
            Whether NaN, NaT, None and masked values are an error, or are dropped and counted.
        decimals
            Round to this many places first, so that values that differ by rounding error tie.
        axis
            The axis along which observations lie. Further axes make a batch of separate tests.
        rng, resamples
            The seed or Generator of a Monte Carlo p-value, and its number of draws (by default 99,999, and
            fewer for very large samples).

        Returns
        -------
        TestResult
            Unpacks as ``(statistic, pvalue)``. For a batch it is a `BatchResult`, which holds arrays.
        """
        form = self._for(len(data), "samples")
        if method != "auto" or nan_policy != "raise" or resamples is not None or rng is not None:
            one_of(method, "method", _METHODS)
            one_of(nan_policy, "nan_policy", ("raise", "omit"))
            resamples = None if resamples is None else whole_number(resamples, "resamples")
            rng = None if rng is None else montecarlo.generator(rng)
        arrays = samples.as_samples(data, samples.sample_names(len(data)), decimals)
        if axis != 0 or max([array.ndim for array in arrays]) > 1:
            rows, shape = batch.as_rows(arrays, axis)
            if shape:
                return form._test_batch(rows, shape, nan_policy, method, rng, resamples)
            arrays = [row[0] for row in rows]

        def run() -> TestResult:
            return form._test(samples.pool(arrays, nan_policy), method, rng, resamples)

        result = run() if sum(map(len, arrays)) < 500_000 else threads.interruptibly(run)
        if result.resamples and method == "auto":
            warnings.warn(result.notes[-1], ApproximationWarning, stacklevel=2)
        return result

    def _test_batch(
        self, rows: list[Array], shape: tuple[int, ...], nan_policy: str, method: str, rng: Any, resamples: int | None
    ) -> batch.BatchResult:
        rng = montecarlo.generator(rng)
        result = batch.run(
            batch.Request(
                self, [row.copy() for row in rows], nan_policy, method, copy.deepcopy(rng), resamples, current.get()
            ),
            shape,
        )
        if simulated := int(np.broadcast_to(np.array(result.method) == "monte-carlo", shape).sum()):
            rng.bit_generator.random_raw(4096)  # Each row drew from its own copy.
            if method == "auto":
                message = f"{simulated} of {result.pvalue.size} p-values are Monte Carlo estimates; `method` says which"
                warnings.warn(message, ApproximationWarning, stacklevel=3)
        return result

    def _test(self, pooled: Pooled, method: str, rng: Any, resamples: int | None) -> TestResult:
        law = self._law(pooled.design)
        point, notes, rule = law.observe(pooled.labels), self._notes(law, pooled), self._rule()
        found: PValue | None = None
        if method == "asymptotic":
            if (limit := self._limit(law)) is None:
                raise ValueError(f"{self._label()} has no limit law for these data; choose another method")
            found = Asymptotic(limit.pvalue(point.value, rule))
        elif method != "monte-carlo":
            token = has_fallback.set(method == "auto")
            try:
                found = Exact(Tails(law, rule).pvalue(point))
            except TooLargeError as error:
                if method == "exact":
                    raise
                notes = (*notes, f"the p-value is a Monte Carlo estimate: {error}")
            finally:
                has_fallback.reset(token)
        if found is None:
            found = MonteCarlo.simulated(law, rule, point, resamples, rng)
        return self._result(
            point.value,
            float(found.probability),
            found.method,
            pooled.design.sizes,
            getattr(self, "alternative", "two-sided"),
            pooled.dropped,
            found.resamples,
            notes,
            Evidence(self, pooled, law, found),
        )
