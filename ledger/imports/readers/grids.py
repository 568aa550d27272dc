"""Any input as rows of text, each with its line number."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator

from attrs import field, frozen

from ledger.entries import SourceFile
from ledger.imports.readers import limits
from ledger.imports.readers.faults import unreadable
from ledger.imports.readers.hints import Hints
from ledger.imports.readers.sources import ZIP, Source, as_utf8, load

Row = tuple[int, list[str]]

# Below this size, importing polars takes longer than reading the file without it.
LARGE_BYTES = 2**21
HEAD_BYTES = 2**18
PIECE_BYTES = 2**22

_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_DELIMITERS = {",": "CSV", "\t": "TSV", ";": "CSV with semicolons", "|": "CSV with bars"}


@frozen
class Rest:
    """The part of a large text file that has not been split into cells yet."""

    name: str
    data: bytes = field(repr=False)
    start: int
    line: int
    delimiter: str

    def pieces(self) -> Iterator[tuple[int, bytes, int]]:
        """Runs of whole rows, each with the number of its first line and its count of lines."""
        start, line = self.start, self.line
        while start < len(self.data):
            piece = self.data[start : _end_of_row(self.data, start, PIECE_BYTES)]
            count = _count_lines(piece)
            yield line, piece, count
            start, line = start + len(piece), line + count

    def rows(self) -> list[Row]:
        return split_rows(self.name, self.data[self.start :], self.delimiter, self.line)


@frozen(kw_only=True)
class Grid:
    """`form` tells the user what was seen, such as "CSV, Shift_JIS". `tab` is a workbook's sheet."""

    file: SourceFile
    form: str
    rows: list[Row]
    delimiter: str = ""
    tab: str | None = None
    rest: Rest | None = None
    ends_mid_line: bool = False
    notes: tuple[str, ...] = ()


def grids_of(source: Source, hints: Hints) -> list[Grid]:
    payload = load(source)
    file = payload.file
    if payload.data.startswith((ZIP, _OLD_WORKBOOK)):
        from ledger.imports.readers.workbooks import workbook_grids

        return workbook_grids(payload, hints.sheet)
    typed = payload.wrapping[-1:] in (("Parquet",), ("data frame",))
    data, encoding = (payload.data, "") if typed else as_utf8(payload, hints.encoding)
    # Text copied from a page may come in its code fence. Blank lines keep the numbering.
    if data[:100].lstrip().startswith(b"```"):
        data = re.sub(rb"(?m)^```\w*", b"", data)
    opening = data[:4096].lstrip()
    if not opening:
        raise unreadable(file.name, "the file is empty", "Check what wrote it")
    if opening.startswith((b"<!", b"<?", b"<html", b"<HTML", b"<table", b"%PDF")) or b"\0" in opening[:20]:
        raise unreadable(
            file.name, "this is a web page, a document or an unknown format", "Save it as CSV or xlsx"
        )
    if (
        not typed
        and re.match(rb'\{\s*["}]|\[\s*[\[\]{"\d]', opening)
        and not re.match(rb"\[\d.*\]\s*\w", opening)
    ):
        from ledger.imports.readers.documents import json_rows

        rows, form, notes = json_rows(file.name, data)
        return [Grid(file=file, form=", ".join((form, encoding, *payload.wrapping)), rows=rows, notes=notes)]

    data = data.removesuffix(b"\x1a")
    if b"\n" not in data[:HEAD_BYTES]:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    end = _end_of_row(data, 0, HEAD_BYTES) if len(data) > LARGE_BYTES else len(data)
    head = data[:end]
    delimiter = "," if typed else _delimiter(head[:HEAD_BYTES].decode(errors="ignore"))
    form = ", ".join(payload.wrapping if typed else (_DELIMITERS[delimiter], encoding, *payload.wrapping))
    return [
        Grid(
            file=file,
            form=form,
            rows=split_rows(file.name, head, delimiter),
            delimiter=delimiter,
            rest=Rest(file.name, data, end, _count_lines(head) + 1, delimiter) if end < len(data) else None,
            ends_mid_line=not data.endswith((b"\n", b"\r")),
        )
    ]


def _count_lines(piece: bytes) -> int:
    lone_returns = piece.count(b"\r") - piece.count(b"\r\n") if b"\r" in piece else 0
    return piece.count(b"\n") + lone_returns + (not piece.endswith((b"\n", b"\r")))


def _end_of_row(data: bytes, start: int, size: int) -> int:
    """The first line end after `size` bytes that is not within quotes."""
    end = first = data.find(b"\n", start + size) + 1 or len(data)
    quotes = data.count(b'"', start, end) if data.find(b'"', start, end) >= 0 else 0
    while quotes % 2 and end < len(data):
        if end - first > 4 * limits.CELL_LENGTH:
            return first
        following = data.find(b"\n", end) + 1 or len(data)
        quotes, end = quotes + data.count(b'"', end, following), following
    return end


def _delimiter(head: str) -> str:
    """The one that cuts most lines into the same number of cells. Titles and footers do not sway it."""
    if stated := re.match(r'"?sep=([,;\t|])', head):
        return stated[1]
    lines = re.sub(r'"[^"]*"', "", head).splitlines()[: 3 * limits.TITLE_ROWS]

    def score(delimiter: str) -> tuple[int, int]:
        counts = Counter(line.count(delimiter) for line in lines if delimiter in line)
        return max(((times, count) for count, times in counts.items()), default=(0, 0))

    return max(_DELIMITERS, key=score)


def split_rows(name: str, data: bytes, delimiter: str, first_line: int = 1) -> list[Row]:
    text = data.decode()
    # Strict reading finds a quote that is never closed, which would swallow the rows after it.
    if '" ' in text:
        text = re.sub(rf'(?<=[^"{delimiter}\n])" +(?=[{delimiter}\r\n]|$)', '"', text)
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    rows, line = [], first_line
    try:
        for cells in reader:
            rows.append((line, cells))
            line = first_line + reader.line_num
    except csv.Error as error:
        if "limit" in str(error):
            cause = f"a cell has more than {limits.CELL_LENGTH:,} characters"
            raise unreadable(name, cause, "Shorten it, or close its quotes", line) from None
        remedy = 'Close the quotes, and write a quote within a cell as ""'
        raise unreadable(name, "a quoted cell does not end where it should", remedy, line) from None
    return rows
