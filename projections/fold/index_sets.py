"""Sets of indices. Most of a stock's indices hold the same shares, so the fold works once for each set."""

from collections.abc import Hashable, Iterable
from functools import lru_cache
from typing import TypeVar

T = TypeVar("T", bound=Hashable)

# The bit of each index's slot is set.
IndexSet = int


@lru_cache(maxsize=1 << 12)
def slots_in(indices: IndexSet) -> tuple[int, ...]:
    return tuple(slot for slot in range(indices.bit_length()) if indices >> slot & 1)


def grouped(by_slot: Iterable[tuple[int, T]]) -> dict[T, IndexSet]:
    """Each value with the indices that have it, in order of the first of these."""
    groups: dict[T, IndexSet] = {}
    for slot, value in by_slot:
        groups[value] = groups.get(value, 0) | 1 << slot
    return groups
