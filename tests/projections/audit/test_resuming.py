"""`verify --resume`."""

import shutil

import pytest
from attrs import evolve

import ledger
import projections
from ledger.journal import mapper, store
from tests.harness import Desk
from tests.projections.audit.tampering import VIEWS, tamper, with_a_wrong_last_level
from tests.projections.evidence.market import cut_to
from tests.projections.evidence.market import rewrite as rewrite_entries
from tests.projections.small_market import build, notices


def test_resume_folds_only_the_new_days_and_still_finds_a_wrong_one(desk, folded):
    build(
        desk,
        "split 1001 2021-06-08 ratio=2",
        end="2021-06-09",
        close="2021-06-07",
        moves={"1001": {"2021-06-08": 550}},
    )
    kept = desk.folder / "auditor"
    assert projections.verify(desk.db, resume=kept)
    desk.close("2021-06-08")
    folded.clear()
    assert (desk.run("verify", "--resume", kept).exit_code, folded) == (0, ["2021-06-08"])
    desk.close()
    with_a_wrong_last_level(desk)
    before = kept.read_bytes()
    assert [one.check for one in projections.verify(desk.db, resume=kept).failures] == ["figures"]
    assert kept.read_bytes() == before


def test_resume_starts_again_after_a_launch_on_an_earlier_day(desk, folded):
    kept = build(desk, end="2021-06-03").folder / "auditor"
    assert projections.verify(desk.db, resume=kept)
    projections.launch(desk.db, {"name": "own", "parent": "topix"})
    assert projections.verify(desk.db, resume=kept)
    desk.close()
    folded.clear()
    assert (projections.verify(desk.db, resume=kept).ok, len(folded)) == (True, 3)


def test_resume_notices_a_rewritten_history_and_overwrites_no_other_file(desk):
    kept = build(desk, end="2021-06-03").folder / "auditor"
    assert projections.verify(desk.db, resume=kept)
    rewrite_entries(desk, lambda e: evolve(e.event, name="Another") if e.event.kind == "listing" else e.event)
    assert "no longer has event" in projections.verify(desk.db, resume=kept).failures[0].detail
    with pytest.raises(ledger.Refusal, match="Name a new file"):
        projections.verify(desk.db, resume=desk.write("some notes"))


@pytest.fixture
def checked(desk):
    """Checked up to 06-07, by when the notices A and N1 had applied. B had not."""
    lines = "ffw_change 1001 2021-06-02 ffw=0.6 id=A", "ffw_change 1002 2021-06-03 ffw=0.9 id=N1"
    build(desk, *lines, "ffw_change 1003 2021-06-09 ffw=0.5 id=B", end="2021-06-10", close="2021-06-07")
    assert projections.verify(desk.db, resume=desk.folder / "auditor")
    return desk


def test_resume_reads_the_notices_still_to_come_and_not_those_that_have_applied(checked, monkeypatch):
    checked.close()
    read, decode = [], mapper.decode
    monkeypatch.setattr(mapper, "decode", lambda *row: read.append(event := decode(*row)) or event)
    assert projections.verify(checked.db, resume=checked.folder / "auditor")
    assert {event.id for event in read if event.kind == "ffw_change"} == {"B"}


def test_resume_follows_a_revision_of_a_notice_that_it_did_not_read(checked):
    checked.load(notices("ffw_change 1002 2021-06-03 ffw=0.8 revises=N1"))
    checked.close()
    assert projections.verify(checked.db, resume=checked.folder / "auditor")


_AT = "WHERE originator_version = ?1"


@pytest.mark.parametrize(
    "changes",
    [
        [f"UPDATE stored_events SET state = CAST(state || ' ' AS BLOB) {_AT}"],
        [f"UPDATE stored_events SET state = NULL {_AT}"],
        [f"UPDATE stored_events SET topic = 'unit_change.v1' {_AT}"],
        [f"DELETE FROM stored_events {_AT}"],
        [
            "UPDATE stored_events SET state = CAST(state || substr((SELECT state FROM "
            f"stored_events {_AT} + 1),"
            f" 1, 1) AS BLOB) {_AT}",
            f"UPDATE stored_events SET state = substr(state, 2) {_AT} + 1",
        ],
    ],
    ids=["longer", "empty", "topic", "removed", "a byte of the next"],
)
def test_resume_finds_a_change_to_a_notice_that_it_does_not_read(checked, changes):
    position = ledger.log(checked.db, kind="ffw_change")[0].position
    tamper(checked, *((change, position) for change in changes))
    failures = projections.verify(checked.db, resume=checked.folder / "auditor").failures
    assert [(one.check, one.position) for one in failures] == [("chain", position)]


def test_resume_finds_a_change_to_an_event_since_the_last_check(checked):
    position = ledger.head(checked.db).position + 1
    checked.close()
    tamper(checked, (f"UPDATE stored_events SET state = CAST(state || ' ' AS BLOB) {_AT}", position))
    failures = projections.verify(checked.db, resume=checked.folder / "auditor").failures
    assert [(one.check, one.position) for one in failures] == [("chain", position)]


def test_resume_goes_on_time_after_time_and_knows_the_hash_of_a_notice_left_unread(
    checked, folded, monkeypatch
):
    monkeypatch.setattr(store, "PAGE", 4)
    kept = ledger.log(checked.db, kind="ffw_change")[0].hash
    for day in "2021-06-08", "2021-06-09":
        checked.close(day)
        folded.clear()
        assert projections.verify(checked.db, resume=checked.folder / "auditor", head=kept)
        assert folded == [day]


def test_resume_finds_a_day_that_an_index_lacks_once_a_later_one_is_published(desk):
    def without_one(entry):
        is_that_day = entry.event.kind == "close" and str(entry.event.date) == "2021-06-03"
        return evolve(entry.event, figures=entry.event.figures[:-1]) if is_that_day else entry.event

    kept = build(desk, end="2021-06-04").folder / "auditor"
    rewrite_entries(desk, without_one)
    (desk.folder / VIEWS).unlink()
    earlier = Desk(desk.folder / "earlier")
    shutil.copy(desk.db, earlier.db)
    cut_to(earlier, ledger.log(desk.db, kind="close")[-2].position)
    assert projections.verify(earlier.db, resume=kept)
    assert "never published for 2021-06-03" in projections.verify(desk.db, resume=kept).failures[0].detail
