"""Holdings that are implied from the provider's weight file, at a launch or a reweighting."""

from collections.abc import Mapping, Sequence
from datetime import date
from fractions import Fraction
from math import prod

from ledger.events import IndexLaunchedFromWeights, Weight
from ledger.exact import Exact, half_up, times
from ledger.refusals import Problem
from projections.fold.adjustment_days import adjustment_day
from projections.fold.index_shares import median_scale, scale_for
from projections.fold.pre_open import PreOpen
from projections.fold.results import Effect
from projections.fold.state import Index, Member
from projections.fold.steps import Action, Ruling, Step
from projections.fold.stock import History, LateChange, PastShares, Stock
from projections.fold.units import VALUE_SCALE

# The market value, in yen, of an index launched from weights alone.
NOMINAL_VALUE = 10**12


def count_in_no_scale(code: str, index: str) -> Problem:
    return Problem(
        f"{code}'s holding in {index} is implied from a weight file, in no real scale, so a count of shares "
        "cannot be added to it",
        "Import its securities row, or reweight with --market-value",
        column="shares",
    )


def ffw_of_unknown_size(code: str) -> Problem:
    return Problem(
        f"{code}'s holding is implied from a weight file and its FFW so far is unknown, so the change has no "
        "size",
        "Import its securities row, or reweight from a later file",
        column="ffw",
    )


def implied_members(
    pre_open: PreOpen, index: Index, event: IndexLaunchedFromWeights, cause: Ruling
) -> dict[str, Member]:
    index.nominal = event.market_value is None
    value = times(VALUE_SCALE, event.market_value or NOMINAL_VALUE)
    closes = latest_closes(pre_open, cause.position, event.date, event.date)
    note_corrected_closes(pre_open, event.date, closes)
    members = {}
    for stock, weight, share in rows_of(pre_open, event.weights):
        # The fold's own price, so that a close corrected before publication keeps the file's weight.
        if (weight.price or stock.code in closes) and (price := pre_open.state.price(stock)):
            shares = value * share / closes.get(stock.code, price)
            members[stock.code] = implied_member(
                pre_open, index, stock, implied_scale(pre_open, index, stock, shares, cause), event.date
            )
    stocks = pre_open.state.stocks
    index.file_scale = median_scale(index, ((stocks[code], one.scale) for code, one in members.items()))
    return members


def correct_launch_value(pre_open: PreOpen, position: int, event: IndexLaunchedFromWeights) -> None:
    """On the day after a launch on a closed day, adjusts for closes of that day that had been corrected.

    The launch day shows the published closes, as every index does, but the move from them is no return.
    """
    index, cause = pre_open.state.index(event.rulebook.name), Ruling("corrected", position, event.date)
    assert index
    for code, close in latest_closes(pre_open, position, event.date, event.date).items():
        stock = pre_open.state.stocks.get(code)
        if stock and code in index.members and (error := close - pre_open.state.price(stock)):
            effects = {
                slot: Effect(amount=held * error)
                for slot, held in stock.index_shares.held()
                if _takes_from(pre_open.state.indices[slot], index)
            }
            pre_open.add_adjustment(stock, cause, error, effects)


def _takes_from(other: Index | None, index: Index) -> bool:
    if other is index or other is None:
        return other is index
    return (other.follows_parent or other.rulebook.weighting == "parent") and _takes_from(other.parent, index)


def latest_closes(pre_open: PreOpen, position: int, day: date, first_day: date) -> Mapping[str, int]:
    """The closes of a weight file's date, corrections included, of the stocks that were still listed."""
    if not pre_open.inputs.edition_on(pre_open.day, position).implies_from_corrected_closes:
        return {}
    gone = _delisted_by(pre_open, day)
    return {
        code: close
        for code, close in pre_open.inputs.file_closes(position, day, first_day).items()
        if code not in gone
    }


def _delisted_by(pre_open: PreOpen, day: date) -> set[str]:
    departures = pre_open.state.departures.items()
    return {code for code, one in departures if one.notice.date <= day and one.terms is None}


def frozen_closes(
    pre_open: PreOpen, position: int, day: date, first_day: date, recorded: Mapping[str, Exact]
) -> dict[str, int]:
    """The closes that were used, where a file took a corrected one of a stock whose delisting came late.

    That stock is frozen at the close that was used, so the corrected one would give it another weight.
    """
    gone, state = _delisted_by(pre_open, day) & recorded.keys(), pre_open.state
    corrected = pre_open.inputs.file_closes(position, day, first_day) if gone else {}
    prices = pre_open.inputs.prices(day) if gone else None
    used = prices.by_code() if prices else {}
    return {
        code: used.get(code) or _cum_rights_price(state.stocks[code], state.price(state.stocks[code]), day)
        for code in gone
        if recorded[code] == corrected.get(code) != used.get(code)
    }


def _cum_rights_price(stock: Stock, price: Exact, day: date) -> int:
    """A price that has not traded since that day, as it was before the splits and rights that came later."""
    for _, paid, growth in reversed(stock.ex_rights_after(day)):
        price = price * growth - paid
    return half_up(price)


def note_corrected_closes(pre_open: PreOpen, day: date, closes: Mapping[str, int]) -> None:
    """Notes the stocks that a weight file takes at a close of its date, though the fold saw none that day."""
    published = pre_open.inputs.prices(day) if closes else None
    for code in sorted(closes.keys() - (published.by_code() if published else ())):
        history = pre_open.state.stock(code).history
        history.corrected_file_dates.append(day)
        history.late_changes = [
            one._replace(in_files_from=day) if one.ex_date <= day < one.in_files_from else one
            for one in history.late_changes
        ]


