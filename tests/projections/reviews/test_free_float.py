"""The FFW review and the liquidity factor."""

from decimal import Decimal

import pytest

import projections
from ledger.refusals import Refusal
from tests.harness import Desk, day
from tests.projections.reviews.market import by_code, load, notice, prices, said, securities, years


def holders(code, rows, on="2021-03-31"):
    return [
        {
            "code": code,
            "period_end": on,
            "holder": name[0] if name else f"H{at}",
            "type": kind,
            "shares": shares,
        }
        for at, (kind, shares, *name) in enumerate(rows)
    ]


def market(desk, codes, *tables, days=("2021-03-01", "2021-09-30")):
    stocks = {code: {} for code in codes}
    load(desk, securities(stocks), prices(stocks, *days), *tables)
    projections.launch(desk.db, "topix", on=day(days[0]), members=list(stocks))


HELD_FOR_OTHERS = "custodian", "trust", "securities_finance", "depository", "nominee", "insurer", "broker"
# Of 1,000 listed shares.
BOUNDARIES = {
    "1001": ([("major", 450)], "0.55"),
    "1002": ([("major", 449)], "0.60"),
    "1003": ([("major", 1000)], "0.05"),
    "1004": ([("major", 49)], "1.00"),
    "1005": ([("major", 50)] * 10 + [("major", 49), ("major", 1)], "0.50"),
    "1006": ([("treasury", 200)] + [("major", 50)] * 10, "0.30"),
    "1007": ([("trust", 200)] + [("major", 50)] * 10, "0.55"),
    "1008": ([("major", 50)] * 10 + [("officer", 20), ("cross_holding", 20), ("other_fixed", 10)], "0.45"),
    "1009": ([(kind, 100) for kind in HELD_FOR_OTHERS], "1.00"),
    "1010": ([("major", 300, "Founder"), ("officer", 300, "Founder")], "0.70"),
    "1011": ([("major", 600), ("officer", 401)], None),
}  # fmt: skip


@pytest.fixture(scope="module")
def boundaries(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("ffw"))
    market(desk, [*BOUNDARIES, "1012"], [r for c, (rows, _) in BOUNDARIES.items() for r in holders(c, rows)])
    return projections.review(desk.db, "ffw", "2021-10")


@pytest.mark.parametrize("code", BOUNDARIES)
def test_which_holdings_are_fixed_and_the_rounding(boundaries, code):
    expected = BOUNDARIES[code][1]
    assert by_code(boundaries)[code].ffw == (expected and Decimal(expected))


def test_missing_and_impossible_holders_are_counted(boundaries):
    assert said(boundaries, "missing data for 2 of 12 stocks: 1011, 1012")


def test_the_explanation_gives_the_distance_to_the_next_step(boundaries):
    (detail,) = (stage.detail for stage in boundaries.explain("1002") if stage.step == "FFW")
    assert detail == "1 - 449 / 1,000 = 0.55100, up to 0.60; 1 more fixed shares would make it 0.55"


@pytest.mark.parametrize(
    ("period", "due", "announced", "effective"),
    [
        ("2021-10", ["2021-01-31", "2021-03-31"], "2021-10-07", "2021-10-29"),
        ("2022-01", ["2021-04-30", "2021-06-30"], "2022-01-11", "2022-01-31"),
        ("2022-04", ["2021-07-31", "2021-09-30"], "2022-04-07", "2022-04-28"),
        ("2022-07", ["2021-10-31", "2021-12-31"], "2022-07-07", "2022-07-29"),
    ],
)
def test_the_four_reviews_go_by_fiscal_year_end(desk, period, due, announced, effective):
    ends = ["01-31", "03-31", "04-30", "06-30", "07-31", "09-30", "10-31", "12-31"]
    codes = {f"2021-{end}": str(1000 + at) for at, end in enumerate(ends)}
    rows = [row for end, code in codes.items() for row in holders(code, [("major", 500)], end)]
    market(desk, codes.values(), rows, days=("2021-09-30", "2021-12-30", "2022-03-31", "2022-06-30"))
    found = projections.review(desk.db, "ffw", period)
    assert [one.code for one in found.notices] == [codes[end] for end in due]
    assert (found.event.announced, found.event.date) == (day(announced), day(effective))


