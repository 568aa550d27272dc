"""`indexledger demo`."""

import click

from ledger.commands.options import say


@click.command()
@click.option("--db", metavar="PATH_OR_URL", help="Where to build it.  [default: demo.db]")
@click.pass_context
def demo(ctx: click.Context, db: str | None) -> None:
    """Build a made-up market, and show what the ledger can do.

    It replaces an earlier demo, but never a real ledger.
    """
    from scenarios.markets import demonstration

    db = db or ctx.find_root().params.get("db") or demonstration.DEMO_DB
    say(f"Built {demonstration.demo(db).position:,} events.")
