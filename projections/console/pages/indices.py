"""All indices at a glance, and one index over time."""

import datetime as dt
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise
from math import sqrt
from typing import NamedTuple

from ledger.calendar import DAY, add_months
from ledger.exact import UNROUNDED, quotient
from ledger.table import Table
from projections.console import charts
from projections.console.context import PageContext
from projections.console.grids import Grid, figure, newest_first
from projections.console.pages.journal import latest_events
from projections.console.routes import Page, Route
from projections.figures import LevelRow, adjustments_in, levels_in
from projections.operations import upcoming_in

# The months of history that a chart can show.
SPANS = {"3M": 3, "1Y": 12, "3Y": 36, "10Y": 120, "All": None}


class Standing(NamedTuple):
    """A return is None where the ledger's history does not reach back so far."""

    index_name: str
    date: dt.date
    level: Decimal
    points: Decimal | None
    change: Decimal | None
    year_to_date: Decimal | None
    one_year: Decimal | None
    constituents: int
    market_value: Decimal
    bmv: Decimal
    status: str


def standing(context: PageContext, index: str, day: dt.date) -> tuple[Standing, Sequence[LevelRow]] | None:
    """The last figures by that day, with the year of levels behind them."""
    day = min(day, context.snapshot.launch(index).event.rulebook.last_day or day)
    a_year_back = add_months(day, -12)
    rows = levels_in(context.snapshot, index, context.variant, add_months(day, -13), day)
    context.note(*rows.notes)
    if not rows:
        return None
    today = rows[-1]

    def since(cut: dt.date) -> tuple[Decimal, Decimal] | tuple[None, None]:
        earlier = [row.level for row in rows if row.date <= cut]
        if not earlier or not earlier[-1]:
            return None, None
        points = UNROUNDED.subtract(today.level, earlier[-1])
        return points, quotient(points, earlier[-1])

    points, change = since(today.date - DAY)
    this_year, one_year = since(dt.date(day.year - 1, 12, 31))[1], since(a_year_back)[1]
    rest = today.constituents, today.market_value, today.bmv, today.status
    year = [row for row in rows if row.date >= a_year_back]
    return Standing(index, today.date, today.level, points, change, this_year, one_year, *rest), year


def overview(context: PageContext) -> Page:
    snapshot, day = context.snapshot, context.last_day()
    found = [one for index in snapshot.launches if day and (one := standing(context, index, day))]
    cards = [
        (
            now,
            snapshot.launch(now.index_name).event.rulebook.title,
            charts.sparkline([row.level for row in year]),
        )
        for now, year in found
    ]
    running = [(now.index_name, year) for now, year in found if now.date == day]
    start = max((year[0].date for _, year in running), default=None)
    lines = [
        charts.line(index, _rebased(year, start), charts.COLOURS[at % len(charts.COLOURS)])
        for at, (index, year) in enumerate(running)
        if start
    ]
    grids = [
        Grid("indices", "Figures", Table(Standing._fields, [now for now, _ in found])),
        Grid(
            "upcoming",
            "Coming adjustments",
            upcoming_in(snapshot, day),
            "No recorded notice is waiting to apply.",
            hidden=["notice_date", "late", "rule"],
            length=10,
        ),
        Grid(
            "events",
            "Latest events",
            latest_events(context, 6),
            hidden=["reason", "source", "revises", "revised_by"],
        ),
    ]
    chart = charts.over_time({f"{start} = 100": lines})
    return Page("overview.html", "Overview", grids, cards=cards, chart=chart, day=day)


def _rebased(rows: Sequence[LevelRow], start: dt.date) -> list[tuple[dt.date, Decimal]]:
    shown = [row for row in rows if row.date >= start and row.level]
    return [(row.date, quotient(row.level.scaleb(2, UNROUNDED), shown[0].level)) for row in shown]


def one_index(context: PageContext) -> Page:
    snapshot, index = context.snapshot, context.get("index")
    rulebook, day = snapshot.launch(index).event.rulebook, context.day(index)
    snapshot.require(day)
    span = context.get("span") if context.get("span") in SPANS else "1Y"
    start = add_months(day, -months) if (months := SPANS[span]) else None
    levels = levels_in(snapshot, index, context.variant, start, day)
    adjustments = adjustments_in(snapshot, index, start, day)
    context.note(*levels.notes)
    panes = {
        "Level": [
            charts.line("Level", ((row.date, row.level) for row in levels)),
            _marks(context, index, levels),
        ],
        "BMV, ¥": [charts.line("BMV", ((row.date, row.bmv) for row in levels), charts.GREY, shape="hv")],
    }
    grids = [
        Grid(
            "adjustments", "Adjustments", newest_first(adjustments), "None in this period.", index, length=15
        ),
        Grid("levels", "Levels", newest_first(levels), index=index, length=15),
    ]
    return Page(
        "index.html",
        rulebook.title,
        grids,
        rulebook=rulebook,
        now=(standing(context, index, day) or [None])[0],
        span=span,
        spans=SPANS,
        chart=charts.over_time(panes, context.link("/day", index=index)),
    )


def _marks(context: PageContext, index: str, levels: Sequence[LevelRow]) -> charts.Chart:
    """A mark on each day with an adjustment that concerns the variant, sized by the change in the BMV."""
    sql = """
        SELECT day, count(*), group_concat(DISTINCT kind) FROM _adjustments
        WHERE day BETWEEN ? AND ? AND instr(index_keys, ?) AND (? OR dividends = '0') GROUP BY day
    """
    span = levels[0].date, levels[-1].date
    found = context.snapshot.rows(sql, *span, context.snapshot.index_key(index), context.variant != "price")
    days = {day: (count, kinds.split(",")) for day, count, kinds in found}
    points, texts, sizes = [], [], []
    for before, row in pairwise(levels):
        if str(row.date) in days:
            count, kinds = days[str(row.date)]
            bp = quotient(UNROUNDED.subtract(row.bmv, before.bmv), before.bmv).scaleb(4, UNROUNDED)
            named = ", ".join(kinds[:3]) + ", …" * (len(kinds) > 3)
            points.append((row.date, row.level))
            texts.append(f"{count:,} adjustment{'s' * (count > 1)}, BMV {figure(bp, 2, '+')} bp\n{named}")
            sizes.append(min(4 + sqrt(abs(bp)), 16))
    return charts.marks("Adjustments", points, texts, sizes)


routes = [Route("/", overview, "Indices"), Route("/index", one_index, "Indices")]
