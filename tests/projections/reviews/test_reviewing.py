"""Recording a review, and what the fold then makes of it."""

from decimal import Decimal, localcontext

import pytest
from attrs import evolve

import projections
from ledger.refusals import Refusal
from projections.reviews.proposal import propose
from projections.reviews.recordings import recorded_reviews
from projections.views.snapshot import open_snapshot
from tests.harness import day
from tests.projections.reviews.market import by_code, head, jpx_market, load, notice, prices, said, securities

INDEX = "jpx-nikkei-400"
# 1001 is kept, 1002 and 1003 are added, and 1004 is removed.
STOCKS = {"1001": {"shares": 6000}, "1002": {}, "1003": {}, "1004": {"flags": "sanction"}}


@pytest.fixture
def desk(desk):
    jpx_market(desk, STOCKS, members=["1001", "1004"])
    return desk


def review(desk, period=2021, cap="50%", **options):
    return projections.review(desk.db, INDEX, period, settings={"cap": cap}, **options)


def run_on(desk, through="2021-08-31"):
    load(desk, prices(STOCKS, through))
    desk.close()


def test_a_proposal_and_a_dry_run_write_nothing(desk):
    before = head(desk)
    review(desk)
    assert said(review(desk, record=True, dry_run=True), "Would record the review and 4 notices")
    assert head(desk) == before


def test_it_applies_on_the_effective_day_with_no_jump(desk):
    found = review(desk, record=True)
    assert {one.id for one in found.notices} == {
        f"{INDEX}:2021:{rest}"
        for rest in ("1001:cap_ratio", "1002:inclusion", "1003:inclusion", "1004:removal")
    }
    assert {(one.announced, one.date) for one in found.notices} == {(day("2021-08-06"), day("2021-08-31"))}
    run_on(desk)
    assert desk.held(INDEX, "2021-08-30") == {"1001": 6000, "1004": 1000}
    assert desk.held(INDEX, "2021-08-31") == {"1001": Decimal("1999.998"), "1002": 1000, "1003": 1000}
    assert desk.figures(INDEX, "2021-08-31").level == 10000
    weights = projections.weights(desk.db, INDEX, day("2021-08-31"))
    assert by_code(weights, "weight") | {"1004": 0} == by_code(found, "weight")


def test_a_second_recording_is_refused_and_a_second_look_compares(desk):
    review(desk, record=True)
    before = head(desk)
    with pytest.raises(Refusal, match=r"recorded already.*revise or withdraw"):
        review(desk, record=True)
    assert head(desk) == before
    assert said(review(desk), "with the same decisions")
    assert said(review(desk, cap="60%"), "differ from that record, which stands")


def test_a_forecast_is_recorded_only_with_its_base_date_given(desk):
    with pytest.raises(Refusal, match=r"forecast.*--base-date 2021-06-30"):
        projections.review(desk.db, INDEX, 2021, settings={"base_month": 7}, record=True)
    found = projections.review(
        desk.db, INDEX, 2021, settings={"base_month": 7}, base_date=day("2021-06-30"), record=True
    )
    assert (found.forecast, found.event.settings["base_date"]) == (False, "2021-06-30")


def test_a_late_recording_says_so_and_skips_a_stock_delisted_since(desk):
    load(desk, [notice("delisting", "1003", "2021-09-01")])
    run_on(desk, "2021-09-01")
    assert said(review(desk, record=True), "Late: the review was due on 2021-08-31")
    run_on(desk, "2021-09-02")
    assert desk.held(INDEX, "2021-09-01").keys() == {"1001", "1004"}
    assert desk.held(INDEX, "2021-09-02").keys() == {"1001", "1002"}


@pytest.mark.parametrize("kind", ["delisting", "alert_designation", "delisting_designation"])
def test_a_stock_that_falls_away_before_the_effective_day_is_not_included(desk, kind):
    load(desk, [notice(kind, "1003", "2021-08-30")])
    found = review(desk, record=True)
    assert "it does not join" in by_code(found)["1003"].reason
    assert said(found, "none takes their place: 1003")
    assert "1003" not in by_code(found.trades(1000))
    run_on(desk)
    assert desk.held(INDEX, "2021-08-31").keys() == {"1001", "1002"}


