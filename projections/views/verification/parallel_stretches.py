"""Checks a long history in stretches, side by side. Each runs from one checkpoint to a later one.

A stretch folds from the views' own checkpoint and catalog. So it proves nothing until the stretch before it
has confirmed that checkpoint, and the chain's check the catalog.
"""

import gc
import json
import sqlite3
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import ExitStack, closing
from datetime import date
from itertools import accumulate, pairwise
from typing import NamedTuple

from ledger.journal import Journal, open_journal
from projections.fold import State, fold
from projections.views import checkpoints
from projections.views.catalog import Catalog
from projections.views.catalog_rows import progress
from projections.views.figure_rows import FigureRows
from projections.views.file import connect_to_read
from projections.views.schema import FIGURES, VERSION
from projections.views.verification.differences import READ_ERRORS, ViewFaults
from projections.views.verification.stored_days import StoredDays

# With fewer closed days, starting a process would take longer than it saves.
LONG_HISTORY = 500
# What each part of the work costs, beside folding one notice and comparing its rows.
_COST_OF_A_DAY, _COST_OF_A_HASHED_NOTICE = 15, 0.5
_DAYS_TO_A_CHECKPOINT = 40


class Stretch(NamedTuple):
    """The days after one ISO date and up to another. The first has no `after`, and the last no `through`."""

    after: str | None
    through: str | None


def is_long(connection: sqlite3.Connection) -> bool:
    (days,) = connection.execute("SELECT count(*) FROM main._events WHERE kind = 'close'").fetchone()
    return bool(days >= LONG_HISTORY)


def start_stretches(
    stack: ExitStack, journal: Journal, connection: sqlite3.Connection, db: str, workers: Executor | int
) -> Callable[[], bool]:
    """Sets them going, and gives the call that does this process's own part and says whether all agree."""
    identity = _identity(journal, connection)
    if isinstance(workers, Executor):
        ends = list(_costs(connection)[0])[:-1]
        futures = [workers.submit(_agrees_elsewhere, db, identity, one) for one in _between(ends)]
        for future in futures:
            stack.callback(future.cancel)
        return lambda: all(not future.exception() and future.result() for future in futures)
    own, *others = _between(_even_ends(connection, workers))
    waits = [_start_process(stack, db, identity, stretch) for stretch in others]
    return lambda: _agrees(journal, connection, own) and all(wait() for wait in waits)


def _between(ends: list[str]) -> list[Stretch]:
    # They go into SQL, and come from a file that is not yet trusted.
    days = (date.fromisoformat(end).isoformat() for end in ends)
    return [Stretch(*pair) for pair in pairwise([None, *days, None])]


def _costs(connection: sqlite3.Connection) -> tuple[dict[str, float], float]:
    """The work up to each checkpoint, and that of checking the chain."""
    closed = [day for (day,) in connection.execute("SELECT day FROM main._prices ORDER BY day")]
    kept = {day for (day,) in connection.execute("SELECT day FROM main._checkpoints")}
    (notices,) = connection.execute("SELECT count(*) FROM main._notices").fetchone()
    a_day = _COST_OF_A_DAY + notices / len(closed)
    so_far = accumulate(a_day * (1 + _DAYS_TO_A_CHECKPOINT * (day in kept)) for day in closed)
    return {
        day: cost for day, cost in zip(closed, so_far, strict=True) if day in kept
    }, _COST_OF_A_HASHED_NOTICE * notices


def _even_ends(connection: sqlite3.Connection, processes: int) -> list[str]:
    """Where to part the days, so that all end at about one time. The first process has the chain too."""
    costs, chain = _costs(connection)
    share, inner = (chain + max(costs.values())) / processes, list(costs)[:-1]

    def nearest(cost: float) -> str:
        return min(inner, key=lambda day: abs(costs[day] - cost))

    return sorted({nearest(at * share - chain) for at in range(1, processes)}) if inner else []


def _identity(journal: Journal, connection: sqlite3.Connection) -> str:
    """Tells these views from a copy, from themselves after a write, and from another release's reading."""
    file = journal.views_path.stat()
    reached = progress(connection, "catalog"), progress(connection, "figures")
    return repr((VERSION, file.st_ino, file.st_mtime_ns, *reached))


def _agrees(journal: Journal, connection: sqlite3.Connection, stretch: Stretch) -> bool:
    """Whether all that is stored of those days is what the fold gives."""
    after, through = (date.fromisoformat(day) if day else None for day in stretch)
    skipped = [f"day <= '{after}'"] * bool(after) + [f"day > '{through}'"] * bool(through)
    faults = ViewFaults()
    try:
        folded = progress(connection, "figures")
        inputs = Catalog(journal, connection, folded.position).recorded_inputs()
        state = checkpoints.latest(connection, after) or State(inputs.first_day)
        if state.day != after or not folded.day or (after and _has_rows_out_of_order(connection, after)):
            return False
        days = StoredDays(connection, faults, " OR ".join(skipped) or "0")
        rows = FigureRows(inputs, len(state.slots))
        for result in fold(inputs, min(through or date.max, folded.day), state):
            days.compare(result, rows)
            if faults:
                return False
        days.finish()
    except READ_ERRORS:
        return False
    return not faults


def _has_rows_out_of_order(connection: sqlite3.Connection, day: date) -> bool:
    """Whether a row up to that day follows a later one. A stretch sees only the order of its own."""
    sql = (
        "SELECT (SELECT max(rowid) FROM {0} WHERE +day <= ?1) > (SELECT min(rowid) FROM {0} WHERE +day > ?1)"
    )
    return any(connection.execute(sql.format(f"main.{one}"), [str(day)]).fetchone()[0] for one in FIGURES)


def _agrees_elsewhere(db: str, identity: str, stretch: Stretch) -> bool:
    with open_journal(db) as journal, closing(connect_to_read(journal.views_path)) as connection:
        return _identity(journal, connection) == identity and _agrees(journal, connection, stretch)


def _start_process(stack: ExitStack, db: str, identity: str, stretch: Stretch) -> Callable[[], bool]:
    # multiprocessing would run the caller's script again. -P keeps the working folder's modules out.
    command, pipe = [sys.executable, "-P", "-m", __name__], subprocess.PIPE
    process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, text=True)
    stack.enter_context(process)
    stack.callback(process.kill)
    assert process.stdin
    # A URL may hold a password, which has no place among a process's arguments.
    with process.stdin:
        json.dump([db, identity, *stretch], process.stdin)
    return lambda: bool(process.stdout and process.stdout.readline() == f"{True}\n")


def _serve() -> None:
    # As in the command line's own start: the fold builds many objects and few cycles.
    gc.disable()
    db, identity, *days = json.load(sys.stdin)
    print(_agrees_elsewhere(db, identity, Stretch(*days)), flush=True)


if __name__ == "__main__":
    _serve()
