"""`query`: a named compliance query, or read-only SQL."""

import re
from collections.abc import Mapping
from typing import Any

from ledger.journal import KnownAt, Location
from ledger.refusals import UnknownName
from ledger.table import Table
from projections.compliance import sql
from projections.compliance.context import QueryContext
from projections.compliance.limits import ROWS, SECONDS, Limits
from projections.compliance.named import NAMED
from projections.compliance.parameters import PARAMETERS, Given
from projections.views import Snapshot, open_snapshot, repairing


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
    with open_snapshot(db, known_at) as snapshot:
        return query_in(snapshot, name_or_sql, parameters, Limits(time_limit, max_rows))


def query_in(
    snapshot: Snapshot, name_or_sql: str, parameters: Mapping[str, Given], limits: Limits
) -> Table[Any]:
    for name in parameters.keys() - PARAMETERS.keys():
        raise UnknownName.among("parameter", name, PARAMETERS, f"There are {', '.join(PARAMETERS)}.")
    given = {name: PARAMETERS[name].read(value) for name, value in parameters.items() if value is not None}
    name = name_or_sql.strip().lower().replace("_", "-")
    if name in NAMED:
        return NAMED[name].answer(QueryContext(snapshot, limits), given)
    if re.fullmatch(r"[\w-]*", name):
        raise UnknownName.among("query", name_or_sql, NAMED, "`query --list` shows them; or give a SELECT.")
    return sql.answer(QueryContext(snapshot, limits), name_or_sql, given)


@repairing
def views(db: Location = None) -> Table[tuple[str, str]]:
    with open_snapshot(db) as snapshot:
        return sql.views_in(snapshot)
