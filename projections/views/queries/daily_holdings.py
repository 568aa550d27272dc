"""An index's holdings and prices, day after day, at the speed of vectors."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import timedelta
from decimal import Decimal
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ledger.exact import UNROUNDED, quotient, trimmed
from ledger.price_units import PRICE_DECIMALS, PRICE_SCALE
from ledger.prices import Column
from projections.views.queries.holdings import holdings_on
from projections.views.queries.levels import LevelRow
from projections.views.queries.stocks import DayPrices, prices_used
from projections.views.schema import FLOAT_MARGIN
from projections.views.snapshot import Snapshot
from projections.views.stored_prices import PriceSource

_CHANGES = "SELECT day, code, index_shares FROM _holdings WHERE {}"


class DailyHoldings:
    """An iterator over `levels`, whose methods answer for the close at which it stands.

    Floats only pick candidates: values and weights are exact. `check` may stop it before any day.
    """

    level: LevelRow

    def __init__(
        self, snapshot: Snapshot, index: str, levels: Sequence[LevelRow], check: Callable[[], None]
    ) -> None:
        self._snapshot, self._index, self._levels, self._check = snapshot, index, levels, check
        self._slots = snapshot.slots
        self._codes = sorted(self._slots, key=self._slots.__getitem__)
        # As text, since few are ever needed exactly.
        self._shares: dict[str, str | None] = {}
        self._floats = np.zeros(len(self._codes))
        self._not_in_floats: dict[str, str | None] = {}

    def __iter__(self) -> Iterator[LevelRow]:
        if not self._levels:
            return
        snapshot, index, first = self._snapshot, self._index, self._levels[0].date
        changes: dict[str, dict[str, str | None]] = defaultdict(dict)
        held = holdings_on(snapshot, index, first)
        changes[str(first)] = {code: str(one.index_shares) for code, one in held.items()}
        later = {"day > ?": first, "day <= ?": self._levels[-1].date, **snapshot.concerning(index)}
        for day, code, shares in snapshot.rows_where(_CHANGES, later):
            changes[day][code] = shares
        for level in self._levels:
            self._check()
            self.level = level
            vars(self).pop("prices", None)
            self._shares |= changes[str(level.date)]
            self._not_in_floats |= changes[str(level.date)]
            yield level

    @cached_property
    def prices(self) -> DayPrices:
        return prices_used(self._snapshot, self.level.date)

    def _rough_shares(self) -> NDArray[np.float64]:
        while self._not_in_floats:
            code, shares = self._not_in_floats.popitem()
            self._floats[self._slots[code]] = float(shares or 0)
        return self._floats[: len(self.prices.columns.prices)]

    @property
    def codes(self) -> list[str]:
        """The code of each slot."""
        return self._codes

    def rough_values(self) -> NDArray[np.float64]:
        """Each slot's market value in yen, as a float."""
        values, prices = np.zeros(len(self._codes)), self.prices.columns.prices
        values[: len(prices)] = self._rough_shares() * prices / PRICE_SCALE
        return values

    def members(self) -> dict[str, Decimal]:
        """The index shares, by code."""
        return {code: Decimal(shares) for code, shares in self._shares.items() if shares is not None}

    def value(self, code: str) -> Decimal:
        scaled = UNROUNDED.multiply(Decimal(self._shares.get(code) or 0), self.prices.scaled(code))
        return scaled.scaleb(-PRICE_DECIMALS, UNROUNDED) if scaled else Decimal(0)

    def weight(self, value: Decimal) -> Decimal:
        return quotient(trimmed(value), self.level.market_value)

    def exceeds(self, value: Decimal, limit: Decimal) -> bool:
        """Decided on the yen, not on a rounded weight."""
        return value > UNROUNDED.multiply(self.level.market_value, limit)

    def candidates(self, above: Decimal, top: int = 0) -> list[str]:
        """The members that may weigh more than `above`, or be among the `top` largest."""
        prices, least = self.prices.columns.prices, float(above)
        weights = self._rough_shares() * prices / (float(self.level.market_value) * PRICE_SCALE)
        if top:
            least = min(least, np.partition(weights, -top)[-top] if len(weights) > top else 0)
        return [self._codes[slot] for slot in np.flatnonzero(weights > least * FLOAT_MARGIN).tolist()]

    def untraded(self, days: int) -> Iterator[dict[str, int]]:
        """Each day's members with no trade or quote for `days` business days or more, and how long."""
        runs = np.zeros(len(self._codes), np.int64)
        for level in self:
            prices, _, sources, ages = self.prices.columns
            today = runs[: len(prices)]
            today += self._business_days_since(ages) if level is self._levels[0] else 1
            today *= (sources > PriceSource.QUOTE) & (prices > 0)
            slots = np.flatnonzero((today >= days) & (self._rough_shares() > 0)).tolist()
            yield {self._codes[slot]: today.item(slot) for slot in slots}

    def _business_days_since(self, ages: Column) -> Column:
        """Business days since each last trade, so that a run begun before the first day counts in full."""
        day, calendar = self.level.date, self._snapshot.calendar
        days = [one.toordinal() for one in calendar.business_days(day - timedelta(int(ages.max())), day)]
        return np.maximum(len(days) - np.searchsorted(days, day.toordinal() - ages, side="right"), 1)
