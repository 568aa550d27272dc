"""A day's prices as integer columns, and the packed form in which they are stored."""

import struct
import threading
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import zstandard
from numpy.typing import NDArray

Column = NDArray[np.int64]

# Prices are whole numbers of 0.0001 yen, the precision of a theoretical price.
PRICE_DECIMALS = 4
PRICE_SCALE = 10_000
MAX_PRICE = 10**11 * PRICE_SCALE
MAX_SHARES = 10**13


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


def yen(price: int) -> Decimal:
    """A price in 0.0001 yen, as yen."""
    whole, part = divmod(abs(price), PRICE_SCALE)
    return Decimal(f"{'-' * (price < 0)}{whole}.{part:0{PRICE_DECIMALS}}".rstrip("0"))


_HEADER = struct.Struct("<IB")
_COLUMN = struct.Struct("<QB")
_ALL_ZERO = _COLUMN.pack(1, 0)
_FIRST_FEW = 64


class _Zstd(threading.local):
    """Kept, so that they are not made anew for each day's prices. Threads cannot share them."""

    def __init__(self) -> None:
        self.compressor, self.decompressor = zstandard.ZstdCompressor(1), zstandard.ZstdDecompressor()


_ZSTD = _Zstd()


def pack_columns(columns: Sequence[Column], text: bytes = b"") -> bytes:
    """Non-negative columns of one length, each divided by its common factor and laid out by byte plane."""
    parts = [_HEADER.pack(len(columns[0]), len(columns))]
    for column in columns:
        if not np.count_nonzero(column):
            parts.append(_ALL_ZERO)
            continue
        largest = int(column.max())
        factor, divided = _without_common_factor(column) if largest > 255 else (1, column)
        width = ((largest // factor).bit_length() + 7) // 8
        cells = np.ascontiguousarray(divided, "<i8").view(np.uint8)
        parts += [_COLUMN.pack(factor, width), *(cells[plane::8].tobytes() for plane in range(width))]
    # The result keeps the room of its worst case, which a copy gives back.
    return memoryview(_ZSTD.compressor.compress(b"".join([*parts, text]))).tobytes()


def _without_common_factor(column: Column) -> tuple[int, Column]:
    # That of the first few is nearly always that of all, and dividing is far quicker than `gcd`.
    factor = int(np.gcd.reduce(column[:_FIRST_FEW]))
    if not factor or ((divided := column // factor) * factor != column).any():
        factor = int(np.gcd.reduce(column))
        divided = column // factor
    return factor, divided


def unpack_columns(packed: bytes) -> tuple[list[Column], bytes]:
    raw = _ZSTD.decompressor.decompress(packed)
    length, count = _HEADER.unpack_from(raw)
    offset = _HEADER.size
    columns = []
    for _ in range(count):
        factor, width = _COLUMN.unpack_from(raw, offset)
        offset += _COLUMN.size
        column = np.zeros(length, "<i8")
        for plane in range(width):
            column.view(np.uint8)[plane::8] = np.frombuffer(raw, np.uint8, length, offset)
            offset += length
        columns.append(column * factor if factor > 1 else column)
    return columns, raw[offset:]
