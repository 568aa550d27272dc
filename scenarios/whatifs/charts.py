"""The lines of a what-if's charts, for its report and its page in the console."""

from datetime import date

from ledger.table import Table
from projections.console import AMBER, GREY, Chart, line
from scenarios.whatifs.comparison import DifferenceRow

# Days shown before the histories part.
_LEAD_IN = 20


def level_lines(levels: Table[DifferenceRow], since: date) -> tuple[list[Chart], Chart]:
    """The two levels, and their difference, from shortly before `since`."""
    rows = levels[max(sum(row.date < since for row in levels) - _LEAD_IN, 0) :]
    actual = line("Actual", ((row.date, row.level) for row in rows), GREY)
    scenario = line("Scenario", ((row.date, row.scenario_level) for row in rows))
    return [actual, scenario], line("Difference", ((row.date, row.difference) for row in rows), AMBER)
