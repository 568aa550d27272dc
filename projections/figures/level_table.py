"""An index's levels, as a table."""

import datetime as dt
from decimal import Decimal
from typing import NamedTuple

from ledger.journal import KnownAt, Location
from ledger.market import Variant
from ledger.table import Table
from projections.dates import reading_dates
from projections.figures.spans import checked_variant, notes_through, span_of
from projections.marks import gravest_by_day, marks_in, notes_on
from projections.notes import warning
from projections.views import (
    LevelRow,
    Snapshot,
    daily_levels,
    open_snapshot,
    repairing,
)


class MarkedLevelRow(NamedTuple):
    """A `LevelRow`, then the gravest mark on the day if it has any, and the level that an erratum gives."""

    date: dt.date
    level: Decimal
    market_value: Decimal
    bmv: Decimal
    constituents: int
    status: str
    mark: str | None
    restated: Decimal | None


def levels(
    db: Location,
    index: str,
    *,
    variant: Variant = "price",
    start: dt.date | None = None,
    end: dt.date | None = None,
    known_at: KnownAt = None,
) -> Table[LevelRow]:
    """The level on each business day: as published, or provisional where the day is not closed.

    The notes name any erratum, and count the other marked days.
    """
    marked = marked_levels(db, index, variant=variant, start=start, end=end, known_at=known_at)
    return Table(
        LevelRow._fields, (LevelRow._make(row[: len(LevelRow._fields)]) for row in marked), marked.notes
    )


@reading_dates
@repairing
def marked_levels(
    db: Location,
    index: str,
    *,
    variant: Variant = "price",
    start: dt.date | None = None,
    end: dt.date | None = None,
    known_at: KnownAt = None,
) -> Table[MarkedLevelRow]:
    """`levels`, with a mark on each published day that has an erratum, a corrected price or a late notice."""
    with open_snapshot(db, known_at) as snapshot:
        return with_marks(snapshot, index, variant, levels_in(snapshot, index, variant, start, end))


def levels_in(
    snapshot: Snapshot,
    index: str,
    variant: Variant = "price",
    start: dt.date | None = None,
    end: dt.date | None = None,
    *,
    ahead: bool = False,
) -> Table[LevelRow]:
    """`levels` on a snapshot. `ahead` runs on to `end` past the last prices, carrying them."""
    checked_variant(variant)
    first, last = span_of(snapshot, index, start, end, ahead=ahead)
    rows, differs_on = daily_levels(snapshot, index, variant, first, last)
    notes = notes_through(snapshot, index, last)
    if differs_on:
        text = f"the replay of {differs_on} differs from what was published. Run `indexledger verify`."
        notes.insert(0, warning(text))
    return Table(LevelRow._fields, rows, notes)


def with_marks(
    snapshot: Snapshot, index: str, variant: Variant, levels: Table[LevelRow]
) -> Table[MarkedLevelRow]:
    marks = marks_in(snapshot, index, variant, levels[0].date, levels[-1].date) if levels else []
    cells = {day: (mark.kind, mark.restated) for day, mark in gravest_by_day(snapshot, marks).items()}
    rows = (MarkedLevelRow._make((*row, *cells.get(row.date, (None, None)))) for row in levels)
    return Table(MarkedLevelRow._fields, rows, [*notes_on(snapshot, marks), *levels.notes])
