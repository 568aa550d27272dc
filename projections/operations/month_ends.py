"""Keeps a review's notices on their month's last business day when that day becomes a holiday."""

from collections.abc import Iterable, Iterator
from datetime import date

from attrs import evolve

from ledger.calendar import DAY, Calendar, CalendarEvent, add_months
from ledger.entries import Draft
from ledger.events import ReviewRecorded
from ledger.events import notices as n
from projections.views import Snapshot, entries_of


def moved_with_their_month_ends(snapshot: Snapshot, drafts: Iterable[Draft]) -> Iterator[Draft]:
    """The revisions that the drafts' changes to the calendar call for.

    A review records dates, not the rule behind them, so its notices would otherwise slip into the next month.
    """
    old = new = snapshot.calendar
    for draft in drafts:
        if isinstance(draft.event, CalendarEvent):
            new = new.after(draft.event)
    closed = snapshot.closed_through or date.min
    lost = [
        day
        for day in sorted(old.exceptions ^ new.exceptions)
        if old.covers(day)
        and not new.is_business_day(day)
        and _is_month_end(old, day)
        and new.previous(day) > closed
    ]
    reviews = [
        range(entry.position + 1, entry.position + 1 + entry.event.notices)
        for entry in (entries_of(snapshot, [ReviewRecorded.kind]) if lost else ())
        if isinstance(entry.event, ReviewRecorded) and entry.event.is_periodic
    ]
    for day in lost if reviews else ():
        for position, notice, revised_by in snapshot.notices(day=day):
            versions = snapshot.scheduled_at(position).versions()
            by_review = (one.notice for one in versions if any(one.position in review for review in reviews))
            is_at_month_end = any(one.date.replace(day=1) == day.replace(day=1) for one in by_review)
            if is_at_month_end and not (revised_by or notice.on or isinstance(notice, n.Withdrawn)):
                name, end = n.reference(notice, position), new.previous(day)
                moved = evolve(notice, id=notice.id and f"{name}:{end}", date=end, revises=name)
                yield Draft(moved, reason=f"{day} is a holiday, so the month ends on {end}")


def _is_month_end(calendar: Calendar, day: date) -> bool:
    last = add_months(day.replace(day=1), 1) - DAY
    return calendar.covers(last) and calendar.previous_or_same(last) == day
