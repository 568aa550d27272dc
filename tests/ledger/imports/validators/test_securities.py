"""Made-up rows in the layouts of vendors' lists."""

import pytest

from ledger.refusals import BadInput
from projections.operations.recording import record

DEFAULTS = {"shares": 1000, "ffw": "50%", "listed": "2000-01-04"}
OURS = "code,name,market,sector,listed,shares,ffw,unit\n"
JPX = "日付,コード,銘柄名,市場・商品区分,33業種コード,規模区分\n"
JANUARY = f"""{JPX}\
20220131,1301,架空水産,市場第一部（内国株）,50,-
20220131,1302,架空銀行,マザーズ（内国株）,7050,-
20220131,1303,架空商事,市場第二部（内国株）,6050,-
20220131,1305,架空投信,ETF・ETN,-,-
20220131,1306,架空法人,REIT・ベンチャーファンド・カントリーファンド・インフラファンド,-,-
20220131,1307,架空プロ,PRO Market,9050,-
20220131,1308,架空金庫,出資証券,-,-
20220131,1309,架空インク,市場第一部（外国株）,9050,-
20220131,13015,架空水産優先株式,市場第一部（内国株）,50,-
"""
APRIL = f"""{JPX}\
20220428,1301,架空水産,プライム（内国株式）,3050,-
20220428,1302,架空銀行,グロース（内国株式）,7050,-
20220428,130A,架空新興,グロース（内国株式）,9050,-
"""


def test_what_a_list_lacks_is_asked_for_and_recorded_as_assumed(desk):
    with pytest.raises(BadInput, match=r"(?s)--default-shares.*--default-ffw.*--default-listed"):
        desk.load(JANUARY)
    done = desk.load(JANUARY, defaults=DEFAULTS)
    assert [event.code for event in done.events()] == ["1301", "1302", "1303"]
    assert done.events()[0].details.endswith(
        "ffw=0.5 unit=100 assumed=ffw listed shares unit as_of=2022-01-31"
    )
    assert list(done.accounts[0].left_out.values()) == [1] * 6


def test_a_later_list_becomes_the_notices_that_it_implies(desk):
    desk.load(JANUARY, defaults=DEFAULTS)
    done = desk.load(APRIL, defaults=DEFAULTS)
    assert [(e.kind, e.code, str(e.date)) for e in done.events()] == [
        ("market_change", "1301", "2022-04-04"),
        ("sector_change", "1301", "2022-04-28"),
        ("market_change", "1302", "2022-04-04"),
        ("listing", "130A", "2022-04-28"),
    ]
    assert "not delisted (use `record delisting`): 1303." in str(done)
    assert desk.load(JANUARY, APRIL).recorded == 0


def test_lists_in_one_import_are_taken_oldest_first(desk):
    done = desk.load(APRIL, JANUARY, defaults=DEFAULTS)
    assert [event.kind for event in done.events()].count("market_change") == 2


def test_an_older_list_does_not_move_a_stock_back(desk):
    desk.load(APRIL, defaults=DEFAULTS)
    done = desk.load(JANUARY, defaults=DEFAULTS)
    assert [event.kind for event in done.events()] == ["listing"]


def test_a_newcomer_is_listed_on_its_first_day_of_prices(desk):
    desk.load(JANUARY, "date,1301,130A\n2022-04-07,5,\n2022-04-08,5,6\n", defaults=DEFAULTS)
    assert str(desk.load(APRIL, defaults=DEFAULTS).events()[-1].date) == "2022-04-08"


def test_a_list_later_than_the_first_prices_is_warned_of(desk):
    done = desk.load(JANUARY, "date,code,close\n2021-06-01,1301,5\n", defaults=DEFAULTS)
    assert (
        "the list is of 2022-01-31, but is taken as the state on the first day of prices, 2021-06-01"
        in str(done)
    )


@pytest.mark.parametrize(
    ("layout", "text"),
    [
        (
            "Kaggle stock list",
            "SecuritiesCode,EffectiveDate,Name,Section/Products,NewMarketSegment,33SectorCode,Close,IssuedShares\n"
            "1301,20211230,Made up,First Section (Domestic),Prime Market,50,5.0,1000.0\n"
            "1302,20000101,Gone,First Section (Domestic),,50,,\n",
        ),
        (
            "KABU+ securities",
            "SC,名称,市場,業種,発行済株式数,単元株\n0002,架空指数,東証,株価指数,-,-\n"
            "1301,Made up,東証一部,水産・農林,1000,100\n1302,架空（外国株）,東証一部,建設,-,100\n",
        ),
        (
            "J-Quants v1 master",
            "Date,Code,CompanyName,Sector33Code,MarketCode\n2021-12-30,13010,Made up,0050,0101\n"
            "2021-12-30,13050,Fund,9999,0109\n",
        ),
        (
            "J-Quants v2 master",
            '{"data": [{"Code": "13010", "CoName": "Made up", "S33": "0050", "Mkt": "0101"},'
            ' {"Code": "13020", "CoName": "Pro", "S33": "9050", "Mkt": "0105"}]}',
        ),
    ],
)
def test_vendors_lists(desk, layout, text):
    done = desk.load(text, defaults=DEFAULTS)
    (event,) = done.events()
    assert (done.accounts[0].layout, event.code) == (layout, "1301")
    assert event.details.startswith("name=Made up market=first sector=0050 shares=1000 ")


def test_a_list_of_our_own_admits_class_stock_but_no_unknown_sector(desk):
    assert desk.load(OURS + "25935,Made up,first,3050,1949-05-16,5,1,100\n").recorded == 1
    with pytest.raises(BadInput, match="none of the exchange's 33 sectors"):
        desk.load(OURS + "1301,Made up,first,その他,2010-04-01,5,1,100\n")


def test_a_changed_row_needs_a_date_or_is_a_correction(market):
    changed = OURS + "1301,Made-up Foods,first,3050,2010-04-01,100,0.5,100\n"
    with pytest.raises(BadInput, match=r"ffw 1, not 0\.5.*--as-of"):
        market.load(changed)
    (implied,) = market.load(changed, as_of="2021-06-30", dry_run=True).events()
    assert (implied.kind, str(implied.date)) == ("ffw_change", "2021-06-30")
    (revision,) = market.load(changed, overwrite=True).events()
    assert (revision.kind, revision.details[:9]) == ("listing", "revises=#")
    assert market.load(changed, changed.replace("0.5", "1")).recorded == 0


def test_a_code_is_listed_again_only_after_its_delisting(market):
    again = OURS + "1301,Made up anew,first,3050,2021-09-01,5,1,100\n"
    with pytest.raises(BadInput, match="listed already"):
        market.load(again)
    record(market.db, "delisting", code="1301", date="2021-07-01")
    assert market.load(again).recorded == 1
