"""`launch`, `reweight`, `status`, `close` and `rebuild`."""

from typing import TYPE_CHECKING, Any

import click

import projections
from ledger.commands.options import (
    DAY,
    F,
    Failed,
    db_option,
    formats,
    is_for_people,
    one_row,
    reads,
    reads_files,
    reports,
    say,
    say_some,
    show,
    writes,
)
from ledger.formatting import counted
from ledger.table import Table

if TYPE_CHECKING:
    from projections.operations import Closing

_OF_ONE_INDEX = (
    "level",
    "total_level",
    "net_level",
    "members",
    "parent",
    "weights",
    "market_value",
    "skip_unpriced",
)
_CLOSE_COLUMNS = "status", "date", "index", "level", "total_level", "net_level", "detail"

if_head_option = click.option("--if-head", metavar="HASH", help="Refuse unless the journal still ends there.")


def _weight_file_options(command: F) -> F:
    skip = click.option(
        "--skip-unpriced", is_flag=True, help="Leave out stocks that have no close, or that the parent lacks."
    )
    text = "The provider's market value on the file's date, which puts implied holdings in their real scale."
    return click.option("--market-value", metavar="YEN", help=text)(skip(command))


@click.command()
@click.argument("index")
@click.option("--on", type=DAY, help="It starts at this day's close.  [default: its base date]")
@click.option("--level", metavar="X", help="Its level then.  [default: its base value]")
@click.option("--total-level", metavar="X", help="Its total return level.  [default: --level]")
@click.option("--net-level", metavar="X", help="Its net total return level.  [default: --level]")
@click.option(
    "--members",
    metavar="FILE",
    help="Its members, in a `code` column; in a price average, with any `factor`.",
)
@click.option(
    "--parent", metavar="INDEX", help="The members take this index's shares, and need no share counts."
)
@click.option("--levels", metavar="FILE", help="For a family: its first levels, as date, name and close.")
@click.option("--weights", metavar="FILE", help="The provider's weight file; it starts on that file's date.")
@_weight_file_options
@reads_files
@click.option("--replace", is_flag=True, help="Redo a launch of which no day is published yet.")
@writes
@reports
def launch(**arguments: Any) -> Table[Any]:
    """Start an index.

    INDEX is topix, topix-ex-financials, ex-tse-first-section, jpx-nikkei-400, mothers-core,
    a family (sectors, topix-17 or sizes; families is all three), an example such as top-20-equal, or a
    rulebook of your own in a .toml file.
    """
    from projections.rulebooks import FAMILIES

    if arguments["index"] in FAMILIES:
        return _launch_family(arguments)
    if arguments.pop("levels"):
        raise click.UsageError("--levels goes with a family. Give one index's with --level.")
    name, figures, notes = projections.launch(**arguments)
    verb = "Would launch" if arguments["dry_run"] else "Launched"
    size = counted(figures.constituents, "constituent")
    say(f"{verb} {name} on {figures.date} at {figures.level:,}, with {size}.")
    say_some(notes)
    return one_row(index=name, **figures._asdict(), dry_run=arguments["dry_run"])


def _launch_family(arguments: dict[str, Any]) -> Table[Any]:
    for name in _OF_ONE_INDEX:
        if arguments.pop(name):
            raise click.UsageError(f"A family takes --on and --levels, and no --{name.replace('_', '-')}.")
    family = arguments.pop("index")
    rows = projections.launch_family(family=family, **arguments)
    say(
        f"{'Would launch' if arguments['dry_run'] else 'Launched'} {len(rows)} of {family} on {rows[0].date}."
    )
    say_some(rows.notes)
    return Table(rows.columns, rows)


@click.command()
@click.argument("index")
@click.argument("weights", metavar="FILE")
@_weight_file_options
@reads_files
@click.option("--replace", is_flag=True, help="Redo the last reweighting, if no day of it is published.")
@writes
@reports
def reweight(**arguments: Any) -> Table[Any]:
    """Bring an index into line with a later weight file.

    The new holdings apply from the first open day after the file's date, and the level does not jump.
    """
    name, figures, notes = projections.reweight(**arguments)
    verb = "Would reweight" if arguments["dry_run"] else "Reweighted"
    say(
        f"{verb} {name} from the open of {figures.date}, with {counted(figures.constituents, 'constituent')}."
    )
    say_some(notes)
    return one_row(index=name, **figures._asdict(), dry_run=arguments["dry_run"])


@click.command()
@click.option("--all", "every", is_flag=True, help="Give each index of a family its row, as CSV and JSON do.")
@reads
@formats
def status(every: bool, format: str | None, output: str | None, **arguments: Any) -> None:
    """Where each index stands, and what waits.

    The notes give the open days, what `close` would stop on, members without prices, coming adjustments,
    approvals and the journal's head.
    """
    show(projections.status(by_family=is_for_people() and not every, **arguments), format, output)


@click.command()
@click.option("--through", type=DAY, help="The last day to close.  [default: the last day with prices]")
@click.option(
    "--accept", metavar="REASON", help="Close in spite of warnings; they are recorded with the reason."
)
@click.option("--expect", type=DAY, help="Exit with 1 unless this day ends up published.")
@if_head_option
@writes
@reports
def close(**arguments: Any) -> Table[Any]:
    """Publish each open business day, for good.

    It stops before a day that has warnings or lacks its approvals, with exit status 1. The days before that
    one are closed.
    """
    closing = projections.close(**arguments)
    _report(closing, arguments["dry_run"])
    done = "provisional" if arguments["dry_run"] else "published"
    rows: list[tuple[Any, ...]] = [
        (done, day.date, one.index, one.level.price, one.level.total, one.level.net, None)
        for day in closing.published
        for one in day.figures
    ]
    said = (
        ("remark", None, closing.remarks),
        ("accepted", None, closing.accepted),
        ("stopped", closing.stopped_before, closing.problems),
        ("missed", None, (closing.missed,) if closing.missed else ()),
    )
    rows += [(what, day, None, None, None, None, text) for what, day, texts in said for text in texts]
    return (Failed if closing.stopped_before or closing.missed else Table)(_CLOSE_COLUMNS, rows)


def _report(closing: "Closing", dry_run: bool) -> None:
    days = closing.days
    say_some(closing.remarks)
    if closing.accepted:
        say(f"{'Would accept' if dry_run else 'Accepted'} {counted(len(closing.accepted), 'warning')}:")
        say_some(closing.accepted, "  ")
    if days:
        span = f"{days[0]} to {days[-1]}" if len(days) > 1 else days[0]
        say(f"{'Would close' if dry_run else 'Closed'} {counted(len(days), 'day')}, {span}.")
        width = max(len(figures.index) for figures in closing.latest)
        lines = [
            f"{one.index:{width}}  {one.level.price:>12,}   total return {one.level.total:>12,}"
            for one in closing.latest
        ]
        say_some(lines, "  ")
    elif not closing.stopped_before:
        say("There is no open day to close.")
    if closing.stopped_before:
        say(f"Stopped before {closing.stopped_before}:")
        say_some(closing.problems, "  ")
        if closing.acceptable:
            say(
                "Correct the input and close again. If it is right as it is, run "
                f'`indexledger close --through {closing.stopped_before} --accept "REASON"`.'
            )
    if closing.missed:
        say(closing.missed)


@click.command()
@db_option
@reports
def rebuild(db: str | None) -> Table[Any]:
    """Make the views anew from the journal.

    Missing or stale views are rebuilt without being asked; this is for views that `verify` finds wrong.
    """
    head = projections.rebuild(db)
    say(f"Rebuilt the views from {head.position:,} events.")
    return one_row(**head._asdict())
