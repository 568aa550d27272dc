"""What the made-up companies report: dividends, financials, review facts and holders."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from math import prod

from ledger.calendar import DAY, add_months
from ledger.events import FinancialsReported, Holder, HoldersReported, ReviewFactsReported
from ledger.events import notices as n
from scenarios.demo_market.companies import FIRST_DAY, LAST_DAY, Company, code_of
from scenarios.demo_market.notices import Arrival, MadeUpMarket
from scenarios.demo_market.seeded_random import SeededRandom

_BP = 10_000
_MILLION = 10**6
# A review looks back three fiscal years.
_YEARS = range(FIRST_DAY.year - 3, LAST_DAY.year + 1)
_RESULTS_DELAY = timedelta(days=42)
HOLDERS_YEARS = (2023, 2026)
_FLAGGED = {(code_of(135), 2022): "going_concern", (code_of(143), 2025): "internal_control"}


def reports(market: MadeUpMarket) -> Iterator[Arrival]:
    notices = market.notices()
    for company in market.companies.values():
        reporter = _Reporter(market, company, [notice for notice in notices if notice.code == company.code])
        yield from (arrival for arrival in reporter.run() if arrival.day <= min(LAST_DAY, reporter.delisted))


class _Reporter:
    """Makes up one company's reports, year by year."""

    def __init__(self, market: MadeUpMarket, company: Company, notices: list[n.Notice]) -> None:
        self._calendar, self._company, self._code = market.calendar, company, company.code
        self._random = SeededRandom(f"reports of {company.code}")
        self._splits = [notice for notice in notices if isinstance(notice, n.SharesMultiplied)]
        self._listed = max(company.listing.date, FIRST_DAY)
        self.delisted = next((notice.date for notice in notices if isinstance(notice, n.Delisted)), date.max)
        self._value = company.shares * company.price
        self._equity = self._value * self._random.between(40, 90) // 100
        self._has_paid = False

    def run(self) -> Iterator[Arrival]:
        for year in _YEARS:
            if year >= self._company.listing.date.year - 1:
                year_end = add_months(date(year, self._company.year_end, 1), 1) - DAY
                yield from self._fiscal_year(year_end)
                if year in HOLDERS_YEARS and year_end > self._listed:
                    yield self._holders(year_end)
            if year >= FIRST_DAY.year:
                base_date = self._calendar.month_end(date(year, 6, 1))
                if base_date > self._listed:
                    yield self._facts(base_date)

    def _multiple(self, before: date) -> Fraction:
        return prod((split.ratio for split in self._splits if split.date < before), start=Fraction(1))

    def _fiscal_year(self, year_end: date) -> Iterator[Arrival]:
        company, random = self._company, self._random
        ex_date = self._calendar.ex_date(year_end)
        results = self._calendar.next_or_same(year_end + _RESULTS_DELAY)
        growth = 100 + 4 * (year_end.year - FIRST_DAY.year)
        forecast = company.price * company.dividend_yield * growth // (100 * _BP * self._multiple(ex_date))
        paid = forecast + (random.pick((-1, 1, 2)) if forecast > 5 and random.one_in(3) else 0)
        if forecast and self._listed < ex_date < self.delisted:
            id = f"D{year_end.year}-{self._code}"
            # Some give no forecast, so that the previous year's dividend stands in.
            estimate = None if self._has_paid and random.one_in(25) else Decimal(forecast)
            self._has_paid = True
            estimated = n.DividendEstimated(id=f"{id}-E", code=self._code, date=ex_date, dividend=estimate)
            yield Arrival(add_months(ex_date, -1), estimated)
            declared = n.DividendDeclared(
                id=f"{id}-A", code=self._code, date=ex_date, announced=results, dividend=Decimal(paid)
            )
            yield Arrival(results, declared)

        income = self._equity * (company.return_on_equity + random.between(-400, 400)) // _BP
        start, self._equity = self._equity, self._equity + income // 2
        yield Arrival(
            max(results, self._listed),
            FinancialsReported(
                code=self._code,
                date=year_end,
                net_income=_to_the_million(income),
                operating_profit=_to_the_million(income * 3 // 2 + start // 200),
                ordinary_profit=_to_the_million(income * 3 // 2),
                pretax_profit=_to_the_million(income * 10 // 7),
                equity_start=_to_the_million(start),
                equity_end=_to_the_million(self._equity),
                dividend=Decimal(paid),
                next_dividend=Decimal(forecast),
            ),
        )

    def _facts(self, base_date: date) -> Arrival:
        random, flag = self._random, _FLAGGED.get((self._code, base_date.year))
        traded = 3 * self._value * self._company.turnover // _BP * random.between(80, 120) // 100
        facts = ReviewFactsReported(
            code=self._code,
            date=base_date,
            trading_value=_to_the_million(traded),
            directors=random.between(7, 12),
            outside_directors=random.between(1, 5),
            ifrs=self._company.price % 50 == 0,
            english=self._company.price % 30 > 0,
            flags=(flag,) if flag else (),
        )
        return Arrival(base_date, facts)

    def _holders(self, year_end: date) -> Arrival:
        shares = int(self._company.shares * self._multiple(year_end))
        fixed = shares * (100 - int(Fraction(self._company.listing.ffw) * 100)) // 100
        fixed = fixed * self._random.between(90, 125) // 100
        holders = (
            Holder(name="Make-Believe Parent Company", type="major", shares=fixed * 6 // 10),
            Holder(name="Make-Believe Business Partner", type="policy", shares=fixed * 2 // 10),
            Holder(name="Treasury stock", type="treasury", shares=fixed // 10),
            Holder(name="The officers", type="officer", shares=fixed // 10),
            Holder(name="Make-Believe Custody Bank", type="custodian", shares=shares // 12),
        )
        report = HoldersReported(code=self._code, date=year_end, holders=holders)
        return Arrival(add_months(year_end, 3), report)


def _to_the_million(yen: int) -> Decimal:
    return Decimal(yen // _MILLION * _MILLION)
