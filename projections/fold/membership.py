"""Decides who joins and who leaves, once the day's shares and terms are settled."""

from collections.abc import Iterable
from typing import assert_never

from ledger.calendar import DAY
from ledger.events import notices as n
from ledger.exact import ONE, Exact, times
from projections.fold import hand_over, successions, successors_edition_1, tokyo
from projections.fold.index_shares import index_shares_of
from projections.fold.joining import new_member, passes_filter, removes_for, stays_eligible
from projections.fold.pre_open import PreOpen
from projections.fold.results import Effect, Move
from projections.fold.state import Index, Member
from projections.fold.steps import Action, Cause, Ruling, Step
from projections.fold.stock import CAP, FACTOR, Stock


def consider(pre_open: PreOpen, stock: Stock, step: Step) -> None:
    """The effect of a step that bears on membership alone: it waits for `decide`."""
    notice = step.notice
    if isinstance(notice, n.MembershipDecided) and not pre_open.state.index(notice.index):
        pre_open.remark("ignored", stock.code, step, f"changes nothing: {notice.index} is not launched yet")
    pre_open.signal(stock, step, step.action)


def _decided(
    pre_open: PreOpen, index: Index, stock: Stock, member: Member | None, step: Step
) -> Member | None:
    """The stock's place after the step: by the index's kind of membership, then by the shared rules."""
    match index.rulebook.membership:
        case "section":
            is_own_entry = step.action is Action.ENTER and isinstance(step.notice, n.Listed)
            may_succeed = is_own_entry and pre_open.edition.successor_takes_over
            if may_succeed and successions.settles_entry(pre_open.state, index, stock):
                return member
            member = tokyo.section_rule(pre_open, index, stock, member, step)
        case "frozen":
            member = tokyo.frozen_rule(pre_open, index, stock, member, step)
        case "ranked":
            return _between_reviews(pre_open, index, stock, member, step)
        case "selected" | "filter":
            pass
        case unknown:
            assert_never(unknown)
    return _apply_entry_or_exit(pre_open, index, stock, member, step)


def _between_reviews(
    pre_open: PreOpen, index: Index, stock: Stock, member: Member | None, step: Step
) -> Member | None:
    """A ranked index takes no one in. Those who leave its universe go in `update_membership`."""
    if not (isinstance(step.notice, n.MembershipDecided) and step.notice.index == index.name):
        return member
    if step.action is Action.INCLUDE:
        pre_open.remark(
            "ignored", stock.code, step, f"changes nothing: {index.name} takes members at its reviews"
        )
    if step.action is Action.REMOVE:
        stock.history.removed_on[index.name] = pre_open.day
        return None
    return member


def _apply_entry_or_exit(
    pre_open: PreOpen, index: Index, stock: Stock, member: Member | None, step: Step
) -> Member | None:
    state, notice = pre_open.state, step.notice
    if _puts_out(pre_open, index, stock, member, step):
        stock.history.removed_on[index.name] = pre_open.day
        # A designation for delisting has run its course, and is nothing to the successor.
        if stock.delisted and isinstance(notice, n.DesignatedForDelisting):
            return None
        if stock.delisted and not successions.is_complete(state, stock.code):
            successions.set_place(state, index, stock.code, "barred")
        if pre_open.edition.any_exit_ends_the_cap_ratio:
            _drop_cap_ratio(stock, index)
        return None
    match step.action:
        case Action.SUCCEED if index.awaited.pop(stock.code, None):
            return member or new_member(pre_open, index, stock, step)
        case Action.ENTER if member and index.rulebook.membership == "section":
            stock.history.included_on[index.name] = pre_open.day
        case Action.INCLUDE if isinstance(notice, n.Included) and notice.index == index.name:
            return _include(pre_open, index, stock, member, step)
        case Action.REMOVE_DELISTED if stock.delisted:
            if pre_open.edition.successor_takes_over:
                return (
                    member
                    if member and successions.stays_in(state, index, stock.code, pre_open.day)
                    else None
                )
            return member if successors_edition_1.awaits_successor(state, index, stock) else None
    return member


