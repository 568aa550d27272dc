"""An index's constituents and their weights, as a table."""

import datetime as dt
from decimal import Decimal
from typing import Any, NamedTuple

from ledger.arguments import LATEST, AnyDate, as_date
from ledger.exact import UNROUNDED, quotient, total, trimmed
from ledger.journal import KnownAt, Location
from ledger.market import SECTORS
from ledger.table import Table
from projections.dates import reading_dates
from projections.figures.spans import notes_through
from projections.marks import marks_in, notes_on
from projections.views import (
    Snapshot,
    StockNames,
    holdings_on,
    open_snapshot,
    prices_used,
    repairing,
    stocks_on,
)


class WeightRow(NamedTuple):
    """One constituent. `shares` and `ffw` are None for a stock that is known only from a weight file."""

    code: str
    name: str
    sector: str
    price: Decimal
    shares: int | None
    ffw: Decimal | None
    index_shares: Decimal
    market_value: Decimal
    weight: Decimal
    implied: bool


@reading_dates
@repairing
def weights(
    db: Location, index: str, date: AnyDate = LATEST, *, at_open: bool = False, known_at: KnownAt = None
) -> Table[WeightRow]:
    """The constituents at the close, or after that morning's adjustments at reference prices."""
    with open_snapshot(db, known_at) as snapshot:
        day = as_date(date)
        table = weights_in(snapshot, index, day, at_open=at_open)
        marks = notes_on(snapshot, marks_in(snapshot, index, "price", day, day))
        return Table(table.columns, table, [*marks, *table.notes])


def weights_in(
    snapshot: Snapshot, index: str, day: dt.date, *, at_open: bool = False, ahead: bool = False
) -> Table[WeightRow]:
    """`weights` on a snapshot. `ahead` allows days past the last prices, as the next day's open always is."""
    (snapshot.check_open if at_open else snapshot.check_day)(index, day, ahead=ahead)
    held, stocks = holdings_on(snapshot, index, day), stocks_on(snapshot, day)
    used = prices_used(snapshot, day, at_open=at_open)
    prices = {code: used.price(code) for code in held}
    values = {code: UNROUNDED.multiply(holding.index_shares, prices[code]) for code, holding in held.items()}
    whole, rows = total(values.values()), []
    for code, (index_shares, _, implied) in held.items():
        stock, value = stocks[code], values[code]
        about = code, stock.name, stock.sector, prices[code], stock.shares, stock.ffw
        rows.append(WeightRow(*about, index_shares, trimmed(value), quotient(value, whole), implied))
    rows.sort(key=lambda row: row.market_value, reverse=True)
    notes = notes_through(snapshot, index, day)
    if day > (snapshot.closed_through or dt.date.min):
        notes.insert(0, f"{day} is not closed, so these weights are provisional.")
    return Table(WeightRow._fields, rows, notes)


def sector_name(sector: str) -> str:
    return SECTORS[sector][0] if sector in SECTORS else "No sector on record"


@repairing
def with_names(db: Location, table: Table[Any], known_at: KnownAt) -> Table[Any]:
    with open_snapshot(db, known_at) as snapshot:
        snapshot.reach(snapshot.closed_through)
        names, at = StockNames(snapshot), table.columns.index("code") + 1
        rows = [
            (*row[:at], names.on(row[at - 1], getattr(row, "date", dt.date.max)), *row[at:]) for row in table
        ]
    return Table((*table.columns[:at], "name", *table.columns[at:]), rows, table.notes)
