"""What `launch` and `reweight` share, since both give an index new holdings."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from attrs import evolve

from ledger.events import Rulebook, Weight
from ledger.exact import quotient, total
from ledger.formatting import percent, some
from ledger.imports import WeightFile
from ledger.price_units import yen
from ledger.refusals import Refusal
from projections.figures import levels_in
from projections.notes import warning
from projections.rulebooks import Number, number, parse_option
from projections.views import DayPrices, LevelRow, Snapshot, first_changed, prices_used

_AMOUNT = number(lambda value: value >= Decimal("0.01"), "Give a number above zero, and no less than 0.01")


class Launched(NamedTuple):
    """An index's figures on its launch day, or on the day from which a reweighting applies."""

    name: str
    figures: LevelRow
    notes: tuple[str, ...]


def amount(option: str, given: Number | None) -> Decimal | None:
    """A level or a market value, as the user gave it."""
    return None if given is None else parse_option(option, given, _AMOUNT)


def follows_parent(rulebook: Rulebook, day: date) -> bool:
    """Whether the index takes its members from its parent on that day."""
    return rulebook.membership == "filter" or day <= (rulebook.frozen_after or date.min)


def rehearse(snapshot: Snapshot, index: str, day: date, notes: list[str]) -> Launched:
    """Folds as far as the day, so that nothing is recorded that the fold would refuse."""
    snapshot.check_day(index, day, ahead=True)
    figures = levels_in(snapshot, index, "price", day, day, ahead=True)
    return Launched(index, figures[0], (*notes, *figures.notes))


def check_closed_days(snapshot: Snapshot, since: date) -> None:
    """Refuses new holdings that cannot get through the closed days, or that would change a published one."""
    if since <= (snapshot.closed_through or date.min) and (changed := first_changed(snapshot, since)):
        raise Refusal(
            f"That would change {changed[0]} on {changed[1]}, which is published; nothing was "
            "recorded. A weight file does so if it gives a stock another sector than that day went by. "
            "Leave out the file's sector column, or give a file of an open day."
        )


def priced(
    snapshot: Snapshot, sheet: WeightFile, skip_unpriced: bool, notes: list[str]
) -> tuple[Weight, ...]:
    """The file's rows, each with the latest close on record for the file's date, or else the last before."""
    if sheet.date not in snapshot.reference_data.prices:
        raise Refusal(f"The weight file is of {sheet.date}, a day without prices. Import that day's closes.")
    earlier = [one for one in snapshot.inputs.launches if one.event.date < sheet.date]
    snapshot.replay(evolve(snapshot.inputs, launches=earlier), sheet.date)
    snapshot.require(sheet.date)
    closes = prices_used(snapshot, sheet.date)
    snapshot.replay(snapshot.recorded_inputs(), sheet.date)
    latest = corrected_closes(snapshot, closes)
    rows = tuple(
        evolve(row, price=latest.get(row.code) or closes.price(row.code) or None) for row in sheet.weights
    )
    notes += _stale(closes, [row.code for row in rows if row.price and row.code not in latest])
    if unpriced := [row for row in rows if row.price is None]:
        share = quotient(total(row.weight for row in unpriced), total(row.weight for row in rows))
        text = (
            f"{len(unpriced):,} of the file's {len(rows):,} stocks, {percent(share)} of its weight, "
            f"have no close by {sheet.date}: {some((row.code for row in unpriced), 20)}."
        )
        if not skip_unpriced or len(unpriced) == len(rows):
            raise Refusal(f"{text} Import their closes, or add --skip-unpriced to go on without them.")
        notes.append(f"Skipped: {text}")
    return rows


def corrected_closes(snapshot: Snapshot, used: DayPrices) -> dict[str, Decimal]:
    """The closes of a day that were corrected after it was published, for stocks that were listed."""
    prices = snapshot.prices_on(used.day) if used.day in snapshot.reference_data.corrections else None
    latest = prices.by_code() if prices else {}
    return {
        code: yen(close)
        for code, close in latest.items()
        if used.source(code) != "frozen" and (close != used.scaled(code) or used.source(code) == "carried")
    }


def stale_closes(snapshot: Snapshot, day: date, members: Iterable[str]) -> list[str]:
    """A warning that names the members whose close is older than that day, if there are any."""
    return _stale(prices_used(snapshot, day), members)


def _stale(closes: DayPrices, members: Iterable[str]) -> list[str]:
    traded = {code: closes.last_traded(code) for code in members if closes.source(code) != "frozen"}
    stale = sorted((day, code) for code, day in traded.items() if day)
    named = some((f"{code} ({day})" for day, code in stale), 20)
    text = f"these members have no close on {closes.day}, so an older one stands in: {named}."
    return [warning(f"{text} If they traded, import that day's closes.")] if stale else []
