"""The rules that are Tokyo's alone: the First Section and Prime, Mothers, and the restructuring of 2022.

Sources: TSE Index Guidebook (TOPIX Ex-Financials), 11 November 2015, III.1(1), and 13 February 2023, II.3;
TSE Index Guidebook (Ex-TSE First Section Index), 4 April 2022, II.3; Mothers Core's of 30 June 2020, II.4.
"""

from datetime import date
from decimal import Decimal

from ledger.calendar import DAY
from ledger.events import notices as n
from ledger.exact import ONE
from ledger.market import RESTRUCTURING
from projections.fold.adjustment_days import Timing
from projections.fold.joining import new_member, nominal_scale
from projections.fold.pre_open import PreOpen
from projections.fold.state import Index, Member
from projections.fold.steps import Action, Cause, Step
from projections.fold.stock import Stock

_TOP_MARKETS = ("first", "prime")
_MOTHERS_MARKETS = ("mothers", "growth")
# Phases: a constituent that has no shares yet, and the first half of a large listing.
_WAITING, _HALF = Decimal(0), Decimal("0.5")
# A listing is large if it is worth one part in so many of the section at one of so many first closes.
_LARGE_SHARE, _WATCHED_CLOSES = 100, 5


def follow_listing(pre_open: PreOpen, stock: Stock, step: Step, notice: n.Listed) -> None:
    """Puts on the agenda the entry that a listing on the First Section or Prime brings."""
    if notice.market not in _TOP_MARKETS:
        return
    timing, anchor = (Timing.AS_SET, notice.on) if notice.on else (Timing.NEXT_MONTH_END, notice.date)
    pre_open.follow(step, Action.ENTER, timing, anchor)
    if notice.date < RESTRUCTURING and pre_open.calendar.covers(notice.date):
        first_close = pre_open.calendar.next_or_same(notice.date)
        pre_open.state.watched[stock.code] = pre_open.calendar.shift(first_close, _WATCHED_CLOSES - 1)


def cancel_entry(pre_open: PreOpen, stock: Stock) -> None:
    """Takes off the agenda the entry that the stock's listing would bring."""
    pre_open.state.watched.pop(stock.code, None)
    pre_open.state.agenda.drop_where(
        lambda step: (
            step.action is Action.ENTER
            and isinstance(step.notice, n.Listed)
            and step.notice.code == stock.code
        )
    )


def mark_large_listings(pre_open: PreOpen) -> None:
    state, day = pre_open.state, pre_open.day
    section = next((i for i in state.indices if i.rulebook.membership == "section"), None)
    for code, last_day in list(state.watched.items()):
        stock = state.stocks[code]
        if section and day <= last_day:
            value = (stock.free_float or 0) * state.price(stock)
            if section.nominal:
                is_sized = pre_open.edition.sizes_listings_in_any_scale
                value *= (nominal_scale(pre_open, section) or 0) if is_sized else 0
            stock.large |= value * _LARGE_SHARE >= section.market_value
        if day >= last_day:
            del state.watched[code]


def follow_move(pre_open: PreOpen, stock: Stock, step: Step, old: str) -> None:
    """Puts on the agenda the joining or leaving that a change of market brings."""
    notice, new = step.notice, stock.market
    moved = notice.date
    set_day = pre_open.day if isinstance(notice, n.Withdrawn) else notice.on
    enters = new in _TOP_MARKETS and old not in _TOP_MARKETS

    def follow(action: Action, timing: Timing) -> None:
        pre_open.follow(step, action, *((Timing.AS_SET, set_day) if set_day else (timing, moved)))

    if enters:
        follow(Action.ENTER, Timing.NEXT_MONTH_END)
        if pre_open.day < RESTRUCTURING:
            pre_open.signal(stock, step, Action.WAIT)
    elif old == "first" and new not in _TOP_MARKETS and moved < RESTRUCTURING:
        follow(Action.LEAVE_FIRST_SECTION, Timing.ON_DATE)
    if old in _MOTHERS_MARKETS and new not in _MOTHERS_MARKETS and not isinstance(notice, n.Withdrawn):
        if enters:
            pre_open.follow(step, Action.LEAVE_MOTHERS, Timing.NEXT_OCTOBER, moved)
        else:
            follow(Action.LEAVE_MOTHERS, Timing.NEXT_OCTOBER)


def follow_move_before_first_day(pre_open: PreOpen, stock: Stock, step: Step) -> None:
    """Like `follow_move`, where the securities row hides the market left. The entry may be yet to come."""
    follow_move(pre_open, stock, step, "first" if step.notice.date == RESTRUCTURING else "mothers")


def pass_move_to_revision(pre_open: PreOpen, revised: int, revision: int, market: str) -> None:
    """Keeps a revised move's pending entry or exit only if the market now in force calls for it too."""
    agenda = pre_open.state.agenda
    waiting = agenda.of(revised)
    agenda.drop(revised)
    for day, step in waiting:
        if market in _TOP_MARKETS if step.action is Action.ENTER else market not in _MOTHERS_MARKETS:
            agenda.put(day, step, revision)


