"""The result of a rank analysis: its table, for a program, a terminal and a paper."""

import textwrap
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.result import TestResult, evidence_of
from ..kernels.jit import Array
from ..output import formats
from ..output.formats import Formula, Numeral, printable
from ..output.records import Record, Tabular
from ..runtime.probability import SMALLEST_FLOAT
from .conclusion import ASPECTS, DIGITS, DIRECTIONS, Conclusion, listed, relation

_MARKS = {"exact": "e", "bounded": "b", "monte-carlo": "m", "rare-event": "r", "asymptotic": "a"}
_LINE_WIDTH = 100
_BLANK = Numeral("")


@dataclass(frozen=True)
class Adjusted:
    """A statistic rescaled to the moments of its chi-squared limit, with the p-value by that limit."""

    statistic: float
    pvalue: float
    method: str = "asymptotic"

    def __iter__(self) -> Iterator[float]:
        return iter((self.statistic, self.pvalue))


def _p_cell(test: TestResult | Adjusted) -> str:
    if isinstance(test, TestResult):
        return "".join(relation(test)).removeprefix("=")
    return f"<{SMALLEST_FLOAT:g}" if test.pvalue <= SMALLEST_FLOAT else f"{test.pvalue:#.{DIGITS}g}"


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
        return self._conclusion().sentences(with_options=True)

    def _conclusion(self) -> Conclusion:
        least = min(test.pvalue for test in (*self.adjusted_columns, self.adjusted_globe))
        return Conclusion(self.names, self.scores, self.align, self.entries, self.rows, self.columns, self.globe, least)

    def _title(self) -> str:
        alignment = f"aligned by {self.aligned_by}" if self.align else "not aligned"
        return f"Rank analysis with {self.scores.capitalize()} scores, {alignment}"

    def _grid(self, p_cell: Callable[[TestResult | Adjusted], Numeral]) -> tuple[list[str], list[list[Any]]]:
        """The sizes, the statistics and their p-values. Each statistic has its letter, as z and T share rows."""
        lines, count, blank = self._lines(), len(self.names), [_BLANK] * (len(self.names) + 1)
        body: list[list[Any]] = [["n", *self.sizes, sum(self.sizes)]]
        if any(self.globe.dropped):
            body.append(["missing", *self.globe.dropped, sum(self.globe.dropped)])
        for label, tests in lines:
            letters = ("z" if label in ASPECTS else "T") * count + "T"
            body.append([label, *(Formula(f"{a} = {t.statistic:z.2f}") for a, t in zip(letters, tests, strict=True))])
        body += [["", *blank], ["approximate p-values" if self.approximate else "p-values", *blank]]
        return ["", *self.names, "all"], [*body, *([label, *map(p_cell, tests)] for label, tests in lines)]

    def _methods(self) -> dict[str, str]:
        """The methods of the p-values, the commonest first, and each in words."""
        tests = [test for _, tests in self._lines() for test in tests]
        draws = [test.resamples or 0 for test in tests if isinstance(test, TestResult) and test.method == "monte-carlo"]
        words = {
            "bounded": "within proved bounds",
            "monte-carlo": f"Monte Carlo with {max(draws, default=0):,} resamples",
            "rare-event": "rare-event estimates",
        }
        return {method: words.get(method, method) for method, _ in Counter(t.method for t in tests).most_common()}

    def _key(self) -> list[str]:
        """What the letters mean."""
        tied = "Ties move its null mean and variance from 0 and 1, which its p-value allows for."
        return [
            f"z is a z-score of one sample against the rest: high if it is {listed([d[0] for d in DIRECTIONS], 'or')}.",
            *([tied] if evidence_of(self.globe).observed.design.tied else []),
            "T is a weighted sum of squares of those in its row or column; overall, it is Boos's T_COL of a sample and "
            "T_GLOBE of all. Adjusted is overall, rescaled to the mean and variance of its chi-squared limit.",
        ]

    def _cells(self, every_digit: bool = False) -> tuple[list[str], list[list[Any]]]:
        if every_digit:
            return super()._cells(every_digit)
        usual = next(iter(self._methods()))
        return self._grid(lambda test: Formula(_p_cell(test) + f" ({_MARKS[test.method]})" * (test.method != usual)))

    def _footnotes(self) -> Sequence[str]:
        (_, usual), *others = self._methods().items()
        marked = "".join(f"; ({_MARKS[method]}) {words}" for method, words in others)
        if self.approximate:
            marked += ". All are approximate, as aligned samples are not exchangeable"
        methods = f"{'Unmarked p-values' if others else 'The p-values'} are {usual}{marked}."
        return [f"{self._title()}.", *self._key(), methods, " ".join(self._conclusion().sentences(with_options=False))]

    def __repr__(self) -> str:
        table = formats.as_text(*self._grid(lambda test: Numeral(f"{_p_cell(test)} {_MARKS[test.method]}")))
        marks = "; ".join(f"{_MARKS[method]}: {words}" for method, words in self._methods().items())
        key, reading = (
            textwrap.fill(printable(" ".join(sentences)), _LINE_WIDTH, break_on_hyphens=False)
            for sentences in (self._key(), self.reading())
        )
        return "\n".join([self._title(), table, marks, key, "", reading])


def _fields(test: TestResult | Adjusted) -> Record:
    return {"statistic": test.statistic, "pvalue": test.pvalue, "method": test.method}
