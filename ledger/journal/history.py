"""The calls that read the journal itself: `log`, `logged_prices` and `head`."""

import datetime as dt
from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import islice
from typing import NamedTuple
from unicodedata import normalize

import orjson
from eventsourcing.persistence import StoredEvent

from ledger.entries import Entry, Head
from ledger.events import TOPICS, UPCASTERS, DayOfPrices, summary
from ledger.journal.journal import open_journal
from ledger.journal.known_at import KnownAt
from ledger.journal.location import Location
from ledger.journal.mapper import MAPPER
from ledger.journal.store import Store
from ledger.market import TOKYO
from ledger.refusals import Refusal, UnknownName
from ledger.table import Table


class LogRow(NamedTuple):
    position: int
    time: dt.datetime
    actor: str
    kind: str
    code: str | None
    date: dt.date | None
    id: str | None
    summary: str
    reason: str | None
    source: str | None
    hash: str


class PriceRow(NamedTuple):
    date: dt.date
    code: str
    close: Decimal | None
    quote: Decimal | None
    value: int | None


def head(db: Location = None, *, known_at: KnownAt = None) -> Head:
    """The position and hash of the last event. Kept elsewhere, the hash vouches for all up to it."""
    with open_journal(db) as journal:
        return journal.head(known_at)


def log(
    db: Location = None,
    *,
    kind: str | Iterable[str] = (),
    code: str | None = None,
    actor: str | None = None,
    start: int = 1,
    end: int | None = None,
    limit: int | None = None,
    last: int | None = None,
    known_at: KnownAt = None,
) -> Table[LogRow]:
    """The events from position `start` to `end` that pass every filter, oldest first.

    `limit` keeps the first so many of them, and `last` the last so many.
    """
    if limit is not None and last is not None:
        raise Refusal("Give either the first so many events (--limit) or the last so many (--last).")
    count = limit if last is None else last
    if count is not None and count < 0:
        raise Refusal(f"{count} is no number of events. Give 0 or more.")
    topics = _topics([kind] if isinstance(kind, str) else kind)
    with open_journal(db) as journal:
        known = journal.position_at(known_at)
        after, through = min(max(start - 1, 0), known), known if end is None else min(max(end, 0), known)
        stored = _rows(journal.store, topics, after, through, backwards=last is not None)
        found = _matching(stored, code and _code(code), actor)
        rows = list(islice(found, count and min(count, known)))
    return Table(LogRow._fields, rows if last is None else reversed(rows))


def logged_prices(
    db: Location, position: int, *, code: str | None = None, known_at: KnownAt = None
) -> Table[PriceRow]:
    """The rows of one event of prices, as they were recorded."""
    from ledger.prices import Prices, yen

    with open_journal(db) as journal:
        if not 1 <= position <= (known := journal.position_at(known_at)):
            raise Refusal(f"There is no event {position}: positions run from 1 to {known}.")
        event = journal.entry(position).event
    if not isinstance(event, DayOfPrices):
        raise Refusal(
            f"Event {position} ({event.kind}) holds no prices. `log --kind prices` lists those that do."
        )
    day, wanted = event.date, code and _code(code)
    rows = (
        PriceRow(day, stock, yen(close) or None, yen(quote) or None, value or None)
        for stock, close, quote, value in Prices.unpack(event.packed).rows()
        if not wanted or stock == wanted
    )
    return Table(PriceRow._fields, rows)


def _code(typed: str) -> str:
    return normalize("NFKC", typed).strip().upper()


def _topics(kinds: Iterable[str]) -> set[str]:
    """Every topic under which these kinds are stored, older versions included."""
    kind_of = {topic: topic.rpartition(".")[0] for topic in (*TOPICS, *UPCASTERS)}
    wanted = set(kinds)
    if unknown := wanted.difference(kind_of.values()):
        raise UnknownName.among("kind", min(unknown), set(kind_of.values()))
    return {topic for topic, kind in kind_of.items() if kind in wanted}


def _rows(store: Store, topics: set[str], after: int, through: int, backwards: bool) -> Iterator[StoredEvent]:
    if backwards:
        return (row for row in store.rows_backwards(after, through) if not topics or row.topic in topics)
    return store.rows_under(topics, after, through) if topics else store.rows(after, through)


def _matching(stored: Iterable[StoredEvent], code: str | None, actor: str | None) -> Iterator[LogRow]:
    # Looking for the text in the stored bytes spares decoding nearly all the rows that do not match.
    code_text, actor_text = (
        orjson.dumps(text.encode(errors="backslashreplace").decode()) if text else b""
        for text in (code, actor)
    )
    for row in stored:
        if code_text in row.state and actor_text in row.state:
            shown = _log_row(MAPPER.to_domain_event(row))
            if (not code or shown.code == code) and (not actor or shown.actor == actor):
                yield shown


def _log_row(entry: Entry) -> LogRow:
    event, stamp = entry.event, entry.stamp
    return LogRow(
        entry.position,
        stamp.recorded_at.astimezone(TOKYO),
        stamp.actor,
        event.kind,
        getattr(event, "code", None),
        getattr(event, "date", None),
        getattr(event, "id", None),
        summary(event),
        stamp.reason,
        entry.source or None,
        entry.hash.hex(),
    )
