"""Files that are no ledger, odd paths, and disks that are full or read-only."""

import os
import resource
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from ledger.journal.backups import backup
from ledger.journal.chain import checked_entries
from ledger.journal.create import create_journal
from ledger.journal.journal import open_journal
from ledger.refusals import DamagedJournal, LedgerExists, NoLedger, StoreUnavailable
from tests.ledger.samples import INITIAL, offerings

NOBODY = 65534


@pytest.fixture
def path(tmp_path):
    with create_journal(tmp_path / "ledger.db") as journal:
        journal.append(offerings(200), after=INITIAL)
    return tmp_path / "ledger.db"


def execute(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        connection.executescript(statement)


def foreign(statement):
    return lambda path: (path.unlink(), execute(path, statement))


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def count(db):
    with open_journal(db) as journal:
        return sum(1 for _ in checked_entries(journal))


@pytest.mark.parametrize(
    ("spoil", "refusal", "message"),
    [
        (lambda path: path.write_bytes(b""), NoLedger, "an empty file"),
        (lambda path: path.write_text("date,code,close\n" * 100), NoLedger, "not a ledger"),
        (lambda path: path.write_text("x"), NoLedger, "not a ledger"),
        (foreign("CREATE TABLE photos (id)"), NoLedger, "a database, but not a ledger"),
        (foreign("PRAGMA journal_mode=WAL; CREATE TABLE stored_events (id)"), NoLedger, "not a ledger"),
        (lambda path: execute(path, "PRAGMA user_version=3"), NoLedger, "format 3"),
        (
            lambda path: execute(path, "DROP TRIGGER no_delete; DELETE FROM stored_events"),
            NoLedger,
            "no events",
        ),
        (lambda path: os.truncate(path, 50), DamagedJournal, "cut short"),
        (lambda path: os.truncate(path, 8192), DamagedJournal, "cut short"),
        (lambda path: os.truncate(path, path.stat().st_size - 1), DamagedJournal, "cut short"),
    ],
)
def test_what_is_no_sound_ledger_is_refused_and_left_untouched(path, spoil, refusal, message):
    spoil(path)
    before = contents(path.parent)
    with pytest.raises(refusal, match=message):
        open_journal(path)
    with pytest.raises(LedgerExists):
        create_journal(path)
    assert contents(path.parent) == before


def test_another_programs_events_are_no_ledger_to_write_to(tmp_path):
    execute(
        tmp_path / "other.db",
        "CREATE TABLE stored_events (originator_id, originator_version, topic, state);"
        "INSERT INTO stored_events VALUES ('4f2a', 1, 'dogs:Dog.Registered', x'00')",
    )
    with pytest.raises(NoLedger):
        open_journal(tmp_path / "other.db")


def test_folders_and_impossible_names(tmp_path):
    with pytest.raises(NoLedger, match="not a file"):
        open_journal(tmp_path)
    with pytest.raises(StoreUnavailable, match="folder does not exist"):
        create_journal(tmp_path / "missing" / "a.db")
    with pytest.raises(StoreUnavailable, match="Cannot create"):
        create_journal(tmp_path / ("x" * 300))
    with pytest.raises(NoLedger):
        open_journal("a\0b")
    assert contents(tmp_path) == {}


@pytest.mark.parametrize(
    "name",
    [
        "a b.db",
        "指数 台帳.db",
        "a?mode=ro#b%20%.db",
        ":memory:",
        "x:memory:.db",
        "mode=memory",
        "file:a",
        "\udc83",
    ],
)
def test_odd_paths_name_the_file_as_typed(tmp_path, name):
    with create_journal(name) as journal:
        journal.append(offerings(1), after=INITIAL)
        assert journal.views_path == tmp_path / f"{name}.views.db"
    assert os.listdir(tmp_path) == [name]
    assert count(name) == 7


def test_the_default_location(tmp_path, monkeypatch):
    create_journal().close()
    monkeypatch.setenv("INDEXLEDGER_DB", "named.db")
    create_journal().close()
    assert sorted(os.listdir(tmp_path)) == ["indexledger.db", "named.db"]


def test_every_commit_is_synced(path):
    with open_journal(path) as journal:
        assert tuple(
            journal.store.recorder.query("SELECT * FROM pragma_synchronous, pragma_journal_mode")[0]
        ) == (2, "wal")


def test_the_log_of_an_earlier_ledger_is_not_replayed_into_a_new_one(path, tmp_path):
    with open_journal(path) as journal:
        journal.append(offerings(1), after=206)
        shutil.copy(f"{path}-wal", tmp_path / "new.db-wal")
    with pytest.raises(LedgerExists, match=r"new\.db-wal"):
        create_journal(tmp_path / "new.db")


def test_a_disk_without_hard_links(tmp_path, monkeypatch):
    def unsupported(*_):
        raise PermissionError

    monkeypatch.setattr(os, "link", unsupported)
    create_journal("a.db").close()
    assert (os.listdir(tmp_path), count("a.db")) == (["a.db"], INITIAL)


def test_a_full_disk_records_nothing_and_the_next_write_works(path):
    with open_journal(path) as journal:
        journal.store.recorder.query("PRAGMA max_page_count=40")
        with pytest.raises(StoreUnavailable, match="full disk; nothing was recorded"):
            journal.append(offerings(5_000), after=206)
        journal.store.recorder.query("PRAGMA max_page_count=100000")
        journal.append(offerings(1), after=206)
    assert count(path) == 207


def test_writes_that_the_system_cuts_off_leave_nothing(path):
    # In a process of its own, because the limit would hit pytest's files too.
    script = f"""
import resource
from ledger.refusals import StoreUnavailable
from ledger.journal.backups import backup
from ledger.journal.journal import open_journal
from tests.ledger.samples import offerings
resource.setrlimit({resource.RLIMIT_FSIZE}, (50_000, 50_000))
with open_journal({str(path)!r}) as journal:
    append = lambda: journal.append(offerings(5_000), after=206)
    for write in append, lambda: backup(journal.name, journal.name + "2"):
        try:
            write()
        except StoreUnavailable as refusal:
            print(refusal)
"""
    root = Path(__file__).parents[3]
    said = subprocess.run(
        [sys.executable, "-Bc", script], cwd=root, capture_output=True, text=True, check=True
    )
    assert said.stdout.count("disk is sound and not full") == 2
    assert (count(path), os.listdir(path.parent)) == (206, ["ledger.db"])


@pytest.fixture
def shelf(path):
    """A copy of the ledger in a folder that any user can reach."""
    with tempfile.TemporaryDirectory() as folder:
        yield Path(shutil.copy(path, folder))


@contextmanager
def read_only(folder):
    for file in folder.iterdir():
        file.chmod(0o444)
    folder.chmod(0o555)
    # Permissions do not bind root.
    user = os.getuid()
    if user == 0:
        os.setresuid(NOBODY, NOBODY, 0)
    try:
        yield
    finally:
        if user == 0:
            os.setresuid(0, 0, 0)
        folder.chmod(0o755)


def test_a_ledger_on_read_only_media_can_be_read_and_not_written(shelf, tmp_path):
    before = contents(shelf.parent)
    with read_only(shelf.parent), open_journal(shelf) as journal:
        assert len(list(checked_entries(journal))) == 206
        assert journal.views_path.parent == tmp_path / "cache"
        with pytest.raises(StoreUnavailable, match="read-only; nothing was recorded"):
            journal.append(offerings(1), after=206, actor="auditor")
        with pytest.raises(StoreUnavailable, match="folder is read-only"):
            backup(shelf, shelf.with_name("copy.db"))
    assert contents(shelf.parent) == before


def test_a_read_only_copy_of_a_ledger_in_use_keeps_its_last_writes(path, shelf):
    with open_journal(path) as journal:
        journal.append(offerings(1), after=206)
        for ending in "-wal", "-shm":
            shutil.copy(f"{path}{ending}", shelf.parent)
    with read_only(shelf.parent):
        assert count(shelf) == 207


def test_a_reader_without_locks_notices_a_write(shelf):
    with read_only(shelf.parent):
        reader = open_journal(shelf)
    shelf.chmod(0o644)
    with reader:
        with open_journal(shelf) as writer:
            writer.append(offerings(1), after=206)
        with pytest.raises(StoreUnavailable, match="written to while"):
            reader.head()
