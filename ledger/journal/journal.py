"""The journal: one append-only, hash-chained sequence of events."""

import os
import time
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any, Self, TypeVar

from eventsourcing.persistence import IntegrityError, StoredEvent

from ledger.entries import Draft, Entry, Head, SourceFile, Stamp
from ledger.journal.known_at import KnownAt, position_or_time
from ledger.journal.location import Location, store_at
from ledger.journal.mapper import MAPPER, SEQUENCE, head_of, next_entry, read_format, read_stamp
from ledger.journal.store import PAGE, Store, check_format
from ledger.market import TOKYO
from ledger.refusals import DamagedJournal, HeadMoved, NoLedger, Refusal

T = TypeVar("T")

ATTEMPTS = 100
_LONGEST_PAUSE = 1.0


class Journal:
    """An open ledger's entries, by position from 1. Only this package reads the rows of its `store`."""

    def __init__(self, store: Store) -> None:
        self.name = store.name
        self.store = store

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.store.close()

    @property
    def views_path(self) -> Path:
        return self.store.views_path

    def head(self, known_at: KnownAt = None) -> Head:
        last = None if known_at is None else self.position_at(known_at)
        rows = self.store.recorder.select_events(SEQUENCE, gt=0, lte=last, desc=True, limit=1)
        return head_of(rows[0] if rows else None)

    def entries(self, after: int = 0, through: int | None = None) -> Iterator[Entry]:
        """The entries in order. Their hashes are not checked: `checked_entries` does that."""
        events: Any = self.store.application.events
        while page := list(events.get(SEQUENCE, gt=after, lte=through, limit=PAGE)):
            for entry in page:
                after += 1
                if entry.position != after:
                    raise self._missing(after)
                yield entry

    def entry(self, position: int) -> Entry:
        return next(self.entries_at([position]))

    def entries_at(self, positions: Iterable[int]) -> Iterator[Entry]:
        """The entries at scattered positions, in the order asked for."""
        return map(MAPPER.to_domain_event, self._rows_at(positions))

    def position_at(self, known_at: KnownAt) -> int:
        """The last position recorded by then, or the head for None. A time without a zone is Tokyo time."""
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
            entries: list[Any] = list(_chained(drafts, head, now, actor or _os_user(), reason))
            if entries:
                self.store.application.events.put(entries)
        except IntegrityError:
            raise HeadMoved("Another writer got in first; nothing was recorded. Try again.") from None
        return entries

    def _rows_at(self, positions: Iterable[int]) -> Iterator[StoredEvent]:
        for page in pages(positions):
            rows = {row.originator_version: row for row in self.store.rows_at(page)}
            for position in page:
                if position not in rows:
                    raise self._missing(position)
                yield rows[position]

    def _recorded_at(self, position: int) -> datetime:
        return read_stamp(next(self._rows_at([position]))).recorded_at

    def _missing(self, position: int) -> DamagedJournal:
        return DamagedJournal(
            f"Event {position} is missing from {self.name}. "
            "Run `indexledger verify`, and restore the ledger from a backup."
        )


def pages(items: Iterable[T]) -> Iterator[Sequence[T]]:
    remaining = iter(items)
    while page := list(islice(remaining, PAGE)):
        yield page


def _chained(
    drafts: Iterable[Draft], head: Head, now: datetime, actor: str, reason: str | None
) -> Iterator[Entry]:
    # An import's many events share a few stamps.
    @cache
    def stamp(file: SourceFile | None, why: str | None) -> Stamp:
        source = file and file._replace(name=_storable(file.name))
        return Stamp(now, _storable(actor), why and _storable(why), source)

    previous = bytes.fromhex(head.hash)
    for position, (event, file, line, why) in enumerate(drafts, head.position + 1):
        entry = next_entry(previous, position, stamp(file, why or reason), line, event)
        previous = entry.hash
        yield entry


def _storable(text: str) -> str:
    """The text as valid UTF-8, which an argument or a file's name need not be."""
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
    journal = Journal(store)
    try:
        store.open()
        if first := store.rows_at([1]):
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
