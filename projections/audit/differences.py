"""Finds and words the first difference in a table, a definition or a checkpoint of the views."""

import re
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import compress, filterfalse
from operator import ne
from typing import Any

import attrs
import numpy as np
import zstandard

from ledger.refusals import Refusal
from projections.views import DOCUMENTED, Row, schema

# What code raises on data that none of our commands would have written.
NONSENSE = (ArithmeticError, AssertionError, AttributeError, LookupError, TypeError, ValueError)
UNREADABLE = (*NONSENSE, RecursionError, sqlite3.Error, Refusal, zstandard.ZstdError)

# The first thing found wrong with each part of the views, by the part's name.
Faults = dict[str, str]

_TYPES = {str: "TEXT", int: "INTEGER", bytes: "BLOB"}
_NAMING = ("index_name", "name", "code", "day", "position")
_LONGEST = 60


class StoredRows:
    """Some tables' rows in their order, but for those that meet the SQL condition `skipped`."""

    def __init__(
        self,
        connection: sqlite3.Connection,
        faults: Faults,
        tables: Iterable[str],
        skipped: str = "0",
        *bounds: object,
    ) -> None:
        self._faults = faults
        sql = f"SELECT * FROM main.{{}} NOT INDEXED WHERE ({skipped}) IS NOT 1 ORDER BY rowid"
        self._cursors = {table: connection.execute(sql.format(table), bounds) for table in tables}

    def compare(self, tables: Mapping[str, list[Row]]) -> None:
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


def _difference(table: str, stored: list[Row], expected: list[Row]) -> str | None:
    for at, row in enumerate(expected):
        if at == len(stored) or (stored[at] != row and stored[at] in expected[at + 1 :]):
            return f"{table} lacks the row of {_name(table, row)}"
        for column, has, should in zip(schema.TABLES[table].types, stored[at], row, strict=True):
            if has != should and not _same_unpacked(has, should):
                found = "differs" if isinstance(should, bytes) else f"is {short(has)}, not {short(should)}"
                return f"{table}, at the row of {_name(table, row)}: {column} {found}"
    return None


def _name(table: str, row: Row) -> str:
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


def changed_definitions(connection: sqlite3.Connection) -> Iterator[tuple[str, str]]:
    """Tables, views and indexes of a user's own change no answer, so they pass."""
    rows = connection.execute("SELECT type, name, sql FROM main.sqlite_schema").fetchall()
    stored = {(kind, name): sql for kind, name, sql in rows}
    for name, layout in schema.TABLES.items():
        columns = connection.execute("SELECT name, upper(type), hidden FROM pragma_table_xinfo(?)", (name,))
        expected = [(column, _TYPES[kind], 0) for column, kind in layout.types.items()]
        if columns.fetchall() != expected or "COLLATE" in stored.get(("table", name), "COLLATE").upper():
            yield name, f"The table {name} is missing, or its definition was changed"
    for name, select in DOCUMENTED.items():
        definition = re.fullmatch(
            rf"CREATE VIEW \W?{name}\W? AS(.*)", stored.get(("view", name), ""), re.DOTALL
        )
        if not definition or definition[1].split() != select.split():
            yield name, f"The SQL view {name} is missing, or its definition was changed"
    for kind, name in stored:
        if kind == "trigger":
            yield f"trigger {name}", f"A trigger, {short(name)}, was added"


def first_difference(ours: Any, theirs: Any) -> str | None:
    """The path to the first place at which two states of the fold differ.

    Their pickles cannot be compared, as those depend on which equal values happen to be one object.
    """
    if type(ours) is not type(theirs):
        return ""
    if isinstance(ours, np.ndarray):
        return None if ours.dtype == theirs.dtype and np.array_equal(ours, theirs) else ""
    if isinstance(ours, dict):
        return _among(ours, theirs, "[{}]") if list(ours) == list(theirs) else ""
    if isinstance(ours, list):
        return _among(dict(enumerate(ours)), dict(enumerate(theirs)), "[{}]")
    kind: Any = type(ours)
    if (kind.__eq__ is object.__eq__ or attrs.has(kind)) and hasattr(ours, "__dict__"):
        return _among(vars(ours), vars(theirs), ".{}")
    return None if ours == theirs else ""


def _among(ours: Mapping[Any, Any], theirs: Mapping[Any, Any], step: str) -> str | None:
    if ours.keys() != theirs.keys():
        return ""
    keys: Iterable[Any] = ours
    if np.ndarray not in map(type, ours.values()):
        # Most values are plain and equal, and need no closer look.
        keys = compress(ours, map(ne, ours.values(), map(theirs.__getitem__, ours)))
    for key in keys:
        if (where := first_difference(ours[key], theirs[key])) is not None:
            return step.format(key) + where
    return None
