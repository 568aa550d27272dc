"""An index's own milestones: launch, capping, freezing and its last day."""

from decimal import Decimal
from fractions import Fraction

from ledger.events import IndexLaunched, IndexLaunchedFromWeights, Launch
from ledger.exact import ONE
from ledger.formatting import some
from projections.fold import own_reviews, successions, successors_edition_1, tokyo
from projections.fold.index_shares import index_shares_of, set_cap_ratios
from projections.fold.inputs import Launching
from projections.fold.joining import new_member, passes_filter, removes_for, stays_eligible
from projections.fold.pre_open import PreOpen
from projections.fold.results import Move
from projections.fold.state import Index, Member
from projections.fold.steps import Action, Ruling
from projections.fold.stock import FACTOR, Stock
from projections.fold.units import launch_bmv
from projections.fold.weight_files import implied_members


def launch(pre_open: PreOpen, launching: Launching) -> Index:
    """Starts an index at the day's close."""
    state, (position, event) = pre_open.state, launching
    rulebook = event.rulebook
    cause = Ruling("launch", position)
    parent = state.index(rulebook.parent)
    index = Index(rulebook, len(state.indices), position, pre_open.day, parent)
    index.mirrors = bool(parent and rulebook.frozen_after and pre_open.day <= rulebook.frozen_after)
    state.indices.append(index)

    if rulebook.sizes:
        _check_size_classes(pre_open, index, cause)
    if rulebook.selection:
        own_reviews.first_members(pre_open, index, cause)
    else:
        index.members = _first_members(pre_open, index, event, cause)
    stocks = [state.stocks[code] for code in index.members]
    held = (
        s for s in stocks if index.members[s.code].phase and (not parent or s.index_shares.at(parent.slot))
    )
    if unpriced := [s.code for s in held if not state.price(s)]:
        problem = f"{some(unpriced, 10)} would be in {index.name}, but had no price by then"
        raise pre_open.refuse(cause, f"{problem}. Import their prices, or give the members without them")
    if rulebook.cap_months and not rulebook.selection:
        _set_caps(pre_open, index, cause)
    elif (
        isinstance(event, IndexLaunched) and pre_open.inputs.edition_on(pre_open.day, position).caps_at_launch
    ):
        _assume_caps(pre_open, index, cause)
    for stock in stocks:
        if stock.delisted and not rulebook.selection:
            successions.set_place(state, index, stock.code, "member")
        pre_open.touch(stock)
        stock.index_shares = index_shares_of(state, stock)
        pre_open.moves.append(Move(index.name, stock.code, True, cause))
    pre_open.commit()

    index.market_value = state.market_values()[index.slot]
    if not index.market_value:
        raise pre_open.refuse(
            cause, f"{index.name} would have no member with any value. Import securities first"
        )
    if event.levels:
        levels = event.levels.price, event.levels.total, event.levels.net
        price, total, net = (launch_bmv(index.market_value, rulebook.base_value, level) for level in levels)
        index.bmv = price, total, net
    else:
        assert parent
        index.bmv = parent.bmv
    return index


def _first_members(pre_open: PreOpen, index: Index, event: Launch, cause: Ruling) -> dict[str, Member]:
    state, parent = pre_open.state, index.parent
    if isinstance(event, IndexLaunchedFromWeights):
        return implied_members(pre_open, index, event, cause)
    assert isinstance(event, IndexLaunched)
    if event.members is not None:
        chosen = [(state.stock(code), ONE) for code in event.members]
        for code, factor in event.adjustment_factors.items():
            stock = state.stocks[code]
            stock.history.terms.pop(FACTOR + index.name, None)
            stock.put_term(FACTOR + index.name, str(Fraction(factor) / stock.multiple))
        if parent:
            if outside := [
                stock.code for stock, _ in chosen if not stays_eligible(pre_open, index, stock, cause)
            ]:
                text = f"leaves out {some(outside, 50)}, as {index.name} takes only members of {parent.name}"
                pre_open.remark("assumed", "", cause, text)
            chosen = [(stock, phase) for stock, phase in chosen if stock.code not in outside]
        for stock, _ in chosen:
            if stock.delisted and not _awaits_successor(pre_open, stock):
                raise pre_open.refuse(cause, f"{stock.code} was delisted on {stock.delisted}. Leave it out")
    elif parent and index.mirrors:
        index.nominal, index.file_scale = parent.nominal, parent.file_scale
        index.awaited = dict(parent.awaited)
        return dict(parent.members)
    elif parent:
        stocks = (state.stocks[code] for code in parent.members)
        chosen = [(stock, ONE) for stock in stocks if passes_filter(pre_open, index, stock, cause)]
    else:
        index.by_rule = True
        chosen = _section_members(pre_open, index)
    members = {}
    for stock, phase in chosen:
        if member := new_member(pre_open, index, stock, cause, phase):
            members[stock.code] = member
        successor = stock.delisted and successors_edition_1.newly_listing_successor(state, stock)
        if successor and not pre_open.edition.successor_takes_over:
            successors_edition_1.await_successor(index, stock, successor)
    return members


