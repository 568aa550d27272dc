"""Checksums of the rows that the fold reads from the views, so that a damaged cell cannot feed a close.

They are sums by day, so that one more close checks only the days from its own on.
"""

import sqlite3
from collections import ChainMap, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date
from zlib import crc32

from orjson import JSONEncodeError, dumps

from projections.views.schema import CATALOG

# Each table with the column that has its rows' day. Those with none are checked whole.
_DAY_COLUMNS = {
    "_notices": "visible_from",
    "_published": "day",
    "_events": None,
    "_indices": None,
    "_facts": None,
}

# By table and day.
Sums = dict[tuple[str, object], int]


class ChangedCell(ValueError):
    """A row of the views is not what was stored."""


def checksum(*cells: object) -> int:
    try:
        return crc32(dumps(cells, default=crc32))
    except JSONEncodeError as error:
        raise ChangedCell("a cell is of no known type") from error


def _sums_of(connection: sqlite3.Connection, table: str, condition: str, *values: object) -> Sums:
    """By day, the sum of the checksums of the table's rows that meet the condition."""
    # SQLite makes one text of a row in a third of the time that fetching its cells would take.
    row = f"CAST(json_array({', '.join(CATALOG[table].types)}) AS BLOB)"
    sql = f"SELECT {_DAY_COLUMNS[table] or repr('')}, {row} FROM main.{table} WHERE {condition}"
    sums: dict[object, int] = defaultdict(int)
    try:
        for day, text in connection.execute(sql, values):
            sums[day] += crc32(text)
    except sqlite3.OperationalError as error:
        if getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR) != sqlite3.SQLITE_ERROR:
            raise
        raise ChangedCell(f"a cell of {table} is no text") from error
    return {(table, day): total for day, total in sums.items()}


@contextmanager
def summing(connection: sqlite3.Connection) -> Iterator[None]:
    """Stores the sums of the rows that the block adds."""
    last = {
        table: connection.execute(f"SELECT coalesce(max(rowid), 0) FROM main.{table}").fetchone()[0]
        for table in _DAY_COLUMNS
    }
    yield
    for table, rowid in last.items():
        sums = _sums_of(connection, table, "rowid > ?", rowid)
        rows = ((*key, total) for key, total in sums.items())
        connection.executemany("INSERT INTO main._checksums VALUES (?, ?, ?)", rows)


def sums_hold(connection: sqlite3.Connection) -> bool:
    """Whether the stored sums are those of all the rows."""
    with suppress(ChangedCell):
        sums = (_sums_of(connection, table, "1") for table in _DAY_COLUMNS)
        return dict(ChainMap(*sums)) == _stored_sums(connection)
    return False


def _stored_sums(connection: sqlite3.Connection, condition: str = "1", *values: object) -> Sums:
    sql = f"SELECT part, day, sum(total) FROM main._checksums WHERE {condition} GROUP BY 1, 2"
    return {(part, day): total for part, day, total in connection.execute(sql, values)}


def check_rows(connection: sqlite3.Connection, since: date | None, *, with_facts: bool) -> None:
    """Raises ChangedCell unless all that the fold reads after that day is as it was stored."""
    for table in _DAY_COLUMNS:
        if with_facts or table != "_facts":
            _check(connection, table, ">=", str(since or ""))
    # A revision brings along the notices that it revises, however old.
    days = connection.execute(
        "WITH RECURSIVE revised(position) AS (SELECT revises FROM main._notices "
        "WHERE revises IS NOT NULL AND +visible_from >= ?1 UNION SELECT revises FROM main._notices "
        "JOIN revised USING (position) WHERE revises IS NOT NULL) "
        "SELECT DISTINCT visible_from FROM revised LEFT JOIN main._notices USING (position) "
        "WHERE (visible_from >= ?1) IS NOT 1",
        [str(since or "")],
    )
    for (day,) in days.fetchall():
        if day is None:
            raise ChangedCell("a revised notice is missing")
        _check(connection, "_notices", "=", day)


def _check(connection: sqlite3.Connection, table: str, comparison: str, day: str) -> None:
    column = _DAY_COLUMNS[table]
    day = day if column else ""
    # For a whole table, going by the index would only be slower.
    sums = (
        _sums_of(connection, table, f"{column} {comparison} ?", day)
        if day
        else _sums_of(connection, table, "1")
    )
    if sums != _stored_sums(connection, f"part = ? AND day {comparison} ?", table, day):
        raise ChangedCell(f"a row of {table} is not what was stored")
