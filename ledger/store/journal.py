"""The journal: one append-only, hash-chained sequence of events."""

import getpass
import os
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, date, datetime, time
from pathlib import Path
from typing import Self, TypeVar

from eventsourcing.persistence import IntegrityError, StoredEvent
from eventsourcing.sqlite import SQLiteApplicationRecorder

from ledger.entries import Draft, Entry, Head, Stamp
from ledger.founding import founding_events
from ledger.market import TOKYO
from ledger.refusals import HeadMoved, LedgerExists, NoLedger, Refusal
from ledger.store.mapper import HASH_SIZE, NO_HASH, SEQUENCE, seal, to_entry
from ledger.store.sqlite import datastore

Location = str | os.PathLike[str] | None
KnownAt = int | str | datetime | None
T = TypeVar("T")

PAGE = 500


class Journal:
    def __init__(self, path: Path, recorder: SQLiteApplicationRecorder) -> None:
        self.name = str(path)
        self.views_path = path.with_name(path.name + ".views.db")
        self._recorder = recorder

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._recorder.datastore.close()

    def head(self) -> Head:
        rows = self._recorder.select_events(SEQUENCE, desc=True, limit=1)
        if not rows:
            return Head(0, NO_HASH.hex())
        return Head(rows[0].originator_version, rows[0].state[:HASH_SIZE].hex())

    def stored(self, after: int = 0, through: int | None = None) -> Iterator[StoredEvent]:
        """Rows as stored, in order, a page at a time."""
        while rows := self._recorder.select_events(SEQUENCE, gt=after, lte=through, limit=PAGE):
            yield from rows
            after = rows[-1].originator_version

    def entries(self, after: int = 0, through: int | None = None) -> Iterator[Entry]:
        for row in self.stored(after, through):
            yield to_entry(row.originator_version, row.topic, row.state)

    def entry(self, position: int) -> Entry:
        (row,) = self._recorder.select_events(SEQUENCE, gt=position - 1, lte=position)
        return to_entry(position, row.topic, row.state)

    def entries_at(self, positions: Iterable[int]) -> Iterator[Entry]:
        return map(self.entry, positions)

    def position_at(self, known_at: KnownAt) -> int:
        """The last position recorded by then; the head for None. A time without a zone is Tokyo time."""
        head = self.head().position
        if known_at is None:
            return head
        if isinstance(known_at, int) or (isinstance(known_at, str) and known_at.isdecimal()):
            position = int(known_at)
        else:
            if isinstance(known_at, str):
                whole_day = len(known_at) == 10
                parse = date.fromisoformat
                known_at = (
                    datetime.combine(parse(known_at), time.max)
                    if whole_day
                    else datetime.fromisoformat(known_at)
                )
            moment = known_at if known_at.tzinfo else known_at.replace(tzinfo=TOKYO)
            position = bisect_right(range(1, head + 1), moment, key=lambda p: self.entry(p).stamp.recorded_at)
        if not 1 <= position <= head:
            raise Refusal(f"Nothing is known at {known_at}: positions run from 1 to {head}.")
        return position

    def append(
        self, drafts: Iterable[Draft], *, after: int, actor: str | None = None, reason: str | None = None
    ) -> list[Entry]:
        """Records all of the drafts behind position `after`, or none: HeadMoved if that is not the head."""
        now, previous = datetime.now(UTC), NO_HASH
        if after:
            last = self.entry(after)
            # Time never runs backwards in the journal, so that a time names one position.
            now, previous = max(now, last.stamp.recorded_at), last.hash
        actor = actor or getpass.getuser()
        entries, rows = [], []
        for position, (event, file, line, why) in enumerate(drafts, after + 1):
            entry, state = seal(previous, position, Stamp(now, actor, why or reason, file), line, event)
            entries.append(entry)
            rows.append(StoredEvent(SEQUENCE, position, event.topic, state))
            previous = entry.hash
        try:
            self._recorder.insert_events(rows)
        except IntegrityError as error:
            raise HeadMoved("Another writer got in first; nothing was recorded. Try again.") from error
        return entries


def retrying(write: Callable[[], T]) -> T:
    """Repeats a write, which decides against the head and then appends, while others get in first."""
    for _ in range(100):
        try:
            return write()
        except HeadMoved:
            continue
    return write()


def _path(db: Location) -> Path:
    return Path(db or os.environ.get("INDEXLEDGER_DB") or "indexledger.db")


def open_journal(db: Location = None) -> Journal:
    path = _path(db)
    if not path.is_file():
        raise NoLedger(f"There is no ledger at {path}. Run `indexledger init`, or name one with --db.")
    return Journal(path, SQLiteApplicationRecorder(datastore(path)))


def create_journal(
    db: Location = None, *, actor: str | None = None, reason: str | None = None, made_up: bool = False
) -> Journal:
    path = _path(db)
    if path.exists():
        raise LedgerExists(f"{path} exists already. Name another file with --db.")
    recorder = SQLiteApplicationRecorder(datastore(path, "mode=rwc"))
    recorder.create_table()
    journal = Journal(path, recorder)
    journal.append(map(Draft, founding_events(made_up=made_up)), after=0, actor=actor, reason=reason)
    return journal
