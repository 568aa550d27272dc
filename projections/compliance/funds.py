"""A fund's holdings, valued at any close."""

import datetime as dt
from bisect import bisect_right
from collections import defaultdict
from decimal import Decimal
from fractions import Fraction
from math import prod
from typing import NamedTuple

from ledger.events import notices as n
from ledger.exact import ONE, UNROUNDED, quotient, total, trimmed
from ledger.formatting import some
from ledger.imports import HoldingsFile
from ledger.refusals import BadInput, Problem, Refusal
from projections.compliance.context import QueryContext
from projections.notes import warning
from projections.views import DayPrices, prices_used, relistings, splits_from, stocks_on

_ZERO, _ONE = Decimal(0), Fraction(1)
# Values of another day's prices are within this factor, and those in dollars or thousands are not.
_MOST_APART = 5


class Valuation(NamedTuple):
    """A fund at one close: each stock's value, and that of all else. In yen if its file gave shares."""

    stocks: dict[str, Decimal]
    others: Decimal

    @property
    def whole(self) -> Decimal:
        return total([self.others, *self.stocks.values()])


class Fund:
    """The rows of a date hold until the next date's, and follow prices and splits in between.

    A file with no dates is of the day `undated`.
    """

    def __init__(self, context: QueryContext, file: HoldingsFile, undated: dt.date) -> None:
        self._context, self._file, snapshot = context, file, context.snapshot
        self.in_shares, self.is_dated = file.in_shares, None not in file.by_date
        self._rows = {day or undated: rows for day, rows in sorted(file.by_date.items())}
        self.dates = list(self._rows)
        self.names = {row.code: row.name for rows in self._rows.values() for row in rows if row.code}
        self._valued: dict[dt.date, tuple[Valuation, DayPrices]] = {}
        self._splits: dict[str, list[tuple[dt.date, Fraction]]] = defaultdict(list)
        for _, split in splits_from(snapshot, snapshot.price_days[0]):
            assert isinstance(split, n.SharesMultiplied)
            self._splits[split.code].append(
                (snapshot.calendar.next_or_same(split.on or split.date), split.ratio)
            )
        self._relistings = relistings(snapshot)
        context.note(*file.notes)

    def date_for(self, day: dt.date) -> dt.date:
        """The date of the rows that are in force at that close."""
        at = bisect_right(self.dates, day)
        # A weekend's holdings are those of the close before it.
        if not at and self.is_dated and self._context.snapshot.calendar.next(day) <= self.dates[0]:
            raise Refusal(
                f"The holdings start on {self.dates[0]}, after {day}. Give that date or a later one."
            )
        return self.dates[max(at - 1, 0)]

    def valued(self, prices: DayPrices, dated: dt.date | None = None) -> Valuation:
        """The rows in force, or those of `dated`, at a day's prices."""
        first, then = self._as_given(dated or self.date_for(prices.day))
        if then.day == prices.day:
            return first
        stocks, others = {}, first.others
        for code, value in first.stocks.items():
            relisted = self._relisted_between(code, then.day, prices.day)
            last = self._own_last_prices(code, relisted, then.day) if relisted else prices
            if old := then.scaled(code):
                growth = self._growth(code, self._priced_as_of(code, then), self._priced_as_of(code, last))
                new = last.scaled(code) * growth.numerator
                value = quotient(UNROUNDED.multiply(value, new), old * growth.denominator)
            if relisted:
                others = UNROUNDED.add(others, value)
            else:
                stocks[code] = value
        return Valuation(stocks, others)

    def _relisted_between(self, code: str, since: dt.date, day: dt.date) -> dt.date | None:
        """The nearest day between two closes, in either direction, on which the code changed companies."""
        if code not in self._relistings:
            return None
        low, high = sorted((since, day))
        between = [relisted for relisted in self._relistings[code] if low < relisted <= high]
        return (min if since < day else max)(between, default=None)

    def _own_last_prices(self, code: str, relisted: dt.date, since: dt.date) -> DayPrices:
        """The prices of the last day, going from `since`, on which the code was the fund's company's."""
        snapshot = self._context.snapshot
        self._context.note(
            warning(
                f"the code {code} passed to a new company on {relisted}. Beyond that day the fund's holding "
                "counts among its other assets, at its own last price."
            )
        )
        return prices_used(snapshot, snapshot.calendar.previous(relisted) if since < relisted else relisted)

    def _priced_as_of(self, code: str, prices: DayPrices) -> dt.date:
        """The day in whose shares the price is: that of the last trade, if it lacks a split since."""
        traded = code in self._splits and prices.scaled(code) and prices.last_traded(code)
        if not traded or self._growth(code, traded, prices.day) == 1:
            return prices.day
        is_adjusted = prices_used(self._context.snapshot, traded).scaled(code) != prices.scaled(code)
        return prices.day if is_adjusted else traded

    def _growth(self, code: str, since: dt.date, day: dt.date) -> Fraction:
        """What became of one share between two closes, in either direction."""
        if code not in self._splits:
            return _ONE
        low, high = sorted((since, day))
        growth = prod((ratio for ex_date, ratio in self._splits[code] if low < ex_date <= high), start=_ONE)
        return growth if since < day else 1 / growth

    def _as_given(self, dated: dt.date) -> tuple[Valuation, DayPrices]:
        if dated not in self._valued:
            snapshot = self._context.snapshot
            day = snapshot.calendar.previous_or_same(dated)
            if day < snapshot.price_days[0] or snapshot.reach(min(day, snapshot.last_day or day)) != day:
                raise Refusal(
                    f"The ledger has no prices for the holdings of {dated}. Import that day's closes."
                )
            prices = prices_used(snapshot, day)
            self._valued[dated] = self._value(dated, prices), prices
        return self._valued[dated]

    def _value(self, dated: dt.date, prices: DayPrices) -> Valuation:
        stocks: dict[str, Decimal] = {}
        others, problems, name = _ZERO, [], self._file.file.name
        rate = self._yen_per_value(dated, prices)
        for row in self._rows[dated]:
            value = row.value and UNROUNDED.multiply(row.value, rate) if self.in_shares else row.weight
            if (
                row.code
                and row.shares is not None
                and self.in_shares
                and (prices.scaled(row.code) or not row.shares)
            ):
                value = trimmed(UNROUNDED.multiply(row.shares, prices.price(row.code)))
                if (growth := self._growth(row.code, self._priced_as_of(row.code, prices), prices.day)) != 1:
                    value = quotient(UNROUNDED.multiply(value, growth.denominator), growth.numerator)
            if value is None:
                remedy = "Import its close, or give its worth in yen in a column `value`"
                problems.append(Problem(f"{row.code} has no price by {prices.day}", remedy, name, row.line))
            elif row.code is None:
                others = UNROUNDED.add(others, value)
            elif value:
                stocks[row.code] = UNROUNDED.add(stocks.get(row.code, _ZERO), value)
        if not problems and Valuation(stocks, others).whole <= 0:
            problems.append(Problem(f"the fund is worth nothing on {dated}", "Check its rows", name))
        if problems:
            raise BadInput(problems)
        if unpriced := [code for code in stocks if not prices.scaled(code)]:
            self._context.note(
                warning(f"the ledger has no price for {some(unpriced)}, so the file's figure stands.")
            )
        return Valuation(stocks, others)

    def _yen_per_value(self, dated: dt.date, prices: DayPrices) -> Decimal:
        """1, unless the stocks' values show that the file's are in another currency or unit."""
        rows = [
            (UNROUNDED.multiply(row.shares, prices.price(row.code)), row.value)
            for row in self._rows[dated]
            if self.in_shares and row.code and row.shares and row.value and prices.scaled(row.code)
        ]
        rate = quotient(*map(total, zip(*rows, strict=True))) if rows else ONE
        if Fraction(1, _MOST_APART) <= Fraction(rate) <= _MOST_APART:
            return ONE
        text = f"the file's values are not in yen. Each counts as {rate:.4g} yen, as its stocks' do."
        self._context.note(warning(text))
        return rate

    def warn_of_delisted(self, day: dt.date) -> None:
        stocks = stocks_on(self._context.snapshot, day)
        held = self._as_given(self.date_for(day))[0].stocks
        if gone := [code for code in held if code in stocks and stocks[code].delisted]:
            self._context.note(
                warning(f"by {day} the fund holds delisted stocks, at their last prices: {some(gone)}.")
            )
