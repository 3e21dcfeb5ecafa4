"""Numbers as people write them."""

import math
import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from .options import Options

MISSING = {"", "na", "n/a", "n.a.", "nan", "null", "none", "missing", "#n/a", "<na>", ".", "-", "--", "?"}

_FLOAT_DIGITS = 17
"""Programs print this many digits to tell any two floats apart."""
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\u00ad\x1a"))
_LOOKALIKES = {
    **dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2012\u2013\u2014\ufe63\uff0d"), "-"),
    0x2019: "'",
    0xFF0B: "+",
    0xFF0E: ".",
    0xFF0C: ",",
    0x221E: "inf",
}
_UNIT = re.compile(r"^([-+]?) ?([$€£¥]) ?| ?([%$€£¥])$")
_PATTERNS = {
    mark: re.compile(
        rf"[-+]? ?(?:inf|infinity|(?:(?:\d+|[1-9]\d{{0,2}}([ '{other}])\d{{3}}(?:\1\d{{3}})*"
        rf"|[1-9]\d?(?:{other}\d\d)+{other}\d{{3}})"
        rf"(?:{own}\d*)?|{own}\d+)(?:e[-+]?\d{{1,4}})?)"
    )
    for mark, own, other in ((".", r"\.", ","), (",", ",", r"\."))
}


class Cell(NamedTuple):
    """A cell's content, text or a workbook's number, and its place. It `may_head` its column if nothing else does."""

    content: Any
    source: str
    row: int
    column: str
    may_head: bool

    def __str__(self) -> str:
        return f"{self.content!r} in {self.source}, row {self.row}"


def tidy(text: str) -> str:
    """Without invisible characters, and with single spaces only between words."""
    if text.isascii() and text.isprintable() and " " not in text:
        return text
    return " ".join(unicodedata.normalize("NFC", text.translate(_INVISIBLE)).split())


def _bare(text: str) -> tuple[str, str]:
    """A cell without a spreadsheet's text markers, and its currency or percent sign apart."""
    text = text.translate(_LOOKALIKES).lower().removeprefix("'")
    text = text[2:-1] if text.startswith('="') and text.endswith('"') else text
    unit = _UNIT.search(text)
    return (_UNIT.sub(r"\1", text, 1), unit[2] or unit[3]) if unit else (text, "")


def readings(text: str) -> dict[str, str]:
    """The number that the text is under each decimal mark that it can have."""
    bare = _bare(text)[0]
    return {
        mark: re.sub(r"[ ']", "", bare).replace("," if mark == "." else ".", "").replace(",", ".")
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(bare)
    }


def is_missing(content: Any, options: Options) -> bool:
    """Whether a cell is blank or holds a code for a missing value."""
    text = content if isinstance(content, str) else f"{content:.17g}"
    if text.translate(_LOOKALIKES).lower() in MISSING or text in options.missing:
        return True
    return any(_same_number(content, code) for code in options.missing)


def _same_number(content: Any, code: str) -> bool:
    own = [float(one) for one in readings(content).values()] if isinstance(content, str) else [content]
    return "." in readings(code) and set(own) == {float(readings(code)["."])}


def is_number(content: Any) -> bool:
    """Whether a cell is a number, or a bound on one such as <0.05."""
    return not isinstance(content, str) or bool(readings(content.lstrip("<>≤≥=~ ") if content[:2] != '="' else content))


def _fault(cell: Cell, problem: str) -> ValueError:
    return ValueError(f"{cell.source}, row {cell.row}, column {cell.column}: {cell.content!r} {problem}")


def check_units(cells: Sequence[Cell], options: Options) -> None:
    """Refuse numbers that do not all have the same currency or percent sign, or none."""
    distinct = {cell.content: cell for cell in reversed(cells) if isinstance(cell.content, str)}
    if not any(sign in text for text in distinct for sign in "%$€£¥"):
        return
    units = {
        _bare(text)[1]: cell
        for text, cell in distinct.items()
        if readings(text) and text not in options.replace and not is_missing(text, options)
    }
    if len(units) > 1:
        first, second, *_ = sorted(units.values(), key=lambda cell: (cell.source, cell.row))
        raise _fault(second, f"is not in the same unit as {first}; mend the file, or use --replace")


