"""Holds the views up to a replay: the rows that it would store pass by the stored ones, in their order."""

import os
import sqlite3
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from datetime import date
from pathlib import Path
from typing import Any

from ledger.calendar import DAY
from ledger.entries import Entry
from ledger.refusals import DamagedJournal
from ledger.store.journal import Journal
from projections.audit.differences import StoredRows, changed_definitions, first_difference, short
from projections.fold.inputs import Inputs
from projections.fold.results import DayResult
from projections.views import checkpoints, schema
from projections.views.catalog import Catalog
from projections.views.file import DamagedViews
from projections.views.indexing import Indexer, Progress, iso, progress
from projections.views.rows import Row, Rows
from projections.views.upkeep import stored_through

# What code raises on data that none of our commands would have written.
NONSENSE = (ArithmeticError, AssertionError, AttributeError, LookupError, TypeError, ValueError)
_UNREADABLE = (*NONSENSE, sqlite3.Error, DamagedJournal, DamagedViews, RecursionError)

_BATCH = 2_000


class Inspection:
    """Of views that no answer comes from: they are missing, or will be rebuilt before any is given."""

    def __init__(self, status: str, why: str) -> None:
        self._outcome = status, why

    def compare_entry(self, entry: Entry) -> None:
        """Called with each event in turn."""

    def begin_days(self, inputs: Inputs, last_close: int, closed: date) -> None:
        """Called after the last event, if any day is closed."""

    def compare_day(self, result: DayResult) -> None:
        """Called with each closed day in turn."""

    def outcome(self) -> list[tuple[str, str]]:
        """A status and a sentence for each thing found."""
        return [self._outcome]


@contextmanager
def inspection_of(journal: Journal) -> Iterator[Inspection]:
    path = journal.views_path
    with ExitStack() as stack:
        status = "skipped"
        try:
            connection = stack.enter_context(closing(_connect(path)))
            connection.execute("BEGIN")
            why = _why_unused(journal, connection)
        except (sqlite3.Error, DamagedJournal) as error:
            why = f"they cannot be read ({error})" if path.exists() else "there are none"
        except NONSENSE as error:
            status, why = "failed", f"_progress makes no sense: {error}"
        if why:
            yield Inspection(status, why + "; they are built anew when needed" * (status == "skipped"))
        else:
            # SQLite checks its indexes on the other core meanwhile.
            damage = stack.enter_context(ThreadPoolExecutor(1)).submit(_damage, path)
            yield _Comparing(journal, connection, damage)


def _connect(path: Path) -> sqlite3.Connection:
    # A read-only connection would leave its lock files behind.
    can_lock = os.access(path, os.W_OK) and os.access(path.parent, os.W_OK)
    uri = f"{path.absolute().as_uri()}?{'mode=rw' if can_lock else 'mode=ro&immutable=1'}"
    connection = sqlite3.connect(uri, uri=True, isolation_level=None, timeout=60)
    connection.execute("PRAGMA query_only = ON")
    return connection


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
        with closing(_connect(path)) as connection:
            (found,) = connection.execute("PRAGMA integrity_check(1)").fetchone()
    except sqlite3.Error as error:
        found = str(error)
    return None if found == "ok" else f"SQLite finds the file damaged: {found}"


class _CatalogRows(Indexer):
    """An indexer whose rows are compared, not stored."""

    def __init__(
        self, connection: sqlite3.Connection, compare: Callable[[dict[str, list[Row]]], None]
    ) -> None:
        super().__init__(connection, None)
        self._compare = compare

    def flush(self) -> None:
        self._compare(self.rows)


