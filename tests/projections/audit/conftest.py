import shutil

import pytest

from projections.audit import replaying
from tests.harness import Desk
from tests.projections.audit.tampering import VIEWS
from tests.projections.small_market import build, notices


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """It has a row in every table of the views, a quarter's checkpoint and a latest one."""
    desk = Desk(tmp_path_factory.mktemp("sound"))
    lines = "ffw_change 1001 2021-06-24 ffw=0.6 id=F", "dividend_estimate 1002 2021-06-29 dividend=5"
    lines += ("public_offering 1002 2021-07-20 shares=1000",)
    build(
        desk,
        *lines,
        start="2021-06-21",
        end="2021-07-06",
        moves={"1001": {"2021-06-28": 1010}},
        close="2021-06-25",
    )
    desk.load(notices("ffw_change 1002 2021-06-23 ffw=0.9"))
    desk.load(
        "code,period_end,months,net_income,operating_profit,equity_start,equity_end\n1001,2021-03-31,12,1,1,9,9\n"
    )
    desk.close()
    return desk


@pytest.fixture
def sound(desk, original):
    for name in "test.db", VIEWS:
        shutil.copy(original.folder / name, desk.folder / name)
    return desk


@pytest.fixture
def folded(monkeypatch):
    """The days that `verify` replays from the journal alone."""
    days, fold = [], replaying.fold
    monkeypatch.setattr(
        replaying, "fold", lambda *given: (days.append(str(r.day)) or r for r in fold(*given))
    )
    return days
