"""From what the user gave as `--db` to the store that it names."""

import os
import re

from ledger.journal.sqlite import SQLiteStore
from ledger.journal.store import Store
from ledger.refusals import NoLedger

Location = str | os.PathLike[str] | None

# A mistyped connection string must not be repeated in a message as if it were a path.
_CONNECTION_STRING = re.compile(
    r"^\s*[a-z][\w+.:-]+:/|^postgres\S*:\S*@|(^|[\s?&])password\s*=", re.IGNORECASE
)


def store_at(db: Location) -> Store:
    """The store at `db`, else at $INDEXLEDGER_DB, else indexledger.db. Nothing is opened yet."""
    location = os.fspath(db or os.environ.get("INDEXLEDGER_DB") or "indexledger.db")
    if location.startswith(("postgresql://", "postgres://")):
        try:
            from ledger.journal.postgres import PostgresStore
        except ImportError as error:
            raise NoLedger(
                "A ledger in PostgreSQL needs psycopg. Install index-ledger with its `postgres` extra."
            ) from error
        return PostgresStore(location)
    if _CONNECTION_STRING.search(location) or "\0" in location:
        raise NoLedger(
            "A ledger is the path of a file, or a URL that begins with postgresql://. "
            "Put ./ before a path that looks like a URL."
        )
    return SQLiteStore(location)
