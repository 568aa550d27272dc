"""A member's index shares."""

from decimal import Decimal
from fractions import Fraction

from ledger.exact import ONE, Exact, half_up, times
from projections.fold.state import Index, IndexShares, Member, State, Stock
from projections.fold.units import SHARE_SCALE

# An implied holding is a quotient that never ends; it is kept to 1e-9 of a share.
_IMPLIED_STEP = SHARE_SCALE // 10**9


def free_float(stock: Stock) -> Exact | None:
    """Listed shares x FFW, or None for a stock that is not on record."""
    return None if stock.shares is None else times(stock.shares * SHARE_SCALE, stock.ffw)


def holdings(state: State, stock: Stock) -> IndexShares:
    """The stock's index shares in every index, from its terms and memberships as they are now."""
    held: list[Exact | None] = []
    floating = free_float(stock)
    for index in state.indices:
        member = index.members.get(stock.code)
        if member is None:
            held.append(None)
        elif index.parent and index.mirrors:
            held.append(held[index.parent.slot])
        else:
            inherited = held[index.parent.slot] if index.parent else None
            held.append(_index_shares(index, stock, member, floating, inherited))
    return tuple(held)


def scale_for(index: Index, stock: Stock, index_shares: Exact) -> Exact | None:
    """The member's scale that gives these index shares; None where its factors come to nothing."""
    unscaled = _index_shares(index, stock, Member(index.launched), free_float(stock), None)
    return Fraction(index_shares) / unscaled if unscaled else None


def is_implied(index: Index, code: str) -> bool:
    if index.parent and (index.mirrors or index.rulebook.weighting == "parent"):
        return is_implied(index.parent, code)
    return code in index.members and index.members[code].implied


def cap_ratio(index: Index, stock: Stock) -> Decimal:
    return stock.caps.get(index.name, ONE)


def _index_shares(
    index: Index, stock: Stock, member: Member, floating: Exact | None, inherited: Exact | None
) -> Exact:
    rulebook = index.rulebook
    if rulebook.weighting == "parent":
        shares = inherited or 0
    else:
        if rulebook.weighting == "price_average" or floating is None or stock.shares is None:
            shares = times(SHARE_SCALE, stock.multiple)
        else:
            shares = floating if rulebook.weighting == "free_float" else stock.shares * SHARE_SCALE
        if stock.liquidity is not ONE and "liquidity" in rulebook.factors:
            shares = times(shares, stock.liquidity)
        if stock.transition is not ONE and "transition" in rulebook.factors:
            shares = times(shares, stock.transition)
        if member.phase != ONE:
            shares = times(shares, member.phase)
    if rulebook.name in stock.caps:
        shares = times(shares, stock.caps[rulebook.name])
    if member.implied:
        return half_up(shares * member.scale, _IMPLIED_STEP) * _IMPLIED_STEP
    return shares if member.scale == 1 else times(shares, member.scale)
