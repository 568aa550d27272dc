"""The tables of the views. Figures are text, since SQLite's REAL would lose digits.

Catalog tables index the journal, and a row is known from its `position` on. Figure tables hold what the
fold said of closed days, and a row belongs to its `day`. `sql_views` builds the public SQL views on both.
"""

import os
import re
import sqlite3
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from zlib import crc32

from ledger.journal import insert_rows
from projections.views.sql_views import DOCUMENTED


def _version() -> int:
    """A checksum of all the source beneath the scenarios, so that no change can leave old views in use."""
    top, checksum = Path(__file__).parents[2], 0
    for package in "ledger", "projections":
        # Every command runs this, and `Path.rglob` would take three times as long.
        for folder, folders, files in os.walk(top / package):
            folders[:] = sorted(set(folders) - {"__pycache__"})
            for name in sorted(name for name in files if name.endswith(".py")):
                with open(os.path.join(folder, name), "rb", buffering=0) as file:
                    checksum = crc32(file.read(), checksum)
    return checksum >> 1 or 1


VERSION = _version()
# Where floats pick candidates: they are good to 1e-15, so a threshold lowered by this lets none slip.
FLOAT_MARGIN = 1 - 1e-9
# A row as SQLite holds it.
SqlRow = tuple[object, ...]


class TableSpec(NamedTuple):
    """A table's definition. Its columns are text unless they end in `:int` or `:bytes`."""

    columns: str
    key: str = ""
    indexes: tuple[str, ...] = ()

    @property
    def types(self) -> dict[str, type]:
        kinds: dict[str, type] = {"": str, "int": int, "bytes": bytes}
        return {name: kinds[kind] for name, _, kind in (c.partition(":") for c in self.columns.split())}


_FIGURES = "market_value constituents:int price total net price_bmv total_bmv net_bmv"
# `rule` is a key of `RULE_WORDS`, and `as_of` the date of a reweighting's file.
_CAUSE = "kind position:int notice rule as_of"

# `losses` reads `_writes`, `_events`, `_published` and `_progress` in the views of any release, so their
# columns keep their names.
CATALOG = {
    # A run of events with one stamp; `position` is that of the first.
    "_writes": TableSpec("position:int recorded_at actor reason file sha256", "position"),
    # `closed` is the last day that was closed when the event was recorded.
    "_events": TableSpec("position:int kind day closed write:int line:int body", "position", ("kind day",)),
    "_notices": TableSpec(
        "position:int id kind code day visible_from closed revises:int set_day by_record_date:int "
        "write:int line:int body",
        "position",
        ("visible_from", "code day"),
    ),
    "_facts": TableSpec("position:int kind code day write:int line:int body", "position", ("kind",)),
    # `index_key` is one character that stands for the index in `index_keys`. A name's last row is in force.
    "_indices": TableSpec("position:int name title index_key launched base_value", "position"),
    # Codes that have a listing or stand in a weight file.
    "_codes": TableSpec("position:int code"),
    "_published": TableSpec(f"position:int index_name day {_FIGURES}", indexes=("index_name day",)),
}

# That a row `p` of `_published` and a row `f` of `_figures` are the same, digit for digit.
SAME_FIGURES = " AND ".join(f"p.{name} = f.{name}" for name in list(CATALOG["_published"].types)[1:])

# The notices that may be late, and the delistings that date a merger. Any other that comes into view by its
# own date is in time, and so is an actual dividend that does on its announcement.
MAY_BE_LATE = """
    set_day IS NOT NULL OR revises IS NOT NULL OR by_record_date OR kind IN ('merger', 'delisting')
    OR visible_from > day AND (kind != 'dividend_actual' OR visible_from = date(closed, '+1 day'))
"""

FIGURES = {
    "_figures": TableSpec(
        f"index_name day {_FIGURES} previous_value amount dividends tax_rate", indexes=("index_name day",)
    ),
    # Packed columns by slot; see `StoredPrices`.
    "_prices": TableSpec("day packed:bytes", indexes=("day",)),
    "_slots": TableSpec("slot:int code day"),
    # In these two a row holds from its day until the stock's next row.
    "_stocks": TableSpec(
        "code day name market sector holding unit:int shares:int ffw liquidity transition listed delisted",
        indexes=("code day",),
    ),
    "_holdings": TableSpec("index_keys code day index_shares cap_ratio implied:int", indexes=("code day",)),
    "_moves": TableSpec(f"index_name code day joins:int {_CAUSE}"),
    # One row serves all the indices, in `index_keys`, on which a notice has the same effect.
    "_adjustments": TableSpec(
        f"day index_keys code {_CAUSE} late_from change price amount dividends catch_up", indexes=("day",)
    ),
    "_remarks": TableSpec("day kind code position:int detail subject applies_on due"),
}

PRIVATE = {
    # How far each half has read the journal: "catalog" and "figures".
    "_progress": TableSpec("part position:int hash day checksum:int", "part"),
    "_checkpoints": TableSpec("day state:bytes checksum:int", indexes=("day",)),
    "_checksums": TableSpec("part day total:int", indexes=("part day",)),
}

TABLES = CATALOG | FIGURES | PRIVATE
_TYPES = {str: "TEXT", int: "INTEGER", bytes: "BLOB"}


def create(connection: sqlite3.Connection) -> None:
    """Drops whatever the file holds, and makes the tables anew, within the caller's transaction."""
    # Slow to import, and needed only here.
    from sqlite_utils import Database

    views = Database(connection, execute_plugins=False)
    for view in views.views:
        view.drop()
    for table in views.tables:
        if not table.name.startswith("sqlite_"):
            table.drop()
    for name, layout in TABLES.items():
        table = views.create_table(name, layout.types, pk=layout.key or None)
        for columns in layout.indexes:
            table.create_index(columns.split())
    # Few notices have these, and a partial index leaves out the rest.
    for column in "id", "revises":
        views.execute(f"CREATE INDEX idx_notices_{column} ON _notices ({column}) WHERE {column} IS NOT NULL")
    views.execute(f"CREATE INDEX idx_notices_late ON _notices (visible_from) WHERE {MAY_BE_LATE}")
    for name, sql in DOCUMENTED.items():
        views.create_view(name, sql)
    views.execute(f"PRAGMA user_version = {VERSION}")


def insert(connection: sqlite3.Connection, tables: dict[str, list[SqlRow]], into: str = "main.") -> None:
    """Moves the rows into their tables."""
    for table, rows in tables.items():
        insert_rows(connection.executemany, into + table, rows)
        rows.clear()


def changed_definitions(connection: sqlite3.Connection) -> Iterator[tuple[str, str]]:
    """Each part that is not as we make it, with a sentence. A user's own tables, views and indexes pass."""
    rows = connection.execute("SELECT type, name, sql FROM main.sqlite_schema").fetchall()
    stored = {(kind, name): sql for kind, name, sql in rows}
    for name, layout in TABLES.items():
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
            yield f"trigger {name}", f"A trigger, {name[:60]}, was added"


def has_unreadable_cells(connection: sqlite3.Connection) -> bool:
    """Whether an event's body is no JSON. Text that is no UTF-8 raises, as it would for any reader."""
    for name, layout in TABLES.items():
        deque(connection.execute(f"SELECT * FROM {name}"), maxlen=0)
        if (
            "body" in layout.types
            and connection.execute(f"SELECT 1 FROM {name} WHERE NOT json_valid(coalesce(body, 0))").fetchone()
        ):
            return True
    return False
