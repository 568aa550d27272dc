import os
import sqlite3
from contextlib import closing

import pytest

import scenarios
from tests.harness import Desk
from tests.projections.small_market import build


@pytest.fixture(scope="session")
def demo_db(tmp_path_factory):
    """The demo, built once for all of a run's processes. No test may write to it."""
    folder = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        folder = folder.parent
    with closing(sqlite3.connect(folder / "demo.lock", timeout=600)) as lock:
        lock.execute("BEGIN EXCLUSIVE")
        if not (folder / "demo.db").exists():
            scenarios.demo(folder / "demo.db")
    return folder / "demo.db"


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    """The six stocks of `small_market`, from 2021-06-01 to 2021-08-31. No test may write to it."""
    return build(
        Desk(tmp_path_factory.mktemp("small")),
        "public_offering 1002 2021-07-05 shares=600000 id=OFFER",
        "split 1004 2021-07-12 ratio=2 id=SPLIT",
        "rights_offering 1006 2021-07-14 shares=1000000 price=200 id=RIGHTS",
        "dividend_estimate 1001 2021-07-29 dividend=20 id=DIVIDEND",
        "ffw_change 1005 2021-07-20 ffw=0.5 id=FIRST",
        "ffw_change 1005 2021-07-20 ffw=0.6 id=SECOND revises=FIRST",
        moves={
            "1002": {"2021-08-02": 550},
            "1003": {"2021-08-10": None, "2021-08-12": 200},
            "1004": {"2021-07-12": 1000},
            "1006": {"2021-07-14": 300},
        },
    )
