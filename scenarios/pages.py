"""The console's what-if page. The scenario is in the address, so a result can be shared as a link."""

import datetime as dt
import re
from collections.abc import Mapping
from functools import cache, lru_cache
from typing import Any, NamedTuple

from ledger.journal import Location
from ledger.market import Variant
from ledger.refusals import Refusal
from ledger.table import Table
from projections.console import Grid, Page, PageContext, Route, newest_first, over_time
from scenarios.whatifs import Scenario, comparing, examples, level_lines

_LONGEST = 6_000
_STARTER = """title = "A bad day for banks"

[[shock]]
sector = "Banks"
from = {}
change = "-10%"
"""
_TITLES = {
    "levels": "Levels",
    "weights": "Weights",
    "moves": "Joiners and leavers",
    "bmv": "Market value and BMV",
    "summary": "Summary",
    "trades": "The fund's trades",
}


class _Run(NamedTuple):
    """All that a result depends on. `head` stands for the ledger's contents."""

    db: Location
    position: int
    head: str
    text: str
    index_name: str
    variant: Variant
    end: dt.date | None
    fund_size: str | None
    time_limit: float


def whatif_page(context: PageContext) -> Page:
    snapshot, given = context.snapshot, context.get("scenario")
    text = given or _STARTER.format(context.last_day() or "2021-06-07")
    index = context.get("index") or next(iter(snapshot.launches), "topix")
    values: dict[str, Any] = {"text": text, "longest": _LONGEST, "examples": _examples()}
    tables: Mapping[str, Table[Any]] = {}
    title = problem = ""
    if len(given) > _LONGEST:
        problem = f"The console takes a scenario of up to {_LONGEST:,} characters. Use `indexledger whatif`."
    elif given:
        try:
            end, fund_size = context.date_of("to") or context.date, context.get("fund") or None
            known = snapshot.journal.head(snapshot.position)
            title, tables = _tables(
                _Run(context.db, *known, given, index, context.variant, end, fund_size, context.time_limit)
            )
        except Refusal as refusal:
            problem = str(refusal)
    if not tables:
        return Page("whatif.html", "What-if", problem=problem, title=title, summary=None, **values)
    context.note(*tables["levels"].notes, *tables.get("trades", tables["levels"]).notes)
    summary = tables["summary"][0]
    grids = [
        Grid(
            name,
            _TITLES[name],
            newest_first(table) if name in ("levels", "bmv") else table,
            "None since the histories part.",
            units={"difference": "%"} if name == "weights" else {},
            length=10,
        )
        for name, table in tables.items()
    ]
    levels, difference = level_lines(tables["levels"], summary.since)
    chart = over_time({"Level": levels, "Points": [difference]})
    return Page("whatif.html", "What-if", grids, title=title, summary=summary, chart=chart, **values)


@lru_cache(maxsize=8)
def _tables(run: _Run) -> tuple[str, dict[str, Table[Any]]]:
    """The title and tables, cached so that sorting or downloading one does not run the scenario again."""
    scenario = Scenario.from_toml(run.text)
    with comparing(
        run.db,
        scenario,
        run.index_name,
        variant=run.variant,
        end=run.end,
        time_limit=run.time_limit,
        known_at=run.position,
    ) as comparison:
        names = [name for name in _TITLES if run.fund_size or name != "trades"]
        return scenario.title, {name: comparison.table(name, run.fund_size) for name in names}


@cache
def _examples() -> list[tuple[str, dict[str, str]]]:
    """Each title with the form's fields. A sweep belongs on the command line."""
    found = []
    for path in examples().values():
        text = path.read_text(encoding="utf-8")
        if (scenario := Scenario.from_toml(text)).size == 1:
            # The first line is a comment with the command that runs it.
            command, _, rest = text.partition("\n")
            options = dict(re.findall(r"--(index|variant|to|fund)(?:-size)? (\S+)", command))
            found.append((scenario.title, {"scenario": rest, **options}))
    return found


routes = [Route("/whatif", whatif_page, "What-if")]
