"""The result of a rank analysis: its table, and the paper's way of reading it."""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeGuard

import numpy as np

from ..core.result import TestResult, evidence_of
from ..kernels.jit import Array
from ..output import formats
from ..output.formats import Numeral, printable
from ..output.records import Record, Tabular
from ..runtime.probability import SMALLEST_FLOAT

ASPECTS = ("location", "scale", "skewness", "kurtosis")
_DIRECTIONS = (
    ("larger", "smaller"),
    ("more spread out", "less spread out"),
    ("more right-skewed", "more left-skewed"),
    ("longer-tailed", "shorter-tailed"),
)
_LEVEL = 0.05
_MARKS = {"exact": "e", "bounded": "b", "monte-carlo": "m", "rare-event": "r", "asymptotic": "a"}
_DIGITS = 2


@dataclass(frozen=True)
class Adjusted:
    """A statistic rescaled to the moments of its chi-squared limit, with the p-value by that limit."""

    statistic: float
    pvalue: float
    method: str = "asymptotic"

    def __iter__(self) -> Iterator[float]:
        return iter((self.statistic, self.pvalue))


def _relation(test: TestResult | Adjusted) -> tuple[str, str]:
    """The sign that follows "p", and the number."""
    if isinstance(test, TestResult):
        return evidence_of(test).pvalue.relation(_DIGITS)
    return ("<", f"{SMALLEST_FLOAT:g}") if test.pvalue <= SMALLEST_FLOAT else ("=", f"{test.pvalue:.{_DIGITS}g}")


def _is_estimate(test: TestResult | Adjusted) -> TypeGuard[TestResult]:
    return isinstance(test, TestResult) and test.pvalue_interval is not None


def _p(test: TestResult) -> str:
    return "p " + " ".join(_relation(test))


def _cell(test: TestResult | Adjusted) -> Numeral:
    return Numeral(f"{''.join(_relation(test)).removeprefix('=')} {_MARKS[test.method]}")


def _listed(words: list[str]) -> str:
    return " and ".join([", ".join(words[:-1]), words[-1]] if len(words) > 1 else words)


