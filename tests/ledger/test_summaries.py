from decimal import Decimal

import pytest

from ledger.events.indices import DayClosed, IndexLaunched, Levels, Published, Rulebook
from ledger.events.origins import FileImported, LedgerCreated
from ledger.events.reviews import Holder, HoldersReported, ReviewFactsReported
from ledger.events.summaries import summary
from tests.ledger.samples import DAY

LEVELS = Levels(price=Decimal("1234.50"), total=Decimal(2), net=Decimal(3))
RULEBOOK = Rulebook(
    name="banks",
    title="Made-up banks",
    base_date=DAY,
    base_value=Decimal(100),
    weighting="free_float",
    membership="filter",
    parent="topix",
)
FIGURES = Published(index="banks", market_value=Decimal(1), constituents=1, level=LEVELS, bmv=LEVELS)


@pytest.mark.parametrize(
    ("event", "text"),
    [
        (LedgerCreated(format=1, made_up=True), "format 1, made-up data"),
        (DayClosed(date=DAY, figures=(FIGURES,)), "banks 1,234.50"),
        (IndexLaunched(rulebook=RULEBOOK, date=DAY, levels=None), "banks from topix"),
        (
            IndexLaunched(rulebook=RULEBOOK, date=DAY, levels=LEVELS, members=("1001",)),
            "banks at 1,234.50, 1 member",
        ),
        (
            FileImported(
                content="prices", layout="long", encoding="cp932", recorded=1200, disregarded={"ETFs": 3}
            ),
            "1,200 rows of prices (long, cp932); 3 ETFs",
        ),
        (
            ReviewFactsReported(code="1001", date=DAY, ifrs=True, flags=("sanction",)),
            "ifrs yes, flags sanction",
        ),
        (
            HoldersReported(code="1001", date=DAY, holders=(Holder(name="A", type="major", shares=1),)),
            "holders 1",
        ),
    ],
)
def test_summaries(event, text):
    assert summary(event) == text
