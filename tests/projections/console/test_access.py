import socket

import pytest

import ledger
from ledger.refusals import Refusal
from projections.console.access import check_exposure
from tests.harness import Desk
from tests.projections.console.visiting import Document, furnish, visitor

TOKEN = "made-up-token-for-tests"


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    return furnish(Desk(tmp_path_factory.mktemp("access")))


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("localhost:8000", 200),
        ("127.0.0.1", 200),
        ("[::1]:8000", 200),
        ("desk.invalid", 421),
        ("localhost.desk.invalid", 421),
        ("desk.invalid@localhost", 421),
        ("[", 421),
        ("", 421),
    ],
)
def test_without_a_token_only_loopback_names_are_answered(market, host, status):
    assert visitor(market).get("/head", headers={"Host": host}).status_code == status


def test_any_address_but_loopback_needs_a_good_token():
    for host in "0.0.0.0", "", "::", "desk.invalid":
        with pytest.raises(Refusal, match="needs a token"):
            check_exposure(host, None)
        with pytest.raises(Refusal, match="too easy"):
            check_exposure(host, "secret")


def test_a_token_opens_everything_and_nothing_else_does(market):
    client = visitor(market, token=TOKEN)
    for address in "/", "/head", "/static/console.js", "/?format=csv", "/?token=wrong", "/?token=合言葉":
        assert client.get(address).status_code == 401
    assert client.get("/", headers={"Authorization": "Bearer wrong"}).status_code == 401
    named = {"Authorization": f"Bearer {TOKEN}", "Host": "desk.invalid"}
    assert client.get("/", headers=named).status_code == 200

    entered = client.get(f"/journal?token={TOKEN}&code=1002")
    assert (entered.status_code, str(entered.url)) == (200, "http://localhost/journal?code=1002")
    assert TOKEN not in entered.text + entered.history[0].headers["set-cookie"]
    assert "HttpOnly" in entered.history[0].headers["set-cookie"]
    assert client.get("/head").status_code == 200


def test_another_site_can_link_to_a_page_but_not_load_it(market):
    client, foreign = visitor(market), {"Sec-Fetch-Site": "cross-site"}
    assert client.get("/", headers=foreign | {"Sec-Fetch-Dest": "image"}).status_code == 403
    assert client.get("/", headers=foreign | {"Sec-Fetch-Dest": "document"}).status_code == 200


def test_nothing_writes_and_nothing_comes_from_elsewhere(market):
    client, head = visitor(market), ledger.head(market.db)
    assert client.post("/whatif").status_code == 405
    response = client.get("/day?index=topix")
    assert "default-src 'none'; script-src 'self';" in response.headers["Content-Security-Policy"]
    page = Document(response)
    files = page.values("script", "src") + page.values("link", "href") + page.values("img", "src")
    assert "/static/plotly/plotly.min.js" in files
    assert all(file.startswith("/static/") and client.head(file).status_code == 200 for file in files)
    assert ledger.head(market.db) == head


def test_serve_refuses_a_port_in_use_and_a_missing_ledger(desk):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = desk.run("serve", "--port", port)
        assert (result.exit_code, "Try another --port" in result.stderr) == (1, True)
        desk.db = desk.folder / "none.db"
        result = desk.run("serve", "--port", port)
        assert (result.exit_code, "none.db" in result.stderr) == (1, True)
