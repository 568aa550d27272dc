"""Codes that passed from a delisted company to a new one."""

from datetime import date

from projections.views.catalog import day_of
from projections.views.queries.stocks import StoredStock, stock_names, stocks_on
from projections.views.snapshot import Snapshot

_RELISTINGS = """
    SELECT DISTINCT ended.code, min(later.day) AS since
    FROM (SELECT code FROM _stocks GROUP BY code HAVING min(coalesce(listed, '')) < max(listed)) AS changed
    CROSS JOIN _notices AS ended CROSS JOIN _stocks AS later
    WHERE ended.code = changed.code AND ended.kind = 'delisting'
        AND later.code = changed.code AND later.listed >= ended.day
        AND NOT EXISTS (SELECT 1 FROM _notices WHERE code = ended.code AND revises = ended.position)
    GROUP BY ended.position ORDER BY since
"""


def relistings(snapshot: Snapshot) -> dict[str, list[date]]:
    """By code, each day from which its figures are a new company's."""
    days: dict[str, list[date]] = {}
    for code, day in snapshot.rows(_RELISTINGS):
        days.setdefault(code, []).append(day_of(day))
    return days


def former_stock(snapshot: Snapshot, code: str, relisted: date) -> StoredStock | None:
    """The company that had the code until that day."""
    return stocks_on(snapshot, snapshot.calendar.previous(relisted), code=code).get(code)


class StockNames:
    """The latest name of the company that had a code on some day."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot, self._latest, self._relistings = snapshot, stock_names(snapshot), relistings(snapshot)

    def on(self, code: str, day: date) -> str:
        for relisted in self._relistings.get(code, ()):
            if day < relisted and (former := former_stock(self._snapshot, code, relisted)):
                return former.name
        return self._latest.get(code, "")