def _puts_out(pre_open: PreOpen, index: Index, stock: Stock, member: Member | None, step: Step) -> bool:
    """Whether the step is an exit from the index other than by delisting, even for a stock not in it."""
    notice, rulebook = step.notice, index.rulebook
    match step.action:
        case Action.REMOVE:
            return isinstance(notice, n.Removed) and notice.index == index.name
        case Action.LEAVE_FIRST_SECTION:
            return rulebook.membership == "section"
        case Action.LEAVE_MOTHERS:
            return tokyo.leaves_with_mothers(pre_open, index, stock, member, step)
        case Action.REMOVE_PHASED_OUT:
            return "transition" in rulebook.factors
        case Action.REMOVE_DESIGNATED:
            return removes_for(rulebook, notice)
    return False


def _include(
    pre_open: PreOpen, index: Index, stock: Stock, member: Member | None, step: Step
) -> Member | None:
    state = pre_open.state
    if stock.delisted:
        departure = state.departures.get(stock.code) if pre_open.edition.successor_takes_over else None
        passes_on = (
            departure
            and successions.is_awaiting(state, departure, pre_open.day)
            and (
                successions.heir_of(state, stock.code)
                or not successions.successors_of(state, departure.notice)
            )
        )
        if not passes_on:
            raise pre_open.refuse(step, f"{stock.code} was delisted on {stock.delisted}")
        successions.note_inclusion(state, index, stock.code, pre_open.day)
        return member
    if not member and any(removes_for(index.rulebook, d.notice) for d in stock.designations.values()):
        text = f"brings {stock.code} into {index.name} though it is designated; withdraw it"
        pre_open.remark("warning", stock.code, step, text)
    stock.history.included_on[index.name] = pre_open.day
    if not member and step.notice.code != stock.code:
        # This morning's hand-over could not know that the successor would join.
        hand_over.take_over_cap_ratio(pre_open, index, stock, pre_open.day - DAY)
    return member._replace(phase=ONE) if member else new_member(pre_open, index, stock, step)


def decide(pre_open: PreOpen) -> None:
    """Applies the day's signals to each stock, index by index, parents first."""
    state = pre_open.state

    def gives_a_place(code: str) -> bool:
        return bool(state.stocks[code].delisted) and any(
            s.action is Action.INCLUDE for s in pre_open.signals[code]
        )

    # A predecessor's inclusion decides whether its fellows stay, so it comes first.
    for code in sorted(pre_open.signals, key=lambda code: (not gives_a_place(code), code)):
        stock = state.stocks[code]
        steps = sorted(pre_open.signals[code], key=lambda step: (step.action, step.notice.date))
        for step in steps:
            for index in state.indices:
                if not (index.ended or index.follows_parent):
                    member = index.members.get(code)
                    if (decided := _decided(pre_open, index, stock, member, step)) != member:
                        _set(index, code, decided)
                        pre_open.deciding[index.slot] = step
        update_membership(pre_open, stock, steps[-1])
    pre_open.signals.clear()


def set_member(pre_open: PreOpen, index: Index, stock: Stock, member: Member | None, cause: Cause) -> None:
    """Sets one membership outright."""
    _set(index, stock.code, member)
    update_membership(pre_open, stock, cause)


def _set(index: Index, code: str, member: Member | None) -> None:
    if member:
        index.members[code] = member
    else:
        index.members.pop(code, None)


