"""What happens in the made-up market: every kind of notice, and every way for one to go wrong."""

from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from attrs import evolve

from ledger.calendar import Calendar
from ledger.events import Event
from ledger.events import notices as n
from ledger.market import RESTRUCTURING, Market
from scenarios.demo_market.companies import FIRST_DAY, LAST_DAY, CompanyMaker, code_of
from scenarios.demo_market.seeded_random import SeededRandom

_NOTICE_PERIOD = timedelta(days=21)
_NEW_MARKETS: dict[Market, Market] = {"second": "standard", "jasdaq": "standard", "mothers": "growth"}
# First Section stocks from this code on are too small for Prime.
_FIRST_ON_STANDARD = code_of(271)
# The stocks whose weight in TOPIX is phased out from October 2022.
PHASED_OUT = tuple(map(code_of, range(289, 297)))


class Arrival(NamedTuple):
    """An event, and the day on which it is recorded. If it `is_late`, the day before is closed first."""

    day: date
    event: Event
    reason: str | None = None
    is_late: bool = False


class MadeUpMarket:
    """The companies and their notices. Ids count up from N0001, and the example scenarios name some."""

    def __init__(self, calendar: Calendar) -> None:
        self.calendar = calendar
        self._maker = CompanyMaker()
        self.companies = {company.code: company for company in self._maker.established()}
        self.arrivals = [Arrival(FIRST_DAY, company.listing) for company in self.companies.values()]
        self._count = 0
        self._share_changes()
        self._ex_rights()
        self._factors_and_transfers()
        self._listings_and_exits()
        self._late_and_revised()
        self._pending()
        self._routine()
        self._restructuring()
        self._add(n.UnitChanged, 153, "2021-10-01", unit=1000)

    def notices(self) -> list[n.Notice]:
        """The notices that no later one revises."""
        notices = [arrival.event for arrival in self.arrivals if isinstance(arrival.event, n.Notice)]
        revised = {notice.revises for notice in notices if notice.revises}
        return [notice for notice in notices if notice.id not in revised]

    def _add(
        self,
        kind: type[n.Notice],
        number: int,
        day: str | date,
        *,
        announced: str | None = None,
        recorded: str | None = None,
        reason: str | None = None,
        **facts: Any,
    ) -> str:
        """Adds a notice and returns its id. `percent` gives `shares` as a part of the company's."""
        self._count += 1
        id, code, dated = f"N{self._count:04}", code_of(number), date.fromisoformat(str(day))
        if "percent" in facts:
            facts["shares"] = self.companies[code].shares * facts.pop("percent") // 100
        public = self.calendar.previous_or_same(dated - _NOTICE_PERIOD)
        public = date.fromisoformat(announced) if announced else public
        notice = kind(id=id, code=code, date=dated, announced=public, **facts)
        arrives = date.fromisoformat(recorded) if recorded else public
        self.arrivals.append(Arrival(arrives, notice, reason, is_late=bool(recorded)))
        return id

    def _list(self, number: int, market: Market, billions: int, day: str | date, **facts: Any) -> None:
        company = self._maker.make(number, market, billions * 10**9, date.fromisoformat(str(day)))
        announced = self.calendar.previous_or_same(company.listing.date - 2 * _NOTICE_PERIOD)
        listing = evolve(company.listing, announced=announced, **facts)
        self.companies[company.code] = company._replace(listing=listing)
        self.arrivals.append(Arrival(announced, listing))

    def _share_changes(self) -> None:
        self._add(n.PubliclyOffered, 102, "2021-06-01", percent=12)
        self._add(n.AllottedToThirdParty, 118, "2020-07-10", percent=8)
        self._add(n.WarrantsExercised, 131, "2020-11-16", percent=3)
        self._add(n.PreferredConverted, 126, "2021-02-10", percent=6)
        self._add(n.TreasuryCancelled, 101, "2023-05-31", percent=3)
        self._add(n.CompanySplit, 122, "2022-10-03", percent=4)
        self._add(n.SoldByGovernment, 114, "2023-03-20", percent=10)
        self._add(n.OtherwiseAdjusted, 140, "2024-02-14", percent=-2)
        self._add(n.PubliclyOffered, 105, "2026-06-15", percent=15)

    def _ex_rights(self) -> None:
        self._add(n.Split, 101, "2021-09-29", ratio=Fraction(5))
        self._add(n.Split, 603, "2020-12-29", ratio=Fraction(2))
        self._add(n.Split, 250, "2020-09-29", ratio=Fraction(1, 5))
        self._add(n.AllottedGratis, 133, "2022-06-29", ratio=Fraction(6, 5))
        self._add(n.Split, 104, "2026-06-29", ratio=Fraction(3))
        self._add(n.AllottedForPayment, 145, "2021-11-10", percent=20, price=Decimal(300))
        self._add(n.RightsOffered, 120, "2024-06-12", percent=50, price=Decimal(400))
        self._add(n.SpunOff, 112, "2025-09-29", price=Decimal(150))

    def _factors_and_transfers(self) -> None:
        self._add(n.FreeFloatChanged, 110, "2020-10-30", ffw=Decimal("0.95"))
        self._add(n.LiquidityFactorSet, 232, "2021-04-30", factor=Decimal("0.75"))
        self._add(n.SectorChanged, 152, "2021-10-01", sector="7200")
        self._add(n.HoldingChanged, 157, "2023-04-03", holding="bank")
        self._add(n.MarketChanged, 401, "2020-06-15", market="first")
        self._add(n.MarketChanged, 601, "2020-11-20", market="first")
        self._add(n.WhenIssuedPeriodSet, 601, "2020-12-21", until=date(2021, 1, 15))
        self._add(n.MarketChanged, 300, "2021-08-02", market="second")
        self._add(n.MarketChanged, 604, "2023-03-15", market="prime")

    def _listings_and_exits(self) -> None:
        # Large enough to enter TOPIX in two halves.
        self._list(701, "first", 5_000, "2020-09-15")
        self._add(n.DesignatedForDelisting, 299, "2020-05-18", announced="2020-05-18")
        self._add(n.Delisted, 299, "2020-06-19", announced="2020-05-18")
        self._add(n.DesignatedForDelisting, 607, "2021-03-08", announced="2021-03-08")
        self._add(n.Delisted, 607, "2021-04-09", announced="2021-03-08")
        self._add(n.DesignatedOnAlert, 138, "2023-11-06", announced="2023-11-06")
        self._add(n.DesignationLifted, 138, "2024-11-07", announced="2024-11-07")
        self._add(n.Included, 138, "2024-12-30", index="topix")
        self._add(n.Removed, 298, "2024-03-29", index="topix")
        self._add(n.Delisted, 160, "2022-12-29")
        self._add(n.Merged, 137, "2023-01-04", percent=25, related=code_of(160), announced="2022-12-08")
        # Two banks form a holding company.
        for predecessor in 149, 172:
            self._add(n.Delisted, predecessor, "2021-09-29", related=code_of(702))
        bank = {"name": "Make-Believe Financial Group", "sector": "7050", "related": code_of(149)}
        self._list(702, "first", 1_300, "2021-10-01", **bank)
        self._add(n.Delisted, 609, "2025-05-15")

    def _late_and_revised(self) -> None:
        why = "The notice was overlooked for two weeks"
        self._add(n.PubliclyOffered, 116, "2022-02-01", percent=10, recorded="2022-02-16", reason=why)
        self._add(n.FreeFloatChanged, 124, "2024-07-31", ffw=Decimal("0.30"), announced="2024-08-06")
        old = self._add(n.PubliclyOffered, 108, "2023-09-12", percent=10)
        self._add(n.PubliclyOffered, 108, "2023-09-12", percent=7, revises=old, announced="2023-09-05")
        old = self._add(n.AllottedToThirdParty, 128, "2025-02-03", percent=9)
        self._add(n.AllottedToThirdParty, 128, "2025-02-03", percent=6, revises=old, announced="2025-03-05")
        old = self._add(n.PubliclyOffered, 111, "2020-03-24", percent=15)
        self._add(n.Withdrawn, 111, "2020-03-24", revises=old, announced="2020-03-17", reason="Called off")

    def _pending(self) -> None:
        """Notices that are announced, but not yet applied on the last day."""
        self._add(n.PubliclyOffered, 106, "2026-12-08", percent=8)
        self._add(n.TreasuryCancelled, 103, "2026-11-20", percent=4)
        self._add(n.Split, 107, "2026-12-29", ratio=Fraction(2), announced="2026-11-10")

    def _routine(self) -> None:
        """Two small share changes a month, and a new listing a quarter."""
        random = SeededRandom("everyday")
        kinds = n.WarrantsExercised, n.TreasuryCancelled, n.TreasuryCancelled, n.PubliclyOffered
        days = list(self.calendar.business_days(FIRST_DAY + 2 * _NOTICE_PERIOD, LAST_DAY))
        for day in days[::10]:
            self._add(random.pick(kinds), random.between(175, 248), day, percent=random.between(1, 4))
        for number, day in enumerate(days[25::61], 703):
            top, young = ("first", "mothers") if day < RESTRUCTURING else ("prime", "growth")
            market: Any = young if number % 2 else top
            self._list(number, market, random.between(20, 90) * (1 if number % 2 else 5), day)

    def _restructuring(self) -> None:
        markets: dict[str, Market] = {}
        for notice in sorted(self.notices(), key=lambda notice: notice.date):
            if notice.date < RESTRUCTURING and isinstance(notice, n.Listed | n.MarketChanged):
                markets[notice.code] = notice.market
            elif notice.date < RESTRUCTURING and isinstance(notice, n.Delisted):
                del markets[notice.code]
        for code, market in sorted(markets.items()):
            top: Market = "standard" if _FIRST_ON_STANDARD <= code <= code_of(300) else "prime"
            moved = _NEW_MARKETS.get(market, top)
            self._add(n.MarketChanged, int(code[:-1]), RESTRUCTURING, market=moved, announced="2022-01-11")
