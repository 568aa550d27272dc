"""All that the fold reads. A scenario is these with some of them replaced."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import TYPE_CHECKING, NamedTuple

from attrs import frozen

from ledger.calendar import DAY, Calendar
from ledger.events import notices as n
from ledger.events.indices import IndexReweighted, Launch
from ledger.prices import Prices
from projections.fold.adjustment_days import DIVIDEND_CUT

if TYPE_CHECKING:
    from projections.fold.morning import Morning

# Listings, delistings and mergers bear on each other before their own dates.
_LOOK_AHEAD = timedelta(days=180)
_AHEAD = frozenset({n.Listed, n.Delisted, n.Merged})
# An ex-date precedes its record date by a few business days, which a long holiday stretches.
_BEFORE_RECORD_DATE = timedelta(days=21)


class Due(NamedTuple):
    """A notice, and the date from which the fold must know of it.

    `earliest` is the later of its announcement and the first date not closed when it was recorded.
    As `wake` is never before that, nothing recorded after a close can reach into a closed day.
    """

    wake: date
    position: int
    notice: n.Notice
    earliest: date | None
    revises: "Due | None"


def due(notice: n.Notice, position: int, closed: date | None = None, revises: Due | None = None) -> Due:
    """`closed` is the last day that was closed when the notice was recorded."""
    wake, earliest = wake_date(notice, closed, revises.wake if revises else None)
    return Due(wake, position, notice, earliest, revises)


def wake_date(notice: n.Notice, closed: date | None, revised_wake: date | None) -> tuple[date, date | None]:
    """A `Due`'s `wake` and `earliest`."""
    earliest = notice.announced
    if closed and (earliest is None or earliest <= closed):
        earliest = closed + DAY
    wake = min(notice.date, notice.on) if notice.on else notice.date
    if notice.__class__ in _AHEAD:
        wake -= _LOOK_AHEAD
    elif isinstance(notice, n.DividendNotice) and notice.date_is == "record_date":
        wake -= _BEFORE_RECORD_DATE
    if revised_wake:
        wake = min(wake, revised_wake)
    return earliest if earliest and earliest > wake else wake, earliest


class Launching(NamedTuple):
    position: int
    event: Launch


class Reweighting(NamedTuple):
    """It applies on the first business day from `wake`."""

    wake: date
    position: int
    event: IndexReweighted


class TaxRate(NamedTuple):
    """`wake` is later than `since` where the rate was recorded after that day closed."""

    since: date
    wake: date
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
    notices: Callable[[date | None], Iterable[Due]]
    prices: Callable[[date], Prices | None]
    dividend_cut: date = DIVIDEND_CUT
    # A scenario's changes to the rules, made each morning once the members are settled.
    amend: Callable[["Morning"], None] | None = None

    def calendar_on(self, day: date) -> tuple[int, Calendar]:
        """The calendar as known on that day, and its place among `calendars`."""
        edition = max(at for at, (known, _) in enumerate(self.calendars) if known <= day)
        return edition, self.calendars[edition][1]

    def tax_rate_on(self, day: date) -> Decimal:
        known = [tax for tax in reversed(self.tax_rates) if tax.wake <= day]
        return max(known, key=lambda tax: tax.since).rate if known else self.tax_rates[0].rate
