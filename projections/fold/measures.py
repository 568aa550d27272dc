"""What a rulebook ranks and weights by: each stock's figure at one close, from nothing that came later."""

from collections.abc import Iterable, Sequence
from datetime import date
from fractions import Fraction
from functools import cached_property
from math import isqrt
from typing import NamedTuple, TypeVar, cast

import numpy as np

from ledger.calendar import DAY, add_months
from ledger.events import CompanyFact, FinancialsReported, MeasureReported
from ledger.exact import Exact, half_up
from ledger.market import BUILT_IN_MEASURES, TRADING_DAYS_A_YEAR
from ledger.prices import Column
from projections.fold.dividends import split_ratio_between
from projections.fold.pre_open import PreOpen
from projections.fold.price_slots import PriceSlots
from projections.fold.state import Index
from projections.fold.stock import ExRights, Stock
from projections.fold.units import SHARE_SCALE, VALUE_SCALE

Fact = TypeVar("Fact", bound=CompanyFact)

FROM_PAST_PRICES = frozenset({"trading_value", "volatility", "momentum"})
# Results with no date of announcement count from so many months after the period's end.
_REPORT_MONTHS = 3
# A company's figure that is older than this is missing.
_STALE_MONTHS = 18
_FEWEST_RETURNS = 20
# Daily returns are whole numbers of this part, so that the sums are exact and fit in 64 bits.
_PARTS = 10**6
_LARGEST_RETURN = 50 * _PARTS
# A month, in which a stock that did not trade on a window's first day may last have done so.
_LEAD_IN = 31 * DAY


def unit_of(measure: str) -> int:
    """How many of the fold's units make one of the measure's."""
    return VALUE_SCALE if measure in ("float_value", "market_value") else 1


def reads_facts(measures: Iterable[str]) -> bool:
    return any(name == "roe" or name not in BUILT_IN_MEASURES for name in measures)


class _Window(NamedTuple):
    """The look-back months by slot. `first` is the close at their start, adjusted like `last`."""

    first: dict[int, Exact]
    last: Column
    returns: Column
    sums: Column
    squares: Column
    traded: Column
    days: list[date]


