"""Folds on from the stored figures, and stores the days that are closed."""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import date

from ledger.entries import Entry
from ledger.refusals import HeadMoved
from projections.fold import DayResult, Remark, advance, fold
from projections.views import checkpoints, schema
from projections.views.catalog import Catalog
from projections.views.catalog_rows import ViewsProgress, add_to_catalog, progress, set_progress
from projections.views.checksums import check_rows
from projections.views.figure_rows import FigureRows
from projections.views.file import writing
from projections.views.validity import has_reviews_on_facts, stored_through


class OpenDays:
    """Folds on from the stored figures, once the rows that it rests on are checked. It stores nothing."""

    def __init__(self, catalog: Catalog) -> None:
        self._kept = stored_through(catalog)
        start = checkpoints.latest(catalog.connection, self._kept)
        check_rows(catalog.connection, start.day if start else None, with_facts=has_reviews_on_facts(catalog))
        self.inputs = catalog.recorded_inputs()
        self.state = advance(self.inputs, self._kept, start)

    def days(self, through: date) -> Iterator[DayResult]:
        return fold(self.inputs, through, self.state)

    def keep(self, result: DayResult, warnings: list[Remark] | None = None) -> None:
        """Takes note that the day may be closed."""


class FigureWriter(OpenDays):
    """Stores each day that the caller keeps."""

    def __init__(self, catalog: Catalog) -> None:
        super().__init__(catalog)
        self._connection, self._calendar = catalog.connection, catalog.calendar
        self._rows = FigureRows(self.inputs, len(self.state.slots))
        self._unsaved, self._ended, self._through = False, False, date.min
        if not self._kept or self._kept != progress(self._connection, "figures").day:
            self._drop_after(self._kept)

    def days(self, through: date) -> Iterator[DayResult]:
        self._through = through
        yield from super().days(through)
        self._ended = True

    def keep(self, result: DayResult, warnings: list[Remark] | None = None) -> None:
        self._rows.add(result, warnings)
        self._rows.write(self._connection, if_full=True)
        self._kept = result.day
        self._unsaved = not checkpoints.is_kept(self._calendar, result.day, self._through)
        if not self._unsaved:
            checkpoints.save(self._connection, self._calendar, self.state)

    def finish(self, position: int, closed: date | None) -> None:
        """Ends the figures at `closed`, the last day that was closed by that position."""
        self._rows.write(self._connection)
        if self._kept != closed:
            # Days before the first launch are folded, but not closed.
            self._drop_after(closed)
        # Where the fold was stopped, its state has gone on into a day that was not kept.
        elif self._unsaved and self._ended:
            checkpoints.save(self._connection, self._calendar, self.state)
        set_progress(self._connection, "figures", ViewsProgress(position if closed else 0, "", closed))

    def _drop_after(self, day: date | None) -> None:
        for table in *schema.FIGURES, "_checkpoints":
            self._connection.execute(f"DELETE FROM main.{table} WHERE day > ?", (str(day or ""),))

    def commit(self, closes: Iterable[Entry]) -> None:
        """Makes the kept days last, now that the journal has these entries that close them."""
        # The days are closed whatever becomes of the views, which the next command brings level.
        with suppress(sqlite3.Error):
            add_to_catalog(self._connection, closes)
            position, _, closed = progress(self._connection, "catalog")
            self.finish(position, closed)
            self._connection.commit()


@contextmanager
def storing_days(catalog: Catalog) -> Iterator[FigureWriter]:
    """A writer for `close`, with all others locked out. What it has not committed by the end is dropped."""
    with writing(catalog.connection):
        if progress(catalog.connection, "catalog").position != catalog.position:
            raise HeadMoved("Another writer got in first; nothing was recorded. Try again.")
        yield FigureWriter(catalog)
        catalog.connection.rollback()
