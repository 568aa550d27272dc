"""A stock is its listing and not its code, and a dividend is not its ex-date."""

from fractions import Fraction

import pytest

import ledger
import projections
from tests.projections.small_market import (
    JPX400,
    SECURITIES,
    TOPIX,
    build,
    levels_of,
    listing,
    moves_of,
    notices,
    points,
    prices,
)

REUSED = {"1003": {"2021-06-03": None, "2021-07-01": 1100}}


def again(**more):
    return listing("1003", "2021-07-01", shares=1_000_000, ffw=0.5, price=1000, **more)


def test_a_successor_under_a_used_code_brings_back_nothing_of_the_former_company(desk):
    lines = (
        "liquidity_factor 1003 2021-06-02 factor=0.75",
        "warrant_exercise 1003 2021-06-02 shares=5000",
        "transition_factor 1003 2021-07-30 factor=0.5 announced=2021-06-02",
        "delisting 1003 2021-06-03",
        "delisting 1001 2021-06-29 related=1003",
    )
    build(desk, *lines, listings=[again(related="1001")], moves=REUSED)
    # Without the former 1003, TOPIX is worth 1,500 million, and the successor adds 50.
    assert levels_of(desk, TOPIX) == {"2021-07-01": points(1000 * Fraction(1550, 1500))}
    assert desk.held(TOPIX, "2021-08-31") == {"1002": 2_000_000, "1003": 500_000}


def test_the_former_companys_dividend_is_settled_but_is_no_estimate_for_the_new_one(desk):
    lines = (
        "dividend_estimate 1003 2021-06-02 dividend=4",
        "dividend_actual 1003 2021-06-02 dividend=5 announced=2021-07-05",
        "delisting 1003 2021-06-03",
    )
    build(desk, *lines, listings=[again()], moves=REUSED, close="2021-08-02")
    assert desk.amounts(TOPIX, "dividends") == {
        ("2021-06-02", "1003"): 4_000_000,
        ("2021-07-30", "1003"): 1_000_000,
    }
    desk.load(notices("dividend_estimate 1003 2021-08-10"))
    assert "no earlier dividend" in projections.close(desk.db).problems[0]


BY_RECORD_DATE = "1001 - record_date=2021-03-31"


@pytest.mark.parametrize("actual", [BY_RECORD_DATE, "1001 2021-03-30", "1001 2021-03-29"])
def test_a_dividend_is_credited_once_though_a_holiday_moves_its_ex_date(desk, actual):
    fall = {"1001": {"2021-03-30": 980}}
    build(
        desk,
        f"dividend_estimate {BY_RECORD_DATE} dividend=20",
        start="2021-03-25",
        end="2021-03-30",
        moves=fall,
    )
    projections.record(desk.db, "holiday", date="2021-03-31")
    declared = notices(f"dividend_actual {actual} dividend=20 announced=2021-05-10")
    desk.load(prices(desk, "2021-04-01", "2021-05-31", fall), declared)
    desk.close()
    assert desk.amounts(TOPIX, "dividends") == {("2021-03-30", "1001"): 500_000 * 20}
    assert levels_of(desk, TOPIX, "total") == {}


@pytest.mark.parametrize(("closed", "credited"), [("2021-03-25", "2021-03-29"), ("2021-03-29", "2021-03-30")])
def test_it_is_credited_on_the_ex_date_under_the_calendar_then_in_force(desk, closed, credited):
    lines = f"dividend_estimate {BY_RECORD_DATE} dividend=20"
    build(desk, lines, start="2021-03-24", end="2021-03-30", close=closed)
    projections.record(desk.db, "holiday", date="2021-03-31")
    desk.close()
    assert desk.amounts(TOPIX, "dividends") == {(credited, "1001"): 500_000 * 20}


def test_a_month_end_stays_in_its_month_when_a_holiday_is_declared(desk):
    # With the 30th a holiday, the 28th is the second-to-last business day, and would wait for July.
    build(desk, "other_adjustment 1002 2021-06-28 shares=1000", end="2021-06-28")
    projections.record(desk.db, "holiday", date="2021-06-30")
    desk.load(prices(desk, "2021-06-29", "2021-07-30"))
    desk.close()
    assert desk.amounts(TOPIX) == {("2021-06-29", "1002"): 1000 * 500}