class _Comparing(Inspection):
    """Stale views are held to the journal as far as they have read it. It keeps one fault to a table."""

    def __init__(
        self, journal: Journal, connection: sqlite3.Connection, damage: "Future[str | None]"
    ) -> None:
        self._journal, self._connection, self._damage = journal, connection, damage
        self._faults: dict[str, str] = {}
        self._stored: dict[str, StoredRows] = {}
        self._catalog = _CatalogRows(connection, self._compare_rows)
        self._read = self._folded = Progress()
        self._position = 0
        self._days: Rows | None = None
        self._through = date.min
        self._writes: set[int] = set()
        self._checkpoints: dict[str, list[int]] = {}
        self._is_readable = True
        self._attempt(self._begin)

    def _attempt(self, step: Callable[..., None], *arguments: Any) -> None:
        try:
            if self._is_readable:
                step(*arguments)
        except _UNREADABLE as error:
            self._is_readable = False
            self._faults.setdefault("", f"The views cannot be read to their end: {error}")

    def _fault(self, part: str, text: str | None) -> None:
        if text:
            self._faults.setdefault(part, text)

    def _begin(self) -> None:
        connection = self._connection
        self._faults |= dict(changed_definitions(connection))
        self._read, self._folded = progress(connection, "catalog"), progress(connection, "figures")
        self._writes = {position for (position,) in connection.execute("SELECT position FROM main._writes")}
        self._stored = {table: StoredRows(connection, table, "0") for table in schema.CATALOG}
        if self._folded.position > self._read.position or bool(self._folded.position) != bool(
            self._folded.day
        ):
            self._fault("_progress", "_progress claims figures that the catalog cannot have given")

    def _compare_rows(self, tables: dict[str, list[Row]]) -> None:
        for table, rows in tables.items():
            if rows and table not in self._faults:
                self._fault(table, self._stored[table].difference(rows))
            rows.clear()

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
            self._fault("_progress", f"_progress dates the figures from event {position}, which is no close")
        if position == self._read.position and catalog.closed != self._read.day:
            self._fault("_progress", f"_progress has {self._read.day} as closed last, not {catalog.closed}")

    def begin_days(self, inputs: Inputs, last_close: int, closed: date) -> None:
        self._attempt(self._begin_days, inputs, last_close)

    def _begin_days(self, inputs: Inputs, last_close: int) -> None:
        connection, folded = self._connection, self._folded
        self._catalog.flush()
        # Stale views cannot know of a later launch on one of their days.
        later = [one.event.date - DAY for one in inputs.launches if one.position > folded.position]
        self._through = min(
            [stored_through(Catalog(self._journal, connection, last_close)) or date.min, *later]
        )
        self._days = Rows(inputs, 0)
        self._open_figures()

    def _open_figures(self) -> None:
        skipped, bounds = "day > ? AND day <= ?", (iso(self._through), str(self._folded.day or ""))
        self._stored |= {
            table: StoredRows(self._connection, table, skipped, *bounds) for table in schema.FIGURES
        }
        sql = f"SELECT day, rowid FROM main._checkpoints NOT INDEXED WHERE ({skipped}) IS NOT 1"
        for day, rowid in self._connection.execute(sql, bounds):
            self._checkpoints.setdefault(day, []).append(rowid)

    def compare_day(self, result: DayResult) -> None:
        if result.day <= self._through:
            self._attempt(self._compare_day, result)

    def _compare_day(self, result: DayResult) -> None:
        assert self._days
        self._days.add(result)
        self._compare_rows(self._days.tables)
        for rowid in self._checkpoints.pop(iso(result.day), ()):
            if "_checkpoints" not in self._faults:
                self._fault("_checkpoints", self._checkpoint_difference(rowid, result))

    def _checkpoint_difference(self, rowid: int, result: DayResult) -> str | None:
        sql = "SELECT state FROM main._checkpoints WHERE rowid = ?"
        (stored,) = self._connection.execute(sql, (rowid,)).fetchone()
        try:
            where = first_difference(result.state, checkpoints.loads(stored))
        except _UNREADABLE:
            return f"_checkpoints: that of {result.day} cannot be read"
        return None if where is None else f"_checkpoints: that of {result.day} differs at state{where}"

    def _finish(self) -> None:
        self._catalog.flush()
        if self._days is None:
            self._open_figures()
        # With --known-at, the rows of later events are not judged.
        later = range(self._position + 1, self._read.position + 1)
        for table in schema.CATALOG:
            self._fault(table, self._stored[table].surplus(lambda row: row[0] in later))
        for table in schema.FIGURES:
            self._fault(table, self._stored[table].surplus())
        for day in self._checkpoints:
            self._fault("_checkpoints", f"_checkpoints has one of {short(day)}, which is no closed day")

    def outcome(self) -> list[tuple[str, str]]:
        self._attempt(self._finish)
        self._fault("file", self._damage.result())
        if self._faults:
            return [("failed", text) for text in self._faults.values()]
        behind = self._position - self._read.position
        stale = f"; they have yet to read the last {behind:,} of the events" if behind > 0 else ""
        return [("ok", f"their tables and checkpoints hold what the replay gives{stale}")]
