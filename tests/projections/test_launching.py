"""Launches from rules, lists, weight files and users' rulebooks; and reweighting."""

from decimal import Decimal
from fractions import Fraction

import pytest

import ledger
import projections
from ledger import BadInput, Refusal
from tests.harness import day
from tests.projections.small_market import (
    EX_FINANCIALS,
    JPX400,
    SECURITIES,
    TOPIX,
    build,
    levels_of,
    listing,
    notices,
    points,
    prices,
)

FIRST = day("2021-06-01")
SECTORS = {"1001": "電気機器", "1002": "化学", "1003": "銀行業", "1006": "小売業", "9999": "鉱業"}
OFFERING = notices("public_offering 1002 2021-06-10 shares=1000")


def weight_file(desk, date="20210601", **weights):
    """Made-up rows in the layout of JPX's file."""
    weights = weights or {"c1001": 50, "c1002": 30, "c1003": 20}
    rows = [
        f"{date},架空{code[1:]},{code[1:]},{SECTORS[code[1:]]},{weight}%," for code, weight in weights.items()
    ]
    header = "日付,銘柄名,コード,業種,TOPIXに占める個別銘柄のウエイト,ニューインデックス区分"
    path = desk.folder / f"topixweight_{date}.csv"
    path.write_bytes("\r\n".join([header, *rows, ",,,,,", "注記,,,,,"]).encode("cp932"))
    return path


def from_weights(desk, moves=None, **options):
    desk.load(prices(desk, "2021-06-01", "2021-07-30", moves))
    projections.launch(desk.db, TOPIX, weights=weight_file(desk), level=2000, **options)
    return desk


def test_a_weight_file_gives_holdings_names_and_sectors(desk):
    from_weights(desk, {"1001": {"2021-06-02": 1100}})
    projections.launch(desk.db, EX_FINANCIALS, on=FIRST, level=800)
    table = projections.weights(desk.db, TOPIX, FIRST)
    assert [(row.name, row.sector, row.weight, row.shares, row.implied) for row in table] == [
        ("架空1001", "3650", Decimal("0.5"), None, True),
        ("架空1002", "3200", Decimal("0.3"), None, True),
        ("架空1003", "7050", Decimal("0.2"), None, True),
    ]
    assert any("nominal scale" in note for note in table.notes)
    assert levels_of(desk, TOPIX) == {"2021-06-02": 2000 * Decimal("1.05")}
    assert levels_of(desk, EX_FINANCIALS) == {"2021-06-02": 800 * Decimal(55 + 30) / 80}


def test_splits_and_dividends_apply_to_implied_holdings(desk):
    from_weights(desk, {"1001": {"2021-06-10": 250}, "1002": {"2021-06-15": 490}})
    desk.load(notices("split 1001 2021-06-10 ratio=4", "dividend_estimate 1002 2021-06-15 dividend=10"))
    assert levels_of(desk, TOPIX, "total") == {}
    assert levels_of(desk, TOPIX) == {"2021-06-15": 2000 * (1 - Decimal("0.3") * Decimal("0.02"))}


def test_an_unpriced_member_is_refused_unless_skipped(desk):
    desk.load(prices(desk, "2021-06-01", "2021-06-02"))
    file = weight_file(desk, c1001=60, c1002=20, c9999=20)
    with pytest.raises(Refusal, match=r"20.00% of its weight.*9999.*--skip-unpriced"):
        projections.launch(desk.db, TOPIX, weights=file, level=2000)
    projections.launch(desk.db, TOPIX, weights=file, level=2000, skip_unpriced=True)
    assert [row.weight for row in projections.weights(desk.db, TOPIX, FIRST)] == [
        Decimal("0.75"),
        Decimal("0.25"),
    ]


