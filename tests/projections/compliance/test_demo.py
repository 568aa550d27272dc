"""The fast walk through the days against each day's plain weights, on a market with everything in it."""

from datetime import date
from fractions import Fraction

import pytest

import projections

TINY = Fraction(1, 10**20)


def weights(db, index, day, at_open=False):
    return {row.code: Fraction(row.weight) for row in projections.weights(db, index, day, at_open=at_open)}


@pytest.mark.parametrize("index", ["topix", "jpx-nikkei-400", "mothers-core"])
def test_concentration_and_turnover_agree_with_the_weights(demo_db, index):
    span = {"index": index, "start": date(2022, 1, 4), "end": date(2025, 12, 30)}
    tests = {row.date: row for row in projections.query(demo_db, "ucits", **span)}
    over = projections.query(demo_db, "over-limit", limit="1.5%", **span)
    days, traded = list(tests), projections.query(demo_db, "turnover", by="day", **span)
    for row in sorted(traded[1:], key=lambda row: row.turnover)[-2:]:
        day = date.fromisoformat(row.period)
        before = weights(demo_db, index, days[days.index(day) - 1])
        after, close = weights(demo_db, index, day, at_open=True), weights(demo_db, index, day)
        changed = sum(abs(after.get(code, 0) - before.get(code, 0)) for code in before | after) / 2
        # Theoretical prices and share counts are rounded, which moves weights a little without a trade.
        assert changed > 0
        assert abs(Fraction(row.turnover) - changed) < changed / 10**4
        assert abs(Fraction(tests[day].top_ten_weight) - sum(sorted(close.values())[-10:])) < TINY
        large = sum(weight for weight in close.values() if weight > Fraction(5, 100))
        assert abs(Fraction(tests[day].large_weight) - large) < TINY
        expected = {code for code, weight in close.items() if weight > Fraction(15, 1000)}
        assert {one.code for one in over if one.date == day} == expected
