"""The layouts that are recognised by their headers. Each is a table of aliases and conventions."""

import re
from collections.abc import Iterable, Mapping
from datetime import date
from functools import cache
from typing import Literal

from attrs import evolve, field, frozen

from ledger.cells import plain
from ledger.events import notice_columns
from ledger.imports.readers.spellings import key

Content = Literal[
    "securities",
    "prices",
    "notices",
    "dividends",
    "financials",
    "review_facts",
    "holders",
    "measures",
    "sizes",
    "calendar",
    "weights",
    "levels",
    "members",
    "holdings",
]

# Our column, then what else a header may call it, the likeliest first. Case, width and punctuation are free.
ALIASES = {
    "code": "securities code|security code|stock code|local code|issue code|ticker|symbol|ticker symbol"
    "|コード|銘柄コード|証券コード|SC",
    "date": "trade date|trading date|day|datetime|timestamp|dates|日付|年月日|取引日|日時|営業日|データ日付",
    "time": "時刻|時間",
    "name": "company name|issue name|issue|company|銘柄名|名称|銘柄|会社名|銘柄名称|社名",
    "market": "section/products|market segment|section|segment|市場|市場区分|市場・商品区分|上場市場",
    "sector": "33 sector code|sector 33 code|sector code|33業種コード|業種コード|33 sector name|sector 33"
    "|sector name|33業種区分|33業種|業種|業種名|業種区分|industry",
    "listed": "listing date|listed on|listed date|date listed|上場日|上場年月日",
    "shares": "listed shares|issued shares|shares outstanding|number of shares"
    "|上場株式数|発行済株式数|株式数|株数",
    "ffw": "free float|free float weight|free float ratio|浮動株比率",
    "unit": "trading unit|lot size|売買単位|単元株|単元株数|単元株式数",
    "holding": "holding company|持株会社|持株会社区分",
    "close": "closing price|close price|終値|last|last "
    "price|px_last|price|株価|引値|TR.PriceClose|price close",
    "adjusted": "adj close|adjusted close|adjustment close|close adjusted|close adj|adjusted price|AdjC"
    "|調整後終値|終値調整値|調整済み終値|修正終値|調整後株価",
    "quote": "special quote|気配|気配値|特別気配|最終気配",
    "value": "trading value|turnover value|traded value|turnover|equity_turnover|売買代金",
    "id": "notice id|通知番号|番号",
    "kind": "notice kind|event|event type|type|action|種別|種類|区分",
    "announced": "announcement date|announced on|announced date|公表日|発表日|開示日",
    "record_date": "基準日|権利確定日",
    "price": "payment price|base price|価格|払込価格|払込金額|基準値段",
    "split": "stock splits|split ratio|split coefficient|分割比率",
    "factor": "係数",
    "dividend": "dividend per share|dps|配当|配当金|1株配当",
    "related": "related code|関連銘柄|関連コード",
    "on": "adjustment day|修正日",
    "revises": "訂正対象",
    "reason": "理由|事由",
    "weight": "weights|component weight (TOPIX)|component weight|index weight"
    "|ウエイト|ウェイト|ウエート|ウェート|構成比|構成比率"
    "|TOPIXに占める個別銘柄のウエイト|TOPIXに占める個別銘柄のウェイト"
    "|JPX日経400に占める個別銘柄のウエイト|JPX日経400に占める個別銘柄のウェイト",
    "period_end": "fiscal period end|fiscal year end|決算期末|期末日|決算期|決算日|年度",
    "months": "月数|決算月数",
    "net_income": "net profit|当期純利益|純利益",
    "operating_profit": "operating income|営業利益",
    "ordinary_profit": "ordinary income|経常利益",
    "pretax_profit": "profit before tax|税引前利益|税引前当期純利益",
    "equity_start": "期首自己資本",
    "equity_end": "期末自己資本",
    "next_dividend": "次期配当|次期予想配当",
    "trading_value": "売買代金|累計売買代金",
    "directors": "取締役数",
    "outside_directors": "独立社外取締役数|社外取締役数",
    "english": "英文開示",
    "flags": "フラグ",
    "size_class": "ニューインデックス区分|規模区分|ScaleCat|ScaleCategory|NewIndexSeriesSize"
    "|new index series code|new index series",
    "measured": "value|figure",
    "holder": "shareholder|holder name|株主|株主名",
    "type": "holder type|種別|区分|株主区分",
}
ALIASES |= {name: "|".join([ALIASES.get(name, ""), *of.headers]) for name, of in notice_columns().items()}

