"""The same facts from two sources, and what a file says outside its header."""

import json
from decimal import Decimal

import pytest

import projections
from ledger import BadInput
from projections.views import open_snapshot
from tests.projections.small_market import TOPIX, build, levels_of, notices

FEED = "PubDate,Code,RefNo,StatCode,FRCode,DivRate,RecDate,ExDate,CARefNo\n"
MAY = FEED + "2021-05-10,10020,202105101B00001,1,2,10,2021-06-30,2021-06-29,202105101B00001\n"
JUNE = FEED + "2021-06-10,10020,202106101B00001,3,2,,2021-06-30,2021-06-29,202105101B00001\n"
EARNINGS = "code,period_end,net_income,equity_end\n1001,2021-03-31,1200,30000\n"
TRADED = "date,code,close,volume,value\n2021-07-01,1001,1000,5,5000000\n"
RESULTS = "DiscDate,Code,DocType,CurPerSt,CurPerEn,NP,OP,ShEq\n"


@pytest.fixture
def market(desk):
    return build(desk, end="2021-06-30", close=False)


def notes_of(done):
    return " ".join(note for account in done.accounts for note in account.notes)


def financials(desk):
    with open_snapshot(desk.db) as snapshot:
        return [(str(fact.date), fact.net_income) for fact in snapshot.facts("financials")]


@pytest.mark.parametrize(
    "line", ["public_offering 1002 2021-06-10 shares=200000", "spin_off 1002 2021-06-10 price=25"]
)
def test_a_notice_that_only_adds_its_announcement_is_a_repeat(market, line):
    market.load(notices(line))
    done = market.load(notices(f"{line} announced=2021-06-01"))
    assert (done.recorded, len(market.notices())) == (0, 1)
    assert "Skipped as a repeat" in notes_of(done)


@pytest.mark.parametrize("more", ["related=1006", "on=2021-06-15"])
def test_a_notice_that_only_says_more_is_refused(market, more):
    market.load(notices("merger 1002 2021-06-10 shares=200000"))
    with pytest.raises(BadInput, match="likely a duplicate"):
        market.load(notices(f"merger 1002 2021-06-10 shares=200000 {more}"))


def test_equal_notices_with_two_ids_both_count_with_a_note(market):
    done = market.load(notices(*(f"public_offering 1002 2021-06-10 shares=100 id={id}" for id in "AB")))
    assert market.held(TOPIX, "2021-06-30")["1002"] == 2_000_200
    assert "B and A" in notes_of(done)


def test_a_revision_may_equal_another_notice(market):
    market.load(notices(*(f"public_offering 1002 2021-06-10 shares={n} id=P{n}" for n in (100, 200))))
    assert "Both count" in notes_of(
        market.load(notices("public_offering 1002 2021-06-10 shares=100 revises=P200"))
    )
    assert market.held(TOPIX, "2021-06-30")["1002"] == 2_000_200


def test_a_recorded_notice_gets_an_id_by_a_revision_so_that_its_like_counts_too(market):
    first, second = (
        "merger 1002 2021-06-10 shares=100",
        "merger 1002 2021-06-10 shares=100 on=2021-06-15 id=B",
    )
    market.load(notices(first))
    with open_snapshot(market.db) as snapshot:
        ((position, *_),) = snapshot.notices(kinds=["merger"])
    with pytest.raises(BadInput, match="the recorded one by revising it"):
        market.load(notices(second))
    market.load(notices(f"{first} id=A revises=#{position}", second))
    assert market.held(TOPIX, "2021-06-30")["1002"] == 2_000_200


def test_a_feeds_rows_go_by_their_dates_across_files(market):
    market.load(JUNE, MAY)
    assert levels_of(market, TOPIX, "total") == {}


def test_a_feed_says_what_it_cannot_delete_and_what_it_replaces(market):
    assert "import this file again" in notes_of(market.load(JUNE))
    market.load(notices("dividend_estimate 1002 2021-06-29 dividend=20"))
    assert "replace figures that have no day of announcement" in notes_of(market.load(MAY))


def test_a_fiscal_year_with_and_without_its_day_is_one(market):
    market.load(
        RESULTS + "2021-04-05,10010,FYFinancialStatements_Consolidated_JP,2020-02-21,2021-02-20,1,2,9\n"
    )
    done = market.load("code,period_end,net_income\n1001,2021/02,3\n")
    assert financials(market) == [("2021-02-28", 3)]
    assert "replace others on record" in notes_of(done)


def test_consolidated_results_prevail(market):
    rows = ("05-10", "Consolidated", 100), ("05-12", "NonConsolidated", 10)
    market.load(
        RESULTS
        + "".join(
            f"2021-{on},10010,FYFinancialStatements_{whose}_JP,2020-04-01,2021-03-31,{net},2,9\n"
            for on, whose, net in rows
        )
    )
    assert financials(market) == [("2021-03-31", 100)]