def enter_section(pre_open: PreOpen, stock: Stock, step: Step) -> None:
    """Signals an entry on its day, unless a when-issued period puts it off."""
    is_listing = isinstance(step.notice, n.Listed)
    markets = [term.value for term in stock.history.terms.get("market", ()) if term.dated < step.notice.date]
    if step.timing is not Timing.AS_SET and (is_listing or markets[-1:] == ["mothers"]):
        for period in stock.when_issued.values():
            if period.date <= step.due <= period.until:
                return pre_open.follow(step, Action.ENTER, Timing.AFTER_WHEN_ISSUED, period.until)
    pre_open.signal(stock, step, Action.ENTER)
    if is_listing and stock.large:
        pre_open.follow(step, Action.SECOND_HALF, Timing.SECOND_HALF, pre_open.day)
    return None


def section_admits_successor(listing: n.Listed) -> bool:
    return listing.date >= RESTRUCTURING or listing.market in _TOP_MARKETS


def phase_at_launch(pre_open: PreOpen, stock: Stock, entry: n.Notice | None) -> Decimal | None:
    """The stock's phase in the section, or None. `entry` is the notice by which it is yet to enter."""
    stocks = pre_open.state.stocks
    if not stock.listed or stock.market not in _TOP_MARKETS or not stock.transition:
        return None
    if entry is None or any(stocks[code].market in _TOP_MARKETS for code in stock.predecessors):
        return ONE
    return _WAITING if isinstance(entry, n.MarketChanged) and pre_open.day < RESTRUCTURING else None


def section_rule(
    pre_open: PreOpen, index: Index, stock: Stock, member: Member | None, step: Step
) -> Member | None:
    """The First Section, and later those who list on Prime or move there."""
    match step.action:
        case Action.WAIT if not member and not stock.delisted:
            return new_member(pre_open, index, stock, step, _WAITING)
        case Action.ENTER if not (member and member.phase):
            # Either designation bars an entry, even an alert that would remove no member.
            if stock.market not in _TOP_MARKETS or stock.delisted or stock.designations:
                return None
            if step.due <= index.launched and not index.by_rule:
                # The list of members at launch has the last word on entries that were due by then.
                return member
            in_halves = stock.large and isinstance(step.notice, n.Listed)
            return new_member(pre_open, index, stock, step, _HALF if in_halves else ONE)
        case Action.SECOND_HALF if member and member.phase == _HALF:
            stock.history.second_half_on = pre_open.day
            return member._replace(phase=ONE)
    return member


def waiting_by_move_since(pre_open: PreOpen, index: Index, stock: Stock, day: date) -> Member | None:
    """The place, with no shares yet, of a stock that has moved to the First Section after that day."""
    entries = (step for _, _, step in pre_open.state.agenda if step.action is Action.ENTER)
    for step in entries if index.rulebook.membership == "section" else ():
        is_move = isinstance(step.notice, n.MarketChanged) and step.notice.code == stock.code
        if is_move and day < step.notice.date < RESTRUCTURING and stock.market in _TOP_MARKETS:
            return new_member(pre_open, index, stock, step, _WAITING)
    return None


def was_half_in(index: Index, stock: Stock, member: Member, day: date) -> bool:
    """Whether the member was in with the first of two halves at that day's close."""
    completed = stock.history.second_half_on
    is_completed_since = index.rulebook.membership == "section" and (completed or day) > day
    return member.since <= day and (member.phase == _HALF or is_completed_since)


def frozen_rule(
    pre_open: PreOpen, index: Index, stock: Stock, member: Member | None, step: Step
) -> Member | None:
    """The parent's members of one day, and the survivors of mergers that absorb them."""
    assert index.parent
    notice = step.notice
    match step.action:
        case Action.ENTER | Action.SECOND_HALF | Action.INCLUDE if member and member.phase != ONE:
            if stock.code in index.parent.members:
                return in_parents_phase(pre_open, index, stock, member, step)
            if step.action is Action.ENTER and not member.phase:
                return None
        case Action.SURVIVE if not stock.delisted:
            absorbed = notice.related if isinstance(notice, n.Merged) else notice.code
            if absorbed and _was_member_until_delisted(index, pre_open.state.stock(absorbed)):
                return member or new_member(pre_open, index, stock, step)
    return member


def in_parents_phase(pre_open: PreOpen, index: Index, stock: Stock, member: Member, cause: Cause) -> Member:
    """A frozen index's waiting or half member, as far in as it is in the parent."""
    assert index.parent
    in_parent = index.parent.members[stock.code]
    if not pre_open.edition.frozen_index_keeps_its_scale:
        return member._replace(phase=in_parent.phase, scale=in_parent.scale)
    joiner = None if member.phase else new_member(pre_open, index, stock, cause)
    return (joiner or member)._replace(since=member.since, phase=in_parent.phase)


def leaves_with_mothers(
    pre_open: PreOpen, index: Index, stock: Stock, member: Member | None, step: Step
) -> bool:
    """Whether the October after a move off Mothers is an exit. One that came back may have joined anew."""
    moved = step.notice.date
    if not index.rulebook.leaves_after_mothers:
        return False
    if member is None or member.since <= max(moved, index.launched):
        return True
    is_successor = stock.code != step.notice.code or (stock.listed or moved) > moved
    return pre_open.edition.any_mover_leaves_mothers and (
        is_successor or stock.market not in _MOTHERS_MARKETS
    )


def _was_member_until_delisted(index: Index, stock: Stock) -> bool:
    """Whether the stock was a member up to a delisting since the index was frozen."""
    since = index.rulebook.frozen_after or date.min
    then = stock.as_on(stock.delisted - DAY) if stock.delisted and stock.delisted > since else None
    return bool(then and then.index_shares.at(index.slot) is not None)
