"""What the fold says of a day."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from attrs import frozen

from ledger.events import Levels, Published
from ledger.exact import Exact
from ledger.prices import Column
from projections.fold.index_sets import IndexSet, grouped, slots_in
from projections.fold.remarks import Remark
from projections.fold.state import Picks, State
from projections.fold.steps import Action, Cause, Step
from projections.fold.stock import IndexShares, Stock
from projections.fold.units import in_yen


class Effect(NamedTuple):
    """What an adjustment does to one index.

    `catch_up` is the change to the previous day's value by which a late split or allotment catches up.
    """

    shares: Exact = 0
    amount: Exact = 0
    dividends: Exact = 0
    catch_up: Exact = 0


class Adjustment(NamedTuple):
    """One cause's effects, each with its indices. `price` is that of a share, or its dividend."""

    code: str
    cause: Cause
    price: Exact
    effects: dict[Effect, IndexSet]

    @property
    def is_dividend(self) -> bool:
        return isinstance(self.cause, Step) and self.cause.action >= Action.CREDIT_DIVIDEND

    def on(self, slot: int) -> Effect | None:
        return next((effect for effect, indices in self.effects.items() if indices >> slot & 1), None)

    def replace(self, slot: int, new: Effect | None) -> None:
        """Gives one index another effect, or none."""
        by_slot = {at: effect for effect, indices in self.effects.items() for at in slots_in(indices)}
        effects = sorted((by_slot | {slot: new}).items())
        self.effects.clear()
        self.effects.update(grouped((at, effect) for at, effect in effects if effect))


class Move(NamedTuple):
    """A stock's joining or leaving."""

    index_name: str
    code: str
    joins: bool
    cause: Cause


class IndexDay(NamedTuple):
    """An index's figures for a day.

    new BMV = old BMV x (`previous_value` - `dividends` + `amount`) / `previous_value`.
    """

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


class PriceColumns(NamedTuple):
    """A day's prices by slot, besides the closes in its state. Later columns may be longer."""

    previous: Column
    # After the adjustments before the open.
    reference: Column
    previously_priced_on: Column
    # The slots that stand at a quote.
    quoted: Column


@frozen(kw_only=True)
class DayResult:
    """One business day. `state` and `changed` are the fold's own: read them before the next day."""

    day: date
    state: State
    indices: list[IndexDay]
    adjustments: list[Adjustment]
    moves: list[Move]
    # Each step that applied, with the code of the stock that it applied to.
    applied: list[tuple[Step, str]]
    remarks: list[Remark]
    # The indices that carried out a review of their own.
    reviews: list[tuple[str, Picks]]
    changed: list[Stock]
    # By code: the index shares at the previous close, where they have changed.
    shares_before: dict[str, IndexShares]
    suspended: bool
    prices: PriceColumns
