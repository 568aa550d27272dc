"""Every index's exact sum of index shares x price, as one grouped sum of int64 vectors."""

from copy import copy
from functools import lru_cache
from operator import lshift

import numpy as np
from numpy.typing import NDArray

from ledger.exact import Exact
from ledger.prices import Column

# A limb of shares x a limb of price is below 2**46, so 2**17 such products fit in an int64.
_SHARE_BITS = 21
_PRICE_BITS = 25
_BLOCK = 1 << 17
_SHARE_SHIFTS = tuple(range(0, 5 * _SHARE_BITS, _SHARE_BITS))
_SHIFTS = (*_SHARE_SHIFTS, *(shift + _PRICE_BITS for shift in _SHARE_SHIFTS))
_SHARE_MASK = (1 << _SHARE_BITS) - 1
_PRICE_MASK = (1 << _PRICE_BITS) - 1
_TOO_LARGE = 1 << (5 * _SHARE_BITS)

# An index's slot and a stock's.
Holding = tuple[int, int]


@lru_cache(maxsize=8)
def _share_limbs(shares: int) -> tuple[int, ...]:
    """Cached, as several indices usually hold the same shares of a stock."""
    return tuple([shares >> shift & _SHARE_MASK for shift in _SHARE_SHIFTS])


class Baskets:
    """The indices' shares, with a column for each holding and those of one index side by side.

    Shares that fit no limbs, such as thirds, are summed one by one.
    """

    def __init__(self) -> None:
        self._limbs: Column = np.zeros((len(_SHARE_SHIFTS), 0), np.int64)
        # Each column's holding as one number, in order; its stock; and where each group of columns starts.
        self._keys: Column = np.zeros(0, np.int64)
        self._slots: Column = self._keys
        self._starts: Column = self._keys
        # Each group's index, and each stock once.
        self._indices: list[int] = []
        self._held: Column = self._keys
        self._others: dict[Holding, Exact] = {}
        # What has been set since the last sum, by key.
        self._changes: dict[int, tuple[int, ...]] = {}

    def set(self, index: int, slot: int, shares: Exact) -> None:
        if not (isinstance(shares, int) and shares < _TOO_LARGE):
            self._others[index, slot], shares = shares, 0
        elif self._others:
            self._others.pop((index, slot), None)
        self._changes[index << 32 | slot] = _share_limbs(shares)

    def copy(self) -> "Baskets":
        twin = copy(self)
        twin._limbs, twin._others, twin._changes = self._limbs.copy(), dict(self._others), dict(self._changes)
        return twin

    def _settle(self) -> None:
        if not self._changes:
            return
        keys = np.fromiter(self._changes, np.int64, len(self._changes))
        limbs, self._changes = np.array(list(self._changes.values()), np.int64).T, {}
        at = np.searchsorted(self._keys, keys)
        is_known = self._keys.take(at, mode="clip") == keys if len(self._keys) else keys < 0
        if is_known.all() and limbs.any(axis=0).all():
            self._limbs[:, at] = limbs
            return
        self._keys, first = np.unique(np.concatenate([keys, self._keys]), return_index=True)
        limbs = np.concatenate([limbs, self._limbs], axis=1).take(first, axis=1)
        is_held = limbs.any(axis=0)
        self._keys, self._limbs = self._keys[is_held], limbs.compress(is_held, axis=1)
        self._slots = self._keys & (1 << 32) - 1
        self._starts = np.flatnonzero(np.diff(self._keys // _BLOCK, prepend=-1))
        self._indices, self._held = (
            (self._keys[self._starts] >> 32).tolist(),
            np.flatnonzero(np.bincount(self._slots)),
        )

    def held(self, width: int) -> NDArray[np.bool_]:
        """For each of so many slots, whether any index has shares of it."""
        self._settle()
        found = np.zeros(width, np.bool_)
        found[self._held] = True
        if self._others:
            found[[slot for _, slot in self._others]] = True
        return found

    def counts(self, is_counted: NDArray[np.bool_], count: int) -> list[int]:
        """For that many indices, how many of the stocks that each holds are marked."""
        self._settle()
        counts = [0] * count
        for index, slot in self._others:
            counts[index] += is_counted.item(slot)
        if len(self._starts):
            sums = np.add.reduceat(is_counted.take(self._slots), self._starts, dtype=np.int32)
            for index, marked in zip(self._indices, sums.tolist(), strict=True):
                counts[index] += marked
        return counts

    def values(self, prices: Column, count: int) -> list[Exact]:
        """The market values of that many indices, at prices below 2**50."""
        self._settle()
        values: list[Exact] = [0] * count
        for (index, slot), shares in self._others.items():
            values[index] += shares * prices.item(slot)
        if len(self._starts):
            held = prices.take(self._slots)
            high = held >> _PRICE_BITS
            # Unless the prices add up to some hundred million yen, they need no parting into limbs.
            is_small = high.sum() + len(held) < _BLOCK
            parts = (self._limbs * limb for limb in ([held] if is_small else [held & _PRICE_MASK, high]))
            sums = np.concatenate([np.add.reduceat(part, self._starts, axis=1) for part in parts])
            for index, group in zip(self._indices, sums.T.tolist(), strict=True):
                values[index] += sum(map(lshift, group, _SHIFTS))
        return values
