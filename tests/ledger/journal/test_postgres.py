"""Lost connections and passwords, through a relay that the tests put before their own server."""

import logging
import select
import socket
import sys
import threading
import traceback
from contextlib import suppress

import psycopg
import pytest
from click.testing import CliRunner
from psycopg.conninfo import conninfo_to_dict

from ledger.commands.main import indexledger
from ledger.journal.backups import backup
from ledger.journal.chain import checked_entries
from ledger.journal.create import create_journal, init
from ledger.journal.history import head
from ledger.journal.journal import open_journal
from ledger.refusals import HeadMoved, NoLedger, Refusal, StoreUnavailable
from tests.ledger.samples import INITIAL, offerings

pytestmark = pytest.mark.slow

PASSWORD = "s3cr3t"


class Relay:
    """Passes bytes on. When the client sends `cut_at`, it drops that connection once."""

    def __init__(self, direct_url):
        target = conninfo_to_dict(direct_url)
        self.target = f"{target['host']}/.s.PGSQL.{target.get('port', 5432)}"
        self.listener = socket.create_server(("127.0.0.1", 0))
        port = self.listener.getsockname()[1]
        self.url = f"postgresql://postgres:{PASSWORD}@127.0.0.1:{port}/{target['dbname']}"
        self.direct_url = direct_url
        self.cut_at, self.delivered, self.down, self.after_cut = None, False, False, lambda: None
        threading.Thread(target=self.accept, daemon=True).start()

    def accept(self):
        with suppress(OSError):
            while True:
                threading.Thread(target=self.relay, args=self.listener.accept()[:1], daemon=True).start()

    def relay(self, client):
        with client, socket.socket(socket.AF_UNIX) as server, suppress(OSError):
            server.connect(self.target)
            while not self.down:
                source = select.select([client, server], [], [])[0][0]
                if not (data := source.recv(1 << 16)):
                    return
                if source is client and self.cut_at and self.cut_at in data:
                    self.cut_at = None
                    if self.delivered:
                        server.sendall(data)
                        server.recv(1 << 16)
                    server.close()
                    self.after_cut()
                    return
                (server if source is client else client).sendall(data)


@pytest.fixture
def relay(new_database, monkeypatch):
    monkeypatch.setattr("ledger.journal.postgres.PAUSES", (0, 0.01))
    made = Relay(new_database())
    create_journal(made.direct_url).close()
    yield made
    with suppress(OSError):
        made.listener.shutdown(socket.SHUT_RDWR)
    made.listener.close()


def codes(url):
    with open_journal(url) as journal:
        return [entry.event.code for entry in list(checked_entries(journal))[INITIAL:]]


@pytest.mark.parametrize(
    ("cut_at", "delivered"), [(b"COPY public", True), (b"COMMIT", False), (b"COMMIT", True)]
)
def test_a_write_whose_connection_drops_is_recorded_once(relay, cut_at, delivered):
    with open_journal(relay.url) as journal:
        relay.cut_at, relay.delivered = cut_at, delivered
        written = journal.append(offerings(3), after=INITIAL)
    assert relay.cut_at is None
    assert codes(relay.url) == ["1001"] * 3
    assert head(relay.url).hash == written[-1].hash.hex()


def test_another_writers_rows_are_not_taken_for_the_lost_write(relay):
    with open_journal(relay.url) as journal, open_journal(relay.direct_url) as other:
        relay.cut_at, relay.after_cut = b"COMMIT", lambda: other.append(offerings(3, "2002"), after=INITIAL)
        with pytest.raises(HeadMoved):
            journal.append(offerings(3), after=INITIAL)
    assert codes(relay.url) == ["2002"] * 3


def test_a_server_that_stays_away_after_the_commit(relay):
    with open_journal(relay.url) as journal:
        relay.cut_at, relay.delivered, relay.after_cut = b"COMMIT", True, lambda: setattr(relay, "down", True)
        with pytest.raises(StoreUnavailable, match="whole or not at all") as caught:
            journal.append(offerings(3), after=INITIAL)
        relay.down = False
        assert f"{journal.head().hash} at position 9" in str(caught.value)


def test_a_server_that_stays_away_before_the_commit(relay):
    with open_journal(relay.url) as journal:
        relay.cut_at, relay.after_cut = b"COPY public", lambda: setattr(relay, "down", True)
        with pytest.raises(StoreUnavailable, match="Nothing was recorded"):
            journal.append(offerings(3), after=INITIAL)
    assert codes(relay.direct_url) == []


def test_a_read_goes_on_after_a_lost_connection(relay):
    with open_journal(relay.url) as journal:
        relay.cut_at = b"SELECT"
        assert len(list(journal.entries())) == INITIAL
    assert relay.cut_at is None


def test_a_creation_whose_connection_drops_leaves_nothing(relay, new_database):
    url = f"{relay.url.rpartition('/')[0]}/{conninfo_to_dict(new_database())['dbname']}"
    relay.cut_at = b"LOCK TABLE"
    with pytest.raises(StoreUnavailable, match="No connection"):
        init(url)
    assert init(url).position == INITIAL


