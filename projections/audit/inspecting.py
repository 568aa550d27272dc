"""Holds the views up to a replay: the rows that it would store pass by the stored ones, in their order."""

import os
import sqlite3
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import date
from pathlib import Path
from typing import Any

from ledger.calendar import DAY
from ledger.entries import Entry
from ledger.journal import Journal, KnownAt, Location
from ledger.refusals import DamagedJournal
from projections.audit.differences import NONSENSE, UNREADABLE, Faults, StoredRows
from projections.audit.stored_days import SecondProcess, StoredDays, connect, early_faults, second_process
from projections.fold import DayResult, Inputs
from projections.views import (
    Catalog,
    Indexer,
    Progress,
    Rows,
    changed_definitions,
    iso,
    progress,
    schema,
    stored_through,
)

_BATCH = 2_000
# From so many closed days on, a second process takes this share of them; both then end at about one time.
LONG_HISTORY = 500
_EARLY_PERCENT = 75


class Inspection:
    """Of views that no answer comes from: they are missing, or will be rebuilt before any is given."""

    def __init__(self, status: str, why: str) -> None:
        self._outcome = status, why

    def compare_entry(self, entry: Entry) -> None:
        """Called with each event in turn."""

    def begin_days(self, inputs: Inputs, last_close: int) -> None:
        """Called after the last event, if any day is closed."""

    def compare_day(self, result: DayResult) -> None:
        """Called with each closed day in turn."""

    def outcome(self) -> list[tuple[str, str]]:
        """A status and a sentence for each thing found."""
        return [self._outcome]


@contextmanager
def inspection_of(db: Location, journal: Journal, known_at: KnownAt) -> Iterator[Inspection]:
    path = journal.views_path
    with ExitStack() as stack:
        status = "skipped"
        try:
            connection = stack.enter_context(closing(connect(path)))
            why = _why_unused(journal, connection)
        except (sqlite3.Error, DamagedJournal) as error:
            why = f"they cannot be read ({error})" if path.exists() else "there are none"
        except NONSENSE as error:
            status, why = "failed", f"_progress makes no sense: {error}"
        if why:
            yield Inspection(status, why + "; they are built anew when needed" * (status == "skipped"))
        else:
            comparing = _Comparing(journal, connection, stack)
            if known_at is None:
                comparing.share_work(db)
            yield comparing


def _why_unused(journal: Journal, connection: sqlite3.Connection) -> str:
    if connection.execute("PRAGMA user_version").fetchone() != (schema.VERSION,):
        return "they are empty or from another release"
    reached, head = progress(connection, "catalog"), journal.head().position
    if reached.position > head:
        return (
            f"they have read {reached.position:,} events and the journal has {head:,}, as after restoring a "
            "backup or cutting off its tail (--head tells which)"
        )
    if reached.position < 1 or journal.entry(reached.position).hash.hex() != reached.hash:
        return "they were made from another chain of events"
    return ""


def _damage(path: Path) -> str | None:
    """An index that disagrees with its table would change answers while every row is right."""
    try:
        with closing(connect(path)) as connection:
            (found,) = connection.execute("PRAGMA integrity_check(1)").fetchone()
    except sqlite3.Error as error:
        found = str(error)
    return None if found == "ok" else f"SQLite finds the file damaged: {found}"


class _CatalogRows(Indexer):
    """An indexer whose rows are compared, not stored."""

    def __init__(self, connection: sqlite3.Connection, faults: Faults) -> None:
        super().__init__(connection, None)
        self.stored = StoredRows(connection, faults, schema.CATALOG)

    def flush(self) -> None:
        self.stored.compare(self.rows)


