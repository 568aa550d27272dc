"""What the journal asks of a database, whether that is an SQLite file or PostgreSQL."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import AbstractContextManager, suppress
from hashlib import sha256
from pathlib import Path

from eventsourcing.persistence import ApplicationRecorder, StoredEvent

from ledger.events import FORMAT
from ledger.refusals import NoLedger, StoreUnavailable

TABLE = "stored_events"
APPEND_ONLY = "The journal is append-only"
# Seconds that a writer waits for another to finish.
LOCK_TIMEOUT = 30


class Store(ABC):
    """It fails with a refusal, or with eventsourcing's IntegrityError where a position is taken."""

    # Safe to print: it holds no password.
    name: str
    recorder: ApplicationRecorder

    @property
    @abstractmethod
    def views_path(self) -> Path: ...

    @abstractmethod
    def open(self) -> None:
        """Connects to the ledger that is there, and changes nothing."""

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
    def stray_row(self) -> str | None:
        """The key of a row that is no part of the sequence, if there is one."""

    @abstractmethod
    def close(self) -> None: ...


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
