"""The stocks on record, and one stock's history."""

import datetime as dt
from decimal import Decimal
from typing import NamedTuple

from ledger.exact import UNROUNDED
from ledger.prices import yen
from ledger.table import Table
from projections.compliance import PARAMETERS, sector_name
from projections.console import charts
from projections.console.context import PageContext
from projections.console.grids import Grid, newest_first
from projections.console.pages.journal import effects, event_table
from projections.console.routes import Page, Route
from projections.views import Source, day_of


class StockRow(NamedTuple):
    code: str
    name: str
    market: str
    sector: str
    shares: int | None
    ffw: Decimal | None
    listed: dt.date | None
    delisted: dt.date | None


class PricedRow(NamedTuple):
    """The last three are None on a day on which the stock was not in the index."""

    date: dt.date
    price: Decimal
    price_source: str
    index_shares: Decimal | None = None
    market_value: Decimal | None = None
    weight: Decimal | None = None


def all_stocks(context: PageContext) -> Page:
    day = context.last_day()
    table = Table(StockRow._fields, _stocks(context, day))
    empty = "No stock is in force yet. Import securities and prices."
    return Page("stocks.html", "Stocks", [Grid("stocks", "Stocks", table, empty, length=50)], day=day)


def one_stock(context: PageContext) -> Page:
    snapshot, code, day = (
        context.snapshot,
        str(PARAMETERS["code"].read(context.get("code"))),
        context.last_day(),
    )
    membership = context.query("member", code=code, on=day or context.date)
    held_by = [row.index_name for row in sorted(membership, key=lambda row: not row.member) if row.joined]
    index = context.get("index") or next(iter(held_by), None)
    history = _history(context, code, index, day) if day else []
    panes = {"Price, ¥, unadjusted": [charts.line("Price", (row[:2] for row in history))]}
    if any(row.weight for row in history):
        weights = ((row.date, (row.weight or Decimal(0)).scaleb(2, UNROUNDED)) for row in history)
        trace = charts.line(f"Weight in {index}", weights, charts.COLOURS[1]) | {"hovertemplate": "%{y:.4f}%"}
        panes["Weight, %"] = [trace]
    notices = event_table(snapshot, [recorded.position for recorded in snapshot.notices(code=code)])
    adjusted = effects(context, "code = ?1 AND day <= ?2", code, day or "", index=index)
    grids = [
        Grid(
            "history",
            "Prices and weights",
            newest_first(Table(PricedRow._fields, history)),
            index=index,
            length=10,
        ),
        Grid(
            "membership", "Membership", membership, "No index is launched.", hidden=["code", "name", "date"]
        ),
        Grid("notices", "Notices", newest_first(notices), "None on record.", hidden=["code"], length=10),
        Grid("adjustments", "Adjustments", newest_first(adjusted), "None.", hidden=["code"], length=10),
    ]
    stock = next(iter(_stocks(context, day, code)), None)
    return Page(
        "stock.html",
        f"{code} {stock.name if stock else ''}".strip(),
        grids,
        stock=stock,
        latest=history[-1] if history else None,
        index=index,
        held_by=held_by,
        chart=charts.over_time(panes, context.link("/day", index=index) if index else None),
    )


def _stocks(context: PageContext, day: dt.date | None, code: str | None = None) -> list[StockRow]:
    sql = """
        SELECT code, name, market, sector, shares, ffw, listed, delisted, max(day) FROM _stocks
        WHERE day <= ? AND code = coalesce(?, code) GROUP BY code
    """
    return [
        StockRow(
            code,
            name,
            market,
            sector_name(sector),
            shares,
            ffw and Decimal(ffw),
            listed and day_of(listed),
            delisted and day_of(delisted),
        )
        for code, name, market, sector, shares, ffw, listed, delisted, _ in context.snapshot.rows(
            sql, day, code
        )
    ]


def _history(context: PageContext, code: str, index: str | None, through: dt.date) -> list[PricedRow]:
    snapshot, slot = context.snapshot, context.snapshot.slots().get(code)
    if slot is None:
        return []
    weights = context.query("weight-history", code=code, index=index, end=through) if index else ()
    held = {row.date: (row.index_shares, row.market_value, row.weight) for row in weights}
    rows = []
    for (text,) in snapshot.rows("SELECT day FROM _prices WHERE day <= ? ORDER BY day", through):
        day = day_of(text)
        prices = snapshot.prices(day)
        if slot < len(prices.prices) and prices.prices[slot]:
            source = Source(prices.sources.item(slot))
            if source is not Source.FROZEN or day in held:
                rows.append(
                    PricedRow(day, yen(prices.prices.item(slot)), source.name.lower(), *held.get(day, ()))
                )
    return rows


routes = [Route("/stocks", all_stocks, "Stocks"), Route("/stock", one_stock, "Stocks")]
