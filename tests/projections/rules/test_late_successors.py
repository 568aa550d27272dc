"""Successions whose notices come late, or meet other rules."""

from fractions import Fraction

import pytest

import projections
from tests.projections.small_market import (
    EX_FIRST,
    JPX400,
    SECURITIES,
    TOPIX,
    build,
    moves_of,
    new_company,
    notices,
    prices,
)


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
    desk.load(new_company(date="2022-04-01", market="second"))
    assert set(desk.held(EX_FIRST, "2022-04-04")) == {"1002", "1003"}


def test_an_alert_that_comes_after_the_succession_removes_the_successor(desk):
    lines = "delisting 1001 2021-06-15 related=2001", "alert_designation 1001 2021-06-14 announced=2021-06-22"
    build(desk, *lines, listings=[new_company()])
    assert moves_of(desk, JPX400, "2001") == [("2021-06-17", "joins"), ("2021-06-22", "leaves")]


def test_an_alert_that_is_lifted_after_the_succession_leaves_the_successor_its_entry(desk):
    lines = "alert_designation 1004 2022-06-14", "designation_lifted 1004 2022-06-17"
    new = new_company(date="2022-06-16", market="prime")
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
    build(desk, *lines, listings=[new_company()])
    assert desk.amounts(TOPIX) == {("2021-06-17", "1001"): -500_000 * 1000}


def test_the_main_predecessor_is_settled_though_no_index_holds_it(desk):
    # When its delisting applies, 1005 is the only predecessor on record.
    desk.load(SECURITIES, new_company(), prices(desk, "2021-06-01", "2021-06-18"))
    desk.load(notices("delisting 1005 2021-06-10 related=2001"))
    projections.launch(desk.db, JPX400, on="2021-06-01", level=1000, members=["1001", "1002"])
    desk.close("2021-06-11")
    desk.load(notices("delisting 1001 2021-06-15 related=2001"))
    assert set(desk.held(JPX400, "2021-06-17")) == {"1002"}


@pytest.mark.parametrize(
    ("revision", "factor"),
    [("withdrawal 1001 - ", 1), ("transition_factor 1001 2021-06-08 factor=0.5 ", Fraction(1, 2))],
    ids=["withdrawn", "revised"],
)
def test_a_factor_that_is_taken_back_on_the_day_of_the_succession_is_not_taken_over(desk, revision, factor):
    lines = "delisting 1001 2021-06-15 related=2001", "transition_factor 1001 2021-06-08 factor=0.9 id=F"
    build(desk, *lines, listings=[new_company()], close="2021-06-16")
    desk.load(notices(revision + "revises=F"))
    assert desk.held(TOPIX, "2021-06-18")["2001"] == 10_000 * factor


def test_a_late_factor_of_0_that_a_later_one_overrules_does_not_put_the_successor_out(desk):
    lines = "delisting 1001 2021-06-15 related=2001", "transition_factor 1001 2021-06-09 factor=0.5"
    build(desk, *lines, listings=[new_company()], close="2021-06-16")
    desk.load(notices("transition_factor 1001 2021-06-08 factor=0"))
    assert desk.held(TOPIX, "2021-06-18")["2001"] == 10_000 // 2


def test_a_second_factor_of_0_cancels_the_place_that_an_inclusion_gave(desk):
    lines = "transition_factor 1001 2021-06-08 factor=0", "delisting 1001 2021-06-10 related=2001"
    lines += "inclusion 1001 2021-06-11 index=topix", "transition_factor 1001 2021-06-14 factor=0"
    build(desk, *lines, listings=[new_company()])
    assert "2001" not in desk.held(TOPIX, "2021-06-18")


@pytest.mark.parametrize("closed", ["2021-06-16", "2021-06-18"], ids=["timely delisting", "late delisting"])
def test_a_predecessors_cap_ratio_from_after_the_listing_waits_for_the_successors_own_inclusion(desk, closed):
    lines = (
        f"cap_ratio 1003 2021-06-18 index={JPX400} factor=0.5",
        f"inclusion 2001 2021-06-23 index={JPX400}",
    )
    build(desk, *lines, listings=[new_company(related="1003")], close=closed)
    desk.load(notices("delisting 1003 2021-06-17"))
    assert desk.held(JPX400, "2021-06-23")["2001"] == 10_000 // 2


