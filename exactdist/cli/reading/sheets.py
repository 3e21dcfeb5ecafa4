"""The cells of a text file or a workbook."""

import codecs
import csv
import io
import itertools
import re
import sys
import warnings
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from ...runtime.budget import FEWER_OBSERVATIONS, afford
from . import layout
from .layout import Row
from .options import Options
from .values import is_number, tidy

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CODE_PAGES = [f"cp{page}" for page in (1252, 932, 936, 949, 950, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 850)]
_DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " ", "none": ""}
_BYTES_PER_BYTE = 60
_BYTES_AT_ONCE = 1 << 20
_LINES_TO_JUDGE = 300


class Sheet(NamedTuple):
    """The rows that are not blank. `notes` say what had to be guessed."""

    source: str
    rows: list[Row]
    semicolons: bool
    notes: list[str]


def read_sheet(path: str, options: Options) -> Sheet:
    """The cells of a file, or of standard input for "-"."""
    source = "standard input" if path == "-" else path
    if path == "-":
        data = _read_within_budget(sys.stdin.buffer, source)
    else:
        afford(f"reading {path}", memory=_BYTES_PER_BYTE * Path(path).stat().st_size, instead=FEWER_OBSERVATIONS)
        with open(path, "rb") as file:
            data = _read_within_budget(file, source)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{source} is an old-style or an encrypted workbook; save it as xlsx or CSV")
    sheet = _workbook(data, source, options) if data.startswith(b"PK\x03\x04") else _text(data, source, options)
    if not sheet.rows:
        raise ValueError(f"{source} is empty")
    return sheet


def _read_within_budget(stream: BinaryIO, source: str) -> bytes:
    """A pipe or a device does not say how long it is, and may never end, so the size is checked as it grows."""
    data = bytearray()
    while piece := stream.read(_BYTES_AT_ONCE):
        data += piece
        afford(
            f"reading even the first {len(data):,} bytes of {source}",
            memory=_BYTES_PER_BYTE * len(data),
            instead=FEWER_OBSERVATIONS,
        )
        if len(piece) < _BYTES_AT_ONCE:  # The end. Another read would wait for a second Ctrl-D at a terminal.
            break
    return bytes(data)


def _kept(rows: list[Row], options: Options) -> list[Row]:
    """Without blank rows, skipped rows, or blank cells at the ends of rows."""
    for _, cells in rows:
        while cells and cells[-1] == "":
            cells.pop()
    return [row for row in rows if row.cells and not any(row.number in skipped for skipped in options.skip)]


def _decodes(data: bytes, encoding: str) -> bool:
    return "\ufffd" not in data.decode(encoding, "replace")


def _decoded(data: bytes, source: str, encoding: str | None) -> tuple[str, list[str]]:
    encoding = encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data.count(0) > len(data) / 4:
        width = 4 if data.count(0) > 0.6 * len(data) else 2
        encoding = f"utf-{8 * width}-{'le' if data[width - 1 :: width].count(0) > data[::width].count(0) else 'be'}"
    try:
        return data.decode(encoding or "utf-8"), []
    except LookupError:
        raise ValueError(f"--encoding: there is no text encoding called {encoding!r}") from None
    except UnicodeError as error:
        if encoding:
            raise ValueError(f"{source} is not {encoding} text ({error}); name its encoding with --encoding") from None
    from charset_normalizer import from_bytes

    # Only names hold such bytes, which is little to go on. Western words have them one at a time, and there the
    # commonest code page is a better guess than statistics.
    words = b" ".join(sorted(set(re.findall(rb"[A-Za-z\x80-\xff]*[\x80-\xff][A-Za-z\x80-\xff]*", data))))
    western = not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", words)
    best = None if western else from_bytes(words, cp_isolation=_CODE_PAGES).best()
    guess = (
        best.encoding if best else "cp1252" if western else next(page for page in _CODE_PAGES if _decodes(words, page))
    )
    return data.decode(guess, "backslashreplace"), [
        f"{source} is not UTF-8 and was read as {guess}; if names look wrong, use --encoding"
    ]


def _split(lines: list[str], delimiter: str, source: str) -> list[Row]:
    if delimiter == "":
        return [Row(number, [tidy(line).strip('"')]) for number, line in enumerate(lines, 1)]
    if delimiter == " ":
        return _aligned(lines)
    reader, rows, start = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), [], 1
    try:
        for cells in reader:
            swallowed = rf"\n[^\n]*({re.escape(delimiter)}[^\n]*\d|\d{re.escape(delimiter)})[^\n]*\n"  # A row of data.
            if reader.line_num > start and any(re.search(swallowed, cell) for cell in cells):
                raise csv.Error("a quotation mark is not closed")
            rows.append(Row(start, list(map(tidy, cells))))
            start = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"{source}, row {start}: {error}") from None
    return rows


def _aligned(lines: list[str]) -> list[Row]:
    """Words between spaces. Where the full rows line up, the words of a short row go under their columns."""
    words = [list(re.finditer(r'"[^"]*"|[^ \t\n]+', line.expandtabs())) for line in lines]
    rows = [Row(number, [tidy(word[0]).strip('"') for word in line]) for number, line in enumerate(words, 1)]
    numeric = [index for index, row in enumerate(rows[:_LINES_TO_JUDGE]) if any(map(is_number, row.cells))]
    width = max((len(words[index]) for index in numeric), default=0)
    if not numeric or all(len(line) in (0, width) for line in words[numeric[0] :]):
        return rows
    full = [words[index] for index in numeric if len(words[index]) == width]
    spans = [(min(line[c].start() for line in full), max(line[c].end() for line in full)) for c in range(width)]
    if any(left[1] >= right[0] for left, right in itertools.pairwise(spans)):
        spans = []
    for line, row in zip(words[numeric[0] :], rows[numeric[0] :], strict=True):
        if 0 < len(line) < width:
            places = [
                [c for c, (start, end) in enumerate(spans) if word.start() < end and start < word.end()]
                for word in line
            ]
            if all(len(under) == 1 for under in places) and len({under[0] for under in places}) == len(line):
                by_column = {under[0]: cell for under, cell in zip(places, row.cells, strict=True)}
                row.cells[:] = [by_column.get(c, "") for c in range(width)]
            elif any(map(is_number, row.cells)):
                row.cells.append(layout.UNPLACED)
    return rows


