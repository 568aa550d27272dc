"""`export audit`: a day or a span of an index, as a zip archive from which each level can be recomputed."""

import datetime as dt
import json
import zipfile
from collections.abc import Mapping
from hashlib import sha256
from operator import attrgetter
from pathlib import Path
from typing import Any, BinaryIO

from ledger.arguments import LATEST, AnyDate, as_date
from ledger.atomic_files import replacing
from ledger.formatting import to_csv
from ledger.journal import KnownAt, Location
from ledger.market import VARIANTS, Variant
from ledger.price_units import yen
from ledger.refusals import Refusal
from ledger.release import release
from ledger.signatures import FilePath
from ledger.table import Table
from projections.audit.explain_day import explain_in
from projections.audit.explanation import EventRecord, ExplainedAdjustment, Explanation
from projections.audit.exporting import Exported, errata_table
from projections.audit.provenance import record_of
from projections.audit.report import report, span_report
from projections.audit.seals import seal_files
from projections.audit.workbook import level_workbook
from projections.dates import day_meant, reading_dates
from projections.figures import WeightRow, checked_variant, levels_in, weights_in, with_marks
from projections.views import LevelRow, Snapshot, entries_of, holdings_on, open_snapshot, repairing, stocks_on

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
    "errata.csv": "the index's errata, if it has any",
    "manifest.json": "the ledger's head, and the SHA-256 of each file above",
    "seal.json": "a signed statement of the head and the manifest, if the archive was sealed",
}
MANIFEST, SEAL = "manifest.json", "seal.json"


@reading_dates
@repairing
def export_audit(
    db: Location,
    index: str,
    date: AnyDate | None = None,
    destination: FilePath | None = None,
    *,
    start: dt.date | None = None,
    end: dt.date | None = None,
    variant: Variant = "price",
    key: FilePath | None = None,
    timestamp_url: str | None = None,
    known_at: KnownAt = None,
) -> Exported:
    """Writes the archive of a day, by default the latest, or of `start` to `end` with a folder for each day.

    `variant` is the reports'. With a private SSH `key` the archive is sealed.
    """
    checked_variant(variant)
    if date and start:
        raise Refusal("Give a date or --from, not both.")
    with open_snapshot(db, known_at) as snapshot:
        head, is_span = snapshot.journal.head(snapshot.position), bool(start or end)
        if is_span:
            levels = with_marks(
                snapshot,
                index,
                variant,
                levels_in(snapshot, index, variant, as_date(date) if date else start, end),
            )
            if not levels:
                raise Refusal(
                    f"{index} has no figures on those dates. `indexledger levels` shows those it has."
                )
            first, last = levels[0].date, levels[-1].date
        else:
            first = last = as_date(date) if date else day_meant(snapshot, LATEST, index)
        path = Path(destination or f"{index}-{first}{f'-to-{last}' * is_span}-audit.zip")
        with replacing(path) as file, _Archive(file, last) as archive:
            if is_span:
                archive.add({"report.html": span_report(snapshot.rulebook(index), levels, head)})
                days = [
                    _add_day(archive, snapshot, index, row.date, variant, f"{row.date}/")[0] for row in levels
                ]
                about, notes = {"days": days}, levels.notes
            else:
                about, notes = _add_day(archive, snapshot, index, first, variant, "")
            if errata := errata_table(snapshot, index):
                archive.add({"errata.csv": to_csv(errata)})
            manifest = {
                "index": index,
                **about,
                "release": release(),
                "head": head._asdict(),
                "sha256": archive.digests,
            }
            listed = {MANIFEST: json.dumps(manifest, indent=2).encode() + b"\n"}
            archive.add(listed | seal_files(snapshot, SEAL, key, timestamp_url, listed))
    return Exported((path,), head, notes)


class _Archive(zipfile.ZipFile):
    """A zip archive whose files bear one day's date, so that one ledger always gives the same bytes."""

    def __init__(self, file: BinaryIO, day: dt.date) -> None:
        super().__init__(file, "w")
        # A zip cannot hold an earlier date.
        self._dated = max(day, dt.date(1980, 1, 1)).timetuple()[:6]
        self.digests: dict[str, str] = {}

    def add(self, files: Mapping[str, bytes], folder: str = "") -> None:
        for name, data in files.items():
            member = zipfile.ZipInfo(folder + name, self._dated)
            member.external_attr = 0o100644 << 16
            self.writestr(member, data, zipfile.ZIP_DEFLATED)
            self.digests[member.filename] = sha256(data).hexdigest()


def _add_day(
    archive: _Archive, snapshot: Snapshot, index: str, day: dt.date, variant: Variant, folder: str
) -> tuple[dict[str, Any], tuple[str, ...]]:
    """Adds a day's files. Gives its part of the manifest, and the notes on it."""
    variants = {one: explain_in(snapshot, index, day, one) for one in VARIANTS}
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
    archive.add(files, folder)
    about = {
        "date": day.isoformat(),
        "status": explanation.today.status,
        "levels": {name: f"{one.today.level:f}" for name, one in variants.items()},
        "edition": explanation.edition,
    }
    return about, explanation.notes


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
