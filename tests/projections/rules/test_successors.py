"""A successor takes its predecessor's place, factors and coming notices.

Unless a test says otherwise, 1001 is delisted on 15 June at 1,000. Its successor, 2001, lists on the 21st
with the same 500,000 free shares at a base price of 1,000, and closes at 1,100.
"""

from fractions import Fraction

import pytest

import projections
from tests.projections.small_market import (
    EX_FIRST,
    JPX400,
    MOTHERS,
    TOPIX,
    build,
    levels_of,
    listing,
    moves_of,
    new_company,
    notices,
    points,
)

PRICES = {"1001": {"2021-06-15": None}, "2001": {"2021-06-21": 1100}}
DELISTING = "delisting 1001 2021-06-15 related=2001"
# TOPIX gains 50 million on 1,700 million.
RISEN = points(1000 * Fraction(1750, 1700))


def successor(code="2001", day="2021-06-21", **more):
    return listing(code, day, **{"shares": 1_000_000, "ffw": 0.5, "price": 1000} | more)


@pytest.mark.parametrize(
    ("delisting", "names"),
    [(DELISTING, {}), ("delisting 1001 2021-06-15", {"related": "1001"}), (DELISTING, {"related": "1001"})],
)
def test_the_link_holds_whichever_side_names_it(desk, delisting, names):
    build(desk, delisting, listings=[successor(**names)], moves=PRICES)
    assert levels_of(desk, TOPIX) == {"2021-06-21": RISEN}
    for index in TOPIX, JPX400:
        assert moves_of(desk, index, "1001") == [("2021-06-21", "leaves")]
        assert moves_of(desk, index, "2001") == [("2021-06-21", "joins")]


def test_a_successor_is_awaited_before_its_listing_is_on_record(desk):
    build(desk, DELISTING, moves=PRICES, close=False)
    assert "until 2001's listing is on record" in " ".join(desk.close("2021-06-18").remarks)
    desk.load(successor())
    desk.close()
    assert levels_of(desk, TOPIX) == {"2021-06-21": RISEN}
    assert moves_of(desk, JPX400, "1001") == [("2021-06-21", "leaves")]


def test_it_is_awaited_for_180_days_and_no_longer(desk):
    build(desk, DELISTING, moves={"1001": PRICES["1001"]}, end="2021-12-14")
    # The 180th day after 15 June is Sunday, 12 December.
    assert moves_of(desk, TOPIX, "1001") == [("2021-12-13", "leaves")]


@pytest.mark.parametrize(("closed", "joins"), [("2021-06-16", "2021-06-21"), ("2021-06-22", "2021-06-23")])
@pytest.mark.parametrize("by", ["listing", "revision"])
def test_a_link_that_comes_after_the_predecessor_has_left_still_admits(desk, closed, joins, by):
    early = [successor()] if by == "revision" else []
    build(desk, "delisting 1001 2021-06-15 id=D", listings=early, moves=PRICES, close=closed)
    desk.load(notices(f"{DELISTING} revises=D") if early else successor(related="1001"))
    desk.close()
    assert moves_of(desk, JPX400, "1001") == [("2021-06-15", "leaves")]
    assert moves_of(desk, JPX400, "2001") == [(joins, "joins")]


def test_a_delisting_that_names_a_listed_company_names_the_survivor_of_a_merger(desk):
    gone = {"1001": {"2022-04-12": None}}
    build(desk, "delisting 1001 2022-04-12 related=1006", start="2022-03-30", end="2022-04-15", moves=gone)
    assert moves_of(desk, TOPIX, "1001") == moves_of(desk, EX_FIRST, "1001") == [("2022-04-12", "leaves")]
    assert (moves_of(desk, TOPIX, "1006"), moves_of(desk, EX_FIRST, "1006")) == (
        [],
        [("2022-04-12", "joins")],
    )


