"""A long or wide table of prices, as one set of rows for each day."""

import datetime as dt
from collections import defaultdict
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import partial
from itertools import pairwise, repeat
from typing import Any, NamedTuple

import numpy as np

from ledger.formatting import some
from ledger.imports.readers.cells import BadCell, is_blank, parse_decimal
from ledger.imports.readers.headers import looks_like_date, names_of, split_unit
from ledger.imports.readers.layouts import WIDE_PRICES
from ledger.imports.readers.price_cells import FIGURES, Figures, PriceRows, joined
from ledger.imports.readers.sheets import Sheet
from ledger.imports.readers.words import OTHER_MARKETS, key
from ledger.prices import yen

_NO_CODE = -1


class VendorAdjustment(NamedTuple):
    """What a vendor put beside a price: a price `factor`, a `split` ratio or a `dividend`."""

    line: int
    date: dt.date
    code: str
    number: Decimal
    column: str


class PriceTable(NamedTuple):
    """Days are in order, and each day's rows in the order of `codes`, with no stock twice."""

    codes: list[str]
    days: list[PriceRows]
    mentions: list[VendorAdjustment]


def read_prices(sheet: Sheet, progress: Callable[[str], None]) -> PriceTable:
    codes: dict[str, int] = {}
    figures = Figures()
    mentions: list[VendorAdjustment] = []
    if sheet.layout is WIDE_PRICES:
        parts = _wide(sheet, figures, codes)
    elif "close" in sheet or "adjusted" not in sheet:
        parts = _bulk(sheet, figures, codes, progress)
        parts.insert(0, _long(sheet, figures, codes, mentions))
    else:
        _refuse_adjusted(sheet)
        parts = []
    sheet.notes += filter(None, [figures.noise])
    sheet.assumptions += [f"Every row has the {name} {text}." for name, text in sheet.header.fixed.items()]
    if not parts:
        return PriceTable([], [], [])
    names = _keep_sound_rows(parts, codes)
    return PriceTable(names, list(_by_day(sheet, parts, names)), mentions)


def _refuse_adjusted(sheet: Sheet) -> None:
    cause = "the only closes are adjusted ones, and an index needs the prices that were traded"
    sheet.refuse(None, "adjusted", cause, "Export unadjusted closes")


def _is_index(sector: str) -> bool:
    return bool(OTHER_MARKETS["index rows"].search(key(sector)))


def _bulk(
    sheet: Sheet, figures: Figures, codes: dict[str, int], progress: Callable[[str], None]
) -> list[PriceRows]:
    """Loads the sheet, less the plain rows of a large file, which it returns."""
    if not sheet.grid.rest:
        sheet.load()
        return []
    from ledger.imports.readers.bulk import Bulk

    telling: dict[str, Callable[[str], object]] = {
        "factor": lambda text: text not in ("1", "1.0") and not is_blank(text),
        "split": lambda text: text not in ("0", "0.0", "1", "1.0") and not is_blank(text),
        "dividend": lambda text: not is_blank(text),
        "sector": _is_index,
    }
    bulk = Bulk(sheet, figures, codes, {name: test for name, test in telling.items() if name in sheet})
    bulk.read(sheet.grid.rest, progress)
    sheet.load(bulk.handed_back)
    sheet.more_dates = bulk.dates
    lines = np.zeros(len(bulk.dates), np.int32)
    for part in reversed(bulk.parts):
        lines[part.days[::-1]] = part.lines[::-1]
    parse = sheet.parser("date")
    ordinals = _ordinals(sheet.parse("date", list(bulk.dates), parse, lines=lines.tolist()))
    for part in bulk.parts:
        part.days[:] = ordinals[part.days]
    return bulk.parts


def _ordinals(days: list[Any]) -> Any:
    return np.array([day.toordinal() if day else 0 for day in days], np.int32)


def _places(found: list[Any], codes: dict[str, int]) -> Any:
    return np.array([codes.setdefault(code, len(codes)) if code else _NO_CODE for code in found], np.int32)


