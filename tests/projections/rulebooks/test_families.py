"""JPX's families, a list within a parent, and a price average with factors. Values are in millions of yen."""

from decimal import Decimal
from fractions import Fraction

import pytest
from jquantsapi.constants import SECTOR_33_DATA

import ledger
import projections
from projections.rulebooks import FAMILIES
from tests.projections.console.visiting import visitor
from tests.projections.small_market import SECURITIES, build, levels_of, moves_of, notices, points, prices

START = "2021-06-01"
SIZES = """
    date,code,size
    2021-05-31,1001,TOPIX Core30
    2021-05-31,1002,TOPIX Mid400
    2021-05-31,1003,TOPIX Small 1
"""


def weight_file(desk, on, *sizes):
    rows = zip(("1001", "1002", "1003"), ("50%", "30%", "20%"), sizes or ("",) * 3, strict=True)
    lines = (f"{on},{code},Made-up,Machinery,{weight},{size}\n" for code, weight, size in rows)
    return desk.write("date,code,name,sector,weight,ニューインデックス区分\n" + "".join(lines))


def test_the_seventeen_groups_are_those_of_j_quants():
    theirs = {}
    for sector, _, _, group in SECTOR_33_DATA:
        theirs.setdefault(int(group), set()).add(sector)
    assert [set(one.sectors) for one in FAMILIES["topix-17"]] == [theirs[group] for group in range(1, 18)]
    assert [len(FAMILIES[family]) for family in FAMILIES] == [33, 17, 8, 58]


def test_a_family_is_one_write_and_starts_at_the_providers_levels(desk):
    build(desk, moves={"1003": {"2021-06-10": 220}})
    before = ledger.head(desk.db).position
    official = desk.write(
        "date,name,close\n2021-06-01,銀行業,150\n2021-06-01,Chemicals,2000\n2021-06-01,sector-3650,3000\n"
        "2021-06-10,銀行業,165.33\n"
    )
    result = desk.run("launch", "sectors", "--levels", official)
    assert result.exit_code == 0, result.stderr
    added = ledger.log(desk.db)[before:]
    assert ([row.kind for row in added], len({row.time for row in added})) == (["launch"] * 3, 1)
    desk.close()
    assert levels_of(desk, "sector-7050") == {"2021-06-10": 165}
    last = [row for row in desk.rows("reconcile", "--all", official) if row["date"] == "2021-06-10"]
    # 165 / 165.33 - 1
    assert [(row["index"], round(Decimal(row["difference_bp"]), 2)) for row in last] == [
        ("sector-7050", Decimal("-19.96"))
    ]
    assert projections.verify(desk.db).ok


def test_all_three_families_are_one_write_of_those_that_are_not_launched_yet(desk):
    build(desk).load("date,code,size\n2021-06-01,1001,core30\n2021-06-01,1002,core30\n", kind="sizes")
    projections.launch_family(desk.db, "sectors")
    names = [row["index"] for row in desk.rows("launch", "families")]
    groups = ["topix-17-raw-materials", "topix-17-electric-appliances", "topix-17-banks"]
    assert names == [*groups, "topix-core30", "topix-100", "topix-500", "topix-1000", "topix-small"]
    assert len({row.time for row in ledger.log(desk.db, last=len(names))}) == 1


def test_a_level_that_the_file_lacks_refuses_the_whole_family(desk):
    head = ledger.head(build(desk).db)
    with pytest.raises(ledger.Refusal, match="no close on 2021-06-01 for sector-3200"):
        projections.launch_family(
            desk.db, "sectors", levels=desk.write("date,name,close\n2021-06-01,Banks,1\n")
        )
    assert ledger.head(desk.db) == head


def test_a_sector_that_is_left_empty_keeps_its_level(desk):
    lines = "sector_change 1003 2021-06-15 sector=3650", "sector_change 1002 2021-07-01 sector=7050"
    build(desk, *lines, moves={"1003": {"2021-06-10": 220, "2021-06-21": 200}, "1002": {"2021-07-05": 550}})
    projections.launch_family(desk.db, "topix-17")
    desk.close()
    assert levels_of(desk, "topix-17-banks") == {"2021-06-10": 1100, "2021-07-05": 1210}
    assert desk.figures("topix-17-banks", "2021-06-21").constituents == 0
    assert projections.verify(desk.db).ok
    assert visitor(desk).get("/day?index=topix-17-banks&date=2021-06-21").status_code == 200
    assert desk.run("explain", "topix-17-banks", "2021-06-21").exit_code == 0


