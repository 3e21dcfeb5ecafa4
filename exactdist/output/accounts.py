"""One test for a reader: as lines to print, as a sentence, and as a table."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from .formats import Formula, printable
from .records import Record, Report

PRINTED_DIGITS, PUBLISHED_DIGITS = 6, 4
MOST_LISTED = 20
"""Further samples or strata are only counted."""
_WHOLE_BELOW = 1e15
_BLANK = Formula("")
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?(e[+-][0-9]+)?")


def figure(value: float, digits: int) -> str:
    """To so many significant digits; but a count, a sum of mid-ranks and any whole part keep all of theirs."""
    if abs(value) < _WHOLE_BELOW and (2 * float(value)).is_integer():
        return f"{value + 0.0:.1f}".removesuffix(".0")
    return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < _WHOLE_BELOW else f"{value:.{digits}g}"


def capitalized(words: str) -> str:
    """With the rest left as it is."""
    return words[:1].upper() + words[1:]


def sentence(words: str) -> str:
    """A note as a sentence of its own."""
    return f"{capitalized(words)}."


def median_cell(median: str | None) -> str | None:
    """A median may be a category, whose label must be escaped as any name is."""
    return Formula(median) if median and _NUMBER.fullmatch(median) else median


class Sample(NamedTuple):
    """`role` is what the definitions call it, such as x."""

    role: str
    name: str
    size: int
    dropped: int
    median: str | None

    def facts(self) -> str:
        return f"n = {self.size}" + (f", median {self.median}" if self.median else "")


class Account(NamedTuple):
    """All that is said of a test, with its numbers already rounded."""

    title: str
    samples: Sequence[Sample]
    strata: Sequence[tuple[str, Sample, Sample]]
    """The name and the two samples of each. Then `samples` are those of all the strata together."""
    row: str | None
    """What values that go together are called, such as "pair". One that is missing takes the others with it."""
    hypothesis: str
    sides: str | None
    is_usual: bool
    """Whether the test's name is enough to tell a reader the hypothesis."""
    symbol: str
    statistic: str
    relation: tuple[str, str]
    """The sign and the number that follow "p"."""
    method: str
    direction: str | None
    measures: Sequence[tuple[str, str]]
    """The name and value of each measure of the effect."""
    details: Sequence[str]
    notes: Sequence[str]

    def losses(self) -> list[str]:
        """What was left out for being missing, if anything was."""
        lost = [one for one in self.samples if one.dropped]
        if not lost:
            return []
        if self.row:
            count, rows = lost[0].dropped, lost[0].dropped + lost[0].size
            return [f"{count} of the {rows} {self.row}s {'is' if count == 1 else 'are'} incomplete, and left out"]
        return [f"missing values are left out ({', '.join(f'{one.name}: {one.dropped}' for one in lost)})"]

    def _sample_lines(self) -> list[str]:
        def lost(dropped: int) -> str:
            return f"; {dropped} missing, left out" if dropped and not self.row else ""

        lines = []
        for one in self.samples[:MOST_LISTED]:
            facts = one.facts() + lost(one.dropped)
            lines.append(f"{one.role}: {facts}" if one.name == one.role else f"{one.role}: {one.name} ({facts})")
        if rest := self.samples[MOST_LISTED:]:
            size, dropped = sum(one.size for one in rest), sum(one.dropped for one in rest)
            lines.append(f"and {len(rest):,} more samples, of {size:,} values{lost(dropped)}")
        if self.row:
            lines += self.losses()
        for s, (name, x, y) in enumerate(self.strata[:MOST_LISTED], 1):
            facts = f"n = {x.size} v {y.size}, medians {x.median or '-'} v {y.median or '-'}"
            lines.append(f"stratum {s}: {name} ({facts})" if name else f"stratum {s}: {facts}")
        if len(self.strata) > MOST_LISTED:
            lines.append(f"and {len(self.strata) - MOST_LISTED:,} more strata")
        return lines

    def printed(self) -> str:
        """A line for each fact."""
        lines = [
            *self._sample_lines(),
            f"alternative: {self.hypothesis}",
            f"{self.symbol} = {self.statistic}",
            f"p {' '.join(self.relation)} ({self.method})",
            *([f"in these data: {self.direction}"] if self.direction else []),
            *(f"{name} = {value}" for name, value in self.measures),
            *self.details,
            *(f"note: {note}" for note in self.notes),
        ]
        return "\n  ".join(map(printable, [self.title, *lines]))

    def _subject(self) -> str:
        within = f" in {len(self.strata)} {'stratum' if len(self.strata) == 1 else 'strata'}" if self.strata else ""
        return self.title + within

    def summary(self) -> str:
        """One line."""
        *others, last = [f"{one.name} ({one.facts()})" for one in self.samples]
        samples = f"{', '.join(others)} and {last}" if others else last
        if len(self.samples) > MOST_LISTED:
            samples = f"{len(self.samples):,} samples (N = {sum(one.size for one in self.samples):,})"
        how = ", ".join(filter(None, [self.sides, self.method]))
        facts = [f"{self.symbol} = {self.statistic}", f"p {' '.join(self.relation)} ({how})"]
        facts += [f"{name} = {value}" for name, value in self.measures]
        hypothesis = "" if self.is_usual else f" The alternative is that {self.hypothesis}."
        return printable(f"{self._subject()} of {samples}: {', '.join(facts)}.{hypothesis}")

    def table(self) -> Report:
        """A row for each sample, with the test on the first, and beneath them what was tested."""
        rows: list[Record] = [
            {"Sample": one.name, Formula("n"): one.size, "Median": median_cell(one.median)} for one in self.samples
        ]
        test: Record = {
            Formula(self.symbol): Formula(self.statistic),
            Formula("p"): Formula("".join(self.relation).removeprefix("=")),
            **{capitalized(name): Formula(value) for name, value in self.measures},
        }
        rows = [{**row, **(dict.fromkeys(test, _BLANK) if g else test)} for g, row in enumerate(rows)]
        notes = [
            f"{self._subject()}; the p-value is {self.method}",
            f"alternative: {self.hypothesis}",
            *([f"in these data, {self.direction}"] if self.direction else []),
            *self.losses(),
            *self.details,
            *(f"note: {note}" for note in self.notes),
        ]
        return Report(self.title, rows, rows, list(map(sentence, notes)))
