"""Keywords as files spell them. Each table gives our word, then the others, with `|` between them."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from typing import TypeVar

from ledger.market import SECTORS, Holding, Market

Word = TypeVar("Word", bound=str)

_PUNCTUATION = re.compile(r"[\W_]+")


@lru_cache(maxsize=4096)
def key(text: str) -> str:
    """What is left of a word without its case, width, spaces and punctuation."""
    return _PUNCTUATION.sub("", unicodedata.normalize("NFKC", text).casefold().replace("&", "and"))


def spellings(table: Mapping[Word, str]) -> dict[str, Word]:
    return {
        key(other): word for word, others in table.items() for other in (word, *others.split("|")) if other
    }


_SHORT_SECTORS = {
    "0050": "50|水産|農林水産|Fishery, Agriculture, Forestry",
    "3050": "食品|Food",
    "3100": "繊維|Textiles and Apparel",
    "3150": "紙・パルプ",
    "3250": "Pharmaceuticals",
    "3300": "石油・石炭",
    "3350": "ゴム",
    "3400": "ガラス・土石|Glass and Ceramic Products",
    "3500": "非鉄",
    "3650": "電機",
    "3700": "輸送機器",
    "5200": "倉庫・運輸|Warehousing and Harbor Transportation|Warehousing and Harbor Transportation Services",
    "5250": "Information and Communications",
    "7050": "Bank",
    "7100": "証券・先物|証券|証券業|証券・商品先物|Securities and Commodity Futures",
}
SECTOR_WORDS = spellings(
    {
        code: f"{english}|{japanese}|{japanese.removesuffix('業')}|{_SHORT_SECTORS.get(code, '')}"
        for code, (english, japanese) in SECTORS.items()
    }
)

# The numbers are J-Quants' market codes, with and without the zero that a spreadsheet drops.
_MARKETS: dict[Market, str] = {
    "first": "1st|一部|1部|第一部|第1部|0101|101",
    "second": "2nd|二部|2部|第二部|第2部|0102|102",
    "mothers": "マザーズ|マザ|0104|104",
    "jasdaq": "JASDAQ Standard|JASDAQ Growth|JASDAQ スタンダード|JASDAQ グロース|ジャスダック|JQ|JQS|JQG"
    "|0106|106|0107|107",
    "prime": "プライム|PR|0111|111",
    "standard": "スタンダード|ST|0112|112",
    "growth": "グロース|GR|0113|113",
}
MARKET_WORDS = spellings(_MARKETS)
MARKET_PADDING = re.compile("内国株式?|domestic(stocks?)?|^東証|^tse|市場|section|market")

_HOLDINGS: dict[Holding, str] = {
    "bank": "銀行|銀行持株会社|bank holding company",
    "insurance": "保険|保険持株会社|insurance holding company",
    "none": "なし|無|no",
}
HOLDING_WORDS = spellings(_HOLDINGS)

TRUTH_WORDS = spellings({"true": "yes|y|t|1|はい|有|あり|真", "false": "no|n|f|0|いいえ|無|なし|偽"})

# J-Quants' codes for a dividend announcement.
STATUS_WORDS = spellings({"new": "1|1.0|新規", "correction": "2|2.0|訂正", "deletion": "3|3.0|削除"})
STAGE_WORDS = spellings({"decided": "1|1.0|決定", "forecast": "2|2.0|予想"})

KIND_WORDS = spellings(
    {
        "listing": "new listing|上場|新規上場",
        "delisting": "上場廃止",
        "delisting_designation": "整理銘柄|整理銘柄指定",
        "alert_designation": "特設注意市場銘柄|特設注意市場銘柄指定|特別注意銘柄|特別注意銘柄指定",
        "designation_lifted": "指定解除",
        "market_change": "市場変更|市場区分変更|指定替え",
        "sector_change": "業種変更|所属業種変更",
        "holding_change": "持株会社区分変更",
        "when_issued": "発行日決済取引|発行日取引",
        "inclusion": "追加|採用|組入",
        "removal": "除外",
        "ffw_change": "浮動株比率変更",
        "liquidity_factor": "調整係数|流動性係数",
        "transition_factor": "移行係数",
        "cap_ratio": "キャップ調整係数|キャップ調整比率",
        "split": "stock split|株式分割|分割|reverse split|株式併合|併合",
        "gratis_allotment": "株式無償割当|株式無償割当て|無償割当",
        "paid_in_allotment": "株主割当|株主割当増資|有償株主割当",
        "rights_offering": "rights issue|ライツ・オファリング",
        "spin_off": "スピンオフ",
        "public_offering": "公募|公募増資",
        "third_party_allotment": "第三者割当|第三者割当増資",
        "warrant_exercise": "新株予約権行使|新株予約権の行使",
        "preferred_conversion": "優先株転換|優先株式転換|優先株式の転換",
        "treasury_cancellation": "自己株式消却|自己株式の消却|自己株消却",
        "merger": "stock swap|合併|株式交換",
        "company_split": "会社分割",
        "government_sale": "政府保有株売出し|政府保有株式の売出し",
        "other_adjustment": "その他の調整|その他調整",
        "dividend_estimate": "予想配当|予想配当金|配当予想",
        "dividend_actual": "実績配当|確定配当|配当実績",
        "withdrawal": "取消|取り消し|撤回",
    }
)
REVERSE_SPLITS = frozenset(map(key, ("reverse split", "株式併合", "併合")))

HOLDER_WORDS = spellings(
    {
        "major": "major shareholder|top 10|大株主",
        "treasury": "treasury stock|treasury shares|自己株式|自己株",
        "cross_holding": "cross shareholding|相互保有|相互保有株式|持ち合い",
        "officer": "director|board member|役員|役員等",
        "policy": "policy shareholding|policy holding|政策保有|政策保有株|政策保有株式",
        "other_fixed": "その他固定株",
        "securities_finance": "securities finance company|証券金融|証券金融会社",
        "depository": "securities depository|決済機関|証券保管振替機構",
        "nominee": "DR nominee|名義人|ノミニー",
        "custodian": "global custodian|カストディアン",
        "trust": "trust bank|master trust|信託|信託銀行|信託口",
        "insurer": "insurance|insurance company|保険|保険会社",
        "broker": "securities company|証券|証券会社",
    }
)

# What a list holds besides the common stock of the Tokyo markets, by its market, sector or name.
OTHER_MARKETS = {
    "ETFs and ETNs": re.compile("etf|etn"),
    "REITs and funds": re.compile("reit|リート|fund|ファンド"),
    "PRO Market issues": re.compile("promarket|プロマーケット|^(東証)?pro$|^0?105$"),
    "investment certificates": re.compile("出資証券|contribution|certificate"),
    "foreign stock": re.compile("外国|foreign"),
    "index rows": re.compile("指数|^index$"),
    "issues of other exchanges": re.compile("^(名証|札証|福証)"),
    "issues that are no common stock": re.compile("^(その他|others?|0?109|9999)$"),
}
OTHER_NAMES = {
    "foreign stock": re.compile(r"[(（]外国株式?[)）]"),
    "investment certificates": re.compile("出資証券"),
}
