"""Each kind of tampering, through the `verify` command."""

import shutil
import sqlite3
from decimal import Decimal

import pytest
from attrs import evolve

import ledger
import projections
from ledger.entries import Draft
from ledger.events.indices import DayClosed
from ledger.events.notices import Split
from ledger.journal.journal import open_journal
from ledger.journal.mapper import MAPPER, NO_HASH, next_entry
from projections.views import checkpoints, schema
from projections.views.checksums import checksum
from tests.harness import day
from tests.projections.audit.tampering import VIEWS, execute, tamper
from tests.projections.small_market import TOPIX


def failure(desk, *options):
    result = desk.run("verify", *options)
    assert result.exit_code == 1, result.stdout
    return result.stderr


def position_of(desk, kind):
    return ledger.log(desk.db, kind=kind)[0].position


def test_a_sound_ledger_passes_and_nothing_is_written(sound):
    def files():
        return {path.name: path.read_bytes() for path in sound.folder.iterdir()}

    before, head = files(), ledger.head(sound.db)
    rows = sound.rows("verify", "--head", head.hash)
    assert [(row["check"], row["status"]) for row in rows] == [
        ("chain", "ok"),
        ("figures", "ok"),
        ("views", "ok"),
    ]
    # Five indices in three variants.
    assert "180 levels of 12 days" in rows[1]["detail"]
    assert files() == before
    assert projections.verify(sound.db).head == head


def test_it_passes_at_every_earlier_position(sound):
    for position in range(1, ledger.head(sound.db).position):
        assert projections.verify(sound.db, known_at=position), position


def test_the_store_refuses_update_and_delete(sound):
    for statement in "UPDATE stored_events SET topic = 'x'", "DELETE FROM stored_events":
        with pytest.raises(sqlite3.IntegrityError):
            execute(sound.db, statement)


def test_a_changed_byte(sound):
    at = position_of(sound, "ffw_change")
    ((state,),) = execute(sound.db, ("SELECT state FROM stored_events WHERE originator_version = ?", at))
    changed = state.replace(b'"ffw":"0.6"', b'"ffw":"0.7"')
    tamper(sound, ("UPDATE stored_events SET state = ? WHERE originator_version = ?", changed, at))
    assert f"Event {at} was changed" in failure(sound)
    assert not projections.verify(sound.db)
    assert projections.verify(sound.db, known_at=at - 1)


def test_a_deleted_row(sound):
    tamper(sound, "DELETE FROM stored_events WHERE originator_version = 9")
    assert "Event 9 was removed" in failure(sound)


def test_swapped_rows(sound):
    move = "UPDATE stored_events SET originator_version = ? WHERE originator_version = ?"
    tamper(sound, (move, 0, 9), (move, 9, 10), (move, 10, 0))
    assert "Event 9 was reordered" in failure(sound)


def test_an_appended_row(sound):
    at = ledger.head(sound.db).position + 1
    copy = "SELECT originator_id, ?, topic, state FROM stored_events WHERE originator_version = 9"
    execute(sound.db, (f"INSERT INTO stored_events {copy}", at))
    assert f"Event {at} was changed, or appended" in failure(sound)


def test_a_cut_tail_is_caught_by_a_hash_kept_elsewhere(sound):
    head = ledger.head(sound.db)
    tamper(sound, ("DELETE FROM stored_events WHERE originator_version > ?", head.position - 2))
    (sound.folder / VIEWS).unlink()
    alone = sound.run("verify")
    assert alone.exit_code == 0
    assert "cannot prove that the history was not rewritten or cut short" in alone.stderr
    assert "tail was cut off" in failure(sound, "--head", head.hash)


def rewrite(desk, change):
    """Changes events, and forges every hash anew. `change` returns None for an event to drop."""
    with open_journal(desk.db) as journal:
        kept = [(entry, event) for entry in journal.entries() if (event := change(entry.event))]
    rows, previous = [], NO_HASH
    for position, (entry, event) in enumerate(kept, 1):
        sealed = next_entry(previous, position, entry.stamp, entry.line, event)
        state = MAPPER.to_stored_event(sealed).state
        rows.append(("INSERT INTO stored_events VALUES ('journal', ?, ?, ?)", position, event.topic, state))
        previous = sealed.hash
    tamper(desk, "BEGIN", "DELETE FROM stored_events", *rows, "COMMIT")


