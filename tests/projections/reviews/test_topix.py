"""TOPIX's cap, its transition and its review."""

from collections import Counter
from decimal import Decimal

import pytest

import projections
from ledger.refusals import Refusal
from tests.harness import Desk, day
from tests.projections.reviews.market import (
    business_days,
    by_code,
    decided,
    load,
    notice,
    prices,
    said,
    securities,
)

UNCAPPED = {"cap": 1}


def flat_market(desk, stocks, on):
    load(desk, securities(stocks, market="prime"), prices(stocks, on))
    projections.launch(desk.db, "topix", on=day(on), members=list(stocks))


def held_on(desk, code, *days):
    load(desk, prices({code: {}}, days[-1]))
    return [desk.held("topix", on).get(code) for on in days]


def test_the_cap_is_measured_in_august_and_applied_in_october(desk):
    flat_market(desk, {"1001": {"shares": 4000}} | {str(2000 + at): {} for at in range(18)}, "2023-08-31")
    load(desk, prices({"1001": {"close": 120}}, "2023-09-01"))
    found = projections.review(desk.db, "topix", 2023, record=True)
    # 10% x 18,000 / 90% = 2,000.
    assert [(one.code, one.factor) for one in found.notices] == [("1001", Decimal("0.5"))]
    assert held_on(desk, "1001", "2023-10-30", "2023-10-31") == [4000, 2000]


def test_the_named_stocks_leave_in_ten_quarterly_steps(desk):
    flat_market(desk, {"1001": {}, "1002": {}}, "2022-08-31")
    assert (
        desk.run("review", "topix", 2022, "--transition", desk.write("code\n1002\n"), "--record").exit_code
        == 0
    )
    days = "2022-10-28", "2022-10-31", "2023-01-31", "2023-04-28", "2025-01-30", "2025-01-31"
    assert held_on(desk, "1002", *days) == [1000, 900, 800, 700, 100, None]
    # The cap of the same year is a review of its own.
    assert said(projections.review(desk.db, "topix", 2022, record=True, dry_run=True), "Would record")


# Divisible by each month's count of business days, and by 12, so that turnover can be exact.
UNIT = 18 * 19 * 20 * 21 * 22 * 23 * 12


def trade(desk, turnover, stocks, first, last):
    """Each stock trades just so much a day that it has that turnover in a year."""
    days = business_days(desk, first, last)
    in_month = Counter((on.year, on.month) for on in days)
    rows = [
        {"date": on, "code": code, "close": 100}
        | {
            "value": int(Decimal(rate) * stocks[code]["shares"] * 100) // (12 * in_month[on.year, on.month])
            or ""
        }
        for on in days
        for code, rate in turnover.items()
    ]
    load(desk, rows)


def screened(desk, table, members, notices=()):
    """`table` gives each stock's float value, in any unit, and its turnover."""
    stocks = {code: {"shares": size * UNIT} for code, (size, _) in table.items()}
    load(desk, securities(stocks, market="standard"), notices)
    trade(desk, {code: rate for code, (_, rate) in table.items()}, stocks, "2025-09-01", "2026-08-31")
    projections.launch(desk.db, "topix", on=day("2026-08-31"), members=members)
    return stocks


def test_turnover_at_its_two_thresholds(desk):
    table = {"1001": "0.2", "1002": "0.1999", "1003": "0.14", "1004": "0.1399", "1005": "0", "1006": "1"}
    alert = [notice("alert_designation", "1006", "2026-08-31")]
    screened(desk, {code: (100, rate) for code, rate in table.items()}, ["1003", "1004"], alert)
    found = projections.review(desk.db, "topix", 2026, settings={"add_share": 1, "keep_share": 1})
    rows = by_code(found)
    assert [rows[code].decision for code in table] == ["add", "out", "keep", "shrink", "out", "out"]
    assert [rows[code].score for code in table] == [*map(Decimal, list(table.values())[:4]), None, None]
    assert said(found, "missing data for 1 of 6 stocks: 1005")
    assert "on alert" in rows["1006"].reason
    assert "0.1999, -0.0001 from the 0.2 to add" in [stage.detail for stage in found.explain("1002")]


