"""Facts about the whole exchange: its calendar, the tax on dividends and each day's prices."""

import datetime as dt
from decimal import Decimal
from typing import get_args

from attrs import field, frozen

from ledger.events.base import Event


@frozen(kw_only=True)
class CalendarRecorded(Event):
    """The business days from `first` to `last`: the weekdays less `holidays`, and `weekend_sessions`."""

    kind = "calendar"
    first: dt.date
    last: dt.date
    holidays: tuple[dt.date, ...] = field(repr=False)
    weekend_sessions: tuple[dt.date, ...] = ()


@frozen(kw_only=True)
class HolidayDeclared(Event):
    """An unscheduled holiday: the date is no longer a business day."""

    kind = "holiday"
    date: dt.date


@frozen(kw_only=True)
class TradingSuspended(Event):
    """A business day without trading, on which every price is carried."""

    kind = "no_trading"
    date: dt.date


@frozen(kw_only=True)
class TaxRateSet(Event):
    """The withholding rate on dividends from `date`, as a fraction of 1."""

    kind = "tax_rate"
    date: dt.date
    rate: Decimal


# What `record` takes besides notices.
ExchangeEvent = HolidayDeclared | TradingSuspended | TaxRateSet
EXCHANGE_KINDS: dict[str, type[ExchangeEvent]] = {cls.kind: cls for cls in get_args(ExchangeEvent)}


@frozen(kw_only=True)
class DayOfPrices(Event):
    """Many stocks' prices for one day. `packed` holds the columns of `ledger.prices.Prices`."""

    date: dt.date
    stocks: int
    packed: bytes = field(repr=False)


class PricesRecorded(DayOfPrices):
    """Prices for an open day. For one stock, a later event replaces an earlier one."""

    kind = "prices"


class PricesCorrected(DayOfPrices):
    """Prices that came after their day was closed. Only the restated view uses them."""

    kind = "price_correction"
