"""The journal: one append-only, hash-chained sequence of events."""

import os
import time
from bisect import bisect_right
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path
from typing import Any, Self, TypeVar

from eventsourcing.persistence import IntegrityError, StoredEvent

from ledger.entries import Draft, Entry, Head, SourceFile, Stamp
from ledger.journal.application import PAGE, JournalApplication
from ledger.journal.base import Store, check_format
from ledger.journal.known_at import KnownAt as KnownAt
from ledger.journal.known_at import position_or_time
from ledger.journal.location import Location as Location
from ledger.journal.location import store_at
from ledger.journal.mapper import SEQUENCE, head_of, read_format, read_stamp, seal, to_entry
from ledger.market import TOKYO
from ledger.refusals import DamagedJournal, HeadMoved, NoLedger, Refusal

T = TypeVar("T")

ATTEMPTS = 100
_LONGEST_PAUSE = 1.0


class Journal:
    """A position is a version in the one sequence, not a notification id: PostgreSQL's have gaps."""

    def __init__(self, store: Store) -> None:
        self.name = store.name
        self.store = store
        self._application = JournalApplication(store.recorder)
        self._recorder = self._application.recorder

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._application.close()
        self.store.close()

    @property
    def views_path(self) -> Path:
        return self.store.views_path

    def head(self, known_at: KnownAt = None) -> Head:
        last = None if known_at is None else self.position_at(known_at)
        rows = self._recorder.select_events(SEQUENCE, gt=0, lte=last, desc=True, limit=1)
        return head_of(rows[0] if rows else None)

    def stored(self, after: int = 0, through: int | None = None) -> Iterator[StoredEvent]:
        """Rows as stored, in order, a page at a time."""
        while rows := self._recorder.select_events(SEQUENCE, gt=after, lte=through, limit=PAGE):
            yield from rows
            after = rows[-1].originator_version

    def stored_backwards(self, after: int = 0, through: int | None = None) -> Iterator[StoredEvent]:
        """The same rows, newest first."""
        while rows := self._recorder.select_events(SEQUENCE, gt=after, lte=through, desc=True, limit=PAGE):
            yield from rows
            through = rows[-1].originator_version - 1

    def stored_under(self, topics: Collection[str], after: int, through: int) -> Iterator[StoredEvent]:
        """Only the rows of these topics, which the database picks from its notification log."""
        # No notification id is below its row's position.
        log, start = self._application.notification_log, after + 1
        while rows := log.select(start, PAGE, topics=list(topics)):
            for row in rows:
                position = row.originator_version
                if row.originator_id == SEQUENCE and type(position) is int and after < position <= through:
                    # SQLite hands out a doctored state in whatever type it was given.
                    yield row if type(row.state) is bytes else self._row(position)
            start = rows[-1].id + 1

    def entries(self, after: int = 0, through: int | None = None) -> Iterator[Entry]:
        """Entries in order. Their hashes are not checked here: see `ledger.journal.chain`."""
        for position, row in enumerate(self.stored(after, through), after + 1):
            if row.originator_version != position:
                raise self._missing(position)
            yield to_entry(position, row.topic, row.state)

    def entry(self, position: int) -> Entry:
        row = self._row(position)
        return to_entry(position, row.topic, row.state)

    def entries_at(self, positions: Iterable[int]) -> Iterator[Entry]:
        """The entries at scattered positions, in the order asked for, with one query to a page."""
        for page in pages(positions):
            rows = {row.originator_version: row for row in self.store.rows_at(page)}
            for position in page:
                if position not in rows:
                    raise self._missing(position)
                yield to_entry(position, rows[position].topic, rows[position].state)

    def position_at(self, known_at: KnownAt) -> int:
        """The last position recorded by then; the head for None. A time without a zone is Tokyo time."""
        head = self.head().position
        if known_at is None:
            return head
        wanted = position_or_time(known_at)
        if isinstance(wanted, int):
            if 1 <= wanted <= head:
                return wanted
            hint = " Write a date as 2021-06-01." if len(str(wanted)) == len("20210601") else ""
            raise Refusal(f"There is no position {wanted}: this ledger's run from 1 to {head}.{hint}")
        if position := bisect_right(range(1, head + 1), wanted, key=self._recorded_at):
            return position
        began = self._recorded_at(1).astimezone(TOKYO)
        raise Refusal(
            f"Nothing had been recorded by {known_at}: the ledger began on {began:%Y-%m-%d at %H:%M:%S} "
            "Tokyo time. --known-at is the time of recording, not the market's date."
        )

    def append(
        self, drafts: Iterable[Draft], *, after: int, actor: str | None = None, reason: str | None = None
    ) -> list[Entry]:
        """Records all of the drafts behind position `after`, or none: HeadMoved if that is not the head."""
        try:
            # Asking first spares a writer that has lost the race its hashing and its wait for the lock.
            head = self.head()
            if head.position != after:
                raise IntegrityError
            now = datetime.now(UTC)
            if after:
                # Time never runs backwards in the journal, so that a time names one position.
                now = max(now, self._recorded_at(after))
            sealed: list[Any] = _sealed(drafts, head, Stamp(now, actor or _os_user(), reason, None))
            if sealed:
                self._application.events.put(sealed)
        except IntegrityError:
            raise HeadMoved("Another writer got in first; nothing was recorded. Try again.") from None
        return [entry for entry, _ in sealed]

    def _row(self, position: int) -> StoredEvent:
        rows = self.store.rows_at([position])
        if not rows:
            raise self._missing(position)
        return rows[0]

    def _recorded_at(self, position: int) -> datetime:
        return read_stamp(self._row(position)).recorded_at

    def _missing(self, position: int) -> DamagedJournal:
        return DamagedJournal(
            f"Event {position} is missing from {self.name}. "
            "Run `indexledger verify`, and restore the ledger from a backup."
        )


