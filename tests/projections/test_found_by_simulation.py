"""Collisions of rules on which the fold and the model in tests/simulation once disagreed."""

from fractions import Fraction

import pytest

from tests.projections.small_market import (
    EX_FIRST,
    MOTHERS,
    TOPIX,
    build,
    levels_of,
    listing,
    moves_of,
    notices,
    points,
)


def test_an_alert_that_removes_no_member_still_bars_an_entry(desk):
    new = {"listings": [listing("2001", "2021-06-15")], "moves": {"2001": {"2021-06-15": 700}}}
    build(desk, "alert_designation 2001 2021-07-01", "alert_designation 1001 2021-07-01", **new)
    assert moves_of(desk, TOPIX, "2001") == moves_of(desk, TOPIX, "1001") == []


def test_a_when_issued_period_does_not_defer_a_move_from_growth(desk):
    lines = (
        "market_change 1004 2022-04-04 market=growth",
        "market_change 1004 2022-04-11 market=prime",
        "when_issued 1004 2022-05-20 until=2022-06-10",
    )
    build(desk, *lines, start="2022-04-01", end="2022-06-01")
    assert desk.amounts(TOPIX) == {("2022-05-31", "1004"): 400_000 * 2000}


@pytest.mark.parametrize(
    ("market", "expected"), [("first", {("2021-07-30", "1006"): 300_000 * 400}), ("jasdaq", {})]
)
def test_a_revised_move_keeps_the_entry_only_if_it_is_still_to_the_first_section(desk, market, expected):
    revision = f"market_change 1006 2021-06-11 market={market} announced=2021-06-21 id=N2 revises=N1"
    build(desk, "market_change 1006 2021-06-10 market=first id=N1", revision)
    assert desk.amounts(TOPIX) == expected


def test_a_move_off_mothers_that_is_revised_to_another_market_still_leaves_in_october(desk):
    revision = "market_change 1005 2021-12-29 market=jasdaq announced=2022-01-11 id=N2 revises=N1"
    build(
        desk,
        "market_change 1005 2021-12-29 market=second id=N1",
        revision,
        start="2021-12-28",
        end="2022-10-31",
    )
    assert moves_of(desk, MOTHERS, "1005") == [("2022-10-31", "leaves")]


def test_a_count_is_rounded_toward_zero_at_each_split(desk):
    lines = (
        "warrant_exercise 1002 2021-06-02 shares=5",
        "split 1002 2021-06-10 ratio=1/2",
        "split 1002 2021-06-22 ratio=2",
    )
    build(desk, *lines)
    # 5 shares become 2 and then 4.
    assert desk.held(TOPIX, "2021-07-30")["1002"] == 2_000_000 + 4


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


def test_a_late_split_catches_up_before_the_frozen_index_drops_a_cap(desk):
    lines = (
        "cap_ratio 1002 2022-03-01 index=topix factor=0.5",
        "split 1002 2022-03-30 ratio=2 announced=2022-04-04",
    )
    build(desk, *lines, start="2022-03-28", end="2022-04-05", moves={"1002": {"2022-03-30": 250}})
    # Capped, 1002 is 500 of 1,200 million, and it wrongly showed half of that.
    assert levels_of(desk, EX_FIRST) == {"2022-03-30": points(Fraction(1000 * 950, 1200)), "2022-04-04": 1000}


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


def test_a_late_merger_brings_no_survivor_in_for_a_stock_that_left_before_the_freeze(desk):
    lines = "delisting 1001 2022-03-30", "merger 1006 2022-04-01 shares=100 related=1001 announced=2022-04-06"
    build(desk, *lines, start="2022-03-28", end="2022-04-07")
    assert moves_of(desk, EX_FIRST, "1006") == []


def test_a_large_listing_that_left_and_waits_again_takes_no_second_half(desk):
    new = {"listings": [listing("2001", "2021-06-15", shares=10**6)], "moves": {"2001": {"2021-06-15": 700}}}
    lines = "market_change 2001 2021-08-02 market=second", "market_change 2001 2021-09-01 market=first"
    build(desk, *lines, end="2021-10-29", **new)
    half = 500_000 * 700
    assert desk.amounts(TOPIX) == {
        ("2021-07-30", "2001"): half,
        ("2021-08-02", "2001"): -half,
        ("2021-10-29", "2001"): 2 * half,
    }


def test_withdrawing_a_move_back_to_mothers_does_not_hasten_leaving(desk):
    lines = (
        "market_change 1005 2021-06-03 market=second",
        "market_change 1005 2021-06-10 market=mothers id=N1",
        "withdrawal 1005 - revises=N1 announced=2021-06-16",
    )
    build(desk, *lines, end="2021-06-18")
    assert moves_of(desk, MOTHERS, "1005") == []


def test_a_split_moved_from_one_past_day_to_another_loses_no_share(desk):
    lines = (
        "split 1002 2021-06-10 ratio=1/3 id=N1",
        "split 1002 2021-06-11 ratio=1/3 announced=2021-06-16 id=N2 revises=N1",
        "public_offering 1002 2021-06-10 shares=100",
    )
    build(desk, *lines, end="2021-06-18")
    assert desk.held(TOPIX, "2021-06-18")["1002"] == 2_000_000 // 3 + 100
