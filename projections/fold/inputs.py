"""All that the fold reads. A scenario is these with some of them replaced."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import TYPE_CHECKING, NamedTuple

from attrs import frozen

from ledger.calendar import DAY, Calendar
from ledger.events import IndexReweighted, Launch
from ledger.events import notices as n
from ledger.prices import Prices
from projections.fold.adjustment_days import DIVIDEND_CUT

if TYPE_CHECKING:
    from projections.fold.pre_open import PreOpen

# Listings, delistings and mergers bear on each other before their own dates.
_LOOK_AHEAD = timedelta(days=180)
_AHEAD = frozenset({n.Listed, n.Delisted, n.Merged})
# An ex-date precedes its record date by a few business days, which a long holiday stretches.
_BEFORE_RECORD_DATE = timedelta(days=21)


class ScheduledNotice(NamedTuple):
    """A notice, and the date from which the fold must know of it.

    `earliest` is the later of its announcement and the first date not closed when it was recorded.
    As `visible_from` is never before that, nothing recorded after a close can reach into a closed day.
    """

    visible_from: date
    position: int
    notice: n.Notice
    earliest: date | None
    revises: "ScheduledNotice | None"


def due(
    notice: n.Notice, position: int, closed: date | None = None, revises: ScheduledNotice | None = None
) -> ScheduledNotice:
    """`closed` is the last day that was closed when the notice was recorded."""
    visible_from, earliest = visibility(notice, closed, revises.visible_from if revises else None)
    return ScheduledNotice(visible_from, position, notice, earliest, revises)


def visibility(notice: n.Notice, closed: date | None, revised_from: date | None) -> tuple[date, date | None]:
    """A `ScheduledNotice`'s `visible_from` and `earliest`."""
    earliest = notice.announced
    if closed and (earliest is None or earliest <= closed):
        earliest = closed + DAY
    visible_from = min(notice.date, notice.on) if notice.on else notice.date
    if notice.__class__ in _AHEAD:
        visible_from -= _LOOK_AHEAD
    elif isinstance(notice, n.DividendNotice) and notice.date_is == "record_date":
        visible_from -= _BEFORE_RECORD_DATE
    if revised_from:
        visible_from = min(visible_from, revised_from)
    return earliest if earliest and earliest > visible_from else visible_from, earliest


class Launching(NamedTuple):
    position: int
    event: Launch


class Reweighting(NamedTuple):
    """It applies on the first business day from `visible_from`."""

    visible_from: date
    position: int
    event: IndexReweighted


class TaxRate(NamedTuple):
    """`visible_from` is later than `since` where the rate was recorded after that day closed."""

    since: date
    visible_from: date
    rate: Decimal


@frozen(kw_only=True)
class Inputs:
    first_day: date
    # Each calendar with the date from which the fold knows it, oldest first.
    calendars: Sequence[tuple[date, Calendar]]
    tax_rates: Sequence[TaxRate]
    launches: Sequence[Launching]
    reweights: Sequence[Reweighting]
    # The notices that wake after a date (None: all), in order of wake and then position.
    notices: Callable[[date | None], Iterable[ScheduledNotice]]
    prices: Callable[[date], Prices | None]
    dividend_cut: date = DIVIDEND_CUT
    # A scenario's changes to the rules, made each morning once the members are settled.
    amend: Callable[["PreOpen"], None] | None = None

    def calendar_on(self, day: date) -> tuple[int, Calendar]:
        """The calendar as known on that day, and its place among `calendars`."""
        edition = max(at for at, (known, _) in enumerate(self.calendars) if known <= day)
        return edition, self.calendars[edition][1]

    def tax_rate_on(self, day: date) -> Decimal:
        known = [tax for tax in reversed(self.tax_rates) if tax.visible_from <= day]
        return max(known, key=lambda tax: tax.since).rate if known else self.tax_rates[0].rate
