"""`compare`: a fund's holdings against an index, and the trades that would bring them into line."""

import datetime as dt
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from math import sqrt
from typing import Any, Literal, NamedTuple, Unpack, get_args

import numpy as np
from numpy.typing import NDArray

from ledger.arguments import LATEST
from ledger.calendar import DAY, add_months
from ledger.exact import ONE, UNROUNDED, half_up, quotient, rounded, total, trimmed
from ledger.formatting import percent, some, yen_text
from ledger.imports import Hints, ReadingOptions, Source, read_holdings
from ledger.journal import KnownAt, Location
from ledger.market import TRADING_DAYS_A_YEAR
from ledger.refusals import Refusal, UnknownName
from ledger.table import Table
from projections.compliance.context import QueryContext
from projections.compliance.funds import Fund
from projections.dates import day_meant, reading_dates
from projections.figures import sector_name, weights_in
from projections.marks import doubtful_prices
from projections.notes import warning
from projections.operations import upcoming_in
from projections.rulebooks import Number, number, parse_option
from projections.views import (
    carried_through,
    daily_returns,
    open_snapshot,
    prices_used,
    relistings,
    repairing,
    slots_of,
    stocks_on,
    trading_units,
)

Show = Literal["stocks", "sectors", "trades", "summary"]
CASH = "cash"
_ZERO = Decimal(0)
_USUAL_UNIT = 100
_FEWEST_RETURNS = 20
_FUND_SIZE = number(lambda size: size > 0, "Give the fund's value in yen, above zero")
_SHARE = number(lambda share: 0 <= share < 1, "Give a share of the fund, such as 1%")


class ActiveRow(NamedTuple):
    """A stock of the fund or of the index. The last row, of the code `cash`, is all that is no stock."""

    code: str
    name: str
    fund_weight: Decimal
    index_weight: Decimal
    active_weight: Decimal
    sector: str


class ActiveSectorRow(NamedTuple):
    sector: str
    name: str
    fund_weight: Decimal
    index_weight: Decimal
    active_weight: Decimal


class FundTradeRow(NamedTuple):
    """A purchase, or below zero a sale, in whole trading units. `weight` is the fund's afterwards."""

    code: str
    name: str
    shares: Decimal
    yen: Decimal
    price: Decimal
    unit: int
    held: Decimal
    weight: Decimal
    index_weight: Decimal


class FundSummaryRow(NamedTuple):
    """`tracking_error` is a statistic, and so a float. `value` is None if the holdings are weights."""

    date: dt.date
    value: Decimal | None
    stocks: int
    cash_weight: Decimal
    active_share: Decimal
    tracking_error: float | None


@reading_dates
def compare(
    db: Location,
    index: str,
    holdings: "Source",
    *,
    on: dt.date | None = None,
    show: Show = "stocks",
    after: dt.date | None = None,
    upcoming: bool = False,
    fund_size: Number | None = None,
    keep_cash: Number = 0,
    known_at: KnownAt = None,
    **reading: Unpack[ReadingOptions],
) -> Table[Any]:
    """The fund beside the index at the close of `on`: by default the holdings' last date, or the latest.

    With `after`, or with `upcoming` for all that is on record, the index is as the adjustments up to that day
    will leave it, at unchanged prices. Trades leave `keep_cash` of the fund in cash; for holdings in weights
    they need `fund_size`.
    """
    if show not in get_args(Show):
        raise UnknownName.among("table", show, get_args(Show), f"Show one of {', '.join(get_args(Show))}.")
    if after and upcoming:
        raise Refusal("Give --after or --upcoming, not both.")
    size = None if fund_size is None else parse_option("fund-size", fund_size, _FUND_SIZE)
    cash, file = parse_option("keep-cash", keep_cash, _SHARE), read_holdings(holdings, Hints.given(**reading))
    if size and file.in_shares:
        raise Refusal("The holdings are in shares, which give the fund's size. Leave out --fund-size.")

    @repairing
    def read() -> Table[Any]:
        with open_snapshot(db, known_at) as snapshot:
            context, dated = QueryContext(snapshot), max(filter(None, file.by_date), default=None)
            day = (
                on
                or (dated and snapshot.calendar.previous_or_same(dated))
                or day_meant(snapshot, LATEST, index)
            )
            snapshot.check_day(index, day)
            ahead = after and snapshot.calendar.previous_or_same(after)
            if upcoming:
                ahead = _last_adjustment(context, index, day)
            if ahead and ahead < day:
                raise Refusal(f"--after is {after}, before {day}. Give a later date.")
            comparison = _Comparison(
                context, index, Fund(context, file, dated or day), day, ahead or day, size
            )
            tables: dict[str, tuple[Any, Callable[[], Iterator[Any]]]] = {
                "stocks": (ActiveRow, comparison.stocks),
                "sectors": (ActiveSectorRow, comparison.sectors),
                "trades": (FundTradeRow, lambda: comparison.trades(cash)),
                "summary": (FundSummaryRow, lambda: iter([comparison.summary])),
            }
            row, rows = tables[show]
            context.note(comparison.headline())
            return Table(row._fields, list(rows()), context.notes)

    return read()


