from urllib.parse import parse_qs, urlsplit

import pytest

import ledger
from tests.harness import Desk
from tests.projections.compliance.market import THREE, closes
from tests.projections.console.visiting import MARKUP, Document, furnish, visitor

SHOCK = '[[shock]]\ncode = "1002"\nfrom = 2021-06-02\nchange = "-10%"'


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    return furnish(Desk(tmp_path_factory.mktemp("whatif")))


def table(client, name, **fields):
    response = client.get("/whatif", params={"scenario": SHOCK, "table": name, "format": "json", **fields})
    assert response.status_code == 200, response.text
    return response.json()


def test_the_form_runs_a_scenario_and_records_nothing(market):
    client, head = visitor(market), ledger.head(market.db)
    # A tenth off 30% of the index.
    assert table(client, "levels", date="2021-06-02")[0] == {
        "date": "2021-06-02",
        "level": "1000.00",
        "scenario_level": "970.00",
        "difference": "-30.00",
    }
    page = Document(
        client.get("/whatif", params={"scenario": f'title = "{MARKUP}"\n{SHOCK}', "to": "2021-06-02"})
    )
    assert "-300.00 bp" in page.text
    assert MARKUP in page.text
    assert "/x" not in page.values("a", "href")
    assert ledger.head(market.db) == head


def test_a_fund_size_adds_its_trades(market):
    removal = '[[notice]]\nkind = "removal"\ncode = "1003"\nindex = "topix"\ndate = 2021-06-02'
    trades = table(visitor(market), "trades", scenario=removal, to="2021-06-02", fund="900,000")
    assert [(row["code"], row["yen"]) for row in trades] == [
        ("1001", 60_000),
        ("1002", 30_000),
        ("1003", -90_000),
    ]


def test_a_kept_result_gives_way_to_new_events(desk):
    client = visitor(furnish(desk))
    assert table(client, "levels")[0]["date"] == "2021-06-11"
    desk.load(closes(THREE, ["2021-06-14"]))
    assert table(client, "levels")[0]["date"] == "2021-06-14"


@pytest.mark.parametrize(
    ("scenario", "said"),
    [
        ("drop = [", "not TOML"),
        ('dorp = ["FIRST"]', "Did you mean 'drop'"),
        (SHOCK.replace('"-10%"', '["-10%", "-20%"]'), "sweep"),
        ("#" * 6_001, "up to 6,000 characters"),
    ],
    ids=range(4),
)
def test_a_refusal_keeps_what_was_typed(market, scenario, said):
    response = visitor(market).get("/whatif", params={"scenario": scenario})
    assert response.status_code == 400
    assert said in Document(response).text
    assert scenario in Document(response).text


def test_a_whatif_is_stopped_at_the_time_limit(market):
    assert (
        "was stopped after"
        in visitor(market, time_limit=1e-9).get("/whatif", params={"scenario": SHOCK}).text
    )


def test_each_example_links_to_its_scenario_and_its_index(market):
    links = Document(visitor(market).get("/whatif")).values("a", "href")
    examples = [parse_qs(urlsplit(link).query) for link in links if "scenario=" in link]
    assert len(examples) >= 6
    assert all("index" in fields and "title" in fields["scenario"][0] for fields in examples)
