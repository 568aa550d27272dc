from decimal import Decimal
from fractions import Fraction

from projections.reviews.fund_trades import rebalance


def test_weights_in_any_scale_give_the_turnover_and_the_trades():
    before, after = {"A": Decimal("0.6"), "B": Decimal("0.4")}, {"A": Fraction(1, 3), "C": 1}
    rows, turnover = rebalance(before, after, {"A": Decimal(30), "C": Decimal("0.7")}, fund_size="1,000")
    assert turnover == Decimal("0.75")
    # 750 / 0.7 = 1,071.4 and -350 / 30 = -11.7. B has no price.
    assert [(row.code, row.weight, row.yen, row.shares) for row in rows] == [
        ("C", Decimal("0.75"), 750, 1071),
        ("A", Decimal("0.25"), -350, -12),
        ("B", 0, -400, None),
    ]


def test_without_a_fund_there_are_weights_alone():
    rows, turnover = rebalance({"A": 5}, {"A": 7}, {})
    assert (turnover, rows[0].weight_before, rows[0].yen) == (0, 1, None)
