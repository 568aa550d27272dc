"""Where a day's figures came from: the events behind them, and each notice's way to its adjustment day."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from ledger.calendar import Calendar
from ledger.entries import Entry
from ledger.events import notices as n
from ledger.events import summary
from ledger.market import TOKYO
from ledger.prices import yen
from projections.audit.explanation import Adjusted, Record, Remark, StockPoints
from projections.fold import Timing, ex_date
from projections.views import TIMING_WORDS, Snapshot

# What a notice's `date` is the date of.
_DATES: dict[type[n.Notice], str] = {
    n.Listed: "listing date",
    n.Delisted: "delisting date",
    n.Designated: "designation date",
    n.SharesMultiplied: "ex-rights date",
    n.AllottedToShareholders: "ex-rights date",
    n.SpunOff: "ex-date",
    n.PubliclyOffered: "payment date",
    n.AllottedToThirdParty: "payment date",
    n.Merged: "effective date",
}
_COUNTED = {
    TIMING_WORDS[Timing.NEXT_DAY]: 1,
    TIMING_WORDS[Timing.FOUR_DAYS]: 4,
    TIMING_WORDS[Timing.SEVEN_DAYS]: 7,
}


def record_of(entry: Entry) -> Record:
    stamp = entry.stamp
    return Record(
        entry.position,
        entry.event.kind,
        summary(entry.event),
        stamp.recorded_at.astimezone(TOKYO),
        stamp.actor,
        stamp.reason,
        entry.source or None,
        entry.hash.hex(),
    )


def adjustments_on(snapshot: Snapshot, index: str, day: date, names: dict[str, str]) -> tuple[Adjusted, ...]:
    """By stock, and for one stock in the order in which they applied."""
    sql = """
        SELECT position, code, kind, notice, change, price, amount, dividends, catch_up, rule, late_from
        FROM _adjustments WHERE day = ? AND instr(index_keys, ?)
    """
    rows = sorted(snapshot.rows(sql, day, snapshot.index_key(index)), key=lambda row: row[1])
    entries = {entry.position: entry for entry in snapshot.journal.entries_at({row[0] for row in rows})}
    records = {position: record_of(entry) for position, entry in entries.items()}
    lateness = _lateness(snapshot, day) if any(row[-1] for row in rows) else {}
    adjusted = []
    for position, code, kind, notice, change, price, amount, paid, catch_up, rule, late_from in rows:
        event = entries[position].event
        steps = list(_dates(snapshot.calendar, event, rule)) if isinstance(event, n.Notice) else []
        if late_from:
            steps.append(lateness.get(position, f"its first possible day was {late_from}"))
        if code not in names:
            sql = "SELECT name FROM _stocks WHERE code = ? AND day <= ? ORDER BY day DESC LIMIT 1"
            names[code] = next((name for (name,) in snapshot.rows(sql, code, day)), "")
        adjusted.append(
            Adjusted(
                code,
                names[code],
                kind,
                notice,
                Decimal(change),
                price and Decimal(price),
                Decimal(amount),
                Decimal(paid),
                Decimal(catch_up),
                bool(late_from),
                rule,
                f"{'; '.join(steps) or 'applies'} -> {day}",
                records[position],
            )
        )
    return tuple(adjusted)


def _dates(calendar: Calendar, notice: n.Notice, rule: str) -> Iterator[str]:
    if isinstance(notice, n.DividendNotice):
        if notice.date_is == "record_date":
            yield f"record date {notice.date}"
        yield f"ex-date {ex_date(calendar, notice)}"
    else:
        name = next((name for family, name in _DATES.items() if isinstance(notice, family)), "dated")
        yield f"{name} {notice.date}"
    if notice.announced:
        yield f"announced {notice.announced}"
    if rule == TIMING_WORDS[Timing.AS_SET]:
        yield f"set for {notice.on}"
    elif rule in _COUNTED:
        start = calendar.next_or_same(notice.date) if rule == TIMING_WORDS[Timing.FOUR_DAYS] else notice.date
        days = (calendar.shift(start, count + 1) for count in range(_COUNTED[rule]))
        yield f"counting {', '.join(f'{day:%m-%d}' for day in days)}"


def _lateness(snapshot: Snapshot, day: date) -> dict[int, str]:
    """By a late notice's position: the fold's own words on it, and how far the ledger was closed by then."""
    sql = """
        SELECT r.position, r.text, n.closed FROM _remarks AS r
        JOIN _notices AS n ON n.position = r.position WHERE r.kind = 'late' AND r.day <= ? ORDER BY r.day
    """
    return {
        position: f"recorded with {closed} closed; " * bool(closed) + text.partition("; it applies on")[0]
        for position, text, closed in snapshot.rows(sql, day)
    }


def records_on(snapshot: Snapshot, index: str, day: date) -> tuple[Record, ...]:
    """The launch, and the day's prices, corrections, accepted warnings and close."""
    sql = """
        SELECT position FROM _events WHERE kind IN ('warnings_accepted', 'no_trading') AND day = ?1
        UNION SELECT position FROM _published WHERE index_name = ?2 AND day = ?1
    """
    positions = {
        snapshot.launch(index).position,
        *(position for (position,) in snapshot.rows(sql, day, index)),
    }
    positions.update(
        snapshot.reference_data.prices.get(day, ()), snapshot.reference_data.corrections.get(day, ())
    )
    return tuple(map(record_of, snapshot.journal.entries_at(sorted(positions))))


def remarks_on(
    snapshot: Snapshot, day: date, stocks: tuple[StockPoints, ...], adjusted: set[str]
) -> Iterator[Remark]:
    """What was set aside or assumed that day about the index's stocks."""
    used = {stock.code: stock.price for stock in stocks}
    for kind, code, text in snapshot.rows("SELECT kind, code, text FROM _remarks WHERE day = ?", day):
        if not code or code in used or code in adjusted:
            yield Remark(kind, code, text)
    for position in snapshot.reference_data.corrections.get(day, ()):
        for code, close, quote, _ in snapshot.prices_at(position).rows():
            price = yen(quote or close)
            if code in used and price != used[code]:
                to = f"{price:,f}" if price else "no trade"
                text = f"#{position} corrected the price to {to} after the close; {used[code]:,f} stands"
                yield Remark("corrected", code, text)
