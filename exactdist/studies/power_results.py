"""The results of power studies."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from ..core.definition import Procedure, label_of
from ..core.statistic import Statistic
from ..output.records import Record, Table, Tabular


@dataclass(frozen=True, repr=False)
class PowerResult(Tabular):
    """The chance that a test rejects.

    Attributes
    ----------
    power, standard_error, draws
        The chance, and for a simulation its standard error and number of draws; 0 and None if exact.
    method
        ``"exact"`` or ``"monte-carlo"``.
    region
        The kind asked for, with ``", simulated"`` if its exact critical values were over the budget. A test of
        means has critical values of its own for each draw, which always come from random permutations.
    """

    statistic: Statistic
    sizes: tuple[int, ...]
    alpha: float
    region: str
    power: float
    standard_error: float
    method: str
    draws: int | None

    def to_records(self) -> list[Record]:
        fields = {name: value for name, value in vars(self).items() if name not in ("statistic", "sizes")}
        sizes = Procedure(self.statistic).family.size_columns(self.sizes, len(self.sizes) == 2)
        return [{"statistic": label_of(self.statistic), **sizes, **fields}]

    def __repr__(self) -> str:
        how = f"standard error {self.standard_error:.2g}, {self.draws:,} draws" if self.draws else "exact"
        sizes = Procedure(self.statistic).family.in_words(self.sizes)
        return (
            f"Power of {label_of(self.statistic)} at {sizes}, level {self.alpha:g} "
            f"({self.region}): {self.power:.{4 if self.draws else 6}f} ({how})"
        )


@dataclass(frozen=True, repr=False)
class PowerComparison(Tabular):
    """Several tests on the same draws. Index or iterate it for each one's `PowerResult`.

    Attributes
    ----------
    pairs
        For each pair of tests: how often `only_first` or `only_second` rejected, their rate of `disagreement`,
        and `mcnemar_pvalue`, the exact two-sided test that their powers are equal.
    """

    _results: tuple[PowerResult, ...]
    pairs: Table
    method: str = field(default="monte-carlo", init=False)

    @property
    def power(self) -> tuple[float, ...]:
        """Each test's power."""
        return tuple(result.power for result in self)

    @property
    def standard_error(self) -> tuple[float, ...]:
        """Each power's standard error."""
        return tuple(result.standard_error for result in self)

    def __iter__(self) -> Iterator[PowerResult]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def __getitem__(self, index: int) -> PowerResult:
        return self._results[index]

    def to_records(self) -> list[Record]:
        """Each test's record. Those after the first also have their comparison with the first."""
        against_first = [{}, *self.pairs.to_records()]
        return [
            {**result.to_records()[0], **{name: pair.get(name) for name in ("disagreement", "mcnemar_pvalue")}}
            for result, pair in zip(self, against_first, strict=False)
        ]

    def __repr__(self) -> str:
        return "\n".join([*map(str, self), "", str(self.pairs)])