def test_so_do_a_reviews_notices_but_not_a_date_that_the_user_gave(desk):
    build(desk, "ffw_change 1002 2022-10-31 ffw=0.5", start="2022-08-31", end="2022-10-20")
    projections.review(desk.db, TOPIX, 2022, transition=["1001"], record=True)
    assert "1 notice of reviews moved" in str(projections.record(desk.db, "holiday", date="2022-10-31"))
    projections.record(desk.db, "holiday", date="2022-10-28")
    desk.load(prices(desk, "2022-10-21", "2022-11-01"))
    desk.close()
    assert desk.amounts(TOPIX) == {
        ("2022-10-27", "1001"): -50_000 * 1000,
        ("2022-11-01", "1002"): -1_000_000 * 500,
    }


def test_a_rulebooks_cap_is_set_though_its_month_end_became_a_holiday(desk):
    desk.load(SECURITIES, prices(desk, "2021-06-28", "2021-06-29", {"1001": {"2021-06-29": 1250}}))
    rulebook = {"name": "mine", "members": ["1001", "1002"], "cap": "50%"}
    projections.launch(desk.db, rulebook, on="2021-06-28")
    desk.close()
    projections.record(desk.db, "holiday", date="2021-06-30")
    desk.load(prices(desk, "2021-07-01", "2021-07-01"))
    # 1002 is held to 1001's 625 million.
    assert desk.held("mine", "2021-07-01")["1002"] == 625_000_000 / 500


@pytest.mark.parametrize(
    ("revision", "moves"),
    [
        (listing("2001", "2021-07-06", price=100, revises="L"), [("2021-08-31", "joins")]),
        (notices("withdrawal - - revises=L"), []),
    ],
    ids=["put off", "withdrawn"],
)
def test_a_listing_takes_its_entry_with_it(desk, revision, moves):
    build(desk, listings=[listing("2001", "2021-06-29", price=100, id="L")], close="2021-06-30")
    desk.load(revision)
    desk.close()
    assert moves_of(desk, TOPIX, "2001") == moves


@pytest.mark.parametrize(
    ("lifting", "leaves_topix", "leaves_400"),
    [
        ("2021-06-10", [], []),
        ("2021-06-09", ["2021-06-15"], ["2021-06-15"]),
        ("2021-06-10 lifts=A", ["2021-06-15"], ["2021-06-15"]),
        ("2021-06-10 revises=A", ["2021-06-15"], ["2021-06-15"]),
        ("2021-06-09 lifts=D", [], ["2021-06-14"]),
        ("2021-06-10 lifts=delisting_designation", [], ["2021-06-14"]),
    ],
)
def test_lifting_ends_the_designation_that_it_names_or_else_the_earlier_ones(
    desk, lifting, leaves_topix, leaves_400
):
    designations = "alert_designation 1001 2021-06-08 id=A", "delisting_designation 1001 2021-06-09 id=D"
    build(desk, *designations, f"designation_lifted 1001 {lifting}", end="2021-06-16")
    assert [day for day, _ in moves_of(desk, TOPIX, "1001")] == leaves_topix
    assert [day for day, _ in moves_of(desk, JPX400, "1001")] == leaves_400


def test_lifting_what_is_no_designation_is_refused(desk):
    build(desk, "alert_designation 1002 2021-06-08 id=A", end="2021-06-02")
    with pytest.raises(ledger.BadInput, match="A is no designation of 1001"):
        projections.record(desk.db, "designation_lifted", code="1001", date="2021-06-10", lifts="A")


def test_a_delisting_that_is_moved_to_an_earlier_day_stands(desk):
    build(desk, "delisting 1001 2021-06-15 id=D", close="2021-06-16")
    desk.load(notices("delisting 1001 2021-06-14 revises=D", f"inclusion 1001 2021-06-21 index={TOPIX}"))
    assert "was delisted on 2021-06-14" in projections.close(desk.db).problems[0]


def test_a_late_actual_serves_as_the_estimate_though_a_holiday_gives_the_two_other_ex_dates(desk):
    build(desk, start="2021-03-25", end="2021-03-29")
    projections.record(desk.db, "holiday", date="2021-03-30")
    desk.load(prices(desk, "2021-03-31", "2021-04-30"))
    desk.close("2021-04-05")
    actual = "dividend_actual 1001 2021-03-30 dividend=8 announced=2021-03-25"
    desk.load(notices(f"dividend_estimate {BY_RECORD_DATE} dividend=20", actual))
    desk.close()
    assert desk.amounts(TOPIX, "dividends") == {("2021-04-06", "1001"): 500_000 * 8}