def test_holders_at_a_half_year_are_not_due(desk):
    market(desk, ["1001"], holders("1001", [("major", 500)]), years("1001", ["2020-09-30"]))
    assert projections.review(desk.db, "ffw", "2021-10")[0].reason.startswith("not due")


@pytest.mark.parametrize(
    ("period", "end", "ffw"), [("2022-04", "2021-09-30", "0.50"), ("2022-07", "2021-12-31", "0.45")]
)
def test_policy_holdings_are_fixed_from_mid_2022(desk, period, end, ffw):
    rows = holders("1001", [("major", 50)] * 10 + [("policy", 30), ("policy", 20)], end)
    market(desk, ["1001"], rows, days=("2022-03-31",))
    assert projections.review(desk.db, "ffw", period)[0].ffw == Decimal(ffw)


@pytest.mark.parametrize(
    ("change", "ffw"),
    [
        (notice("split", "1001", "2021-03-29", ratio=2), "0.75"),
        (notice("split", "1001", "2021-03-30", ratio=2), "0.50"),
        (notice("split", "1001", "2021-06-01", ratio=2), "0.50"),
        (notice("public_offering", "1001", "2021-03-15", shares=1000), "0.75"),
        (notice("warrant_exercise", "1001", "2021-03-31", shares=1000), "0.75"),
        (notice("public_offering", "1001", "2021-04-01", shares=1000), "0.50"),
    ],
)
def test_holders_are_set_against_the_shares_of_their_own_date(desk, change, ffw):
    # A split with 31 March as its record date goes ex on the 30th, and is not yet in the report.
    market(desk, ["1001"], holders("1001", [("major", 500)]), [change])
    assert projections.review(desk.db, "ffw", "2021-10")[0].ffw == Decimal(ffw)


def test_the_liquidity_factor_multiplies_the_rounded_ffw_and_lapses_off_the_list(desk):
    earlier = [notice("liquidity_factor", "1002", "2021-04-30", factor="0.75")]
    market(desk, ["1001", "1002"], holders("1001", [("major", 460)]), earlier)
    assert {one.kind for one in projections.review(desk.db, "ffw", "2021-10").notices} == {"ffw_change"}
    listed = desk.write("code\n1001\n")
    assert desk.run("review", "ffw", "2021-10", "--low-liquidity", listed, "--record").exit_code == 0
    load(desk, prices({"1001": {}}, "2021-10-29"))
    assert desk.held("topix", "2021-10-28") == {"1001": 1000, "1002": 750}
    assert desk.held("topix", "2021-10-29") == {"1001": Decimal("412.5"), "1002": 1000}


def test_an_extraordinary_review_takes_the_named_stock_with_its_new_shares(desk):
    rows = [row for code in ("1001", "1002") for row in holders(code, [("major", 1000)], "2021-10-01")]
    market(desk, ["1001", "1002"], rows, [notice("third_party_allotment", "1001", "2021-10-01", shares=1000)])
    found = projections.review(desk.db, "ffw", "2021-10-12", codes=["1001"], record=True)
    assert [(one.code, one.date, one.ffw) for one in found.notices] == [("1001", day("2021-10-12"), 0.5)]
    with pytest.raises(Refusal, match="recorded already"):
        projections.review(desk.db, "ffw", "2021-10-12", codes=["1002", "1001"], record=True)
    other = projections.review(desk.db, "ffw", "2021-10-12", codes=["1002"], record=True)
    assert [one.code for one in other.notices] == ["1002"]


def test_it_warns_before_older_holders_undo_a_later_ffw(desk):
    market(
        desk,
        ["1001"],
        holders("1001", [("major", 100)]),
        [notice("ffw_change", "1001", "2021-06-01", ffw="0.3")],
    )
    assert said(projections.review(desk.db, "ffw", "2021-10"), "set after the date of the holders: 1001")


def ffw_of(desk, *notices, first="2021-03-01", closed=False, later=()):
    """The FFW of a stock whose securities row has 1,000 shares, with 300 fixed on 31 March."""
    market(desk, ["1001"], holders("1001", [("major", 300)]), notices, days=(first, "2021-09-30"))
    if closed:
        desk.close(closed)
    load(desk, later)
    found = projections.review(desk.db, "ffw", "2021-10", settings={"step": "0.01"})
    return str(found[0].ffw)


def change(kind, on, **columns):
    return notice(kind, "1001", on, **columns)