def pages(items: Iterable[T], size: int = PAGE) -> Iterator[Sequence[T]]:
    remaining = iter(items)
    while page := list(islice(remaining, size)):
        yield page


def _sealed(drafts: Iterable[Draft], head: Head, write: Stamp) -> list[tuple[Entry, bytes]]:
    sealed, previous = [], bytes.fromhex(head.hash)
    # An import's many events share a few stamps.
    stamps: dict[tuple[SourceFile | None, str | None], Stamp] = {}
    for position, (event, file, line, why) in enumerate(drafts, head.position + 1):
        stamp = stamps.get((file, why))
        if stamp is None:
            reason = why or write.reason
            source = file and file._replace(name=_storable(file.name))
            stamp = Stamp(write.recorded_at, _storable(write.actor), reason and _storable(reason), source)
            stamps[file, why] = stamp
        sealed.append(seal(previous, position, stamp, line, event))
        previous = sealed[-1][0].hash
    return sealed


def _storable(text: str) -> str:
    """An argument or a file's name may hold bytes that are no UTF-8."""
    try:
        # In an ASCII locale even UTF-8 arrives as surrogates.
        return text.encode(errors="surrogateescape").decode()
    except UnicodeError:
        return text.encode(errors="backslashreplace").decode()


def _os_user() -> str:
    from getpass import getuser

    try:
        return getuser()
    except (ImportError, KeyError, OSError):
        # Containers often run as a user who has no name.
        return f"uid {os.getuid()}" if hasattr(os, "getuid") else "unknown"


def retrying(write: Callable[[], T]) -> T:
    """Repeats a write, which decides against the head and then appends, while others get in first."""
    for attempt in range(ATTEMPTS - 1):
        try:
            return write()
        except HeadMoved:
            # The pause is random so that writers who collided do not collide again.
            time.sleep(min(0.005 * 2**attempt, _LONGEST_PAUSE) * os.urandom(1)[0] / 255)
    return write()


def open_journal(db: Location = None) -> Journal:
    store = store_at(db)
    store.open()
    journal = Journal(store)
    try:
        first = store.rows_at([1])
        if first:
            check_format(store.name, read_format(first[0]))
        elif not journal.head().position:
            raise NoLedger(f"{store.name} holds no events, and was left as it is. Restore it from a backup.")
    except BaseException:
        journal.close()
        raise
    return journal


@contextmanager
def new_journal(db: Location) -> Iterator[Journal]:
    """An empty journal to fill. It appears at `db` whole, if the block ends well, and replaces nothing."""
    store = store_at(db)
    with store.creating():
        yield Journal(store)


def create_journal(
    db: Location = None, *, actor: str | None = None, reason: str | None = None, made_up: bool = False
) -> Journal:
    from ledger.journal.create import founding_events

    with new_journal(db) as journal:
        journal.append(map(Draft, founding_events(made_up=made_up)), after=0, actor=actor, reason=reason)
    return open_journal(db)
