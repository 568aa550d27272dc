"""Which release of index-ledger this is."""

from importlib.metadata import version


def release() -> str:
    return version("index-ledger")
