"""A journal in an SQLite file."""

import os
import sqlite3
import sys
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext
from itertools import groupby
from operator import itemgetter
from pathlib import Path, PurePath
from typing import Any
from uuid import UUID
from weakref import WeakSet

from eventsourcing.persistence import IntegrityError, PersistenceError, StoredEvent
from eventsourcing.sqlite import (
    SQLiteApplicationRecorder,
    SQLiteConnection,
    SQLiteCursor,
    SQLiteDatastore,
)

from ledger.atomic_files import scratch_beside, share_like_folder, sync_folder
from ledger.events import FORMAT
from ledger.journal import store
from ledger.journal.inserts import insert_rows
from ledger.journal.mapper import SEQUENCE, TIME_IN_STATE
from ledger.journal.packed_entries import PackedEntries
from ledger.journal.store import (
    APPEND_ONLY,
    TABLE,
    Cells,
    Store,
    cached_views,
    check_format,
    locked,
    topic_of,
)
from ledger.refusals import DamagedJournal, LedgerExists, NoLedger, Refusal, StoreUnavailable

APPLICATION_ID = int.from_bytes(b"IXLG")

_REFUSE = f"BEGIN SELECT RAISE(ABORT, '{APPEND_ONLY}'); END"
_SCHEMA = (
    f"CREATE TRIGGER no_update BEFORE UPDATE ON {TABLE} {_REFUSE}",
    f"CREATE TRIGGER no_delete BEFORE DELETE ON {TABLE} {_REFUSE}",
    # REPLACE deletes a row without firing the trigger above.
    f"CREATE TRIGGER no_replace BEFORE INSERT ON {TABLE} WHEN EXISTS (SELECT 1 FROM {TABLE} "
    f"WHERE originator_id = NEW.originator_id AND originator_version = NEW.originator_version) {_REFUSE}",
    f"PRAGMA application_id = {APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT}",
)


class _Datastore(SQLiteDatastore):
    """Connections that sync every commit, fail with refusals, and never change a file by opening it."""

    def __init__(self, name: str, path: Path, options: str) -> None:
        # eventsourcing opens by URI, so `?`, `#` and `%` in the path must be quoted.
        uri, wait = f"{sqlite_uri(path.absolute())}?{options}", store.LOCK_TIMEOUT
        super().__init__(uri, lock_timeout=wait, pool_timeout=wait, originator_id_type="text")
        # Otherwise the pool would convert the file to WAL before we know that it is a ledger.
        self.pool.is_journal_mode_wal = True
        self._name, self._path = name, path
        self._syncing: WeakSet[SQLiteConnection] = WeakSet()
        self._read_without_locks = "immutable" in options
        self._last_written = path.stat().st_mtime_ns if self._read_without_locks else None

    @contextmanager
    def get_connection(self, *, commit: bool) -> Iterator[SQLiteConnection]:
        try:
            with super().get_connection(commit=commit) as connection:
                if connection not in self._syncing:
                    connection.cursor().execute("PRAGMA synchronous=FULL")
                    # On macOS a plain fsync leaves the data in the drive's cache.
                    connection.cursor().execute("PRAGMA fullfsync=ON")
                    self._syncing.add(connection)
                yield connection
        except IntegrityError:
            raise
        except (PersistenceError, sqlite3.Error) as error:
            raise _refusal(self._name, error.__cause__ or error) from error
        finally:
            if self._read_without_locks and self._path.stat().st_mtime_ns != self._last_written:
                raise StoreUnavailable(f"{self._name} was written to while it was being read. Try again.")


