"""Publishing: `close` appends each open day's figures to the journal, for good."""

import sqlite3
from contextlib import closing, suppress
from datetime import date, datetime
from itertools import pairwise
from typing import NamedTuple

from ledger.arguments import reading_dates
from ledger.entries import Draft, Head
from ledger.events import DayClosed, Published, WarningsAccepted
from ledger.journal import Location, open_journal
from ledger.market import TOKYO
from ledger.refusals import HeadMoved, Refusal
from projections.checks import warnings_of
from projections.fold import CannotApply, DayResult, Remark, index_day
from projections.views import (
    Snapshot,
    figure_cells,
    file,
    index_entries,
    progress,
    repairing,
    sync,
    write_with,
)


class Closing(NamedTuple):
    """What `close` did. With `stopped_before`, `problems` says why that day is still open."""

    days: tuple[date, ...]
    latest: tuple[Published, ...]
    accepted: tuple[str, ...]
    remarks: tuple[str, ...]
    stopped_before: date | None = None
    problems: tuple[str, ...] = ()
    # Whether a reason given as `accept` would let it go on.
    acceptable: bool = False


@reading_dates
def close(
    db: Location = None,
    *,
    through: date | None = None,
    accept: str | None = None,
    dry_run: bool = False,
    reason: str | None = None,
    actor: str | None = None,
) -> Closing:
    """Publishes each open business day up to `through`, and never past the last day with prices.

    It stops before a day with warnings, unless `accept` gives a reason, which is recorded with them.
    """
    if accept is not None and not accept.strip():
        raise Refusal("--accept needs a reason, which is recorded with the warnings.")

    def attempt(snapshot: Snapshot) -> Closing:
        if not snapshot.reference_data.launches:
            raise Refusal("No index is launched, so there is nothing to close. Run `indexledger launch`.")
        with file.writing(snapshot.connection):
            if progress(snapshot.connection, "catalog").position != snapshot.position:
                raise HeadMoved("Another writer got in first; nothing was recorded. Try again.")
            closer = _Closer(snapshot, accept)
            outcome = closer.run(through)
            if dry_run or not closer.drafts:
                snapshot.connection.rollback()
            else:
                closer.record(actor, reason)
            return outcome

    return write_with(db, attempt)


class _Closer:
    """The views' rows are written as the fold goes, and kept only once the journal has the closes."""

    def __init__(self, snapshot: Snapshot, accept: str | None) -> None:
        self.drafts: list[Draft] = []
        self._snapshot, self._accept = snapshot, accept
        self._writer = sync.FigureWriter(snapshot)
        self._stopped = False
        self._published = {
            name: snapshot.rows("SELECT max(day) FROM main._published WHERE index_name = ?", name)[0][0] or ""
            for name in snapshot.reference_data.launches
        }

    def run(self, through: date | None) -> Closing:
        snapshot, closed = self._snapshot, self._snapshot.closed_through or date.min
        assert snapshot.last_day
        # An index launched on a closed day is published up to the last closed day, whatever `through` says.
        stray = None if through else _stray_future(snapshot)
        last = max(min(through or (stray[0] if stray else date.max), snapshot.last_day), closed)
        self._check_start()
        days: list[date] = []
        accepted: list[str] = []
        remarks: list[str] = []
        latest: tuple[Published, ...] = ()
        stop: tuple[date | None, tuple[str, ...], bool] = None, (), False
        try:
            for result in self._writer.days(last):
                figures = self._unpublished(result)
                said = [r for r in result.remarks if result.day > closed]
                of_prices = warnings_of(result)
                found = [r for r in said if r.kind == "warning"] + (of_prices if result.day > closed else [])
                warnings = _worded(result.day, found)
                if warnings and not self._accept:
                    stop = result.day, warnings, True
                    break
                if warnings:
                    self.drafts.append(
                        Draft(WarningsAccepted(date=result.day, warnings=warnings), reason=self._accept)
                    )
                if figures:
                    self.drafts.append(Draft(DayClosed(date=result.day, figures=figures)))
                    days.append(result.day)
                    latest = figures
                accepted += warnings
                remarks += _worded(result.day, [r for r in said if r.kind in ("late", "ignored", "assumed")])
                self._writer.keep(result, of_prices)
        except CannotApply as fault:
            if fault.day <= closed:
                raise
            stop = fault.day, (str(fault),), False
        self._stopped = stop[0] is not None
        if through and not self._stopped and snapshot.calendar.next(snapshot.last_day) <= through:
            remarks.append(f"The prices end on {snapshot.last_day}, so later days stay open.")
        if stray:
            remarks.append(
                f"Warning: there are prices for {stray[1]}, which is still to come, and none just "
                "before it, so those days stay open. If the date is a slip, import its rows with blank "
                "closes and --overwrite."
            )
        return Closing(tuple(days), latest, tuple(accepted), tuple(remarks), *stop)

    def _unpublished(self, result: DayResult) -> tuple[Published, ...]:
        day = result.day.isoformat()
        return tuple(index.published() for index in result.indices if day > self._published[index.name])

    def _check_start(self) -> None:
        """The state that the views gave must be the one whose figures the journal published."""
        state = self._writer.state
        for name, (_, launch) in self._snapshot.launches.items():
            if not self._snapshot.calendar.is_business_day(launch.date):
                raise Refusal(
                    f"{name} starts on {launch.date}, now a holiday. Launch it again with --replace."
                )
        sql = "SELECT position FROM main._events WHERE kind = 'close' AND day = ?"
        positions = [position for (position,) in self._snapshot.rows(sql, state.day)]
        for entry in self._snapshot.journal.entries_at(positions):
            assert isinstance(entry.event, DayClosed)
            for published in entry.event.figures:
                index = state.index(published.index)
                if index is None or figure_cells(index_day(index).published()) != figure_cells(published):
                    raise Refusal(
                        f"{published.index} on {state.day} is not as published, so nothing is closed. "
                        "Run `indexledger rebuild`; if this stays, run `indexledger verify`."
                    )

    def record(self, actor: str | None, reason: str | None) -> None:
        snapshot = self._snapshot
        entries = snapshot.journal.append(self.drafts, after=snapshot.position, actor=actor, reason=reason)
        # The days are closed whatever becomes of the views, which the next command brings level.
        with suppress(sqlite3.Error):
            index_entries(snapshot.connection, entries)
            self._writer.finish(entries[-1].position, state_is_kept=not self._stopped)
            snapshot.connection.commit()
        snapshot.connection.rollback()


def _stray_future(snapshot: Snapshot) -> tuple[date, date] | None:
    """The last day with prices before a gap, and the first after it, where that is a day still to come."""
    today = datetime.now(TOKYO).date()
    for before, day in pairwise(snapshot.price_days):
        if day > max(today, snapshot.closed_through or date.min) and snapshot.calendar.next(before) < day:
            return before, day
    return None


def _worded(day: date, remarks: list[Remark]) -> tuple[str, ...]:
    return tuple(f"{day}: {remark.text}." for remark in remarks)


@repairing
def rebuild(db: Location = None) -> Head:
    """Makes the views anew from the journal. Returns the head that they reach."""
    with (
        open_journal(db) as journal,
        file.guarding(journal.views_path),
        closing(file.connect(journal.views_path)) as connection,
    ):
        head = journal.head()
        sync.catch_up(journal, connection, head.position, afresh=True)
        return head
