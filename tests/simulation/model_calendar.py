"""Business days for the model, counted one day at a time."""

from datetime import date, timedelta
from functools import cache

import holidays

ONE_DAY = timedelta(days=1)
NO_TRADING = date(2020, 10, 1)
DIVIDEND_CUT = date(2020, 6, 30)
RESTRUCTURING = date(2022, 4, 4)

_CLOSED = holidays.financial_holidays("XJPX")


@cache
def is_open(day):
    return day == NO_TRADING or (day.weekday() < 5 and day not in _CLOSED)


@cache
def shift(day, count):
    """The business day `count` after this date, or before it."""
    for _ in range(abs(count)):
        step = ONE_DAY if count > 0 else -ONE_DAY
        day += step
        while not is_open(day):
            day += step
    return day


def next_or_same(day):
    return day if is_open(day) else shift(day, 1)


def previous_or_same(day):
    return day if is_open(day) else shift(day, -1)


def first_of_month(day, months_on):
    year, month = divmod(day.year * 12 + day.month - 1 + months_on, 12)
    return date(year, month + 1, 1)


def add_months(day, months):
    return min(
        first_of_month(day, months) + ONE_DAY * (day.day - 1), first_of_month(day, months + 1) - ONE_DAY
    )


def month_end(day, months_on=0):
    return shift(first_of_month(day, months_on + 1), -1)


def month_end_after(day):
    return month_end(day, 1 if day >= shift(month_end(day), -1) else 0)


def business_days(first, last):
    day = next_or_same(first)
    while day <= last:
        yield day
        day = shift(day, 1)
