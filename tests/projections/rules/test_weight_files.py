"""Weight files that come late, and caps.

1001 stands at 1,000 and 1002 at 500, with no securities rows. May's file gives each half of 1 billion yen.
"""

from decimal import Decimal
from fractions import Fraction

import pytest

import ledger
import projections
from tests.projections.small_market import (
    JPX400,
    SECURITIES,
    TOPIX,
    levels_of,
    listing,
    notices,
    points,
    prices,
)


def weights(desk, day, **percent):
    rows = (
        f"{day},{code[1:]},Made-up,Machinery,{share}%"
        for code, share in (percent or {"_1001": 50, "_1002": 50}).items()
    )
    return desk.write("\n".join(["date,code,name,sector,weight", *rows]))


def start(desk, *lines, moves=None, end="2023-08-02", listings=(), **launch):
    desk.load(prices(desk, "2023-05-31", end, moves), *listings)
    launch = launch or {"market_value": 10**9}
    projections.launch(desk.db, TOPIX, weights=weights(desk, "2023-05-31"), level=1000, **launch)
    if lines:
        desk.load(notices(*lines))


@pytest.mark.parametrize(
    ("lines", "held"),
    [
        (["transition_factor 1001 2023-07-31 factor=0.5"], {"1001": 400_000, "1002": 400_000}),
        (["cap_ratio 1001 2023-07-10 factor=0.25 index=topix"], {"1001": 200_000, "1002": 400_000}),
        (["public_offering 1002 2023-07-20 shares=100000"], {"1001": 800_000, "1002": 500_000}),
        (
            ["public_offering 1002 2023-07-10 shares=100000", "split 1002 2023-07-20 ratio=1.1"],
            {"1001": 800_000, "1002": 550_000},
        ),
        (["rights_offering 1002 2023-07-20 shares=100000 price=500"], {"1001": 800_000, "1002": 500_000}),
        (["removal 1002 2023-07-10 index=topix"], {"1001": 800_000}),
    ],
)
@pytest.mark.parametrize("closed", ["2023-06-30", "2023-07-31"], ids=["in time", "late"])
def test_a_late_reweight_gives_the_holdings_of_a_timely_one(desk, lines, held, closed):
    # On 30 June, 80% and 20% of 1 billion yen are 800,000 and 400,000 shares.
    start(desk, *lines)
    desk.close(closed)
    projections.reweight(desk.db, TOPIX, weights(desk, "2023-06-30", _1001=80, _1002=20))
    assert desk.held(TOPIX, "2023-08-01") == held


def test_a_file_that_agrees_with_the_ledger_changes_nothing(desk):
    lines = "transition_factor 1001 2023-07-31 factor=0.5", "public_offering 1002 2023-07-20 shares=100000"
    start(desk, *lines, moves={"1001": {"2023-08-02": 1100}})
    desk.close("2023-07-31")
    projections.reweight(desk.db, TOPIX, weights(desk, "2023-06-30"))
    # 250,000 x 100 on top of 250,000 x 1,000 + 1,100,000 x 500
    assert levels_of(desk, TOPIX) == {"2023-08-02": Decimal("1031.25")}


@pytest.mark.parametrize("closed", ["2023-06-30", "2023-07-31"], ids=["in time", "late"])
def test_successors_follow_the_files_members(desk, closed):
    # The file drops 1002 and adds 1003; both have a successor in July.
    lines = [f"delisting {old} 2023-07-10 related={new}" for old, new in (("1002", "2002"), ("1003", "2003"))]
    start(
        desk,
        *lines,
        listings=[listing(code, "2023-07-12", "standard", price=500) for code in ("2002", "2003")],
    )
    desk.close(closed)
    projections.reweight(desk.db, TOPIX, weights(desk, "2023-06-30", _1001=80, _1003=20))
    assert desk.held(TOPIX, "2023-08-01") == {"1001": 800_000, "2003": 10_000}


@pytest.mark.parametrize("is_first", [True, False], ids=["before the file", "after it"])
def test_holdings_are_implied_from_a_corrected_close(desk, is_first):
    start(desk, moves={"1001": {"2023-06-30": 850, "2023-07-03": 1000, "2023-07-05": 1100}})
    desk.close("2023-07-03")
    writes = [
        lambda: desk.load("date,code,close\n2023-06-30,1001,1000\n"),
        lambda: projections.reweight(desk.db, TOPIX, weights(desk, "2023-06-30")),
    ]
    for write in writes if is_first else writes[::-1]:
        write()
    desk.close("2023-07-05")
    desk.load("date,code,close\n2023-06-30,1001,990\n")
    assert desk.held(TOPIX, "2023-07-06") == {"1001": 500_000, "1002": 1_000_000}
    assert (desk.figures(TOPIX, "2023-07-05").level, projections.verify(desk.db).ok) == (1050, True)


def test_a_launch_on_a_corrected_close_shows_no_move_from_the_wrong_one(desk):
    start(desk, moves={"1001": {"2023-06-30": 850, "2023-07-03": 1000, "2023-07-05": 1100}})
    desk.close()
    desk.load("date,code,close\n2023-06-30,1001,1000\n")
    projections.launch(desk.db, JPX400, weights=weights(desk, "2023-06-30"), level=1000)
    desk.close()
    assert levels_of(desk, JPX400) == {"2023-07-05": 1050}
    assert projections.verify(desk.db).ok


