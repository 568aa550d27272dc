"""Price cells as whole numbers, and rows of them as columns."""

import re
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledger.cells import EXACT
from ledger.imports.readers.columns import PARSERS, Style, exact_price
from ledger.prices import PRICE_DECIMALS, Column

Picks = NDArray[np.int32]

NO_PLACE = -1
PRICE_COLUMNS = ("close", "quote", "value")
PLAIN_PRICE = r"[1-9][0-9]{0,10}(?:\.[0-9]{1,4})?"
_PLAIN_PRICE = re.compile(PLAIN_PRICE)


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


def joined(parts: list[PriceRows]) -> PriceRows:
    return PriceRows(
        np.concatenate([part.lines for part in parts]),
        np.concatenate([part.days for part in parts]),
        np.concatenate([part.codes for part in parts]),
        {name: np.concatenate([part.figures[name] for part in parts]) for name in parts[0].figures},
    )


class PriceParser:
    """Turns one table's cells into whole numbers: prices in 0.0001 yen, values in yen, codes as places."""

    def __init__(self) -> None:
        self.codes: dict[str, int] = {}
        # A note on the first price that had float noise.
        self.noise: str | None = None

    def place(self, code: str | None) -> int:
        return self.codes.setdefault(code, len(self.codes)) if code else NO_PLACE

    def parse(self, column: str, text: str, style: Style) -> int:
        if column == "value":
            if text.isascii() and text.isdigit() and len(text) + style.scale <= 18 and style.scale >= 0:
                return int(text + "0" * style.scale)
            return int(PARSERS["value"](text, style).to_integral_value(context=EXACT))
        if not style.scale and (style.mark == "." or "." not in text) and _PLAIN_PRICE.fullmatch(text):
            whole, _, decimals = text.partition(".")
            return int(whole + decimals.ljust(PRICE_DECIMALS, "0"))
        price, noisy = exact_price(text, style)
        if noisy and not self.noise:
            self.noise = f"Float noise was taken off prices: {text.strip()} was read as {price}."
        return int(price.scaleb(PRICE_DECIMALS, EXACT))