def _last_adjustment(context: QueryContext, index: str, day: dt.date) -> dt.date:
    snapshot = context.snapshot
    coming = upcoming_in(snapshot, day)
    context.note(*coming.notes)
    days = [row.adjustment_day for row in coming if not row.kind.startswith("dividend")]
    return min(max(days, default=day), snapshot.rulebook(index).last_day or dt.date.max)


class _Comparison:
    def __init__(
        self,
        context: QueryContext,
        index: str,
        fund: Fund,
        day: dt.date,
        ahead: dt.date,
        size: Decimal | None,
    ) -> None:
        self._context, self._day, self._ahead, snapshot = context, day, ahead, context.snapshot
        held = weights_in(snapshot, index, ahead, ahead=True)
        context.note_marks(index, day, day)
        context.note(*held.notes)
        self._index = {row.code: row.weight for row in held}
        self._prices, self._stocks = prices_used(snapshot, ahead), stocks_on(snapshot, ahead)
        self._names, dated = fund.names, fund.date_for(day)
        self._fund = fund.valued(self._prices, dated)
        self._whole = self._fund.whole
        self._size = self._whole if fund.in_shares else size
        fund.warn_of_delisted(day)
        if dated < day:
            context.note(f"The holdings are those of {dated}, carried to {day} by prices and splits.")
        if ahead > day:
            prices = "at unchanged prices" if ahead > (snapshot.last_day or ahead) else "at that day's closes"
            context.note(f"This is as of {ahead}, after its adjustments and any splits, {prices}.")

    def _name(self, code: str) -> str:
        return (self._stocks[code].name if code in self._stocks else "") or self._names.get(code, "")

    @cached_property
    def _rows(self) -> list[ActiveRow]:
        rows = []
        for code in sorted(self._index.keys() | self._fund.stocks.keys()):
            own, theirs = (
                quotient(self._fund.stocks.get(code, _ZERO), self._whole),
                self._index.get(code, _ZERO),
            )
            sector = self._stocks[code].sector if code in self._stocks else ""
            rows.append(
                ActiveRow(code, self._name(code), own, theirs, UNROUNDED.subtract(own, theirs), sector)
            )
        return sorted(rows, key=lambda row: row.active_weight.copy_abs(), reverse=True)

    def stocks(self) -> Iterator[ActiveRow]:
        yield from self._rows
        if cash := quotient(self._fund.others, self._whole):
            yield ActiveRow(CASH, "Cash and other assets", cash, _ZERO, cash, "")

    def sectors(self) -> Iterator[ActiveSectorRow]:
        groups: dict[str, list[ActiveRow]] = {}
        for row in self.stocks():
            groups.setdefault(CASH if row.code == CASH else row.sector, []).append(row)
        rows = []
        for sector, group in sorted(groups.items()):
            own, theirs, active = (
                quotient(total(column), ONE) for column in list(zip(*group, strict=True))[2:5]
            )
            name = group[0].name if sector == CASH else sector_name(sector)
            rows.append(ActiveSectorRow(sector, name, own, theirs, active))
        yield from sorted(rows, key=lambda row: row.active_weight.copy_abs(), reverse=True)

    @cached_property
    def summary(self) -> FundSummaryRow:
        active_share = trimmed(
            rounded(Fraction(total(row.active_weight.copy_abs() for row in self.stocks())), 20, 2)
        )
        cash = quotient(self._fund.others, self._whole)
        return FundSummaryRow(
            self._ahead, self._size, len(self._fund.stocks), cash, active_share, self._tracking_error()
        )

    def headline(self) -> str:
        error = self.summary.tracking_error
        risk = (
            f"tracking error {error:.2%} a year, an estimate from past prices"
            if error is not None
            else (f"no tracking error, which needs {_FEWEST_RETURNS} days of prices")
        )
        return f"At the close of {self._ahead}: active share {percent(self.summary.active_share)}; {risk}."

    def _tracking_error(self) -> float | None:
        """The yearly deviation that today's active weights would have had over the past year."""
        snapshot = self._context.snapshot
        slots, active = slots_of(snapshot), {row.code: float(row.active_weight) for row in self._rows}
        codes = [code for code in active if code in slots]
        since, places = (
            snapshot.calendar.previous_or_same(add_months(self._day, -12)),
            [slots[code] for code in codes],
        )
        returns = np.array([day[places] for day in daily_returns(snapshot, since, self._day)])
        if len(returns) < _FEWEST_RETURNS:
            return None
        self._blank_false_returns(returns, codes, since)
        if since < snapshot.price_days[0]:
            self._context.note(f"The tracking error rests on {len(returns)} days, less than a year.")
        gaps = np.isnan(returns).mean(axis=0).tolist()
        known = {code for code, gap in zip(codes, gaps, strict=True) if gap < 0.5}
        if young := [code for code, weight in active.items() if code not in known and abs(weight) >= 1e-4]:
            self._context.note(
                warning(f"the tracking error may be too low, as {some(young)} had no price on most days.")
            )
        differences = np.nan_to_num(returns) @ np.array([active[code] for code in codes])
        return float(differences.std(ddof=1)) * sqrt(TRADING_DAYS_A_YEAR)

    def _blank_false_returns(self, returns: NDArray[np.float64], codes: list[str], since: dt.date) -> None:
        """Blanks the moves that come of a wrong close, a late ex-rights notice or a code's former company."""
        snapshot, columns = self._context.snapshot, {code: at for at, code in enumerate(codes)}
        days = list(snapshot.calendar.business_days(since, self._day))[-len(returns) :]
        doubtful = [one for one in doubtful_prices(snapshot, since, self._day) if one.code in columns]
        for first, last, code in doubtful:
            # The next day's move is the way back.
            returns[bisect_left(days, first) : bisect_right(days, last) + 1, columns[code]] = np.nan
        if doubtful:
            named = some(sorted({one.code for one in doubtful}))
            self._context.note(
                f"The tracking error leaves out the days on which {named} had a corrected close or a "
                "late notice."
            )
        for code, relisted in relistings(snapshot).items():
            for day in relisted if code in columns else ():
                if day <= self._day:
                    traded = carried_through(snapshot, code, day - DAY, self._day) + DAY
                    returns[: bisect_left(days, traded) + 1, columns[code]] = np.nan

    def trades(self, keep_cash: Decimal) -> Iterator[FundTradeRow]:
        if self._size is None:
            raise Refusal("The holdings are weights, so trades need the fund's value. Give --fund-size.")
        size, units = Fraction(self._size), trading_units(self._context.snapshot, self._ahead)
        invested, per_value = size * (1 - Fraction(keep_cash)), size / Fraction(self._whole)
        orders = []
        for row in self._rows:
            price, stock = Fraction(self._prices.price(row.code)), self._stocks.get(row.code)
            if price and not (stock and stock.delisted):
                held = Fraction(rounded(Fraction(self._fund.stocks.get(row.code, 0)) * per_value / price, 6))
                target = invested * Fraction(row.index_weight) / price
                orders.append(_Order(row, price, units.get(row.code, _USUAL_UNIT), held, target))
        if untraded := sorted({row.code for row in self._rows} - {order.row.code for order in orders}):
            self._context.note(
                warning(f"no trade is given for {some(untraded)}: delisted, or with no price.")
            )
        cash = Fraction(self._fund.others) * per_value - sum(order.shares * order.price for order in orders)
        # Rounding must not spend what the fund lacks, so those that overshoot most give a unit back.
        for order in sorted(orders, key=lambda one: (one.target - one.held - one.shares) * one.price):
            if cash < size - invested and order.held + order.shares >= order.unit:
                order.shares -= order.unit
                cash += order.unit * order.price
        # What rounding leaves unspent goes to those that fall shortest, in parts of a unit.
        for order in sorted(orders, key=lambda one: (one.held + one.shares - one.target) / one.unit):
            cost = order.unit * order.price
            if order.falls_short and cash - cost >= size - invested:
                order.shares += order.unit
                cash -= cost
        orders = [order for order in orders if order.shares]
        if assumed := [order.row.code for order in orders if order.row.code not in units]:
            self._context.note(f"A trading unit of {_USUAL_UNIT} is assumed for {some(assumed, 3)}.")
        self._context.note(f"The trades leave {yen_text(cash)} in cash and other assets, before costs.")
        for order in sorted(orders, key=lambda one: (-one.shares * one.price, one.row.code)):
            yield order.as_row(size)


class _Order:
    """The trade nearest to a target, in whole units. A stock that leaves is sold whole, odd lots and all."""

    def __init__(self, row: ActiveRow, price: Fraction, unit: int, held: Fraction, target: Fraction) -> None:
        self.row, self.price, self.unit, self.held, self.target = row, price, unit, held, target
        units = max(half_up(target - held, unit), -(held // unit))
        self.shares = Fraction(units * unit) if target else -held

    @property
    def falls_short(self) -> bool:
        """By more than the rounding of the index's weights."""
        return rounded(self.target - self.held - self.shares, 6) > 0

    def as_row(self, fund_size: Fraction) -> FundTradeRow:
        figures = self.shares, self.shares * self.price, self.price, self.held
        shares, yen, price, held = (trimmed(rounded(one, 6)) for one in figures)
        weight, row = rounded((self.held + self.shares) * self.price / fund_size, 12), self.row
        return FundTradeRow(row.code, row.name, shares, yen, price, self.unit, held, weight, row.index_weight)
