"""The journal with its filters, and one event with its revisions and its effects."""

import datetime as dt
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import orjson
from attrs import asdict, astuple, fields

from ledger.entries import Entry
from ledger.events import (
    TOPICS,
    DayClosed,
    DayOfPrices,
    IndexLaunchedFromWeights,
    IndexReweighted,
    Notice,
    ReviewRecorded,
    Weight,
    reference,
    summary,
)
from ledger.journal import log, logged_prices
from ledger.market import TOKYO
from ledger.refusals import UnknownName
from ledger.table import Table
from projections.compliance import LIST, listed
from projections.console.context import PageContext
from projections.console.grids import Grid
from projections.console.routes import Page, Route
from projections.operations import upcoming_in
from projections.views import Snapshot, day_of

_AT_A_TIME = 1_000


class EventRow(NamedTuple):
    position: int
    recorded: dt.datetime
    kind: str
    code: str | None
    date: dt.date | None
    notice: str | None
    summary: str
    revises: str | None
    revised_by: str | None
    actor: str
    reason: str | None
    source: str | None


class EffectRow(NamedTuple):
    date: dt.date
    index_name: str
    code: str
    kind: str
    notice: str
    index_shares_change: Decimal
    price: Decimal | None
    amount: Decimal
    dividends: Decimal
    catch_up: Decimal
    rule: str


def event_table(snapshot: Snapshot, positions: Sequence[int]) -> Table[EventRow]:
    sql = f"SELECT revises, coalesce(id, '#' || position) FROM _notices WHERE revises IN {LIST}"
    revised_by = dict(snapshot.rows(sql, listed(positions)))
    rows = [
        EventRow(
            entry.position,
            entry.stamp.recorded_at,
            event.kind,
            getattr(event, "code", None),
            getattr(event, "date", None),
            reference(event, entry.position) if isinstance(event, Notice) else None,
            summary(event),
            getattr(event, "revises", None),
            revised_by.get(entry.position),
            entry.stamp.actor,
            entry.stamp.reason,
            entry.source or None,
        )
        for entry in snapshot.journal.entries_at(positions)
        for event in [entry.event]
    ]
    return Table(EventRow._fields, rows)


def latest_events(context: PageContext, count: int) -> Table[EventRow]:
    return event_table(context.snapshot, range(context.snapshot.position, 0, -1)[:count])


def effects(context: PageContext, where: str, *values: object, index: str | None = None) -> Table[EffectRow]:
    """The adjustments that meet a condition, in that index or in each."""
    snapshot = context.snapshot
    names = {snapshot.index_key(name): name for name in ([index] if index else snapshot.launches)}
    sql = f"""
        SELECT day, index_keys, code, kind, notice, change, price, amount, dividends, catch_up, rule
        FROM _adjustments WHERE {where} ORDER BY day
    """
    rows = [
        EffectRow._make(
            (day_of(day), names[index_key], code, kind, notice, *(n and Decimal(n) for n in sums), rule)
        )
        for day, index_keys, code, kind, notice, *sums, rule in snapshot.rows(sql, *values)
        for index_key in index_keys
        if index_key in names
    ]
    return Table(EffectRow._fields, rows)


def journal(context: PageContext) -> Page:
    found = log(
        context.db,
        kind=context.get("kind").split(),
        code=context.get("code") or None,
        actor=context.get("actor") or None,
        end=context.number("through"),
        last=_AT_A_TIME,
        known_at=context.snapshot.position,
    )
    table = event_table(context.snapshot, [row.position for row in reversed(found)])
    return Page(
        "journal.html",
        "Journal",
        [Grid("events", "Events, newest first", table, "No event passes these filters.", length=50)],
        kinds=sorted({event.kind for event in TOPICS.values()}),
        older=found[0].position - 1 if len(found) == _AT_A_TIME else None,
    )


