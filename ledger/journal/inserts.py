"""Inserting many rows into an SQLite table, as the journal and the views both do."""

from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from math import nan
from typing import Any

_ROWS_AT_ONCE = 50


def insert_rows(
    execute_many: Callable[[str, Iterable[Any]], object], table: str, rows: Sequence[Any]
) -> None:
    """By statements of many rows each, which is several times as fast here as sqlite-utils' `insert_all`."""
    if not rows:
        return
    sql, width = f"INSERT INTO {table} VALUES ", len(rows[0])
    marks, whole = f"({','.join('?' * width)})", len(rows) - len(rows) % _ROWS_AT_ONCE
    if whole:
        # SQLite stores NaN as NULL, and Python binds it ten times as fast as None.
        cells = iter([nan if cell is None else cell for cell in chain.from_iterable(rows)])
        groups = zip(*[cells] * (width * _ROWS_AT_ONCE), strict=False)
        execute_many(sql + ",".join([marks] * _ROWS_AT_ONCE), groups)
    execute_many(sql + marks, rows[whole:])
