"""Rows of prices day by day. Those of a very large table are packed, and wait in a temporary file."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date
from itertools import pairwise
from tempfile import TemporaryFile
from typing import IO, NamedTuple
from weakref import finalize

import numpy as np

from ledger.imports.readers.price_rows import Picks, PriceRows, joined
from ledger.packed_columns import pack_columns, unpack_columns
from ledger.refusals import StoreUnavailable


class ScratchFile:
    """A temporary file of blocks. It has no name, and goes with the last use of it."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None

    def put(self, block: bytes) -> tuple[int, int]:
        """Gives the block's offset and size."""
        try:
            if self._file is None:
                self._file = TemporaryFile()  # noqa: SIM115
                finalize(self, _discard, self._file)
            offset = self._file.seek(0, os.SEEK_END)
            self._file.write(block)
            self._file.flush()
        except OSError as error:
            raise StoreUnavailable(
                f"So many prices need a temporary file, which cannot be written: {error.strerror}; "
                "nothing was recorded. Free some space, or name another folder in TMPDIR."
            ) from error
        return offset, len(block)

    def get(self, offset: int, size: int) -> bytes:
        assert self._file
        self._file.seek(offset)
        return self._file.read(size)


def _discard(file: IO[bytes]) -> None:
    # After a failed write, closing would try it again.
    with suppress(OSError):
        file.close()


class PackedRows(NamedTuple):
    """Rows of one day. With `places`, each of their codes stands for the one at that place."""

    ordinal: int
    first_line: int
    length: int
    columns: tuple[str, ...]
    scratch: ScratchFile
    block: tuple[int, int]
    # Whether they are known to be in the order of their codes, with none twice.
    is_in_order: bool = False
    places: Picks | None = None

    @classmethod
    def of(cls, rows: PriceRows, scratch: ScratchFile) -> "PackedRows":
        # Lines and codes mostly rise by one, so their steps shrink to nearly nothing.
        steps = np.diff(np.stack([rows.lines, rows.codes]), prepend=np.int32(0))
        packed = pack_columns(list(rows.figures.values()), steps.tobytes())
        ordinal, first_line = int(rows.days[0]), int(rows.lines[0])
        return cls(ordinal, first_line, len(rows.lines), tuple(rows.figures), scratch, scratch.put(packed))

    @property
    def day(self) -> date:
        return date.fromordinal(self.ordinal)

    def unpacked(self) -> PriceRows:
        figures, steps = unpack_columns(self.scratch.get(*self.block))
        lines, codes = np.frombuffer(steps, np.int32).reshape(2, -1).cumsum(axis=1, dtype=np.int32)
        days = np.broadcast_to(np.int32(self.ordinal), self.length)
        codes = codes if self.places is None else self.places.take(codes)
        return PriceRows(lines, days, codes, dict(zip(self.columns, figures, strict=True)))


def is_rising(codes: Picks) -> bool:
    return bool((codes[1:] > codes[:-1]).all())


def unpacked(rows: PriceRows | PackedRows) -> PriceRows:
    return rows.unpacked() if isinstance(rows, PackedRows) else rows


class PriceDays:
    """Each day's rows, in order. A packed day is unpacked whenever it is asked for."""

    def __init__(self, days: Iterable[PriceRows | PackedRows]) -> None:
        self._by_date = {rows.day: rows for rows in days}
        self.dates = list(self._by_date)

    def __len__(self) -> int:
        return len(self.dates)

    def __iter__(self) -> Iterator[PriceRows]:
        return map(unpacked, self._by_date.values())

    def __contains__(self, day: date) -> bool:
        return day in self._by_date

    def on(self, day: date) -> PriceRows:
        return unpacked(self._by_date[day])


def by_day(parts: list[PriceRows]) -> Iterator[PriceRows]:
    """Each day's rows, taken out of `parts`. A file in the order of its dates is sliced, never copied."""
    parts[:] = [rows for rows in parts if len(rows.days)]
    overlap = any(later.days[0] < rows.days[-1] for rows, later in pairwise(parts))
    if overlap or any((rows.days[1:] < rows.days[:-1]).any() for rows in parts):
        parts[:] = [joined(parts)]
        parts.append(_in_order_of_days(parts.pop()))
    runs: dict[int, list[PriceRows]] = defaultdict(list)
    while parts:
        rows = parts.pop(0)
        starts = np.flatnonzero(np.diff(rows.days, prepend=np.int32(0))).tolist()
        for start, end in pairwise([*starts, len(rows.days)]):
            ordinal = rows.days[start]
            # One number stands for the whole column, which can then be freed.
            run = rows.take(slice(start, end))._replace(days=np.broadcast_to(ordinal, end - start))
            runs[int(ordinal)].append(run)
    for _, found in sorted(runs.items()):
        yield joined(found) if len(found) > 1 else found[0]


def _in_order_of_days(rows: PriceRows) -> PriceRows:
    offsets = rows.days - rows.days.min()
    # numpy sorts 16-bit keys by radix, several times faster.
    return rows.take(np.argsort(offsets.astype(np.min_scalar_type(offsets.max())), kind="stable"))
