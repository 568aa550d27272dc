"""The `live` command."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, BinaryIO

import click

from ledger.commands.options import formats, reads, say, show
from ledger.refusals import Problem
from ledger.table import Table
from projections.commands.figures import variant_option

if TYPE_CHECKING:
    from projections.intraday import LiveRow


@click.command()
@click.argument("index")
@click.argument("ticks", metavar="[FILE]", type=click.File("rb"), default="-")
@variant_option
@reads
@formats
def live(ticks: BinaryIO, format: str | None, output: str | None, **arguments: Any) -> None:
    """The level during the day, from trades and quotes.

    FILE, or stdin, holds JSON Lines such as {"time": "2021-06-01T09:00:01", "code": "7203", "price": 9150},
    with "quote" in place of "price" for a special or sequential trade quote. A level is printed on each
    beat of the ticks' own clock. A bad line is named and skipped, and makes the exit status 1.
    """
    from projections import intraday

    skipped = False

    def skip(problem: Problem) -> None:
        nonlocal skipped
        skipped = True
        say(f"Skipped {problem}")

    rows = intraday.live(ticks=ticks, warn=say, on_bad_tick=skip, **arguments)
    if output or format == "xlsx":
        show(Table(intraday.LiveRow._fields, rows), format, output)
    else:
        _stream(rows, format)
    if skipped:
        raise SystemExit(1)


def _stream(rows: "Iterable[LiveRow]", format: str | None) -> None:
    """Prints each row as it comes, which the shared writers cannot."""
    count = 0
    for count, (moment, level, value) in enumerate(rows, 1):
        time = moment.isoformat()
        if format == "json":
            row = f'{{"time": "{time}", "level": "{level}", "market_value": "{value:f}"}}'
            print("[" if count == 1 else ",", row, flush=True)
        elif format == "csv":
            print("time,level,market_value\n" * (count == 1) + f"{time},{level},{value:f}", flush=True)
        else:
            heading = f"{'time':19}  {'level':>12}  {'market_value':>25}\n" * (count == 1)
            print(f"{heading}{moment:%Y-%m-%d %H:%M:%S}  {level:>12,}  {value:>25,.0f}", flush=True)
    if format == "json":
        print("]" if count else "[]")
    if not count:
        say("There were no ticks.")
