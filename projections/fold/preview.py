"""Looks ahead: the agenda as notices would fill it, and the days as they would go."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date
from typing import NamedTuple

from ledger.calendar import Calendar
from ledger.events import notices as n
from ledger.price_units import PRICE_SCALE
from projections.fold.days import fold
from projections.fold.inputs import Inputs
from projections.fold.late_notices import is_in_opening_data, step_if_in_time
from projections.fold.notice_stream import ScheduledNotice
from projections.fold.pre_open import PreOpen
from projections.fold.remarks import Remark
from projections.fold.results import DayResult
from projections.fold.scheduling import redate, take_in
from projections.fold.state import State
from projections.fold.steps import Step
from projections.fold.stock import Stock


class Preview(NamedTuple):
    steps: list[tuple[date, Step]]
    remarks: list[Remark]


def preview_agenda(state: State, calendar: Calendar, notices: Iterable[ScheduledNotice]) -> Preview:
    """The steps and remarks under that calendar and the latest edition. It uses the state up."""
    inputs = Inputs(first_day=state.first_day, calendars=[(date.min, calendar)])
    pre_open = PreOpen(state, state.day or state.first_day, inputs)
    redate(pre_open)
    for scheduled in notices:
        take_in(pre_open, scheduled)
    steps = [(day, step) for day, _, step in state.agenda if not is_in_opening_data(pre_open, step)]
    return Preview(steps, pre_open.remarks)


def forecast(inputs: Inputs, state: State, last_visible: date) -> Iterator[DayResult]:
    """The days after the state's, until all notices in view by `last_visible` have had their effect.

    Past the last prices nothing trades, and a new listing stands at 1 yen so that it can join.
    """

    def give_prices(stocks: Iterable[Stock]) -> None:
        for stock in stocks:
            if stock.listed and not state.price(stock):
                state.prices[stock.slot] = PRICE_SCALE

    give_prices(state.stocks.values())
    last_day = max(last for _, last in inputs.calendar_on(date.max).spans)
    for result in fold(inputs, last_day, state):
        yield result
        give_prices(result.changed)
        if result.day >= last_visible and next(iter(state.agenda), None) is None:
            delisted = (state.stocks[code] for code in state.departures)
            if not any(stock.delisted and any(stock.index_shares) for stock in delisted):
                return


def due_days(state: State, inputs: Inputs) -> Callable[[n.Notice], date]:
    """A function that gives a notice's own adjustment day, as the fold would count it in that state."""
    pre_open = PreOpen(state, state.day or state.first_day, inputs)

    def due_day(notice: n.Notice) -> date:
        step = step_if_in_time(pre_open, 0, notice)
        return step.due if step else notice.date

    return due_day
