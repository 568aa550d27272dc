"""An index's figures as tables: its levels, its weights and its adjustments."""

import datetime as dt
from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

from ledger.arguments import reading_dates
from ledger.exact import UNROUNDED, quotient, total, trimmed
from ledger.journal import KnownAt, Location
from ledger.market import VARIANTS, Variant
from ledger.prices import yen
from ledger.refusals import Refusal, UnknownName
from ledger.table import Table
from projections.fold import NOMINAL_VALUE
from projections.views import Snapshot, day_of, open_snapshot, repairing

_NOTES_SHOWN = 5


class LevelRow(NamedTuple):
    date: dt.date
    level: Decimal
    market_value: Decimal
    bmv: Decimal
    constituents: int
    status: str


class WeightRow(NamedTuple):
    """`shares` and `ffw` are None for a stock that is known only from a weight file."""

    code: str
    name: str
    sector: str
    price: Decimal
    shares: int | None
    ffw: Decimal | None
    index_shares: Decimal
    market_value: Decimal
    weight: Decimal
    implied: bool


class AdjustmentRow(NamedTuple):
    """`price` is the price or the dividend per share that was used. `dividends` are before tax."""

    date: dt.date
    code: str
    kind: str
    notice: str
    index_shares_change: Decimal
    price: Decimal | None
    amount: Decimal
    dividends: Decimal
    rule: str


class Holding(NamedTuple):
    index_shares: Decimal
    cap_ratio: Decimal | None
    implied: bool


@reading_dates
@repairing
def levels(
    db: Location,
    index: str,
    *,
    variant: Variant = "price",
    start: dt.date | None = None,
    end: dt.date | None = None,
    known_at: KnownAt = None,
) -> Table[LevelRow]:
    """The level on each business day: as published, or provisional where the day is not closed."""
    with open_snapshot(db, known_at) as snapshot:
        return levels_in(snapshot, index, variant, start, end)


@reading_dates
@repairing
def weights(
    db: Location, index: str, date: dt.date, *, at_open: bool = False, known_at: KnownAt = None
) -> Table[WeightRow]:
    """The constituents at the close, or after that morning's adjustments at reference prices."""
    with open_snapshot(db, known_at) as snapshot:
        return weights_in(snapshot, index, date, at_open=at_open)


@reading_dates
@repairing
def adjustments(
    db: Location,
    index: str,
    *,
    start: dt.date | None = None,
    end: dt.date | None = None,
    known_at: KnownAt = None,
) -> Table[AdjustmentRow]:
    """Each change to the index shares or the BMV, with the notice and the rule behind it."""
    with open_snapshot(db, known_at) as snapshot:
        return adjustments_in(snapshot, index, start, end)


def levels_in(
    snapshot: Snapshot,
    index: str,
    variant: Variant = "price",
    start: dt.date | None = None,
    end: dt.date | None = None,
    *,
    ahead: bool = False,
) -> Table[LevelRow]:
    """`ahead` runs on to `end` past the last prices, carrying them."""
    if variant not in VARIANTS:
        raise UnknownName.among("variant", variant, VARIANTS, "Give price, total or net.")
    first, last = _span(snapshot, index, start, end, ahead=ahead)
    select = f"SELECT day, {variant}, market_value, {variant}_bmv, constituents FROM {{}} "
    select += "WHERE index_name = ? AND day BETWEEN ? AND ? ORDER BY day"
    published = {row[0]: row for row in snapshot.rows(select.format("_published"), index, first, last)}
    rows = []
    notes: list[str] = []
    for folded in snapshot.rows(select.format("_figures"), index, first, last):
        day, level, value, bmv, constituents = row = published.get(folded[0], folded)
        status = "published" if day in published else "provisional"
        rows.append(LevelRow(day_of(day), Decimal(level), Decimal(value), Decimal(bmv), constituents, status))
        if row != folded and not notes:
            notes.append(
                f"Warning: the replay of {day} differs from what was published. Run `indexledger verify`."
            )
    return Table(
        LevelRow._fields, rows, notes + open_day_notes(snapshot, last) + _scale_notes(snapshot, index)
    )


def weights_in(
    snapshot: Snapshot, index: str, day: dt.date, *, at_open: bool = False, ahead: bool = False
) -> Table[WeightRow]:
    """`ahead` allows any day past the last prices; the open of the next day is always allowed."""
    (snapshot.check_open if at_open else snapshot.check_day)(index, day, ahead=ahead)
    held = holdings_on(snapshot, index, day)
    prices = prices_on(snapshot, day, at_open=at_open)
    values = {code: UNROUNDED.multiply(holding.index_shares, prices[code]) for code, holding in held.items()}
    whole = total(values.values())
    rows = [
        WeightRow(
            code,
            name,
            sector,
            prices[code],
            shares,
            ffw and Decimal(ffw),
            held[code].index_shares,
            trimmed(values[code]),
            quotient(values[code], whole),
            held[code].implied,
        )
        for code, name, sector, shares, ffw, _ in snapshot.rows(
            "SELECT code, name, sector, shares, ffw, max(day) FROM _stocks WHERE day <= ? GROUP BY code", day
        )
        if code in held
    ]
    rows.sort(key=lambda row: row.market_value, reverse=True)
    notes = open_day_notes(snapshot, day) + _scale_notes(snapshot, index)
    if day > (snapshot.closed_through or dt.date.min):
        notes.insert(0, f"{day} is not closed, so these weights are provisional.")
    return Table(WeightRow._fields, rows, notes)


