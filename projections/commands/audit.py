"""`explain`, `verify`, `seal` and `reconcile`."""

from typing import Any

import click

import projections
from ledger.arguments import LATEST
from ledger.commands.options import DAY, F, formats, one_row, reads, reads_files, reports, say, show
from ledger.table import Table
from projections.commands.figures import variant_option


@click.command()
@click.argument("index")
@click.argument("date", type=DAY, default=LATEST)
@variant_option
@click.option("--all", "whole", is_flag=True, help="Every stock and adjustment, not just the largest.")
@reads
@formats
def explain(whole: bool, format: str | None, output: str | None, **arguments: Any) -> None:
    """From yesterday's level to today's, step by step.

    As csv, json or xlsx it is one table of all the steps, whose points add up to the day's move.
    """
    from ledger.atomic_files import replacing
    from ledger.formatting import window_width
    from projections.audit import explanation_as_text

    explanation = projections.explain(**arguments)
    if format != "table" and (format or str(output).lower().endswith((".csv", ".json", ".xlsx"))):
        show(explanation.table(), format, output)
        return
    text = explanation_as_text(explanation, whole=whole, window=None if output else window_width())
    if output and output != "-":
        with replacing(output) as file:
            file.write(text.encode())
    else:
        click.echo(text, nl=False)
    for note in explanation.notes:
        if note not in " ".join(text.split()):
            say(note)


@click.command()
@click.option(
    "--head", metavar="HASH", help="A hash that `head` printed earlier, and that was kept elsewhere."
)
@click.option("--seal", metavar="FILE_OR_FOLDER", help="A seal, or a folder of them, to hold the ledger to.")
@click.option("--signers", metavar="FILE", help="Whose seals count: an OpenSSH allowed signers file.")
@click.option("--timestamp-ca", metavar="FILE", help="Require timestamps from the authority with this root.")
@click.option("--archive", metavar="ZIP", help="Check an audit archive instead. It needs no ledger.")
@click.option("--resume", metavar="FILE", help="Keep the replay in this file of your own, and go on from it.")
@click.option("--journal-only", is_flag=True, help="Check the chain and the figures, but not the views.")
@click.option(
    "--workers", type=click.IntRange(1), help="Processes for a long history.  [default: one a core]"
)
@click.option("--scheduler", metavar="ADDRESS", help="Check a long history on this Dask cluster.")
@reads
@formats
def verify(archive: str | None, format: str | None, output: str | None, **arguments: Any) -> None:
    """Check the chain, the approvals, any seals and the views, and replay every published figure.

    It writes nothing to the ledger, and exits with 1 if anything is wrong.
    """
    if archive is None:
        verification = projections.verify(**arguments)
    elif any(arguments[name] for name in ("head", "seal", "journal_only", "resume", "known_at", "scheduler")):
        raise click.UsageError("--archive checks the archive alone, and takes --signers and --timestamp-ca.")
    else:
        trust = {name: arguments[name] for name in ("signers", "timestamp_ca")}
        verification = projections.verify_archive(archive, **trust)
    show(verification.checks, format, output)
    if not verification.ok:
        raise SystemExit(1)


_timestamp_option = click.option(
    "--timestamp-url", metavar="URL", help="Have this RFC 3161 authority timestamp the seal."
)


def seal_options(command: F) -> F:
    key = click.option("--key", metavar="FILE", help="Add a seal, signed with this private SSH key.")
    return key(_timestamp_option(command))


@click.command()
@click.option("--key", metavar="FILE", required=True, help="A private SSH key.")
@click.option("--output", "-o", type=click.Path(dir_okay=False), required=True, help="The seal.")
@_timestamp_option
@reads
@reports
def seal(**arguments: Any) -> Table[Any]:
    """Sign the ledger's head and its last published levels.

    The signature goes beside the seal, with .sig added to the name. Keep both where the ledger's writers
    cannot reach them.
    """
    paths, (position, hash), day = projections.seal(**arguments)
    days = f", with the days published to {day}" if day else ""
    say(f"Sealed events 1 to {position}{days}, in {' and '.join(map(str, paths))}.")
    return one_row(file=str(paths[0]), position=position, hash=hash, closed_through=day)


@click.command()
@click.argument("index", required=False)
@click.argument("file", required=False)
@click.option("--all", "of_all", metavar="FILE", help="Compare each index in a file of date, name and close.")
@variant_option
@click.option("--tolerance", metavar="BP", help="Exit with 1 if any gap exceeds so many basis points.")
@click.option("--code", help="The index's code, in a file that holds several.")
@reads_files
@reads
@formats
def reconcile(of_all: str | None, format: str | None, output: str | None, **arguments: Any) -> None:
    """Compare with a file of official levels or weights."""
    if of_all and not {arguments.pop(name) for name in ("index", "file", "code")} - {None}:
        reconciliation = projections.reconcile_all(file=of_all, **arguments)
    elif not of_all and arguments["file"]:
        reconciliation = projections.reconcile(**arguments)
    else:
        raise click.UsageError("Give INDEX and FILE, or --all FILE alone.")
    show(reconciliation, format, output)
    if reconciliation.beyond:
        raise SystemExit(1)
