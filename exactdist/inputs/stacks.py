"""The samples of a batch, kept compactly with a row for each test, and converted only a few rows at a time."""

import math
import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..kernels.jit import Array
from ..runtime.budget import afford
from ..runtime.checks import whole_number
from .columns import has_plain_type
from .containers import FEWER_ROWS, is_sparse, unwrapped
from .conversion import as_samples

_TEST_BYTES, _PLACE_BYTES = 100, 8
"""What a batch holds for each test, and for each sample of each."""
_NARROW_INTEGERS = (np.int8, np.int16, np.int32)


class Reading(NamedTuple):
    """The arguments of `as_samples` for numbers. Each number converts alone, so it can wait until it is needed."""

    name: str
    decimals: int | None
    as_written: bool


class Stack(NamedTuple):
    """One sample of every test. Test i has the row ``stored[places[i]]``, so a broadcast row is held once."""

    stored: Any
    """An array or a CSR array."""
    places: Array
    reading: Reading | None = None
    """None if the values have been converted already."""

    @property
    def width(self) -> int:
        return self.stored.shape[1]

    def only(self, tests: Array) -> "Stack":
        """These tests' rows and no others, to send to a worker."""
        rows, places = np.unique(self.places[tests], return_inverse=True)
        first, last = int(rows[0]), int(rows[-1])
        return Stack(self.stored[slice(first, last + 1) if last - first < len(rows) else rows], places, self.reading)

    def read(self, tests: Array | list[int]) -> Array:
        """These tests' rows, dense and converted."""
        rows = self.stored[self.places[tests]]
        if self.reading is None:
            return rows
        name, decimals, as_written = self.reading
        return as_samples([rows.toarray() if is_sparse(rows) else rows], [name], decimals, as_written)[0]

    def state(self) -> tuple[Any, ...]:
        """For a pickle, with no class of ours or of SciPy's in it."""
        kept = self.stored
        parts = ((kept.data, kept.indices, kept.indptr), kept.shape) if is_sparse(kept) else kept
        return parts, self.places, self.reading and tuple(self.reading)

    @classmethod
    def restored(cls, state: Any) -> "Stack":
        """From `state`, or from the converted rows that release 0.1.0 kept."""
        if isinstance(state, np.ndarray):
            return cls(state, np.arange(len(state)))
        stored, places, reading = state
        if isinstance(stored, tuple):
            from scipy.sparse import csr_array  # It is slow to import.

            stored = csr_array(*stored)
        return cls(stored, places, reading and Reading(*reading))


def table_of_numbers(sample: Any) -> Any:
    """The array or the sparse array in a sample of several dimensions, if it can be converted later; else None."""
    if getattr(sample, "ndim", 1) < 2:
        return None
    if is_sparse(sample):
        return sample
    return np.asarray(sample) if has_plain_type(sample := unwrapped(sample)) else None


def layout(shapes: Sequence[tuple[int, ...]], axis: Any) -> tuple[list[int], list[tuple[int, ...]], tuple[int, ...]]:
    """For samples of these shapes: each one's axis of observations, its other axes, and those broadcast together.

    The axis is counted from the end. It lies before the first of a sample that has to gain axes by broadcasting.
    """
    axis, most = whole_number(axis, "axis", None), max(map(len, shapes))
    if not -most <= axis < most:
        raise ValueError(f"axis {axis} is out of range for samples of {most} dimension(s)")
    # A flat sample is the same for every test, whatever the axis.
    axes = [-1 if len(shape) == 1 else axis % most - most for shape in shapes]
    others = [
        tuple(length for at, length in enumerate(shape, -len(shape)) if at != own)
        for shape, own in zip(shapes, axes, strict=True)
    ]
    try:
        return axes, others, np.broadcast_shapes(*others)
    except ValueError:
        raise ValueError(f"samples of shapes {' and '.join(map(str, shapes))} do not match off axis {axis}") from None


def observations_last(array: Array, axis: int) -> Array:
    """A view with one of `layout`'s axes moved to the end."""
    return array[..., None] if axis < -array.ndim else np.moveaxis(array, axis, -1)


def stacked(
    samples: Sequence[Any], readings: Sequence[Reading | None], axis: int
) -> tuple[list[Stack], tuple[int, ...]]:
    """A copy of each sample, which later changes to the user's own cannot reach; and the shape of the tests."""
    axes, others, shape = layout([sample.shape for sample in samples], axis)
    memory = math.prod(shape) * (_TEST_BYTES + _PLACE_BYTES * len(samples)) + sum(map(_bytes_of, samples))
    afford("this batch", memory=memory, instead=FEWER_ROWS)
    stacks = []
    for sample, reading, own, rows in zip(samples, readings, axes, others, strict=True):
        stored = _sparse_rows(sample, own, rows) if is_sparse(sample) else _dense_rows(sample, own, bool(reading))
        stacks.append(Stack(stored, np.broadcast_to(np.arange(math.prod(rows)).reshape(rows), shape).ravel(), reading))
    return stacks, shape


def _bytes_of(sample: Any) -> int:
    if not is_sparse(sample):
        return sample.nbytes
    return sample.nnz * (sample.dtype.itemsize + getattr(sample, "indices", np.empty(0, np.int64)).itemsize)


def _dense_rows(array: Array, axis: int, unread: bool) -> Array:
    """Counts usually fit a type an eighth the size of the one that they came in."""
    dtype, moved = array.dtype, observations_last(array, axis)
    if unread and dtype.kind in "iu":
        largest = max(-int(array.min(initial=0)), int(array.max(initial=0)))
        fitting = (np.dtype(kind) for kind in _NARROW_INTEGERS if largest <= np.iinfo(kind).max)
        dtype = min(dtype, next(fitting, dtype), key=lambda kind: kind.itemsize)
    return moved.astype(dtype, order="C").reshape(math.prod(moved.shape[:-1]), moved.shape[-1])


def _sparse_rows(sample: Any, axis: int, others: tuple[int, ...]) -> Any:
    """Entries that share a place add up, as everywhere in SciPy."""
    csr_array = sys.modules["scipy.sparse"].csr_array
    if sample.ndim == 2 and axis >= -2:
        return csr_array((sample if axis == -1 else sample.T).tocsr(copy=True))
    entries = sample.tocoo()
    places = list(entries.coords)
    columns, width = (places.pop(axis), sample.shape[axis]) if axis >= -sample.ndim else (0 * places[0], 1)
    return csr_array((entries.data, (np.ravel_multi_index(places, others), columns)), (math.prod(others), width))
