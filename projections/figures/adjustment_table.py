"""An index's adjustments, as a table."""

import datetime as dt
from decimal import Decimal
from operator import attrgetter
from typing import NamedTuple

from ledger.journal import KnownAt, Location
from ledger.table import Table
from projections.dates import reading_dates
from projections.figures.spans import notes_through, span_of
from projections.views import (
    Snapshot,
    adjustments_of,
    open_snapshot,
    repairing,
)


class AdjustmentRow(NamedTuple):
    """One adjustment. `price` is the price or the dividend per share, and `dividends` are before tax."""

    date: dt.date
    code: str
    kind: str
    notice: str
    index_shares_change: Decimal
    price: Decimal | None
    amount: Decimal
    dividends: Decimal
    rule: str


@reading_dates
@repairing
def adjustments(
    db: Location,
    index: str,
    *,
    start: dt.date | None = None,
    end: dt.date | None = None,
    known_at: KnownAt = None,
) -> Table[AdjustmentRow]:
    """Each change to the index shares or the BMV, with the notice and the rule behind it."""
    with open_snapshot(db, known_at) as snapshot:
        return adjustments_in(snapshot, index, start, end)


def adjustments_in(
    snapshot: Snapshot, index: str, start: dt.date | None = None, end: dt.date | None = None
) -> Table[AdjustmentRow]:
    first, last = span_of(snapshot, index, start, end, ahead=False)
    rows = []
    for one in adjustments_of(snapshot, index, first, last):
        day, _, code, kind, notice, change, price, amount, dividends, catch_up, rule, _, _, _ = one
        if catch_up:
            rule += f"; the previous day's value is counted {catch_up:+,f} yen"
        rows.append(AdjustmentRow._make((day, code, kind, notice, change, price, amount, dividends, rule)))
    rows.sort(key=attrgetter("date", "code"))
    return Table(AdjustmentRow._fields, rows, notes_through(snapshot, index, last))
