"""One day of one index: its explanation and its weights."""

from ledger.exact import quotient
from ledger.table import Table
from projections.audit import DayRemark, Explanation, SectorPoints, explain_in
from projections.console import charts
from projections.console.context import PageContext
from projections.console.grids import Grid
from projections.console.routes import Page, Route
from projections.figures import sector_name, weights_in

_ADJUSTMENTS = (
    "code name kind notice index_shares_change price amount dividends catch_up rule dates actor source"
)
_WEIGHTS = "code name sector price price_source shares ffw index_shares market_value weight points"
_NO_MOVE = "An index does not move on its launch day."
_RECORDS = "position kind summary recorded actor reason source"


def one_day(context: PageContext) -> Page:
    snapshot, index = context.snapshot, context.get("index")
    day, launch = context.day(index), snapshot.launch(index).event
    explained = explain_in(snapshot, index, day, context.variant)
    context.note(*explained.notes)
    last = min(snapshot.last_day or day, launch.rulebook.last_day or snapshot.last_day or day)
    parts = Table(("part", "points"), [(part.label, part.points) for part in explained.parts])
    records = Table(_RECORDS.split(), [record[:-1] for record in explained.records])
    adjustments, sectors = _adjustments(explained), Table(SectorPoints._fields, explained.sectors)
    grids = [
        Grid("weights", "Weights", _weights(context, explained), index=index),
        Grid(
            "adjustments",
            "Adjustments before the open",
            adjustments,
            "None that day.",
            index,
            hidden=["actor", "source"],
            length=10,
        ),
        Grid("parts", "The move, in points", parts, _NO_MOVE),
        Grid("sectors", "Sectors", sectors, _NO_MOVE, hidden=["sector"], length=11),
        Grid(
            "remarks", "Late, set aside or assumed", Table(DayRemark._fields, explained.remarks), index=index
        ),
        Grid("records", "On whose word", records),
        Grid("explanation", "Every step", explained.table()),
    ]
    move, previous = explained.move, explained.previous
    return Page(
        "day.html",
        f"{launch.rulebook.title}, {day}",
        grids,
        explained=explained,
        rulebook=launch.rulebook,
        change=quotient(move, previous.level) if move and previous and previous.level else None,
        following=snapshot.calendar.next(day) if day < last else None,
        chart=charts.treemap(context, index, explained.stocks),
    )


def _adjustments(explained: Explanation) -> Table[tuple[object, ...]]:
    rows = [
        (*one[:9], one.rule, one.date_arithmetic, one.record.actor, one.record.source)
        for one in explained.adjustments
    ]
    return Table(_ADJUSTMENTS.split(), rows)


def _weights(context: PageContext, explained: Explanation) -> Table[tuple[object, ...]]:
    moved = {stock.code: stock for stock in explained.stocks}
    columns = _WEIGHTS.split()
    rows = []
    for row in weights_in(context.snapshot, explained.rulebook.name, explained.today.date):
        cells = moved[row.code]._asdict() | row._asdict() | {"sector": sector_name(row.sector)}
        rows.append(tuple(cells[column] for column in columns))
    return Table(columns, rows)


routes = [Route("/day", one_day, "Indices")]
