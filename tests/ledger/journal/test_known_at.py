from datetime import UTC, date, datetime

import pytest

from ledger.journal.create import create_journal
from ledger.journal.journal import open_journal
from ledger.refusals import Refusal
from tests.ledger.samples import offerings

# Tokyo is nine hours ahead of these.
WRITES = [
    "2021-06-01T00:00:00.5",  # 1 to 6, at 09:00:00.5
    "2021-06-01T06:30:00.7",  # 7 and 8, at 15:30:00.7
    "2021-06-01T14:59:59.9",  # 9 and 10, at 23:59:59.9
    "2021-06-01T15:00:00.0",  # 11 and 12, at midnight
]


@pytest.fixture(scope="module")
def dated(tmp_path_factory):
    times = iter(WRITES)

    class Clock(datetime):
        @classmethod
        def now(cls, tz):
            return datetime.fromisoformat(next(times)).replace(tzinfo=tz)

    path = tmp_path_factory.mktemp("known_at") / "ledger.db"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("ledger.journal.journal.datetime", Clock)
        with create_journal(path) as journal:
            for after in 6, 8, 10:
                journal.append(offerings(2), after=after)
    with open_journal(path) as journal:
        yield journal


@pytest.mark.parametrize(
    ("known_at", "position"),
    [
        (None, 12),
        (7, 7),
        (" ７ ", 7),
        ("2021-06-01", 10),
        ("2021/06/01", 10),
        (date(2021, 6, 1), 10),
        ("2021-06-02", 12),
        ("9999-12-31", 12),
        ("2021-06-01T15:29:59", 6),
        ("2021-06-01 15:30:00", 8),
        ("2021-06-01 15:30", 8),
        ("2021-06-01 15:30:00 JST", 8),
        ("2021-06-01T15:30:00.699999", 6),
        ("2021-06-01T15:30:00.700000+09:00", 8),
        ("2021-06-01T06:29:59Z", 6),
        ("2021-06-01T02:30:00-04:00", 8),
        (datetime(2021, 6, 1, 15, 30), 6),
        (datetime(2021, 6, 1, 15, 0, tzinfo=UTC), 12),
    ],
)
def test_the_last_position_recorded_by_then(dated, known_at, position):
    assert dated.position_at(known_at) == dated.head(known_at).position == position


@pytest.mark.parametrize(
    ("known_at", "message"),
    [
        (0, "run from 1 to 12"),
        ("13", "run from 1 to 12"),
        ("20210601", "Write a date as 2021-06-01"),
        ("2021-05-31", "began on 2021-06-01 at 09:00:00 Tokyo time"),
        ("0001-01-01", "Nothing had been recorded"),
        ("2021-02-30", "no time that exists"),
        ("2021-06-01T25:00", "no time that exists"),
        *[
            (text, "neither a position nor a time")
            for text in ("", "-1", "yesterday", "1.5", "9" * 5_000, True)
        ],
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_names_no_position(dated, known_at, message):
    with pytest.raises(Refusal, match=message):
        dated.position_at(known_at)
