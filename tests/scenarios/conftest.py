import pytest

from tests.harness import Desk
from tests.projections.small_market import build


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
