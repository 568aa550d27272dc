"""Backups, and the file of events."""

import json
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Event

import pytest

from ledger.entries import Draft
from ledger.events.origins import LedgerCreated
from ledger.journal import sqlite
from ledger.journal.backups import backup, export_events
from ledger.journal.chain import BrokenChain
from ledger.journal.create import create_journal, init
from ledger.journal.event_file import to_lines
from ledger.journal.history import head
from ledger.journal.journal import new_journal, open_journal
from ledger.refusals import LedgerExists, NoLedger, Refusal, StoreUnavailable
from tests.ledger.samples import INITIAL, mixed, offerings


def rows(db):
    with open_journal(db) as journal:
        return list(journal.store.rows())


@pytest.fixture
def lines():
    with create_journal("source.db") as journal:
        journal.append(mixed(), after=INITIAL, actor="佐藤")
    export_events("source.db", "events.jsonl")
    return Path("events.jsonl").read_text("utf-8").splitlines(keepends=True)


def test_backups_during_writes_end_at_whole_writes(db, journal):
    done, wrote, heads = Event(), Event(), []

    def write():
        while not done.wait(0.002):
            journal.append(offerings(7), after=journal.head().position)
            wrote.set()

    with ThreadPoolExecutor(1) as pool:
        writer = pool.submit(write)
        try:
            for n in range(4):
                wrote.clear()
                assert wrote.wait(30)
                heads.append(backup(db, f"copy{n}.db"))
        finally:
            done.set()
    writer.result()
    assert heads[0].position < heads[-1].position
    for n, (position, _) in enumerate(heads):
        assert (position - INITIAL) % 7 == 0
        assert rows(f"copy{n}.db") == rows(db)[:position]


def test_a_backup_never_overwrites(db, journal):
    init("source.db")
    for dry_run in False, True:
        with pytest.raises(LedgerExists):
            backup("source.db", db, dry_run=dry_run)
    assert head(db) == journal.head() != head("source.db")


def test_a_tampered_ledger_is_neither_copied_nor_exported(db, journal, sql):
    sql("UPDATE stored_events SET topic = 'holiday.v1' WHERE originator_version = 3", unguarded=True)
    before = os.listdir()
    for copy in backup, export_events:
        with pytest.raises(BrokenChain, match="Event 3 was changed"):
            copy(db, "copy")
    assert os.listdir() == before


@pytest.mark.parametrize("lost", [slice(1, None), slice(None, -1)])
def test_a_copy_that_does_not_read_back_is_removed(lines, monkeypatch, lost):
    insert = sqlite._Recorder.insert_events
    monkeypatch.setattr(
        sqlite._Recorder, "insert_events", lambda self, page, **how: insert(self, page[lost], **how)
    )
    with pytest.raises(StoreUnavailable, match="did not read back"):
        backup("source.db", "copy.db")
    assert sorted(os.listdir()) == ["events.jsonl", "source.db"]


def test_an_export_is_readable(lines):
    split, prices, *_, last = map(json.loads, lines[INITIAL:])
    assert split["event"] == {"code": "1001", "date": "2021-06-01", "ratio": "1/3", "id": "S1"}
    assert [split[key] for key in ("position", "topic", "actor", "file", "line")] == [
        *(7, "split.v1", "佐藤", "お知らせ.csv", 2)
    ]
    assert prices["prices"] == {"code": ["1001", "130A", "1003"], "close": ["2345.6", "0.5", None]}
    assert (last["position"], last["hash"]) == head("source.db")


def test_an_export_restores_the_same_rows(lines, db):
    assert init(db, events_file="events.jsonl", dry_run=True) == head("source.db")
    assert init(db, events_file="events.jsonl") == head("source.db")
    assert rows(db) == rows("source.db")


def test_copies_as_known_at_an_earlier_position(lines):
    earlier = head("source.db", known_at=8)
    assert export_events("source.db", "events.jsonl", 8) == earlier
    assert init("restored.db", events_file="events.jsonl") == earlier
    assert backup("source.db", "copy.db", known_at=8) == earlier


def test_a_file_that_another_tool_saved_again_restores(lines):
    text = "".join(json.dumps(json.loads(line)) + "\r\n" for line in lines) + "\r\n"
    Path("saved.jsonl").write_bytes(text.encode("utf-8-sig"))
    assert init("restored.db", events_file="saved.jsonl") == head("source.db")


def replace(old, new):
    return lambda lines: "".join(lines).replace(old, new)


@pytest.mark.parametrize(
    ("doctor", "message"),
    [
        (replace('"1/3"', '"1/2"'), "line 7: Event 7 was changed"),
        (replace("佐藤", "鈴木"), "line 7: Event 7 was changed"),
        (replace('"2345.6"', '"2345.7"'), "line 8: event 8 shows what its hash does not cover"),
        (replace('"position":9,', '"position":9,"note":"ok",'), "line 9: event 9 shows what"),
        (replace('"position":9,', '"position":9,"last":true,'), "line 10: an event follows"),
        (replace('"position":9,', '"position":"9",'), "line 9: this line is no exported event"),
        (replace('"actor":"佐藤"', '"actor":[]'), "line 7: this line is no exported event"),
        (lambda lines: "".join(lines[:-1]), "line 10: the file is cut short"),
        (lambda lines: "".join(lines)[:-30], "line 10: this line is cut short"),
        (lambda lines: "".join(lines[:6] + lines[7:]), "line 7: Event 7 was removed"),
        (
            lambda lines: "".join([*lines[:6], lines[7], lines[6], *lines[8:]]),
            "line 7: Event 7 was reordered",
        ),
        (lambda lines: "".join(lines[:7] + lines[6:]), "line 8: Event 8 was"),
        (lambda lines: "", "line 1: the file is cut short"),
        (lambda lines: "date,code,close\n", "line 1: this line is no exported event"),
        (lambda lines: "[" * 100_000, "line 1: this line is"),
        (replace('{"format":2}', '{"format":3}'), "line 1: Event 1 was changed"),
    ],
)
def test_a_doctored_or_cut_file_makes_no_ledger(lines, doctor, message):
    Path("events.jsonl").write_text(doctor(lines), "utf-8")
    for dry_run in False, True:
        with pytest.raises(Refusal, match=message):
            init("restored.db", events_file="events.jsonl", dry_run=dry_run)
    assert sorted(os.listdir()) == ["events.jsonl", "source.db"]


def test_an_export_of_a_newer_format_is_refused():
    with new_journal("newer.db") as journal:
        entries = journal.append([Draft(LedgerCreated(format=3))], after=0)
        Path("events.jsonl").write_bytes(
            b"".join(to_lines(zip(journal.store.rows(), entries, strict=True), 1))
        )
    with pytest.raises(NoLedger, match="format 3"):
        init("restored.db", events_file="events.jsonl")


def test_a_fault_after_many_sound_lines_leaves_nothing(db):
    with create_journal("source.db") as journal:
        journal.append(offerings(1_200), after=INITIAL)
    export_events("source.db", "events.jsonl")
    os.truncate("events.jsonl", os.path.getsize("events.jsonl") - 9)
    with pytest.raises(Refusal, match="line 1206"):
        init(db, events_file="events.jsonl")
    with pytest.raises(NoLedger):
        head(db)


def test_an_export_cannot_replace_the_ledger(lines):
    with pytest.raises(Refusal, match="will not be overwritten"):
        export_events("source.db", "source.db")
    assert len(rows("source.db")) == 10
