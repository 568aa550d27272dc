"""Which release of index-ledger this is."""


def release() -> str:
    # Slow to import, and most writes never ask.
    from importlib.metadata import version

    return version("index-ledger")
