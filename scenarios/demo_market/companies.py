"""The companies of the made-up market. The exchange assigns no code with a Z, so none of these is real."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ledger.events import Listed
from ledger.market import Market
from scenarios.demo_market.seeded_random import SeededRandom

FIRST_DAY = date(2020, 1, 6)
LAST_DAY = date(2026, 11, 30)

_NAME_WORDS = [
    "Imaginary",
    "Fictive",
    "Pretend",
    "Notional",
    "Mythical",
    "Fabled",
    "Phantom",
    "Unreal",
    "Invented",
    "Daydream",
    "Storybook",
    "Mirage",
    "Placeholder",
    "Specimen",
    "Figment",
    "Nowhere",
    "Moonshine",
    "Utopian",
    "Fairytale",
    "Hypothetical",
]
_JAPANESE_NAME_WORDS = [
    "架空",
    "空想",
    "幻想",
    "仮想",
    "見本",
    "絵空事",
    "夢物語",
    "蜃気楼",
    "桃源郷",
    "竜宮",
]
# Sector, and the word for it in English and Japanese names. Some come twice, being larger.
_INDUSTRIES = (
    ("3700", "Motors", "自動車"),
    ("3650", "Electric", "電機"),
    ("7050", "Bank", "銀行"),
    ("5250", "Telecom", "通信"),
    ("3250", "Pharma", "製薬"),
    ("6050", "Trading", "商事"),
    ("3600", "Machinery", "機械"),
    ("3200", "Chemical", "化学"),
    ("7150", "Insurance", "保険"),
    ("6100", "Stores", "百貨店"),
    ("9050", "Services", "サービス"),
    ("3650", "Devices", "電子"),
    ("3050", "Foods", "食品"),
    ("5050", "Railway", "鉄道"),
    ("2050", "Construction", "建設"),
    ("8050", "Estates", "不動産"),
    ("3750", "Optics", "精密"),
    ("4050", "Power", "電力"),
    ("7100", "Securities", "証券"),
    ("3450", "Steel", "製鉄"),
    ("5250", "Software", "ソフト"),
    ("7200", "Leasing", "リース"),
    ("5100", "Shipping", "海運"),
)
# Mothers and Growth are markets for young companies.
_YOUNG_INDUSTRIES = (
    ("5250", "Cloud", "クラウド"),
    ("9050", "Labs", "ラボ"),
    ("3250", "Bio", "バイオ"),
    ("5250", "Games", "ゲームス"),
    ("6100", "Online", "オンライン"),
)
# Each market's first number, its count of stocks, and the yen from which their sizes fall away.
_MARKETS: tuple[tuple[Market, int, int, int], ...] = (
    ("first", 101, 200, 40 * 10**12),
    ("second", 401, 25, 300 * 10**9),
    ("jasdaq", 501, 15, 300 * 10**9),
    ("mothers", 601, 40, 900 * 10**9),
)


class Company(NamedTuple):
    """A company as it stood on the first day, or on listing. Rates are in basis points."""

    listing: Listed
    price: int
    year_end: int
    return_on_equity: int
    dividend_yield: int
    turnover: int

    @property
    def code(self) -> str:
        return self.listing.code

    @property
    def shares(self) -> int:
        return self.listing.shares


def code_of(number: int) -> str:
    return f"{number}Z"


class CompanyMaker:
    """Invents one company after another, each with a name of its own."""

    def __init__(self) -> None:
        self._random = SeededRandom("companies")
        self._names: set[str] = set()

    def established(self) -> list[Company]:
        """The companies that were listed before the first day, each market's largest first."""
        return [
            self.make(first + rank, market, yen * 2 // (2 * rank + 3), self._past_listing_date(market))
            for market, first, count, yen in _MARKETS
            for rank in range(count)
        ]

    def make(self, number: int, market: Market, yen: int, listed: date) -> Company:
        random, young = self._random, market in ("mothers", "growth")
        industries = _YOUNG_INDUSTRIES if young else _INDUSTRIES
        sector, *words = industries[(number - 101) % len(industries)]
        price = random.between(60, 480) * 10
        listing = Listed(
            code=code_of(number),
            date=listed,
            name=self._name(*words, in_japanese=number % 4 == 0),
            market=market,
            sector=sector,
            shares=yen // price // 1000 * 1000,
            ffw=Decimal(f"0.{random.between(14 if number < 104 else 7, 18) * 5}"),
            unit=100,
            price=Decimal(price) if listed > FIRST_DAY else None,
        )
        return Company(
            listing,
            price,
            year_end=random.pick((3, 3, 3, 3, 3, 12, 12, 6, 9)),
            return_on_equity=random.between(900 if number < 110 else -100, 1700),
            dividend_yield=0 if young and random.one_in(3) else random.between(80, 340),
            turnover=random.between(800, 1500) if number % 29 == 0 else random.between(4000, 16000),
        )

    def _name(self, english: str, japanese: str, *, in_japanese: bool) -> str:
        names = [f"{word} {english}" for word in _NAME_WORDS]
        if in_japanese:
            names = [f"{word}{japanese}" for word in _JAPANESE_NAME_WORDS]
        name = self._random.pick([name for name in names if name not in self._names])
        self._names.add(name)
        return name

    def _past_listing_date(self, market: Market) -> date:
        year = self._random.between(2008 if market == "mothers" else 1990, 2016)
        return date(year, self._random.between(2, 11), self._random.between(7, 20))
