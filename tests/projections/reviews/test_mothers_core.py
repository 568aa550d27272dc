"""The October refill."""

import pytest

import projections
from tests.harness import Desk, day
from tests.projections.reviews.market import by_code, decided, load, notice, prices, said, securities, years

INDEX = "mothers-core"
BASE = "2021-08-31"


def market(desk, candidates, members, notices=(), launched=BASE):
    """Members are 2000, 2001 and so on."""
    held = {str(2000 + at): {} for at in range(members)}
    reports = [
        row
        for code, given in candidates.items()
        for row in years(code, **{"ends": ["2021-03-31"], "dividend": 5} | given.get("year", {}))
    ]
    facts = [
        {"code": c, "date": BASE, "trading_value": 1, "flags": g["flags"]}
        for c, g in candidates.items()
        if "flags" in g
    ]
    stocks = held | candidates
    load(
        desk, securities(stocks, market="mothers"), prices(stocks, *{launched, BASE}), reports, facts, notices
    )
    projections.launch(desk.db, INDEX, on=day(launched), members=list(held))


# Each stock, with the words that put it out; None where it qualifies.
BOUNDARIES = {
    "1001": ({"year": {"operating_profit": 1, "dividend": "0.5"}}, None),
    "1002": ({"year": {"operating_profit": 0}}, "no operating surplus"),
    "1003": ({"year": {"dividend": 0}}, "no dividend in"),
    "1004": ({"year": {"next_dividend": 0}}, "no dividend expected"),
    "1005": ({"flags": "illiquid"}, "extremely low liquidity"),
    "1006": ({"flags": "going_concern"}, None),
    "1007": ({"market": "jasdaq"}, "on the jasdaq market"),
    "1008": ({"listed": "2021-07-30"}, None),
    "1009": ({"listed": "2021-08-02"}, "not yet in the Mothers Index"),
    # The year to 31 May is reported by 31 August, three months on.
    "1010": ({"year": {"ends": ["2020-05-31", "2021-05-31"], "operating_profit": [5, -5]}}, "surplus"),
    "1011": ({"year": {"ends": ["2020-09-30", "2021-09-30"], "operating_profit": [5, -5]}}, None),
    "1012": ({"year": {"ends": ["2019-12-31"]}}, "missing data: no financials"),
    "1013": ({"year": {"dividend": ""}}, "missing data: no dividend figure"),
    "1014": ({}, "to be delisted on 2021-10-07"),
    "1015": ({}, "to be delisted on 2021-12-01"),
    "1016": ({}, "moves to the first market"),
    "1017": ({}, None),
}  # fmt: skip
NOTICES = [
    notice("delisting_designation", "1014", "2021-10-07"),
    notice("delisting", "1015", "2021-12-01", announced="2021-09-01"),
    notice("market_change", "1016", "2021-10-14", market="first", announced="2021-10-07"),
    notice("market_change", "1017", "2021-10-15", market="first", announced="2021-10-08"),
]


@pytest.fixture(scope="module")
def boundaries(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("mothers"))
    market(desk, {code: given for code, (given, _) in BOUNDARIES.items()}, 1, NOTICES)
    return projections.review(desk.db, INDEX, 2021)


@pytest.mark.parametrize("code", BOUNDARIES)
def test_each_criterion_at_its_boundary(boundaries, code):
    row, words = by_code(boundaries)[code], BOUNDARIES[code][1]
    assert row.decision == ("out" if words else "add")
    assert (words or "profitable") in row.reason
    assert any(stage.passed is False for stage in boundaries.explain(code)) == bool(words)


def test_the_summary_names_empty_places_and_missing_data(boundaries):
    assert said(boundaries, "9 of the places stay empty")
    assert said(boundaries, "missing data for 2 of 18 stocks")
    assert said(boundaries, "announced 2021-10-07, effective 2021-10-29")


def test_it_refills_to_15_by_free_float_value_with_trading_units(desk):
    market(desk, {"1001": {"shares": 9000, "ffw": "0.1"}, "1002": {"unit": 1000}, "1003": {"close": 95}}, 13)
    found = projections.review(desk.db, INDEX, 2021, record=True)
    assert decided(found, "add") == ["1002", "1003"]
    load(desk, prices({"1002": {}}, "2021-10-29"))
    held = desk.held(INDEX, "2021-10-29")
    assert (len(held), held["1002"], held["1003"]) == (15, 1000, 100)


def test_a_full_index_takes_no_one(desk):
    market(desk, {"1001": {}}, 15)
    found = projections.review(desk.db, INDEX, 2021)
    assert (by_code(found)["1001"].decision, found.notices, found.turnover) == ("out", (), 0)


