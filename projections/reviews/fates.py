"""The companies behind a code, looking ahead: who has taken each one's place by the effective day."""

from datetime import date
from typing import NamedTuple

from ledger.events import notices as n
from projections.fold import (
    Edition,
    State,
    Stock,
    has_listed,
    heir_of,
    is_awaiting,
    newly_listing_successor,
    successors_of,
)
from projections.reviews.lineages import main_predecessor_in_edition_1


class Fate(NamedTuple):
    """Where a company stands on the effective day. `stock` is its own, or its last successor's to list."""

    stock: Stock
    # When that company was delisted. Another may have its code by now.
    delisted: date | None = None
    is_successor: bool = False
    # The code of its successor that is yet to list, with the listing if that is on record.
    awaited: str | None = None
    listing: n.Listed | None = None
    # A new company that takes it over, but has another main predecessor.
    merged_into: str | None = None

    @property
    def company(self) -> tuple[str, date | None]:
        """What tells it from every other company."""
        return self.stock.code, self.delisted

    @property
    def successor(self) -> str | None:
        return self.awaited or (self.stock.code if self.is_successor else None)

    @property
    def is_gone(self) -> bool:
        """Whether no one is left to take a decision on it."""
        return bool(self.delisted and not self.awaited)


class Fates:
    """The fates of the companies of `base`, the base date's state, as `ahead` has them."""

    def __init__(self, base: State, ahead: State, edition: Edition) -> None:
        self._base, self._ahead, self._edition = base, ahead, edition
        self._known: dict[str, Fate] = {}

    def of(self, code: str) -> Fate:
        """That of the company that had the code on the base date."""
        if code not in self._known:
            self._known[code] = self._find(code)
        return self._known[code]

    def _find(self, code: str) -> Fate:
        stock = self._ahead.stock(code)
        if not self._edition.review_goes_by_company:
            return self._in_edition_1(stock)
        then = self._base.stocks.get(code)
        is_former = bool(stock.former_until and then and then.listed and then.listed != stock.listed)
        return self._followed(stock, stock.former_until if is_former else stock.delisted)

    def of_notice(self, notice: n.Notice) -> Fate:
        """That of the company which a factor is for. As in the fold, its announcement tells which."""
        stock = self._ahead.stock(notice.code)
        until = stock.former_until
        is_former = until and (
            (notice.announced or date.max) <= until or notice.date < (stock.listed or date.min)
        )
        return self._followed(stock, until if is_former else stock.delisted)

    def _followed(self, stock: Stock, delisted: date | None) -> Fate:
        ahead, fate = self._ahead, Fate(stock, delisted)
        while fate.delisted:
            departure = ahead.departures.get(fate.stock.code)
            if departure is None or departure.notice.date != fate.delisted:
                break
            heir = heir_of(ahead, fate.stock.code)
            if heir and has_listed(heir) and (heir.delisted or date.max) > fate.delisted:
                fate = Fate(heir, heir.delisted, is_successor=True)
            elif not fate.stock.delisted:
                # A decision waits under the predecessor's code, and another company has that now.
                break
            elif heir:
                return fate._replace(awaited=heir.code, listing=heir.listing)
            elif others := successors_of(ahead, departure.notice):
                return fate._replace(merged_into=others[0].code)
            elif is_awaiting(ahead, departure, ahead.day or date.min):
                return fate._replace(awaited=departure.notice.related)
            else:
                break
        return fate

    def _in_edition_1(self, stock: Stock) -> Fate:
        heir = newly_listing_successor(self._ahead, stock) if stock.delisted else None
        if heir and heir.listed and main_predecessor_in_edition_1(self._ahead, heir) == stock.code:
            return Fate(heir, heir.delisted, is_successor=heir is not stock)
        return Fate(stock, stock.delisted)
