"""The two ways to keep a copy of a ledger: a backup and a file of events."""

import os
from collections import deque
from collections.abc import Iterable
from contextlib import suppress

from eventsourcing.persistence import StoredEvent

from ledger.atomic_files import replacing
from ledger.entries import Head
from ledger.journal.chain import BrokenChain, checked_rows, linked
from ledger.journal.event_file import to_lines
from ledger.journal.journal import new_journal, open_journal, pages
from ledger.journal.known_at import KnownAt
from ledger.journal.location import Location, store_at
from ledger.journal.mapper import head_of
from ledger.refusals import Refusal, StoreUnavailable

FilePath = str | os.PathLike[str]


def backup(db: Location, destination: FilePath, *, known_at: KnownAt = None, dry_run: bool = False) -> Head:
    """Copies the journal to a new file or PostgreSQL database, checks the copy and returns its head.

    Others may write meanwhile: the copy ends at the head that the ledger had when it began.
    """
    if not destination:
        raise Refusal("A backup needs a destination. Name a new file, or a PostgreSQL URL.")
    with open_journal(db) as journal:
        rows = checked_rows(journal, journal.position_at(known_at))
        return copy_rows((row for row, _ in rows), destination, dry_run)


def export_events(db: Location, destination: FilePath, known_at: KnownAt = None) -> Head:
    """Writes the journal as JSON Lines, checking its chain on the way, and returns the file's head."""
    with open_journal(db) as journal, replacing(destination) as file:
        head = journal.head(known_at)
        file.writelines(to_lines(checked_rows(journal, head.position), head.position))
        return head


def copy_rows(rows: Iterable[StoredEvent], destination: Location, dry_run: bool) -> Head:
    """Makes a new ledger of these rows, byte for byte, and reads it back before others can see it."""
    if dry_run:
        store_at(destination).check_vacant()
        return _last(rows)
    with new_journal(destination) as copy:
        for page in pages(rows):
            copy.store.recorder.insert_events(page)
            written = head_of(page[-1])
        with suppress(BrokenChain):
            if _last(linked(copy.store.rows())) == written:
                return written
        raise StoreUnavailable(
            f"{copy.name} did not read back as written, and was removed. Try another disk."
        )


def _last(rows: Iterable[StoredEvent]) -> Head:
    return head_of(next(iter(deque(rows, maxlen=1)), None))
