"""The rows of a long or wide table of prices, in the order in which it gives them."""

from collections import Counter
from collections.abc import Iterator
from datetime import timedelta
from functools import partial
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from ledger.imports.readers.grids import UnsplitText
from ledger.imports.readers.layouts import WIDE_PRICES
from ledger.imports.readers.price_days import PackedRows
from ledger.imports.readers.price_rows import (
    PRICE_COLUMNS,
    PriceParser,
    PriceRows,
    SplitAdjusted,
    VendorAdjustment,
    ordinals,
    parse_factor,
)
from ledger.imports.readers.sheets import Sheet
from ledger.imports.readers.spellings import is_index_row
from ledger.imports.readers.time_stamps import LiveStamps
from ledger.imports.readers.wide_prices import by_day_columns, by_stock_columns
from ledger.imports.report import ImportReport, Progress


class UnsortedPrices(NamedTuple):
    """One table's rows. `codes` gives the place by which they name each code."""

    report: ImportReport
    codes: dict[str, int]
    parts: list[PriceRows]
    adjustments: list[VendorAdjustment]
    adjusted: dict[str, SplitAdjusted]
    bad_lines: set[int]
    # Most rows of a very large table, and the places of the codes that occur in those.
    packed: list[PackedRows]
    packed_codes: set[int]


def read_prices(sheet: Sheet, progress: Progress) -> UnsortedPrices:
    adjusted = _how_adjusted(sheet)
    parser, stamps, parts = PriceParser(is_adjusted=bool(adjusted)), LiveStamps(sheet), []
    adjustments: list[VendorAdjustment] = []
    packed: list[PackedRows] = []
    packed_codes: set[int] = set()
    if _fields(sheet) & {"close", "adjusted"} == {"adjusted"}:
        cause = "the only closes are adjusted ones, and an index needs the prices that were traded"
        sheet.refuse(
            None,
            "adjusted",
            cause,
            "Export unadjusted closes, or add --split-adjusted if splits alone are the cause",
        )
    elif sheet.header.wide:
        parts = by_stock_columns(sheet.load(), parser, stamps, adjustments)
    elif sheet.layout is WIDE_PRICES:
        parts = [by_day_columns(sheet.load(), parser)]
    elif sheet.grid.rest and "close" in sheet:
        parts, packed, packed_codes = _bulk(sheet, sheet.grid.rest, parser, stamps, progress)
        parts.insert(0, _long(sheet, parser, stamps, adjustments))
    else:
        parts = [_long(sheet.load(), parser, stamps, adjustments)]
    stamps.refuse(Counter({day: _rows_on(day.toordinal(), parts, packed) for day in stamps.days}))
    sheet.report.notes += filter(None, [parser.noise])
    for name, text in sheet.header.fixed.items():
        sheet.report.assumptions.append(f"Every row has the {name} {text}.")
    if shift := sheet.hints.shift_days:
        sheet.report.assumptions.append(f"Every date is moved by {shift:+} day.")
        adjustments = [one._replace(date=one.date + timedelta(shift)) for one in adjustments]
        for part in parts:
            part.days[part.days > 0] += shift
        packed = [run._replace(ordinal=run.ordinal + shift) for run in packed]
    codes = {*parser.codes, *(one.code for one in adjustments)}
    parts = [part for part in parts if part.figures]
    how = dict.fromkeys(codes, adjusted) if adjusted else {}
    return UnsortedPrices(
        sheet.report, parser.codes, parts, adjustments, how, sheet.bad_lines, packed, packed_codes
    )


def _rows_on(ordinal: int, parts: list[PriceRows], packed: list[PackedRows]) -> int:
    plain = sum(int((part.days == ordinal).sum()) for part in parts)
    return plain + sum(run.length for run in packed if run.ordinal == ordinal)


def _fields(sheet: Sheet) -> set[str]:
    wide = sheet.header.wide
    return {column.field for column in wide.columns} if wide else set(sheet.header.places)


