"""Decides whether a notice is in time or late, and so on which day it applies.

A revision of a notice that has applied is always late, and is decided in `revisions`. `PreOpen.day_of` then
counts the day from the step's timing.
"""

from datetime import date, timedelta

from ledger.calendar import Calendar
from ledger.events import notices as n
from projections.fold.adjustment_days import DIVIDEND_CUT, Timing, adjustment_day, ex_date, last_announcement
from projections.fold.notice_table import TREATMENTS
from projections.fold.pre_open import PreOpen
from projections.fold.steps import Action, Step

# Kinds whose effect the securities rows and prices of the ledger's first day hold, if they were due by then.
_IN_FIRST_DAY = (
    n.SharesMultiplied | n.AllottedToShareholders | n.SpunOff | n.SharesChanged | n.DividendNotice
    | n.FreeFloatChanged | n.SectorChanged | n.HoldingChanged | n.UnitChanged
)  # fmt: skip
# No adjustment day but a merger's precedes its notice's date by more than this.
_SURELY_IN_TIME = timedelta(days=21)


def first_possible_day(pre_open: PreOpen, earliest: date | None) -> date | None:
    """The first business day on which a notice could apply; None where that is no bound."""
    if earliest and earliest > pre_open.state.first_day:
        return adjustment_day(pre_open.calendar, Timing.ON_DATE, earliest)
    return None


def place_in_time_or_late(
    pre_open: PreOpen, position: int, notice: n.Notice, first_possible: date | None
) -> None:
    """Decides whether the notice is late, and puts its step on the agenda."""
    step = step_if_in_time(pre_open, position, notice)
    if step is None:
        return
    if step.timing is Timing.SEVENTH and misses_old_dividend_deadline(pre_open, step):
        text = f"is not applied: it was announced less than 3 business days before {step.due}"
        pre_open.remark("ignored", notice.code, step, f"{text}, and carries no `on`")
    elif step.due <= pre_open.state.first_day and is_in_opening_data(pre_open, step):
        pre_open.state.agenda.put(pre_open.day, step)
        if first_possible or not isinstance(notice, n.DividendNotice):
            text = f"changes nothing: it was due on {step.due}, by the ledger's first day of prices"
            pre_open.remark("ignored" if first_possible else "assumed", notice.code, step, text)
    elif first_possible and step.due < first_possible:
        step = retimed_as_late(step, first_possible)
        if step.action is Action.CREDIT_DIVIDEND and isinstance(notice, n.DividendDeclared):
            # Too late to serve as the estimate: if one was credited, this corrects it.
            pre_open.put(retimed_as_late(step._replace(action=Action.MINOR_ADJUSTMENT), first_possible))
        schedule_late(pre_open, step, f"was due on {step.due} but could not apply before {first_possible}")
    else:
        pre_open.state.agenda.put(step.due if step.due > pre_open.day else pre_open.day, step)


def retimed_as_late(step: Step, first_possible: date) -> Step:
    """The step moved to the first possible day or, for shares and minor adjustments, its month-end."""
    waits = step.action in (Action.CHANGE_SHARES, Action.MINOR_ADJUSTMENT)
    timing = Timing.LATE_MONTH_END if waits else Timing.LATE
    return step._replace(timing=timing, anchor=first_possible, late_from=first_possible)


def schedule_late(
    pre_open: PreOpen, step: Step, why: str, owner: int | None = None, was_due: date | None = None
) -> None:
    """Puts the step on the agenda, with a remark. `was_due` is the day of the notice that it revises."""
    day, code = pre_open.put(step, owner), step.notice.code
    if is_in_opening_data(pre_open, step):
        pre_open.remark("ignored", code, step, "changes nothing: it was due before the ledger starts")
    else:
        pre_open.remark("late", code, step, why, applies_on=day, due=min(step.due, was_due or step.due))


def is_in_opening_data(pre_open: PreOpen, step: Step) -> bool:
    """Whether the securities rows and prices of the ledger's first day hold the step already."""
    notice = step.standing.notice if step.standing else step.notice
    return pre_open.is_due_by_first_day(step) and isinstance(notice, _IN_FIRST_DAY)


def step_if_in_time(pre_open: PreOpen, position: int, notice: n.Notice) -> Step | None:
    """The notice's step on its own adjustment day; None for a kind that has no step."""
    timing, action, _ = TREATMENTS[notice.__class__]
    if action is Action.NONE:
        return None
    calendar, anchor = pre_open.calendar, notice.date
    if isinstance(notice, n.DividendNotice):
        anchor = ex_date(calendar, notice)
        if action is Action.MINOR_ADJUSTMENT:
            announced = notice.announced or anchor
            if anchor < pre_open.inputs.dividend_cut:
                timing = Timing.SEVENTH
            elif announced < anchor and not notice.on:
                action, timing = Action.CREDIT_DIVIDEND, Timing.ON_EX_DATE
            else:
                anchor = announced
    elif isinstance(notice, n.Merged) and notice.related:
        delisting = pre_open.state.stock(notice.related).delisting
        if delisting:
            timing, anchor = Timing.ABSORBED_DELISTS, delisting.date
    # On a listing or a move, `on` is the day of joining or leaving, which follows later.
    if notice.on and (notice.on < anchor or not isinstance(notice, n.Listed | n.MarketChanged)):
        timing, anchor = Timing.AS_SET, notice.on
    if action is Action.LIST and anchor < pre_open.state.first_day:
        return Step(action, position, notice, timing, anchor, anchor)
    return Step(action, position, notice, timing, anchor, adjustment_day(calendar, timing, anchor))


def misses_old_dividend_deadline(pre_open: PreOpen, step: Step) -> bool:
    """Whether an actual missed the older dividend rule's cut. It is then not late: it never applies."""
    announced = step.notice.announced
    is_older_rule = step.timing is Timing.SEVENTH
    return bool(is_older_rule and announced and announced > last_announcement(pre_open.calendar, step.due))


def is_surely_in_time(notice: n.Notice, closed: date | None, calendar: Calendar) -> bool:
    """A quick test that most notices pass. `closed` is the last day that is closed."""
    if notice.revises or notice.on or isinstance(notice, n.Merged | n.Delisted):
        return False
    if closed and closed > notice.date - _SURELY_IN_TIME:
        return False
    if not notice.announced:
        return True
    if isinstance(notice, n.DividendDeclared):
        # An actual's day follows its announcement, except for the 7th of the older rule.
        ex = ex_date(calendar, notice)
        return ex >= DIVIDEND_CUT or notice.announced <= last_announcement(
            calendar, adjustment_day(calendar, Timing.SEVENTH, ex)
        )
    return notice.announced <= notice.date - _SURELY_IN_TIME
