"""A database of plain tables that needs nothing of the ledger, for Datasette and its like."""

import json
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from datetime import date
from pathlib import Path
from typing import Any

from sqlite_utils import Database

from ledger.atomic_files import scratch_beside
from ledger.price_units import PRICE_SCALE
from ledger.refusals import Refusal
from projections.views.queries.daily_holdings import DailyHoldings
from projections.views.queries.levels import LevelRow
from projections.views.queries.stocks import prices_by_day, stocks_on
from projections.views.schema import insert
from projections.views.snapshot import Snapshot
from projections.views.sql_views import DOCUMENTED

# In the file's header, so that a later export replaces nothing but an export.
_APPLICATION_ID = 0x494C5801
_PARENTS = {"index_name": "indices", "code": "stocks", "sector": "sectors"}
_OF_THE_SPAN = "index_name IN (SELECT value FROM json_each(:indices)) AND date BETWEEN :first AND :last"
# Each table that is a copy of one of the SQL views: its condition and its key.
_COPIED: dict[str, tuple[str, tuple[str, ...]]] = {
    "levels": (_OF_THE_SPAN, ("index_name", "date", "variant")),
    "adjustments": (_OF_THE_SPAN, ()),
    "moves": (_OF_THE_SPAN, ()),
}
_STOCKS = {
    "code": str,
    "name": str,
    "market": str,
    "sector": str,
    "shares": int,
    "ffw": float,
    "listed": str,
    "delisted": str,
}
_PRICES = {"date": str, "code": str, "price": float, "price_source": str}
_WEIGHTS = {
    "index_name": str,
    "date": str,
    "code": str,
    "weight": float,
    "market_value": float,
    "index_shares_exact": str,
}


def write_standalone(
    snapshot: Snapshot, path: Path, levels: Mapping[str, Sequence[LevelRow]], about: Sequence[tuple[str, str]]
) -> None:
    """Writes those indices over the days of their `levels`. The file appears whole or not at all."""
    days = [row.date for rows in levels.values() for row in rows]
    first, last = min(days), max(days)
    try:
        _check_replaceable(path)
        with scratch_beside(path) as scratch:
            with closing(sqlite3.connect(scratch)) as connection:
                target = Database(connection, execute_plugins=False)
                connection.executescript(
                    f"PRAGMA application_id = {_APPLICATION_ID}; PRAGMA journal_mode = OFF"
                )
                _add(target, "about", {"item": str, "value": str}, list(about))
                _fill(snapshot, target, levels, first, last)
                connection.commit()
            scratch.replace(path)
    except (OSError, sqlite3.OperationalError) as error:
        raise Refusal(f"Cannot write {path}: {error}. Check the path and the disk.") from error


def _check_replaceable(path: Path) -> None:
    if path.exists():
        with path.open("rb") as file:
            if file.read(72)[68:] != _APPLICATION_ID.to_bytes(4):
                raise Refusal(f"{path} is no earlier export, and will not be overwritten. Name another file.")


def _fill(
    snapshot: Snapshot, target: Database, levels: Mapping[str, Sequence[LevelRow]], first: date, last: date
) -> None:
    def copy(view: str, condition: str, key: tuple[str, ...]) -> None:
        given = {"indices": json.dumps(list(levels)), "first": str(first), "last": str(last)}
        cursor = snapshot.connection.execute(f"SELECT * FROM ({DOCUMENTED[view]}) WHERE {condition}", given)
        rows, names = cursor.fetchall(), [column[0] for column in cursor.description]
        types = (
            next((type(row[at]) for row in rows if row[at] is not None), str) for at in range(len(names))
        )
        _add(target, view, dict(zip(names, types, strict=True)), rows, key)

    copy("sectors", "1", ("sector",))
    copy("indices", "index_name IN (SELECT value FROM json_each(:indices))", ("index_name",))
    _add(target, "stocks", _STOCKS, list(_stocks(snapshot, last)), ("code",))
    for view, (condition, key) in _COPIED.items():
        copy(view, condition, key)
    _add(target, "prices", _PRICES, [], ("date", "code"))
    for prices in prices_by_day(snapshot, first, last):
        priced = ((code, prices.scaled(code), prices.source(code)) for code in snapshot.slots)
        rows = [
            (str(prices.day), code, price / PRICE_SCALE, source) for code, price, source in priced if price
        ]
        insert(target.conn, {"prices": list(rows)})
    _add(target, "weights", _WEIGHTS, [], ("index_name", "date", "code"))
    for index, days in levels.items():
        daily = DailyHoldings(snapshot, index, days, lambda: None)
        for level in daily:
            values, whole = daily.rough_values().tolist(), float(level.market_value) or 1
            held = ((code, values[snapshot.slots[code]], shares) for code, shares in daily.members().items())
            weights = [
                (index, str(level.date), code, value / whole, value, f"{shares:f}")
                for code, value, shares in held
            ]
            insert(target.conn, {"weights": list(weights)})
    target.index_foreign_keys()
    # Japanese has no spaces between its words, so names are found by any three characters.
    target.table("stocks").enable_fts(["code", "name"], tokenize="trigram")


def _stocks(snapshot: Snapshot, day: date) -> Iterator[tuple[Any, ...]]:
    known = stocks_on(snapshot, day)
    for code in sorted(known.keys() | snapshot.slots.keys()):
        if one := known.get(code):
            dates = (date_ and str(date_) for date_ in (one.listed, one.delisted))
            ffw = None if one.ffw is None else float(one.ffw)
            yield code, one.name, one.market or None, one.sector or None, one.shares, ffw, *dates
        else:
            yield code, *[None] * (len(_STOCKS) - 1)


def _add(
    target: Database, name: str, types: dict[str, Any], rows: list[Any], key: tuple[str, ...] = ()
) -> None:
    parents = [
        (column, table, column) for column, table in _PARENTS.items() if column in types and table != name
    ]
    target.create_table(name, types, pk=key[0] if len(key) == 1 else key or None, foreign_keys=parents)
    insert(target.conn, {name: rows})
