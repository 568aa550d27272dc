"""Weight files beside late notices, successors and nominal scales."""

import pytest

import projections
from tests.projections.small_market import (
    EX_FIRST,
    JPX400,
    SECURITIES,
    TOPIX,
    build,
    listing,
    new_company,
    notices,
    prices,
)
from tests.simulation.comparing import weight_file


def reweight(desk, day, weights, index=TOPIX, **options):
    projections.reweight(desk.db, index, weight_file(desk, day, weights), **options)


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
    launch_in_a_nominal_scale(desk, new_company(), "delisting 1001 2021-06-15 related=2001")
    assert desk.held(TOPIX, "2021-06-17")["2001"] == 10_000 * 600


def test_a_large_listing_joins_in_halves_in_a_nominal_scale_too(desk):
    # 100,000 x 600 x 800 yen is 4.8% of the nominal trillion.
    launch_in_a_nominal_scale(desk, listing("2001", "2021-06-17", shares=100_000))
    assert desk.held(TOPIX, "2021-07-30")["2001"] == 100_000 * 600 // 2


def test_a_file_without_the_predecessor_gives_no_place_to_a_successor_that_lists_the_next_day(desk):
    new = {"listings": [new_company()], "moves": {"2001": {"2021-06-17": 800}}}
    build(desk, "delisting 1001 2021-06-15 related=2001", **new, close="2021-06-16")
    reweight(desk, "2021-06-16", {"1002": 80, "1003": 20})
    assert "2001" not in desk.held(TOPIX, "2021-07-29")
    # It has its own entry, as any listing on the First Section has.
    assert desk.held(TOPIX, "2021-07-30")["2001"] == 10_000


def test_a_late_file_does_not_bring_back_a_predecessor_that_left_before_its_link_was_known(desk):
    build(desk, "delisting 1001 2021-06-10", close="2021-06-14")
    desk.load(new_company(related="1001"))
    reweight(desk, "2021-06-07", {"1001": 50, "1002": 50})
    assert set(desk.held(TOPIX, "2021-06-15")) == {"1002"}
    assert set(desk.held(TOPIX, "2021-06-17")) == {"1002", "2001"}


def test_a_late_file_gives_a_successor_its_place_and_its_predecessors_cap_ratio(desk):
    lines = "delisting 1003 2021-06-15 related=2001", f"cap_ratio 1003 2021-06-02 index={JPX400} factor=0.5"
    build(desk, *lines, listings=[new_company()], close="2021-06-18")
    reweight(desk, "2021-06-07", {"1002": 50, "1003": 50}, JPX400)
    assert desk.held(JPX400, "2021-06-21")["2001"] == 10_000 // 2


def test_a_successor_that_a_file_leaves_out_keeps_its_own_entry_if_the_link_is_late(desk):
    build(desk, listings=[new_company()], close="2021-06-18")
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


def test_a_predecessors_inclusion_after_a_files_date_stands_though_the_file_lacks_the_successor(desk):
    inclusion = f"inclusion 1001 2021-06-21 index={TOPIX}"
    build(desk, "delisting 1001 2021-06-15 related=2001", inclusion, close="2021-06-22")
    desk.load(new_company())
    reweight(desk, "2021-06-18", {"1002": 80, "1003": 20})
    assert desk.held(TOPIX, "2021-06-23").get("2001") == 10_000


@pytest.mark.parametrize("closed", ["2021-06-10", "2021-06-16"], ids=["timely file", "late file"])
def test_a_late_split_spares_a_holding_that_was_implied_from_a_corrected_close(desk, closed):
    build(desk, close="2021-06-10", moves={"1001": {"2021-06-10": None, "2021-06-11": 500}})
    desk.load(
        "date,code,close\n2021-06-10,1001,500", notices("split 1001 2021-06-10 ratio=2 announced=2021-06-15")
    )
    desk.close(closed)
    reweight(desk, "2021-06-10", {"1001": 60, "1002": 40}, market_value=10**9)
    assert desk.held(TOPIX, "2021-06-17")["1001"] == 600_000_000 // 500


