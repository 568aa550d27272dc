"""Dividends in two stages. 1001 has 500,000 index shares."""

from decimal import Decimal
from fractions import Fraction

import pytest

import projections
from ledger import BadInput
from tests.projections.small_market import (
    JPX400,
    MOTHERS,
    TOPIX,
    TOPIX_VALUE,
    build,
    levels_of,
    listing,
    new_company,
    notices,
    points,
    prices,
)

ESTIMATE = "dividend_estimate 1001 2021-06-29 dividend=20"


def paid(desk, index=TOPIX):
    return {on: amount for (on, _), amount in desk.amounts(index, "dividends").items()}


def test_the_estimate_is_credited_on_the_ex_date(desk):
    build(
        desk, ESTIMATE, "dividend_estimate 1004 2021-06-29 dividend=50", moves={"1001": {"2021-06-29": 980}}
    )
    assert desk.figures(TOPIX, "2021-06-29", "total").bmv == Decimal(170_000_000) * 1690 / 1700
    assert levels_of(desk, TOPIX, "total") == {}
    assert levels_of(desk, TOPIX) == {"2021-06-29": points(Fraction(1000 * 1690, 1700))}
    assert desk.figures(MOTHERS, "2021-06-29", "total").bmv == 500_000 - 100 * 50


@pytest.mark.parametrize(("year", "tax"), [(2012, "0.07"), (2013, "0.07147"), (2014, "0.15315")])
def test_the_net_variant_takes_off_the_tax_of_the_adjustment_day(desk, year, tax):
    build(
        desk, f"dividend_estimate 1001 {year}-03-27 dividend=20", start=f"{year}-03-26", end=f"{year}-03-27"
    )
    assert (
        desk.figures(TOPIX, f"{year}-03-27", "net").bmv
        == (TOPIX_VALUE - 10_000_000 * (1 - Decimal(tax))) / 10
    )


def test_a_recorded_tax_rate_applies_from_its_date(desk):
    build(desk, ESTIMATE, "dividend_estimate 1002 2021-07-29 dividend=17", close="2021-06-30")
    assert desk.run("record", "tax_rate", "--date", "2021-07-01", "--rate", "20%").exit_code == 0
    first = desk.figures(TOPIX, "2021-06-29", "net").bmv
    assert first == (TOPIX_VALUE - 10_000_000 * (1 - Decimal("0.15315"))) / 10
    assert desk.figures(TOPIX, "2021-07-29", "net").bmv == first * (1700 - 34 * Decimal("0.8")) / 1700


def test_a_record_date_stands_for_its_ex_date(desk):
    build(desk, "dividend_estimate 1001 - record_date=2021-06-30 dividend=20")
    assert paid(desk) == {"2021-06-29": 500_000 * 20}


@pytest.mark.parametrize(
    ("announced", "adjusted"), [("2021-07-28", "2021-07-30"), ("2021-07-29", "2021-08-31")]
)
def test_the_minor_adjustment_is_at_the_month_end_after_the_announcement(desk, announced, adjusted):
    """It uses the index shares before the ex-date, though the stock has since changed and left."""
    build(
        desk,
        ESTIMATE,
        f"dividend_actual 1001 2021-06-29 dividend=17.5 announced={announced}",
        "ffw_change 1001 2021-06-29 ffw=0.9",
        f"removal 1001 2021-07-01 index={JPX400}",
    )
    assert (
        paid(desk) == paid(desk, JPX400) == {"2021-06-29": 500_000 * 20, adjusted: 500_000 * Decimal("-2.5")}
    )


@pytest.mark.parametrize(
    ("terms", "adjusted"),
    [
        ("announced=2020-06-02", "2020-06-05"),
        ("announced=2020-06-03", None),
        ("announced=2020-06-03 on=2020-06-19", "2020-06-19"),
    ],
)
def test_until_june_2020_the_minor_adjustment_was_on_the_7th_of_the_third_month(desk, terms, adjusted):
    """7 June 2020 was a Sunday, and 2 June was three business days before the 5th."""
    lines = (
        "dividend_estimate 1001 2020-03-30 dividend=20",
        f"dividend_actual 1001 2020-03-30 dividend=23 {terms}",
    )
    build(desk, *lines, start="2020-03-27", end="2020-07-31")
    assert paid(desk) == {"2020-03-30": 500_000 * 20} | ({adjusted: 500_000 * 3} if adjusted else {})


