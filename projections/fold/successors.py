"""Successors: new companies that take the place of delisted ones."""

from projections.fold import tokyo
from projections.fold.state import Index, State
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


def main_predecessor(state: State, stock: Stock) -> str | None:
    """Of a newly formed company: the one that its listing names, else the largest."""
    if stock.listing is None:
        return None
    merged = [state.stocks[code] for code in stock.predecessors]
    merged = [one for one in merged if one.delisting and one.delisting.date <= stock.listing.date]
    largest = max(merged, key=lambda one: (one.shares or 0) * state.price(one), default=None)
    return stock.listing.related or stock.main_body or (largest.code if largest else None)


def await_successor(index: Index, stock: Stock, successor: Stock) -> None:
    index.awaited[successor.code] = (*index.awaited.get(successor.code, ()), stock.code)
