"""The five built-in rulebooks. A launch records its own copy, so a change here moves no history."""

from datetime import date
from decimal import Decimal

from ledger.events.indices import Rulebook
from ledger.market import RESTRUCTURING

FINANCIAL_SECTORS = ("7050", "7100", "7150", "7200")

TOPIX = Rulebook(
    name="topix",
    title="TOPIX",
    base_date=date(1968, 1, 4),
    base_value=Decimal(100),
    weighting="free_float",
    factors=("liquidity", "transition"),
    cap=Decimal("0.10"),
    membership="section",
    alerts_remove_from=RESTRUCTURING,
)

# TSE Index Guidebook (TOPIX Ex-Financials), 11 November 2015 and 13 February 2023.
TOPIX_EX_FINANCIALS = Rulebook(
    name="topix-ex-financials",
    title="TOPIX Ex-Financials",
    base_date=date(1993, 7, 5),
    base_value=Decimal(1000),
    weighting="parent",
    membership="filter",
    parent="topix",
    excluded_sectors=FINANCIAL_SECTORS,
    excludes_holding_companies=True,
)

# TSE Index Guidebook (Ex-TSE First Section Index), 4 April 2022.
EX_TSE_FIRST_SECTION = Rulebook(
    name="ex-tse-first-section",
    title="Ex-TSE First Section Index",
    base_date=date(1968, 1, 4),
    base_value=Decimal(100),
    weighting="free_float",
    factors=("liquidity",),
    membership="frozen",
    parent="topix",
    frozen_after=date(2022, 4, 1),
    last_day=date(2025, 1, 31),
)

# JPX-Nikkei Index 400 Guidebook, 30 June 2020.
JPX_NIKKEI_400 = Rulebook(
    name="jpx-nikkei-400",
    title="JPX-Nikkei 400",
    base_date=date(2013, 8, 30),
    base_value=Decimal(10000),
    weighting="free_float",
    cap=Decimal("0.015"),
    membership="selected",
    alerts_remove_from=date.min,
    successors="main_body",
    beat_seconds=1,
)

# Tokyo Stock Exchange Index Guidebook (Tokyo Stock Exchange Mothers Core Index), 30 June 2020.
MOTHERS_CORE = Rulebook(
    name="mothers-core",
    title="Mothers Core",
    base_date=date(2011, 10, 7),
    base_value=Decimal(1000),
    weighting="price_average",
    membership="selected",
    leaves_after_mothers=True,
)

BUILT_IN = {
    rulebook.name: rulebook
    for rulebook in (TOPIX, TOPIX_EX_FINANCIALS, EX_TSE_FIRST_SECTION, JPX_NIKKEI_400, MOTHERS_CORE)
}
