"""`import` and `record` on the command line."""

import re
import sqlite3
from contextlib import closing
from datetime import date

import pytest

from ledger.events.notices import NOTICE_KINDS
from ledger.journal.journal import open_journal
from projections.commands import recording
from projections.views import catalog_rows
from projections.views.snapshot import open_snapshot

SECURITIES = """
    code,name,market,sector,listed,shares,ffw,unit
    1301,Made-up Foods,first,3050,2010-04-01,100,1,100
    """
PRICES = "date,code,close\n2021-06-01,1301,700\n2021-06-02,1301,700\n"


@pytest.fixture
def closed(desk):
    desk.load(SECURITIES, PRICES)
    assert desk.run("launch", "topix", "--on", "2021-06-01").exit_code == 0
    desk.close()
    return desk


def entries(desk):
    with open_journal(desk.db) as journal:
        return list(journal.entries())


def test_an_import_ends_with_its_account(desk):
    result = desk.run("import", "-", stdin=PRICES.encode("utf-16"))
    assert (result.exit_code, result.stdout) == (0, "")
    assert result.stderr.splitlines()[:2] == [
        "<stdin>: prices (CSV, UTF-16)",
        "  2 recorded, 0 skipped as already on record, 0 late; 2021-06-01 to 2021-06-02.",
    ]


def test_events_carry_their_source_actor_and_reason(desk):
    notices = desk.write("code,date,ratio,reason\n1301,2021-06-10,2,its own\n", "splits.csv")
    desk.run("import", desk.write(SECURITIES))
    desk.run("import", notices, "--kind", "split", "--actor", "desk", "--reason", "the whole file's")
    split, summary = entries(desk)[-2:]
    assert (split.source, split.stamp.actor, split.stamp.reason) == ("splits.csv:2", "desk", "its own")
    assert (summary.event.recorded, summary.stamp.reason) == (1, "the whole file's")


def test_a_dry_run_lists_the_events_and_records_none(desk):
    before = entries(desk)
    rows = desk.rows(
        "import", desk.write(PRICES.replace("close", "Kurs")), "--map", "close=Kurs", "--dry-run"
    )
    assert [(row["kind"], row["date"]) for row in rows] == [
        ("prices", "2021-06-01"),
        ("prices", "2021-06-02"),
    ]
    assert desk.run("record", "holiday", "--date", "2021-06-03", "--dry-run").exit_code == 0
    assert entries(desk) == before


def test_a_fault_in_one_file_stops_them_all(desk):
    before = entries(desk)
    result = desk.run(
        "import", desk.write(SECURITIES), desk.write(PRICES + "2021-06-03,1301,0\n"), "no-such.csv"
    )
    assert result.exit_code == 1
    assert "line 4, column close" in result.stderr
    assert "no-such.csv: no such file" in result.stderr
    assert entries(desk) == before


def test_a_late_notice_is_told_with_the_day_on_which_it_applies(closed):
    result = closed.run("record", "ffw_change", "--code", "1301", "--date", "2021-06-02", "--ffw", "50%")
    assert re.search(r"1 late.*\nLate: .*applies on 2021-06-03", result.stderr)


def test_a_share_count_on_an_implied_holding_is_refused_at_its_line(desk):
    desk.load(PRICES)
    weights = desk.write("date,code,name,sector,weight\n2021-06-01,1301,Made up,3050,1\n")
    assert desk.run("launch", "topix", "--weights", weights, "--level", "1000").exit_code == 0
    result = desk.run(
        "import", desk.write("kind,code,date,shares\npublic_offering,1301,2021-06-10,5\n", "n.csv")
    )
    assert result.exit_code == 1
    assert "n.csv, line 2, column shares" in result.stderr


