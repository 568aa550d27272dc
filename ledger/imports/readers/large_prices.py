"""The bulk of a large price file, read with polars a piece at a time.

This is only a shortcut. Cells go through the same parsers as in a small file, once for each distinct
text, and any row that is not plainly a price is handed back, to be read like a small file's.
"""

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from ledger.cells import BadCell, is_blank, looks_like_date, parse_code
from ledger.imports.readers.grids import UnsplitText, split_rows
from ledger.imports.readers.price_days import PackedRows, ScratchFile, by_day, is_rising
from ledger.imports.readers.price_rows import (
    LONG_PRICE,
    PLAIN_PRICE,
    PRICE_COLUMNS,
    Picks,
    PriceParser,
    PriceRows,
)
from ledger.imports.readers.sheets import Sheet
from ledger.imports.readers.sources import Row
from ledger.imports.readers.spellings import is_index_row
from ledger.imports.readers.time_stamps import may_be_in_session
from ledger.imports.report import Progress
from ledger.price_units import PRICE_DECIMALS
from ledger.prices import Column

_BAD = -1
_RUN = 64
_THREADS = 2
_MAY_BE_COMMENT = r"^\s*(?:#|//|※)"
_MOST_REMEMBERED = 500_000
_MOST_UNPACKED = 10_000_000
MOST_BAD_ROWS = 100_000
# For other columns: whether a cell makes its row more than a price.
_SAYS_MORE: dict[str, Callable[[str], object]] = {
    "factor": lambda text: text not in ("1", "1.0") and not is_blank(text),
    "split": lambda text: text not in ("0", "0.0", "1", "1.0") and not is_blank(text),
    "dividend": lambda text: text not in ("0", "0.0") and not is_blank(text),
    "right": lambda text: not is_blank(text),
    "sector": is_index_row,
}


class _Piece(NamedTuple):
    """A piece as cells. `misfits` are rows of another width; `figures` are _BAD where no plain number."""

    frame: pl.DataFrame
    lines: Picks
    misfits: list[Row]
    figures: dict[str, Column]


class BulkReader:
    """Reads the plain rows into `parts`, or if very many into `packed`. The others are `handed_back`."""

    def __init__(self, sheet: Sheet, parser: PriceParser) -> None:
        self.sheet, self.parser = sheet, parser
        # The rows' days are numbers in this, since the order of day and month may show only at the end.
        self.dates: dict[str, int] = {}
        self.times: set[str] = set()
        self.parts: list[PriceRows] = []
        self.packed: list[PackedRows] = []
        self.packed_codes: set[int] = set()
        self.handed_back: list[Row] = []
        # That of the last plain row.
        self.last_line = 0
        self._scratch = ScratchFile()
        self._styles = {name: sheet.style(name) for name in PRICE_COLUMNS if name in sheet}

    def read(self, rest: UnsplitText, progress: Progress) -> None:
        # Not kept on `self`: that cycle would hold the file's bytes until the next collection.
        parsers = {name: partial(self._number, name) for name in ("code", *self._styles)}
        says_more = _SAYS_MORE | {"time": self._note_time}
        memos = {name: _Memo(parse) for name, parse in (parsers | says_more).items()}
        memos["date"] = _Memo(self._place_of_date)
        bad_rows = 0
        for frame, lines, misfits, figures in self._pieces(rest):
            self.handed_back += misfits
            if frame.is_empty():
                continue
            progress(f"{rest.name}: reading line {lines[0]:,}")
            days = memos["date"](self._column(frame, "date")).astype(np.int32)
            codes = memos["code"](self._column(frame, "code")).astype(np.int32)
            for name, numbers in figures.items():
                if len(others := np.flatnonzero(numbers == _BAD)):
                    numbers[others] = memos[name](self._column(frame, name).gather(others))
            odd = np.logical_or.reduce([column == _BAD for column in (days, codes, *figures.values())])
            bad_rows += int(odd.sum())
            for name in filter(self.sheet.__contains__, says_more):
                odd |= memos[name](self._column(frame, name)) != 0
            if 0 not in map(self.sheet.header.places.get, ("date", "code")):
                odd |= frame.to_series(0).str.contains(_MAY_BE_COMMENT).to_numpy()
            rows = PriceRows(lines, days, codes, figures)
            if odd.any():
                picked = np.flatnonzero(odd)
                self.handed_back += zip(lines[picked].tolist(), map(list, frame[picked].rows()), strict=True)
                rows = rows.take(~odd)
            self.parts.append(rows)
            self.last_line = int(rows.lines.max(initial=self.last_line))
            if sum(len(part.lines) for part in self.parts) > _MOST_UNPACKED:
                self._pack()
            if bad_rows > MOST_BAD_ROWS:
                cause = f"more than {MOST_BAD_ROWS:,} rows cannot be read, so reading stopped here"
                self.sheet.refuse(int(lines[-1]), None, cause, "Mend the first of them")
                break
        self.handed_back.sort()
        if self.packed:
            self._pack()

    def _pack(self) -> None:
        for part in self.parts:
            self.packed_codes.update(np.flatnonzero(np.bincount(part.codes)).tolist())
        ranks = np.argsort(np.argsort(list(self.parser.codes))).astype(np.int32)
        for rows in by_day(self.parts):
            is_in_order = is_rising(ranks.take(rows.codes))
            self.packed.append(PackedRows.of(rows, self._scratch)._replace(is_in_order=is_in_order))

    def _pieces(self, rest: UnsplitText) -> Iterator[_Piece]:
        """The pieces in order. Threads split the next few meanwhile, as polars needs no interpreter lock."""
        with ThreadPoolExecutor(_THREADS) as pool:
            coming: deque[Future[_Piece]] = deque()
            for line, text, count in rest.pieces():
                coming.append(pool.submit(self._split, rest, line, text, count))
                if len(coming) > _THREADS:
                    yield coming.popleft().result()
            while coming:
                yield coming.popleft().result()

    def _split(self, rest: UnsplitText, line: int, text: bytes, count: int) -> _Piece:
        """Splits one piece into cells. It changes nothing, so any thread may run it."""
        width = len(self.sheet.header.titles)
        schema = {str(place): pl.String for place in range(width)}
        if (frame := _split_quickly(text, count, rest.delimiter, schema)) is not None:
            lines, misfits = np.arange(line, line + count, dtype=np.int32), []
        else:
            rows = split_rows(rest.name, text, rest.delimiter, line)
            misfits = [row for row in rows if row[1] and len(row[1]) != width]
            rows = [row for row in rows if len(row[1]) == width]
            columns = {name: [cells[place] for _, cells in rows] for place, name in enumerate(schema)}
            frame, lines = pl.DataFrame(columns, schema), np.array([number for number, _ in rows], np.int32)
        figures = {name: self._plain_figures(frame, name) for name in self._styles}
        return _Piece(frame, lines, misfits, figures)

    def _column(self, frame: pl.DataFrame, name: str) -> pl.Series:
        header = self.sheet.header
        if name in header.places:
            return frame.to_series(header.places[name])
        return pl.repeat(header.fixed[name], frame.height, eager=True)

    def _place_of_date(self, text: str) -> int:
        may_be_date = text.isdigit() or (looks_like_date(text) and not may_be_in_session(text))
        return self.dates.setdefault(text, len(self.dates) + 1) if may_be_date else _BAD

    def _note_time(self, text: str) -> bool:
        """Whether its row must be handed back."""
        self.times.add(text)
        return may_be_in_session(text)

    def _number(self, name: str, text: str) -> int:
        """A code's place, or a figure."""
        try:
            if name == "code":
                return _BAD if is_blank(text) else self.parser.place(parse_code(text))
            return 0 if is_blank(text) else self.parser.parse(name, text, self._styles[name])
        except BadCell:
            return _BAD

    def _plain_figures(self, frame: pl.DataFrame, name: str) -> Column:
        texts, style = self._column(frame, name), self._styles[name]
        pattern, decimals = (r"[0-9]{1,18}(?:\.0)?", 0) if name == "value" else (PLAIN_PRICE, PRICE_DECIMALS)
        plain = texts.str.contains(f"^{pattern}$") & (not style.scale)
        if style.mark != ".":
            plain &= ~texts.str.contains(".", literal=True)
        scaled = texts.filter(plain).cast(pl.Decimal(38, decimals)).to_physical().cast(pl.Int64)
        numbers = np.full(len(texts), _BAD, np.int64)
        numbers[plain.to_numpy()] = scaled.to_numpy()
        if self.parser.is_adjusted and name != "value" and style.mark == "." and not style.scale:
            long = texts.str.extract(f"^{LONG_PRICE}$")
            fifths = long.drop_nulls().cast(pl.Decimal(38, PRICE_DECIMALS + 1)).to_physical().cast(pl.Int64)
            numbers[long.is_not_null().to_numpy()] = (fifths.to_numpy() + 5) // 10
        return numbers


