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
from ledger.events import Event
from ledger.journal.clocks import SKEW, WriteTime, made_up_time, on_wrong_clock, settled_times, wrong_clocks
from ledger.journal.known_at import KnownAt, position_or_time
from ledger.journal.location import Location, store_at
from ledger.journal.mapper import MAPPER, SEQUENCE, head_of, next_entry, read_format, read_stamp
from ledger.journal.packed_entries import PackedEntries
from ledger.journal.store import PAGE, Store, check_format
from ledger.market import TOKYO
from ledger.refusals import DamagedJournal, HeadMoved, NoLedger, Refusal

T = TypeVar("T")
Stamped = tuple[Stamp, int | None, Event]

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
        writes = self.write_times(head)
        times = settled_times(writes)
        if known := bisect_right(times, wanted):
            return writes[known].position - 1 if known < len(writes) else head
        began = times[0].astimezone(TOKYO)
        raise Refusal(
            f"Nothing had been recorded by {known_at}: the ledger began on {began:%Y-%m-%d at %H:%M:%S} "
            "Tokyo time. --known-at is the time of recording, not the market's date."
        )

    def identity(self) -> str:
        """The hash of the first event, which copies of a ledger share and no other ledger has."""
        return self.head(1).hash

    def write_times(self, through: int) -> list[WriteTime]:
        """Where each time of recording first occurs, up to that position."""
        writes = []
        for position, text in self.store.first_of_each_time(through):
            try:
                time = datetime.fromisoformat(text.decode()).astimezone(UTC)
            except ValueError:
                time = self._stamp_at(position).recorded_at
            writes.append(WriteTime(position, time))
        return writes

    def on_wrong_clocks(self, writes: Sequence[WriteTime]) -> list[str]:
        """A sentence on each of these writes whose clock was wrong."""
        return [on_wrong_clock(position, self._stamp_at(position)) for position in wrong_clocks(writes)]

    def on_last_clock(self, position: int) -> list[str]:
        """A sentence for the writer who follows that event, if the two disagree on the time."""
        stamp, now = self._stamp_at(position), made_up_time.get() or datetime.now(UTC)
        return [on_wrong_clock(position, stamp)] if stamp.recorded_at > now + SKEW else []

    def append(
        self, drafts: Iterable[Draft], *, after: int, actor: str | None = None, reason: str | None = None
    ) -> list[Entry]:
        """Records all of the drafts behind position `after`, or none: HeadMoved if that is not the head."""
        return list(self.append_many(drafts, after=after, actor=actor, reason=reason))

    def append_many(
        self, drafts: Iterable[Draft], *, after: int, actor: str | None = None, reason: str | None = None
    ) -> PackedEntries:
        """Like `append`, in less memory."""

        def stamped(last: datetime | None) -> Iterator[Stamped]:
            now = made_up_time.get() or datetime.now(UTC)
            if last and now < last <= now + SKEW:
                now = last
            return _stamped(drafts, now, actor or os_user(), reason)

        return self._append(stamped, after)

    def append_stamped(self, events: Iterable[Stamped], *, after: int) -> list[Entry]:
        """Like `append`, for events that bring their own stamps and lines, as copied and made-up ones do."""
        return list(self._append(lambda _: events, after))

    def _append(self, stamped: Callable[[datetime | None], Iterable[Stamped]], after: int) -> PackedEntries:
        try:
            # Asking first spares a writer that has lost the race its hashing and its wait for the lock.
            head = self.head()
            if head.position != after:
                raise IntegrityError
            last = self._stamp_at(after).recorded_at if after else None
            entries = PackedEntries(pages(_chained(stamped(last), head)))
            if entries:
                self.store.append(entries)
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

    def _stamp_at(self, position: int) -> Stamp:
        return read_stamp(next(self._rows_at([position])))

    def _missing(self, position: int) -> DamagedJournal:
        return DamagedJournal(
            f"Event {position} is missing from {self.name}. "
            "Run `indexledger verify`, and restore the ledger from a backup."
        )


def pages(items: Iterable[T]) -> Iterator[Sequence[T]]:
    remaining = iter(items)
    while page := list(islice(remaining, PAGE)):
        yield page


def _stamped(drafts: Iterable[Draft], now: datetime, actor: str, reason: str | None) -> Iterator[Stamped]:
    # An import's many events share a few stamps.
    @cache
    def stamp(file: SourceFile | None, why: str | None) -> Stamp:
        source = file and file._replace(name=_storable(file.name))
        return Stamp(now, _storable(actor), why and _storable(why), source)

    return ((stamp(file, why or reason), line, event) for event, file, line, why in drafts)


def _chained(events: Iterable[Stamped], head: Head) -> Iterator[Entry]:
    previous = bytes.fromhex(head.hash)
    for position, (stamp, line, event) in enumerate(events, head.position + 1):
        entry = next_entry(previous, position, stamp, line, event)
        previous = entry.hash
        yield entry


def _storable(text: str) -> str:
    """The text as valid UTF-8, which an argument or a file's name need not be."""
    try:
        # In an ASCII locale even UTF-8 arrives as surrogates.
        return text.encode(errors="surrogateescape").decode()
    except UnicodeError:
        return text.encode(errors="backslashreplace").decode()


def os_user() -> str:
    """The actor of a write that names none."""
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