def sqlite_uri(path: PurePath) -> str:
    """An absolute path as a URI. SQLite takes no host, so that of a Windows network path goes in the path."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)


def _refusal(name: str, error: BaseException) -> Refusal:
    match getattr(error, "sqlite_errorcode", 0) & 0xFF:
        case sqlite3.SQLITE_NOTADB:
            return _no_ledger(name)
        case sqlite3.SQLITE_CORRUPT:
            return _damaged(name)
        case sqlite3.SQLITE_BUSY | sqlite3.SQLITE_LOCKED:
            return locked(name)
        case sqlite3.SQLITE_READONLY:
            cause = "is read-only; nothing was recorded. Check the permissions of the file and its folder"
        case sqlite3.SQLITE_FULL:
            cause = "is on a full disk; nothing was recorded. Free some space, then try again"
        case sqlite3.SQLITE_IOERR:
            cause = f"met a {error}. Check that the disk is sound and not full, then try again"
        case _:
            cause = f"cannot be used: {error}. Check the permissions of the file and its folder"
    return StoreUnavailable(f"{name} {cause}.")


def _no_ledger(name: str, what: str = "not a ledger") -> NoLedger:
    return NoLedger(f"{name} is {what}, and was left as it is. Name a ledger with --db.")


def _damaged(name: str) -> DamagedJournal:
    return DamagedJournal(f"{name} is cut short or damaged, and was left as it is. Restore it from a backup.")


class _Recorder(SQLiteApplicationRecorder):
    """eventsourcing's recorder, with our triggers, and with reads that survive a tampered row."""

    def __init__(self, datastore: SQLiteDatastore) -> None:
        super().__init__(datastore, TABLE)
        self.create_table_statements += _SCHEMA

    def insert_events(
        self, stored_events: Sequence[StoredEvent], cursor: SQLiteCursor | None = None, **_: Any
    ) -> None:
        """Within the transaction of `cursor`, if one is given. It saves the time of notification ids."""
        rows = [(row.originator_id, row.originator_version, row.topic, row.state) for row in stored_events]
        with nullcontext(cursor) if cursor else self.datastore.transaction(commit=True) as writing:
            insert_rows(writing.executemany, TABLE, rows)

    def select_events(
        self,
        originator_id: UUID | str,
        *,
        gt: int | None = None,
        lte: int | None = None,
        desc: bool = False,
        limit: int | None = None,
    ) -> list[StoredEvent]:
        clauses = f"> ? AND originator_version <= ? ORDER BY 1 {'DESC' if desc else 'ASC'} LIMIT ?"
        return self.select(clauses, gt or 0, sys.maxsize if lte is None else lte, limit or -1)

    def select(self, version_clauses: str, *parameters: int) -> list[StoredEvent]:
        rows = self.cells(version_clauses, *parameters)
        return [StoredEvent(SEQUENCE, at, topic_of(topic), state) for at, topic, state in rows]

    def cells(self, version_clauses: str, *parameters: int) -> list[Cells]:
        # A tampered column can hold any type. It must still reach the chain check, which names its position.
        return self.query(
            "SELECT originator_version, ifnull(CAST(topic AS BLOB), x''), ifnull(CAST(state AS BLOB), x'') "
            f"FROM {TABLE} "
            "WHERE originator_id = ? AND typeof(originator_version) = 'integer' "
            f"AND originator_version {version_clauses}",
            SEQUENCE,
            *parameters,
        )

    def query(self, statement: str, *parameters: object) -> list[tuple[Any, ...]]:
        with self.datastore.get_connection(commit=False) as connection, connection.cursor() as cursor:
            cursor.row_factory = None
            return cursor.execute(statement, parameters).fetchall()


