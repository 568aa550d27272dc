"""How large the adjustments were, one by one and as turnover."""

import datetime as dt
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal, localcontext
from itertools import groupby
from typing import NamedTuple

from ledger.exact import ONE, UNROUNDED, quotient, total, trimmed
from projections.basis_points import BASIS_POINTS, in_bp
from projections.compliance.context import QueryContext
from projections.compliance.parameters import PERIODS, Span
from projections.views import DailyHoldings, adjustments_of, daily_amounts, daily_totals, moves_of

_ZERO = Decimal(0)


class LargeRow(NamedTuple):
    date: dt.date
    index_name: str
    code: str
    name: str
    kind: str
    notice: str
    size_bp: Decimal
    amount: Decimal
    dividends: Decimal
    catch_up: Decimal
    rule: str


class TurnoverRow(NamedTuple):
    """One period. `added` and `removed` are yen: each stock's net amount of a day, summed by its sign."""

    period: str
    days: int
    joiners: int
    leavers: int
    added: Decimal
    removed: Decimal
    turnover: Decimal


def net_effect(amount: Decimal, dividends: Decimal, catch_up: Decimal) -> Decimal:
    return total((amount, dividends.copy_negate(), catch_up))


def large_adjustments(
    context: QueryContext, *, index: str | None = None, bp: Decimal = Decimal(10), dates: Span
) -> Iterator[LargeRow]:
    """Which adjustments were larger than so many basis points of the previous day's value?"""
    snapshot, found = context.snapshot, []
    for name in context.indices(index):
        context.levels(name, dates)
        previous = {day: totals.previous_value for day, totals in daily_totals(snapshot, name).items()}
        least = float(min(filter(None, previous.values()), default=0)) * float(bp) / BASIS_POINTS
        for one in adjustments_of(snapshot, name, dates.start, context.reach(dates.end), larger_than=least):
            sums = one.amount, one.dividends, one.catch_up
            size = in_bp(net_effect(*sums), previous[one.date])
            if size.copy_abs() > bp:
                cause = one.code, context.name(one.code, one.date), one.kind, one.notice
                found.append(LargeRow(one.date, name, *cause, size, *sums, one.rule))
        context.time_limit.check()
    yield from sorted(found, key=lambda row: row[:3])


def turnover(context: QueryContext, *, index: str, by: str = "year", dates: Span) -> Iterator[TurnoverRow]:
    """What share of a tracking fund had to be traded, one way, in each period?"""
    width, days = PERIODS[by], _traded_days(context, index, dates)
    moves = moves_of(context.snapshot, index, *dates)
    counts = Counter((str(move.date)[:width], move.joins) for move in moves if move.kind != "launch")
    for period, group in groupby(days, key=lambda day: str(day[0])[:width]):
        added, removed, traded = zip(*(sums for _, sums in group), strict=True)
        sums = trimmed(total(added)), trimmed(total(removed)), quotient(total(traded), ONE)
        yield TurnoverRow(period, len(added), counts[period, True], counts[period, False], *sums)


def _traded_days(context: QueryContext, index: str, dates: Span) -> list[tuple[dt.date, tuple[Decimal, ...]]]:
    """Each day after the launch, with the yen added, the yen removed and the turnover."""
    snapshot, levels = context.snapshot, context.levels(index, dates)
    if not levels:
        return []
    first = levels[0].date
    amounts = daily_amounts(snapshot, index, first, levels[-1].date)
    # A morning's amounts count against the close before it.
    eve = None if first == snapshot.launch(index).event.date else snapshot.calendar.previous(first)
    closes = [*context.levels(index, Span(eve, eve)), *levels] if eve else levels
    daily = DailyHoldings(snapshot, index, closes, context.time_limit.check)
    mornings = zip(closes[1:], daily, strict=False)
    return [(level.date, _traded(daily, amounts.get(level.date, []))) for level, _ in mornings]


def _traded(daily: DailyHoldings, rows: list[tuple[str, Decimal, Decimal]]) -> tuple[Decimal, ...]:
    """Half the sum of |weight at the open - weight at the previous close|, over a common denominator."""
    with localcontext(UNROUNDED):
        whole = daily.level.market_value
        values = {code: daily.value(code) for code, _, _ in rows}
        amounts = dict.fromkeys(values, _ZERO)
        for code, amount, catch_up in rows:
            amounts[code] += amount
            if catch_up:
                values[code] += catch_up
                whole += catch_up
        net = sum(amounts.values(), _ZERO)
        added = sum((amount for amount in amounts.values() if amount > 0), _ZERO)
        moved = sum(abs(amounts[code] * whole - value * net) for code, value in values.items())
        diluted = (whole - sum(values.values())) * abs(net)
        return added, added - net, quotient(moved + diluted, 2 * whole * (whole + net))
