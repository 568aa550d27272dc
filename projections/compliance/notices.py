"""Notices that came late, changed or never came, and the judgements on record."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from ledger.entries import Entry
from ledger.events import FileImported, Notice, ReviewRecorded, WarningsAccepted, summary
from ledger.exact import total, trimmed
from projections.compliance.adjustment_sizes import net_effect
from projections.compliance.context import LIST, QueryContext, basis_points, listed
from projections.operations import upcoming_in
from projections.views import day_of

_REFERENCE = "coalesce(id, '#' || position)"


class LateRow(NamedTuple):
    """A row for each index and day on which the notice had an effect, or one row if it had none."""

    notice: str
    code: str
    kind: str
    date: dt.date
    status: str
    adjustment_day: dt.date | None
    index_name: str | None
    size_bp: Decimal | None
    amount: Decimal | None
    dividends: Decimal | None
    catch_up: Decimal | None
    outcome: str
    recorded: dt.datetime
    actor: str
    reason: str | None
    source: str | None


class OverrideRow(NamedTuple):
    position: int
    date: dt.date | None
    kind: str
    code: str | None
    detail: str
    recorded: dt.datetime
    actor: str
    reason: str | None
    source: str | None


class AwaitingRow(NamedTuple):
    """`estimate` is per share; for a blank one, the earlier dividend that was credited in its place."""

    ex_date: dt.date
    code: str
    name: str
    notice: str
    estimate: Decimal | None
    days_waiting: int
    credited_in: str


class _Effect(NamedTuple):
    day: dt.date | None = None
    index_name: str | None = None
    size_bp: Decimal | None = None
    amount: Decimal | None = None
    dividends: Decimal | None = None
    catch_up: Decimal | None = None


def late_notices(
    context: QueryContext,
    *,
    index: str | None = None,
    code: str | None = None,
    start: dt.date | None = None,
    end: dt.date | None = None,
) -> Iterator[LateRow]:
    """Which notices were late, revised or withdrawn, and what did each do to the indices?"""
    snapshot, reached = context.snapshot, context.reach()
    statuses: dict[int, list[str]] = defaultdict(list)
    outcomes: dict[int, list[str]] = defaultdict(list)
    sql = "SELECT position, kind, text FROM _remarks WHERE kind IN ('late', 'replaced', 'ignored')"
    for position, kind, text in snapshot.rows(sql):
        statuses[position] += [kind] * (kind != "replaced")
        outcomes[position].append(text)
    # The fold has not yet met the notices that were recorded after the last day with prices.
    waiting = {
        row.notice: row for row in upcoming_in(snapshot, reached if snapshot.price_days else None)[::-1]
    }
    for row in waiting.values():
        if row.late and (recorded := snapshot.notice(row.notice)):
            statuses[recorded.position].append("late")
    sql = f"""
        SELECT position, {_REFERENCE}, kind = 'withdrawal', revises,
            (SELECT {_REFERENCE} FROM _notices WHERE position = n.revises)
        FROM _notices AS n WHERE revises IS NOT NULL
    """
    for position, notice, withdraws, revised, earlier in snapshot.rows(sql):
        statuses[position].append(f"{'withdraws' if withdraws else 'revises'} {earlier}")
        statuses[revised].append(f"{'withdrawn' if withdraws else 'revised'} by {notice}")

    sql = f"""
        SELECT position, {_REFERENCE}, code, kind, day FROM _notices
        WHERE position IN {LIST} AND day BETWEEN ?2 AND ?3 AND code = coalesce(?4, code) ORDER BY position
    """
    found = snapshot.rows(sql, listed(statuses), start or "", end or dt.date.max, code)
    positions = [row[0] for row in found]
    effects, stamps = _effects(context, positions, index), context.provenance(positions)
    for position, notice, stock, kind, day in found:
        had, due = effects.get(position), waiting.get(notice)
        said = f"is yet to apply, {due.rule}" if due else "applied" if had else "moved no figure"
        about = notice, stock, kind, day_of(day), ", ".join(dict.fromkeys(statuses[position]))
        outcome = "; ".join(text.removeprefix(f"{kind} {notice} ") for text in outcomes[position]) or said
        for effect in had or (_Effect(due.adjustment_day if due else None),):
            yield LateRow._make((*about, *effect, outcome, *stamps[position]))


def _effects(context: QueryContext, positions: list[int], index: str | None) -> dict[int, list[_Effect]]:
    names, previous = context.index_keys(index), cache(context.previous_values)
    sql = f"SELECT position, day, index_keys, amount, dividends, catch_up FROM _adjustments WHERE position IN {LIST}"
    parts: dict[tuple[int, str, str], list[list[Decimal]]] = defaultdict(list)
    for position, day, index_keys, *sums in context.snapshot.rows(sql, listed(positions)):
        for index_key in names.keys() & index_keys:
            parts[position, day, index_key].append(list(map(Decimal, sums)))
    effects = defaultdict(list)
    for (position, day, index_key), rows in sorted(parts.items()):
        amount, paid, catch_up = (trimmed(total(column)) for column in zip(*rows, strict=True))
        size = basis_points(net_effect(amount, paid, catch_up), previous(names[index_key])[day])
        effects[position].append(_Effect(day_of(day), names[index_key], size, amount, paid, catch_up))
    return effects


def overrides(
    context: QueryContext, *, start: dt.date | None = None, end: dt.date | None = None
) -> Iterator[OverrideRow]:
    """Which warnings were accepted, and where did a person's word replace a rule? Who said so, and why?"""
    snapshot = context.snapshot
    # What `init` wrote is the starting point, and overrides nothing.
    sql = """
        SELECT e.position FROM _events AS e JOIN _writes AS w ON w.position = e.write
        WHERE recorded_at > (SELECT recorded_at FROM _writes WHERE position = 1) AND kind IN (
            'warnings_accepted', 'import', 'reweight', 'review',
            'calendar', 'holiday', 'no_trading', 'tax_rate'
        )
        UNION SELECT position FROM _indices AS i WHERE position > (
            SELECT min(position) FROM _indices WHERE name = i.name
        )
        UNION SELECT position FROM _notices WHERE kind IN ('inclusion', 'removal') OR instr(body, '"on":')
        ORDER BY 1
    """
    reviewed = 0
    for entry in snapshot.journal.entries_at(position for (position,) in snapshot.rows(sql)):
        event, stamp = entry.event, entry.stamp
        if entry.position <= reviewed:
            continue
        if isinstance(event, ReviewRecorded):
            # The review's own row stands for the notices that carry it out.
            reviewed = entry.position + event.notices
        day = getattr(event, "date", None)
        if not (start or end) or (day and (start or day) <= day <= (end or day)):
            about = entry.position, day, event.kind, getattr(event, "code", None)
            for detail in _judgements(entry):
                yield OverrideRow(
                    *about, detail, stamp.recorded_at, stamp.actor, stamp.reason, entry.source or None
                )