def test_close_stops_where_a_joiner_was_designated_after_the_recording(desk):
    review(desk, record=True)
    load(desk, [notice("alert_designation", "1003", "2021-08-20")], prices(STOCKS, "2021-08-31"))
    desk.close("2021-08-30")
    closing = projections.close(desk.db)
    assert closing.stopped_before == day("2021-08-31")
    assert any("1003 into jpx-nikkei-400 though it is designated" in text for text in closing.problems)


@pytest.mark.parametrize(
    ("old", "held"),
    [
        ("1001", {"2001": Decimal("333.333"), "1002": 1000, "1003": 1000}),
        ("1002", {"1001": Decimal("1999.998"), "2001": 1000, "1003": 1000}),
        ("1004", {"1001": Decimal("1999.998"), "1002": 1000, "1003": 1000}),
    ],
)
def test_a_successor_takes_over_the_decision(desk, old, held):
    successor = securities({"2001": {"listed": "2021-08-02", "related": old, "price": 100}})
    load(desk, successor, [notice("delisting", old, "2021-07-29", related="2001")])
    assert "passes to its successor, 2001" in by_code(review(desk, record=True))[old].reason
    run_on(desk)
    assert desk.held(INDEX, "2021-08-31") == held


def test_an_inclusion_by_hand_since_the_base_date_stands_and_is_named(desk):
    load(desk, [notice("inclusion", code, "2021-07-15", index=INDEX) for code in ("1002", "1003")])
    found = review(desk, exclude={"1003": "a merger"})
    assert "inclusion" not in {one.kind for one in found.notices}
    assert by_code(found)["1003"].reason.endswith("by a notice of its own, which stands")


def test_a_cap_ratio_returns_to_one(desk):
    load(desk, [notice("cap_ratio", "1001", "2021-06-30", index=INDEX, factor="0.5")])
    review(desk, cap="90%", record=True)
    run_on(desk)
    assert [desk.held(INDEX, on)["1001"] for on in ("2021-08-30", "2021-08-31")] == [3000, 6000]


def test_it_revises_a_cap_ratio_on_record_for_its_day(desk):
    load(desk, [notice("cap_ratio", "1001", "2021-08-31", index=INDEX, factor="0.9", id="C", announced="")])
    assert [one.revises for one in review(desk, record=True).notices if one.code == "1001"] == ["C"]
    run_on(desk)
    assert desk.held(INDEX, "2021-08-31")["1001"] == Decimal("1999.998")


def test_an_extraordinary_cap_revision_takes_the_shares_of_its_day(desk):
    load(
        desk,
        [
            notice("ffw_change", "1001", "2021-07-15", ffw="0.5"),
            notice("split", "1004", "2021-07-14", ratio=2),
        ],
    )
    found = review(desk, day("2021-07-15"), record=True)
    assert by_code(found, "cap_ratio") == {"1001": Decimal("0.333333"), "1004": 1, "1002": None, "1003": None}
    run_on(desk, "2021-07-15")
    assert desk.held(INDEX, "2021-07-15") == {"1001": Decimal("999.999"), "1004": 2000}


def test_a_rerun_gives_the_record_whatever_came_later_and_follows_a_changed_rulebook(desk):
    recorded = projections.review(desk.db, INDEX, 2021, exclude={"1003": "a merger"}, record=True)
    run_on(desk)
    desk.load("code,date,trading_value,flags\n1002,2021-06-30,5,sanction\n", overwrite=True, reason="amended")
    with open_snapshot(desk.db) as snapshot:
        ((_, event),) = recorded_reviews(snapshot)
        again = propose(snapshot, event.review, event.period, event.settings)
        assert (again.event, again.notices) == (event, recorded.notices)

        launch = snapshot.launch(INDEX)
        capped = evolve(launch.event, rulebook=evolve(launch.event.rulebook, cap=Decimal("0.75")))
        snapshot.replay(evolve(snapshot.inputs, launches=[launch._replace(event=capped)]), launch.event.date)
        changed = propose(snapshot, event.review, event.period, event.settings)
    assert by_code(changed)["1001"].cap_ratio == Decimal("0.5")


