"""Weights over time, and how concentrated they are."""

import datetime as dt
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from ledger.exact import UNROUNDED, quotient, total, trimmed
from ledger.market import SECTORS
from ledger.prices import yen
from projections.compliance.context import QueryContext
from projections.compliance.daily_holdings import MARGIN, DailyHoldings
from projections.figures import WeightRow, weights_in
from projections.views import day_of

# Directive 2009/65/EC (UCITS): Article 52(1) and (2) for 5/10/40, and Article 53 for 20/35.
_5, _10, _20, _35, _40 = map(Decimal, ("0.05", "0.10", "0.20", "0.35", "0.40"))
_TOP = 10


class HistoryRow(NamedTuple):
    date: dt.date
    price: Decimal
    index_shares: Decimal
    market_value: Decimal
    weight: Decimal
    status: str


class ExcessRow(NamedTuple):
    date: dt.date
    code: str
    name: str
    weight: Decimal
    limit: Decimal
    status: str


class TopRow(NamedTuple):
    date: dt.date
    rank: int
    code: str
    name: str
    weight: Decimal
    cumulative_weight: Decimal


class SectorRow(NamedTuple):
    date: dt.date
    sector: str
    name: str
    constituents: int
    market_value: Decimal
    weight: Decimal


class UcitsRow(NamedTuple):
    """`large_weight` is the sum of the weights above 5%."""

    date: dt.date
    largest_code: str
    largest_weight: Decimal
    second_weight: Decimal
    large_weight: Decimal
    top_ten_weight: Decimal
    passes_5_10_40: bool
    passes_20_35: bool
    status: str


def weight_history(
    context: QueryContext, *, index: str, code: str, start: dt.date | None = None, end: dt.date | None = None
) -> Iterator[HistoryRow]:
    """What did this stock weigh on each day that it was a member?"""
    snapshot, levels = context.snapshot, context.levels(index, start, end)
    sql = "SELECT day, index_shares FROM _holdings WHERE code = ? AND instr(index_keys, ?) ORDER BY day DESC"
    changes = snapshot.rows(sql, code, snapshot.index_key(index))
    slot, shares = snapshot.slots().get(code, 0), None
    for level in levels:
        while changes and day_of(changes[-1][0]) <= level.date:
            shares = changes.pop()[1]
        if shares is not None:
            price = yen(snapshot.prices(level.date).prices.item(slot))
            value = UNROUNDED.multiply(Decimal(shares), price)
            weight = quotient(value, level.market_value)
            yield HistoryRow(level.date, price, Decimal(shares), trimmed(value), weight, level.status)


def over_limit(
    context: QueryContext,
    *,
    index: str,
    limit: Decimal | None = None,
    code: str | None = None,
    start: dt.date | None = None,
    end: dt.date | None = None,
) -> Iterator[ExcessRow]:
    """On which days did a weight exceed a limit? By default the index's cap, else 10%."""
    if limit is None:
        limit = context.snapshot.launch(index).event.rulebook.cap or _10
        context.note(f"The limit is {trimmed(limit):%}; --limit sets another.")
    daily = DailyHoldings(context, index, start, end)
    for level in daily:
        slots = np.flatnonzero(daily.rough_weights() > float(limit) * MARGIN).tolist()
        for value, stock in _largest_first(daily, (s for s in slots if code in (None, daily.codes[s]))):
            if daily.exceeds(value, limit):
                weight = daily.weight(value)
                yield ExcessRow(level.date, stock, context.name(stock), weight, limit, level.status)


def top_ten(
    context: QueryContext, *, index: str, on: dt.date | None = None, top: int = _TOP
) -> Iterator[TopRow]:
    """Which are the largest constituents, and what do they add up to?"""
    day, rows, whole = _weights(context, index, on)
    running = Decimal(0)
    for rank, row in enumerate(rows[:top], 1):
        running = UNROUNDED.add(running, row.market_value)
        yield TopRow(day, rank, row.code, row.name, row.weight, quotient(running, whole))


def sectors(context: QueryContext, *, index: str, on: dt.date | None = None) -> list[SectorRow]:
    """What does each sector weigh?"""
    day, rows, whole = _weights(context, index, on)
    members: dict[str, list[Decimal]] = {}
    for row in rows:
        members.setdefault(row.sector, []).append(row.market_value)
    found = []
    for sector, values in members.items():
        name, value = sector_name(sector), trimmed(total(values))
        found.append(SectorRow(day, sector, name, len(values), value, quotient(value, whole)))
    return sorted(found, key=lambda row: row.market_value, reverse=True)


def ucits(
    context: QueryContext, *, index: str, start: dt.date | None = None, end: dt.date | None = None
) -> Iterator[UcitsRow]:
    """Did each day's weights pass the UCITS 5/10/40 and 20/35 tests?"""
    context.note("Each stock counts as one issuer: the ledger does not know who is in a group with whom.")
    daily = DailyHoldings(context, index, start, end)
    for level in daily:
        rough = daily.rough_weights()
        tenth = np.partition(rough, -_TOP)[-_TOP] if len(rough) > _TOP else 0
        largest = _largest_first(daily, np.flatnonzero(rough > min(tenth, float(_5)) * MARGIN).tolist())
        values = [value for value, _ in largest]
        first, second = [*values, Decimal(0)][:2]
        large = total(value for value in values if daily.exceeds(value, _5))
        yield UcitsRow(
            level.date,
            largest[0][1],
            daily.weight(first),
            daily.weight(second),
            daily.weight(large),
            daily.weight(total(values[:_TOP])),
            not (daily.exceeds(first, _10) or daily.exceeds(large, _40)),
            not (daily.exceeds(first, _35) or daily.exceeds(second, _20)),
            level.status,
        )


def sector_name(sector: str) -> str:
    return SECTORS[sector][0] if sector in SECTORS else "No sector on record"


def _largest_first(daily: DailyHoldings, slots: Iterable[int]) -> list[tuple[Decimal, str]]:
    values = ((daily.value(slot), daily.codes[slot]) for slot in slots)
    return sorted(values, key=lambda pair: (pair[0].copy_negate(), pair[1]))


def _weights(
    context: QueryContext, index: str, on: dt.date | None
) -> tuple[dt.date, list[WeightRow], Decimal]:
    day = on or context.last_day(index)
    table = weights_in(context.snapshot, index, day)
    context.note(*table.notes)
    return day, list(table), total(row.market_value for row in table)