def _judgements(entry: Entry) -> tuple[str, ...]:
    match entry.event:
        case WarningsAccepted(warnings=warnings):
            return warnings
        case FileImported(assumptions=assumptions, disregarded=disregarded):
            return *assumptions, *(f"disregarded: {count:,} {cause}" for cause, count in disregarded.items())
        case Notice(on=dt.date() as day):
            return (f"adjustment day set to {day}: {summary(entry.event)}",)
    return (summary(entry.event),)


def awaiting_actuals(
    context: QueryContext,
    *,
    index: str | None = None,
    code: str | None = None,
    start: dt.date | None = None,
    end: dt.date | None = None,
) -> Iterator[AwaitingRow]:
    """Which dividends have gone ex on an estimate, and still have no actual on record?"""
    snapshot, reached, calendar = context.snapshot, context.reach(), context.snapshot.calendar

    @cache
    def ex_date(day: str, is_record_date: int) -> dt.date:
        return (calendar.ex_date if is_record_date else calendar.next_or_same)(day_of(day))

    sql = """
        SELECT position, code, day, instr(body, '"date_is":"record_date"') > 0 FROM _notices
        WHERE kind = ?1 AND code = coalesce(?2, code)
            AND position NOT IN (SELECT revises FROM _notices WHERE revises IS NOT NULL)
    """
    actuals = {(stock, ex_date(day, by)) for _, stock, day, by in snapshot.rows(sql, "dividend_actual", code)}
    first, last = start or dt.date.min, min(end or reached, reached)
    awaiting = {
        position: (ex, stock)
        for position, stock, day, by in snapshot.rows(sql, "dividend_estimate", code)
        if first <= (ex := ex_date(day, by)) <= last and (stock, ex) not in actuals
    }
    credits = _credits(context, awaiting)
    sql = f"""
        SELECT position, {_REFERENCE}, json_extract(body, '$.dividend') FROM _notices WHERE position IN {LIST}
    """
    names, wanted = context.index_keys(None), snapshot.index_key(index) if index else ""
    for position, notice, stated in sorted(
        snapshot.rows(sql, listed(awaiting)), key=lambda row: awaiting[row[0]]
    ):
        (ex, stock), (index_keys, credited) = awaiting[position], credits.get(position, ("", None))
        if wanted in index_keys:
            estimate = Decimal(stated) if stated else credited
            where = " ".join(names[index_key] for index_key in sorted(set(index_keys)))
            waited = (reached - ex).days
            yield AwaitingRow(ex, stock, context.name(stock), notice, estimate, waited, where)


def _credits(
    context: QueryContext, notices: dict[int, tuple[dt.date, str]]
) -> dict[int, tuple[str, Decimal | None]]:
    """For each estimate: the index_keys of the indices that credited it or one that it revises, and at what."""
    snapshot = context.snapshot
    revises = dict(snapshot.rows("SELECT position, revises FROM _notices WHERE revises IS NOT NULL"))
    latest = {}
    for position in notices:
        earlier: int | None = position
        while earlier:
            latest[earlier], earlier = position, revises.get(earlier)
    sql = f"SELECT position, day, index_keys, price FROM _adjustments WHERE position IN {LIST}"
    index_keys: dict[int, str] = defaultdict(str)
    paid: dict[int, dict[tuple[int, str], Decimal]] = defaultdict(dict)
    for position, day, letters, price in snapshot.rows(sql, listed(latest)):
        index_keys[latest[position]] += letters
        paid[latest[position]][position, day] = Decimal(price)
    return {position: (index_keys[position], total(paid[position].values())) for position in index_keys}
