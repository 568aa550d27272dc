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
from projections.reviews import Number
from scenarios.whatifs.comparison import Comparison
from scenarios.whatifs.scenario import Scenario

_ROWS = 25
_BARS = 12
# Days shown before the histories part.
_LEAD_IN = 20
_ACTUAL, _SCENARIO, _FALL = "#6b7686", "#1f63d0", "#c2452d"
_IN_PERCENT = "weight", "weight_before", "scenario_weight", "difference"
_VARIANTS = {"price": "price return", "total": "total return", "net": "net total return"}

Chart = dict[str, Any]


class _Section(NamedTuple):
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
        _section(f"Weights on {day}", "weights", weights.columns, moved),
        _section("Joiners and leavers", "moves", moves.columns, own_first),
    ]
    if fund_size is not None:
        trades = comparison.trades(fund_size, on)
        largest = sorted((row for row in trades if row.yen), key=lambda row: -abs(row.yen or 0))
        sections.append(_section(f"The fund's trades on {day}", "trades", trades.columns, largest))

    charts = _history_charts(comparison, summary.since)
    if moved:
        charts["Largest differences in weight, percentage points"] = _weight_chart(moved[:_BARS])
    drawing = f"""
        for (const [at, figure] of {htmlsafe_json_dumps(list(charts.values()))}.entries())
            Plotly.newPlot("chart" + at, figure);
    """
    scripts = get_plotlyjs(), drawing
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined
    )
    page = environment.get_template("report.html").render(
        title=scenario.title,
        comparison=comparison,
        variant=_VARIANTS[comparison.variant],
        summary=summary,
        charts=list(charts),
        sections=sections,
        changes=scenario.lines(),
        scripts=scripts,
        allowed=" ".join(f"'sha256-{b64encode(sha256(s.encode()).digest()).decode()}'" for s in scripts),
    )
    with replacing(file) as stream:
        stream.write(page.encode(errors="replace"))


def _section(heading: str, show: str, columns: Sequence[str], rows: Sequence[Any]) -> _Section:
    def cell(column: str, value: Any) -> Any:
        return rounded(Fraction(value) * 100, 3) if column in _IN_PERCENT else value

    shown = Table(columns, (tuple(map(cell, columns, row)) for row in rows[:_ROWS]))
    names = (column.replace("_", " ") + ", %" * (column in _IN_PERCENT) for column in columns)
    headers = list(zip(names, map(is_numeric, columns_of(shown)), strict=True))
    return _Section(heading, show, headers, display_rows(shown), len(rows))


def _history_charts(comparison: Comparison, since: date) -> dict[str, Chart]:
    levels = comparison.levels()
    first = max(0, [row.date for row in levels].index(since) - _LEAD_IN)
    days, actual, scenario, difference = zip(*levels[first:], strict=True)
    bmv = [row for row in comparison.bmv() if row.date >= days[0]]
    bmv_days = [row.date for row in bmv]
    level = _chart(",.2f", _line("Actual", days, actual, _ACTUAL), _line("Scenario", days, scenario))
    level["layout"]["yaxis"]["tickformat"] = ",~f"
    return {
        "Level": level,
        "Scenario less actual, points": _chart(
            "+,.2f", _line("Difference", days, difference) | {"fill": "tozeroy"}
        ),
        "Base market value, yen": _chart(
            ",.0f",
            _line("Actual", bmv_days, [row.bmv for row in bmv], _ACTUAL, shape="hv"),
            _line("Scenario", bmv_days, [row.scenario_bmv for row in bmv], shape="hv"),
        ),
    }


def _line(name: str, days: Any, values: Any, colour: str = _SCENARIO, shape: str = "linear") -> Chart:
    return {
        "name": name,
        "mode": "lines",
        "x": [str(day) for day in days],
        "y": [None if value is None else float(value) for value in values],
        "line": {"color": colour, "width": 1.6, "shape": shape},
        "fillcolor": f"{_SCENARIO}22",
    }


def _weight_chart(rows: list[Any]) -> Chart:
    bars = {
        "type": "bar",
        "orientation": "h",
        # Plotly reads tags in labels.
        "y": [escape(f"{row.code} {row.name[:24]} ", quote=False) for row in rows],
        "x": [float(UNROUNDED.multiply(row.difference, 100)) for row in rows],
        "marker": {"color": [_SCENARIO if row.difference > 0 else _FALL for row in rows]},
        "hovertemplate": "%{x:+.3f}<extra></extra>",
    }
    figure = _chart("", bars)
    figure["layout"]["yaxis"] |= {"autorange": "reversed", "type": "category", "dtick": 1}
    figure["layout"]["hovermode"] = "y"
    return figure


def _chart(hover: str, *data: Chart) -> Chart:
    axis = {"gridcolor": "#edf0f4", "zerolinecolor": "#c5ccd6", "automargin": True}
    layout = {
        "height": 290,
        "margin": {"l": 8, "r": 16, "t": 8, "b": 8},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": "#445063"},
        "hovermode": "x unified",
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
        "xaxis": axis | {"hoverformat": "%Y-%m-%d"},
        "yaxis": axis | {"hoverformat": hover, "separatethousands": True},
    }
    return {"data": data, "layout": layout, "config": {"displayModeBar": False, "responsive": True}}
