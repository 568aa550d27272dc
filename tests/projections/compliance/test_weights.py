from datetime import date
from decimal import Decimal, localcontext
from fractions import Fraction

import pytest

import ledger
from ledger.refusals import Refusal
from projections.views.snapshot import open_snapshot
from tests.projections.compliance.market import DAYS, ask, cells, is_about, june, open_market

# 1003 leaves on the 4th and is back on the 9th.
OUT_AND_IN = """
    id,kind,code,date,index,reason
    OUT,removal,1003,2021-06-04,topix,by the committee
    IN,inclusion,1003,2021-06-09,topix,
"""


@pytest.mark.parametrize(
    ("on", "expected"),
    [
        (3, (True, june(1), june(4))),
        (4, (False, june(1), june(4))),
        (6, (False, june(1), june(4))),
        (9, (True, june(9), None)),
    ],
)
def test_member_gives_the_spell_that_holds_the_date_or_came_last(desk, on, expected):
    open_market(desk, notices=OUT_AND_IN)
    assert cells(ask(desk, "member", code="1003.T", on=june(on)), "member", "joined", "left") == [expected]


def test_member_and_moves_say_why(desk):
    open_market(desk, notices=OUT_AND_IN)
    (row,) = ask(desk, "member", code=1003, on="2021-06-04")
    assert row.why_joined.startswith("launch")
    assert row.why_left.startswith("removal OUT")
    assert cells(ask(desk, "moves", start=june(2)), "date", "move", "notice", "reason", "source") == [
        (june(4), "left", "OUT", "by the committee", "file3.csv:2"),
        (june(9), "joined", "IN", None, "file3.csv:3"),
    ]


def test_member_does_not_say_no_where_it_cannot_know(desk):
    open_market(desk)
    before = ask(desk, "member", code="1001", on="2021-05-31")
    assert not before
    assert any("from 2021-06-01 only" in note for note in before.notes)
    with pytest.raises(Refusal, match="figures end on 2021-06-11"):
        ask(desk, "member", code="1001", on="2021-06-14")


def test_nobody_is_a_member_of_an_index_that_has_ended(desk):
    with open_snapshot(desk.db) as snapshot:
        days = list(snapshot.calendar.business_days(date(2022, 4, 1), date(2025, 2, 3)))
    open_market(desk, days=days)
    assert desk.run("launch", "ex-tse-first-section").exit_code == 0
    for on, is_in in ("2025-01-31", True), ("2025-02-03", False):
        (row,) = ask(desk, "member", code="1001", on=on, index="ex-tse-first-section")
        assert (row.member, row.why_left) == (is_in, "the index ended on 2025-01-31")


def test_weight_history_follows_prices_and_skips_days_outside(desk):
    open_market(desk, days=DAYS[:7], prices={("2021-06-02", "1003"): 125}, notices=OUT_AND_IN)
    desk.close("2021-06-02")
    history = ask(desk, "weight-history", code="1003")
    assert cells(history, "date", "market_value", "status") == [
        (june(1), 10_000, "published"),
        (june(2), 12_500, "published"),
        (june(3), 10_000, "provisional"),
        (june(9), 10_000, "provisional"),
    ]
    assert is_about(history[1].weight, Fraction(12_500, 102_500))
    assert any("after 2021-06-02 are not closed" in note for note in history.notes)


def test_over_limit_counts_only_what_is_strictly_above(desk):
    open_market(desk, prices={("2021-06-03", "1002"): 101})
    found = ask(desk, "over-limit", limit="30%", code="1002")
    assert cells(found, "date", "code") == [(june(3), "1002")]
    assert is_about(found[0].weight, Fraction(30_300, 100_300))
    assert cells(ask(desk, "over-limit", limit=0.3, on=june(3)), "code") == [("1001",), ("1002",)]


def test_over_limit_sees_an_excess_that_no_float_can(desk):
    # 9,999,999,999,999^2 - 9,999,999,999,998 x 10^13 = 1, so the values differ by 0.0001 yen in 10^22.
    shares = {"1001": 9_999_999_999_999, "1002": 10**13}
    prices = {(DAYS[0], "1001"): "999999999.9999", (DAYS[0], "1002"): "999999999.9998"}
    open_market(desk, shares, DAYS[:1], prices)
    assert cells(ask(desk, "over-limit", limit="50%"), "code") == [("1001",)]


def test_over_limit_follows_changes_in_holdings_from_any_first_day(desk):
    open_market(desk, notices=OUT_AND_IN)
    # Without 1003, 1001 weighs 600 / 900.
    assert cells(ask(desk, "over-limit", limit="65%"), "date") == [(june(4),), (june(7),), (june(8),)]
    assert cells(ask(desk, "over-limit", limit="65%", start=june(7)), "date") == [(june(7),), (june(8),)]


