"""The commands on read-only media, under odd paths, and on PostgreSQL."""

import csv
import os
import shutil
import tempfile
from pathlib import Path, PureWindowsPath

import pytest

import ledger
import projections
from ledger.journal import sqlite_uri
from projections.views import open_snapshot
from tests.durability.market import CLOSE, assert_verifies, views_of
from tests.durability.processes import Job, run
from tests.harness import Desk
from tests.simulation.comparing import differences, tell_ledger, tell_model
from tests.simulation.histories import history
from tests.simulation.model import Model

pytestmark = pytest.mark.slow

LEVELS = ("levels", "topix", "--format", "csv")


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.mark.parametrize("has_cache", [True, False], ids=["a cache", "nowhere to write"])
def test_a_ledger_on_read_only_media_can_be_audited(market, db, has_cache):
    day = projections.levels(db, "topix")[5].date
    reading = LEVELS, ("weights", "topix", day, "--format", "csv"), ("explain", "topix", day), ("upcoming",)
    expected = [outcome.stdout for outcome in Job(db, *reading).outcomes()]
    # Not pytest's folder, which only its owner can reach.
    with tempfile.TemporaryDirectory() as name:
        Path(name).chmod(0o777)
        shelf = market.copy(Path(name, "shelf"))
        for file in shelf.parent.iterdir():
            file.chmod(0o444)
        shelf.parent.chmod(0o555)
        before = contents(shelf.parent)
        cache = Path(name if has_cache else shelf.parent, "cache")
        *read, verified, closed = Job(
            shelf, *reading, ("verify",), CLOSE, cache=cache, rehearsal=db
        ).outcomes()
        assert contents(shelf.parent) == before
    assert [outcome.stdout for outcome in read] == expected
    assert [outcome.status for outcome in (*read, verified, closed)] == [0, 0, 0, 0, 0, 1]
    assert "read-only" in closed.stderr


@pytest.mark.parametrize("name", ["指数 台帳 it's?mode=ro", "#1 100%25 %zz"])
def test_odd_characters_in_paths(market, tmp_path, name):
    folder = tmp_path / name
    folder.mkdir()
    db = shutil.copy(market.db, folder / f"{name}.db")
    files = [shutil.copy(file, folder / f"{name}{file.name}") for file in market.files]
    backup = folder / f"copy of {name}.db"
    outcomes = Job(db, ("import", *files), CLOSE, ("rebuild",), ("verify",), ("backup", backup)).outcomes()
    assert [outcome.status for outcome in outcomes] == [0] * 5, outcomes
    assert set(folder.iterdir()) == {db, views_of(db), backup, *files}
    assert list(tmp_path.iterdir()) == [folder]
    assert differences(backup, market.closes) == []


def test_two_machines_take_turns_on_one_postgresql_journal(new_database, tmp_path, monkeypatch):
    desk, model = Desk(tmp_path / "files"), Model()
    desk.db = new_database()
    ledger.init(desk.db)
    views = set()

    def sit_at(machine):
        monkeypatch.setattr("platformdirs.user_cache_path", lambda *_, **__: tmp_path / f"machine {machine}")
        views.add(views_of(desk.db))

    for turn, command in enumerate(history(5, 30)):
        sit_at(turn % 2)
        tell_ledger(desk, command)
        tell_model(model, command)
    closes = model.closes()
    for machine in 0, 1:
        sit_at(machine)
        assert differences(desk.db, closes) == []
        assert_verifies(desk.db)
    assert [path.exists() for path in views] == [True, True]
    newcomer = run(desk.db, *LEVELS, cache=tmp_path / "a third")
    assert list(csv.DictReader(newcomer.stdout.splitlines())) == desk.rows("levels", "topix")


@pytest.mark.parametrize(
    ("folder", "shared"), [(0o755, 0), (0o2775, 0o020), (0o777, 0o022), (0o1777, 0)], ids=oct
)
def test_those_who_share_the_folder_may_write_the_ledger_and_its_views(tmp_path, folder, shared):
    tmp_path.chmod(folder)
    mask = os.umask(0o022)
    try:
        projections.rebuild(db := Desk(tmp_path).db)
        with open_snapshot(db):
            assert {file.stat().st_mode & 0o022 for file in tmp_path.iterdir()} == {shared}
    finally:
        os.umask(mask)


def test_a_windows_network_path_makes_a_uri_that_sqlite_takes():
    assert sqlite_uri(PureWindowsPath(r"\\server\share\a b.db")) == "file:////server/share/a%20b.db"
    assert sqlite_uri(PureWindowsPath(r"C:\a.db")) == "file:///C:/a.db"
