"""The journal and the databases that hold it."""

from typing import TYPE_CHECKING

from ledger.lazy import lazily

if TYPE_CHECKING:
    from ledger.journal.backups import backup, export_events
    from ledger.journal.chain import BrokenChain, checked_entries
    from ledger.journal.create import create_journal, init
    from ledger.journal.event_file import BadEventFile
    from ledger.journal.history import LogRow, PriceRow, head, log, logged_prices
    from ledger.journal.journal import Journal, open_journal, retrying
    from ledger.journal.known_at import KnownAt
    from ledger.journal.location import Location, store_at
    from ledger.journal.sqlite import SQLiteStore
else:
    __getattr__, __dir__ = lazily(globals())
