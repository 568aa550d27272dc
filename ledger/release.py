"""Which release of index-ledger this is, and the files that its installer wrote."""

import os
import sys
from contextlib import suppress


def release() -> str:
    lines = installed_file("METADATA").splitlines()
    return next(line.removeprefix("Version:").strip() for line in lines if line.startswith("Version:"))


def installed_file(name: str) -> str:
    """The text of a file of the distribution's metadata."""
    # A plain install is looked for first, as `importlib.metadata` would add a tenth to a short command.
    for folder in sys.path:
        with suppress(OSError):
            for entry in os.listdir(folder or "."):
                if entry.startswith("index_ledger-") and entry.endswith(".dist-info"):
                    with open(os.path.join(folder, entry, name), encoding="utf-8") as file:
                        return file.read()
    from importlib.metadata import distribution

    found = distribution("index-ledger")
    return found.read_text(name) or found.read_text("PKG-INFO") or ""
