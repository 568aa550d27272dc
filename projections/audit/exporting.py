"""`export audit` and `export daily`: one day of an index, as files to hand over."""

import datetime as dt
import io
import json
import os
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from hashlib import sha256
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

from ledger.arguments import reading_dates
from ledger.atomic_files import replacing
from ledger.entries import Head
from ledger.events import notices as n
from ledger.exact import UNROUNDED
from ledger.formatting import to_csv
from ledger.journal import KnownAt, Location
from ledger.market import VARIANTS, Variant
from ledger.prices import yen
from ledger.refusals import Refusal
from ledger.table import Table
from projections.audit.explain_day import explain_in
from projections.audit.explanation import EventRecord, ExplainedAdjustment, Explanation
from projections.audit.provenance import record_of
from projections.audit.report import report
from projections.audit.workbook import level_workbook
from projections.figures import WeightRow, checked_variant, levels_in, weights_in
from projections.operations import UpcomingRow, upcoming_in
from projections.views import LevelRow, Snapshot, entries_of, holdings_on, open_snapshot, repairing, stocks_on

_Path = str | os.PathLike[str]

_CONTENTS = {
    "report.html": "this report",
    "level.xlsx": "formulas that recompute the level in all three variants",
    "levels.csv": "level, market value and BMV of the day and the day before, in all three variants",
    "constituents.csv": "each constituent at the close: shares, factors, the price used and its source",
    "previous-constituents.csv": "the constituents at the previous close",
    "prices.csv": "every price recorded for the day, and whether it was used",
    "adjustments.csv": "each adjustment, with its rule and dates",
    "explanation.csv": "the steps of this report, with every digit",
    "events.csv": "the events behind the day: who recorded each, when, why and from which file",
    "manifest.json": "the ledger's head, and the SHA-256 of each file above",
}
# Notices that can bring in a stock which is no member yet.
_MAY_JOIN = n.Listed | n.Included | n.MarketChanged | n.SectorChanged | n.HoldingChanged | n.Merged


class Exported(NamedTuple):
    """The files written, and the last event that they rest on."""

    paths: tuple[Path, ...]
    head: Head
    notes: tuple[str, ...]

    def lines(self) -> tuple[str, ...]:
        return *(f"Wrote {path}." for path in self.paths), *self.notes


@reading_dates
@repairing
def export_audit(
    db: Location,
    index: str,
    date: dt.date,
    destination: _Path | None = None,
    *,
    variant: Variant = "price",
    known_at: KnownAt = None,
) -> Exported:
    """Writes a zip archive from which the day's level can be recomputed. `variant` is the report's."""
    checked_variant(variant)
    with open_snapshot(db, known_at) as snapshot:
        variants = {one: explain_in(snapshot, index, date, one) for one in VARIANTS}
        explanation, head = variants[variant], snapshot.journal.head(snapshot.position)
        previous = weights_in(snapshot, index, explanation.previous.date).rows if explanation.previous else ()
        levels = [(name, *row) for name, e in variants.items() for row in (e.previous, e.today) if row]
        tables = {
            "levels.csv": Table(("variant", *LevelRow._fields), levels),
            "constituents.csv": _constituents(snapshot, index, explanation),
            "previous-constituents.csv": Table(WeightRow._fields, previous),
            "prices.csv": _recorded_prices(snapshot, explanation),
            "adjustments.csv": _adjustments(explanation),
            "explanation.csv": explanation.table(),
            "events.csv": _events(snapshot, explanation),
        }
    files = {
        "report.html": report(explanation, head, _CONTENTS, explanation.notes),
        "level.xlsx": level_workbook(variants, previous),
        **{name: to_csv(table) for name, table in tables.items()},
    }
    manifest = {
        "index": index,
        "date": date.isoformat(),
        "status": explanation.today.status,
        "levels": {name: f"{one.today.level:f}" for name, one in variants.items()},
        "edition": explanation.edition,
        "release": explanation.release,
        "head": head._asdict(),
        "sha256": {name: sha256(data).hexdigest() for name, data in files.items()},
    }
    files["manifest.json"] = json.dumps(manifest, indent=2).encode() + b"\n"
    path = Path(destination or f"{index}-{date}-audit.zip")
    with replacing(path) as file:
        file.write(_archive(files, date))
    return Exported((path,), head, explanation.notes)


def _archive(files: Mapping[str, bytes], day: dt.date) -> bytes:
    """The files as a zip archive. They bear the day's date, so one ledger always gives the same bytes."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in files.items():
            # A zip cannot hold an earlier date.
            member = zipfile.ZipInfo(name, max(day, dt.date(1980, 1, 1)).timetuple()[:6])
            member.external_attr = 0o100644 << 16
            archive.writestr(member, data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _constituents(snapshot: Snapshot, index: str, explanation: Explanation) -> Table[Any]:
    """The weights, with price sources and each stock's factors, which the rulebook may or may not use."""
    day, priced = explanation.today.date, {stock.code: stock for stock in explanation.stocks}
    held, stocks, rows = holdings_on(snapshot, index, day), stocks_on(snapshot, day), []
    for row in weights_in(snapshot, index, day):
        factors = stocks[row.code].liquidity, stocks[row.code].transition, held[row.code].cap_ratio
        rows.append((*row, *factors, priced[row.code].price_source, priced[row.code].last_traded))
    more = "liquidity_factor", "transition_factor", "cap_ratio", "price_source", "last_traded"
    return Table((*WeightRow._fields, *more), rows)


