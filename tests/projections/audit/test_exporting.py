import csv
import io
import json
import zipfile
from decimal import Decimal
from hashlib import sha256
from html.parser import HTMLParser

import ironcalc
import pytest

import ledger
import projections
from tests.harness import Desk, day
from tests.projections.small_market import JPX400, TOPIX, build, listing, notices

NAME = '=HYPERLINK("x")<script>alert(1)</script>'
DAY = "2021-06-07"


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    """On 06-07 an offering, a dividend, a late split and a joiner meet."""
    desk = Desk(tmp_path_factory.mktemp("market"))
    lines = [
        "public_offering 1002 2021-06-04 shares=400000",
        "dividend_estimate 1003 2021-06-07 dividend=10",
        "inclusion 2001 2021-06-07 index=topix",
        "split 1002 2021-06-08 ratio=2",
        "split 1005 2021-06-21 ratio=2",
        "removal 1001 2021-06-22 index=jpx-nikkei-400",
    ]
    moves = {"1001": {"2021-06-03": 500, DAY: 510}, "1003": {DAY: 190}, "2001": {"2021-06-01": 100}}
    joiner = listing("2001", "2000-01-04", "second", 1_000_000, name='"' + NAME.replace('"', '""') + '"')
    build(desk, *lines, end=DAY, moves=moves, listings=[joiner], close="2021-06-04")
    desk.load(notices("split 1001 2021-06-03 ratio=2"))
    desk.close()
    desk.load(f"date,code,close\n{DAY},1002,501\n")
    return desk


def archive(desk, folder, on=DAY, *options):
    path = folder / "audit.zip"
    assert desk.run("export", "audit", TOPIX, on, "--output", path, *options).exit_code == 0
    with zipfile.ZipFile(path) as opened:
        return {name: opened.read(name) for name in opened.namelist()}


def rows(data):
    return list(csv.DictReader(io.StringIO(data.decode("utf-8-sig"))))


def workbook(files, folder):
    (folder / "level.xlsx").write_bytes(files["level.xlsx"])
    return ironcalc.load_from_xlsx(str(folder / "level.xlsx"), "en", "UTC")


def calculated(model, label):
    """The three variants' cells in a row of the first sheet, as IronCalc computes them."""
    model.evaluate()
    row = next(row for row in range(1, 30) if model.get_cell_value(0, row, 1) == label)
    return [model.get_cell_value(0, row, column) for column in (2, 3, 4)]


def test_the_workbooks_formulas_give_the_published_level(market, tmp_path):
    model = workbook(archive(market, tmp_path), tmp_path)
    # In millions: 1,700 with the split, plus 300 of amounts, less 10 or 8.4685 paid out; 2,000 at the close.
    expected = [1000.00, 1005.03, 1004.25]
    assert [float(market.figures(TOPIX, DAY, v).level) for v in ("price", "total", "net")] == expected
    assert calculated(model, "Level") == expected
    assert calculated(model, "Check") == ["agrees"] * 3


@pytest.mark.parametrize(
    ("sheet", "row", "column", "value", "level"),
    [
        (1, 2, 4, "610", 1050),  # 1001 closes 100 higher: 2,100 / 2,000.
        (2, 3, 4, "750", 1035.29),  # 500 more the day before: 1,000 x 2,000 / 1,700 x 2,200 / 2,500.
        (3, 4, 4, "1400000", 800),  # The offering brings 500 more: 2,000 / 2,500.
    ],
)
def test_the_formulas_are_live(market, tmp_path, sheet, row, column, value, level):
    model = workbook(archive(market, tmp_path), tmp_path)
    model.set_user_input(sheet, row, column, value)
    assert calculated(model, "Level")[0] == level
    assert calculated(model, "Check") == ["DIFFERS"] * 3


@pytest.mark.parametrize("on", ["2021-06-01", "2021-06-02"])
def test_the_launch_day_and_a_day_without_adjustments(market, tmp_path, on):
    assert calculated(workbook(archive(market, tmp_path, on), tmp_path), "Level") == [1000] * 3


def test_the_manifest_holds_the_head_and_every_files_hash(market, tmp_path):
    files = archive(market, tmp_path)
    manifest = json.loads(files.pop("manifest.json"))
    assert manifest["sha256"] == {name: sha256(data).hexdigest() for name, data in files.items()}
    assert manifest["levels"]["total"] == "1005.03"
    assert market.run("verify", "--head", manifest["head"]["hash"]).exit_code == 0
    assert archive(market, tmp_path, DAY, "--known-at", manifest["head"]["position"]).items() >= files.items()


