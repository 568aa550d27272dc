"""Settings as fields of a schema."""

import subprocess
import sys
from datetime import date
from decimal import Decimal
from typing import Annotated, Literal

import pytest
from attrs import field, frozen

from ledger import BadInput
from ledger.refusals import Problem
from projections.compliance.parameters import read_parameters
from projections.reviews.settings import read_settings
from projections.rulebooks import Code, Schema, Share, whole
from tests.projections.small_market import TOPIX, build


@frozen(kw_only=True)
class Example(Schema):
    count: Annotated[int, whole(1, 20)]
    cap: Share | None = None
    codes: tuple[Code, ...] = ()
    rank_by: Literal["size", "yield"] = "size"
    equal: bool = False
    since: date | None = field(default=None, metadata={"key": "from"})


def problems_of(read, *arguments):
    with pytest.raises(BadInput) as refusal:
        read(*arguments)
    return refusal.value.problems


@pytest.mark.parametrize(
    ("given", "name", "value"),
    [
        ({"count": "20"}, "count", 20),
        ({"count": 3.0}, "count", 3),
        ({"cap": "1.5%"}, "cap", Decimal("0.015")),
        ({"cap": 0.1}, "cap", Decimal("0.1")),
        ({"cap": 0.1 + 0.2}, "cap", Decimal("0.30000000000000004")),
        ({"cap": 1e-7}, "cap", Decimal("0.0000001")),
        ({"codes": 7203}, "codes", ("7203",)),
        ({"codes": [7203, "130A", "7203.T"]}, "codes", ("7203", "130A")),
        ({"rank_by": "yield"}, "rank_by", "yield"),
        ({"equal": True}, "equal", True),
        ({"equal": "false"}, "equal", False),
        ({"from": date(2021, 6, 1)}, "since", date(2021, 6, 1)),
        ({"from": "2021/6/1"}, "since", date(2021, 6, 1)),
    ],
)
def test_a_field_takes_text_and_python_values(given, name, value):
    assert getattr(Example.read({"count": 1} | given), name) == value


@pytest.mark.parametrize(
    ("given", "cause", "remedy"),
    [
        ({"count": 0}, "`count` cannot be '0'", "from 1 to 20"),
        ({"count": 21}, "`count` cannot be '21'", "from 1 to 20"),
        ({"count": 1.5}, "`count` cannot be '1.5'", "whole number"),
        ({"count": True}, "`count` cannot be 'True'", "Write digits"),
        ({"cap": 0}, "`cap` cannot be '0'", "above 0 and at most 1"),
        ({"cap": None}, "`cap` cannot be ''", "Write digits"),
        ({"cap": [0.1]}, "`cap` cannot be a list", "Give one value"),
        ({"rank_by": "age"}, "`rank_by` cannot be 'age'", "Give size or yield"),
        ({"equal": 2}, "`equal` cannot be '2'", "Give true or false"),
        ({"from": "soon"}, "`from` cannot be 'soon'", "Write it as 2021-06-01"),
        ({"since": "2021-06-01"}, "There is no setting 'since'", "equal, from"),
        ({"cpa": 1}, "There is no setting 'cpa'", "Did you mean 'cap'?"),
        ({7: 1}, "There is no setting '7'", "Use count, cap"),
    ],
)
def test_a_fault_has_its_place_cause_and_remedy(given, cause, remedy):
    (problem,) = problems_of(Example.read, {"count": 1} | given, "mine.toml")
    assert (problem.file, cause in problem.cause, remedy in problem.remedy) == ("mine.toml", True, True)


def test_every_fault_comes_at_once_with_the_callers_own():
    own = Problem("They do not go together", "Keep one", "elsewhere")
    problems = problems_of(Example.read, {"cpa": 1, "codes": ["", "7203", "#"]}, "here", [own])
    starts = (
        "There is no setting",
        "It has no `count`",
        "`codes` cannot be ''",
        "`codes` cannot be '#'",
        "They",
    )
    for problem, start in zip(problems, starts, strict=True):
        assert problem.cause.startswith(start)
    assert [problem.file for problem in problems] == ["here"] * 4 + ["elsewhere"]


def test_a_reviews_settings_are_read_from_their_recorded_text():
    texts = {"markets": "prime, growth", "qualitative_points": "auto", "exclude:7203.T": " a merger "}
    settings = read_settings(texts, ["markets", "qualitative_points", "exclude"])
    assert (settings.markets, settings.qualitative_points) == (("prime", "growth"), None)
    assert settings.exclude == {"7203": "a merger"}


def test_a_reviews_faults_come_at_once():
    texts = {"shortlist": "5", "buffer": "0", "exclude:1001": "", "exclude:1002": " "}
    problems = problems_of(read_settings, texts, ["buffer", "exclude"])
    assert [problem.cause.split(" cannot")[0] for problem in problems] == [
        "`buffer`", "`exclude:1001`", "`exclude:1002`", "There is no setting 'shortlist'",
    ]  # fmt: skip


def test_a_querys_faults_come_at_once():
    assert read_parameters({"start": "2021-06-01", "top": None}) == {"start": date(2021, 6, 1)}
    causes = [problem.cause for problem in problems_of(read_parameters, {"end": "x", "top": 0, "limt": 1})]
    assert [cause.split(" cannot")[0] for cause in causes] == [
        "`to`",
        "`top`",
        "There is no parameter 'limt'",
    ]


@pytest.mark.parametrize("command", ["levels", "weights", "explain"])
def test_reading_closed_days_starts_without_the_converter_numpy_or_the_fold(desk, command):
    script = (
        "import sys; from ledger.commands.main import indexledger;"
        "indexledger(sys.argv[1:], standalone_mode=False); print(*sys.modules)"
    )
    words = sys.executable, "-c", script, command, TOPIX, "--db", build(desk, end="2021-06-02").db
    loaded = set(subprocess.run(words, capture_output=True, text=True, check=True).stdout.split())
    assert "projections.figures" in loaded
    assert loaded.isdisjoint({"projections.rulebooks.converter", "projections.rulebooks.toml"})
    assert loaded.isdisjoint({"numpy", "projections.fold.days", "importlib.metadata"})