@pytest.mark.parametrize("officer", ["山田\u3000太郎", "山田太郎"])
def test_a_holder_counts_once_however_the_name_is_spaced(desk, officer):
    build(desk, end="2021-10-08")
    desk.load(
        "コード,決算期,株主名,区分,所有株式数\n1002,2021/03,山田 太郎,大株主,600000\n"
        f"1002,2021/03,{officer},役員,600000\n"
    )
    (row,) = (row for row in projections.review(desk.db, "ffw", "2021-10") if row.code == "1002")
    assert row.ffw == 1 - Decimal(600_000) / 2_000_000
    (row,) = (
        row
        for row in projections.review(desk.db, "ffw", "2021-10", settings={"edition": 1})
        if row.code == "1002"
    )
    assert row.ffw == 1 - Decimal(1_200_000) / 2_000_000


@pytest.mark.parametrize(
    "text",
    [
        "種別,コード,日付,株数\n公募,1002,2021/6/10,200\n※株数の単位は千株\n",
        "コード,決算期,純利益,期末自己資本\n1001,2021/03,1200,30000\n（単位：百万円）\n",
        "Unit: JPY mn\ncode,period_end,net_income,equity_end\n1001,2021-03-31,1200,30000\n",
        "（単位：百万円）\nコード,決算期,純利益,期末自己資本（百万円）\n1001,2021/03,1200,30000\n",
        *(EARNINGS + note for note in ("(Millions of yen)\n", "※金額は百万円\n", "Note: in 1 million yen\n")),
        *(
            title + EARNINGS
            for title in ("（単位：百万）\n", "Unit: ¥m\n", "# Unit:,million yen\n", "単位：1千円\n")
        ),
        *(f"{when} million yen\n{EARNINGS}" for when in ("FY2021", "2021/3", "To 2021-03-31", "Table 3,")),
        f"Table 3 Millions of yen\n{EARNINGS}",
        TRADED + "Note: value, volume in thousands\n",
        TRADED + "Note: volume in shares; value in millions\n",
    ],
)
def test_a_unit_that_some_column_lacks_is_refused(market, text):
    with pytest.raises(BadInput, match="gives a unit"):
        market.load(text)


@pytest.mark.parametrize(
    "note",
    [
        "Note: volume in thousands",
        "※時価総額の単位は百万円",
        "※単位は円。売買代金1億円未満の銘柄を含む",
        "Source: a vendor. It covers companies worth over JPY 1.2 bn",
    ],
)
def test_an_amount_or_an_unread_columns_unit_is_no_bar(market, note):
    assert market.load(f"{TRADED}{note}\n").recorded == 1


@pytest.mark.parametrize("note", ["※金額の単位は百万円", "単位：千円・株", "(Millions of yen)"])
def test_a_unit_of_yen_says_nothing_of_shares(market, note):
    assert market.load(f"種別,コード,日付,株数\n公募,1002,2021/6/10,200\n{note}\n").recorded == 1


def test_a_funds_values_in_dollars_are_scaled_like_its_stocks(market):
    text = "Ticker,Asset Class,Market Value,Quantity\n1001,Equity,900,99\nJPY,Cash,100,11000\n"
    table = projections.compare(market.db, TOPIX, market.write(text))
    assert {row.code: row.fund_weight for row in table}["cash"] == Decimal("0.1")
    assert any("not in yen" in note for note in table.notes)


def test_a_funds_rows_under_a_base_date_are_not_added_up(market):
    text = "基準日,銘柄コード,保有株数\n2021/6/1,1003,1000\n2021/6/2,1001,1000\n"
    table = projections.compare(market.db, TOPIX, market.write(text))
    assert {row.code for row in table if row.fund_weight} == {"1001"}
    assert any("No stock is held on two dates" in note for note in table.notes)


@pytest.mark.parametrize(
    ("text", "held"),
    [
        ("銘柄コード,保有株数,評価日\n1001,100,2021/6/30\n1002,200,2021/6/29\n", {"1001", "1002"}),
        ("Ticker,Quantity,As of\n1001,100,2021-06-30\nJPY,100000,\n", {"1001", "cash"}),
        ("基準日,銘柄コード,保有株数\n2021/6/27,1001,100\n", {"1001"}),
    ],
)
def test_days_of_valuation_undated_cash_and_a_sunday_leave_a_fund_whole(market, text, held):
    table = projections.compare(market.db, TOPIX, market.write(text))
    assert {row.code for row in table if row.fund_weight} == held


@pytest.mark.parametrize(("order", "warnings"), [(sorted, 0), (list, 1)])
def test_live_warns_of_ticks_that_are_grouped_by_stock(market, order, warnings):
    given = ("01", "1001"), ("40", "1001"), ("02", "1002"), ("03", "1003")
    ticks = [
        json.dumps({"time": f"2021-07-01T09:00:{at}", "code": code, "price": 9}) for at, code in order(given)
    ]
    heard = []
    list(projections.live(market.db, TOPIX, ticks, warn=heard.append))
    assert sum("Sort the ticks by time" in text for text in heard) == warnings
