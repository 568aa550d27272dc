"""The `demo` command."""

import click


@click.command()
@click.option("--db", metavar="PATH_OR_URL", help="Where to build it.  [default: demo.db]")
@click.pass_context
def demo(ctx: click.Context, db: str | None) -> None:
    """Build a made-up market, and show what the ledger can do.

    It replaces an earlier demo, but never a real ledger.
    """
    from rich.console import Console

    from scenarios.demo_market import DEMO_DB, tour
    from scenarios.demo_market import demo as build

    db = db or ctx.find_root().params.get("db") or DEMO_DB
    with Console(stderr=True).status("Making up seven years of a market"):
        head = build(db)
    Console(highlight=False).print(tour(db, head), crop=False)
