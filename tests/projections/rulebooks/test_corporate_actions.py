"""Users' rulebooks and the families, where revisions, successors and their parents' changes meet them."""

from datetime import date, timedelta
from decimal import Decimal

import pytest

import projections
from ledger.refusals import Refusal
from tests.harness import day
from tests.projections.small_market import (
    EX_FINANCIALS,
    PRICES,
    SECURITIES,
    TOPIX,
    build,
    levels_of,
    listing,
    new_company,
    notices,
    prices,
)

SIZES = "date,code,size\n2021-05-31,1001,core30\n2021-05-31,1002,core30\n2021-05-31,1003,small2\n"


def launch(desk, on="2021-06-01", **rulebook):
    projections.launch(desk.db, {"name": "mine"} | rulebook, on=day(on), level=1000)


def weights(desk, index, on):
    return {row.code: round(100 * row.weight, 2) for row in projections.weights(desk.db, index, day(on))}


def weight_file(desk, on, sector):
    rows = f"{on},1001,A,Machinery,50%\n{on},1002,B,{sector},30%\n{on},1003,C,Banks,20%\n"
    return desk.write(f"date,code,name,sector,weight\n{rows}")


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


@pytest.mark.parametrize("closed", ["2021-06-29", "2021-06-30"])
def test_a_later_weight_file_moves_a_stock_to_its_sector(desk, closed):
    desk.load(prices(desk, "2021-06-01", "2021-07-30", {"1002": {"2021-07-05": 550}}))
    projections.launch(desk.db, TOPIX, level=1000, weights=weight_file(desk, "2021-06-01", "Machinery"))
    projections.launch(desk.db, EX_FINANCIALS, on=day("2021-06-01"), level=1000)
    projections.launch_family(desk.db, "sectors")
    desk.close(closed)
    done = projections.reweight(desk.db, TOPIX, weight_file(desk, "2021-06-30", "Banks"))
    desk.close()
    assert "1002 (Banks)" in done.notes[-1]
    assert levels_of(desk, EX_FINANCIALS) == levels_of(desk, "sector-3600") == {}
    # It is 30 of the banks' 50, and rises by a tenth.
    assert levels_of(desk, "sector-7050") == {"2021-07-05": Decimal(1060)}


@pytest.mark.parametrize("closed", ["2021-06-29", "2021-06-30"])
@pytest.mark.parametrize(("dated", "replace"), [("2021-06-30", True), ("2021-06-15", False)])
def test_the_next_file_takes_back_a_sector_change_that_has_not_applied(desk, closed, dated, replace):
    desk.load(prices(desk, "2021-06-01", "2021-07-30", {"1002": {"2021-07-05": 550}}))
    projections.launch(desk.db, TOPIX, level=1000, weights=weight_file(desk, "2021-06-01", "Machinery"))
    projections.launch(desk.db, EX_FINANCIALS, on=day("2021-06-01"), level=1000)
    desk.close(closed)
    projections.reweight(desk.db, TOPIX, weight_file(desk, dated, "Banks"))
    projections.reweight(desk.db, TOPIX, weight_file(desk, "2021-06-30", "Machinery"), replace=replace)
    desk.close()
    assert levels_of(desk, EX_FINANCIALS) == {"2021-07-05": 1000 * (50 + 33) / 80}


def test_a_launch_from_an_older_file_warns_of_the_sectors_that_a_later_one_gives(desk):
    desk.load(prices(desk, "2021-06-01", "2021-06-09"))
    projections.launch(desk.db, TOPIX, level=1000, weights=weight_file(desk, "2021-06-03", "Services"))
    done = projections.launch(
        desk.db, "jpx-nikkei-400", level=1000, weights=weight_file(desk, "2021-06-01", "Banks")
    )
    assert any(note.startswith("Warning") and "1002 (Services)" in note for note in done.notes)


def test_a_securities_rows_sector_stands_against_a_weight_files_with_a_warning(desk):
    desk.load(SECURITIES, prices(desk, "2021-06-01", "2021-06-04"))
    first = projections.launch(desk.db, TOPIX, level=1000, weights=weight_file(desk, "2021-06-01", "Banks"))
    later = projections.reweight(desk.db, TOPIX, weight_file(desk, "2021-06-03", "Banks"))
    for done in first, later:
        assert any(note.startswith("Warning") and "1002 (Banks)" in note for note in done.notes)
    assert desk.notices() == []


@pytest.fixture
def older_file(desk):
    """A file in which 1002 is a bank, of a day before those that were published with it in Ex-Financials."""
    desk.load(prices(desk, "2021-06-01", "2021-06-09"))
    projections.launch(desk.db, TOPIX, level=1000, weights=weight_file(desk, "2021-06-03", "Services"))
    projections.launch(desk.db, EX_FINANCIALS, on=day("2021-06-03"), level=1000)
    desk.close("2021-06-07")
    return weight_file(desk, "2021-06-01", "Banks")


def test_a_launch_that_would_change_a_published_day_is_refused(desk, older_file):
    with pytest.raises(Refusal, match=f"would change {EX_FINANCIALS} on 2021-06-03"):
        projections.launch(desk.db, "jpx-nikkei-400", level=1000, weights=older_file)
    without_sectors = desk.write("date,code,weight\n2021-06-01,1001,50%\n2021-06-01,1002,50%\n")
    projections.launch(desk.db, "jpx-nikkei-400", level=1000, weights=without_sectors)
    desk.close()
    assert projections.verify(desk.db).ok


def test_close_publishes_nothing_after_such_a_launch_that_is_on_record(desk, older_file, monkeypatch):
    monkeypatch.setattr("projections.operations.launching.check_closed_days", lambda *_: None)
    projections.launch(desk.db, "jpx-nikkei-400", level=1000, weights=older_file)
    with pytest.raises(Refusal, match=f"{EX_FINANCIALS} on 2021-06-07 is not as published"):
        desk.close()
