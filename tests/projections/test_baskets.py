from decimal import Decimal
from fractions import Fraction

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from ledger.exact import times
from ledger.prices import MAX_PRICE, MAX_SHARES
from projections.fold.baskets import Baskets
from projections.fold.stock import IndexShares
from projections.fold.units import SHARE_SCALE, VALUE_SCALE, level

LARGEST = MAX_SHARES * SHARE_SCALE
SHARES = st.integers(0, LARGEST) | st.integers(0, LARGEST**2) | st.fractions(0, LARGEST) | st.just(LARGEST)
PRICES = st.integers(0, MAX_PRICE) | st.integers(0, 10**7) | st.just(MAX_PRICE)


# Few distinct holdings, so that indices often share one and a stock often keeps its sets of indices.
SHARED = st.sampled_from([None, 0, 7, LARGEST])
HOLDINGS = st.tuples(*[SHARED | SHARES.map(lambda shares: times(1, shares))] * 3) | st.tuples(SHARED, SHARED)
CHANGES = st.lists(st.tuples(st.integers(0, 9), HOLDINGS.map(IndexShares)))


@settings(derandomize=True, database=None, deadline=None)
@given(st.lists(PRICES, min_size=10, max_size=10), st.lists(CHANGES, min_size=1, max_size=4))
def test_the_fast_sums_equal_plain_arithmetic_day_after_day(prices, days):
    baskets, held = Baskets(), [IndexShares()] * 10
    for changes in days:
        for slot, shares in changes:
            baskets.set(slot, shares)
            held[slot] = shares
        baskets = baskets.copy()
        assert baskets.values(np.array(prices, np.int64), 3) == [
            sum((one.at(index) or 0) * price for one, price in zip(held, prices, strict=True))
            for index in range(3)
        ]
        assert baskets.held(10).tolist() == [any(one) for one in held]
        assert baskets.counts(np.arange(10) % 2 == 0, 3) == [
            sum(bool(one.at(index)) for one in held[::2]) for index in range(3)
        ]


def test_a_stock_that_leaves_while_another_changes_its_shares_counts_no_more():
    baskets, prices = Baskets(), np.array([10, 100])
    baskets.set(0, IndexShares([1, 1]))
    baskets.set(1, IndexShares([2, 3]))
    copy = baskets.copy()
    assert baskets.values(prices, 2) == [10 + 200, 10 + 300]
    baskets.set(0, IndexShares([4, 4]))
    baskets.set(1, IndexShares([5, None]))
    assert baskets.values(prices, 2) == [40 + 500, 40]
    assert copy.values(prices, 2) == [210, 310]


def test_it_does_not_overflow_with_every_bit_set_in_more_stocks_than_one_block():
    stocks, shares, price = 140_000, 2**105 - 1, 2**50 - 1
    assert shares > LARGEST
    assert price > MAX_PRICE
    baskets, holdings = Baskets(), [IndexShares([None, shares]), IndexShares([shares, shares])]
    for slot in reversed(range(stocks)):
        baskets.set(slot, holdings[slot % 2])
    assert baskets.values(np.full(stocks, price), 2) == [
        stocks // 2 * shares * price,
        stocks * shares * price,
    ]


@settings(derandomize=True, database=None, deadline=None)
@given(st.integers(0, 10**9), st.sampled_from([-1, 0, 1]), st.integers(1, 10**34), st.sampled_from([1, 3]))
def test_a_level_is_rounded_half_up_by_its_very_last_digit(cents, off, bmv, thirds):
    value = (cents + Fraction(1, 2)) / 100 * bmv * VALUE_SCALE / 1000 + Fraction(off, thirds)
    assert level(value, Decimal(bmv), Decimal(1000)) == Decimal(cents + (off >= 0)) / 100
