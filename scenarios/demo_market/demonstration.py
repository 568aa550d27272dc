"""The demo ledger: where it goes, and what it may replace."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

from ledger.entries import Head
from ledger.events import LedgerCreated
from ledger.journal import Location, SQLiteStore, open_journal, store_at
from ledger.refusals import LedgerExists
from projections.views import discard
from scenarios.demo_market.history import record_history

DEMO_DB = "demo.db"


def demo(db: Location = DEMO_DB) -> Head:
    """Builds a ledger of a made-up market with all five indices, with the same figures every time.

    It replaces an earlier demo's file, and nothing else. $INDEXLEDGER_DB is never used.
    """
    db = db or DEMO_DB
    store = store_at(db)
    if isinstance(store, SQLiteStore):
        _build_beside(store, Path(os.path.realpath(os.path.expanduser(db))))
    else:
        record_history(db)
    with open_journal(db) as journal:
        return journal.head()


def _build_beside(store: SQLiteStore, path: Path) -> None:
    """Builds the ledger in a temporary folder and moves it, so that an interruption spares the last demo."""
    _check_replaceable(store, path)
    with TemporaryDirectory(prefix=".indexledger-", dir=path.parent) as folder:
        built = Path(folder, DEMO_DB)
        record_history(built)
        # Seconds have passed, in which someone may have put a real ledger there.
        _check_replaceable(store, path)
        # Each goes with SQLite's own files, which would otherwise be replayed into its successor.
        discard(store.views_path)
        discard(path)
        built.replace(path)
        store_at(built).views_path.replace(store.views_path)


def _check_replaceable(store: SQLiteStore, path: Path) -> None:
    if not path.exists():
        store.check_vacant()
        return
    with open_journal(path) as journal:
        first = journal.entry(1).event
    if not (isinstance(first, LedgerCreated) and first.made_up):
        raise LedgerExists(
            f"{store.name} is a real ledger, and was left as it is. Name a new file with --db."
        )