def one_event(context: PageContext) -> Page:
    snapshot = context.snapshot
    entry = snapshot.journal.entry(_position(context))
    event, position = entry.event, entry.position
    snapshot.reach()
    grids = [Grid("fields", "As recorded", Table(("field", "value"), _fields(entry)), length=50)]
    grids += _contents(context, entry)
    adjusted = effects(context, "position = ?", position)
    if isinstance(event, Notice) or adjusted:
        remarks = snapshot.rows("SELECT day, text FROM _remarks WHERE position = ?", position)
        context.note(*(f"{day}: {text}." for day, text in remarks))
        grids.append(
            Grid("effects", "What it did", adjusted, _why_nothing(snapshot, entry), hidden=["kind", "notice"])
        )
    chain = _chain(snapshot, position)
    if len(chain) > 1:
        grids.append(
            Grid("revisions", "Revisions, oldest first", event_table(snapshot, chain), hidden=["code"])
        )
    name = reference(event, position) if isinstance(event, Notice) else f"#{position}"
    return Page(
        "event.html",
        f"{event.kind.replace('_', ' ').capitalize()} {name}",
        grids,
        entry=entry,
        code=getattr(event, "code", None),
        recorded=entry.stamp.recorded_at.astimezone(TOKYO),
        superseded=position != chain[-1],
        is_review=isinstance(event, ReviewRecorded),
    )


def _position(context: PageContext) -> int:
    name = context.get("notice")
    if name and not name.startswith("#"):
        if recorded := context.snapshot.notice(name):
            return recorded.position
        raise UnknownName(f"No notice has the id {name!r} at position {context.snapshot.position:,}.")
    if name:
        context.parameters["position"] = name[1:]
    position = context.number("position") or 0
    if not 1 <= position <= context.snapshot.position:
        raise UnknownName(
            f"There is no event {position}: those known run from 1 to {context.snapshot.position:,}."
        )
    return position


def _chain(snapshot: Snapshot, position: int) -> list[int]:
    """The original notice, and each revision of it."""
    revises = dict(snapshot.rows("SELECT position, revises FROM _notices WHERE revises IS NOT NULL"))
    revised_by = {earlier: later for later, earlier in revises.items()}
    chain = [position]
    while chain[0] in revises:
        chain.insert(0, revises[chain[0]])
    while chain[-1] in revised_by:
        chain.append(revised_by[chain[-1]])
    return chain


def _why_nothing(snapshot: Snapshot, entry: Entry) -> str:
    event = entry.event
    if isinstance(event, Notice) and not snapshot.rows(
        "SELECT 1 FROM _adjustments WHERE position = ?", entry.position
    ):
        for row in upcoming_in(snapshot, snapshot.reach()):
            if row.notice == reference(event, entry.position):
                return f"Nothing yet. It applies on {row.adjustment_day} ({row.rule})."
    return "It changed no index shares and no BMV."


def _fields(entry: Entry) -> Iterator[tuple[str, str]]:
    for name, value in orjson.loads(entry.body).items():
        yield name, value if isinstance(value, str) else orjson.dumps(value).decode()


def _contents(context: PageContext, entry: Entry) -> list[Grid]:
    """The rows inside an event that holds many."""
    event = entry.event
    table: Table[Any]
    if isinstance(event, DayOfPrices):
        return [Grid("prices", "Prices", logged_prices(context.db, entry.position), hidden=["date"])]
    if isinstance(event, IndexLaunchedFromWeights | IndexReweighted):
        table = Table([field.name for field in fields(Weight)], map(astuple, event.weights))
        return [Grid("weights", "The provider's weights", table, raw=True)]
    if isinstance(event, DayClosed):
        rows = [
            (event.date, one.index, variant, level, one.market_value, getattr(one.bmv, variant))
            for one in event.figures
            for variant, level in asdict(one.level).items()
        ]
        table = Table(("date", "index_name", "variant", "level", "market_value", "bmv"), rows)
        return [Grid("published", "Published", table)]
    return []


routes = [Route("/journal", journal, "Journal"), Route("/event", one_event, "Journal")]
