"""A user's own SQL: read-only, limited in time and size, and blind to all that was recorded later."""

import re
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from functools import lru_cache
from typing import Any

from ledger.exact import UNROUNDED, quotient, trimmed
from ledger.refusals import Refusal, nearest
from ledger.table import Table
from ledger.time_limit import TimeLimit
from projections.views import schema
from projections.views.catalog import day_of
from projections.views.queries.stocks import prices_used
from projections.views.snapshot import Snapshot
from projections.views.sql_views import DOCUMENTED, figure_pair

_LONGEST_VALUE = 1 << 20
_LARGEST_ANSWER = 1 << 27
_STEPS_BETWEEN_CHECKS = 1_000
_DAMAGE = {sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_IOERR}
_READING = {sqlite3.SQLITE_SELECT, sqlite3.SQLITE_FUNCTION, sqlite3.SQLITE_RECURSIVE}

_VALUE = "_product(h.index_shares_exact, _price(f.day, h.code))"
# Prices are packed in the file, so these two need our functions. CROSS JOIN keeps the days outermost.
UNPACKED = {
    "prices": f"""
        SELECT p.day AS date, s.code, {figure_pair("_price(p.day, s.code)", "price")},
            _source(p.day, s.code) AS price_source
        FROM _prices AS p CROSS JOIN _slots AS s WHERE s.day <= p.day AND _price(p.day, s.code) != '0'
    """,
    "weights": f"""
        SELECT f.index_name, f.day AS date, h.code, {figure_pair("_price(f.day, h.code)", "price")},
            h.index_shares, h.index_shares_exact, {figure_pair(_VALUE, "market_value")},
            {figure_pair(f"_quotient({_VALUE}, f.market_value)", "weight")}
        FROM _figures AS f CROSS JOIN holdings AS h
        WHERE h.index_name = f.index_name AND h.since <= f.day AND coalesce(h.until, '9') > f.day
    """,
}
VIEWS = DOCUMENTED | UNPACKED


class BadSql(Refusal):
    """A mistake in a user's SQL."""


class AnswerTooLarge(Refusal):
    """A query gave too much. No part of its answer is shown, lest it pass for the whole."""


@contextmanager
def user_select(
    snapshot: Snapshot, sql: str, parameters: Mapping[str, object], time_limit: TimeLimit
) -> Iterator[tuple[list[str], Iterator[schema.SqlRow]]]:
    """The columns and rows of a user's SELECT. The rows must be taken within the block."""
    columns = _create_views(snapshot)
    connection, authorizer = snapshot.connection, _Authorizer()
    longest = connection.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, _LONGEST_VALUE)
    connection.execute("PRAGMA query_only = ON")
    connection.set_progress_handler(time_limit.is_overdue, _STEPS_BETWEEN_CHECKS)
    connection.set_authorizer(authorizer)
    try:
        cursor = connection.execute(sql, {name: _bound(value) for name, value in parameters.items()})
        if cursor.description is None:
            raise BadSql("There is no SELECT statement in that. `query --list` shows what can be asked.")
        yield [column[0] for column in cursor.description], _within_size(cursor)
    except (sqlite3.Error, sqlite3.Warning, ValueError) as error:
        if getattr(error, "sqlite_errorcode", 0) & 0xFF in _DAMAGE:
            raise
        time_limit.check()
        raise BadSql(authorizer.objection or _explained(str(error), columns)) from None
    finally:
        connection.set_authorizer(None)
        connection.set_progress_handler(None, 0)
        connection.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, longest)
        connection.execute("PRAGMA query_only = OFF")


def sql_views_in(snapshot: Snapshot) -> Table[tuple[str, str]]:
    """The views that SQL can read, each with its columns."""
    rows = ((name, ", ".join(columns)) for name, columns in _create_views(snapshot).items())
    return Table(("view", "columns"), rows)


