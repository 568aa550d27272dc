"""The typed queries on the views, and the words that the views give out."""

import ast
from decimal import Decimal
from pathlib import Path

import pytest

import projections
from ledger.refusals import BadInput
from projections import views
from projections.fold import Timing
from projections.notes import WarningNote
from tests.harness import Desk, day
from tests.projections.console.visiting import Document, visitor
from tests.projections.small_market import EX_FINANCIALS, EX_FIRST, JPX400, TOPIX, build, notices


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    """Closed through 06-08, with a reweighting, a late notice and, on an open day, a doubtful price."""
    desk = Desk(tmp_path_factory.mktemp("queries"))
    moves = {"1002": {"2021-06-14": 5000}, "1003": {"2021-06-03": None, "2021-06-07": 200}}
    build(
        desk, "public_offering 1001 2021-06-02 shares=1000", end="2021-06-14", moves=moves, close="2021-06-08"
    )
    desk.load(notices("ffw_change 1001 2021-06-04 ffw=0.6 id=LATE"))
    projections.reweight(
        desk.db, JPX400, desk.write("date,code,weight\n2021-06-09,1001,0.5\n2021-06-09,1002,0.5\n")
    )
    return desk


@pytest.fixture
def snapshot(market):
    with views.open_snapshot(market.db) as snapshot:
        snapshot.reach()
        yield snapshot


def test_a_stock_as_of_a_closed_and_an_open_day(snapshot):
    def terms(on):
        stock = views.stocks_on(snapshot, day(on))["1001"]
        return stock.shares, stock.ffw, stock.listed

    assert terms("2021-06-02") == (1_000_000, Decimal("0.5"), day("2000-01-04"))
    assert terms("2021-06-09") == (1_001_000, Decimal("0.6"), day("2000-01-04"))
    assert list(views.stocks_on(snapshot, day("2021-06-09"), changed_after=day("2021-06-01"))) == ["1001"]


def test_prices_come_by_code_with_their_source(snapshot):
    prices = views.prices_used(snapshot, day("2021-06-04"))
    assert (prices.price("1003"), prices.source("1003")) == (200, "carried")
    assert (prices.last_traded("1003"), prices.last_traded("1001")) == (day("2021-06-02"), None)
    assert (prices.price("9999"), prices.source("9999")) == (0, "")
    assert views.prices_used(snapshot, day("2021-06-14"), at_open=True).price("1002") == 500


def test_an_adjustment_comes_once_for_each_index_by_name(snapshot):
    found = list(views.adjustments_of(snapshot, None, last=day("2021-06-08")))
    assert [one.index_name for one in found] == [TOPIX, EX_FINANCIALS, JPX400, EX_FIRST]
    # 1,000 shares x 0.5 x 1,000 yen.
    assert {(one.date, one.amount, one.timing) for one in found} == {
        (day("2021-06-03"), 500_000, Timing.NEXT_DAY)
    }


def test_sql_words_rules_and_remarks_as_python_does(market, snapshot):
    def column(sql):
        return sorted(text for (text,) in projections.query(market.db, sql))

    rules = sorted(one.rule for one in views.adjustments_of(snapshot, None))
    assert "to the provider's weights of 2021-06-09" in rules
    assert column("SELECT rule FROM adjustments") == rules
    assert column("SELECT rule FROM moves") == sorted(one.rule for one in views.moves_of(snapshot, None))
    remarks = [remark for _, remark in views.remarks_of(snapshot)]
    assert [(one.subject, one.applies_on) for one in remarks] == [
        ("ffw_change LATE", day("2021-06-09")),
        ("", None),
    ]
    assert column("SELECT text FROM remarks") == sorted(one.text for one in remarks)


def test_a_warning_is_known_by_its_type_and_shown_as_one(market):
    notes = projections.weights(market.db, TOPIX, day("2021-06-14")).notes
    assert [isinstance(note, WarningNote) for note in notes] == [False, True]
    page = Document(visitor(market).get("/day", params={"index": TOPIX}))
    assert sorted(page.values("li", "class")) == ["", "warning"]


def test_a_query_names_all_its_wrong_parameters_at_once(market):
    with pytest.raises(BadInput) as refused:
        projections.query(market.db, "over-limit", limit="5", start="soon", limt="5%")
    assert refused.value.count == 3


def test_accepted_warnings_are_not_split_at_their_own_punctuation(desk):
    build(desk, "dividend_estimate 1001 2021-06-02 dividend=900 id=D", end="2021-06-02", close=False)
    projections.record(desk.db, "dividend_estimate", code="1002", date="2021-06-02", dividend=400, id="a.; b")
    desk.close(accept="checked")
    lines = desk.run("explain", TOPIX, "2021-06-02").stdout.splitlines()
    assert ["a.; b credits" in line for line in lines if line.strip().startswith("Warning")] == [False, True]


def test_only_the_views_use_a_snapshots_sql():
    """An import contract cannot see attributes."""
    top, own = Path(projections.__file__).parents[1], {"connection", "rows_where", "concerning", "names_of"}
    found = [
        f"{file}:{node.lineno}"
        for package in ("projections", "scenarios")
        for file in (top / package).rglob("*.py")
        if not file.is_relative_to(top / "projections" / "views")
        for node in ast.walk(ast.parse(file.read_bytes()))
        if isinstance(node, ast.Attribute)
        and (node.attr in own or ast.unparse(node).endswith(("snapshot.rows", "snapshot.slots")))
    ]
    assert found == []
