"""Closes that the price limits or the notices on record cannot account for, each with its likely cause."""

from collections.abc import Callable
from datetime import date
from fractions import Fraction
from functools import cache

import numpy as np

from ledger.events import notices as n
from ledger.exact import rounded, trimmed
from ledger.price_units import PRICE_SCALE, yen
from ledger.prices import Prices
from ledger.ticks import ABSURD_PRICE, USUAL_REVERSE_SPLITS, USUAL_SPLITS, size
from projections.checks.price_limits import WIDEST_LIMIT, Side, furthest_price, limit_price
from projections.fold import DayResult, Inputs, Remark, Stock

_PENNY_STOCK = 20 * PRICE_SCALE
_TYPING_ERROR = 50
# How many days without a close may each have been a day at the limit, and how many to look back on in all.
_QUOTED_DAYS, _DAYS_BACK = 3, 7
# Smaller splits are lost among a day's ordinary moves, so none is proposed.
_PROPOSED = [ratio for ratio in (*USUAL_SPLITS, *USUAL_REVERSE_SPLITS) if size(ratio) >= Fraction(3, 2)]
_OTHER_FALLS = "a spin-off or a rights issue"


def strange_moves(result: DayResult, inputs: Inputs) -> list[Remark]:
    state, (previous, reference, previously_priced_on, _) = result.state, result.prices
    # A quick sieve: every limit is more than an eighth of the price, up to the widest.
    suspect = np.abs(state.prices[: len(reference)] - reference) > np.minimum(reference >> 3, WIDEST_LIMIT)
    suspect[: len(previous)] |= previous != reference[: len(previous)]
    if not np.count_nonzero(suspect):
        return []
    # A first trade has no limit.
    suspect &= (previously_priced_on > 0) & (state.priced_on[: len(reference)] == result.day.toordinal())
    codes, prices_on = state.codes.by_slot, cache(inputs.prices)
    moves = (_Move(result, inputs, prices_on, codes[slot]) for slot in np.flatnonzero(suspect).tolist())
    return sorted(filter(None, map(_Move.finding, moves)))


