"""The recorded calendar, day by day, against the holiday law and the settlement cycle."""

from datetime import date, timedelta
from functools import reduce

import pytest

from ledger.calendar import Calendar, CalendarEvent, add_months
from ledger.events.exchange import CalendarRecorded, HolidayDeclared
from ledger.journal.create import initial_events
from ledger.refusals import OutsideCalendar

day = date.fromisoformat

# The national holidays that fell on weekdays, with their substitutes, and 31 December to 3 January.
CLOSED = {
    # Silver Week: 22 September lies between two holidays.
    2009: "01-01 01-02 01-12 02-11 03-20 04-29 05-04 05-05 05-06 07-20 09-21 09-22 09-23 10-12 11-03 11-23 "
    "12-23 12-31",
    # The accession made Golden Week ten days long, and the year had no Emperor's Birthday.
    2019: "01-01 01-02 01-03 01-14 02-11 03-21 04-29 04-30 05-01 05-02 05-03 05-06 07-15 08-12 09-16 09-23 "
    "10-14 10-22 11-04 12-31",
    # Three holidays moved for the Olympic Games, in both years.
    2020: "01-01 01-02 01-03 01-13 02-11 02-24 03-20 04-29 05-04 05-05 05-06 07-23 07-24 08-10 09-21 09-22 "
    "11-03 11-23 12-31",
    2021: "01-01 01-11 02-11 02-23 04-29 05-03 05-04 05-05 07-22 07-23 08-09 09-20 09-23 11-03 11-23 12-31",
}


@pytest.fixture(scope="module")
def tokyo():
    events = [event for event in initial_events() if isinstance(event, CalendarEvent)]
    return reduce(Calendar.after, events, Calendar())


@pytest.mark.parametrize("year", CLOSED)
def test_every_day_of_a_year(tokyo, year):
    days = [date(year, 1, 1) + timedelta(n) for n in range(366)]
    expected = [d for d in days if d.year == year and d.weekday() < 5 and f"{d:%m-%d}" not in CLOSED[year]]
    assert list(tokyo.business_days(date(year, 1, 1), date(year, 12, 31))) == expected


def test_every_day_of_golden_week_2019(tokyo):
    friday, tuesday = day("2019-04-26"), day("2019-05-07")
    for closed in (friday + timedelta(n) for n in range(1, 11)):
        assert tokyo.next_or_same(closed) == tokyo.next(closed) == tokyo.shift(closed, 1) == tuesday
        assert tokyo.previous_or_same(closed) == tokyo.previous(closed) == tokyo.shift(closed, -1) == friday
    assert tokyo.next_or_same(friday) == tokyo.previous_or_same(friday) == tokyo.shift(friday, 0) == friday
    assert tokyo.shift(day("2019-04-24"), 4) == day("2019-05-08")


@pytest.mark.parametrize(
    ("start", "months", "end"),
    [
        ("2019-04-01", 0, "2019-04-26"),
        ("2019-03-31", 1, "2019-04-26"),
        ("2019-12-31", 0, "2019-12-30"),
        ("2019-12-31", 2, "2020-02-28"),
        ("2021-05-31", 0, "2021-05-31"),
    ],
)
def test_month_ends(tokyo, start, months, end):
    assert tokyo.month_end(day(start), months) == day(end)


def test_adding_months_stops_at_a_shorter_months_end():
    ends = [add_months(day("2020-01-31"), months) for months in (1, 13, -2, 11)]
    assert ends == list(map(day, ["2020-02-29", "2021-02-28", "2019-11-30", "2020-12-31"]))


@pytest.mark.parametrize(
    ("record_date", "ex_date"),
    [
        # In July 2019 the 15th is a holiday. Trades of the 9th, 10th, 11th and 12th settle in three days,
        # on the 12th, 16th, 17th and 18th; those of the 16th and 17th in two, on the 18th and 19th.
        ("2019-07-11", "2019-07-09"),
        ("2019-07-12", "2019-07-10"),
        ("2019-07-13", "2019-07-10"),
        ("2019-07-14", "2019-07-10"),
        ("2019-07-15", "2019-07-10"),
        ("2019-07-16", "2019-07-11"),
        ("2019-07-17", "2019-07-12"),
        ("2019-07-18", "2019-07-17"),
        ("2019-07-19", "2019-07-18"),
        ("2019-07-20", "2019-07-18"),
        ("2019-07-22", "2019-07-19"),
        # Sunday, so Friday the 29th counts: two business days before it, and from then on one.
        ("2019-03-31", "2019-03-27"),
        ("2019-09-30", "2019-09-27"),
        ("2019-12-31", "2019-12-27"),
        # Before 16 November 2009 a stock went ex three business days before its record date, then two.
        ("2009-03-31", "2009-03-26"),
        ("2009-09-30", "2009-09-25"),
        ("2009-11-13", "2009-11-10"),
        ("2009-11-16", "2009-11-11"),
        ("2009-11-17", "2009-11-12"),
        ("2009-11-19", "2009-11-17"),
        ("2009-11-20", "2009-11-18"),
        ("2009-11-24", "2009-11-19"),
        ("2010-03-31", "2010-03-29"),
    ],
)
def test_ex_dates(tokyo, record_date, ex_date):
    assert tokyo.ex_date(day(record_date)) == day(ex_date)


def test_the_day_without_trading_is_a_business_day(tokyo):
    assert tokyo.next(day("2020-09-30")) == day("2020-10-01")
    assert tokyo.suspended == {day("2020-10-01")}


def test_outside_the_range_nothing_is_guessed(tokyo):
    assert tokyo.is_business_day(day("1989-02-01"))
    assert not tokyo.is_business_day(day("2099-12-31"))
    for ask, outside in [
        (tokyo.is_business_day, "1989-01-31"),
        (tokyo.is_business_day, "2100-01-02"),
        (tokyo.previous, "1989-02-01"),
        (tokyo.next, "2099-12-30"),
        (tokyo.ex_date, "1989-02-02"),
    ]:
        with pytest.raises(OutsideCalendar, match="1989-02-01 to 2099-12-31"):
            ask(day(outside))


def test_an_imported_calendar_with_saturday_sessions(tokyo):
    january = CalendarRecorded(
        first=day("1989-01-23"),
        last=day("1989-01-31"),
        holidays=(day("1989-01-24"),),
        weekend_sessions=(day("1989-01-28"),),
    )
    days = tokyo.after(january).business_days(day("1989-01-23"), day("1989-02-01"))
    assert [each.day for each in days] == [23, 25, 26, 27, 28, 30, 31, 1]


@pytest.mark.parametrize("declared", ["2021-06-02", "2021-06-05", "2021-05-03"])
def test_a_declared_holiday_closes_the_day_even_if_declared_twice(tokyo, declared):
    once = tokyo.after(HolidayDeclared(date=day(declared)))
    assert not once.is_business_day(day(declared))
    assert not once.after(HolidayDeclared(date=day(declared))).is_business_day(day(declared))
