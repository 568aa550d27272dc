from concurrent.futures import ThreadPoolExecutor
from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest
from distributed import LocalCluster

from ledger import Refusal
from scenarios import Scenario, sweep
from tests.projections.small_market import TOPIX, points

pytestmark = pytest.mark.slow

GRID = """
[[shock]]
code = ["1001", "1003"]
from = 2021-08-20
change = ["-10%", "+20%"]
"""
# TOPIX is then 2,130m yen at 1,065: 500m of it is 1001, and 200m is 1003.
EXPECTED = [
    (code, change, points((2130 + value * change) / 2))
    for code, value in [("1001", 500), ("1003", 200)]
    for change in (Fraction(-1, 10), Fraction(1, 5))
]


def levels(rows):
    return [
        (row["shock.1.code"], Fraction(row["shock.1.change"]), Fraction(row["scenario_level"]))
        for row in rows
    ]


def test_any_executor_serves_and_progress_is_told(small):
    told = []
    with ThreadPoolExecutor(2) as executor:
        table = sweep(
            small.db, Scenario.from_toml(GRID), TOPIX, executor=executor, progress=lambda *at: told.append(at)
        )
        assert executor.submit(int).result() == 0
    assert levels(table.to_dicts()) == EXPECTED
    assert told == [(done, 4) for done in range(5)]


def test_the_command_sweeps_in_local_processes(small):
    assert (
        levels(small.rows("whatif", small.write(GRID, "grid.toml"), "--index", TOPIX, "--workers", 2))
        == EXPECTED
    )


def test_the_command_sweeps_on_a_dask_cluster(small, tmp_path):
    local = {
        "host": "127.0.0.1",
        "protocol": "tcp",
        "dashboard_address": "127.0.0.1:0",
        "local_directory": tmp_path,
    }
    with LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster:
        file = small.write(GRID, "grid.toml")
        rows = small.rows("whatif", file, "--index", TOPIX, "--scheduler", cluster.scheduler_address)
        assert cluster.scheduler.n_tasks >= len(EXPECTED)
    assert levels(rows) == EXPECTED


def test_a_scheduler_that_is_no_address_is_refused(small):
    with pytest.raises(Refusal, match="No Dask scheduler"):
        sweep(small.db, Scenario.from_toml(GRID), TOPIX, scheduler="nonsense://127.0.0.1")


def test_a_case_that_is_refused_is_named(small):
    with ThreadPoolExecutor(1) as executor, pytest.raises(Refusal, match=r"With shock\.1\.code = 1103"):
        sweep(small.db, Scenario.from_toml(GRID.replace("1003", "1103")), TOPIX, executor=executor)


def test_a_sweep_has_no_tables_of_one_case(small):
    result = small.run("whatif", small.write(GRID, "grid.toml"), "--index", TOPIX, "--show", "weights")
    assert (result.exit_code, "no --show" in result.stderr) == (2, True)


def test_a_grid_may_be_a_dict_and_its_floats_are_the_digits_that_they_print_as(small):
    grid = {"shock": [{"code": [1001, 1003], "from": date(2021, 8, 20), "change": [-0.1, Decimal("0.2")]}]}
    with ThreadPoolExecutor(1) as executor:
        rows = sweep(small.db, grid, TOPIX, executor=executor).to_dicts()
    assert [(str(code), *rest) for code, *rest in levels(rows)] == EXPECTED
    assert rows[0]["shock.1.change"] == Decimal("-0.1")


def test_a_worker_that_cannot_see_the_ledger_says_so(small, tmp_path):
    class Elsewhere(ThreadPoolExecutor):
        def submit(self, run, *arguments):
            return super().submit(
                run.func, str(tmp_path / "none.db"), *run.args[1:], *arguments, **run.keywords
            )

    with Elsewhere(1) as executor, pytest.raises(Refusal, match="A worker cannot see the ledger") as caught:
        sweep(small.db, Scenario.from_toml(GRID), TOPIX, executor=executor)
    assert "init" not in str(caught.value)
