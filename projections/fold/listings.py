"""A stock's life on the exchange: listing, designation and delisting."""

from datetime import date

from ledger.events import notices as n
from ledger.exact import ONE, half_up, times
from ledger.prices import PRICE_SCALE
from projections.fold import successors, tokyo
from projections.fold.adjustment_days import Timing
from projections.fold.index_shares import scale_for
from projections.fold.pre_open import PreOpen
from projections.fold.state import MEMORY, State
from projections.fold.steps import Action, Step
from projections.fold.stock import Designation, Stock, Term
from projections.fold.terms import LISTED_TERMS, set_term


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
    return tokyo.follow_listing(pre_open, stock, step, notice)


def _put_on_record(pre_open: PreOpen, stock: Stock, notice: n.Listed) -> None:
    """Takes the listing's figures as of its date or the ledger's first day. Later notices stay in force."""
    since = max(notice.date, pre_open.state.first_day)
    issued = sum(stock.in_shares_now(count, day) for day, count in stock.history.issues if day >= since)
    stock.shares = stock.in_shares_now(notice.shares, since) + issued
    for name in LISTED_TERMS:
        if name in stock.history.terms:
            stock.history.terms[name] = (
                Term(date.min, 0, getattr(notice, name)),
                *stock.history.terms[name][1:],
            )
        else:
            setattr(stock, name, getattr(notice, name))
    for index in pre_open.state.indices:
        member, held = index.members.get(stock.code), stock.index_shares.at(index.slot)
        if member and member.implied and held is not None:
            # Learning the listed shares moves no implied holding.
            index.members[stock.code] = member._replace(scale=scale_for(index, stock, held) or 0)


def _correct_listing(pre_open: PreOpen, stock: Stock, step: Step, notice: n.Listed) -> None:
    for name in LISTED_TERMS:
        history = stock.history.terms.get(name, ())
        if history and history[0].dated == date.min:
            stock.history.terms[name] = Term(date.min, 0, getattr(notice, name)), *history[1:]
        if all(term.dated == date.min for term in history):
            set_term(pre_open, stock, step, name, getattr(notice, name))


def _start_afresh(state: State, stock: Stock) -> None:
    """Forgets the company that had the code before."""
    stock.delisted = stock.delisting = stock.lifted = None
    stock.liquidity = stock.transition = ONE
    stock.large = False
    for remembered in stock.designations, stock.absorbing_mergers, stock.history.terms, stock.caps:
        remembered.clear()
    stock.history.splits, stock.history.issues = [], []
    state.frozen[stock.slot] = state.priced_on[stock.slot] = 0


def lift_designation(pre_open: PreOpen, stock: Stock, step: Step) -> None:
    pre_open.touch(stock)
    stock.lifted = max(step.notice.date, stock.lifted or date.min)
    stock.designations = {p: d for p, d in stock.designations.items() if d.notice.date > step.notice.date}


def remove_designated(pre_open: PreOpen, stock: Stock, step: Step) -> None:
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
    if successor := successors.newly_listing_successor(state, stock):
        for index in state.indices:
            if stock.code in index.members and successors.succeeds_in(state, index, successor):
                successors.await_successor(index, stock, successor)
        if successor.listed:
            pre_open.signal(successor, step, Action.SUCCEED)
