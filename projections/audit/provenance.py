"""Where a day's figures came from: the events behind them, and each notice's way to its adjustment day."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import cast

from ledger.calendar import Calendar
from ledger.entries import Entry
from ledger.events import Approved, DayClosed, summary
from ledger.events import notices as n
from ledger.market import TOKYO
from ledger.price_units import yen
from projections.approvals import approved_days
from projections.audit.explanation import DayRemark, EventRecord, ExplainedAdjustment, StockPoints
from projections.fold import Timing, ex_date
from projections.marks import Mark
from projections.set_aside import replaced_prices, skipped_members
from projections.views import (
    Snapshot,
    adjustments_of,
    closed_when_recorded,
    dates_by_position,
    entries_of,
    remarks_of,
    stocks_on,
)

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
_BUSINESS_DAYS = {Timing.NEXT_DAY: 1, Timing.FOUR_DAYS: 4, Timing.SEVEN_DAYS: 7}


def record_of(entry: Entry) -> EventRecord:
    event, (recorded_at, actor, reason, _) = entry.event, entry.stamp
    recorded = recorded_at.astimezone(TOKYO), actor, reason, entry.source or None
    return EventRecord(entry.position, event.kind, summary(event), *recorded, entry.hash.hex())


def adjustments_on(
    snapshot: Snapshot, index: str, day: date, names: dict[str, str]
) -> tuple[ExplainedAdjustment, ...]:
    """The day's adjustments by stock, and for one stock in their order. `names` are the members'."""
    stored = sorted(adjustments_of(snapshot, index, day, day), key=lambda one: one.code)
    entries = {e.position: e for e in snapshot.journal.entries_at({one.position for one in stored})}
    records = {position: record_of(entry) for position, entry in entries.items()}
    lateness = _lateness(snapshot, day) if any(one.late_from for one in stored) else {}
    explained = []
    for one in stored:
        code, event = one.code, entries[one.position].event
        steps = list(_dates(snapshot.calendar, event, one.timing)) if isinstance(event, n.Notice) else []
        if one.late_from:
            steps.append(lateness.get(one.position, f"its first possible day was {one.late_from}"))
        if code not in names:
            names[code] = next((stock.name for stock in stocks_on(snapshot, day, code=code).values()), "")
        figures = one.index_shares_change, one.price, one.amount, one.dividends, one.catch_up
        why = (
            bool(one.late_from),
            one.rule,
            f"{'; '.join(steps) or 'applies'} -> {day}",
            records[one.position],
        )
        explained.append(ExplainedAdjustment(code, names[code], one.kind, one.notice, *figures, *why))
    return tuple(explained)


def _dates(calendar: Calendar, notice: n.Notice, timing: Timing | None) -> Iterator[str]:
    if isinstance(notice, n.DividendNotice):
        if notice.date_is == "record_date":
            yield f"record date {notice.date}"
        yield f"ex-date {ex_date(calendar, notice)}"
    else:
        name = next((name for family, name in _DATES.items() if isinstance(notice, family)), "dated")
        yield f"{name} {notice.date}"
    if notice.announced:
        yield f"announced {notice.announced}"
    if timing is Timing.AS_SET:
        yield f"set for {notice.on}"
    elif timing in _BUSINESS_DAYS:
        start = calendar.next_or_same(notice.date) if timing is Timing.FOUR_DAYS else notice.date
        days = (calendar.shift(start, count + 1) for count in range(_BUSINESS_DAYS[timing]))
        yield f"counting {', '.join(f'{day:%m-%d}' for day in days)}"


def _lateness(snapshot: Snapshot, day: date) -> dict[int, str]:
    """By a late notice's position: the fold's own words on it, and how far the ledger was closed by then."""
    late = {remark.position: remark for _, remark in remarks_of(snapshot, ["late"], last=day)}
    closed = {
        at: f"recorded with {last} closed; " for at, last in closed_when_recorded(snapshot, late).items()
    }
    return {at: f"{closed.get(at, '')}{remark.subject} {remark.detail}" for at, remark in late.items()}


def entries_on(snapshot: Snapshot, index: str, day: date, marks: Iterable[Mark]) -> list[Entry]:
    """The launch, and the day's prices, corrections, accepted warnings, approvals, close and errata."""
    positions = [snapshot.launch(index).position, *snapshot.reference_data.price_positions(day)]
    positions += [mark.position for mark in marks if mark.kind == "erratum"]
    entries = list(snapshot.journal.entries_at(positions))
    for entry in entries_of(snapshot, ["warnings_accepted", "no_trading", "close"], day, day):
        if not isinstance(entry.event, DayClosed) or any(one.index == index for one in entry.event.figures):
            entries.append(entry)
    closed_at = min((entry.position for entry in entries if isinstance(entry.event, DayClosed)), default=None)
    approvals = (
        at for at, last in dates_by_position(snapshot, Approved.kind).items() if last and last >= day
    )
    for entry in snapshot.journal.entries_at(at for at in approvals if at < (closed_at or at + 1)):
        if str(day) in approved_days(cast(Approved, entry.event)):
            entries.append(entry)
    return sorted(entries, key=lambda entry: entry.position)


def remarks_on(
    snapshot: Snapshot, index: str, day: date, stocks: tuple[StockPoints, ...], adjusted: set[str]
) -> Iterator[DayRemark]:
    """What was set aside or assumed that day about the index's stocks."""
    used = {stock.code: stock.price for stock in stocks}
    for _, remark in remarks_of(snapshot, first=day, last=day):
        if not remark.code or remark.code in used or remark.code in adjusted:
            yield DayRemark(remark.kind, remark.code, remark.text)
    yield from (
        DayRemark("replaced", one.code, one.text)
        for one in replaced_prices(snapshot, day)
        if one.code in used
    )
    yield from (DayRemark("skipped", one.code, one.text) for one in skipped_members(snapshot, index, day))
    for position in snapshot.reference_data.corrections.get(day, ()):
        for code, close, quote, _ in snapshot.prices_at(position).rows():
            price = yen(quote or close)
            if code in used and price != used[code]:
                to = f"{price:,f}" if price else "no trade"
                text = f"#{position} corrected the price to {to} after the close; {used[code]:,f} stands"
                yield DayRemark("corrected", code, text)
