"""Reading made-up files with no ledger."""

from ledger.imports.readers.files import read_input
from ledger.imports.readers.hints import Hints
from ledger.prices import yen


def saved(folder, content, name="made-up.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def read(source, **hints):
    done = read_input([source], Hints(**hints), lambda _: None)
    done.faults.refuse_if_any()
    return done


def closes(source, **hints):
    """The closes of a source, as text, by ISO day and code."""
    return {
        (str(rows.day), table.codes[code]): str(yen(close))
        for _, table in read(source, **hints).prices.items()
        for rows in table.days
        for code, close in zip(rows.codes, rows.figures["close"].tolist(), strict=True)
        if close
    }
