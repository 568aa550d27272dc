"""Every index's exact sum of index shares x price, as one grouped sum of int64 vectors."""

from copy import copy
from operator import lshift
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledger.exact import Exact
from ledger.prices import Column
from projections.fold.index_sets import IndexSet, slots_in
from projections.fold.stock import IndexShares

# A limb of shares x a limb of price is below 2**46, so 2**17 such products fit in an int64.
_SHARE_BITS = 21
_PRICE_BITS = 25
_BLOCK = 1 << 17
_SHARE_SHIFTS = tuple(range(0, 5 * _SHARE_BITS, _SHARE_BITS))
_SHIFTS = (*_SHARE_SHIFTS, *(shift + _PRICE_BITS for shift in _SHARE_SHIFTS))
_SHARE_MASK = (1 << _SHARE_BITS) - 1
_PRICE_MASK = (1 << _PRICE_BITS) - 1
_TOO_LARGE = 1 << (5 * _SHARE_BITS)
_SLOT_BITS = 32


class _Layout(NamedTuple):
    """Where the holdings stand. Those of one set of indices, within one block of stocks, are a group."""

    # Each holding as one number, in order: that of its set of indices, and then its stock's slot.
    keys: Column
    slots: Column
    # By slot, how many holdings the stock has. The last is 0.
    per_slot: Column
    group_starts: Column
    # The groups, once for each of their indices and in runs by index and block; and each run's index.
    groups: Column
    run_starts: Column
    indices: list[int]

    @classmethod
    def of(cls, keys: Column, sets: list[IndexSet]) -> "_Layout":
        slots = keys & (1 << _SLOT_BITS) - 1
        starts = np.flatnonzero(np.diff(keys // _BLOCK, prepend=-1))
        indices = [slots_in(sets[number]) for number in (keys[starts] >> _SLOT_BITS).tolist()]
        groups = np.repeat(np.arange(len(starts)), list(map(len, indices)))
        runs = np.array([at for of_group in indices for at in of_group], np.int64) << _SLOT_BITS
        runs |= slots[starts][groups] // _BLOCK
        order = np.argsort(runs)
        runs, run_starts = np.unique(runs[order], return_index=True)
        per_slot = np.append(np.bincount(slots), 0)
        return cls(keys, slots, per_slot, starts, groups[order], run_starts, (runs >> _SLOT_BITS).tolist())

    def summed(self, cells: NDArray[Any]) -> Column:
        """Cells by holding, summed for each of `indices`."""
        by_group = np.add.reduceat(cells, self.group_starts, axis=-1, dtype=np.int64)
        return np.add.reduceat(by_group.take(self.groups, axis=-1), self.run_starts, axis=-1)


_EMPTY = _Layout.of(np.zeros(0, np.int64), [])


class Baskets:
    """The indices' shares. A holding is multiplied once, however many indices have it.

    Shares that fit no limbs, such as thirds, are summed one by one.
    """

    def __init__(self) -> None:
        self._layout = _EMPTY
        self._limbs: Column = np.zeros((len(_SHARE_SHIFTS), 0), np.int64)
        self._set_numbers: dict[IndexSet, int] = {}
        # These two go by the stock's slot. The changes are those since the last sum.
        self._others: dict[int, list[tuple[Exact, IndexSet]]] = {}
        self._changes: dict[int, IndexShares] = {}

    def set(self, slot: int, shares: IndexShares) -> None:
        """Replaces all that the indices hold of one stock."""
        self._changes[slot] = shares

    def copy(self) -> "Baskets":
        twin = copy(self)
        twin._limbs, twin._set_numbers = self._limbs.copy(), dict(self._set_numbers)
        twin._others, twin._changes = dict(self._others), dict(self._changes)
        return twin

    def _settle(self) -> None:
        if not self._changes:
            return
        changed, (keys, limbs), old = list(self._changes), self._take_changes(), self._layout
        at = np.searchsorted(old.keys, keys)
        is_as_many = old.per_slot.take(changed, mode="clip").sum() == len(keys)
        if is_as_many and (old.keys.take(at, mode="clip") == keys).all():
            self._limbs[:, at] = limbs
            return
        is_kept = ~np.isin(old.slots, changed, kind="table")
        keys = np.concatenate([old.keys[is_kept], keys])
        order = np.argsort(keys, kind="stable")
        self._limbs = np.concatenate([self._limbs[:, is_kept], limbs], axis=1).take(order, axis=1)
        self._layout = _Layout.of(keys[order], list(self._set_numbers))

    def _take_changes(self) -> tuple[Column, Column]:
        """The keys and limbs of the changed stocks' holdings. Those that fit no limbs go among the others."""
        keys, limbs, numbers = [], [], self._set_numbers
        for slot, index_shares in self._changes.items():
            self._others.pop(slot, None)
            for shares, indices in index_shares.by_holding():
                if isinstance(shares, int) and shares < _TOO_LARGE:
                    keys.append(numbers.setdefault(indices, len(numbers)) << _SLOT_BITS | slot)
                    limbs += [shares >> shift & _SHARE_MASK for shift in _SHARE_SHIFTS]
                else:
                    self._others.setdefault(slot, []).append((shares, indices))
        self._changes = {}
        return np.array(keys, np.int64), np.array(limbs, np.int64).reshape(-1, len(_SHARE_SHIFTS)).T

    def held(self, width: int) -> NDArray[np.bool_]:
        """For each of so many slots, whether any index has shares of it."""
        self._settle()
        found, per_slot = np.zeros(width, np.bool_), self._layout.per_slot[:-1]
        found[: len(per_slot)] = per_slot
        if self._others:
            found[list(self._others)] = True
        return found

    def counts(self, is_counted: NDArray[np.bool_], count: int) -> list[int]:
        """For that many indices, how many of the stocks that each holds are marked."""
        self._settle()
        counts, layout = [0] * count, self._layout
        for slot, holdings in self._others.items():
            for _, indices in holdings:
                for index in slots_in(indices):
                    counts[index] += is_counted.item(slot)
        if layout.indices:
            sums = layout.summed(is_counted.take(layout.slots))
            for index, marked in zip(layout.indices, sums.tolist(), strict=True):
                counts[index] += marked
        return counts

    def values(self, prices: Column, count: int) -> list[Exact]:
        """The market values of that many indices, at prices below 2**50."""
        self._settle()
        values: list[Exact] = [0] * count
        for slot, holdings in self._others.items():
            for shares, indices in holdings:
                value = shares * prices.item(slot)
                for index in slots_in(indices):
                    values[index] += value
        if (layout := self._layout).indices:
            held = prices.take(layout.slots)
            high = held >> _PRICE_BITS
            # Unless the prices add up to some hundred million yen, they need no parting into limbs.
            is_small = high.sum() + len(held) < _BLOCK
            limbs = [held] if is_small else [held & _PRICE_MASK, high]
            sums = np.concatenate([layout.summed(self._limbs * limb) for limb in limbs])
            for index, run in zip(layout.indices, sums.T.tolist(), strict=True):
                values[index] += sum(map(lshift, run, _SHIFTS))
        return values
