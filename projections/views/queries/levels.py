"""An index's levels and totals, day by day."""

import datetime as dt
from decimal import Decimal
from typing import NamedTuple

from ledger.market import Variant
from projections.views.catalog import day_of
from projections.views.schema import SAME_FIGURES
from projections.views.snapshot import Snapshot


class LevelRow(NamedTuple):
    """One variant of an index at a day's close. `status` is published or provisional."""

    date: dt.date
    level: Decimal
    market_value: Decimal
    bmv: Decimal
    constituents: int
    status: str


class DayTotals(NamedTuple):
    """A day's market value, and the terms of its BMV formula. `previous_value` is 0 on the launch day."""

    market_value: Decimal
    previous_value: Decimal
    amount: Decimal
    dividends: Decimal
    tax_rate: Decimal


def daily_levels(
    snapshot: Snapshot, index: str, variant: Variant, first: dt.date, last: dt.date
) -> tuple[list[LevelRow], dt.date | None]:
    """The levels, as published where they are, and the first day on which the fold disagrees with those."""
    sql = f"SELECT day, {variant}, market_value, {variant}_bmv, constituents FROM {{}} "
    sql += "WHERE index_name = ? AND day BETWEEN ? AND ? ORDER BY day"
    published = {row[0]: row for row in snapshot.rows(sql.format("_published"), index, first, last)}
    rows, disagrees_on = [], None
    for folded in snapshot.rows(sql.format("_figures"), index, first, last):
        day, level, value, bmv, constituents = row = published.get(folded[0], folded)
        status = "published" if day in published else "provisional"
        rows.append(LevelRow(day_of(day), Decimal(level), Decimal(value), Decimal(bmv), constituents, status))
        if row != folded:
            disagrees_on = disagrees_on or day_of(day)
    return rows, disagrees_on


def daily_totals(snapshot: Snapshot, index: str, on: dt.date | None = None) -> dict[dt.date, DayTotals]:
    sql = "SELECT day, market_value, previous_value, amount, dividends, tax_rate FROM _figures WHERE {}"
    rows = snapshot.rows_where(sql, {"index_name = ?": index, "day = ?": on})
    return {day_of(day): DayTotals(*map(Decimal, totals)) for day, *totals in rows}


def last_published(snapshot: Snapshot, index: str) -> dt.date | None:
    ((day,),) = snapshot.rows("SELECT max(day) FROM _published WHERE index_name = ?", index)
    return day_of(day) if day else None


def last_closes(snapshot: Snapshot) -> dict[str, int]:
    """By index, the position of the close that published its last day."""
    return dict(snapshot.rows("SELECT index_name, max(position) FROM _published GROUP BY index_name"))


def first_changed(snapshot: Snapshot, since: dt.date) -> tuple[str, dt.date] | None:
    """The first index and day from then on that the snapshot's inputs give otherwise than published."""
    sql = f"""
        SELECT index_name, day FROM main._published AS p WHERE day >= ? AND position <= ?
            AND NOT EXISTS (SELECT 1 FROM _figures AS f WHERE {SAME_FIGURES}) ORDER BY day LIMIT 1
    """
    snapshot.require(snapshot.closed_through or since)
    return next(((name, day_of(day)) for name, day in snapshot.rows(sql, since, snapshot.position)), None)