@pytest.mark.parametrize("file", [OFFERING, notices("ffw_change 1002 2021-06-10 ffw=0.5")])
def test_an_absolute_notice_on_an_implied_holding_is_refused(desk, file):
    with pytest.raises(BadInput, match=r"line 2.*implied from a weight file.*securities row"):
        from_weights(desk).load(file)


def test_one_recorded_before_the_launch_stops_close(desk):
    desk.load(prices(desk, "2021-06-01", "2021-07-30"), OFFERING)
    projections.launch(desk.db, TOPIX, weights=weight_file(desk), level=2000)
    assert "in no real scale" in projections.close(desk.db).problems[0]


def test_a_market_value_gives_the_scale(desk):
    from_weights(desk, market_value=10**9).load(OFFERING)
    assert desk.held(TOPIX, "2021-06-11")["1002"] == 10**9 * Decimal("0.3") / 500 + 1000
    assert any("FFW is not on record" in remark for remark in desk.close().remarks)


@pytest.mark.parametrize("closed_first", [False, True])
def test_listed_shares_on_record_let_a_holding_grow_in_proportion(desk, closed_first):
    from_weights(desk)
    if closed_first:
        desk.close("2021-06-04")
    desk.load(
        SECURITIES,
        notices("public_offering 1002 2021-06-10 shares=200000", f"inclusion 1006 2021-06-15 index={TOPIX}"),
    )
    before, after = (desk.held(TOPIX, on) for on in ("2021-06-01", "2021-06-15"))
    assert after["1002"] == before["1002"] * Decimal("1.1")
    # Implied per real share: 1,000 for 1001 and 1003, 300 for 1002. A joiner takes the median.
    assert after["1006"] == 300_000 * 1000
    assert levels_of(desk, TOPIX) == {}


def test_a_joiner_that_cannot_be_scaled_is_a_warning(desk):
    from_weights(desk, {"2001": {"2021-06-15": 700}}).load(listing("2001", "2021-06-15"))
    closing = projections.close(desk.db)
    assert (str(closing.stopped_before), "use `reweight`" in closing.problems[0]) == ("2021-07-30", True)


@pytest.mark.parametrize(("closed", "applies"), [("2021-06-30", "2021-07-01"), ("2021-07-15", "2021-07-16")])
def test_reweighting_takes_the_files_weights_with_no_jump(desk, closed, applies):
    from_weights(desk, {"1001": {"2021-06-10": 1200, "2021-07-12": 600}, "1006": {"2021-07-20": 440}})
    projections.launch(desk.db, EX_FINANCIALS, on=FIRST, level=800)
    desk.load(notices("split 1001 2021-07-12 ratio=2"))
    desk.close(closed)
    file = weight_file(desk, "20210630", c1001=40, c1003=10, c1006=50)
    assert f"from the open of {applies}" in desk.run("reweight", TOPIX, file).stderr
    desk.close()
    found = {row.code: round(row.weight, 12) for row in projections.weights(desk.db, TOPIX, day(applies))}
    assert found == {"1001": Decimal("0.4"), "1003": Decimal("0.1"), "1006": Decimal("0.5")}
    assert set(desk.held(EX_FINANCIALS, applies)) == {"1001", "1006"}
    assert levels_of(desk, TOPIX) == {"2021-06-10": 2200, "2021-07-20": 2200 * Decimal("1.05")}
    assert "reweighted to 2021-06-30 already" in desk.run("reweight", TOPIX, file).stderr


