"""Compares the views' figure tables and checkpoints with the fold."""

import json
import sqlite3

import zstandard

from projections.fold import DayResult, to_json
from projections.views import schema
from projections.views.catalog_rows import iso
from projections.views.checksums import checksum
from projections.views.figure_rows import FigureRows
from projections.views.verification.differences import (
    READ_ERRORS,
    StoredRows,
    ViewFaults,
    first_difference,
    short,
)


class StoredDays:
    """The stored rows and checkpoints, but for those that meet the SQL condition `skipped`."""

    def __init__(self, connection: sqlite3.Connection, faults: ViewFaults, skipped: str) -> None:
        self._connection, self._faults = connection, faults
        self._stored = StoredRows(connection, faults, schema.FIGURES, skipped)
        self._checkpoints: dict[str, list[int]] = {}
        sql = f"SELECT day, rowid FROM main._checkpoints NOT INDEXED WHERE ({skipped}) IS NOT 1"
        for day, rowid in connection.execute(sql):
            self._checkpoints.setdefault(day, []).append(rowid)

    def compare(self, result: DayResult, rows: FigureRows) -> None:
        rows.add(result)
        self._stored.compare(rows.tables)
        for rowid in self._checkpoints.pop(iso(result.day), ()):
            if "_checkpoints" not in self._faults and (wrong := self._checkpoint_difference(rowid, result)):
                self._faults["_checkpoints"] = f"_checkpoints: that of {result.day} {wrong}"

    def _checkpoint_difference(self, rowid: int, result: DayResult) -> str | None:
        sql = "SELECT state, checksum FROM main._checkpoints WHERE rowid = ?"
        stored, its_checksum = self._connection.execute(sql, (rowid,)).fetchone()
        try:
            ours, theirs = to_json(result.state), zstandard.decompress(stored)
            if ours != theirs:
                return f"differs at state{first_difference(json.loads(ours), json.loads(theirs))}"
        except READ_ERRORS:
            return "cannot be read"
        return None if its_checksum == checksum(iso(result.day), stored) else "has a wrong checksum"

    def finish(self) -> None:
        self._stored.finish()
        for day in self._checkpoints:
            text = f"_checkpoints has one of {short(day)}, which is no closed day"
            self._faults.setdefault("_checkpoints", text)
