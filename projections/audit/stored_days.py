"""Compares the views' figure tables and checkpoints with the fold, here or in a second process.

Wording a day as rows costs about as much as folding it, so on a long history a second process takes the
early days. It folds from the catalog, which the first process holds to the journal meanwhile.
"""

import gc
import json
import os
import sqlite3
import subprocess
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import date
from pathlib import Path

import zstandard

from ledger.journal import Journal, Location, open_journal
from projections.audit.differences import UNREADABLE, Faults, StoredRows, first_difference, short
from projections.fold import DayResult, fold, to_json
from projections.views import Catalog, Progress, Rows, iso, progress, schema


def connect(path: Path) -> sqlite3.Connection:
    """One snapshot of the views, through which nothing can be written."""
    # A read-only connection would leave its lock files behind.
    can_lock = os.access(path, os.W_OK) and os.access(path.parent, os.W_OK)
    uri = f"{path.absolute().as_uri()}?{'mode=rw' if can_lock else 'mode=ro&immutable=1'}"
    connection = sqlite3.connect(uri, uri=True, isolation_level=None, timeout=60)
    connection.execute("PRAGMA query_only = ON")
    connection.execute("BEGIN")
    return connection


class StoredDays:
    """The stored rows and checkpoints, but for those that meet the SQL condition `skipped`."""

    def __init__(self, connection: sqlite3.Connection, faults: Faults, skipped: str, *bounds: object) -> None:
        self._connection, self._faults = connection, faults
        self._stored = StoredRows(connection, faults, schema.FIGURES, skipped, *bounds)
        self._checkpoints: dict[str, list[int]] = {}
        sql = f"SELECT day, rowid FROM main._checkpoints NOT INDEXED WHERE ({skipped}) IS NOT 1"
        for day, rowid in connection.execute(sql, bounds):
            self._checkpoints.setdefault(day, []).append(rowid)

    def compare(self, result: DayResult, rows: Rows) -> None:
        rows.add(result)
        self._stored.compare(rows.tables)
        for rowid in self._checkpoints.pop(iso(result.day), ()):
            if "_checkpoints" not in self._faults and (wrong := self._checkpoint_difference(rowid, result)):
                self._faults["_checkpoints"] = f"_checkpoints: that of {result.day} {wrong}"

    def _checkpoint_difference(self, rowid: int, result: DayResult) -> str | None:
        sql = "SELECT state FROM main._checkpoints WHERE rowid = ?"
        (stored,) = self._connection.execute(sql, (rowid,)).fetchone()
        try:
            ours, theirs = to_json(result.state), zstandard.decompress(stored)
            if ours != theirs:
                return f"differs at state{first_difference(json.loads(ours), json.loads(theirs))}"
        except UNREADABLE:
            return "cannot be read"
        return None

    def finish(self) -> None:
        self._stored.finish()
        for day in self._checkpoints:
            text = f"_checkpoints has one of {short(day)}, which is no closed day"
            self._faults.setdefault("_checkpoints", text)


def early_faults(journal: Journal, connection: sqlite3.Connection, through: date) -> Faults:
    """What is wrong with the stored days up to `through`, if the catalog is right."""
    inputs = Catalog(journal, connection, progress(connection, "figures").position).recorded_inputs()
    faults: Faults = {}
    days, rows = StoredDays(connection, faults, "day > ?", iso(through)), Rows(inputs, 0)
    for result in fold(inputs, through):
        days.compare(result, rows)
    days.finish()
    return faults


class SecondProcess:
    """`early_faults`, under way elsewhere."""

    def __init__(self, through: date, process: "subprocess.Popen[str]") -> None:
        self.through, self._process = through, process

    def faults(self) -> Faults | None:
        """None if it gave no answer, as when a writer moved the views on before it began."""
        assert self._process.stdout
        answer = self._process.stdout.read()
        return json.loads(answer) if self._process.wait() == 0 else None


@contextmanager
def second_process(db: Location, folded: Progress, through: date) -> Iterator[SecondProcess]:
    # multiprocessing would run the caller's script again. -P keeps the working folder's modules out.
    command, pipe = [sys.executable, "-P", "-m", __name__], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, text=True) as process:
        try:
            assert process.stdin
            # A URL may hold a password, which has no place among a process's arguments.
            with process.stdin:
                process.stdin.write(json.dumps([db and os.fspath(db), folded.position, iso(through)]))
            yield SecondProcess(through, process)
        finally:
            process.kill()


def _serve() -> None:
    # As in the command line's own start: the fold builds many objects and few cycles.
    gc.set_threshold(200_000, 20, 20)
    db, position, through = json.load(sys.stdin)
    with open_journal(db) as journal, closing(connect(journal.views_path)) as connection:
        is_same = progress(connection, "figures").position == position
        json.dump(
            early_faults(journal, connection, date.fromisoformat(through)) if is_same else None, sys.stdout
        )


if __name__ == "__main__":
    _serve()