def test_the_size_indices_are_sums_of_classes_and_follow_the_lists(desk):
    build(desk, close=False).load(SIZES, "date,code,size\n2021-07-30,1002,TOPIX Small 2\n", kind="sizes")
    projections.launch_family(desk.db, "sizes")
    desk.close()
    expected = {
        "core30": "1",
        "100": "1",
        "mid400": "2",
        "500": "12",
        "1000": "123",
        "small": "3",
        "small500": "3",
    }
    for name, digits in expected.items():
        assert sorted(desk.held(f"topix-{name}", START)) == [f"100{digit}" for digit in digits]
    assert moves_of(desk, "topix-1000", "1002") == [("2021-07-30", "leaves")]
    assert moves_of(desk, "topix-small", "1002") == [("2021-07-30", "joins")]
    assert levels_of(desk, "topix-small") == {}


def test_a_late_list_moves_no_published_day(desk):
    build(desk, close=False).load(SIZES, kind="sizes")
    projections.launch_family(desk.db, "sizes")
    desk.close("2021-06-30")
    desk.load("date,code,size\n2021-06-10,1002,TOPIX Core30\n", kind="sizes")
    desk.close()
    assert moves_of(desk, "topix-core30", "1002") == [("2021-07-01", "joins")]
    assert projections.verify(desk.db).ok


def test_a_ledger_whose_weight_file_left_no_classes_is_told_how_to_add_them(desk):
    desk.load(prices(desk, START, "2021-06-30"))
    projections.launch(desk.db, "topix", weights=weight_file(desk, START), level=1000)
    desk.close()
    assert "--kind sizes" in desk.run("launch", "sizes").stderr
    full = weight_file(desk, START, "TOPIX Core30", "TOPIX Large70", "TOPIX Small 2")
    assert desk.run("import", full, "--kind", "sizes").exit_code == 0
    projections.launch_family(desk.db, "sizes")
    assert sorted(desk.held("topix-100", "2021-06-30")) == ["1001", "1002"]


def test_a_weight_file_seeds_a_list_index(desk):
    desk.load(prices(desk, START, "2021-06-30", {"1001": {"2021-06-10": 1070}}))
    projections.launch(desk.db, "topix", weights=weight_file(desk, START), level=1000)
    projections.launch(desk.db, "jpx-nikkei-400", on=START, level=1000, members=["1001", "1003"])
    projections.launch(desk.db, {"name": "list", "parent": "topix", "members": [1001, 1002]})
    # 7% on 50 parts of 70, and of 80.
    assert levels_of(desk, "jpx-nikkei-400") == {"2021-06-10": 1050}
    assert levels_of(desk, "list") == {"2021-06-10": points(1000 + Fraction(70 * 50, 80))}
    with pytest.raises(ledger.Refusal, match="not in topix"):
        projections.launch(desk.db, {"name": "other", "parent": "topix", "members": [1001, 1004]})


def test_a_list_under_a_parent_follows_its_shares_and_its_exits(desk):
    build(desk, "public_offering 1001 2021-06-10 shares=200000", "removal 1002 2021-07-01 index=topix")
    projections.launch(desk.db, {"name": "list", "parent": "topix", "members": [1001, 1002]})
    assert desk.held("list", "2021-07-01") == {"1001": 600_000}


@pytest.mark.parametrize("securities", [[], [SECURITIES]])
def test_a_price_average_runs_on_factors_and_shows_the_divisor(desk, securities):
    lines = (
        "split 1001 2021-06-10 ratio=2",
        "adjustment_factor 1002 2021-06-15 index=average factor=2",
        "adjustment_factor 2001 2021-06-21 index=average factor=0.5 price=800",
        "inclusion 2001 2021-06-21 index=average",
    )
    moves = {"1001": {"2021-06-10": 500}, "2001": {"2021-06-21": 880}}
    desk.load(*securities, prices(desk, START, "2021-06-30", moves))
    members = desk.write("code,factor\n1001,0.5\n1002,1\n")
    rulebook = {"name": "average", "weighting": "price_average"}
    projections.launch(desk.db, rulebook, members=members, on=START, level=250)
    desk.load(notices(*lines))
    desk.close()
    # 500 + 500 over 250; then 500 + 1,000; then 400 more, which rises to 440.
    days = START, "2021-06-10", "2021-06-15", "2021-06-21"
    assert [desk.figures("average", day).bmv for day in days] == [4, 4, 6, Decimal("7.6")]
    assert levels_of(desk, "average") == {"2021-06-21": points(Fraction(19400, 76))}
    assert desk.held("average", "2021-06-21") == {"1001": 1, "1002": 2, "2001": Decimal("0.5")}
    assert projections.verify(desk.db).ok


def test_the_overview_and_status_give_a_family_one_place(desk):
    projections.launch_family(build(desk).db, "sectors")
    desk.close()
    page = visitor(desk).get("/").text
    assert page.count('class="card"') == 5
    assert "sector-7050" in page
    shown = desk.run("status")
    assert "sector-7050" not in shown.stdout
    assert "sectors (3)" in shown.stdout
    assert "sector-7050" in [row["index"] for row in desk.rows("status")]
