"""Compares the views with a replay: the rows that it would store pass by the stored ones, in their order."""

import sqlite3
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from datetime import date
from pathlib import Path
from typing import Any

from ledger.calendar import DAY
from ledger.entries import Entry
from ledger.journal import Journal
from ledger.refusals import DamagedJournal
from projections.fold import DayResult, Inputs
from projections.views import schema
from projections.views.catalog import Catalog
from projections.views.catalog_rows import BATCH, CatalogWriter, ViewsProgress, progress
from projections.views.checksums import sums_hold
from projections.views.figure_rows import FigureRows
from projections.views.file import connect_to_read
from projections.views.validity import stored_through, why_unusable
from projections.views.verification.differences import BAD_DATA_ERRORS, READ_ERRORS, StoredRows, ViewFaults
from projections.views.verification.parallel_stretches import is_long, start_stretches
from projections.views.verification.stored_days import StoredDays


class _CatalogComparer(CatalogWriter):
    """A writer whose rows are compared, not stored."""

    def __init__(self, connection: sqlite3.Connection, faults: ViewFaults) -> None:
        super().__init__(connection, None)
        self.stored = StoredRows(connection, faults, schema.CATALOG)

    def flush(self) -> None:
        self.stored.compare(self.rows)


class ViewsCheck(ExitStack):
    """The comparison of the views with a replay, which shows it each event and then each closed day.

    It compares nothing unless `begin` finds views that answers could come from. Stale ones are compared
    as far as they have read the journal.
    """

    def __init__(self, journal: Journal) -> None:
        super().__init__()
        self._journal = journal
        self._skipped: str | None = "only the journal was asked for"
        self._is_comparing = False
        self._faults: ViewFaults = {}
        self._damage: Callable[[], str | None] = lambda: None
        # How far the views say that their catalog and their figures go, and how far the replay has come.
        self._read = self._folded = ViewsProgress()
        self._position = 0
        self._days: StoredDays | None = None
        # The last day to compare.
        self._through = date.min
        self._stretches_agree: Callable[[], bool] | None = None

    def begin(self) -> None:
        path = self._journal.views_path
        try:
            self._connection = self.enter_context(closing(connect_to_read(path)))
            why = why_unusable(self._journal, self._connection)
        except (sqlite3.Error, DamagedJournal) as error:
            why = f"they cannot be read ({error})" if path.exists() else "there are none"
        except BAD_DATA_ERRORS as error:
            self._wrong_progress(f"makes no sense: {error}")
            return
        self._skipped, self._is_comparing = why and f"{why}; they are built anew when needed", not why
        self._attempt(self._begin)

    def _attempt(self, step: Callable[..., None], *arguments: Any) -> None:
        try:
            if self._is_comparing:
                step(*arguments)
        except READ_ERRORS as error:
            self._is_comparing = False
            self._faults[""] = f"The views cannot be read to their end: {error}"

    def _wrong_progress(self, text: str) -> None:
        self._faults.setdefault("_progress", f"_progress {text}")

    def _begin(self) -> None:
        connection = self._connection
        # SQLite checks its indexes on another core meanwhile.
        self._thread = self.enter_context(ThreadPoolExecutor(1))
        self._damage = self._thread.submit(_damage, self._journal.views_path).result
        self._faults.update(schema.changed_definitions(connection))
        self._read, self._folded = progress(connection, "catalog"), progress(connection, "figures")
        self._writes = {position for (position,) in connection.execute("SELECT position FROM main._writes")}
        self._catalog = _CatalogComparer(connection, self._faults)
        position, _, day = self._folded
        if position > self._read.position or bool(position) != bool(day):
            self._wrong_progress("claims figures that the catalog cannot have given")

    def share_work(self, db: str, workers: Executor | int) -> bool:
        """Starts on the days of a long history in stretches, if the views seem to hold them all."""
        if self._is_comparing:
            with suppress(OSError, *READ_ERRORS):
                connection, head = self._connection, self._journal.head().position
                if self._read.position == head and self._read.day == self._folded.day and is_long(connection):
                    self._stretches_agree = start_stretches(self, self._journal, connection, db, workers)
                    self._is_as_published = self._thread.submit(
                        _is_as_published, self._journal.views_path
                    ).result
        return self._stretches_agree is not None

    def confirms_figures(self, last_close: int) -> bool:
        """Whether the stretches have replayed just what was published, from views with no fault at all.

        The catalog is the journal's, row for row. The stretches fold it into the stored figures. And those
        are the catalog's published ones.
        """
        self._attempt(self._finish_catalog)
        is_whole = self._folded.position >= last_close and self._position == self._read.position
        if self._faults or not (is_whole and self._stretches_agree and self._stretches_agree()):
            return False
        return self._is_as_published() and not self._damage()

    def compare_entry(self, entry: Entry) -> None:
        self._position = entry.position
        if self._is_comparing and entry.position <= self._read.position:
            self._attempt(self._compare_entry, entry)

    def _compare_entry(self, entry: Entry) -> None:
        position, catalog = entry.position, self._catalog
        if position in self._writes:
            # Two writes may bear one stamp, where a clock was a little behind.
            catalog.stamp = None
        catalog.add(entry)
        if position % BATCH == 0:
            catalog.flush()
        if position == self._folded.position and entry.event.kind not in ("close", "warnings_accepted"):
            self._wrong_progress(f"dates the figures from event {position}, which is no close")
        if position == self._folded.position and catalog.closed != self._folded.day:
            self._wrong_progress(f"has figures up to {self._folded.day}, not {catalog.closed}")
        if position == self._read.position and catalog.closed != self._read.day:
            self._wrong_progress(f"has {self._read.day} as closed last, not {catalog.closed}")

    def begin_days(self, inputs: Inputs, last_close: int) -> None:
        """Call this after the last event, if any day is closed."""
        self._attempt(self._begin_days, inputs, last_close)

    def _begin_days(self, inputs: Inputs, last_close: int) -> None:
        self._catalog.flush()
        stored = stored_through(Catalog(self._journal, self._connection, last_close))
        # Stale views cannot know of a later launch on one of their days.
        later = [one.event.date - DAY for one in inputs.launches if one.position > self._folded.position]
        self._through = min([stored or date.min, *later])
        self._rows = FigureRows(inputs, 0)
        self._days = self._stored_days()

    def _stored_days(self) -> StoredDays:
        stale = f"day > '{self._through}' AND day <= '{self._folded.day or ''}'"
        return StoredDays(self._connection, self._faults, stale)

    def compare_day(self, result: DayResult) -> None:
        if self._days and result.day <= self._through:
            self._attempt(self._days.compare, result, self._rows)

    def _finish_catalog(self) -> None:
        self._catalog.flush()
        # With --known-at, the rows of later events are not judged.
        later = range(self._position + 1, self._read.position + 1)
        self._catalog.stored.finish(lambda row: row[0] in later)
        if not (later or self._faults or sums_hold(self._connection)):
            self._faults["_checksums"] = "_checksums does not hold the sums of the replayed rows"

    def _finish(self) -> None:
        self._finish_catalog()
        (self._days or self._stored_days()).finish()

    def outcome(self) -> list[tuple[str, str]]:
        """A status and a sentence for each thing found."""
        if not self._stretches_agree:
            self._attempt(self._finish)
        if faults := list(filter(None, [*self._faults.values(), self._damage()])):
            return [("failed", text) for text in faults]
        if self._skipped:
            return [("skipped", self._skipped)]
        behind = self._position - self._read.position
        stale = f"; they have yet to read the last {behind:,} of the events" if behind > 0 else ""
        if self._days and self._through < (self._folded.day or date.min):
            stale += f"; their figures are compared up to {self._through}, and later ones are not used"
        return [("ok", f"their tables and checkpoints hold what the replay gives{stale}")]


def _damage(path: Path) -> str | None:
    """What SQLite finds wrong, such as an index that disagrees with its table while every row is right."""
    try:
        with closing(connect_to_read(path)) as connection:
            (found,) = connection.execute("PRAGMA integrity_check(1)").fetchone()
    except sqlite3.Error as error:
        found = str(error)
    return None if found == "ok" else f"SQLite finds the file damaged: {found}"


def _is_as_published(path: Path) -> bool:
    """Whether the fold's figures and the published ones are the same rows, digit for digit."""
    sql = f"""
        SELECT (SELECT count(*) FROM main._figures) = (SELECT count(*) FROM main._published)
            AND NOT EXISTS (SELECT 1 FROM main._figures AS f
                WHERE NOT EXISTS (SELECT 1 FROM main._published AS p WHERE {schema.SAME_FIGURES}))
    """
    with suppress(sqlite3.Error), closing(connect_to_read(path)) as connection:
        return bool(connection.execute(sql).fetchone()[0])
    return False
