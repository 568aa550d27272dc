"""One day of one index: its explanation and its weights."""

from ledger.exact import quotient
from ledger.table import Table
from projections.audit import Explanation, Remark, SectorPoints, explain_in
from projections.compliance import sector_name
from projections.console import charts
from projections.console.context import PageContext
from projections.console.grids import Grid
from projections.console.routes import Page, Route
from projections.figures import weights_in

_ADJUSTMENTS = (
    "code name kind notice index_shares_change price amount dividends catch_up rule dates actor source"
)
_WEIGHTS = "code name sector price price_source shares ffw index_shares market_value weight points"
_RECORDS = "position kind summary recorded actor reason source"


def one_day(context: PageContext) -> Page:
    snapshot, index = context.snapshot, context.get("index")
    day, launch = context.day(index), snapshot.launch(index).event
    told = explain_in(snapshot, index, day, context.variant)
    context.note(*told.notes)
    last = min(snapshot.last_day or day, launch.rulebook.last_day or snapshot.last_day or day)
    parts = Table(("part", "points"), [(part.label, part.points) for part in told.parts])
    records = Table(_RECORDS.split(), [record[:-1] for record in told.records])
    grids = [
        Grid("weights", "Weights", _weights(context, told), index=index),
        Grid(
            "adjustments",
            "Adjustments before the open",
            _adjustments(told),
            "None that day.",
            index,
            hidden=["actor", "source"],
            length=10,
        ),
        Grid("parts", "The move, in points", parts, "An index does not move on its launch day."),
        Grid(
            "sectors",
            "Sectors",
            Table(SectorPoints._fields, told.sectors),
            "An index does not move on its launch day.",
            hidden=["sector"],
            length=11,
        ),
        Grid("remarks", "Late, set aside or assumed", Table(Remark._fields, told.remarks), index=index),
        Grid("records", "On whose word", records),
        Grid("explanation", "Every step", told.table()),
    ]
    return Page(
        "day.html",
        f"{launch.rulebook.title}, {day}",
        grids,
        told=told,
        rulebook=launch.rulebook,
        change=quotient(told.move, told.previous.level)
        if told.move and told.previous and told.previous.level
        else None,
        following=snapshot.calendar.next(day) if day < last else None,
        chart=charts.treemap(context, index, told.stocks),
    )


def _adjustments(told: Explanation) -> Table[tuple[object, ...]]:
    rows = [
        (*one[:9], one.rule, one.date_arithmetic, one.record.actor, one.record.source)
        for one in told.adjustments
    ]
    return Table(_ADJUSTMENTS.split(), rows)


def _weights(context: PageContext, told: Explanation) -> Table[tuple[object, ...]]:
    moved = {stock.code: stock for stock in told.stocks}
    columns = _WEIGHTS.split()
    rows = []
    for row in weights_in(context.snapshot, told.rulebook.name, told.today.date):
        cells = moved[row.code]._asdict() | row._asdict() | {"sector": sector_name(row.sector)}
        rows.append(tuple(cells[column] for column in columns))
    return Table(columns, rows)


routes = [Route("/day", one_day, "Indices")]
