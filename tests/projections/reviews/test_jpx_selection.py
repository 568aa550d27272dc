"""The shortlist, the scores, the selection and the cap, on markets scaled down through the settings."""

from decimal import Decimal

import pytest

import projections
from ledger.events.reviews import ReviewFactsReported
from projections.reviews.jpx_nikkei_review import qualitative_items
from projections.rulebooks.built_in import JPX_NIKKEI_400
from tests.harness import day
from tests.projections.reviews.market import (
    by_code,
    decided,
    jpx_market,
    load,
    prices,
    said,
    securities,
    years,
)

BY_PROFIT = {"roe_weight": 0, "profit_weight": 1, "size_weight": 0}


def review(desk, *, settings=None, **options):
    return projections.review(desk.db, "jpx-nikkei-400", 2021, settings=settings, **options)


def ladder(count, **special):
    """Stocks 1001, 1002 and so on, each with less operating profit than the one before."""
    return {
        str(1000 + rank): {"operating_profit": 1000 - rank} | special.get(f"r{rank}", {})
        for rank in range(1, count + 1)
    }


def test_the_figures_are_the_guidebooks():
    figures = JPX_NIKKEI_400.review
    assert [figures[key] for key in ("most_traded", "shortlist", "buffer", "constituents")] == [
        "1200", "1000", "440", "400",
    ]  # fmt: skip


def test_the_dates(desk):
    jpx_market(desk, ladder(1))
    event = review(desk).event
    assert (event.base_date, event.announced, event.date) == tuple(
        map(day, ["2021-06-30", "2021-08-06", "2021-08-31"])
    )


def test_trading_value_cuts_first_and_then_size_without_ffw(desk):
    stocks = {
        "1001": {"trading_value": 4, "shares": 1},
        "1002": {"trading_value": 3, "shares": 2, "ffw": "0.05"},
        "1003": {"trading_value": 2, "shares": 3},
        "1004": {"trading_value": 1, "shares": 4},
    }
    jpx_market(desk, stocks)
    found = review(desk, settings={"most_traded": 3, "shortlist": 2})
    assert by_code(found, "rank") == {"1003": 1, "1002": 2, "1001": None, "1004": None}
    assert by_code(found)["1001"].reason == "number 3 by size, outside the top 2"
    assert by_code(found)["1004"].reason == "number 4 by trading value, outside the top 3"
    assert "1 place outside the top 3 (the last in: 2 yen)" in found.explain("1004")[3].detail


def test_the_score_is_40_40_20_and_equal_values_share_the_better_rank(desk):
    stocks = {
        "1001": {"net_income": 30, "operating_profit": 10, "shares": 20},
        "1002": {"net_income": 30, "operating_profit": 20, "shares": 10},
        "1003": {"net_income": 10, "operating_profit": 30, "shares": 30},
    }
    jpx_market(desk, stocks)
    assert by_code(review(desk), "score") == {
        "1001": Decimal("0.4") * 1000 + Decimal("0.4") * 998 + Decimal("0.2") * 999,
        "1002": Decimal("0.4") * 1000 + Decimal("0.4") * 999 + Decimal("0.2") * 998,
        "1003": Decimal("0.4") * 998 + Decimal("0.4") * 1000 + Decimal("0.2") * 1000,
    }


def test_equal_scores_go_to_the_larger_stock(desk):
    jpx_market(desk, {"1001": {"shares": 10}, "1002": {"shares": 11}})
    assert by_code(review(desk, settings=BY_PROFIT), "rank") == {"1002": 1, "1001": 2}


def test_those_with_losses_rank_lowest_in_order_of_score(desk):
    stocks = {
        "1001": {"operating_profit": 50, "net_income": [1, -5, -1]},
        "1002": {"operating_profit": 40, "net_income": [-5, -5, 0]},
        "1003": {"operating_profit": 30, "net_income": [5, 5, -1]},
        "1004": {"operating_profit": [1, -1, 0]},
        "1005": {"operating_profit": [1, -1, -1]},
    }
    jpx_market(desk, stocks)
    assert [row.code for row in review(desk, settings=BY_PROFIT)] == ["1002", "1003", "1004", "1001", "1005"]


@pytest.mark.parametrize(
    ("directors", "outside", "counts"),
    [
        (20, 3, True),
        (7, 2, False),
        (6, 2, True),
        (3, 1, False),
        (4, 2, True),
        (None, 2, False),
        (5, None, False),
    ],
)
def test_outside_directors(directors, outside, counts):
    facts = ReviewFactsReported(
        code="1", date=day("2021-06-30"), directors=directors, outside_directors=outside
    )
    assert len(qualitative_items(facts)) == counts


def test_each_qualitative_item_earns_the_points(desk):
    jpx_market(desk, ladder(2, r2={"outside_directors": 3, "ifrs": "true", "english": "true"}))
    found = review(desk, settings=BY_PROFIT, qualitative_points=2)
    assert by_code(found, "score") == {"1002": 999 + 3 * 2, "1001": 1000}


