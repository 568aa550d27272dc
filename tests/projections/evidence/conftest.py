import subprocess

import pytest

import ledger
from tests.harness import Desk
from tests.ledger.journal.conftest import new_database, server
from tests.projections.evidence.market import open_market

__all__ = ["new_database", "server"]


@pytest.fixture(autouse=True)
def _own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *_, **__: tmp_path / "cache")


@pytest.fixture
def market(desk):
    return open_market(desk)


@pytest.fixture(params=["sqlite", pytest.param("postgres", marks=pytest.mark.slow)])
def in_each_store(request, tmp_path):
    desk = Desk(tmp_path)
    if request.param == "postgres":
        desk.db = request.getfixturevalue("new_database")()
        ledger.init(desk.db)
    return open_market(desk)


@pytest.fixture(scope="session")
def keys(tmp_path_factory):
    """A folder with four made-up keys, and the file `allowed`, which names the first two."""
    folder = tmp_path_factory.mktemp("keys")
    for name, kind in ("desk", "ed25519"), ("risk", "ecdsa"), ("audit", "ed25519"), ("stranger", "ed25519"):
        subprocess.run(["ssh-keygen", "-q", "-t", kind, "-N", "", "-f", folder / name], check=True)
    (folder / "allowed").write_text(
        "".join(f"{n} {(folder / f'{n}.pub').read_text()}" for n in ("desk", "risk"))
    )
    return folder
