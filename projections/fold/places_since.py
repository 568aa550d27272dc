"""Who has gained, kept or lost a place in an index since the date of a weight file."""

from collections.abc import Mapping
from datetime import date

from ledger.exact import Exact
from projections.fold import successions
from projections.fold.pre_open import PreOpen
from projections.fold.state import Departure, Index, State
from projections.fold.stock import Stock


def is_since(days: Mapping[str, date], index: Index, dated: date) -> bool:
    return days.get(index.name, date.min) > dated


def is_new_company(stock: Stock, dated: date) -> bool:
    """Whether it has taken its code since that date, so that a row of the file is not about it."""
    return bool(stock.former_until and stock.listed and stock.listed > dated)


def settle_places(
    state: State, index: Index, holdings: Mapping[str, Exact], in_file: set[str], dated: date
) -> None:
    """Decides anew whether each delisted company was a member, where it had not handed over by that date."""
    # In a chain of successors, each one's place follows from that of the one before.
    for code, departure in sorted(state.departures.items(), key=lambda item: item[1].notice.date):
        stock, place = state.stocks[code], departure.places.get(index.name)
        has_no_row = code not in in_file or (stock.delisted and is_new_company(stock, dated))
        is_held = code in holdings and not has_no_row
        # A file that holds the company overrules an exit that came before its date.
        is_overruled = is_held and not is_since(stock.history.removed_on, index, dated)
        is_open = place in ("member", None) or (place == "barred" and is_overruled)
        if departure.handed_over > dated and is_open and (is_held or has_no_row):
            removed = _removed_before_succession(state, index, departure)
            included = departure.included_on.get(index.name, date.min)
            waited = index.name in departure.waited_in and departure.notice.date > dated
            was_in = is_held or waited or _has_place_since(state, index, stock, dated)
            is_in = included > removed if max(removed, included) > dated else was_in
            successions.set_place(state, index, code, "member" if is_in else None)


def _removed_before_succession(state: State, index: Index, departure: Departure) -> date:
    """The day of a company's exit, unless its successor was in by then through another predecessor."""
    removed = departure.removed_on.get(index.name, date.min)
    successors = set(departure.succeeded_by)
    earlier = (one for one in state.departures.values() if one.handed_over < removed)
    return date.min if any(successors.intersection(one.succeeded_by) for one in earlier) else removed


def still_waits(pre_open: PreOpen, index: Index, stock: Stock, dated: date) -> bool:
    """Whether a delisted stock that was a member on that date would have been one ever since."""
    state = pre_open.state
    if not successions.stays_in(state, index, stock.code, pre_open.day):
        return False
    lapsed = state.departures[stock.code].lapsed
    return lapsed is None or lapsed <= dated


def included_since(state: State, index: Index, stock: Stock, dated: date) -> bool:
    is_own = is_since(stock.history.included_on, index, dated)
    return is_own or successions.was_included_after(state, index, stock, dated)


def successors_since(state: State, dated: date) -> list[str]:
    return [
        code
        for one in state.departures.values()
        for code in one.succeeded_by
        if (state.stocks[code].listed or dated) > dated
    ]


def _has_place_since(state: State, index: Index, stock: Stock, dated: date) -> bool:
    """Whether the stock has listed since the file's date, with a place as a successor."""
    if not (successions.has_listed(stock) and stock.listed and stock.listed > dated):
        return False
    return bool(successions.predecessors_of(state, stock)) and successions.joins(state, index, stock)


def succeeded_since(state: State, index: Index, stock: Stock, dated: date) -> bool:
    """The same, where nothing has put it out again."""
    return _has_place_since(state, index, stock, dated) and not is_since(
        stock.history.removed_on, index, dated
    )
