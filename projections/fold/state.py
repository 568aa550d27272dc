"""What the fold carries from one close to the next. A checkpoint is one `State`.

The classes have no slots because plain instances pickle several times faster.
"""

from datetime import date, timedelta
from decimal import Decimal
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from attrs import Factory, define, fields_dict

from ledger.events import Rulebook
from ledger.events import notices as n
from ledger.exact import ONE, Exact
from ledger.prices import Column
from ledger.refusals import Refusal
from projections.fold.basket import Basket
from projections.fold.steps import Agenda, Cause

# How far back a late notice can reach. Forgetting keeps the state the same size over any history.
MEMORY = timedelta(days=730)

# A stock's index shares in each index, in order of launch; None where it is no member.
IndexShares = tuple[Exact | None, ...]


class CannotApply(Refusal):
    """A day cannot be calculated. No reason can override this: the notice must be revised or withdrawn."""

    def __init__(self, day: date, problem: str, cause: Cause | None = None) -> None:
        super().__init__(day, problem, cause)
        self.day, self.problem, self.cause = day, problem, cause

    def __str__(self) -> str:
        if self.cause is None:
            return f"{self.day}: {self.problem}."
        name = self.cause.reference
        remedy = f" Revise it, or run `indexledger record withdrawal --revises '{name}'`."
        return (
            f"{self.day}: {self.cause.kind} {name} cannot apply: {self.problem}."
            f"{remedy if hasattr(self.cause, 'notice') else ''}"
        )


@define(slots=False)
class Dividend:
    """Amounts are per share, in price units. `shares` are the index shares to which it was credited."""

    estimate: Exact | None = None
    actual: Exact | None = None
    announced: date | None = None
    credited: Exact | None = None
    shares: IndexShares | None = None
    # Whether the actual has been credited, after which no estimate matters.
    final: bool = False
    # The positions of the last estimate and the last actual to apply.
    estimate_from: int = 0
    actual_from: int = 0

    def __reduce__(self) -> tuple[type["Dividend"], tuple[Any, ...]]:
        # A checkpoint holds thousands, and values alone are half the work of names and values.
        return Dividend, _dividend_values(self)


_dividend_values = attrgetter(*fields_dict(Dividend))


class Designation(NamedTuple):
    notice: n.Designated
    # Whether its removal day has come.
    effective: bool = False


@define(slots=False)
class Stock:
    code: str
    slot: int
    name: str = ""
    market: str = ""
    sector: str = ""
    holding: str = "none"
    unit: int = 0
    # None until a listing puts the stock on record; a weight file gives no count.
    shares: int | None = None
    ffw: Decimal = ONE
    liquidity: Decimal = ONE
    transition: Decimal = ONE
    caps: dict[str, Decimal] = Factory(dict)
    # What one share at the ledger's start has become through splits and allotments.
    multiple: Exact = 1
    held: IndexShares = ()

    listed: date | None = None
    delisted: date | None = None
    # Kept where it may make the stock a successor.
    listing: n.Listed | None = None
    delisting: n.Delisted | None = None
    predecessors: tuple[str, ...] = ()
    main_body: str | None = None
    large: bool = False
    # By the position of their notices.
    designations: dict[int, Designation] = Factory(dict)
    when_issued: dict[int, n.WhenIssuedPeriodSet] = Factory(dict)
    absorbing_mergers: dict[int, n.Merged] = Factory(dict)
    lifted: date | None = None

    # What late and revised notices look back on.
    past: list[tuple[date, IndexShares, Exact | None]] = Factory(lambda: [(date.min, (), None)])
    terms: dict[str, list[tuple[date, int, Any]]] = Factory(dict)
    splits: list[tuple[date, Exact]] = Factory(list)
    issues: list[tuple[date, int]] = Factory(list)
    dividends: dict[date, Dividend] = Factory(dict)
    # Days on which a late step 1 or 2 applied, with the index shares for a dividend that goes ex then.
    caught_up: tuple[tuple[date, IndexShares], ...] = ()

    def held_in(self, index: "Index") -> Exact | None:
        return self.held[index.slot] if index.slot < len(self.held) else None

    def as_on(self, day: date) -> tuple[date, IndexShares, Exact | None] | None:
        """Since when, the index shares and the free-float shares at that day's close; None if forgotten."""
        for entry in reversed(self.past):
            if entry[0] <= day:
                return entry
        return None

    def in_shares_now(self, count: int, day: date) -> int:
        """A count of that day's shares, scaled by each later split and rounded toward zero each time."""
        for ex_date, ratio in self.splits:
            if ex_date > day:
                count = int(count * ratio)
        return count

    def split_ratio(self, after: date, through: date = date.max) -> Exact:
        ratio: Exact = 1
        for ex_date, one in self.splits:
            if after < ex_date <= through:
                ratio *= one
        return ratio


class Member(NamedTuple):
    """`scale` fixes a holding that the share count does not give: share units, or an implied holding."""

    since: date
    phase: Decimal = ONE
    scale: Exact = 1
    implied: bool = False


@define(slots=False, eq=False)
class Index:
    rulebook: Rulebook
    slot: int
    position: int
    launched: date
    parent: "Index | None"
    # Whether the rules chose its first members.
    by_rule: bool = False
    # Whether its implied holdings are in an arbitrary scale.
    nominal: bool = False
    # Whether it still is its parent, level and all.
    mirrors: bool = False
    ended: bool = False
    members: dict[str, Member] = Factory(dict)
    # Successors that will join, each with the predecessors that stay until then.
    promised: dict[str, tuple[str, ...]] = Factory(dict)
    basket: Basket = Factory(Basket)
    market_value: Exact = 0
    bmv: tuple[Decimal, Decimal, Decimal] = (ONE, ONE, ONE)

    @property
    def name(self) -> str:
        return self.rulebook.name


def _no_slots() -> Column:
    return np.zeros(0, np.int64)


@define(slots=False, eq=False)
class State:
    first_day: date
    # The last day folded.
    day: date | None = None
    calendar_number: int = 0
    stocks: dict[str, Stock] = Factory(dict)
    indices: list[Index] = Factory(list)
    agenda: Agenda = Factory(Agenda)
    # Notices that were replaced before they woke.
    replaced: set[int] = Factory(set)
    # New listings still in their first five days, with the last of these.
    watched: dict[str, date] = Factory(dict)

    # Every code that has had a price or a notice has a slot in the three columns.
    slots: dict[str, int] = Factory(dict)
    prices: Column = Factory(_no_slots)
    # The ordinal of the day of the last trade or quote; 0 for none.
    priced_on: Column = Factory(_no_slots)
    frozen: Column = Factory(_no_slots)

    def stock(self, code: str) -> Stock:
        stock = self.stocks.get(code)
        if stock is None:
            if code not in self.slots:
                self.add_slots([code])
            stock = self.stocks[code] = Stock(code, self.slots[code])
        return stock

    def add_slots(self, codes: list[str]) -> None:
        self.slots.update(zip(codes, range(len(self.slots), len(self.slots) + len(codes)), strict=True))
        more = np.zeros(len(codes), np.int64)
        self.prices = np.concatenate([self.prices, more])
        self.priced_on = np.concatenate([self.priced_on, more])
        self.frozen = np.concatenate([self.frozen, more])

    def price(self, stock: Stock) -> int:
        """The price last used; 0 for none."""
        price: int = self.prices.item(stock.slot)
        return price

    def index(self, name: str | None) -> Index | None:
        return next((index for index in self.indices if index.name == name), None)
