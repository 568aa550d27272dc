"""A list of business days, as the calendar from its first day to its last."""

from itertools import pairwise

from ledger.calendar import each_day
from ledger.events import CalendarRecorded
from ledger.imports.readers.sheets import Sheet

# The longest closure on record, in 2019, left 11 days from one session to the next.
_LONGEST_GAP = 14
_SATURDAY = 5
_REMEDY = (
    "List every day on which the exchange was open, and no others. For one holiday, use `record holiday`"
)


def read_calendar(sheet: Sheet) -> CalendarRecorded | None:
    """The calendar, unless the list is empty or at fault."""
    lines = {values["date"]: line for line, values in sheet.records(needed=["date"])}
    if not lines or sheet.bad_lines:
        return None
    days = sorted(lines)
    span = each_day(days[0], days[-1])
    holidays = tuple(day for day in span if day.weekday() < _SATURDAY and day not in lines)
    for before, after in pairwise(days):
        if (after - before).days > _LONGEST_GAP:
            cause = f"there is no business day between {before} and {after}"
            sheet.refuse(lines[after], "date", cause, _REMEDY)
    for day in days:
        if day.weekday() > _SATURDAY:
            sheet.refuse(lines[day], "date", f"{day} is a Sunday", _REMEDY)
    if len(holidays) > len(days):
        sheet.refuse(None, "date", "most weekdays are missing, so this is no list of business days", _REMEDY)
    if sheet.bad_lines:
        return None
    saturdays = tuple(day for day in days if day.weekday() == _SATURDAY)
    return CalendarRecorded(first=days[0], last=days[-1], holidays=holidays, weekend_sessions=saturdays)
