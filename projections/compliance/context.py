"""What every query works with: the snapshot, its limits, and the notes that go with the answer."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from functools import cached_property
from typing import Any, NamedTuple

from ledger.entries import Entry
from ledger.market import TOKYO
from ledger.refusals import Refusal, UnknownName
from ledger.table import Table
from ledger.time_limit import TimeLimit
from projections.compliance.parameters import Span
from projections.figures import levels_in, open_day_notes
from projections.marks import marks_in, notes_on
from projections.views import (
    AnswerTooLarge,
    DailyHoldings,
    LevelRow,
    Snapshot,
    StockNames,
    has_met,
)

MAX_ROWS = 200_000
_NARROW = "Narrow it by date, index or stock, or raise"


class Provenance(NamedTuple):
    """When an event was recorded, by whom, why, and from which file and line."""

    recorded: datetime
    actor: str
    reason: str | None
    source: str | None

    @classmethod
    def of(cls, entry: Entry) -> "Provenance":
        stamp = entry.stamp
        return cls(stamp.recorded_at.astimezone(TOKYO), stamp.actor, stamp.reason, entry.source or None)


class QueryContext:
    """One query's run. With no `seconds` it may take any time."""

    def __init__(self, snapshot: Snapshot, seconds: float | None = None, max_rows: int = MAX_ROWS) -> None:
        if not ((seconds is None or seconds > 0) and max_rows > 0):
            raise Refusal("The limits on time and on rows must be above 0.")
        self.snapshot, self._max_rows = snapshot, max_rows
        self.time_limit = TimeLimit(seconds, "query", f"{_NARROW} --time-limit.")
        self.notes: dict[str, None] = {}

    def note(self, *notes: str) -> None:
        self.notes.update(dict.fromkeys(notes))

    def answer(self, columns: Sequence[str], rows: Iterable[tuple[Any, ...]]) -> Table[Any]:
        """All the rows with the notes, or a refusal if they are too many or too slow in coming."""
        taken: list[tuple[Any, ...]] = []
        for row in rows:
            self.time_limit.check()
            if len(taken) == self._max_rows:
                raise AnswerTooLarge(f"The answer has more than {len(taken):,} rows. {_NARROW} --max-rows.")
            taken.append(row)
        return Table(columns, taken, self.notes)

    def reach(self, day: date | None = None) -> date:
        """The last day with figures, up to `day`. Notes what is unsure about the days up to it."""
        snapshot = self.snapshot
        through = min(day or date.max, snapshot.last_day or date.min)
        reached = snapshot.reach(through) or date.min
        if reached > (snapshot.closed_through or date.min):
            days = f"Days after {snapshot.closed_through} are not" if snapshot.closed_through else "No day is"
            self.note(f"{days} closed, so what rests on them is provisional.")
        self.note(*open_day_notes(snapshot, through))
        return reached

    def note_marks(self, index: str, first: date, last: date) -> None:
        """Notes the errata, corrected prices and late notices of those days."""
        self.note(*notes_on(self.snapshot, marks_in(self.snapshot, index, "price", first, last)))

    def levels(self, index: str, dates: Span, *, marked: bool = False) -> Table[LevelRow]:
        self.reach(dates.end)
        table = levels_in(self.snapshot, index, "price", *dates)
        self.note(*table.notes)
        if not table:
            self.note(f"{index} has no figures on those dates.")
        elif marked:
            self.note_marks(index, table[0].date, table[-1].date)
        return table

    def holdings(self, index: str, dates: Span) -> DailyHoldings:
        return DailyHoldings(
            self.snapshot, index, self.levels(index, dates, marked=True), self.time_limit.check
        )

    def indices(self, index: str | None) -> list[str]:
        """That index, or every index in order of launch."""
        return [index] if index else list(self.snapshot.launches)

    def check_code(self, code: str) -> None:
        codes = self.snapshot.codes()
        if code not in codes:
            self.snapshot.reach()
            if not has_met(self.snapshot, code):
                raise UnknownName.among("stock", code, codes, "It has no listing and no price on record.")

    def name(self, code: str, day: date = date.max) -> str:
        return self._names.on(code, day)

    @cached_property
    def _names(self) -> StockNames:
        return StockNames(self.snapshot)

    def provenance(self, positions: Iterable[int]) -> dict[int, Provenance]:
        return {one.position: Provenance.of(one) for one in self.snapshot.journal.entries_at(set(positions))}
