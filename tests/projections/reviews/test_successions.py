"""Reviews of companies that are taken over, and of codes that are used again."""

from decimal import Decimal

import pytest

import projections
from tests.harness import day
from tests.projections.reviews.market import (
    by_code,
    jpx_market,
    load,
    notice,
    prices,
    said,
    securities,
    years,
)
from tests.projections.reviews.test_free_float import holders, market

INDEX = "jpx-nikkei-400"
# 1001 is kept and capped, 1002 and 1003 are added, and 1004 is removed.
STOCKS = {"1001": {"shares": 6000}, "1002": {}, "1003": {}, "1004": {"flags": "sanction"}}


def listing(code, on, **columns):
    (row,) = securities({code: {"listed": on, "price": 100} | columns})
    return row


def record(desk, *rows):
    """Imports notices, and the securities rows of listings."""
    load(desk, [row for row in rows if "kind" in row], [row for row in rows if "kind" not in row])


def review(desk, **options):
    return projections.review(desk.db, INDEX, 2021, settings={"cap": "50%"}, **options)


def held_in_september(desk):
    load(desk, prices({"1003": {}}, "2021-09-02"))
    return desk.held(INDEX, "2021-09-02")


@pytest.mark.parametrize("is_on_record", [True, False])
@pytest.mark.parametrize(
    ("old", "words", "held"),
    [
        # The cap ratio is 2,000 / 6,000.
        ("1001", "passes to its successor, 2001", {"2001": Decimal("333.333"), "1002": 1000, "1003": 1000}),
        ("1002", "passes to its successor, 2001", {"1001": Decimal("1999.998"), "2001": 1000, "1003": 1000}),
        (
            "1004",
            "cancels the entry of its successor",
            {"1001": Decimal("1999.998"), "1002": 1000, "1003": 1000},
        ),
    ],
)
def test_a_decision_reaches_a_successor_that_lists_after_the_effective_day(
    desk, old, words, held, is_on_record
):
    jpx_market(desk, STOCKS, ["1001", "1004"], [notice("delisting", old, "2021-08-30", related="2001")])
    successor = [listing("2001", "2021-09-01", related=old)]
    load(desk, successor if is_on_record else [])
    found = review(desk, record=True)
    load(desk, [] if is_on_record else successor)
    assert words in by_code(found)[old].reason
    assert not said(found, "none takes their place")
    assert held_in_september(desk) == held


@pytest.mark.parametrize(("kind", "joins"), [("delisting_designation", True), ("alert_designation", False)])
def test_only_an_alert_bars_the_successor_of_an_addition(desk, kind, joins):
    gone = [notice(kind, "1002", "2021-07-20"), notice("delisting", "1002", "2021-08-30", related="2001")]
    jpx_market(desk, STOCKS, ["1001", "1004"])
    record(desk, *gone, listing("2001", "2021-09-01"))
    review(desk, record=True)
    assert ("2001" in held_in_september(desk)) == joins


def test_the_addition_of_a_lesser_predecessor_is_blocked(desk):
    gone = [notice("delisting", code, "2021-08-30", related="2001") for code in ("1001", "1002")]
    jpx_market(desk, STOCKS, ["1001", "1004"])
    record(desk, *gone, listing("2001", "2021-09-01", related="1001"))
    assert "taken over by 2001" in by_code(review(desk, record=True))["1002"].reason
    assert held_in_september(desk).keys() == {"2001", "1003"}


def test_the_addition_of_a_code_that_is_used_again_by_the_effective_day_is_blocked(desk):
    jpx_market(desk, STOCKS, ["1001", "1004"])
    record(desk, notice("delisting", "1002", "2021-07-29"), listing("1002", "2021-08-02"))
    assert "having been delisted on 2021-07-29" in by_code(review(desk, record=True))["1002"].reason
    assert "1002" not in held_in_september(desk)


def test_an_addition_passes_to_a_successor_that_takes_the_code_of_a_removal(desk):
    jpx_market(desk, STOCKS, ["1001", "1004"])
    gone = notice("delisting", "1004", "2021-08-10"), notice("delisting", "1002", "2021-08-18")
    record(desk, *gone, listing("1004", "2021-08-20", related="1002", shares=700))
    review(desk, record=True)
    assert held_in_september(desk) == {"1001": Decimal("1999.998"), "1003": 1000, "1004": 700}


def relisted(desk, *notices, stocks=STOCKS):
    load(desk, securities(stocks), prices(stocks, "2021-03-01"))
    jpx_market(desk, stocks, ["1001"])
    record(desk, *notices)


