import struct
from decimal import Decimal, localcontext

import numpy as np
import zstandard
from hypothesis import given, settings
from hypothesis import strategies as st

from ledger.prices import MAX_PRICE, Prices, merged, yen

price = st.one_of(st.just(0), st.integers(0, MAX_PRICE), st.integers(0, 99_999).map(lambda n: n * 1_000))
row = st.tuples(st.text("0123456789AB", min_size=3, max_size=5), price, price, st.integers(0, 2**63 - 1))


@settings(deadline=None)
@given(st.lists(row, max_size=20))
def test_packing_loses_nothing(rows):
    columns = [np.array([each[at] for each in rows], np.int64) for at in (1, 2, 3)]
    prices = Prices("\n".join(each[0] for each in rows).encode(), *columns)
    assert list(Prices.unpack(prices.pack()).rows()) == rows


def test_the_packed_layout_is_that_of_format_1():
    # 258 and 257 yen share the factor 10,000, and are 0x0102 and 0x0101: low bytes first, then high bytes.
    closes = struct.pack("<QB", 10_000, 2) + bytes([2, 1, 1, 1])
    zeros = struct.pack("<QB", 1, 0)
    raw = struct.pack("<IB", 2, 3) + closes + zeros + zeros + b"\x04" + b"11" + b"03" + b"00" + b"1A"
    assert zstandard.decompress(Prices.of({"1001": 2_580_000, "130A": 2_570_000}).pack()) == raw


def test_the_last_row_of_a_stock_wins():
    day = merged([Prices.of({"1001": 1, "1002": 2}), Prices.of({"1002": 0, "1003": 3})])
    assert [row[:2] for row in day.rows()] == [("1001", 1), ("1002", 0), ("1003", 3)]


def test_yen_is_exact_in_any_context():
    with localcontext(prec=2):
        texts = [str(yen(price)) for price in (0, 1, 1_000_000, 23_456_000, -5_000)]
        assert yen(MAX_PRICE - 1) == Decimal("99999999999.9999")
    assert texts == ["0", "0.0001", "100", "2345.6", "-0.5"]