@pytest.mark.parametrize(("names", "points"), [(0, 1), (1, 5), (2, 100)])
def test_default_points_stop_before_too_many_names_change(desk, names, points):
    # Scores run 1000 down to 995, and a tie goes to the lower code. So 1003, at 998, passes 1002 with 2
    # points; 1006, at 995, passes 1001 with 6.
    jpx_market(desk, ladder(6, r3={"ifrs": "true"}, r6={"ifrs": "true"}))
    found = review(desk, settings=BY_PROFIT | {"constituents": 2, "qualitative_names": names}, initial=True)
    assert said(found, f"earns {points} points (our estimate)")


def test_members_stay_to_the_end_of_the_buffer(desk):
    jpx_market(desk, ladder(6), members=["1004", "1005"])
    found = review(desk, settings=BY_PROFIT | {"constituents": 3, "buffer": 4})
    assert [row.decision for row in found] == ["add", "add", "out", "keep", "remove", "out"]
    assert "the last place within the top 4" in found.explain("1004")[-4].detail


@pytest.mark.parametrize(
    ("third", "added"),
    [
        ({"net_income": 10}, ["1001", "1002"]),
        ({"net_income": [11, 10, 10]}, ["1001", "1003"]),
        ({"net_income": [0, 0, 11]}, ["1001", "1003"]),
    ],
)
def test_an_roe_above_either_median_goes_first_and_the_rest_fill_by_rank(desk, third, added):
    # Both medians are 10%. 1005 is above them too, but outside the top 3.
    jpx_market(desk, ladder(5, r3=third, r5={"net_income": 50}), members=["1004"])
    assert decided(review(desk, settings=BY_PROFIT | {"constituents": 3, "buffer": 4}), "add") == added


def test_the_initial_selection_is_the_top_alone(desk):
    jpx_market(desk, ladder(4), members=["1003"])
    found = review(desk, settings=BY_PROFIT | {"constituents": 2}, initial=True)
    assert [row.decision for row in found] == ["add", "add", "remove", "out"]


def test_the_selection_of_2013_needs_no_launch_and_its_caps_wait_for_it(desk):
    stocks = {"1001": {"shares": 3000}, "1002": {}, "1003": {}}
    facts = [{"code": code, "date": "2013-06-28", "trading_value": 5, "flags": ""} for code in stocks]
    reports = [row for code in stocks for row in years(code, ["2011-03-31", "2012-03-31", "2013-03-31"])]
    load(desk, securities(stocks), prices(stocks, "2013-06-28", "2013-08-30"), reports, facts)
    options = ["--set", "constituents=2", "--set", "cap=50%", "--record", "--weights"]
    members = desk.folder / "members.csv"
    assert (
        desk.run("review", "jpx-nikkei-400", 2013, *options, "--format", "csv", "-o", members).exit_code == 0
    )
    projections.launch(desk.db, "jpx-nikkei-400", members=members)
    assert desk.held("jpx-nikkei-400", "2013-08-30") == {"1001": 3000 * Decimal("0.333333"), "1002": 1000}


def test_inappropriate_bars_an_addition_but_not_a_member(desk):
    flagged = {"flags": "inappropriate"}
    jpx_market(desk, ladder(3, r1=flagged, r2=flagged), members=["1001"])
    found = review(desk, settings=BY_PROFIT | {"constituents": 2})
    assert [(row.decision, row.rank) for row in found] == [("keep", 1), ("out", 2), ("add", 3)]


def test_the_providers_exclusion_is_recorded_with_its_reason(desk):
    jpx_market(desk, ladder(3))
    found = review(desk, settings=BY_PROFIT | {"constituents": 2}, exclude={"1001": "a merger"}, record=True)
    assert [row.decision for row in found] == ["remove", "add", "add"]
    assert found.event.decisions[0].reason == "rank 1: excluded by the provider: a merger"
    assert found.event.settings["exclude:1001"] == "a merger"


def test_the_cap_is_repeated_until_none_is_above_it(desk):
    # 70 of 10 each make U = 700. The second weighs under 1.5% until the first is capped.
    stocks = {"1001": {"shares": 2000, "ffw": "0.5"}, "1002": {"shares": 11}}
    jpx_market(desk, stocks | {str(2000 + at): {"shares": 10} for at in range(70)})
    ratios = by_code(review(desk), "cap_ratio")
    # 1.5% x 700 / 97% = 10.8247423
    assert [str(ratios[code]) for code in ("1001", "1002", "2000")] == ["0.010825", "0.984067", "1.000000"]


def test_a_weight_just_at_the_cap_is_not_capped_and_too_few_stocks_are_reported(desk):
    jpx_market(desk, {"1001": {"shares": 2000}, "1002": {}, "1003": {}})
    assert set(by_code(review(desk, settings={"cap": "50%"}), "cap_ratio").values()) == {1}
    assert said(review(desk), "3 stocks cannot meet a cap of 1.5%")


@pytest.mark.parametrize(("ifrs", "claims"), [("false", False), ("true", True)])
def test_the_summary_speaks_of_points_only_where_a_stock_has_an_item(desk, ifrs, claims):
    jpx_market(desk, {"1001": {}, "1002": {"ifrs": ifrs}})
    found = projections.review(desk.db, "jpx-nikkei-400", 2021)
    assert (said(found, "Each qualitative item earns"), said(found, "the scores go without")) == (
        claims,
        not claims,
    )
