"""The events with which every ledger begins."""

from datetime import date
from decimal import Decimal

from ledger.events import FORMAT, CalendarRecorded, Event, LedgerCreated, TaxRateSet, TradingSuspended

# Before this there were Saturday sessions, which `holidays` does not know.
_FIRST = date(1989, 2, 1)
_LAST = date(2099, 12, 31)


def founding_events(*, made_up: bool = False) -> list[Event]:
    return [
        LedgerCreated(format=FORMAT, made_up=made_up),
        _tokyo_calendar(),
        TradingSuspended(date=date(2020, 10, 1)),
        TaxRateSet(date=_FIRST, rate=Decimal("0.07")),
        TaxRateSet(date=date(2013, 1, 1), rate=Decimal("0.07147")),
        TaxRateSet(date=date(2014, 1, 1), rate=Decimal("0.15315")),
    ]


def _tokyo_calendar() -> CalendarRecorded:
    import holidays

    closed = holidays.financial_holidays("XJPX", years=range(_FIRST.year, _LAST.year + 1))
    # A day without trading is still a business day, however a release of `holidays` lists it.
    weekdays = {day for day in closed if day >= _FIRST and day.weekday() < 5} - {date(2020, 10, 1)}
    return CalendarRecorded(first=_FIRST, last=_LAST, holidays=tuple(sorted(weekdays)))
