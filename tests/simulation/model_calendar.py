"""Business days for the model, counted one day at a time."""

from datetime import date, timedelta
from functools import cache

import holidays

ONE_DAY = timedelta(days=1)
NO_TRADING = date(2020, 10, 1)
DIVIDEND_CUT = date(2020, 6, 30)
RESTRUCTURING = date(2022, 4, 4)
SETTLED_IN_TWO = date(2019, 7, 16)

_CLOSED = holidays.financial_holidays("XJPX")


def first_of_month(day, months_on):
    year, month = divmod(day.year * 12 + day.month - 1 + months_on, 12)
    return date(year, month + 1, 1)


def add_months(day, months):
    return min(
        first_of_month(day, months) + ONE_DAY * (day.day - 1), first_of_month(day, months + 1) - ONE_DAY
    )


@cache
def _is_scheduled(day):
    return day == NO_TRADING or (day.weekday() < 5 and day not in _CLOSED)


class Calendar:
    """The exchange's business days, less the holidays that were `declared` on top of the scheduled ones."""

    def __init__(self, declared=()):
        self.declared = frozenset(declared)

    def is_open(self, day):
        return _is_scheduled(day) and day not in self.declared

    def shift(self, day, count):
        """The business day `count` after this date, or before it."""
        step = ONE_DAY if count > 0 else -ONE_DAY
        for _ in range(abs(count)):
            day += step
            while not self.is_open(day):
                day += step
        return day

    def next_or_same(self, day):
        return day if self.is_open(day) else self.shift(day, 1)

    def previous_or_same(self, day):
        return day if self.is_open(day) else self.shift(day, -1)

    def month_end(self, day, months_on=0):
        return self.shift(first_of_month(day, months_on + 1), -1)

    def month_end_after(self, day):
        return self.month_end(day, 1 if day >= self.shift(self.month_end(day), -1) else 0)

    def ex_date(self, record_date):
        """The first day whose trades settle after the record date."""
        day = self.shift(record_date, -6)
        while self.shift(day, 2 if day >= SETTLED_IN_TWO else 3) <= record_date:
            day = self.shift(day, 1)
        return day

    def business_days(self, first, last):
        day = self.next_or_same(first)
        while day <= last:
            yield day
            day = self.shift(day, 1)


class Calendars:
    """Each calendar that has been in force, with the first date that was open when it came."""

    def __init__(self):
        self.versions = [(date.min, Calendar())]

    @property
    def latest(self):
        return self.versions[-1][1]

    def declare(self, holiday, first_open):
        self.versions.append((first_open, Calendar(self.latest.declared | {holiday})))

    def on(self, day):
        return [calendar for since, calendar in self.versions if since <= day][-1]

    def settle(self, rule, known):
        """The day that `rule` gives on `known`, as later holidays move it, but never into a closed day."""
        day = rule(self.on(known))
        for since, calendar in self.versions:
            if day and known < since <= day:
                day = rule(calendar)
                day = day and max(day, calendar.next_or_same(since))
        return day


_SCHEDULED = Calendar()
shift, next_or_same = _SCHEDULED.shift, _SCHEDULED.next_or_same
month_end, business_days = _SCHEDULED.month_end, _SCHEDULED.business_days
