"""Creating a ledger, and the two ways to keep a copy of one: a backup and a file of events."""

import os
from collections import deque
from collections.abc import Iterable
from contextlib import suppress

from eventsourcing.persistence import StoredEvent

from ledger.atomic_files import replacing
from ledger.entries import Head
from ledger.journal.chain import BrokenChain, checked_rows, linked
from ledger.journal.event_file import read_rows, to_lines
from ledger.journal.journal import KnownAt, Location, create_journal, new_journal, open_journal, pages
from ledger.journal.location import store_at
from ledger.journal.mapper import head_of
from ledger.refusals import Refusal, StoreUnavailable

FilePath = str | os.PathLike[str]


def init(
    db: Location = None,
    *,
    events_file: FilePath | None = None,
    dry_run: bool = False,
    reason: str | None = None,
    actor: str | None = None,
) -> Head:
    """Creates a ledger with the calendar and tax rates in it, or restores one from `export_events`.

    A restored ledger has the head of the exported one, so `reason` and `actor` have no place in it.
    The dry run of a new ledger returns the head of an empty one, at position 0.
    """
    if events_file is not None:
        return _copy(read_rows(events_file), db, dry_run)
    if dry_run:
        store_at(db).check_vacant()
        return head_of(None)
    with create_journal(db, actor=actor, reason=reason) as journal:
        return journal.head()


def backup(db: Location, destination: FilePath, *, known_at: KnownAt = None, dry_run: bool = False) -> Head:
    """Copies the journal to a new file or PostgreSQL database, checks the copy and returns its head.

    Others may write meanwhile: the copy ends at the head that the ledger had when it began.
    """
    if not destination:
        raise Refusal("A backup needs a destination. Name a new file, or a PostgreSQL URL.")
    with open_journal(db) as journal:
        rows = checked_rows(journal, journal.position_at(known_at))
        return _copy((row for row, _ in rows), destination, dry_run)


def export_events(db: Location, destination: FilePath, known_at: KnownAt = None) -> Head:
    """Writes the journal as JSON Lines, checking its chain on the way, and returns the file's head."""
    with open_journal(db) as journal, replacing(destination) as file:
        head = journal.head(known_at)
        file.writelines(to_lines(checked_rows(journal, head.position), head.position))
        return head


def _copy(rows: Iterable[StoredEvent], destination: Location, dry_run: bool) -> Head:
    if dry_run:
        store_at(destination).check_vacant()
        return _last(rows)
    with new_journal(destination) as copy:
        for page in pages(rows):
            copy.store.recorder.insert_events(page)
            written = head_of(page[-1])
        with suppress(BrokenChain):
            if _last(linked(copy.stored())) == written:
                return written
        raise StoreUnavailable(
            f"{copy.name} did not read back as written, and was removed. Try another disk."
        )


def _last(rows: Iterable[StoredEvent]) -> Head:
    return head_of(next(iter(deque(rows, maxlen=1)), None))
