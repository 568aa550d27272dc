"""Each stock's float value as a daily average, by which TOPIX ranks."""

from collections.abc import Collection, Iterator
from datetime import date
from math import lcm
from typing import NamedTuple

import numpy as np

from ledger.calendar import DAY, add_months
from ledger.exact import Exact, times
from ledger.prices import Column
from projections.fold import SHARE_SCALE, Stock
from projections.reviews.restated_stocks import Restated
from projections.reviews.review_data import ReviewData
from projections.views import DayPrices, prices_by_day, stocks_on


class Averages(NamedTuple):
    """Float values by code, each multiplied by `scale` so that none is a slow fraction."""

    scaled: dict[str, Exact]
    scale: int = 1


def average_float_values(data: ReviewData, codes: Collection[str], restated: Restated) -> Averages:
    """The mean over the business days of the last `average_months`, from each stock's first price on."""
    stocks = [data.stocks[code] for code in codes]
    if not data.settings.average_months:
        return Averages({stock.code: data.float_value(stock) for stock in stocks})
    first = add_months(data.day.replace(day=1), 1 - data.settings.average_months)
    data.snapshot.require(data.day)
    days = list(prices_by_day(data.snapshot, first, data.day))
    prices = np.stack([_closes(data, one) for one in days])
    changed = {
        *stocks_on(data.snapshot, data.day, changed_after=first - DAY),
        *data.missed_codes,
        *restated.get(data.day, ()),
    }
    totals, counts = prices.sum(axis=0).tolist(), np.count_nonzero(prices, axis=0).tolist()
    sums: dict[str, tuple[Exact, int]] = {}
    for stock in stocks:
        if stock.code in changed:
            daily = dict(_daily_values(stock, days, prices[:, stock.slot].tolist()))
            for day in daily if restated else ():
                if one := restated.get(day, {}).get(stock.code):
                    daily[day] = times(one.shares * SHARE_SCALE, one.ffw) * one.price
            values = list(daily.values())
            sums[stock.code] = (sum(values), len(values)) if values else (data.float_value(stock), 1)
        else:
            sums[stock.code] = (stock.free_float or 0) * totals[stock.slot], counts[stock.slot]
    scale = lcm(*{count for _, count in sums.values()})
    return Averages({code: total * (scale // count) for code, (total, count) in sums.items()}, scale)


def _closes(data: ReviewData, day: DayPrices) -> Column:
    """The day's prices by slot, corrected closes included."""
    if day.day == data.day:
        return data.state.prices
    closes = np.zeros_like(data.state.prices)
    closes[: len(day.columns.prices)] = day.columns.prices
    for code, price in data.corrected_closes(day.day):
        if code in data.state.slots and day.source(code) != "frozen":
            closes[data.state.slots[code]] = price
    return closes


def _daily_values(stock: Stock, days: list[DayPrices], prices: list[int]) -> Iterator[tuple[date, Exact]]:
    """The float value on each day since its listing, for a stock whose shares or FFW may have changed."""
    history = stock.history
    late = [split for split in history.splits if split.ex_date < split.applied > days[0].day]
    ffws = history.terms.get("ffw", ())[::-1]
    last, floating = None, times(0, 0)
    for one, price in zip(days, prices, strict=True):
        day, past = one.day, stock.as_on(one.day)
        if not (price and past and past.shares and day >= (stock.listed or date.min)):
            continue
        # By the notice's own date, so that one which was recorded late counts from then.
        ffw = next((term.value for term in ffws if term.dated <= day), past.ffw)
        if (past.shares, ffw) != last:
            assert not isinstance(ffw, str)
            last, floating = (past.shares, ffw), times(past.shares * SHARE_SCALE, ffw)
        value = floating * price
        for ex_date, ratio, applied in late:
            # The price had gone ex, though the index had yet to hear of the split.
            if ex_date <= (one.last_traded(stock.code) or day) and day < applied:
                value *= ratio
        yield day, value