def _create_views(snapshot: Snapshot) -> dict[str, list[str]]:
    """Puts the views over the snapshot's own tables, before the file's. Returns the columns of each."""
    connection = snapshot.connection
    prices = lru_cache(maxsize=256)(lambda day: prices_used(snapshot, day_of(day)))
    functions: dict[str, Any] = {
        "_price": lambda day, code: f"{prices(day).price(code):f}",
        "_source": lambda day, code: prices(day).source(code),
        "_product": lambda a, b: f"{trimmed(UNROUNDED.multiply(_plain(a), _plain(b))):f}",
        "_quotient": lambda a, b: f"{quotient(_plain(a), _plain(b)):f}",
    }
    for name, function in functions.items():
        connection.create_function(name, 2, function, deterministic=True)
    connection.create_aggregate("exact_sum", 1, _ExactSum)  # type: ignore[arg-type]
    columns = {}
    for name, sql in VIEWS.items():
        connection.execute(f"CREATE TEMP VIEW IF NOT EXISTS {name} AS {sql}")
        columns[name] = [row[1] for row in connection.execute(f"PRAGMA temp.table_info({name})")]
    # SQLite declares these on first use, which the authorizer would take for a change of schema.
    connection.execute("SELECT 1 FROM json_each('[]'), json_tree('[]')")
    return columns


class _Authorizer:
    """SQLite's authorizer. It allows reading alone, and the file's tables only through the views."""

    objection = ""

    def __call__(
        self, action: int, table: str | None, column: str | None, db: str | None, view: str | None
    ) -> int:
        if action == sqlite3.SQLITE_READ:
            # SQLite asks about a table of which no column is needed without naming the view.
            if db != "main" or view == table or not column or table not in schema.TABLES:
                return sqlite3.SQLITE_OK
            self.objection = f"{table} cannot be read that way. Use the views by name: {', '.join(VIEWS)}."
        elif action in _READING:
            return sqlite3.SQLITE_OK
        else:
            self.objection = _READ_ONLY
        return sqlite3.SQLITE_DENY


_READ_ONLY = "Queries only read: give one SELECT, with no ATTACH or PRAGMA. To change something, `record` it."


class _ExactSum:
    """`exact_sum(amount_exact)` adds with every digit, and gives text."""

    def __init__(self) -> None:
        self._sum = Decimal(0)

    def step(self, digits: str | int | None) -> None:
        if digits is not None:
            self._sum = UNROUNDED.add(self._sum, _plain(digits))

    def finalize(self) -> str:
        return f"{trimmed(self._sum):f}"


def _plain(digits: object) -> Decimal:
    """A float has lost digits already, and an exponent could ask for billions of them."""
    if isinstance(digits, float) or not re.fullmatch(r"-?[0-9]{1,99}(\.[0-9]{1,99})?", str(digits)):
        raise ValueError(digits)
    return Decimal(str(digits))


def _bound(value: object) -> object:
    return value if isinstance(value, int) else float(value) if isinstance(value, Decimal) else str(value)


def _within_size(rows: Iterable[schema.SqlRow]) -> Iterator[schema.SqlRow]:
    size = 0
    for row in rows:
        size += sum(len(cell) if isinstance(cell, str | bytes) else 8 for cell in row)
        if size > _LARGEST_ANSWER:
            megabytes = _LARGEST_ANSWER >> 20
            raise AnswerTooLarge(f"The answer is larger than {megabytes} MB. Select fewer rows or columns.")
        yield row


def _explained(error: str, columns: Mapping[str, list[str]]) -> str:
    """SQLite's error with a remedy. All of these have one error code, so only the words tell them apart."""
    problem, _, name = error.partition(": ")
    if "cannot modify" in error or "may not be" in error:
        return _READ_ONLY
    if problem == "no such table":
        hint = f"{nearest(name, columns)} The views are {', '.join(columns)}."
    elif problem == "no such column":
        known = {column for names in columns.values() for column in names}
        hint = f"{nearest(name.rpartition('.')[2], known)} `query --views` lists the columns."
    elif "aggregate" in error and "user-defined" in error:
        hint = " exact_sum takes a column whose name ends in _exact."
    elif "binding" in error.lower():
        hint = " Write a parameter as :code, and give it as --code."
    elif "too big" in error:
        hint = f" One value may take up to {_LONGEST_VALUE >> 20} MB."
    elif '"index"' in error.lower():
        hint = " INDEX is a word of SQL; the column is index_name."
    else:
        hint = ""
    return f"The SQL cannot run: {error.rstrip('.')}.{hint}"
