"""The sectors that weight files give, beside those of the ledger and of each other."""

from decimal import Decimal

import pytest

import projections
from ledger.refusals import Refusal
from tests.harness import day
from tests.projections.small_market import (
    EX_FINANCIALS,
    JPX400,
    SECURITIES,
    TOPIX,
    levels_of,
    listing,
    notices,
    prices,
    weight_file,
)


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


def launch_from_a_file(desk, *indices):
    desk.load(prices(desk, "2021-06-01", "2021-07-09"))
    for index in TOPIX, *indices:
        projections.launch(desk.db, index, level=1000, weights=weight_file(desk, "2021-06-01", "Machinery"))
    projections.launch(desk.db, EX_FINANCIALS, on=day("2021-06-01"), level=1000)


def with_a_joiner(desk, on, sector):
    return desk.write(f"date,code,name,sector,weight\n{on},1001,A,Machinery,90%\n{on},1004,D,{sector},10%\n")


def warnings_of(done):
    return [note for note in done.notes if note.startswith("Warning")]


@pytest.mark.parametrize("dated", ["2021-06-15", "2021-06-30"])
def test_a_change_that_another_file_gives_too_outlasts_a_replacement(desk, dated):
    launch_from_a_file(desk, JPX400)
    projections.reweight(desk.db, JPX400, weight_file(desk, "2021-06-15", "Banks"))
    projections.reweight(desk.db, TOPIX, weight_file(desk, dated, "Banks"))
    projections.reweight(desk.db, JPX400, with_a_joiner(desk, "2021-06-15", "Services"), replace=True)
    assert "1002" not in desk.held(EX_FINANCIALS, dated)
    assert ("1002" in desk.held(EX_FINANCIALS, "2021-06-29")) == (dated == "2021-06-30")


def test_two_late_files_give_a_joiner_two_sectors(desk):
    launch_from_a_file(desk)
    desk.close("2021-06-30")
    projections.reweight(desk.db, TOPIX, with_a_joiner(desk, "2021-06-15", "Services"))
    projections.reweight(desk.db, TOPIX, with_a_joiner(desk, "2021-06-30", "Banks"))
    assert desk.held(EX_FINANCIALS, "2021-07-01").keys() == {"1001"}
    assert [row.name for row in projections.weights(desk.db, TOPIX) if row.code == "1004"] == ["D"]


def test_an_older_file_of_another_index_warns_of_a_joiners_later_sector(desk):
    launch_from_a_file(desk, JPX400)
    projections.reweight(desk.db, TOPIX, with_a_joiner(desk, "2021-06-30", "Banks"))
    done = projections.reweight(desk.db, JPX400, with_a_joiner(desk, "2021-06-15", "Services"))
    assert "1004 (Banks)" in warnings_of(done)[0]


@pytest.mark.parametrize("dated", ["2021-06-01", "2021-06-15"])
def test_a_change_from_before_the_ledger_does_not_stand_for_a_files(desk, dated):
    launch_from_a_file(desk)
    desk.load(notices("sector_change 1002 2021-04-01 sector=7050"))
    projections.reweight(desk.db, TOPIX, weight_file(desk, dated, "Banks"))
    assert desk.held(EX_FINANCIALS, "2021-06-16").keys() == {"1001"}


def test_a_late_securities_rows_sector_stands_too(desk):
    launch_from_a_file(desk)
    desk.close("2021-06-30")
    desk.load(listing("1002", "2000-01-04"))
    assert warnings_of(projections.reweight(desk.db, TOPIX, weight_file(desk, "2021-06-30", "Banks")))
    assert "1002" in desk.held(EX_FINANCIALS, "2021-07-09")


def test_a_launch_does_not_warn_of_a_later_sector_that_is_on_record(desk):
    launch_from_a_file(desk)
    projections.reweight(desk.db, TOPIX, weight_file(desk, "2021-06-30", "Banks"))
    file = weight_file(desk, "2021-06-01", "Machinery")
    assert not warnings_of(projections.launch(desk.db, JPX400, level=1000, weights=file))
