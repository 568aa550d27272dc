"""Recording facts: users' files, or one notice."""

import datetime as dt
from collections.abc import Callable, Mapping
from typing import NamedTuple

import attrs

from ledger.entries import Draft
from ledger.events import FileImported, HoldersReported, Notice
from ledger.formatting import brief_repr, counted, the_rest
from ledger.imports import (
    EXCHANGE_KINDS,
    KIND_WORDS,
    DateOrder,
    DecimalMark,
    ExchangeEvent,
    Hints,
    ImportReport,
    OnRecord,
    ParsedFiles,
    Source,
    WritePlan,
    decide,
    decide_one,
    details,
    exchange_event,
    key,
    notice_from_columns,
    ratio_reading,
    read_input,
    spellings,
    text_of,
)
from ledger.journal import Location, open_journal
from ledger.refusals import SHOWN, Refusal, UnknownName
from ledger.table import Table
from projections.dates import reading_dates
from projections.operations.month_ends import moved_with_their_month_ends
from projections.operations.new_edition import record_drafts
from projections.views import Snapshot, write_with

_KINDS = KIND_WORDS | spellings(dict.fromkeys(EXCHANGE_KINDS, ""))
_MORE_LATE = "... and {} more late notices; `indexledger upcoming` lists them."


class EventRow(NamedTuple):
    source: str
    kind: str
    code: str | None
    date: dt.date | None
    details: str


@attrs.frozen(repr=False)
class Recording:
    """What a write did, or in a dry run would do. `position` is the journal's last one afterwards."""

    accounts: tuple[ImportReport, ...]
    late: tuple[str, ...]
    position: int
    dry_run: bool
    _drafts: list[Draft] = attrs.field(repr=False)
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return brief_repr(self)

    @property
    def recorded(self) -> int:
        return sum(report.recorded.total() for report in self.accounts)

    @property
    def skipped(self) -> int:
        return sum(report.skipped for report in self.accounts)

    def events(self) -> Table[EventRow]:
        drafts = (draft for draft in self._drafts if not isinstance(draft.event, FileImported))
        return Table(EventRow._fields, map(_row, drafts))

    def __str__(self) -> str:
        verb = "to record" if self.dry_run else "recorded"
        lines = [line for report in self.accounts for line in report.lines(verb)]
        lines += self.late[:SHOWN]
        lines += the_rest(self.late, SHOWN, _MORE_LATE)
        lines += self.notes
        if self.dry_run:
            lines.append("This was a dry run: nothing was recorded.")
        else:
            lines.append(
                f"The journal now ends at #{self.position}." if self._drafts else "Nothing new to record."
            )
        return "\n".join(lines)


def _row(draft: Draft) -> EventRow:
    event, file, line, _ = draft
    source = "" if file is None else f"{file.name}:{line}" if line else file.name
    text = f"holders={len(event.holders)}" if isinstance(event, HoldersReported) else details(event)
    return EventRow(source, event.kind, getattr(event, "code", None), getattr(event, "date", None), text)


@reading_dates
def import_files(
    db: Location,
    *sources: Source,
    kind: str | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    dates: DateOrder = None,
    decimal: DecimalMark = None,
    code: str | None = None,
    as_of: dt.date | str | None = None,
    defaults: Mapping[str, object] | None = None,
    split_adjusted: bool = False,
    adjusted_through: dt.date | str | None = None,
    shift_days: int = 0,
    overwrite: bool = False,
    dry_run: bool = False,
    reason: str | None = None,
    actor: str | None = None,
    progress: Callable[[str], None] = lambda _: None,
) -> Recording:
    """Records what is new in files, folders, zips, "-" for standard input, or data frames: all, or nothing.

    `columns` maps our column names to the file's. `defaults` gives the `shares`, `ffw`, `listed` or `unit`
    that a securities list lacks. The other options are those of `indexledger import`.
    """
    if not sources:
        raise Refusal("There is nothing to import. Give the ledger first, then the files.")
    # A missing ledger should be said before a long read.
    open_journal(db).close()
    hints = Hints.given(
        kind=kind,
        columns=columns,
        encoding=encoding,
        sheet=sheet,
        dates=dates,
        decimal=decimal,
        code=code,
        as_of=as_of or None,
        defaults=defaults,
        split_adjusted=split_adjusted,
        adjusted_through=adjusted_through,
        shift_days=shift_days,
    )
    return import_read(db, read_input(sources, hints, progress), overwrite, dry_run, reason, actor, progress)


