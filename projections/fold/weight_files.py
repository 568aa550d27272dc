"""Holdings that are implied from the provider's weight file, at a launch or a reweighting."""

from collections.abc import Sequence
from fractions import Fraction

from ledger.events import IndexLaunchedFromWeights, Weight
from ledger.exact import Exact, times
from ledger.prices import PRICE_SCALE
from ledger.refusals import Problem
from projections.fold import membership
from projections.fold.index_shares import scale_for
from projections.fold.inputs import Reweighting
from projections.fold.pre_open import PreOpen
from projections.fold.state import Index, Member
from projections.fold.steps import Ruling
from projections.fold.stock import NO_SHARES, PastShares, Stock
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
    members = {}
    for stock, weight, share in _shares_of(pre_open, event.weights):
        # The fold's own price, so that a close corrected before publication keeps the file's weight.
        if weight.price and (price := pre_open.state.price(stock)):
            members[stock.code] = _implied(pre_open, index, stock, value * share / price, cause)
    return members


def reweight(pre_open: PreOpen, reweighting: Reweighting) -> None:
    """Takes the holdings that a weight file implies, carried forward through the notices since its date."""
    state, event = pre_open.state, reweighting.event
    index = state.index(event.index)
    if index is None or index.ended:
        return
    cause = Ruling("reweight", reweighting.position, event.date)
    value = times(VALUE_SCALE, event.market_value)
    rows = _shares_of(pre_open, event.weights)
    if event.scale_given:
        index.nominal = False
    for stock, weight, share in rows:
        _, held, floated = stock.as_on(event.date) or PastShares(event.date, NO_SHARES, None)
        left_since = held.at(index.slot) is not None and stock.code not in index.members
        if weight.price and not left_since and not (stock.delisted and stock.code not in index.members):
            now = stock.free_float
            by_float = now is not None and floated and index.rulebook.weighting == "free_float"
            growth = Fraction(now or 0) / (floated or 1) if by_float else stock.split_ratio(after=event.date)
            shares = value * share / times(PRICE_SCALE, weight.price) * growth
            membership.set_member(
                pre_open, index, stock, _implied(pre_open, index, stock, shares, cause), cause
            )
    in_file = {stock.code for stock, _, _ in rows}
    for code, member in list(index.members.items()):
        if code not in in_file and member.since <= event.date and member.phase:
            membership.set_member(pre_open, index, state.stocks[code], None, cause)


def _shares_of(pre_open: PreOpen, weights: Sequence[Weight]) -> list[tuple[Stock, Weight, Fraction]]:
    """Each row's stock and its share of the whole; the file names the stocks that are not on record."""
    total = sum(Fraction(weight.weight) for weight in weights)
    rows = []
    for weight in weights:
        stock = pre_open.state.stock(weight.code)
        if stock.shares is None and not stock.sector:
            pre_open.touch(stock)
            stock.name, stock.sector = weight.name, weight.sector
        rows.append((stock, weight, Fraction(weight.weight) / total))
    return rows


def _implied(pre_open: PreOpen, index: Index, stock: Stock, index_shares: Exact, cause: Ruling) -> Member:
    scale = scale_for(index, stock, index_shares)
    if scale is None and index_shares:
        raise pre_open.refuse(cause, f"{stock.code} has a weight, but an FFW or a factor of 0 on record")
    member = index.members.get(stock.code)
    return Member(member.since if member else pre_open.day, scale=scale or 0, implied=True)
