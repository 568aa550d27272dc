import sqlite3
from contextlib import closing
from itertools import count

import pytest

from ledger.journal.create import create_journal
from tests.ledger.journal.postgres_server import running_postgres
from tests.ledger.samples import fix_the_start


@pytest.fixture(autouse=True)
def _own_folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("INDEXLEDGER_DB", raising=False)
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *_, **__: tmp_path / "cache")


@pytest.fixture(scope="session")
def server():
    """A function that gives a database's URL on a PostgreSQL that was started for these tests."""
    with running_postgres() as url:
        yield url


@pytest.fixture
def new_database(server):
    """Returns the URL of an empty database. Emptying one is quicker than making one, so tests share them."""
    import psycopg

    numbers = count()

    def make():
        name = f"ledger_{next(numbers)}"
        with psycopg.connect(server("postgres"), autocommit=True) as connection:
            if not connection.execute("SELECT FROM pg_database WHERE datname = %s", [name]).rowcount:
                connection.execute(f"CREATE DATABASE {name}")
        with psycopg.connect(server(name), autocommit=True) as connection:
            connection.execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
            connection.execute("GRANT USAGE ON SCHEMA public TO PUBLIC")
        return server(name)

    return make


@pytest.fixture(params=["sqlite", pytest.param("postgres", marks=pytest.mark.slow)])
def db(request, tmp_path):
    """A place for a ledger, in each store."""
    if request.param == "sqlite":
        return str(tmp_path / "ledger.db")
    return request.getfixturevalue("new_database")()


@pytest.fixture
def journal(db):
    with create_journal(db, actor="founder") as created:
        yield created


@pytest.fixture
def sql(db):
    """Runs statements on the ledger as its owner could. `unguarded` first takes the triggers away."""

    def run(*statements, unguarded=False):
        if db.startswith("postgresql"):
            import psycopg

            connection = psycopg.connect(db, autocommit=True)
            drops = ["DROP TRIGGER IF EXISTS append_only ON stored_events"]
        else:
            connection = sqlite3.connect(db, isolation_level=None)
            drops = [f"DROP TRIGGER IF EXISTS no_{what}" for what in ("update", "delete", "replace")]
        with closing(connection):
            for statement in [*(drops if unguarded else []), *statements]:
                text, *values = [statement] if isinstance(statement, str) else statement
                connection.execute(text.replace("?", "%s") if db.startswith("postgresql") else text, values)

    return run


@pytest.fixture(autouse=True, scope="module")
def _fixed_start():
    with pytest.MonkeyPatch.context() as monkeypatch:
        fix_the_start(monkeypatch)
        yield
