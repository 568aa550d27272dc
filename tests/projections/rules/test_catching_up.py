"""A late split, allotment or spin-off, in indices that took the stock or its factor after the ex-date."""

import pytest

import projections
from tests.harness import day
from tests.projections.small_market import EX_FIRST, MOTHERS, TOPIX, build, levels_of, notices, points

AVERAGE = {"name": "average", "weighting": "price_average"}


def late(desk, line, close):
    """1001 falls to that close on 06-10, and the notice of why applies on 06-16."""
    build(desk, end="2021-06-30", moves={"1001": {"2021-06-10": close}}, close="2021-06-15")
    desk.load(notices(line))
    desk.close("2021-06-18")


@pytest.mark.parametrize(
    ("line", "close", "shares"),
    [
        ("split 1001 2021-06-10 ratio=2", 500, 1_000_000),
        # (1,000 + 400 x 0.2) / 1.2
        ("paid_in_allotment 1001 2021-06-10 shares=200000 price=400", 900, 600_000),
        ("spin_off 1001 2021-06-10 price=100", 900, 500_000),
    ],
)
@pytest.mark.parametrize("on", ["2021-06-10", "2021-06-14"])
def test_an_index_launched_at_ex_rights_prices_has_nothing_to_catch_up_with(desk, line, close, shares, on):
    late(desk, line, close)
    start, both = {"on": day(on), "level": 1000}, ["1001", "1002"]
    projections.launch(desk.db, {"name": "list", "members": both}, **start)
    projections.launch(desk.db, {"name": "filter", "parent": TOPIX}, **start)
    projections.launch(desk.db, AVERAGE, members={"1001": 3, "1002": 1}, **start)
    projections.launch(desk.db, AVERAGE | {"name": "units"}, members=both, **start)
    desk.close()
    expected = {"list": shares, "filter": shares, "average": 3, "units": 100}
    assert {index: desk.held(index, "2021-06-30")["1001"] for index in expected} == expected
    assert [levels_of(desk, index) for index in expected] == [{}] * 4
    assert levels_of(desk, TOPIX)["2021-06-16"] == levels_of(desk, EX_FIRST)["2021-06-16"] == 1000
    assert projections.verify(desk.db).ok


def test_an_index_launched_the_day_before_shows_the_drop_and_catches_up(desk):
    late(desk, "split 1001 2021-06-10 ratio=2", 500)
    projections.launch(desk.db, AVERAGE, members={"1001": 1, "1002": 1}, on=day("2021-06-09"), level=1500)
    assert levels_of(desk, "average") == {"2021-06-10": 500 + 500, "2021-06-16": 2 * 500 + 500}


def test_a_stock_that_joined_at_an_ex_rights_price_keeps_its_trading_unit_and_lifts_no_level(desk):
    lines, moves = (
        [f"inclusion 1006 2021-06-14 index={index}" for index in (TOPIX, MOTHERS)],
        {"2021-06-10": 200},
    )
    build(desk, *lines, end="2021-06-30", moves={"1006": moves}, close="2021-06-15")
    desk.load(notices("split 1006 2021-06-10 ratio=2"))
    assert [desk.held(index, "2021-06-30")["1006"] for index in (TOPIX, MOTHERS)] == [600_000, 100]
    assert levels_of(desk, TOPIX) == levels_of(desk, MOTHERS) == {}


def test_a_late_split_leaves_the_adjustment_factor_of_its_ex_date(desk):
    build(desk, end="2021-06-30", moves={"1001": {"2021-06-10": 200, "2021-06-21": 220}}, close=False)
    projections.launch(desk.db, AVERAGE, members={"1001": 1, "1002": 1}, on=day("2021-06-01"), level=1000)
    desk.load(notices("adjustment_factor 1001 2021-06-10 index=average factor=3"))
    desk.close("2021-06-10")
    desk.load(notices("split 1001 2021-06-10 ratio=5"))
    assert desk.held("average", "2021-06-30") == {"1001": 3, "1002": 1}
    assert levels_of(desk, "average") == {
        "2021-06-10": points(1000 * (3 * 200 + 500) / (3 * 1000 + 500)),
        "2021-06-11": 1000,
        "2021-06-21": points(1000 * (3 * 220 + 500) / (3 * 200 + 500)),
    }


