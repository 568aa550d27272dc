"""All that the fold reads. A scenario is these with some of them replaced."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING, NamedTuple

from attrs import Factory, frozen

from ledger.calendar import Calendar
from ledger.events import CompanyFact, IndexReweighted, Launch, Rulebook, SizesRecorded
from projections.fold.adjustment_days import DIVIDEND_CUT
from projections.fold.editions import LATEST, Edition, EditionStart, edition_on
from projections.fold.notice_stream import NoticeStream

if TYPE_CHECKING:
    from ledger.prices import Prices


class Launching(NamedTuple):
    position: int
    event: Launch


class Reweighting(NamedTuple):
    """A weight file, which applies on the first business day from `visible_from`."""

    visible_from: date
    position: int
    event: IndexReweighted


class TaxRate(NamedTuple):
    """A rate on dividends. `visible_from` is later than `since` if it was recorded after that day closed."""

    since: date
    visible_from: date
    rate: Decimal


class SizeList(NamedTuple):
    """The size classes of one list or weight file, which count from `visible_from`."""

    visible_from: date
    position: int
    event: SizesRecorded


class RuleChange(NamedTuple):
    """A scenario's rulebook, which replaces the index's own before the open of a business day."""

    day: date
    rulebook: Rulebook
    changed: frozenset[str]


@frozen(kw_only=True)
class Inputs:
    first_day: date
    # Each calendar with the date from which the fold knows it, oldest first.
    calendars: Sequence[tuple[date, Calendar]]
    tax_rates: Sequence[TaxRate] = ()
    launches: Sequence[Launching] = ()
    reweights: Sequence[Reweighting] = ()
    notices: NoticeStream = Factory(NoticeStream)
    prices: Callable[[date], Prices | None] = lambda _: None
    # Does to other prices of a day, such as its corrections, what a scenario has done to `prices`.
    rescaled: Callable[[Prices, date], Prices] = lambda prices, _: prices
    # Oldest first.
    editions: Sequence[EditionStart] = (EditionStart(LATEST),)
    # For the weight file at a position, given its date and its first day: that date's closes as they were
    # on record when that first day was published, corrections included.
    file_closes: Callable[[int, date, date], Mapping[str, int]] = lambda *_: {}
    # The facts of a kind, in the order of recording, that the index launched at a position may use for a day:
    # those that were on record before it published that day.
    facts: Callable[[str, int, date], Sequence[CompanyFact]] = lambda *_: ()
    # In order of their dates. Only an index that filters by size asks for them.
    size_lists: Callable[[], Sequence[SizeList]] = lambda: ()
    dividend_cut: date = DIVIDEND_CUT
    rule_changes: Sequence[RuleChange] = ()
    # Called before each day. It may stop the fold by raising, as a time limit does.
    check: Callable[[], None] = lambda: None

    def calendar_on(self, day: date) -> Calendar:
        """The calendar as known on that day."""
        return next(calendar for known, calendar in reversed(self.calendars) if known <= day)

    def edition_on(self, day: date, position: int = 0) -> Edition:
        return edition_on(self.editions, day, position)

    def tax_rate_on(self, day: date) -> Decimal:
        known = [tax for tax in reversed(self.tax_rates) if tax.visible_from <= day]
        return max(known, key=lambda tax: tax.since).rate if known else self.tax_rates[0].rate
