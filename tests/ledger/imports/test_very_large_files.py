"""A file that stays on disk, and prices that wait in a temporary file, give just what a small file gives."""

import errno
import gzip
import random
from hashlib import sha256

import pytest

import ledger
import projections
from ledger.imports.readers import grids, large_files, large_prices, price_days
from ledger.imports.readers.sources import load
from ledger.journal import open_journal
from ledger.prices import Prices
from ledger.refusals import BadInput, Refusal

DAYS = [f"2021-06-{day:02}" for day in (1, 2, 3, 4, 7, 8, 9, 10, 11)]
CODES = range(1301, 1341)
ROWS = [f"{day},{code},{code + at},{at}" for at, day in enumerate(DAYS) for code in CODES]
HEADER = "date,code,close,value"
NOTICES = "kind,code,date,shares,reason\n" + "".join(
    f'public_offering,{code},2021-06-08,{code},"増資の\n""理由"", {code}"\n' for code in CODES
)


def text(rows, end="\n"):
    return end.join([HEADER, *rows, ""])


@pytest.fixture
def as_very_large(monkeypatch):
    def shrink_the_limits():
        for name in "LARGE_BYTES", "HEAD_BYTES", "PIECE_BYTES":
            monkeypatch.setattr(grids, name, 200)
        monkeypatch.setattr(large_files, "ON_DISK_BYTES", 1000)
        monkeypatch.setattr(large_files, "BLOCK_BYTES", 331)
        monkeypatch.setattr(large_prices, "_MOST_UNPACKED", 70)

    return shrink_the_limits


def outcome(db, sources, **options):
    ledger.init(db)
    try:
        said = str(projections.import_files(db, *sources, **options))
    except BadInput as refusal:
        return refusal.problems
    with open_journal(db) as journal:
        return said, [(one.event, one.line, one.stamp.file, one.stamp.reason) for one in journal.entries()][
            1:
        ]


FORMS = {
    "by day": text(ROWS).encode(),
    "by stock": text(sorted(ROWS, key=lambda row: row[11:15])).encode(),
    "backwards": text(ROWS[::-1]).encode(),
    "shuffled, with repeats": text(random.Random(1).sample(ROWS + ROWS[::7], 412)).encode(),
    "from Windows": text(ROWS, "\r\n").encode("utf-8-sig"),
    "from an old Mac": text(ROWS, "\r").encode(),
    "with no last line end": text(ROWS).encode()[:-1],
    "with an end-of-file mark": text(ROWS).encode() + b"\x1a",
    "with a footer in Shift_JIS": text([*ROWS, "出所 ためし"]).encode("cp932"),
    "in UTF-16": text(ROWS).encode("utf-16-le"),
    "in a code fence": f"```csv\n{text(ROWS)}```\n".encode(),
    "in gzip": gzip.compress(text(ROWS).encode(), 0),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_is_recorded_alike(tmp_path, as_very_large, form):
    files = tmp_path / "prices.csv", tmp_path / "notices.csv"
    files[0].write_bytes(FORMS[form])
    files[1].write_text(NOTICES, "utf-8")
    _, events = small = outcome(tmp_path / "small.db", files)
    assert sum(getattr(event, "stocks", 0) for event, *_ in events) == 9 * 40
    assert sum(reason == '増資の\n"理由", 1340' for *_, reason in events) == 1
    as_very_large()
    assert outcome(tmp_path / "large.db", files) == small


@pytest.mark.parametrize(
    ("files", "options", "said"),
    [
        ([[*ROWS, "2021-06-03,1305,7,0"]], {}, "1305 has two closes on 2021-06-03"),
        ([[*ROWS[:100], "2021-06-31,1305,7,0", *ROWS[100:]]], {}, "line=102"),
        ([[*ROWS[:300], '2021-06-14,"1305,7,0', *ROWS[300:]]], {}, "line=302"),
        ([ROWS, ["2021-06-03,1305,7,0"]], {}, "1307 in 0.csv, line 86"),
        ([ROWS[:160]], {"shift_days": -1}, "2021-05-31"),
        ([ROWS], {"shift_days": 1}, "time zone"),
        ([ROWS], {"encoding": "cp1252"}, "CP1252"),
        ([ROWS], {"split_adjusted": True}, "360"),
    ],
)
def test_faults_and_options_are_met_alike(tmp_path, as_very_large, files, options, said):
    paths = [tmp_path / f"{at}.csv" for at in range(len(files))]
    for path, rows in zip(paths, files, strict=True):
        path.write_text(text(rows))
    small = outcome(tmp_path / "small.db", paths, **options)
    assert said in str(small)
    as_very_large()
    assert outcome(tmp_path / "large.db", paths, **options) == small


def test_a_folder_of_large_files(tmp_path, as_very_large):
    (folder := tmp_path / "prices").mkdir()
    (folder / "first.csv").write_text(text(ROWS[:170]))
    (folder / "second.csv").write_text(text(ROWS[170:]))
    as_very_large()
    _, events = outcome(tmp_path / "large.db", [folder])
    days = [Prices.unpack(event.packed) for event, *_ in events if hasattr(event, "packed")]
    expected = [{str(code): (code + at) * 10_000 for code in CODES} for at in range(9)]
    assert [day.by_code() for day in days] == expected


def test_only_the_head_is_held_and_all_is_hashed(tmp_path, as_very_large):
    (path := tmp_path / "prices.csv").write_text(text(ROWS))
    as_very_large()
    payload = load(path)
    assert len(payload.data) <= 331
    assert payload.file.sha256 == sha256(path.read_bytes()).hexdigest()
    assert payload.whole().data == path.read_bytes()


@pytest.mark.parametrize("rows", [[*ROWS[:-1], ROWS[-1].replace("1348", "1349")], ROWS[:200]])
def test_a_file_that_changes_after_it_was_hashed_is_refused(tmp_path, as_very_large, rows):
    (path := tmp_path / "prices.csv").write_text(text(ROWS))
    as_very_large()
    ledger.init(db := tmp_path / "ledger.db")
    head = ledger.head(db)
    with pytest.raises(BadInput, match="changed while it was being read"):
        projections.import_files(db, path, progress=lambda _: path.write_text(text(rows)))
    assert ledger.head(db) == head


def test_no_room_for_the_temporary_file(tmp_path, as_very_large, monkeypatch):
    def full():
        raise OSError(errno.ENOSPC, "No space left on device")

    (path := tmp_path / "prices.csv").write_text(text(ROWS))
    as_very_large()
    monkeypatch.setattr(price_days, "TemporaryFile", full)
    with pytest.raises(Refusal, match=r"No space left on device; nothing was recorded.*TMPDIR"):
        outcome(tmp_path / "ledger.db", [path])
