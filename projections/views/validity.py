"""How far the stored views hold."""

import sqlite3
from datetime import date

from ledger.calendar import DAY
from ledger.journal import Journal
from projections.views import schema
from projections.views.catalog import Catalog, day_of
from projections.views.catalog_rows import progress


def why_unusable(journal: Journal, connection: sqlite3.Connection) -> str | None:
    """Why the views must be built anew, if they must."""
    if connection.execute("PRAGMA user_version").fetchone() != (schema.VERSION,):
        return "they are empty or from another release"
    reached, head = progress(connection, "catalog"), journal.head().position
    if reached.position > head:
        return f"they have read {reached.position:,} events, and the journal has {head:,}"
    if reached.position < 1 or journal.entry(reached.position).hash.hex() != reached.hash:
        return "they were made from another chain of events"
    return None


def stored_through(catalog: Catalog) -> date | None:
    """The last day whose stored figures hold at the catalog's position.

    A closed day changes in one way only: an index may be launched on it later. So the figures hold up to
    the day before any launch that lies between their position and the catalog's.
    """
    folded = progress(catalog.connection, "figures")
    if not (folded.day and catalog.closed_through):
        return None
    sql = "SELECT min(launched) FROM main._indices WHERE position > ? AND position <= ?"
    (launched,) = catalog.connection.execute(sql, sorted((folded.position, catalog.position))).fetchone()
    return min(folded.day, catalog.closed_through, day_of(launched) - DAY if launched else date.max)


def reusable_through(catalog: Catalog) -> date | None:
    """Like `stored_through`, but on into the days that were closed next with nothing recorded in between.

    Their provisional figures at the catalog's position were the ones later published.
    """
    connection, folded = catalog.connection, progress(catalog.connection, "figures")
    if folded.position <= catalog.position:
        return stored_through(catalog)
    sql = """
        SELECT min(position) - 1 FROM (
            SELECT min(position) AS position FROM main._notices WHERE position > ?1
            UNION ALL SELECT min(position) FROM main._facts WHERE position > ?1 AND ?2
            UNION ALL SELECT min(position) FROM main._events
            WHERE position > ?1 AND +kind NOT IN (
                'close', 'warnings_accepted', 'import', 'edition', 'approval', 'erratum'
            )
        )
    """
    (unchanged,) = connection.execute(sql, (catalog.position, has_reviews_on_facts(catalog))).fetchone()
    return stored_through(Catalog(catalog.journal, connection, unchanged or folded.position))


def has_reviews_on_facts(catalog: Catalog) -> bool:
    measures = [
        name for one in catalog.reference_data.launches.values() for name in one.event.rulebook.measures
    ]
    if not measures:
        return False
    # Not at the top, as stored days are read without the fold.
    from projections.fold import reads_facts

    return reads_facts(measures)
