"""Commands on the journal itself: `init`, `log`, `head` and `backup`."""

import click

from ledger.commands.options import say, writes


@click.command()
@writes
def init(db: str | None, dry_run: bool, reason: str | None, actor: str | None) -> None:
    """Create a ledger, with the calendar and tax rates recorded in it."""
    from ledger.store.journal import create_journal

    with create_journal(db, actor=actor, reason=reason) as journal:
        say(f"Created {journal.name}.")
