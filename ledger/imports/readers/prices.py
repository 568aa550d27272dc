"""A long or wide table of prices, as one set of rows for each day."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from functools import partial
from itertools import pairwise, repeat
from typing import Any, NamedTuple

import numpy as np

from ledger.cells import BadCell, is_blank, parse_decimal
from ledger.imports.readers.columns import Style
from ledger.imports.readers.grids import UnsplitText
from ledger.imports.readers.headers import looks_like_date, names_of, split_unit
from ledger.imports.readers.layouts import WIDE_PRICES
from ledger.imports.readers.price_rows import NO_PLACE, PRICE_COLUMNS, PriceParser, PriceRows, joined
from ledger.imports.readers.sheets import Sheet
from ledger.imports.readers.spellings import is_index_row, key
from ledger.imports.report import Progress
from ledger.prices import yen


class VendorAdjustment(NamedTuple):
    """What a vendor put beside a price: a price `factor`, a `split` ratio or a `dividend`."""

    line: int
    date: dt.date
    code: str
    number: Decimal
    column: str
    # Business days from `date` to the ex-date.
    lead: int


class PriceTable(NamedTuple):
    """One table's prices. Days are in order, and each day's rows in that of `codes`, with no stock twice."""

    codes: list[str]
    days: list[PriceRows]
    adjustments: list[VendorAdjustment]


def read_prices(sheet: Sheet, progress: Progress) -> PriceTable:
    parser, parts = PriceParser(), []
    adjustments: list[VendorAdjustment] = []
    if sheet.layout is WIDE_PRICES:
        parts = [_wide(sheet.load(), parser)]
    elif "adjusted" in sheet and "close" not in sheet:
        _refuse_adjusted(sheet)
    elif sheet.grid.rest:
        parts = _bulk(sheet, sheet.grid.rest, parser, progress)
        parts.insert(0, _long(sheet, parser, adjustments))
    else:
        parts = [_long(sheet.load(), parser, adjustments)]
    sheet.report.notes += filter(None, [parser.noise])
    for name, text in sheet.header.fixed.items():
        sheet.report.assumptions.append(f"Every row has the {name} {text}.")
    names = _keep_sound_rows(parts, parser.codes)
    return PriceTable(names, list(_by_day(sheet, parts, names)), adjustments)


def _refuse_adjusted(sheet: Sheet) -> None:
    cause = "the only closes are adjusted ones, and an index needs the prices that were traded"
    sheet.refuse(None, "adjusted", cause, "Export unadjusted closes")


def _bulk(sheet: Sheet, rest: UnsplitText, parser: PriceParser, progress: Progress) -> list[PriceRows]:
    """The plain rows of a large file. The sheet is loaded with the others."""
    from ledger.imports.readers.large_prices import BulkReader

    bulk = BulkReader(sheet, parser)
    bulk.read(rest, progress)
    sheet.load(bulk.handed_back)
    sheet.more_dates = bulk.dates
    lines = np.zeros(len(bulk.dates), np.int32)
    for part in reversed(bulk.parts):
        lines[part.days[::-1]] = part.lines[::-1]
    ordinals = _ordinals(sheet.read("date", cells=(lines.tolist(), list(bulk.dates))))
    for part in bulk.parts:
        part.days[:] = ordinals[part.days]
    return bulk.parts


def _ordinals(days: list[Any]) -> Any:
    return np.array([day.toordinal() if day else 0 for day in days], np.int32)


def _places(codes: list[Any], parser: PriceParser) -> Any:
    return np.array(list(map(parser.place, codes)), np.int32)


def _long(sheet: Sheet, parser: PriceParser, adjustments: list[VendorAdjustment]) -> PriceRows:
    if "sector" in sheet:
        sheet.leave_out("index rows" if is_index_row(sector) else None for sector in sheet.texts("sector"))
    days, found = sheet.read("date", needed=True), sheet.read("code", needed=True)
    columns = {}
    for name in filter(sheet.__contains__, PRICE_COLUMNS):
        numbers = sheet.read(name, partial(parser.parse, name))
        columns[name] = np.array([number or 0 for number in numbers], np.int64)
    for name in filter(sheet.__contains__, ("factor", "split", "dividend")):
        if name == "dividend":
            given, nothing, lead = sheet.read(name), {0}, sheet.layout.dividend_lead
        else:
            given, nothing, lead = sheet.read(name, partial(_factor, sheet)), {0, 1}, sheet.layout.factor_lead
        rows: Iterator[Any] = zip(sheet.lines, days, found, given, repeat(name), repeat(lead))
        adjustments += [VendorAdjustment(*row) for row in rows if None not in row and row[3] not in nothing]
    return PriceRows(np.array(sheet.lines, np.int32), _ordinals(days), _places(found, parser), columns)


def _factor(sheet: Sheet, text: str, _: Style) -> Decimal:
    factor = parse_decimal(text, sheet.mark)
    if factor and not Decimal("1e-6") <= factor <= 10**6:
        raise BadCell(f"the factor {factor} is out of range", "Give 1 for a day without a split")
    return factor


def _wide(sheet: Sheet, parser: PriceParser) -> PriceRows:
    ((side, place),) = sheet.header.places.items()
    titles, header_line = sheet.header.titles, sheet.grid.rows[sheet.header.row][0]
    if side == "date":
        places = _close_columns(sheet, [at for at in range(place + 1, len(titles)) if titles[at].strip()])
    else:
        places = [at for at in range(place + 1, len(titles)) if looks_like_date(titles[at])]
        sheet.more_dates = [titles[at] for at in places]
        sheet.report.note("Columns ignored", sheet.titles_besides({place, *places}))
    other = "code" if side == "date" else "date"
    heads = [titles[at] for at in places]
    across = sheet.read(other, needed=True, cells=([header_line] * len(heads), heads))
    down = sheet.read(side, needed=True)

    known: dict[str, int] = {}
    closes, style = np.zeros((len(down), len(places)), np.int64), sheet.style("close")
    for number, (line, cells) in enumerate(sheet.rows):
        texts = [cells[at] for at in places]
        for text in set(texts).difference(known):
            try:
                known[text] = 0 if is_blank(text) else parser.parse("close", text, style)
            except BadCell as error:
                sheet.refuse(line, heads[texts.index(text)], error.cause, error.remedy)
        closes[number] = [known.get(text, 0) for text in texts]
    rows, columns = np.indices(closes.shape, np.int32).reshape(2, -1)
    if side == "date":
        days, stocks = _ordinals(down)[rows], _places(across, parser)[columns]
    else:
        days, stocks = _ordinals(across)[columns], _places(down, parser)[rows]
    return PriceRows(np.array(sheet.lines, np.int32)[rows], days, stocks, {"close": closes.ravel()})


def _close_columns(sheet: Sheet, places: list[int]) -> list[int]:
    """The places that hold closes. pandas writes a row of Open, Close and so on next to the tickers."""
    nearby = [cells for _, cells in sheet.grid.rows[: sheet.header.row + 2][-3:]]
    while sheet.rows and key(sheet.rows[0][1][0]) in ("price", "attributes", "", *names_of("date")):
        if any(any(map(str.isdigit, cell)) for cell in sheet.rows[0][1]):
            break
        del sheet.rows[0]
    for cells in nearby:
        keys = [split_unit(cells[at])[0] if at < len(cells) else "" for at in places]
        if keys and all(keys) and not {"open", "volume", "close", *names_of("adjusted")}.isdisjoint(keys):
            places = [at for at, name in zip(places, keys, strict=True) if name == "close"]
            if not places:
                _refuse_adjusted(sheet)
            break
    return places


def _keep_sound_rows(parts: list[PriceRows], codes: dict[str, int]) -> list[str]:
    """Leaves in `parts` the rows that have a day and a code, numbered as in the sorted codes returned."""
    used = np.zeros(len(codes), np.bool_)
    for at, rows in enumerate(parts):
        if not (sound := (rows.days > 0) & (rows.codes != NO_PLACE)).all():
            parts[at] = rows.take(sound)
        used[parts[at].codes] = True
    names = sorted(code for code, place in codes.items() if used[place])
    ranks = np.zeros(len(codes), np.int32)
    ranks[[codes[name] for name in names]] = np.arange(len(names))
    for rows in parts:
        rows.codes[:] = ranks[rows.codes]
    return names


def _by_day(sheet: Sheet, parts: list[PriceRows], names: list[str]) -> Iterator[PriceRows]:
    """Each day's rows, taken out of `parts`. A file in the order of its dates is sliced, never copied."""
    if any((rows.days[1:] < rows.days[:-1]).any() for rows in parts):
        parts[:] = [joined(parts)]
        parts.append(_in_order_of_days(parts.pop()))
    runs: dict[int, list[PriceRows]] = defaultdict(list)
    while parts:
        rows = parts.pop(0)
        starts = np.flatnonzero(np.diff(rows.days, prepend=np.int32(0))).tolist()
        for start, end in pairwise([*starts, len(rows.days)]):
            ordinal = rows.days[start]
            # One number stands for the whole column, which can then be freed.
            run = rows.take(slice(start, end))._replace(days=np.broadcast_to(ordinal, end - start))
            runs[int(ordinal)].append(run)
    for _, found in sorted(runs.items()):
        day = joined(found) if len(found) > 1 else found[0]
        if (day.codes[1:] <= day.codes[:-1]).any():
            day = _once_each(sheet, day.take(np.lexsort((day.lines, day.codes))), names)
        yield day


def _in_order_of_days(rows: PriceRows) -> PriceRows:
    offsets = rows.days - rows.days.min()
    # numpy sorts 16-bit keys by radix, several times faster.
    return rows.take(np.argsort(offsets.astype(np.min_scalar_type(offsets.max())), kind="stable"))


def _once_each(sheet: Sheet, day: PriceRows, names: list[str]) -> PriceRows:
    again = np.flatnonzero(day.codes[1:] == day.codes[:-1]) + 1
    if not len(again):
        return day
    for name, column in day.figures.items():
        for at in again[column[again] != column[again - 1]].tolist():
            if day.lines[at] in sheet.bad_lines:
                continue
            pair = column[[at, at - 1]].tolist()
            here, there = ((number if name == "value" else yen(number)) or "none" for number in pair)
            both = f"{here} here and {there} on line {day.lines[at - 1]}"
            cause = f"{names[day.codes[at]]} has two {name}s on {day.day}: {both}"
            sheet.refuse(int(day.lines[at]), name, cause, "Delete the wrong row")
    sheet.report.left_out["repeated rows"] += len(again)
    return day.take(np.delete(np.arange(len(day.codes)), again))
