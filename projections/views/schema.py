"""The tables of the views. Figures are text, since SQLite's REAL would lose digits.

Catalog tables index the journal, and a row is known from its `position` on. Figure tables hold what the
fold said of closed days, and a row belongs to its `day`. `documented` builds the public SQL views on both.
"""

import sqlite3
from pathlib import Path
from typing import NamedTuple
from zlib import crc32

import ledger.events
import projections.fold


def _version() -> int:
    """A checksum of the code that shapes the views, so that no change to it can leave old views in use."""
    here = Path(__file__).parent
    folders = Path(ledger.events.__file__).parent, Path(projections.fold.__file__).parent, here
    files = [file for folder in folders for file in sorted(folder.glob("*.py"))]
    code = b"".join(file.read_bytes() for file in [*files, here.parent / "checks" / "price_warnings.py"])
    return crc32(code) >> 1 or 1


VERSION = _version()


class Layout(NamedTuple):
    """Columns are text unless marked `:int` or `:bytes`."""

    columns: str
    key: str = ""
    indexes: tuple[str, ...] = ()

    @property
    def types(self) -> dict[str, type]:
        kinds: dict[str, type] = {"": str, "int": int, "bytes": bytes}
        return {name: kinds[kind] for name, _, kind in (c.partition(":") for c in self.columns.split())}


_FIGURES = "market_value constituents:int price total net price_bmv total_bmv net_bmv"

CATALOG = {
    # A run of events with one stamp; `position` is that of the first.
    "_writes": Layout("position:int recorded_at actor reason file sha256", "position"),
    # `closed` is the last day that was closed when the event was recorded.
    "_events": Layout("position:int kind day closed write:int line:int body", "position", ("kind day",)),
    "_notices": Layout(
        "position:int id kind code day visible_from closed revises:int write:int line:int body",
        "position",
        ("visible_from", "code day"),
    ),
    "_facts": Layout("position:int kind code day write:int line:int body", "position", ("kind",)),
    # `index_key` is one character that stands for the index in `index_keys`. A name's last row is in force.
    "_indices": Layout("position:int name title index_key launched base_value", "position"),
    # Codes that have a listing or stand in a weight file.
    "_codes": Layout("position:int code"),
    "_published": Layout(f"position:int index_name day {_FIGURES}", indexes=("index_name day",)),
}

FIGURES = {
    "_figures": Layout(
        f"index_name day {_FIGURES} previous_value amount dividends tax_rate", indexes=("index_name day",)
    ),
    # Packed columns by slot; see `DayPrices`.
    "_prices": Layout("day packed:bytes", indexes=("day",)),
    "_slots": Layout("slot:int code day"),
    # In these two a row holds from its day until the stock's next row.
    "_stocks": Layout(
        "code day name market sector holding unit:int shares:int ffw liquidity transition listed delisted",
        indexes=("code day",),
    ),
    "_holdings": Layout("index_keys code day index_shares cap_ratio implied:int", indexes=("code day",)),
    "_moves": Layout("index_name code day joins:int kind position:int notice rule"),
    # One row serves all the indices, in `index_keys`, on which a notice has the same effect.
    "_adjustments": Layout(
        "day index_keys code kind position:int notice rule late_from change price amount dividends catch_up",
        indexes=("day",),
    ),
    "_remarks": Layout("day kind code position:int text"),
}

PRIVATE = {
    # How far each half has read the journal: "catalog" and "figures".
    "_progress": Layout("part position:int hash day", "part"),
    "_checkpoints": Layout("day state:bytes", indexes=("day",)),
}

TABLES = CATALOG | FIGURES | PRIVATE


def create(connection: sqlite3.Connection) -> None:
    """Drops whatever the file holds, and makes the tables anew, within the caller's transaction."""
    # Slow to import, and needed only here.
    from sqlite_utils import Database

    from projections.views.documented import DOCUMENTED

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
    for name, sql in DOCUMENTED.items():
        views.create_view(name, sql)
    views.execute(f"PRAGMA user_version = {VERSION}")


def insert(
    connection: sqlite3.Connection, table: str, rows: list[tuple[object, ...]], into: str = "main."
) -> None:
    """One prepared statement, which is seven times as fast here as `Table.insert_all`."""
    if rows:
        connection.executemany(f"INSERT INTO {into}{table} VALUES ({','.join('?' * len(rows[0]))})", rows)
