import re
from pathlib import Path

import pytest

from ledger.refusals import Refusal
from projections.compliance.named_queries import NAMED
from tests.harness import Desk
from tests.projections.compliance.market import ask, open_market


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("command"))
    open_market(desk)
    assert desk.run("launch", "topix-ex-financials", "--on", "2021-06-01").exit_code == 0
    return desk


def test_a_named_query_prints_rows(market):
    rows = market.rows("query", "over-limit", "--index", "topix", "--limit", "50%", "--on", "2021-06-02")
    assert [(row["date"], row["code"], row["weight"]) for row in rows] == [("2021-06-02", "1001", "0.6")]


def test_the_lists_give_parameters_and_columns(market):
    listed = {row["query"]: row["parameters"] for row in market.rows("query", "--list")}
    assert listed["large-adjustments"] == "[--index INDEX] [--bp 10] [--from DATE] [--to DATE]"
    assert "Was this stock a member" in market.run("query", "--list").stdout
    assert "weight_exact" in market.run("query", "--views").stdout


@pytest.mark.parametrize(
    ("words", "status", "said"),
    [
        ("", 2, "Give one of these"),
        ("ucits --list", 2, "Give one of these"),
        ("turnovr", 1, "Did you mean 'turnover'"),
        ("ucits", 1, "needs --index (topix, topix-ex-financials)"),
        ("ucits --index topics", 1, "Did you mean 'topix'"),
        ("member", 1, "needs --code"),
        ("member --code 1004", 1, "Unknown stock '1004'"),
        ("member --code 1001 --bp 3", 1, "takes no --bp"),
        ("over-limit --index topix --limit 5", 1, "Write 5% or 0.05"),
        ("large-adjustments --bp 1%", 1, "Write 10 for 0.1%"),
        ("stale-prices --index topix --days 0", 1, "whole number"),
        ("turnover --index topix --by week", 1, "year, month or day"),
        ("moves --from 2021-06-03 --to 2021-06-02", 1, "Swap them"),
        ("top-ten --index topix --on 2021-06-05", 1, "no business day"),
    ],
)
def test_wrong_parameters_get_their_remedy(market, words, status, said):
    result = market.run("query", *words.split())
    assert (result.exit_code, result.stdout) == (status, "")
    assert said in result.stderr


def test_a_misspelt_keyword_is_refused(market):
    with pytest.raises(Refusal, match="Did you mean 'limit'"):
        ask(market, "over-limit", limt="5%")


def test_an_empty_ledger_gives_no_rows_or_says_what_it_lacks(desk):
    for name in NAMED:
        result = desk.run("query", name)
        assert "(no rows)" in result.stdout or f"{name} needs --" in result.stderr


@pytest.mark.parametrize("name", [name for name, query in NAMED.items() if "start" in query.defaults])
@pytest.mark.parametrize("day", ["2020-01-06", "2021-06-05", "2030-01-07"])
def test_a_day_without_figures_gives_no_rows(market, name, day):
    given = {"index": "topix", "code": "1001"}
    assert not ask(market, name, on=day, **{k: v for k, v in given.items() if k in NAMED[name].defaults})


def test_the_manual_has_every_query_and_every_column(market):
    manual = (Path(__file__).parents[3] / "docs/compliance.md").read_text(encoding="utf-8")
    assert [name for name in NAMED if f"| `{name}` |" not in manual] == []
    for view in market.rows("query", "--views"):
        columns = re.sub(r", \w+_exact", "†", view["columns"])
        assert re.search(rf"\| `{view['view']}` \|.*\| {columns} \|", manual), view["view"]
