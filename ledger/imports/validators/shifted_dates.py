"""Dates that a time zone has moved by a day, as when Tokyo's midnight is saved as 15:00 the day before."""

from collections.abc import Callable
from datetime import date, timedelta
from itertools import pairwise

import numpy as np

from ledger.imports.readers.price_rows import PriceRows
from ledger.imports.readers.price_tables import PriceTable
from ledger.imports.report import ImportReport
from ledger.prices import Column
from ledger.refusals import Problem


def shifted_dates(
    table: PriceTable, report: ImportReport, is_trading: Callable[[date], bool]
) -> Problem | None:
    """The fault, if some stocks move on days without trading and a shift of one day would mend nearly all."""
    moved = np.zeros(len(table.codes), np.bool_)
    first = None
    for before, day in pairwise([None, *table.days.dates]):
        if day and not is_trading(day):
            closes = _closes(rows := table.days.on(day), len(moved))
            # A vendor may repeat the day before on a holiday.
            fresh = (closes > 0) & (closes != (_closes(table.days.on(before), len(moved)) if before else 0))
            moved |= fresh
            first = first or (rows if fresh.any() else None)
    if first is None:
        return None
    days = [rows.day for rows in table.days if _closes(rows, len(moved))[moved].any()]
    shut = sum(not is_trading(day) for day in days)
    for shift in (1, -1) if len(days) > shut else ():
        if 10 * sum(not is_trading(day + timedelta(shift)) for day in days) < shut:
            cause = (
                f"there are new prices on {first.day:%A} {first.day}, without trading, and the dates all "
                f"fit if moved a day {'on' if shift > 0 else 'back'}: a time zone has shifted them"
            )
            line = int(first.lines[moved[first.codes]].min())
            return report.problem(
                cause, f"Export them in Tokyo time, or add --shift-days {shift}", line, "date"
            )
    return None


def _closes(rows: PriceRows, stocks: int) -> Column:
    closes = np.zeros(stocks, np.int64)
    closes[rows.codes] = rows.figures.get("close", 0)
    return closes
