"""The formula, its rounding and the price of a day."""

import decimal
from decimal import Decimal
from fractions import Fraction

import pytest

import projections
from tests.harness import day
from tests.projections.small_market import (
    MOTHERS,
    SECURITIES,
    TOPIX,
    TOPIX_VALUE,
    build,
    levels_of,
    notices,
    points,
)


@pytest.mark.parametrize(
    ("index", "level", "old_bmv", "new_bmv"),
    [("topix", "2000.00", 20_000, 20_010), ("jpx-nikkei-400", "20000.00", 200_000, 200_100)],
)
def test_the_guidebooks_worked_example(desk, index, level, old_bmv, new_bmv):
    """400 tn yen, and an offering of 100 million shares at 2,000 yen. BMVs are in billions."""
    desk.load(
        """
        code,name,market,sector,listed,shares,ffw,unit
        1001,Made-up A,first,3650,2000-01-04,50000000000,1,100
        1002,Made-up B,first,3200,2000-01-04,100000000000,1,100
        """,
        "date,code,close\n" + "".join(f"2021-06-0{d},1001,2000\n2021-06-0{d},1002,3000\n" for d in (1, 2)),
        notices("public_offering 1001 2021-06-01 shares=100000000"),
    )
    projections.launch(desk.db, index, on=day("2021-06-01"), level=level, members=["1001", "1002"])
    desk.close()
    before, after = projections.levels(desk.db, index)
    assert (before.bmv, after.bmv) == (old_bmv * 10**9, new_bmv * 10**9)
    assert (str(before.level), str(after.level)) == (level, level)


def test_the_level_is_market_value_over_bmv_and_rounds_half_up(desk):
    # 0.017 yen on 500,000 shares is 8,500 yen, or exactly 0.005 points.
    build(desk, moves={"1001": {"2021-06-02": "1000.0169", "2021-06-03": "1000.017", "2021-06-04": 1100}})
    assert levels_of(desk, TOPIX) == {
        "2021-06-03": Decimal("1000.01"),
        "2021-06-04": points(Fraction(1000 * (TOPIX_VALUE + 500_000 * 100), TOPIX_VALUE)),
    }


def test_the_bmv_keeps_34_digits_whatever_the_callers_context(desk):
    with decimal.localcontext(prec=3):
        build(desk, "ffw_change 1001 2021-06-10 ffw=0.6", moves={"1002": {"2021-06-02": 501}})
        bmv = desk.figures(TOPIX, "2021-06-10").bmv
        value = projections.weights(desk.db, TOPIX, day("2021-06-10"))[0].market_value
    exact = Fraction(170_000_000 * (1_702_000_000 + 100_000_000), 1_702_000_000)
    assert Fraction(bmv) == round(exact, 34 - 9)
    assert value == 2_000_000 * 501


def test_price_priority_is_quote_trade_theoretical_then_last_used(desk):
    desk.load(
        SECURITIES,
        """
        date,code,close,quote
        2021-06-01,1001,1000,
        2021-06-02,1001,1010,1050
        2021-06-03,1001,,
        2021-06-04,1001,,
        2021-06-07,1001,,
        2021-06-08,1001,340,
        """,
        "date,code,close\n" + "".join(f"2021-06-0{d},1002,500\n" for d in (1, 2, 3, 4, 7, 8)),
        notices("split 1001 2021-06-04 ratio=3.3"),
    )
    projections.launch(desk.db, TOPIX, on=day("2021-06-01"), members=["1001", "1002"])
    used = [
        {row.code: str(row.price) for row in projections.weights(desk.db, TOPIX, day(f"2021-06-0{d}"))}[
            "1001"
        ]
        for d in (2, 3, 4, 7, 8)
    ]
    # 1,050 / 3.3 = 318.181818...
    assert used == ["1050", "1050", "318.1818", "318.1818", "340"]


def test_a_day_without_trading_carries_every_price(desk):
    build(desk, start="2020-09-30", end="2020-10-02", moves={"1002": {"2020-10-01": 517}}, close=False)
    assert len(desk.close(accept=None).days) == 3
    assert levels_of(desk, TOPIX) == {"2020-10-02": Decimal(1020)}


def test_mothers_core_is_an_average_of_price_times_share_units(desk):
    build(desk, moves={"1005": {"2021-06-02": 310}})
    assert desk.held(MOTHERS, "2021-06-01") == {"1004": 100, "1005": 1000}
    assert desk.figures(MOTHERS, "2021-06-01").bmv == 100 * 2000 + 1000 * 300
    assert levels_of(desk, MOTHERS) == {"2021-06-02": 1000 * (100 * 2000 + 1000 * 310) / Decimal(500_000)}
