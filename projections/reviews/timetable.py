"""A review's three dates, from the period that names it."""

import re
from datetime import date
from typing import NamedTuple

from ledger.calendar import DAY, Calendar, add_months
from ledger.refusals import Refusal
from projections.reviews.settings import Settings

FFW_MONTHS = (1, 4, 7, 10)


class Timetable(NamedTuple):
    """The dates of one review. `base` is as the rules set it, and the prices may not have reached it."""

    period: str
    base: date
    announced: date
    effective: date


def named_day(period: str) -> date | None:
    """The day of an extraordinary review; None for a periodic one."""
    if not re.fullmatch(r"\d{4}-\d\d-\d\d", period):
        return None
    try:
        return date.fromisoformat(period)
    except ValueError as error:
        raise Refusal(f"{period!r} is no date. Write it as 2021-06-01.") from error


def extraordinary(calendar: Calendar, period: str, settings: Settings) -> Timetable:
    effective = calendar.next_or_same(date.fromisoformat(period))
    return Timetable(str(effective), calendar.previous(effective), calendar.previous(effective), effective)


def yearly(calendar: Calendar, period: str, settings: Settings) -> Timetable:
    if settings.transition is not None and settings.released is not None:
        raise Refusal("--transition and --released are two reviews. Run each by itself, in its own year.")
    suffix = f"-{settings.provider_list}" if settings.provider_list else ""
    if not (found := re.fullmatch(rf"([12][0-9]{{3}})(?:{suffix})?", period)):
        raise Refusal(f"{period!r} is no year. Write it as 2021, or give the day of a cap revision.")
    if settings.base_month >= settings.effective_month:
        raise Refusal("`base_month` must come before `effective_month`. Change one of them.")
    base, effective = (
        date(int(found[1]), month, 1) for month in (settings.base_month, settings.effective_month)
    )
    return _timetable(calendar, found[1] + suffix, base, effective, settings)


def quarterly(calendar: Calendar, period: str, settings: Settings) -> Timetable:
    found = re.fullmatch(r"([12][0-9]{3})-([0-9]{1,2})", period)
    if not found or int(found[2]) not in FFW_MONTHS:
        raise Refusal(
            f"There is no FFW review in {period!r}. Give January, April, July or October, as in 2021-10, "
            "or the day of an extraordinary review."
        )
    month = date(int(found[1]), int(found[2]), 1)
    return _timetable(calendar, f"{month:%Y-%m}", add_months(month, -1), month, settings)


def settlement_term(effective: date) -> tuple[date, date]:
    """The fiscal year ends that an FFW review covers: January to March for October, and so on."""
    first = add_months(effective.replace(day=1), -9)
    return first, add_months(first, 3) - DAY


def last_of_month(day: date) -> date:
    return add_months(day.replace(day=1), 1) - DAY


def _timetable(calendar: Calendar, period: str, base: date, effective: date, settings: Settings) -> Timetable:
    announced = calendar.shift(effective - DAY, settings.announcement_day)
    return Timetable(period, calendar.month_end(base), announced, calendar.month_end(effective))
