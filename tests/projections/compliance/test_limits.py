"""`check` and `compare`. TOPIX has 1001 at 500, 1002 at 1,000 and 1003 at 200 million yen."""

from decimal import Decimal
from fractions import Fraction
from statistics import stdev

import pytest

import ledger
import projections
from tests.projections.small_market import TOPIX, build

START, LAST = "2021-06-01", "2021-08-31"


def spells(desk, *limits, index=TOPIX, holdings=None, issuers=None, **options):
    rules = {"limit": list(limits), "issuers": issuers or {}}
    rows = projections.check(desk.db, rules, index, holdings=holdings and desk.write(holdings), **options)
    return [
        (r.subject, r.status, str(r.since), str(r.last), round(Fraction(r.worst), 9), r.cause) for r in rows
    ]


def near(numerator, denominator):
    return round(Fraction(numerator, denominator), 9)


def test_a_spell_has_its_days_its_worst_figure_and_a_warning_before_it(desk):
    build(
        desk, moves={"1001": {"2021-06-07": 1100, "2021-06-10": 1300, "2021-06-14": 1400, "2021-06-16": 1000}}
    )
    limit = {"name": "one", "max": "33%", "warn": "30%", "codes": [1001]}
    assert spells(desk, limit) == [
        ("1001", "warning", "2021-06-07", "2021-06-09", near(550, 1750), "price move"),
        ("1001", "breach", "2021-06-10", "2021-06-15", near(700, 1900), "price move"),
    ]
    row = projections.check(desk.db, {"limit": [limit]}, TOPIX)[1]
    assert (row.days, str(row.worst_on), row.ongoing, row.name) == (4, "2021-06-14", False, "Made-up A")
    assert spells(desk, limit, start="2021-06-10")[0][-1] == "price move"
    assert spells(desk, limit, start="2021-06-11")[0][2:4] == ("2021-06-11", "2021-06-15")
    assert spells(desk, limit, start="2021-06-11")[0][-1] == "price move, on 2021-06-10"
    assert spells(desk, {"max": "50%"})[0][-1] == "start: already so on 2021-06-01"


def test_a_weight_at_the_limit_is_within_it_and_a_yen_more_is_not(desk):
    build(desk)
    fund = "code,shares\n1001,100000000000\ncash,{}\n"
    assert spells(desk, {"max": "10%"}, holdings=fund.format(9 * 10**14)) == []
    assert len(spells(desk, {"max": "10%"}, holdings=fund.format(9 * 10**14 - 1))) == 1


@pytest.mark.parametrize(
    ("line", "limit", "subject", "worst", "cause"),
    [
        (
            "public_offering 1001 2021-06-09 shares=400000 id=A",
            {"codes": [1001]},
            "1001",
            near(700, 1900),
            "notice: public offering of 1001, A",
        ),
        (
            "removal 1002 2021-06-10 index=topix id=B",
            {"codes": [1001]},
            "1001",
            near(500, 700),
            "notice: removal of 1002, B",
        ),
        (
            "sector_change 1003 2021-06-10 sector=3650",
            {"per": "sector", "sectors": [3650]},
            "3650",
            near(700, 1700),
            "notice: sector change of 1003",
        ),
    ],
)
def test_a_notice_as_the_cause(desk, line, limit, subject, worst, cause):
    assert spells(build(desk, line), {"max": "33%", **limit}) == [
        (subject, "breach", "2021-06-10", LAST, worst, cause)
    ]


def test_a_price_move_is_the_cause_if_it_alone_would_have_done(desk):
    build(desk, "public_offering 1001 2021-06-09 shares=1000", moves={"1001": {"2021-06-10": 1300}})
    assert spells(desk, {"max": "33%", "codes": [1001]})[0][-1] == "price move"


def test_a_review_as_the_cause(desk):
    build(desk, moves={"1001": {"2021-07-01": 1700}})
    selection = {"rank_by": "float_value", "count": 2, "months": [8]}
    projections.launch(desk.db, {"name": "own", "weighting": "equal", "selection": selection})
    ((subject, _, since, _, worst, cause),) = spells(desk, {"banned": [1001, 1005]}, index="own")
    assert (subject, since, worst, cause[:7]) == ("1001", LAST, near(1, 2), "review:")