def numbers_of(cells: Sequence[Cell], continental: bool, options: Options, subtracted: bool) -> list[Any]:
    """Each cell's number, exact where a float would lose digits, or None if it is missing.

    The decimal mark is that of the cells which can have only one. If none shows it, 1.234 is taken at face value
    unless there is a sign that the data are `continental`. A float that was printed to more digits than it needs is
    taken as that float; but in data that will be `subtracted`, only if all the numbers were printed so.
    """

    found: dict[Any, Any] = {}
    witnesses: dict[str, Cell] = {}
    doubtful = None
    for cell in cells:
        if cell.content in found:
            continue
        content = options.replace.get(cell.content, cell.content)
        if is_missing(content, options) or not isinstance(content, str):
            found[cell.content] = None if is_missing(content, options) else content
        elif content is not cell.content:
            found[cell.content] = dict.fromkeys(".,", readings(content)["."])
        elif not (possible := readings(content)):
            kind = "is a bound, not a number" if is_number(content) else "is not a number"
            if cell.may_head:
                raise _fault(cell, f"{kind}; if its row holds names, use --header, and if not, --missing {content!r}")
            raise _fault(
                cell,
                f"{kind}; drop it with --missing {content!r}, give it a value with --replace {content + '=0'!r}, "
                f"or leave its row out with --skip {cell.row}",
            )
        else:
            found[content] = possible
            if len(possible) == 1:
                witnesses.setdefault(next(iter(possible)), cell)
            elif possible["."] != possible[","] and ("," in content or continental):
                doubtful = doubtful or cell
    mark = options.decimal_mark or next(iter(witnesses), ".")
    if clash := witnesses.get("," if mark == "." else "."):
        reason = "--decimal-mark" if options.decimal_mark else str(witnesses[mark])
        raise _fault(clash, f"does not have the decimal mark {mark!r} of {reason}; mend the file, or use --replace")
    if doubtful and not witnesses and not options.decimal_mark:
        by = found[doubtful.content]
        raise _fault(
            doubtful, f"could be {by['.']} or {by[',']}; settle it with --decimal-mark point or --decimal-mark comma"
        )
    parsed = {content: _exact(one[mark]) if isinstance(one, dict) else one for content, one in found.items()}
    texts = {content: one[mark] for content, one in found.items() if subtracted and isinstance(one, dict)}
    if not all(map(_is_printed_in_full, texts.values())):
        parsed.update({content: as_written(text) for content, text in texts.items()})
    return [parsed[cell.content] for cell in cells]


def _exact(text: str) -> Any:
    """A float if that keeps the value apart from its neighbours, or else a Decimal."""
    value = float(text)
    if len(text) <= 15 and "e" not in text:
        return value
    exact = Decimal(text)
    if exact == Decimal(repr(value)) or (
        math.isfinite(value) and value and abs(value) < 2**53 and _is_printed_float(exact, value)
    ):
        return value
    return exact


def as_written(text: str) -> Any:
    """A float if its shortest decimal is this number, or else a Decimal."""
    return float(text) if Decimal(repr(float(text))) == Decimal(text) else Decimal(text)


def _is_printed_float(exact: Decimal, value: float, fewest: int = 1) -> bool:
    """Whether the digits, with zeros to make up the `fewest`, are just a float's own."""
    return Decimal(f"{value:.{max(len(exact.as_tuple().digits), fewest) - 1}e}") == exact


def _is_printed_in_full(text: str) -> bool:
    """As 0.5 and 0.10000000000000001 are, but not 0.1."""
    return _is_printed_float(Decimal(text), float(text), _FLOAT_DIGITS)
