"""The adjustments that the fold made, and its remarks."""

import datetime as dt
from collections.abc import Collection, Iterator
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from ledger.calendar import DAY
from projections.fold import Remark, ScheduledNotice, Timing
from projections.views.catalog import day_of
from projections.views.schema import FLOAT_MARGIN, MAY_BE_LATE
from projections.views.snapshot import Snapshot
from projections.views.wording import rule_words

_TIMINGS = {timing.value: timing for timing in Timing}
# Most figures are 0, or a dividend that many share.
_figure = lru_cache(maxsize=1 << 10)(Decimal)


class StoredAdjustment(NamedTuple):
    """One adjustment to one index. `rule` is in words, and `timing` is None where the cause is no notice."""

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
    timing: Timing | None
    late_from: dt.date | None
    position: int


def adjustments_of(
    snapshot: Snapshot,
    index: str | None,
    first: dt.date | None = None,
    last: dt.date | None = None,
    *,
    code: str | None = None,
    positions: Collection[int] | None = None,
    larger_than: float | None = None,
) -> Iterator[StoredAdjustment]:
    """The adjustments to that index or to each, in order. `larger_than`, in yen, is a rough sieve."""
    sql = """
        SELECT day, index_keys, code, kind, notice, change, price, amount, dividends, catch_up,
            rule, as_of, late_from, position
        FROM _adjustments WHERE {}
    """
    conditions = {"day >= ?": first, "day <= ?": last, "code = ?": code, "position IN ?": positions}
    size = {"abs(amount) + abs(dividends) + abs(catch_up) > ?": larger_than and larger_than * FLOAT_MARGIN}
    for row in snapshot.rows_where(sql, {**conditions, **snapshot.concerning(index), **size}):
        day, keys, stock, kind, notice, change, price, amount, paid, catch_up, rule, as_of, late, at = row
        figures = _figure(change), price and _figure(price), _figure(amount), _figure(paid), _figure(catch_up)
        why = rule_words(rule, as_of), _TIMINGS.get(rule), late and day_of(late), at
        for name in [index] if index else snapshot.names_of(keys):
            yield StoredAdjustment._make((day_of(day), name, stock, kind, notice, *figures, *why))


def daily_amounts(
    snapshot: Snapshot, index: str, first: dt.date, last: dt.date
) -> dict[dt.date, list[tuple[str, Decimal, Decimal]]]:
    """By day, the code, amount and catch-up of each adjustment that has either, without its other columns."""
    sql = (
        "SELECT day, code, amount, catch_up FROM _adjustments WHERE {} AND (amount != '0' OR catch_up != '0')"
    )
    conditions = {"day >= ?": first, "day <= ?": last, **snapshot.concerning(index)}
    days: dict[dt.date, list[tuple[str, Decimal, Decimal]]] = {}
    for day, code, amount, catch_up in snapshot.rows_where(sql, conditions):
        days.setdefault(day_of(day), []).append((code, Decimal(amount), Decimal(catch_up)))
    return days


def remarks_of(
    snapshot: Snapshot,
    kinds: Collection[str] | None = None,
    first: dt.date | None = None,
    last: dt.date | None = None,
    position: int | None = None,
) -> list[tuple[dt.date, Remark]]:
    """Each remark with the day on which the fold made it, in their order."""
    sql = "SELECT day, kind, code, position, detail, subject, applies_on, due FROM _remarks WHERE {}"
    conditions = {"kind IN ?": kinds, "day >= ?": first, "day <= ?": last, "position = ?": position}
    return [
        (day_of(day), Remark._make((*fields, applies_on and day_of(applies_on), due and day_of(due))))
        for day, *fields, applies_on, due in snapshot.rows_where(sql, conditions)
    ]


def late_remarks(snapshot: Snapshot, due_by: dt.date) -> list[tuple[dt.date, Remark]]:
    """The remarks on notices that were due by then and came too late, whenever the fold meets them."""
    folded = snapshot.reach(max(due_by, snapshot.closed_through or due_by))
    if not folded:
        return []
    found = remarks_of(snapshot, ["late", "ignored"], last=folded)
    sql = f"""
        SELECT position FROM _notices WHERE visible_from > ?1 AND ({MAY_BE_LATE})
        AND (+day <= date(?1, '+21 days') OR set_day <= ?1 OR +revises IS NOT NULL OR +kind = 'merger')
        ORDER BY visible_from, position
    """
    if coming := [snapshot.scheduled_at(position) for (position,) in snapshot.rows(sql, folded)]:
        found += [(folded + DAY, remark) for remark in _remarks_to_come(snapshot, folded, coming)]
    return [(day, remark) for day, remark in found if remark.due and remark.due <= due_by]


def _remarks_to_come(snapshot: Snapshot, folded: dt.date, coming: list[ScheduledNotice]) -> list[Remark]:
    from projections.fold import State, preview_agenda

    # An empty state is quick, and right for all but a few.
    remarks = preview_agenda(State(snapshot.price_days[0], day=folded), snapshot.calendar, coming).remarks
    if any(remark.due for remark in remarks) or any(one.notice.kind == "merger" for one in coming):
        return preview_agenda(snapshot.state_on(folded), snapshot.calendar, coming).remarks
    return remarks