def test_known_at_hides_what_was_recorded_later(desk):
    before, position = review(desk), head(desk)
    load(desk, [notice("alert_designation", "1002", "2021-06-10")])
    assert by_code(review(desk))["1002"].decision == "out"
    assert review(desk, known_at=position) == before


def test_the_callers_decimal_context_does_not_matter(desk):
    with localcontext(prec=2):
        coarse = review(desk)
        figures = list(coarse), list(coarse.trades(10**9)), list(coarse.explain("1002"))
    fine = review(desk)
    assert figures == (list(fine), list(fine.trades(10**9)), list(fine.explain("1002")))


def test_the_command_gives_the_rows_the_trades_or_one_stocks_way(desk):
    command = "review", INDEX, 2021, "--set", "cap=1"
    assert {"code", "decision", "rank", "score", "cap_ratio", "reason"} <= desk.rows(*command)[0].keys()
    # From 6/7 and 1/7, to 6/8, 1/8 and 1/8.
    trades = desk.rows(*command, "--fund-size", "56,000")
    assert [(row["code"], row["yen"], row["shares"]) for row in trades] == [
        ("1002", "7000", "70"), ("1003", "7000", "70"), ("1001", "-6000", "-60"), ("1004", "-8000", "-80"),
    ]  # fmt: skip
    assert "One-way turnover of jpx-nikkei-400: 25.0000%" in desk.run(*command).stderr
    steps = [row["step"] for row in desk.rows(*command, "--explain", "1004.T")]
    assert steps == ["listing", "standing", "decision", "weight"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("jpx-nikkei-40 2021", "Did you mean 'jpx-nikkei-400'"),
        ("topix-ex-financials 2021", "It follows topix"),
        ("topix 2021", "indexledger launch topix"),
        ("mothers-core 2021-07-15", "has no cap"),
        ("jpx-nikkei-400 21", "is no year"),
        ("jpx-nikkei-400 2021-02-30", "is no date"),
        ("jpx-nikkei-400 2020", "the prices run from 2021-06-30"),
        ("jpx-nikkei-400 2200", "outside the recorded calendar"),
        ("ffw 2021-09", "January, April, July or October"),
        ("ffw 2021-09-01", "Add --code"),
        ("jpx-nikkei-400 2021 --set bufer=3", "Did you mean 'buffer'"),
        ("jpx-nikkei-400 2021 --set buffer=0", "from 1 to"),
        ("jpx-nikkei-400 2021 --set cap=2", "at most 1"),
        ("jpx-nikkei-400 2021 --set base_month=8", "must come before"),
        ("jpx-nikkei-400 2021 --admit 1002=why", "no setting 'admit'"),
        ("jpx-nikkei-400 2021 --exclude 1002=", "with its reason"),
        ("jpx-nikkei-400 2021 --exclude 9999=why", "Not listed on 2021-06-30: 9999"),
        ("jpx-nikkei-400 2021 --base-date 2021-08-31", "cannot rest on"),
        ("jpx-nikkei-400 2021 --record --known-at 5", "Leave out --known-at"),
        ("jpx-nikkei-400 2021 --record --explain 9999", "Unknown stock"),
        ("jpx-nikkei-400 2021 --record --fund-size 0", "above zero"),
        ("jpx-nikkei-400 2021 --record --fund-size lots", "--fund-size"),
        ("jpx-nikkei-400 2021 --record --format xlsx", "needs --output"),
    ],
)
def test_bad_requests_are_refused_with_a_remedy_and_record_nothing(desk, arguments, words):
    before = head(desk)
    result = desk.run("review", *arguments.split())
    assert result.exit_code
    assert words in result.stderr
    assert head(desk) == before