@pytest.mark.parametrize(
    ("sizes", "is_member", "decision"),
    [
        ((9500, 100), False, "add"),
        ((9501, 100), False, "out"),
        ((9600, 100), True, "keep"),
        ((9601, 100), True, "shrink"),
    ],
)
def test_the_top_96_and_97_percent_of_those_that_trade_enough(desk, sizes, is_member, decision):
    rest = 10_000 - sum(sizes)
    small = {str(2000 + at): (rest // 5 + (at < rest % 5), "1") for at in range(5)}
    table = {"1001": (sizes[0], "1"), "1002": (sizes[1], "1"), "1003": (5000, "0.1")} | small
    screened(desk, table, ["1001", "1002"][: 1 + is_member])
    assert by_code(projections.review(desk.db, "topix", 2026))["1002"].decision == decision


def test_a_new_listing_has_only_its_own_months_and_a_successor_its_predecessors_too(desk):
    days = business_days(desk, "2026-07-01", "2026-08-31")
    stocks = {
        "1001": {},
        "1002": {"listed": "2026-08-25"},
        "1003": {"listed": "2026-08-03", "related": "1004"},
    }
    spans = {"1001": days, "1002": days[-5:], "1003": days[22:], "1004": days[:22]}
    rows = [{"date": on, "code": code, "close": 100, "value": 1000} for code in spans for on in spans[code]]
    gone = [notice("delisting", "1004", "2026-08-03", related="1003")]
    load(desk, securities(stocks | {"1004": {}}, market="standard"), rows, gone)
    projections.launch(desk.db, "topix", on=day("2026-08-31"), members=["1001"])
    found = projections.review(desk.db, "topix", 2026, settings={"turnover_months": 2})
    # A day turns over 1% of the float, and two months count six times: 42 days. 1002 has no whole month.
    assert by_code(found, "score") == {
        "1001": Decimal("2.52"),
        "1002": None,
        "1003": Decimal("2.52"),
    }


def test_turnover_takes_the_median_day_and_each_months_own_float(desk):
    days = business_days(desk, "2026-07-01", "2026-08-31")
    # July's 22 days trade 1 to 22 thousand yen. Of August's 20, one trades hugely and the rest 1,000.
    values = [1000 * (at + 1) for at in range(22)] + [10**9] + [1000] * 19
    rows = [
        {"date": on, "code": "1001", "close": 100, "value": v} for on, v in zip(days, values, strict=True)
    ]
    load(
        desk,
        securities({"1001": {}}, market="prime"),
        rows,
        [notice("ffw_change", "1001", "2026-08-03", ffw="0.5")],
    )
    projections.launch(desk.db, "topix", on=day("2026-08-31"), members=["1001"])
    with pytest.raises(Refusal, match=r"2026-06 has none.*turnover_months"):
        projections.review(desk.db, "topix", 2026)
    # (11,500 x 22 / 100,000 + 1,000 x 20 / 50,000) x 12 / 2
    assert projections.review(desk.db, "topix", 2026, settings={"turnover_months": 2})[0].score == Decimal(
        "17.58"
    )


@pytest.fixture(scope="module")
def shrinking(tmp_path_factory):
    """1002 and 1003 fail in 2026. 1002 recovers, and 1004 and 1005 change places."""
    desk = Desk(tmp_path_factory.mktemp("topix"))
    settings = UNCAPPED | {"add_share": 1, "keep_share": 1}
    rates = {"1001": "1", "1002": "0.1", "1003": "0.1", "1004": "1", "1005": "0.1"}
    stocks = screened(desk, {code: (1, rate) for code, rate in rates.items()}, list(rates)[:4])
    trade(desk, rates | {"1002": "0.14", "1004": "0.1", "1005": "1"}, stocks, "2026-09-01", "2028-10-31")
    reviews = {
        year: projections.review(desk.db, "topix", year, settings=settings, record=True)
        for year in (2026, 2027, 2028)
    }
    desk.close()
    return desk, reviews


def factors(desk, code, *days):
    return [desk.held("topix", on).get(code, 0) / UNIT for on in days]


def test_those_that_fail_in_2026_shrink_in_eight_steps(shrinking):
    desk, _ = shrinking
    days = "2026-10-29", "2026-10-30", "2027-01-29", "2027-10-29", "2028-07-28", "2028-07-31"
    assert factors(desk, "1003", *days) == [1, 0.875, 0.75, 0.375, 0.125, 0]


def test_one_that_passes_in_2027_stops_and_is_restored_in_2028(shrinking):
    desk, reviews = shrinking
    assert [(one.kind, one.code) for one in reviews[2027].notices] == [("withdrawal", "1002")] * 4
    assert factors(desk, "1002", "2027-07-30", "2027-10-29", "2028-10-30", "2028-10-31") == [0.5, 0.5, 0.5, 1]


def test_a_forecast_of_2027_counts_the_steps_that_come_before_it(shrinking):
    desk, _ = shrinking
    early = {"base_date": "2026-11-30", "keep_share": 1, "turnover_months": 3}
    factor = by_code(projections.review(desk.db, "topix", 2027, settings=early), "factor")
    assert (factor["1002"], factor["1003"]) == (0.5, 0.375)


def test_2027_adds_and_removes_none_and_2028_does_so_at_once(shrinking):
    desk, reviews = shrinking
    assert (decided(reviews[2027], "keep"), decided(reviews[2027], "shrink")) == (
        ["1001", "1002", "1004"],
        ["1003"],
    )
    assert factors(desk, "1004", "2028-10-30", "2028-10-31") == [1, 0]
    # An addition's 1 x 0.75.
    assert factors(desk, "1005", "2028-10-30", "2028-10-31") == [0, 0.75]


@pytest.mark.parametrize("year", [2026, 2027, 2028])
def test_each_looks_the_same_afterwards(shrinking, year):
    desk, reviews = shrinking
    again = projections.review(desk.db, "topix", year, settings=reviews[year].event.settings)
    assert (list(again), again.notices) == (list(reviews[year]), reviews[year].notices)
