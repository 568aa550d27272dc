"""The journal's events as rows of the catalog, the tables in which they can be looked up."""

import sqlite3
from collections.abc import Iterable, Iterator
from datetime import date
from functools import lru_cache
from operator import itemgetter
from typing import NamedTuple

import orjson

from ledger.entries import Entry, Stamp
from ledger.events import (
    UPCASTERS,
    CompanyFact,
    DayClosed,
    DayOfPrices,
    IndexLaunchedFromWeights,
    IndexReweighted,
    Launch,
    PricesCorrected,
    encode,
)
from ledger.events import notices as n
from ledger.market import TOKYO, VARIANTS
from projections.fold import visibility
from projections.views.checksums import ChangedCell, checksum, summing
from projections.views.reference_data import is_correction
from projections.views.schema import CATALOG, SqlRow, insert

# Entries whose rows are written or compared together, while they are still in the processor's cache.
BATCH = 200
_MANY_ENTRIES = 20_000
_VARIANTS = itemgetter(*VARIANTS)
# Longer bodies, such as a calendar's or a review's, are read from the journal.
_LONGEST_BODY = 4_000

iso = lru_cache(maxsize=1 << 14)(date.isoformat)


class ViewsProgress(NamedTuple):
    """The last event read, and the last day that was closed by then."""

    position: int = 0
    hash: str = ""
    day: date | None = None


def progress(connection: sqlite3.Connection, part: str) -> ViewsProgress:
    sql = "SELECT position, hash, day, checksum FROM main._progress WHERE part = ?"
    row = connection.execute(sql, (part,)).fetchone()
    if row and checksum(part, *row[:-1]) != row[-1]:
        raise ChangedCell(f"the row of the {part} is not what was stored")
    return ViewsProgress(row[0], row[1], row[2] and date.fromisoformat(row[2])) if row else ViewsProgress()


def set_progress(connection: sqlite3.Connection, part: str, reached: ViewsProgress) -> None:
    row = part, reached.position, reached.hash, reached.day and iso(reached.day)
    connection.execute("INSERT OR REPLACE INTO main._progress VALUES (?, ?, ?, ?, ?)", (*row, checksum(*row)))


def index_key(ordinal: int) -> str:
    """The character that stands for the index launched in that place."""
    return chr(ord("A") + ordinal)


def _published_rows(position: int, body: str) -> Iterator[SqlRow]:
    """With the digits of the event's own JSON, which spares writing its decimals again."""
    close = orjson.loads(body)
    for one in close["figures"]:
        figures = one["market_value"], one["constituents"], *_VARIANTS(one["level"]), *_VARIANTS(one["bmv"])
        yield position, one["index"], close["date"], *figures


def add_to_catalog(connection: sqlite3.Connection, entries: Iterable[Entry]) -> None:
    """Adds the entries that follow the catalog's last, within the caller's transaction."""
    writer = CatalogWriter(connection, progress(connection, "catalog").day)
    is_first = not connection.execute("SELECT 1 FROM main._notices LIMIT 1").fetchall()
    entry, postponed = None, []
    with summing(connection):
        for count, entry in enumerate(entries, 1):
            writer.add(entry)
            if count == _MANY_ENTRIES and is_first:
                postponed = _drop_notice_indexes(connection)
            if count % BATCH == 0:
                writer.flush()
        writer.flush()
    for statement in postponed:
        connection.execute(statement)
    if entry:
        set_progress(connection, "catalog", ViewsProgress(entry.position, entry.hash.hex(), writer.closed))


def _drop_notice_indexes(connection: sqlite3.Connection) -> list[str]:
    """Returns the SQL that makes them again, which is quicker than keeping them up row by row."""
    # The partial ones stay: they cost little, and a revision is looked up in them.
    indexes = connection.execute(
        "SELECT name, sql FROM main.sqlite_master JOIN pragma_index_list('_notices', 'main') USING (name) "
        "WHERE NOT partial ORDER BY seq DESC"
    ).fetchall()
    for name, _ in indexes:
        connection.execute(f"DROP INDEX main.{name}")
    # Unqualified, the table's name would mean the snapshot's temporary view.
    return [sql.replace("INDEX ", "INDEX main.", 1) for _, sql in indexes]


class CatalogWriter:
    """Turns entries into rows. `closed` is the last day that was closed before the next of them."""

    def __init__(self, connection: sqlite3.Connection, closed: date | None) -> None:
        self.closed = closed
        self._connection = connection
        self.rows: dict[str, list[SqlRow]] = {table: [] for table in CATALOG}
        self.stamp: Stamp | None = None
        self._write = 0

    def flush(self) -> None:
        insert(self._connection, self.rows)

    def add(self, entry: Entry) -> None:
        position, _, stamp, line, event, body = entry
        rows, closed = self.rows, iso(self.closed) if self.closed else None
        if stamp != self.stamp:
            self.stamp, self._write = stamp, position
            time = stamp.recorded_at.astimezone(TOKYO).isoformat(timespec="microseconds")
            rows["_writes"].append((position, time, stamp.actor, stamp.reason, *(stamp.file or (None, None))))
        # The catalog holds each event in its current version.
        text = (encode(event) if UPCASTERS else body).decode()
        if isinstance(event, n.Notice):
            revises, revised_from = self._revised(event.revises) if event.revises else (None, None)
            visible_from = iso(visibility(event, self.closed, revised_from)[0])
            row = position, event.id, event.kind, event.code, iso(event.date), visible_from, closed, revises
            dating = event.on and iso(event.on), int(getattr(event, "date_is", "") == "record_date")
            rows["_notices"].append((*row, *dating, self._write, line, text))
            if event.__class__ is n.Listed:
                rows["_codes"].append((position, event.code))
        elif isinstance(event, CompanyFact):
            fact = position, event.kind, event.code, iso(event.date)
            rows["_facts"].append((*fact, self._write, line, text))
        else:
            self._add_other(entry, closed, text)

    def _add_other(self, entry: Entry, closed: str | None, text: str) -> None:
        position, event, rows = entry.position, entry.event, self.rows
        day, kind = getattr(event, "date", None), event.kind
        if isinstance(event, DayOfPrices) and is_correction(event, self.closed):
            kind = PricesCorrected.kind
        is_kept = kind != "close" and (len(text) <= _LONGEST_BODY or kind == "warnings_accepted")
        row = position, kind, day and iso(day), closed, self._write, entry.line, text if is_kept else None
        rows["_events"].append(row)
        if isinstance(event, DayClosed):
            self.closed = max(event.date, self.closed or date.min)
            rows["_published"] += _published_rows(position, text)
        if isinstance(event, IndexLaunchedFromWeights | IndexReweighted):
            rows["_codes"] += [(position, weight.code) for weight in event.weights]
        if isinstance(event, Launch):
            self.flush()
            rulebook, sql = event.rulebook, "SELECT name FROM main._indices ORDER BY position"
            names = list(dict.fromkeys([*(name for (name,) in self._connection.execute(sql)), rulebook.name]))
            key, base_value = index_key(names.index(rulebook.name)), f"{rulebook.base_value:f}"
            rows["_indices"].append(
                (position, rulebook.name, rulebook.title, key, iso(event.date), base_value)
            )

    def _revised(self, reference: str) -> tuple[int, date]:
        self.flush()
        column, value = ("position", reference[1:]) if reference.startswith("#") else ("id", reference)
        sql = f"SELECT position, visible_from FROM main._notices WHERE {column} = ?"
        position, visible_from = self._connection.execute(sql, (value,)).fetchone()
        return position, date.fromisoformat(visible_from)
