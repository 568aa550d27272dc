import json
from decimal import Decimal
from fractions import Fraction

import pytest

import projections
from tests.harness import day
from tests.projections.small_market import TOPIX, build, notices
from tests.simulation.comparing import tell_ledger
from tests.simulation.histories import history


def explain(desk, on, index=TOPIX, **options):
    return projections.explain(desk.db, index, day(on), **options)


def parts(explanation):
    return {part.step: part.points for part in explanation.parts}


def test_an_adjustment_with_its_notice_its_dates_and_the_formula(desk):
    build(desk, end="2021-06-14", moves={"1001": {"2021-06-10": 1036}}, close=False)
    file = desk.write(notices("third_party_allotment 1001 2021-06-01 shares=200000 id=N1"), "june.csv")
    projections.import_files(desk.db, file, actor="desk", reason="the exchange's bulletin")
    desk.close()

    told = desk.run("explain", TOPIX, "2021-06-10").stdout
    # 100,000 index shares at 1,000 take the BMV from 170 to 180 million; 600,000 x 36 is 12 points of that.
    for text in (
        "1,000.00 -> 1,012.00: +12.00 points (+1.20%); published.",
        "1001 Made-up A: third_party_allotment N1",
        "2 + 5 business days after the payment date",
        "payment date 2021-06-01; counting 06-02, 06-03, 06-04, 06-07, 06-08, 06-09, 06-10 -> 2021-06-10",
        "+100,000 index shares at 1,000 = +100,000,000 yen",
        "by desk on",
        "from june.csv:2",
        "the exchange's bulletin",
        "= 170,000,000 x (1,700,000,000 + 100,000,000) / 1,700,000,000",
        "= 1,821,600,000 / 180,000,000 x 100",
    ):
        assert text in told
    explanation = explain(desk, "2021-06-10")
    assert {stock.code: stock.points for stock in explanation.stocks} == {"1001": 12, "1002": 0, "1003": 0}
    assert {one.sector: one.points for one in explanation.sectors} == {"3650": 12, "3200": 0, "7050": 0}


def test_dividends_are_a_line_of_their_own(desk):
    build(
        desk,
        "dividend_estimate 1002 2021-06-03 dividend=50",
        end="2021-06-04",
        moves={"1002": {"2021-06-03": 450}},
    )
    # 100 million is paid out of 1,700: the BMV goes to 160 million, and the fall is 62.5 points of that.
    assert parts(explain(desk, "2021-06-03", variant="total")) == {
        "prices": -62.5,
        "dividends": 62.5,
        "rounding": 0,
    }
    # -1,000 / 17, and the level is rounded to 941.18.
    assert parts(explain(desk, "2021-06-03")) == {
        "prices": Decimal("-58.823529"),
        "rounding": Decimal("0.003529"),
    }
    assert explain(desk, "2021-06-03", variant="net").formula.dividends == 84_685_000


def test_a_late_split_catches_up_in_a_line_of_its_own(desk):
    build(desk, end="2021-06-08", moves={"1001": {"2021-06-03": 500}}, close="2021-06-04")
    desk.load(notices("split 1001 2021-06-03 ratio=2 id=S"))
    explanation = explain(desk, "2021-06-07")
    # 250 million of 1,700 come back.
    assert parts(explanation) == {
        "prices": 0,
        "catch_up": Decimal("147.058824"),
        "rounding": Decimal("0.001176"),
    }
    assert explanation.formula.catch_up == 250_000_000
    assert "provisional" in explanation.notes[0]
    assert all(one.late for one in explanation.adjustments)
    assert (
        "recorded with 2021-06-04 closed; split S was due on 2021-06-03"
        in explanation.adjustments[0].date_arithmetic
    )


def test_shares_lost_to_rounding_down_are_a_line_of_their_own(desk):
    build(desk, "split 1002 2021-06-03 ratio=1/3", end="2021-06-03", moves={"1002": {"2021-06-03": 1500}})
    # 666,666 shares at 1,500 are 1,000 yen short, and a point is 1.7 million yen.
    assert parts(explain(desk, "2021-06-03"))["odd_shares"] == Decimal("-0.000588")


