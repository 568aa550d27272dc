"""The journal as of one position, looked up through the catalog."""

from __future__ import annotations

import sqlite3
from collections.abc import Collection, Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import cache, cached_property, lru_cache
from typing import TYPE_CHECKING, Any, cast

from ledger.calendar import Calendar
from ledger.events import (
    TOPICS,
    CompanyFact,
    DayOfPrices,
    EditionAdopted,
    Notice,
    PricesCorrected,
    PricesRecorded,
    SizesRecorded,
    decode,
)
from ledger.imports import Recorded
from ledger.journal import Journal
from projections.fold import EditionStart, Inputs, NoticeStream, ScheduledNotice, schedule
from projections.rulebooks import BUILT_IN
from projections.views.reference_data import REFERENCE_EVENTS, LastClose, ReferenceData, unpacked

if TYPE_CHECKING:
    from ledger.prices import Prices

_TOPIC = {cls.kind: topic for topic, cls in TOPICS.items()}
_REFERENCE_KINDS = [cls.kind for cls in TOPICS.values() if issubclass(cls, REFERENCE_EVENTS)]
_SCHEDULED = "SELECT position, kind, body, closed, revises FROM main._notices"
_RECORDED = """
    SELECT position, kind, body,
        (SELECT position FROM main._notices WHERE revises = n.position AND position <= ?1)
    FROM main._notices AS n WHERE position <= ?1
"""
_READ_AHEAD = 64
_DAYS_IN_RUN, _RUNS_KEPT = 16, 3

day_of = lru_cache(maxsize=1 << 14)(date.fromisoformat)