@pytest.mark.parametrize("closed", ["2021-06-07", "2021-06-14"], ids=["timely file", "late file"])
def test_a_stock_that_a_file_drops_keeps_a_later_cap_ratio_for_its_return(desk, closed):
    lines = (
        f"cap_ratio 1006 2021-06-10 index={JPX400} factor=0.5",
        f"inclusion 1006 2021-06-17 index={JPX400}",
    )
    build(desk, *lines, close=closed)
    reweight(desk, "2021-06-07", {"1001": 50, "1002": 50}, JPX400)
    assert desk.held(JPX400, "2021-06-17")["1006"] == 300_000 // 2


@pytest.mark.parametrize("closed", ["2021-06-07", "2021-06-14"], ids=["timely file", "late file"])
def test_a_stock_that_a_file_drops_waits_again_after_a_later_move_to_the_first_section(desk, closed):
    build(
        desk,
        f"inclusion 1006 2021-06-02 index={TOPIX}",
        "market_change 1006 2021-06-10 market=first",
        close=closed,
    )
    reweight(desk, "2021-06-07", {"1001": 50, "1002": 50})
    assert desk.figures(TOPIX, "2021-06-15").constituents == 3
    assert not desk.held(TOPIX, "2021-06-15").get("1006")


@pytest.mark.parametrize("closed", ["2021-06-10", "2021-06-21"], ids=["timely file", "late file"])
def test_a_stock_that_a_weight_file_lacks_comes_back_without_its_cap_ratio(desk, closed):
    lines = "cap_ratio 1003 2021-06-08 factor=0.85 index=topix", "inclusion 1003 2021-06-15 index=topix"
    build(desk, *lines, close=closed)
    reweight(desk, "2021-06-10", {"1001": 60, "1002": 40}, market_value=10**9)
    assert desk.held(TOPIX, "2021-06-22")["1003"] == 1_000_000


@pytest.mark.parametrize("is_corrected_first", [True, False])
def test_a_predecessor_whose_delisting_is_late_is_implied_from_its_frozen_close(desk, is_corrected_first):
    build(desk, close="2021-06-10", moves={"1001": {"2021-06-11": None}})
    desk.load(notices("delisting 1001 2021-06-10 related=2001"))
    steps = [
        lambda: reweight(desk, "2021-06-10", {"1001": 60, "1002": 40}, market_value=10**9),
        lambda: desk.load("date,code,close\n2021-06-10,1001,800\n"),
    ]
    for step in steps[:: -1 if is_corrected_first else 1]:
        step()
    assert desk.held(TOPIX, "2021-06-11")["1001"] == 600_000_000 // 1000


def waiting_at_the_freeze(desk):
    """1006 has 300,000 index shares at 400 yen, and is to enter TOPIX on 2022-04-28."""
    move = "market_change 1006 2022-03-28 market=first"
    build(desk, move, start="2022-03-22", end="2022-05-10", close="2022-04-07")


def test_a_waiting_stock_takes_its_shares_in_ex_first_section_when_a_file_gives_them_in_topix(desk):
    waiting_at_the_freeze(desk)
    reweight(desk, "2022-03-30", {"1001": 60, "1006": 40}, market_value=10**9)
    assert desk.held(TOPIX, "2022-04-08")["1006"] == 400_000_000 // 400
    assert desk.held(EX_FIRST, "2022-04-08")["1006"] == 300_000


