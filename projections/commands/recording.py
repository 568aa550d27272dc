"""`import` and `record`."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic
from typing import Any

import click

from ledger.commands.options import DAY, F, formats, printable, say, show, writes

_DEFAULTS = {"shares": "share count", "ffw": "FFW", "listed": "listing date", "unit": "trading unit"}

_COLUMNS = {
    "id": "Your own name for the notice; unique.",
    "code": "The stock.",
    "date": "The date as notified, such as the ex-date or the payment date.",
    "record-date": "A dividend's record date, in place of --date.",
    "announced": "The day of the announcement.  [default: in time]",
    "shares": "Shares added or cancelled; for a listing, all listed shares.",
    "ratio": "Shares after per share before: 2, 1/3 or 1:2.",
    "price": "A payment price, a base price, or the value spun off per share.",
    "ffw": "The free-float weight: 0.75 or 75%.",
    "factor": "A liquidity factor, transition factor or cap ratio.",
    "dividend": "Yen per share.",
    "market": "first, second, mothers, jasdaq, prime, standard or growth.",
    "sector": "One of the 33 sectors, by code or name.",
    "holding": "bank, insurance or none.",
    "related": "The successor, the absorbed stock or the main predecessor.",
    "index": "The index that an inclusion, removal or cap ratio is for.",
    "until": "The last day of a when-issued period.",
    "on": "The adjustment day, where the provider sets one.",
    "revises": "The id, or #POSITION, of the notice that this replaces.",
    "name": "A listing's name.",
    "unit": "A listing's trading unit.",
    "listed": "A listing's date, in place of --date.",
    "rate": "The tax rate on dividends: 0.15315 or 15.315%.",
}


def _text_options(helps: dict[str, str]) -> Callable[[F], F]:
    def add(command: F) -> F:
        for name, text in reversed(helps.items()):
            command = click.option(f"--{name}", metavar="VALUE", help=text)(command)
        return command

    return add


def _pairs(_: click.Context, __: click.Parameter, values: tuple[str, ...]) -> dict[str, str]:
    pairs = [value.partition("=") for value in values]
    if not all(ours and theirs for ours, _, theirs in pairs):
        raise click.BadParameter("write it as OURS=THEIRS, such as close=Last.")
    return {ours.strip().lower(): theirs for ours, _, theirs in pairs}


@contextmanager
def _status_line() -> Iterator[Callable[[str], None]]:
    """Shows what is going on, on a terminal, once the work has taken half a second."""
    due, shown = monotonic() + 0.5, False

    def update(text: str) -> None:
        nonlocal shown
        if monotonic() >= due and sys.stderr.isatty():
            shown = True
            click.echo(f"\r\x1b[K{printable(text)[:70]}", err=True, nl=False)

    try:
        yield update
    finally:
        if shown:
            click.echo("\r\x1b[K", err=True, nl=False)


@click.command("import")
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option("--kind", help="What the files hold, such as prices; or the kind of all their notices.")
@click.option(
    "--map",
    "columns",
    metavar="OURS=THEIRS",
    multiple=True,
    callback=_pairs,
    help="Name a column, or give its number.",
)
@click.option("--encoding", help="Where it is none of UTF-8, UTF-16 and Shift_JIS.")
@click.option("--sheet", help="The one sheet of a workbook to read.")
@click.option(
    "--dates", type=click.Choice(["dmy", "mdy", "serial"]), help="How to read 01/06/2021, or 44348."
)
@click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark.")
@click.option("--code", help="The stock, for prices with no code column.")
@click.option("--as-of", type=DAY, help="The date of a securities list, or of prices with no date column.")
@_text_options(
    {f"default-{name}": f"The {what} to assume where a list has none." for name, what in _DEFAULTS.items()}
)
@click.option("--overwrite", is_flag=True, help="Let blanks and older values replace what is on record.")
@writes
@formats
def import_(
    db: str | None, files: tuple[str, ...], format: str | None, output: str | None, **options: Any
) -> None:
    """Record securities, prices, notices and more from files.

    The header tells what a file holds; - is standard input. Rows on record already are skipped and
    counted. If any row is at fault, nothing is recorded. --dry-run lists the events that would be.
    """
    from projections.operations import import_files

    defaults = {name: options.pop(f"default_{name}") for name in _DEFAULTS}
    with _status_line() as progress:
        recording = import_files(db, *files, defaults=defaults, progress=progress, **options)
    if recording.dry_run or format or output:
        show(recording.events(), format, output)
    say(str(recording))


@click.command()
@click.argument("kind")
@_text_options(_COLUMNS)
@writes
def record(db: str | None, kind: str, **options: Any) -> None:
    """Record one notice, holiday or tax rate.

    \b
    KIND is one of:
      listing  delisting  delisting_designation  alert_designation  designation_lifted
      market_change  sector_change  holding_change  when_issued  inclusion  removal
      ffw_change  liquidity_factor  transition_factor  cap_ratio
      split  gratis_allotment  paid_in_allotment  rights_offering  spin_off
      public_offering  third_party_allotment  warrant_exercise  preferred_conversion
      treasury_cancellation  merger  company_split  government_sale  other_adjustment
      dividend_estimate  dividend_actual  withdrawal
      holiday  no_trading  tax_rate
    """
    import projections

    done = projections.record(db, kind, **options)
    for row in done.events():
        say(" ".join(str(cell) for cell in row if cell))
    say(str(done))
