"""The views are disposable."""

import json
import os
import pickle
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
import zstandard

import ledger
import projections
from projections.fold import by_row
from projections.views import checkpoints
from projections.views.checksums import checksum
from projections.views.schema import VERSION
from projections.views.snapshot import open_snapshot, repairing, write_with
from tests.harness import day
from tests.projections.small_market import SECURITIES, TOPIX, build, notices

LINES = (
    "split 1001 2021-06-10 ratio=2",
    "dividend_estimate 1002 2021-06-29 dividend=5",
    "warrant_exercise 1002 2021-07-05 shares=900",
)


def answers(desk, known_at=None):
    return [
        projections.levels(desk.db, TOPIX, variant="net", known_at=known_at),
        projections.adjustments(desk.db, TOPIX, known_at=known_at),
        projections.upcoming(desk.db, known_at=known_at),
        *(
            projections.weights(desk.db, TOPIX, day(on), known_at=known_at)
            for on in ("2021-06-10", "2021-08-31")
        ),
    ]


def views(desk):
    return desk.folder / "test.db.views.db"


@pytest.fixture
def history(desk):
    return build(desk, *LINES, moves={"1001": {"2021-06-10": 505}}, close="2021-07-15")


def test_deleting_the_views_changes_no_answer_now_or_then(history):
    then, before = ledger.head(history.db).position, answers(history)
    history.load(notices("ffw_change 1002 2021-07-01 ffw=0.9"))
    history.close("2021-08-02")
    now = answers(history)
    assert now != before
    views(history).unlink()
    assert (answers(history), answers(history, then)) == (now, before)


def test_importing_a_file_twice_records_nothing(history):
    head = ledger.head(history.db)
    history.load(SECURITIES, notices(*LINES))
    assert ledger.head(history.db) == head


def test_an_unreadable_checkpoint_is_rebuilt(history):
    before = answers(history)
    with closing(sqlite3.connect(views(history))) as connection, connection:
        connection.execute("UPDATE _checkpoints SET state = substr(state, 1, 100)")
    assert answers(history) == before


def test_a_checkpoint_is_plain_data(history):
    with closing(sqlite3.connect(views(history))) as connection:
        (stored,) = connection.execute("SELECT state FROM _checkpoints WHERE day = '2021-07-15'").fetchone()
    data = json.loads(zstandard.decompress(stored))
    assert by_row(data["stocks"])["1001"]["shares"] == 2 * 1_000_000
    data["stocks"]["__class__"] = data["__dict__"] = [{"copy": 1}] * 6
    assert checkpoints.dumps(checkpoints.loads(zstandard.compress(json.dumps(data).encode()))) == stored


def test_a_pickle_in_a_checkpoint_is_not_run(history, tmp_path):
    class Intruder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "intruded"),)

    with closing(sqlite3.connect(views(history))) as connection, connection:
        connection.execute(
            "UPDATE _checkpoints SET state = ?", [zstandard.compress(pickle.dumps(Intruder()))]
        )
    assert "cannot be read" in projections.verify(history.db).failures[0].detail
    assert history.run("close").exit_code == 0
    assert not (tmp_path / "intruded").exists()


@pytest.mark.parametrize(
    "sql", ["SELECT levle FROM _figures", "SELEC 1", "SELECT * FROM _nothing", "SELECT ?"]
)
@pytest.mark.parametrize("writes", [False, True])
def test_a_slip_in_our_own_sql_is_raised_once_and_leaves_the_views(history, sql, writes):
    tries, file = [], views(history).stat()

    def slip(snapshot):
        tries.append(sql)
        snapshot.connection.execute(sql)

    @repairing
    def read(db, call):
        with open_snapshot(db) as snapshot:
            call(snapshot)

    with pytest.raises(sqlite3.Error):
        (write_with if writes else read)(history.db, slip)
    assert (len(tries), views(history).stat().st_mtime_ns) == (1, file.st_mtime_ns)


@pytest.mark.parametrize(
    "damage",
    [
        "DROP TABLE _adjustments",
        "ALTER TABLE _figures RENAME COLUMN net TO nett",
        "UPDATE _adjustments SET kind = CAST(x'ff' AS TEXT)",
        "UPDATE _notices SET body = '{'",
    ],
)
def test_views_that_make_our_sql_fail_are_rebuilt(history, damage):
    before = answers(history)
    with closing(sqlite3.connect(views(history))) as connection, connection:
        connection.execute(damage)
    assert answers(history) == before


@pytest.mark.parametrize(
    "module",
    ["ledger/prices.py", "ledger/calendar.py", "ledger/market.py", "projections/views/reference_data.py"],
)
def test_the_views_version_follows_all_the_code_that_shapes_them(tmp_path, module):
    for package in ledger, projections:
        shutil.copytree(package.__path__[0], tmp_path / package.__name__)

    def version():
        script = "from projections.views.schema import VERSION; print(VERSION)"
        return int(subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path))

    assert version() == VERSION
    (tmp_path / module).write_text((tmp_path / module).read_text() + "CHANGED = True\n")
    assert version() != VERSION


def test_close_refuses_to_build_on_a_checkpoint_that_differs_from_what_was_published(history):
    with closing(sqlite3.connect(views(history))) as connection, connection:
        state = checkpoints.latest(connection, day("2021-07-15"))
        state.indices[0].market_value += 10**22
        row = "2021-07-15", checkpoints.dumps(state)
        connection.execute(
            "UPDATE _checkpoints SET state = ?2, checksum = ?3 WHERE day = ?1", [*row, checksum(*row)]
        )
    assert "is not as published" in history.run("close").stderr
    assert history.run("rebuild").exit_code == history.run("close").exit_code == 0


def test_upcoming_lists_what_has_not_applied_by_a_day(history):
    def listed(**options):
        return [(str(row.adjustment_day), row.kind) for row in projections.upcoming(history.db, **options)]

    assert listed() == [("2021-08-31", "warrant_exercise")]
    assert listed(on=day("2021-06-10")) == [
        ("2021-06-29", "dividend_estimate"),
        ("2021-08-31", "warrant_exercise"),
    ]