@pytest.mark.parametrize(
    ("more", "factor"), [((), 1), (("adjustment_factor 1001 2021-06-10 index=average factor=2",), 2)]
)
def test_a_withdrawn_allotment_leaves_an_older_adjustment_factor_as_it_was(desk, more, factor):
    build(desk, close=False)
    projections.launch(desk.db, AVERAGE, members={"1001": 1, "1002": 1}, on=day("2021-06-01"), level=1000)
    desk.load(notices("paid_in_allotment 1001 2021-06-10 shares=200000 price=500 id=a", *more))
    desk.close("2021-06-10")
    desk.load(notices("withdrawal 1001 2021-06-10 revises=a"))
    assert desk.held("average", "2021-07-30") == {"1001": factor, "1002": 1}


@pytest.mark.parametrize("is_in_time", [True, False])
def test_a_dividend_between_a_late_splits_ex_date_and_its_day_is_remarked_on(desk, is_in_time):
    dividend = "dividend_estimate 1002 2021-06-14 dividend=5"
    build(desk, *[dividend] * is_in_time, moves={"1002": {"2021-06-10": 250}}, close="2021-06-15")
    desk.load(notices("split 1002 2021-06-10 ratio=2", *[dividend] * (not is_in_time)))
    assert ["1002's dividend of 2021-06-14" in remark for remark in desk.close().remarks].count(True) == 1
    assert list(desk.amounts(TOPIX, "dividends").values()) == [2_000_000 * 5]


def test_withdrawing_a_late_allotment_takes_nothing_from_holdings_that_it_never_raised(desk):
    build(desk, moves={"1001": {"2021-06-10": 900}}, close="2021-06-15")
    start, both = {"on": day("2021-06-14"), "level": 1000}, ["1001", "1002"]
    projections.launch(desk.db, AVERAGE, members={"1001": 3, "1002": 1}, **start)
    projections.launch(desk.db, AVERAGE | {"name": "units"}, members=both, **start)
    projections.launch(desk.db, {"name": "equal", "weighting": "equal", "members": both}, **start)
    desk.load(notices("paid_in_allotment 1001 2021-06-10 shares=200000 price=400 id=a"))
    desk.close("2021-06-18")
    desk.load(notices("withdrawal 1001 2021-06-10 revises=a"))
    for index in "average", "units", "equal":
        assert desk.held(index, "2021-07-30") == desk.held(index, "2021-06-14")


def test_a_stock_that_left_and_joined_again_since_the_ex_date_keeps_its_trading_unit(desk):
    lines = f"removal 1004 2021-06-11 index={MOTHERS}", f"inclusion 1004 2021-06-15 index={MOTHERS}"
    build(desk, *lines, end="2021-06-30", moves={"1004": {"2021-06-10": 1000}}, close="2021-06-15")
    desk.load(notices("split 1004 2021-06-10 ratio=2"))
    assert desk.held(MOTHERS, "2021-06-30")["1004"] == 100


def test_a_late_adjustment_factor_grows_by_the_allotments_since_its_date(desk):
    build(
        desk,
        "paid_in_allotment 1001 2021-06-10 shares=250000 price=500",
        end="2021-06-30",
        close="2021-06-15",
    )
    projections.launch(desk.db, AVERAGE, members={"1001": 1, "1002": 1}, on=day("2021-06-01"), level=1000)
    desk.load(notices("adjustment_factor 1001 2021-06-08 index=average factor=4"))
    assert desk.held("average", "2021-06-30")["1001"] == 4 * 1.25


@pytest.mark.parametrize(
    ("first", "then", "cap"),
    [
        ((), ("split 1001 2021-06-10 ratio=2", "spin_off 1001 2021-06-15 price=10"), {}),
        (("split 1001 2021-06-15 ratio=2 id=a",), ("split 1001 2021-06-10 ratio=2 revises=a",), {}),
        ((), ("split 1001 2021-06-10 ratio=2",), {"cap": "60%"}),
    ],
)
def test_close_names_an_index_that_a_late_notice_cannot_put_right(desk, first, then, cap):
    build(desk, *first, end="2021-06-30", moves={"1001": {"2021-06-10": 500}}, close="2021-06-15")
    projections.launch(
        desk.db, {"name": "mine", "members": ["1001", "1002"]} | cap, on=day("2021-06-14"), level=1000
    )
    desk.load(notices(*then))
    assert sum("taken into mine on other terms" in remark for remark in desk.close().remarks) == 1