def test_a_users_sector_index_follows_its_parent_and_is_capped(desk):
    build(
        desk,
        "sector_change 1003 2021-07-15 sector=3200",
        moves={"1002": {"2021-06-10": 550}},
        close="2021-07-30",
    )
    rulebook = desk.write(
        'name = "mine"\nparent = "topix"\nsectors = ["化学", 3650]\ncap = "60%"', "mine.toml"
    )
    projections.launch(desk.db, rulebook)
    # At launch 1002 is held to 60% beside 1001's 500 million: 750 of its 1,000 million.
    assert desk.held("mine", "2021-06-01") == {"1001": 500_000, "1002": 1_500_000}
    assert desk.held("mine", "2021-06-30")["1002"] == 2_000_000 * round(Decimal(750) / 1100, 6)
    assert desk.held("mine", "2021-07-15")["1003"] == 1_000_000
    assert levels_of(desk, "mine") == {"2021-06-10": 1060}
    assert {row.status for row in projections.levels(desk.db, "mine")} == {"provisional"}
    before = projections.levels(desk.db, TOPIX, end=day("2021-07-30"))
    desk.close("2021-07-30")
    assert desk.figures("mine", "2021-06-01").status == "published"
    assert projections.levels(desk.db, TOPIX, end=day("2021-07-30")) == before


@pytest.mark.parametrize(
    ("weighting", "held"),
    [
        ("free_float", (500_000, 1_000_000)),
        ("market_cap", (1_000_000, 1_000_000)),
        ("price_average", (100, 1000)),
    ],
)
def test_a_users_list_takes_any_weighting(desk, weighting, held):
    build(desk, moves={"1001": {"2021-06-02": 1100}}, close=False)
    text = f"""
        name = "mine"
        base_date = 2021-06-01
        base_value = 100
        weighting = "{weighting}"
        members = [1001, "1005"]
    """
    projections.launch(desk.db, desk.write(text, "mine.toml"))
    level = Fraction(100 * (held[0] * 1100 + held[1] * 300), held[0] * 1000 + held[1] * 300)
    assert levels_of(desk, "mine") == {"2021-06-02": points(level)}


def test_the_example_rulebook_launches(desk):
    codes = [f"200{digit}" for digit in range(5)]
    build(
        desk,
        listings=[listing(code, "2000-01-04") for code in codes],
        moves={c: {"2021-06-01": 100} for c in codes},
    )
    projections.launch(desk.db, "electric-appliances")
    largest, *rest = projections.weights(desk.db, "electric-appliances", FIRST)
    assert (largest.code, largest.weight, len(rest)) == ("1001", Decimal("0.2"), 5)


def test_a_rulebooks_faults_are_given_together(desk):
    rulebook = desk.write('name = "My Index"\nsector = ["Banks"]\ncap = "150%"', "mine.toml")
    with pytest.raises(BadInput) as refusal:
        projections.launch(desk.db, rulebook)
    assert len(refusal.value.problems) == 3
    assert "Did you mean 'sectors'" in str(refusal.value)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["topix"], "base date, 1968-01-04"),
        (["topics"], "Did you mean 'topix'"),
        (["topix", "--on", "2021-06-05"], "no business day"),
        (["topix", "--on", "2021-06-01", "--level", "-5"], "above zero"),
        ([EX_FINANCIALS, "--on", "2021-06-01"], "topix is not launched"),
        ([JPX400, "--on", "2021-06-01"], "Give --members or --weights"),
    ],
)
def test_a_launch_that_cannot_be_is_refused_with_a_remedy(desk, arguments, message):
    desk.load(SECURITIES, prices(desk, "2021-06-01", "2021-06-30"))
    head = ledger.head(desk.db)
    result = desk.run("launch", *arguments)
    assert (result.exit_code, message in result.stderr, ledger.head(desk.db)) == (1, True, head)


def test_a_launch_can_be_replaced_until_a_day_is_published(desk):
    build(desk, close=False)
    launch = "launch", TOPIX, "--on", "2021-06-01", "--level", "1234.5", "--total-level", "2000"
    assert "--replace" in desk.run(*launch).stderr
    assert desk.run(*launch, "--replace").exit_code == 0
    desk.close()
    assert [desk.figures(TOPIX, "2021-06-02", v).level for v in ("price", "total", "net")] == [
        1234.5,
        2000,
        1234.5,
    ]
    assert "has published days" in desk.run(*launch, "--replace").stderr


