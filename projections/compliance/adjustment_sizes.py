"""How large the adjustments were, one by one and as turnover."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Iterator
from decimal import Decimal, localcontext
from itertools import groupby
from typing import NamedTuple

from ledger.exact import ONE, UNROUNDED, quotient, total, trimmed
from projections.compliance.context import QueryContext, basis_points
from projections.compliance.daily_holdings import MARGIN, DailyHoldings
from projections.compliance.parameters import PERIODS
from projections.views import day_of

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
    """`added` and `removed` are yen: each stock's net amount of a day, summed by its sign."""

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
    context: QueryContext,
    *,
    index: str | None = None,
    bp: Decimal = Decimal(10),
    start: dt.date | None = None,
    end: dt.date | None = None,
) -> Iterator[LargeRow]:
    """Which adjustments were larger than so many basis points of the previous day's value?"""
    sql = """
        SELECT day, code, kind, notice, rule, amount, dividends, catch_up FROM _adjustments
        WHERE day BETWEEN ? AND ? AND instr(index_keys, ?) AND abs(amount) + abs(dividends) + abs(catch_up) > ?
    """
    found = []
    for index_key, name in context.index_keys(index).items():
        context.levels(name, start, end)
        previous = context.previous_values(name)
        least = float(min(previous.values(), default=0)) * float(bp) / 10_000 * MARGIN
        for day, code, kind, notice, rule, *sums in context.snapshot.rows(
            sql, start or "", context.reach(end), index_key, least
        ):
            amount, paid, catch_up = map(Decimal, sums)
            size = basis_points(net_effect(amount, paid, catch_up), previous[day])
            if size.copy_abs() > bp:
                cause = code, context.name(code), kind, notice
                found.append(LargeRow(day_of(day), name, *cause, size, amount, paid, catch_up, rule))
        context.limits.check_time()
    yield from sorted(found, key=lambda row: row[:3])


def turnover(
    context: QueryContext,
    *,
    index: str,
    by: str = "year",
    start: dt.date | None = None,
    end: dt.date | None = None,
) -> Iterator[TurnoverRow]:
    """What share of a tracking fund had to be traded, one way, in each period?"""
    width = PERIODS[by]
    days = _days(context, index, start, end)
    sql = "SELECT day, joins FROM _moves WHERE index_name = ? AND day BETWEEN ? AND ? AND kind != 'launch'"
    moves = Counter(
        (day[:width], joins) for day, joins in context.snapshot.rows(sql, index, start or "", end or "9")
    )
    for period, group in groupby(days, key=lambda day: day[0][:width]):
        _, added, removed, traded = zip(*group, strict=True)
        sums = trimmed(total(added)), trimmed(total(removed)), quotient(total(traded), ONE)
        yield TurnoverRow(period, len(added), moves[period, 1], moves[period, 0], *sums)


def _days(
    context: QueryContext, index: str, start: dt.date | None, end: dt.date | None
) -> list[tuple[str, Decimal, Decimal, Decimal]]:
    """Each day after the launch, with the yen added, the yen removed and the turnover."""
    snapshot, levels = context.snapshot, context.levels(index, start, end)
    if not levels:
        return []
    sql = """
        SELECT day, code, amount, catch_up FROM _adjustments
        WHERE day BETWEEN ? AND ? AND instr(index_keys, ?) AND (amount != '0' OR catch_up != '0')
    """
    rows: dict[str, list[list[str]]] = defaultdict(list)
    for day, *row in snapshot.rows(sql, levels[0].date, levels[-1].date, snapshot.index_key(index)):
        rows[day].append(row)
    # A morning's amounts count against the close before it.
    launched = snapshot.launch(index).event.date
    first = levels[0].date if levels[0].date == launched else snapshot.calendar.previous(levels[0].date)
    daily = DailyHoldings(context, index, first, end)
    mornings = [str(level.date) for level in daily.levels[1:]]
    return [(day, *_traded(daily, rows[day])) for day, _ in zip(mornings, daily, strict=False)]


def _traded(daily: DailyHoldings, rows: list[list[str]]) -> tuple[Decimal, Decimal, Decimal]:
    """Half the sum of |weight at the open - weight at the previous close|, over a common denominator."""
    with localcontext(UNROUNDED):
        whole = daily.level.market_value
        values = {code: daily.value(daily.slots[code]) for code, _, _ in rows}
        amounts = dict.fromkeys(values, _ZERO)
        for code, amount, catch_up in rows:
            amounts[code] += Decimal(amount)
            if catch_up != "0":
                values[code] += Decimal(catch_up)
                whole += Decimal(catch_up)
        net = sum(amounts.values(), _ZERO)
        added = sum((amount for amount in amounts.values() if amount > 0), _ZERO)
        moved = sum(abs(amounts[code] * whole - value * net) for code, value in values.items())
        diluted = (whole - sum(values.values())) * abs(net)
        return added, added - net, quotient(moved + diluted, 2 * whole * (whole + net))
