import sqlite3
from contextlib import closing

import pytest
from sqlite_utils import Database

import ledger
from ledger.refusals import Refusal
from ledger.time_limit import OutOfTime
from projections.views.sql_views import DOCUMENTED
from projections.views.user_sql import AnswerTooLarge, BadSql
from tests.harness import Desk
from tests.projections.compliance.market import ask, open_market

NOTICES = """
    id,kind,code,date,shares,ratio,index,dividend
    S,split,1001,2021-06-11,,4/3,,
    P,public_offering,1002,2021-06-02,9,,,
    Q,public_offering,1003,2021-06-02,10,,,
    D1,dividend_estimate,1002,2021-06-02,,,,0.001
    D2,dividend_estimate,1003,2021-06-02,,,,0.001
    D3,dividend_estimate,1001,2021-06-02,,,,0.001
    R,removal,1003,2021-06-08,,,topix,
"""


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("sql"))
    open_market(desk, prices={("2021-06-11", "1001"): 75, ("2021-06-02", "1003"): ""}, notices=NOTICES)
    desk.close("2021-06-04")
    return desk


def views_file(desk):
    return desk.db.with_name(f"{desk.db.name}.views.db")


@pytest.mark.parametrize(
    ("sql", "rows"),
    [
        # As text, 900 would come after 1000.
        (
            "SELECT notice, amount_exact FROM adjustments WHERE amount > 0 ORDER BY amount",
            [("P", "900"), ("Q", "1000")],
        ),
        ("SELECT exact_sum(dividends_exact) FROM adjustments WHERE notice IN ('D2', 'D3')", [("0.7",)]),
        (
            "SELECT status, count(*) FROM levels WHERE variant = 'net' GROUP BY 1",
            [("provisional", 5), ("published", 4)],
        ),
        (
            "SELECT level, level_exact, bmv FROM levels WHERE variant = 'price' AND date = '2021-06-03'",
            [(1000, "1000.00", 10_190)],
        ),
        (
            "SELECT since, until, index_shares FROM holdings WHERE code = '1003'",
            [("2021-06-01", "2021-06-03", 100), ("2021-06-03", "2021-06-08", 110)],
        ),
        (
            "SELECT max(shares) FROM stocks JOIN sectors AS s USING (sector) WHERE s.name = 'Banks'",
            [(800,)],
        ),
        ("SELECT date, notice FROM moves WHERE move = 'left'", [("2021-06-08", "R")]),
        (
            "SELECT ratio, ratio_exact, file, line FROM notices WHERE notice = 'S'",
            [(4 / 3, "4/3", "file3.csv", 2)],
        ),
        ("SELECT count(*) - max(position) FROM events", [(0,)]),
        ("SELECT index_name, launched FROM indices", [("topix", "2021-06-01")]),
        ("SELECT date, code, price FROM prices WHERE price_source != 'trade'", [("2021-06-02", "1003", 100)]),
        (
            "SELECT code, weight_exact FROM weights WHERE date = '2021-06-02' ORDER BY weight",
            [("1003", "0.1"), ("1002", "0.3"), ("1001", "0.6")],
        ),
        ("SELECT count(*), sum(market_value) FROM weights WHERE date = '2021-06-11'", [(2, 90_900)]),
        (
            "WITH RECURSIVE n(i) AS (SELECT 1 UNION SELECT i + 1 FROM n WHERE i < 3) SELECT sum(i) FROM n",
            [(6,)],
        ),
    ],
)
def test_the_views(market, sql, rows):
    assert list(ask(market, sql)) == rows


def test_parameters_are_bound_and_not_pasted(market):
    sql = "SELECT notice FROM notices WHERE code = :code AND date >= :from"
    assert market.rows("query", sql, "--code", "1003.T", "--from", "2021-06-03") == [{"notice": "R"}]
    assert list(ask(market, "SELECT :index", index="'; DROP")) == [("'; DROP",)]


