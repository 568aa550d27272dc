"""What the fold carries from one close to the next. A checkpoint is one `State`."""

from collections.abc import Callable
from datetime import date, timedelta
from decimal import Decimal
from functools import cache
from math import prod
from operator import attrgetter
from typing import Any, Literal, NamedTuple, TypeVar, cast

import numpy as np
from attrs import Factory, define, fields, frozen

from ledger.events import Rulebook
from ledger.events import notices as n
from ledger.exact import ONE, Exact
from ledger.prices import Column
from projections.fold.baskets import Baskets
from projections.fold.steps import Agenda, Step
from projections.fold.stock import History, Stock, Term

T = TypeVar("T")

# How far back a late notice can reach. Forgetting keeps the state the same size over any history.
MEMORY = timedelta(days=730)


class Member(NamedTuple):
    """A stock's place in an index.

    `scale` fixes a holding that the share count does not give: share units, or one `implied` by weights.
    """

    since: date
    phase: Decimal = ONE
    scale: Exact = 1
    implied: bool = False
    # The date of the weight file that gave the holding.
    as_of: date | None = None


Place = Literal["member", "included", "barred"]


class Departure(NamedTuple):
    """A delisted company, and what a successor would take over from it.

    `places` goes by index: it was a member on its delisting date, or a later notice included or barred it.
    """

    step: Step
    size: int
    places: dict[str, Place]
    # Whether its delisting names a company that was not yet listed.
    awaits: bool
    # By index, as they stood at its delisting: the last days on which a notice put it out or brought it in.
    removed_on: dict[str, date]
    included_on: dict[str, date]
    # The indices of which it was a constituent with no shares yet, so that no weight file could hold it.
    waited_in: tuple[str, ...] = ()
    # Whether an index may still keep it, at its frozen price.
    stays: bool = True
    succeeded_by: tuple[str, ...] = ()
    # The day on which the last of those took over.
    handed_over: date = date.max
    # Its factors, kept here once another company has taken its code.
    terms: dict[str, tuple[Term, ...]] | None = None
    # The day on which no successor was awaited any more, so that no index could keep it.
    lapsed: date | None = None

    @property
    def notice(self) -> n.Delisted:
        assert isinstance(self.step.notice, n.Delisted)
        return self.step.notice


class Picks(NamedTuple):
    """A review's choice, which waits for its day. Each code has the figure that it is weighted by."""

    base_date: date
    figures: dict[str, Exact]


@define(eq=False)
class Index:
    rulebook: Rulebook
    slot: int
    position: int
    launched: date
    parent: "Index | None" = None
    # Whether the rules chose its first members.
    by_rule: bool = False
    # Whether its implied holdings are in an arbitrary scale.
    nominal: bool = False
    # Implied shares per real share in its last weight file; None if that had no stock on record.
    file_scale: Exact | None = None
    # Whether it still is its parent, level and all.
    mirrors: bool = False
    ended: bool = False
    members: dict[str, Member] = Factory(dict)
    # Successors that will join, each with the predecessors that stay until then.
    awaited: dict[str, tuple[str, ...]] = Factory(dict)
    # Each day on which a weight file changed the scale of its holdings, with the factor.
    rescalings: tuple[tuple[date, Exact], ...] = ()
    picks: Picks | None = None
    overdue_picks: Picks | None = None
    # While it has no member: the market value at which its level stands.
    last_value: Exact = 0
    market_value: Exact = 0
    bmv: tuple[Decimal, Decimal, Decimal] = (ONE, ONE, ONE)

    @property
    def name(self) -> str:
        return self.rulebook.name

    @property
    def follows_parent(self) -> bool:
        """Whether its members come from its parent, so that it decides on none itself."""
        return self.mirrors or self.rulebook.membership == "filter"

    @property
    def takes_successors(self) -> bool:
        """Whether it decides for itself on the companies that succeed its members."""
        return not (self.follows_parent or self.rulebook.membership == "ranked")

    def rescaled_since(self, day: date) -> Exact:
        """The factor by which the scale of its holdings has changed since the close before that day."""
        if self.parent and (self.mirrors or self.rulebook.weighting == "parent"):
            return self.parent.rescaled_since(day)
        return prod(factor for applied, factor in self.rescalings if applied >= day)

    def is_implied(self, code: str) -> bool:
        """Whether its holding of the stock comes from a weight file."""
        if self.parent and (self.mirrors or self.rulebook.weighting == "parent"):
            return self.parent.is_implied(code)
        return code in self.members and self.members[code].implied