def test_places_open_for_those_known_to_leave_by_the_effective_day(desk):
    notices = [
        notice("market_change", "2000", "2020-12-30", market="first"),
        notice("market_change", "2001", "2021-01-04", market="first"),
        notice("delisting", "2002", "2021-10-20", announced="2021-10-07"),
        notice("delisting", "2003", "2021-10-20", announced="2021-10-08"),
    ]
    market(desk, {"1001": {}, "1002": {}, "1003": {}}, 15, notices, launched="2020-12-29")
    found = projections.review(desk.db, INDEX, 2021)
    assert (decided(found, "remove"), decided(found, "add")) == (["2000", "2002"], ["1001", "1002"])
    assert {one.kind for one in found.notices} == {"inclusion"}


def test_an_exception_waives_profit_and_dividend_but_not_liquidity(desk):
    losing = {"shares": 5000, "year": {"operating_profit": -1, "dividend": 0}}
    market(desk, {"1001": {}, "1002": losing | {"flags": "illiquid"}, "1003": losing}, 14)
    found = projections.review(desk.db, INDEX, 2021, admit={"1002": "large", "1003": "large"}, record=True)
    assert decided(found, "add") == ["1003"]
    assert by_code(found.event.decisions)["1003"].reason.endswith("admitted by exception: large")
    assert said(found, "the exception for 1002 adds nothing")


def test_a_listing_on_the_first_day_of_the_base_month_is_too_late(desk):
    market(desk, {"1001": {"listed": "2021-05-31"}, "1002": {"listed": "2021-06-01"}}, 1)
    rows = by_code(projections.review(desk.db, INDEX, 2021, settings={"base_month": 6}, base_date=day(BASE)))
    assert (rows["1001"].decision, rows["1002"].decision) == ("add", "out")
    assert "listed on 2021-06-01, so not yet in the Mothers Index" in rows["1002"].reason


def test_missing_data_is_named_first_and_counted_unless_it_is_waived(desk):
    lacking = {"year": {"operating_profit": 0, "dividend": ""}}
    market(desk, {"1001": lacking, "1002": lacking}, 1)
    found = projections.review(desk.db, INDEX, 2021, admit={"1002": "large"})
    year = "the year to 2021-03-31"
    reason = f"missing data: no dividend figure for {year}; no operating surplus in {year}"
    assert by_code(found)["1001"].reason == reason
    assert ("dividend", True, f"no dividend figure for {year}; waived: large") in found.explain("1002")
    assert found.warnings == (
        "Warning: missing data for 1 of 3 stocks: 1001.",
        "Warning: too few stocks qualify, so 13 of the places stay empty.",
    )


@pytest.mark.parametrize(
    ("end", "months", "decision"),
    [("05-31", 3, "add"), ("06-01", 3, "out"), ("06-30", 3, "out"), ("08-31", 3, "out"), ("06-30", 2, "add")],
)
def test_a_period_counts_three_months_after_its_end(desk, end, months, decision):
    year = {"ends": [f"2020-{end}", f"2021-{end}"], "operating_profit": [-5, 5]}
    market(desk, {"1001": {"year": year}}, members=1)
    found = projections.review(desk.db, INDEX, 2021, settings={"report_months": months})
    assert by_code(found)["1001"].decision == decision


def add_one(desk, *notices):
    market(desk, {"1001": {}}, members=1)
    projections.review(desk.db, INDEX, 2021, settings={"constituents": 2}, record=True)
    load(desk, notices, prices({"2000": {}}, "2022-10-31"))


def test_an_addition_that_moves_off_before_it_joins_leaves_a_year_on(desk):
    add_one(desk, notice("market_change", "1001", "2021-10-20", market="first"))
    assert ["1001" in desk.held(INDEX, on) for on in ("2021-10-29", "2022-10-28", "2022-10-31")] == [1, 1, 0]


def test_an_addition_joins_with_the_trading_unit_of_its_day(desk):
    add_one(
        desk,
        notice("split", "1001", "2021-09-28", ratio=10),
        notice("unit_change", "1001", "2021-10-01", unit=1000),
    )
    load(desk, prices({"1001": {"close": 11}}, "2021-10-29"))
    # 100 units at 100, and 1,000 at 10 that rise to 11: 1,000 x 21,000 / 20,000.
    assert desk.figures(INDEX, "2021-10-29").level == 1050


def test_a_successor_that_only_its_listing_names_leaves_no_place_to_fill(desk):
    market(desk, {"1001": {}}, members=2, notices=[notice("delisting", "2001", "2021-09-29")])
    load(
        desk,
        securities({"3001": {"listed": "2021-10-01", "related": "2001", "price": 100}}, market="mothers"),
    )
    found = projections.review(desk.db, INDEX, 2021, settings={"constituents": 2})
    assert (decided(found, "keep"), found.notices) == (["2000", "2001"], ())
