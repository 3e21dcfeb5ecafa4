"""From the user's samples to lattice paths, without losing a digit of any value."""

import numbers
import sys
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence, Sized
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ..kernels import paths
from ..kernels.jit import Array
from . import threads
from .budget import afford
from .design import Design, afford_observations
from .errors import whole_number

_EXACT_INTEGERS = 2**53
_FLOAT = np.dtype(np.float64)


class Pooled(NamedTuple):
    """Samples as a path. `samples` holds a copy of the values used, and `dropped` how many each sample lost."""

    design: Design
    labels: Array
    samples: Sequence[Array]
    dropped: tuple[int, ...]

    def against_the_rest(self, g: int) -> "Pooled":
        """Sample g as x, and all the others together as y."""
        design, rest = self.design, np.concatenate([*self.samples[:g], *self.samples[g + 1 :]])
        sizes, dropped = (design.sizes[g], len(rest)), (self.dropped[g], sum(self.dropped) - self.dropped[g])
        return Pooled(
            Design(sizes, design.edges), (self.labels != g).astype(np.int16), (self.samples[g], rest), dropped
        )

    def block_counts(self) -> Array:
        """counts[g, b]: how many of sample g's values lie in tie block b."""
        return np.diff(paths.running_counts(self.labels[None], self.design.edges, len(self.samples))[:, 0])


def sample_names(count: int) -> Sequence[str]:
    """What messages call the samples."""
    return ("x", "y") if count == 2 else [f"sample {g + 1}" for g in range(count)]


def _exact_number(value: Any, name: str) -> Any:
    """A Python number that compares exactly with every other, or NaN for a missing value."""
    if isinstance(value, np.generic):
        value = value.item()
    pandas = sys.modules.get("pandas")
    if value is None or value is np.ma.masked or (pandas and (value is pandas.NA or value is pandas.NaT)):
        return np.nan
    if isinstance(value, Decimal):
        return Fraction(value) if value.is_finite() else np.nan if value.is_nan() else float(value)
    if isinstance(value, np.longdouble):
        return Fraction(*value.as_integer_ratio()) if np.isfinite(value) else float(value)
    if isinstance(value, str | bytes):
        raise TypeError(f"{name} holds text ({value!r}); only numbers can be ranked")
    if isinstance(value, Iterable):
        raise ValueError(f"{name} is ragged: its rows must all have the same length")
    if not isinstance(value, numbers.Real):
        raise TypeError(f"{name} holds {value!r}, which is not a real number")
    return value


def as_numbers(sample: Any, name: str) -> Array:
    """The sample as float64 if that holds every value exactly, else as Python numbers. Missing is NaN."""
    if type(sample) is np.ndarray and sample.dtype is _FLOAT and sample.ndim:
        return sample
    if isinstance(sample, str | bytes):
        raise TypeError(f"{name} is text ({sample!r}); it must be a sequence of numbers")
    if isinstance(sample, Mapping) or not (isinstance(sample, Iterable) or hasattr(sample, "__array__")):
        raise TypeError(f"{name} must be a sequence of numbers, not {type(sample).__name__}")
    count = sample.size if isinstance(sample, np.ndarray) else len(sample) if isinstance(sample, Sized) else 0
    if count > 1_000_000:
        afford(name, memory=16 * count if hasattr(sample, "__array__") else 64 * count)
    if isinstance(sample, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(sample), np.nan, as_numbers(sample.filled(0), name))
    if not hasattr(sample, "__array__"):
        sample = list(sample)
        if any(value is np.ma.masked for value in sample):
            sample = [None if value is np.ma.masked else value for value in sample]
    try:
        array = np.asarray(sample)
    except ValueError:
        raise ValueError(f"{name} is ragged: its rows must all have the same length") from None
    if array.ndim == 0:
        raise TypeError(f"{name} must be a sequence of numbers, not a single value")
    if array.dtype.kind in "mM":
        raise TypeError(f"{name} holds dates or durations; convert them to numbers in one unit first")
    if array.dtype.kind in "biuf" and array.dtype.itemsize <= 8:
        floats = array.astype(np.float64)
        if array.dtype.kind == "f" and isinstance(sample, np.ndarray):
            return floats
        if not (np.isfinite(floats) & (abs(floats) >= _EXACT_INTEGERS)).any():
            return floats
    # Go back to the source: on its way into `array`, a large integer may already have become a float.
    if hasattr(sample, "to_list") or isinstance(sample, list):
        array = np.array(sample if isinstance(sample, list) else sample.to_list(), dtype=object)
    elif hasattr(sample, "rows"):
        array = np.array(sample.rows(), dtype=object)
    elif hasattr(sample, "columns"):
        array = np.asarray(sample.astype(object))
    values = [_exact_number(value, name) for value in array.flat]
    floats_suffice = all(type(v) is float or (abs(v) < _EXACT_INTEGERS and float(v) == v) for v in values)
    return np.array(values, dtype=np.float64 if floats_suffice else object).reshape(array.shape)


