"""JPX's families under TOPIX: the 33 sectors, TOPIX-17 and the indices by size.

The seventeen groups are those of the sector tables in J-Quants' official client.
"""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from ledger.events import Rulebook
from ledger.imports import key
from ledger.market import SECTORS, SizeClass
from projections.rulebooks.built_in import BUILT_IN

# By the ending of our name: the title, the Japanese name or names, and the sectors.
SEVENTEEN = {
    "foods": ("Foods", "食品", "0050 3050"),
    "energy": ("Energy Resources", "エネルギー資源", "1050 3300"),
    "construction": ("Construction & Materials", "建設・資材", "2050 3400 3550"),
    "raw-materials": ("Raw Materials & Chemicals", "素材・化学", "3100 3150 3200"),
    "pharmaceutical": ("Pharmaceutical", "医薬品", "3250"),
    "automobiles": ("Automobiles & Transportation Equipment", "自動車・輸送機", "3350 3700"),
    "steel": ("Steel & Nonferrous Metals", "鉄鋼・非鉄", "3450 3500"),
    "machinery": ("Machinery", "機械", "3600"),
    "electric-appliances": ("Electric Appliances & Precision Instruments", "電機・精密", "3650 3750"),
    "it-services": ("IT & Services, Others", "情報通信・サービスその他", "3800 5250 9050"),
    "electric-power": ("Electric Power & Gas", "電力・ガス|電気・ガス", "4050"),
    "transportation": ("Transportation & Logistics", "運輸・物流", "5050 5100 5150 5200"),
    "wholesale": ("Commercial & Wholesale Trade", "商社・卸売", "6050"),
    "retail": ("Retail Trade", "小売", "6100"),
    "banks": ("Banks", "銀行", "7050"),
    "financials": ("Financials (ex Banks)", "金融（除く銀行）", "7100 7150 7200"),
    "real-estate": ("Real Estate", "不動産", "8050"),
}
_BY_SIZE: dict[str, tuple[SizeClass, ...]] = {
    "Core30": ("core30",),
    "Large70": ("large70",),
    "100": ("core30", "large70"),
    "Mid400": ("mid400",),
    "500": ("core30", "large70", "mid400"),
    "1000": ("core30", "large70", "mid400", "small1"),
    "Small": ("small1", "small2"),
    "Small500": ("small1",),
}


class _Relative(NamedTuple):
    """An index of a family, and what else the provider calls it."""

    rulebook: Rulebook
    aliases: tuple[str, ...]


def _relative(family: str, name: str, title: str, *aliases: str, **filters: Any) -> _Relative:
    # A launch gives it its own base date, as the official one is long before any ledger's prices.
    base: dict[str, Any] = {"base_date": date.min, "base_value": Decimal(1000), "parent": "topix"}
    rulebook = Rulebook(
        name=name, title=title, weighting="parent", membership="filter", family=family, **base, **filters
    )
    return _Relative(rulebook, aliases)


def _relatives() -> Iterator[_Relative]:
    for code, (english, japanese) in SECTORS.items():
        yield _relative("sectors", f"sector-{code}", f"TOPIX {english}", english, japanese, sectors=(code,))
    for name, (english, japanese, sectors) in SEVENTEEN.items():
        aliases = (f"TOPIX-17 {one}" for one in japanese.split("|"))
        yield _relative(
            "topix-17", f"topix-17-{name}", f"TOPIX-17 {english}", *aliases, sectors=tuple(sectors.split())
        )
    for name, sizes in _BY_SIZE.items():
        yield _relative("sizes", f"topix-{name.lower()}", f"TOPIX {name}", sizes=sizes)


_RELATIVES = list(_relatives())
FAMILIES = {
    family: [one.rulebook for one in _RELATIVES if one.rulebook.family == family]
    for family in ("sectors", "topix-17", "sizes")
} | {"families": [one.rulebook for one in _RELATIVES]}


def index_names(*launched: Rulebook) -> dict[str, str]:
    """Our name for each index, by the key of every name and title that a file may give it."""
    names = {key(alias): one.rulebook.name for one in _RELATIVES for alias in one.aliases}
    rulebooks = *(one.rulebook for one in _RELATIVES), *BUILT_IN.values(), *launched
    names |= {key(rulebook.title): rulebook.name for rulebook in rulebooks}
    return names | {key(rulebook.name): rulebook.name for rulebook in rulebooks}
