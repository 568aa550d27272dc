from decimal import Decimal

import pytest

import ledger
import projections
from tests.harness import Desk
from tests.projections.small_market import TOPIX, build, notices
from tests.simulation.comparing import tell_ledger
from tests.simulation.histories import Import, Launch, history


def differing(desk, variant="price"):
    rows = projections.restated_levels(desk.db, TOPIX, variant=variant)
    return {str(row.date): (str(row.level), str(row.restated)) for row in rows if row.level != row.restated}


def test_a_late_split_beside_what_was_published(desk):
    build(desk, end="2021-06-08", moves={"1001": {"2021-06-03": 500}}, close="2021-06-04")
    desk.load(notices("split 1001 2021-06-03 ratio=2"))
    desk.close()
    before = ledger.head(desk.db), desk.rows("levels", TOPIX)
    rows = desk.rows("levels", TOPIX, "--restated")
    assert [row["restated"] for row in rows] == ["1000.00"] * 6
    # 1,450 / 1,700 was published for two days, and 147.06 / 852.94 is the gap.
    assert [Decimal(row["gap_bp"]) for row in rows] == [0, 0, *[Decimal("1724.1541")] * 2, 0, 0]
    assert [{name: row[name] for name in before[1][0]} for row in rows] == before[1]
    assert (ledger.head(desk.db), desk.rows("levels", TOPIX)) == before


def test_a_corrected_price_and_a_span(desk):
    build(desk, end="2021-06-08")
    desk.load("date,code,close\n2021-06-03,1001,1034\n")
    assert differing(desk) == {"2021-06-03": ("1000.00", "1010.00")}
    rows = desk.rows("levels", TOPIX, "--restated", "--from", "2021-06-03", "--to", "2021-06-04")
    assert [row["gap_bp"] for row in rows] == ["100.0000", "0.0000"]


def test_a_withdrawn_notice_never_applied(desk):
    build(
        desk, "ffw_change 1001 2021-06-02 ffw=1 id=F", end="2021-06-03", moves={"1001": {"2021-06-03": 1034}}
    )
    desk.load(notices("withdrawal 1001 - revises=F"))
    # 34 million on 2,200, where it should have been 17 on 1,700.
    assert differing(desk) == {"2021-06-03": ("1015.45", "1010.00")}


def test_an_actual_dividend_is_not_late_and_its_revision_takes_its_day(desk):
    estimate = "dividend_estimate 1002 2021-06-03 dividend=0"
    actual = "dividend_actual 1002 2021-06-03 dividend=17 announced=2021-06-15 id=A"
    build(desk, estimate, actual, end="2021-07-01")
    assert differing(desk, "total") == {}
    desk.load(notices("dividend_actual 1002 2021-06-03 dividend=34 announced=2021-07-20 id=B revises=A"))
    # 1,000 / 0.98 and 1,000 / 0.96, from the month-end after the first announcement.
    assert differing(desk, "total") == dict.fromkeys(["2021-06-30", "2021-07-01"], ("1020.41", "1041.67"))


def test_a_history_that_cannot_be_restated_says_so(desk):
    build(desk, end="2021-06-08")
    desk.load(notices(*(f"removal 100{digit} 2021-06-04 index=mothers-core" for digit in "45")))
    table = projections.restated_levels(desk.db, TOPIX)
    assert [row.restated for row in table] == [1000, 1000, 1000, None, None, None]
    assert "no figures from 2021-06-04" in table.notes[0]


def in_time(commands):
    """The same history as one import: last revisions only, corrected prices, nothing announced late."""
    rows = {}
    for row in (row for command in commands if isinstance(command, Import) for row in command.rows):
        row = dict(row)
        original = rows.pop(row.pop("revises", None), row)
        if row.get("kind") == "dividend_actual":
            row["announced"] = original["announced"]
        else:
            row.pop("announced", None)
        if row.get("kind") != "withdrawal":
            rows[row.get("id") or (row["code"], row.get("date"))] = row
    return [Import(list(rows.values())), *(command for command in commands if isinstance(command, Launch))]


@pytest.mark.parametrize("seed", range(4))
def test_it_equals_a_ledger_that_had_everything_in_time(desk, tmp_path, seed):
    commands, timely = list(history(seed, 60)), Desk(tmp_path / "timely")
    for command in commands:
        tell_ledger(desk, command)
    for command in in_time(commands):
        tell_ledger(timely, command)
    for index in TOPIX, "jpx-nikkei-400":
        rows = projections.restated_levels(desk.db, index, variant="net")
        assert [row.restated for row in rows] == [
            r.level for r in projections.levels(timely.db, index, variant="net")
        ]
        assert any(row.gap_bp for row in rows)
