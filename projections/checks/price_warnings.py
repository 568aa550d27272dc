"""What `close` looks at before it publishes a day, since a published day cannot be undone."""

from bisect import bisect_left
from datetime import date
from decimal import Decimal
from fractions import Fraction

import numpy as np

from ledger.exact import half_up, rounded
from ledger.prices import PRICE_SCALE, Column, yen
from projections.fold import DayResult, Remark, Stock

# The exchange's daily price limits in yen: below each reference price, a move of at most so much.
_LIMITS = [(100, 30), (200, 50), (500, 80), (700, 100), (1_000, 150)] + [
    (below * scale, limit * scale)
    for scale in (1, 10, 100, 1_000, 10_000)
    for below, limit in (
        (1_500, 300),
        (2_000, 400),
        (3_000, 500),
        (5_000, 700),
        (7_000, 1_000),
        (10_000, 1_500),
    )
    if below * scale <= 50_000_000
]
_BANDS = np.array([below * PRICE_SCALE for below, _ in _LIMITS], np.int64)
_WIDTHS = np.array([limit * PRICE_SCALE for _, limit in _LIMITS] + [10_000_000 * PRICE_SCALE], np.int64)
# An upper limit is rounded up to the tick size, which is this much up to each price.
_TICKS = [(3_000, 1)] + [
    (up_to * scale, tick * scale)
    for scale in (1, 10, 100, 1_000, 10_000)
    for up_to, tick in ((5_000, 5), (30_000, 10))
]

# So many stocks make a pattern, and so many a market that never stands still.
_MANY = 20
_A_MARKET = 100
_PENNY_STOCK = 20 * PRICE_SCALE


def price_limits(reference: Column) -> Column:
    return _WIDTHS[np.searchsorted(_BANDS, reference, side="right")]


def upper_limit(reference: int) -> int:
    price = reference + int(price_limits(np.array([reference]))[0])
    band = bisect_left(_TICKS, price, key=lambda tick: tick[0] * PRICE_SCALE)
    tick = _TICKS[min(band, len(_TICKS) - 1)][1] * PRICE_SCALE
    return -(-price // tick) * tick


def warnings_of(result: DayResult) -> list[Remark]:
    """The fold's own warnings are among the result's remarks; these come from the prices."""
    if result.suspended or not result.indices:
        return []
    whole_day = _missing_prices(result) or _repeated_prices(result)
    found = [Remark("warning", "", 0, whole_day)] if whole_day else []
    return found + _strange_moves(result) + _large_dividends(result)


def _missing_prices(result: DayResult) -> str | None:
    """A warning if most of an index has no price, or unusually many that had one the day before."""
    state, earlier = result.state, result.prices.previously_priced_on
    is_untraded = (state.priced_on != result.day.toordinal()) & (state.frozen == 0)
    untraded = set(np.flatnonzero(is_untraded).tolist())
    for index in state.indices:
        members = len(index.members)
        many = max(_MANY, members // 20)
        if len(untraded) <= min(members // 2, many):
            continue
        codes = sorted(code for code in index.members if state.slots[code] in untraded)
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
    found, state = [], result.state
    for adjustment in result.adjustments:
        code, cause, amount, _ = adjustment
        if adjustment.is_dividend and state.slots[code] < len(result.prices.previous):
            size, price = max(amount, -amount), result.prices.previous.item(state.slots[code])
            if 4 * size > price > 0 and size > 2 * (price - state.prices.item(state.slots[code])):
                text = (
                    f"credits {yen(half_up(amount)):,} a share of {code}, "
                    f"whose price of {yen(price):,} has not fallen to match. Check the amount"
                )
                found.append(Remark("warning", code, cause.position, text, f"{cause.kind} {cause.reference}"))
    return found


def _strange_moves(result: DayResult) -> list[Remark]:
    state, reference = result.state, result.prices.reference
    prices = state.prices[: len(reference)]
    # A quick sieve: every limit is more than an eighth of the price, up to the widest.
    suspect = np.abs(prices - reference) > np.minimum(reference >> 3, _WIDTHS[-1])
    suspect[: len(result.prices.previous)] |= (
        result.prices.previous != reference[: len(result.prices.previous)]
    )
    # A first trade has no limit.
    suspect &= (result.prices.previously_priced_on > 0) & (
        state.priced_on[: len(reference)] == result.day.toordinal()
    )
    if not suspect.any():
        return []
    codes, found = list(state.slots), []
    for slot in np.flatnonzero(suspect).tolist():
        stock = state.stocks.get(codes[slot])
        if stock and (stock.listed or stock.sector) and (text := _diagnose(result, stock)):
            found.append(Remark("warning", stock.code, 0, text))
    return sorted(found)


def _diagnose(result: DayResult, stock: Stock) -> str | None:
    close, reference = result.state.price(stock), result.prices.reference.item(stock.slot)
    previous = result.prices.previous.item(stock.slot)
    dividend = stock.dividends.get(result.day)
    floor = reference - ((dividend and (dividend.estimate or dividend.actual)) or 0)
    within = floor - price_limits(np.array([reference])).item() <= close <= upper_limit(reference)
    change = rounded(100 * (close - reference), 1, reference)
    moved = (
        f"{stock.code} closed at {yen(close):,}, {change:+,}% from its reference price of {yen(reference):,}"
    )

    stayed = reference != previous and abs(close - previous) * 4 < abs(close - reference)
    # With a ratio near 1 an ordinary day's move looks the same, so only the limit can tell.
    if stayed and (not within or abs(reference - previous) * 7 > previous):
        return (
            f"{moved}, and near its previous close of {yen(previous):,}. A split or other ex-rights notice "
            "is on record but the price did not move: the prices look adjusted already, or its date is wrong"
        )
    if within:
        # Up to 100 yen the limit is wide enough to hide a split in two.
        halved = reference >= _PENNY_STOCK and 20 * (close + reference - floor) <= 11 * reference
        return f"{moved}. {_likely_cause(result, stock, close, reference)}" if halved else None
    return f"{moved}, beyond the daily price limit. {_likely_cause(result, stock, close, reference)}"


def _likely_cause(result: DayResult, stock: Stock, close: int, reference: int) -> str:
    ratio = Fraction(max(close, reference), min(close, reference))
    whole = rounded(ratio, 0)
    if whole >= 50:
        way = "high" if close > reference else "low"
        return f"It looks like a typing or unit error, about {whole:,} times too {way}: correct the price"
    for split in whole, Decimal("1.5"):
        if split > 1 and abs(ratio / Fraction(split) - 1) <= Fraction(1, 10):
            what = f"split of 1 into {split}" if close < reference else f"reverse split of {split} into 1"
            return f"It looks like a {what} that is not on record: record it, or correct the price"
    last = date.fromordinal(result.prices.previously_priced_on.item(stock.slot))
    if (result.day - last).days > 4:
        return f"Its last price was on {last}, so this may be several days' move"
    return "No notice explains it: check the price, or accept it if the exchange widened the limit"