def _text(data: bytes, source: str, options: Options) -> Sheet:
    text, notes = _decoded(data, source, options.encoding)
    if "\0" in text.rstrip("\0"):
        raise ValueError(f"{source} is neither text nor an xlsx workbook")
    lines = [line + "\n" for line in re.split("\r*\n|[\r\x85\u2028\u2029]", text.rstrip("\0").lstrip("\ufeff"))]
    delimiter = options.delimiter and _DELIMITERS.get(options.delimiter, options.delimiter.replace("\\t", "\t"))
    if delimiter and len(delimiter) > 1:
        raise ValueError(f"--delimiter takes one character or one of {', '.join(_DELIMITERS)}, not {delimiter!r}")
    if declared := re.fullmatch(r'"?sep=(.)"?[,;]*\n', lines[0]):
        lines[0], delimiter = "\n", declared[1] if delimiter is None else delimiter
    lines = ["\n" if re.match(r"#( (?!of |\d)|#|$)", line) else line for line in lines]
    if delimiter is None:
        delimiter = _delimiter(lines[:_LINES_TO_JUDGE], source, options)
    return Sheet(source, _kept(_split(lines, delimiter, source), options), delimiter == ";", notes)


def _delimiter(lines: list[str], source: str, options: Options) -> str:
    """The delimiter under which the lines look most like a table."""
    tables, faults = {}, []
    for name, delimiter in _DELIMITERS.items():
        if not delimiter or any(delimiter in line for line in lines):
            try:
                rows = _kept(_split(lines, delimiter, source), options)
            except ValueError as fault:
                faults.append(fault)
                continue
            tables[name] = layout.plausibility(rows, delimiter, options), [row.cells for row in rows]
    first, *others = sorted(tables, key=lambda name: tables[name][0], reverse=True)
    if faults and tables[first][0][0] < 0.9:
        raise faults[0]
    for other in others:
        if tables[other][0] == tables[first][0] and tables[first][0][0] > 0 and tables[other][1] != tables[first][1]:
            row = next(
                row for row in _kept(_split(lines, "", source), options) if "," in row.cells[0] or " " in row.cells[0]
            )
            raise ValueError(
                f"{source}, row {row.number}: {row.cells[0]!r} can be split into cells in two ways; "
                f"settle it with --delimiter {first} or --delimiter {other}"
            )
    return _DELIMITERS[first]


def _workbook(data: bytes, source: str, options: Options) -> Sheet:
    import zipfile

    import openpyxl

    def load(data_only: bool) -> Any:
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                unpacked = sum(member.file_size for member in archive.infolist())
        except zipfile.BadZipFile:
            raise ValueError(f"{source} is a damaged workbook") from None
        afford(f"reading {source}", memory=20 * unpacked, instead=FEWER_OBSERVATIONS)
        try:
            with warnings.catch_warnings(action="ignore"):
                return openpyxl.load_workbook(io.BytesIO(data), data_only=data_only)
        except Exception as error:  # The library lets through whatever its parsers raise.
            raise ValueError(f"{source} is not a readable xlsx workbook ({error}); save it as xlsx or CSV") from None

    book, formulas = load(True), load(False)
    sheets = {
        sheet.title: _kept(_worksheet(sheet, formulas[sheet.title], source), options) for sheet in book.worksheets
    }
    if options.sheet is not None:
        title = list(sheets)[layout.find(options.sheet, list(sheets), f"{source} has no sheet")]
    else:
        visible = [title for title in sheets if book[title].sheet_state == "visible"] or list(sheets)
        with_data = [
            title for title in visible if sum(any(map(is_number, row.cells)) for row in sheets[title]) > 1
        ] or visible[:1]
        if len(with_data) > 1:
            raise ValueError(
                f"{source} has data on the sheets {', '.join(map(repr, with_data))}; choose one with --sheet"
            )
        title = with_data[0]
    return Sheet(f"{source} (sheet {title})" if len(sheets) > 1 else source, sheets[title], False, [])


def _worksheet(sheet: Any, formulas: Any, source: str) -> list[Row]:
    afford(f"reading {source}", memory=400 * sheet.max_row * sheet.max_column, instead=FEWER_OBSERVATIONS)
    rows = [
        Row(number, [_content(value) for value in values])
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1)
    ]
    for line in formulas.iter_rows():
        for cell in line:
            if (
                cell.data_type == "f"
                and sheet[cell.coordinate].value is None
                and sheet[cell.coordinate].data_type == "n"
            ):
                rows[cell.row - 1].cells[cell.column - 1] = f"{cell.value} (never calculated)"
    for merged in sheet.merged_cells.ranges:  # A name merged down several rows belongs to each.
        name = rows[merged.min_row - 1].cells[merged.min_col - 1]
        for row in rows[merged.min_row : merged.max_row] if not is_number(name) else ():
            row.cells[merged.min_col - 1] = name
    return rows


def _content(value: Any) -> Any:
    return value if type(value) in (int, float) else "" if value is None else tidy(str(value))
