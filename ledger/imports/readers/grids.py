"""Any input as rows of text, each with its line number."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime
from itertools import chain, islice

import numpy as np
from attrs import evolve, field, frozen

from ledger.cells import MAX_CELL_LENGTH
from ledger.entries import SourceFile
from ledger.imports.readers import limits
from ledger.imports.readers.faults import unreadable
from ledger.imports.readers.hints import Hints
from ledger.imports.readers.large_files import Tail
from ledger.imports.readers.sources import ZIP, BrokenCell, Row, Source, as_utf8, load

# Below this size, importing polars takes longer than reading the file without it.
LARGE_BYTES = 2**21
HEAD_BYTES = 2**18
PIECE_BYTES = 2**22

_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_DELIMITERS = {",": "CSV", "\t": "TSV", ";": "CSV with semicolons", "|": "CSV with bars"}


@frozen
class UnsplitText:
    """The part of a large text file that has not been split into cells yet."""

    name: str
    data: bytes = field(repr=False)
    start: int
    line: int
    delimiter: str
    tail: Tail | None = None

    def pieces(self) -> Iterator[tuple[int, bytes, int]]:
        """Runs of whole rows, each with the number of its first line and its count of lines."""
        line = self.line
        for piece in self._texts():
            count = _count_lines(piece)
            yield line, piece, count
            line += count

    def _texts(self) -> Iterator[bytes]:
        data, start = self.data, self.start
        blocks = self.tail.read() if self.tail else iter(())
        while True:
            end = _end_of_row(data, start, PIECE_BYTES)
            if end == len(data) and (block := next(blocks, None)) is not None:
                data, start = data[start:] + block, 0
            elif start < end:
                yield data[start:end]
                start = end
            else:
                return

    def rows(self) -> list[Row]:
        """Equal cells are one object, as most are dates, codes and kinds."""
        share = dict[str, str]().setdefault
        rows = _each_row(self.name, self._texts, self.delimiter, self.line)
        return [(line, [*map(share, cells, cells)][:]) for line, cells in rows]


@frozen(kw_only=True)
class Grid:
    """A file, or one `tab` of a workbook, as rows of text. `form` says what it was, as "CSV, Shift_JIS"."""

    file: SourceFile
    form: str
    rows: list[Row]
    delimiter: str = ""
    tab: str | None = None
    rest: UnsplitText | None = None
    ends_mid_line: bool = False
    notes: tuple[str, ...] = ()
    broken: Sequence[BrokenCell] = ()
    saved: datetime | None = None


def grids_of(source: Source, hints: Hints) -> list[Grid]:
    payload = load(source).whole() if hints.encoding else load(source)
    file, data, wrapping, is_own_csv, _, saved, tail = payload
    if data.startswith((ZIP, _OLD_WORKBOOK)):
        from ledger.imports.readers.workbooks import workbook_tabs

        tabs, notes = workbook_tabs(file.name, data, hints.sheet)
        book = Grid(file=file, form=", ".join(("workbook", *wrapping)), rows=[], notes=notes, saved=saved)
        files = {tab: file._replace(name=f"{file.name}[{tab}]") if len(tabs) > 1 else file for tab in tabs}
        return [evolve(book, file=files[tab], tab=tab, **tabs[tab]._asdict()) for tab in tabs]
    data, encoding = (data, "") if is_own_csv else as_utf8(payload, hints.encoding)
    # Text copied from a page may come in its code fence. Blank lines keep the numbering.
    if data[:100].lstrip().startswith(b"```"):
        data = re.sub(rb"(?m)^```\w*", b"", data)
    opening = data[:4096].lstrip()
    if not opening:
        raise unreadable(file.name, "the file is empty", "Check what wrote it")
    if opening.startswith((b"<!", b"<?", b"<html", b"<HTML", b"<table", b"%PDF")) or b"\0" in opening[:20]:
        cause = "this is a web page, a document or an unknown format"
        raise unreadable(file.name, cause, "Save it as CSV or xlsx")
    is_json = re.match(rb'\{\s*["}]|\[\s*[\[\]{"\d]', opening) and not re.match(rb"\[\d.*\]\s*\w", opening)
    if is_json and not is_own_csv:
        from ledger.imports.readers.json_files import json_rows

        rows, form, notes = json_rows(file.name, data)
        return [
            Grid(file=file, form=", ".join((form, encoding, *wrapping)), rows=rows, notes=notes, saved=saved)
        ]

    data = data.removesuffix(b"\x1a")
    if b"\n" not in data[:HEAD_BYTES]:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    delimiter = "," if is_own_csv else _delimiter(data[:HEAD_BYTES].decode(errors="ignore"))
    form = ", ".join(wrapping if is_own_csv else (_DELIMITERS[delimiter], encoding, *wrapping))
    return [with_text(Grid(file=file, form=form, rows=[], delimiter=delimiter, saved=saved), data, tail)]


def with_text(grid: Grid, data: bytes, tail: Tail | None = None) -> Grid:
    """The grid with the rows of this text. Most of a large one is left unsplit."""
    name, delimiter = grid.file.name, grid.delimiter
    end = _end_of_row(data, 0, HEAD_BYTES) if tail or len(data) > LARGE_BYTES else len(data)
    head = data[:end]
    is_more = tail or end < len(data)
    rest = UnsplitText(name, data, end, _count_lines(head) + 1, delimiter, tail) if is_more else None
    cut = not (tail.last_byte if tail else data).endswith((b"\n", b"\r"))
    return evolve(grid, rows=split_rows(name, head, delimiter), rest=rest, ends_mid_line=cut)


def _count_lines(piece: bytes) -> int:
    lone_returns = piece.count(b"\r") - piece.count(b"\r\n") if b"\r" in piece else 0
    feeds = np.count_nonzero(np.frombuffer(piece, np.uint8) == ord("\n"))
    return int(feeds) + lone_returns + (not piece.endswith((b"\n", b"\r")))


def _end_of_row(data: bytes, start: int, size: int) -> int:
    """The first line end after `size` bytes that is not within quotes."""
    end = first = data.find(b"\n", start + size) + 1 or len(data)
    quotes = data.count(b'"', start, end) if data.find(b'"', start, end) >= 0 else 0
    while quotes % 2 and end < len(data):
        if end - first > 4 * MAX_CELL_LENGTH:
            return first
        following = data.find(b"\n", end) + 1 or len(data)
        quotes, end = quotes + data.count(b'"', end, following), following
    return end


def _delimiter(head: str) -> str:
    """The delimiter that cuts most lines into the same number of cells. Titles and footers do not sway it."""
    if stated := re.match(r'"?sep=([,;\t|])', head):
        return stated[1]
    lines = re.sub(r'"[^"]*"', "", head).splitlines()[: 3 * limits.TITLE_ROWS]

    def score(delimiter: str) -> tuple[int, int]:
        counts = Counter(line.count(delimiter) for line in lines if delimiter in line)
        return max(((times, count) for count, times in counts.items()), default=(0, 0))

    return max(_DELIMITERS, key=score)


def split_rows(name: str, data: bytes, delimiter: str, first_line: int = 1) -> list[Row]:
    return list(_each_row(name, lambda: [data], delimiter, first_line))


def _each_row(name: str, pieces: Callable[[], Iterable[bytes]], delimiter: str, first: int) -> Iterator[Row]:
    def lines() -> Iterator[str]:
        return chain.from_iterable(_lines(piece, delimiter) for piece in pieces())

    # Strict reading finds a quote that is never closed, which would swallow the rows after it.
    reader, line = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True, strict=True), first
    try:
        for cells in reader:
            yield line, cells
            line = first + reader.line_num
    except csv.Error:
        cause, remedy = _fault_of_row(islice(lines(), line - first, None), delimiter)
        raise unreadable(name, cause, remedy, line) from None


def _lines(piece: bytes, delimiter: str) -> Iterable[str]:
    text = piece.decode()
    if '" ' in text:
        text = re.sub(rf'(?<=[^"{delimiter}\n])" +(?=[{delimiter}\r\n]|$)', '"', text)
    return io.StringIO(text, newline="")


def _fault_of_row(lines: Iterable[str], delimiter: str) -> tuple[str, str]:
    """Why the first row cannot be split. Lenient reading forgives any quote, and fails on length alone."""
    try:
        next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return f"a cell has more than {MAX_CELL_LENGTH:,} characters", "Shorten it, or close its quotes"
    remedy = 'Close the quotes, and write a quote within a cell as ""'
    return "a quoted cell does not end where it should", remedy
