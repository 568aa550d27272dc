"""A large file, read in pieces with polars, must give just what a small one gives."""

import random
import subprocess
import sys

import pytest

from ledger.imports.readers import grids, large_prices
from ledger.imports.readers.files import read_input
from ledger.imports.readers.hints import Hints
from ledger.refusals import BadInput
from tests.ledger.imports.readers.tables import saved

HEADER = "date,code,close,value,AdjFactor"
ODD_ROWS = [
    "",
    HEADER,
    "# a comment",
    '2021/7/1,130a.T,"1,234.5",1000.4,1',
    '"2021-07-02", "130A", 2345.60009765625,-,1.0',
    "2021-07-05,130A,,,0.5",
    "2021-07-06,130A,99999999999.9999,999999999999999999,",
    "2021-07-07,130A,5",
    "07/13/2021,130A,6,0,1",
    "07/08/2021,130A,7,0,1",
]
BAD_ROWS = [
    "2021-07-09,130A,0,0,1",
    "2021-07-09,,5,0,1",
    "2021-07-32,130A,5,0,1",
    "2021-07-12,130A,1,200,0,1\n2021-07-14,130A,1,0",
    "2021-06-01,1300,1,0,1",
]


def outcome(path):
    done = read_input([path], Hints(), lambda _: None)
    try:
        done.faults.refuse_if_any()
    except BadInput as refusal:
        return refusal.problems
    ((report, table),) = done.prices.items()
    days = [
        (r.day, r.lines.tolist(), r.codes.tolist(), [f.tolist() for f in r.figures.values()])
        for r in table.days
    ]
    return table.codes, days, table.adjustments, +report.left_out, report.notes


@pytest.mark.parametrize("seed", range(12))
def test_pieces_agree_with_the_plain_reader(tmp_path, monkeypatch, seed):
    rng = random.Random(seed)
    rows = [
        f"2021-06-{day:02},{code},{rng.randrange(100, 99999) / 10},{rng.randrange(10**12)},1.0"
        for day in range(1, 11)
        for code in range(1300, 1330)
    ]
    if seed % 2:
        rng.shuffle(rows)
    for row in ODD_ROWS + (BAD_ROWS if seed % 3 == 0 else []):
        rows.insert(rng.randrange(20, len(rows)), row)
    path = saved(tmp_path, ("\r\n" if seed % 4 else "\n").join([HEADER, *rows, "Source: made up"]))
    plain = outcome(path)
    assert len(plain) == (len(BAD_ROWS) if seed % 3 == 0 else 5)

    for name in "LARGE_BYTES", "HEAD_BYTES", "PIECE_BYTES":
        monkeypatch.setattr(grids, name, 300)
    monkeypatch.setattr(large_prices, "_RUN", 4)
    monkeypatch.setattr(large_prices, "_MOST_REMEMBERED", 5 if seed > 5 else 1000)
    assert outcome(path) == plain
    monkeypatch.setattr(large_prices, "_MOST_UNPACKED", rng.choice([1, 45, 200]))
    assert outcome(path) == plain


def test_a_small_file_does_not_import_polars(tmp_path):
    path = saved(tmp_path, "date,code,close\n2021-06-01,1301,5\n")
    script = (
        "import sys; from ledger.imports import Hints, read_input;"
        "print(len(read_input(sys.argv[1:], Hints(), len).prices), 'polars' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script, path], text=True).split() == ["1", "False"]


@pytest.mark.parametrize(
    ("odd", "delimiter", "end"),
    [
        ("ERROR: timeout", ",", "\n"),
        ("Total,,,123456", ",", "\n"),
        ("# 7,2021-06-02,130A,5", ",", "\n"),
        ("7,2021-06-02,130A", ",", ""),
        ("7,2021-06-02,130A,2.500", "\t", "\n"),
        ("7,2021-06-02,130A,2.5", "\t", "\n"),
    ],
)
def test_one_odd_row_deep_in_a_file_is_judged_as_in_a_small_one(tmp_path, monkeypatch, odd, delimiter, end):
    rows = [f"{code},2021-06-01,{code},1000" for code in range(1300, 1400)]
    text = "\n".join([",date,code,close", *rows[:80], odd, *rows[80:]]) + end
    path = saved(tmp_path, text.replace(",", delimiter))
    plain = outcome(path)
    for name in "LARGE_BYTES", "HEAD_BYTES", "PIECE_BYTES":
        monkeypatch.setattr(grids, name, 300)
    assert outcome(path) == plain