@pytest.mark.parametrize(("related", "words"), [("", "under 3 years, since 2021-06-01"), ("2001", "rank ")])
def test_a_listing_has_the_age_of_its_codes_former_user_only_by_succession(desk, related, words):
    holding = notice("delisting", "1002", "2021-04-01", related="2001"), listing("2001", "2021-04-05")
    relisted(
        desk,
        *holding,
        notice("delisting", "2001", "2021-05-28"),
        listing("1002", "2021-06-01", related=related),
    )
    assert words in by_code(review(desk))["1002"].reason


def test_a_new_company_has_none_of_the_former_ones_financials(desk):
    relisted(desk, notice("delisting", "1002", "2021-05-28"), listing("1002", "2021-06-01"))
    found = projections.review(desk.db, INDEX, 2021, settings={"listing_years": 0})
    assert by_code(found)["1002"].reason.startswith("missing data: financials for 0 months")


def test_a_new_company_has_none_of_the_former_ones_flags_or_trading(desk):
    stocks = {"1001": {}, "1002": {"facts": False}, "1005": {"facts": False, "close": 0}}
    former = [{"date": "2021-03-02", "code": "1002", "close": 100, "value": 9000}]
    new = [{"date": "2021-06-02", "code": "1002", "close": 100, "value": 70}]
    facts = [{"code": "1002", "date": "2021-03-31", "trading_value": 5000, "flags": "sanction"}]
    load(desk, securities(stocks), former, new, facts)
    gone = [notice("delisting", code, "2021-05-28") for code in ("1002", "1005")]
    # It takes its age and its accounts from 1005.
    relisted(desk, *gone, listing("1002", "2021-06-01", related="1005"), stocks=stocks)
    details = {stage.step: stage.detail for stage in review(desk).explain("1002")}
    assert details["trading value"].startswith("70 yen")


def test_a_successor_keeps_its_predecessor_though_that_code_is_used_again(desk):
    succession = notice("delisting", "1002", "2021-03-30", related="2001"), listing("2001", "2021-04-01")
    relisted(desk, *succession, listing("1002", "2021-06-01"))
    details = {stage.step: stage.detail for stage in review(desk).explain("2001")}
    assert details["listing"].startswith("listed since 2005-04-01, counting 1002")


def ffw_market(desk, *notices):
    """1001's holders give it an FFW of 1 - 600 / 1,000."""
    market(desk, ["1000", "1001"], holders("1001", [("major", 600)]), days=("2021-03-01",))
    record(desk, *notices)
    load(desk, prices({"1000": {}}, "2021-09-30", "2021-11-02"))


@pytest.mark.parametrize(
    ("delisted", "listed", "dated"),
    [
        ("2021-09-29", "2021-10-01", "2021-10-29"),
        ("2021-10-13", "2021-10-15", "2021-10-29"),
        ("2021-10-28", "2021-11-01", "2021-11-01"),
    ],
)
def test_an_ffw_is_recorded_for_the_successor(desk, delisted, listed, dated):
    code = "2001"
    ffw_market(desk, notice("delisting", "1001", delisted), listing(code, listed, related="1001", ffw="0.9"))
    found = projections.review(desk.db, "ffw", "2021-10", record=True)
    assert [(one.code, one.date, one.ffw) for one in found.notices] == [(code, day(dated), Decimal("0.4"))]
    assert desk.held("topix", "2021-11-02")[code] == 400


def test_an_ffw_waits_for_a_successor_that_is_not_on_record(desk):
    ffw_market(desk, notice("delisting", "1001", "2021-10-28", related="2001"))
    assert (
        "once its listing is on record"
        in by_code(projections.review(desk.db, "ffw", "2021-10", record=True))["1001"].reason
    )
    load(desk, [listing("2001", "2021-11-01", ffw="0.9")])
    assert desk.held("topix", "2021-11-02")["2001"] == 400


def test_an_ffw_passes_on_from_a_stock_that_is_in_no_index(desk):
    gone = notice("removal", "1001", "2021-06-01", index="topix"), notice("delisting", "1001", "2021-09-29")
    ffw_market(desk, *gone, listing("2001", "2021-10-01", related="1001"))
    assert [one.code for one in projections.review(desk.db, "ffw", "2021-10").notices] == ["2001"]


def test_a_new_company_has_none_of_the_former_ones_holders(desk):
    ffw_market(desk, notice("delisting", "1001", "2021-05-28"), listing("1001", "2021-06-01"))
    assert by_code(projections.review(desk.db, "ffw", "2021-10"))["1001"].reason.startswith(
        "missing data: no holders"
    )


def test_a_former_companys_year_end_does_not_put_off_the_new_ones_review(desk):
    market(
        desk,
        ["1000", "1001"],
        holders("1001", [("major", 600)]),
        years("1001", ["2020-09-30"]),
        days=("2020-12-01", "2021-09-30"),
    )
    record(desk, notice("delisting", "1001", "2020-12-25"), listing("1001", "2021-02-01"))
    assert by_code(projections.review(desk.db, "ffw", "2021-10"))["1001"].ffw == Decimal("0.4")
