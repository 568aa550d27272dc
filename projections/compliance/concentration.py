"""Weights over time, and how concentrated they are."""

import datetime as dt
from collections import deque
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import NamedTuple

from ledger.exact import UNROUNDED, quotient, total, trimmed
from projections.compliance.context import QueryContext
from projections.compliance.parameters import Span
from projections.figures import WeightRow, sector_name, weights_in
from projections.views import DailyHoldings, holding_changes, prices_used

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
    """One day's tests. `large_weight` is the sum of the weights above 5%."""

    date: dt.date
    largest_code: str
    largest_weight: Decimal
    second_weight: Decimal
    large_weight: Decimal
    top_ten_weight: Decimal
    passes_5_10_40: bool
    passes_20_35: bool
    status: str


def weight_history(context: QueryContext, *, index: str, code: str, dates: Span) -> Iterator[HistoryRow]:
    """What did this stock weigh on each day that it was a member?"""
    snapshot, levels = context.snapshot, context.levels(index, dates, marked=True)
    changes = deque(one for one in holding_changes(snapshot, code, dt.date.max) if one.index_name == index)
    shares = None
    for level in levels:
        while changes and changes[0].date <= level.date:
            shares = changes.popleft().index_shares
        if shares is not None:
            price = prices_used(snapshot, level.date).price(code)
            value = UNROUNDED.multiply(shares, price)
            weight = quotient(value, level.market_value)
            yield HistoryRow(level.date, price, shares, trimmed(value), weight, level.status)


def over_limit(
    context: QueryContext, *, index: str, limit: Decimal | None = None, code: str | None = None, dates: Span
) -> Iterator[ExcessRow]:
    """On which days did a weight exceed a limit? By default the index's cap, else 10%."""
    if limit is None:
        limit = context.snapshot.rulebook(index).cap or _10
        context.note(f"The limit is {trimmed(limit):%}; --limit sets another.")
    daily = context.holdings(index, dates)
    for level in daily:
        for value, stock in _largest_first(daily, (c for c in daily.candidates(limit) if code in (None, c))):
            if daily.exceeds(value, limit):
                weight = daily.weight(value)
                yield ExcessRow(
                    level.date, stock, context.name(stock, level.date), weight, limit, level.status
                )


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


def ucits(context: QueryContext, *, index: str, dates: Span) -> Iterator[UcitsRow]:
    """Did each day's weights pass the UCITS 5/10/40 and 20/35 tests?"""
    context.note("Each stock counts as one issuer: the ledger does not know who is in a group with whom.")
    daily = context.holdings(index, dates)
    for level in daily:
        largest = _largest_first(daily, daily.candidates(_5, _TOP))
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


def _largest_first(daily: DailyHoldings, codes: Iterable[str]) -> list[tuple[Decimal, str]]:
    values = ((daily.value(code), code) for code in codes)
    return sorted(values, key=lambda pair: (pair[0].copy_negate(), pair[1]))


def _weights(
    context: QueryContext, index: str, on: dt.date | None
) -> tuple[dt.date, list[WeightRow], Decimal]:
    launch = context.snapshot.launch(index).event
    day = on or max(launch.date, min(context.reach(), launch.rulebook.last_day or dt.date.max))
    table = weights_in(context.snapshot, index, day)
    context.note_marks(index, day, day)
    context.note(*table.notes)
    return day, list(table), total(row.market_value for row in table)
