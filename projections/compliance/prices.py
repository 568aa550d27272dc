"""Prices that were corrected after their day closed, and prices that stood still for want of a trade."""

import datetime as dt
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from ledger.exact import UNROUNDED
from ledger.prices import Column, yen
from projections.compliance.context import QueryContext, basis_points
from projections.compliance.daily_holdings import DailyHoldings
from projections.views import DayPrices, Source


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
    context: QueryContext,
    *,
    index: str | None = None,
    code: str | None = None,
    start: dt.date | None = None,
    end: dt.date | None = None,
) -> Iterator[CorrectionRow]:
    """Which prices were corrected after the close, and how far off was that day's level?"""
    snapshot, names = context.snapshot, context.index_keys(index)
    corrections = snapshot.reference_data.corrections
    stamps = context.provenance(position for positions in corrections.values() for position in positions)
    slots = snapshot.slots()
    for day in sorted(day for day in corrections if (start or day) <= day <= (end or day)):
        context.limits.check_time()
        # Prices can also come for a day before the ledger's first, on which none was used.
        stored = snapshot.rows("SELECT packed FROM _prices WHERE day = ?", day)
        prices = DayPrices.unpack(stored[0][0]) if stored else DayPrices(*np.zeros((4, 0), np.int64))
        used, frozen = prices.prices.tolist(), (prices.sources == Source.FROZEN).tolist()
        values = dict(snapshot.rows("SELECT index_name, market_value FROM _figures WHERE day = ?", day))
        for position, stock, price in _changes(context, day):
            if code not in (None, stock):
                continue
            slot = slots.get(stock, len(used))
            old = yen(used[slot]) if slot < len(used) and used[slot] else None
            new = yen(price) if price else None
            about = day, stock, context.name(stock), old, new
            held = _index_shares(context, stock, day, names)
            for name, shares in held.items():
                effect = None
                if old and new:
                    gap = UNROUNDED.multiply(0 if frozen[slot] else shares, UNROUNDED.subtract(new, old))
                    effect = basis_points(gap, Decimal(values[name]))
                yield CorrectionRow(*about, name, effect, position, *stamps[position])
            if not (held or index):
                yield CorrectionRow(*about, None, None, position, *stamps[position])


def _changes(context: QueryContext, day: dt.date) -> Iterator[tuple[int, str, int]]:
    """Position, code and new price, where a correction changed the price and not just the value traded."""
    snapshot, said = context.snapshot, dict[str, int]()
    corrections = snapshot.reference_data.corrections[day]
    for position in sorted(snapshot.reference_data.prices.get(day, []) + corrections):
        batch = snapshot.prices_at(position)
        best = np.where(batch.quotes > 0, batch.quotes, batch.closes).tolist()
        prices = dict(zip(batch.code_list(), best, strict=True))
        if position in corrections:
            yield from (
                (position, code, price) for code, price in prices.items() if price != said.get(code, 0)
            )
        said |= prices


def _index_shares(
    context: QueryContext, code: str, day: dt.date, names: dict[str, str]
) -> dict[str, Decimal]:
    sql = "SELECT index_keys, index_shares FROM _holdings WHERE code = ? AND day <= ? ORDER BY day"
    held = {
        index_key: shares
        for index_keys, shares in context.snapshot.rows(sql, code, day)
        for index_key in index_keys
    }
    return {name: Decimal(held[index_key]) for index_key, name in names.items() if held.get(index_key)}


def stale_prices(
    context: QueryContext,
    *,
    index: str,
    days: int = 5,
    start: dt.date | None = None,
    end: dt.date | None = None,
) -> list[StaleRow]:
    """Which members went so many business days in a row, or more, with no trade and no quote?"""
    daily = DailyHoldings(context, index, start, end)
    runs = np.zeros(len(daily.codes), np.int64)
    found: list[StaleRow] = []
    open_runs: dict[int, StaleRow] = {}
    for level in daily:
        prices = daily.prices
        untraded = (prices.sources > Source.QUOTE) & (prices.prices > 0)
        today = runs[: len(untraded)]
        today += _days_since_trade(context, level.date, prices) if level is daily.levels[0] else 1
        today *= untraded
        stale = np.flatnonzero((today >= days) & daily.held()).tolist()
        found += [open_runs.pop(slot) for slot in open_runs.keys() - stale]
        for slot in stale:
            code, age = daily.codes[slot], prices.ages.item(slot)
            open_runs[slot] = StaleRow(
                code,
                context.name(code),
                level.date - dt.timedelta(age) if age else None,
                level.date,
                today.item(slot),
                yen(prices.prices.item(slot)),
                Source(prices.sources.item(slot)).name.lower(),
                daily.weight(daily.value(slot)),
            )
    return sorted([*found, *open_runs.values()], key=lambda row: (row.through, row.code))


def _days_since_trade(context: QueryContext, day: dt.date, prices: DayPrices) -> Column:
    """By slot, in business days, so that a run which began before the first day asked for counts in full."""
    first = day - dt.timedelta(int(prices.ages.max()))
    business_days = [one.toordinal() for one in context.snapshot.calendar.business_days(first, day)]
    traded = np.searchsorted(business_days, day.toordinal() - prices.ages, side="right")
    return np.maximum(len(business_days) - traded, 1)
