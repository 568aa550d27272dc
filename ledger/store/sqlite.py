"""A journal in an SQLite file."""

from pathlib import Path

from eventsourcing.sqlite import SQLiteConnection, SQLiteConnectionPool, SQLiteDatastore

LOCK_TIMEOUT = 120


class _Pool(SQLiteConnectionPool):
    synchronous = "FULL"

    def _create_connection(self) -> SQLiteConnection:
        connection = super()._create_connection()
        connection.cursor().execute(f"PRAGMA synchronous={self.synchronous}")
        return connection


def datastore(path: Path, options: str = "mode=rw") -> SQLiteDatastore:
    # eventsourcing opens by URI, so `?`, `#` and `%` in the path must be quoted.
    uri = f"{path.absolute().as_uri()}?{options}"
    store = SQLiteDatastore(uri, originator_id_type="text")
    store.pool = _Pool(db_name=uri, lock_timeout=LOCK_TIMEOUT)
    return store
