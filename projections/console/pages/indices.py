"""All indices at a glance, and one index over time."""

import datetime as dt
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise
from math import sqrt
from typing import NamedTuple

from ledger.calendar import DAY, add_months
from ledger.table import Table
from projections.console import charts
from projections.console.grids import Grid, figure, newest_first
from projections.console.pages.journal import latest_events
from projections.console.screens import Page, Route
from projections.console.visits import Visit
from projections.figures import LevelRow, adjustments_in, levels_in
from projections.fold.exact import UNROUNDED, quotient
from projections.timing import upcoming_in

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


def standing(visit: Visit, index: str, day: dt.date) -> tuple[Standing, Sequence[LevelRow]] | None:
    """The last figures by that day, with the year of levels behind them."""
    day = min(day, visit.book.launch(index).event.rulebook.last_day or day)
    a_year_back = add_months(day, -12)
    rows = levels_in(visit.book, index, visit.variant, add_months(day, -13), day)
    visit.note(*rows.notes)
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


def overview(visit: Visit) -> Page:
    book, day = visit.book, visit.last_day()
    found = [one for index in book.launches if day and (one := standing(visit, index, day))]
    cards = [
        (now, book.launch(now.index_name).event.rulebook.title, charts.sparkline([row.level for row in year]))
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
            upcoming_in(book, day),
            "No recorded notice is waiting to apply.",
            hidden=["notice_date", "late", "rule"],
            length=10,
        ),
        Grid(
            "events",
            "Latest events",
            latest_events(visit, 6),
            hidden=["reason", "source", "revises", "revised_by"],
        ),
    ]
    chart = charts.over_time({f"{start} = 100": lines})
    return Page("overview.html", "Overview", grids, cards=cards, chart=chart, day=day)


def _rebased(rows: Sequence[LevelRow], start: dt.date) -> list[tuple[dt.date, Decimal]]:
    shown = [row for row in rows if row.date >= start and row.level]
    return [(row.date, quotient(row.level.scaleb(2, UNROUNDED), shown[0].level)) for row in shown]


def one_index(visit: Visit) -> Page:
    book, index = visit.book, visit.get("index")
    rulebook, day = book.launch(index).event.rulebook, visit.day(index)
    book.require(day)
    span = visit.get("span") if visit.get("span") in SPANS else "1Y"
    start = add_months(day, -months) if (months := SPANS[span]) else None
    levels = levels_in(book, index, visit.variant, start, day)
    adjustments = adjustments_in(book, index, start, day)
    visit.note(*levels.notes)
    panes = {
        "Level": [
            charts.line("Level", ((row.date, row.level) for row in levels)),
            _marks(visit, index, levels),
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
        now=(standing(visit, index, day) or [None])[0],
        span=span,
        spans=SPANS,
        chart=charts.over_time(panes, visit.link("/day", index=index)),
    )


def _marks(visit: Visit, index: str, levels: Sequence[LevelRow]) -> charts.Chart:
    """A mark on each day with an adjustment that concerns the variant, sized by the change in the BMV."""
    sql = """
        SELECT day, count(*), group_concat(DISTINCT kind) FROM _adjustments
        WHERE day BETWEEN ? AND ? AND instr(marks, ?) AND (? OR dividends = '0') GROUP BY day
    """
    span = levels[0].date, levels[-1].date
    found = visit.book.rows(sql, *span, visit.book.mark(index), visit.variant != "price")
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
