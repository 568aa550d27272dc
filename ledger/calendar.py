"""Business days, as the journal records them."""

from calendar import monthrange
from collections.abc import Iterator
from datetime import date, timedelta

from attrs import evolve, frozen

from ledger.events import CalendarRecorded, HolidayDeclared, TradingSuspended
from ledger.refusals import OutsideCalendar

DAY = timedelta(days=1)
_SATURDAY = 5
_FIRST_TRADE_AT_T2 = date(2019, 7, 16)
_END_OF_FIVE_DAY_SETTLEMENT = date(2009, 11, 16)

CalendarEvent = CalendarRecorded | HolidayDeclared | TradingSuspended


def add_months(day: date, months: int) -> date:
    """The same day of another month, or that month's last day if it is shorter."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


def each_day(first: date, last: date) -> Iterator[date]:
    return map(date.fromordinal, range(first.toordinal(), last.toordinal() + 1))


@frozen(eq=False)
class Calendar:
    """The exchange's business days. A date outside `spans` is refused, never judged by its weekday alone."""

    spans: tuple[tuple[date, date], ...] = ()
    # Weekdays that are closed, and weekend days that are open.
    exceptions: frozenset[date] = frozenset()
    suspended: frozenset[date] = frozenset()

    def after(self, event: CalendarEvent) -> "Calendar":
        if isinstance(event, TradingSuspended):
            return evolve(self, suspended=self.suspended | {event.date})
        if isinstance(event, HolidayDeclared):
            changed = {event.date} if self.is_business_day(event.date) else set()
            return evolve(self, exceptions=self.exceptions ^ changed)
        kept = {day for day in self.exceptions if not event.first <= day <= event.last}
        exceptions = frozenset(kept.union(event.holidays, event.weekend_sessions))
        return Calendar((*self.spans, (event.first, event.last)), exceptions, self.suspended)

    def covers(self, day: date) -> bool:
        # Asked for most dates of most notices, and `any` is slower.
        for first, last in self.spans:  # noqa: SIM110
            if first <= day <= last:
                return True
        return False

    def is_business_day(self, day: date) -> bool:
        if not self.covers(day):
            spans = ", ".join(f"{first} to {last}" for first, last in sorted(set(self.spans)))
            remedy = "Check the date, or import a list of business days that covers it"
            raise OutsideCalendar(f"{day} is outside the recorded calendar ({spans})", remedy)
        return (day.weekday() < _SATURDAY) != (day in self.exceptions)

    def next_or_same(self, day: date) -> date:
        while not self.is_business_day(day):
            day += DAY
        return day

    def previous_or_same(self, day: date) -> date:
        while not self.is_business_day(day):
            day -= DAY
        return day

    def next(self, day: date) -> date:
        return self.next_or_same(day + DAY)

    def previous(self, day: date) -> date:
        return self.previous_or_same(day - DAY)

    def shift(self, day: date, business_days: int) -> date:
        """So many business days later, or earlier. One business day after a Saturday is Monday."""
        for _ in range(abs(business_days)):
            day = self.next(day) if business_days > 0 else self.previous(day)
        return day

    def month_end(self, day: date, months_later: int = 0) -> date:
        """The last business day of the date's month, or of a later month."""
        return self.previous(add_months(day.replace(day=1), months_later + 1))

    def business_days(self, first: date, last: date) -> Iterator[date]:
        return filter(self.is_business_day, each_day(first, last))

    def ex_date(self, record_date: date) -> date:
        """The first trading day that settles after the record date."""
        day = self.previous_or_same(record_date)
        while self._settlement(self.previous(day)) > record_date:
            day = self.previous(day)
        return self.previous(day) if day < _END_OF_FIVE_DAY_SETTLEMENT else day

    def _settlement(self, trade: date) -> date:
        return self.shift(trade, 2 if trade >= _FIRST_TRADE_AT_T2 else 3)
