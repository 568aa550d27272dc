"""A stock's life on the exchange: listing, designation and delisting."""

from datetime import date

from ledger.calendar import DAY
from ledger.events import notices as n
from ledger.exact import ONE, half_up, times
from ledger.price_units import PRICE_SCALE
from projections.fold import hand_over, membership, successions, successors_edition_1, tokyo
from projections.fold.adjustment_days import Timing
from projections.fold.pre_open import PreOpen
from projections.fold.state import MEMORY, State
from projections.fold.steps import Action, Step
from projections.fold.stock import FACTOR, Designation, Stock, Term
from projections.fold.terms import LISTED_TERMS, set_term
from projections.fold.weight_files import keep_implied_holdings


def list_stock(pre_open: PreOpen, stock: Stock, step: Step) -> None:
    """Puts a stock on record on its listing date, or corrects the listing that it has."""
    notice, state, edition = step.notice, pre_open.state, pre_open.edition
    assert isinstance(notice, n.Listed)
    pre_open.touch(stock)
    pre_open.listings[stock.code] = step
    stock.name = notice.name
    if step.standing:
        _correct_listing(pre_open, stock, step, notice)
        is_moved = stock.listed != notice.date or notice.on != step.standing.notice.on
        if edition.entry_follows_its_listing and is_moved:
            tokyo.cancel_entry(pre_open, stock)
            stock.listed = notice.date
            _start_trading(pre_open, stock, step, notice)
        return
    was_delisted = stock.delisted and stock.delisted <= notice.date
    if edition.relisting_is_a_new_stock:
        if was_delisted or (stock.listed and stock.listed < notice.date):
            _retire_former_company(pre_open, stock, step, notice.date)
    elif was_delisted and stock.shares is not None:
        _forget_before(state, stock, date.max)
    stock.listed = notice.date
    if (
        stock.listing is notice
        and notice.date < state.first_day - MEMORY
        and not (notice.related or stock.predecessors)
    ):
        stock.listing = None
    _put_on_record(pre_open, stock, notice)
    _start_trading(pre_open, stock, step, notice)
    if not edition.successor_takes_over:
        successors_edition_1.follow_listing(pre_open, stock, step)


def _start_trading(pre_open: PreOpen, stock: Stock, step: Step, notice: n.Listed) -> None:
    state = pre_open.state
    has_traded = state.priced_on.item(stock.slot) >= notice.date.toordinal()
    is_held = step.standing and any(stock.index_shares)
    if notice.price and not (has_traded or is_held) and notice.date >= state.first_day:
        pre_open.set_reference(stock, step, half_up(times(PRICE_SCALE, notice.price)))
    if not is_held:
        tokyo.follow_listing(pre_open, stock, step, notice)


def put_off(pre_open: PreOpen, stock: Stock, revision: n.Notice) -> None:
    """Takes back the entry of a listing that has applied, and is now withdrawn or moved to another date."""
    tokyo.cancel_entry(pre_open, stock)
    is_withdrawn = isinstance(revision, n.Withdrawn)
    if not any(stock.index_shares) and (is_withdrawn or revision.date > pre_open.day):
        pre_open.touch(stock)
        stock.listed, stock.large = None, False
        stock.listing = None if is_withdrawn else stock.listing


def _put_on_record(pre_open: PreOpen, stock: Stock, notice: n.Listed) -> None:
    """Takes the listing's figures as of its date or the ledger's first day. Later notices stay in force."""
    since = max(notice.date, pre_open.state.first_day)
    issued = sum(
        stock.in_shares_now(one.shares, one.dated) for one in stock.history.issues if one.dated >= since
    )
    stock.shares = stock.in_shares_now(notice.shares, since) + issued
    for name in LISTED_TERMS:
        if name in stock.history.terms:
            stock.history.terms[name] = (
                Term(date.min, 0, getattr(notice, name)),
                *stock.history.terms[name][1:],
            )
        else:
            setattr(stock, name, getattr(notice, name))
    if stock.listed and stock.listed < pre_open.day:
        stock.history.first_on_record = stock.as_past(pre_open.day)
    # Learning the listed shares moves no implied holding.
    keep_implied_holdings(pre_open, stock)


def _correct_listing(pre_open: PreOpen, stock: Stock, step: Step, notice: n.Listed) -> None:
    for name in LISTED_TERMS:
        history = stock.history.terms.get(name, ())
        if history and history[0].dated == date.min:
            stock.history.terms[name] = Term(date.min, 0, getattr(notice, name)), *history[1:]
        if all(term.dated == date.min for term in history):
            set_term(pre_open, stock, step, name, getattr(notice, name))


def _retire_former_company(pre_open: PreOpen, stock: Stock, step: Step, listed: date) -> None:
    """Clears a code for the company that lists under it. What the former one leaves is in its departure."""
    state, delisting = pre_open.state, stock.delisting
    if not stock.delisted and delisting and delisting.date <= listed:
        # Its delisting applies later today, or is late.
        delist(
            pre_open,
            stock,
            step._replace(action=Action.DELIST, position=stock.delisting_position, notice=delisting),
        )
    stock.former_until = stock.delisted = stock.delisted or listed
    if departure := state.departures.get(stock.code):
        state.departures[stock.code] = departure._replace(terms=hand_over.terms_left_by(stock))
    for index in state.indices:
        if stock.code in index.members and not index.follows_parent:
            membership.set_member(pre_open, index, stock, None, step)
    _forget_before(state, stock, listed)
    stock.shares, stock.multiple, stock.main_body = None, 1, None
    state.prices[stock.slot] = 0
    # Where the listing is late, the former company's frozen price has kept out the new one's closes.
    for day, close in pre_open.closes_since(stock, listed):
        state.prices[stock.slot], state.priced_on[stock.slot] = close, day.toordinal()