@pytest.mark.parametrize(
    ("limit", "expected"),
    [
        ({"per": "issuer", "max": "40%"}, {"Group": near(700, 1700), "1002": near(1000, 1700)}),
        ({"per": "issuer", "max": "40%", "except_largest": True}, {"Group": near(700, 1700)}),
        ({"per": "sector", "min": "15%"}, {"7050": near(200, 1700)}),
        ({"per": "sector", "min": "1%", "sectors": ["Mining"]}, {"1050": 0}),
        ({"per": "all", "max": "50%", "sectors": ["Banks", "Chemicals"]}, {"all": near(1200, 1700)}),
        ({"above": "20%", "max": "80%"}, {"all": near(1500, 1700)}),
        ({"per": "issuer", "above": "30%", "max": "99%"}, {"all": 1}),
    ],
)
def test_each_kind_of_limit(desk, limit, expected):
    found = spells(build(desk), limit, issuers={"Group": ["1001", "1003"]})
    assert {row[0]: row[4] for row in found} == expected


def test_a_funds_shares_follow_a_split_and_a_trade_is_named(desk):
    build(desk, "split 1001 2021-06-10 ratio=2", moves={"1001": {"2021-06-10": 500, "2021-07-12": 750}})
    fund = """
        date,code,shares
        2021-06-01,1001,300
        2021-06-01,cash,700000
        2021-06-21,1001,1000
        2021-06-21,cash,500000
        2021-07-01,1001,600
        2021-07-01,cash,700000
    """
    assert spells(desk, {"min": "29%", "max": "35%"}, holdings=fund) == [
        ("1001", "breach", "2021-06-21", "2021-06-30", near(1, 2), "trade"),
        ("1001", "breach", "2021-07-12", LAST, near(450, 1150), "price move"),
    ]


def test_a_relative_limit_counts_what_the_fund_lacks(desk):
    build(desk, "public_offering 1003 2021-06-09 shares=1500000 id=A")
    fund = f"date,code,weight\n{START},1001,35%\n{START},1002,65%\n"
    # 1003 goes from 200 of 1,700 to 500 of 2,000.
    assert spells(desk, {"relative": True, "min": "-20%"}, holdings=fund) == [
        ("1003", "breach", "2021-06-10", LAST, near(-1, 4), "notice: public offering of 1003, A")
    ]


def test_the_ready_made_ucits_limits_and_the_exit_status(desk):
    build(desk)
    fund = desk.write("code,weight\n1001,34\n1002,20\n1003,10\n1004,5\nCash,31\n")
    result = desk.run("check", "ucits-20-35", "--index", TOPIX, "--holdings", fund)
    assert (result.exit_code, result.stdout.count("warning")) == (0, 2)
    rows = projections.check(desk.db, "ucits-5-10-40", TOPIX, holdings=fund)
    found = {row.subject: row.worst * 100 for row in rows if row.status == "breach"}
    assert found == {"1001": 34, "1002": 20, "all": 64}
    assert desk.run("check", "ucits-5-10-40", "--index", TOPIX, "--holdings", fund).exit_code == 1


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ({"max": 10}, "10%"),
        ({"maximum": "10%"}, "no setting 'maximum'"),
        ({"max": "10%", "warn": "11%"}, "beyond the limit"),
        ({"per": "sector"}, "no `max`"),
        ({"max": "1%", "relative": True}, "--holdings"),
    ],
)
def test_a_limit_that_cannot_be_tested_is_refused(desk, limit, words):
    with pytest.raises(ledger.Refusal, match=words):
        spells(build(desk, end="2021-06-03"), limit)


def test_dates_with_no_figures_do_not_pass_for_compliance(desk):
    with pytest.raises(ledger.Refusal, match="nothing was checked"):
        spells(build(desk, end="2021-06-03"), {"max": "1%"}, start="2021-07-01")


FUND = "code,shares\n1001,700\n1002,1000\n1004,200\nCASH,100000\n"


def compared(desk, fund=FUND, **options):
    return projections.compare(desk.db, TOPIX, desk.write(fund), **options)


def test_active_weights_and_active_share(desk):
    # In thousands of yen, of 1,700: the fund has 700, 500, 400 in 1004 and 100 in cash.
    build(desk)
    active = {row.code: round(row.active_weight * 1700, 20) for row in compared(desk)}
    assert active == {"1001": 200, "1002": -500, "1003": -200, "1004": 400, "cash": 100}
    by_sector = {row.sector: round(row.active_weight * 1700, 20) for row in compared(desk, show="sectors")}
    assert by_sector == {"3650": 200, "3200": -500, "7050": -200, "5250": 400, "cash": 100}
    (summary,) = compared(desk, show="summary")
    assert (summary.value, round(summary.active_share * 1700, 12)) == (1_700_000, 700)


