"""`export sqlite`: a span of days as a database of its own."""

import datetime as dt
import os
from collections.abc import Iterable
from pathlib import Path

from ledger.arguments import LATEST
from ledger.calendar import add_months
from ledger.events import LedgerCreated
from ledger.journal import KnownAt, Location
from ledger.refusals import Refusal
from ledger.release import release
from projections.audit import Exported
from projections.compliance import QueryContext, Span
from projections.dates import day_meant, reading_dates
from projections.views import open_snapshot, repairing, write_standalone


@reading_dates
@repairing
def export_sqlite(
    db: Location,
    destination: str | os.PathLike[str] | None = None,
    *,
    indices: Iterable[str] = (),
    start: dt.date | None = None,
    end: dt.date | None = None,
    known_at: KnownAt = None,
) -> Exported:
    """Writes daily levels, weights and prices: by default of every index, and of the last twelve months."""
    with open_snapshot(db, known_at) as snapshot:
        context, latest = QueryContext(snapshot), day_meant(snapshot, LATEST)
        first = start or add_months(min(end or latest, latest), -12)
        names = [indices] if isinstance(indices, str) else list(indices) or snapshot.launches
        levels = {
            name: rows for name in names if (rows := context.levels(name, Span(first, end), marked=True))
        }
        if not levels:
            raise Refusal("No index has figures on those dates. `indexledger levels` shows those it has.")
        first, last = (
            min(rows[0].date for rows in levels.values()),
            max(rows[-1].date for rows in levels.values()),
        )
        head, created = snapshot.journal.head(snapshot.position), snapshot.journal.entry(1).event
        about = {
            "first": first,
            "last": last,
            "position": head.position,
            "hash": head.hash,
            "release": release(),
        }
        notes = [
            *["The data is made up."] * (isinstance(created, LedgerCreated) and created.made_up),
            *context.notes,
        ]
        path = Path(destination or f"indices-{first}-to-{last}.db")
        items = [*((item, str(value)) for item, value in about.items()), *(("note", note) for note in notes)]
        write_standalone(snapshot, path, levels, items)
        return Exported((path,), head, tuple(context.notes))
