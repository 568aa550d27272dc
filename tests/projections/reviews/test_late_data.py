"""A review's result does not depend on when its data was recorded."""

from decimal import Decimal
from fractions import Fraction

import pytest

import projections
import scenarios
from tests.harness import day
from tests.projections.reviews.market import business_days, load, securities, years
from tests.projections.small_market import listing, notices

# The 10% cap leaves 1001 a ninth of the others' 18,000 shares, so its ratio is 2,000 / its float.
CAPPED = {"1001": {"shares": 4000}} | {str(2000 + at): {} for at in range(18)}
OFFERING = "public_offering 1001 2023-08-10 shares=4000 id=P"
TRADED = {"1001": {}, "1002": {"shares": 5000}} | {str(2000 + at): {"shares": 100} for at in range(4)}


def market(desk, stocks, first, last, *lines, moves=None, listings=(), close=None):
    """Closes of 100, with 58 yen traded. `moves` gives a stock's close from each date on, or None."""
    load(desk, securities(stocks, market="prime" if first > "2022" else "first"))
    rows, moves = [], moves or {}
    for on in map(str, business_days(desk, first, last)):
        for code in stocks | moves:
            steps = (price for since, price in moves.get(code, {}).items() if since <= on)
            if price := [100 * (code in stocks), *steps][-1]:
                rows.append({"date": on, "code": code, "close": price, "value": 58})
    if listings:
        desk.load(*listings)
    load(desk, rows)
    if lines:
        desk.load(notices(*lines))
    projections.launch(desk.db, "topix", on=day(first), members=list(stocks))
    if close is not False:
        desk.close(close)


def august(desk, *lines, **options):
    market(desk, CAPPED, "2023-08-01", "2023-08-31", *lines, **options)


def cap_ratio(desk):
    (row,) = (row for row in projections.review(desk.db, "topix", 2023) if row.code == "1001")
    return row.cap_ratio


@pytest.mark.parametrize("closed", ["2023-08-09", "2023-08-28", "2023-08-30", "2023-08-31"])
@pytest.mark.parametrize(
    ("before", "line", "floating"),
    [
        ([], OFFERING, 8000),
        ([OFFERING], "public_offering 1001 2023-08-10 shares=1000 revises=P", 5000),
        ([OFFERING], "public_offering 1001 2023-09-11 shares=4000 revises=P", 4000),
        ([OFFERING], "withdrawal - - revises=P", 4000),
        (["ffw_change 1001 2023-08-29 ffw=0.75 id=P"], "ffw_change 1001 2023-09-29 ffw=0.75 revises=P", 4000),
        (["split 1001 2023-08-30 ratio=1.1 id=P"], "split 1001 2023-09-28 ratio=1.1 revises=P", 4000),
    ],
)
def test_shares_count_by_their_own_days(desk, before, line, floating, closed):
    august(desk, *before, close=closed)
    desk.load(notices(line))
    desk.close()
    assert cap_ratio(desk) == Fraction(2000, floating)


@pytest.mark.parametrize("closed", [None, "2023-08-09", "2023-08-31"])
def test_shares_that_were_announced_late_count_whichever_days_are_closed(desk, closed):
    august(desk, "ffw_change 1001 2023-08-10 ffw=0.5 announced=2023-08-20", close=closed or False)
    assert cap_ratio(desk) == 1


def test_a_late_merger_counts_from_the_delisting(desk):
    august(desk, "delisting 2000 2023-08-30")
    desk.load(notices("merger 1001 2023-09-01 shares=1000 related=2000 announced=2023-05-10"))
    assert cap_ratio(desk) == round(Decimal(17_000) / 9 / 5000, 6)


@pytest.mark.parametrize("lines", [[], ["split 1001 2023-08-30 ratio=2"]])
def test_a_corrected_close_that_is_carried_to_the_base_date(desk, lines):
    august(desk, *lines, moves={"1001": {"2023-08-29": 125, "2023-08-30": None}})
    desk.load("date,code,close\n2023-08-29,1001,100\n")
    assert cap_ratio(desk) == Decimal("0.5")


@pytest.mark.parametrize(
    ("line", "value"),
    [
        ("spin_off 1001 2023-08-30 price=20", 4000 * (100 - 20)),
        ("rights_offering 1001 2023-08-30 shares=4000 price=60", 4000 * (100 + 60)),
    ],
)
def test_a_corrected_close_that_is_carried_through_ex_rights(desk, line, value):
    august(desk, line, moves={"1001": {"2023-08-29": 125, "2023-08-30": None}})
    desk.load("date,code,close\n2023-08-29,1001,100\n")
    assert cap_ratio(desk) == Fraction(2000 * 100, value)