# A unit in brackets after a header, as a power of ten.
UNITS = {
    **dict.fromkeys(("円", "株", "yen", "jpy", "¥", "shares"), 0),
    **dict.fromkeys(("千円", "千株", "thousand yen", "thousands", "thousand"), 3),
    **dict.fromkeys(("百万円", "百万株", "million yen", "millions", "million", "jpy mn", "mil. yen"), 6),
    "万円": 4,
    "万株": 4,
    "億円": 8,
    "%": -2,
}

NOTICE_COLUMNS = ("kind", *notice_columns(), "record_date", "listed", "reason")
FINANCIALS = (
    "net_income operating_profit ordinary_profit pretax_profit equity_start equity_end dividend next_dividend"
)
_REVIEW_FACTS = "trading_value directors outside_directors ifrs english flags"
_ADJUSTMENT_FACTOR = "price adjustment factor|adjustment factor|PAF|株価換算係数"
_FACTOR = "adjustment factor|adj factor"


def _words(names: str | Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(names.split() if isinstance(names, str) else names))


@frozen
class Layout:
    """One kind of table, and the `columns` that are read from it."""

    name: str
    content: Content
    columns: tuple[str, ...] = field(converter=_words)
    # The columns that its header must have. `a/b` is either.
    needs: tuple[str, ...] = field(converter=_words)
    # Headers by which a vendor's file is known.
    marks: tuple[str, ...] = ()
    # Headers that show the file to be something else.
    unless: tuple[str, ...] = ()
    # These come before the common aliases.
    aliases: Mapping[str, str] = field(factory=dict)
    # Business days from the row on which a vendor puts a factor or a dividend to its ex-date.
    factor_lead: int = 0
    dividend_lead: int = 0
    # The date with which a vendor's list marks an issue that is no longer listed.
    gone_date: date | None = None
    # Whether a row gives only some of a fact's figures, and leaves the others as they are on record.
    is_partial: bool = False
    is_split_adjusted: bool = False

    def variant(self, name: str, /, *marks: str, **aliases: str) -> "Layout":
        """The same table as a vendor writes it. An alias for a column that it lacks adds that column."""
        return evolve(self, name=name, marks=marks, aliases=aliases, columns=(*self.columns, *aliases))


