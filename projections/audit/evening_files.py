"""`export daily`: the files that a desk sends out each evening."""

import datetime as dt
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ledger.arguments import LATEST, AnyDate, as_date
from ledger.events import notices as n
from ledger.exact import UNROUNDED
from ledger.formatting import to_csv
from ledger.journal import KnownAt, Location
from ledger.market import VARIANTS
from ledger.refusals import Refusal
from ledger.signatures import FilePath
from ledger.table import Table
from projections.audit.exporting import Exported, errata_table
from projections.audit.seals import seal_files, write_with_seal
from projections.dates import reading_dates
from projections.figures import WeightRow, levels_in, weights_in
from projections.marks import marks_in, notes_on
from projections.operations import UpcomingRow, upcoming_in
from projections.views import LevelRow, Snapshot, entries_of, open_snapshot, repairing

# Notices that can bring in a stock which is no member yet.
_MAY_JOIN = n.Listed | n.Included | n.MarketChanged | n.SectorChanged | n.HoldingChanged | n.Merged


@reading_dates
@repairing
def export_daily(
    db: Location,
    index: str,
    date: AnyDate = LATEST,
    folder: FilePath = ".",
    *,
    key: FilePath | None = None,
    timestamp_url: str | None = None,
    known_at: KnownAt = None,
) -> Exported:
    """Writes the evening's CSV files into the folder: levels, close, next open, coming changes, any errata.

    With a private SSH `key` it adds a seal that covers them.
    """
    date = as_date(date)
    with open_snapshot(db, known_at) as snapshot:
        close = weights_in(snapshot, index, date)
        ends = snapshot.rulebook(index).last_day or dt.date.max
        next_day = snapshot.calendar.next(date) if snapshot.calendar.next(date) <= ends else None
        opening = weights_in(snapshot, index, next_day, at_open=True).rows if next_day else ()
        levels = Table(
            ("index", "variant", *LevelRow._fields, "change", "next_date", "next_bmv", "mark", "restated"),
            _evening_levels(snapshot, index, date, next_day),
        )
        members = {row.code for row in (*close, *opening)}
        upcoming = upcoming_in(snapshot, date)
        tables = {
            "levels": levels,
            "close": Table(("date", *WeightRow._fields), ((date, *row) for row in close)),
            "open": Table(("date", *WeightRow._fields), ((next_day, *row) for row in opening)),
            "changes": Table(UpcomingRow._fields, _coming(snapshot, index, upcoming, members)),
        }
        if errata := errata_table(snapshot, index):
            tables["errata"] = errata
        files = {f"{index}-{date}-{name}.csv": to_csv(table) for name, table in tables.items()}
        files |= seal_files(snapshot, f"{index}-{date}-seal.json", key, timestamp_url, files)
        marked = notes_on(snapshot, marks_in(snapshot, index, "price", date, date))
        notes, head = (
            dict.fromkeys([*marked, *close.notes, *upcoming.notes, *_hindsight(snapshot, date)]),
            snapshot.journal.head(snapshot.position),
        )
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise Refusal(f"Cannot make the folder {folder}: {error.strerror}. Name another.") from error
    paths = write_with_seal({Path(folder, name): data for name, data in files.items()})
    return Exported(paths, head, tuple(notes))


def _evening_levels(
    snapshot: Snapshot, index: str, day: dt.date, next_day: dt.date | None
) -> Iterator[tuple[Any, ...]]:
    before = snapshot.calendar.previous(day)
    for variant in VARIANTS:
        levels = levels_in(snapshot, index, variant, before, next_day or day, ahead=True)
        rows = {row.date: row for row in levels}
        change = UNROUNDED.subtract(rows[day].level, rows[before].level) if before in rows else None
        coming = next_day, rows[next_day].bmv if next_day else None
        marks = marks_in(snapshot, index, variant, day, day)
        marked = (marks[0].kind, marks[0].restated) if marks else (None, None)
        yield index, variant, *rows[day], change, *coming, *marked


def _coming(
    snapshot: Snapshot, index: str, upcoming: Table[UpcomingRow], members: set[str]
) -> Iterator[UpcomingRow]:
    """The waiting notices about members, and those that may bring a stock in."""
    rulebook = snapshot.rulebook(index)
    concerned = None, index, rulebook.parent
    for row in upcoming:
        kind = n.NOTICE_KINDS[row.kind]
        if row.adjustment_day > (rulebook.last_day or dt.date.max):
            return
        if issubclass(kind, n.MembershipDecided | n.CapRatioSet | n.AdjustmentFactorSet):
            recorded = snapshot.notice(row.notice)
            if recorded and getattr(recorded.notice, "index", None) in concerned:
                yield row
        elif row.code in members or issubclass(kind, _MAY_JOIN):
            yield row


def _hindsight(snapshot: Snapshot, day: dt.date) -> Iterator[str]:
    position = max((entry.position for entry in entries_of(snapshot, ["close"], day, day)), default=None)
    if position and snapshot.closed_through and day < snapshot.closed_through:
        yield (
            f"The next open and the coming changes use all that is known now. {day} was closed by event "
            f"{position}: --known-at {position} gives the files as of then."
        )
