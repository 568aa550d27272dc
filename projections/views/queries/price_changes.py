"""Prices that a later event replaced, before their day was closed or after."""

import datetime as dt
from collections.abc import Iterator
from typing import NamedTuple

from ledger.price_units import yen
from projections.views.snapshot import Snapshot


class PriceChange(NamedTuple):
    """A stock's new price at `position`, and the one before at `earlier`. A price of 0 is none."""

    position: int
    code: str
    price: int
    earlier: int | None
    earlier_price: int
    after_close: bool

    @property
    def words(self) -> str:
        old, new = (f"{yen(price):,f}" if price else "no trade" for price in (self.earlier_price, self.price))
        return f"from {old} to {new}"


def price_changes(snapshot: Snapshot, day: dt.date) -> Iterator[PriceChange]:
    """Each replacement or correction of a price of that day. A change in the value traded alone is none."""
    positions = snapshot.reference_data.price_positions(day)
    corrections, said = snapshot.reference_data.corrections.get(day, ()), dict[str, tuple[int, int]]()
    for position in positions if corrections or len(positions) > 1 else ():
        batch, after_close = snapshot.prices_at(position), position in corrections
        for code, close, quote, _ in batch.rows():
            price = quote or close
            earlier, old = said.get(code, (None, 0))
            if price != old and (after_close or earlier):
                yield PriceChange(position, code, price, earlier, old, after_close)
            said[code] = position, price
