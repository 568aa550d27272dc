"""Yen traded, from the prices' `value`: a total over years, and TOPIX's yearly turnover."""

from bisect import bisect_left
from collections.abc import Collection, Iterator
from datetime import date
from fractions import Fraction
from functools import cached_property

import numpy as np

from ledger.calendar import DAY, add_months
from ledger.price_units import PRICE_SCALE
from ledger.prices import Column
from ledger.refusals import Refusal
from projections.fold import PriceSlots, Stock
from projections.reviews.lineages import Company
from projections.reviews.restated_stocks import Restated
from projections.reviews.review_data import ReviewData
from projections.views import prices_used, stocks_on

_LOW_BITS = 32
# A numerator and a denominator.
Ratio = tuple[int, int]


class TradingValues:
    """The yen traded on each day with prices in a span: a row for each day, a column for each slot."""

    def __init__(self, data: ReviewData, first: date, last: date) -> None:
        snapshot, slots = data.snapshot, data.state.slots
        calendar = snapshot.calendar
        open_days = [day for day in calendar.business_days(first, last) if day not in calendar.suspended]
        self.days = [day for day in open_days if day in snapshot.reference_data.prices]
        self.unpriced_days = len(open_days) - len(self.days)
        # The last column, for slot -1, takes the codes that the fold does not know.
        self.values = np.zeros((len(self.days), len(slots) + 1), np.int64)
        # Where a stock has a close but no value.
        self.blank = np.zeros(self.values.shape, np.bool_)
        price_slots = PriceSlots(dict(slots))
        for row, day in enumerate(self.days):
            prices = snapshot.prices_on(day)
            assert prices
            columns = np.minimum(price_slots.slots_of(prices), len(slots))
            self.values[row, columns] = prices.values
            self.blank[row, columns] = (prices.closes > 0) & (prices.values == 0)
        self.values[:, -1] = 0

    def row(self, day: date | None) -> int:
        """The row of the first day from then on."""
        return bisect_left(self.days, day) if day else 0

    @cached_property
    def _totals(self) -> list[int]:
        # In two halves, so that no sum can overflow.
        high = (self.values >> _LOW_BITS).sum(axis=0).tolist()
        low = (self.values & ((1 << _LOW_BITS) - 1)).sum(axis=0).tolist()
        return [(upper << _LOW_BITS) + lower for upper, lower in zip(high, low, strict=True)]

    def total(self, company: Company, before: date | None = None) -> int:
        """What the company traded, without the other users of its code."""
        if before is None and company.first == date.min:
            return self._totals[company.slot]
        rows = slice(self.row(company.first), self.row(before or date.max))
        return sum(self.values[rows, company.slot].tolist())