def test_an_index_with_no_published_day_is_reweighted_in_time(desk):
    start(desk, moves={"1001": {"2023-07-10": 1100}})
    desk.close()
    projections.launch(desk.db, JPX400, weights=weights(desk, "2023-05-31"), level=1000)
    done = projections.reweight(desk.db, JPX400, weights(desk, "2023-06-30", _1001=80, _1002=20))
    desk.close()
    assert (str(done.figures.date), levels_of(desk, JPX400)) == ("2023-07-03", {"2023-07-10": 1080})
    assert projections.verify(desk.db).ok


@pytest.mark.parametrize("ex_date", ["2023-06-15", "2023-07-03"])
def test_a_change_of_scale_carries_over_to_dividends(desk, ex_date):
    lines = (
        f"dividend_estimate 1001 {ex_date} dividend=20",
        f"dividend_actual 1001 {ex_date} dividend=40 announced=2023-07-10",
    )
    start(desk, *lines, moves={"1001": {ex_date: 980}}, skip_unpriced=False)
    desk.close("2023-06-30")
    shares = {"_1001": "49.494949", "_1002": "50.505051"} if ex_date < "2023-06-30" else {}
    projections.reweight(desk.db, TOPIX, weights(desk, "2023-06-30", **shares), market_value=10**14)
    # The actual is 20 more on half of the index, which is then worth 990.
    assert levels_of(desk, TOPIX, "total") == {"2023-07-31": points(1000 * Fraction(990, 980))}


def test_a_late_split_does_not_multiply_a_holding_from_a_later_file(desk):
    start(desk, moves={"1001": {"2023-06-15": 500}})
    desk.close("2023-06-30")
    projections.reweight(desk.db, TOPIX, weights(desk, "2023-06-30"), market_value=10**9)
    desk.close("2023-07-05")
    desk.load(notices("split 1001 2023-06-15 ratio=2"))
    assert desk.held(TOPIX, "2023-07-06")["1001"] == 500_000_000 / 500


def test_a_reweighting_can_be_replaced_until_its_first_day_is_published(desk):
    start(desk)
    desk.close("2023-06-30")
    right = weights(desk, "2023-06-29", _1001=80, _1002=20)
    with pytest.raises(ledger.Refusal, match="it has no reweighting"):
        projections.reweight(desk.db, TOPIX, right, replace=True)
    projections.reweight(desk.db, TOPIX, weights(desk, "2023-06-30"), market_value=10**14)
    assert "or add --replace" in desk.run("reweight", TOPIX, right).stderr
    assert desk.run("reweight", TOPIX, right, "--replace").exit_code == 0
    desk.close("2023-07-03")
    assert desk.held(TOPIX, "2023-07-03") == {"1001": 800_000, "1002": 400_000}
    with pytest.raises(ledger.Refusal, match="2023-06-29 is published"):
        projections.reweight(desk.db, TOPIX, right, replace=True)
    assert projections.verify(desk.db).ok


def test_launch_and_reweight_name_members_whose_close_is_stale(desk):
    start(desk, moves={"1002": {"2023-06-28": None}}, listings=[SECURITIES], end="2023-07-03")
    file = weights(desk, "2023-06-30")
    for done in (
        projections.reweight(desk.db, TOPIX, file),
        projections.launch(desk.db, JPX400, weights=file, level=1000, dry_run=True),
        projections.launch(desk.db, JPX400, members=["1001", "1002"], on="2023-06-30", level=1000),
    ):
        (stale,) = [note for note in done.notes if "no close on 2023-06-30" in note]
        assert ("1002 (2023-06-27)" in stale, "1001" in stale) == (True, False)


@pytest.mark.parametrize(
    ("lines", "level"),
    [
        ((), "1001.50"),
        (
            (
                "cap_ratio 3000 2021-06-01 factor=1 index=jpx-nikkei-400",
                "cap_ratio 3001 2021-06-01 factor=0.5 index=jpx-nikkei-400",
            ),
            "1050.13",
        ),
    ],
)
def test_jpx_nikkei_400_starts_capped_unless_a_ratio_is_on_record(desk, lines, level):
    # 3000 is as large as the other 99 together. Its rise of a tenth counts for 1.5%, or for 99 / 197.5.
    codes = [str(code) for code in range(3000, 3100)]
    rows = [
        listing(code, "2000-01-04", shares=99_000 if code == "3000" else 1000).splitlines() for code in codes
    ]
    closes = "".join(f"2021-06-01,{code},1000\n" for code in codes)
    desk.load(
        "\n".join([rows[0][0], *(row[1] for row in rows)]), f"date,code,close\n{closes}2021-06-02,3000,1100\n"
    )
    if lines:
        desk.load(notices(*lines))
    launched = projections.launch(desk.db, JPX400, on="2021-06-01", level=1000, members=codes)
    assert desk.figures(JPX400, "2021-06-02").level == Decimal(level)
    for said in launched.notes, [row.detail for row in projections.query(desk.db, "overrides")]:
        assert any("caps 3000 at 1.5%" in text for text in said) == (not lines)


def test_an_index_that_has_ended_is_not_capped(desk):
    desk.load(SECURITIES, prices(desk, "2021-06-01", "2021-07-01"))
    projections.launch(desk.db, TOPIX, on="2021-06-01", level=1000)
    projections.launch(
        desk.db, {"name": "short", "members": ["1001", "1002"], "cap": "50%", "last_day": "2021-06-10"}
    )
    assert str(desk.close(accept=None).days[-1]) == "2021-07-01"
