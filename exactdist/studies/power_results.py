"""The results of power studies."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, field

from ..core.definition import Procedure, label_of
from ..core.statistic import Statistic
from ..output.records import Record, Table, Tabular

_RECORDED = ("alpha", "region", "power", "standard_error", "method", "draws")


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
    true_size
        For a non-randomized rank test, its chance of rejecting a true null hypothesis on data without ties; else None.
    ordinary, ordinary_needs
        From `sample_size` only: the result for the ordinary, non-randomized test at these sizes, and that at the
        smallest sizes which give it the target power. The second is None if `largest` or the budget allows none.
    """

    statistic: Statistic
    sizes: tuple[int, ...]
    alpha: float
    region: str
    power: float
    standard_error: float
    method: str
    draws: int | None
    _: KW_ONLY
    true_size: float | None = field(default=None, compare=False)
    ordinary: "PowerResult | None" = field(default=None, compare=False)
    ordinary_needs: "PowerResult | None" = field(default=None, compare=False)

    def to_records(self) -> list[Record]:
        sizes = Procedure(self.statistic).family.size_columns(self.sizes, len(self.sizes) == 2)
        record = {"statistic": label_of(self.statistic), **sizes, **{name: getattr(self, name) for name in _RECORDED}}
        if self.ordinary:
            needs = self.ordinary_needs
            record.update(
                ordinary_power=self.ordinary.power,
                ordinary_standard_error=self.ordinary.standard_error,
                ordinary_true_size=self.ordinary.true_size,
                ordinary_needs=needs and needs.sizes,
                ordinary_needs_power=needs and needs.power,
            )
        return [record]

    def _sizes_in_words(self) -> str:
        return Procedure(self.statistic).family.in_words(self.sizes)

    def _power_in_words(self) -> str:
        how = f"standard error {self.standard_error:.2g}, {self.draws:,} draws" if self.draws else "exact"
        return f"{self.power:.{4 if self.draws else 6}f} ({how})"

    def _power_and_size(self) -> str:
        about = "about " * self.region.endswith("simulated")
        size = "" if self.true_size is None else f"; true size {about}{self.true_size:.3g} without ties"
        return f"power {self._power_in_words()}{size}"

    def _ordinary_lines(self) -> list[str]:
        if self.ordinary is None:
            return []
        needs = self.ordinary_needs
        if needs is None:
            verdict = "it misses the target at every size tried, up to `largest` (--largest) or the budget"
        elif needs.sizes == self.sizes:
            verdict = "it needs these same sizes"
        else:
            verdict = f"it needs {needs._sizes_in_words()}: {needs._power_and_size()}"
        return [
            f"The ordinary test, which `test` runs, rejects only when p <= {self.alpha:g}:",
            f"  at {self._sizes_in_words()}: {self.ordinary._power_and_size()}",
            f"  {verdict}",
        ]

    def __repr__(self) -> str:
        subject = f"{label_of(self.statistic)} at {self._sizes_in_words()}, level {self.alpha:g} ({self.region})"
        return "\n".join([f"Power of {subject}: {self._power_in_words()}", *self._ordinary_lines()])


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