def _adjustments(explanation: Explanation) -> Table[Any]:
    recorded = "position", "source", "actor", "reason"
    rows = ((*one[:-1], *attrgetter(*recorded)(one.record)) for one in explanation.adjustments)
    return Table((*ExplainedAdjustment._fields[:-1], *recorded), rows)


def _recorded_prices(snapshot: Snapshot, explanation: Explanation) -> Table[Any]:
    day, sources = explanation.today.date, {stock.code: stock.price_source for stock in explanation.stocks}
    positions = snapshot.reference_data.price_positions(day)
    late = snapshot.reference_data.corrections.get(day, ())
    recorded = [(at, *row) for at in positions for row in snapshot.prices_at(at).rows()]
    last = {code: at for at, code, *_ in recorded if at not in late}

    def use(position: int, code: str) -> str:
        if position in late:
            return "disregarded: recorded after the close"
        if code not in sources:
            return "disregarded: no constituent"
        if position != last[code]:
            return f"disregarded: replaced by #{last[code]}"
        return "used" if sources[code] in ("trade", "quote") else f"disregarded: the price is {sources[code]}"

    rows = (
        (day, code, yen(close) or None, yen(quote) or None, value or None, at, use(at, code))
        for at, code, close, quote, value in recorded
    )
    return Table(("date", "code", "close", "quote", "value", "position", "use"), rows)


def _events(snapshot: Snapshot, explanation: Explanation) -> Table[Any]:
    """The day's own events, the notices that those revise, and how each file among their sources was read."""
    records = (*explanation.records, *(one.record for one in explanation.adjustments))
    entries = list(snapshot.journal.entries_at({record.position for record in records}))
    revising = [snapshot.scheduled_at(e.position) for e in entries if getattr(e.event, "revises", None)]
    imports = entries_of(
        snapshot, ["import"], file_hashes={e.stamp.file.sha256 for e in entries if e.stamp.file}
    )
    entries += *imports, *snapshot.journal.entries_at(v.position for one in revising for v in one.versions())
    ordered = sorted({entry.position: entry for entry in entries}.items())
    rows = ((*record_of(e), e.stamp.file and e.stamp.file.sha256) for _, e in ordered)
    return Table((*EventRecord._fields, "source_sha256"), rows)


@reading_dates
@repairing
def export_daily(
    db: Location, index: str, date: dt.date, folder: _Path = ".", *, known_at: KnownAt = None
) -> Exported:
    """Writes the evening's four CSV files into the folder: levels, close, next open and coming changes."""
    with open_snapshot(db, known_at) as snapshot:
        close = weights_in(snapshot, index, date)
        ends = snapshot.rulebook(index).last_day or dt.date.max
        next_day = snapshot.calendar.next(date) if snapshot.calendar.next(date) <= ends else None
        opening = weights_in(snapshot, index, next_day, at_open=True).rows if next_day else ()
        levels = Table(
            ("index", "variant", *LevelRow._fields, "change", "next_date", "next_bmv"),
            _evening_levels(snapshot, index, date, next_day),
        )
        members = {row.code for row in (*close, *opening)}
        tables = {
            "levels": levels,
            "close": Table(("date", *WeightRow._fields), ((date, *row) for row in close)),
            "open": Table(("date", *WeightRow._fields), ((next_day, *row) for row in opening)),
            "changes": Table(UpcomingRow._fields, _coming(snapshot, index, date, members)),
        }
        notes, head = [*close.notes, *_hindsight(snapshot, date)], snapshot.journal.head(snapshot.position)
    contents = {Path(folder, f"{index}-{date}-{name}.csv"): to_csv(table) for name, table in tables.items()}
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise Refusal(f"Cannot make the folder {folder}: {error.strerror}. Name another.") from error
    # No file takes its place until all four are written.
    with ExitStack() as stack:
        for path, data in contents.items():
            file = stack.enter_context(replacing(path))
            file.write(data)
            file.flush()
    return Exported(tuple(contents), head, tuple(notes))


def _evening_levels(
    snapshot: Snapshot, index: str, day: dt.date, next_day: dt.date | None
) -> Iterator[tuple[Any, ...]]:
    before = snapshot.calendar.previous(day)
    for variant in VARIANTS:
        levels = levels_in(snapshot, index, variant, before, next_day or day, ahead=True)
        rows = {row.date: row for row in levels}
        change = UNROUNDED.subtract(rows[day].level, rows[before].level) if before in rows else None
        yield index, variant, *rows[day], change, next_day, rows[next_day].bmv if next_day else None


def _coming(snapshot: Snapshot, index: str, day: dt.date, members: set[str]) -> Iterator[UpcomingRow]:
    """The waiting notices about members, and those that may bring a stock in."""
    rulebook = snapshot.rulebook(index)
    concerned = None, index, rulebook.parent
    for row in upcoming_in(snapshot, day):
        kind = n.NOTICE_KINDS[row.kind]
        if row.adjustment_day > (rulebook.last_day or dt.date.max):
            return
        if issubclass(kind, n.MembershipDecided | n.CapRatioSet):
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
