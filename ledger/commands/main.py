"""The `indexledger` command. Each package adds its own through entry points, loaded when called."""

import atexit
import gc
import os
import sys
from typing import Any

import click

from ledger.commands import entry_points
from ledger.commands.options import db_option, say
from ledger.refusals import BadInput, Refusal


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(entry_points.places())

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        place = entry_points.places().get(cmd_name)
        return entry_points.load(place) if place else None

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BadInput as refusal:
            say(refusal.text("; nothing was recorded" * ("writes" in ctx.meta)))
        except Refusal as refusal:
            say(str(refusal))
        except BrokenPipeError:
            raise
        except OSError as error:
            say(f"{error.filename or 'A file'}: {error.strerror or error}. Check the path and the disk.")
        raise SystemExit(1)


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(package_name="index-ledger", prog_name="indexledger")
@db_option
def indexledger(db: str | None) -> None:
    """An exact, event-sourced ledger of stock indices under the Tokyo Stock Exchange's rules.

    New here? Run `indexledger demo`.
    """


def main() -> None:
    # Commands build many objects and few cycles: frequent collection would cost a third of their time.
    gc.set_threshold(700_000, 10, 10)
    if sys.argv[1:2] in (["import"], ["close"], ["verify"], ["rebuild"]):
        # These make one pass and leave no cycles to speak of, so collecting would only scan what they keep.
        gc.disable()
    # Nor is there any use in a last collection on the way out.
    atexit.register(gc.freeze)
    # Nothing here uses BLAS, whose threads would only slow numpy's start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in sys.stdout, sys.stderr:
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    indexledger(prog_name="indexledger")
