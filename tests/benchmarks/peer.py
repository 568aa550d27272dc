"""The one-index workload in py-beacon. Prints the seconds of its calculation alone, and its levels."""

import json
import logging
import sys
import time
from pathlib import Path

import pandas as pd
from beacon.data import DataFetcher, MarketData, ReferenceData
from beacon.data.corporate_actions import CorporateActions
from beacon.index import IndexCalculator, IndexDefinition, MarketCapWeighted

logging.getLogger("beacon").setLevel(logging.ERROR)
folder = Path(sys.argv[1])
prices = pd.read_csv(folder / "prices.csv", dtype={"code": str}, parse_dates=["date"])
stocks = pd.read_csv(folder / "securities.csv", dtype={"code": str}).set_index("code")
splits = pd.read_csv(folder / "notices.csv", dtype={"code": str}, parse_dates=["date"])
# The peer's calendar has no session on 2020-10-01, so a split of that day shows on the next.
splits.loc[splits["date"] == "2020-10-01", "date"] = pd.Timestamp("2020-10-02")
splits = splits.groupby(["date", "code"], as_index=False)["ratio"].prod()

ratios = prices.merge(splits, how="left")["ratio"].fillna(1).groupby(prices["code"]).cumprod()
market = pd.DataFrame(
    {
        "IDENTIFIER": prices["code"],
        "DATE": prices["date"],
        "CLOSE": prices["close"],
        "SHARES_OUTSTANDING": prices["code"].map(stocks["shares"]) * ratios,
        "FREE_FLOAT": prices["code"].map(stocks["ffw"]),
    }
)
names = {"NAME": stocks["name"].to_numpy(), "CURRENCY": "JPY", "EXCHANGE": "XTKS", "DATE_FROM": "1989-03-01"}
actions = {"IDENTIFIER": splits["code"], "EX_DATE": splits["date"], "TYPE": "SPLIT", "VALUE": splits["ratio"]}
data = DataFetcher(
    MarketData.from_dataframe(market),
    ReferenceData.from_dataframe(pd.DataFrame({"IDENTIFIER": stocks.index} | names)),
    CorporateActions.from_dataframe(pd.DataFrame(actions)),
)
definition = IndexDefinition(
    index_id="MADEUP",
    index_name="Made-up index",
    base_date=f"{prices['date'].min():%Y-%m-%d}",
    base_value=1000.0,
    currency="JPY",
    eligibility_rules=[],
    weighting_scheme=MarketCapWeighted(use_free_float=True),
    rebalancing_frequency="ANNUAL",
    calendar="XTKS",
    universe_identifiers=list(stocks.index),
)
started = time.perf_counter()
result = IndexCalculator(definition, data).run(end_date=f"{prices['date'].max():%Y-%m-%d}")
seconds = time.perf_counter() - started
print(
    json.dumps({"seconds": seconds, "levels": {f"{d:%Y-%m-%d}": x for d, x in result.index_levels.items()}})
)
