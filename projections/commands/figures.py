"""`levels`, `weights`, `adjustments` and `upcoming`."""

from typing import Any

import click

import projections
from ledger.commands.options import DAY, F, prints_rows, reads
from ledger.table import Table

variant_option = click.option(
    "--variant",
    type=click.Choice(["price", "total", "net"]),
    default="price",
    show_default=True,
    help="Price return, total return, or total return net of tax.",
)


def span_options(command: F) -> F:
    """Adds `start` and `end`."""
    command = click.option("--to", "end", type=DAY, help="The last day.")(command)
    return click.option("--from", "start", type=DAY, help="The first day.")(command)


@click.command()
@click.argument("index")
@variant_option
@span_options
@click.option(
    "--restated", is_flag=True, help="Beside each level, what it would have been had nothing come late."
)
@reads
@prints_rows
def levels(restated: bool, **arguments: Any) -> Table[Any]:
    """Level, market value and BMV on each day.

    A day is published once it is closed, and provisional until then.
    """
    return (projections.restated_levels if restated else projections.levels)(**arguments)


@click.command()
@click.argument("index")
@click.argument("date", type=DAY)
@click.option(
    "--open", "at_open", is_flag=True, help="After that morning's adjustments, at reference prices."
)
@reads
@prints_rows
def weights(**arguments: Any) -> Table[Any]:
    """An index's constituents on a date, largest first."""
    return projections.weights(**arguments)


@click.command()
@click.argument("index")
@span_options
@reads
@prints_rows
def adjustments(**arguments: Any) -> Table[Any]:
    """Each adjustment, with its notice and rule."""
    return projections.adjustments(**arguments)


@click.command()
@click.option("--on", type=DAY, help="As at that day's close.  [default: the last closed day]")
@reads
@prints_rows
def upcoming(**arguments: Any) -> Table[Any]:
    """Notices not yet applied, with their adjustment days."""
    return projections.upcoming(**arguments)