def test_it_takes_them_in_that_index_s_own_scale(desk):
    desk.load(SECURITIES, prices(desk, "2022-03-22", "2022-05-10"))
    desk.load(notices("market_change 1006 2022-03-28 market=first"))
    file = weight_file(desk, "2022-03-22", {"1001": 50, "1002": 50})
    projections.launch(desk.db, TOPIX, level=1000, weights=file)
    projections.launch(desk.db, EX_FIRST)
    desk.close("2022-04-07")
    reweight(desk, "2022-04-07", {"1001": 50, "1002": 50}, market_value=10**9)
    # The first file's 10^12 yen made 1,000 and 500 implied shares of each real one. The higher is the median.
    assert desk.held(EX_FIRST, "2022-04-28")["1006"] == 300_000 * 1000
    assert desk.held(TOPIX, "2022-04-28")["1006"] == 300_000


@pytest.mark.parametrize("closed", ["2021-06-04", "2021-06-21"], ids=["timely file", "late file"])
def test_a_cap_ratio_ends_with_a_removal_though_a_file_has_dropped_the_stock_before(desk, closed):
    lines = [f"{kind} 1003 2021-06-{day} index=topix" for kind, day in (("removal", 10), ("inclusion", 23))]
    build(desk, "cap_ratio 1003 2021-06-08 factor=0.85 index=topix", *lines, close=closed)
    reweight(desk, "2021-06-04", {"1001": 60, "1002": 40}, market_value=10**9)
    assert desk.held(TOPIX, "2021-06-23")["1003"] == 1_000_000


