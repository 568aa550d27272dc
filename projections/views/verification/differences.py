"""Finds and words the first difference in a table, a definition or a checkpoint of the views."""

import sqlite3
from collections.abc import Callable, Iterable, Mapping
from itertools import filterfalse
from typing import Any

import zstandard

from ledger.refusals import Refusal
from projections.fold import by_row
from projections.views import schema
from projections.views.schema import SqlRow

# What code raises on data that none of our commands would have written.
BAD_DATA_ERRORS = (ArithmeticError, AssertionError, AttributeError, LookupError, TypeError, ValueError)
READ_ERRORS = (*BAD_DATA_ERRORS, RecursionError, sqlite3.Error, Refusal, zstandard.ZstdError)

# The first thing found wrong with each part of the views, by the part's name.
ViewFaults = dict[str, str]

_NAMING = ("index_name", "name", "code", "day", "position")
_LONGEST = 60


class StoredRows:
    """Some tables' rows in their order, but for those that meet the SQL condition `skipped`."""

    def __init__(
        self, connection: sqlite3.Connection, faults: ViewFaults, tables: Iterable[str], skipped: str = "0"
    ) -> None:
        self._faults = faults
        sql = f"SELECT * FROM main.{{}} NOT INDEXED WHERE ({skipped}) IS NOT 1 ORDER BY rowid"
        self._cursors = {table: connection.execute(sql.format(table)) for table in tables}

    def compare(self, tables: Mapping[str, list[SqlRow]]) -> None:
        """Takes the rows that should come next, and empties their lists as storing them would."""
        for table, expected in tables.items():
            if expected and table not in self._faults:
                stored = self._cursors[table].fetchmany(len(expected))
                if stored != expected and (text := _difference(table, stored, expected)):
                    self._faults[table] = text
            expected.clear()

    def finish(self, is_spared: Callable[[Any], bool] = lambda row: False) -> None:
        for table, cursor in self._cursors.items():
            if row := next(filterfalse(is_spared, cursor), None):
                self._faults.setdefault(table, f"{table} has a row too many, of {_name(table, row)}")


def _difference(table: str, stored: list[SqlRow], expected: list[SqlRow]) -> str | None:
    for at, row in enumerate(expected):
        if at == len(stored) or (stored[at] != row and stored[at] in expected[at + 1 :]):
            return f"{table} lacks the row of {_name(table, row)}"
        for column, has, should in zip(schema.TABLES[table].types, stored[at], row, strict=True):
            if has != should and not _same_unpacked(has, should):
                found = "differs" if isinstance(should, bytes) else f"is {short(has)}, not {short(should)}"
                return f"{table}, at the row of {_name(table, row)}: {column} {found}"
    return None


def _name(table: str, row: SqlRow) -> str:
    cells = dict(zip(schema.TABLES[table].types, row, strict=True))
    return ", ".join(f"{name} {short(cells[name])}" for name in _NAMING if cells.get(name) is not None)


def short(cell: object) -> str:
    text = "empty" if cell is None else str(cell)
    return text if len(text) <= _LONGEST else f"{text[:_LONGEST]}..."


def _same_unpacked(has: object, should: object) -> bool:
    """Another release of zstd may pack the same columns into other bytes."""
    try:
        both = isinstance(has, bytes) and isinstance(should, bytes)
        return both and zstandard.decompress(has) == zstandard.decompress(should)  # type: ignore[arg-type]
    except (zstandard.ZstdError, MemoryError):
        return False


def first_difference(ours: Any, theirs: Any) -> str:
    """The path to the first place at which two unequal JSON values differ."""
    ours, theirs = by_row(ours), by_row(theirs)
    if isinstance(ours, dict) and isinstance(theirs, dict):
        for key in ours | theirs:
            if ours.get(key) != theirs.get(key):
                step = f".{key}" if key.isidentifier() else f"[{key}]"
                return step + first_difference(ours.get(key), theirs.get(key))
    elif isinstance(ours, list) and isinstance(theirs, list):
        for at, (one, other) in enumerate(zip(ours, theirs, strict=False)):
            if one != other:
                return f"[{at}]{first_difference(one, other)}"
    return ""
