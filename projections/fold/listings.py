"""A stock's life on the exchange: listing, entry, designation, delisting and succession."""

from datetime import date

from ledger.calendar import DAY
from ledger.events import notices as n
from ledger.exact import ONE, half_up, times
from ledger.market import RESTRUCTURING
from ledger.prices import PRICE_SCALE
from projections.fold.adjustment_days import Timing
from projections.fold.index_shares import free_float, scale_for
from projections.fold.pre_open import PreOpen
from projections.fold.state import MEMORY, Designation, Index, State, Stock
from projections.fold.steps import Action, Step
from projections.fold.terms import LISTED_TERMS, TOP_MARKETS, came_from_mothers, set_term

_WATCHED_CLOSES = 5
_LARGE_SHARE = 100


def list_stock(pre_open: PreOpen, stock: Stock, step: Step) -> None:
    notice, state = step.notice, pre_open.state
    assert isinstance(notice, n.Listed)
    pre_open.touch(stock)
    stock.name, stock.unit = notice.name, notice.unit
    if step.standing:
        return _correct_listing(pre_open, stock, step, notice)
    if stock.delisted and stock.delisted <= notice.date and stock.shares is not None:
        _start_afresh(state, stock)
    stock.listed = notice.date
    if (
        stock.listing is notice
        and notice.date < state.first_day - MEMORY
        and not (notice.related or stock.predecessors)
    ):
        stock.listing = None
    _put_on_record(pre_open, stock, notice)
    has_traded = state.priced_on.item(stock.slot) >= notice.date.toordinal()
    if notice.price and not has_traded and notice.date >= state.first_day:
        pre_open.set_reference(stock, step, half_up(times(PRICE_SCALE, notice.price)))

    pre_open.signal(stock, step, Action.SUCCEED)
    for code in stock.predecessors:
        pre_open.signal(state.stock(code), step, Action.REMOVE_DELISTED)
    if notice.market in TOP_MARKETS:
        timing, anchor = (Timing.AS_SET, notice.on) if notice.on else (Timing.NEXT_MONTH_END, notice.date)
        pre_open.follow(step, Action.ENTER, timing, anchor)
        if notice.date < RESTRUCTURING and pre_open.calendar.covers(notice.date):
            first_close = pre_open.calendar.next_or_same(notice.date)
            state.watched[stock.code] = pre_open.calendar.shift(first_close, _WATCHED_CLOSES - 1)
    return None


def _put_on_record(pre_open: PreOpen, stock: Stock, notice: n.Listed) -> None:
    """The row gives the stock as first listed or on the ledger's first day; later notices stay in force."""
    since = max(notice.date, pre_open.state.first_day)
    issued = sum(stock.in_shares_now(count, day) for day, count in stock.issues if day >= since)
    stock.shares = stock.in_shares_now(notice.shares, since) + issued
    for name in LISTED_TERMS:
        if name in stock.terms:
            stock.terms[name][0] = (date.min, 0, getattr(notice, name))
        else:
            setattr(stock, name, getattr(notice, name))
    for index in pre_open.state.indices:
        member, held = index.members.get(stock.code), stock.held_in(index)
        if member and member.implied and held is not None:
            # Learning the listed shares moves no implied holding.
            index.members[stock.code] = member._replace(scale=scale_for(index, stock, held) or 0)


def _correct_listing(pre_open: PreOpen, stock: Stock, step: Step, notice: n.Listed) -> None:
    for name in LISTED_TERMS:
        history = stock.terms.get(name, [])
        if history and history[0][0] == date.min:
            history[0] = (date.min, 0, getattr(notice, name))
        if all(day == date.min for day, _, _ in history):
            set_term(pre_open, stock, step, name, getattr(notice, name))


def _start_afresh(state: State, stock: Stock) -> None:
    """A code that lists again is a new company."""
    stock.delisted = stock.delisting = stock.lifted = None
    stock.liquidity = stock.transition = ONE
    stock.large = False
    for remembered in stock.designations, stock.absorbing_mergers, stock.terms, stock.caps:
        remembered.clear()
    stock.splits, stock.issues = [], []
    state.frozen[stock.slot] = state.priced_on[stock.slot] = 0


