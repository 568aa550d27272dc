"""A user's own SQL: read-only, limited in time and size, and blind to all that was recorded later."""

import re
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from functools import lru_cache
from typing import Any

from ledger.exact import UNROUNDED, quotient, trimmed
from ledger.prices import yen
from ledger.refusals import Refusal, nearest
from ledger.table import Table
from projections.compliance.context import QueryContext
from projections.compliance.limits import OverLimit
from projections.compliance.parameters import PARAMETERS
from projections.views import DOCUMENTED, Snapshot, Source, day_of, figure, schema

_LONGEST_VALUE = 1 << 20
_LARGEST_ANSWER = 1 << 27
_STEPS_BETWEEN_CHECKS = 1_000
_DAMAGE = {sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_IOERR}
_READING = {sqlite3.SQLITE_SELECT, sqlite3.SQLITE_FUNCTION, sqlite3.SQLITE_RECURSIVE}

_VALUE = "_product(h.index_shares_exact, _price(f.day, h.code))"
# Prices are packed in the file, so these two need our functions. CROSS JOIN keeps the days outermost.
UNPACKED = {
    "prices": f"""
        SELECT p.day AS date, s.code, {figure("_price(p.day, s.code)", "price")},
            _source(p.day, s.code) AS price_source
        FROM _prices AS p CROSS JOIN _slots AS s WHERE s.day <= p.day AND _price(p.day, s.code) != '0'
    """,
    "weights": f"""
        SELECT f.index_name, f.day AS date, h.code, {figure("_price(f.day, h.code)", "price")},
            h.index_shares, h.index_shares_exact, {figure(_VALUE, "market_value")},
            {figure(f"_quotient({_VALUE}, f.market_value)", "weight")}
        FROM _figures AS f CROSS JOIN holdings AS h
        WHERE h.index_name = f.index_name AND h.since <= f.day AND coalesce(h.until, '9') > f.day
    """,
}
VIEWS = DOCUMENTED | UNPACKED


class BadSql(Refusal):
    """The user's mistake. It is no `sqlite3.Error`, which would be taken for damaged views."""


def answer(context: QueryContext, sql: str, given: Mapping[str, object]) -> Table[Any]:
    snapshot, limits = context.snapshot, context.limits
    context.reach()
    for index in snapshot.launches:
        context.levels(index, None, None)
    columns = _create_views(snapshot)
    values = {PARAMETERS[name].word: _bound(value) for name, value in given.items()}
    connection, guard = snapshot.connection, _Guard()
    longest = connection.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, _LONGEST_VALUE)
    connection.execute("PRAGMA query_only = ON")
    connection.set_progress_handler(limits.is_overdue, _STEPS_BETWEEN_CHECKS)
    connection.set_authorizer(guard)
    try:
        cursor = connection.execute(sql, values)
        rows = limits.take(_within_size(cursor))
    except (sqlite3.Error, sqlite3.Warning, ValueError) as error:
        if getattr(error, "sqlite_errorcode", 0) & 0xFF in _DAMAGE:
            raise
        limits.check_time()
        raise BadSql(guard.objection or _explained(str(error), columns)) from None
    finally:
        connection.set_authorizer(None)
        connection.set_progress_handler(None, 0)
        connection.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, longest)
        connection.execute("PRAGMA query_only = OFF")
    if cursor.description is None:
        raise BadSql("There is no SELECT statement in that. `query --list` shows what can be asked.")
    return Table([column[0] for column in cursor.description], rows, context.notes)


def views_in(snapshot: Snapshot) -> Table[tuple[str, str]]:
    """The views that SQL can read, each with its columns."""
    return Table(
        ("view", "columns"), ((name, ", ".join(names)) for name, names in _create_views(snapshot).items())
    )


def _create_views(snapshot: Snapshot) -> dict[str, list[str]]:
    """Puts the views over the book's own tables, in front of the file's. Returns the columns of each."""
    connection = snapshot.connection
    prices, slots = lru_cache(maxsize=256)(lambda day: snapshot.prices(day_of(day))), snapshot.slots()

    def price(day: str, code: str) -> str:
        # SQLite may test a price before it has tested that the stock was there on that day.
        column = prices(day).prices
        return f"{yen(column.item(slots[code])):f}" if slots[code] < len(column) else "0"

    def source(day: str, code: str) -> str | None:
        column = prices(day).sources
        return Source(column.item(slots[code])).name.lower() if slots[code] < len(column) else None

    functions: dict[str, Any] = {
        "_price": price,
        "_source": source,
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


class _Guard:
    """SQLite's authorizer. It allows reading alone, and the file's tables only through the book's views."""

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


def _within_size(rows: Iterable[tuple[Any, ...]]) -> Iterator[tuple[Any, ...]]:
    size = 0
    for row in rows:
        size += sum(len(cell) if isinstance(cell, str | bytes) else 8 for cell in row)
        if size > _LARGEST_ANSWER:
            raise OverLimit(
                f"The answer is larger than {_LARGEST_ANSWER >> 20} MB. Select fewer rows or columns."
            )
        yield row


def _explained(error: str, columns: Mapping[str, list[str]]) -> str:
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