def rounded(values: Array, decimals: Any) -> Array:
    """The values rounded to `decimals` places, as `numpy.round` does but without its overflow."""
    places = whole_number(decimals, "decimals", None)
    if abs(places) > 300:
        raise ValueError(f"decimals must be between -300 and 300, not {places}")
    if values.dtype == object:
        exact = [v if v != v or abs(v) == np.inf else round(Fraction(v), places) for v in values.flat]
        # A float beside these is the nearest to its decimal, so do the same for all that floats can tell apart.
        exact = [float(v) if abs(v) < 1e15 / 10.0 ** max(places, 0) else v for v in exact]
        return np.array(exact, dtype=object).reshape(values.shape)
    with np.errstate(over="ignore", invalid="ignore"):
        return np.where(abs(values) * 10.0**places < _EXACT_INTEGERS, np.round(values, places), values)


def comparable(samples: Sequence[Array]) -> Sequence[Array]:
    """Float arrays in the same order as the samples, with the same ties and the same missing values."""
    for sample in samples:
        if sample.dtype is not _FLOAT:
            break
    else:
        return samples
    flat = [sample.ravel().tolist() for sample in samples]
    distinct = sorted({value for values in flat for value in values if value == value})
    rank = {value: float(index) for index, value in enumerate(distinct)}
    return [
        np.reshape([rank.get(value, np.nan) for value in values], sample.shape)
        for values, sample in zip(flat, samples, strict=True)
    ]


def sorted_runs(samples: Sequence[Array]) -> tuple[Array, Array, list[Array]]:
    """A copy of the samples side by side along their last axis, each sorted; where each starts; and its part."""
    values = np.concatenate(samples, axis=-1)
    starts, runs = [0], []
    for sample in samples:
        starts.append(starts[-1] + sample.shape[-1])
        runs.append(values[..., starts[-2] : starts[-1]])
    if values.size > 100_000:
        threads.side_by_side([run.sort for run in runs])
    else:
        for run in runs:
            run.sort()
    return values, np.array(starts), runs


def without_missing(samples: Sequence[Array], names: Sequence[str], nan_policy: str) -> list[Array]:
    """The one-dimensional samples less their missing values, if the policy lets them go."""
    kept = [sample[sample == sample] for sample in samples]
    for name, before, after in zip(names, samples, kept, strict=True):
        if len(after) < len(before) and nan_policy == "raise":
            raise ValueError(
                f"{name} has {len(before) - len(after)} missing value(s) (NaN, None or masked); "
                "pass nan_policy='omit' to drop them"
            )
        if not len(after):
            raise ValueError(f"{name} is empty" + (" once its missing values are dropped" if len(before) else ""))
    return kept


def pool(samples: Sequence[Array], nan_policy: str = "raise", names: Sequence[str] | None = None) -> Pooled:
    """Sort one-dimensional samples from `as_numbers` into a path."""
    sizes = tuple(map(len, samples))
    size = sum(sizes)
    if size > 10_000:
        afford_observations(size)
    labels, edges = np.empty(size, np.int16), np.empty(size + 1, np.int64)
    floats = comparable(samples)
    values, starts, runs = sorted_runs(floats)
    if all(sizes) and (blocks := paths.merge(values, starts, labels, edges)):
        return Pooled(
            Design(sizes, edges[: blocks + 1]), labels, runs if floats is samples else samples, (0,) * len(sizes)
        )
    pooled = pool(without_missing(samples, names or sample_names(len(sizes)), nan_policy))
    return pooled._replace(dropped=tuple(n - kept for n, kept in zip(sizes, pooled.design.sizes, strict=True)))


def pool_rows(samples: Sequence[Array]) -> tuple[Array, Array, Array]:
    """For samples[g][row]: each row's labels, its edges, and its number of blocks, which is 0 if it holds NaN."""
    values, starts, _ = sorted_runs(comparable(samples))
    rows, size = values.shape
    labels, edges, blocks = (
        np.empty((rows, size), np.int16),
        np.empty((rows, size + 1), np.int64),
        np.empty(rows, np.int64),
    )
    paths.merge_rows(np.ascontiguousarray(values), starts, labels, edges, blocks)
    return labels, edges, blocks


def same_ties(edges: Array, blocks: Array, rows: Array) -> list[tuple[Array, list[int]]]:
    """These rows of `pool_rows`, grouped by their pattern of ties: its edges, and the rows that have it."""
    patterns = defaultdict(list)
    for row in rows.tolist():
        patterns[edges[row, : blocks[row]].tobytes()].append(row)
    return [(edges[same[0], : blocks[same[0]] + 1], same) for same in patterns.values()]
