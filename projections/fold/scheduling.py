"""Takes each notice in as it comes into view, and puts its steps on the agenda."""

from projections.fold.late_notices import first_possible_day, place_in_time_or_late
from projections.fold.notice_stream import ScheduledNotice
from projections.fold.pending import PENDING_KINDS, register_pending
from projections.fold.pre_open import PreOpen
from projections.fold.revisions import adjust_for_revision, take_back
from projections.fold.steps import Agenda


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
    old, pre_open.state.agenda = pre_open.state.agenda, Agenda()
    for _, owner, step in old:
        pre_open.put(step, owner)
