"""Made-up events for the tests of the journal."""

from datetime import date
from decimal import Decimal
from fractions import Fraction

from ledger.entries import Draft, SourceFile
from ledger.events.exchange import PricesRecorded
from ledger.events.notices import FreeFloatChanged, PubliclyOffered, Split
from ledger.journal import create
from ledger.prices import Prices

# The ledger itself, the calendar, the day without trading and three tax rates.
INITIAL = 6
DAY = date(2021, 6, 1)
FILE = SourceFile("お知らせ.csv", "ab" * 32)


def offerings(count, code="1001"):
    return [Draft(PubliclyOffered(code=code, date=DAY, shares=n + 1)) for n in range(count)]


def mixed():
    """Positions 7 to 10 of a new ledger."""
    prices = Prices.of({"1001": 23_456_000, "130A": 5_000, "1003": 0})
    return [
        Draft(Split(code="1001", date=DAY, ratio=Fraction(1, 3), id="S1"), FILE, 2),
        Draft(PricesRecorded(date=DAY, stocks=3, packed=prices.pack()), FILE),
        Draft(FreeFloatChanged(code="130A", date=DAY, ffw=Decimal("0.50")), reason='line\nbreak, "quote"'),
        Draft(PubliclyOffered(code="1001", date=DAY, shares=1_000_000), FILE, 4),
    ]


def fix_the_start(monkeypatch):
    """Has ledgers start with `INITIAL` events, so that positions do not depend on what `init` records."""
    every = create.initial_events
    monkeypatch.setattr(create, "initial_events", lambda **options: every(**options)[:INITIAL])
