"""The `review` command."""

from collections.abc import Callable
from typing import Any

import click

import projections
from ledger import imports
from ledger.commands.options import DAY, F, formats, reads, show
from ledger.table import Table


def _pairs(ctx: click.Context, param: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    pairs = [text.partition("=") for text in given]
    for key, equals, _ in pairs:
        if not equals:
            raise click.BadParameter(f"Write {key!r} as {param.metavar}.", ctx, param)
    return {key.strip(): value for key, _, value in pairs}


def _pair_option(*names: str, metavar: str, help: str) -> Callable[[F], F]:
    return click.option(*names, metavar=metavar, multiple=True, callback=_pairs, help=help)


@click.command()
@click.argument("index")
@click.argument("period")
@click.option("--explain", metavar="CODE", help="One stock's way through every step, in place of the rows.")
@click.option("--weights", is_flag=True, help="The pro-forma weights, in place of the rows.")
@click.option("--fund-size", metavar="YEN", help="The same, with what a tracking fund must trade.")
@click.option(
    "--qualitative-points",
    type=click.IntRange(min=0),
    metavar="N",
    help="jpx-nikkei-400: the points for each qualitative item.  [default: an estimate]",
)
@click.option("--initial", is_flag=True, help="jpx-nikkei-400: the top 400, with no regard to members.")
@_pair_option("--exclude", metavar="CODE=REASON", help="The provider keeps this stock out.")
@_pair_option("--admit", metavar="CODE=REASON", help="mothers-core: waive the profit and dividend tests.")
@click.option("--transition", metavar="FILE", help="topix: the stocks that leave in ten steps, by `code`.")
@click.option("--released", metavar="FILE", help="topix: the stocks that regain their weight, by `code`.")
@click.option("--low-liquidity", metavar="FILE", help="ffw: all stocks with the liquidity factor, by `code`.")
@click.option("--code", "codes", metavar="CODE", multiple=True, help="ffw: a stock to review out of turn.")
@click.option(
    "--weights-of", metavar="INDEX", help="ffw: whose weights to show.  [default: the first launched]"
)
@click.option("--base-date", type=DAY, help="Decide on this day's closes.  [default: the rule's base date]")
@_pair_option("--set", "settings", metavar="KEY=VALUE", help="Override one of the review's figures.")
@click.option("--record", is_flag=True, help="Record the decision, and the notices that carry it out.")
@click.option("--dry-run", is_flag=True, help="With --record: say what would happen; record nothing.")
@click.option("--reason", metavar="TEXT", help="With --record: why; kept with each event.")
@click.option("--actor", metavar="NAME", help="With --record: on whose word.  [default: the OS user]")
@reads
@formats
def review(
    explain: str | None,
    weights: bool,
    fund_size: str | None,
    format: str | None,
    output: str | None,
    **arguments: Any,
) -> None:
    """Propose a periodic review: who gets in, at what weight, and why.

    INDEX is jpx-nikkei-400, mothers-core or topix, with a year as PERIOD; or ffw, with a month such as
    2021-10. A date as PERIOD is an extraordinary review on that day: of the cap, or of the FFW.
    An index whose rulebook has a selection takes one of its months.
    Ahead of its base date a review is a forecast. Nothing is written without --record.
    """
    if explain and (weights or fund_size):
        raise click.UsageError("Give --explain, or --weights and --fund-size, not both.")
    for listed in "transition", "released", "low_liquidity":
        arguments[listed] = arguments[listed] and imports.read_members(arguments[listed])
    arguments["codes"] = arguments["codes"] or None

    def view(**changed: bool) -> Table[Any]:
        found = projections.review(**arguments | changed)
        if explain:
            return found.explain(explain)
        if weights or fund_size:
            return _without_blanks(found.trades(fund_size))
        return found if format not in (None, "table") or output else _without_blanks(found)

    if arguments["record"] and (explain or fund_size or output or format == "xlsx"):
        # Whatever is wrong with the output must come out before anything is recorded.
        rehearsed = view(dry_run=True)
        if output or format == "xlsx":
            rehearsed.notes = ()
            show(rehearsed, format, output)
    show(view(), format, output)


def _without_blanks(table: Table[Any]) -> Table[Any]:
    """The table without the columns that this kind of review leaves blank."""
    kept = [at for at in range(len(table.columns)) if not table or any(row[at] is not None for row in table)]
    rows = (tuple(row[at] for at in kept) for row in table)
    return Table([table.columns[at] for at in kept], rows, table.notes)
