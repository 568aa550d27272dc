"""The recorded prices, rescaled for a scenario's shocks and for the ex-rights notices that it changes."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Mapping
from datetime import date
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledger.events import notices as n
from ledger.price_units import MAX_PRICE, PRICE_SCALE
from ledger.prices import Column, Prices, merged
from ledger.refusals import Refusal
from projections.fold import SHARE_SCALE, PriceSlots, State

ExRights = n.SharesMultiplied | n.AllottedToShareholders | n.SpunOff
_ONE = Fraction(1)
# Products below this leave room in 64 bits for the rounding; larger ones take Python's integers.
_SAFE = 2**61


class _Scale:
    """The factors in force from some day on, as columns."""

    def __init__(self, factors: Mapping[str, Fraction]) -> None:
        self.factors = factors
        # These stocks take the first slots, so that a slot is also a row of the ratios.
        self._price_slots = PriceSlots({code: slot for slot, code in enumerate(factors)})
        ratios = [factor.as_integer_ratio() for factor in factors.values()]
        self._largest = max(map(max, ratios))
        self._ratios: NDArray[Any] = np.array(ratios, np.int64 if self._largest < _SAFE else object)

    def apply(self, prices: Prices, day: date) -> Prices:
        places = self._price_slots.slots_of(prices)
        closes, quotes = (self._times(column, places, day) for column in (prices.closes, prices.quotes))
        return prices._replace(closes=closes, quotes=quotes)

    def _times(self, column: Column, places: Column, day: date) -> Column:
        rows = np.flatnonzero((places < len(self.factors)) & (column > 0))
        if not len(rows):
            return column
        before: NDArray[Any] = column[rows]
        if int(before.max()) * self._largest >= _SAFE:
            before = before.astype(object)
        numerators, denominators = self._ratios[places[rows]].T
        after = (2 * before * numerators + denominators) // (2 * denominators)
        if after.min() <= 0 or after.max() > MAX_PRICE:
            raise Refusal(
                f"On {day} the scenario takes a price to zero or beyond all bounds. Change it less."
            )
        column = column.copy()
        column[rows] = after
        return column


class Repricing:
    """A scenario's prices, rounded half up to 4 decimals. Its changes must come in order of date."""

    def __init__(self, recorded: Callable[[date], Prices | None]) -> None:
        self._recorded = recorded
        # From each of these days on, each stock's product of factors.
        self.days: list[date] = []
        self._scales: list[_Scale] = []
        self._stand_ins: dict[date, dict[str, int]] = {}

    def rescale(self, day: date, factors: Mapping[str, Fraction]) -> None:
        so_far = dict(self._scales[-1].factors if self._scales else {})
        self.days.append(day)
        self._scales.append(
            _Scale(so_far | {code: so_far.get(code, _ONE) * by for code, by in factors.items()})
        )

    def factor(self, code: str) -> Fraction:
        """The stock's product of factors so far."""
        return self._scales[-1].factors.get(code, _ONE) if self._scales else _ONE

    def stand_in(self, day: date, carried: Mapping[str, int]) -> None:
        """Gives prices for stocks that do not trade that day, so that a shock reaches them too."""
        self._stand_ins.setdefault(day, {}).update(carried)

    def prices(self, day: date) -> Prices | None:
        prices = self._recorded(day)
        if stand_ins := self._stand_ins.get(day):
            traded = {code for code, close, quote, _ in prices.rows() if close or quote} if prices else set()
            if idle := {code: price for code, price in stand_ins.items() if code not in traded}:
                prices = merged([*filter(None, [prices]), Prices.of(idle)])
        return self.rescaled(prices, day) if prices else prices

    def rescaled(self, prices: Prices, day: date) -> Prices:
        epoch = bisect_right(self.days, day) - 1
        return self._scales[epoch].apply(prices, day) if epoch >= 0 else prices


class OnTheEve(NamedTuple):
    """A stock at the close before an ex-date: its price in yen, and its shares."""

    price: Fraction
    shares: Fraction

    @classmethod
    def of(cls, state: State, code: str) -> "OnTheEve":
        stock = state.stock(code)
        # A stock known only from a weight file has just its implied holding.
        implied = Fraction(next((held for held in stock.index_shares if held), 0), SHARE_SCALE)
        return cls(Fraction(state.price(stock), PRICE_SCALE), Fraction(stock.shares or implied))


def ex_rights_factor(notices: Iterable[ExRights], on_the_eve: Callable[[], OnTheEve]) -> Fraction:
    """The theoretical price over the previous close, for one stock's notices of one day."""
    split, paying = _ONE, []
    for notice in notices:
        if isinstance(notice, n.SharesMultiplied):
            split *= notice.ratio
        else:
            paying.append(notice)
    previous, shares = on_the_eve() if paying else (_ONE, _ONE)
    if not previous:
        return 1 / split
    price, shares = previous / split, shares * split
    for notice in paying:
        if isinstance(notice, n.AllottedToShareholders) and shares:
            price = (price * shares + Fraction(notice.price) * notice.shares) / (shares + notice.shares)
            shares += notice.shares
    price -= sum(Fraction(notice.price) for notice in paying if isinstance(notice, n.SpunOff))
    # The fold refuses a notice that leaves no price, and says which.
    return price / previous if price > 0 else _ONE
