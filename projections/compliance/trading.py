"""How large the adjustments were, one by one and as turnover."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Iterator
from decimal import Decimal, localcontext
from itertools import groupby
from typing import NamedTuple

from projections.compliance.inquiry import Inquiry, basis_points
from projections.compliance.parameters import PERIODS
from projections.compliance.walking import MARGIN, Walk
from projections.fold.exact import ONE, UNROUNDED, quotient, total, trimmed
from projections.views.catalog import day_of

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
    inquiry: Inquiry,
    *,
    index: str | None = None,
    bp: Decimal = Decimal(10),
    start: dt.date | None = None,
    end: dt.date | None = None,
) -> Iterator[LargeRow]:
    """Which adjustments were larger than so many basis points of the previous day's value?"""
    sql = """
        SELECT day, code, kind, notice, rule, amount, dividends, catch_up FROM _adjustments
        WHERE day BETWEEN ? AND ? AND instr(marks, ?) AND abs(amount) + abs(dividends) + abs(catch_up) > ?
    """
    found = []
    for mark, name in inquiry.marks(index).items():
        inquiry.levels(name, start, end)
        previous = inquiry.previous_values(name)
        least = float(min(previous.values(), default=0)) * float(bp) / 10_000 * MARGIN
        for day, code, kind, notice, rule, *sums in inquiry.book.rows(
            sql, start or "", inquiry.reach(end), mark, least
        ):
            amount, paid, catch_up = map(Decimal, sums)
            size = basis_points(net_effect(amount, paid, catch_up), previous[day])
            if size.copy_abs() > bp:
                cause = code, inquiry.name(code), kind, notice
                found.append(LargeRow(day_of(day), name, *cause, size, amount, paid, catch_up, rule))
        inquiry.limits.check_time()
    yield from sorted(found, key=lambda row: row[:3])


def turnover(
    inquiry: Inquiry,
    *,
    index: str,
    by: str = "year",
    start: dt.date | None = None,
    end: dt.date | None = None,
) -> Iterator[TurnoverRow]:
    """What share of a tracking fund had to be traded, one way, in each period?"""
    width = PERIODS[by]
    days = _days(inquiry, index, start, end)
    sql = "SELECT day, joins FROM _moves WHERE index_name = ? AND day BETWEEN ? AND ? AND kind != 'launch'"
    moves = Counter(
        (day[:width], joins) for day, joins in inquiry.book.rows(sql, index, start or "", end or "9")
    )
    for period, group in groupby(days, key=lambda day: day[0][:width]):
        _, added, removed, traded = zip(*group, strict=True)
        sums = trimmed(total(added)), trimmed(total(removed)), quotient(total(traded), ONE)
        yield TurnoverRow(period, len(added), moves[period, 1], moves[period, 0], *sums)


def _days(
    inquiry: Inquiry, index: str, start: dt.date | None, end: dt.date | None
) -> list[tuple[str, Decimal, Decimal, Decimal]]:
    """Each day after the launch, with the yen added, the yen removed and the turnover."""
    book, levels = inquiry.book, inquiry.levels(index, start, end)
    if not levels:
        return []
    sql = """
        SELECT day, code, amount, catch_up FROM _adjustments
        WHERE day BETWEEN ? AND ? AND instr(marks, ?) AND (amount != '0' OR catch_up != '0')
    """
    rows: dict[str, list[list[str]]] = defaultdict(list)
    for day, *row in book.rows(sql, levels[0].date, levels[-1].date, book.mark(index)):
        rows[day].append(row)
    # A morning's amounts count against the close before it.
    launched = book.launch(index).event.date
    first = levels[0].date if levels[0].date == launched else book.calendar.previous(levels[0].date)
    walk = Walk(inquiry, index, first, end)
    mornings = [str(level.date) for level in walk.levels[1:]]
    return [(day, *_traded(walk, rows[day])) for day, _ in zip(mornings, walk, strict=False)]


def _traded(walk: Walk, rows: list[list[str]]) -> tuple[Decimal, Decimal, Decimal]:
    """Half the sum of |weight at the open - weight at the previous close|, over a common denominator."""
    with localcontext(UNROUNDED):
        whole = walk.level.market_value
        values = {code: walk.value(walk.slots[code]) for code, _, _ in rows}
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
