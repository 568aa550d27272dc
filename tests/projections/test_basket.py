from fractions import Fraction

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from ledger.prices import MAX_PRICE, MAX_SHARES
from projections.fold.basket import Basket, price_limbs
from projections.fold.units import SHARE_SCALE

LARGEST = MAX_SHARES * SHARE_SCALE
SHARES = st.integers(0, LARGEST) | st.integers(0, LARGEST**2) | st.fractions(0, LARGEST) | st.just(LARGEST)
PRICES = st.integers(0, MAX_PRICE) | st.integers(0, 10**7) | st.just(MAX_PRICE)


def value(basket, prices):
    column = np.array(prices, np.int64)
    return basket.value(column, price_limbs(column))


@settings(derandomize=True, database=None, deadline=None)
@given(st.lists(PRICES, min_size=30, max_size=30), st.lists(st.tuples(st.integers(0, 29), SHARES)))
def test_the_fast_sum_equals_plain_arithmetic(prices, changes):
    basket = Basket()
    for slot, shares in changes:
        basket.set(slot, shares)
    assert value(basket, prices) == sum(
        Fraction(shares) * prices[slot] for slot, shares in dict(changes).items()
    )


def test_it_does_not_overflow_with_every_bit_set_in_more_stocks_than_one_block():
    stocks, shares, price = 140_000, 2**105 - 1, 2**50 - 1
    assert shares > LARGEST
    assert price > MAX_PRICE
    basket = Basket()
    for slot in reversed(range(stocks)):
        basket.set(slot, shares)
    assert value(basket, [price] * stocks) == stocks * shares * price
