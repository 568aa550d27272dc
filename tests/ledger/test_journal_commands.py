"""`init`, `log`, `head` and `backup`, as typed."""

import json
import os
import subprocess
import sys
from datetime import UTC, datetime

import pytest
from click.testing import CliRunner

from ledger.commands.main import indexledger
from ledger.journal.backups import export_events
from ledger.journal.journal import open_journal
from tests.ledger.samples import INITIAL, fix_the_start, mixed


def run(line, status=0):
    result = CliRunner().invoke(indexledger, line.split(), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def rows(line):
    return json.loads(run(f"{line} --format json").stdout)


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("INDEXLEDGER_DB", raising=False)


@pytest.fixture
def entries(monkeypatch):
    fix_the_start(monkeypatch)
    run("init --actor founder --reason trial")
    with open_journal() as journal:
        return journal.append(mixed(), after=INITIAL, actor="佐藤")


def test_init_records_the_calendar_and_tax_rates_once():
    assert "Would create indexledger.db" in run("init --dry-run").stderr
    assert os.listdir() == []
    assert run("init --actor founder --reason trial").stdout == ""
    assert {(row["actor"], row["reason"]) for row in rows("log")} == {("founder", "trial")}
    assert [(row["date"], row["summary"]) for row in rows("log --kind tax_rate")] == [
        ("1989-02-01", "rate 0.2"),
        ("2003-04-01", "rate 0.1"),
        ("2004-01-01", "rate 0.07"),
        ("2013-01-01", "rate 0.07147"),
        ("2014-01-01", "rate 0.15315"),
    ]
    assert "exists already" in run("init", 1).stderr
    assert "exists already" in run("init --dry-run", 1).stderr


@pytest.mark.parametrize("line", ["log", "head", "backup copy.db"])
def test_nothing_else_creates_a_ledger(line):
    assert "indexledger init" in run(line, 1).stderr
    assert os.listdir() == []


def test_a_row_of_the_log(entries):
    (row,) = rows("log --from 7 --to 7")
    time = datetime.fromisoformat(row.pop("time"))
    assert (time.astimezone(UTC), time.isoformat()[-6:]) == (entries[0].stamp.recorded_at, "+09:00")
    assert row == {
        "position": 7,
        "actor": "佐藤",
        "kind": "split",
        "code": "1001",
        "date": "2021-06-01",
        "id": "S1",
        "summary": "ratio 1/3",
        "reason": None,
        "source": "お知らせ.csv:2",
        "hash": entries[0].hash.hex(),
    }
    assert [row["summary"] for row in rows("log --last 3")] == ["3 stocks", "ffw 0.50", "shares 1,000,000"]


@pytest.mark.parametrize(
    ("options", "positions"),
    [
        ("--limit 2", [1, 2]),
        ("--last 2", [9, 10]),
        ("--last 0", []),
        ("--last 2 --known-at 8", [7, 8]),
        ("--kind split --kind prices", [7, 8]),
        ("--kind tax_rate --last 2", [5, 6]),
        ("--kind tax_rate --from 5 --known-at 5", [5]),
        ("--code 1001", [7, 10]),
        ("--code １３０ａ", [9]),
        ("--code S1", []),
        ("--actor 佐藤 --limit 1", [7]),
        ("--actor trial", []),
        (f"--from 9 --to {10**30} --limit {10**30}", [9, 10]),
        (f"--from {10**30}", []),
    ],
)
def test_filters(entries, options, positions):
    assert [row["position"] for row in rows(f"log {options}")] == positions


def test_the_rows_of_a_price_event(entries):
    assert run("log --prices 8 --format csv").stdout.splitlines() == [
        "date,code,close,quote,value",
        "2021-06-01,1001,2345.6,,",
        "2021-06-01,130A,0.5,,",
        "2021-06-01,1003,,,",
    ]
    assert [row["close"] for row in rows("log --prices 8 --code 130a")] == ["0.5"]


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("log --kind splitt", 1, "Did you mean 'split'"),
        ("log --prices 7", 1, "holds no prices"),
        ("log --prices 8 --known-at 7", 1, "no event 8"),
        ("log --prices 8 --last 1", 2, "no filter but --code"),
        ("log --limit 1 --last 1", 2, "not both"),
        ("head --known-at noon", 1, "neither a position nor a time"),
        ("head --format xlsx", 2, "--output"),
        ("head --output indexledger.db", 1, "will not be overwritten"),
        ("init --from missing.jsonl --db new.db", 1, "Cannot read missing.jsonl"),
        ("backup indexledger.db", 1, "exists already"),
    ],
)
def test_mistakes(entries, line, status, message):
    assert message in run(line, status).stderr


def test_head(entries):
    assert rows("head") == [{"position": 10, "hash": entries[-1].hash.hex()}]
    assert rows("head --known-at 7") == [{"position": 7, "hash": entries[0].hash.hex()}]


def test_backup_and_restore_keep_the_head(entries):
    assert "Would copy 10 events" in run("backup copy.db --dry-run").stderr
    assert os.listdir() == ["indexledger.db"]
    assert entries[-1].hash.hex() in run("backup copy.db").stderr
    export_events("copy.db", "events.jsonl")
    assert "keep their own actors" in run("init --from events.jsonl --db restored.db --actor me").stderr
    assert rows("log --db restored.db") == rows("--db copy.db log") == rows("log")


def test_opening_the_journal_loads_no_large_library():
    script = "import sys, ledger.journal.history, ledger.formatting; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert not {"holidays", "numpy", "polars", "psycopg", "rich", "xlsxwriter"} & set(loaded.split())


def test_the_list_of_commands_loads_no_event_class():
    script = (
        "import sys; from ledger.commands.main import indexledger;"
        "indexledger(['--help'], standalone_mode=False); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "projections.commands.recording" in loaded
    assert not {"attrs", "eventsourcing", "ledger.events"} & set(loaded)


def test_an_import_hides_no_module_from_another():
    script = (
        "import atexit, sys; from ledger.commands.main import main;"
        "atexit.register(lambda: print([name for name, module in sys.modules.items() if module is None]));"
        "main()"
    )
    assert subprocess.check_output([sys.executable, "-c", script, "import", "-h"], text=True).endswith(
        "\n[]\n"
    )
