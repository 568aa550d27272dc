"""How far the exchange lets a price move in a day.

Sources: JPX's market news "Daily Price Limits to be Broadened" of 28 February 2025, and Rakuten Securities'
notice of 31 July 2020 on the change of that rule.
"""

from collections.abc import Sequence
from datetime import date
from typing import Literal

import numpy as np

from ledger.price_units import PRICE_SCALE
from ledger.prices import Column
from ledger.ticks import ORDINARY

Side = Literal[1, -1]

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
WIDEST_LIMIT = int(_WIDTHS[-1])
_FOURFOLD_SINCE = date(2020, 8, 3)


def price_limits(reference: Column) -> Column:
    return _WIDTHS[np.searchsorted(_BANDS, reference, side="right")]


def limit_price(reference: int, side: Side, times: int = 1) -> int:
    """The highest or the lowest price of a day. Only the upper one is rounded outward to a tick."""
    price: int = reference + side * times * price_limits(np.array([reference])).item()
    return ORDINARY.rounded_up(price) if side > 0 else max(price, PRICE_SCALE)


def furthest_price(day: date, closes: Sequence[int], side: Side) -> int:
    """The limit on that side after these closes of the days before, the first of which is not 0.

    Two closes in a row at a limit make it four times as wide; until August 2020, three made it twice as wide.
    A day with no close, 0, may have ended with a quote at the limit.
    """
    needed, times = (2, 4) if day >= _FOURFOLD_SINCE else (3, 2)
    reference, in_a_row = closes[0], 0
    for close in closes[1:]:
        limit = limit_price(reference, side, times if in_a_row >= needed else 1)
        # The exchange widens nothing where there was trading, so the ordinary limit counts too.
        least = reference + side * price_limits(np.array([reference])).item()
        is_at_limit = not close or (
            close >= least if side > 0 else close <= ORDINARY.rounded_up(max(least, 1))
        )
        reference, in_a_row = close or limit, in_a_row + 1 if is_at_limit else 0
    return limit_price(reference, side, times if in_a_row >= needed else 1)
