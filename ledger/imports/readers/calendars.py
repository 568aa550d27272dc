"""A list of business days, as the calendar from its first day to its last."""

from datetime import date
from itertools import pairwise

from ledger.entries import Draft
from ledger.events import CalendarRecorded
from ledger.imports.readers.sheets import Sheet

# The longest closure on record, in 2019, left 11 days from one session to the next.
_LONGEST_GAP = 14
_SATURDAY = 5


def read_calendar(sheet: Sheet) -> list[Draft]:
    sheet.load()
    lines = {values["date"]: line for line, values in sheet.records(["date"], needed=["date"])}
    if not lines or sheet.spoilt:
        return []
    days = sorted(lines)
    span = [date.fromordinal(day) for day in range(days[0].toordinal(), days[-1].toordinal() + 1)]
    holidays = tuple(day for day in span if day.weekday() < _SATURDAY and day not in lines)
    remedy = (
        "List every day on which the exchange was open, and no others. For one holiday, use `record holiday`"
    )
    for before, after in pairwise(days):
        if (after - before).days > _LONGEST_GAP:
            sheet.refuse(
                lines[after], "date", f"there is no business day between {before} and {after}", remedy
            )
    for day in days:
        if day.weekday() > _SATURDAY:
            sheet.refuse(lines[day], "date", f"{day} is a Sunday", remedy)
    if len(holidays) > len(days):
        sheet.refuse(None, "date", "most weekdays are missing, so this is no list of business days", remedy)
    if sheet.spoilt:
        return []
    saturdays = tuple(day for day in days if day.weekday() == _SATURDAY)
    return [
        Draft(
            CalendarRecorded(first=days[0], last=days[-1], holidays=holidays, weekend_sessions=saturdays),
            sheet.file,
        )
    ]