def _split_quickly(
    piece: bytes, lines: int, delimiter: str, schema: Mapping[str, type[pl.String]]
) -> pl.DataFrame | None:
    """The piece split by polars; None unless each line is one full row, which `csv` would split alike."""
    if _count_delimiters(piece, delimiter) != lines * (len(schema) - 1):
        return None
    if b'"' in piece and (b' "' in piece or b'" ' in piece):
        return None
    try:
        frame = pl.read_csv(piece, has_header=False, separator=delimiter, schema=schema)
    except pl.exceptions.PolarsError:
        return None
    return frame.fill_null("") if frame.height == lines else None


def _count_delimiters(piece: bytes, delimiter: str) -> int:
    letters = np.frombuffer(piece, np.uint8)
    delimiters = letters == ord(delimiter)
    if b'"' in piece:
        delimiters &= ~np.logical_xor.accumulate(letters == ord('"'))
    return int(np.count_nonzero(delimiters))


class _Memo:
    """A column's cells as whole numbers. Each distinct text is parsed once, and most recur in every piece."""

    def __init__(self, parse: Callable[[str], object]) -> None:
        self._parse = parse
        self._texts = pl.Series(dtype=pl.String)
        self._numbers = np.zeros(0, np.int64)

    def __call__(self, texts: pl.Series) -> Column:
        # A sorted file repeats its date, or its code, for thousands of rows.
        if len(texts) > _RUN and texts[:_RUN].n_unique() <= 2:
            runs = texts.rle().struct
            return np.repeat(self._numbers_of(runs["value"]), runs["len"].to_numpy())
        return self._numbers_of(texts)

    def _numbers_of(self, texts: pl.Series) -> Column:
        places = texts.cast(pl.Enum(self._texts), strict=False)
        if places.null_count():
            new = texts.filter(places.is_null()).unique(maintain_order=True)
            if len(self._texts) > _MOST_REMEMBERED:
                self._texts, self._numbers, new = self._texts[:0], self._numbers[:0], texts.unique()
            self._texts = pl.concat([self._texts, new])
            parsed = np.array(list(map(self._parse, new.to_list())), np.int64)
            self._numbers = np.append(self._numbers, parsed)
            places = texts.cast(pl.Enum(self._texts))
        picks: Picks = places.to_physical().to_numpy()
        return self._numbers[picks]
