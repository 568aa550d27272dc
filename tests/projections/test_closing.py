"""What `close` checks, and where it stops."""

import numpy as np
import pytest

import ledger
import projections
from ledger.prices import PRICE_SCALE
from projections.publishing.checks import price_limits
from tests.projections.small_market import JPX400, MOTHERS, TOPIX, build, listing, notices


def closed_through(desk):
    return str([row.date for row in projections.levels(desk.db, TOPIX) if row.status == "published"][-1])


@pytest.mark.parametrize(
    ("reference", "limit"),
    [
        (99, 30),
        (100, 50),
        (999, 150),
        (1000, 300),
        (9999, 1500),
        (10_000, 3000),
        (49_999_999, 7_000_000),
        (50_000_000, 10_000_000),
    ],
)
def test_the_daily_price_limit_goes_by_the_reference_price(reference, limit):
    assert price_limits(np.array([reference * PRICE_SCALE])) == [limit * PRICE_SCALE]


@pytest.mark.parametrize(
    ("lines", "close", "cause"),
    [
        ([], 1301, "No notice explains it"),
        ([], 100_000, "100 times too high"),
        ([], 55_319_998_464, "times too high"),
        ([], 495, "split of 1 into 2 that is not on record"),
        ([], 10_100, "reverse split of 10 into 1"),
        (["split 1001 2021-06-10 ratio=2"], 1005, "look adjusted already"),
        (["split 1001 2021-06-10 ratio=1.2"], 975, "look adjusted already"),
    ],
)
def test_it_stops_before_a_strange_move_and_names_stock_day_and_cause(desk, lines, close, cause):
    build(desk, *lines, moves={"1001": {"2021-06-10": close}}, end="2021-06-11", close=False)
    result = desk.run("close")
    assert result.exit_code == 1
    assert f"2021-06-10: 1001 closed at {close:,}" in result.stderr
    assert cause in result.stderr
    assert closed_through(desk) == "2021-06-09"
    assert cause in desk.run("levels", TOPIX).stderr


@pytest.mark.parametrize(
    ("lines", "close"),
    [
        ([], 1300),
        ([], 700),
        (["split 1001 2021-06-10 ratio=2"], 495),
        (["dividend_estimate 1001 2021-06-10 dividend=400"], 590),
    ],
)
def test_a_move_within_the_limit_or_explained_by_a_notice_passes(desk, lines, close):
    build(desk, *lines, moves={"1001": {"2021-06-10": close}}, end="2021-06-11", close=False)
    assert desk.close(accept=None).accepted == ()


def test_a_first_trade_has_no_limit(desk):
    build(
        desk,
        listings=[listing("2001", "2021-06-10", price=800)],
        moves={"2001": {"2021-06-10": 3000}},
        close=False,
    )
    assert desk.close(accept=None).accepted == ()


@pytest.mark.parametrize("missing", [["1001", "1002"], ["1001", "1002", "1003", "1004", "1005", "1006"]])
def test_it_stops_before_a_day_with_most_prices_missing(desk, missing):
    gap = {code: {"2021-06-10": None} for code in missing}
    build(desk, moves=gap, end="2021-06-10", close=False)
    desk.load("date,code,close\n2021-06-11,1001,1000\n")
    closing = projections.close(desk.db)
    assert str(closing.stopped_before) == "2021-06-10"
    assert "of topix's 3 stocks have no price" in closing.problems[0]


def test_accepting_records_the_warning_with_its_reason(desk):
    build(desk, moves={"1001": {"2021-06-10": 1400}}, end="2021-06-11", close=False)
    assert desk.run("close").exit_code == 1
    assert desk.run("close", "--accept", "limit was widened", "--actor", "desk").exit_code == 0
    (row,) = desk.rows("log", "--kind", "warnings_accepted")
    assert (row["date"], row["reason"], row["actor"]) == ("2021-06-10", "limit was widened", "desk")


def test_it_never_closes_past_the_last_prices(desk):
    build(desk, end="2021-06-11", close=False)
    assert "The prices end on 2021-06-11" in desk.run("close", "--through", "2021-06-30").stderr
    assert closed_through(desk) == "2021-06-11"


def test_a_dry_run_and_a_second_close_record_nothing(desk):
    build(desk, end="2021-06-11", close="2021-06-02")
    head = ledger.head(desk.db)
    assert len(projections.close(desk.db, dry_run=True).days) == 7
    assert (ledger.head(desk.db), closed_through(desk)) == (head, "2021-06-02")
    assert len(desk.close().days) == 7
    assert desk.close().days == ()


@pytest.mark.parametrize(
    ("lines", "problem"),
    [
        (["treasury_cancellation 1001 2021-06-10 shares=1000001 on=2021-06-10"], "would have -1"),
        ([f"inclusion 2001 2021-06-10 index={JPX400}"], "has no price"),
        ([f"removal 1005 2021-06-10 index={MOTHERS}", "delisting 1004 2021-06-09"], "no member"),
        (["spin_off 1001 2021-06-10 price=1000"], "no possible price"),
    ],
)
def test_a_notice_that_cannot_apply_stops_it_until_withdrawn(desk, lines, problem):
    build(
        desk,
        f"{lines[0]} id=BAD",
        *lines[1:],
        listings=[listing("2001", "2021-06-02", "second")],
        close=False,
    )
    result = desk.run("close", "--accept", "no reason can do it")
    assert (result.exit_code, closed_through(desk)) == (1, "2021-06-09")
    assert "BAD cannot apply" in result.stderr
    assert problem in result.stderr
    assert "BAD cannot apply" in desk.run("levels", TOPIX).stderr
    desk.load(notices("withdrawal - - revises=BAD"))
    desk.close()
    assert closed_through(desk) == "2021-08-31"
