"""How adjustment days are counted. `notice_table` says which way each kind of notice takes.

Sources: TSE Index Guidebook (TOPIX Ex-Financials), 11 November 2015, III.1 and III.2;
JPX-Nikkei Index 400 Guidebook, 30 June 2020, IV; Mothers Core Index Guidebook, 30 June 2020, II.4.
"""

from datetime import date
from enum import StrEnum, auto
from functools import lru_cache
from typing import assert_never

from ledger.calendar import Calendar, add_months
from ledger.events import notices as n

# Ex-dates from this day on take the minor adjustment at a month-end, not on a 7th.
DIVIDEND_CUT = date(2020, 6, 30)


class Timing(StrEnum):
    """A way from a date to an adjustment day. `adjustment_day` does the counting."""

    ON_DATE = auto()
    ON_EX_DATE = auto()
    AS_SET = auto()
    NEXT_DAY = auto()
    SEVEN_DAYS = auto()
    FOUR_DAYS = auto()
    NEXT_MONTH_END = auto()
    MONTH_END_AFTER = auto()
    SEVENTH = auto()
    ABSORBED_DELISTS = auto()
    AFTER_WHEN_ISSUED = auto()
    SECOND_HALF = auto()
    NEXT_OCTOBER = auto()
    SUCCESSOR_LISTS = auto()
    NO_SUCCESSOR = auto()
    LATE = auto()
    LATE_MONTH_END = auto()


@lru_cache(maxsize=1 << 15)
def adjustment_day(calendar: Calendar, timing: Timing, anchor: date) -> date:
    match timing:
        case Timing.NEXT_DAY:
            return calendar.next(anchor)
        case Timing.SEVEN_DAYS:
            return calendar.shift(anchor, 2 + 5)
        case Timing.FOUR_DAYS:
            return calendar.shift(calendar.next_or_same(anchor), 4)
        case Timing.NEXT_MONTH_END | Timing.AFTER_WHEN_ISSUED:
            return calendar.month_end(anchor, 1)
        case Timing.SECOND_HALF:
            return calendar.month_end(anchor, 2)
        case Timing.MONTH_END_AFTER | Timing.LATE_MONTH_END:
            month_end = calendar.month_end(anchor)
            return month_end if anchor < calendar.previous(month_end) else calendar.month_end(anchor, 1)
        case Timing.SEVENTH:
            return calendar.previous_or_same(add_months(anchor.replace(day=7), 3))
        case Timing.NEXT_OCTOBER:
            return calendar.month_end(date(anchor.year + 1, 10, 1))
        case (
            Timing.ON_DATE
            | Timing.ON_EX_DATE
            | Timing.AS_SET
            | Timing.ABSORBED_DELISTS
            | Timing.LATE
            | Timing.SUCCESSOR_LISTS
            | Timing.NO_SUCCESSOR
        ):
            return calendar.next_or_same(anchor)
    assert_never(timing)


@lru_cache(maxsize=1 << 10)
def last_announcement(calendar: Calendar, seventh: date) -> date:
    """The last day on which an actual dividend could be announced and count on that 7th."""
    return calendar.shift(seventh, -3)


def ex_date(calendar: Calendar, notice: n.DividendNotice) -> date:
    if notice.date_is == "record_date":
        return _ex_date(calendar, notice.date)
    return adjustment_day(calendar, Timing.ON_EX_DATE, notice.date)


_ex_date = lru_cache(maxsize=1 << 12)(Calendar.ex_date)
