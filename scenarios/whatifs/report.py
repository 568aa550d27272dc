"""A what-if as one HTML file, which needs nothing else to be read."""

import os
from base64 import b64encode
from collections.abc import Sequence
from datetime import date
from fractions import Fraction
from hashlib import sha256
from html import escape
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from jinja2.utils import htmlsafe_json_dumps
from plotly.offline import get_plotlyjs

from ledger.atomic_files import replacing
from ledger.exact import UNROUNDED, rounded
from ledger.formatting import columns_of, display_rows, is_numeric
from ledger.table import Table
from projections.console import BLUE, GREY, LAYOUT, Chart, line, over_time
from projections.figures import VARIANT_NAMES
from projections.rulebooks import Number
from scenarios.whatifs.charts import level_lines
from scenarios.whatifs.comparison import Comparison
from scenarios.whatifs.scenario import Scenario

_ROWS = 25
_BARS = 12
_FALL = "#c2452d"
_IN_PERCENT = "weight", "weight_before", "scenario_weight", "difference"


class _ReportTable(NamedTuple):
    """The first rows of one table. `--show` with the value of `show` prints all `total` of them."""

    heading: str
    show: str
    columns: list[tuple[str, bool]]
    rows: list[tuple[str, ...]]
    total: int


def write_report(
    file: str | os.PathLike[str],
    scenario: Scenario,
    comparison: Comparison,
    fund_size: Number | None,
    on: date | None,
) -> None:
    """Writes the comparison's summary, charts and tables. Weights and trades are those of `on`."""
    summary, weights = comparison.summary()[0], comparison.weights(on)
    moved = [row for row in weights if row.difference]
    day = on or summary.date
    moves = comparison.moves()
    own_first = sorted(moves, key=lambda row: row.happens_in == "both")
    sections = [
        _report_table(f"Weights on {day}", "weights", weights.columns, moved),
        _report_table("Joiners and leavers", "moves", moves.columns, own_first),
    ]
    if fund_size is not None:
        trades = comparison.trades(fund_size, on)
        largest = sorted((row for row in trades if row.yen), key=lambda row: -abs(row.yen or 0))
        sections.append(_report_table(f"The fund's trades on {day}", "trades", trades.columns, largest))

    charts = _history_charts(comparison, summary.since)
    if moved:
        charts["Largest differences in weight, percentage points"] = _weight_chart(moved[:_BARS])
    drawing = f"""
        for (const [at, figure] of {htmlsafe_json_dumps(list(charts.values()))}.entries())
            Plotly.newPlot("chart" + at, {{...figure, config: {{displayModeBar: false, responsive: true}}}});
    """
    scripts = get_plotlyjs(), drawing
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined
    )
    page = environment.get_template("report.html").render(
        title=scenario.title,
        comparison=comparison,
        variant=VARIANT_NAMES[comparison.variant],
        summary=summary,
        charts=list(charts),
        sections=sections,
        changes=scenario.lines(),
        scripts=scripts,
        allowed=" ".join(f"'sha256-{b64encode(sha256(s.encode()).digest()).decode()}'" for s in scripts),
    )
    with replacing(file) as stream:
        stream.write(page.encode(errors="replace"))


def _report_table(heading: str, show: str, columns: Sequence[str], rows: Sequence[Any]) -> _ReportTable:
    def cell(column: str, value: Any) -> Any:
        return rounded(Fraction(value) * 100, 3) if column in _IN_PERCENT else value

    shown = Table(columns, (tuple(map(cell, columns, row)) for row in rows[:_ROWS]))
    names = (column.replace("_", " ") + ", %" * (column in _IN_PERCENT) for column in columns)
    headers = list(zip(names, map(is_numeric, columns_of(shown)), strict=True))
    return _ReportTable(heading, show, headers, display_rows(shown), len(rows))


def _history_charts(comparison: Comparison, since: date) -> dict[str, Chart]:
    levels, difference = level_lines(comparison.levels(), since)
    rows = [row for row in comparison.bmv() if str(row.date) >= difference["x"][0]]
    actual = line("Actual", ((row.date, row.bmv) for row in rows), GREY, shape="hv")
    scenario = line("Scenario", ((row.date, row.scenario_bmv) for row in rows), shape="hv")
    return {
        "Level": over_time({"": levels}),
        "Scenario less actual, points": over_time({"": [difference | {"fill": "tozeroy"}]}),
        "Base market value, yen": over_time({"": [actual, scenario]}),
    }


def _weight_chart(rows: list[Any]) -> Chart:
    bars = {
        "type": "bar",
        "orientation": "h",
        # Plotly reads tags in labels.
        "y": [escape(f"{row.code} {row.name[:24]} ", quote=False) for row in rows],
        "x": [float(UNROUNDED.multiply(row.difference, 100)) for row in rows],
        "marker": {"color": [BLUE if row.difference > 0 else _FALL for row in rows]},
        "hovertemplate": "%{x:+.3f}<extra></extra>",
    }
    axis = {"autorange": "reversed", "type": "category", "dtick": 1, "automargin": True}
    layout = {**LAYOUT, "xaxis": {"automargin": True}, "yaxis": axis, "hovermode": "y"}
    return {"data": [bars], "layout": layout}
