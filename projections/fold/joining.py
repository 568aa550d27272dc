"""Whether an index's filter admits a stock, and the stock's place as it joins."""

from decimal import Decimal

from ledger.events import Rulebook
from ledger.events import notices as n
from ledger.exact import ONE, Exact
from projections.fold.index_shares import first_scale, median_scale
from projections.fold.pre_open import PreOpen
from projections.fold.state import Index, Member
from projections.fold.steps import Cause
from projections.fold.stock import Stock

# The class of a constituent that no list has had yet.
UNCLASSED = "small2"


def new_member(
    pre_open: PreOpen, index: Index, stock: Stock, cause: Cause, phase: Decimal = ONE
) -> Member | None:
    """The stock as a new member; None, with a warning, where its holding cannot be known."""
    if index.rulebook.weighting == "parent":
        return Member(pre_open.day)
    if index.rulebook.has_factors:
        if not stock.adjustment_factors.get(index.name):
            pre_open.remark(
                "assumed", stock.code, cause, f"gives {stock.code} an adjustment factor of 1 in {index.name}"
            )
        return Member(pre_open.day, scale=first_scale(index, stock))
    if stock.shares is None:
        raise pre_open.refuse(
            cause, f"{stock.code} would join {index.name}, but has no securities row in force"
        )
    if not stock.transition and "transition" in index.rulebook.factors:
        stock.transition = ONE
        stock.history.terms.pop("transition", None)
    scale = first_scale(index, stock)
    if not index.nominal:
        return Member(pre_open.day, phase, scale)
    if nominal := nominal_scale(pre_open, index):
        return Member(pre_open.day, phase, scale * nominal, implied=True)
    text = f"would bring {stock.code} into {index.name}, whose holdings are in no real scale; use `reweight`"
    pre_open.remark("warning", stock.code, cause, text)
    return None


def nominal_scale(pre_open: PreOpen, index: Index) -> Exact | None:
    """Implied shares per real share: by the last weight file, or else by the members that are on record."""
    if index.file_scale and pre_open.edition.scales_joiners_by_the_file:
        return index.file_scale
    stocks = pre_open.state.stocks
    return median_scale(index, ((stocks[code], member.scale) for code, member in index.members.items()))


def passes_filter(pre_open: PreOpen, index: Index, stock: Stock, cause: Cause) -> bool:
    rulebook = index.rulebook
    lacks_sector = not stock.sector and (rulebook.sectors or rulebook.excluded_sectors)
    if lacks_sector or (rulebook.markets and not stock.market):
        what = "sector" if lacks_sector else "market"
        problem = (
            f"{index.name} goes by {what}, and that of {stock.code} is unknown. Import its securities row"
        )
        raise pre_open.refuse(cause, problem)
    return (
        stock.sector not in rulebook.excluded_sectors
        and (not rulebook.sectors or stock.sector in rulebook.sectors)
        and (not rulebook.markets or stock.market in rulebook.markets)
        and (not rulebook.sizes or size_class(pre_open, stock) in rulebook.sizes)
        and (stock.holding == "none" or not rulebook.excludes_holding_companies)
    )


def size_class(pre_open: PreOpen, stock: Stock) -> str:
    """The class in the latest list that gives one. Until then a successor has its predecessor's."""
    sizes, state, code, seen = pre_open.size_classes, pre_open.state, stock.code, set()
    while code not in sizes and code not in seen and code in state.stocks:
        seen.add(code)
        if listing := state.stocks[code].listing:
            listed, main = state.main_bodies.get(code, (None, ""))
            code = listing.related or (main if listed == listing.date else "")
    return sizes.get(code, UNCLASSED)


def stays_eligible(pre_open: PreOpen, index: Index, stock: Stock, cause: Cause) -> bool:
    """Whether the stock is in the universe of an index that takes only some of it."""
    if index.parent and stock.code not in index.parent.members:
        return False
    if index.parent and index.rulebook.membership != "ranked":
        return passes_filter(pre_open, index, stock, cause)
    if stock.delisted:
        return False
    is_out = any(
        one.effective and removes_for(index.rulebook, one.notice) for one in stock.designations.values()
    )
    return not is_out and passes_filter(pre_open, index, stock, cause)


def removes_for(rulebook: Rulebook, designation: n.Notice) -> bool:
    """Whether the designation takes a stock out of such an index."""
    is_alert_in_force = bool(rulebook.alerts_remove_from and designation.date >= rulebook.alerts_remove_from)
    return is_alert_in_force or isinstance(designation, n.DesignatedForDelisting)
