"""The base class of every statistic, with the verbs `test` and `null`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from operator import attrgetter
from typing import Any, ClassVar, Literal, Protocol, TypeVar, overload

import numpy as np

from ..inputs import groups
from ..inputs.groups import Naming
from ..kernels.jit import Array
from ..runtime import threads
from ..runtime.checks import one_of
from ..runtime.errors import warn_of_approximation
from . import batch, slips
from .batch import BatchResult
from .definition import Definition, Procedure
from .null import NullDistribution, null_on
from .pvalues import Method, Options
from .result import TestResult, named, tested

NanPolicy = Literal["raise", "omit"]
Size = int | Sequence[int]

_INTERRUPTIBLE_FROM = 500_000
"""With this many observations, even sorting them takes long enough to be worth a thread that Ctrl-C can leave."""
_PLAIN = (np.ndarray, list)
"""Samples of these types have no names, so a small test need not look for any."""
_AUTO = Options()
_dimensions = attrgetter("ndim")

R = TypeVar("R", bound=TestResult, covariant=True)


def _frozen(ties: Any) -> Any:
    """A copy of the ties as they are now, for a pickle."""
    if not isinstance(ties, Iterator | list | tuple | np.ndarray):
        return ties
    return [one if type(one) is int else _frozen(one) for one in ties]


class Giving(Protocol[R]):
    """Tells a type checker which class of result a statistic's test returns."""

    @property
    def _result(self) -> type[R]: ...


@dataclass(frozen=True, kw_only=True)
class Statistic(Definition):
    """A rank statistic. A subclass declares its options as fields, and gives its law on a design."""

    _result: ClassVar[type[TestResult]] = TestResult

    @overload
    def null(
        self, *sizes: Size, ties: Sequence[Size] | None = ..., rational: Literal[False] = ...
    ) -> NullDistribution[float]: ...
    @overload
    def null(
        self, *sizes: Size, ties: Sequence[Size] | None = ..., rational: Literal[True]
    ) -> NullDistribution[Fraction]: ...
    @overload
    def null(
        self, *sizes: Size, ties: Sequence[Size] | None = ..., rational: bool
    ) -> NullDistribution[float | Fraction]: ...
    def null(self, *sizes: Size, ties: Sequence[Size] | None = None, rational: bool = False) -> NullDistribution[Any]:
        """The exact null distribution for samples of these sizes.

        Parameters
        ----------
        *sizes
            The size of each sample. A statistic of pairs, blocks or strata says what it takes here, and as `ties`.
        ties
            The sizes of the pooled sample's tie groups, in sorted order, single values included.
        rational
            Give probabilities as Fractions, computed in integers.
        """
        slips.check_made(self, Statistic, "MannWhitney().null(5, 5)")
        procedure, checked = Procedure.at(self, sizes)
        ties = _frozen(ties)
        law = procedure.law(procedure.family.declared(checked, ties))
        return null_on(
            procedure,
            law,
            bool(rational),
            "" if ties is None else ", with ties",
            lambda: partial(Procedure(self).storable(law.design).null, *checked, ties=ties, rational=rational),
        )

    # A checker cannot see an array's dimensions, so it goes by whether an axis is named.
    @overload
    def test(
        self: Giving[R],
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
        **misplaced: Any,
    ) -> TestResult | BatchResult:
        """Test the null hypothesis: for independent samples, that they all come from one distribution.

        Parameters
        ----------
        *data
            The samples: lists, arrays, or pandas, polars or Arrow columns of numbers, dates, durations or ordered
            categories. Or one mapping of named samples, such as `split` makes.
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
        naming, options = None, _AUTO
        if misplaced or not data or type(data[0]) not in _PLAIN or not hasattr(self, "_law"):
            data, naming = _unpacked(self, data, misplaced)
        procedure = Procedure.of(self, len(data), "samples", data)
        if method != "auto" or nan_policy != "raise" or resamples is not None or rng is not None:
            options = Options.checked(method, rng, resamples)
            one_of(nan_policy, "nan_policy", ("raise", "omit"))
        arrays = procedure.family.read(data, decimals)
        if axis != 0 or max(map(_dimensions, arrays)) > 1:
            rows, shape = batch.as_rows(arrays, axis)
            if shape:
                tests = batch.run(procedure, rows, shape, nan_policy, options)
                frames = [one for pair in data for one in pair] if procedure.family.layout == "strata" else data
                return replace(tests, names=groups.batch_names(frames, axis, shape), _naming=tuple(naming or Naming()))
            arrays = [row[0] for row in rows]

        result = one_test(procedure, arrays, nan_policy, options, naming)
        if method == "auto" and result.method != "exact":
            warn_of_approximation(result.notes[-1])
        return result


def _unpacked(statistic: Any, data: Sequence[Any], misplaced: dict[str, Any]) -> tuple[tuple[Any, ...], Naming | None]:
    """The samples of a call and their names, once the call is known to be well formed."""
    slips.check_made(statistic, Statistic, "MannWhitney().test(x, y)")
    if misplaced:
        raise slips.misplaced(statistic, misplaced)
    is_stratified = Procedure(statistic).family.layout == "strata"
    samples, naming = groups.unpacked_strata(data) if is_stratified else groups.unpacked(data)
    return tuple(samples), naming


def one_test(
    procedure: Procedure, arrays: Sequence[Array], nan_policy: str, options: Options, naming: Naming | None
) -> TestResult:
    """The result for flat samples that have been read. It is for the caller to warn of an approximation."""
    names = None
    if naming and len(naming.samples) == len(arrays):
        roles = procedure.family.names(len(arrays))
        names = [f"{role} ({name!r})" for role, name in zip(roles, naming.samples, strict=True)]
    if sum(map(len, arrays)) < _INTERRUPTIBLE_FROM:
        result = tested(procedure, procedure.family.arrange(arrays, nan_policy, names), options)
    else:
        result = threads.interruptibly(
            lambda: tested(procedure, procedure.family.arrange(arrays, nan_policy, names), options)
        )
    return named(result, naming) if naming else result
