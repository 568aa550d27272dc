"""edition-1.db.gz is a made-up ledger that release 1.0 closed, faults and all, from 2021-03-25 to 2021-09-30.

It is the small market with more stocks. edition-1-weights.json has the index shares that release 1.0 showed.

- 1001's dividend of 20 is credited twice, across a holiday on 31 March.
- 1001 takes in 60,000 shares by a merger on 28 June, and a split doubles them the next day.
- 1006's successor, 2001, is named by its listing alone. 1008's has the used code 1007.
- 1009's successor, 2003, loses its transition factor of 0.9. A step to 0.8 is due on 29 October.
- 2002's listing is put off from June to July, yet it joins TOPIX at the end of July.
- 1004 keeps the share units of an allotment that is withdrawn.
- `implied` is reweighted late and in a new scale, on a close that had been corrected.
- JPX-Nikkei 400 starts uncapped, and `short` is capped after its last day.
"""

import gzip
import json
import shlex
import zipfile
from decimal import Decimal
from importlib.metadata import version
from pathlib import Path

import pytest

import ledger
import projections
import scenarios
from ledger.entries import Draft
from ledger.events import EditionAdopted
from ledger.journal import open_journal
from ledger.market import VARIANTS
from tests.harness import Desk, day
from tests.projections.small_market import JPX400, MOTHERS, TOPIX, build

HERE = Path(__file__).parent
HEAD = (382, "fcf0823c1961d16c5d2fcb0608b86066f8307dee91a676f37e2336a20cee9701")
WEIGHTS = json.loads((HERE / "edition-1-weights.json").read_text())
OCTOBER = "date,code,close\n2021-10-01,1001,539\n2021-10-04,1001,539\n2021-10-29,1001,539\n"


@pytest.fixture
def old(tmp_path):
    desk = Desk(tmp_path / "old")
    desk.db = desk.folder / "old.db"
    desk.db.write_bytes(gzip.decompress((HERE / "edition-1.db.gz").read_bytes()))
    return desk


def assert_it_is_as_published(desk, **known_at):
    for key, shares in WEIGHTS.items():
        index, on = key.split()
        held = {
            row.code: f"{row.index_shares:f}" for row in projections.weights(desk.db, index, on, **known_at)
        }
        assert {code: held[code] for code in held if not "3001" <= code < "3070"} == shares, key
    # It holds each published figure up to the replay.
    assert projections.verify(desk.db, head=HEAD[1], **known_at).failures == ()


def editions(desk):
    return [(row.position, row.date) for row in ledger.log(desk.db, kind="edition")]


def test_its_days_replay_under_edition_1_and_reading_writes_nothing(old):
    assert_it_is_as_published(old)
    assert projections.explain(old.db, TOPIX, "2021-09-30").edition == 1
    # 500,000 shares x 20, on the ex-date and again as a minor adjustment.
    assert list(old.amounts(TOPIX, "dividends").values()) == [10_000_000] * 2
    projections.upcoming(old.db)
    projections.restated_levels(old.db, TOPIX)
    assert "moves to edition 2" in str(old.load(OCTOBER, dry_run=True))
    assert ledger.head(old.db) == HEAD


def test_a_day_keeps_its_edition_as_known_before_it_was_closed(old):
    first_close_of_july = next(
        row for row in ledger.log(old.db, kind="close") if row.date == day("2021-07-01")
    )
    known_at = first_close_of_july.position - 1
    old.load(OCTOBER)
    old.close()
    # With the views as they are, and then built anew.
    for _ in range(2):
        then = projections.levels(old.db, TOPIX, known_at=known_at)
        assert [row[:5] for row in then] == [
            row[:5] for row in projections.levels(old.db, TOPIX, end="2021-09-30")
        ]
        assert then[-1].status == "provisional"
        old.db.with_name("old.db.views.db").unlink()


@pytest.mark.parametrize(
    "words",
    [
        "record ffw_change --code 1002 --date 2021-10-01 --ffw 0.9",
        "launch topix-ex-financials --on 2021-09-29 --level 1000",
        "reweight implied {weights}",
        "review topix 2021-10-01 --set cap=1 --record",
    ],
)
def test_the_first_write_moves_it_to_edition_2_and_later_ones_do_not(old, words):
    weights = old.write(
        "date,code,name,sector,weight\n2021-09-30,1001,A,Machinery,50%\n2021-09-30,1002,B,Machinery,50%\n"
    )
    done = old.run(*shlex.split(words.format(weights=weights)))
    assert (done.exit_code, "moves to edition 2 of the calculation, from 2021-10-01" in done.stderr) == (
        0,
        True,
    )
    moved = editions(old)
    assert moved == [(ledger.head(old.db).position, day("2021-10-01"))]
    assert "edition" not in str(old.load(OCTOBER))
    old.close()
    assert editions(old) == moved
    assert [projections.explain(old.db, TOPIX, on).edition for on in ("2021-09-30", "2021-10-01")] == [1, 2]
    assert_it_is_as_published(old)
    projections.rebuild(old.db)
    assert_it_is_as_published(old, known_at=HEAD[0])


