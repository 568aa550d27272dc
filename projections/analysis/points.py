"""`attribution`: each stock's points of an index's move over a span."""

import datetime as dt
from collections import defaultdict
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal, NamedTuple

import numpy as np

from ledger.calendar import DAY
from ledger.exact import UNROUNDED, rounded, total
from ledger.journal import KnownAt, Location
from ledger.market import Variant
from ledger.refusals import UnknownName
from ledger.table import Table
from projections.analysis.returns import History, history_of
from projections.compliance import QueryContext, Span
from projections.dates import reading_dates
from projections.figures import sector_name
from projections.notes import warning
from projections.views import (
    DailyHoldings,
    StoredAdjustment,
    StoredStock,
    adjustments_of,
    daily_totals,
    former_stock,
    open_snapshot,
    relistings,
    repairing,
    slots_of,
    stocks_on,
)

_DECIMALS = 6
_ROUNDING = "Rounding of the two levels"


class StockPointsRow(NamedTuple):
    """`contribution` is the points over the first level. A last row with no code holds any rounding."""

    code: str
    name: str
    sector: str
    points: Decimal
    contribution: Decimal


class SectorPointsRow(NamedTuple):
    sector: str
    name: str
    stocks: int
    points: Decimal
    contribution: Decimal


@reading_dates
@repairing
def attribution(
    db: Location,
    index: str,
    *,
    start: dt.date | None = None,
    end: dt.date | None = None,
    by: Literal["stock", "sector"] = "stock",
    variant: Variant = "price",
    known_at: KnownAt = None,
) -> Table[Any]:
    """Points that add up to the move from the close of `start` to that of `end`, the largest gain first."""
    if by not in ("stock", "sector"):
        raise UnknownName.among("grouping", by, ("stock", "sector"), "Give stock or sector.")
    with open_snapshot(db, known_at) as snapshot:
        context = QueryContext(snapshot)
        history = history_of(context, index, variant, Span(start, end))
        points = _points(context, history, variant)
    first, last = history.rows[0].level, history.rows[-1].level
    move = UNROUNDED.subtract(last, first)
    rest = UNROUNDED.subtract(move, total(gain for _, gain in points))
    if rest.copy_abs() > Decimal("0.01") + Decimal(len(points) + 1).scaleb(-_DECIMALS):
        context.note(warning(f"{rest:f} points are more than rounding explains. Run `indexledger verify`."))
    context.note(
        f"From {first:,} at the close of {history.first} to {last:,} on {history.last}: {move:+,} points. "
        f"Each stock's are summed in floats, to {_DECIMALS} decimals."
    )

    def sized(gain: Decimal) -> tuple[Decimal, Decimal]:
        return gain, rounded(Fraction(gain) / Fraction(first or 1), 10)

    rows: list[Any] = [
        StockPointsRow(stock.code, stock.name, stock.sector, *sized(gain)) for stock, gain in points
    ]
    rounding: Any = StockPointsRow("", _ROUNDING, "", *sized(rest))
    if by == "sector":
        groups: dict[str, list[Decimal]] = defaultdict(list)
        for row in rows:
            groups[row.sector].append(row.points)
        rows = [
            SectorPointsRow(one, sector_name(one), len(gains), *sized(total(gains)))
            for one, gains in groups.items()
        ]
        rounding = SectorPointsRow("", _ROUNDING, 0, *sized(rest))
    rows.sort(key=lambda row: (-row.points, row[0]))
    return Table(rounding._fields, [*rows, *[rounding] * bool(rest)], context.notes)


def _points(context: QueryContext, history: History, variant: Variant) -> list[tuple[StoredStock, Decimal]]:
    """Each day a stock gains its change in value that no adjustment brought, over that day's BMV."""
    snapshot, index = context.snapshot, history.index
    mornings: dict[dt.date, list[StoredAdjustment]] = defaultdict(list)
    for one in adjustments_of(snapshot, index, history.first + DAY, history.last):
        mornings[one.date].append(one)
    base, totals, slots = (
        float(snapshot.rulebook(index).base_value),
        daily_totals(snapshot, index),
        slots_of(snapshot),
    )
    daily = DailyHoldings(snapshot, index, history.rows, context.time_limit.check)
    points, before, per_yen_before = np.zeros(len(slots)), None, 0.0
    was_held = np.zeros(len(slots), np.bool_)
    found, relisted = [], relistings(snapshot)

    def take(stock: StoredStock | None) -> None:
        if stock:
            slot = slots[stock.code]
            if (gain := rounded(Fraction(points.item(slot)), _DECIMALS)) or was_held[slot]:
                found.append((stock, gain))
            points[slot], was_held[slot] = 0, False

    for level in daily:
        for code in (code for code, days in relisted.items() if level.date in days):
            take(former_stock(snapshot, code, level.date))
        values, per_yen = daily.rough_values(), base / float(level.bmv)
        if before is not None:
            gains = values - before
            reinvested = {"price": 0.0, "total": 1.0, "net": 1 - float(totals[level.date].tax_rate)}[variant]
            for one in mornings[level.date]:
                gains[slots[one.code]] += (
                    float(one.dividends) * reinvested - float(one.amount) - float(one.catch_up)
                )
                points[slots[one.code]] += float(one.catch_up) * per_yen_before
            points += gains * per_yen
        was_held |= values > 0
        before, per_yen_before = values, per_yen
    for stock in stocks_on(snapshot, history.last).values():
        take(stock)
    return found