class SQLiteStore(Store):
    recorder: _Recorder

    def __init__(self, name: str) -> None:
        self.name = name
        self._path = Path(os.path.realpath(os.path.expanduser(name)))

    @property
    def views_path(self) -> Path:
        return self._beside(".views.db") if _writable(self._path.parent) else cached_views(str(self._path))

    def open(self) -> None:
        if not os.path.exists(self._path):
            raise NoLedger(
                f"There is no ledger at {self.name}. Run `indexledger init`, or name one with --db."
            )
        if not self._path.is_file():
            raise _no_ledger(self.name, "not a file")
        if not self._path.stat().st_size:
            raise _no_ledger(self.name, "an empty file")
        if _writable(self._path) and _writable(self._path.parent):
            self._connect(self._path, "mode=rw")
        else:
            # SQLite locks through files beside the ledger. Where it cannot make them it must do without.
            shared = self._has("-wal") or self._has("-shm")
            self._connect(self._path, "mode=ro" if shared else "mode=ro&immutable=1")
        self._inspect()

    def check_vacant(self) -> None:
        if os.path.exists(self._path):
            raise self._exists()
        for ending in "-wal", "-journal":
            if self._has(ending):
                # SQLite would replay it into the new ledger.
                raise LedgerExists(
                    f"{self._beside(ending)} holds the last writes of an earlier database of that name. "
                    "Put it beside that database, or delete it, then try again."
                )
        if not os.path.isdir(self._path.parent):
            raise self._cannot_create("its folder does not exist", "Make that first")
        if not _writable(self._path.parent):
            raise self._cannot_create("its folder is read-only", "Name another")

    @contextmanager
    def creating(self) -> Iterator[None]:
        self.check_vacant()
        with scratch_beside(self._path) as scratch:
            self._connect(scratch, "mode=rwc")
            with closing(self):
                # Nobody else knows the file yet, so a log would only write everything twice.
                self.recorder.query("PRAGMA journal_mode=MEMORY")
                self.recorder.create_table()
                yield
                self.recorder.query("PRAGMA journal_mode=WAL")
            share_like_folder(scratch)
            try:
                _move_without_replacing(scratch, self._path)
            except FileExistsError:
                raise self._exists() from None
            except OSError as error:
                raise self._cannot_create(error.strerror, "Check the path") from error
        sync_folder(self._path.parent)

    def append(self, entries: PackedEntries) -> None:
        # A page at a time, so that a large import is never held as rows too.
        with self.recorder.datastore.transaction(commit=True) as cursor:
            events: Any = self.application.events
            for page in entries.pages():
                events.put(page, cursor=cursor)

    def rows_at(self, positions: Sequence[int]) -> list[StoredEvent]:
        return self.recorder.select(f"IN ({','.join('?' * len(positions))})", *positions)

    def _cells(self, after: int, through: int) -> Sequence[Cells]:
        return self.recorder.cells(
            "> ? AND originator_version <= ? ORDER BY 1 LIMIT ?", after, through, store.PAGE
        )

    def first_of_each_time(self, through: int) -> list[tuple[int, bytes]]:
        rows = self.recorder.query(
            f"SELECT originator_version, substr(CAST(coalesce(state, '') AS BLOB), ?, ?) FROM {TABLE} "
            "WHERE originator_id = ? AND originator_version BETWEEN 1 AND ? ORDER BY 1",
            *TIME_IN_STATE,
            SEQUENCE,
            through,
        )
        return [(next(run)[0], time or b"") for time, run in groupby(rows, itemgetter(1))]

    def stray_row(self) -> str | None:
        rows = self.recorder.query(
            f"SELECT originator_id, originator_version FROM {TABLE} WHERE originator_id IS NOT ? "
            "OR typeof(originator_version) != 'integer' OR originator_version < 1 LIMIT 1",
            SEQUENCE,
        )
        return repr(rows[0]) if rows else None

    def close(self) -> None:
        if hasattr(self, "recorder"):
            self.recorder.datastore.close()

    def _connect(self, path: Path, options: str) -> None:
        self.recorder = _Recorder(_Datastore(self.name, path, options))

    def _inspect(self) -> None:
        ((application, format, page_size, columns),) = self.recorder.query(
            "SELECT *, (SELECT group_concat(name) FROM pragma_table_info(?)) "
            "FROM pragma_application_id, pragma_user_version, pragma_page_size",
            TABLE,
        )
        if application == APPLICATION_ID:
            check_format(self.name, format)
        # A ledger that went through an SQL dump has lost its id, so the table decides.
        if columns != "originator_id,originator_version,topic,state":
            raise _no_ledger(self.name, "a database, but not a ledger")
        # SQLite itself notices missing pages, but fills up a part of one with zeros.
        if self._path.stat().st_size % page_size and not self._has("-wal"):
            raise _damaged(self.name)

    def _beside(self, ending: str) -> Path:
        return self._path.with_name(self._path.name + ending)

    def _has(self, ending: str) -> bool:
        try:
            return self._beside(ending).stat().st_size > 0
        except OSError:
            return False

    def _cannot_create(self, cause: str | None, remedy: str) -> StoreUnavailable:
        return StoreUnavailable(f"Cannot create {self.name}: {cause}. {remedy}.")

    def _exists(self) -> LedgerExists:
        return LedgerExists(f"{self.name} exists already, and was left as it is. Name a new file.")


def _writable(path: Path) -> bool:
    return os.access(path, os.W_OK)


def _move_without_replacing(source: Path, destination: Path) -> None:
    try:
        os.link(source, destination)
    except FileExistsError:
        raise
    except OSError:
        # Without hard links, as on a USB stick, claim the name first.
        destination.touch(exist_ok=False)
        source.replace(destination)