def test_a_listing_by_hand(desk):
    options = (
        "--code X1 --listed 2021-06-01 --name <b> --market prime --sector Banks --shares 5 --ffw 1 --unit 100"
    )
    assert desk.run("record", "listing", *options.split()).exit_code == 0
    listing = entries(desk)[-1].event
    assert (listing.code, listing.date, listing.name, listing.sector) == (
        "X1",
        date(2021, 6, 1),
        "<b>",
        "7050",
    )


@pytest.mark.parametrize("words", [["holiday"], ["no_trading"], ["tax_rate", "--rate", "20%"]])
def test_the_calendar_and_the_tax_rate_change_only_on_open_days(closed, words):
    refused = closed.run("record", *words, "--date", "2021-06-02")
    assert (refused.exit_code, "2021-06-02 is closed" in refused.stderr) == (1, True)
    count = len(entries(closed))
    for _ in range(2):
        assert closed.run("record", *words, "--date", "2021-06-03").exit_code == 0
    assert [entry.event.kind for entry in entries(closed)[count:]] == words[:1]


@pytest.mark.parametrize(
    ("words", "status", "text"),
    [
        (["record", "splitt"], 1, "Did you mean 'split'"),
        (["record", "holiday", "--date", "2021-06-03", "--code", "1301"], 1, "--code"),
        (["import", "-", "--kind", "price"], 1, "Did you mean 'prices'"),
        (["import", "-", "--map", "clsoe=Last"], 1, "Did you mean 'close'"),
        (["import", "-", "--map", "close"], 2, "OURS=THEIRS"),
        (["import", "-", "--encoding", "klingon"], 1, "no text encoding"),
    ],
)
def test_wrong_words_get_a_remedy(desk, words, status, text):
    result = desk.run(*words, stdin=PRICES)
    assert (result.exit_code, text in result.stderr) == (status, True)


def test_the_help_names_every_kind():
    assert set(NOTICE_KINDS) <= set(recording.record.help.split())


def test_progress_shows_on_a_terminal_only_once_work_is_long(monkeypatch, capsys):
    clock = iter([0, 0.1, 1, 2])
    monkeypatch.setattr(recording, "monotonic", lambda: next(clock))
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    with recording._status_line() as progress:
        progress("soon over")
        progress("still going")
    assert capsys.readouterr().err == "\r\x1b[Kstill going\r\x1b[K"


@pytest.mark.parametrize(
    ("ex_date", "announced", "missed"),
    [
        # 7 June 2020 is a Sunday, so the 5th stands for it, and 3 business days before that is the 2nd.
        ("2020-03-30", "2020-06-02", False),
        ("2020-03-30", "2020-06-03", True),
        ("2020-06-29", "2020-12-01", True),
        ("2020-06-30", "2020-12-01", False),
    ],
)
def test_an_actual_that_misses_the_older_rules_seventh_is_named(desk, ex_date, announced, missed):
    actual = f"kind,code,date,announced,dividend\ndividend_actual,1301,{ex_date},{announced},5\n"
    written = desk.load(SECURITIES, "date,code,close\n2020-03-02,1301,700\n", actual)
    assert ["is not applied" in sentence for sentence in written.late] == [True] * missed


def test_a_long_first_import_finds_revised_notices_and_leaves_every_index(desk, monkeypatch):
    def indexes():
        with open_snapshot(desk.db) as snapshot:
            return snapshot.rows(
                "SELECT name, sql FROM main.sqlite_master WHERE type = 'index' ORDER BY name"
            )

    before = indexes()
    monkeypatch.setattr(catalog_rows, "BATCH", 2)
    monkeypatch.setattr(catalog_rows, "_MANY_ENTRIES", 2)
    desk.load(
        SECURITIES, "kind,code,date,ffw,id,revises\nffw_change,1301,2021-06-10,0.5,a,\nwithdrawal,,,,b,a\n"
    )
    # Read without a snapshot, which would bring the views level if the import had not.
    with closing(sqlite3.connect(f"{desk.db}.views.db")) as views:
        assert views.execute("SELECT id FROM _notices WHERE revises = position - 1").fetchall() == [("b",)]
    assert indexes() == before
