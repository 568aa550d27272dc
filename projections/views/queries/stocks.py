"""The stocks as of a day, and the prices that the fold used for them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from ledger.calendar import DAY
from ledger.packed_columns import PackedColumn, columns_in
from ledger.price_units import yen
from projections.views.catalog import day_of
from projections.views.snapshot import Snapshot
from projections.views.stored_prices import PriceSource, StoredPrices

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from ledger.prices import Column

_SOURCE_NAMES = [source.name.lower() for source in PriceSource]
_LAST_ROWS = "(SELECT code, max(day) AS day FROM _stocks WHERE {} GROUP BY code) NATURAL JOIN _stocks"


class StoredStock(NamedTuple):
    """A stock as of some day. `shares` and `ffw` are None for one that is known only from a weight file."""

    code: str
    name: str
    market: str
    sector: str
    shares: int | None
    ffw: Decimal | None
    listed: date | None
    delisted: date | None
    liquidity: Decimal
    transition: Decimal


def stocks_on(
    snapshot: Snapshot, day: date, *, code: str | None = None, changed_after: date | None = None
) -> dict[str, StoredStock]:
    """By code, each stock as it stood at that day's close, delisted ones included."""
    sql = f"SELECT {', '.join(StoredStock._fields)} FROM {_LAST_ROWS}"
    rows = snapshot.rows_where(sql, {"day <= ?": day, "code = ?": code, "day > ?": changed_after})
    stocks = {}
    for stock, name, market, sector, shares, ffw, listed, delisted, liquidity, transition in sorted(rows):
        dates = listed and day_of(listed), delisted and day_of(delisted)
        factors = Decimal(liquidity), Decimal(transition)
        stocks[stock] = StoredStock(
            stock, name, market, sector, shares, ffw and Decimal(ffw), *dates, *factors
        )
    return stocks


def stock_names(snapshot: Snapshot) -> dict[str, str]:
    """By code, each stock's latest name."""
    return dict(snapshot.rows_where(f"SELECT code, name FROM {_LAST_ROWS}", {}))


class DayPrices:
    """One day's prices as the fold used them, by code. A stock that has had no price has one of 0."""

    def __init__(self, day: date, slots: Mapping[str, int], columns: Sequence[Column | PackedColumn]) -> None:
        self.day, self._slots, self._given = day, slots, columns
        self._prices, self._adjusted, self._sources, self._ages = columns
        self._count = len(self._prices)

    @cached_property
    def columns(self) -> StoredPrices:
        return StoredPrices(
            *(one.unpacked() if isinstance(one, PackedColumn) else one for one in self._given)
        )

    def scaled(self, code: str) -> int:
        """The price in the fold's unit, 0.0001 yen."""
        slot = self._slots.get(code, self._count)
        return self._prices.item(slot) if slot < self._count else 0

    def price(self, code: str) -> Decimal:
        return yen(self.scaled(code))

    def source(self, code: str) -> str:
        """The price's source: trade, quote, theoretical, carried or frozen. Empty for an unknown stock."""
        slot = self._slots.get(code, self._count)
        return _SOURCE_NAMES[self._sources.item(slot)] if slot < self._count else ""

    def last_traded(self, code: str) -> date | None:
        """The day of the last trade or quote; None if that is today, or if there has been none."""
        age = self._ages.item(self._slots[code])
        return self.day - timedelta(age) if age else None


class _ReferencePrices(DayPrices):
    """A day's prices at its open: each stock's adjusted price, or else its previous close."""

    def __init__(self, day: date, columns: Sequence[PackedColumn], previous: DayPrices) -> None:
        super().__init__(day, previous._slots, columns)
        self._previous = previous

    @cached_property
    def columns(self) -> StoredPrices:
        columns, previous = super().columns, self._previous.columns.prices
        reference = columns.adjusted.copy()
        reference[: len(previous)] += previous * (reference[: len(previous)] == 0)
        return columns._replace(prices=reference)

    def scaled(self, code: str) -> int:
        slot = self._slots.get(code, self._count)
        return self._adjusted.item(slot) or self._previous.scaled(code) if slot < self._count else 0


def prices_by_day(snapshot: Snapshot, first: date | None, last: date) -> Iterator[DayPrices]:
    sql = "SELECT day, packed FROM _prices WHERE {} ORDER BY day"
    for day, packed in snapshot.rows_where(sql, {"day >= ?": first, "day <= ?": last}):
        yield DayPrices(day_of(day), snapshot.slots, StoredPrices.unpack(packed))


def prices_used(snapshot: Snapshot, day: date, *, at_open: bool = False) -> DayPrices:
    """The prices of a day that has figures: its closes or, `at_open`, its reference prices."""
    ((packed,),) = snapshot.rows("SELECT packed FROM _prices WHERE day = ?", day)
    columns, _ = columns_in(packed)
    if at_open:
        return _ReferencePrices(day, columns, prices_used(snapshot, snapshot.calendar.previous(day)))
    return DayPrices(day, snapshot.slots, columns)


def carried_through(snapshot: Snapshot, code: str, day: date, last: date) -> date:
    """The last day, up to `last`, before the stock's next trade or quote after that day."""
    for later in snapshot.calendar.business_days(max(day + DAY, snapshot.price_days[0]), last):
        prices = prices_used(snapshot, later)
        if not (prices.scaled(code) and prices.last_traded(code)):
            break
        day = later
    return day


def has_met(snapshot: Snapshot, code: str) -> bool:
    """Whether the fold has met the code, in a notice, a weight file or a day's prices."""
    return code in snapshot.slots


def sector_changes(snapshot: Snapshot, last: date) -> list[tuple[date, str, str]]:
    """Each day from which a stock has a new sector, with its code and that sector, in order of date."""
    sql = """
        SELECT day, code, sector FROM (
            SELECT day, code, sector, lag(sector) OVER (PARTITION BY code ORDER BY day) AS old FROM _stocks
        ) WHERE sector IS NOT old AND day <= ? ORDER BY day
    """
    return [(day_of(day), code, sector) for day, code, sector in snapshot.rows(sql, last)]


def trading_units(snapshot: Snapshot, day: date) -> dict[str, int]:
    """By code, for the stocks that have a securities row."""
    sql = f"SELECT code, unit FROM {_LAST_ROWS} WHERE shares IS NOT NULL AND unit > 0"
    return dict(snapshot.rows_where(sql, {"day <= ?": day}))


def daily_returns(snapshot: Snapshot, first: date, last: date) -> Iterator[NDArray[np.float64]]:
    """For each day after `first`, each slot's return from its reference price; NaN where it has no price."""
    import numpy as np

    before = None
    for today in prices_by_day(snapshot, first, last):
        prices, adjusted = today.columns[:2]
        if before is not None:
            reference = np.where(adjusted, adjusted, np.pad(before, (0, len(prices) - len(before))))
            returns = np.full(len(snapshot.slots), np.nan)
            np.divide(prices - reference, reference, out=returns[: len(prices)], where=reference > 0)
            yield returns
        before = prices


def slots_of(snapshot: Snapshot) -> Mapping[str, int]:
    """Each code's place in the columns of a day's prices."""
    return snapshot.slots