def test_a_late_file_keeps_a_successor_that_was_in_before_its_main_predecessor_was_removed(desk):
    lines = "delisting 1002 2021-06-17 related=2001", f"removal 1001 2021-06-21 index={JPX400}"
    build(desk, *lines, listings=[new_company(related="1001")], close="2021-06-22")
    desk.load(notices("delisting 1001 2021-06-17"))
    desk.close("2021-06-24")
    reweight(desk, "2021-06-15", {"1001": 30, "1002": 30, "1006": 40}, JPX400, market_value=10**9)
    assert desk.held(JPX400, "2021-06-25") == {"1006": 400_000_000 // 400, "2001": 10_000}


def test_a_frozen_close_is_taken_as_it_was_before_a_later_spin_off(desk):
    build(
        desk, "spin_off 1001 2021-06-14 price=200", close="2021-06-15", moves={"1001": {"2021-06-09": None}}
    )
    desk.load(notices("delisting 1001 2021-06-09 related=2001"), "date,code,close\n2021-06-10,1001,777\n")
    reweight(desk, "2021-06-10", {"1001": 60, "1002": 40}, market_value=10**9)
    assert desk.held(TOPIX, "2021-06-16")["1001"] == 600_000_000 // 1000


@pytest.mark.parametrize(("announced", "kept"), [("2021-06-18", 1), ("2021-06-24", 0.5)])
def test_a_file_holds_what_a_successor_takes_over_late_only_if_that_was_announced_by_then(
    desk, announced, kept
):
    build(desk, listings=[new_company(related="1001")], close="2021-06-23")
    factor = f"liquidity_factor 1001 2021-06-18 factor=0.5 announced={announced}"
    desk.load(notices("delisting 1001 2021-06-17", factor), "date,code,close\n2021-06-21,2001,800\n")
    desk.close("2021-06-25")
    reweight(desk, "2021-06-21", {"1002": 60, "2001": 40}, market_value=10**9)
    assert desk.held(TOPIX, "2021-06-28")["2001"] == 400_000_000 // 800 * kept


@pytest.mark.parametrize("closed", ["2021-06-10", "2021-06-23"], ids=["timely file", "late file"])
def test_a_file_that_holds_the_predecessor_gives_its_cap_ratio_to_a_successor_included_since(desk, closed):
    lines = (
        f"cap_ratio 1003 2021-06-14 index={JPX400} factor=0.5",
        f"inclusion 2001 2021-06-22 index={JPX400}",
    )
    build(desk, "delisting 1003 2021-06-15 related=2001", *lines, listings=[new_company()], close=closed)
    reweight(desk, "2021-06-10", {"1001": 60, "1003": 40}, JPX400, market_value=10**9)
    assert desk.held(JPX400, "2021-06-24")["2001"] == 10_000 // 2


def test_a_late_split_spares_a_later_count_of_a_stock_that_only_a_late_file_holds(desk):
    moves = {"9001": {"2021-06-01": 200, "2021-06-08": 100}}
    build(desk, "company_split 9001 2021-06-11 shares=1000", moves=moves, close="2021-06-14")
    desk.load(notices("split 9001 2021-06-08 ratio=2"))
    reweight(desk, "2021-06-10", {"1001": 60, "9001": 40}, market_value=10**9)
    assert desk.held(TOPIX, "2021-06-15")["9001"] == 400_000_000 // 100 + 1000


def test_a_close_that_a_launch_and_a_reweighting_of_one_date_both_take_corrected_keeps_the_value(desk):
    build(desk, end="2021-06-04", close="2021-06-02")
    file = weight_file(desk, "2021-06-01", {"1001": 50, "1002": 50})
    projections.launch(desk.db, {"name": "own"}, level=1000, weights=file, market_value=10**9)
    reweight(desk, "2021-06-01", {"1001": 40, "1002": 60}, "own")
    desk.load("date,code,close\n2021-06-01,1001,800\n")
    assert desk.held("own", "2021-06-02") == {"1001": 400_000_000 // 800, "1002": 600_000_000 // 500}


@pytest.mark.parametrize("closed", ["2021-06-03", "2021-06-16"], ids=["timely file", "late file"])
def test_a_late_split_leaves_alone_the_later_counts_of_a_stock_that_is_not_on_record(desk, closed):
    lines = (
        "company_split 9001 2021-06-07 shares=10",
        "company_split 9001 2021-06-11 shares=1000",
        "split 9001 2021-06-15 ratio=5",
    )
    moves = {"9001": {"2021-06-01": 200, "2021-06-08": 100, "2021-06-15": 20}}
    build(desk, *lines, moves=moves, close=closed)
    reweight(desk, "2021-06-03", {"1001": 60, "9001": 40}, market_value=10**9)
    desk.close("2021-06-17")
    desk.load(notices("split 9001 2021-06-08 ratio=2"))
    assert desk.held(TOPIX, "2021-06-18")["9001"] == ((400_000_000 // 200 + 10) * 2 + 1000) * 5


@pytest.mark.parametrize("closed", ["2021-06-10", "2021-06-25"], ids=["timely file", "late file"])
@pytest.mark.parametrize("moved", ["2021-06-04", "2021-06-14"])
def test_a_file_cannot_hold_a_constituent_with_no_shares_so_its_successor_joins(desk, closed, moved):
    lines = f"market_change 1005 {moved} market=first", "delisting 1005 2021-06-17 related=2001"
    build(desk, *lines, listings=[new_company()], close=closed)
    reweight(desk, "2021-06-10", {"1001": 60, "1002": 40}, market_value=10**9)
    assert desk.held(TOPIX, "2021-06-28")["2001"] == 10_000


@pytest.mark.parametrize("closed", ["2021-06-15", "2021-06-25"], ids=["timely file", "late file"])
def test_a_predecessor_that_is_removed_after_its_successor_has_joined_takes_no_place_away(desk, closed):
    lines = "delisting 1001 2021-06-14 related=2001", "delisting 1006 2021-06-14 related=2001"
    build(desk, *lines, f"removal 1006 2021-06-22 index={TOPIX}", listings=[new_company()], close=closed)
    reweight(desk, "2021-06-15", {"1006": 60, "1002": 40}, market_value=10**9)
    assert desk.held(TOPIX, "2021-06-28")["2001"] == 10_000


def test_a_predecessor_leaves_on_the_day_that_a_file_drops_the_one_whose_place_it_waits_on(desk):
    build(
        desk,
        "delisting 1002 2021-06-11 related=2001",
        listings=[new_company(related="1001")],
        close="2021-06-10",
    )
    reweight(desk, "2021-06-10", {"1002": 60, "1006": 40}, JPX400, market_value=10**9)
    assert desk.held(JPX400, "2021-06-11") == {"1006": 400_000_000 // 400}


def test_a_stock_with_a_factor_of_0_has_no_part_in_a_nominal_scale(desk):
    lines = (
        "transition_factor 1003 2021-06-08 factor=0",
        "delisting 1003 2021-06-11",
        f"inclusion 1005 2021-06-21 index={TOPIX}",
    )
    desk.load(SECURITIES, prices(desk, "2021-06-01", "2021-06-22"), notices(*lines))
    projections.launch(
        desk.db, TOPIX, level=1000, weights=weight_file(desk, "2021-06-01", {"1001": 50, "1002": 50})
    )
    desk.close("2021-06-14")
    reweight(desk, "2021-06-10", {"1001": 60, "1002": 30, "1003": 10})
    held = desk.held(TOPIX, "2021-06-21")
    # Of the two ratios, 1001's is the higher. It has 500,000 real index shares, and 1005 twice that.
    assert held["1005"] == 2 * held["1001"]


@pytest.mark.parametrize("closed", ["2021-06-10", "2021-06-30"], ids=["timely file", "late file"])
@pytest.mark.parametrize("middle", ["2001", "1004"], ids=["new code", "reused code"])
@pytest.mark.parametrize("first", ["1003", "1001"], ids=["in the file", "not in it"])
def test_a_file_decides_for_the_last_of_a_chain_of_successors(desk, closed, middle, first):
    lines = (
        "delisting 1004 2021-06-03",
        f"delisting {first} 2021-06-15 related={middle}",
        f"delisting_designation {middle} 2021-06-18",
        f"delisting {middle} 2021-06-21 related=2002",
    )
    build(desk, lines[0], close=False)
    desk.load(new_company(middle), new_company("2002", "2021-06-23"), notices(*lines[1:]))
    desk.close(closed)
    # It still has a row for the company that had the code 1004 before.
    reweight(desk, "2021-06-10", {"1002": 60, "1003": 30, "1004": 10}, JPX400, market_value=10**9)
    assert desk.held(JPX400, "2021-07-01").keys() == {"1002", "2002" if first == "1003" else "1003"}


@pytest.mark.parametrize(
    ("dated", "closed", "is_reached"),
    [
        ("2022-03-31", "2022-03-31", True),
        ("2022-03-31", "2022-04-01", False),
        ("2022-04-01", "2022-04-01", False),
    ],
)
def test_a_file_that_applies_after_the_freeze_says_that_it_does_not_reach_the_frozen_index(
    desk, dated, closed, is_reached
):
    build(desk, start="2022-03-28", end="2022-04-06", close=closed)
    file = weight_file(desk, dated, {"1001": 60, "1002": 40})
    notes = projections.reweight(desk.db, TOPIX, file, market_value=10**9).notes
    assert desk.held(EX_FIRST, "2022-04-05")["1001"] == (600_000_000 // 1000 if is_reached else 500_000)
    assert any(f"does not reach {EX_FIRST}" in note for note in notes) != is_reached


@pytest.mark.parametrize("is_cap_late", [False, True])
def test_a_stock_that_one_late_file_drops_has_no_cap_ratio_in_the_next(desk, is_cap_late):
    cap = f"cap_ratio 1001 2021-06-03 index={TOPIX} factor=0.5"
    build(desk, *[cap] * (not is_cap_late), close="2021-06-14")
    if is_cap_late:
        desk.load(notices(cap))
    desk.close("2021-06-16")
    reweight(desk, "2021-06-07", {"1002": 60, "1003": 40}, market_value=10**9)
    reweight(desk, "2021-06-10", {"1001": 60, "1002": 40}, market_value=10**9)
    assert desk.held(TOPIX, "2021-06-17")["1001"] == 600_000_000 // 1000
