"""The recorded prices, rescaled for a scenario's shocks and for the ex-rights notices that it changes."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Mapping
from datetime import date
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledger.events import notices as n
from ledger.prices import MAX_PRICE, PRICE_SCALE, Column, Prices, merged
from ledger.refusals import Refusal
from projections.fold.exact import SHARE_SCALE
from projections.fold.state import State

ExRights = n.SharesMultiplied | n.AllottedToShareholders | n.SpunOff
_ONE = Fraction(1)


class _Scale(NamedTuple):
    """The factors in force, for the rows of one list of codes that have any."""

    rows: Column
    numerators: NDArray[Any]
    denominators: NDArray[Any]


class Repricing:
    """Changes must come in order of date. A rescaled price is rounded half up to 4 decimals."""

    def __init__(self, recorded: Callable[[date], Prices | None]) -> None:
        self._recorded = recorded
        # From each of these days on, each stock's product of factors.
        self.days: list[date] = []
        self._factors: list[dict[str, Fraction]] = []
        self._marks: dict[date, dict[str, int]] = {}
        self._scaled: tuple[int, bytes] | None = None
        self._scale: _Scale

    def rescale(self, day: date, factors: Mapping[str, Fraction]) -> None:
        so_far = self._factors[-1] if self._factors else {}
        self.days.append(day)
        self._factors.append(so_far | {code: so_far.get(code, _ONE) * by for code, by in factors.items()})

    def mark(self, day: date, carried: Mapping[str, int]) -> None:
        """These stand in for stocks that do not trade that day, so that a shock reaches them too."""
        self._marks.setdefault(day, {}).update(carried)

    def prices(self, day: date) -> Prices | None:
        prices, epoch = self._recorded(day), bisect_right(self.days, day) - 1
        if marks := self._marks.get(day):
            traded = {code for code, close, quote, _ in prices.rows() if close or quote} if prices else set()
            if idle := {code: price for code, price in marks.items() if code not in traded}:
                prices = merged([*filter(None, [prices]), Prices.of(idle)])
        if prices is None or epoch < 0:
            return prices
        # Most days list the same codes as the day before.
        if self._scaled != (epoch, prices.codes):
            self._scaled, self._scale = (
                (epoch, prices.codes),
                _scale(self._factors[epoch], prices.code_list()),
            )
        closes, quotes = (_times(column, self._scale, day) for column in (prices.closes, prices.quotes))
        return prices._replace(closes=closes, quotes=quotes)


def _scale(factors: Mapping[str, Fraction], codes: list[str]) -> _Scale:
    rows = [row for row, code in enumerate(codes) if code in factors]
    ratios = [factors[codes[row]].as_integer_ratio() for row in rows]
    table = np.array(ratios, np.int64 if max(map(max, ratios), default=0) < 2**31 else object).reshape(-1, 2)
    return _Scale(np.array(rows, np.int64), table[:, 0], table[:, 1])


def _times(column: Column, scale: _Scale, day: date) -> Column:
    before: NDArray[Any] = column[scale.rows]
    if not before.any():
        return column
    if int(before.max()) * int(scale.numerators.max()) >= 2**61:
        before = before.astype(object)
    after = (2 * before * scale.numerators + scale.denominators) // (2 * scale.denominators)
    if after.max() > MAX_PRICE or ((after == 0) & (before > 0)).any():
        raise Refusal(
            f"On {day} the scenario takes a price to zero or beyond any price. Make the change smaller."
        )
    column = column.copy()
    column[scale.rows] = after
    return column


def ex_rights_factor(notices: Iterable[ExRights], state_before: Callable[[], State]) -> Fraction:
    """The theoretical price over the previous close, for one stock's notices of one day."""
    split, paying = _ONE, []
    for notice in notices:
        if isinstance(notice, n.SharesMultiplied):
            split *= notice.ratio
        else:
            paying.append(notice)
    if not paying:
        return 1 / split
    state = state_before()
    stock = state.stock(paying[0].code)
    previous = Fraction(state.price(stock), PRICE_SCALE)
    # A stock known only from a weight file has just its implied holding.
    shares = (stock.shares or Fraction(next((held for held in stock.held if held), 0), SHARE_SCALE)) * split
    if not previous:
        return 1 / split
    price = previous / split
    for notice in paying:
        if isinstance(notice, n.AllottedToShareholders) and shares:
            price = (price * shares + Fraction(notice.price) * notice.shares) / (shares + notice.shares)
            shares += notice.shares
    price -= sum(Fraction(notice.price) for notice in paying if isinstance(notice, n.SpunOff))
    # The fold refuses a notice that leaves no price, and says which.
    return price / previous if price > 0 else _ONE