def _check_size_classes(pre_open: PreOpen, index: Index, cause: Ruling) -> None:
    members = index.parent.members if index.parent else {}
    unclassed = [code for code in members if code not in pre_open.size_classes]
    if unclassed:
        text = (
            "counts those with no size class as Small 2, or a successor as its predecessor: "
            f"{some(unclassed)}"
        )
        pre_open.remark("assumed", "", cause, text)
    if 2 * len(unclassed) >= len(members):
        raise pre_open.refuse(
            cause,
            f"{index.name} goes by size, and most stocks have no size class on record by then. Run "
            "`indexledger import FILE --kind sizes` on JPX's weight files or lists of issues, even on those "
            "that release 1.0 has read",
        )


def _section_members(pre_open: PreOpen, index: Index) -> list[tuple[Stock, Decimal]]:
    state = pre_open.state
    entries = {step.notice.code: step.notice for _, _, step in state.agenda if step.action is Action.ENTER}
    chosen = []
    for stock in state.stocks.values():
        phase = tokyo.phase_at_launch(pre_open, stock, entries.get(stock.code))
        if phase is None or any(
            d.effective and removes_for(index.rulebook, d.notice) for d in stock.designations.values()
        ):
            continue
        if not stock.delisted or _awaits_successor(pre_open, stock, in_the_section=True):
            chosen.append((stock, phase))
    return chosen


def _awaits_successor(pre_open: PreOpen, stock: Stock, *, in_the_section: bool = False) -> bool:
    """Whether a delisted stock may be a member at launch, because its successor is yet to list."""
    state = pre_open.state
    if pre_open.edition.successor_takes_over:
        departure = state.departures.get(stock.code)
        if departure is None or not successions.is_awaiting(state, departure, pre_open.day):
            return False
        if not (successors := successions.successors_of(state, departure.notice)):
            return bool(state.price(stock))
    else:
        named = successors_edition_1.newly_listing_successor(state, stock)
        successors = [named] if named and not named.listed else []
    return any(
        one.listing and (not in_the_section or tokyo.section_admits_successor(one.listing))
        for one in successors
    )


def _assume_caps(pre_open: PreOpen, index: Index, cause: Ruling) -> None:
    """Caps an index whose reviews set its cap ratios, where none is on record."""
    state, rulebook = pre_open.state, index.rulebook
    is_capped_by_review = rulebook.cap and rulebook.review and rulebook.membership == "selected"
    if not is_capped_by_review or any(index.name in state.stocks[code].caps for code in index.members):
        return
    if ratios := set_cap_ratios(state, index, rulebook.cap):
        text = f"caps {some(ratios)} at {rulebook.cap:%} on that day's closes, as no cap ratio is on record"
        pre_open.remark("assumed", "", cause, text)


def is_cap_day(pre_open: PreOpen, index: Index) -> bool:
    """Whether today is the end of one of the index's `cap_months`, or stands in for a holiday there."""
    day, previous, edition = pre_open.day, pre_open.state.day, pre_open.edition
    if index.ended and edition.caps_only_until_last_day:
        return False
    if edition.month_end_keeps_its_month and previous and previous.month != day.month:
        was_missed = pre_open.inputs.calendar_on(previous).month_end(previous) != previous
        if was_missed and previous.month in index.rulebook.cap_months:
            return True
    return day.month in index.rulebook.cap_months and day == pre_open.calendar.month_end(day)


def recap(pre_open: PreOpen, index: Index) -> None:
    cause = Ruling("cap", index.position)
    _set_caps(pre_open, index, cause)
    for code in index.members:
        pre_open.update_shares(pre_open.state.stocks[code], cause)


def _set_caps(pre_open: PreOpen, index: Index, cause: Ruling) -> None:
    if set_cap_ratios(pre_open.state, index, index.rulebook.cap) is None:
        own_reviews.warn_of_caps(pre_open, index, cause)


def freeze(pre_open: PreOpen, index: Index) -> None:
    """Parts the index from its parent: from now on it keeps its own members and its own factors."""
    index.mirrors = False
    if (parent := index.parent) and pre_open.edition.freezes_with_its_parents_holdings:
        index.nominal, index.file_scale = parent.nominal, parent.file_scale
        index.rescalings = parent.rescalings
        index.members = {code: parent.members.get(code, member) for code, member in index.members.items()}
    cause = Ruling("freeze", index.position)
    for code in index.members:
        stock = pre_open.state.stocks[code]
        if index_shares_of(pre_open.state, stock) != stock.index_shares:
            pre_open.update_shares(stock, cause)


def end(pre_open: PreOpen, index: Index) -> None:
    index.ended = True
    members, index.members = index.members, {}
    for code in members:
        stock = pre_open.state.stocks[code]
        pre_open.touch(stock)
        stock.index_shares = index_shares_of(pre_open.state, stock)
