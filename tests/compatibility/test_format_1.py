"""format-1.db is a made-up ledger with every event of format 1. Every release must open it as it is.

It holds the small market, and 2002 with 10,000 shares at 100, from 2021-06-01 to 2021-07-30, each index
from 1,000. Prices stay at their reference until the last day, when 1001 goes from 180 to 270.
"""

import shutil
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest

import ledger
import projections
from ledger.journal.journal import open_journal
from tests.compatibility.interface import PINNED
from tests.harness import day
from tests.projections.small_market import points

HEAD = "f6140633f5658fad7fd9b4951df6d223f6b50258cdeee9abd3fe26badf408594"
LAST = day("2021-07-30")

# A split, a gratis allotment and two issues to shareholders; then an FFW of 0.6.
A = (1_000_000 * 2 * Fraction("1.25") + 2_500_000 + 5_000_000) * Fraction("0.6")
# By 29 June: two offerings, a company split, a government sale and a merger.
B_IN_JUNE = 2_000_000 + 1000 + 2000 + 5000 + 6000 + 7000
# Then an other adjustment; and on the last day warrants, a conversion, a cancellation and a late revision.
B = B_IN_JUNE - 700 + 3000 + 4000 - 500 + 200
# A liquidity factor and a transition factor.
C = 1_000_000 * Fraction("0.75") * Fraction("0.8")


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    return shutil.copy(Path(__file__).with_name("format-1.db"), tmp_path_factory.mktemp("format-1"))


def move(a, others):
    return Fraction(a * 270 + others) / (a * 180 + others)


def test_it_holds_every_topic_and_verifies(db):
    with open_journal(db) as journal:
        assert {row.topic for row in journal.store.rows()} == set(PINNED["topics"]["format 1"])
    assert ledger.head(db).hash == HEAD
    assert len(ledger.log(db)) == ledger.head(db).position
    assert projections.verify(db, head=HEAD).ok


@pytest.mark.parametrize(
    ("index", "rise"),
    [
        ("topix", move(A, B * 500 + C * 200)),
        ("ex-tse-first-section", move(A, B * 500 + C * 200)),
        # 1002 has become a bank holding company, and 1003 has left the banks.
        ("topix-ex-financials", move(A, C * 200)),
        ("jpx-nikkei-400", move(A / 2, B * 500 + 1_000_000 * 200)),
        ("mothers-core", 1),
        ("implied", Fraction("0.2") * Fraction(270, 180) + Fraction("0.8")),
    ],
)
def test_its_levels(db, index, rise):
    *before, last = projections.levels(db, index)
    assert {row.level for row in before} == {1000}
    assert (last.date, last.status, last.level) == (LAST, "published", points(1000 * rise))


@pytest.mark.parametrize(
    ("variant", "kept"), [("total", (1, 1)), ("net", (1 - Fraction("0.15315"), Fraction("0.8")))]
)
def test_its_dividends(db, variant, kept):
    """1003 is credited 10 on 29 June, and 2 more on the last day."""
    in_june, at_open = (A * 180 + b * 500 + C * 200 for b in (B_IN_JUNE, B))
    gain = in_june / (in_june - C * 10 * kept[0]) * at_open / (at_open - C * 2 * kept[1])
    level = points(1000 * gain * move(A, B * 500 + C * 200))
    assert projections.levels(db, "topix", variant=variant)[-1].level == level


def test_its_holdings(db):
    held = {row.code: row.index_shares for row in projections.weights(db, "topix", LAST)}
    assert held == {"1001": Decimal(int(A)), "1002": B, "1003": Decimal(int(C))}


def test_it_survives_an_export_and_a_restore(db, tmp_path):
    ledger.export_events(db, tmp_path / "events.jsonl")
    ledger.init(tmp_path / "restored.db", events_file=tmp_path / "events.jsonl")
    assert ledger.head(tmp_path / "restored.db").hash == HEAD