@dataclass(frozen=True, repr=False, kw_only=True)
class RankAnalysis(Tabular):
    """The table of a rank analysis. Its rows are location, scale, skewness and kurtosis; its columns the samples.

    Attributes
    ----------
    entries
        4 by k test results: one sample against the rest, in one aspect. `components` has their statistics.
    rows, columns, globe
        Test results: the k-sample statistic of each aspect, T_COL of each sample, and T_GLOBE.
    adjusted_columns, adjusted_globe
        Boos's T_ADJ forms, each with `statistic`, `pvalue` and `method`.
    align, aligned_by
        The alignment and its estimates in words, or None. If there is one, every p-value is `approximate`.
    """

    names: tuple[str, ...]
    scores: str
    align: str | None
    aligned_by: str | None
    entries: tuple[tuple[TestResult, ...], ...]
    rows: tuple[TestResult, ...]
    columns: tuple[TestResult, ...]
    globe: TestResult
    adjusted_columns: tuple[Adjusted, ...]
    adjusted_globe: Adjusted

    @property
    def components(self) -> Array:
        """The 4 by k standardized components."""
        return np.array([[entry.statistic for entry in row] for row in self.entries])

    @property
    def sizes(self) -> tuple[int, ...]:
        """The sample sizes."""
        return self.globe.sizes

    @property
    def approximate(self) -> bool:
        """Whether the samples were aligned, which costs the tests their exact level."""
        return self.align is not None

    def _lines(self) -> list[tuple[str, list[TestResult | Adjusted]]]:
        """The table's lines: a test for each sample, then one for all of them."""
        lines: list[tuple[str, list[TestResult | Adjusted]]] = [
            (aspect, [*entries, row]) for aspect, entries, row in zip(ASPECTS, self.entries, self.rows, strict=True)
        ]
        return [
            *lines,
            ("overall", [*self.columns, self.globe]),
            ("adjusted", [*self.adjusted_columns, self.adjusted_globe]),
        ]

    def to_records(self) -> list[Record]:
        """One record for each statistic. The sample is None for those of all the samples."""
        return [
            {"aspect": aspect, "sample": name, "size": size, **_fields(test), "approximate": self.approximate}
            for aspect, tests in self._lines()
            for name, size, test in zip((*self.names, None), (*self.sizes, sum(self.sizes)), tests, strict=True)
        ]

    def _records_to_read(self) -> list[Record]:
        tests = [test for _, tests in self._lines() for test in tests]
        return [
            {**record, "pvalue": evidence_of(test).pvalue.cell()} if _is_estimate(test) else record
            for record, test in zip(self.to_records(), tests, strict=True)
        ]

    def to_dict(self) -> dict[str, Any]:
        """The attributes as plain data."""
        return {
            "names": self.names,
            "sizes": self.sizes,
            "dropped": self.globe.dropped,
            **{name: getattr(self, name) for name in ("scores", "align", "aligned_by", "approximate")},
            "components": self.components.tolist(),
            "entries": [list(map(_fields, row)) for row in self.entries],
            **{name: list(map(_fields, getattr(self, name))) for name in ("rows", "columns", "adjusted_columns")},
            **{name: _fields(getattr(self, name)) for name in ("globe", "adjusted_globe")},
            "reading": self.reading(),
        }

    def reading(self) -> list[str]:
        """A few sentences, in the paper's order: overall, then each aspect for as long as it can be read."""
        said = []
        if self.align is None:
            if self.globe.pvalue > _LEVEL:
                return [f"There is no evidence at the 5% level that the samples differ (T_GLOBE, {_p(self.globe)})."]
            said.append(f"The samples differ (T_GLOBE, {_p(self.globe)}).")
            if len(self.names) > 2:
                farthest = max(range(len(self.names)), key=lambda g: self.columns[g].statistic)
                said.append(f"The one most unlike the rest is {self.names[farthest]}.")
        for p in range({None: 0, "location": 1, "location-scale": 2}[self.align], 4):
            test = self.rows[p]
            evidence = f"{'approximate ' if self.approximate else ''}{_p(test)}"
            if test.pvalue > _LEVEL:
                said.append(f"No difference in {ASPECTS[p]} shows at the 5% level ({evidence}).")
                continue
            said.append(f"They differ in {ASPECTS[p]} ({evidence}){self._directions(p)}.")
            if p < 2:
                wanted = ("location", "location-scale")[p]
                said.append(
                    f"That distorts the rows below it: to read {_listed(list(ASPECTS[p + 1 :]))}, "
                    f"repeat with align='{wanted}' (--align {wanted})."
                )
                break
        return said

    def _directions(self, p: int) -> str:
        clauses = []
        for word, sign in zip(_DIRECTIONS[p], (1, -1), strict=True):
            names = [
                name
                for name, entry in zip(self.names, self.entries[p], strict=True)
                if entry.pvalue <= _LEVEL and sign * (entry.statistic - evidence_of(entry).law.centre()) > 0
            ]
            if names:
                clauses.append(f"{_listed(names)} {'is' if len(names) == 1 else 'are'} {word}")
        return f": against the rest, {'; '.join(clauses)}" if clauses else ""

    def __repr__(self) -> str:
        first_rows = ("Wilcoxon", "Mood") if self.scores == "legendre" else ("Location", "Scale")
        labels, lines = (*first_rows, "Skewness", "Kurtosis", "T_COL, T_GLOBE", "adjusted"), self._lines()
        values = [
            [label, *(Numeral(f"{t.statistic:.2f}") for t in tests)]
            for label, (_, tests) in zip(labels, lines, strict=True)
        ]
        pvalues = [[label, *map(_cell, tests)] for label, (_, tests) in zip(labels, lines, strict=True)]
        blank = [Numeral("")] * (len(self.names) + 1)
        heading = "approximate p-values" if self.approximate else "p-values"
        body: list[Any] = [["size", *self.sizes, sum(self.sizes)], *values, ["", *blank], [heading, *blank], *pvalues]
        if any(self.globe.dropped):
            body.insert(1, ["missing", *self.globe.dropped, sum(self.globe.dropped)])
        simulated = [t for _, tests in lines for t in tests if isinstance(t, TestResult) and t.method == "monte-carlo"]
        legend = {
            "e": "exact",
            "b": "within proved bounds",
            "m": f"Monte Carlo with {max((t.resamples or 0 for t in simulated), default=0):,} resamples",
            "r": "rare-event estimate",
            "a": "asymptotic",
        }
        used = {_MARKS[test.method] for _, tests in lines for test in tests}
        return "\n".join(
            [
                f"Rank analysis with {self.scores.capitalize()} scores, "
                + (f"aligned by {self.aligned_by}" if self.align else "not aligned"),
                formats.as_text(["", *self.names, "all"], body),
                "; ".join(f"{mark}: {words}" for mark, words in legend.items() if mark in used),
                "",
                textwrap.fill(printable(" ".join(self.reading())), 100, break_on_hyphens=False),
            ]
        )


def _fields(test: TestResult | Adjusted) -> Record:
    return {"statistic": test.statistic, "pvalue": test.pvalue, "method": test.method}
