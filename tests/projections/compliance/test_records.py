from decimal import Decimal

import projections
from tests.projections.compliance.market import DAYS, ask, cells, closes, june, open_market


def test_late_revised_and_withdrawn_notices_with_their_effect(desk):
    notices = """
        id,kind,code,date,shares
        GONE,public_offering,1001,2021-06-08,50
        OLD,public_offering,1002,2021-06-09,10
        PLAIN,public_offering,1003,2021-06-10,10
    """
    open_market(desk, notices=notices)
    desk.close("2021-06-04")
    later = """
        id,kind,code,date,shares,ffw,revises
        LATE,ffw_change,1003,2021-06-03,,0.5,
        W,withdrawal,,,,,GONE
        NEW,public_offering,1002,2021-06-09,19,,OLD
    """
    desk.load(later, actor="desk", reason="found in the post")
    found = ask(desk, "late-notices")
    # Half of 1003 is 5,000 of 100,000 yen; then 1,900 of 95,000.
    assert sorted(cells(found, "notice", "status", "adjustment_day", "amount", "size_bp")) == [
        ("GONE", "withdrawn by W", None, None, None),
        ("LATE", "late", june(7), -5_000, -500),
        ("NEW", "revises OLD", june(10), 1_900, 200),
        ("OLD", "revised by NEW", None, None, None),
        ("W", "withdraws GONE", None, None, None),
    ]
    (late,) = (row for row in found if row.notice == "LATE")
    assert late.outcome.startswith("was due on 2021-06-03")
    assert (late.actor, late.reason, late.source) == ("desk", "found in the post", "file4.csv:2")
    assert cells(ask(desk, "late-notices", code="1002"), "notice") == [("OLD",), ("NEW",)]


def test_a_late_notice_shows_before_the_next_prices_come(desk):
    open_market(desk)
    desk.close()
    desk.load("id,kind,code,date,shares\nLATE,public_offering,1001,2021-06-02,50")
    assert cells(ask(desk, "late-notices"), "notice", "status", "adjustment_day") == [
        ("LATE", "late", june(30))
    ]


def test_overrides_name_the_actor_and_the_reason(desk):
    open_market(desk, prices={("2021-06-11", "1001"): 190})
    assert not ask(desk, "overrides")
    notices = """
        kind,code,date,shares,index,on
        public_offering,1002,2021-06-02,5,,2021-06-08
        public_offering,1001,2021-06-02,7,,
        removal,1003,2021-06-04,,topix,
    """
    desk.load(notices, actor="sato", reason="per the provider")
    projections.close(desk.db, accept="the limit was widened", actor="ito")
    found = ask(desk, "overrides")
    assert cells(found, "kind", "date", "actor", "reason") == [
        ("public_offering", june(2), "sato", "per the provider"),
        ("removal", june(4), "sato", "per the provider"),
        ("warnings_accepted", june(11), "ito", "the limit was widened"),
    ]
    assert "set to 2021-06-08" in found[0].detail
    assert "1001 closed at 190" in found[2].detail
    assert cells(ask(desk, "overrides", on=june(4)), "kind") == [("removal",)]


def test_corrected_prices_give_the_error_in_the_level(desk):
    open_market(
        desk, index="jpx-nikkei-400", members=["1001", "1003"], shares={"1001": 900, "1002": 5, "1003": 100}
    )
    desk.close("2021-06-04")
    changes = {("2021-06-03", "1001"): 110, ("2021-06-03", "1002"): 90, ("2021-06-07", "1001"): 105}
    desk.load(closes(["1001", "1002", "1003"], DAYS, changes), reason="vendor's fix")
    # 900 shares x 10 yen of 100,000. The 7th was still open, so its price was simply replaced.
    assert cells(
        ask(desk, "corrected-prices"), "date", "code", "used", "corrected", "effect_bp", "reason"
    ) == [
        (june(3), "1001", 100, 110, 900, "vendor's fix"),
        (june(3), "1002", 100, 90, None, "vendor's fix"),
    ]
    assert cells(ask(desk, "corrected-prices", index="jpx-nikkei-400"), "code") == [("1001",)]


def test_stale_prices_count_business_days_in_a_row(desk):
    untraded = [(day, "1003") for day in DAYS[2:6]] + [(day, "1002") for day in DAYS[7:]]
    open_market(desk, prices=dict.fromkeys(untraded, ""))
    columns = "code", "last_traded", "through", "business_days", "price_source", "weight"
    over_a_weekend = "1003", june(2), june(8), 4, "carried", Decimal("0.1")
    assert not ask(desk, "stale-prices")
    assert cells(ask(desk, "stale-prices", days=4), *columns) == [over_a_weekend]
    assert cells(ask(desk, "stale-prices", days=4, start=june(7)), *columns) == [over_a_weekend]
    assert cells(ask(desk, "stale-prices", days=2), "code", "through") == [
        ("1003", june(8)),
        ("1002", june(11)),
    ]


def test_estimates_await_until_an_actual_stands(desk):
    # A record date of the 8th goes ex on the 7th.
    notices = """
        id,kind,code,date,record_date,dividend,announced
        E1,dividend_estimate,1001,2021-06-02,,2,
        E2,dividend_estimate,1002,2021-06-07,,3,
        A2,dividend_actual,1002,,2021-06-08,4,2021-06-10
        E3,dividend_estimate,1001,2021-06-09,,,
        E4,dividend_estimate,1003,2021-06-29,,1,
    """
    open_market(desk, notices=notices)
    assert cells(
        ask(desk, "awaiting-actuals"), "notice", "ex_date", "estimate", "days_waiting", "credited_in"
    ) == [
        ("E1", june(2), 2, 9, "topix"),
        ("E3", june(9), 2, 2, "topix"),
    ]
    desk.close("2021-06-04")
    desk.load(
        "id,kind,code,date,dividend,revises\nW,withdrawal,,,,A2\nR1,dividend_estimate,1001,2021-06-02,5,E1"
    )
    found = ask(desk, "awaiting-actuals", index="topix", end=june(8))
    assert cells(found, "notice", "estimate") == [("R1", 5), ("E2", 3)]
