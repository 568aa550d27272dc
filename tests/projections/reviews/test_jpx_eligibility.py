"""Who is eligible for the JPX-Nikkei 400, and on which figures."""

from decimal import Decimal

import pytest

import projections
from ledger.refusals import Refusal
from tests.harness import Desk
from tests.projections.reviews.market import by_code, jpx_market, load, notice, said, years

# Each stock, with the words that put it out; None where it is eligible.
BOUNDARIES = {
    "1001": ({}, None),
    "1002": ({"listed": "2018-06-30"}, None),
    "1003": ({"listed": "2018-07-01"}, "listed for under 3 years"),
    "1004": ({"flags": "no_report"}, "not disclosed"),
    "1005": ({"flags": "going_concern"}, "going concern"),
    "1006": ({"flags": "internal_control"}, "significant insufficiency"),
    "1007": ({"flags": "sanction"}, "measure of the exchange"),
    "1008": ({"flags": "illiquid inappropriate"}, None),
    "1009": ({"equity_start": [-1, 100, 100]}, "liabilities exceeded assets in the period to 2019-03-31"),
    "1010": ({"equity_end": [100, 100, -1]}, "liabilities exceeded assets in the period to 2021-03-31"),
    "1011": ({"equity_start": [0, 100, 100]}, None),
    "1012": ({"operating_profit": -1}, "operating deficit in every period"),
    "1013": ({"operating_profit": [-1, 0, -1]}, None),
    "1014": ({"operating_profit": "", "ordinary_profit": -1, "pretax_profit": 5}, "operating deficit"),
    "1015": ({"net_income": -1}, "net loss in every period"),
    "1016": ({"net_income": [-1, -1, 0]}, None),
    "1017": ({}, "on alert on 2021-06-30"),
    "1018": ({}, "to be delisted on 2021-06-01"),
    "1019": ({}, None),
    "1020": ({}, None),
    "1021": ({"ends": [f"{y}-04-30" for y in range(2018, 2022)], "net_income": [-1, -1, -1, 5]}, "net loss"),
    "1022": ({"ends": [f"{y}-03-31" for y in range(2018, 2022)], "net_income": [5, -1, -1, -1]}, "net loss"),
    "1023": ({"ends": ["2020-03-31", "2021-03-31"]}, "missing data: financials for 24 months"),
    "1024": ({"ends": ["2019-03-31", "2020-06-30"], "months": [12, 15]}, None),
    "1025": ({"net_income": [10, "", 10]}, "missing data: no net income for the period to 2020-03-31"),
    "1026": ({"operating_profit": ""}, "missing data: no operating, ordinary or pretax profit"),
    "1027": ({"equity_start": ["", 100, 100]}, "missing data: no opening equity"),
    "1028": ({"equity_start": [100, "", ""]}, None),
    "1029": ({"trading_value": ""}, "missing data: no trading value"),
    "1030": ({"close": None}, "missing data: no price"),
    "1031": ({"equity_start": 0, "equity_end": 0}, "missing data: no ROE"),
}  # fmt: skip
NOTICES = [
    notice("alert_designation", "1017", "2021-06-30"),
    notice("delisting_designation", "1018", "2021-06-01"),
    notice("alert_designation", "1019", "2021-07-01"),
    notice("alert_designation", "1020", "2021-05-10"),
    notice("designation_lifted", "1020", "2021-06-30"),
]


@pytest.fixture(scope="module")
def boundaries(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("pool"))
    jpx_market(desk, {code: given for code, (given, _) in BOUNDARIES.items()}, notices=NOTICES)
    return projections.review(desk.db, "jpx-nikkei-400", 2021)


@pytest.mark.parametrize("code", BOUNDARIES)
def test_each_exclusion_at_its_boundary(boundaries, code):
    row, words = by_code(boundaries)[code], BOUNDARIES[code][1]
    assert (row.rank is None) == bool(words)
    assert (words or "rank") in row.reason
    failed = [stage.detail for stage in boundaries.explain(code) if stage.passed is False]
    assert not words or failed == [row.reason]


def test_the_summary_counts_missing_data(boundaries):
    assert said(boundaries, "missing data for 7 of 31 stocks: 1023, 1025")


def detail(review, code, step):
    return next(stage.detail for stage in review.explain(code) if stage.step == step)


def test_irregular_periods_are_scaled_to_36_months(desk):
    periods = {"ends": ["2019-03-31", "2019-12-31", "2020-12-31"], "months": [12, 9, 12]}
    equity = {"equity_start": [100, 200, 300], "equity_end": [200, 300, 400]}
    jpx_market(
        desk, {"1001": periods | equity | {"net_income": [20, 15, 20], "operating_profit": [30, 30, 50]}}
    )
    review = projections.review(desk.db, "jpx-nikkei-400", 2021)
    # 55 x 12 / 33 = 20 a year, on a mean equity of (150 + 250 + 350) / 3 = 250; and 110 x 36 / 33 = 120.
    assert detail(review, "1001", "3-year ROE").startswith("8.00%")
    assert detail(review, "1001", "3-year operating profit").startswith("120 yen")


def test_each_period_falls_back_to_ordinary_and_then_pretax_profit(desk):
    profits = {"operating_profit": [1, "", ""], "ordinary_profit": [7, 20, ""], "pretax_profit": [7, 7, 300]}
    jpx_market(desk, {"1001": profits})
    review = projections.review(desk.db, "jpx-nikkei-400", 2021)
    assert detail(review, "1001", "3-year operating profit").startswith("321 yen")


