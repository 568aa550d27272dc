"""What `demo` shows of its ledger: a level, its explanation, a compliance answer and a what-if."""

import shlex
from datetime import date
from decimal import Decimal

from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from ledger.entries import Head
from ledger.exact import UNROUNDED
from ledger.journal import Location, store_at
from projections.audit import explain_in
from projections.compliance import query
from projections.figures import levels_in
from projections.views import Snapshot, open_snapshot
from scenarios.demo_market.companies import FIRST_DAY, LAST_DAY
from scenarios.whatifs import Scenario, examples, whatif

# The morning on which a large offering applied.
_EXPLAINED = date(2026, 6, 16)
_LIMIT = "10%"
_WHAT_IF = "bad-day-for-banks"

NEXT_STEPS = (
    (f"explain topix {_EXPLAINED}", "that day in full"),
    (f"weights jpx-nikkei-400 {LAST_DAY}", "who is in it"),
    ("query late-notices --index topix", "what came late"),
    ("review jpx-nikkei-400 2027", "the next review"),
    ("whatif stress-grid --index topix", "six what-ifs"),
    ("verify", "audit it all"),
    ("serve", "the web console"),
)


def tour(db: Location, head: Head) -> RenderableType:
    name = store_at(db).name
    with open_snapshot(db) as snapshot:
        opening = (
            f"{len(snapshot.codes())} stocks, {FIRST_DAY} to {LAST_DAY}, {head.position:,} events.\n"
            "Every company, price and level in it is made up."
        )
        sections: list[tuple[str, RenderableType]] = [
            (f"A made-up market is now in {name}", Text(opening)),
            ("The latest levels", _levels(snapshot)),
            (f"Why TOPIX moved on {_EXPLAINED}", _explanation(snapshot)),
        ]
    scenario = Scenario.read(examples()[_WHAT_IF])
    sections += [
        (f"Was any stock over {_LIMIT} of TOPIX on {LAST_DAY}?", _over_limit(db)),
        (scenario.title, _what_if(db, scenario)),
    ]
    parts: list[RenderableType] = []
    for heading, body in sections:
        parts += Text(heading, style="bold cyan"), Padding(body, (0, 0, 1, 2), expand=False)
    return Group(*parts, Text("Try next", style="bold cyan"), _next_steps(name))


def _table(*columns: str, labels: int = 1) -> Table:
    """A table whose first `labels` columns hold text, and the rest figures."""
    table = Table(box=None, pad_edge=False, header_style="dim", show_header=any(columns))
    for at, column in enumerate(columns):
        table.add_column(column, justify="left" if at < labels else "right")
    return table


def _signed(points: Decimal) -> Text:
    return Text(f"{points:+,.2f}", style="red" if points < 0 else "green")


def _levels(snapshot: Snapshot) -> Table:
    table = _table("index", "date", "level", "change", "stocks", labels=2)
    for name, (_, launch) in snapshot.launches.items():
        last = min(LAST_DAY, launch.rulebook.last_day or LAST_DAY)
        before, row = levels_in(snapshot, name, start=snapshot.calendar.previous(last), end=last)
        change = _signed(UNROUNDED.subtract(row.level, before.level))
        day = f"{row.date}{' (its last)' * (last < LAST_DAY)}"
        table.add_row(name, day, f"{row.level:,}", change, str(row.constituents))
    return table


def _explanation(snapshot: Snapshot) -> Table:
    day = explain_in(snapshot, "topix", _EXPLAINED)
    assert day.previous
    assert day.move is not None
    table = _table("", "")
    table.add_row("The close before", f"{day.previous.level:,}")
    for one in day.adjustments:
        table.add_row(f"{one.kind.replace('_', ' ').capitalize()} by {one.name}, {one.amount:+,.0f} yen", "")
    table.add_row(f"  takes the BMV from {day.previous.bmv:,.0f} to {day.today.bmv:,.0f}", "no move")
    rest = day.move
    for stock in sorted(day.stocks, key=lambda stock: (stock.points or Decimal(0)).copy_abs())[:-4:-1]:
        points = Decimal(f"{stock.points:.2f}")
        table.add_row(
            f"{stock.code} {stock.name}, {stock.reference_price:,} to {stock.price:,}", _signed(points)
        )
        rest = UNROUNDED.subtract(rest, points)
    table.add_row(f"The other {len(day.stocks) - 3} stocks", _signed(rest))
    table.add_row("The close", f"{day.today.level:,}", style="bold")
    return table


def _over_limit(db: Location) -> RenderableType:
    table = _table("", "")
    for row in query(db, "over-limit", index="topix", limit=_LIMIT, on=LAST_DAY):
        table.add_row(f"Yes: {row.code} {row.name}", f"{row.weight:.2%}")
    return table if table.rows else Text("No.")


def _what_if(db: Location, scenario: Scenario) -> Table:
    table = _table("date", "TOPIX", "in the scenario", "difference")
    rows = whatif(db, scenario, "topix", start=date(2026, 11, 20))
    for row in rows[0], rows[1], rows[-1]:
        difference = _signed(row.difference) if row.difference else "0.00"
        table.add_row(str(row.date), f"{row.level:,}", f"{row.scenario_level:,}", difference)
    return table


def _next_steps(name: str) -> Group:
    """Commands to try. They are never wrapped or cut, so that each can be pasted."""
    commands = [f"indexledger {words} --db {shlex.quote(name)}" for words, _ in NEXT_STEPS]
    width = max(map(len, commands))
    return Group(
        *(
            Text.assemble(f"  {command:{width}}", (f"  # {purpose}", "dim"), no_wrap=True, overflow="ignore")
            for command, (_, purpose) in zip(commands, NEXT_STEPS, strict=True)
        )
    )