def test_tracking_error_from_past_prices_with_a_split_among_them(desk):
    moves = {"1004": {"2021-06-10": 2200, "2021-06-11": 2000}, "1002": {"2021-06-15": 250}}
    build(desk, "split 1002 2021-06-15 ratio=2", moves=moves, end="2021-06-30")
    (summary,) = compared(desk, FUND.replace("1002,1000", "1002,2000"), show="summary")
    daily = [400 / 1700 * move for move in (0.1, -1 / 11, *[0] * 19)]
    assert summary.tracking_error == pytest.approx(stdev(daily) * 252**0.5)


def test_trades_are_in_units_and_never_overspend(desk):
    build(desk)
    assert {row.code: row.shares for row in compared(desk, show="trades")} == {
        "1001": -200, "1002": 1000, "1003": 1000, "1004": -200,
    }  # fmt: skip
    # 170,000 yen would buy 50, 200 and 100 shares. Half a unit of 1001 cannot be paid for.
    assert {row.code: row.shares for row in compared(desk, "code,shares\ncash,170000\n", show="trades")} == {
        "1002": 200, "1003": 100,
    }  # fmt: skip
    # 118,000 would buy 35, 139 and 69, which round to 70,000 yen's worth: too little for one more of 1002.
    # 122,000 would buy 36, 144 and 72, and what rounding leaves pays for it.
    for cash, expected in (118_000, 100), (122_000, 200):
        rows = compared(desk, f"code,shares\ncash,{cash}\n", show="trades")
        assert {row.code: row.shares for row in rows} == {"1002": expected, "1003": 100}
    sized = compared(desk, "code,weight\ncash,100%\n", show="trades", fund_size=3_400_000, keep_cash="50%")
    assert {row.code: row.yen for row in sized} == {"1001": 500_000, "1002": 1_000_000, "1003": 200_000}


def test_trades_after_the_coming_adjustments(desk):
    build(desk, "removal 1003 2021-09-06 index=topix", "split 1001 2021-09-03 ratio=2")
    fund = "code,shares\n1001,500\n1002,2000\n1003,1500\n"
    # 1,800,000 yen as 1 : 2. The fund's 500 shares of 1001 have become 1,000, at 500 yen.
    for ahead in {"upcoming": True}, {"after": "2021-09-06"}:
        trades = compared(desk, fund, show="trades", **ahead)
        assert {row.code: (row.held, row.shares) for row in trades} == {
            "1001": (1000, 200), "1002": (2000, 400), "1003": (1500, -1500),
        }  # fmt: skip


@pytest.mark.parametrize(
    "text",
    [
        "銘柄コード,銘柄名,株数\n1001,A,300\n,現金,700000\n",
        "code,weight\n1001.T,0.3\ncash,0.7\n",
        "code,market value\n1001,30\nJPY,70\n",
        "code,shares\n1001,100\n1001,200\ncash,700000\n",
        'Ticker,Name,Asset Class,Market Value,Weight (%),Quantity\n1001,A,Equity,"300,000",30,300\n'
        'USD,USD CASH,Cash,"700,000",70,"6,400"\nTPM1,TOPIX,Futures,0,0,3\n',
    ],
)
def test_holdings_as_people_keep_them(desk, text):
    weights = {row.code: row.fund_weight for row in compared(build(desk, end="2021-06-03"), text)}
    assert (weights["1001"], weights["cash"]) == (Decimal("0.3"), Decimal("0.7"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("code,shares\n9999,100\n", "line 2: 9999 has no price"),
        ("code,shares\n1001,100\nUSD,500\n", "worth in yen is unknown"),
        ("code,weight\n1001,80%\n1002,40%\n", "add up to 120%"),
        ("code,shares\n1001,-100\n", "below zero"),
        ("date,code,shares\n2021-06-01,1001,\n2021-06-01,1002,5\n", "blank"),
    ],
)
def test_holdings_that_cannot_be_valued_are_refused(desk, text, words):
    result = build(desk, end="2021-06-03").run("compare", TOPIX, desk.write(text))
    assert (result.exit_code, words in result.stderr, "recorded" in result.stderr) == (1, True, False)
