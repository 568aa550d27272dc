"""TOPIX's average float value, its new listings, its entry factor and the release of 2023."""

import shutil
from decimal import Decimal

import pytest

import projections
from ledger.refusals import Refusal
from scenarios import Scenario, whatif
from tests.harness import Desk, day
from tests.projections.reviews.market import business_days, by_code, load, notice, prices, said, securities

ALL_PASS = {"cap": 1, "add_share": 1, "keep_share": 1, "turnover_months": 1}


def traded(desk, codes, first, last, value=10_000):
    return [
        {"date": on, "code": code, "close": 100, "value": value}
        for on in business_days(desk, first, last)
        for code in codes
    ]


def august(desk, stocks, members, *tables, closes=None):
    """The 20 business days of August 2026, at 100 but for `closes`, by code and day."""
    rows = traded(desk, stocks, "2026-08-03", "2026-08-31")
    for row in rows:
        row["close"] = (closes or {}).get((row["code"], row["date"].day), 100)
    load(desk, securities(stocks, market="standard"), rows, *tables)
    projections.launch(desk.db, "topix", on=day("2026-08-03"), members=members)


def review(desk, year=2026, record=False, **settings):
    return projections.review(desk.db, "topix", year, settings=ALL_PASS | settings, record=record)


def average(desk, code):
    (detail,) = (stage.detail for stage in review(desk).explain(code) if stage.step == "float value")
    return detail


def test_the_tests_rank_by_the_average_of_the_base_month(desk):
    stocks = {
        "1001": {"shares": 9400},
        "1002": {"shares": 260},
        "1003": {"shares": 240},
        "1004": {"shares": 100},
    }
    august(desk, stocks, list(stocks), closes={("1003", 31): 120})
    # 1003 averages 240 x 101 = 24,240, under 26,000, and ends on 28,800. 966,000 / 1,000,240 is within 97%.
    decisions = [
        by_code(review(desk, keep_share="0.97", average_months=months), "decision") for months in (1, 0)
    ]
    assert [(one["1002"], one["1003"]) for one in decisions] == [("keep", "shrink"), ("shrink", "keep")]


@pytest.mark.parametrize("is_late", [False, True])
@pytest.mark.parametrize(
    ("change", "close", "value"),
    [
        # Ten days at 100,000 and, from the 18th, ten at 50,000.
        (notice("ffw_change", "1001", "2026-08-18", ffw="0.5"), 100, "75,000"),
        (notice("split", "1001", "2026-08-18", ratio=2), 50, "100,000"),
    ],
)
def test_each_day_has_its_own_shares_and_ffw(desk, change, close, value, is_late):
    august(desk, {"1001": {}}, ["1001"], closes={("1001", on): close for on in range(18, 32)})
    if is_late:
        desk.close()
    load(desk, [change])
    assert value in average(desk, "1001").split(", at")[0]


def test_a_corrected_close_of_any_day_counts(desk):
    august(desk, {"1001": {}}, ["1001"])
    desk.close()
    desk.load("date,code,close,value\n2026-08-05,1001,120,10000\n", overwrite=True, reason="mistyped")
    # (19 x 100 + 120) / 20 x 1,000
    assert "101,000" in average(desk, "1001")


@pytest.mark.parametrize(("months", "turnover"), [(12, "2.52"), (0, "1.88")])
def test_a_new_listing_takes_the_mean_of_its_months_after_the_first(desk, months, turnover):
    rows = traded(desk, ["1001"], "2026-06-01", "2026-08-31", 1000) + traded(
        desk, ["1002"], "2026-06-24", "2026-08-31", 1000
    )
    load(desk, securities({"1001": {}, "1002": {"listed": "2026-06-24"}}, market="standard"), rows)
    projections.launch(desk.db, "topix", on=day("2026-08-31"), members=["1001"])
    # A day turns over 1%: (22 + 20) / 2 x 12, against (5 + 22 + 20) / 3 x 12.
    assert by_code(review(desk, turnover_months=3, new_listing_months=months))["1002"].score == Decimal(
        turnover
    )


def test_the_cap_and_the_weights_count_an_addition_at_its_entry_factor(desk):
    august(desk, {"1001": {"shares": 3000}, "1002": {}, "1003": {}}, ["1001", "1002"])
    rows = by_code(review(desk, cap="0.5"))
    # 1,000 + 750 are the other half, so 1001's ratio is 1,750 / 3,000, and 1003 has 750 / 3,500.
    assert (rows["1001"].cap_ratio, round(rows["1003"].weight, 4)) == (Decimal("0.583333"), Decimal("0.2143"))
    assert by_code(review(desk, entry_factor="0.5"))["1003"].weight == pytest.approx(Decimal(500) / 4500)


