"""One hash of a journal's rows, by which a later check knows that not a byte of them has changed."""

from array import array
from collections.abc import Sequence
from hashlib import sha256

from ledger.journal.store import Cells


class RowDigest:
    """It takes rows by the page, which is far quicker than their chain. Any paging gives the same hash."""

    def __init__(self) -> None:
        self._columns = [sha256() for _ in range(4)]

    def add(self, rows: Sequence[Cells]) -> None:
        positions, topics, states = zip(*rows, strict=True)
        # No sound topic has a newline, and the lengths keep bytes from moving between two states.
        numbers = (array("q", cells).tobytes() for cells in (positions, map(len, states)))
        columns = *numbers, b"\n".join((*topics, b"")), b"".join(states)
        for column, cells in zip(self._columns, columns, strict=True):
            column.update(cells)

    def hex(self) -> str:
        return sha256(b"".join(column.digest() for column in self._columns)).hexdigest()
