"""A day's prices as the views hold them: as the fold used them, each with its source."""

from __future__ import annotations

from enum import IntEnum
from typing import TYPE_CHECKING, NamedTuple

from ledger.packed_columns import unpack_columns

if TYPE_CHECKING:
    from ledger.prices import Column


class PriceSource(IntEnum):
    """Where a day's price came from, in the guidebooks' order of priority."""

    TRADE = 0
    QUOTE = 1
    THEORETICAL = 2
    CARRIED = 3
    FROZEN = 4


class StoredPrices(NamedTuple):
    """A day's prices by slot. `adjusted` is the reference price, or 0 where that is the previous close."""

    prices: Column
    adjusted: Column
    sources: Column
    # Calendar days since the last trade or quote; 0 also where there has been none.
    ages: Column

    @classmethod
    def unpack(cls, packed: bytes) -> StoredPrices:
        return cls(*unpack_columns(packed)[0])
