"""The commands are found alike with and without `importlib.metadata`."""

import sys
import tomllib
from pathlib import Path
from zipfile import ZipFile

from ledger.commands.entry_points import places
from ledger.release import release

PROJECT = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))["project"]


def test_a_plain_install_has_the_declared_commands():
    assert places() == PROJECT["entry-points"]["indexledger.commands"]
    assert release() == PROJECT["version"]


def test_an_install_in_a_zip_is_found_too(tmp_path, monkeypatch):
    with ZipFile(tmp_path / "site.zip", "w") as archive:
        archive.writestr("index_ledger-9.dist-info/METADATA", "Name: index-ledger\nVersion: 9\n")
        archive.writestr(
            "index_ledger-9.dist-info/entry_points.txt", "[indexledger.commands]\nonly = a.b:c\n"
        )
    monkeypatch.setattr(
        sys,
        "path",
        [str(tmp_path / "site.zip"), *(one for one in sys.path if not any(Path(one).glob("index_ledger-*")))],
    )
    assert places.__wrapped__() == {"only": "a.b:c"}
    assert release() == "9"
