"""The agenda as notices would fill it, with none of them applied."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from ledger.calendar import Calendar
from projections.fold.late_notices import is_in_first_day
from projections.fold.notice_stream import ScheduledNotice
from projections.fold.pre_open import PreOpen
from projections.fold.results import Remark
from projections.fold.scheduling import redate, take_in
from projections.fold.state import State
from projections.fold.steps import Step


class Preview(NamedTuple):
    steps: list[tuple[date, Step]]
    remarks: list[Remark]


def preview_agenda(state: State, calendar: Calendar, notices: Iterable[ScheduledNotice]) -> Preview:
    """It uses the state up."""
    pre_open = PreOpen(state, state.day or state.first_day, calendar)
    redate(pre_open)
    for scheduled in notices:
        take_in(pre_open, scheduled)
    steps = [(day, step) for day, _, step in state.agenda if not is_in_first_day(pre_open, step)]
    return Preview(steps, pre_open.remarks)