def test_an_actual_announced_before_the_ex_date_serves_as_the_estimate(desk):
    build(desk, ESTIMATE, "dividend_actual 1001 2021-06-29 dividend=22 announced=2021-06-28")
    assert paid(desk) == {"2021-06-29": 500_000 * 22}


@pytest.mark.parametrize(
    ("earlier", "estimate"),
    [
        (["dividend_estimate 1001 2020-06-29 dividend=12"], 12),
        (["dividend_estimate 1001 2020-06-29 dividend=12", "split 1001 2021-01-05 ratio=4"], 3),
        (["dividend_actual 1001 2020-06-29 dividend=14 announced=2020-08-03"], 14),
        (["dividend_estimate 1001 2020-05-28 dividend=12"], 9),
        (["dividend_actual 1001 2020-12-29 dividend=11 announced=2021-06-30"], 9),
    ],
)
def test_a_blank_estimate_is_last_years_dividend_or_else_the_latest(desk, earlier, estimate):
    build(desk, *earlier, "dividend_estimate 1001 2020-12-29 dividend=9", "dividend_estimate 1001 2021-06-29")
    assert paid(desk) == {"2021-06-29": 500_000 * estimate}


def test_a_blank_estimate_with_no_earlier_dividend_is_refused(desk):
    with pytest.raises(BadInput, match="earlier dividend"):
        build(desk, "dividend_estimate 1001 2021-06-29")


def test_a_dividend_on_the_day_of_a_split_is_per_old_share(desk):
    build(desk, ESTIMATE, "split 1001 2021-06-29 ratio=2", moves={"1001": {"2021-06-29": 490}})
    assert paid(desk) == {"2021-06-29": 500_000 * 20}
    assert levels_of(desk, TOPIX, "total") == {}


def test_only_members_on_both_days_and_not_yet_delisted_are_credited(desk):
    build(
        desk,
        *(f"dividend_estimate {code} 2021-06-29 dividend=10" for code in ("1001", "1002", "1003", "1006")),
        f"removal 1006 2021-06-29 index={JPX400}",
        f"inclusion 1003 2021-06-29 index={JPX400}",
        "delisting 1001 2021-06-29 related=2001",
        listings=[listing("2001", "2021-07-01", price=800)],
    )
    assert desk.amounts(JPX400, "dividends") == {("2021-06-29", "1002"): 2_000_000 * 10}


def test_a_dividend_is_per_old_share_of_a_split_in_time_beside_a_late_allotment(desk):
    lines = (
        "rights_offering 1002 2021-06-10 shares=500000 price=100 announced=2021-06-16",
        "split 1002 2021-06-16 ratio=2",
        "dividend_estimate 1002 2021-06-16 dividend=10",
    )
    build(desk, *lines, end="2021-06-18")
    assert desk.amounts(TOPIX, "dividends") == {("2021-06-16", "1002"): 2_500_000 * 10}


def test_a_late_estimate_counts_a_late_split_that_applied_on_its_ex_date(desk):
    build(desk, "split 1002 2021-06-10 ratio=2 announced=2021-06-16", end="2021-06-22", close="2021-06-17")
    desk.load(notices("dividend_estimate 1002 2021-06-16 dividend=10"))
    assert desk.amounts(TOPIX, "dividends") == {("2021-06-18", "1002"): 4_000_000 * 10}


@pytest.mark.parametrize("kind", ["dividend_estimate", "dividend_actual"])
def test_a_dividend_that_is_withdrawn_and_recorded_afresh_ends_at_the_new_figure(desk, kind):
    build(desk, f"{kind} 1002 2021-06-10 dividend=10 announced=2021-06-01 id=N1", close="2021-06-15")
    desk.load(notices("withdrawal 1002 - revises=N1"))
    desk.load(notices(f"{kind} 1002 2021-06-10 dividend=12 announced=2021-06-16 id=N2"))
    assert sum(desk.amounts(TOPIX, "dividends").values()) == 2_000_000 * 12


