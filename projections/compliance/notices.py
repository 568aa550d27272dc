"""Notices that came late, changed or never came."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from decimal import Decimal
from functools import cache, partial
from typing import NamedTuple, cast

from ledger.events import (
    DividendEstimated,
    Notice,
    reference,
)
from ledger.exact import total, trimmed
from projections.basis_points import in_bp
from projections.compliance.adjustment_sizes import net_effect
from projections.compliance.context import Provenance, QueryContext
from projections.compliance.parameters import Span
from projections.operations import any_late_to_come, upcoming_in
from projections.views import (
    Snapshot,
    StoredAdjustment,
    adjustments_of,
    daily_totals,
    estimates_without_actuals,
    remarks_of,
    revisions,
)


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


class AwaitingRow(NamedTuple):
    """One dividend. `estimate` is per share; for a blank one, the earlier dividend that was credited."""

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
    context: QueryContext, *, index: str | None = None, code: str | None = None, dates: Span
) -> Iterator[LateRow]:
    """Which notices were late, revised or withdrawn, and what did each do to the indices?"""
    snapshot, reached = context.snapshot, context.reach()
    statuses: dict[int, list[str]] = defaultdict(list)
    outcomes: dict[int, list[str]] = defaultdict(list)
    for _, remark in remarks_of(snapshot, ["late", "replaced", "ignored"]):
        statuses[remark.position] += [remark.kind] * (remark.kind != "replaced")
        outcomes[remark.position].append(remark.outcome)
    # The fold has not yet met the notices that were recorded after the last day with prices.
    after, revised_ones = reached if snapshot.price_days else None, list(revisions(snapshot))
    has_rows = statuses or revised_ones or any_late_to_come(snapshot, after)
    coming = upcoming_in(snapshot, after) if has_rows else ()
    waiting = {row.notice: row for row in reversed(coming)}
    for row in waiting.values():
        if row.late and (recorded := snapshot.notice(row.notice)):
            statuses[recorded.position].append("late")
    for position, notice, withdraws, revised, earlier in revised_ones:
        statuses[position].append(f"{'withdraws' if withdraws else 'revises'} {earlier}")
        statuses[revised].append(f"{'withdrawn' if withdraws else 'revised'} by {notice}")

    effects = _effects(context, statuses, index)
    for entry in snapshot.journal.entries_at(sorted(statuses)):
        position, event = entry.position, cast(Notice, entry.event)
        if code in (None, event.code) and dates.covers(event.date):
            notice = reference(event, position)
            had, step = effects.get(position), waiting.get(notice)
            said = f"is yet to apply, {step.rule}" if step else "applied" if had else "moved no figure"
            about = notice, event.code, event.kind, event.date, ", ".join(dict.fromkeys(statuses[position]))
            outcome = "; ".join(outcomes[position]) or said
            for effect in had or (_Effect(step.adjustment_day if step else None),):
                yield LateRow._make((*about, *effect, outcome, *Provenance.of(entry)))


def _effects(context: QueryContext, notices: Collection[int], index: str | None) -> dict[int, list[_Effect]]:
    names, totals = context.indices(index), cache(partial(daily_totals, context.snapshot))
    parts: dict[tuple[int, dt.date, int], list[tuple[Decimal, ...]]] = defaultdict(list)
    for one in adjustments_of(context.snapshot, index, positions=notices):
        key = one.position, one.date, names.index(one.index_name)
        parts[key].append((one.amount, one.dividends, one.catch_up))
    effects = defaultdict(list)
    for (position, day, at), rows in sorted(parts.items()):
        sums = [trimmed(total(column)) for column in zip(*rows, strict=True)]
        size = in_bp(net_effect(*sums), totals(names[at])[day].previous_value)
        effects[position].append(_Effect(day, names[at], size, *sums))
    return effects


def awaiting_actuals(
    context: QueryContext, *, index: str | None = None, code: str | None = None, dates: Span
) -> list[AwaitingRow]:
    """Which dividends have gone ex on an estimate, and still have no actual on record?"""
    snapshot, reached = context.snapshot, context.reach()
    waiting = estimates_without_actuals(snapshot, code)
    ex_dates = {position: ex for position, ex in waiting.items() if ex <= reached and dates.covers(ex)}
    credits, rows = _credits(snapshot, ex_dates), []
    for entry in snapshot.journal.entries_at(sorted(ex_dates)):
        position, notice = entry.position, cast(DividendEstimated, entry.event)
        ex, credited = ex_dates[position], credits[position]
        indices = [name for name in snapshot.launches if any(one.index_name == name for one in credited)]
        if index in (None, *indices):
            paid = {(one.position, one.date): one.price or Decimal(0) for one in credited}
            estimate = total(paid.values()) if paid and notice.dividend is None else notice.dividend
            about = ex, notice.code, context.name(notice.code, ex), reference(notice, position)
            rows.append(AwaitingRow(*about, estimate, (reached - ex).days, " ".join(indices)))
    return sorted(rows, key=lambda row: (row.ex_date, row.code))


def _credits(snapshot: Snapshot, estimates: Iterable[int]) -> dict[int, list[StoredAdjustment]]:
    """By an estimate's position, the adjustments that credited it or one that it revises."""
    latest = {version.position: at for at in estimates for version in snapshot.scheduled_at(at).versions()}
    credits = defaultdict(list)
    for one in adjustments_of(snapshot, None, positions=latest):
        credits[latest[one.position]].append(one)
    return credits
