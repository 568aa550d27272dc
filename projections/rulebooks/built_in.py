"""The five built-in rulebooks. A launch records its own copy, so a change here moves no history."""

from datetime import date
from decimal import Decimal

from ledger.events import Rulebook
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
    # From JPX's public pages and press reports as we understand them, not from a guidebook. The average,
    # the new listings and the entry factor are as public projects quote one that we have not seen.
    review={
        "base_month": "8",
        "effective_month": "10",
        "announcement_day": "5",
        "first_cap_year": "2022",
        "first_review_year": "2026",
        "yearly_from": "2028",
        "markets": "prime standard growth",
        "turnover_months": "12",
        "add_turnover": "0.2",
        "keep_turnover": "0.14",
        "add_share": "0.96",
        "keep_share": "0.97",
        "transition_steps": "10",
        "shrink_steps": "8",
        "step_months": "3",
        "average_months": "1",
        "new_listing_months": "12",
        "entry_factor": "0.75",
        "entry_lifted_from": "2028",
        "release_year": "2023",
        "release_step": "0.1",
    },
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
    review={
        "base_month": "6",
        "effective_month": "8",
        "announcement_day": "5",
        "listing_years": "3",
        "most_traded": "1200",
        "shortlist": "1000",
        "roe_weight": "0.4",
        "profit_weight": "0.4",
        "size_weight": "0.2",
        "qualitative_points": "auto",
        "qualitative_names": "10",
        "qualitative_limit": "100",
        "buffer": "440",
        "constituents": "400",
    },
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
    review={
        "base_month": "8",
        "effective_month": "10",
        "announcement_day": "5",
        "markets": "mothers growth",
        "constituents": "15",
        "report_months": "3",
    },
)

# The FFW serves every index, so no launch records these; each FFW review records them itself.
# JPX-Nikkei Index 400 Guidebook, 30 June 2020, II.5.
FREE_FLOAT_REVIEW = {
    "announcement_day": "5",
    "major_holders": "10",
    "floating_types": "securities_finance depository nominee custodian trust insurer broker",
    "policy_from": "2022-06-30",
    "step": "0.05",
    "liquidity_factor": "0.75",
}

BUILT_IN = {
    rulebook.name: rulebook
    for rulebook in (TOPIX, TOPIX_EX_FINANCIALS, EX_TSE_FIRST_SECTION, JPX_NIKKEI_400, MOTHERS_CORE)
}
