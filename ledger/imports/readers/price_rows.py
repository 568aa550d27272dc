"""Price cells as whole numbers, and rows of them as columns."""

import re
from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledger.cells import EXACT, BadCell, DecimalMark, parse_decimal
from ledger.exact import half_up, times
from ledger.imports.readers.columns import PARSERS, Style, any_price, exact_price
from ledger.price_units import PRICE_DECIMALS, PRICE_SCALE
from ledger.prices import Column

Picks = NDArray[np.int32]

NO_PLACE = -1
PRICE_COLUMNS = ("close", "quote", "value")
PLAIN_PRICE = r"[1-9][0-9]{0,10}(?:\.[0-9]{1,4})?"
_PLAIN_PRICE = re.compile(PLAIN_PRICE)
# An adjusted price with more decimals than are kept. The group has the one that decides the rounding.
LONG_PRICE = r"([1-9][0-9]{0,10}\.[0-9]{5})[0-9]{0,25}"
_LONG_PRICE = re.compile(LONG_PRICE)


class PriceRows(NamedTuple):
    """Rows of prices as columns. `days` are ordinals, and `codes` are places in a list of codes."""

    lines: Picks
    days: Picks
    codes: Picks
    # Those of PRICE_COLUMNS that the file has.
    figures: dict[str, Column]

    def take(self, rows: slice | NDArray[np.intp] | NDArray[np.bool_]) -> "PriceRows":
        figures = {name: column[rows] for name, column in self.figures.items()}
        return PriceRows(self.lines[rows], self.days[rows], self.codes[rows], figures)

    @property
    def day(self) -> date:
        return date.fromordinal(int(self.days[0]))


class VendorAdjustment(NamedTuple):
    """What a vendor put beside a price: a price `factor`, a `split` ratio or a `dividend`."""

    line: int
    date: date
    code: str
    number: Decimal
    column: str
    # Business days from `date` to the ex-date.
    lead: int = 0
    # What a factor is known to stand for, such as "split" or "rights issue".
    right: str | None = None


class SplitAdjusted(NamedTuple):
    """What is known of how one stock's closes and dividends were adjusted."""

    # Without an `Adj Close` beside it, Yahoo's `Close` may be adjusted for dividends as well.
    maybe_for_dividends: bool
    # Whether the user said that they are adjusted, and the last ex-date that the user gave for it.
    is_stated: bool
    through: date | None
    saved: datetime | None


def joined(parts: list[PriceRows]) -> PriceRows:
    return PriceRows(
        np.concatenate([part.lines for part in parts]),
        np.concatenate([part.days for part in parts]),
        np.concatenate([part.codes for part in parts]),
        {name: np.concatenate([part.figures[name] for part in parts]) for name in parts[0].figures},
    )


def ordinals(days: Sequence[date | None]) -> Picks:
    return np.array([day.toordinal() if day else 0 for day in days], np.int32)


def parse_factor(mark: DecimalMark, text: str, _: Style) -> Decimal:
    factor = parse_decimal(text, mark)
    if factor and not Decimal("1e-6") <= factor <= 10**6:
        raise BadCell(f"the factor {factor} is out of range", "Give 1 for a day without a split")
    return factor


class PriceParser:
    """Turns one table's cells into whole numbers: prices in 0.0001 yen, values in yen, codes as places."""

    def __init__(self, *, is_adjusted: bool = False) -> None:
        self.is_adjusted = is_adjusted
        self.codes: dict[str, int] = {}
        # A note on the first price that had float noise.
        self.noise: str | None = None

    def place(self, code: str | None) -> int:
        return self.codes.setdefault(code, len(self.codes)) if code else NO_PLACE

    def places(self, codes: Sequence[str | None]) -> Picks:
        return np.array(list(map(self.place, codes)), np.int32)

    def parse(self, column: str, text: str, style: Style) -> int:
        if column == "value":
            if text.isascii() and text.isdigit() and len(text) + style.scale <= 18 and style.scale >= 0:
                return int(text + "0" * style.scale)
            return int(PARSERS["value"](text, style).to_integral_value(context=EXACT))
        if not style.scale and (style.mark == "." or "." not in text) and _PLAIN_PRICE.fullmatch(text):
            whole, _, decimals = text.partition(".")
            return int(whole + decimals.ljust(PRICE_DECIMALS, "0"))
        if self.is_adjusted:
            if not style.scale and style.mark == "." and (long := _LONG_PRICE.fullmatch(text)):
                return (int(long[1].replace(".", "")) + 5) // 10
            return max(1, half_up(times(PRICE_SCALE, any_price(text, style)[0])))
        price, noisy = exact_price(text, style, "add --split-adjusted if splits are the cause")
        if noisy and not self.noise:
            self.noise = f"Float noise was taken off prices: {text.strip()} was read as {price}."
        return int(price.scaleb(PRICE_DECIMALS, EXACT))
