"""`verify` on a long history, which it checks in stretches. These part at the checkpoint of 06-30."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import LocalCluster

import ledger
import projections
from projections.views import checkpoints
from projections.views.checksums import checksum
from tests.harness import day
from tests.projections.audit.tampering import VIEWS, execute, with_a_wrong_last_level


@pytest.fixture
def shared(sound, monkeypatch):
    monkeypatch.setattr("projections.views.verification.parallel_stretches.LONG_HISTORY", 1)
    return sound


def failures(desk):
    with ThreadPoolExecutor(2) as threads:
        return [one.detail for one in projections.verify(desk.db, executor=threads).failures]


@pytest.mark.parametrize(("workers", "starts"), [(1, True), (2, True), (2, False)])
def test_the_stretches_give_a_plain_pass_s_verdict_or_leave_it_to_one(
    shared, folded, monkeypatch, workers, starts
):
    alone = projections.verify(shared.db, journal_only=True).checks[1]
    folded.clear()
    if not starts:
        monkeypatch.setattr("sys.executable", shutil.which("false"))
    found = projections.verify(shared.db, workers=workers)
    assert (found.ok, found.checks[1], not folded) == (True, alone, starts)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ("DELETE FROM _prices WHERE day = '2021-07-05'", "07-05"),
        ("UPDATE _figures SET amount = '1' WHERE day = '2021-06-29'", "06-29"),
        ("UPDATE _figures SET amount = '1' WHERE day = '2021-06-30'", "06-30"),
        ("UPDATE _figures SET amount = '1' WHERE day = '2021-07-01'", "07-01"),
        ("UPDATE _figures SET rowid = rowid + 100000 WHERE day <= '2021-06-30'", "_figures"),
        ("INSERT INTO _slots VALUES (99, '9999', NULL)", "9999"),
        ("UPDATE _notices SET set_day = '2021-07-01' WHERE kind = 'public_offering'", "set_day"),
        ("UPDATE _checksums SET total = total + 1", "_checksums"),
        ("UPDATE _checkpoints SET day = '2021-06-27' WHERE day = '2021-06-30'", "06-27"),
    ],
)
def test_a_changed_row_is_found_in_whichever_stretch(shared, change, named):
    execute(shared.folder / VIEWS, change)
    assert [named in text for text in failures(shared)] == [True]


def test_a_checkpoint_that_moves_no_figure_is_held_to_the_stretch_before_it(shared):
    with projections.views.open_snapshot(shared.db) as snapshot:
        state = snapshot.state_on(day("2021-06-30"))
    state.watched["1001"] = day("2021-06-01")
    row = "2021-06-30", checkpoints.dumps(state)
    sql = "UPDATE _checkpoints SET state = ?2, checksum = ?3 WHERE day = ?1"
    execute(shared.folder / VIEWS, (sql, *row, checksum(*row)))
    assert failures(shared) == ["_checkpoints: that of 2021-06-30 differs at state.watched[1001]"]


def test_a_day_that_was_published_wrong_is_found_though_the_views_are_true_to_the_journal(shared):
    with_a_wrong_last_level(shared)
    assert [one.check for one in projections.verify(shared.db, workers=2).failures] == ["figures"]


def test_workers_that_see_a_copy_confirm_nothing_of_the_original(shared, tmp_path_factory):
    copy = shutil.copytree(shared.folder, tmp_path_factory.mktemp("worker") / "copy")

    class Elsewhere(ThreadPoolExecutor):
        def submit(self, check, _, *rest):
            return super().submit(check, str(copy / "test.db"), *rest)

    with Elsewhere() as threads:
        assert "all was done here" in projections.verify(shared.db, executor=threads).checks.notes[-1]
        execute(shared.folder / VIEWS, "DELETE FROM _prices WHERE day = '2021-07-05'")
        assert not projections.verify(shared.db, executor=threads)


def test_the_command_checks_on_a_dask_cluster(shared, folded, tmp_path):
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None, "local_directory": tmp_path}
    with LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster:
        rows = shared.rows("verify", "--scheduler", cluster.scheduler_address)
        assert cluster.scheduler.n_tasks == 2
    assert ([row["status"] for row in rows], folded) == (["ok"] * 3, [])


def test_a_check_that_cannot_be_shared_out_says_so(shared):
    with pytest.raises(ledger.Refusal, match="Leave out --scheduler"):
        projections.verify(shared.db, scheduler="tcp://127.0.0.1:1", journal_only=True)