def keep_implied_holdings(pre_open: PreOpen, stock: Stock) -> None:
    """Rescales the stock's implied holdings, so that a change just made to its shares does not move them."""
    for index in pre_open.state.indices:
        member, held = index.members.get(stock.code), stock.index_shares.at(index.slot)
        if member and member.implied and held is not None:
            index.members[stock.code] = member._replace(scale=scale_for(index, stock, held) or 0)


def in_files_from(pre_open: PreOpen, stock: Stock, step: Step) -> date:
    """The first date whose weight file holds a late step already; `date.max` if none does."""
    if not step.late_from:
        return date.max
    if step.action in (Action.SPLIT, Action.ALLOT):
        # A holding is implied from a close, so it is in new shares once the close is.
        traded = pre_open.first_close(stock, step.notice.date) or date.max
        return min([traded, *(day for day in stock.history.corrected_file_dates if day >= step.notice.date)])
    if step.standing:
        return date.max
    # The provider had the notice when it was announced, whenever the ledger had it.
    announced = pre_open.calendar.next_or_same(max(step.notice.announced or step.due, step.due))
    return step.due if announced == step.due else adjustment_day(pre_open.calendar, step.timing, announced)


def spare_implied_holdings(
    pre_open: PreOpen, stock: Stock, before: PastShares, since: date, count: int = 0, ex_date: date = date.max
) -> None:
    """Keeps the change from `before` out of the holdings of weight files dated `since` or later."""
    if min(since, ex_date) >= pre_open.day:
        return
    change = LateChange(since, before, stock.as_past(pre_open.day), count, ex_date)
    recent = [one for one in stock.history.late_changes if one.after.since > pre_open.forgotten]
    stock.history.late_changes = [*recent, change]
    for index in pre_open.state.indices if pre_open.edition.weight_files_hold_late_changes else ():
        member = index.members.get(stock.code)
        if member and member.as_of and member.as_of >= since:
            index.members[stock.code] = member._replace(scale=member.scale * undoing(index, stock, change))


def spare_later_counts(pre_open: PreOpen, stock: Stock, step: Step, ratio: Exact) -> None:
    """Keeps a late split, about to apply, off the counts in new shares within the implied holdings."""
    since = in_files_from(pre_open, stock, step)
    for index in pre_open.state.indices:
        member = index.members.get(stock.code)
        # A holding from a file of `since` or later is not multiplied at all.
        if member and member.as_of and member.as_of < since and takes_counts(index, member):
            new = 0 if index.nominal else _counted_from(stock.history, step.notice.date, member.as_of)
            if new:
                too_many = new - Fraction(new) / ratio
                index.members[stock.code] = member._replace(scale=member.scale - too_many / stock.multiple)


def _counted_from(history: History, ex_date: date, file_date: date) -> Exact:
    """The shares added to a file's holding by counts from the last split's ex-date on, as they are now."""
    in_file = {
        one.after.since for one in history.late_changes if one.added and one.in_files_from <= file_date
    }
    new: Exact = 0
    for dated, shares, applied in history.issues:
        counted = min(dated, applied)
        if ex_date <= counted and file_date < applied and applied not in in_file:
            splits = (one for one in history.splits[:-1] if applied < one.applied and counted < one.ex_date)
            new += shares * prod(one.ratio for one in splits)
    return new


def takes_counts(index: Index, member: Member) -> bool:
    """Whether a count of shares is added to the holding itself, if the stock is not on record."""
    return member.implied and not index.mirrors and index.rulebook.weighting in ("free_float", "market_cap")


def undoing(index: Index, stock: Stock, change: LateChange) -> Exact:
    """The factor on a member's scale that cancels the change."""
    before, after = (scale_for(index, stock.as_it_was(one), 1) for one in (change.before, change.after))
    return Fraction(after) / before if before and after else 1


def rows_of(pre_open: PreOpen, weights: Sequence[Weight]) -> list[tuple[Stock, Weight, Fraction]]:
    """Each row's stock and its share of the whole; the file names the stocks that are not on record."""
    total = sum(Fraction(weight.weight) for weight in weights)
    rows = []
    for weight in weights:
        stock = pre_open.state.stock(weight.code)
        if stock.shares is None and not stock.sector:
            pre_open.touch(stock)
            stock.name, stock.sector = weight.name, weight.sector
        elif stock.shares is None and weight.name and not stock.name:
            pre_open.touch(stock)
            stock.name = weight.name
        rows.append((stock, weight, Fraction(weight.weight) / total))
    return rows


def implied_scale(pre_open: PreOpen, index: Index, stock: Stock, index_shares: Exact, cause: Ruling) -> Exact:
    scale = scale_for(index, stock, index_shares)
    if scale is None and index_shares:
        raise pre_open.refuse(cause, f"{stock.code} has a weight, but an FFW or a factor of 0 on record")
    return scale or 0


def implied_member(pre_open: PreOpen, index: Index, stock: Stock, scale: Exact, as_of: date) -> Member:
    member = index.members.get(stock.code)
    return Member(member.since if member else pre_open.day, scale=scale, implied=True, as_of=as_of)