@pytest.mark.parametrize(
    "spoil",
    [
        lambda url: url + "_missing",
        lambda url: url.replace("postgres:", "stranger:"),
        lambda url: url.replace(f":{PASSWORD}", "") + f"_missing?password={PASSWORD}",
        lambda url: url + "?nonsense=1",
        lambda url: url + "?connect_timeout=soon",
        lambda url: url.replace(PASSWORD, f"a@{PASSWORD}"),
        lambda url: url.replace(PASSWORD, f"a/{PASSWORD}"),
        lambda url: url.replace(PASSWORD, f"%zz{PASSWORD}"),
        # Only a recent libpq rejects the space. An older one gets as far as the missing database.
        lambda url: url.replace(PASSWORD, f"a {PASSWORD}") + "_missing",
        lambda url: url.replace("postgresql", "postgresql+psycopg"),
        lambda url: url.replace("postgresql://", "postgresql:/"),
        lambda url: url.replace("postgresql", " PostgreSQL"),
        lambda url: f"dbname=x password={PASSWORD}",
    ],
)
def test_the_password_is_in_no_error_or_log(relay, spoil, caplog):
    caplog.set_level(logging.DEBUG)
    caplog.set_level(logging.DEBUG, "psycopg")
    for call in head, init:
        with pytest.raises(Refusal) as caught:
            call(spoil(relay.url))
        assert PASSWORD not in "".join(traceback.format_exception(caught.value)) + caplog.text


def test_each_database_has_its_own_views_and_a_name_without_the_password(relay, new_database, tmp_path):
    with (
        open_journal(relay.url) as one,
        open_journal(relay.url) as same,
        create_journal(new_database()) as other,
    ):
        assert one.name == relay.url.replace(f":{PASSWORD}", "")
        assert one.views_path == same.views_path != other.views_path
        assert one.views_path.parent == tmp_path / "cache"
        assert one.views_path.parent.is_dir()


def test_a_role_that_may_only_read(relay):
    with psycopg.connect(relay.direct_url, autocommit=True) as connection:
        connection.execute("CREATE ROLE auditor LOGIN; GRANT SELECT ON stored_events TO auditor")
    with open_journal(relay.url.replace("postgres:", "auditor:")) as journal:
        assert len(list(checked_entries(journal))) == INITIAL
        with pytest.raises(StoreUnavailable, match="permission denied"):
            journal.append(offerings(1), after=INITIAL)


def test_a_role_that_may_append(relay):
    with psycopg.connect(relay.direct_url, autocommit=True) as connection:
        connection.execute(
            "CREATE ROLE desk LOGIN; GRANT SELECT, INSERT, UPDATE ON stored_events TO desk;"
            "GRANT USAGE ON stored_events_notification_id_seq TO desk"
        )
    with open_journal(relay.url.replace("postgres:", "desk:")) as journal:
        journal.append(offerings(1), after=INITIAL)
    assert codes(relay.url) == ["1001"]


def test_a_ledger_can_be_made_where_one_was_dropped(relay):
    with psycopg.connect(relay.direct_url, autocommit=True) as connection:
        connection.execute("DROP TABLE stored_events")
    assert init(relay.url).position == INITIAL


def test_a_ledger_moves_there_and_back_with_the_same_head(new_database):
    with create_journal("desk.db") as journal:
        journal.append(offerings(700), after=INITIAL)
        rows, kept = list(journal.store.rows()), journal.head()
    url = new_database()
    assert backup("desk.db", url) == backup(url, "back.db") == kept
    with open_journal("back.db") as journal:
        assert list(journal.store.rows()) == rows


def test_without_the_extra(monkeypatch):
    monkeypatch.delitem(sys.modules, "ledger.journal.postgres", raising=False)
    monkeypatch.setitem(sys.modules, "psycopg", None)
    with pytest.raises(NoLedger, match="`postgres` extra"):
        open_journal("postgresql:///ledger")


def test_the_commands_print_no_password(relay, new_database):
    copy = f"{relay.url.rpartition('/')[0]}/{conninfo_to_dict(new_database())['dbname']}"
    for arguments, status in (["backup", copy], 0), (["backup", copy], 1), (["init"], 1), (["log"], 0):
        result = CliRunner().invoke(indexledger, [*arguments, "--db", relay.url], catch_exceptions=False)
        assert result.exit_code == status
        assert PASSWORD not in result.output


def test_a_database_in_sql_ascii(server):
    with psycopg.connect(server("postgres"), autocommit=True) as connection:
        connection.execute("CREATE DATABASE plain ENCODING 'SQL_ASCII' LOCALE 'C' TEMPLATE template0")
    with create_journal(server("plain"), actor="台帳") as journal:
        journal.append(offerings(2), after=INITIAL)
        assert {entry.stamp.actor for entry in checked_entries(journal, INITIAL)} == {"台帳"}
        assert journal.position_at("2999-01-01") == INITIAL + 2


def test_a_stale_sequence_is_mended_by_its_owner_and_named_to_others(server, new_database):
    init(url := new_database())
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute("ALTER SEQUENCE stored_events_notification_id_seq RESTART")
        connection.execute("CREATE ROLE clerk; GRANT SELECT, INSERT, UPDATE ON stored_events TO clerk")
        connection.execute("GRANT USAGE ON stored_events_notification_id_seq TO clerk")
    with (
        open_journal(f"{url}&options=-crole%3Dclerk") as journal,
        pytest.raises(StoreUnavailable, match="SELECT setval"),
    ):
        journal.append(offerings(1), after=INITIAL)
    with open_journal(url) as journal:
        assert journal.append(offerings(1), after=INITIAL)[0].position == INITIAL + 1