@frozen(eq=False)
class Codes:
    """The codes that have a slot. It is replaced when they grow, so what follows from it can be cached."""

    by_slot: tuple[str, ...] = ()


def _no_slots() -> Column:
    return np.zeros(0, np.int64)


@define(eq=False)
class State:
    first_day: date
    # The last day folded.
    day: date | None = None
    stocks: dict[str, Stock] = Factory(dict)
    indices: list[Index] = Factory(list)
    agenda: Agenda = Factory(Agenda)
    # Notices that were revised before they came into view.
    replaced: set[int] = Factory(set)
    # The companies delisted in the last two years.
    departures: dict[str, Departure] = Factory(dict)
    # By predecessor: the codes whose listings have named it.
    named_by: dict[str, tuple[str, ...]] = Factory(dict)
    # By successor: its listing date, and its largest predecessor when that was first asked.
    main_bodies: dict[str, tuple[date, str]] = Factory(dict)
    # New listings still in their first five days, with the last of these.
    watched: dict[str, date] = Factory(dict)

    # Every code that has had a price or a notice has a slot in the three columns.
    slots: dict[str, int] = Factory(dict)
    prices: Column = Factory(_no_slots)
    # The ordinal of the day of the last trade or quote; 0 for none.
    priced_on: Column = Factory(_no_slots)
    frozen: Column = Factory(_no_slots)
    # These two follow from the rest.
    baskets: Baskets = Factory(Baskets)
    known_codes: Codes = Codes()

    def stock(self, code: str) -> Stock:
        stock = self.stocks.get(code)
        if stock is None:
            self.slots.setdefault(code, len(self.slots))
            self.widen()
            stock = self.stocks[code] = Stock(code, self.slots[code])
        return stock

    def widen(self) -> None:
        """Gives the columns a cell for each new slot."""
        if missing := len(self.slots) - len(self.prices):
            more = np.zeros(missing, np.int64)
            self.prices = np.concatenate([self.prices, more])
            self.priced_on = np.concatenate([self.priced_on, more])
            self.frozen = np.concatenate([self.frozen, more])

    def price(self, stock: Stock) -> int:
        """The price last used; 0 for none."""
        price: int = self.prices.item(stock.slot)
        return price

    @property
    def codes(self) -> Codes:
        if len(self.known_codes.by_slot) < len(self.slots):
            self.known_codes = Codes(tuple(self.slots))
        return self.known_codes

    def market_values(self) -> list[Exact]:
        """Each index's, at the prices last used and the index shares last committed."""
        return self.baskets.values(self.prices, len(self.indices))

    def index(self, name: str | None) -> Index | None:
        return next((index for index in self.indices if index.name == name), None)

    def copy(self) -> "State":
        """A state that shares nothing changeable with this one, so that both can be folded on."""
        twin = _copied(self)
        twin.stocks = {code: _copied(stock) for code, stock in self.stocks.items()}
        for stock in twin.stocks.values():
            if isinstance(stock.stored_history, History):
                stock.stored_history = _copied(stock.stored_history)
            if isinstance(stock.stored_dividends, dict):
                stock.stored_dividends = {day: _copied(one) for day, one in stock.stored_dividends.items()}
        twin.indices = [_copied(index) for index in self.indices]
        twin.link_parents()
        return twin

    def link_parents(self) -> None:
        for index in self.indices:
            index.parent = self.index(index.rulebook.parent)


_CONTAINERS = frozenset({dict, list, set, np.ndarray, Agenda, Baskets})


def _copied(original: T) -> T:
    """An object with containers of its own, which still share their contents."""
    values = _values(cast(Any, type(original)))(original)
    return type(original)(*[value.copy() if type(value) in _CONTAINERS else value for value in values])


@cache
def _values(cls: Any) -> Callable[[Any], tuple[Any, ...]]:
    return attrgetter(*(field.name for field in fields(cls)))
