"""Where each command is. The packages above this one add theirs through entry points."""

import os
import sys
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import Any

_GROUP = "indexledger.commands"


@cache
def places() -> dict[str, str]:
    """Each command's `module:name`."""
    return _read_directly() or _read_by_importlib()


def load(place: str) -> Any:
    module, _, name = place.partition(":")
    return getattr(import_module(module), name)


def _read_by_importlib() -> dict[str, str]:
    from importlib.metadata import distribution

    return {
        point.name: point.value for point in distribution("index-ledger").entry_points.select(group=_GROUP)
    }


def _read_directly() -> dict[str, str]:
    """Those of a plain install. Loading `importlib.metadata` would take a tenth of a short command's time."""
    for folder in sys.path:
        with suppress(OSError):
            for name in os.listdir(folder or "."):
                if name.startswith("index_ledger-") and name.endswith(".dist-info"):
                    with open(os.path.join(folder, name, "entry_points.txt"), encoding="utf-8") as file:
                        section = file.read().partition(f"[{_GROUP}]")[2].partition("[")[0]
                    return dict(line.split("=", 1) for line in section.replace(" ", "").split())
    return {}
