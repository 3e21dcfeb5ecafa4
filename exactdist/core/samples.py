"""From converted samples to lattice paths."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..kernels import paths
from ..kernels.jit import Array
from . import threads
from .conversion import as_numbers as as_numbers
from .conversion import as_samples as as_samples
from .conversion import rounded as rounded
from .design import Design, afford_observations
from .order import comparable as comparable
from .order import joined


class Pooled(NamedTuple):
    """Samples as a path. `samples` holds a copy of the values used, and `dropped` how many each sample lost."""

    design: Design
    labels: Array
    samples: Sequence[Array]
    dropped: tuple[int, ...]

    def against_the_rest(self, g: int) -> "Pooled":
        """Sample g as x, and all the others together as y."""
        design, rest = self.design, joined([*self.samples[:g], *self.samples[g + 1 :]])
        sizes, dropped = (design.sizes[g], len(rest)), (self.dropped[g], sum(self.dropped) - self.dropped[g])
        return Pooled(
            Design(sizes, design.edges), (self.labels != g).astype(np.int16), (self.samples[g], rest), dropped
        )

    def block_counts(self) -> Array:
        """counts[g, b]: how many of sample g's values lie in tie block b."""
        return np.diff(
            [paths.running_counts(self.labels[None], self.design.edges, g)[0] for g in range(len(self.samples))]
        )


def sample_names(count: int) -> Sequence[str]:
    """What messages call the samples."""
    return ("x", "y") if count == 2 else [f"sample {g + 1}" for g in range(count)]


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
                f"{name} has {len(before) - len(after)} missing value(s) (NaN, NaT, None or masked); "
                "pass nan_policy='omit' to drop them"
            )
        if not len(after):
            raise ValueError(f"{name} is empty" + (" once its missing values are dropped" if len(before) else ""))
    return kept


def pool(samples: Sequence[Array], nan_policy: str = "raise", names: Sequence[str] | None = None) -> Pooled:
    """Sort one-dimensional samples from `as_samples` into a path."""
    sizes = tuple(map(len, samples))
    size = sum(sizes)
    if size > 10_000:
        afford_observations(size)
    labels, edges = np.empty(size, np.int16), np.empty(size + 1, np.int64)
    floats = comparable(samples)
    values, starts, runs = sorted_runs(floats)
    if all(sizes) and (blocks := paths.merge(values, starts, labels, edges)):
        copies = runs if floats is samples else [sample.copy() for sample in samples]
        return Pooled(Design(sizes, edges[: blocks + 1]), labels, copies, (0,) * len(sizes))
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