def test_the_price_source_of_each_stock_that_did_not_trade(desk):
    moves = {"1001": {"2021-06-03": None}, "1002": {"2021-06-04": None}, "1003": {"2021-06-04": None}}
    build(desk, "split 1002 2021-06-04 ratio=2", end="2021-06-04", moves=moves, close=False)
    desk.load("date,code,close,quote\n2021-06-04,1003,,210\n")
    assert {
        s.code: (s.price, s.price_source, s.last_traded) for s in explain(desk, "2021-06-04").untraded
    } == {
        "1001": (1000, "carried", day("2021-06-02")),
        "1002": (250, "theoretical", day("2021-06-03")),
        "1003": (210, "quote", None),
    }


def test_accepted_warnings_and_corrected_prices_are_told(desk):
    build(desk, end="2021-06-03", moves={"1001": {"2021-06-03": 100_000}}, close=False)
    desk.close(accept="confirmed by phone")
    desk.load("date,code,close\n2021-06-03,1001,1000\n")
    told = desk.run("explain", TOPIX, "2021-06-03").stdout
    assert "confirmed by phone" in told
    assert "corrected the price to 1,000 after the close; 100,000 stands" in told


def test_the_launch_day_and_days_without_a_level(desk):
    build(desk, end="2021-06-08")
    assert "= 1,700,000,000 x 100 / 1,000.00" in desk.run("explain", TOPIX, "2021-06-01").stdout
    assert explain(desk, "2021-06-01").move is None
    for on, cause in (
        ("2021-06-05", "no business day"),
        ("2021-05-31", "launched on"),
        ("2021-06-09", "prices end"),
    ):
        result = desk.run("explain", TOPIX, on)
        assert (result.exit_code, result.stdout) == (1, "")
        assert cause in result.stderr


def test_rows_in_each_format_add_up_to_the_move(desk):
    moves = {"1001": {"2021-06-03": 1013}, "1002": {"2021-06-03": 489}}
    build(desk, "dividend_estimate 1002 2021-06-03 dividend=7", end="2021-06-03", moves=moves)
    arguments = "explain", TOPIX, "2021-06-03", "--variant", "total"
    # 1,000 x (1,700 + 6.5 - 22) / (1,700 - 14) = 999.11
    for rows in desk.rows(*arguments), json.loads(desk.run(*arguments, "--format", "json").stdout):
        assert sum(Decimal(row["points"] or 0) for row in rows) == Decimal("-0.89")
    for name, start in ("e.xlsx", b"PK"), ("e.txt", b"TOPIX"):
        assert desk.run(*arguments, "--output", desk.folder / name).exit_code == 0
        assert (desk.folder / name).read_bytes().startswith(start)


def test_a_reason_cannot_drive_the_terminal_or_forge_a_line(desk):
    build(desk, end="2021-06-03", close=False)
    projections.record(
        desk.db, "ffw_change", code="1001", date="2021-06-03", ffw="1", reason="a\x1b[2J\n7. Forged"
    )
    assert r"a\x1b[2J\n7. Forged" in desk.run("explain", TOPIX, "2021-06-03").stdout


@pytest.mark.parametrize("seed", range(2))
def test_on_every_day_of_a_dense_history_only_rounding_is_left_over(desk, seed):
    for command in history(seed, 40):
        tell_ledger(desk, command)
    for index, variant in (TOPIX, "net"), ("mothers-core", "total"):
        for row in projections.levels(desk.db, index)[1:]:
            e = explain(desk, row.date, index, variant=variant)
            assert sum(part.points for part in e.parts) == e.today.level - e.previous.level
            assert sum(sector.points for sector in e.sectors) == parts(e)["prices"]
            assert abs(parts(e)["rounding"]) < Decimal("0.0101")
            assert abs(parts(e).get("odd_shares", 0)) < Decimal("0.01")
            old, value, _, amount, _, _, dividends, new = map(Fraction, e.formula)
            assert abs(old * (value - dividends + amount) / value / new - 1) < Fraction(1, 10**25)
