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
from scenarios.demo_market.companies import FIRST_DAY, LAST_DAY, Founder, code_of
from scenarios.demo_market.dice import Dice

_NOTICE_PERIOD = timedelta(days=21)
_NEW_MARKETS: dict[Market, Market] = {"second": "standard", "jasdaq": "standard", "mothers": "growth"}
# First Section stocks from this code on are too small for Prime.
_FIRST_ON_STANDARD = code_of(271)
# The stocks whose weight in TOPIX is phased out from October 2022.
PHASED_OUT = tuple(map(code_of, range(289, 297)))


class News(NamedTuple):
    """An event, and the day on which it reaches the desk. What is `overlooked` is recorded no sooner."""

    day: date
    event: Event
    reason: str | None = None
    overlooked: bool = False


class Story:
    """The companies and their notices. Ids count up from N0001, and the example scenarios name some."""

    def __init__(self, calendar: Calendar) -> None:
        self.calendar = calendar
        self._founder = Founder()
        self.companies = {company.code: company for company in self._founder.established()}
        self.news = [News(FIRST_DAY, company.listing) for company in self.companies.values()]
        self._count = 0
        self._share_changes()
        self._ex_rights()
        self._terms()
        self._comings_and_goings()
        self._mishaps()
        self._coming_up()
        self._everyday()
        self._restructuring()

    def notices(self) -> list[n.Notice]:
        """Those that stand in the end."""
        told = [news.event for news in self.news if isinstance(news.event, n.Notice)]
        revised = {notice.revises for notice in told if notice.revises}
        return [notice for notice in told if notice.id not in revised]

    def _tell(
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
        """`percent` gives `shares` as a part of the company's. Returns the notice's id."""
        self._count += 1
        id, code, dated = f"N{self._count:04}", code_of(number), date.fromisoformat(str(day))
        if "percent" in facts:
            facts["shares"] = self.companies[code].shares * facts.pop("percent") // 100
        public = self.calendar.previous_or_same(dated - _NOTICE_PERIOD)
        public = date.fromisoformat(announced) if announced else public
        notice = kind(id=id, code=code, date=dated, announced=public, **facts)
        self.news.append(News(date.fromisoformat(recorded or str(public)), notice, reason, bool(recorded)))
        return id

    def _list(self, number: int, market: Market, billions: int, day: str | date, **facts: Any) -> None:
        company = self._founder.found(number, market, billions * 10**9, date.fromisoformat(str(day)))
        announced = self.calendar.previous_or_same(company.listing.date - 2 * _NOTICE_PERIOD)
        listing = evolve(company.listing, announced=announced, **facts)
        self.companies[company.code] = company._replace(listing=listing)
        self.news.append(News(announced, listing))

    def _share_changes(self) -> None:
        tell = self._tell
        tell(n.PubliclyOffered, 102, "2021-06-01", percent=12)
        tell(n.AllottedToThirdParty, 118, "2020-07-10", percent=8)
        tell(n.WarrantsExercised, 131, "2020-11-16", percent=3)
        tell(n.PreferredConverted, 126, "2021-02-10", percent=6)
        tell(n.TreasuryCancelled, 101, "2023-05-31", percent=3)
        tell(n.CompanySplit, 122, "2022-10-03", percent=4)
        tell(n.SoldByGovernment, 114, "2023-03-20", percent=10)
        tell(n.OtherwiseAdjusted, 140, "2024-02-14", percent=-2)
        tell(n.PubliclyOffered, 105, "2026-06-15", percent=15)

    def _ex_rights(self) -> None:
        tell = self._tell
        tell(n.Split, 101, "2021-09-29", ratio=Fraction(5))
        tell(n.Split, 603, "2020-12-29", ratio=Fraction(2))
        tell(n.Split, 250, "2020-09-29", ratio=Fraction(1, 5))
        tell(n.AllottedGratis, 133, "2022-06-29", ratio=Fraction(6, 5))
        tell(n.Split, 104, "2026-06-29", ratio=Fraction(3))
        tell(n.AllottedForPayment, 145, "2021-11-10", percent=20, price=Decimal(300))
        tell(n.RightsOffered, 120, "2024-06-12", percent=50, price=Decimal(400))
        tell(n.SpunOff, 112, "2025-09-29", price=Decimal(150))

    def _terms(self) -> None:
        tell = self._tell
        tell(n.FreeFloatChanged, 110, "2020-10-30", ffw=Decimal("0.95"))
        tell(n.LiquidityFactorSet, 232, "2021-04-30", factor=Decimal("0.75"))
        tell(n.SectorChanged, 152, "2021-10-01", sector="7200")
        tell(n.HoldingChanged, 157, "2023-04-03", holding="bank")
        tell(n.MarketChanged, 401, "2020-06-15", market="first")
        tell(n.MarketChanged, 601, "2020-11-20", market="first")
        tell(n.WhenIssuedPeriodSet, 601, "2020-12-21", until=date(2021, 1, 15))
        tell(n.MarketChanged, 300, "2021-08-02", market="second")
        tell(n.MarketChanged, 604, "2023-03-15", market="prime")

    def _comings_and_goings(self) -> None:
        tell = self._tell
        # Large enough to enter TOPIX in two halves.
        self._list(701, "first", 5_000, "2020-09-15")
        tell(n.DesignatedForDelisting, 299, "2020-05-18", announced="2020-05-18")
        tell(n.Delisted, 299, "2020-06-19", announced="2020-05-18")
        tell(n.DesignatedForDelisting, 607, "2021-03-08", announced="2021-03-08")
        tell(n.Delisted, 607, "2021-04-09", announced="2021-03-08")
        tell(n.DesignatedOnAlert, 138, "2023-11-06", announced="2023-11-06")
        tell(n.DesignationLifted, 138, "2024-11-07", announced="2024-11-07")
        tell(n.Included, 138, "2024-12-30", index="topix")
        tell(n.Removed, 298, "2024-03-29", index="topix")
        tell(n.Delisted, 160, "2022-12-29")
        tell(n.Merged, 137, "2023-01-04", percent=25, related=code_of(160), announced="2022-12-08")
        # Two banks form a holding company.
        for predecessor in 149, 172:
            tell(n.Delisted, predecessor, "2021-09-29", related=code_of(702))
        bank = {"name": "Make-Believe Financial Group", "sector": "7050", "related": code_of(149)}
        self._list(702, "first", 1_300, "2021-10-01", **bank)
        tell(n.Delisted, 609, "2025-05-15")

    def _mishaps(self) -> None:
        tell = self._tell
        overlooked = "The notice was overlooked for two weeks"
        tell(n.PubliclyOffered, 116, "2022-02-01", percent=10, recorded="2022-02-16", reason=overlooked)
        tell(n.FreeFloatChanged, 124, "2024-07-31", ffw=Decimal("0.30"), announced="2024-08-06")
        planned = tell(n.PubliclyOffered, 108, "2023-09-12", percent=10)
        tell(n.PubliclyOffered, 108, "2023-09-12", percent=7, revises=planned, announced="2023-09-05")
        applied = tell(n.AllottedToThirdParty, 128, "2025-02-03", percent=9)
        tell(n.AllottedToThirdParty, 128, "2025-02-03", percent=6, revises=applied, announced="2025-03-05")
        called_off = tell(n.PubliclyOffered, 111, "2020-03-24", percent=15)
        tell(n.Withdrawn, 111, "2020-03-24", revises=called_off, announced="2020-03-17", reason="Called off")

    def _coming_up(self) -> None:
        """Announced, but not yet applied on the last day."""
        self._tell(n.PubliclyOffered, 106, "2026-12-08", percent=8)
        self._tell(n.TreasuryCancelled, 103, "2026-11-20", percent=4)
        self._tell(n.Split, 107, "2026-12-29", ratio=Fraction(2), announced="2026-11-10")

    def _everyday(self) -> None:
        """Two small share changes a month, and a new listing a quarter."""
        dice = Dice("everyday")
        kinds = n.WarrantsExercised, n.TreasuryCancelled, n.TreasuryCancelled, n.PubliclyOffered
        days = list(self.calendar.business_days(FIRST_DAY + 2 * _NOTICE_PERIOD, LAST_DAY))
        for day in days[::10]:
            self._tell(dice.pick(kinds), dice.between(175, 248), day, percent=dice.between(1, 4))
        for number, day in enumerate(days[25::61], 703):
            top, young = ("first", "mothers") if day < RESTRUCTURING else ("prime", "growth")
            market: Any = young if number % 2 else top
            self._list(number, market, dice.between(20, 90) * (1 if number % 2 else 5), day)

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
            self._tell(n.MarketChanged, int(code[:-1]), RESTRUCTURING, market=moved, announced="2022-01-11")