def import_read(
    db: Location,
    read: ParsedFiles,
    overwrite: bool,
    dry_run: bool,
    reason: str | None,
    actor: str | None,
    progress: Callable[[str], None],
) -> Recording:
    done = _write(
        db, lambda snapshot: decide(snapshot, read, overwrite, progress), dry_run, reason, actor, progress
    )
    return attrs.evolve(done, notes=(*read.notes, *done.notes))


@reading_dates
def record(
    db: Location,
    kind: str,
    *,
    dry_run: bool = False,
    reason: str | None = None,
    actor: str | None = None,
    **columns: object,
) -> Recording:
    """Records one notice from the columns of a notices file, or a `holiday`, `no_trading` or `tax_rate`."""
    if key(kind) not in _KINDS:
        raise UnknownName.among("kind", kind, _KINDS.values(), "`indexledger record --help` lists them.")
    event: Notice | ExchangeEvent
    if _KINDS[key(kind)] in EXCHANGE_KINDS:
        event = exchange_event(_KINDS[key(kind)], columns)
    else:
        event = notice_from_columns({"kind": kind, **columns})
    recording = _write(db, lambda snapshot: decide_one(snapshot, event), dry_run, reason, actor)
    if (ratio := getattr(event, "ratio", None)) and (note := ratio_reading(text_of(columns["ratio"]), ratio)):
        recording.accounts[0].notes.append(note)
    return recording


def _checked(snapshot: Snapshot, plan: WritePlan) -> tuple[list[Draft], list[ImportReport], list[str]]:
    """A plan's drafts and reports, and a sentence on each late notice. It refuses a plan with faults."""
    drafts, admitted, reports, faults = plan
    if not admitted:
        faults.refuse_if_any()
        return drafts, reports, []
    # It loads the fold, which a day's prices do without.
    from projections.operations.notice_preview import lateness, objections

    notices = [new.notice for new in admitted]
    for at, problem in objections(snapshot, notices).items():
        _, file, line, _ = admitted[at].draft
        faults.add(problem._replace(file=file and file.name, line=line))
    faults.refuse_if_any()
    late = []
    for at, sentence in sorted(lateness(snapshot, notices).items()):
        admitted[at].report.late += 1
        late.append(": ".join(filter(None, ["Late", _row(admitted[at].draft).source, f"{sentence}."])))
    return drafts, reports, late


def _write(
    db: Location,
    deciding: Callable[[OnRecord], WritePlan],
    dry_run: bool,
    reason: str | None,
    actor: str | None,
    progress: Callable[[str], None] = lambda _: None,
) -> Recording:
    def attempt(snapshot: Snapshot) -> Recording:
        drafts, accounts, late = _checked(snapshot, deciding(snapshot))
        position, notes = snapshot.position, []
        if moved := list(moved_with_their_month_ends(snapshot, drafts)):
            drafts = [*drafts, *moved]
            notes.append(
                f"{counted(len(moved), 'notice')} of reviews moved to the month's new last business day."
            )
        if drafts:
            progress(f"{'checking' if dry_run else 'writing'} {len(drafts):,} events")
            position, on_edition = record_drafts(snapshot, drafts, dry_run, actor, reason)
            notes += on_edition
        return Recording(tuple(accounts), tuple(late), position, dry_run, drafts, tuple(notes))

    return write_with(db, attempt)