def test_every_view_answers_as_it_did_then(desk):
    open_market(desk)
    desk.close("2021-06-02")
    queries = [f"SELECT * FROM {view}" for view in (*DOCUMENTED, "prices", "weights")]
    then, position = [ask(desk, sql) for sql in queries], ledger.head(desk.db).position
    desk.load(NOTICES)
    desk.close()
    assert [ask(desk, sql, known_at=position) for sql in queries] == then
    assert sum(ask(desk, sql).rows != answer.rows for sql, answer in zip(queries, then, strict=True)) == 10


def test_the_file_opens_in_other_tools_as_it_is(market):
    with closing(sqlite3.connect(views_file(market))) as connection:
        views = Database(connection)
        counts = {view.name: len(list(view.rows)) for view in views.views}
    assert counts.keys() == DOCUMENTED.keys()
    # Four closed days in three variants; three listings and seven other notices.
    assert (counts["levels"], counts["notices"]) == (12, 10)


@pytest.mark.parametrize(
    ("sql", "said"),
    [
        ("DELETE FROM main._notices", "only read"),
        ("UPDATE levels SET level = 1", "only read"),
        ("INSERT INTO temp.open_moves (code) VALUES ('1')", "only read"),
        ("DROP VIEW levels", "only read"),
        ("CREATE TEMP TABLE t (a)", "only read"),
        ("ATTACH '{out}' AS other", "only read"),
        ("VACUUM INTO '{out}'", "cannot"),
        ("PRAGMA user_version = 9", "only read"),
        ("PRAGMA query_only = OFF", "only read"),
        ("COMMIT TRANSACTION", "only read"),
        ("SELECT 1; DELETE FROM main._notices", "one statement"),
        ("SELECT level FROM main.levels", "Use the views by name"),
        ("SELECT body FROM main._notices", "Use the views by name"),
        ("SELECT levl FROM levels", "Did you mean 'level'"),
        ("SELECT * FROM notice", "Did you mean 'notices'"),
        ("SELECT index FROM levels", "index_name"),
        ("SELEC 1", "syntax error"),
        ("SELECT :code", "give it as --code"),
        ("SELECT json('{{')", "malformed JSON"),
        ("SELECT exact_sum(level) FROM levels", "ends in _exact"),
        ("SELECT zeroblob(5000000)", "up to 1 MB"),
        ("SELECT CAST(x'ff' AS TEXT)", "cannot run"),
        ("SELECT '\0'", "cannot run"),
        ("SELECT '\udc80'", "cannot run"),
        ("-- nothing", "no SELECT"),
    ],
)
def test_a_mistake_or_a_write_is_refused_and_harms_nothing(market, sql, said):
    out, before = market.folder / "out.db", views_file(market).read_bytes()
    with pytest.raises(BadSql, match=said):
        ask(market, sql.format(out=out))
    assert views_file(market).read_bytes() == before
    assert not out.exists()


def test_limits_on_time_and_size(market):
    endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT {} FROM n"
    with pytest.raises(OutOfTime, match=r"stopped after 0\.1 s"):
        ask(market, endless.format("count(*)"), time_limit=0.1)
    with pytest.raises(AnswerTooLarge, match="more than 50 rows"):
        ask(market, endless.format("i"), max_rows=50)
    with pytest.raises(AnswerTooLarge, match="larger than 128 MB"):
        ask(market, endless.format("zeroblob(1000000)"))
    with pytest.raises(AnswerTooLarge, match="more than 8 rows"):
        ask(market, "ucits", max_rows=8)
    assert len(ask(market, "ucits", max_rows=9)) == 9
    with pytest.raises(Refusal, match="above 0"):
        ask(market, "ucits", time_limit=float("nan"))


def test_damaged_views_are_rebuilt_and_not_blamed_on_the_query(desk):
    open_market(desk)
    desk.close()
    with closing(sqlite3.connect(views_file(desk))) as connection:
        connection.execute("DROP TABLE _moves")
    assert list(ask(desk, "SELECT count(*) FROM moves")) == [(3,)]
