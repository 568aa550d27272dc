"""The manual's recipe for a new kind of notice, carried out on a copy of the source."""

import re
import shutil
import subprocess
import sys
from pathlib import Path
from textwrap import dedent

import pytest

from tests.projections.small_market import TOPIX, build

ROOT = Path(__file__).parents[2]
RECIPE = (ROOT / "docs/architecture.md").read_text(encoding="utf-8").split("## Adding a notice kind")[1]
(CLASS_FILE, CLASS), (ROW_FILE, ROW) = re.findall(r"`([\w/]+\.py)`.*?```py\n(.*?) *```", RECIPE, re.DOTALL)
TABLE = "TREATMENTS: dict[type[n.Notice], Treatment] = {\n"


@pytest.fixture
def source(tmp_path):
    for package in "ledger", "projections":
        shutil.copytree(ROOT / package, tmp_path / "source" / package)
    with (tmp_path / "source" / CLASS_FILE).open("a", encoding="utf-8") as file:
        file.write(dedent(CLASS))
    return tmp_path / "source"


def run(source, desk, *words):
    command = sys.executable, "-c", "from ledger.commands.main import main; main()", *words, "--db", desk.db
    return subprocess.run(command, cwd=source, capture_output=True, text=True)


def test_a_class_and_a_row_make_a_kind_that_is_read_recorded_and_applied(source, desk):
    table = (source / ROW_FILE).read_text(encoding="utf-8")
    (source / ROW_FILE).write_text(table.replace(TABLE, TABLE + ROW), encoding="utf-8")
    build(desk, end="2021-07-30", close=False)
    file = desk.write("kind,code,date,shares\nStock Option Exercise,1001,2021-06-10,4000\n")
    for words in (
        ("import", file),
        ("record", "option_exercise", "--code", "1002", "--date", "2021-06-15", "--shares", "100"),
        ("close",),
    ):
        done = run(source, desk, *words)
        assert done.returncode == 0, done.stderr
    rows = run(source, desk, "adjustments", TOPIX, "--format", "csv").stdout.splitlines()[1:]
    # At the end of the next month: 4,000 x 0.5 at 1,000 yen, and 100 x 1 at 500 yen.
    assert [[row.split(",")[at] for at in (0, 1, 2, 6)] for row in rows] == [
        ["2021-07-30", "1001", "option_exercise", "2000000"],
        ["2021-07-30", "1002", "option_exercise", "50000"],
    ]


def test_a_class_without_a_row_is_not_ignored(source, desk):
    done = run(source, desk, "close")
    assert done.returncode != 0
    assert "Give option_exercise a row in TREATMENTS" in done.stderr
