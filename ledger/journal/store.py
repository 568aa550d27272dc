"""The journal's rows in a database, whether that is an SQLite file or PostgreSQL."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from contextlib import AbstractContextManager, suppress
from functools import cached_property, lru_cache
from hashlib import sha256
from pathlib import Path
from typing import Any

from eventsourcing.application import Application
from eventsourcing.persistence import ApplicationRecorder, Mapper, StoredEvent
from eventsourcing.utils import Environment, EnvType

from ledger.events import FORMAT
from ledger.journal.mapper import MAPPER, SEQUENCE
from ledger.journal.packed_entries import PackedEntries
from ledger.refusals import NoLedger, StoreUnavailable

TABLE = "stored_events"
APPEND_ONLY = "The journal is append-only"
# Seconds that a writer waits for another to finish.
LOCK_TIMEOUT = 30
# Rows read at a time. A day of a whole market's prices is about 30 kB.
PAGE = 500

# A row's position, topic and state.
Cells = tuple[int, bytes, bytes]


def row_of(cells: Cells) -> StoredEvent:
    return StoredEvent(SEQUENCE, cells[0], topic_of(cells[1]), cells[2])


@lru_cache(maxsize=256)
def topic_of(stored: bytes) -> str:
    return stored.decode(errors="replace")


class JournalApplication(Application[str]):
    """The eventsourcing application, made of our mapper and a store's recorder."""

    log_section_size = PAGE

    def __init__(self, recorder: ApplicationRecorder) -> None:
        self._given_recorder = recorder
        super().__init__()

    def construct_env(self, name: str, env: EnvType | None = None) -> Environment:
        # Not the process's variables: a CIPHER_KEY meant for another program must not change the ledger.
        return Environment(name, {})

    def construct_mapper(self) -> Mapper[str]:
        return MAPPER

    def construct_recorder(self) -> ApplicationRecorder:
        return self._given_recorder


class Store(ABC):
    """The database of one journal. It raises refusals, or an IntegrityError where a position is taken."""

    # Safe to print: it holds no password.
    name: str
    recorder: ApplicationRecorder

    @property
    @abstractmethod
    def views_path(self) -> Path: ...

    @abstractmethod
    def open(self) -> None:
        """Connects to the ledger that is there, and changes nothing. Call `close` even if it fails."""

    @abstractmethod
    def check_vacant(self) -> None:
        """Refuses a place where no ledger can be created."""

    @abstractmethod
    def creating(self) -> AbstractContextManager[None]:
        """Opens an empty journal for the block. Others see it only if and when the block ends well."""

    @abstractmethod
    def rows_at(self, positions: Sequence[int]) -> list[StoredEvent]:
        """The rows that exist at these positions, in any order."""

    @abstractmethod
    def first_of_each_time(self, through: int) -> list[tuple[int, bytes]]:
        """Up to that position, each row whose time of recording is not that of the one before, with it."""

    @abstractmethod
    def stray_row(self) -> str | None:
        """The key of a row that is no part of the sequence, if there is one."""

    @abstractmethod
    def close(self) -> None: ...

    @cached_property
    def application(self) -> JournalApplication:
        return JournalApplication(self.recorder)

    def append(self, entries: PackedEntries) -> None:
        """Stores all of the entries, or none."""
        events: Any = self.application.events
        events.put(list(entries))

    def rows(self, after: int = 0, through: int | None = None) -> Iterator[StoredEvent]:
        """The rows as stored, in order, read a page at a time."""
        while rows := self.recorder.select_events(SEQUENCE, gt=after, lte=through, limit=PAGE):
            yield from rows
            after = rows[-1].originator_version

    def pages_of_cells(self, after: int, through: int) -> Iterator[Sequence[Cells]]:
        """The same rows, for a reader that wants few of them as objects."""
        while page := self._cells(after, through):
            yield page
            after = page[-1][0]

    def _cells(self, after: int, through: int) -> Sequence[Cells]:
        rows = self.recorder.select_events(SEQUENCE, gt=after, lte=through, limit=PAGE)
        return [(row.originator_version, row.topic.encode(), row.state) for row in rows]

    def rows_backwards(self, after: int, through: int) -> Iterator[StoredEvent]:
        while rows := self.recorder.select_events(SEQUENCE, gt=after, lte=through, desc=True, limit=PAGE):
            yield from rows
            through = rows[-1].originator_version - 1

    def rows_under(self, topics: Collection[str], after: int, through: int) -> Iterator[StoredEvent]:
        """Only the rows of these topics, which the database picks from its notification log."""
        # PostgreSQL's notification ids have gaps, but none is below its row's position.
        start = after + 1
        while rows := self.application.notification_log.select(start, PAGE, topics=list(topics)):
            for row in rows:
                position = row.originator_version
                if row.originator_id == SEQUENCE and type(position) is int and after < position <= through:
                    # SQLite hands out a tampered state in whatever type it was given.
                    yield row if type(row.state) is bytes else self.rows_at([position])[0]
            start = rows[-1].id + 1


def cached_views(identity: str) -> Path:
    """Where this user keeps the views of a ledger that has no room for them beside it."""
    from platformdirs import user_cache_path

    folder = user_cache_path("index-ledger", appauthor=False)
    # The views are disposable, so whoever opens them can do without the file.
    with suppress(OSError):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder / f"{sha256(identity.encode(errors='backslashreplace')).hexdigest()[:32]}.views.db"


def check_format(name: str, format: int) -> None:
    if format > FORMAT:
        raise NoLedger(
            f"{name} is a ledger of format {format}, and this release reads up to format {FORMAT}. "
            "Upgrade index-ledger."
        )


def locked(name: str) -> StoreUnavailable:
    return StoreUnavailable(
        f"{name} stayed locked by another program for {LOCK_TIMEOUT} s; nothing was recorded. "
        "Let that one finish, then try again."
    )
