"""Finds, for a day's prices, each row's place in columns that go by stock."""

import numpy as np

from ledger.prices import Column, Prices


class PriceSlots:
    """Looks codes up in `slots`, and adds each new code to it with the next slot."""

    def __init__(self, slots: dict[str, int]) -> None:
        self._by_code = slots
        # The last day's codes and their slots, as the next day often lists the same.
        self._codes = b""
        self._slots: Column = np.zeros(0, np.int64)
        # The short codes seen so far, each read as one number, in order; and their slots.
        self._keys: Column = np.zeros(1, np.int64)
        self._slots_by_key: Column = np.zeros(1, np.int64)

    def slots_of(self, prices: Prices) -> Column:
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
        slots = self._by_code
        for code in [code for code in codes if code not in slots]:
            slots[code] = len(slots)
        return np.fromiter(map(slots.__getitem__, codes), np.int64, len(codes))