def test_after_the_restructuring_a_launch_by_rule_warns(desk):
    desk.load(
        listing("1001", "2000-01-04", "prime"),
        listing("1002", "2000-01-04", "standard"),
        prices(desk, "2022-04-04", "2022-04-05"),
    )
    launched = projections.launch(desk.db, TOPIX, on=day("2022-04-04"), level=1)
    assert launched.figures.constituents == 1
    assert "takes the Prime stocks" in launched.notes[0]


def test_a_stock_of_unknown_sector_is_never_taken_as_non_financial(desk):
    desk.load(prices(desk, "2021-06-01", "2021-06-02"))
    file = desk.write("date,code,weight\n2021-06-01,1001,0.6\n2021-06-01,1003,0.4\n")
    projections.launch(desk.db, TOPIX, weights=file, level=2000)
    with pytest.raises(Refusal, match="goes by sector, and that of 1001 is unknown"):
        projections.launch(desk.db, EX_FINANCIALS, on=FIRST, level=800)


def test_a_launch_on_a_closed_day_must_get_through_every_closed_day(desk):
    build(desk, "ffw_change 9999 2021-06-10 ffw=0.5", moves={"9999": {"2021-06-01": 100}}, end="2021-06-11")
    rulebook, head = desk.write('name = "mine"', "mine.toml"), ledger.head(desk.db)
    with pytest.raises(Refusal, match=r"2021-06-10: ffw_change .* cannot apply"):
        projections.launch(desk.db, rulebook, weights=weight_file(desk, c1001=60, c9999=40), level=100)
    assert ledger.head(desk.db) == head


def test_a_rulebook_may_be_a_dict_of_python_values(desk):
    build(desk, close=False)
    rulebook = {"name": "mine", "base_date": day("2021-06-02"), "base_value": Decimal("1E+2"), "cap": 0.6}
    launched = projections.launch(desk.db, rulebook | {"members": (1001, "1002"), "cap_months": range(6, 8)})
    assert (launched.name, launched.figures.date, launched.figures.level) == ("mine", day("2021-06-02"), 100)
    # 1002 is held to 60% beside 1001's 500 million: 750 of its 1,000 million.
    assert desk.held("mine", "2021-06-02") == {"1001": 500_000, "1002": 1_500_000}


def test_a_dicts_faults_are_given_together(desk):
    with pytest.raises(BadInput, match="rulebook: It has no `name`") as refusal:
        projections.launch(desk.db, {"cap": 1.5, "sectors": ["Banks"]})
    assert refusal.value.count == 3


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("absent.toml", r"Cannot read .*absent\.toml: No such file.*Check the path"),
        ("folder.toml", r"Cannot read .*folder\.toml"),
        ("huge.toml", "This is not TOML"),
        ("x" * 300, "Unknown index"),
    ],
)
def test_a_rulebook_that_cannot_be_read_is_refused(desk, name, message):
    (desk.folder / "folder.toml").mkdir()
    desk.write("cap = 1e999999999999999999999", "huge.toml")
    with pytest.raises(Refusal, match=message):
        projections.launch(desk.db, desk.folder / name)


def test_a_count_on_a_nominal_holding_is_refused_whatever_the_code_holds(desk):
    desk.load("date,code,close\n2023-05-31,A. B,1000\n2023-05-31,1002,500\n")
    rows = "2023-05-31,A. B,Made-up A,Machinery,50%\n2023-05-31,1002,Made-up B,Machinery,50%\n"
    projections.launch(
        desk.db, "topix", weights=desk.write(f"date,code,name,sector,weight\n{rows}"), level=1000
    )
    with pytest.raises(ledger.BadInput) as refusal:
        projections.record(desk.db, "public_offering", code="A. B", date="2023-06-01", shares=5)
    (problem,) = refusal.value.problems
    assert problem.cause.startswith("A. B's holding in topix is implied")
    assert problem.remedy.startswith("Import its securities row")