class _Comparing(Inspection):
    """Stale views are held to the journal as far as they have read it."""

    def __init__(self, journal: Journal, connection: sqlite3.Connection, stack: ExitStack) -> None:
        self._journal, self._connection, self._stack = journal, connection, stack
        # SQLite checks its indexes on another core meanwhile.
        self._damage = stack.enter_context(ThreadPoolExecutor(1)).submit(_damage, journal.views_path)
        self._faults: Faults = {}
        self._read = self._folded = Progress()
        self._position = 0
        self._early: SecondProcess | None = None
        self._days: StoredDays | None = None
        self._through = date.min
        self._is_readable = True
        self._attempt(self._begin)

    def _attempt(self, step: Callable[..., None], *arguments: Any) -> None:
        try:
            if self._is_readable:
                step(*arguments)
        except UNREADABLE as error:
            self._is_readable = False
            self._faults[""] = f"The views cannot be read to their end: {error}"

    def _misplaced(self, text: str) -> None:
        self._faults.setdefault("_progress", f"_progress {text}")

    def _begin(self) -> None:
        connection = self._connection
        self._faults.update(changed_definitions(connection))
        self._read, self._folded = read, folded = (
            progress(connection, "catalog"),
            progress(connection, "figures"),
        )
        self._writes = {position for (position,) in connection.execute("SELECT position FROM main._writes")}
        self._catalog = _CatalogRows(connection, self._faults)
        if folded.position > read.position or bool(folded.position) != bool(folded.day):
            self._misplaced("claims figures that the catalog cannot have given")

    def share_work(self, db: Location) -> None:
        # Without a second process, this one does it all.
        with suppress(OSError, *UNREADABLE):
            sql = "SELECT DISTINCT day FROM main._events WHERE kind = 'close' AND day <= ? ORDER BY day"
            days = self._connection.execute(sql, (str(self._folded.day or ""),)).fetchall()
            if len(days) >= LONG_HISTORY and (os.cpu_count() or 1) > 1:
                through = date.fromisoformat(days[len(days) * _EARLY_PERCENT // 100][0])
                self._early = self._stack.enter_context(second_process(db, self._folded, through))

    def compare_entry(self, entry: Entry) -> None:
        self._position = entry.position
        if entry.position <= self._read.position:
            self._attempt(self._compare_entry, entry)

    def _compare_entry(self, entry: Entry) -> None:
        position, catalog = entry.position, self._catalog
        if position in self._writes:
            # Two writes may bear one stamp, where a clock ran backwards.
            catalog.stamp = None
        catalog.add(entry)
        if position % _BATCH == 0:
            catalog.flush()
        if position == self._folded.position and entry.event.kind not in ("close", "warnings_accepted"):
            self._misplaced(f"dates the figures from event {position}, which is no close")
        if position == self._read.position and catalog.closed != self._read.day:
            self._misplaced(f"has {self._read.day} as closed last, not {catalog.closed}")

    def begin_days(self, inputs: Inputs, last_close: int) -> None:
        self._attempt(self._begin_days, inputs, last_close)

    def _begin_days(self, inputs: Inputs, last_close: int) -> None:
        self._catalog.flush()
        stored = stored_through(Catalog(self._journal, self._connection, last_close))
        # Stale views cannot know of a later launch on one of their days.
        later = [one.event.date - DAY for one in inputs.launches if one.position > self._folded.position]
        self._through = min([stored or date.min, *later])
        self._inputs, self._rows, self._days = inputs, Rows(inputs, 0), self._stored_days()

    def _stored_days(self) -> StoredDays:
        bounds = iso(self._through), str(self._folded.day or ""), self._early and iso(self._early.through)
        return StoredDays(self._connection, self._faults, "day > ? AND day <= ? OR day <= ?", *bounds)

    def compare_day(self, result: DayResult) -> None:
        if self._early and result.day <= self._early.through:
            if result.day == self._early.through and self._days:
                self._rows = Rows(self._inputs, len(result.state.slots))
        elif self._days and result.day <= self._through:
            self._attempt(self._days.compare, result, self._rows)

    def _finish(self) -> None:
        self._catalog.flush()
        # With --known-at, the rows of later events are not judged.
        later = range(self._position + 1, self._read.position + 1)
        self._catalog.stored.finish(lambda row: row[0] in later)
        (self._days or self._stored_days()).finish()
        if self._early:
            found = self._early.faults()
            if found is None:
                found = early_faults(self._journal, self._connection, self._early.through)
            self._faults.update(found)

    def outcome(self) -> list[tuple[str, str]]:
        self._attempt(self._finish)
        if faults := list(filter(None, [*self._faults.values(), self._damage.result()])):
            return [("failed", text) for text in faults]
        behind = self._position - self._read.position
        stale = f"; they have yet to read the last {behind:,} of the events" if behind > 0 else ""
        return [("ok", f"their tables and checkpoints hold what the replay gives{stale}")]
