"""Reports over a corrected close, a late split, or a code that has passed to a new company."""

from decimal import Decimal

import pytest

import projections
from ledger.exact import quotient
from tests.harness import Desk, day
from tests.projections.small_market import TOPIX, build, with_a_reused_code

# A thousandth of the index.
COPY = "date,code,shares\n2021-06-01,1001,500\n2021-06-01,1002,2000\n2021-06-01,1003,1000\n"
LATE_SPLIT = "split 1002 2021-06-10 ratio=2 announced=2021-06-15"


def said(table, text):
    return any(text in note for note in table.notes)


def summary(desk, text, **options):
    return projections.compare(desk.db, TOPIX, desk.write(text), show="summary", **options)


@pytest.fixture(scope="module")
def mistyped(tmp_path_factory):
    """1002 closed at 400 for 500 on 7 June, and did not trade again until the 21st."""
    moves = {"1002": {"2021-06-07": 400, "2021-06-08": None, "2021-06-21": 500}}
    desk = build(Desk(tmp_path_factory.mktemp("mistyped")), moves=moves)
    desk.load("date,code,close\n2021-06-07,1002,500\n")
    return desk


@pytest.fixture(scope="module")
def reused(tmp_path_factory):
    return with_a_reused_code(Desk(tmp_path_factory.mktemp("reused")))


@pytest.mark.parametrize("start", [None, day("2021-06-12")])
def test_a_corrected_close_marks_each_day_that_carried_it(mistyped, start):
    rows = projections.marked_levels(mistyped.db, TOPIX, start=start)
    assert [row.date for row in rows if row.mark] == [row.date for row in rows if row.level != 1000] != []


@pytest.mark.parametrize(("on", "is_wrong"), [(day("2021-06-09"), True), (day("2021-06-21"), False)])
def test_whatever_gives_weights_names_the_correction(mistyped, on, is_wrong):
    db, limits = mistyped.db, {"limit": [{"name": "one", "max": "30%"}]}
    for table in (
        projections.weights(db, TOPIX, on),
        projections.check(db, limits, TOPIX, start=on, end=on),
        projections.compare(db, TOPIX, mistyped.write(COPY), on=on),
        *(projections.query(db, name, index=TOPIX, on=on) for name in ("top-ten", "over-limit", "ucits")),
    ):
        assert said(table, "was corrected from 400 to 500") == is_wrong


def test_a_corrected_close_is_no_tracking_error(mistyped):
    table = summary(mistyped, "code,shares\n1001,1000\n")
    assert table[0].tracking_error == 0
    assert said(table, "leaves out the days on which 1002")


def test_a_late_split_is_no_tracking_error(desk):
    build(desk, LATE_SPLIT, moves={"1002": {"2021-06-10": 250}})
    assert summary(desk, "code,shares\n1001,1000\n")[0].tracking_error == 0


@pytest.mark.parametrize("on", ["2021-06-11", "2021-06-17", "2021-06-21"])
@pytest.mark.parametrize("held", [COPY, COPY.replace("06-01", "06-11").replace("2000", "4000")])
def test_a_suspended_stocks_late_split_leaves_a_fund_as_it_was(desk, held, on):
    build(desk, LATE_SPLIT, moves={"1002": {"2021-06-08": None, "2021-06-21": 250}})
    (row,) = summary(desk, held, on=on)
    assert (row.value, row.active_share) == (1_700_000, 0)


def test_a_fund_does_not_hold_the_new_company_under_its_code(reused):
    table = projections.compare(reused.db, TOPIX, reused.write(COPY), on="2021-08-31")
    weights = {row.code: row.fund_weight for row in table}
    assert (weights["1003"], weights["cash"]) == (0, quotient(Decimal(100_000), 1_600_000))
    assert said(table, "the code 1003 passed to a new company on 2021-06-21")


def test_the_step_between_two_companies_is_no_tracking_error(reused):
    (row,) = summary(reused, "code,shares\n1001,500\n1002,2000\n")
    # All that moves is the newcomer, by a fifth on one day in 62. Its first half is 30 of 1,530.
    assert row.tracking_error == pytest.approx(30 / 1530 * 0.2 * (252 / 62) ** 0.5)


def test_each_company_under_a_code_has_its_own_points_and_name(reused):
    points = {row.name: row.points for row in projections.attribution(reused.db, TOPIX)}
    assert float(points["Made-up Bank"]) == pytest.approx(-100 / 1700 * 1000)
    assert float(points["Made-up 1003"]) == pytest.approx(1600 / 1700 * 1000 * 5 / 1525)
    moves = projections.query(reused.db, "moves", index=TOPIX, code="1003")
    assert [row.name for row in moves] == ["Made-up Bank", "Made-up Bank", "Made-up 1003"]
