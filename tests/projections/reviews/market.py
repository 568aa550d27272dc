"""Made-up markets for reviews. Every stock is alike but for what a test says of it."""

import csv
import io
from datetime import date

import projections
from ledger.journal.journal import open_journal
from projections.views.snapshot import open_snapshot
from tests.harness import day

LISTING = {
    "market": "first",
    "sector": "3650",
    "listed": "2005-04-01",
    "shares": 1000,
    "ffw": "1",
    "unit": 100,
}
YEAR = {"months": 12, "net_income": 10, "operating_profit": 10, "equity_start": 100, "equity_end": 100}
YEAR_ENDS = "2019-03-31", "2020-03-31", "2021-03-31"


def load(desk, *tables):
    """Imports each list of dicts as a file."""
    texts = []
    for rows in filter(None, tables):
        text = io.StringIO()
        writer = csv.DictWriter(text, dict.fromkeys(key for row in rows for key in row), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
        texts.append(text.getvalue())
    if texts:
        desk.load(*texts)


def securities(stocks, **alike):
    columns = {*LISTING, "related", "price"}
    return [
        {"code": code, "name": f"Company {code}"} | LISTING | alike | _only(given, columns)
        for code, given in stocks.items()
    ]


def prices(stocks, *days):
    return [
        {"date": on, "code": code, "close": given.get("close", 100)}
        for on in days
        for code, given in stocks.items()
        if given.get("close", 100)
    ]


def years(code, ends=YEAR_ENDS, **figures):
    """A list gives a figure for each period."""
    blank = {"ordinary_profit": "", "pretax_profit": ""}
    return [
        {"code": code, "period_end": end}
        | {
            key: value[at] if isinstance(value, list) else value
            for key, value in (YEAR | blank | figures).items()
        }
        for at, end in enumerate(ends)
    ]


def jpx_market(desk, stocks, members=None, notices=(), on="2021-06-30"):
    """The JPX-Nikkei 400 on its base date of 2021, by default with the first stock as its only member."""
    figures = {*YEAR, "ordinary_profit", "pretax_profit", "ends"}
    facts = {"date": on, "trading_value": 1000, "directors": 10, "outside_directors": 0, "flags": ""}
    facts |= {"ifrs": "false", "english": "false"}
    load(
        desk,
        securities(stocks),
        prices(stocks, on),
        [row for code, given in stocks.items() for row in years(code, **_only(given, figures))],
        [
            {"code": c} | facts | _only(given, facts)
            for c, given in stocks.items()
            if given.get("facts", True)
        ],
        notices,
    )
    projections.launch(desk.db, "jpx-nikkei-400", on=day(on), members=members or list(stocks)[:1])


def notice(kind, code, on, **columns):
    return {"kind": kind, "code": code, "date": on, "announced": on} | columns


def by_code(rows, column=None):
    return {row.code: getattr(row, column) if column else row for row in rows}


def decided(rows, decision):
    return sorted(row.code for row in rows if row.decision == decision)


def said(rows, text):
    return any(text in note for note in rows.notes)


def business_days(desk, first, last):
    with open_snapshot(desk.db) as snapshot:
        return list(snapshot.calendar.business_days(date.fromisoformat(first), date.fromisoformat(last)))


def head(desk):
    with open_journal(desk.db) as journal:
        return journal.head().position


def _only(given, keys):
    return {key: value for key, value in given.items() if key in keys}
