from decimal import Decimal
from fractions import Fraction

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from ledger.prices import MAX_PRICE, MAX_SHARES
from projections.fold.baskets import Baskets
from projections.fold.units import SHARE_SCALE, VALUE_SCALE, level

LARGEST = MAX_SHARES * SHARE_SCALE
SHARES = st.integers(0, LARGEST) | st.integers(0, LARGEST**2) | st.fractions(0, LARGEST) | st.just(LARGEST)
PRICES = st.integers(0, MAX_PRICE) | st.integers(0, 10**7) | st.just(MAX_PRICE)


CHANGES = st.lists(st.tuples(st.tuples(st.integers(0, 2), st.integers(0, 9)), SHARES | st.just(0)))


@settings(derandomize=True, database=None, deadline=None)
@given(st.lists(PRICES, min_size=10, max_size=10), st.lists(CHANGES, min_size=1, max_size=4))
def test_the_fast_sums_equal_plain_arithmetic_day_after_day(prices, days):
    baskets, held = Baskets(), {}
    for changes in days:
        for (index, slot), shares in changes:
            baskets.set(index, slot, shares.numerator if shares.denominator == 1 else shares)
        held |= dict(changes)
        baskets = baskets.copy()
        assert baskets.values(np.array(prices, np.int64), 3) == [
            sum(held.get((index, slot), 0) * price for slot, price in enumerate(prices)) for index in range(3)
        ]
        assert baskets.held(10).tolist() == [any(held.get((i, slot)) for i in range(3)) for slot in range(10)]


def test_it_does_not_overflow_with_every_bit_set_in_more_stocks_than_one_block():
    stocks, shares, price = 140_000, 2**105 - 1, 2**50 - 1
    assert shares > LARGEST
    assert price > MAX_PRICE
    baskets = Baskets()
    for slot in reversed(range(stocks)):
        baskets.set(1, slot, shares)
    assert baskets.values(np.full(stocks, price), 2) == [0, stocks * shares * price]


@settings(derandomize=True, database=None, deadline=None)
@given(st.integers(0, 10**9), st.sampled_from([-1, 0, 1]), st.integers(1, 10**34), st.sampled_from([1, 3]))
def test_a_level_is_rounded_half_up_by_its_very_last_digit(cents, off, bmv, thirds):
    value = (cents + Fraction(1, 2)) / 100 * bmv * VALUE_SCALE / 1000 + Fraction(off, thirds)
    assert level(value, Decimal(bmv), Decimal(1000)) == Decimal(cents + (off >= 0)) / 100