def test_a_rewritten_input_no_longer_gives_the_published_figures(sound):
    rewrite(sound, lambda e: evolve(e, ffw=Decimal("0.7")) if getattr(e, "id", None) == "F" else e)
    assert "published topix on 2021-06-24 with a market value of 1800000000; the replay gives 19" in failure(
        sound
    )


def test_a_rewritten_chain_whose_figures_hold_is_caught_by_a_hash_kept_elsewhere(sound):
    head = ledger.head(sound.db)
    rewrite(sound, lambda e: evolve(e, name="Another") if e.kind == "listing" else e)
    (sound.folder / VIEWS).unlink()
    assert sound.run("verify").exit_code == 0
    assert "chain rewritten" in failure(sound, "--head", head.hash)


def test_a_rewritten_level(sound):
    def raised(event):
        if event.kind != "close" or event.date != day("2021-06-22"):
            return event
        first, *others = event.figures
        return evolve(
            event, figures=(evolve(first, level=evolve(first.level, net=Decimal("1000.01"))), *others)
        )

    rewrite(sound, raised)
    assert "on 2021-06-22 with a net level of 1000.01; the replay gives 1000.00" in failure(sound)


def test_a_close_left_out(sound):
    rewrite(sound, lambda e: None if e.kind == "close" and e.date == day("2021-06-22") else e)
    assert "topix was never published for 2021-06-22" in failure(sound)


@pytest.mark.parametrize("on", ["2021-07-06", "2021-07-03"])
def test_a_forged_close_with_a_valid_hash(sound, on):
    with open_journal(sound.db) as journal:
        last = journal.entry(journal.head().position)
        journal.append([Draft(DayClosed(date=day(on), figures=last.event.figures))], after=last.position)
    assert f"Event {last.position + 1} published topix on {on} a second time, or" in failure(sound)


def test_a_forged_revision_of_nothing(sound):
    with open_journal(sound.db) as journal:
        head = journal.head().position
        events = (
            Split(code="1001", date=day("2021-07-07"), ratio=2, revises="none"),
            DayClosed(date=day("2021-07-07"), figures=()),
        )
        journal.append(map(Draft, events), after=head)
    assert f"Event {head + 1} cannot be replayed" in failure(sound)


def doctored(desk, *statements):
    """The failure that these statements on the views bring, which `rebuild` must then cure."""
    execute(desk.folder / VIEWS, *statements)
    said = failure(desk)
    assert "indexledger rebuild" in said
    assert desk.run("rebuild").exit_code == 0
    assert projections.verify(desk.db)
    return said


@pytest.mark.parametrize("table", [*schema.CATALOG, *schema.FIGURES])
def test_any_changed_cell_and_any_lost_or_added_row_of_the_views(sound, original, table):
    layout, last = schema.TABLES[table], f"rowid = (SELECT max(rowid) FROM {table})"
    changes = {str: "coalesce({}, '') || '1'", int: "coalesce({}, 0) + 1000", bytes: "x'00'"}
    statements = [
        f"UPDATE {table} SET {c} = {changes[kind].format(c)} WHERE {last}" for c, kind in layout.types.items()
    ]
    columns = ", ".join("1000" if column == layout.key else column for column in layout.types)
    statements += [
        f"DELETE FROM {table} WHERE {last}",
        f"INSERT INTO {table} SELECT {columns} FROM {table} WHERE {last}",
    ]
    for statement in statements:
        shutil.copy(original.folder / VIEWS, sound.folder / VIEWS)
        execute(sound.folder / VIEWS, statement)
        found = projections.verify(sound.db).failures
        assert {one.check for one in found} == {"views"}, statement
        assert any(table in one.detail for one in found), statement


def test_a_doctored_level_is_named(sound):
    said = doctored(
        sound, "UPDATE _published SET price = '999' WHERE index_name = 'topix' AND day = '2021-06-22'"
    )
    assert "index_name topix, day 2021-06-22" in said
    assert "price is 999, not 1000.00" in said


@pytest.mark.parametrize(
    ("on", "change", "where"),
    [
        ("2021-06-30", lambda state: setattr(state.stocks["1001"], "shares", 7), ".stocks[1001].shares"),
        ("2021-06-30", lambda state: state.prices.put(0, 1), ".prices"),
        ("2021-07-06", lambda state: state.indices[0].members.pop("1001"), ".indices[0].members"),
        (
            "2021-07-06",
            lambda state: state.stocks["1002"].dividends.clear(),
            ".stocks[1002].stored_dividends",
        ),
        ("2021-07-06", lambda state: state.agenda.days.update({day("2021-08-02"): {}}), ".agenda"),
    ],
)
def test_a_doctored_checkpoint(sound, on, change, where):
    ((stored,),) = execute(sound.folder / VIEWS, ("SELECT state FROM _checkpoints WHERE day = ?", on))
    change(state := checkpoints.loads(stored))
    said = doctored(sound, ("UPDATE _checkpoints SET state = ? WHERE day = ?", checkpoints.dumps(state), on))
    assert f"that of {on} differs at state{where}" in said


