import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from ledger.formatting import write_table
from ledger.refusals import Refusal
from ledger.table import Table

NAMES = Table(["name"], [("架空",)])


@pytest.mark.parametrize(
    ("format", "name", "start"),
    [
        (None, "a.CSV", "\ufeffname\r\n架空\r\n".encode()),
        (None, "a.json", b"[\n"),
        (None, "a.xlsx", b"PK"),
        (None, "a.txt", b"name\n----\n"),
        ("json", "a.csv", b"[\n"),
    ],
)
def test_the_ending_names_the_format_unless_one_is_given(tmp_path, format, name, start):
    write_table(NAMES, format, tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)
    assert os.listdir(tmp_path) == [name]


@pytest.mark.parametrize("output", [None, "-"])
def test_printed_csv_has_no_mark(capsys, output):
    write_table(NAMES, "csv", output)
    assert capsys.readouterr().out == "name\n架空\n"


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "a.csv").write_text("yesterday")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(Refusal, match=r"a\.csv: No space left"):
        write_table(NAMES, None, tmp_path / "a.csv")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["yesterday"]


def test_a_link_is_followed_and_permissions_are_kept(tmp_path):
    (tmp_path / "a.csv").touch(0o600)
    (tmp_path / "latest.csv").symlink_to("a.csv")
    write_table(NAMES, None, tmp_path / "latest.csv")
    assert "架空" in (tmp_path / "a.csv").read_text("utf-8")
    assert (tmp_path / "a.csv").stat().st_mode & 0o777 == 0o600


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with ThreadPoolExecutor(1) as pool:
        read = pool.submit((tmp_path / "pipe").read_bytes)
        write_table(NAMES, "json", tmp_path / "pipe")
    assert "架空" in read.result().decode()
    assert (tmp_path / "pipe").is_fifo()


@pytest.mark.parametrize(
    ("format", "name", "message"),
    [
        ("csv", "missing/a.csv", "Cannot write"),
        ("xlsx", None, "--output"),
        ("jsn", None, "Did you mean 'json'"),
    ],
)
def test_refusals(tmp_path, format, name, message):
    with pytest.raises(Refusal, match=message):
        write_table(NAMES, format, name and tmp_path / name)
