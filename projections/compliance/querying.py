"""`query`: a named compliance query, or read-only SQL."""

import re
from collections.abc import Mapping
from typing import Any

from ledger.refusals import UnknownName
from ledger.store.journal import KnownAt, Location
from ledger.table import Table
from projections.compliance import sql
from projections.compliance.inquiry import Inquiry
from projections.compliance.limits import ROWS, SECONDS, Limits
from projections.compliance.named import NAMED
from projections.compliance.parameters import PARAMETERS, Given
from projections.views.book import Book, open_book, repairing


@repairing
def query(
    db: Location,
    name_or_sql: str,
    *,
    time_limit: float = SECONDS,
    max_rows: int = ROWS,
    known_at: KnownAt = None,
    **parameters: Given,
) -> Table[Any]:
    """Answers a named query, as in `query(db, "over-limit", index="topix", limit="5%")`, or one SELECT.

    The parameters are index, code, on, start, end, limit, top, days, bp and by; `query --list` says which
    query takes which. An answer beyond `time_limit` seconds or `max_rows` is refused, never cut short.
    """
    with open_book(db, known_at) as book:
        return query_in(book, name_or_sql, parameters, Limits(time_limit, max_rows))


def query_in(book: Book, name_or_sql: str, parameters: Mapping[str, Given], limits: Limits) -> Table[Any]:
    for name in parameters.keys() - PARAMETERS.keys():
        raise UnknownName.among("parameter", name, PARAMETERS, f"There are {', '.join(PARAMETERS)}.")
    given = {name: PARAMETERS[name].read(value) for name, value in parameters.items() if value is not None}
    name = name_or_sql.strip().lower().replace("_", "-")
    if name in NAMED:
        return NAMED[name].answer(Inquiry(book, limits), given)
    if re.fullmatch(r"[\w-]*", name):
        raise UnknownName.among("query", name_or_sql, NAMED, "`query --list` shows them; or give a SELECT.")
    return sql.answer(Inquiry(book, limits), name_or_sql, given)


@repairing
def views(db: Location = None) -> Table[tuple[str, str]]:
    with open_book(db) as book:
        return sql.views(book)
