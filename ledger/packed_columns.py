"""Columns of whole numbers, packed: each is divided by its common factor and laid out by byte plane.

Single cells are read without numpy, whose import would take an eighth of the time of `weights`.
"""

from __future__ import annotations

import struct
import threading
from collections.abc import Sequence
from math import gcd
from typing import TYPE_CHECKING

import zstandard

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_HEADER = struct.Struct("<IB")
_COLUMN = struct.Struct("<QB")
_ALL_ZERO = _COLUMN.pack(1, 0)
_FIRST_FEW = 32


class _Zstd(threading.local):
    """Kept, so that they are not made anew for each day's prices. Threads cannot share them."""

    def __init__(self) -> None:
        self.compressor, self.decompressor = zstandard.ZstdCompressor(1), zstandard.ZstdDecompressor()


_ZSTD = _Zstd()


class PackedColumn:
    """A column that is still in its byte planes. It gives cells as an array does."""

    def __init__(self, length: int, factor: int, planes: bytes) -> None:
        self._length, self._factor, self._planes = length, factor, planes

    def __len__(self) -> int:
        return self._length

    def item(self, at: int) -> int:
        return int.from_bytes(self._planes[at :: self._length], "little") * self._factor

    def unpacked(self) -> NDArray[np.int64]:
        import numpy as np

        column = np.zeros(self._length, "<i8")
        if self._planes:
            cells = column.view(np.uint8)
            for at, plane in enumerate(np.frombuffer(self._planes, np.uint8).reshape(-1, self._length)):
                cells[at::8] = plane
        return column * self._factor if self._factor > 1 else column


def pack_columns(columns: Sequence[NDArray[np.int64]], text: bytes = b"") -> bytes:
    """Non-negative columns of one length, and any text to follow them."""
    parts = [_HEADER.pack(len(columns[0]), len(columns))]
    for column in columns:
        if not (largest := int(column.max(initial=0))):
            parts.append(_ALL_ZERO)
            continue
        factor, divided = _without_common_factor(column) if largest > 255 else (1, column)
        width = ((largest // factor).bit_length() + 7) // 8
        cells = divided.astype("<i8", copy=False).ravel().view("u1")
        parts += [_COLUMN.pack(factor, width), *(cells[plane::8].tobytes() for plane in range(width))]
    # The result keeps the room of its worst case, which a copy gives back.
    return memoryview(_ZSTD.compressor.compress(b"".join([*parts, text]))).tobytes()


def _without_common_factor(column: NDArray[np.int64]) -> tuple[int, NDArray[np.int64]]:
    # That of the first few is nearly always that of all, and dividing is far quicker than `gcd`.
    factor = gcd(*column[:_FIRST_FEW].tolist())
    if not factor or ((divided := column // factor) * factor != column).any():
        factor = gcd(*column[column > 0].tolist())
        divided = column // factor
    return factor, divided


def columns_in(packed: bytes) -> tuple[list[PackedColumn], bytes]:
    """The columns, and the text that follows them."""
    raw = _ZSTD.decompressor.decompress(packed)
    length, count = _HEADER.unpack_from(raw)
    columns, end = [], _HEADER.size
    for _ in range(count):
        factor, width = _COLUMN.unpack_from(raw, end)
        start = end + _COLUMN.size
        end = start + width * length
        if width > 8 or end > len(raw):
            raise ValueError("a packed column is cut short or too wide")
        columns.append(PackedColumn(length, factor, raw[start:end]))
    return columns, raw[end:]


def unpack_columns(packed: bytes) -> tuple[list[NDArray[np.int64]], bytes]:
    columns, text = columns_in(packed)
    return [column.unpacked() for column in columns], text