def _forget_before(state: State, stock: Stock, listed: date) -> None:
    """Forgets all of a stock that is dated before that day, but its dividends and past index shares."""
    history = stock.history
    stock.delisted = stock.lifted = None
    stock.delisting = stock.delisting if stock.delisting and stock.delisting.date > listed else None
    stock.liquidity = stock.transition = ONE
    stock.large, stock.caps, stock.lifted_through = False, {}, {}
    stock.designations = {at: one for at, one in stock.designations.items() if one.notice.date >= listed}
    stock.absorbing_mergers = {at: one for at, one in stock.absorbing_mergers.items() if stock.delisting}
    history.splits = [split for split in history.splits if split.ex_date >= listed]
    history.ex_rights, stock.adjustment_factors = (
        [one for one in history.ex_rights if one.ex_date >= listed],
        {},
    )
    history.issues = [issue for issue in history.issues if issue.dated >= listed]
    history.early_counts, history.late_changes, history.removed_on, history.included_on = [], [], {}, {}
    terms, history.terms = history.terms, {}
    for name, values in terms.items():
        # Where the listing is late, notices on the new company have come before it.
        if own := [term for term in values if term.dated >= listed]:
            history.terms[name] = Term(date.min, 0, "" if name.startswith(FACTOR) else ONE), *own
            stock.put_term(name, own[-1].value)
    state.frozen[stock.slot] = state.priced_on[stock.slot] = 0


def lift_designation(pre_open: PreOpen, stock: Stock, step: Step) -> None:
    """Lifts the kind of designation that the notice names, or else both."""
    notice = step.notice
    assert isinstance(notice, n.DesignationLifted)
    pre_open.touch(stock)
    stock.lifted = max(notice.date, stock.lifted or date.min)
    spares_its_day = pre_open.edition.lifts_only_earlier_designations and not notice.lifts
    through = notice.date - DAY if spares_its_day else notice.date
    for kind in [notice.lifts] if notice.lifts else [n.DesignatedForDelisting.kind, n.DesignatedOnAlert.kind]:
        stock.lift(kind, through)


def remove_designated(pre_open: PreOpen, stock: Stock, step: Step) -> None:
    if designation := stock.designations.get(step.position):
        stock.designations[step.position] = Designation(designation.notice, effective=True)
        pre_open.signal(stock, step, Action.REMOVE_DESIGNATED)
    else:
        pre_open.remark("ignored", stock.code, step, f"removes nothing: it was lifted on {stock.lifted}")


def delist(pre_open: PreOpen, stock: Stock, step: Step) -> None:
    """Freezes the price, and signals the exit and the survivors of the mergers that absorb the stock."""
    notice, state = step.notice, pre_open.state
    pre_open.touch(stock)
    if not isinstance(notice, n.Delisted):
        return _undo_delisting(pre_open, stock, step)
    if stock.listed and stock.listed > notice.date:
        # The code has listed again since; both came before the ledger's first day.
        return None
    hand_over.note_departure(pre_open, stock, step)
    stock.delisted, state.frozen[stock.slot] = notice.date, 1
    pre_open.signal(stock, step, Action.REMOVE_DELISTED)
    for position, merger in stock.absorbing_mergers.items():
        survival = step._replace(position=position, notice=merger, timing=Timing.ABSORBED_DELISTS)
        pre_open.signal(state.stock(merger.code), survival, Action.SURVIVE)
    if not pre_open.edition.successor_takes_over:
        return successors_edition_1.follow_delisting(pre_open, stock, step)
    if survivor := hand_over.survivor_named(state, notice):
        pre_open.signal(survivor, step, Action.SURVIVE)
    elif notice.related and any(stock.index_shares) and not successions.successors_of(state, notice):
        until = notice.date + successions.LONGEST_WAIT
        text = (
            f"keeps {stock.code} at its last price until {notice.related}'s listing is on record, or {until}"
        )
        pre_open.remark("assumed", stock.code, step, text)
    return None


def _undo_delisting(pre_open: PreOpen, stock: Stock, step: Step) -> None:
    state = pre_open.state
    if pre_open.edition.revised_delisting_stands and stock.delisted != step.subject.date:
        # It was moved to an earlier date, which has applied just now.
        return
    if stock.delisted and pre_open.edition.undone_delisting_restores_dividends:
        pre_open.undelisted[stock.code] = step, stock.delisted
    stock.delisted, state.frozen[stock.slot] = None, 0
    if departure := state.departures.pop(stock.code, None):
        pre_open.undone[stock.code] = departure
    text = f"readmits {stock.code} to no index that it has left; record an inclusion where one is due"
    pre_open.remark("ignored", stock.code, step, text)
