"""Whatever becomes of the views, the next command answers as before, with no repair by hand."""

import shutil
import sqlite3
from contextlib import closing
from random import Random

import pytest

import projections
from tests.durability.market import assert_verifies, make_market, position, views_of

pytestmark = pytest.mark.slow

PAGE = 16384


def answers(db):
    levels = projections.levels(db, "topix", variant="net")
    weights = projections.weights(db, "jpx-nikkei-400", levels[3].date)
    return [
        list(rows)
        for rows in (levels, weights, projections.adjustments(db, "topix"), projections.upcoming(db))
    ]


def alter(views, script):
    with closing(sqlite3.connect(views)) as connection:
        connection.executescript(script)


def overwrite(views, offset, content):
    with views.open("r+b") as file:
        file.seek(offset)
        file.write(content)


DAMAGE = {
    "deleted": lambda views: views.unlink(),
    "emptied": lambda views: views.write_bytes(b""),
    "cut in the header": lambda views: views.write_bytes(views.read_bytes()[:50]),
    "cut in half": lambda views: views.write_bytes(views.read_bytes()[: views.stat().st_size // 2 + 77]),
    "cut in the last page": lambda views: views.write_bytes(views.read_bytes()[:-3000]),
    "garbage": lambda views: views.write_bytes(Random(1).randbytes(100_000)),
    "garbage in the log": lambda views: views.with_name(f"{views.name}-wal").write_bytes(
        Random(1).randbytes(50_000)
    ),
    "garbage in the schema": lambda views: overwrite(views, PAGE - 900, Random(1).randbytes(600)),
    "a schema that is no text": lambda views: views.write_bytes(
        views.read_bytes().replace(b"CREATE TABLE", b"CREATE \xa6ABLE")
    ),
    "a table missing": lambda views: alter(views, "DROP TABLE _holdings"),
    "another version's": lambda views: alter(views, "PRAGMA user_version = 999; DELETE FROM _published"),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_damaged_views_are_made_anew(market, db, damage):
    expected, head = answers(db), position(db)
    DAMAGE[damage](views_of(db))
    assert answers(db) == expected
    assert position(db) == head
    # Once more, for a write to meet it first.
    DAMAGE[damage](views_of(db))
    market.finish(db)


@pytest.mark.parametrize("filling", [bytes, Random(2).randbytes], ids=["zeros", "noise"])
def test_each_page_overwritten(market, db, filling):
    expected, views = answers(db), views_of(db)
    sound = views.read_bytes()
    for offset in range(0, len(sound), PAGE):
        views.write_bytes(sound)
        overwrite(views, offset, filling(PAGE))
        assert answers(db) == expected, offset


@pytest.mark.parametrize("damage", DAMAGE)
def test_rebuild_gets_past_any_damage(db, damage):
    DAMAGE[damage](views_of(db))
    projections.rebuild(db)
    assert_verifies(db)


def test_another_ledgers_views_are_not_believed(market, db, tmp_path):
    expected = answers(db)
    shutil.copy(views_of(make_market(tmp_path / "other", seed=4).db), views_of(db))
    assert answers(db) == expected
    market.finish(db)


@pytest.mark.parametrize("own_notices", [0, 2], ids=["ahead of the journal", "on another branch"])
def test_the_views_of_a_copy_that_went_on_are_not_believed(market, db, tmp_path, own_notices):
    copy = market.copy(tmp_path / "copy")
    day = projections.levels(db, "topix")[-3].date
    projections.record(copy, "public_offering", code="1301", date=day, shares=999_999)
    for shares in range(1, own_notices + 1):
        projections.record(db, "public_offering", code="1301", date=day, shares=shares)
    expected = answers(db)
    assert answers(copy) != expected
    shutil.copy(views_of(copy), views_of(db))
    assert answers(db) == expected
    assert [check.check for check in projections.verify(db).failures] == ["tail"]
    projections.accept_loss(db, "those were the views of a copy")
    assert_verifies(db)
