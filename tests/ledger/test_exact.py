"""The quick ways with exact numbers give what the plain ways do."""

from decimal import Decimal, localcontext
from fractions import Fraction

import pytest

from ledger.exact import all_in_full, in_order


@pytest.mark.parametrize("capitals", [0, 1])
def test_no_figure_is_written_with_an_exponent(capitals):
    with localcontext(capitals=capitals):
        assert all_in_full(Decimal("1.50"), Decimal("12e3"), Decimal("1e-8")) == [
            "1.50",
            "12000",
            "0.00000001",
        ]
        assert all_in_full(Decimal("1.50"), Decimal("-7")) == ["1.50", "-7"]


def test_fractions_that_differ_by_next_to_nothing_keep_their_order():
    third, little = Fraction(1, 3), Fraction(1, 10**40)
    rising = [-third - little, -third, 0, little, third - little, third, third + little, 1]
    assert in_order(rising[::-1]) == rising
