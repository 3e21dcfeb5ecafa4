"""The result of a test."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, ClassVar, NamedTuple

from ..designs.base import Observed
from ..runtime import probability
from . import migration
from .definition import Procedure, alternative_of
from .kinds import BY_METHOD, PValue
from .law import Law
from .null import NullDistribution, null_on
from .pvalues import Options, choose

_MOST_LISTED, _FIRST_LISTED = 40, 10


def _listed(counts: tuple[int, ...]) -> str:
    """A count for each sample, or the first few and the total."""
    if len(counts) <= _MOST_LISTED:
        return ", ".join(map(str, counts))
    return f"{_listed(counts[:_FIRST_LISTED])}, ... for {len(counts):,} samples, {sum(counts):,} in all"


class Evidence(NamedTuple):
    """What a result keeps to compute its lazy attributes."""

    procedure: Procedure
    observed: Observed
    law: Law
    pvalue: PValue


@dataclass(frozen=True, eq=False)
class TestResult:
    """The outcome of a test. It unpacks as ``(statistic, pvalue)``.

    Attributes
    ----------
    statistic, pvalue
        The observed value, and the chance under the null hypothesis of one at least as extreme.
    method
        What produced the p-value: ``"exact"``, ``"bounded"``, ``"monte-carlo"``, ``"rare-event"`` or ``"asymptotic"``.
    sizes, dropped
        How many values of each sample were used, and how many were left out as missing or with a missing partner.
    alternative
        The statistic's `alternative` option, or ``"two-sided"`` if it has none.
    resamples
        The number of Monte Carlo draws or of rare-event chains, or None.
    notes
        What a reader of this p-value should know.
    """

    __test__: ClassVar[bool] = False  # Keeps pytest from collecting the class in users' test modules.
    _extras: ClassVar[tuple[str, ...]] = ()
    """Further attributes of a subclass that reports should show."""

    statistic: float
    pvalue: float
    method: str
    sizes: tuple[int, ...]
    alternative: str
    dropped: tuple[int, ...]
    resamples: int | None
    notes: tuple[str, ...]
    _evidence: Evidence = field(repr=False)

    def __iter__(self) -> Iterator[float]:
        return iter((self.statistic, self.pvalue))

    def __len__(self) -> int:
        return 2

    def __getitem__(self, index: int) -> float:
        return (self.statistic, self.pvalue)[index]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, TestResult) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __getstate__(self) -> dict[str, Any]:
        """Public data only, from which a later release can rebuild the rest."""
        procedure, observed, _, pvalue = self._evidence
        public = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return {**public, "test": procedure.statistic, "samples": list(observed.samples), "details": dict(vars(pvalue))}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = migration.result_state(state) if "_evidence" in state else dict(state)
        procedure, pvalue = Procedure(state.pop("test")), BY_METHOD[state["method"]](**state.pop("details"))
        observed = procedure.family.arrange(state.pop("samples"), "raise")._replace(dropped=state["dropped"])
        vars(self).update(state, _evidence=Evidence(procedure, observed, procedure.law(observed.design), pvalue))

    def _identity(self) -> tuple[Any, ...]:
        return self._evidence.procedure.statistic, *(getattr(self, f.name) for f in dataclasses.fields(self) if f.repr)

    @property
    def log_pvalue(self) -> float:
        """The natural logarithm of the p-value, accurate where `pvalue` underflows to 0."""
        return probability.log(self._evidence.pvalue.probability)

    @cached_property
    def mid_pvalue(self) -> float:
        """The p-value with half the chance of a value exactly as extreme; the p-value itself if asymptotic."""
        procedure, observed, law, pvalue = self._evidence
        return pvalue.mid(law, procedure.rule, law.observe(observed.outcome))

    @cached_property
    def asymptotic_pvalue(self) -> float | None:
        """The p-value by the limit law, or None where there is none."""
        procedure, _, law, _ = self._evidence
        limit = procedure.limit(law)
        return limit.pvalue(self.statistic, procedure.rule) if limit else None

    @cached_property
    def pvalue_interval(self) -> tuple[float, float] | None:
        """Where the exact p-value lies: for certain if this one is bounded, at 99% if it is simulated; else None."""
        return self._evidence.pvalue.interval()

    @property
    def null(self) -> NullDistribution[float]:
        """The null distribution given these data's own ties. ``null(rational=True)`` is the same in Fractions."""
        return self._null

    @cached_property
    def _null(self) -> NullDistribution[float]:
        procedure, _, law, _ = self._evidence
        return null_on(procedure, law, False, ", given the data", lambda: partial(getattr, self, "null"))

    def to_dict(self) -> dict[str, Any]:
        """Every attribute but `null` as plain data, the lazy ones included."""
        names = "statistic pvalue log_pvalue mid_pvalue asymptotic_pvalue method sizes alternative dropped"
        return {
            name: getattr(self, name)
            for name in (*names.split(), "resamples", "pvalue_interval", *self._extras, "notes")
        }

    def _details(self) -> list[str]:
        """Further lines for the printed form."""
        return []

    def __str__(self) -> str:
        procedure, _, _, pvalue = self._evidence
        lines = [
            procedure.title,
            f"  sizes: {_listed(self.sizes)}"
            + (f" (missing and dropped: {_listed(self.dropped)})" if any(self.dropped) else ""),
            f"  alternative: {procedure.hypothesis}",
            f"  statistic = {self.statistic:.6g}",
            f"  p {' '.join(pvalue.relation())} ({pvalue.account()})",
            *(f"  {line}" for line in self._details()),
            *(f"  note: {note}" for note in self.notes),
        ]
        return "\n".join(lines)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def tested(procedure: Procedure, observed: Observed, options: Options) -> TestResult:
    """The result of one test."""
    law = procedure.law(observed.design)
    point, notes = law.observe(observed.outcome), procedure.notes(law, observed)
    pvalue, fallback = choose(procedure, law, point, options)
    result = object.__new__(procedure.result)
    # A frozen class's own constructor would take a tenth of a small test's time.
    result.__dict__.update(
        statistic=point.value,
        pvalue=float(pvalue.probability),
        method=pvalue.method,
        sizes=tuple(map(len, observed.samples)),
        alternative=alternative_of(procedure.statistic),
        dropped=observed.dropped,
        resamples=pvalue.resamples,
        notes=notes + fallback,
        _evidence=Evidence(procedure, observed, law, pvalue),
    )
    return result


def evidence_of(result: TestResult) -> Evidence:
    """What a result was made from. It is a function so that users do not see it among the attributes."""
    return result._evidence
