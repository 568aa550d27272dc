"""One stock's closes as they were traded, from closes that a vendor has adjusted.

Floats only find the nearest tick here. What is kept is that tick, or else an exact product.
"""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from math import prod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledger.exact import half_up, rounded, trimmed
from ledger.imports.readers.price_rows import Picks
from ledger.imports.validators.known_splits import KnownSplit
from ledger.price_units import PRICE_SCALE
from ledger.prices import Column
from ledger.ticks import FINE, FINEST_TICK, ORDINARY, POSSIBLE, Grid, float_noise, rounding_step, size

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

# From this ratio up, no ordinary day's move can be taken for the split.
_CLEAR_RATIO = Fraction(13, 10)
_CLOSES_LOOKED_AT = 10
# Yahoo rounds the factor of each dividend.
_DIVIDEND_NOISE = 1e-5


class Series(NamedTuple):
    """One stock's closes, by the ordinals of their days in order."""

    days: Picks
    closes: Column

    def place_of(self, ordinal: int) -> int:
        return int(np.searchsorted(self.days, ordinal))


class Restored(NamedTuple):
    closes: Column
    on_grid: Mask


def onto_grid(estimates: Floats, slack: Floats | float, grid: Grid = POSSIBLE) -> Restored:
    """The nearest ticks, and whether each lies within the slack of its estimate."""
    ticks = grid.tick_at(estimates)
    nearest = np.maximum(np.rint(estimates / ticks), 1).astype(np.int64) * ticks
    return Restored(nearest, np.abs(nearest - estimates) <= slack + float_noise(estimates))


def multiplied(closes: Column, ratio: Fraction, coarsest_rounding: int = PRICE_SCALE) -> Restored:
    """Closes times the ratio that divided them, on the grid wherever rounding alone took them off it."""
    estimates = closes.astype(np.float64) * float(ratio)
    exact = onto_grid(estimates, 0.6 * float(ratio))
    if ratio != 1 and not (exact.on_grid.all() and not (exact.closes % PRICE_SCALE).any()):
        slack = float(ratio) * min(rounding_step(closes), coarsest_rounding) / 2
        for grid in (ORDINARY,) if exact.on_grid.all() else (ORDINARY, FINE):
            if (coarser := onto_grid(estimates, slack, grid)).on_grid.all():
                return coarser
    exact.closes[~exact.on_grid] = [
        max(1, half_up(close * ratio)) for close in closes[~exact.on_grid].tolist()
    ]
    return exact


def is_adjusted_for(series: Series, split: KnownSplit, later_ratio: Fraction) -> bool:
    """Whether closes on both sides of an ex-date are adjusted for it: they are, unless they show not."""
    at, ratio = series.place_of(split.ex_date.toordinal()), split.ratio
    move = Fraction(int(series.closes[at]), int(series.closes[at - 1]))
    # A ratio may be given the wrong way round.
    if_traded = min(map(size, [move * ratio, *([move / ratio] if size(ratio) >= Fraction(6, 5) else [])]))
    if size(ratio) < _CLEAR_RATIO and size(move) ** 3 >= if_traded:
        before = series.closes[max(0, at - _CLOSES_LOOKED_AT) : at]
        if (fits := fits_the_grid(before, later_ratio * ratio)) != fits_the_grid(before, later_ratio):
            return fits
    return if_traded**2 >= size(move)


def fits_the_grid(closes: Column, ratio: Fraction) -> bool:
    """Whether the ratio brings them all onto it. Closes that were rounded to the yen would fit any ratio."""
    return bool(multiplied(closes, ratio, FINEST_TICK).on_grid.all())


def without_splits(series: Series, splits: Sequence[KnownSplit]) -> Restored:
    cuts = [0, *(series.place_of(split.ex_date.toordinal()) for split in splits), len(series.days)]
    parts = [
        multiplied(series.closes[start:end], ratio_from(splits[at:]))
        for at, (start, end) in enumerate(pairwise(cuts))
        if start < end
    ]
    return Restored(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def without_splits_and_dividends(
    series: Series, splits: Sequence[KnownSplit], dividends: Sequence[tuple[int, Decimal]]
) -> Restored:
    """For each dividend, Yahoo multiplies all earlier closes by 1 - dividend / the last of those closes."""
    factors = np.ones(len(series.days))
    for ordinal, dividend in sorted(dividends, reverse=True):
        if 0 < (at := series.place_of(ordinal)) < len(factors):
            less_dividend = series.closes[at - 1] / factors[at - 1]
            factors[:at] *= less_dividend / (less_dividend + float(dividend) * PRICE_SCALE)
    for split in splits:
        factors[: series.place_of(split.ex_date.toordinal())] /= float(split.ratio)
    estimates = series.closes / factors
    restored = onto_grid(estimates, 0.6 / factors + _DIVIDEND_NOISE * estimates)
    return restored._replace(
        closes=np.where(restored.on_grid, restored.closes, np.rint(estimates).astype(np.int64))
    )


def ratio_from(splits: Sequence[KnownSplit]) -> Fraction:
    return prod((split.ratio for split in splits), start=Fraction(1))


def paid_dividend(adjusted: Decimal, ratio: Fraction) -> Decimal:
    """The dividend per share of its own day, with the vendor's rounding taken out: 50 for 16.666668 x 3."""
    product, exponent = Fraction(adjusted) * ratio, int(adjusted.as_tuple().exponent)
    slack = ratio * Fraction(10) ** exponent / 2 + product / 10**6 if exponent < -1 else 0
    fitting = (
        short for short in (rounded(product, n) for n in range(3)) if abs(Fraction(short) - product) <= slack
    )
    return trimmed(next(fitting, rounded(product, 6)))
