"""The journal and the databases that hold it."""

from typing import TYPE_CHECKING

from ledger.lazy import lazily

if TYPE_CHECKING:
    from ledger.journal.backups import backup, export_events
    from ledger.journal.chain import BrokenChain, Unread, check_links, checked_entries, parse_hash
    from ledger.journal.clocks import WriteTime, recording_at
    from ledger.journal.create import create_journal, init
    from ledger.journal.event_file import BadEventFile
    from ledger.journal.history import LogRow, PriceRow, entries_under, head, log, logged_prices
    from ledger.journal.inserts import insert_rows
    from ledger.journal.journal import Journal, Stamped, new_journal, open_journal, os_user, pages, retrying
    from ledger.journal.known_at import KnownAt
    from ledger.journal.location import Location, store_at
    from ledger.journal.packed_entries import PackedEntries
    from ledger.journal.row_digest import RowDigest
    from ledger.journal.sqlite import SQLiteStore, sqlite_uri
else:
    __getattr__, __dir__ = lazily(globals())
