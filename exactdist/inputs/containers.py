"""The containers of pandas, Arrow and polars, unwrapped into NumPy's and Python's with nothing lost.

`numpy.asarray` will not do: it turns integers beside a null into floats, and forgets the order of categories and
that a time has a zone. None of these libraries is imported here. If a sample is theirs, they are loaded already.
"""

import math
import sys
from typing import Any, Literal, NamedTuple

import numpy as np

from ..kernels.jit import Array
from ..runtime.budget import afford

FEWER_ROWS = "test fewer rows at a time"
_DENSE_BYTES = 16
"""For each entry of a sparse matrix that is made dense: its own type, and a float."""


class Categorical(NamedTuple):
    """Positions in `categories`, which is any container. A missing value has the position -1."""

    codes: Array
    categories: Any
    labels: list[Any] | None
    """The categories as Python objects if they are ordered, and otherwise None."""


class Zoned(NamedTuple):
    """Times that had a time zone, as datetime64 in UTC."""

    instants: Array


class Pieces(NamedTuple):
    """A sample whose pieces each have their own type, such as the columns of a data frame."""

    pieces: list[Any]
    layout: Literal["rows", "columns", "chunks"]


def is_sparse(sample: Any) -> bool:
    """Whether it is one of SciPy's sparse matrices or arrays."""
    return (sparse := sys.modules.get("scipy.sparse")) is not None and sparse.issparse(sample)


def made_dense(sample: Any) -> Any:
    """A sparse sample as an array, if the budget allows; and any other as it is."""
    if not is_sparse(sample):
        return sample
    afford("this matrix made dense", memory=math.prod(sample.shape) * _DENSE_BYTES, instead=FEWER_ROWS)
    return sample.toarray()


def named_columns(frame: Any) -> list[tuple[Any, Any]] | None:
    """Each name and column of a data frame or an Arrow table; None for anything else."""
    pandas, polars, arrow = map(sys.modules.get, ("pandas", "polars", "pyarrow"))
    if pandas and isinstance(frame, pandas.DataFrame):
        return list(frame.items())
    if polars and isinstance(frame, polars.DataFrame):
        return list(zip(frame.columns, frame.get_columns(), strict=True))
    if arrow and isinstance(frame, arrow.Table | arrow.RecordBatch):
        return list(zip(frame.schema.names, frame.columns, strict=True))
    return None


def unwrapped(sample: Any) -> Any:
    """A list, an array, a masked array or one of the classes above; or the sample itself, if it is no library's."""
    pandas, polars, arrow = map(sys.modules.get, ("pandas", "polars", "pyarrow"))
    if polars and isinstance(sample, polars.Series):
        return _from_polars(sample, polars)
    if arrow and isinstance(sample, arrow.Array | arrow.ChunkedArray):
        return _from_arrow(sample, arrow)
    if pandas and isinstance(sample, pandas.Series | pandas.Index | pandas.api.extensions.ExtensionArray):
        return _from_pandas(sample, pandas)
    if pandas and isinstance(sample, pandas.DataFrame):
        types = set(sample.dtypes)
        if len(types) == 1 and isinstance(types.pop(), np.dtype):  # One block: a wide frame needs no loop.
            return sample.to_numpy()
    if columns := named_columns(sample):
        return Pieces([column for _, column in columns], "columns")
    return sample


def _from_pandas(column: Any, pandas: Any) -> Any:
    dtype = column.dtype
    if isinstance(column, pandas.MultiIndex):
        return column.tolist()
    if isinstance(dtype, np.dtype):
        return column.to_numpy()
    array = getattr(column, "array", column)
    if isinstance(dtype, pandas.CategoricalDtype):
        return Categorical(array.codes, dtype.categories, dtype.categories.tolist() if dtype.ordered else None)
    if isinstance(dtype, pandas.ArrowDtype):
        return unwrapped(array.__arrow_array__())
    if isinstance(dtype, pandas.DatetimeTZDtype):
        return Zoned(array.tz_convert(None).to_numpy())
    if isinstance(dtype, pandas.SparseDtype):
        dense = np.ma.masked_all(len(array), array.sp_values.dtype)
        if not pandas.isna(array.fill_value):
            dense[:] = array.fill_value
        dense[array.sp_index.to_int_index().indices] = array.sp_values
        return dense
    if dtype.kind in "biuf" and hasattr(dtype, "numpy_dtype"):
        filled = array.to_numpy(dtype.numpy_dtype, na_value=dtype.numpy_dtype.type(0))
        return np.ma.MaskedArray(filled, array.isna())
    return array.tolist()


def _from_arrow(column: Any, arrow: Any) -> Any:
    kind, types = column.type, arrow.types
    if isinstance(column, arrow.ChunkedArray):
        if types.is_dictionary(kind) and column.num_chunks:  # To combine dictionaries would be to invent an order.
            return Pieces(column.chunks, "chunks")
        column = column.combine_chunks()
    if types.is_dictionary(kind):
        codes = column.indices.cast(arrow.int64()).fill_null(-1).to_numpy()
        return Categorical(codes, column.dictionary, column.dictionary.to_pylist() if kind.ordered else None)
    if types.is_integer(kind):
        return np.ma.MaskedArray(column.fill_null(0).to_numpy(), column.is_null().to_numpy(zero_copy_only=False))
    if types.is_timestamp(kind) and kind.tz is not None:
        return Zoned(column.to_numpy(zero_copy_only=False))
    if types.is_floating(kind) or types.is_timestamp(kind) or types.is_date(kind) or types.is_duration(kind):
        return column.to_numpy(zero_copy_only=False)
    if types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind):
        return [row.values for row in column]
    return column.to_pylist()


def _from_polars(column: Any, polars: Any) -> Any:
    dtype = column.dtype
    if dtype.is_integer():
        if dtype != polars.UInt64:  # NumPy has no 128-bit integers.
            narrow = column.cast(polars.Int64, strict=False)
            if narrow.null_count() > column.null_count():
                return column.to_list()
            column = narrow
        if not column.null_count():
            return column.to_numpy()
        return np.ma.MaskedArray(column.fill_null(0).to_numpy(), column.is_null().to_numpy())
    if dtype == polars.Datetime and dtype.time_zone is not None:
        return Zoned(column.to_numpy())
    if dtype.is_float() or dtype in (polars.Boolean, polars.Date, polars.Datetime, polars.Duration):
        return column.to_numpy()
    if dtype == polars.Enum:
        codes = column.to_physical().cast(polars.Int64).fill_null(-1).to_numpy()
        return Categorical(codes, dtype.categories, dtype.categories.to_list())
    if dtype == polars.Struct:
        return unwrapped(column.struct.unnest())
    if dtype in (polars.List, polars.Array):
        return list(column)  # Each row is a column of its own.
    return column.to_list()
