"""Random numbers that come out the same on every platform and in every release."""

from collections.abc import Sequence
from typing import TypeVar
from zlib import crc32

import numpy as np

from ledger.prices import Column

T = TypeVar("T")


class SeededRandom:
    """Whole numbers from PCG64's raw stream, the only part of its output that numpy promises to keep.

    Each `purpose` seeds a stream of its own, so that one more draw for prices changes no company.
    """

    def __init__(self, purpose: str) -> None:
        self._stream = np.random.PCG64(crc32(purpose.encode()))

    def between(self, low: int, high: int) -> int:
        """A whole number from `low` to `high`, both included."""
        return low + self._stream.random_raw() % (high - low + 1)

    def one_in(self, times: int) -> bool:
        return self.between(1, times) == 1

    def pick(self, choices: Sequence[T]) -> T:
        return choices[self.between(0, len(choices) - 1)]

    def uniform(self, rows: int, columns: int, low: int, high: int) -> Column:
        raw = self._stream.random_raw((rows, columns))
        return (raw % np.uint64(high - low + 1)).astype(np.int64) + low

    def normal(self, rows: int, columns: int, spread: int) -> Column:
        """Roughly normal numbers around zero. `spread` is their standard deviation; 3 of it is the limit."""
        first, second, third = (self.uniform(rows, columns, -spread, spread) for _ in range(3))
        return first + second + third
