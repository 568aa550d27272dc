"""A recorded review keeps the edition that decided it."""

from decimal import Decimal

import pytest

import projections
from ledger.entries import Draft
from ledger.events import encode
from ledger.refusals import Refusal
from projections.views import open_snapshot
from scenarios import Scenario, whatif
from tests.projections.reviews.market import by_code, head, jpx_market, load, notice, prices, said
from tests.projections.reviews.test_free_float import holders, market
from tests.projections.reviews.test_successions import STOCKS
from tests.projections.reviews.test_topix_amendments import ALL_PASS, august


def record_under_edition_1(desk, index, period, **settings):
    """Appends what the first release would have. Returns the review and its position."""
    before = head(desk)
    found = projections.review(desk.db, index, period, settings=settings | {"edition": 1, "known_at": before})
    with open_snapshot(desk.db) as snapshot:
        snapshot.append(map(Draft, [found.event, *found.notices]))
    return found, before + 1


@pytest.fixture
def offered(desk):
    """Half of 1001's 1,000 shares were issued after its holders of March, and before the first day."""
    offering = [notice("public_offering", "1001", "2021-05-10", shares=500)]
    market(desk, ["1001"], holders("1001", [("major", 300)]), offering, days=("2021-09-30", "2021-10-29"))
    return desk


def test_a_recorded_review_is_run_again_under_its_own_edition(offered):
    recorded, position = record_under_edition_1(offered, "ffw", "2021-10")
    assert b"edition" not in encode(recorded.event)
    again = projections.review(offered.db, "ffw", "2021-10", known_at=position)
    latest = projections.review(offered.db, "ffw", "2021-10", settings={"edition": 2})
    # 1 - 300 / 1,000, against 1 - 300 / 500.
    assert (again[0].ffw, latest[0].ffw) == (Decimal("0.7"), Decimal("0.4"))
    assert said(again, "with the same decisions")
    assert said(again, "decided under edition 1")
    assert said(latest, f"run with --known-at {position}")


def test_a_new_review_is_recorded_only_under_the_latest_edition(offered):
    with pytest.raises(Refusal, match="Leave out --set edition"):
        projections.review(offered.db, "ffw", "2021-10", settings={"edition": 1}, record=True)
    assert projections.review(offered.db, "ffw", "2021-10", record=True).event.edition == 2


def test_a_what_if_reruns_a_review_under_its_own_edition_with_the_scenarios_figures(desk):
    august(desk, {"1001": {}, "1002": {}}, ["1001"])
    load(desk, prices({"1001": {}}, "2026-10-30"))
    recorded, _ = record_under_edition_1(desk, "topix", 2026, **ALL_PASS)
    assert "entry_factor" not in recorded.event.figures
    scenarios = (
        Scenario(review=[{"index": "topix", "year": 2026}]),
        Scenario(rules={"topix": {"entry_factor": "0.5"}}),
    )
    # 1,000 shares each at 100, then with half of the addition's.
    values = [whatif(desk.db, one, "topix", show="bmv")[-1].scenario_market_value for one in scenarios]
    assert values == [200_000, 150_000]


def test_the_first_edition_also_looks_ahead_by_its_own_rules(desk):
    jpx_market(desk, STOCKS, ["1001", "1004"], [notice("delisting", "1001", "2021-08-30", related="2001")])
    recorded, _ = record_under_edition_1(desk, "jpx-nikkei-400", 2021, cap="50%")
    # It awaited no successor that was not on record, so it had no cap ratio to record.
    assert by_code(recorded)["1001"].reason.endswith("it leaves before then by its delisting of 2021-08-30")
    assert "cap_ratio" not in {one.kind for one in recorded.notices}