class Measures:
    """The figures at the close of `pre_open`'s day, which its state has reached, for one index."""

    def __init__(self, pre_open: PreOpen, index: Index) -> None:
        self._state, self._inputs, self._day, self._index = (
            pre_open.state,
            pre_open.inputs,
            pre_open.day,
            index,
        )
        self._calendar, self._at_close = pre_open.calendar, pre_open

    def of(self, name: str, stock: Stock) -> Exact | None:
        """The stock's figure, or None where the data give none."""
        match name:
            case "float_value":
                parent = self._index.parent
                # An implied holding is all that is known of the float, and a nominal scale must be kept to.
                is_implied = parent and (parent.is_implied(stock.code) or stock.shares is None)
                shares = stock.index_shares.at(parent.slot) if parent and is_implied else stock.free_float
                return None if shares is None else shares * self._state.price(stock)
            case "market_value":
                return stock.shares and stock.shares * SHARE_SCALE * self._state.price(stock)
            case "dividend_yield":
                return self._dividends(stock) / self._state.price(stock)
            case "roe":
                return self._roe(stock)
            case "trading_value":
                days = (
                    sum(day >= (stock.listed or day) for day in self._window.days)
                    if self._is_new(stock)
                    else 0
                )
                traded = self._window.traded.item(stock.slot)
                return Fraction(traded, days or len(self._window.days)) if traded else None
            case "momentum":
                first = self._window.first.get(stock.slot)
                return Fraction(self._window.last.item(stock.slot)) / first - 1 if first else None
            case "volatility":
                return self._volatility(stock.slot)
        latest = self._latest(self._own.get((stock.code, name), ()), stock)
        return Fraction(latest[-1].value) if latest else None

    def _dividends(self, stock: Stock) -> Fraction:
        """Those that went ex in the last twelve months, for a share of today."""
        since, paid = max(self._months_back(12) + DAY, stock.listed or date.min), Fraction(0)
        for ex_date, dividend in stock.dividends.items():
            amount = (
                dividend.actual
                if dividend.announced and dividend.announced <= self._day
                else dividend.estimate
            )
            if amount and since <= ex_date <= self._day:
                paid += Fraction(amount) / split_ratio_between(self._at_close, stock, ex_date)
        return paid

    def _roe(self, stock: Stock) -> Exact | None:
        periods = self._latest(self._financials.get(stock.code, ()), stock)
        if not periods or (last := periods[-1]).net_income is None:
            return None
        start = last.equity_start
        if start is None and len(periods) > 1:
            start = periods[-2].equity_end
        equity = [Fraction(one) for one in (start, last.equity_end) if one is not None]
        if not equity or min(equity) <= 0:
            return None
        return Fraction(last.net_income) * 12 / last.months * len(equity) / sum(equity)

    def _latest(self, facts: Iterable[Fact], stock: Stock) -> list[Fact]:
        """The company's facts by date, each as last recorded; none if the latest is stale."""
        since = stock.listed if stock.former_until and stock.listed else date.min
        standing = {fact.key: fact for fact in facts if fact.date >= since}
        dated = sorted(standing.values(), key=lambda fact: fact.date)
        is_fresh = dated and dated[-1].date >= add_months(self._day, -_STALE_MONTHS)
        return dated if is_fresh else []

    def _known(self, kind: type[Fact]) -> Iterable[Fact]:
        facts = cast(Sequence[Fact], self._inputs.facts(kind.kind, self._index.position, self._day))
        return (fact for fact in facts if fact.date <= self._day)

    @cached_property
    def _financials(self) -> dict[str, list[FinancialsReported]]:
        found: dict[str, list[FinancialsReported]] = {}
        # By months, so that the last business day of June has the results of March.
        reported = add_months(self._day.replace(day=1), 1 - _REPORT_MONTHS)
        is_month_end = self._day == self._calendar.month_end(self._day)
        ended_before = reported if is_month_end else add_months(self._day, -_REPORT_MONTHS) + DAY
        for fact in self._known(FinancialsReported):
            if fact.announced <= self._day if fact.announced else fact.date < ended_before:
                found.setdefault(fact.code, []).append(fact)
        return found

    @cached_property
    def _own(self) -> dict[tuple[str, str], list[MeasureReported]]:
        found: dict[tuple[str, str], list[MeasureReported]] = {}
        for fact in self._known(MeasureReported):
            if (fact.announced or fact.date) <= self._day:
                found.setdefault((fact.code, fact.name), []).append(fact)
        return found

    def _volatility(self, slot: int) -> Exact | None:
        """The sample standard deviation of the daily returns, for a year, to 6 decimals."""
        count, total, squares = (column.item(slot) for column in self._window[2:5])
        if count < _FEWEST_RETURNS:
            return None
        return Fraction(
            isqrt(TRADING_DAYS_A_YEAR * (count * squares - total * total) // (count * (count - 1))), _PARTS
        )

    @cached_property
    def _start(self) -> date:
        """The day whose close the look-back months start from."""
        assert self._index.rulebook.selection
        return self._months_back(self._index.rulebook.selection.lookback_months)

    def _months_back(self, months: int) -> date:
        """From a month-end it is a month-end, so that a year never holds one yearly ex-date twice."""
        day, then = self._day, add_months(self._day, -months)
        if not self._calendar.covers(then):
            return then
        if day == self._calendar.month_end(day):
            return self._calendar.month_end(day, -months)
        return self._calendar.previous_or_same(then)

    def _is_new(self, stock: Stock) -> bool:
        return bool(stock.listed and stock.listed > self._start)

    @cached_property
    def _window(self) -> _Window:
        state, start = self._state, self._start
        lead_in = max(start - _LEAD_IN, state.first_day)
        last, returns, sums, squares, traded = np.zeros((5, len(state.slots)), np.int64)
        listed = np.zeros(len(state.slots), np.int64)
        steps: dict[date, list[tuple[int, ExRights]]] = {}
        for stock in state.stocks.values():
            listed[stock.slot] = stock.listed.toordinal() if stock.listed and stock.former_until else 0
            splits = (ExRights(split.ex_date, 0, split.ratio) for split in stock.history.splits)
            for step in *splits, *stock.history.ex_rights:
                if lead_in < step.ex_date <= self._day:
                    steps.setdefault(self._calendar.next_or_same(step.ex_date), []).append((stock.slot, step))

        first: dict[int, Exact] = {}
        finder, days = PriceSlots(dict(state.slots)), []
        for day in self._calendar.business_days(lead_in, self._day):
            for slot, (_, paid, growth) in steps.get(day, ()):
                if (before := last.item(slot)) > 0 and before + paid > 0:
                    last[slot] = max(half_up(before + paid, growth), 1)
                    if slot in first:
                        first[slot] *= Fraction(before + paid) / growth / before
            prices = None if day in self._calendar.suspended else self._inputs.prices(day)
            if prices:
                slots, closes = (
                    finder.slots_of(prices),
                    np.where(prices.quotes > 0, prices.quotes, prices.closes),
                )
                used = (closes > 0) & (slots < len(last))
                used[used] = listed[slots[used]] <= day.toordinal()
                slots, closes = slots[used], closes[used]
                if day > start:
                    days.append(day)
                    traded[slots] += prices.values[used]
                    had = last[slots] > 0
                    moved, before_all = slots[had], last[slots[had]]
                    change = np.minimum(closes[had] - before_all, np.iinfo(np.int64).max // (4 * _PARTS))
                    parts = np.clip(
                        (2 * _PARTS * change + before_all) // (2 * before_all), -_PARTS, _LARGEST_RETURN
                    )
                    returns[moved] += 1
                    sums[moved] += parts
                    squares[moved] += parts * parts
                last[slots] = closes
            if day == start:
                first = {slot: price for slot, price in enumerate(last.tolist()) if price}
        return _Window(first, last, returns, sums, squares, traded, days)