def test_a_close_that_is_the_first_write_closes_under_edition_2(old, tmp_path):
    # As of its last prices, before release 1.0 closed July.
    july = next(row for row in ledger.log(old.db, kind="close") if row.date == day("2021-07-01"))
    ledger.backup(old.db, tmp_path / "june.db", known_at=july.position - 1)
    old.db = tmp_path / "june.db"
    provisional = projections.levels(old.db, TOPIX)
    assert "moves to edition 2 of the calculation, from 2021-07-01" in old.close().remarks[0]
    assert editions(old) == [(july.position, day("2021-07-01"))]
    assert [row[:5] for row in projections.levels(old.db, TOPIX)] == [row[:5] for row in provisional]
    # 2001 now succeeds 1006, with 1,000,000 x 0.3, and 2003 keeps its factor.
    assert (old.held(TOPIX, "2021-07-15")["2001"], old.held(TOPIX, "2021-09-30")["2003"]) == (300_000, 900)
    assert projections.verify(old.db).ok


def test_the_write_gives_the_gaps_and_its_commands_put_the_holdings_right(old):
    notes = old.load(OCTOBER).notes
    restated = projections.restated_levels(old.db, JPX400, end="2021-09-30")[-1]
    (gap,) = [note for note in notes if f"give {JPX400} other levels from 2021-03-30" in note]
    assert f"on 2021-09-30 by {(restated.restated / restated.level - 1) * 10_000:+.2f} bp" in gap
    for command in (note for note in notes if note.startswith("indexledger record")):
        assert old.run(*shlex.split(command)[1:]).exit_code == 0, command
    old.close()
    held = old.held(TOPIX, "2021-10-04")
    assert [held[code] for code in ("1001", "2001", "2003")] == [(2_000_000 + 60_000) / 2, 300_000, 900]
    assert old.held(MOTHERS, "2021-10-04")["1004"] == 100
    assert old.held(TOPIX, "2021-10-29")["2003"] == 800
    # 1002 is capped beside 1001 and 70 stocks of 1 million yen each: 1.5% x 70 / 97% / 1,000 million.
    assert old.held(JPX400, "2021-10-04")["1002"] == 2_000_000 * Decimal("0.001082")
    for variant in VARIANTS:
        before, after = projections.levels(
            old.db, TOPIX, variant=variant, start="2021-09-30", end="2021-10-01"
        )
        assert before.level == after.level
    assert_it_is_as_published(old)


def test_a_ledger_without_such_faults_is_told_so(tmp_path):
    desk = Desk(tmp_path)
    desk.db = tmp_path / "plain.db"
    desk.db.write_bytes((HERE / "format-1.db").read_bytes())
    (note,) = projections.record(desk.db, "ffw_change", code="1002", date="2021-08-02", ffw="0.9").notes
    assert note.endswith("It gives the same figures and holdings up to 2021-07-30.")


def test_restated_levels_take_the_latest_edition(old):
    # The dividend makes up for the fall of 30 March once, and 1002 is back at 500 by the end of May.
    last = projections.restated_levels(old.db, TOPIX, variant="total", end="2021-05-31")[-1]
    assert (last.restated, last.level > 1005) == (1000, True)


def test_a_what_if_with_no_change_replays_each_day_under_its_own_edition(old):
    rows = scenarios.whatif(old.db, {"title": "Nothing"}, TOPIX, variant="total")
    assert (len(rows), {row.difference for row in rows}) == (126, {0})


def test_explain_and_the_archive_name_the_edition_and_the_release(old, desk):
    for one, on, edition in (old, "2021-09-30", 1), (build(desk, end="2021-06-02"), "2021-06-02", 2):
        words = f"edition {edition} of the calculation, in index-ledger {version('index-ledger')}"
        assert words in one.run("explain", TOPIX, on).stdout
        assert one.rows("explain", TOPIX, on)[-1]["detail"] == words
        (path,) = projections.export_audit(one.db, TOPIX, on, one.folder / "audit.zip").paths
        with zipfile.ZipFile(path) as archive:
            manifest = json.loads(archive.read("manifest.json"))
            assert (manifest["edition"], manifest["release"]) == (edition, version("index-ledger"))
            assert words in archive.read("report.html").decode()


def test_an_edition_that_this_release_lacks_is_refused(desk):
    build(desk, end="2021-06-02", close=False)
    with open_journal(desk.db) as journal:
        journal.append([Draft(EditionAdopted(edition=99, release="9.9"))], after=journal.head().position)
    assert "edition 99, which this release lacks" in desk.run("close").stderr