class Catalog:
    """What the journal held at a position. It serves imports as their `OnRecord`, and the fold its inputs."""

    def __init__(self, journal: Journal, connection: sqlite3.Connection, position: int) -> None:
        self.journal = journal
        self.connection = connection
        self.position = position
        self._days_read = 0
        self._runs_of_prices: dict[int, dict[int, bytes]] = {}

    def _rows(self, sql: str, *values: object) -> sqlite3.Cursor:
        """Runs a query, in which ?1 is the position."""
        return self.connection.execute(sql, (self.position, *values))

    @cached_property
    def closed_through(self) -> date | None:
        sql = "SELECT day FROM main._events WHERE kind = 'close' AND +position <= ?1"
        row = self._rows(f"{sql} ORDER BY day DESC LIMIT 1").fetchone()
        return day_of(row[0]) if row else None

    @cached_property
    def reference_data(self) -> ReferenceData:
        reference_data = ReferenceData(self._last_close_before)
        reference_data.closed_through = self.closed_through
        sql = "SELECT position, {} FROM main._events WHERE +position <= ?1 AND kind IN ({})"
        closed_at = dict(sorted(self._rows(sql.format("closed", _quoted(_REFERENCE_KINDS)))))
        for entry in self.journal.entries_at(list(closed_at)):
            closed = closed_at[entry.position]
            reference_data.add(entry.position, entry.event, closed and day_of(closed))
        kinds = _quoted([PricesRecorded.kind, PricesCorrected.kind])
        for position, kind, day in sorted(self._rows(sql.format("kind, day", kinds))):
            reference_data.add_prices(position, day_of(day), corrects=kind == PricesCorrected.kind)
        adoptions = self.connection.execute(
            "SELECT position FROM main._events WHERE kind = ?", [EditionAdopted.kind]
        )
        for entry in self.journal.entries_at([position for (position,) in adoptions]):
            reference_data.add(entry.position, entry.event, None)
        return reference_data

    def _last_close_before(self, position: int) -> LastClose:
        sql = "SELECT max(position), max(day) FROM main._events WHERE kind = 'close' AND +position < ?"
        last, day = self.connection.execute(sql, (position,)).fetchone()
        return LastClose(last, day_of(day)) if last else LastClose()

    @property
    def calendar(self) -> Calendar:
        return self.reference_data.calendar

    @cached_property
    def price_days(self) -> Sequence[date]:
        return self.reference_data.price_days(self.prices_at)

    def prices_on(self, day: date) -> Prices | None:
        batches = self.price_batches(day)
        return batches[0].updated(batches[1:]) if batches else None

    def price_batches(self, day: date) -> list[Prices]:
        return list(map(self.prices_at, self.reference_data.price_positions(day)))

    def tax_rates(self) -> dict[date, Decimal]:
        return {since: rate for since, _, rate in self.reference_data.tax_rates}

    def has_imported(self, sha256: str) -> bool:
        sql = "SELECT 1 FROM main._writes WHERE position <= ?1 AND sha256 = ?2"
        return self._rows(sql, sha256).fetchone() is not None

    def prices_at(self, position: int) -> Prices:
        """After many calls it reads a run of days at a time, since a fold goes on to the next."""
        self._days_read += 1
        if self._days_read <= _READ_AHEAD or not (run := self._runs.get(position)):
            return unpacked(cast(DayOfPrices, self.journal.entry(position).event).packed)
        kept = self._runs_of_prices
        if run[0] not in kept:
            if len(kept) == _RUNS_KEPT:
                del kept[next(iter(kept))]
            entries = self.journal.entries_at(run)
            kept[run[0]] = {one.position: cast(DayOfPrices, one.event).packed for one in entries}
        return unpacked(kept[run[0]][position])

    @cached_property
    def _runs(self) -> dict[int, list[int]]:
        """For the position of each day's prices, those that are read along with it."""
        positions = [at for _, of_day in sorted(self.reference_data.prices.items()) for at in of_day]
        runs = (positions[start : start + _DAYS_IN_RUN] for start in range(0, len(positions), _DAYS_IN_RUN))
        return {position: run for run in runs for position in run}

    def codes(self) -> Collection[str]:
        return self._codes

    @cached_property
    def _codes(self) -> frozenset[str]:
        sql = "SELECT code FROM main._codes WHERE position <= ?1"
        return frozenset(code for (code,) in self._rows(sql))

    def index_names(self) -> Collection[str]:
        return {*BUILT_IN, *self.reference_data.launches}

    def notice(self, reference: str) -> Recorded | None:
        column, value = ("position", reference[1:]) if reference.startswith("#") else ("id", reference)
        found = self._recorded(f"AND {column} = ?2", value)
        return found[0] if found else None

    def notices(
        self, *, code: str | None = None, day: date | None = None, kinds: Collection[str] = ()
    ) -> list[Recorded]:
        terms = {"code": code, "day": day and day.isoformat()}
        given = {column: value for column, value in terms.items() if value}
        where = "".join(f" AND {column} = ?{at}" for at, column in enumerate(given, 2))
        return self._recorded(where + f" AND kind IN ({_quoted(kinds)})" * bool(kinds), *given.values())

    def _recorded(self, where: str, *values: object) -> list[Recorded]:
        rows = sorted(self._rows(f"{_RECORDED} {where}", *values))
        return [Recorded(at, cast(Notice, decode(_TOPIC[kind], body)), by) for at, kind, body, by in rows]

    def size_lists(self) -> list[SizesRecorded]:
        return [one.event for one in self.reference_data.size_lists()]

    def facts(self, kind: str) -> list[CompanyFact]:
        return list({fact.key: fact for _, fact in self._all_facts(kind)}.values())

    def _all_facts(self, kind: str) -> list[tuple[int, CompanyFact]]:
        sql = "SELECT position, body FROM main._facts WHERE position <= ?1 AND kind = ?2 ORDER BY position"
        return [(at, cast(CompanyFact, decode(_TOPIC[kind], body))) for at, body in self._rows(sql, kind)]

    def recorded_inputs(self, editions: Sequence[EditionStart] = ()) -> Inputs:
        notices = NoticeStream(self.scheduled_after)
        return self.reference_data.inputs(notices, self.prices_at, cache(self._all_facts), editions)

    def scheduled_after(
        self, after: date | None, code: str | None = None, skipped: Collection[str] = ()
    ) -> Iterator[ScheduledNotice]:
        """The notices that come into view after that day, read only as far as they are taken.

        Those of the `skipped` kinds are left out, unless they revise another.
        """
        sql = f"{_SCHEDULED} WHERE +position <= ?1 AND visible_from > ?2"
        sql += " AND code = ?3" * bool(code)
        sql += f" AND (revises OR kind NOT IN ({_quoted(skipped)})) ORDER BY visible_from, position"
        cursor = self._rows(sql, after.isoformat() if after else "", *filter(None, [code]))
        while rows := cursor.fetchmany(_READ_AHEAD):
            yield from map(self._scheduled, rows)

    def scheduled_at(self, position: int) -> ScheduledNotice:
        row = self.connection.execute(f"{_SCHEDULED} WHERE position = ?", (position,)).fetchone()
        return self._scheduled(row)

    def _scheduled(self, row: Any) -> ScheduledNotice:
        position, kind, body, closed, revises = row
        notice: Any = decode(_TOPIC[kind], body)
        return schedule(notice, position, closed and day_of(closed), revises and self.scheduled_at(revises))


def _quoted(kinds: Collection[str]) -> str:
    return ", ".join(f"'{kind}'" for kind in kinds)