_WEIGHTS = Layout(
    "weights",
    "weights",
    "date code name sector weight asset_class size_class",
    "code weight",
    aliases={"asset_class": "asset type|資産クラス"},
)
HOLDINGS = Layout(
    "a fund's holdings",
    "holdings",
    "date code name shares weight value asset_class",
    "code shares/weight/value",
    aliases={
        "date": "as of|as of date|holdings date|基準日",
        "shares": "quantity|shares held|position|nominal|保有株数|保有数量|数量|株数",
        "weight": "weight|portfolio weight|fund weight|組入比率|保有比率|比率|構成比|ウエイト|ウェイト",
        "value": "market value|amount|評価額|時価評価額|時価|金額",
        "asset_class": "asset type|資産クラス",
    },
)
_PRICES = Layout("prices", "prices", "date time code close quote value adjusted split", "date code close")
YAHOO = evolve(
    _PRICES.variant("Yahoo prices", dividend="Dividends"),
    needs="date code close/adjusted",
    is_split_adjusted=True,
)
YAHOO_ACTIONS = evolve(
    YAHOO,
    name="Yahoo splits and dividends",
    columns="date code split dividend",
    needs="date code split/dividend",
    unless=("close", "adj close", "kind", "announced"),
)
_LEVELS = Layout(
    "official closes",
    "levels",
    "date close code name",
    "date close",
    unless=("code", "コード", "ticker"),
    aliases={
        "close": "close|終値|level|official|index value|指数値|TOPIX|value|C",
        "name": "index|index name|指数名",
    },
)
INDEX_BARS = evolve(
    _LEVELS.variant("J-Quants index bars", "O", "C", close="C"), unless=("Va", "Vo", "AdjFactor")
)
_FINANCIALS = Layout(
    "financials",
    "financials",
    f"code period_end months {FINANCIALS} announced reason",
    f"code period_end {FINANCIALS.replace(' ', '/')}",
)
_PARTIAL_FINANCIALS = evolve(_FINANCIALS, is_partial=True)
_CALENDAR = Layout("business days", "calendar", "date", "date", aliases={"date": "business day|trading day"})
_SECURITIES = Layout(
    "securities",
    "securities",
    "code name market sector listed shares ffw unit holding price related announced date id revises reason "
    "size_class",
    "code market sector",
    aliases={"date": "as of|effective date"},
)
_DIVIDENDS = Layout(
    "dividends",
    "dividends",
    "code id announced date record_date dividend status stage original",
    "code id announced status stage",
)

# Every other column is a measure. Too many tables would fit, so it takes `--kind measures`.
WIDE_MEASURES = Layout("measures", "measures", "code date name announced reason", "code date")

