"""The base class of every statistic, with the verbs `test` and `null`."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from operator import attrgetter
from typing import Any, ClassVar, Literal, Protocol, TypeVar, overload

import numpy as np

from ..designs.base import checked_sizes
from ..inputs.conversion import sample_names
from ..runtime import threads
from ..runtime.checks import one_of
from ..runtime.errors import ApproximationWarning
from . import batch
from .batch import BatchResult
from .definition import Definition, Procedure, label_of
from .null import NullDistribution
from .pvalues import Method, Options
from .result import TestResult, tested
from .tails import Tails

NanPolicy = Literal["raise", "omit"]

_INTERRUPTIBLE_FROM = 500_000
"""With this many observations, even sorting them takes long enough to be worth a thread that Ctrl-C can leave."""
_AUTO = Options()
_dimensions = attrgetter("ndim")

R = TypeVar("R", bound=TestResult, covariant=True)


class _Giving(Protocol[R]):
    """Tells a type checker which class of result a statistic's test returns."""

    @property
    def _result(self) -> type[R]: ...


@dataclass(frozen=True, kw_only=True)
class Statistic(Definition):
    """A rank statistic. A subclass declares its options as fields, and gives its law on a design."""

    _result: ClassVar[type[TestResult]] = TestResult

    @overload
    def null(
        self, *sizes: int, ties: Sequence[int] | None = ..., rational: Literal[False] = ...
    ) -> NullDistribution[float]: ...
    @overload
    def null(
        self, *sizes: int, ties: Sequence[int] | None = ..., rational: Literal[True]
    ) -> NullDistribution[Fraction]: ...
    @overload
    def null(
        self, *sizes: int, ties: Sequence[int] | None = ..., rational: bool
    ) -> NullDistribution[float | Fraction]: ...
    def null(self, *sizes: int, ties: Sequence[int] | None = None, rational: bool = False) -> NullDistribution[Any]:
        """The exact null distribution for samples of these sizes.

        Parameters
        ----------
        *sizes
            The size of each sample.
        ties
            The sizes of the pooled sample's tie groups, in sorted order, single values included.
        rational
            Give probabilities as Fractions, computed in integers.
        """
        procedure, checked = Procedure.of(self, len(sizes), "sample sizes"), checked_sizes(sizes)
        ties = list(ties) if isinstance(ties, Iterator | list | np.ndarray) else ties  # As they are now, for a pickle.
        law = procedure.law(procedure.family.declared(checked, ties))
        description = f"{label_of(self)} at {' v '.join(map(str, checked))}" + ("" if ties is None else ", with ties")
        return NullDistribution(
            Tails(law, procedure.rule, bool(rational)),
            procedure.limit(law),
            "; ".join([description, *procedure.notes(law, None)]),
            lambda: partial(Procedure(self).storable(law.design).null, *checked, ties=ties, rational=rational),
        )

    # A checker cannot see an array's dimensions, so it goes by whether an axis is named.
    @overload
    def test(
        self: _Giving[R],
        *data: Any,
        method: Method = ...,
        nan_policy: NanPolicy = ...,
        decimals: int | None = ...,
        axis: None = ...,
        rng: Any = ...,
        resamples: int | None = ...,
    ) -> R: ...
    @overload
    def test(
        self,
        *data: Any,
        method: Method = ...,
        nan_policy: NanPolicy = ...,
        decimals: int | None = ...,
        axis: int,
        rng: Any = ...,
        resamples: int | None = ...,
    ) -> BatchResult: ...
    def test(
        self: Any,
        *data: Any,
        method: Method = "auto",
        nan_policy: NanPolicy = "raise",
        decimals: int | None = None,
        axis: int | None = 0,
        rng: Any = None,
        resamples: int | None = None,
    ) -> TestResult | BatchResult:
        """Test the null hypothesis that all the samples come from one distribution.

        Parameters
        ----------
        *data
            The samples: lists, arrays, or pandas, polars or Arrow columns of numbers, dates, durations or ordered
            categories. Values are only compared.
        method
            ``"auto"`` is exact within the `budget`. Beyond it, with an `ApproximationWarning`, it is the first that
            serves of ``"bounded"``, an estimate within proved bounds; ``"monte-carlo"``; and ``"rare-event"``, for a
            p-value too small for that. ``"exact"`` never approximates: it computes, or raises `TooLargeError`.
        nan_policy
            Whether NaN, NaT, None and masked values are an error, or are dropped and counted.
        decimals
            Round to this many places first, so that values that differ by rounding error tie.
        axis
            The axis along which observations lie. Further axes make a batch of separate tests.
        rng, resamples
            The seed or Generator of a simulated p-value, and its number of draws (by default 99,999, and fewer for
            very large samples) or of rare-event chains. With `resamples`, ``"auto"`` is exact or plain Monte Carlo.

        Returns
        -------
        TestResult
            Unpacks as ``(statistic, pvalue)``. For a batch it is a `BatchResult`, which holds arrays.
        """
        procedure, options = Procedure.of(self, len(data)), _AUTO
        if method != "auto" or nan_policy != "raise" or resamples is not None or rng is not None:
            options = Options.checked(method, rng, resamples)
            one_of(nan_policy, "nan_policy", ("raise", "omit"))
        arrays = procedure.family.read(data, sample_names(len(data)), decimals)
        if axis != 0 or max(map(_dimensions, arrays)) > 1:
            rows, shape = batch.as_rows(arrays, axis)
            if shape:
                return batch.run(procedure, rows, shape, nan_policy, options)
            arrays = [row[0] for row in rows]

        if sum(map(len, arrays)) < _INTERRUPTIBLE_FROM:
            result = tested(procedure, procedure.family.arrange(arrays, nan_policy), options)
        else:
            result = threads.interruptibly(
                lambda: tested(procedure, procedure.family.arrange(arrays, nan_policy), options)
            )
        if method == "auto" and result.method != "exact":
            warnings.warn(result.notes[-1], ApproximationWarning, stacklevel=2)
        return result
