"""The views are disposable."""

import pickle
import sqlite3
from contextlib import closing

import pytest
import zstandard

import ledger
import projections
from projections.views import checkpoints
from projections.views.file import DamagedViews
from tests.harness import day
from tests.projections.small_market import SECURITIES, TOPIX, build, notices

LINES = (
    "split 1001 2021-06-10 ratio=2",
    "dividend_estimate 1002 2021-06-29 dividend=5",
    "warrant_exercise 1002 2021-07-05 shares=900",
)


def answers(desk, known_at=None):
    return [
        projections.levels(desk.db, TOPIX, variant="net", known_at=known_at),
        projections.adjustments(desk.db, TOPIX, known_at=known_at),
        projections.upcoming(desk.db, known_at=known_at),
        *(
            projections.weights(desk.db, TOPIX, day(on), known_at=known_at)
            for on in ("2021-06-10", "2021-08-31")
        ),
    ]


def views(desk):
    return desk.folder / "test.db.views.db"


@pytest.fixture
def history(desk):
    return build(desk, *LINES, moves={"1001": {"2021-06-10": 505}}, close="2021-07-15")


def test_deleting_the_views_changes_no_answer_now_or_then(history):
    then, before = ledger.head(history.db).position, answers(history)
    history.load(notices("ffw_change 1002 2021-07-01 ffw=0.9"))
    history.close("2021-08-02")
    now = answers(history)
    assert now != before
    views(history).unlink()
    assert (answers(history), answers(history, then)) == (now, before)


def test_importing_a_file_twice_records_nothing(history):
    head = ledger.head(history.db)
    history.load(SECURITIES, notices(*LINES))
    assert ledger.head(history.db) == head


def test_an_unreadable_checkpoint_is_rebuilt(history):
    before = answers(history)
    with closing(sqlite3.connect(views(history))) as connection, connection:
        connection.execute("UPDATE _checkpoints SET state = substr(state, 1, 100)")
    assert answers(history) == before


def test_a_checkpoint_may_name_only_the_folds_own_classes():
    with pytest.raises(DamagedViews, match="has no place in a checkpoint"):
        checkpoints.loads(zstandard.compress(pickle.dumps(print)))


def test_close_refuses_to_build_on_a_checkpoint_that_differs_from_what_was_published(history):
    with closing(sqlite3.connect(views(history))) as connection, connection:
        state = checkpoints.latest(connection, day("2021-07-15"))
        state.indices[0].market_value += 10**22
        connection.execute(
            "UPDATE _checkpoints SET state = ? WHERE day = '2021-07-15'", [checkpoints.dumps(state)]
        )
    assert "is not as published" in history.run("close").stderr
    assert history.run("rebuild").exit_code == history.run("close").exit_code == 0


def test_upcoming_lists_what_has_not_applied_by_a_day(history):
    def listed(**options):
        return [(str(row.adjustment_day), row.kind) for row in projections.upcoming(history.db, **options)]

    assert listed() == [("2021-08-31", "warrant_exercise")]
    assert listed(on=day("2021-06-10")) == [
        ("2021-06-29", "dividend_estimate"),
        ("2021-08-31", "warrant_exercise"),
    ]
