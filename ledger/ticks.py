"""The exchange's price grid, and the split ratios that can take a close off it.

Sources: the tick tables that Tokyo's brokers publish, for ordinary stocks and for the TOPIX 500.
"""

from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledger.price_units import PRICE_SCALE
from ledger.prices import Column


class Grid(NamedTuple):
    """Tick sizes: `ticks[i]` holds up to the price `tops[i]`, and the last one above them all."""

    tops: Column
    ticks: Column

    def tick_at(self, prices: Column | NDArray[np.float64]) -> Column:
        return self.ticks[np.searchsorted(self.tops, prices)]

    def rounded_up(self, price: int) -> int:
        tick: int = self.tick_at(np.array([price])).item()
        return -(-price // tick) * tick


def _grid(*bands: tuple[int, str | int], beyond: int) -> Grid:
    ticks = [int(Decimal(tick).scaleb(4)) for _, tick in bands] + [beyond * PRICE_SCALE]
    return Grid(np.array([top * PRICE_SCALE for top, _ in bands], np.int64), np.array(ticks, np.int64))


def _by_decade(*bands: tuple[int, int]) -> list[tuple[int, int]]:
    return [(top * 10**power, tick * 10**power) for power in range(4) for top, tick in bands]


ORDINARY = _grid((3_000, 1), *_by_decade((5_000, 5), (30_000, 10)), (50_000_000, 50_000), beyond=100_000)
# The finest that any stock has had: the TOPIX 100's, from July 2014 to September 2015.
FINE = _grid((1_000, "0.1"), (5_000, "0.5"), *_by_decade((10_000, 1), (50_000, 5)), beyond=10_000)
# What a close is held to. Any whole yen passes, as other venues trade between the exchange's ticks.
POSSIBLE = _grid((1_000, "0.1"), (5_000, "0.5"), beyond=1)
FINEST_TICK = PRICE_SCALE // 10
# Six times the highest price on the exchange's record.
ABSURD_PRICE = 10**9 * PRICE_SCALE

# Shares after per share before, as Tokyo's companies split and consolidate.
USUAL_SPLITS = (
    *(Fraction(percent, 100) for percent in (105, 110, 120, 125, 130, 150, 200, 250)),
    *map(Fraction, (3, 4, 5, 6, 7, 8, 10, 15, 20, 25)),
)
USUAL_REVERSE_SPLITS = tuple(Fraction(1, shares) for shares in (2, 3, 4, 5, 10, 20))
# What one or two of them come to.
_PRODUCTS = np.array(
    sorted(
        {float(one * other) for one in USUAL_SPLITS for other in (1, 2, 3, 4, 5, 10) if one * other <= 100}
    )
)


def _highest_by_fraction() -> Column:
    """For each part of a yen, the highest possible price that ends in it."""
    highest = np.zeros(PRICE_SCALE, np.int64)
    # Each tick is a multiple of those before it.
    for top, tick in zip((*POSSIBLE.tops, np.iinfo(np.int64).max), POSSIBLE.ticks, strict=True):
        highest[::tick] = top
    return highest


_HIGHEST_BY_FRACTION = _highest_by_fraction()


def off_grid(prices: Column) -> NDArray[np.bool_]:
    """Which prices no trade could have had."""
    # numpy is quicker at dividing by one number than at taking a remainder.
    return prices > _HIGHEST_BY_FRACTION.take(prices - prices // PRICE_SCALE * PRICE_SCALE)


def rounding_step(prices: Column) -> int:
    """The last digit that these prices show, up to a yen: a vendor may have rounded them to that."""
    common = int(np.gcd.reduce(prices))
    return next(step for step in (PRICE_SCALE, 1000, 100, 10, 1) if common % step == 0)


def float_noise(prices: NDArray[np.float64]) -> NDArray[np.float64]:
    """How far a price may be off, having been a single-precision float."""
    return prices * 2e-7


def fits_a_split(prices: Column) -> bool:
    """Whether some one ratio that companies use would bring all these adjusted prices back onto the grid."""
    traded = np.outer(_PRODUCTS, prices)
    ticks = POSSIBLE.tick_at(traded)
    slack = _PRODUCTS[:, None] * rounding_step(prices) / 2 + float_noise(traded)
    # With as much slack as half a tick, any price at all would fit.
    slack = np.minimum(slack, ticks / 4)
    return bool((np.abs(traded - np.rint(traded / ticks) * ticks) <= slack).all(axis=1).any())


def size(move: Fraction) -> Fraction:
    """A price's move as a factor of 1 or more, whichever way it went."""
    return max(move, 1 / move)
