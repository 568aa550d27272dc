"""Keeps the views level with the journal."""

import sqlite3

from ledger.journal import Journal
from projections.views import schema
from projections.views.catalog import Catalog
from projections.views.catalog_rows import add_to_catalog, progress
from projections.views.file import writing
from projections.views.validity import why_unusable


def catch_up(journal: Journal, connection: sqlite3.Connection, position: int, afresh: bool) -> None:
    """Brings the views to `position` at least, from nothing if they are another journal's or version's."""
    if afresh or why_unusable(journal, connection) or progress(connection, "catalog").position < position:
        with writing(connection):
            if afresh or why_unusable(journal, connection):
                schema.create(connection)
            unread = journal.entries(progress(connection, "catalog").position, journal.head().position)
            add_to_catalog(connection, unread)
            _refold(Catalog(journal, connection, progress(connection, "catalog").position))


def _refold(catalog: Catalog) -> None:
    """Folds the days that were closed since the figures were stored."""
    sql = "SELECT max(position) FROM main._events WHERE kind = 'close' AND position > ?"
    folded = progress(catalog.connection, "figures")
    (last_close,) = catalog.connection.execute(sql, (folded.position,)).fetchone()
    if last_close:
        from projections.views.figure_writer import FigureWriter

        # As of that close, so that a launch which no close has yet checked cannot fail here.
        catalog = Catalog(catalog.journal, catalog.connection, last_close)
        assert catalog.closed_through
        writer = FigureWriter(catalog)
        for result in writer.days(catalog.closed_through):
            writer.keep(result)
        writer.finish(last_close, catalog.closed_through)
