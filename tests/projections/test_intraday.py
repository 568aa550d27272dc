import json
from datetime import UTC, datetime
from decimal import Decimal

import pytest

import ledger
import projections
from ledger import BadInput
from tests.projections.small_market import JPX400, TOPIX, build


def ticks(*rows, day="2021-06-10"):
    return [
        json.dumps({"time": f"{day}T{time}", "code": code, kind: price}) for time, code, kind, price in rows
    ]


def beats(desk, index, lines):
    return [(f"{row.time:%H:%M:%S}", row.level) for row in projections.live(desk.db, index, lines)]


@pytest.fixture
def eve(desk):
    """Closed through 9 June. Each 17 yen on 1002 is 20 points of TOPIX."""
    return build(desk, "split 1001 2021-06-10 ratio=2", end="2021-06-09")


def test_topix_beats_every_15_seconds_from_the_mornings_adjusted_state(eve):
    lines = ticks(
        ("09:00:00", "1001", "price", 500),
        ("09:00:15", "1002", "price", 517),
        ("09:00:45.5", "1002", "price", 534),
    )
    assert beats(eve, TOPIX, lines) == [
        ("09:00:00", 1000),
        ("09:00:15", 1020),
        ("09:00:30", 1020),
        ("09:00:45", 1020),
        ("09:01:00", 1040),
    ]


def test_jpx_nikkei_400_beats_every_second_but_not_over_lunch(eve):
    lines = ticks(("11:29:58.2", "1002", "price", 500), ("12:30:00.5", "1002", "price", 508.1))
    assert beats(eve, JPX400, lines) == [
        ("11:29:59", 1000),
        ("11:30:00", 1000),
        ("12:30:00", 1000),
        ("12:30:01", 1010),
    ]


def test_a_quote_stands_until_a_trade_or_a_null_quote(eve):
    steps = ("price", 517), ("quote", 534), ("quote", None), ("quote", 483), ("price", 500)
    lines = ticks(
        *((f"09:0{at // 4}:{at % 4 * 15:02}", "1002", kind, price) for at, (kind, price) in enumerate(steps))
    )
    assert [level for _, level in beats(eve, TOPIX, lines)] == [1020, 1040, 1020, 980, 1000]


def test_the_last_value_is_the_close_from_the_same_prices_and_nothing_is_written(eve):
    closes = {"1001": "512.3", "1002": "497", "1003": "203.5"}
    head = ledger.head(eve.db)
    lines = ticks(*(("05:59:59Z", code, "price", price) for code, price in closes.items()))
    result = eve.run("live", TOPIX, "--format", "json", stdin="\n".join(lines))
    assert ledger.head(eve.db) == head
    eve.load("date,code,close\n" + "".join(f"2021-06-10,{code},{price}\n" for code, price in closes.items()))
    eve.close()
    close, (last,) = eve.figures(TOPIX, "2021-06-10"), json.loads(result.stdout)
    assert last["time"] == "2021-06-10T15:00:00+09:00"
    assert (Decimal(last["level"]), Decimal(last["market_value"])) == (close.level, close.market_value)


@pytest.mark.parametrize(
    "bad",
    [
        "not json",
        "[]",
        *ticks(("09:00:01", "1002", "price", -1)),
        *ticks(("09:00:01", "1002", "price", 1), day="2021-06-11"),
    ],
)
def test_a_bad_tick_is_named_and_skipped(eve, bad):
    first, last = ticks(("09:00:00", "1002", "price", 500), ("09:00:02", "1002", "price", 517))
    result = eve.run("live", TOPIX, "--format", "csv", stdin=f"{first}\n{bad}\n\n{last}\n")
    assert (result.exit_code, "Skipped line 2" in result.stderr) == (1, True)
    assert result.stdout.splitlines()[-1].split(",")[1] == "1020.00"
    with pytest.raises(BadInput, match="line 2"):
        beats(eve, TOPIX, [first, bad])


def test_a_tick_may_be_a_dict_of_python_values(eve):
    given = [
        {"time": datetime(2021, 6, 10, 9), "code": 1002, "price": 517},
        {"time": datetime(2021, 6, 10, 0, 0, 15, tzinfo=UTC), "code": "1002", "price": 501.7},
        {"time": "2021-06-10T09:00:30", "code": "1002", "quote": Decimal("5E+2")},
    ]
    assert beats(eve, TOPIX, given) == [("09:00:00", 1020), ("09:00:15", 1002), ("09:00:30", 1000)]


@pytest.mark.parametrize(
    ("bad", "cause"),
    [({"time": "2021-06-10T09:00:01", "price": 1}, "It has no 'code'"), (None, "It cannot be read")],
)
def test_a_bad_tick_from_python_is_refused_or_handed_over(eve, bad, cause):
    given = [*ticks(("09:00:00", "1002", "price", 517)), bad]
    with pytest.raises(BadInput, match=f"line 2: {cause}"):
        beats(eve, TOPIX, given)
    problems, warnings = [], []
    (row,) = projections.live(eve.db, TOPIX, given, on_bad_tick=problems.append)
    assert (row.level, [problem.line for problem in problems]) == (1020, [2])
    assert list(projections.live(eve.db, TOPIX, given, warn=warnings.append)) == [row]
    assert warnings[-1].startswith(f"Skipped line 2: {cause}")
