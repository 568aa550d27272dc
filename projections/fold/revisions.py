"""Revisions and withdrawals: what they take back, and what they adjust once the original has applied."""

from datetime import date

from ledger.events import notices as n
from projections.fold import dividends, listings
from projections.fold.adjustment_days import Timing, ex_date
from projections.fold.late_notices import (
    misses_old_dividend_deadline,
    place_in_time_or_late,
    retimed_as_late,
    schedule_late,
    step_if_in_time,
)
from projections.fold.notice_stream import ScheduledNotice
from projections.fold.notice_table import TREATMENTS
from projections.fold.pending import forget_pending
from projections.fold.pre_open import PreOpen
from projections.fold.steps import Action, Step

# These are tied to their date: moving one that has applied undoes it and starts afresh.
_TIED_TO_DATE = n.SharesMultiplied | n.SpunOff | n.DividendNotice | n.Delisted


def take_back(
    pre_open: PreOpen, revision: ScheduledNotice, first_possible: date | None
) -> ScheduledNotice | None:
    """Takes back what the revised notice has not yet done. Returns the notice that stands, if any."""
    state, earlier = pre_open.state, revision.revises
    while earlier and earlier.visible_from > revision.visible_from:
        state.replaced.add(earlier.position)
        _remark_replaced(pre_open, earlier, revision)
        earlier = earlier.revises
    if earlier is None:
        return None
    forget_pending(pre_open, state.stock(earlier.notice.code), earlier)
    waiting = [(day, step) for day, step in state.agenda.of(earlier.position) if not step.follows]
    if waiting and (first_possible is None or all(day >= first_possible for day, _ in waiting)):
        state.agenda.drop(earlier.position)
        # A late actual may have served as the estimate, while its minor adjustment was still waiting.
        if pre_open.edition.early_actual_prevails and dividends.has_applied(pre_open, earlier):
            return earlier
        _remark_replaced(pre_open, earlier, revision)
        return waiting[0][1].standing
    if dividends.has_applied(pre_open, earlier):
        return earlier
    # One that was never to apply leaves nothing standing.
    step = step_if_in_time(pre_open, earlier.position, earlier.notice)
    return earlier if step and not misses_old_dividend_deadline(pre_open, step) else None


def _remark_replaced(pre_open: PreOpen, earlier: ScheduledNotice, revision: ScheduledNotice) -> None:
    notice = earlier.notice
    cause = Step(Action.LIST, earlier.position, notice, Timing.ON_DATE, notice.date, notice.date)
    verb = "withdrawn" if isinstance(revision.notice, n.Withdrawn) else "replaced"
    by = revision.reference
    pre_open.remark("replaced", notice.code, cause, f"was {verb} by {by} before it applied")


def adjust_for_revision(
    pre_open: PreOpen, revision: ScheduledNotice, standing: ScheduledNotice, first_possible: date
) -> None:
    """Puts on the agenda the difference from a notice that has applied, and so stands."""
    notice, old = revision.notice, standing.notice
    action = TREATMENTS[old.__class__].action
    original = step_if_in_time(pre_open, standing.position, old)
    was_due = original.due if original else old.date
    step = Step(
        action, revision.position, notice, Timing.LATE, first_possible, was_due, first_possible, standing
    )
    why = f"comes after {standing.reference} applied, which stands"
    withdrawn = isinstance(notice, n.Withdrawn)

    if (
        action is Action.LIST
        and pre_open.edition.entry_follows_its_listing
        and (withdrawn or notice.date != old.date)
    ):
        stock = pre_open.state.stock(old.code)
        if stock.listed == old.date:
            listings.put_off(pre_open, stock, notice)
        if withdrawn and not stock.listed:
            return pre_open.remark(
                "late",
                old.code,
                step,
                f"comes after {standing.reference} applied; {old.code} joins no index by it",
                due=was_due,
            )
    if action in (Action.CHANGE_SHARES, Action.ALLOT):
        step = step._replace(action=Action.CHANGE_SHARES, timing=Timing.LATE_MONTH_END)
    elif action in (Action.CREDIT_DIVIDEND, Action.MINOR_ADJUSTMENT):
        step = step._replace(action=Action.MINOR_ADJUSTMENT, timing=Timing.LATE_MONTH_END)
    elif action in (Action.LIFT, Action.INCLUDE, Action.REMOVE, Action.REMOVE_DESIGNATED) or (
        withdrawn and action is Action.LIST
    ):
        if withdrawn:
            pre_open.remark(
                "ignored",
                notice.code,
                step,
                f"{why}; record an inclusion or a removal to undo it",
                due=was_due,
            )
        return place_in_time_or_late(pre_open, revision.position, notice, first_possible)

    moved = (
        isinstance(old, _TIED_TO_DATE) and not withdrawn and _dated(pre_open, old) != _dated(pre_open, notice)
    )
    # A split whose new ex-date has passed as well stays a late one of new ratio / old ratio.
    if moved and (action is not Action.SPLIT or notice.date >= first_possible):
        undoing = n.Withdrawn(code=old.code, date=old.date, id=notice.id)
        # Say a split of 1 June is moved to 1 July and then to 1 August. The second revision drops the first's
        # steps, but the split of 1 June must still be undone. So that step is filed under the original.
        schedule_late(pre_open, step._replace(notice=undoing, follows=True), why, owner=standing.position)
        return place_in_time_or_late(pre_open, revision.position, notice, first_possible)

    own = step_if_in_time(pre_open, revision.position, notice)
    if own and own.due >= first_possible and (own.timing is Timing.AS_SET or step.timing is Timing.LATE):
        step = own._replace(action=step.action, standing=standing)
    schedule_late(pre_open, step, why, was_due=min(was_due, own.due if own else was_due))
    if isinstance(notice, n.Listed) and isinstance(old, n.Listed) and notice.shares != old.shares:
        difference = step._replace(action=Action.CHANGE_SHARES, due=first_possible)
        schedule_late(pre_open, retimed_as_late(difference, first_possible), f"{why}, with other shares")
    return None


def _dated(pre_open: PreOpen, notice: n.Notice) -> date:
    return ex_date(pre_open.calendar, notice) if isinstance(notice, n.DividendNotice) else notice.date
