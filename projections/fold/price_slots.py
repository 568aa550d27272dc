"""Puts a day's prices into the state's slots."""

from datetime import date

import numpy as np

from ledger.prices import Column, Prices
from projections.fold.state import State


class PriceSlots:
    def __init__(self, state: State) -> None:
        self._state = state
        # The last day's codes and their slots, as the next day often lists the same.
        self._codes = b""
        self._slots: Column = np.zeros(0, np.int64)
        # The short codes seen so far, each read as one number, in order; and their slots.
        self._keys: Column = np.zeros(1, np.int64)
        self._slots_by_key: Column = np.zeros(1, np.int64)

    def post(self, day: date, prices: Prices) -> Column:
        """Takes the quote, else the contract price. Returns the slots that stand at a quote."""
        state = self._state
        slots, quotes = self.slots_of(prices), prices.quotes
        has_quotes = np.count_nonzero(quotes)
        best = np.where(quotes > 0, quotes, prices.closes) if has_quotes else prices.closes
        if np.count_nonzero(state.frozen) or np.count_nonzero(best) < len(best):
            used = (best > 0) & (state.frozen[slots] == 0)
            slots, best, quotes = slots[used], best[used], quotes[used]
        state.prices[slots] = best
        state.priced_on[slots] = day.toordinal()
        return slots[quotes > 0] if has_quotes else slots[:0]

    def slots_of(self, prices: Prices) -> Column:
        """Each row's slot. A new code is given one."""
        if prices.codes != self._codes:
            self._codes, self._slots = prices.codes, self._find(prices)
        return self._slots

    def _find(self, prices: Prices) -> Column:
        width = prices.code_width()
        if not width:
            return self._find_by_name(prices.code_list())
        overlapping = np.ndarray(len(prices.closes), ">i8", prices.codes + bytes(8), strides=width + 1)
        keys = overlapping >> 8 * (8 - width)
        at = np.searchsorted(self._keys, keys)
        if np.array_equal(self._keys.take(at, mode="clip"), keys):
            return self._slots_by_key[at]
        slots = self._find_by_name(prices.code_list())
        self._keys, first = np.unique(np.concatenate([keys, self._keys]), return_index=True)
        self._slots_by_key = np.concatenate([slots, self._slots_by_key])[first]
        return slots

    def _find_by_name(self, codes: list[str]) -> Column:
        slots = self._state.slots
        if new := [code for code in codes if code not in slots]:
            self._state.add_slots(new)
        return np.fromiter(map(slots.__getitem__, codes), np.int64, len(codes))
