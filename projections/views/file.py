"""The views' file: opening it, replacing it, and standing in for it where it cannot be written."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from time import monotonic, sleep

from ledger.atomic_files import share_like_folder
from ledger.journal import sqlite_uri
from ledger.refusals import Refusal, StoreUnavailable
from projections.fold import BadCheckpoint
from projections.views import schema
from projections.views.checksums import ChangedCell

_LOCK_TIMEOUT = 600
# Notices are read by date and stored by position, so the fold jumps about in their table.
_CACHE = "PRAGMA cache_size = -64000"
_DAMAGE = {sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB}
_UNAVAILABLE = {
    sqlite3.SQLITE_BUSY,
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_FULL,
    sqlite3.SQLITE_IOERR,
    sqlite3.SQLITE_PERM,
    sqlite3.SQLITE_READONLY,
}


class DamagedViews(Refusal):
    """The views could not be read and were discarded, so a second try will build them anew."""


def connect(path: Path) -> sqlite3.Connection:
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
    if not os.access(path.parent, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        return _private_copy(path)
    is_new = not path.exists()
    connection = sqlite3.connect(path, timeout=_LOCK_TIMEOUT, isolation_level=None, check_same_thread=False)
    if is_new:
        share_like_folder(path)
    try:
        _use_wal(connection)
    except BaseException:
        connection.close()
        raise
    return connection


def _use_wal(connection: sqlite3.Connection) -> None:
    deadline = monotonic() + _LOCK_TIMEOUT
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            break
        except sqlite3.OperationalError as error:
            # Changing the mode does not wait for a lock as other statements do.
            if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY or monotonic() > deadline:
                raise
            sleep(0.01)
    # A power cut may lose the last write, which the journal then supplies again.
    connection.execute("PRAGMA synchronous = NORMAL")
    connection.execute(_CACHE)


def temporary() -> sqlite3.Connection:
    """An empty database that goes when it is closed."""
    return sqlite3.connect("", isolation_level=None, check_same_thread=False)


def _private_copy(path: Path) -> sqlite3.Connection:
    """Views in a temporary file, for read-only media. They begin from those beside the journal."""
    connection = temporary()
    with suppress(sqlite3.Error):
        uri = f"{sqlite_uri(path.absolute())}?immutable=1"
        with closing(sqlite3.connect(uri, uri=True)) as source:
            if source.execute("PRAGMA quick_check").fetchone() == ("ok",):
                source.backup(connection)
    return connection


def connect_to_read(path: Path) -> sqlite3.Connection:
    """A connection that sees the views as of now, and through which nothing can be written or made."""
    # A read-only connection would leave its lock files behind.
    can_lock = os.access(path, os.W_OK) and os.access(path.parent, os.W_OK)
    uri = f"{sqlite_uri(path.absolute())}?{'mode=rw' if can_lock else 'mode=ro&immutable=1'}"
    connection = sqlite3.connect(uri, uri=True, isolation_level=None, timeout=60)
    connection.execute("PRAGMA query_only = ON")
    connection.execute(_CACHE)
    connection.execute("BEGIN")
    return connection


def discard(path: Path) -> None:
    """Deletes a database, with the files that SQLite keeps beside it."""
    for ending in "", "-wal", "-shm", "-journal":
        with suppress(OSError):
            path.with_name(path.name + ending).unlink()


def _is_damaged(path: Path) -> bool:
    """Whether the file is damaged, even in a way that SQLite passes, such as a cell that is no text."""
    try:
        with closing(connect_to_read(path)) as connection:
            is_whole = connection.execute("PRAGMA integrity_check(1)").fetchone() == ("ok",)
            if not is_whole or connection.execute("PRAGMA user_version").fetchone() != (schema.VERSION,):
                return not is_whole
            return any(schema.changed_definitions(connection)) or schema.has_unreadable_cells(connection)
    except sqlite3.DatabaseError as fault:
        return getattr(fault, "sqlite_errorcode", 0) & 0xFF not in _UNAVAILABLE
    except UnicodeDecodeError:
        return True


@contextmanager
def guarding(path: Path) -> Iterator[None]:
    """Discards views that an error shows to be damaged. An error on sound views is ours, and passes."""
    try:
        yield
    except Exception as error:
        code = getattr(error, "sqlite_errorcode", 0)
        # `connect` has seen that the file can be written, so plain "read-only" comes from a damaged header.
        is_plain = (
            isinstance(error, BadCheckpoint | ChangedCell)
            or code & 0xFF in _DAMAGE
            or code == sqlite3.SQLITE_READONLY
        )
        if not is_plain and code & 0xFF in _UNAVAILABLE:
            raise StoreUnavailable(
                f"The views at {path} cannot be used: {error}. Check the disk's space and permissions."
            ) from error
        if not is_plain and (isinstance(error, Refusal | OSError) or not _is_damaged(path)):
            raise
        discard(path)
        raise DamagedViews(
            f"The views at {path} were damaged ({error}) and are discarded. Try again."
        ) from error


@contextmanager
def writing(connection: sqlite3.Connection) -> Iterator[None]:
    """A write transaction: one at a time, all or nothing. It ends the connection's read transaction."""
    if connection.in_transaction:
        connection.commit()
    connection.execute("BEGIN IMMEDIATE")
    try:
        yield
        connection.commit()
    finally:
        connection.rollback()
