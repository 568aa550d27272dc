"""A day's prices as integer columns, and the packed form in which they are stored."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledger.packed_columns import pack_columns, unpack_columns
from ledger.price_units import MAX_PRICE, MAX_SHARES, PRICE_DECIMALS, PRICE_SCALE, yen

# Programs import the units and the packing from here too.
__all__ = [
    "MAX_PRICE", "MAX_SHARES", "PRICE_DECIMALS", "PRICE_SCALE", "Column", "Prices", "merged", "pack_columns",
    "unpack_columns", "yen",
]  # fmt: skip

Column = NDArray[np.int64]


class Prices(NamedTuple):
    """Many stocks' prices on one day. A zero means none."""

    # In UTF-8, joined by newlines.
    codes: bytes
    closes: Column
    quotes: Column
    # Whole yen traded.
    values: Column

    @classmethod
    def of(cls, closes: Mapping[str, int]) -> "Prices":
        none = np.zeros(len(closes), np.int64)
        return cls("\n".join(closes).encode(), np.array(list(closes.values()), np.int64), none, none)

    def code_list(self) -> list[str]:
        return self.codes.decode().split("\n") if self.codes else []

    def code_width(self) -> int:
        """The length in bytes that all the codes share, if it is at most 8; else 0."""
        count = len(self.closes)
        step, rest = divmod(len(self.codes) + 1, count or 1)
        is_even = not rest and 1 < step <= 9 and self.codes[step - 1 :: step] == b"\n" * (count - 1)
        return step - 1 if count and is_even else 0

    def rows(self) -> Iterator[tuple[str, int, int, int]]:
        """Each stock's code, close, quote and value."""
        columns = self.closes.tolist(), self.quotes.tolist(), self.values.tolist()
        return zip(self.code_list(), *columns, strict=True)

    def by_code(self) -> dict[str, int]:
        """The quote, else the close, of each stock that has one."""
        return {code: quote or close for code, close, quote, _ in self.rows() if quote or close}

    def price_of(self, code: str) -> int:
        """One stock's entry in `by_code`, or 0."""
        start = (b"\n%b\n" % self.codes).find(b"\n%b\n" % code.encode())
        at = self.codes.count(b"\n", 0, start)
        return int(self.quotes[at] or self.closes[at]) if start >= 0 else 0

    def updated(self, later: Sequence["Prices"]) -> "Prices":
        return merged([self, *later])

    def pack(self) -> bytes:
        # Sorted codes of one length shrink to a tenth when laid out by byte plane.
        width = self.code_width()
        planes = [self.codes[plane :: width + 1] for plane in range(width)] if width else [self.codes]
        return pack_columns([self.closes, self.quotes, self.values], b"".join([bytes([width]), *planes]))

    @classmethod
    def unpack(cls, packed: bytes) -> "Prices":
        (closes, quotes, values), text = unpack_columns(packed)
        width, codes = text[0], text[1:]
        if width:
            codes = _interleaved(codes, width)
        return cls(codes, closes, quotes, values)


@lru_cache(maxsize=1)
def _interleaved(planes: bytes, width: int) -> bytes:
    """Codes from their byte planes. One day's are often the next day's too."""
    lines = np.full((len(planes) // width, width + 1), ord("\n"), np.uint8)
    for at, plane in enumerate(np.frombuffer(planes, np.uint8).reshape(width, -1)):
        lines[:, at] = plane
    return lines.tobytes()[:-1]


def merged(batches: Sequence[Prices]) -> Prices:
    """One day's batches as one; for each stock the last row wins."""
    if len(batches) == 1:
        return batches[0]
    rows = {row[0]: row[1:] for batch in batches for row in batch.rows()}
    table = np.array(list(rows.values()), np.int64).reshape(-1, 3)
    return Prices("\n".join(rows).encode(), table[:, 0], table[:, 1], table[:, 2])
