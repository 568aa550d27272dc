"""Many small price files with one header, read as one long table.

This is only a shortcut. A file that is at all out of the ordinary is handed back, to be read by itself.
"""

import re
from bisect import bisect_left
from collections.abc import Hashable
from typing import NamedTuple

from attrs import evolve

from ledger.imports.readers.faults import Faults
from ledger.imports.readers.folders import code_in_name
from ledger.imports.readers.grids import LARGE_BYTES, grids_of, with_text
from ledger.imports.readers.headers import find_header, has_yahoos_suffix
from ledger.imports.readers.hints import Hints
from ledger.imports.readers.layouts import WIDE_PRICES, YAHOO
from ledger.imports.readers.price_tables import CODES_FROM_NAMES
from ledger.imports.readers.prices import UnsortedPrices, read_prices
from ledger.imports.readers.sheets import Sheet
from ledger.imports.readers.sources import Payload, as_utf8
from ledger.imports.report import Origins, Progress
from ledger.refusals import BadInput

# What `yfinance.download` writes for one stock: three rows that say no more than one would.
_DOWNLOAD = re.compile(rb"Price(,[^\n]*)\nTicker,(\d\w{3}\.T)(?:,\2)*\nDate,*\n")
_NO_TEXT = b"PK", b"PAR1", b"\x1f\x8b", b"\xd0\xcf", b"{", b"["


class PlainFile(NamedTuple):
    """A text file, cut after its header. `code` is that of its name, or of a header that names one."""

    payload: Payload
    header: bytes
    header_lines: int
    body: bytes
    code: str | None
    is_yahoos: bool

    @property
    def likeness(self) -> Hashable:
        return self.payload.collection, self.header, bool(self.code), self.is_yahoos


def as_plain_file(payload: Payload, hints: Hints) -> PlainFile | None:
    """The file, if it is small text and is one of a folder's or is named for a stock."""
    data, code = payload.data, code_in_name(payload.file.name, payload.data[:200].decode(errors="ignore"))
    is_large = payload.tail or len(data) > LARGE_BYTES
    if hints.code or is_large or data.startswith(_NO_TEXT) or not (payload.collection or code):
        return None
    try:
        data = as_utf8(payload, hints.encoding)[0].replace(b"\r\n", b"\n")
    except BadInput:
        return None
    if b"\r" in data or data.count(b'"') % 2:
        return None
    if download := _DOWNLOAD.match(data):
        body = data[download.end() :].rstrip(b"\n")
        return PlainFile(payload, b"Date" + download[1], 3, body, download[2][:4].decode(), True)
    header, _, body = data.partition(b"\n")
    return PlainFile(payload, header, 1, body.rstrip(b"\n"), code, has_yahoos_suffix(payload.file.name))


def model_sheet(file: PlainFile, hints: Hints) -> Sheet | None:
    """A sheet with the file's header, if that is one row over a long table of prices."""
    text = b"\n".join([file.header, *file.body.split(b"\n", 20)[:20]])
    try:
        (grid,) = grids_of(file.payload._replace(data=text), evolve(hints, encoding="utf-8"))
        header = find_header(grid, evolve(hints, code=file.code))
    except BadInput:
        return None
    if header.row or header.layout.content != "prices" or header.layout is WIDE_PRICES:
        return None
    header = header._replace(layout=YAHOO) if file.header_lines > 1 else header
    form = ", ".join([grid.form.partition(",")[0], as_utf8(file.payload, hints.encoding)[1]])
    return Sheet(evolve(grid, form=form), header, hints, Faults())


def read_alike(
    model: Sheet, files: list[PlainFile], progress: Progress
) -> tuple[UnsortedPrices | None, list[PlainFile]]:
    """The prices of the files that are plain, and the files that are not."""
    handed_back: list[PlainFile] = []
    while len(files) > 1:
        sheet, offsets = _joined_sheet(model, files)
        try:
            prices = read_prices(sheet, progress) if sheet else None
        except BadInput:
            break
        if sheet is None or prices is None or 0 in sheet.bad_lines:
            break
        if not (odd := {bisect_left(offsets, line) - 1 for line in (*sheet.bad_lines, *sheet.short_lines)}):
            for file in files if "code" in model.header.fixed else ():
                if file.code in prices.adjusted:
                    prices.adjusted[file.code] = prices.adjusted[file.code]._replace(saved=file.payload.saved)
            return prices, handed_back
        handed_back += [files[at] for at in sorted(odd)]
        files = [file for at, file in enumerate(files) if at not in odd]
    return None, handed_back + files


def _joined_sheet(model: Sheet, files: list[PlainFile]) -> tuple[Sheet | None, list[int]]:
    """The files as one sheet, with a last column for the codes of their names; and each file's offset."""
    header, delimiter = model.header, model.grid.delimiter.encode()
    is_named = "code" in header.fixed
    texts, offsets, line = [files[0].header + (delimiter + b"code") * is_named + b"\n"], [], 1
    for file in files:
        end = delimiter + str(file.code).encode() + b"\n" if is_named else b"\n"
        offsets.append(line)
        texts.append(file.body.replace(b"\n", end) + end)
        line += file.body.count(b"\n") + 1
    if is_named:
        fixed = {column: text for column, text in header.fixed.items() if column != "code"}
        places = header.places | {"code": len(header.titles)}
        header = header._replace(titles=[*header.titles, "code"], places=places, fixed=fixed)
    saved = max(filter(None, (file.payload.saved for file in files)), default=None)
    try:
        sheet = Sheet(
            with_text(evolve(model.grid, saved=saved), b"".join(texts)), header, model.hints, Faults()
        )
    except BadInput:
        return None, []
    above = tuple(file.header_lines for file in files)
    sheet.report.origins = Origins(tuple(offsets), above, tuple(file.payload.file for file in files))
    sheet.report.assumptions += [CODES_FROM_NAMES] * is_named
    return sheet, offsets