@pytest.mark.parametrize(("founded", "rank"), [("2018-06-29", 1), ("2018-07-02", None)])
def test_a_predecessor_gives_its_years_financials_and_trading(desk, founded, rank):
    stocks = {
        "1001": {},
        "1002": {
            "listed": founded,
            "ends": ["2019-03-31", "2020-03-31"],
            "operating_profit": 100,
            "close": None,
        },
        "1003": {"listed": "2020-10-01", "related": "1002", "ends": ["2021-03-31"], "trading_value": 500},
    }
    jpx_market(desk, stocks, notices=[notice("delisting", "1002", "2020-09-29", related="1003")])
    review = projections.review(desk.db, "jpx-nikkei-400", 2021)
    assert by_code(review, "rank").keys() == {"1001", "1003"}
    assert by_code(review)["1003"].rank == rank
    if rank:
        assert detail(review, "1003", "3-year operating profit").startswith("210 yen")
        assert detail(review, "1003", "trading value").startswith("1,500 yen")


def test_a_blank_trading_value_is_the_sum_of_three_years_of_prices(desk):
    days = {"2018-06-29": 1, "2018-07-02": 20, "2021-06-29": 300, "2021-07-01": 4000}
    load(desk, [{"date": on, "code": "1001", "close": 100, "value": value} for on, value in days.items()])
    jpx_market(desk, {"1001": {"trading_value": ""}})
    review = projections.review(desk.db, "jpx-nikkei-400", 2021)
    assert detail(review, "1001", "trading value").startswith("320 yen")
    assert said(review, "summed from prices that lack")


def test_last_years_review_facts_do_not_count(desk):
    jpx_market(desk, {"1001": {}, "1002": {"date": "2020-06-30"}, "1003": {"date": "2021-07-01"}})
    rows = by_code(projections.review(desk.db, "jpx-nikkei-400", 2021))
    assert rows["1002"].reason == rows["1003"].reason
    assert rows["1002"].reason.startswith("missing data: no trading value")


def test_a_forecast_takes_the_latest_figures_and_says_so(desk):
    older = {"ends": ["2018-03-31", "2019-03-31", "2020-03-31"], "date": "2020-06-30", "listed": "2018-06-30"}
    jpx_market(desk, {"1001": {}, "1002": older}, on="2021-04-30")
    review = projections.review(desk.db, "jpx-nikkei-400", 2021)
    assert review.forecast
    assert review.notes[0] == "Forecast: the prices end on 2021-04-30, ahead of the base date, 2021-06-30."
    assert by_code(review)["1002"].decision == "add"
    assert said(review, "financials of a year earlier: 1002")


def test_the_cut_off_goes_by_the_dates_of_notices_recorded_after_the_close(desk):
    jpx_market(desk, {"1001": {}, "1002": {}, "1003": {}, "1004": {}})
    load(desk, [{"date": "2021-07-01", "code": "1001", "close": 100}])
    desk.close()
    load(
        desk,
        [
            notice("alert_designation", "1002", "2021-06-10"),
            notice("alert_designation", "1003", "2021-06-10", announced="2021-07-01"),
        ],
    )
    review = projections.review(desk.db, "jpx-nikkei-400", 2021)
    assert [code for code, rank in by_code(review, "rank").items() if not rank] == ["1002"]
    assert said(review, "came too late for that day's close")


def test_a_corrected_close_of_the_base_date_is_used(desk):
    jpx_market(desk, {"1001": {}, "1002": {}})
    desk.close()
    desk.load("date,code,close\n2021-06-30,1002,300\n", overwrite=True, reason="a wrong close")
    review = projections.review(desk.db, "jpx-nikkei-400", 2021)
    assert by_code(review, "weight") == {"1001": Decimal("0.25"), "1002": Decimal("0.75")}
    assert said(review, "corrected after 2021-06-30 was closed: 1002")


def test_data_dated_after_the_cut_off_changes_nothing(desk):
    jpx_market(desk, {"1001": {}, "1002": {}})
    before = projections.review(desk.db, "jpx-nikkei-400", 2021)
    load(
        desk,
        [{"date": "2021-07-01", "code": "1002", "close": 900}],
        years("1002", ["2021-06-30"], net_income=-9),
    )
    assert projections.review(desk.db, "jpx-nikkei-400", 2021) == before


def test_a_market_without_financials_is_refused_not_emptied(desk):
    jpx_market(desk, {"1001": {"ends": []}})
    with pytest.raises(Refusal, match=r"No stock is eligible.*1001: missing data.*Import the financials"):
        projections.review(desk.db, "jpx-nikkei-400", 2021)


@pytest.mark.parametrize(
    ("ends", "months", "is_warned"),
    [
        (["2019-03-31", "2019-12-31", "2020-12-31"], [12, 12, 12], True),
        (["2019-03-31", "2019-12-31", "2020-12-31"], [12, 9, 12], False),
        (["2018-12-31", "2020-03-31", "2021-03-31"], [12, 12, 12], True),
        (["2018-12-31", "2020-03-31", "2021-03-31"], [12, 15, 12], False),
        (["2018-12-30", "2020-01-04", "2021-01-02"], [12, 12, 12], False),
    ],
)
def test_fiscal_periods_that_do_not_follow_on_are_named(desk, ends, months, is_warned):
    jpx_market(desk, {"1001": {}, "1002": {"ends": ends, "months": months}})
    review = projections.review(desk.db, "jpx-nikkei-400", 2021)
    assert bool(said(review, "periods of 1002 overlap or leave a gap")) is is_warned
