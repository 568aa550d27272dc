"""A snapshot: all that the ledger knew at one position, published or provisional, behind one connection.

Stored days are read without numpy or the fold, so those are imported only where a day has to be folded.
"""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import date
from functools import cached_property, wraps
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

from ledger.calendar import DAY
from ledger.entries import Draft, Entry
from ledger.events import Rulebook
from ledger.journal import Journal, KnownAt, Location, PackedEntries, open_journal, retrying
from ledger.refusals import Refusal, UnknownName
from projections.fold import CannotApply, Inputs, Launching
from projections.rulebooks import BUILT_IN
from projections.views import file, schema, sync
from projections.views.catalog import Catalog
from projections.views.catalog_rows import add_to_catalog, index_key, progress
from projections.views.losses import LOSS_REMEDY, Loss, LostEvents, loss_seen
from projections.views.validity import reusable_through

if TYPE_CHECKING:
    from projections.fold import State

P = ParamSpec("P")
T = TypeVar("T")


class Snapshot(Catalog):
    """The ledger as of one position in the journal, through which everything reads.

    Closed days come from the stored figures; later ones are folded on demand into temporary tables.

    Temporary views hide the stored tables under their own names and join the two, so that all SQL on
    this connection, a user's included, sees just what was known at `position`.

    `connection`, `rows`, `rows_where`, `concerning`, `names_of` and `slots` are for this package alone.
    """

    def __init__(
        self, journal: Journal, connection: sqlite3.Connection, position: int, loss: Loss | None = None
    ) -> None:
        super().__init__(journal, connection, position)
        self.loss = loss
        self._replayed: Inputs | None = None
        self._differs_from = date.max
        self._carried_to: date | None = None
        self._start(reusable_through(self))

    def _start(self, stored: date | None) -> None:
        self._stored = self._reached = stored
        self._state: State | None = None
        # The last replayed state asked for, since the next is often a little later.
        self._latest: State | None = None
        # Why the days from its own on cannot be calculated.
        self.fault: CannotApply | None = None
        vars(self).pop("slots", None)
        self._hide_tables()

    @property
    def _is_stored(self) -> str:
        """The SQL condition that a row's day is read from the stored figures."""
        return f"+day <= '{self._stored or ''}'"

    def _hide_tables(self) -> None:
        execute, stored = self.connection.execute, self._is_stored
        shown = dict.fromkeys(schema.CATALOG, f"+position <= {self.position}")
        shown |= dict.fromkeys(schema.FIGURES, stored)
        if self._replayed:
            shown["_published"] += f" AND {stored}"
        for table, condition in shown.items():
            select = f"SELECT * FROM main.{table} WHERE {condition}"
            execute(f"DROP VIEW IF EXISTS temp.{table}")
            execute(f"DROP TABLE IF EXISTS temp.open{table}")
            execute(f"CREATE TEMP VIEW {table} AS {select}")

    def _add_open_tables(self) -> None:
        """Gives each figure table a temporary one for the open days, and shows the two as one."""
        execute = self.connection.execute
        for table, layout in schema.FIGURES.items():
            execute(f"CREATE TEMP TABLE open{table} AS SELECT * FROM main.{table} WHERE 0")
            for at, columns in enumerate(layout.indexes):
                execute(f"CREATE INDEX temp.open{table}_{at} ON open{table} ({columns.replace(' ', ', ')})")
            stored = f"SELECT * FROM main.{table} WHERE {self._is_stored}"
            execute(f"DROP VIEW temp.{table}")
            execute(f"CREATE TEMP VIEW {table} AS {stored} UNION ALL SELECT * FROM temp.open{table}")

    @cached_property
    def inputs(self) -> Inputs:
        return self._replayed or self.recorded_inputs()

    def replay(self, inputs: Inputs, differs_from: date) -> None:
        """Switches to showing what follows from other inputs, the same as its own before that day."""
        self._replayed = self.inputs = inputs
        self._differs_from = differs_from
        stored = reusable_through(self)
        self._start(min(stored, differs_from - DAY) if stored and differs_from > date.min else None)

    def notices_added(self, visible_from: date) -> None:
        """Takes note that the replayed inputs have gained notices, which come into view from that day on."""
        if any(day and visible_from <= day for day in (self._reached, self._latest and self._latest.day)):
            self.replay(self.inputs, min(visible_from, self._differs_from))

    def carry_prices(self, through: date) -> None:
        """Counts the days up to then as the snapshot's own, with no trades on those that have no prices."""
        last_day = max(through, self.last_day or through)
        # Days past the last one are spared the checks of `close`, which say nothing of supposed prices.
        self._carried_to = date.min
        self.reach(through)
        self._carried_to = last_day

    @property
    def last_day(self) -> date | None:
        """The last day that has prices or is closed."""
        known = filter(None, [self.closed_through, *self.price_days[-1:]])
        return self._carried_to or max(known, default=None)

    def reach(self, day: date | None = None) -> date | None:
        """Folds as far as `day`, by default the last day. Returns the last day that has figures by then."""
        day = day or self.last_day
        if day and self.price_days and not self.fault and day > (self._reached or date.min):
            self._fold_open_days(day)
        return min(day, self._reached) if day and self._reached else None

    def _fold_open_days(self, through: date) -> None:
        from projections.fold import fold
        from projections.views.figure_rows import FigureRows

        if self._state is None:
            self._state = self.state_on(self._stored)
            self._add_open_tables()
        rows = FigureRows(self.inputs, len(self._state.slots))
        last_day = self.last_day or date.min
        try:
            for result in fold(self.inputs, through, self._state):
                rows.add(result, None if result.day <= last_day else [])
                rows.write(self.connection, "temp.open", if_full=True)
            self._reached = through
        except CannotApply as fault:
            self.fault, self._reached = fault, self._state.day
        rows.write(self.connection, "temp.open")
        vars(self).pop("slots", None)

    def require(self, day: date) -> None:
        """Folds as far as that day, and refuses if it cannot be calculated."""
        self.reach(day)
        if self.fault and self.fault.day <= day:
            raise self.fault

    def state_on(self, day: date | None) -> State:
        """The fold's state at that day's close, or before the first day. It is the caller's to change."""
        from projections.fold import advance
        from projections.views import checkpoints

        if day is None or day < self._differs_from:
            return checkpoints.state_on(self.connection, self.inputs, day, self._stored)
        latest, self._latest = self._latest, None
        if latest and latest.day and latest.day <= day:
            self._latest = advance(self.inputs, day, latest)
        else:
            self._latest = checkpoints.state_on(self.connection, self.inputs, day, self._stored)
        return self._latest.copy()

    def rows(self, sql: str, *values: object) -> list[Any]:
        """Runs a query. A value may be a date, or a collection for `IN ?`. Open days need `reach` first."""
        sql = sql.replace("IN ?", "IN (SELECT value FROM json_each(?))")
        return self.connection.execute(sql, list(map(_bound, values))).fetchall()

    def rows_where(self, sql: str, conditions: Mapping[str, object]) -> list[Any]:
        """Runs a query whose `{}` stands for all the conditions that have a value other than None."""
        given = {condition: value for condition, value in conditions.items() if value is not None}
        return self.rows(sql.format(" AND ".join(given) or "1"), *given.values())

    def concerning(self, index: str | None) -> dict[str, str]:
        """The condition that a row's `index_keys` include that index, if one is given."""
        if not index:
            return {}
        self.launch(index)
        return {"instr(index_keys, ?)": index_key(list(self.launches).index(index))}

    def names_of(self, index_keys: str) -> list[str]:
        return [name for at, name in enumerate(self.launches) if index_key(at) in index_keys]

    @cached_property
    def slots(self) -> dict[str, int]:
        """Each code's place in the columns of a day's prices."""
        return dict(self.rows("SELECT code, slot FROM _slots"))

    @property
    def launches(self) -> dict[str, Launching]:
        if self._replayed:
            return {launch.event.rulebook.name: launch for launch in self._replayed.launches}
        return self.reference_data.launches

    def launch(self, index: str) -> Launching:
        launches = self.launches
        if index in launches:
            return launches[index]
        if index in BUILT_IN:
            raise UnknownName(f"{index} is not launched. Run `indexledger launch {index}`.")
        launched = f"Launched: {', '.join(launches)}." if launches else "None is launched yet."
        raise UnknownName.among("index", index, launches, launched)

    def rulebook(self, index: str) -> Rulebook:
        return self.launch(index).event.rulebook

    def check_business_day(self, day: date) -> None:
        if not self.calendar.is_business_day(day):
            raise Refusal(f"{day} is no business day. The one before it is {self.calendar.previous(day)}.")

    def check_day(self, index: str, day: date, *, ahead: bool = False) -> None:
        """Refuses a day on which the index has no figures; `ahead` allows days past the last prices."""
        launch = self.launch(index).event
        self.check_business_day(day)
        if day < launch.date:
            raise Refusal(
                f"{index} was launched on {launch.date}, after {day}. Give that date or a later one."
            )
        if launch.rulebook.last_day and day > launch.rulebook.last_day:
            raise Refusal(f"{index} ended on {launch.rulebook.last_day}. Give that date or an earlier one.")
        if not ahead and day > (self.last_day or date.min):
            raise Refusal(f"The prices end on {self.last_day}, before {day}. Import that day's prices.")
        self.require(day)

    def check_open(self, index: str, day: date, *, ahead: bool = False) -> None:
        """Refuses a day on which the index has no open. The next day has one, and the launch day none."""
        is_next = bool(self.last_day and day == self.calendar.next(self.last_day))
        self.check_day(index, day, ahead=ahead or is_next)
        if day == self.launch(index).event.date:
            raise Refusal(f"{index} was launched at the close of {day}, so it has no open that day.")

    def refuse_if_lost(self) -> None:
        if self.loss:
            raise LostEvents(f"{self.loss}. Nothing is written until that is settled. {LOSS_REMEDY}")

    def append(
        self, drafts: Iterable[Draft], *, actor: str | None = None, reason: str | None = None
    ) -> list[Entry]:
        """Records the drafts behind this snapshot's position, or raises HeadMoved. The snapshot stays."""
        return list(self.append_many(drafts, actor=actor, reason=reason))

    def append_many(
        self, drafts: Iterable[Draft], *, actor: str | None = None, reason: str | None = None
    ) -> PackedEntries:
        """Like `append`, in less memory."""
        self.refuse_if_lost()
        entries = self.journal.append_many(drafts, after=self.position, actor=actor, reason=reason)
        # The write has happened whatever becomes of the views, which the next command brings level.
        with suppress(sqlite3.Error), file.writing(self.connection):
            if progress(self.connection, "catalog").position == self.position:
                add_to_catalog(self.connection, entries)
        return entries


