"""Where no holder's wealth moves, no scenario may show a move, or not in silence."""

from fractions import Fraction

import pytest

import projections
from projections.notes import WarningNote
from scenarios import backtest, whatif
from tests.harness import day
from tests.projections.small_market import TOPIX, build, notices, points, with_a_reused_code

EQUAL = {"parent": TOPIX, "weighting": "equal", "selection": {"rank_by": "float_value", "months": [7]}}


def scenario_levels(desk, **scenario):
    return {row.scenario_level for row in whatif(desk.db, scenario, TOPIX)}


@pytest.mark.parametrize("line", ["split 1002 2021-06-10 ratio=2", "spin_off 1002 2021-06-10 price=100"])
def test_a_notice_that_stands_again_rescales_the_prices(desk, line):
    build(desk, f"{line} id=S", close="2021-06-03")
    projections.record(desk.db, "withdrawal", revises="S", id="W")
    assert scenario_levels(desk, drop=["W"]) == {1000}


def test_a_split_that_is_not_put_off_after_all(desk):
    build(desk, "split 1002 2021-06-10 ratio=2 id=S", close="2021-06-03", moves={"1002": {"2021-07-12": 250}})
    desk.load(notices("split 1002 2021-07-12 ratio=2 id=R revises=S"))
    assert scenario_levels(desk, drop=["R"]) == {1000}


@pytest.mark.parametrize(
    ("line", "close"),
    [
        ("spin_off 1002 2021-06-10 price=250", 250),
        ("rights_offering 1002 2021-06-10 price=100 shares=2000000", 300),
    ],
)
@pytest.mark.parametrize(
    "also", [[], [{"kind": "unit_change", "code": "1002", "date": "2021-06-04", "unit": 10}]]
)
def test_a_shocked_stock_goes_ex_rights_at_its_theoretical_price(desk, line, close, also):
    build(desk, line, moves={"1002": {"2021-06-10": close}})
    shock = {"code": "1002", "from": "2021-06-03", "change": "-20%"}
    # A fifth of 1,000m is lost, once.
    assert scenario_levels(desk, shock=[shock], notice=also) == {1000, points(Fraction(1500, 1700) * 1000)}


def test_more_shares_before_a_rights_offering_lessen_its_dilution(desk):
    build(
        desk, "rights_offering 1002 2021-06-10 price=100 shares=2000000", moves={"1002": {"2021-06-10": 300}}
    )
    # (6m x 500 + 2m x 100) / 8m is 400, where the recorded close is 300.
    more = {"kind": "company_split", "code": "1002", "date": "2021-06-04", "shares": 4_000_000}
    assert scenario_levels(desk, notice=[more]) == {1000}


def test_a_shock_ends_with_its_company(desk):
    with_a_reused_code(desk)
    scenario = {"shock": [{"sector": "Banks", "from": "2021-06-02", "change": "-50%"}]}
    assert {row.difference for row in whatif(desk.db, scenario, TOPIX, show="weights")} == {0}
    assert not any(row.yen for row in whatif(desk.db, scenario, TOPIX, fund_size=10**9))


def test_a_new_base_value_is_no_tracking_difference(small):
    scenario = {"rules": {TOPIX: {"base_value": 200, "from": "2021-07-01"}}}
    (row,) = whatif(small.db, scenario, TOPIX, end=day("2021-07-30"), show="summary")
    assert (row.scenario_level, row.tracking_difference_bp) == (2000, 0)


def test_a_summary_says_that_the_histories_parted_before_its_first_day(small):
    scenario = {"shock": [{"code": "1002", "from": "2021-06-10", "change": "-50%"}]}
    for start, is_said in (day("2021-07-01"), True), (None, False):
        notes = whatif(small.db, scenario, TOPIX, start=start, show="summary").notes
        assert any("differ already" in note for note in notes) == is_said


@pytest.mark.parametrize(("typed_on", "lasts"), [("2021-07-29", True), ("2021-07-15", False)])
def test_a_backtest_names_a_close_that_was_corrected(desk, typed_on, lasts):
    after = {"2021-07-29": "2021-07-30", "2021-07-15": "2021-07-16"}[typed_on]
    build(desk, moves={"1002": {typed_on: 400, after: 500}})
    assert not backtest(desk.db, EQUAL, start="2021-06-01").notes
    desk.load(f"date,code,close\n{typed_on},1002,500\n")
    table = backtest(desk.db, EQUAL, start="2021-06-01")
    assert any(f"1002 from {typed_on}" in note for note in table.notes)
    assert (
        any(isinstance(note, WarningNote) for note in table.notes)
        == lasts
        == (table[-1].level != table[0].level)
    )


def test_a_backtest_warns_of_a_split_that_was_late_for_a_review(desk):
    build(desk, "split 1002 2021-07-28 ratio=2 announced=2021-08-03", moves={"1002": {"2021-07-28": 250}})
    assert any("false price of 1002" in note for note in backtest(desk.db, EQUAL, start="2021-06-01").notes)