def _long(
    sheet: Sheet, figures: Figures, codes: dict[str, int], mentions: list[VendorAdjustment]
) -> PriceRows:
    if "sector" in sheet:
        sheet.leave_out("index rows" if _is_index(sector) else None for sector in sheet.texts("sector"))
    days, found = sheet.read("date", needed=True), sheet.read("code", needed=True)
    columns = {}
    for name in FIGURES:
        if name in sheet:
            numbers = sheet.parse(
                name, sheet.texts(name), partial(figures.parse, name, style=sheet.style(name))
            )
            columns[name] = np.array([number or 0 for number in numbers], np.int64)
    for name, nothing in ("factor", (0, 1)), ("split", (0, 1)), ("dividend", (0,)):
        if name in sheet:
            parse = sheet.parser(name) if name == "dividend" else partial(_factor, sheet)
            given = sheet.parse(name, sheet.texts(name), parse)
            rows: Iterator[Any] = zip(sheet.lines, days, found, given, repeat(name))
            mentions += [VendorAdjustment(*row) for row in rows if None not in row and row[3] not in nothing]
    return PriceRows(np.array(sheet.lines, np.int32), _ordinals(days), _places(found, codes), columns)


def _factor(sheet: Sheet, text: str) -> Decimal:
    factor = parse_decimal(text, sheet.mark)
    if factor and not Decimal("1e-6") <= factor <= 10**6:
        raise BadCell(f"the factor {factor} is out of range", "Give 1 for a day without a split")
    return factor


def _wide(sheet: Sheet, figures: Figures, codes: dict[str, int]) -> list[PriceRows]:
    sheet.load()
    ((side, place),) = sheet.header.places.items()
    titles, header_line = sheet.header.titles, sheet.grid.rows[sheet.header.row][0]
    if side == "date":
        places = _close_columns(sheet, [at for at in range(place + 1, len(titles)) if titles[at].strip()])
    else:
        places = [at for at in range(place + 1, len(titles)) if looks_like_date(titles[at])]
        sheet.more_dates = [titles[at] for at in places]
        if ignored := [
            title for at, title in enumerate(titles) if title.strip() and at not in {place, *places}
        ]:
            sheet.notes.append(f"Columns ignored: {some(ignored)}.")
    other = "code" if side == "date" else "date"
    heads = [titles[at] for at in places]
    across = sheet.parse(other, heads, sheet.parser(other), needed=True, lines=[header_line] * len(heads))
    down = sheet.read(side, needed=True)

    known: dict[str, int] = {}
    closes, style = np.zeros((len(down), len(places)), np.int64), sheet.style("close")
    for number, (line, cells) in enumerate(sheet.rows):
        texts = [cells[at] for at in places]
        for text in set(texts).difference(known):
            try:
                known[text] = 0 if is_blank(text) else figures.parse("close", text, style)
            except BadCell as error:
                sheet.refuse(line, heads[texts.index(text)], error.cause, error.remedy)
        closes[number] = [known.get(text, 0) for text in texts]
    rows, columns = np.indices(closes.shape, np.int32).reshape(2, -1)
    days, stocks = (
        _ordinals(down if side == "date" else across),
        _places(across if side == "date" else down, codes),
    )
    days, stocks = (days[rows], stocks[columns]) if side == "date" else (days[columns], stocks[rows])
    return [PriceRows(np.array(sheet.lines, np.int32)[rows], days, stocks, {"close": closes.ravel()})]


def _close_columns(sheet: Sheet, places: list[int]) -> list[int]:
    """pandas writes a second header row, of Open, Close and so on, above or below the tickers."""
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
        if not (sound := (rows.days > 0) & (rows.codes != _NO_CODE)).all():
            parts[at] = rows.take(sound)
        used[parts[at].codes] = True
    names = sorted(code for code, place in codes.items() if used[place])
    ranks = np.zeros(len(codes), np.int32)
    ranks[[codes[name] for name in names]] = np.arange(len(names))
    for rows in parts:
        rows.codes[:] = ranks[rows.codes]
    return names


def _by_day(sheet: Sheet, parts: list[PriceRows], names: list[str]) -> Iterator[PriceRows]:
    """Empties `parts`. A file in the order of its dates is only sliced, and never copied whole."""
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
            if day.lines[at] in sheet.spoilt:
                continue
            here, there = (
                (n if name == "value" else yen(n)) or "none" for n in column[[at, at - 1]].tolist()
            )
            both = f"{here} here and {there} on line {day.lines[at - 1]}"
            cause = f"{names[day.codes[at]]} has two {name}s on {day.day}: {both}"
            sheet.refuse(int(day.lines[at]), name, cause, "Delete the wrong row")
    sheet.left_out["repeated rows"] += len(again)
    return day.take(np.delete(np.arange(len(day.codes)), again))
