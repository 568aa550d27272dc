import pytest

from tests.durability.market import make_market
from tests.ledger.journal.conftest import new_database, server

__all__ = ["new_database", "server"]


@pytest.fixture(scope="session")
def market(tmp_path_factory):
    return make_market(tmp_path_factory.mktemp("market"), seed=3)


@pytest.fixture
def db(market, tmp_path):
    return market.copy(tmp_path / "ledger")


@pytest.fixture(autouse=True)
def _own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *_, **__: tmp_path / "cache")