def test_it_takes_over_the_factors_and_the_steps_to_come(desk):
    factors = (
        "liquidity_factor 1001 2021-06-02 factor=0.75",
        "cap_ratio 1001 2021-06-02 factor=0.5 index=jpx-nikkei-400",
        "transition_factor 1001 2021-06-02 factor=0.9",
        "transition_factor 1001 2021-06-17 factor=0.8",
        "transition_factor 1001 2021-07-30 factor=0.7",
        "transition_factor 1001 2021-08-31 factor=0",
    )
    build(desk, DELISTING, *factors, listings=[successor()], moves=PRICES)
    assert desk.held(JPX400, "2021-06-21")["2001"] == 250_000
    assert desk.held(TOPIX, "2021-06-21")["2001"] == 500_000 * Fraction("0.75") * Fraction("0.8")
    assert desk.held(TOPIX, "2021-07-30")["2001"] == 500_000 * Fraction("0.75") * Fraction("0.7")
    assert moves_of(desk, TOPIX, "2001") == [("2021-06-21", "joins"), ("2021-08-31", "leaves")]


@pytest.mark.parametrize(("names", "shares"), [({}, 500_000), ({"related": "1003"}, 375_000)])
def test_only_the_main_predecessors_factors_pass(desk, names, shares):
    # 1003 is worth a fifth of 1001.
    lines = (
        "liquidity_factor 1003 2021-06-02 factor=0.75",
        DELISTING,
        "delisting 1003 2021-06-15 related=2001",
    )
    build(desk, *lines, listings=[successor(**names)], moves=PRICES)
    assert desk.held(TOPIX, "2021-06-21")["2001"] == shares


@pytest.mark.parametrize("index", [TOPIX, JPX400])
@pytest.mark.parametrize(
    ("removed", "moves"),
    [
        ("2021-06-15", []),
        ("2021-06-17", []),
        ("2021-06-21", []),
        ("2021-06-25", [("2021-06-21", "joins"), ("2021-06-25", "leaves")]),
    ],
)
def test_a_removal_of_the_predecessor_holds_for_its_successor(desk, index, removed, moves):
    # Nor does the successor come back into TOPIX at the end of July, as a new listing would.
    build(desk, DELISTING, f"removal 1001 {removed} index={index}", listings=[successor()], moves=PRICES)
    assert moves_of(desk, index, "2001") == moves


@pytest.mark.parametrize(("included", "joins"), [("2021-06-17", "2021-06-21"), ("2021-06-25", "2021-06-25")])
def test_an_inclusion_passes_to_the_successor_with_its_cap_ratio(desk, included, joins):
    lines = (
        "delisting 1003 2021-06-15 related=2001",
        f"inclusion 1003 {included} index={JPX400}",
        f"cap_ratio 1003 {included} index={JPX400} factor=0.5",
    )
    build(desk, *lines, listings=[successor()], moves={"2001": PRICES["2001"]})
    assert (moves_of(desk, JPX400, "1003"), moves_of(desk, JPX400, "2001")) == ([], [(joins, "joins")])
    assert desk.held(JPX400, joins)["2001"] == 250_000


def test_so_it_does_when_delisting_listing_and_inclusion_share_a_day(desk):
    lines = (
        "delisting 1003 2021-06-17 related=2001",
        f"inclusion 1003 2021-06-17 index={JPX400}",
        f"cap_ratio 1003 2021-06-17 index={JPX400} factor=0.5",
    )
    build(desk, *lines, listings=[new_company(shares=500_000)], moves={"2001": {"2021-06-17": 800}})
    assert desk.held(JPX400, "2021-06-17")["2001"] == 250_000


def test_a_pending_alert_removes_the_successor(desk):
    build(desk, DELISTING, "alert_designation 1001 2021-06-16", listings=[successor()], moves=PRICES)
    assert moves_of(desk, JPX400, "2001") == [("2021-06-21", "joins"), ("2021-06-22", "leaves")]


def test_a_pending_exit_from_mothers_core_passes_to_the_successor(desk):
    lines = "market_change 1004 2020-12-10 market=second", "delisting 1004 2021-06-15 related=2001"
    market = {"start": "2020-12-01", "end": "2021-11-01", "moves": {"2001": PRICES["2001"]}}
    build(desk, *lines, listings=[successor(market="second")], **market)
    assert moves_of(desk, MOTHERS, "2001") == [("2021-06-21", "joins"), ("2021-10-29", "leaves")]


def test_notices_pass_through_two_successions(desk):
    lines = (
        DELISTING,
        "delisting 2001 2021-07-01 related=2002",
        "liquidity_factor 1001 2021-08-02 factor=0.75",
    )
    build(desk, *lines, listings=[successor(), successor("2002", "2021-07-05")], moves=PRICES)
    assert desk.held(TOPIX, "2021-08-02")["2002"] == 375_000


