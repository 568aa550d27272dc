"""The calls that read the journal itself: `log`, `logged_prices` and `head`."""

import datetime as dt
from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import islice
from typing import NamedTuple, cast, get_args
from unicodedata import normalize

import orjson
from eventsourcing.persistence import StoredEvent

from ledger.arguments import LAST_BUSINESS_DAY, LATEST, AnyDate, as_date, date_word, today
from ledger.calendar import Calendar, CalendarEvent
from ledger.entries import Entry, Head
from ledger.events import TOPICS, UPCASTERS, DayOfPrices, PricesRecorded, summary
from ledger.journal.clocks import SKEW
from ledger.journal.journal import Journal, open_journal
from ledger.journal.known_at import KnownAt
from ledger.journal.location import Location
from ledger.journal.mapper import MAPPER
from ledger.journal.store import Store
from ledger.market import TOKYO
from ledger.price_units import yen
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
    start: int | AnyDate = 1,
    end: int | AnyDate | None = None,
    on: AnyDate | None = None,
    recorded: AnyDate | None = None,
    limit: int | None = None,
    last: int | None = None,
    known_at: KnownAt = None,
) -> Table[LogRow]:
    """The events from `start` to `end` that pass every filter, oldest first.

    `start` and `end` are positions, or like `on` the events' own dates. `recorded` is a day in Tokyo.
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
        after = min(max(start - 1, 0), known) if isinstance(start, int) else 0
        through = min(max(end, 0), known) if isinstance(end, int) else known
        first, final, day, recorded_on = (
            None if one is None or isinstance(one, int) else _day(journal, known, one)
            for one in (start, end, on, recorded)
        )
        stored = _rows(journal.store, topics, after, through, backwards=last is not None)
        found = _matching(stored, code and _code(code), actor)
        for low, high in (first, final), (day, day):
            found = _dated(found, low, high) if low or high else found
        found = (row for row in found if recorded_on in (None, row.time.date()))
        rows = list(islice(found, count and min(count, known)))[:: 1 if last is None else -1]
        return Table(LogRow._fields, rows, _clock_notes(journal, known, rows))


def entries_under(journal: Journal, kinds: Iterable[str], through: int) -> Iterator[Entry]:
    """The entries of these kinds, found with no views."""
    return map(MAPPER.to_domain_event, journal.store.rows_under(_topics(kinds), 0, through))


def _day(journal: Journal, known: int, given: AnyDate) -> dt.date:
    word = date_word(given)
    if word == LATEST:
        entries = entries_under(journal, [PricesRecorded.kind], known)
        return max((cast(PricesRecorded, entry.event).date for entry in entries), default=today())
    if word == LAST_BUSINESS_DAY:
        calendar = Calendar()
        for entry in entries_under(journal, [cls.kind for cls in get_args(CalendarEvent)], known):
            calendar = calendar.after(cast(CalendarEvent, entry.event))
        return calendar.previous_or_same(today())
    return today() if word else as_date(given)


def _dated(rows: Iterable[LogRow], first: dt.date | None, last: dt.date | None) -> Iterator[LogRow]:
    return (row for row in rows if row.date and (first or row.date) <= row.date <= (last or row.date))


def _clock_notes(journal: Journal, known: int, rows: list[LogRow]) -> list[str]:
    """The wrong clocks, where the rows show that there are any."""
    times = [*(row.time for row in rows), dt.datetime.now(TOKYO) + SKEW]
    return [] if times == sorted(times) else journal.on_wrong_clocks(journal.write_times(known))


def logged_prices(
    db: Location, position: int, *, code: str | None = None, known_at: KnownAt = None
) -> Table[PriceRow]:
    """The rows of one event of prices, as they were recorded."""
    from ledger.prices import Prices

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