def watch_new_listings(state: State, day: date) -> None:
    """Marks a listing that reaches 1% of the section's market value at one of its first closes."""
    section = next((i for i in state.indices if i.rulebook.membership == "section"), None)
    for code, last_day in list(state.watched.items()):
        stock = state.stocks[code]
        if section and day <= last_day:
            value = (free_float(stock) or 0) * state.price(stock)
            stock.large |= not section.nominal and value * _LARGE_SHARE >= section.market_value
        if day >= last_day:
            del state.watched[code]


def enter(pre_open: PreOpen, stock: Stock, step: Step) -> None:
    is_listing = isinstance(step.notice, n.Listed)
    if step.timing is not Timing.AS_SET and (is_listing or came_from_mothers(stock, step)):
        for period in stock.when_issued.values():
            if period.date <= step.due <= period.until:
                return pre_open.follow(step, Action.ENTER, Timing.AFTER_WHEN_ISSUED, period.until)
    pre_open.signal(stock, step, Action.ENTER)
    if is_listing and stock.large:
        pre_open.follow(step, Action.SECOND_HALF, Timing.SECOND_HALF, pre_open.day)
    return None


def lift(pre_open: PreOpen, stock: Stock, step: Step) -> None:
    pre_open.touch(stock)
    stock.lifted = max(step.notice.date, stock.lifted or date.min)
    stock.designations = {p: d for p, d in stock.designations.items() if d.notice.date > step.notice.date}


def expel(pre_open: PreOpen, stock: Stock, step: Step) -> None:
    if designation := stock.designations.get(step.position):
        stock.designations[step.position] = Designation(designation.notice, effective=True)
        pre_open.signal(stock, step, Action.REMOVE_DESIGNATED)
    else:
        pre_open.remark("ignored", stock.code, step, f"removes nothing: it was lifted on {stock.lifted}")


def delist(pre_open: PreOpen, stock: Stock, step: Step) -> None:
    notice, state = step.notice, pre_open.state
    pre_open.touch(stock)
    if not isinstance(notice, n.Delisted):
        stock.delisted, state.frozen[stock.slot] = None, 0
        pre_open.remark("ignored", stock.code, step, "readmits nothing; record an inclusion where one is due")
        return
    if stock.listed and stock.listed > notice.date:
        # The code has listed again since; both came before the ledger's first day.
        return
    stock.delisted, state.frozen[stock.slot] = notice.date, 1
    pre_open.signal(stock, step, Action.REMOVE_DELISTED)
    for position, merger in stock.absorbing_mergers.items():
        survival = step._replace(position=position, notice=merger, timing=Timing.ABSORBED_DELISTS)
        pre_open.signal(state.stock(merger.code), survival, Action.SURVIVE)
    if successor := newly_listing_successor(state, stock):
        for index in state.indices:
            if stock.code in index.members and succeeds_in(state, index, successor):
                index.promised[successor.code] = (*index.promised.get(successor.code, ()), stock.code)
        if successor.listed:
            pre_open.signal(successor, step, Action.SUCCEED)


def newly_listing_successor(state: State, stock: Stock) -> Stock | None:
    if not (stock.delisting and stock.delisting.related):
        return None
    successor = state.stock(stock.delisting.related)
    return successor if successor.listing and successor.listing.date >= stock.delisting.date else None


def awaits_successor(state: State, index: Index, stock: Stock) -> bool:
    successor = newly_listing_successor(state, stock)
    return bool(successor and not successor.listed and stock.code in index.promised.get(successor.code, ()))


def succeeds_in(state: State, index: Index, successor: Stock) -> bool:
    """Whether the successor of a member takes its place."""
    listing = successor.listing
    assert listing
    if index.rulebook.membership == "section" or index.mirrors:
        return listing.date >= RESTRUCTURING or listing.market in TOP_MARKETS
    if index.rulebook.successors == "any":
        return True
    if successor.main_body is None:
        predecessors = [state.stock(code) for code in successor.predecessors]
        largest = max(predecessors, key=lambda stock: (stock.shares or 0) * state.price(stock))
        successor.main_body = listing.related or largest.code
    return successor.main_body in index.members


def was_member_until_delisted(index: Index, stock: Stock) -> bool:
    """Only a delisting since the index was frozen counts."""
    since = index.rulebook.frozen_after or date.min
    then = stock.as_on(stock.delisted - DAY) if stock.delisted and stock.delisted > since else None
    return bool(then and index.slot < len(then[1]) and then[1][index.slot] is not None)
