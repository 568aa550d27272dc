"""Seeded, made-up markets as the CSV files that a user would import."""

import csv
import json
import sys
from datetime import date, timedelta
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from ledger.calendar import Calendar
from ledger.events.exchange import CalendarRecorded
from ledger.journal.create import initial_events
from ledger.market import RESTRUCTURING, SECTORS

CALENDAR = Calendar().after(next(e for e in initial_events() if isinstance(e, CalendarRecorded)))
NOTICE_COLUMNS = "kind", "code", "date", "announced", "ratio", "shares", "ffw", "dividend", "market"
TICKS = 1_000_000
SUCCESSOR_MARKETS = {"first": "prime", "second": "standard", "jasdaq": "standard", "mothers": "growth"}


class Workload(NamedTuple):
    name: str
    stocks: int
    days: int
    splits: int
    notices: int
    start: date = date(2015, 1, 5)

    @property
    def is_whole_market(self):
        return self.notices > self.splits

    def business_days(self):
        """Its days, and one more."""
        return list(islice(CALENDAR.business_days(self.start, date(2099, 1, 1)), self.days + 1))

    def codes(self):
        lettered = [f"{number}{letter}" for letter in "ACD" for number in range(130, 1000)]
        return ([str(number) for number in range(1300, 10_000)] + lettered)[: self.stocks]


ONE_INDEX = Workload("one-index", 2_000, 2_500, 1_000, 1_000)
WHOLE_MARKET = Workload("whole-market", 4_000, 2_450, 1_000, 200_000)
# Two and a half times the stocks; then four times the days as well.
WIDE = Workload("wide", 10_000, 2_450, 2_500, 500_000)
TENFOLD = Workload("tenfold", 10_000, 9_800, 10_000, 2_000_000, date(1990, 1, 4))


