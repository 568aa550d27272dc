"""Prices that were corrected after their day closed, and prices that stood still for want of a trade."""

import datetime as dt
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from ledger.prices import Column, yen
from projections.compliance.inquiry import Inquiry, basis_points
from projections.compliance.walking import Walk
from projections.fold.exact import UNROUNDED
from projections.views.rows import DayPrices, Source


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
    inquiry: Inquiry,
    *,
    index: str | None = None,
    code: str | None = None,
    start: dt.date | None = None,
    end: dt.date | None = None,
) -> Iterator[CorrectionRow]:
    """Which prices were corrected after the close, and how far off was that day's level?"""
    book, names = inquiry.book, inquiry.marks(index)
    corrections = book.register.corrections
    stamps = inquiry.provenance(position for positions in corrections.values() for position in positions)
    slots = book.slots()
    for day in sorted(day for day in corrections if (start or day) <= day <= (end or day)):
        inquiry.limits.check_time()
        # Prices can also come for a day before the ledger's first, on which none was used.
        stored = book.rows("SELECT packed FROM _prices WHERE day = ?", day)
        prices = DayPrices.unpack(stored[0][0]) if stored else DayPrices(*np.zeros((4, 0), np.int64))
        used, frozen = prices.prices.tolist(), (prices.sources == Source.FROZEN).tolist()
        values = dict(book.rows("SELECT index_name, market_value FROM _figures WHERE day = ?", day))
        for position, stock, price in _changes(inquiry, day):
            if code not in (None, stock):
                continue
            slot = slots.get(stock, len(used))
            old = yen(used[slot]) if slot < len(used) and used[slot] else None
            new = yen(price) if price else None
            about = day, stock, inquiry.name(stock), old, new
            held = _index_shares(inquiry, stock, day, names)
            for name, shares in held.items():
                effect = None
                if old and new:
                    gap = UNROUNDED.multiply(0 if frozen[slot] else shares, UNROUNDED.subtract(new, old))
                    effect = basis_points(gap, Decimal(values[name]))
                yield CorrectionRow(*about, name, effect, position, *stamps[position])
            if not (held or index):
                yield CorrectionRow(*about, None, None, position, *stamps[position])


def _changes(inquiry: Inquiry, day: dt.date) -> Iterator[tuple[int, str, int]]:
    """Position, code and new price, where a correction changed the price and not just the value traded."""
    book, said = inquiry.book, dict[str, int]()
    corrections = book.register.corrections[day]
    for position in sorted(book.register.prices.get(day, []) + corrections):
        batch = book.prices_at(position)
        best = np.where(batch.quotes > 0, batch.quotes, batch.closes).tolist()
        prices = dict(zip(batch.code_list(), best, strict=True))
        if position in corrections:
            yield from (
                (position, code, price) for code, price in prices.items() if price != said.get(code, 0)
            )
        said |= prices


def _index_shares(inquiry: Inquiry, code: str, day: dt.date, names: dict[str, str]) -> dict[str, Decimal]:
    sql = "SELECT marks, index_shares FROM _holdings WHERE code = ? AND day <= ? ORDER BY day"
    held = {mark: shares for marks, shares in inquiry.book.rows(sql, code, day) for mark in marks}
    return {name: Decimal(held[mark]) for mark, name in names.items() if held.get(mark)}


def stale_prices(
    inquiry: Inquiry, *, index: str, days: int = 5, start: dt.date | None = None, end: dt.date | None = None
) -> list[StaleRow]:
    """Which members went so many business days in a row, or more, with no trade and no quote?"""
    walk = Walk(inquiry, index, start, end)
    runs = np.zeros(len(walk.codes), np.int64)
    found: list[StaleRow] = []
    open_runs: dict[int, StaleRow] = {}
    for level in walk:
        prices = walk.prices
        untraded = (prices.sources > Source.QUOTE) & (prices.prices > 0)
        today = runs[: len(untraded)]
        today += _days_since_trade(inquiry, level.date, prices) if level is walk.levels[0] else 1
        today *= untraded
        stale = np.flatnonzero((today >= days) & walk.held()).tolist()
        found += [open_runs.pop(slot) for slot in open_runs.keys() - stale]
        for slot in stale:
            code, age = walk.codes[slot], prices.ages.item(slot)
            open_runs[slot] = StaleRow(
                code,
                inquiry.name(code),
                level.date - dt.timedelta(age) if age else None,
                level.date,
                today.item(slot),
                yen(prices.prices.item(slot)),
                Source(prices.sources.item(slot)).name.lower(),
                walk.weight(walk.value(slot)),
            )
    return sorted([*found, *open_runs.values()], key=lambda row: (row.through, row.code))


def _days_since_trade(inquiry: Inquiry, day: dt.date, prices: DayPrices) -> Column:
    """By slot, in business days, so that a run which began before the first day asked for counts in full."""
    first = day - dt.timedelta(int(prices.ages.max()))
    business_days = [one.toordinal() for one in inquiry.book.calendar.business_days(first, day)]
    traded = np.searchsorted(business_days, day.toordinal() - prices.ages, side="right")
    return np.maximum(len(business_days) - traded, 1)