class _Move:
    """One stock's move from its reference price to its close."""

    def __init__(
        self, result: DayResult, inputs: Inputs, prices_on: Callable[[date], Prices | None], code: str
    ) -> None:
        slot = result.state.slots[code]
        self._result, self._calendar, self._prices_on = result, inputs.calendar_on(result.day), prices_on
        self._code, self._day = code, result.day
        self._close: int = result.state.prices.item(slot)
        self._reference: int = result.prices.reference.item(slot)
        self._previous: int = result.prices.previous.item(slot)
        self._last_priced = date.fromordinal(result.prices.previously_priced_on.item(slot))
        self._ratio = Fraction(self._close, self._reference)

    def finding(self) -> Remark | None:
        stock = self._result.state.stocks.get(self._code)
        if stock and (stock.listed or stock.sector):
            return self._judged(stock)
        # No index can hold it yet, so no figure is at stake.
        return (
            self._remark(f". {self._likely_cause()}", stops=False)
            if size(self._ratio) >= _TYPING_ERROR
            else None
        )

    def _remark(self, rest: str, *, stops: bool = True) -> Remark:
        change = rounded(100 * (self._close - self._reference), 1, self._reference)
        moved = (
            f"closed at {yen(self._close):,}, {change:+,}% from its reference price of "
            f"{yen(self._reference):,}"
        )
        return Remark("warning" if stops else "doubt", self._code, 0, f"{self._code} {moved}{rest}")

    def _judged(self, stock: Stock) -> Remark | None:
        close, reference = self._close, self._reference
        dividend = stock.dividends.get(self._day)
        with_dividend = close + ((dividend and (dividend.estimate or dividend.actual)) or 0)
        is_within = limit_price(reference, -1) <= with_dividend and close <= limit_price(reference, 1)
        if reference != self._previous and (text := self._misfit(stock, is_within)):
            return self._remark(text)
        if is_within:
            # Up to 100 yen the limit is wide enough to hide a split in two.
            is_halved = reference >= _PENNY_STOCK and 20 * with_dividend <= 11 * reference
            return self._remark(f". {self._likely_cause()}") if is_halved else None
        side: Side = 1 if close > reference else -1
        if side < 0 and self._has_no_lower_limit(stock):
            return self._remark(". It is designated for delisting, and so has no lower limit", stops=False)
        closes = self._closes_before()
        if (
            closes
            and side * (furthest_price(self._day, closes, side) - (close if side > 0 else with_dividend)) >= 0
        ):
            if closes[-1]:
                return None
            if not self._split_that_fits():
                return self._remark(
                    f", which the days since its last price, on {self._last_priced}, allow", stops=False
                )
        return self._remark(f", beyond the daily price limit. {self._likely_cause()}")

    def _misfit(self, stock: Stock, is_within: bool) -> str | None:
        """Why the close does not go with today's ex-rights notice, if it does not."""
        close, reference, previous = self._close, self._reference, self._previous
        as_recorded, unmoved = size(self._ratio), size(Fraction(close, previous))
        inverse = size(Fraction(close * reference, previous * previous))
        splits = [split.ratio for split in stock.history.splits if split.applied == self._day]
        if (
            len(splits) == 1
            and as_recorded > Fraction(27, 25)
            and inverse**3 < as_recorded
            and inverse < unmoved
        ):
            return (
                f". Its split of 1 share into {splits[0]} looks the wrong way round: the price fits "
                f"the inverse. If 1 share became {1 / Fraction(splits[0])}, revise the notice"
            )
        # With a ratio near 1 an ordinary day's move looks the same, so only the limit can tell.
        has_stayed = abs(close - previous) * 4 < abs(close - reference)
        if has_stayed and (not is_within or abs(reference - previous) * 7 > previous):
            return (
                f", and near its previous close of {yen(previous):,}. A split or other ex-rights notice "
                "is on record but the price did not move: its date is wrong, or the prices look adjusted "
                "already, and should be imported again with --split-adjusted"
            )
        return None

    def _has_no_lower_limit(self, stock: Stock) -> bool:
        designations = (one.notice for one in stock.designations.values())
        days = (notice.date for notice in designations if isinstance(notice, n.DesignatedForDelisting))
        return any(self._calendar.shift(self._calendar.next_or_same(day), 2) <= self._day for day in days)

    def _closes_before(self) -> list[int]:
        """The last few days' prices, with 0 for none. Empty where they cannot have widened today's limit."""
        closes: list[int] = []
        day, first_day = self._day, self._result.state.first_day
        while len(closes) < _DAYS_BACK and day > first_day and self._reference == self._previous:
            day = self._calendar.previous(day)
            if day not in self._calendar.suspended:
                prices = self._prices_on(day)
                closes.insert(0, prices.price_of(self._code) if prices else 0)
        while closes and not closes[0]:
            del closes[0]
        last = next((close for close in closes[::-1][: _QUOTED_DAYS + 1] if close), None)
        return closes if last == self._reference else []

    def _split_that_fits(self) -> Fraction | None:
        ratio = min(_PROPOSED, key=lambda ratio: size(self._ratio * ratio))
        return ratio if size(self._ratio * ratio) <= Fraction(11, 10) else None

    def _likely_cause(self) -> str:
        has_fallen = self._ratio < 1
        if self._reference >= ABSURD_PRICE:
            return f"That one is absurd: correct the price of {self._last_priced}"
        if (times := rounded(size(self._ratio), 0)) >= _TYPING_ERROR:
            way = "low" if has_fallen else "high"
            return f"It looks like a typing or unit error, about {times:,} times too {way}: correct the price"
        if self._reference != self._previous:
            return "Check the price, and the terms of today's ex-rights notice"
        if split := self._split_that_fits():
            into = trimmed(rounded(split, 1))
            what = f"split of 1 into {into}" if has_fallen else f"reverse split of {1 / split} into 1"
            also = f", or like {_OTHER_FALLS}" * (1 < split < 3)
            return (
                f"It looks like a {what} that is not on record{also}: record what the company announced, or "
                "else correct the price"
            )
        if (self._day - self._last_priced).days > 4:
            return f"Its last price was on {self._last_priced}, so this may be several days' move"
        return (
            "No notice explains it: check the price" + f", and whether there was {_OTHER_FALLS}" * has_fallen
        )