def test_one_that_joins_meanwhile_by_its_own_move_takes_no_entry_factor(desk):
    august(
        desk,
        {"1001": {}, "1002": {}},
        ["1001"],
        [notice("market_change", "1002", "2026-08-20", market="prime")],
    )
    assert review(desk).notices == ()


@pytest.fixture(scope="module")
def entered_once(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("entered"))
    stocks = {"1001": {}, "1002": {}, "1003": {}, "1004": {}}
    august(desk, stocks, ["1001", "1004"])
    load(desk, *(traded(desk, stocks, f"{year}-08-01", f"{year}-08-31") for year in (2027, 2028)))
    load(desk, prices(stocks, "2029-01-31"))
    return desk


@pytest.fixture
def entering(entered_once, tmp_path):
    """1002 and 1003 are about to be added in 2026."""
    desk = Desk(tmp_path / "copy")
    desk.db = shutil.copy(entered_once.db, tmp_path)
    return desk


def illiquid(desk, period, *codes):
    projections.review(desk.db, "ffw", period, low_liquidity=codes, base_date=day("2026-08-31"), record=True)


def held(desk, on):
    return [desk.held("topix", on).get(code) for code in ("1001", "1002", "1003")]


def test_the_entry_factor_outlasts_2027_and_is_lifted_in_2028(entering):
    load(entering, [notice("transition_factor", "1004", "2028-01-31", factor="0.5", announced="")])
    for year in 2026, 2027, 2028:
        review(entering, year, record=True)
    days = "2026-10-30", "2027-10-29", "2028-10-30", "2028-10-31"
    assert [held(entering, on)[1] for on in days] == [750, 750, 750, 1000]


def test_the_year_of_the_first_lifting_is_a_setting(entering):
    review(entering, record=True)
    assert review(entering, 2028, entry_lifted_from=2029).notices == ()


def test_the_list_of_illiquid_stocks_and_the_entry_each_end_only_their_own_factor(entering):
    review(entering, record=True)
    illiquid(entering, "2027-04", "1001", "1003")
    review(entering, 2028, record=True)
    illiquid(entering, "2029-01")
    assert [held(entering, on) for on in ("2027-04-30", "2028-10-31", "2029-01-31")] == [
        [750, 750, 750],
        [750, 1000, 750],
        [1000, 1000, 1000],
    ]


@pytest.mark.parametrize("is_list_first", [False, True])
def test_a_list_of_the_same_day_leaves_an_entry_factor_alone(entering, is_list_first):
    illiquid(entering, "2026-10", "1002") if is_list_first else review(entering, record=True)
    review(entering, record=True) if is_list_first else illiquid(entering, "2026-10", "1002")
    illiquid(entering, "2027-01")
    assert held(entering, "2026-10-30") == held(entering, "2027-01-29") == [1000, 750, 750]


def test_a_factor_recorded_by_hand_is_an_entrys_only_on_a_reviews_day(entering):
    dated = {"1001": "2026-10-30", "1004": "2027-04-30"}
    load(entering, [notice("liquidity_factor", code, on, factor="0.75") for code, on in dated.items()])
    found = review(entering, 2028, entry_factor=1)
    assert [(one.code, one.factor) for one in found.notices if one.kind == "liquidity_factor"] == [
        ("1001", 1)
    ]
    assert said(found, "record a `liquidity_factor` of 1: 1004")


def test_a_removal_ends_the_entry_factor(entering):
    review(entering, record=True)
    found = projections.review(entering.db, "topix", 2028, settings=ALL_PASS, exclude={"1002": "a bid"})
    assert [(one.kind, getattr(one, "factor", None)) for one in found.notices if one.code == "1002"] == [
        ("removal", None),
        ("liquidity_factor", 1),
    ]


def succeed(desk, old, new, delisted, listed):
    load(
        desk,
        securities({new: {"listed": listed, "related": old, "price": 100}}, market="standard"),
        [notice("delisting", old, delisted, related=new)],
    )


def test_a_successor_has_its_predecessors_entry_factor_lifted(entering):
    review(entering, record=True)
    succeed(entering, "1002", "2002", "2028-03-30", "2028-04-03")
    load(entering, traded(entering, ["2002"], "2028-08-01", "2028-08-31"))
    review(entering, 2028, record=True)
    assert [entering.held("topix", on)["2002"] for on in ("2028-10-30", "2028-10-31")] == [750, 1000]


def test_an_addition_hands_its_entry_factor_to_a_successor_that_lists_later(entering):
    succeed(entering, "1002", "2002", "2026-10-29", "2026-11-02")
    review(entering, record=True)
    assert entering.held("topix", "2026-11-02")["2002"] == 750


