"""The fold's state as bytes, and where the views keep it."""

import io
import pickle
import sqlite3
from datetime import date, timedelta
from typing import Any

import zstandard

from ledger.calendar import Calendar
from projections.fold import State
from projections.views.file import DamagedViews

_RECENT = timedelta(days=460)

# The views may come from someone else, so a checkpoint may name only these plain data classes.
_ALLOWED = {
    "datetime": {"date"},
    "decimal": {"Decimal"},
    "fractions": {"Fraction"},
    "numpy": {"dtype"},
    "numpy._core.numeric": {"_frombuffer"},
    "ledger.events.indices": {"Rulebook"},
    "projections.fold.adjustment_days": {"Timing"},
    "projections.fold.basket": {"Basket"},
    "projections.fold.inputs": {"ScheduledNotice"},
    "projections.fold.state": {"Designation", "Dividend", "Index", "Member", "State", "Stock"},
    "projections.fold.steps": {"Action", "Agenda", "Step"},
}


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        from ledger.events import NOTICE_KINDS

        notices = {cls.__name__ for cls in NOTICE_KINDS.values()}
        if name not in (notices if module == "ledger.events.notices" else _ALLOWED.get(module, ())):
            raise pickle.UnpicklingError(f"{module}.{name} has no place in a checkpoint")
        return super().find_class(module, name)


def dumps(state: State) -> bytes:
    return zstandard.ZstdCompressor(1, write_checksum=True).compress(pickle.dumps(state, protocol=5))


def loads(stored: bytes) -> State:
    try:
        state = _Unpickler(io.BytesIO(zstandard.decompress(stored))).load()
    except Exception as error:
        raise DamagedViews(f"a checkpoint cannot be read: {error}") from error
    if not isinstance(state, State):
        raise DamagedViews("a checkpoint holds no state")
    return state


def is_kept(calendar: Calendar, day: date, closed: date) -> bool:
    """Besides the last closed day's: one a quarter for what-ifs over the last year, and one a year before."""
    is_due = day.month == 6 or (day.month % 3 == 0 and closed - day < _RECENT)
    return is_due and day.day > 20 and day == calendar.month_end(day)


def latest(connection: sqlite3.Connection, through: date | None) -> State | None:
    sql = "SELECT state FROM main._checkpoints WHERE day <= ? ORDER BY day DESC LIMIT 1"
    row = through and connection.execute(sql, (through.isoformat(),)).fetchone()
    return loads(row[0]) if row else None


def save(connection: sqlite3.Connection, calendar: Calendar, state: State) -> None:
    assert state.day
    for (day,) in connection.execute("SELECT day FROM main._checkpoints").fetchall():
        if not is_kept(calendar, date.fromisoformat(day), state.day):
            connection.execute("DELETE FROM main._checkpoints WHERE day = ?", (day,))
    connection.execute("INSERT INTO main._checkpoints VALUES (?, ?)", (str(state.day), dumps(state)))
