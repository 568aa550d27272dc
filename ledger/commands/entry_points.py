"""Where each command is. The packages above this one add theirs through entry points."""

from functools import cache
from importlib import import_module
from typing import Any

from ledger.release import installed_file

_GROUP = "indexledger.commands"


@cache
def places() -> dict[str, str]:
    """Each command's `module:name`."""
    section = installed_file("entry_points.txt").partition(f"[{_GROUP}]")[2].partition("[")[0]
    return dict(line.split("=", 1) for line in section.replace(" ", "").split())


def load(place: str) -> Any:
    module, _, name = place.partition(":")
    return getattr(import_module(module), name)