def _bound(value: object) -> object:
    if isinstance(value, date):
        return value.isoformat()
    return json.dumps(list(value)) if isinstance(value, Iterable) and not isinstance(value, str) else value


@contextmanager
def open_snapshot(db: Location = None, known_at: KnownAt = None, afresh: bool = False) -> Iterator[Snapshot]:
    """The ledger as known then, by default now. Stale views are brought level first, or `afresh` rebuilt."""
    with open_journal(db) as journal, file.guarding(journal.views_path), ExitStack() as stack:
        position = journal.position_at(known_at)
        connection = stack.enter_context(closing(file.connect(journal.views_path)))
        if loss := loss_seen(journal, connection):
            # Those views are evidence and stay as they are.
            connection = stack.enter_context(closing(file.temporary()))
        sync.catch_up(journal, connection, position, afresh)
        # One read transaction, so that no writer can change the views under a reader.
        connection.execute("BEGIN")
        yield Snapshot(journal, connection, position, loss)


def repairing(read: Callable[P, T]) -> Callable[P, T]:
    """Runs a call once more if it found the views damaged, and so discarded them."""

    @wraps(read)
    def run(*args: P.args, **kwargs: P.kwargs) -> T:
        try:
            return read(*args, **kwargs)
        except file.DamagedViews:
            return read(*args, **kwargs)

    return run


def write_with(db: Location, write: Callable[[Snapshot], T]) -> T:
    """Runs a write, which decides on a snapshot and appends to it, again whenever another gets in first."""

    def attempt() -> T:
        with open_snapshot(db) as snapshot:
            snapshot.refuse_if_lost()
            return write(snapshot)

    return repairing(retrying)(attempt)