def test_a_removal_cancels_even_the_successors_own_entry_from_prime(entering):
    successor = securities({"2004": {"listed": "2026-11-02", "price": 100}}, market="prime")
    load(entering, successor, [notice("delisting", "1004", "2026-10-29", related="2004")])
    projections.review(entering.db, "topix", 2026, settings=ALL_PASS, exclude={"1004": "a bid"}, record=True)
    assert entering.held("topix", "2027-01-29").keys() == {"1001", "1002", "1003"}


def test_a_successor_that_passes_in_2027_stops_its_predecessors_steps(desk):
    idle = traded(desk, ["1002"], "2026-08-03", "2026-08-31", 1)
    load(desk, securities({"1002": {}}, market="standard"), idle)
    august(desk, {"1001": {}}, ["1001", "1002"])
    review(desk, record=True)
    succeed(desk, "1002", "2002", "2027-03-30", "2027-04-01")
    load(desk, traded(desk, ["1001", "2002"], "2027-08-01", "2027-08-31"), prices({"1001": {}}, "2028-07-31"))
    assert [(one.kind, one.code) for one in review(desk, 2027, record=True).notices] == [
        ("withdrawal", "1002")
    ] * 4
    # Four steps of 0.125 have been taken.
    assert desk.held("topix", "2028-07-31")["2002"] == 500


QUARTERS = "2023-07-31", "2023-10-31", "2024-01-31", "2024-04-30", "2024-07-31", "2025-01-31"


@pytest.fixture
def transition(desk):
    """1002 and 1003 lose a tenth a quarter from October 2022."""
    stocks = {"1001": {}, "1002": {}, "1003": {}}
    load(
        desk,
        securities(stocks, market="prime"),
        prices({"1001": {}}, "2023-08-31", QUARTERS[-1]),
        prices(stocks, "2022-08-31"),
    )
    projections.launch(desk.db, "topix", on=day("2022-08-31"), members=list(stocks))
    projections.review(desk.db, "topix", 2022, transition=["1002", "1003"], record=True)
    return desk


def quarterly(desk, code):
    return [desk.held("topix", on).get(code) for on in QUARTERS]


def test_the_released_stocks_regain_a_tenth_a_quarter_and_the_others_go_on(transition):
    result = transition.run(
        "review", "topix", 2023, "--released", transition.write("code\n1002\n1001\n"), "--record"
    )
    assert "no shrinking constituents" in result.stderr
    assert quarterly(transition, "1002") == [600, 700, 800, 900, 1000, 1000]
    assert quarterly(transition, "1003") == [600, 500, 400, 300, 200, None]
    assert said(
        projections.review(transition.db, "topix", 2023, released=["1002"]), "with the same decisions"
    )
    assert said(projections.review(transition.db, "topix", 2023, record=True, dry_run=True), "Would record")


def test_a_what_if_reruns_the_release_with_another_step(transition):
    projections.review(transition.db, "topix", 2023, released=["1002"], record=True)
    scenario = Scenario(rules={"topix": {"release_step": "0.2"}})
    rows = whatif(transition.db, scenario, "topix", show="bmv", end=day("2023-10-31"))
    # 100 yen x (1,000 + 700 + 500), and with 800.
    assert (rows[-1].market_value, rows[-1].scenario_market_value) == (220_000, 230_000)


def test_the_last_step_up_stops_at_1(transition):
    projections.review(
        transition.db, "topix", 2023, released=["1002"], settings={"release_step": "0.3"}, record=True
    )
    assert quarterly(transition, "1002") == [600, 900, 1000, 1000, 1000, 1000]


@pytest.mark.parametrize("named", ["1002", "2002"])
@pytest.mark.parametrize(
    ("delisted", "listed"),
    [("2023-03-30", "2023-04-03"), ("2023-09-28", "2023-10-02"), ("2023-10-30", "2023-11-01")],
)
def test_a_release_reaches_a_successor_under_either_code(transition, named, delisted, listed):
    succeed(transition, "1002", "2002", delisted, listed)
    projections.review(transition.db, "topix", 2023, released=[named], record=True)
    assert quarterly(transition, "2002")[2:] == [800, 900, 1000, 1000]


def test_a_successor_that_is_not_released_goes_on_from_its_predecessors_factor(transition):
    succeed(transition, "1003", "2003", "2023-03-30", "2023-04-03")
    row = by_code(projections.review(transition.db, "topix", 2023, released=[]))["2003"]
    assert (row.decision, row.factor) == ("shrink", Decimal("0.5"))
    assert transition.held("topix", "2023-04-28")["2003"] == 700


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"released": ["9999"]}, "Not listed on 2023-08-31: 9999"),
        ({"released": ["1002"], "transition": ["1003"]}, "Run each by itself"),
        ({"released": ["1002"], "settings": {"release_step": "0.001"}}, "400 steps"),
    ],
)
def test_a_bad_release_is_refused(transition, options, words):
    with pytest.raises(Refusal, match=words):
        projections.review(transition.db, "topix", 2023, **options)