def update_membership(pre_open: PreOpen, stock: Stock, cause: Cause) -> None:
    """Lets derived indices follow their parents, and adjusts for joining, leaving or a new phase."""
    state, causes = pre_open.state, pre_open.deciding
    # One that joins and leaves in one pre-open has left, too.
    decided = set(causes) if pre_open.edition.successor_takes_over else set()
    for index in state.indices:
        if index.parent and not index.ended and index.follows_parent:
            member = index.parent.members.get(stock.code)
            if not index.mirrors:
                stays = member and passes_filter(pre_open, index, stock, cause)
                member = (
                    index.members.get(stock.code) or new_member(pre_open, index, stock, cause)
                    if stays
                    else None
                )
            _set(index, stock.code, member)
            causes[index.slot] = causes.get(index.parent.slot, cause)
        elif (
            stock.code in index.members
            and _has_universe(index)
            and not stays_eligible(pre_open, index, stock, cause)
        ):
            if stock.index_shares.at(index.slot) is None and index.slot in causes:
                text = (
                    f"cannot bring {stock.code} into {index.name}, which takes only members of "
                    f"{index.rulebook.parent}"
                )
                pre_open.remark("warning", stock.code, causes[index.slot], text)
            _set(index, stock.code, None)
            causes[index.slot] = causes.get(index.parent.slot, cause) if index.parent else cause

    old = [stock.index_shares.at(index.slot) for index in state.indices]
    # A delisted stock keeps its cap ratios for a successor.
    if not (stock.delisted and pre_open.edition.successor_takes_over):
        drop_cap_ratios(stock, (i for i in state.indices if old[i.slot] is not None or i.slot in decided))
    pre_open.touch(stock)
    stock.index_shares = index_shares_of(state, stock)
    for index, before, after in zip(state.indices, old, stock.index_shares, strict=True):
        if before != after:
            _adjust_for(pre_open, index, stock, causes.get(index.slot, cause), before, after)
    causes.clear()


def _has_universe(index: Index) -> bool:
    """Whether it is a ranked index, or a list within a parent."""
    kind = index.rulebook.membership
    return kind == "ranked" or (kind == "selected" and index.parent is not None)


def follow_size_classes(pre_open: PreOpen) -> None:
    """Moves stocks between the indices that filter by size, on a day from which a new list counts."""
    state = pre_open.state
    if not (state.day and any(index.rulebook.sizes and not index.ended for index in state.indices)):
        return
    if new := [one for one in pre_open.inputs.size_lists() if state.day < one.visible_from <= pre_open.day]:
        cause = Ruling("sizes", new[-1].position, new[-1].event.date)
        parents = (index.parent for index in state.indices if index.rulebook.sizes and index.parent)
        for code in sorted({code for parent in parents for code in parent.members}):
            update_membership(pre_open, state.stocks[code], cause)


def drop_cap_ratios(stock: Stock, indices: Iterable[Index]) -> None:
    """Returns to 1 the stock's cap ratio in each of these indices that it is not in."""
    for index in indices:
        if stock.code not in index.members:
            _drop_cap_ratio(stock, index)


def _drop_cap_ratio(stock: Stock, index: Index) -> None:
    stock.caps.pop(index.name, None)
    stock.history.terms.pop(CAP + index.name, None)
    stock.adjustment_factors.pop(index.name, None)
    stock.history.terms.pop(FACTOR + index.name, None)


def _adjust_for(
    pre_open: PreOpen, index: Index, stock: Stock, cause: Cause, before: Exact | None, after: Exact | None
) -> None:
    if before is None or after is None:
        pre_open.moves.append(Move(index.name, stock.code, before is None, cause))
    if after is None:
        price = pre_open.previous_price(stock)
        effect = _leaving(pre_open, index, stock, price)
    else:
        price = pre_open.state.price(stock)
        if after and not price:
            problem = f"{stock.code} would join {index.name}, but has no price before that day"
            raise pre_open.refuse(cause, f"{problem} (import one, or give its listing a base `price`)")
        change = after - (before or 0)
        effect = Effect(change, change * price)
    pre_open.add_adjustment(stock, cause, price, {index.slot: effect})


def _leaving(pre_open: PreOpen, index: Index, stock: Stock, price: int) -> Effect:
    """A leaver's effect: minus its value at the previous close. It undoes today's other amounts."""
    shares = pre_open.before[stock.code].at(index.slot) or 0
    catch_up: Exact = 0
    for adjustment in pre_open.adjusted.get(stock.code, ()):
        if effect := adjustment.on(index.slot):
            catch_up += effect.catch_up
            adjustment.replace(index.slot, Effect(catch_up=effect.catch_up) if effect.catch_up else None)
    return Effect(-shares, -(times(shares, price) + catch_up))
