"""A class in `notices.py` is all that this package needs for a new kind. A copy of it is given one."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ledger

NEW_CLASS = """

@frozen(kw_only=True)
class VotesChanged(Notice):
    kind = "votes_change"
    spellings = ("voting change", "議決権変更")
    uniqueness = ONCE_A_DAY
    votes: int = field(metadata=column("Votes to a unit.", "議決権数"))
    expires: dt.date | None = None
    scope: Literal["all", "board"] = "all"
"""

# It stands in for the views, which belong to another package.
SCRIPT = """
import json, sys
from types import SimpleNamespace

from click.testing import CliRunner

import ledger
from ledger.calendar import Calendar
from ledger.events import Notice
from ledger.imports import Hints, Recorded, decide, decide_one, notice_from_columns, read_input
from ledger.journal import create_journal
from projections.commands.recording import record

journal = create_journal("ledger.db")


def notices(**_):
    return [Recorded(e.position, e.event, None) for e in journal.entries() if isinstance(e.event, Notice)]


def write(plan):
    try:
        plan.faults.refuse_if_any()
    except ledger.BadInput as refusal:
        return [problem.cause for problem in refusal.problems]
    journal.append(plan.drafts, after=journal.head().position)
    return [plan.reports[0].recorded.total(), plan.reports[0].skipped]


def load(text):
    with open("notices.csv", "w", encoding="utf-8") as file:
        file.write(text)
    return write(decide(views, read_input(["notices.csv"], Hints(), len), False, len))


views = SimpleNamespace(
    calendar=Calendar().after(journal.entry(2).event),
    closed_through=None,
    price_days=[],
    codes=lambda: {"1301"},
    index_names=list,
    notices=notices,
)
given = {"kind": "Voting Change", "code": "1301", "date": "2021-07-01", "votes": 2, "scope": "Board"}
text = '種別,コード,日付,議決権数,expires\\n議決権変更,1301,2021/6/1,"1,000",2022/6/1\\n'
outcomes = {
    "imported": load(text),
    "again": load(text),
    "another": load(text.replace("1,000", "3")),
    "no number": load(text.replace("1,000", "1.5")),
    "blank": load(text.replace("1,000", "")),
    "far off": load(text.replace("2022/", "2150/")),
    "recorded": write(decide_one(views, notice_from_columns(given))),
    "log": [[str(row.date), row.summary] for row in ledger.log("ledger.db", kind="votes_change")],
    "help": " ".join(CliRunner().invoke(record, ["--help"]).output.split()),
}
json.dump(outcomes, sys.stdout)
"""


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("new_kind")
    shutil.copytree(Path(ledger.__file__).parent, folder / "ledger")
    with (folder / "ledger" / "events" / "notices.py").open("a", encoding="utf-8") as file:
        file.write(NEW_CLASS)
    (folder / "script.py").write_text(SCRIPT, encoding="utf-8")
    path = os.pathsep.join([str(folder), str(Path(ledger.__file__).parents[1])])
    environment = os.environ | {"PYTHONPATH": path}
    return json.loads(subprocess.check_output([sys.executable, "script.py"], cwd=folder, env=environment))


def test_it_is_imported_recorded_and_logged(outcomes):
    assert outcomes["imported"] == outcomes["recorded"] == [1, 0]
    assert outcomes["log"] == [
        ["2021-06-01", "votes 1,000, expires 2022-06-01"],
        ["2021-07-01", "votes 2, scope board"],
    ]


def test_a_duplicate_is_skipped_and_a_contradiction_refused(outcomes):
    assert outcomes["again"] == [0, 1]
    (cause,) = outcomes["another"]
    assert "votes=3 expires=2022-06-01 contradicts votes_change 1301 2021-06-01 votes=1000" in cause


def test_its_columns_are_checked_by_their_types(outcomes):
    assert outcomes["no number"] == ["'1.5' is no whole number"]
    assert outcomes["blank"] == ["votes_change needs votes"]
    assert outcomes["far off"][0].startswith("2150-06-01 is outside the recorded calendar")


def test_the_record_command_offers_it(outcomes):
    assert "withdrawal votes_change holiday" in outcomes["help"]
    assert "--votes VALUE Votes to a unit. --expires VALUE --scope VALUE" in outcomes["help"]