def test_a_listings_revised_shares_that_have_not_applied_are_named(desk):
    august(desk)
    titles = "code,name,market,sector,listed,shares,ffw"
    desk.load(f"{titles}\n1001,Company 1001,prime,3650,2005-04-01,8000,1\n", overwrite=True)
    warnings = projections.review(desk.db, "topix", 2023).warnings
    assert any(
        "revised shares of these listings, which apply after 2023-08-31: 1001" in one for one in warnings
    )


def test_an_extraordinary_cap_warns_that_it_outlasts_a_recorded_review(desk):
    old = "cap_ratio 1001 2023-07-31 index=topix factor=0.5"
    market(desk, CAPPED, "2023-08-01", "2023-10-10", old, moves={"1001": {"2023-09-05": 200}})
    assert not projections.review(desk.db, "topix", "2023-10-12").warnings
    projections.review(desk.db, "topix", 2023, record=True)
    assert "left the cap ratios of 1001" in projections.review(desk.db, "topix", "2023-10-12").warnings[0]


def year(desk, *lines, **options):
    market(desk, TRADED, "2025-09-01", "2026-08-31", *lines, **options)


def check_turnover(desk, code="1001"):
    """58 yen a day, on a float value of 100,000 throughout."""
    review, days = (
        projections.review(desk.db, "topix", 2026, settings={"cap": 1}),
        business_days(desk, "2025-09-01", "2026-08-31"),
    )
    (row,) = (row for row in review if row.code == code)
    assert row.score == round(Decimal(58 * len(days)) / 100_000, 4)
    assert any("100,000 yen on the daily average" in stage.detail for stage in review.explain(code))


def test_turnover_takes_a_month_ends_corrected_close(desk):
    year(desk, moves={"1001": {"2026-03-31": 120, "2026-04-01": 100}})
    desk.load("date,code,close,value\n2026-03-31,1001,100,58\n")
    check_turnover(desk)
    warnings = projections.review(desk.db, "topix", 2026, settings={"cap": 1}).warnings
    assert any("corrected closes or late notices: 1001" in text for text in warnings)


@pytest.mark.parametrize(("on", "then"), [("2026-07-31", "2026-08-03"), ("2026-08-31", "2026-09-01")])
def test_a_what_ifs_split_reaches_corrected_closes(desk, on, then):
    """The stock's turnover is just enough to stay, so a close in old shares would make it shrink."""
    market(desk, CAPPED, "2025-09-01", "2026-11-05", moves={"2000": {on: 101, then: 100}})
    desk.load(f"date,code,close,value\n{on},2000,100,58\n")
    review = {"review": [{"index": "topix", "year": 2026}]}
    split = {"notice": [{"kind": "split", "code": "2000", "date": "2026-06-01", "ratio": 10}]}
    plain, after_split = (
        [row.scenario_market_value for row in scenarios.whatif(desk.db, one, "topix", show="bmv")][-1]
        for one in (review, review | split)
    )
    assert after_split == plain


@pytest.mark.parametrize(
    ("before", "moves", "closed", "line"),
    [
        ([], {"2026-03-30": 80}, "2026-04-02", "split 1001 2026-03-30 ratio=1.25"),
        (["ffw_change 1001 2026-01-30 ffw=0.5 id=P"], {}, "2026-08-20", "withdrawal - - revises=P"),
        (
            ["split 1001 2026-08-05 ratio=2 id=P"],
            {"2026-08-12": 50},
            "2026-08-20",
            "split 1001 2026-08-12 ratio=2 revises=P",
        ),
    ],
)
def test_earlier_months_take_late_notices_as_in_time(desk, before, moves, closed, line):
    year(desk, *before, moves={"1001": moves}, close=closed)
    desk.load(notices(line))
    desk.close()
    check_turnover(desk)


def test_a_successors_first_month_has_its_predecessors_days(desk):
    new = listing("3000", "2026-03-23", market="prime", shares=1000, price=100)
    moves = {"1001": {"2026-03-18": None}, "3000": {"2026-03-23": 100}}
    year(desk, "delisting 1001 2026-03-18 related=3000", moves=moves, listings=[new])
    check_turnover(desk, "3000")


def test_a_stock_that_awaits_its_successor_on_the_base_date_is_named(desk):
    new = listing("3000", "2021-07-01", price=100)
    market(
        desk,
        TRADED,
        "2021-06-01",
        "2021-06-30",
        "delisting 1001 2021-06-29 related=3000",
        listings=[new],
        close="2021-06-01",
    )
    load(desk, years("1002"), [{"code": "1002", "date": "2021-06-30", "trading_value": 1000}])
    review = projections.review(desk.db, "jpx-nikkei-400", 2021, initial=True, settings={"cap": 1})
    assert any("await their successors on 2021-06-30: 1001" in text for text in review.warnings)