def test_a_predecessors_cap_ratio_of_1_overrules_an_earlier_one_that_comes_late(desk):
    lines = "delisting 1001 2021-06-15 related=2001", f"cap_ratio 1001 2021-06-16 index={JPX400} factor=1"
    build(desk, *lines, listings=[new_company()], close="2021-06-18")
    desk.load(notices(f"cap_ratio 1001 2021-06-14 index={JPX400} factor=0.5"))
    assert desk.held(JPX400, "2021-06-21")["2001"] == 10_000


@pytest.mark.parametrize("closed", ["2021-06-16", "2021-06-18"], ids=["timely delisting", "late delisting"])
def test_a_lifting_under_the_predecessors_code_reaches_the_successor(desk, closed):
    lines = "alert_designation 2001 2021-06-18", "designation_lifted 1001 2021-06-21"
    build(desk, *lines, listings=[new_company(related="1001")], close=closed)
    desk.load(notices("delisting 1001 2021-06-17"))
    assert desk.held(JPX400, "2021-06-25")["2001"] == 10_000


@pytest.mark.parametrize(
    ("revision", "shares"),
    [
        # The listing's own FFW of 1 replaces any from before the delisting.
        ("ffw_change 1001 2021-06-10 ffw=0.25", 10_000),
        ("ffw_change 1001 2021-06-16 ffw=0.25", 2_500),
        ("withdrawal 1001 2021-06-21", 10_000),
    ],
)
@pytest.mark.parametrize("first_dated", ["2021-06-15", "2021-06-21"])
def test_a_revision_takes_back_the_ffw_that_a_successor_took_over(desk, first_dated, revision, shares):
    lines = "delisting 1001 2021-06-15 related=2001", f"ffw_change 1001 {first_dated} ffw=0.5 id=F"
    build(desk, *lines, listings=[new_company()], close="2021-06-22")
    desk.load(notices(f"{revision} revises=F"))
    assert desk.held(TOPIX, "2021-06-22")["2001"] == 5_000
    assert desk.held(TOPIX, "2021-06-23")["2001"] == shares


@pytest.mark.parametrize("batches", ["0000", "1111", "0010", "0020", "1012", "0201", "2222"])
def test_the_last_of_a_chain_gets_the_first_ones_place_and_factors_however_late_the_links(desk, batches):
    """Each digit says when one of the four notices is recorded: at once, or after one of two closes."""
    parts = (
        new_company("2001", "2021-06-17"),
        new_company("2002", "2021-06-25"),
        notices("delisting 1001 2021-06-15 related=2001"),
        notices("delisting 2001 2021-06-23 related=2002"),
    )
    factors = (
        "liquidity_factor 1001 2021-06-03 factor=0.5",
        f"cap_ratio 1001 2021-06-03 index={JPX400} factor=0.8",
    )
    build(desk, *factors, end="2021-07-09", close=False)
    for batch, through in zip("012", ["2021-06-24", "2021-06-30", None], strict=True):
        if due := [part for part, own in zip(parts, batches, strict=True) if own == batch]:
            desk.load(*due)
        desk.close(through)
    assert desk.held(TOPIX, "2021-07-09")["2002"] == 10_000 * 5 // 10
    assert desk.held(JPX400, "2021-07-09")["2002"] == 10_000 * 8 // 10


def test_a_listing_that_is_revised_to_follow_the_delisting_takes_its_place(desk):
    listing = "listing 2001 {} name=HD market=first sector=3650 shares=10000 ffw=1 unit=100 price=800 {}=L"
    build(
        desk, "delisting 1001 2021-06-22 related=2001", listing.format("2021-06-17", "id"), close="2021-06-25"
    )
    desk.load(notices(listing.format("2021-06-24", "revises")))
    assert [desk.held(index, "2021-06-28")["2001"] for index in (TOPIX, JPX400)] == [10_000, 10_000]
