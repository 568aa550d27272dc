"""A command that is killed, or finds the disk full, records all or nothing and leaves nothing to repair."""

from random import Random

import pytest

from tests.durability.market import CLOSE, assert_verifies, position
from tests.durability.processes import run

pytestmark = pytest.mark.slow


@pytest.fixture(params=["import", "close", "rebuild"])
def words(request, market):
    return {"import": ("import", *market.files), "close": CLOSE, "rebuild": ("rebuild",)}[request.param]


@pytest.fixture
def undisturbed(db, words):
    """The outcome, and the journal's last position before and after."""
    before = position(db)
    outcome = run(db, *words)
    assert outcome.status == 0, outcome.stderr
    return outcome, before, position(db)


def test_a_kill_at_each_edge_of_a_transaction(market, tmp_path, words, undisturbed):
    outcome, before, after = undisturbed
    seen = set()
    for edge in range(1, outcome.edges + 1):
        db = market.copy(tmp_path / str(edge))
        assert run(db, *words, killed_at_edge=edge) is None
        seen.add(position(db))
        assert_verifies(db)
        market.finish(db)
    assert seen == {before, after}


def test_a_kill_at_random_moments(market, tmp_path, words, undisturbed):
    outcome, before, after = undisturbed
    random, killed = Random(words[0]), 0
    for part in range(3):
        db = market.copy(tmp_path / str(part))
        killed += run(db, *words, killed_after=outcome.seconds * (part + random.random()) / 3) is None
        assert position(db) in (before, after)
        assert_verifies(db)
        market.finish(db)
    assert killed


def test_a_full_disk(market, tmp_path, words, undisturbed):
    _, before, after = undisturbed
    statuses = set()
    for kilobytes in 1, 33, 100, 10_000:
        db = market.copy(tmp_path / str(kilobytes))
        outcome = run(db, *words, largest_file=kilobytes * 1024)
        statuses.add(outcome.status)
        # What the command says is what happened.
        assert position(db) == (before if outcome.status else after), outcome.stderr
        assert not outcome.status or "disk" in outcome.stderr
        assert_verifies(db)
        market.finish(db)
    assert statuses == {0, 1}