def test_top_ten_and_sectors(desk):
    open_market(desk)
    assert cells(ask(desk, "top-ten", top=2), "rank", "code", "name", "cumulative_weight") == [
        (1, "1001", "銘柄1001", Decimal("0.6")),
        (2, "1002", "銘柄1002", Decimal("0.9")),
    ]
    assert cells(ask(desk, "sectors", on=june(2)), "name", "constituents", "market_value", "weight") == [
        ("Banks", 1, 60_000, Decimal("0.6")),
        ("Electric Appliances", 2, 40_000, Decimal("0.4")),
    ]


@pytest.mark.parametrize(
    ("percents", "large", "top_ten", "passes"),
    [
        ([10] * 4 + [5] * 12, 40, 70, (True, True)),
        ([10] * 3 + [6, 6] + [2] * 29, 42, 52, (False, True)),
        ([11] + [1] * 89, 11, 20, (False, True)),
        ([6] * 12 + [4] * 7, 72, 60, (False, True)),
        ([35, 20] + [5] * 9, 55, 95, (False, True)),
        ([36] + [4] * 16, 36, 72, (False, False)),
        ([21, 21] + [2] * 29, 42, 58, (False, False)),
        ([100], 100, 100, (False, False)),
    ],
)
def test_ucits_at_and_beyond_each_bound(desk, percents, large, top_ten, passes):
    assert sum(percents) == 100
    open_market(desk, {str(1001 + at): 1000 * p for at, p in enumerate(percents)}, DAYS[:1])
    (row,) = ask(desk, "ucits")
    assert (row.largest_code, row.largest_weight * 100) == ("1001", percents[0])
    assert (row.large_weight * 100, row.top_ten_weight * 100) == (large, top_ten)
    assert (row.passes_5_10_40, row.passes_20_35) == passes


def test_turnover_is_half_the_change_in_weights(desk):
    notices = """
        kind,code,date,shares,index
        removal,1003,2021-06-03,,topix
        public_offering,1002,2021-06-07,300,
    """
    open_market(desk, prices={("2021-06-02", "1003"): 125}, notices=notices)
    days = {row.period: row for row in ask(desk, "turnover", by="day")}
    assert list(days) == DAYS[1:]
    # The leaver's weight at the close before; then 1002 goes from 300 / 900 to 600 / 1,200.
    left, offered = Fraction(12_500, 102_500), Fraction(1, 2) - Fraction(1, 3)
    assert is_about(days["2021-06-03"].turnover, left)
    assert is_about(days["2021-06-08"].turnover, offered)
    (year,) = ask(desk, "turnover")
    assert year[:6] == ("2021", 8, 0, 1, 30_000, 12_500)
    assert is_about(year.turnover, left + offered)
    assert is_about(ask(desk, "turnover", start=june(8))[0].turnover, offered)


def test_a_late_split_is_no_turnover(desk):
    prices = {(day, "1001"): 50 for day in DAYS[1:]}
    open_market(desk, prices=prices)
    desk.close("2021-06-03")
    desk.load("kind,code,date,ratio\nsplit,1001,2021-06-02,2")
    assert ask(desk, "turnover")[0].turnover == 0


def test_large_adjustments_are_measured_against_the_previous_value(desk):
    notices = """
        id,kind,code,date,shares,dividend
        ONE,public_offering,1002,2021-06-02,1,
        DIV,dividend_estimate,1001,2021-06-03,,2
        TWO,public_offering,1003,2021-06-02,2,
    """
    open_market(desk, notices=notices)
    # Of 100,000 yen: 100 is just 10 bp, 200 is 20, and 600 x 2 of dividends is 120.
    assert cells(ask(desk, "large-adjustments"), "notice", "size_bp") == [("DIV", -120), ("TWO", 20)]
    assert len(ask(desk, "large-adjustments", bp="9.99")) == 3
    assert not ask(desk, "large-adjustments", start=june(4))


def test_answers_are_as_they_were_known_and_need_no_decimal_context(desk):
    open_market(desk, prices={("2021-06-02", "1003"): "123.45"})
    desk.close("2021-06-02")
    names = "ucits", "over-limit", "turnover", "sectors", "top-ten", "moves", "large-adjustments"
    then, position = [ask(desk, name) for name in names], ledger.head(desk.db).position
    desk.load(OUT_AND_IN)
    desk.close()
    with localcontext(prec=2):
        assert [ask(desk, name, known_at=position) for name in names] == then
    assert all(ask(desk, name) != answer for name, answer in zip(names, then, strict=True))
