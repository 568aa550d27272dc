"""Reviews under a scenario, on the demo."""

from datetime import date
from decimal import Decimal

import projections
from scenarios import Scenario, whatif
from scenarios.whatifs.running import comparing

JPX400 = "jpx-nikkei-400"
EFFECTIVE = date(2026, 8, 31)


def test_rerunning_reviews_with_nothing_changed_gives_the_history(demo_db):
    asked = [(JPX400, 2025), ("topix", 2025), ("ffw", "2026-10"), ("mothers-core", 2025)]
    scenario = Scenario(review=[{"index": index, "year": year} for index, year in asked])
    table = whatif(demo_db, scenario, "topix", show="bmv")
    assert all(row.bmv == row.scenario_bmv and row.market_value == row.scenario_market_value for row in table)
    # The later reviews of JPX-Nikkei 400 and TOPIX follow.
    assert sum("is rerun: 0 other decisions and 0 other factors" in note for note in table.notes) == 6


def test_a_cap_reruns_the_reviews_from_its_date(demo_db):
    scenario = Scenario(rules={JPX400: {"cap": "2%", "from": "2026-01-05"}})
    with comparing(demo_db, scenario, JPX400, end=EFFECTIVE) as comparison:
        assert [row.date for row in comparison.bmv() if row.bmv != row.scenario_bmv] == [EFFECTIVE]
        rows = {row.code: row for row in comparison.weights()}
    reviews = [projections.review(demo_db, JPX400, 2026, settings={"cap": cap}) for cap in ("1.5%", "2%")]
    old, new = ({row.code: row.cap_ratio for row in review if row.cap_ratio} for review in reviews)
    # Each weight has grown by its own cap ratio's change, over one change in the total.
    scales = {
        round(rows[code].scenario_weight / rows[code].weight * old[code] / new[code], 20) for code in new
    }
    assert len(scales) == 1
    assert max(row.weight for row in reviews[1] if row.weight).quantize(Decimal("1e-5")) == Decimal("0.02")


def test_a_figure_of_the_review_changes_the_members(demo_db):
    rules = {JPX400: {"constituents": 100, "from": "2026-01-05"}}
    table = whatif(demo_db, Scenario(rules=rules), JPX400, show="bmv", end=EFFECTIVE)
    assert [row[-2:] for row in table[-2:]] == [(120, 120), (120, 100)]


def test_a_rerun_sees_the_scenarios_prices(demo_db):
    shock = {"code": "105Z", "from": "2026-06-01", "change": "-50%"}

    def weight(**more):
        table = whatif(demo_db, Scenario(shock=[shock], **more), JPX400, show="weights", end=EFFECTIVE)
        return next(round(row.scenario_weight / row.weight, 1) for row in table if row.code == "105Z")

    # At half its price it is still above the cap, so the rerun gives it back its weight.
    assert (weight(), weight(review=[{"index": JPX400, "year": 2026}])) == (Decimal("0.5"), 1)


def test_a_coming_review_is_previewed_at_carried_prices(demo_db):
    moves = whatif(demo_db, "next-review", JPX400, show="moves")
    forecast = projections.review(demo_db, JPX400, 2027)
    words = {"add": "joins", "remove": "leaves"}
    expected = {(row.code, words[row.decision]) for row in forecast if row.decision in words}
    assert expected
    assert {(row.code, row.move) for row in moves if row.date == date(2027, 8, 31)} == expected
    assert any("Forecast" in note for note in moves.notes)


def test_a_review_past_the_last_day_says_how_to_see_it(demo_db):
    table = whatif(demo_db, Scenario(review=[{"index": JPX400, "year": 2027}]), JPX400)
    assert any("Add `until = 2027-08-31`" in note for note in table.notes)
