"""Users' rulebooks and the families, where revisions, successors and their parents' changes meet them."""

from datetime import date, timedelta

import projections
from tests.harness import day
from tests.projections.small_market import (
    PRICES,
    SECURITIES,
    TOPIX,
    build,
    levels_of,
    listing,
    new_company,
    notices,
    prices,
    weight_file,
)

SIZES = "date,code,size\n2021-05-31,1001,core30\n2021-05-31,1002,core30\n2021-05-31,1003,small2\n"


def launch(desk, on="2021-06-01", **rulebook):
    projections.launch(desk.db, {"name": "mine"} | rulebook, on=day(on), level=1000)


def weights(desk, index, on):
    return {row.code: round(100 * row.weight, 2) for row in projections.weights(desk.db, index, day(on))}


def test_a_split_that_is_moved_to_its_true_past_date_adds_no_volatility(desk):
    def swinging(price, halved_from=date.max):
        days = (date(2021, 6, 1) + timedelta(at) for at in range(100))
        return {str(d): (price + price // 100 * (d.day % 2)) // (1 + (d >= halved_from)) for d in days}

    moves = {"1001": swinging(1000, date(2021, 7, 13)), "1002": swinging(500)}
    build(desk, "split 1001 2021-07-12 ratio=2 id=a", end="2021-09-30", moves=moves, close="2021-07-13")
    desk.load(notices("split 1001 2021-07-13 ratio=2 revises=a"))
    selection = {"months": [9], "lookback_months": 2}
    launch(desk, "2021-08-31", members=["1001", "1002"], weighting="inverse_volatility", selection=selection)
    assert weights(desk, "mine", "2021-09-30") == {"1001": 50, "1002": 50}


def test_a_withdrawn_allotment_is_no_momentum(desk):
    allotment = "paid_in_allotment 1001 2021-07-12 shares=200000 price=500 id=a"
    build(desk, allotment, moves={"1002": {"2021-07-07": 525}}, close="2021-07-12")
    desk.load(notices("withdrawal 1001 2021-07-12 revises=a"))
    launch(
        desk, "2021-08-31", parent=TOPIX, selection={"rank_by": "momentum", "count": 1, "lookback_months": 2}
    )
    # 1002 has risen by 5%. With the allotment, 1001 would have by 1,000 / 916.67.
    assert weights(desk, "mine", "2021-08-31") == {"1002": 100}


def test_a_yield_at_a_month_end_counts_a_yearly_dividend_once(desk):
    march = [f"dividend_estimate 1001 {ex} dividend=30" for ex in ("2023-03-30", "2024-03-28")]
    lines = notices(*march, "dividend_estimate 1002 2023-12-28 dividend=20")
    desk.load(SECURITIES, prices(desk, "2023-03-28", "2024-03-29"), lines)
    launch(desk, "2024-03-29", members=["1001", "1002"], selection={"rank_by": "dividend_yield", "count": 1})
    # 30 / 1,000 against 20 / 500.
    assert weights(desk, "mine", "2024-03-29") == {"1002": 100}


def test_a_review_caps_the_shares_that_its_parent_has_after_that_days_cap(desk):
    build(desk, end="2021-09-30", moves={"1002": {"2021-07-19": 350}}, close=False)
    launch(desk, name="capped", members=list(PRICES), cap="25%")
    launch(desk, parent="capped", cap="28%", selection={"rank_by": "float_value", "count": 4})
    # The other 44% go by 500 to 300 million yen.
    assert weights(desk, "mine", "2021-09-30") == {"1002": 28, "1004": 28, "1001": 27.5, "1005": 16.5}


def test_a_ranked_index_does_not_wait_with_its_parent_for_a_successor(desk):
    build(desk, "delisting 1002 2021-06-14 related=2001", end="2021-06-15", close=False)
    launch(desk, parent=TOPIX, weighting="equal")
    assert ["1002" in desk.held(index, "2021-06-14") for index in (TOPIX, "mine")] == [True, False]


def test_a_corrected_close_at_a_launch_is_no_return_in_any_index_that_has_those_shares(desk):
    desk.load(
        SECURITIES,
        prices(desk, "2021-06-01", "2021-06-15", {"1001": {"2021-06-10": 900, "2021-06-11": 1000}}),
    )
    launch(desk, name="other", members=["1004"])
    desk.close()
    desk.load("date,code,close\n2021-06-10,1001,1000\n", reason="a slip")
    projections.launch(desk.db, TOPIX, level=1000, weights=weight_file(desk, "2021-06-10", "Chemicals"))
    launch(desk, "2021-06-10", parent=TOPIX, members=["1001", "1002"])
    launch(desk, "2021-06-10", name="top", parent=TOPIX, selection={"rank_by": "float_value", "count": 2})
    assert [levels_of(desk, index) for index in (TOPIX, "mine", "top")] == [{}] * 3


def test_a_code_that_is_used_again_has_not_the_former_companys_size_class(desk):
    moves = {"1002": {"2021-06-10": None, "2021-07-05": 500}}
    build(desk, "delisting 1002 2021-06-10", moves=moves, close=False)
    desk.load(listing("1002", "2021-07-05", price=500))
    desk.load(SIZES, kind="sizes")
    projections.launch_family(desk.db, "sizes")
    assert desk.held("topix-small", "2021-08-31").keys() == {"1002", "1003"}


def test_a_successors_successor_keeps_the_size_class(desk):
    lines = "delisting 1002 2021-06-14 related=2001", "delisting 2001 2021-07-12 related=2002"
    build(desk, *lines, listings=[new_company(), new_company("2002", "2021-07-15")], close=False)
    desk.load(SIZES, kind="sizes")
    projections.launch_family(desk.db, "sizes")
    assert desk.held("topix-core30", "2021-07-16").keys() == {"1001", "2002"}


def test_replacing_one_size_index_leaves_anothers_published_days(desk):
    build(desk, end="2021-06-09", moves={"1002": {"2021-06-03": 550}}, close=False)
    desk.load(SIZES, kind="sizes")
    small = {"name": "small", "parent": TOPIX, "sizes": ["small2"]}
    launch(desk, "2021-06-09", **small)
    desk.close("2021-06-03")
    desk.load("date,code,size\n2021-06-02,1002,small2\n", kind="sizes")
    launch(desk, parent=TOPIX, sizes=["core30"])
    desk.close("2021-06-07")
    projections.launch(desk.db, small, on=day("2021-06-09"), level=2000, replace=True)
    desk.close()
    assert projections.verify(desk.db, journal_only=True).ok


def test_a_size_index_that_was_replaced_before_any_close_makes_no_list_late(desk):
    build(desk, end="2021-06-30", close=False)
    desk.load(SIZES, kind="sizes")
    launch(desk, parent=TOPIX, sizes=["core30"])
    projections.launch(desk.db, {"name": "mine", "parent": TOPIX}, on=day("2021-06-01"), replace=True)
    desk.close()
    desk.load("date,code,size\n2021-06-10,1002,small2\n", kind="sizes")
    launch(desk, name="large", parent=TOPIX, sizes=["core30"])
    assert desk.held("large", "2021-06-11").keys() == {"1001"}


def test_a_successor_takes_the_class_of_a_predecessor_from_before_the_ledger(desk):
    build(desk, listings=[new_company(date="2021-06-01", related="1999")], close=False)
    desk.load(SIZES + "2021-05-31,1999,core30\n", kind="sizes")
    launch(desk, parent=TOPIX, sizes=["core30"])
    assert desk.held("mine", "2021-08-10").keys() == {"1001", "1002", "2001"}


def test_a_yield_in_the_calendars_first_year(desk):
    desk.load(SECURITIES.replace("2000-01-04", "1980-01-04"), prices(desk, "1989-02-01", "1989-06-30"))
    desk.load(notices("dividend_estimate 1001 1989-03-28 dividend=10"))
    launch(desk, "1989-06-30", weighting="equal", selection={"rank_by": "dividend_yield", "count": 1})
    assert desk.held("mine", "1989-06-30").keys() == {"1001"}
