"""Collisions of rules on which the fold and the model in tests/simulation once disagreed."""

from fractions import Fraction

import pytest

import projections
from tests.projections.small_market import (
    EX_FIRST,
    JPX400,
    MOTHERS,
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
from tests.simulation.comparing import weight_file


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


def reweight(desk, day, weights, index=TOPIX, **options):
    projections.reweight(desk.db, index, weight_file(desk, day, weights), **options)


def rows_coming(desk, code):
    return [(str(row.adjustment_day), row.kind) for row in projections.upcoming(desk.db) if row.code == code]


def successor(code="2001", date="2021-06-17", **columns):
    return listing(code, date, price=800, **columns)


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


def test_a_late_spin_off_that_moves_to_another_past_date_catches_up_once(desk):
    first = "spin_off 1002 2021-06-10 price=50 announced=2021-06-15 id=N1"
    moved = "spin_off 1002 2021-06-09 price=100 announced=2021-06-21 id=N2 revises=N1"
    build(desk, first, moved, moves={"1002": {"2021-06-09": 400}}, end="2021-06-22")
    # The price fell by the 100 that was handed out.
    assert desk.figures(TOPIX, "2021-06-22").level == 1000


@pytest.mark.parametrize("closed", ["2021-06-10", "2021-07-30"], ids=["timely file", "late file"])
@pytest.mark.parametrize(
    "line",
    [
        "rights_offering 1001 2021-06-08 shares=500000 price=1000",
        "company_split 1001 2021-06-08 shares=500000",
        "ffw_change 1001 2021-06-08 ffw=0.75",
        "liquidity_factor 1001 2021-06-08 factor=0.75",
    ],
)
def test_a_late_notice_leaves_alone_a_weight_file_that_holds_it(desk, closed, line):
    build(desk, close="2021-06-10")
    desk.load(notices(line))
    desk.close(closed)
    reweight(desk, "2021-06-10", {"1001": 60, "1002": 40}, market_value=10**9)
    assert desk.held(TOPIX, "2021-08-02") == {"1001": 600_000_000 // 1000, "1002": 400_000_000 // 500}


def test_a_late_split_multiplies_a_holding_that_was_implied_from_a_close_before_it(desk):
    build(desk, close="2021-06-10", moves={"1001": {"2021-06-08": None, "2021-06-11": 500}})
    reweight(desk, "2021-06-10", {"1001": 60, "1002": 40}, market_value=10**9)
    desk.close("2021-06-14")
    desk.load(notices("split 1001 2021-06-08 ratio=2"))
    assert desk.held(TOPIX, "2021-06-15")["1001"] == 600_000_000 // 1000 * 2


def test_a_late_listing_and_its_late_ffw_leave_a_weight_file_alone(desk):
    build(desk, close="2021-06-10", moves={"2001": {"2021-06-07": 800}})
    desk.load(listing("2001", "2021-06-07"), notices("ffw_change 2001 2021-06-08 ffw=0.5"))
    reweight(desk, "2021-06-10", {"2001": 80, "1002": 20}, market_value=10**9)
    assert desk.held(TOPIX, "2021-06-11")["2001"] == 800_000_000 // 800


@pytest.mark.parametrize("closed", ["2021-08-02", "2021-10-01"], ids=["timely file", "late file"])
def test_the_second_half_of_a_large_listing_doubles_its_holding_from_a_weight_file(desk, closed):
    new = {"listings": [listing("2001", "2021-06-15", shares=10**6)], "moves": {"2001": {"2021-06-15": 800}}}
    build(desk, **new, end="2021-10-05", close=closed)
    reweight(desk, "2021-08-02", {"2001": 40, "1002": 60}, market_value=10**9)
    assert desk.held(TOPIX, "2021-10-05")["2001"] == 400_000_000 // 800 * 2


def launch_in_a_nominal_scale(desk, new, *lines):
    """Implied shares per real share are 200 for 1001, 600 for 1002 and 1,500 for 1003."""
    closes = prices(desk, "2021-06-01", "2021-07-30", {"2001": {"2021-06-17": 800}})
    desk.load(SECURITIES, new, closes, *([notices(*lines)] if lines else []))
    file = weight_file(desk, "2021-06-01", {"1001": 10, "1002": 60, "1003": 30})
    projections.launch(desk.db, TOPIX, weights=file, level=1000)


def test_a_joiner_in_a_nominal_scale_goes_by_the_whole_file(desk):
    launch_in_a_nominal_scale(desk, successor(), "delisting 1001 2021-06-15 related=2001")
    assert desk.held(TOPIX, "2021-06-17")["2001"] == 10_000 * 600


def test_a_large_listing_joins_in_halves_in_a_nominal_scale_too(desk):
    # 100,000 x 600 x 800 yen is 4.8% of the nominal trillion.
    launch_in_a_nominal_scale(desk, listing("2001", "2021-06-17", shares=100_000))
    assert desk.held(TOPIX, "2021-07-30")["2001"] == 100_000 * 600 // 2


def test_a_file_without_the_predecessor_gives_no_place_to_a_successor_that_lists_the_next_day(desk):
    new = {"listings": [successor()], "moves": {"2001": {"2021-06-17": 800}}}
    build(desk, "delisting 1001 2021-06-15 related=2001", **new, close="2021-06-16")
    reweight(desk, "2021-06-16", {"1002": 80, "1003": 20})
    assert "2001" not in desk.held(TOPIX, "2021-07-29")
    # It has its own entry, as any listing on the First Section has.
    assert desk.held(TOPIX, "2021-07-30")["2001"] == 10_000


def test_a_late_file_does_not_bring_back_a_predecessor_that_left_before_its_link_was_known(desk):
    build(desk, "delisting 1001 2021-06-10", close="2021-06-14")
    desk.load(successor(related="1001"))
    reweight(desk, "2021-06-07", {"1001": 50, "1002": 50})
    assert set(desk.held(TOPIX, "2021-06-15")) == {"1002"}
    assert set(desk.held(TOPIX, "2021-06-17")) == {"1002", "2001"}


def test_a_late_file_gives_a_successor_its_place_and_its_predecessors_cap_ratio(desk):
    lines = "delisting 1003 2021-06-15 related=2001", f"cap_ratio 1003 2021-06-02 index={JPX400} factor=0.5"
    build(desk, *lines, listings=[successor()], close="2021-06-18")
    reweight(desk, "2021-06-07", {"1002": 50, "1003": 50}, JPX400)
    assert desk.held(JPX400, "2021-06-21")["2001"] == 10_000 // 2


def test_a_late_listing_under_a_used_code_joins_at_its_last_close(desk):
    lines = "delisting 1006 2021-06-03", "delisting 1001 2021-06-15 related=1006"
    build(desk, *lines, moves={"1006": {"2021-06-03": None, "2021-06-17": 900}}, close="2021-06-18")
    desk.load(notices(
        "listing 1006 2021-06-17 name=HD market=first sector=3650 shares=10000 ffw=1 unit=100 price=800"
    ))  # fmt: skip
    assert desk.amounts(TOPIX)["2021-06-21", "1006"] == 10_000 * 900


def test_a_successor_on_the_second_section_stays_out_of_ex_first_section_if_known_late(desk):
    build(
        desk,
        "delisting 1001 2022-03-29 related=2001",
        start="2022-03-25",
        end="2022-04-05",
        close="2022-04-01",
    )
    desk.load(successor(date="2022-04-01", market="second"))
    assert set(desk.held(EX_FIRST, "2022-04-04")) == {"1002", "1003"}


def test_an_alert_that_comes_after_the_succession_removes_the_successor(desk):
    lines = "delisting 1001 2021-06-15 related=2001", "alert_designation 1001 2021-06-14 announced=2021-06-22"
    build(desk, *lines, listings=[successor()])
    assert moves_of(desk, JPX400, "2001") == [("2021-06-17", "joins"), ("2021-06-22", "leaves")]


def test_an_alert_that_is_lifted_after_the_succession_leaves_the_successor_its_entry(desk):
    lines = "alert_designation 1004 2022-06-14", "designation_lifted 1004 2022-06-17"
    new = successor(date="2022-06-16", market="prime")
    build(
        desk,
        "delisting 1004 2022-06-15 related=2001",
        *lines,
        listings=[new],
        start="2022-06-01",
        end="2022-07-29",
    )
    assert desk.amounts(TOPIX) == {("2022-07-29", "2001"): 10_000 * 800}


def test_a_transition_factor_of_0_on_the_day_of_the_succession_keeps_the_successor_out(desk):
    lines = "delisting 1001 2021-06-17 related=2001", "transition_factor 1001 2021-06-17 factor=0"
    build(desk, *lines, listings=[successor()])
    assert desk.amounts(TOPIX) == {("2021-06-17", "1001"): -500_000 * 1000}


def test_the_main_predecessor_is_settled_though_no_index_holds_it(desk):
    # When its delisting applies, 1005 is the only predecessor on record.
    desk.load(SECURITIES, successor(), prices(desk, "2021-06-01", "2021-06-18"))
    desk.load(notices("delisting 1005 2021-06-10 related=2001"))
    projections.launch(desk.db, JPX400, on="2021-06-01", level=1000, members=["1001", "1002"])
    desk.close("2021-06-11")
    desk.load(notices("delisting 1001 2021-06-15 related=2001"))
    assert set(desk.held(JPX400, "2021-06-17")) == {"1002"}


def test_upcoming_shows_a_successor_that_joins_by_a_late_delisting(desk):
    build(desk, listings=[successor(market="mothers")], close="2021-06-18")
    desk.load(notices("delisting 1004 2021-06-15 related=2001"))
    assert rows_coming(desk, "2001") == rows_coming(desk, "1004") == [("2021-06-21", "delisting")]


def test_upcoming_shows_a_predecessors_inclusion_on_the_day_that_its_successor_joins(desk):
    lines = "delisting 1003 2021-06-15 related=2001", f"inclusion 1003 2021-06-16 index={JPX400}"
    build(desk, *lines, listings=[successor()], close="2021-06-14")
    assert rows_coming(desk, "1003") == [("2021-06-17", "delisting")]
    assert rows_coming(desk, "2001") == [("2021-06-17", "inclusion"), ("2021-06-17", "listing")]


def test_upcoming_promises_no_entry_to_a_waiting_constituent_that_is_dropped(desk):
    lines = "market_change 1006 2021-06-10 market=first", "alert_designation 1006 2021-06-11"
    build(desk, *lines, close="2021-07-01")
    (row,) = projections.upcoming(desk.db)
    assert (str(row.adjustment_day), row.rule.partition(",")[0]) == ("2021-07-30", "leaves TOPIX")


def test_a_successor_that_a_file_leaves_out_keeps_its_own_entry_if_the_link_is_late(desk):
    build(desk, listings=[successor()], close="2021-06-18")
    desk.load(notices("delisting 1001 2021-06-15 related=2001"))
    reweight(desk, "2021-06-18", {"1002": 80, "1003": 20})
    assert desk.held(TOPIX, "2021-07-30")["2001"] == 10_000
    assert "2001" not in desk.held(TOPIX, "2021-07-29")


def test_ex_first_section_keeps_what_weight_files_gave_topix_when_it_is_frozen(desk):
    actual = "dividend_actual 1001 2022-03-25 dividend=20 announced=2022-04-05"
    span = {"start": "2022-03-22", "end": "2022-04-28", "close": "2022-03-28"}
    build(desk, actual, **span, moves={"9001": {"2022-03-22": 100}})
    desk.load(notices("company_split 9001 2022-03-31 shares=1000"))
    reweight(desk, "2022-03-28", {"1001": 50, "9001": 50}, market_value=2 * 1_700_000_000)
    assert desk.held(EX_FIRST, "2022-04-04")["9001"] == 1_700_000_000 // 100 + 1000
    assert desk.amounts(EX_FIRST, "dividends") == {("2022-04-28", "1001"): 500_000 * 2 * 20}


def test_a_spin_off_that_is_put_off_and_then_withdrawn_leaves_the_level_where_it_was(desk):
    first = "spin_off 1001 2021-06-10 price=100 id=N1"
    put_off = "spin_off 1001 2021-06-21 price=200 announced=2021-06-15 id=N2 revises=N1"
    build(desk, first, put_off, "withdrawal - - announced=2021-06-24 revises=N2", end="2021-06-25")
    # Nothing was handed out, and no price moved.
    assert desk.figures(TOPIX, "2021-06-25").level == 1000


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


def test_a_predecessors_inclusion_after_a_files_date_stands_though_the_file_lacks_the_successor(desk):
    inclusion = f"inclusion 1001 2021-06-21 index={TOPIX}"
    build(desk, "delisting 1001 2021-06-15 related=2001", inclusion, close="2021-06-22")
    desk.load(successor())
    reweight(desk, "2021-06-18", {"1002": 80, "1003": 20})
    assert desk.held(TOPIX, "2021-06-23").get("2001") == 10_000
