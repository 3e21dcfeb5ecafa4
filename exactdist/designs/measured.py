"""Independent samples for a statistic of the values themselves, and not only of their order."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..inputs import decimals
from ..inputs.order import ascending, joined
from ..kernels.jit import Array
from .base import Arrangements, Design, Observed
from .families import LinearRows, SeparateSamples, Sizes
from .independent import IndependentSamples
from .pooling import pool
from .rows import SeparateRows
from .signs import Measures


def refuse_unless_measured(samples: Sequence[Array], names: Sequence[str]) -> None:
    """Refuse values that have no mean."""
    for name, sample in zip(names, samples, strict=True):
        if not decimals.has_distances(sample):
            raise TypeError(f"{name} has no mean: {decimals.NO_DISTANCES}; use a rank test")
        if decimals.infinite(sample).any():
            raise ValueError(f"{name} holds an infinite value, so it has no mean; use a rank test")


def no_law_without_data() -> ValueError:
    """The error for asking a test of means for its law at some sizes."""
    return ValueError(
        "the law of a mean depends on the values, so it has no tables; run test, and take the result's null"
    )


class MeasuredSamples(IndependentSamples):
    """The same design, with the value of each tie group."""

    __slots__ = ("measures",)

    def __init__(self, sizes: tuple[int, ...], edges: Array, measures: Measures) -> None:
        super().__init__(sizes, edges)
        self.measures = measures

    @property
    def key(self) -> Hashable:
        return super().key, self.measures.key


@dataclass(frozen=True)
class Measurements(SeparateSamples):
    """Two samples of finite values that can be subtracted."""

    distribution_free = False
    as_written = True

    def arrange(self, samples: Sequence[Array], nan_policy: str, names: Sequence[str] | None = None) -> Observed:
        kept = pool(samples, nan_policy, names)
        refuse_unless_measured(kept.samples, names or self.names(len(samples)))
        # Pool again: a float is ordered here as its decimal, which among other kinds of number can differ.
        (*integers, _), unit = decimals.exact(kept.samples)
        design, labels, _, _ = pool(integers)
        values = joined(integers)
        measures = Measures(values[ascending(values)[design.edges[:-1]]], unit)
        return kept._replace(design=MeasuredSamples(design.sizes, design.edges, measures), outcome=labels)

    def arrange_rows(self, rows: Sequence[Array]) -> Arrangements:
        return SeparateRows(rows, self.arrange)

    def declared(self, sizes: Sizes, ties: Any) -> Design:
        raise no_law_without_data()

    def as_linear(self, drawn: Sequence[Array]) -> LinearRows:
        refuse_unless_measured(drawn, ["a population's draw"] * len(drawn))
        (m, n), values = (sample.shape[1] for sample in drawn), np.concatenate(drawn, axis=1).astype(float)
        values -= np.median(values, axis=1, keepdims=True)
        variances = values.var(axis=1, ddof=1) * (1 / m + 1 / n)
        return LinearRows(
            IndependentSamples((m, n)), values, np.array([1 / m, -1 / n]), np.repeat([0, 1], (m, n)), variances
        )
