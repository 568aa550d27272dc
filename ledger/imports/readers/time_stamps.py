"""Prices that were taken while the exchange was still trading, and so are no closes."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, time
from functools import lru_cache

from ledger.cells import time_in_tokyo
from ledger.imports.readers.sheets import Sheet
from ledger.market import OPENING, closing_time

# Vendors label a day's bar with these, whenever its last trade was.
_LABELS = OPENING, time(15)

_time_of = lru_cache(maxsize=1 << 14)(time_in_tokyo)


def may_be_in_session(text: str) -> bool:
    return _in_session(_time_of(text), date.max)


def _in_session(clock: time | None, day: date) -> bool:
    return bool(clock and clock not in _LABELS and OPENING < clock < closing_time(day))


class LiveStamps:
    """Gathers a sheet's rows that are stamped in trading hours."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        self._rows: dict[date, list[tuple[int, time, str]]] = defaultdict(list)
        self._shows_the_close = False

    def note(self, column: str, texts: Sequence[str], days: Sequence[date | None]) -> None:
        clocks = {text: _time_of(text) for text in set(texts) if column == "time" or ":" in text}
        self.note_closing(clocks)
        rows = zip(self._sheet.lines, texts, days, strict=True)
        for line, text, day in rows if any(map(may_be_in_session, clocks)) else ():
            if day and (clock := clocks.get(text)) and _in_session(clock, day):
                self._rows[day].append((line, clock, column))

    def note_closing(self, stamps: Iterable[str]) -> None:
        """Looks for a stamp which shows that the file was made after the close."""
        self._shows_the_close |= any(clock and clock >= time(15) for clock in map(_time_of, stamps))

    @property
    def days(self) -> list[date]:
        return list(self._rows)

    def refuse(self, rows_on: Counter[date]) -> None:
        """Refuses them, unless they are a few thin stocks' last trades in a file made after the close."""
        for day, rows in self._rows.items():
            if not (self._shows_the_close and 2 * len(rows) < rows_on[day]):
                for line, clock, column in rows:
                    cause = (
                        f"the price is stamped {clock:%H:%M} on {day}, in trading hours, so it is no close"
                    )
                    self._sheet.refuse(
                        line, column, cause, "Fetch it again after the close, or delete the row"
                    )