class Turnover:
    """The sum over the months of: median daily value x business days / month-end float value."""

    def __init__(self, data: ReviewData, restated: Restated) -> None:
        self._data, self._restated = data, restated
        snapshot, count = data.snapshot, data.settings.turnover_months
        last = data.day.replace(day=1)
        if data.day < snapshot.calendar.month_end(last):
            last = add_months(last, -1)
        self.months = [add_months(last, back) for back in range(1 - count, 1)]
        self.ends = [snapshot.calendar.month_end(month) for month in self.months]
        new_for = data.settings.new_listing_months
        # A stock that listed after this day is new.
        self._new_since = add_months(last, 1 - new_for) - DAY if new_for else date.max
        self._trading = trading = TradingValues(data, self.months[0], self.ends[-1])
        self._spans = [
            range(trading.row(month), trading.row(end + DAY))
            for month, end in zip(self.months, self.ends, strict=True)
        ]
        if empty := [month for month, span in zip(self.months, self._spans, strict=True) if not span]:
            raise Refusal(
                f"Turnover needs the prices, with their `value`, of {self.months[0]:%Y-%m} to {last:%Y-%m}, "
                f"and {empty[-1]:%Y-%m} has none. Import them, or take fewer with --set turnover_months=N."
            )
        if trading.unpriced_days:
            data.warn(f"turnover leaves out {trading.unpriced_days:,} business days that have no prices")
        self._business_days = [
            list(snapshot.calendar.business_days(month, end))
            for month, end in zip(self.months, self.ends, strict=True)
        ]
        self._medians = [_twice_median(trading.values[s.start : s.stop]).tolist() for s in self._spans]
        self._blanks = [trading.blank[s.start : s.stop].sum(axis=0).tolist() for s in self._spans]
        self._floats = list(self._float_values())

    def _float_values(self) -> Iterator[dict[str, tuple[int, int]]]:
        """At each month-end, each stock's float value in yen, as a numerator and a denominator."""
        snapshot, state = self._data.snapshot, self._data.state
        snapshot.require(self.ends[-1])
        floating: dict[str, tuple[int, int]] = {}

        def corrected(code: str) -> int:
            return state.price(state.stocks[code])

        for since, end in zip([None, *self.ends], self.ends, strict=False):
            for code, stock in stocks_on(snapshot, end, changed_after=since).items():
                if stock.shares and stock.ffw is not None:
                    part, whole = stock.ffw.as_integer_ratio()
                    floating[code] = stock.shares * part, whole * PRICE_SCALE
            # The base date's own state has any corrected closes.
            price = corrected if end == state.day else prices_used(snapshot, end).scaled
            values = {code: (part * price(code), whole) for code, (part, whole) in floating.items()}
            for code, figures in self._restated.get(end, {}).items():
                if figures:
                    part, whole = figures.ffw.as_integer_ratio()
                    values[code] = figures.shares * part * figures.price, whole * PRICE_SCALE
            yield values

    def monthly(self, stock: Stock) -> dict[date, Ratio | None]:
        """The ratio of each month that counts for the stock; None where its figures are missing."""
        line = self._data.lineage(stock)
        since = min((one.listed for one in line if one.listed), default=date.min)
        # A new listing's first month, with its burst of trading, does not count.
        after = since if self._new_since < since else date.min
        ratios: dict[date, Ratio | None] = {}
        for at, (month, end) in enumerate(zip(self.months, self.ends, strict=True)):
            if month > after:
                traders = [one for one in line if one.listed and one.listed <= end]
                ratios[month] = self._of_line(traders, at) if traders else (0, 1)
        return ratios

    def _of_line(self, traders: list[Company], at: int) -> Ratio | None:
        """The month's ratio, with a predecessor's days before its successor listed."""
        own, listed = self._ratio(traders[0], at), traders[0].listed
        is_shared = len(traders) > 1 and listed and self._trading.row(listed) > self._spans[at].start
        if not (own and is_shared and self._data.edition.month_has_a_predecessors_days):
            return own
        earlier = self._ratio(traders[1], at, listed)
        return earlier and (own[0] * earlier[1] + earlier[0] * own[1], own[1] * earlier[1])

    def _ratio(self, stock: Company, at: int, before: date | None = None) -> Ratio | None:
        span, days = self._spans[at], self._business_days[at]
        median, count, rows = self._medians[at][stock.slot], len(days), len(span)
        if before or (stock.listed and stock.listed > days[0]):
            first, stop = max(stock.listed or days[0], days[0]), before or days[-1] + DAY
            values = self._trading.values[self._trading.row(first) : self._trading.row(stop), stock.slot]
            count, rows = bisect_left(days, stop) - bisect_left(days, first), len(values)
            median = int(_twice_median(values)) if rows else 0
        part, whole = self._floats[at].get(stock.code, (0, 1))
        # With half of the days blank, the median would rest on a figure that was never given.
        if not part or 2 * self._blanks[at][stock.slot] >= rows:
            return None
        return median * count * whole, 2 * part

    def yearly(self, ratios: Collection[Ratio | None]) -> Fraction | None:
        """The mean of the months, times 12; None if any is missing."""
        # A Fraction reduces at each step, which would take most of the review's time.
        numerator, denominator = 0, 1
        for ratio in ratios:
            if ratio is None:
                return None
            numerator, denominator = numerator * ratio[1] + ratio[0] * denominator, denominator * ratio[1]
        return Fraction(numerator * 12, denominator * len(ratios))


def _twice_median(values: Column) -> Column:
    ordered = np.sort(values, axis=0)
    twice: Column = ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]
    return twice
