"""An index's holdings and prices, day after day, at the speed of vectors."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from ledger.exact import UNROUNDED, quotient, trimmed
from ledger.prices import PRICE_DECIMALS, PRICE_SCALE
from projections.compliance.context import QueryContext
from projections.figures import LevelRow, holdings_on
from projections.views import DayPrices

# A float is good to 1e-15 here, so a threshold lowered by this much lets no true case slip.
MARGIN = 1 - 1e-9


class DailyHoldings:
    """Stands at one close at a time. Floats only pick the candidates; `value` and `weight` are exact."""

    level: LevelRow
    prices: DayPrices

    def __init__(self, context: QueryContext, index: str, start: date | None, end: date | None) -> None:
        self._context, self._index = context, index
        self.levels = context.levels(index, start, end)
        self.slots = context.snapshot.slots()
        self.codes = sorted(self.slots, key=self.slots.__getitem__)
        self._shares = ["0"] * len(self.codes)
        self._rough_shares = np.zeros(len(self.codes))

    def __iter__(self) -> Iterator[LevelRow]:
        if not self.levels:
            return
        snapshot, first, last = self._context.snapshot, self.levels[0].date, self.levels[-1].date
        changes: dict[str, list[tuple[str, str]]] = defaultdict(list)
        held = holdings_on(snapshot, self._index, first)
        changes[str(first)] = [(code, str(holding.index_shares)) for code, holding in held.items()]
        sql = "SELECT day, code, index_shares FROM _holdings WHERE day > ? AND day <= ? AND instr(index_keys, ?)"
        for day, code, shares in snapshot.rows(sql, first, last, snapshot.index_key(self._index)):
            changes[day].append((code, shares or "0"))
        for level in self.levels:
            self._context.limits.check_time()
            for code, shares in changes.pop(str(level.date), ()):
                slot = self.slots[code]
                self._shares[slot], self._rough_shares[slot] = shares, float(shares)
            self.level, self.prices = level, snapshot.prices(level.date)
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
