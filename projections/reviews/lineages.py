"""The companies behind a code, looking back: which figures are whose, and who was taken over by whom."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import NamedTuple, TypeVar

from ledger.calendar import DAY, add_months
from ledger.events import CompanyFact
from ledger.events import notices as n
from projections.fold import Edition, State, Stock, main_predecessor

Fact = TypeVar("Fact", bound=CompanyFact)

# A delisted company's last fiscal period ends within this many months. Later figures are the next company's.
_LAST_REPORT_MONTHS = 12


class Company(NamedTuple):
    """One user of a code. The facts dated `first` to `last` under that code are its own."""

    code: str
    slot: int
    # None for one that was never on record.
    listed: date | None
    first: date = date.min
    last: date = date.max

    def own(self, facts: Mapping[str, Sequence[Fact]]) -> list[Fact]:
        return [fact for fact in facts.get(self.code, ()) if self.first <= fact.date <= self.last]


class Lineages:
    """Each stock's line of main predecessors. `notices_of` gives the notices that stand under a code."""

    def __init__(self, state: State, edition: Edition, notices_of: Callable[[str], list[n.Notice]]) -> None:
        self._state, self._edition, self._notices_of = state, edition, notices_of
        self._lines: dict[str, list[Company]] = {}

    def of(self, stock: Stock) -> list[Company]:
        """The stock's company, its main predecessor, that one's, and so on."""
        if stock.code not in self._lines:
            self._lines[stock.code] = self._line(stock.code)
        return self._lines[stock.code]

    def _line(self, first: str) -> list[Company]:
        company, code = self._company(first, date.max)
        line = [company]
        while code:
            company, code = self._company(code, company.listed or date.max)
            if company in line:
                break
            line.append(company)
        return line

    def _company(self, code: str, before: date) -> tuple[Company, str | None]:
        """The last company to list under the code before that day, and its main predecessor's code."""
        state = self._state
        if (stock := state.stocks.get(code)) is None:
            # One that was never on record has no age, but may have figures.
            return Company(code, state.slots.get(code, -1), None), None
        if not self._edition.review_goes_by_company:
            return Company(code, stock.slot, stock.listed), main_predecessor_in_edition_1(state, stock)
        # Days that the first edition closed set no `former_until`, but do note the departure.
        departure = state.departures.get(code)
        if stock.former_until or (departure and departure.notice.date <= (stock.listed or date.min)):
            return self._one_of_several(stock, before)
        return Company(code, stock.slot, stock.listed), main_predecessor(state, stock)

    def _one_of_several(self, stock: Stock, before: date) -> tuple[Company, str | None]:
        """As `_company`, where the code was used again, so that only the notices know its former users."""
        notices = self._notices_of(stock.code)
        latest = stock.listed or date.max
        listings = [one for one in notices if isinstance(one, n.Listed) and one.date <= latest]
        found: tuple[Company, str | None] = Company(stock.code, stock.slot, None), None
        for at, listing in enumerate(listings):
            gone = [one for one in notices if isinstance(one, n.Delisted) and one.date <= listing.date]
            first = listing.date if at else date.min
            if gone:
                first = min(listing.date, add_months(gone[-1].date, _LAST_REPORT_MONTHS) + DAY)
            if listing.date >= before:
                return found[0]._replace(last=max(first, date.min + DAY) - DAY), found[1]
            main = main_predecessor(self._state, stock) if listing.date == latest else listing.related
            found = Company(stock.code, stock.slot, listing.date, first), main
        return found


def main_predecessor_in_edition_1(state: State, stock: Stock) -> str | None:
    """The one that the listing names, else the largest of those whose delistings name the stock."""
    if (listing := stock.listing) is None:
        return None
    named = (state.stocks[code] for code in stock.predecessors)
    merged = [one for one in named if one.delisting and one.delisting.date <= listing.date]
    largest = max(merged, key=lambda one: (one.shares or 0) * state.price(one), default=None)
    return listing.related or stock.main_body or (largest.code if largest else None)