def test_an_actual_from_before_the_cut_can_be_revised_twice(desk):
    lines = (
        "dividend_actual 1002 2020-03-30 dividend=10 announced=2020-05-11 id=N1",
        "dividend_actual 1002 2020-03-30 dividend=11 announced=2020-06-15 id=N2 revises=N1",
        "dividend_actual 1002 2020-03-30 dividend=14 announced=2020-07-15 id=N3 revises=N2",
    )
    build(desk, *lines, start="2020-03-27", end="2020-07-31")
    assert desk.amounts(TOPIX, "dividends") == {
        ("2020-06-05", "1002"): 2_000_000 * 10,
        ("2020-06-30", "1002"): 2_000_000 * 1,
        ("2020-07-31", "1002"): 2_000_000 * 3,
    }


def test_an_early_actual_by_record_date_prevails_over_an_estimate_by_ex_date(desk):
    actual = "dividend_actual 1001 - record_date=2021-06-30 dividend=20 announced=2021-06-10"
    build(desk, "dividend_estimate 1001 2021-06-29 dividend=5", actual)
    assert desk.amounts(TOPIX, "dividends") == {("2021-06-29", "1001"): 500_000 * 20}


def test_a_dividend_given_by_ex_date_and_by_record_date_stays_one_across_a_holiday(desk):
    actual = "dividend_actual 1001 - record_date=2021-06-30 dividend=20 announced=2021-07-05"
    build(desk, "dividend_estimate 1001 2021-06-29 dividend=5", actual, close=False)
    projections.record(desk.db, "holiday", date="2021-06-29")
    credited = {("2021-06-30", "1001"): 500_000 * 5, ("2021-07-30", "1001"): 500_000 * (20 - 5)}
    assert desk.amounts(TOPIX, "dividends") == credited


def test_a_late_actual_that_served_as_the_estimate_can_be_withdrawn(desk):
    build(desk, close="2021-07-05")
    desk.load(notices("dividend_actual 1001 2021-07-01 dividend=20 announced=2021-06-10 id=N1"))
    desk.close("2021-07-07")
    projections.record(desk.db, "withdrawal", revises="N1")
    credited = {("2021-07-06", "1001"): 500_000 * 20, ("2021-07-30", "1001"): -500_000 * 20}
    assert desk.amounts(TOPIX, "dividends") == credited


def test_an_actual_that_is_withdrawn_before_it_applies_does_not_date_the_dividend(desk):
    build(desk, "delisting 1001 2021-06-29", end="2021-06-29", close="2021-06-21")
    # By this record date the ex-date would be the 28th, when 1001 was still a member.
    projections.record(desk.db, "holiday", date="2021-06-30")
    desk.load(
        prices(desk, "2021-07-01", "2021-07-09", {"1001": {"2021-06-29": None}}),
        notices(
            "dividend_actual 1001 - record_date=2021-06-30 dividend=20 announced=2021-07-01 id=N1",
            "withdrawal - - announced=2021-07-05 revises=N1",
            "dividend_estimate 1001 2021-06-29 dividend=20 announced=2021-07-07",
        ),
    )
    desk.close()
    assert desk.amounts(TOPIX, "dividends") == {}


def test_a_split_that_a_holiday_moves_with_a_blank_estimate_does_not_divide_it(desk):
    projections.record(desk.db, "holiday", date="2021-07-12")
    lines = "dividend_estimate 1002 2021-06-10 dividend=10", "dividend_estimate 1002 2021-07-12"
    build(desk, *lines, "split 1002 2021-07-12 ratio=2", moves={"1002": {"2021-07-13": 250}})
    assert desk.amounts(TOPIX, "dividends")["2021-07-13", "1002"] == 2_000_000 * 10


@pytest.mark.parametrize(("delisted", "credited"), [("2021-06-28", 2_000_000 * 20), ("2021-06-15", 0)])
def test_a_member_whose_delisting_is_put_off_gets_the_dividend_that_went_ex_meanwhile(
    desk, delisted, credited
):
    lines = "dividend_estimate 1002 2021-06-15 dividend=20", "delisting 1002 2021-06-14 related=2001 id=x"
    build(desk, *lines, listings=[new_company(date="2021-07-01")], close="2021-06-15")
    desk.load(notices(f"delisting 1002 {delisted} related=2001 revises=x"))
    desk.close()
    assert desk.amounts(TOPIX, "dividends").get(("2021-06-16", "1002"), 0) == credited
    explained = desk.run("explain", TOPIX, "2021-06-16", "--variant", "total").stdout
    assert ("40,000,000" in explained) == bool(credited)