def _how_adjusted(sheet: Sheet) -> SplitAdjusted | None:
    """None for closes as traded. With --split-adjusted, an adjusted column can stand as the close."""
    hints, header, fields = sheet.hints, sheet.header, _fields(sheet)
    is_yahoos = header.wide.is_yahoo if header.wide else sheet.layout.is_split_adjusted
    is_stated = hints.split_adjusted or hints.adjusted_through is not None
    stands_in = is_stated and fields & {"close", "adjusted"} == {"adjusted"}
    if stands_in and header.wide:
        columns = (c._replace(field="close") if c.field == "adjusted" else c for c in header.wide.columns)
        sheet.header = header._replace(wide=header.wide._replace(columns=tuple(columns)))
    elif stands_in:
        sheet.header = header._replace(places=header.places | {"close": header.places["adjusted"]})
    if not (is_yahoos or is_stated):
        return None
    maybe_for_dividends = stands_in or (is_yahoos and "adjusted" not in fields)
    return SplitAdjusted(maybe_for_dividends, is_stated, hints.adjusted_through, sheet.grid.saved)


def _bulk(
    sheet: Sheet, rest: UnsplitText, parser: PriceParser, stamps: LiveStamps, progress: Progress
) -> tuple[list[PriceRows], list[PackedRows], set[int]]:
    """The plain rows of a large file. The sheet is loaded with the others."""
    from ledger.imports.readers.large_prices import BulkReader

    bulk = BulkReader(sheet, parser)
    bulk.read(rest, progress)
    sheet.load(bulk.handed_back, bulk.last_line)
    sheet.more_dates = bulk.dates
    stamps.note_closing([*bulk.times, *(text for text in bulk.dates if ":" in text)])
    lines = np.zeros(len(bulk.dates) + 1, np.int32)
    for part in reversed(bulk.parts):
        lines[part.days[::-1]] = part.lines[::-1]
    for run in reversed(bulk.packed):
        lines[run.ordinal] = run.first_line
    days = ordinals([None, *sheet.read("date", cells=(lines[1:].tolist(), list(bulk.dates)))])
    for part in bulk.parts:
        part.days[:] = days[part.days]
    packed = [run._replace(ordinal=day) for run in bulk.packed if (day := days.item(run.ordinal))]
    return bulk.parts, packed, bulk.packed_codes


def _long(
    sheet: Sheet, parser: PriceParser, stamps: LiveStamps, adjustments: list[VendorAdjustment]
) -> PriceRows:
    if "sector" in sheet:
        sheet.leave_out("index rows" if is_index_row(sector) else None for sector in sheet.texts("sector"))
    days, found = sheet.read("date", needed=True), sheet.read("code", needed=True)
    columns = {}
    for name in filter(sheet.__contains__, PRICE_COLUMNS):
        numbers = sheet.read(name, partial(parser.parse, name))
        columns[name] = np.array([number or 0 for number in numbers], np.int64)
    for name in filter(sheet.__contains__, ("date", "time") if columns else ()):
        stamps.note(name, sheet.texts(name), days)
    rights = sheet.read("right") if "right" in sheet else repeat(None)
    for name in filter(sheet.__contains__, ("factor", "split", "dividend")):
        if name == "dividend":
            given, nothing, lead = sheet.read(name), {0}, sheet.layout.dividend_lead
        else:
            given = sheet.read(name, partial(parse_factor, sheet.mark))
            nothing, lead = {0, 1}, sheet.layout.factor_lead
        rows: Iterator[Any] = zip(sheet.lines, days, found, given, repeat(name), repeat(lead), rights)
        adjustments += [
            VendorAdjustment(*row) for row in rows if None not in row[:4] and row[3] not in nothing
        ]
    return PriceRows(np.array(sheet.lines, np.int32), ordinals(days), parser.places(found), columns)
