"""Takes each notice in as it comes into view, and puts its steps on the agenda."""

from ledger.events import notices as n
from projections.fold.adjustment_days import Timing, ex_date
from projections.fold.late_notices import first_possible_day, place_in_time_or_late
from projections.fold.notice_stream import ScheduledNotice
from projections.fold.pending import PENDING_KINDS, register_pending
from projections.fold.pre_open import PreOpen
from projections.fold.revisions import adjust_for_revision, take_back
from projections.fold.steps import Agenda

# Counted afresh, these two could slip into the next month.
_BY_SECOND_LAST_DAY = Timing.MONTH_END_AFTER, Timing.LATE_MONTH_END
_BY_EX_DATE = Timing.ON_EX_DATE, Timing.SEVENTH


def take_in(pre_open: PreOpen, scheduled: ScheduledNotice) -> None:
    state = pre_open.state
    _, position, notice, earliest, revises = scheduled
    if position in state.replaced:
        state.replaced.remove(position)
        return
    first_possible = first_possible_day(pre_open, earliest)
    standing = take_back(pre_open, scheduled, first_possible) if revises else None
    if notice.__class__ in PENDING_KINDS:
        register_pending(pre_open, state.stock(notice.code), position, notice)
    if standing and first_possible:
        adjust_for_revision(pre_open, scheduled, standing, first_possible)
    else:
        place_in_time_or_late(pre_open, position, notice, first_possible)


def redate(pre_open: PreOpen) -> None:
    """Moves every waiting step to its day under a changed calendar."""
    edition, calendar = pre_open.edition, pre_open.calendar
    old, pre_open.state.agenda = pre_open.state.agenda, Agenda()
    for day, owner, step in old:
        notice = step.notice
        if edition.month_end_keeps_its_month and step.timing in _BY_SECOND_LAST_DAY:
            pre_open.state.agenda.put(max(pre_open.day, calendar.month_end(day)), step, owner)
        elif (
            edition.dividend_outlasts_its_ex_date
            and step.timing in _BY_EX_DATE
            and isinstance(notice, n.DividendNotice)
        ):
            pre_open.put(step._replace(anchor=ex_date(calendar, notice)), owner)
        else:
            pre_open.put(step, owner)
