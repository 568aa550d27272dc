"""When each notice takes effect: the guidebooks' tables of adjustment dates.

Sources: TSE Index Guidebook (TOPIX Ex-Financials), 11 November 2015, III.1 and III.2;
JPX-Nikkei Index 400 Guidebook, 30 June 2020, IV; Mothers Core Index Guidebook, 30 June 2020, II.4.
"""

from datetime import date
from enum import StrEnum
from functools import lru_cache

from ledger.calendar import Calendar, add_months
from ledger.events import notices as n

# Ex-dates from this day on take the minor adjustment at a month-end, not on a 7th.
DIVIDEND_CUT = date(2020, 6, 30)


class Timing(StrEnum):
    """A way from a date to an adjustment day, in the words that explain it."""

    ON_DATE = "on the date itself, or the next business day"
    ON_EX_DATE = "on the ex-date"
    AS_SET = "on the day that the provider set"
    NEXT_DAY = "on the first business day after the payment date"
    SEVEN_DAYS = "2 + 5 business days after the payment date"
    FOUR_DAYS = "4 business days after the designation"
    NEXT_MONTH_END = "on the last business day of the next month"
    MONTH_END_AFTER = "at the month-end after the announcement"
    SEVENTH = "on the 7th of the third month after the ex-date"
    ABSORBED_DELISTS = "on the absorbed stock's delisting date"
    AFTER_WHEN_ISSUED = "on the last business day of the month after the when-issued period"
    SECOND_HALF = "second half of a large listing, at the month-end two months after the first"
    NEXT_OCTOBER = "at the October month-end of the year after the move"
    LATE = "late: on the first possible day"
    LATE_MONTH_END = "late: at the month-end after the first possible day"


TIMINGS: dict[type[n.Notice], Timing] = {
    n.DesignatedForDelisting: Timing.FOUR_DAYS,
    n.DesignatedOnAlert: Timing.FOUR_DAYS,
    n.HoldingChanged: Timing.NEXT_MONTH_END,
    n.Split: Timing.ON_EX_DATE,
    n.AllottedGratis: Timing.ON_EX_DATE,
    n.AllottedForPayment: Timing.ON_EX_DATE,
    n.RightsOffered: Timing.ON_EX_DATE,
    n.SpunOff: Timing.ON_EX_DATE,
    n.PubliclyOffered: Timing.NEXT_DAY,
    n.AllottedToThirdParty: Timing.SEVEN_DAYS,
    n.WarrantsExercised: Timing.NEXT_MONTH_END,
    n.PreferredConverted: Timing.NEXT_MONTH_END,
    n.TreasuryCancelled: Timing.NEXT_MONTH_END,
    n.OtherwiseAdjusted: Timing.MONTH_END_AFTER,
    n.DividendEstimated: Timing.ON_EX_DATE,
}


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
        case _:
            return calendar.next_or_same(anchor)


@lru_cache(maxsize=1 << 10)
def last_announcement(calendar: Calendar, seventh: date) -> date:
    """The last day on which an actual dividend could be announced and count on that 7th."""
    return calendar.shift(seventh, -3)


def ex_date(calendar: Calendar, notice: n.DividendNotice) -> date:
    if notice.date_is == "record_date":
        return _ex_date(calendar, notice.date)
    return adjustment_day(calendar, Timing.ON_EX_DATE, notice.date)


_ex_date = lru_cache(maxsize=1 << 12)(Calendar.ex_date)