# The first that fits a header is taken.
LAYOUTS = (
    _WEIGHTS.variant("JPX weight file", "ニューインデックス区分"),
    # Its industries are Nikkei's own 36, though many share a name with one of the exchange's sectors.
    evolve(_WEIGHTS, columns="date code name weight").variant("Nikkei weight file", "セクター", "ウエート"),
    _SECURITIES.variant("JPX listed issues", "市場・商品区分", "規模区分"),
    evolve(_SECURITIES, gone_date=date(2000, 1, 1)).variant(
        "Kaggle stock list", "SecuritiesCode", "Section/Products", date="EffectiveDate"
    ),
    evolve(_PRICES, factor_lead=1, dividend_lead=2).variant(
        "Kaggle prices", "SecuritiesCode", "AdjustmentFactor", factor=_FACTOR, dividend="ExpectedDividend"
    ),
    _PRICES.variant("KABU+ prices", "SC", "株価", sector=""),
    _SECURITIES.variant("KABU+ securities", "SC", "名称"),
    evolve(_PRICES, needs="date code close/adjusted").variant(
        "J-Quants v1 bars", "AdjustmentFactor", "AdjustmentClose", factor=_FACTOR
    ),
    INDEX_BARS,
    _PRICES.variant("J-Quants v2 bars", "C", close="C", value="Va", factor=_FACTOR, right="ExRT"),
    _PARTIAL_FINANCIALS.variant(
        "J-Quants v1 statements",
        "TypeOfDocument",
        document="TypeOfDocument",
        announced="DisclosedDate",
        period_start="CurrentPeriodStartDate",
        period_end="CurrentPeriodEndDate",
        net_income="Profit",
        net_assets="Equity",
        dividend="ResultDividendPerShareAnnual",
        next_dividend="NextYearForecastDividendPerShareAnnual",
    ),
    _PARTIAL_FINANCIALS.variant(
        "J-Quants v2 statements",
        "DocType",
        document="DocType",
        announced="DiscDate",
        period_start="CurPerSt",
        period_end="CurPerEn",
        net_income="NP",
        operating_profit="OP",
        ordinary_profit="OdP",
        equity_end="ShEq",
        net_assets="Eq",
        dividend="DivAnn",
        next_dividend="NxFDivAnn",
    ),
    _CALENDAR.variant("J-Quants v1 calendar", "HolidayDivision", session="HolidayDivision"),
    _CALENDAR.variant("J-Quants v2 calendar", "HolDiv", session="HolDiv"),
    _SECURITIES.variant(
        "J-Quants v1 master",
        "MarketCode",
        "Sector33Code",
        market="MarketCode",
        name="CompanyName|CompanyNameEnglish",
    ),
    _SECURITIES.variant(
        "J-Quants v2 master",
        "Mkt",
        "S33",
        market="Mkt",
        sector="S33",
        name="CoName|CoNameEn",
        product="ProdCat",
    ),
    _DIVIDENDS.variant(
        "J-Quants v1 dividends",
        "GrossDividendRate",
        id="ReferenceNumber",
        original="CAReferenceNumber",
        date="ExDate",
        dividend="GrossDividendRate",
        status="StatusCode",
        stage="ForecastResultCode",
    ),
    _DIVIDENDS.variant(
        "J-Quants v2 dividends",
        "DivRate",
        id="RefNo",
        original="CARefNo",
        announced="PubDate",
        date="ExDate",
        record_date="RecDate",
        dividend="DivRate",
        status="StatCode",
        stage="FRCode",
    ),
    Layout(
        "measures", "measures", "code date measure measured announced reason", "code date measure measured"
    ),
    Layout(
        "holders",
        "holders",
        "code period_end holder type shares reason",
        "code period_end holder type shares",
        aliases={"period_end": "date|日付", "shares": "所有株式数|持株数"},
    ),
    Layout(
        "notices",
        "notices",
        NOTICE_COLUMNS,
        "kind code/revises",
        unless=("close", "終値", "holder"),
        aliases={"date": "ex date|ex dividend date|権利落日|権利落ち日"},
    ),
    _PARTIAL_FINANCIALS.variant(
        "IRBANK financials", "年度", equity_end="自己資本|株主資本", dividend="一株配当"
    ),
    _FINANCIALS,
    evolve(_SECURITIES, needs="code market sector shares"),
    _WEIGHTS,
    evolve(YAHOO, marks=("Adj Close", "Close")),
    evolve(YAHOO, marks=("Stock Splits",)),
    evolve(YAHOO, marks=("Dividends", "Volume")),
    evolve(YAHOO_ACTIONS, marks=("Stock Splits",)),
    evolve(YAHOO_ACTIONS, marks=("Dividends",)),
    evolve(
        _PRICES.variant("prices", factor=_FACTOR),
        needs="date code close/quote/adjusted",
        unless=("ffw", "listed", "ratio", "announced"),
    ),
    Layout(
        "review facts",
        "review_facts",
        f"code date {_REVIEW_FACTS} reason",
        f"code date {_REVIEW_FACTS.replace(' ', '/')}",
        aliases={"date": "base date|基準日"},
    ),
    _SECURITIES,
    Layout(
        "size classes", "sizes", "date code size_class", "code size_class", aliases={"size_class": "size"}
    ),
    _LEVELS,
    Layout("members", "members", "code factor", "code", aliases={"factor": _ADJUSTMENT_FACTOR}),
    WIDE_MEASURES,
    HOLDINGS,
    _CALENDAR,
)

WIDE_PRICES = Layout("wide prices", "prices", "date code close", "")

_WITH_UNIT = re.compile(r"(.+?) ?(?:[(\[](?:単位:|in )?([^()\[\]]+)[)\]]|(%))")


def split_unit(title: str) -> tuple[str, int]:
    """A header's key, and the power of ten of the unit that it states."""
    match = _WITH_UNIT.fullmatch(plain(title[:200]).lower())
    if match and (unit := match[2] or match[3]) in UNITS:
        return key(match[1]), UNITS[unit]
    return key(title[:200]), 0


@cache
def keys_of(*names: str) -> tuple[str, ...]:
    return tuple(key(name) for group in names for name in group.split("|") if name)


def names_of(column: str) -> tuple[str, ...]:
    return keys_of(column, ALIASES.get(column, ""))
