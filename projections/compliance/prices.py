"""Prices that were corrected after their day closed, and prices that stood still for want of a trade."""

import datetime as dt
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from ledger.exact import UNROUNDED
from ledger.price_units import yen
from projections.basis_points import in_bp
from projections.compliance.context import QueryContext
from projections.compliance.parameters import Span
from projections.views import daily_totals, holding_changes, price_changes, prices_by_day


class CorrectionRow(NamedTuple):
    """A row for each index that held the stock. `corrected` is None where the word is now "no trade"."""

    date: dt.date
    code: str
    name: str
    used: Decimal | None
    corrected: Decimal | None
    index_name: str | None
    effect_bp: Decimal | None
    position: int
    recorded: dt.datetime
    actor: str
    reason: str | None
    source: str | None


class StaleRow(NamedTuple):
    """One run of days without a trade or quote. The last three are as of `through`."""

    code: str
    name: str
    last_traded: dt.date | None
    through: dt.date
    business_days: int
    price: Decimal
    price_source: str
    weight: Decimal


def corrected_prices(
    context: QueryContext, *, index: str | None = None, code: str | None = None, dates: Span
) -> Iterator[CorrectionRow]:
    """Which prices were corrected after the close, and how far off was that day's level?"""
    snapshot, corrections = context.snapshot, context.snapshot.reference_data.corrections
    stamps = context.provenance(position for positions in corrections.values() for position in positions)
    for day in sorted(filter(dates.covers, corrections)):
        context.time_limit.check()
        # Prices can also come for a day before the ledger's first, on which none was used.
        used = next(prices_by_day(snapshot, day, day), None)
        totals = {name: daily_totals(snapshot, name, day) for name in context.indices(index)}
        for position, stock, price, *_, after_close in price_changes(snapshot, day):
            if code not in (None, stock) or not after_close:
                continue
            old, new = (used and used.price(stock)) or None, yen(price) or None
            about = day, stock, context.name(stock, day), old, new
            shares = {one.index_name: one.index_shares for one in holding_changes(snapshot, stock, day)}
            held = {name: count for name in totals if (count := shares.get(name)) is not None}
            for name, count in held.items():
                effect = None
                if used and old and new:
                    moving = 0 if used.source(stock) == "frozen" else count
                    gap = UNROUNDED.multiply(moving, UNROUNDED.subtract(new, old))
                    effect = in_bp(gap, totals[name][day].market_value)
                yield CorrectionRow(*about, name, effect, position, *stamps[position])
            if not (held or index):
                yield CorrectionRow(*about, None, None, position, *stamps[position])


def stale_prices(context: QueryContext, *, index: str, days: int = 5, dates: Span) -> list[StaleRow]:
    """Which members went so many business days in a row, or more, with no trade and no quote?"""
    daily = context.holdings(index, dates)
    found: list[StaleRow] = []
    open_runs: dict[str, StaleRow] = {}
    for untraded in daily.untraded(days):
        found += [open_runs.pop(code) for code in open_runs.keys() - untraded]
        prices = daily.prices
        for code, count in untraded.items():
            run = prices.last_traded(code), prices.day, count
            now = prices.price(code), prices.source(code), daily.weight(daily.value(code))
            open_runs[code] = StaleRow(code, context.name(code, prices.day), *run, *now)
    return sorted([*found, *open_runs.values()], key=lambda row: (row.through, row.code))