def test_the_inputs_with_those_disregarded_and_their_sources(market, tmp_path):
    files = archive(market, tmp_path)
    constituents = rows(files["constituents.csv"])
    assert sum(Decimal(row["index_shares"]) * Decimal(row["price"]) for row in constituents) == 2 * 10**9
    assert sum(Decimal(row["amount"]) for row in rows(files["adjustments.csv"])) == 300_000_000
    uses = {(row["code"], row["close"]): row["use"] for row in rows(files["prices.csv"])}
    assert uses["1002", "500"] == "used"
    assert uses["1002", "501"] == "disregarded: recorded after the close"
    assert uses["1004", "2000"] == "disregarded: no constituent"
    events = rows(files["events.csv"])
    assert {"launch", "prices", "price_correction", "close", "split", "import"} <= {
        row["kind"] for row in events
    }
    split = next(row for row in events if row["kind"] == "split")
    source = market.folder / split["source"].partition(":")[0]
    assert split["source_sha256"] == sha256(source.read_bytes()).hexdigest()


class Page(HTMLParser):
    def __init__(self, data):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(data.decode())

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_a_name_stays_text_and_the_report_needs_no_other_file(market, tmp_path):
    files = archive(market, tmp_path)
    page = Page(files["report.html"])
    assert NAME in page.text
    assert "852.94 -> 1,000.00" in page.text
    assert not page.tags & {"script", "link", "img"}
    assert {link[0] for link in page.links} == {"#"}
    assert f"'{NAME}" in {row["name"] for row in rows(files["constituents.csv"])}
    model = workbook(files, tmp_path)
    model.evaluate()
    assert model.get_cell_value(1, 5, 2) == NAME


def test_the_evenings_files(market, tmp_path):
    def evening(index):
        exported = projections.export_daily(market.db, index, day(DAY), tmp_path / "out")
        return {path.stem.rpartition("-")[2]: rows(path.read_bytes()) for path in exported.paths}

    files = evening(TOPIX)
    price = files["levels"][0]
    assert (price["level"], price["change"], price["next_date"]) == ("1000.00", "147.06", "2021-06-08")
    assert Decimal(price["bmv"]) == Decimal(price["next_bmv"]) == 200_000_000
    held = {
        name: [(r["index_shares"], r["price"]) for r in files[name] if r["code"] == "1002"]
        for name in ("close", "open")
    }
    assert held == {"close": [("2400000", "500")], "open": [("4800000", "250")]}
    assert [(row["code"], row["kind"]) for row in files["changes"]] == [("1002", "split")]
    assert [row["kind"] for row in evening(JPX400)["changes"]] == ["split", "removal"]


def test_the_last_evening_of_an_index_has_no_next_open(desk):
    build(desk, start="2021-06-01", end="2021-06-02", close=False)
    rulebook = (
        'name = "banks"\ntitle = "Banks"\nparent = "topix"\nsectors = ["Banks"]\nlast_day = 2021-06-02\n'
    )
    projections.launch(desk.db, desk.write(rulebook, "banks.toml"), level=100)
    levels, _, opening, _ = projections.export_daily(desk.db, "banks", day("2021-06-02"), desk.folder).paths
    assert rows(opening.read_bytes()) == []
    assert {(row["status"], row["next_date"]) for row in rows(levels.read_bytes())} == {("provisional", "")}


def test_a_refused_export_writes_nothing(market, tmp_path):
    before = market.db.read_bytes()
    for arguments in (
        ("audit", TOPIX, "2021-06-05", "--output", tmp_path / "a.zip"),
        ("audit", TOPIX, DAY, "--output", tmp_path / "no" / "a.zip"),
        ("audit", TOPIX, DAY, "--output", market.db),
        ("daily", "nikkei", DAY, "--output", tmp_path / "out"),
    ):
        assert market.run("export", *arguments).exit_code == 1
    assert list(tmp_path.iterdir()) == []
    assert market.db.read_bytes() == before


def test_the_events_restore_a_ledger_with_the_same_head(market, tmp_path):
    path = tmp_path / "events.jsonl"
    assert market.run("export", "events", "--output", path).exit_code == 0
    assert market.run("export", "events").stdout_bytes == path.read_bytes()
    assert ledger.init(tmp_path / "copy.db", events_file=path) == ledger.head(market.db)
    assert projections.levels(tmp_path / "copy.db", TOPIX) == projections.levels(market.db, TOPIX)


def test_the_evenings_files_warn_where_the_coming_changes_are_unsure(desk, tmp_path):
    build(desk, "treasury_cancellation 1004 2021-05-20 shares=5000000", end="2021-06-15")
    notes = projections.export_daily(desk.db, "jpx-nikkei-400", folder=tmp_path / "out").notes
    assert any("shown on their own days" in note for note in notes)