def write(workload, folder):
    random = np.random.default_rng(1968)
    codes, days = workload.codes(), workload.business_days()
    markets = ["first"] * len(codes)
    if workload.is_whole_market:
        markets = random.choice(list(SUCCESSOR_MARKETS), len(codes), p=[0.55, 0.13, 0.2, 0.12]).tolist()
    _write_securities(folder, random, codes, markets)
    cells = random.choice((workload.days - 1) * len(codes), workload.splits, replace=False).tolist()
    splits = [(1 + cell // len(codes), cell % len(codes)) for cell in cells]
    _write_prices(workload, folder, random, splits)
    rows = [{"kind": "split", "code": codes[stock], "date": days[at], "ratio": 2} for at, stock in splits]
    if workload.is_whole_market:
        rows += _restructuring(codes, markets) + _dividends(workload, random)
        rows += _share_changes(workload, random, workload.notices - len(rows))
    with (folder / "notices.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, NOTICE_COLUMNS)
        writer.writeheader()
        writer.writerows(rows)


def _write_securities(folder, random, codes, markets):
    count = len(codes)
    securities = pl.DataFrame(
        {
            "code": codes,
            "name": [f"Made-up {code}" for code in codes],
            "market": markets,
            "sector": random.choice(list(SECTORS), count),
            "listed": "1989-03-01",
            "shares": random.lognormal(17.5, 1.3, count).astype(np.int64),
            "ffw": random.integers(4, 21, count) / 20,
            "unit": 100,
        }
    )
    securities.write_csv(folder / "securities.csv")
    securities.filter(market="first").head(400).select("code").write_csv(folder / "jpx-nikkei-400.csv")
    securities.filter(market="mothers").head(15).select("code").write_csv(folder / "mothers-core.csv")


def _write_prices(workload, folder, random, splits):
    """A walk within the daily limits, to 0.1 yen. In the whole market 1% of stocks have no trade on a day."""
    codes, days = np.array(workload.codes()), workload.business_days()
    home = random.uniform(np.log(300), np.log(9000), len(codes))
    walk, halved = home.copy(), {}
    for at, stock in splits:
        halved.setdefault(at, []).append(stock)
    rested = np.zeros(len(codes), bool)
    with (folder / "prices.csv").open("wb") as file:
        for at, day in enumerate(days):
            walk += np.clip(random.normal(0.002 * (home - walk), 0.016), -0.05, 0.05)
            walk[halved.get(at, [])] -= np.log(2)
            # Never two days running, so that no gap hides a move beyond the limit.
            rested = ~rested & (random.random(len(codes)) < 0.01 * (workload.is_whole_market and at > 0))
            frame = pl.DataFrame({"date": day, "code": codes[~rested], "close": np.exp(walk[~rested])})
            if at == workload.days:
                frame.write_csv(folder / "next-day.csv", float_precision=1)
            elif day != date(2020, 10, 1):
                frame.write_csv(file, include_header=at == 0, float_precision=1)
            else:
                rested[:] = True  # No trading that day.


def _restructuring(codes, markets):
    return [
        {"kind": "market_change", "code": code, "date": RESTRUCTURING, "market": SUCCESSOR_MARKETS[market]}
        for code, market in zip(codes, markets, strict=True)
    ]


def _dividends(workload, random):
    """Two a year, most at the end of March and September, each with an estimate and an actual."""
    rows = []
    years = range(workload.start.year, workload.business_days()[-1].year)
    ex_dates = {
        (y, m): CALENDAR.ex_date(CALENDAR.month_end(date(y, m, 1))) for y in years for m in range(1, 13)
    }
    for code in workload.codes():
        month = 3 if random.random() < 0.65 else int(random.integers(1, 7))
        for ex_date in (ex_dates[year, month + half] for year in years for half in (0, 6)):
            estimate = int(random.integers(4, 40)) / 2
            actual = estimate + 0.5 * int(random.integers(-1, 3))
            announced = ex_date + timedelta(int(random.integers(28, 46)))
            common = {"code": code, "date": ex_date}
            rows.append({"kind": "dividend_estimate", "dividend": estimate} | common)
            rows.append({"kind": "dividend_actual", "dividend": actual, "announced": announced} | common)
    return rows


def _share_changes(workload, random, count):
    """Three FFW changes to each change in shares, on days of their own."""
    codes, days, rows = workload.codes(), workload.business_days(), []
    kinds = "public_offering", "warrant_exercise", "third_party_allotment", "treasury_cancellation"
    for at, cell in enumerate(random.choice(workload.days * len(codes), count, replace=False).tolist()):
        row = {"code": codes[cell % len(codes)], "date": days[cell // len(codes)]}
        if at % 4:
            rows.append(row | {"kind": "ffw_change", "ffw": int(random.integers(4, 21)) / 20})
        else:
            rows.append(row | {"kind": kinds[at // 4 % 4], "shares": int(random.integers(100, 9000))})
    return rows


def write_sizes(workload, folder):
    """The First Section in its size classes, by listed shares."""
    securities = pl.read_csv(folder / "securities.csv", schema_overrides={"code": pl.String})
    codes = securities.filter(market="first").sort("shares", descending=True)["code"]
    counts = {"core30": 30, "large70": 70, "mid400": 400, "small1": 500, "small2": len(codes) - 1000}
    sizes = np.repeat(list(counts), list(counts.values()))
    pl.DataFrame({"date": workload.start, "code": codes, "size": sizes}).write_csv(folder / "sizes.csv")


def write_ticks(workload, folder, count):
    """Trades through the next day's session."""
    random = np.random.default_rng(9)
    closes = pl.read_csv(folder / "next-day.csv", schema_overrides={"code": pl.String})
    picked = closes[random.integers(0, len(closes), count)]
    day = np.datetime64(workload.business_days()[-1], "ms")
    times = day + np.sort(random.integers(9 * 3_600_000, 15 * 3_600_000, count)).astype("timedelta64[ms]")
    price = (picked["close"] * random.uniform(0.99, 1.01, count)).round(1)
    ticks = pl.DataFrame({"time": np.datetime_as_string(times), "code": picked["code"], "price": price})
    ticks.write_ndjson(folder / "ticks.jsonl")


def write_review_data(workload, folder, year):
    """Three years of financials, and the review facts, for every stock."""
    random, codes = np.random.default_rng(400), workload.codes()
    equity = random.integers(10**9, 10**12, len(codes))
    periods = [
        pl.DataFrame(
            {
                "code": codes,
                "period_end": date(year - back, 3, 31),
                "months": 12,
                "net_income": (equity * random.normal(0.07, 0.05, len(codes))).astype(np.int64),
                "operating_profit": (equity * random.normal(0.1, 0.06, len(codes))).astype(np.int64),
                "equity_start": equity,
                "equity_end": equity,
            }
        )
        for back in range(3)
    ]
    pl.concat(periods).write_csv(folder / "financials.csv")
    facts = {
        "code": codes,
        "date": CALENDAR.month_end(date(year, 6, 1)),
        "trading_value": random.integers(10**9, 10**13, len(codes)),
        "directors": 9,
        "outside_directors": random.integers(1, 5, len(codes)),
        "ifrs": random.random(len(codes)) < 0.1,
        "english": random.random(len(codes)) < 0.5,
    }
    pl.DataFrame(facts).write_csv(folder / "review-facts.csv")


def write_yahoo(folder, stocks=1_650, count=270):
    """yfinance's histories, with two dividends each and a split in every tenth, and as one table."""
    random, frames = np.random.default_rng(0), []
    days = list(CALENDAR.business_days(date(2024, 1, 4), date(2025, 12, 30)))[:count]
    (folder / "yahoo").mkdir()
    for code in range(1301, 1301 + stocks):
        traded = np.round(random.uniform(600, 1_800) * np.exp(random.normal(0, 0.01, count).cumsum()))
        paid, splits = np.zeros((2, count))
        paid[[57, 180]], splits[120] = 10, 3 * (code % 10 == 0)
        close = (traded / np.where((np.arange(count) < 120) & (code % 10 == 0), 3, 1)).astype(np.float32)
        close[120:] = np.round(traded[120:] / 3) if code % 10 == 0 else close[120:]
        columns = dict.fromkeys(("Open", "High", "Low", "Close", "Adj Close"), close.astype(float))
        stamps = {"Date": [f"{day} 00:00:00+09:00" for day in days]}
        frame = pl.DataFrame(stamps | columns | {"Volume": 100, "Dividends": paid, "Stock Splits": splits})
        frame.write_csv(folder / "yahoo" / f"{code}.T.csv")
        frames.append(frame.with_columns(Ticker=pl.lit(f"{code}.T")))
    whole = pl.concat(frames)
    whole.write_csv(folder / "prices.csv")
    whole.select(date="Date", code="Ticker", close="Close").write_csv(folder / "plain.csv")
    return {"files": stocks}


def main(name, folder):
    """Writes the files, and prints the dates that the jobs need."""
    if name == "yahoo":
        return print(json.dumps(write_yahoo(folder)))
    workload = ({w.name: w for w in (ONE_INDEX, WHOLE_MARKET, WIDE, TENFOLD)} | {"families": WHOLE_MARKET})[
        name
    ]
    days = workload.business_days()
    write(workload, folder)
    if name == "families":
        write_sizes(workload, folder)
    elif workload is WHOLE_MARKET:
        write_ticks(workload, folder, TICKS)
        write_review_data(workload, folder, days[-1].year - 1)
    busiest = CALENDAR.ex_date(CALENDAR.month_end(date(days[len(days) * 2 // 3].year, 3, 1)))
    dates = {"first": days[0], "busiest": busiest, "year_back": days[-246], "last": days[-2]}
    return print(json.dumps({key: str(day) for key, day in dates.items()} | {"ticks": TICKS}))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
