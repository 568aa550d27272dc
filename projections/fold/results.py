"""What the fold says of a day."""

from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from ledger.events import Levels, Published
from ledger.exact import Exact
from ledger.prices import Column
from projections.fold.state import IndexShares, State, Stock
from projections.fold.steps import Cause
from projections.fold.units import in_yen

# On one index: the change in index shares, the amount, the dividends, and the change to the previous
# day's value by which a late split or allotment catches up. A plain tuple, as there are millions.
Effect = tuple[Exact, Exact, Exact, Exact]


class Adjustment(NamedTuple):
    """`price` is the price or the dividend per share that was used. `effects` goes by index slot."""

    code: str
    cause: Cause
    price: Exact
    effects: list[Effect | None]


class Remark(NamedTuple):
    """Something that the figures alone would hide. A "warning" stops `close` until it is accepted."""

    kind: Literal["late", "replaced", "ignored", "assumed", "warning"]
    code: str
    position: int
    text: str


class Move(NamedTuple):
    """A stock's joining or leaving."""

    index_name: str
    code: str
    joins: bool
    cause: Cause


class IndexDay(NamedTuple):
    """new BMV = old BMV x (`previous_value` - `dividends` + `amount`) / `previous_value`."""

    name: str
    market_value: Exact
    constituents: int
    level: Levels
    bmv: Levels
    previous_value: Exact
    amount: Exact
    dividends: Exact
    tax_rate: Decimal

    def published(self) -> Published:
        return Published(
            index=self.name,
            market_value=in_yen(self.market_value),
            constituents=self.constituents,
            level=self.level,
            bmv=self.bmv,
        )


class DayResult(NamedTuple):
    """`state` and `changed` are the fold's own: read them before asking for the next day."""

    day: date
    state: State
    indices: list[IndexDay]
    adjustments: list[Adjustment]
    moves: list[Move]
    remarks: list[Remark]
    changed: list[Stock]
    held_before: dict[str, IndexShares]
    suspended: bool
    # By slot: the previous close, and the price after the morning's adjustments.
    previous: Column
    reference: Column
    previously_priced_on: Column
    quoted: Column
