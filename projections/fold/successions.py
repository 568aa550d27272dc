"""Who succeeds whom: new companies that take the place of delisted ones. `hand_over` carries that out.

A delisting leaves a `Departure`, which every later notice on the company updates. Whether a successor joins
an index, and whether its predecessors stay until then, is read from the departures each time it is asked.
"""

from datetime import date, timedelta

from ledger.events import notices as n
from projections.fold import tokyo
from projections.fold.state import Departure, Index, Place, State
from projections.fold.stock import Stock

# A successor lists within this of its predecessor's delisting.
LONGEST_WAIT = timedelta(days=180)


def successors_of(state: State, delisting: n.Delisted) -> list[Stock]:
    """The new companies, listed or about to be, that the delisting names or whose listings name it."""
    codes = {delisting.related, *state.named_by.get(delisting.code, ())}
    stocks = (state.stocks[code] for code in sorted(filter(None, codes)) if code in state.stocks)
    return [stock for stock in stocks if stock.listing and _links(delisting, stock.listing)]


def _links(delisting: n.Delisted, listing: n.Listed) -> bool:
    is_named = listing.code == delisting.related or delisting.code == listing.related
    return is_named and delisting.date <= listing.date <= delisting.date + LONGEST_WAIT


def has_listed(successor: Stock) -> bool:
    return bool(successor.listing and successor.listed == successor.listing.date)


def predecessors_of(state: State, successor: Stock) -> list[str]:
    """The companies, delisted or about to be, that the stock takes over."""
    listing = successor.listing
    codes = sorted(filter(None, {*successor.predecessors, listing.related})) if listing else []
    return [
        code for code in codes if listing and any(_links(one, listing) for one in _delistings(state, code))
    ]


def _delistings(state: State, code: str) -> list[n.Delisted]:
    departure, stock = state.departures.get(code), state.stocks.get(code)
    return list(filter(None, [departure.notice if departure else None, stock.delisting if stock else None]))


def main_predecessor(state: State, successor: Stock) -> str | None:
    """The one that the listing names, else the largest when that was first asked."""
    listing = successor.listing
    if listing is None or listing.related:
        return listing.related if listing else None
    listed, main = state.main_bodies.get(successor.code, (None, None))
    codes = predecessors_of(state, successor)
    if listed == listing.date and (main in codes or has_listed(successor)):
        return main

    def size(code: str) -> int:
        departure, stock = _departure_for(state, code, successor), state.stocks[code]
        return departure.size if departure else (stock.shares or 0) * state.price(stock)

    if main := max(codes, key=size, default=None):
        state.main_bodies[successor.code] = listing.date, main
    return main


def _departure_for(state: State, code: str | None, successor: Stock) -> Departure | None:
    departure = state.departures.get(code or "")
    return (
        departure if departure and successor.listing and _links(departure.notice, successor.listing) else None
    )


def heir_of(state: State, code: str) -> Stock | None:
    """The successor, listed or about to be, whose main predecessor is the delisted company of that code."""
    departure = state.departures.get(code)
    successors = successors_of(state, departure.notice) if departure else []
    return next((one for one in successors if main_predecessor(state, one) == code), None)


def joins(state: State, index: Index, successor: Stock) -> bool:
    """Whether the successor has a place in the index."""

    def place(code: str | None) -> Place | None:
        if departure := _departure_for(state, code, successor):
            return departure.places.get(index.name)
        return "member" if code in index.members else None

    assert successor.listing
    main = place(main_predecessor(state, successor))
    if main in ("included", "barred"):
        return main == "included"
    # An index that is frozen now was its parent when a successor listed before that.
    if index.rulebook.membership in ("section", "frozen") and not tokyo.section_admits_successor(
        successor.listing
    ):
        return False
    if index.rulebook.successors == "main_body":
        return main == "member"
    return any(place(code) == "member" for code in predecessors_of(state, successor))


def settles_entry(state: State, index: Index, stock: Stock) -> bool:
    """Whether a succession has given the stock a place in the index or barred it, so that it has no entry."""
    departures = [
        one for code in predecessors_of(state, stock) if (one := _departure_for(state, code, stock))
    ]
    if not any(stock.code in one.succeeded_by for one in departures):
        return False
    main = _departure_for(state, main_predecessor(state, stock), stock)
    return joins(state, index, stock) or bool(main and main.places.get(index.name) == "barred")


def is_awaiting(state: State, departure: Departure, day: date) -> bool:
    """Whether a successor is yet to list: one that is on record, or one that the delisting names."""
    if successors := successors_of(state, departure.notice):
        return not any(map(has_listed, successors))
    return departure.awaits and day <= departure.notice.date + LONGEST_WAIT


def is_complete(state: State, code: str) -> bool:
    """Whether the delisted company has handed over to every successor that is on record."""
    departure = state.departures.get(code)
    if departure is None or not departure.succeeded_by:
        return False
    return all(one.code in departure.succeeded_by for one in successors_of(state, departure.notice))


def stays_in(state: State, index: Index, code: str, day: date) -> bool:
    """Whether a delisted member keeps its place that day, at its frozen price, for its successor."""
    departure = state.departures.get(code)
    if departure is None or not is_awaiting(state, departure, day):
        return False
    successors = successors_of(state, departure.notice)
    return not successors or any(joins(state, index, successor) for successor in successors)


def set_place(state: State, index: Index, code: str, place: Place | None) -> None:
    """Notes a delisted company's standing in the index, and in any index that mirrors it."""
    if departure := state.departures.get(code):
        names = [one.name for one in state.indices if one is index or (one.mirrors and one.parent is index)]
        places = {name: old for name, old in departure.places.items() if name not in names}
        state.departures[code] = departure._replace(
            places=places | dict.fromkeys(names, place) if place else places, stays=True
        )


def note_inclusion(state: State, index: Index, code: str, day: date) -> None:
    """Notes that a delisted company was included on that day, which gives its successor a place."""
    set_place(state, index, code, "included")
    if departure := state.departures.get(code):
        state.departures[code] = departure._replace(included_on=departure.included_on | {index.name: day})


def was_included_after(state: State, index: Index, successor: Stock, day: date) -> bool:
    """Whether the successor's place comes from an inclusion of its main predecessor after that day."""
    if not predecessors_of(state, successor):
        return False
    main = _departure_for(state, main_predecessor(state, successor), successor)
    if main is None or main.places.get(index.name) != "included":
        return False
    return main.included_on.get(index.name, date.min) > day
