"""What `close` looks at before it publishes a day, since a published day cannot be undone."""

from functools import lru_cache
from itertools import count

import numpy as np

from ledger.cells import tokyo_code
from ledger.events import IndexLaunchedFromWeights
from ledger.events import notices as n
from ledger.exact import half_up
from ledger.formatting import the_rest
from ledger.price_units import yen
from ledger.prices import Column
from ledger.ticks import ABSURD_PRICE, FINEST_TICK, fits_a_split, off_grid
from projections.checks.price_moves import strange_moves
from projections.fold import Codes, DayResult, Inputs, Remark, State, Step

# So many stocks make a pattern, and so many a market that never stands still.
_MANY = 20
_A_MARKET = 100
_NAMED = 5


def warnings_of(result: DayResult, inputs: Inputs) -> list[Remark]:
    """The warnings and doubts that come from the prices up to that day. The fold's own are in the result."""
    if result.suspended or not result.indices:
        return []
    of_the_day = _missing_prices(result) or _repeated_prices(result), _impossible_closes(result, inputs)
    found = [Remark("warning", "", 0, text) for text in of_the_day if text]
    return found + strange_moves(result, inputs) + _large_dividends(result)


def _impossible_closes(result: DayResult, inputs: Inputs) -> str | None:
    """A warning on members' closes that no trade could have had, where they make a figure wrong."""
    state = result.state
    is_odd = off_grid(state.prices) | (state.prices >= ABSURD_PRICE)
    if not np.count_nonzero(is_odd):
        return None
    is_odd &= (state.priced_on == result.day.toordinal()) & state.baskets.held(len(is_odd))
    codes, in_order = state.codes.by_slot, _tokyo_slots(state.codes)
    slots = in_order.compress(is_odd.take(in_order))
    from_files = (isinstance(one.event, IndexLaunchedFromWeights) for one in inputs.launches)
    if len(slots) and (inputs.reweights or any(from_files)):
        counted = _with_counts(result)
        slots = slots[[not _is_harmless(state, codes[slot], counted) for slot in slots.tolist()]]
    if not len(slots):
        return None
    named = ", ".join(f"{codes[slot]} ({yen(state.prices.item(slot)):,})" for slot in slots[:_NAMED].tolist())
    return (
        f"No trade could have had the close of {named}{''.join(the_rest(slots, _NAMED, ' and {} more'))}. "
        "Prices that are adjusted for a split or a dividend give a wrong level: import the traded ones, or "
        "the splits and then these with --split-adjusted"
    )


@lru_cache(maxsize=1)
def _tokyo_slots(codes: Codes) -> Column:
    """The slots of the exchange's own codes, in order of code."""
    in_order = sorted(zip(codes.by_slot, count()))
    return np.array([slot for code, slot in in_order if _is_of_tokyo(code)], np.int64)


@lru_cache(maxsize=1 << 15)
def _is_of_tokyo(code: str) -> bool:
    return bool(tokyo_code(code))


def _with_counts(result: DayResult) -> set[str]:
    """The stocks that had a notice with a count of shares that day."""
    causes = ((one.code, one.cause.notice) for one in result.adjustments if isinstance(one.cause, Step))
    return {code for code, notice in causes if isinstance(notice, n.SharesChanged | n.AllottedToShareholders)}


def _is_harmless(state: State, code: str, with_counts: set[str]) -> bool:
    """A holding that is implied from closes which are all divided by one split's ratio is none the worse."""
    stock = state.stocks[code]
    holders = (index for index in state.indices if code in index.members and not index.ended)
    if not all(index.is_implied(code) for index in holders) or (code in with_counts and stock.shares is None):
        return False
    return state.price(stock) < ABSURD_PRICE and _may_be_split_adjusted(state.price(stock))


@lru_cache(maxsize=1 << 14)
def _may_be_split_adjusted(close: int) -> bool:
    return not close % FINEST_TICK or fits_a_split(np.array([close]))


def _missing_prices(result: DayResult) -> str | None:
    """A warning if most of an index has no price, or unusually many that had one the day before."""
    state, earlier = result.state, result.prices.previously_priced_on
    is_untraded = (state.priced_on != result.day.toordinal()) & (state.frozen == 0)
    if not np.count_nonzero(is_untraded):
        return None
    for index, traded in zip(
        state.indices, state.baskets.counts(~is_untraded, len(state.indices)), strict=True
    ):
        members = len(index.members)
        many = max(_MANY, members // 20)
        if members - traded <= min(members // 2, many):
            continue
        codes = sorted(code for code in index.members if is_untraded[state.slots[code]])
        last_prices = earlier.max(initial=0)
        dropped = sum(state.priced_on[state.slots[code]] == last_prices for code in codes)
        if len(codes) * 2 > members or dropped > many:
            return (
                f"{len(codes):,} of {index.name}'s {members:,} stocks have no price, such as "
                f"{', '.join(codes[-3:])}. The file may be cut short, or there was no trading: "
                "import the rest, or record a `holiday` or `no_trading`"
            )
    return None


def _repeated_prices(result: DayResult) -> str | None:
    state, previous = result.state, result.prices.previous
    if len(previous) < _A_MARKET or not np.array_equal(previous, state.prices[: len(previous)]):
        return None
    traded = np.count_nonzero(result.state.priced_on[: len(previous)] == result.day.toordinal())
    if traded < _A_MARKET:
        return None
    return f"All {traded:,} closes are those of the day before. The file may be an old one under a new date"


def _large_dividends(result: DayResult) -> list[Remark]:
    """Warnings on dividends above a quarter of the price, where the price has not fallen to match."""
    found, state, previous = [], result.state, result.prices.previous
    for adjustment in result.adjustments:
        code, cause, amount, _ = adjustment
        if (slot := state.slots[code]) < len(previous):
            size, price = amount if amount > 0 else -amount, previous.item(slot)
            if (
                4 * size > price > 0
                and adjustment.is_dividend
                and size > 2 * (price - state.prices.item(slot))
            ):
                text = (
                    f"credits {yen(half_up(amount)):,} a share of {code}, "
                    f"whose price of {yen(price):,} has not fallen to match. Check the amount"
                )
                found.append(Remark("warning", code, cause.position, text, f"{cause.kind} {cause.reference}"))
    return found