def adjustments_in(
    snapshot: Snapshot,
    index: str,
    start: dt.date | None = None,
    end: dt.date | None = None,
    *,
    ahead: bool = False,
) -> Table[AdjustmentRow]:
    first, last = _span(snapshot, index, start, end, ahead=ahead)
    sql = """
        SELECT day, code, kind, notice, change, price, amount, dividends, rule, catch_up FROM _adjustments
        WHERE day BETWEEN ? AND ? AND instr(index_keys, ?)
    """
    rows = [
        AdjustmentRow(
            day_of(day),
            code,
            kind,
            notice,
            Decimal(change),
            price and Decimal(price),
            Decimal(amount),
            Decimal(paid),
            rule
            if catch_up == "0"
            else f"{rule}; the previous day's value is counted {Decimal(catch_up):+,f} yen",
        )
        for day, code, kind, notice, change, price, amount, paid, rule, catch_up in snapshot.rows(
            sql, first, last, snapshot.index_key(index)
        )
    ]
    rows.sort(key=lambda row: (row.date, row.code))
    return Table(AdjustmentRow._fields, rows, open_day_notes(snapshot, last) + _scale_notes(snapshot, index))


def holdings_on(snapshot: Snapshot, index: str, day: dt.date) -> dict[str, Holding]:
    """The members after that day's adjustments. The book must have reached the day."""
    sql = """
        SELECT code, index_shares, cap_ratio, implied, max(day) FROM _holdings
        WHERE day <= ? AND instr(index_keys, ?) GROUP BY code
    """
    return {
        code: Holding(Decimal(shares), cap and Decimal(cap), bool(implied))
        for code, shares, cap, implied, _ in snapshot.rows(sql, day, snapshot.index_key(index))
        if shares is not None
    }


def prices_on(snapshot: Snapshot, day: dt.date, *, at_open: bool = False) -> Mapping[str, Decimal]:
    """Each stock's price as the fold used it, or its reference price; 0 where it has had none."""
    today = snapshot.prices(day)
    column = today.prices
    if at_open:
        column, previous = today.adjusted.copy(), snapshot.prices(snapshot.calendar.previous(day)).prices
        unadjusted = column[: len(previous)] == 0
        column[: len(previous)][unadjusted] = previous[unadjusted]
    prices = column.tolist()
    return {code: yen(prices[slot]) for code, slot in snapshot.slots().items() if slot < len(prices)}


def open_day_notes(snapshot: Snapshot, through: dt.date) -> list[str]:
    """What would stop `close` on the provisional days that an answer rests on."""
    sql = "SELECT day, text FROM _remarks WHERE kind = 'warning' AND day > ? AND day <= ?"
    found = snapshot.rows(sql, snapshot.closed_through or "", through)
    notes = [f"Warning: {day}: {text}." for day, text in found[:_NOTES_SHOWN]]
    if len(found) > _NOTES_SHOWN:
        notes.append(f"Warning: {len(found) - _NOTES_SHOWN:,} more; see `indexledger close --dry-run`.")
    if snapshot.fault and snapshot.fault.day <= through:
        notes.append(f"Warning: there are no figures from {snapshot.fault}")
    return notes


def _span(
    snapshot: Snapshot, index: str, start: dt.date | None, end: dt.date | None, *, ahead: bool
) -> tuple[dt.date, dt.date]:
    launched = snapshot.launch(index).event.date
    if start and end and start > end:
        raise Refusal(f"The first date, {start}, is after the last, {end}. Swap them.")
    last = end if ahead and end else min(end or dt.date.max, snapshot.last_day or launched)
    snapshot.reach(last)
    return start or launched, last


def _scale_notes(snapshot: Snapshot, index: str) -> list[str]:
    launch = snapshot.launch(index).event
    if launch.rulebook.weighting == "parent" and launch.rulebook.parent:
        return _scale_notes(snapshot, launch.rulebook.parent)
    scaled = any(
        one.event.scale_given for one in snapshot.reference_data.reweights if one.event.index == index
    )
    if scaled or getattr(launch, "market_value", 1) is not None:
        return []
    return [
        f"Holdings are implied from a weight file, in a nominal scale ({NOMINAL_VALUE:,} yen at launch): "
        "levels and weights hold, but shares and yen are not the provider's."
    ]
