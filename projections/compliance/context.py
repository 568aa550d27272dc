"""One query's view of the book: what they all look up, and the notes that go with the answer."""

import json
from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from ledger.exact import UNROUNDED, quotient
from ledger.refusals import UnknownName
from projections.compliance.limits import Limits
from projections.figures import LevelRow, levels_in, open_day_notes
from projections.views import Snapshot

# For `column IN`, with `listed(values)` as the parameter: a list of any length.
LIST = "(SELECT value FROM json_each(?))"


def listed(values: Iterable[int | str]) -> str:
    return json.dumps(list(values))


def basis_points(part: Decimal, whole: Decimal) -> Decimal:
    return quotient(UNROUNDED.multiply(part, 10_000), whole)


class Provenance(NamedTuple):
    recorded: datetime
    actor: str
    reason: str | None
    source: str | None


class QueryContext:
    def __init__(self, snapshot: Snapshot, limits: Limits) -> None:
        self.snapshot, self.limits = snapshot, limits
        self.notes: dict[str, None] = {}

    def note(self, *notes: str) -> None:
        self.notes.update(dict.fromkeys(notes))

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

    def levels(self, index: str, start: date | None, end: date | None) -> list[LevelRow]:
        self.reach(end)
        table = levels_in(self.snapshot, index, "price", start, end)
        self.note(*table.notes)
        if not table:
            self.note(f"{index} has no figures on those dates.")
        return list(table)

    def last_day(self, index: str) -> date:
        launch = self.snapshot.launch(index).event
        return max(launch.date, min(self.reach(), launch.rulebook.last_day or date.max))

    def index_keys(self, index: str | None) -> dict[str, str]:
        """That index, or every index, by its mark."""
        return {
            self.snapshot.index_key(name): name for name in ([index] if index else self.snapshot.launches)
        }

    def check_code(self, code: str) -> None:
        codes = self.snapshot.codes()
        if code not in codes:
            self.snapshot.reach()
            if code not in self.snapshot.slots():
                raise UnknownName.among("stock", code, codes, "It has no listing and no price on record.")

    def name(self, code: str) -> str:
        return self._names.get(code, "")

    @cached_property
    def _names(self) -> dict[str, str]:
        return {code: name for code, name, _ in self.snapshot.rows(_LATEST_NAMES)}

    def previous_values(self, index: str) -> dict[str, Decimal]:
        """By ISO day: the value at the previous close, against which that morning's amounts count."""
        sql = "SELECT day, previous_value FROM _figures WHERE index_name = ? AND previous_value != '0'"
        return {day: Decimal(value) for day, value in self.snapshot.rows(sql, index)}

    def provenance(self, positions: Iterable[int]) -> dict[int, Provenance]:
        wanted = listed(set(positions))
        return {
            position: Provenance(
                datetime.fromisoformat(time), actor, reason, f"{file}:{line}" if file and line else file
            )
            for table in ("_notices", "_events")
            for position, time, actor, reason, file, line in self.snapshot.rows(_STAMPS.format(table), wanted)
        }


_LATEST_NAMES = "SELECT code, name, max(day) FROM _stocks GROUP BY code"
_STAMPS = f"""
    SELECT e.position, recorded_at, actor, reason, file, line
    FROM {{}} AS e JOIN _writes AS w ON w.position = e.write WHERE e.position IN {LIST}
"""
