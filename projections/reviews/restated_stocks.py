"""Shares, FFWs and prices as they would have been with each notice in time and each close right."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from attrs import evolve

from ledger.calendar import add_months
from ledger.formatting import some
from ledger.prices import Prices, merged
from projections.fold import CannotApply, State, fold
from projections.reviews.review_data import ReviewData


class FloatFigures(NamedTuple):
    """A stock at one close."""

    shares: int
    ffw: Decimal
    price: int

    @classmethod
    def of(cls, state: State, code: str) -> "FloatFigures | None":
        stock = state.stocks.get(code)
        return cls(stock.shares, stock.ffw, state.price(stock)) if stock and stock.shares else None


Restated = dict[date, dict[str, FloatFigures | None]]


def restated_stocks(data: ReviewData) -> Restated:
    """By day of the months looked back on, the stocks that have a late notice or a corrected close."""
    months = max(data.settings.turnover_months + 1, data.settings.average_months)
    first = add_months(data.day.replace(day=1), -months)
    late, days = data.late_notices(first), data.corrected_days(first)
    corrected = {day: dict(data.corrected_closes(day)) for day in days}
    codes = late.codes.union(*corrected.values())

    def prices(day: date) -> Prices | None:
        given, better = data.inputs.prices(day), corrected.get(day)
        return merged([*filter(None, [given]), Prices.of(better)]) if better else given

    inputs = evolve(data.inputs, notices=late.in_time(data.inputs.notices), prices=prices)
    try:
        since = min([late.differs_from, *days])
        results = fold(inputs, data.day, data.state_before(since)) if codes else ()
        restated = {one.day: {code: FloatFigures.of(one.state, code) for code in codes} for one in results}
    except CannotApply as fault:
        data.warn("it takes earlier months as they were published, since with all in time", fault)
        return {}
    before_base = (code for day, closes in corrected.items() if day < data.day for code in closes)
    if named := sorted({*before_base, *late.codes - data.missed_codes} & data.stocks.keys()):
        data.warn(f"it restates earlier days of these for corrected closes or late notices: {some(named)}")
    return restated