@pytest.mark.parametrize(
    ("statements", "cause"),
    [
        (["UPDATE _checkpoints SET state = x'00'"], "cannot be read"),
        (["UPDATE _checkpoints SET day = '2021-06-27' WHERE day = '2021-06-30'"], "no closed day"),
        (["UPDATE _progress SET day = '2021-06-22' WHERE part = 'catalog'"], "_progress"),
        (["UPDATE _progress SET day = 'soon'"], "_progress"),
        (["UPDATE _progress SET day = '2021-06-22' WHERE part = 'figures'"], "not what was stored"),
        (["UPDATE _checkpoints SET checksum = 1"], "wrong checksum"),
        (["UPDATE _checksums SET total = 1"], "_checksums"),
        (["DROP VIEW levels", "CREATE VIEW levels AS SELECT 1 AS level"], "SQL view levels"),
        (["DROP TABLE _moves"], "table _moves"),
        (["CREATE TRIGGER t AFTER INSERT ON _figures BEGIN DELETE FROM _moves; END"], "trigger"),
        (
            [
                "PRAGMA writable_schema = ON",
                "UPDATE sqlite_schema SET sql = replace(sql, 'visible_from\")', 'day\")') "
                "WHERE type = 'index'",
            ],
            "damaged",
        ),
    ],
)
def test_other_ways_to_doctor_the_views(sound, statements, cause):
    assert cause in doctored(sound, *statements)


def test_missing_unreadable_and_older_views_are_no_fault(sound):
    views = sound.folder / VIEWS
    execute(views, "PRAGMA user_version = 0")
    assert sound.rows("verify")[-1]["status"] == "skipped"
    views.write_bytes(b"no database" * 100)
    assert sound.rows("verify")[-1]["status"] == "skipped"
    views.unlink()
    assert sound.rows("verify")[-1]["status"] == "skipped"
    assert not views.exists()


def test_stale_views_are_no_fault_but_are_still_checked(sound, original):
    rulebook = sound.write(
        'name = "banks"\ntitle = "Banks"\nparent = "topix"\nsectors = ["Banks"]\n', "banks.toml"
    )
    projections.launch(sound.db, rulebook, on=day("2021-07-01"), level=100)
    assert projections.verify(sound.db)
    sound.close()
    assert projections.verify(sound.db)
    shutil.copy(original.folder / VIEWS, sound.folder / VIEWS)
    assert "yet to read the last 5" in sound.rows("verify")[-1]["detail"]
    assert "_holdings" in doctored(sound, "UPDATE _holdings SET index_shares = '1' WHERE code = '1001'")
    assert sound.figures(TOPIX, "2021-06-22").level == 1000


def test_two_writes_with_one_stamp_are_no_fault(sound, monkeypatch):
    with open_journal(sound.db) as journal:
        then = journal.entry(1).stamp.recorded_at
    monkeypatch.setattr("ledger.journal.journal.datetime", type("Clock", (), {"now": lambda _: then}))
    for code in "1001", "1002":
        projections.record(sound.db, "split", code=code, date="2021-08-02", ratio="2")
    assert len({row.time for row in ledger.log(sound.db, last=2)}) == 1
    assert projections.verify(sound.db)


def test_journal_only_says_that_it_left_out_the_views(sound):
    execute(sound.folder / VIEWS, "UPDATE _figures SET amount = '1'")
    assert [row["status"] for row in sound.rows("verify", "--journal-only")] == ["ok", "ok", "skipped"]
    assert not projections.verify(sound.db)


def test_figures_of_a_day_that_is_not_closed_are_a_fault_though_the_views_claim_them(sound):
    row = "figures", ledger.log(sound.db, kind="close")[-1].position, "", "2021-07-07"
    claim = "REPLACE INTO _progress VALUES (?, ?, ?, ?, ?)", *row, checksum(*row)
    invent = "INSERT INTO _figures (index_name, day, price) VALUES ('topix', '2021-07-07', '1')"
    assert "figures up to 2021-07-07, not 2021-07-06" in doctored(sound, claim, invent)
