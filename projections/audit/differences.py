"""Finds and words the first difference in a table, a definition or a checkpoint of the views."""

import re
import sqlite3
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import filterfalse
from typing import Any

import numpy as np
import zstandard

from projections.views import schema
from projections.views.documented import DOCUMENTED
from projections.views.rows import Row

_TYPES = {str: "TEXT", int: "INTEGER", bytes: "BLOB"}
_NAMING = ("index_name", "name", "code", "day", "position")
_LONGEST = 60


class StoredRows:
    """One table's rows in order, less those from beyond what is being verified."""

    def __init__(self, connection: sqlite3.Connection, table: str, skipped: str, *bounds: object) -> None:
        self._table, self._columns = table, list(schema.TABLES[table].types)
        sql = f"SELECT * FROM main.{table} NOT INDEXED WHERE ({skipped}) IS NOT 1 ORDER BY rowid"
        self._cursor = connection.execute(sql, bounds)

    def difference(self, expected: list[Row]) -> str | None:
        stored = self._cursor.fetchmany(len(expected))
        if stored == expected:
            return None
        for at, row in enumerate(expected):
            if at == len(stored) or (stored[at] != row and stored[at] in expected[at + 1 :]):
                return f"{self._table} lacks the row of {self._name(row)}"
            for column, has, should in zip(self._columns, stored[at], row, strict=True):
                if has != should and not _same_unpacked(has, should):
                    found = (
                        "differs" if isinstance(should, bytes) else f"is {short(has)}, not {short(should)}"
                    )
                    return f"{self._table}, at the row of {self._name(row)}: {column} {found}"
        return None

    def surplus(self, is_spared: Callable[[Any], bool] = lambda row: False) -> str | None:
        row = next(filterfalse(is_spared, self._cursor), None)
        return f"{self._table} has a row too many, of {self._name(row)}" if row else None

    def _name(self, row: Sequence[object]) -> str:
        cells = dict(zip(self._columns, row, strict=True))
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
    if kind.__eq__ is object.__eq__ and hasattr(ours, "__dict__"):
        return _among(vars(ours), vars(theirs), ".{}")
    return None if ours == theirs else ""


def _among(ours: Mapping[Any, Any], theirs: Mapping[Any, Any], step: str) -> str | None:
    if ours.keys() != theirs.keys():
        return ""
    for key, value in ours.items():
        # Most values are plain and equal, and need no closer look.
        if type(value) is np.ndarray or value != theirs[key]:
            where = first_difference(value, theirs[key])
            if where is not None:
                return step.format(key) + where
    return None
