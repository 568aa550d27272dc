"""The made-up market's prices: a random walk in whole numbers, adjusted on each ex-date."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from fractions import Fraction

import numpy as np

from ledger.calendar import Calendar
from ledger.events import PricesCorrected, PricesRecorded
from ledger.events import notices as n
from ledger.price_units import PRICE_SCALE
from ledger.prices import Column, Prices
from scenarios.demo_market.companies import FIRST_DAY, LAST_DAY, Company, code_of
from scenarios.demo_market.notices import Arrival
from scenarios.demo_market.seeded_random import SeededRandom

# Returns are in millionths.
_WHOLE = 1_000_000
# Two days of this stay within the narrowest daily limit, so a day without a trade trips no check.
_LARGEST_MOVE = 60_000
_DAYS_A_YEAR = 245
# From each date on, the market's drift a day.
_DRIFTS = {
    FIRST_DAY: 300,
    date(2020, 2, 21): -13_000,
    date(2020, 3, 19): 2_600,
    date(2020, 6, 8): 600,
    date(2021, 9, 15): -200,
    date(2023, 1, 4): 900,
    date(2024, 7, 12): -8_000,
    date(2024, 8, 6): 600,
}

# A takeover bid lifts this stock beyond its daily limit, which `close` then warns of.
BID_FOR, BID_DAY = code_of(609), date(2025, 2, 12)
# This close comes in 4% too high, and is corrected after its day was published.
MISTYPED, MISTYPED_DAY, CORRECTED_ON = code_of(103), date(2024, 3, 12), date(2024, 3, 14)


def daily_prices(
    calendar: Calendar, companies: list[Company], notices: Iterable[n.Notice]
) -> Iterator[Arrival]:
    days = [day for day in calendar.business_days(FIRST_DAY, LAST_DAY) if day not in calendar.suspended]
    simulation = _PriceSimulation(companies)
    dated: dict[date, list[n.Notice]] = defaultdict(list)
    for notice in notices:
        dated[max(notice.date, FIRST_DAY)].append(notice)
    random = SeededRandom("trading")
    returns = _returns(random, days, companies)
    all_draws = random.uniform(len(days), len(companies), 0, 999)
    for day, moves, draws in zip(days, returns, all_draws, strict=True):
        for notice in dated.get(day, ()):
            simulation.apply(notice)
        if day == BID_DAY:
            moves[simulation.slots[BID_FOR]] = 450_000
        prices = simulation.trade(moves, draws, all_trade=day in dated or day == BID_DAY)
        if day == MISTYPED_DAY:
            at = prices.code_list().index(MISTYPED)
            right = Prices(MISTYPED.encode(), *(column[at : at + 1].copy() for column in prices[1:]))
            correction = PricesCorrected(date=day, stocks=1, packed=right.pack())
            yield Arrival(CORRECTED_ON, correction, "The vendor corrected a close", is_late=True)
            prices.closes[at] += prices.closes[at] // (25 * PRICE_SCALE) * PRICE_SCALE
        yield Arrival(day, PricesRecorded(date=day, stocks=len(prices.closes), packed=prices.pack()))


def _returns(random: SeededRandom, days: list[date], companies: list[Company]) -> Column:
    """The return by day and company: the market's move, the sector's and the company's own."""
    drift = np.array([[_DRIFTS[max(since for since in _DRIFTS if since <= day)]] for day in days], np.int64)
    sectors, sector_of = np.unique([company.listing.sector for company in companies], return_inverse=True)
    moves = drift + random.normal(len(days), 1, 8_000)
    moves = moves + random.normal(len(days), len(sectors), 4_000)[:, sector_of]
    moves += random.normal(len(days), len(companies), 10_000)
    moves[0] = 0
    bounded: Column = np.clip(moves, -_LARGEST_MOVE, _LARGEST_MOVE)
    return bounded


class _PriceSimulation:
    """Each company's unrounded price from day to day. Its close is that, rounded down to a tick."""

    def __init__(self, companies: list[Company]) -> None:
        self._companies = companies
        self.slots = {company.code: slot for slot, company in enumerate(companies)}
        self._fair_prices = np.array([company.price * PRICE_SCALE for company in companies], np.int64)
        self._listed = np.zeros(len(companies), bool)
        self._codes = b""
        yearly = [company.shares * company.price * company.turnover // 10_000 for company in companies]
        self._usual_value = np.array(yearly, np.int64) // _DAYS_A_YEAR
        self._thin = np.array([company.turnover < 2_000 for company in companies])

    def apply(self, notice: n.Notice) -> None:
        slot = self.slots[notice.code]
        company, fair_price = self._companies[slot], Fraction(self._fair_prices.item(slot))
        match notice:
            case n.Listed() | n.Delisted():
                self._listed[slot] = isinstance(notice, n.Listed)
                self._codes = "\n".join(c for c, at in self.slots.items() if self._listed[at]).encode()
            case n.SharesMultiplied():
                fair_price /= notice.ratio
            case n.AllottedToShareholders():
                paid = Fraction(notice.price) * PRICE_SCALE * notice.shares
                fair_price = (fair_price * company.shares + paid) / (company.shares + notice.shares)
            case n.SpunOff():
                fair_price -= Fraction(notice.price) * PRICE_SCALE
            case n.DividendEstimated(dividend=dividend) if dividend:
                fair_price -= Fraction(dividend) * PRICE_SCALE
        self._fair_prices[slot] = int(fair_price)

    def trade(self, moves: Column, draws: Column, *, all_trade: bool) -> Prices:
        """One day's prices. `draws`, from 0 to 999, set the value traded, and who has no trade or quote."""
        self._fair_prices += self._fair_prices * moves // _WHOLE * self._listed
        yen = self._fair_prices // PRICE_SCALE
        tick = np.where(yen > 5_000, 10, np.where(yen > 3_000, 5, 1))
        closes = yen // tick * tick * PRICE_SCALE
        idle = self._thin & (draws < (0 if all_trade else 30))
        quotes = np.where(idle & (draws < 10), closes, 0)
        values = self._usual_value * (500 + draws) // 1_000 // 100_000 * 100_000
        closes[idle] = values[idle] = 0
        return Prices(self._codes, closes[self._listed], quotes[self._listed], values[self._listed])
