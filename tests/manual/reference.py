"""docs/cli.md, from `--help`. `python -m tests.manual.reference` rewrites it."""

from pathlib import Path

import click

from ledger.commands.main import indexledger

PAGE = Path(__file__).parents[2] / "docs" / "cli.md"
INTRODUCTION = """\
# Command reference

This page is made from `--help`. Rows go to stdout and all else to stderr. The exit status is 0 when done,
1 when refused or when a check found something, and 2 for wrong usage.
"""


def commands(command=indexledger, parent=None, name="indexledger"):
    """Each command's context, groups before their members."""
    context = click.Context(command, parent, name, terminal_width=100, help_option_names=["-h", "--help"])
    yield context
    if isinstance(command, click.Group):
        for member in command.list_commands(context):
            yield from commands(command.get_command(context, member), context, member)


def page():
    sections = (f"## {c.command_path}\n\n```text\n{c.get_help()}\n```\n" for c in commands())
    return "\n".join([INTRODUCTION, *sections])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
