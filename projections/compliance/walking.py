"""An index's holdings and prices, day after day, at the speed of vectors."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from ledger.prices import PRICE_DECIMALS, PRICE_SCALE
from projections.compliance.inquiry import Inquiry
from projections.figures import LevelRow, holdings_on
from projections.fold.exact import UNROUNDED, quotient, trimmed
from projections.views.rows import DayPrices

# A float is good to 1e-15 here, so a threshold lowered by this much lets no true case slip.
MARGIN = 1 - 1e-9


class Walk:
    """Stands at one close at a time. Floats only pick the candidates; `value` and `weight` are exact."""

    level: LevelRow
    prices: DayPrices

    def __init__(self, inquiry: Inquiry, index: str, start: date | None, end: date | None) -> None:
        self._inquiry, self._index = inquiry, index
        self.levels = inquiry.levels(index, start, end)
        self.slots = inquiry.book.slots()
        self.codes = sorted(self.slots, key=self.slots.__getitem__)
        self._shares = ["0"] * len(self.codes)
        self._rough_shares = np.zeros(len(self.codes))

    def __iter__(self) -> Iterator[LevelRow]:
        if not self.levels:
            return
        book, first, last = self._inquiry.book, self.levels[0].date, self.levels[-1].date
        changes: dict[str, list[tuple[str, str]]] = defaultdict(list)
        held = holdings_on(book, self._index, first)
        changes[str(first)] = [(code, str(holding.index_shares)) for code, holding in held.items()]
        sql = "SELECT day, code, index_shares FROM _holdings WHERE day > ? AND day <= ? AND instr(marks, ?)"
        for day, code, shares in book.rows(sql, first, last, book.mark(self._index)):
            changes[day].append((code, shares or "0"))
        for level in self.levels:
            self._inquiry.limits.check_time()
            for code, shares in changes.pop(str(level.date), ()):
                slot = self.slots[code]
                self._shares[slot], self._rough_shares[slot] = shares, float(shares)
            self.level, self.prices = level, book.prices(level.date)
            yield level

    def held(self) -> NDArray[np.bool_]:
        return self._rough_shares[: len(self.prices.prices)] > 0

    def rough_weights(self) -> NDArray[np.float64]:
        prices = self.prices.prices
        return self._rough_shares[: len(prices)] * prices / (float(self.level.market_value) * PRICE_SCALE)

    def shares(self, slot: int) -> Decimal:
        return Decimal(self._shares[slot])

    def value(self, slot: int) -> Decimal:
        if self._shares[slot] == "0":
            return Decimal(0)
        scaled = UNROUNDED.multiply(self.shares(slot), self.prices.prices.item(slot))
        return scaled.scaleb(-PRICE_DECIMALS, UNROUNDED)

    def weight(self, value: Decimal) -> Decimal:
        return quotient(trimmed(value), self.level.market_value)

    def exceeds(self, value: Decimal, limit: Decimal) -> bool:
        """Decided on the yen, not on a rounded weight."""
        return value > UNROUNDED.multiply(self.level.market_value, limit)
