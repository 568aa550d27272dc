"""Successors as the first edition had them, kept so that its days replay. Later ones use `successions`."""

from projections.fold import tokyo
from projections.fold.pre_open import PreOpen
from projections.fold.state import Index, State
from projections.fold.steps import Action, Step
from projections.fold.stock import Stock


def newly_listing_successor(state: State, stock: Stock) -> Stock | None:
    if not (stock.delisting and stock.delisting.related):
        return None
    successor = state.stock(stock.delisting.related)
    return successor if successor.listing and successor.listing.date >= stock.delisting.date else None


def awaits_successor(state: State, index: Index, stock: Stock) -> bool:
    successor = newly_listing_successor(state, stock)
    return bool(successor and not successor.listed and stock.code in index.awaited.get(successor.code, ()))


def succeeds_in(state: State, index: Index, successor: Stock) -> bool:
    """Whether the successor of a member takes its place."""
    listing = successor.listing
    assert listing
    if index.rulebook.membership == "section" or index.mirrors:
        return tokyo.section_admits_successor(listing)
    if index.rulebook.successors == "any":
        return True
    if successor.main_body is None:
        predecessors = [state.stock(code) for code in successor.predecessors]
        largest = max(predecessors, key=lambda stock: (stock.shares or 0) * state.price(stock))
        successor.main_body = listing.related or largest.code
    return successor.main_body in index.members


def await_successor(index: Index, stock: Stock, successor: Stock) -> None:
    index.awaited[successor.code] = (*index.awaited.get(successor.code, ()), stock.code)


def follow_delisting(pre_open: PreOpen, stock: Stock, step: Step) -> None:
    state = pre_open.state
    if successor := newly_listing_successor(state, stock):
        for index in state.indices:
            if stock.code in index.members and succeeds_in(state, index, successor):
                await_successor(index, stock, successor)
        if successor.listed:
            pre_open.signal(successor, step, Action.SUCCEED)


def follow_listing(pre_open: PreOpen, stock: Stock, step: Step) -> None:
    pre_open.signal(stock, step, Action.SUCCEED)
    for code in stock.predecessors:
        pre_open.signal(pre_open.state.stock(code), step, Action.REMOVE_DELISTED)