@pytest.mark.parametrize(
    ("changes", "ffw"),
    [
        # 1 - 300 / 1,000: 31 March is the record date of what goes ex on the 30th.
        ([change("paid_in_allotment", "2021-03-30", shares=500, price=50)], "0.70"),
        ([change("rights_offering", "2021-03-30", shares=500, price=50)], "0.70"),
        # 1 - 300 / 1,500
        ([change("paid_in_allotment", "2021-03-29", shares=500, price=50)], "0.80"),
        (
            [
                change("rights_offering", "2021-03-30", shares=9, price=50),
                change("warrant_exercise", "2021-03-30", shares=500),
            ],
            "0.80",
        ),
        (
            [change("warrant_exercise", "2021-03-10", shares=500), change("split", "2021-04-05", ratio=3)],
            "0.80",
        ),
        # The index takes these in only after the base date.
        ([change("warrant_exercise", "2021-03-10", shares=500) | {"on": "2021-12-01"}], "0.80"),
        ([change("warrant_exercise", "2021-03-10", shares=500, announced="2021-09-29")], "0.80"),
        # 1 - 300 / 600
        ([change("treasury_cancellation", "2021-03-31", shares=400, announced="2021-09-29")], "0.50"),
    ],
)
def test_listed_shares_go_by_the_day_of_issue(desk, changes, ffw):
    assert ffw_of(desk, *changes) == ffw


@pytest.mark.parametrize(
    ("changes", "ffw"),
    [
        # 1 - 300 / 500
        ([change("public_offering", "2021-05-10", shares=500)], "0.40"),
        ([change("split", "2021-06-01", ratio=2)], "0.40"),
        ([change("paid_in_allotment", "2021-03-30", shares=500, price=50)], "0.40"),
        # 1 - 300 / (1,000 / 2 - 100), and 1 - 300 / ((1,000 - 200) / 2)
        (
            [change("public_offering", "2021-05-10", shares=100), change("split", "2021-06-01", ratio=2)],
            "0.25",
        ),
        (
            [change("public_offering", "2021-07-12", shares=200), change("split", "2021-06-01", ratio=2)],
            "0.25",
        ),
        # 1 - 300 / 1,500
        ([change("treasury_cancellation", "2021-05-10", shares=500)], "0.80"),
        # The row holds what was issued by the period's end, and lacks what is due in October.
        ([change("warrant_exercise", "2021-03-31", shares=500)], "0.70"),
        ([change("warrant_exercise", "2021-09-10", shares=500)], "0.70"),
        ([change("warrant_exercise", "2021-08-10", shares=500)], "0.70"),
    ],
)
def test_changes_before_the_ledgers_first_day_are_taken_out_of_the_securities_row(desk, changes, ffw):
    assert ffw_of(desk, *changes, first="2021-09-01") == ffw


OFFERING = change("public_offering", "2021-05-10", shares=500, id="A")
EARLY = change("public_offering", "2021-03-10", shares=500, id="A")
SPLIT = change("split", "2021-06-01", ratio=2, id="A")


@pytest.mark.parametrize("closed", [False, "2021-09-29", "2021-09-30"])
@pytest.mark.parametrize(
    ("first", "original", "revision", "ffw"),
    [
        # 1 - 300 / 1,000, 1 - 300 / 600, and 1 - 300 / (1,000 / 1.25)
        ("2021-09-01", OFFERING, {"kind": "withdrawal", "shares": ""}, "0.70"),
        ("2021-09-01", OFFERING, {"shares": 400}, "0.50"),
        ("2021-09-01", SPLIT, {"ratio": "1.25"}, "0.63"),
        ("2021-09-01", SPLIT, {"date": "2021-03-10"}, "0.70"),
        # 1 - 300 / 1,000, and 1 - 300 / 1,200
        ("2021-03-01", EARLY, {"kind": "withdrawal", "shares": ""}, "0.70"),
        ("2021-03-01", EARLY, {"date": "2021-04-12"}, "0.70"),
        ("2021-03-01", EARLY, {"shares": 200}, "0.75"),
    ],
)
def test_only_the_last_version_of_a_notice_counts(desk, closed, first, original, revision, ffw):
    later = [original | {"id": "B", "revises": "A"} | revision]
    assert ffw_of(desk, original, first=first, closed=closed, later=later) == ffw
