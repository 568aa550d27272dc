"""An index has the review that its rulebook calls for."""

import shutil
from decimal import Decimal
from pathlib import Path

import pytest
from attrs import evolve

import projections
from ledger import Refusal
from projections.reviews import cap_months, jpx_nikkei_review, mothers_core_review, topix_review
from projections.reviews.procedures import periodic_procedure
from projections.rulebooks import BUILT_IN, JPX_NIKKEI_400, MOTHERS_CORE, TOPIX
from projections.views import open_snapshot
from tests.harness import day
from tests.projections.reviews.market import by_code, jpx_market


def test_the_rulebooks_of_the_first_release_keep_their_reviews(tmp_path):
    db = shutil.copy(Path(__file__).parents[2] / "compatibility/format-1.db", tmp_path)
    with open_snapshot(db) as snapshot:
        found = {name: periodic_procedure(one.event.rulebook) for name, one in snapshot.launches.items()}
    assert {name: procedure and procedure.decide for name, procedure in found.items()} == {
        "topix": topix_review.decide,
        "jpx-nikkei-400": jpx_nikkei_review.decide,
        "mothers-core": mothers_core_review.decide,
        "topix-ex-financials": None,
        "ex-tse-first-section": None,
        "implied": None,
    }


def test_a_rulebook_under_another_name_has_the_same_review(desk, monkeypatch):
    jpx_market(desk, {"1001": {}, "1002": {}, "1003": {"flags": "sanction"}}, members=["1001", "1003"])
    monkeypatch.setitem(BUILT_IN, "twin", evolve(JPX_NIKKEI_400, name="twin"))
    projections.launch(desk.db, "twin", on=day("2021-06-30"), members=["1001", "1003"])
    monkeypatch.undo()
    decisions = by_code(projections.review(desk.db, "twin", 2021), "decision")
    assert decisions == {"1001": "keep", "1002": "add", "1003": "remove"}


def test_a_users_list_has_a_cap_revision_and_no_periodic_review(desk):
    jpx_market(desk, {"1001": {"shares": 4000}, "1002": {}})
    projections.launch(desk.db, {"name": "mine", "members": [1001, 1002], "cap": "50%"})
    assert by_code(projections.review(desk.db, "mine", "2021-07-15"))["1001"].cap_ratio == Decimal("0.25")
    with pytest.raises(Refusal, match="mine has no review of its own"):
        projections.review(desk.db, "mine", 2021)


def test_a_figure_that_the_launch_lacks_is_the_built_in_one():
    figures = periodic_procedure(evolve(JPX_NIKKEI_400, review={"shortlist": "7"})).figures
    assert (figures["shortlist"], figures["buffer"]) == ("7", "440")


@pytest.mark.parametrize(
    ("rulebook", "months"),
    [
        (TOPIX, (10,)),
        (JPX_NIKKEI_400, (8,)),
        (MOTHERS_CORE, (3, 6, 9, 12)),
        (BUILT_IN["topix-ex-financials"], (3, 6, 9, 12)),
    ],
)
def test_a_cap_is_set_in_the_month_of_the_review_that_sets_one(rulebook, months):
    assert cap_months(rulebook) == months