def test_an_index_launched_between_delisting_and_listing_takes_the_successor(desk):
    build(desk, "delisting 1001 2021-06-15", listings=[successor(related="1001")], moves=PRICES, close=False)
    rulebook = {"name": "mine", "members": ["1001", "1002"]}
    projections.launch(desk.db, rulebook, on="2021-06-17", level=1000)
    desk.close()
    assert levels_of(desk, "mine") == {"2021-06-21": points(1000 * Fraction(1550, 1500))}


def test_upcoming_shows_what_will_really_happen(desk):
    lines = DELISTING, "delisting_designation 1002 2021-06-09", "designation_lifted 1002 2021-06-11"
    factor = "transition_factor 1001 2021-07-30 factor=0.7"
    build(desk, *lines, factor, listings=[successor()], end="2021-06-10")
    assert [(str(row.adjustment_day), row.code, row.kind) for row in projections.upcoming(desk.db)] == [
        ("2021-06-11", "1002", "designation_lifted"),
        ("2021-06-21", "1001", "delisting"),
        ("2021-06-21", "2001", "listing"),
        ("2021-07-30", "2001", "transition_factor"),
    ]


def test_upcoming_goes_on_past_a_notice_that_cannot_apply(desk):
    lines = "treasury_cancellation 1001 2021-06-08 shares=9000000 id=T", "split 1002 2021-09-01 ratio=2"
    build(desk, *lines, "ffw_change 1003 2021-06-15 ffw=0.5", end="2021-06-10")
    coming = projections.upcoming(desk.db)
    assert [str(row.adjustment_day) for row in coming] == ["2021-06-15", "2021-07-30", "2021-09-01"]
    assert "treasury_cancellation T cannot apply" in coming.notes[0]


@pytest.mark.parametrize("code", ["1000", "2001"])
def test_a_successors_own_factor_prevails_over_its_predecessors_of_the_same_date(desk, code):
    lines = (
        f"delisting 1001 2021-06-15 related={code}",
        "liquidity_factor 1001 2021-06-21 factor=0.5",
        f"liquidity_factor {code} 2021-06-21 factor=0.75",
    )
    build(desk, *lines, listings=[listing(code, "2021-06-17", price=800)])
    assert desk.held(TOPIX, "2021-06-21")[code] == 10_000 * 3 // 4


def test_a_predecessors_cap_ratio_ends_with_its_removal_though_an_inclusion_follows(desk):
    lines = (
        f"cap_ratio 1001 2021-06-08 index={JPX400} factor=0.5",
        f"removal 1001 2021-06-16 index={JPX400}",
        f"inclusion 1001 2021-06-18 index={JPX400}",
    )
    build(desk, DELISTING, *lines, listings=[successor()], moves=PRICES)
    assert desk.held(JPX400, "2021-06-21")["2001"] == 500_000


def test_a_predecessor_stays_when_the_main_one_is_included_on_their_delisting_day(desk):
    lines = DELISTING, "delisting 1003 2021-06-15 related=2001", f"inclusion 1003 2021-06-15 index={JPX400}"
    build(desk, *lines, listings=[successor(related="1003")], moves=PRICES)
    assert moves_of(desk, JPX400, "1001") == [("2021-06-21", "leaves")]


@pytest.mark.parametrize(("code", "ratio"), [("1001", 1), ("1006", 0.5)], ids=["member", "no member"])
def test_a_cap_ratio_ends_with_a_member_whose_successor_gets_no_place_and_else_waits(desk, code, ratio):
    lines = (
        f"cap_ratio {code} 2021-06-08 index={TOPIX} factor=0.5",
        f"inclusion 2001 2021-06-25 index={TOPIX}",
    )
    build(desk, f"delisting {code} 2021-06-15 related=2001", *lines, listings=[successor(market="second")])
    assert desk.held(TOPIX, "2021-06-25")["2001"] == 500_000 * ratio


def test_a_second_transition_factor_of_0_on_the_delisting_day_bars_the_successor(desk):
    lines = [f"transition_factor 1001 2021-06-{day} factor=0" for day in (10, 15)]
    build(desk, DELISTING, *lines, listings=[successor()], moves=PRICES)
    assert moves_of(desk, TOPIX, "2001") == []
