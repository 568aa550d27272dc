import pytest

from ledger.imports.validators import plan
from ledger.refusals import BadInput
from projections.operations.recording import import_files, record

HEADER = "id,kind,code,date,shares,ratio,ffw,dividend,announced,revises,index\n"
SPLIT = "split,1301,2021-06-10,,2,,,"
OFFERING = "public_offering,1301,2021-06-10,50,,,,"


@pytest.fixture(autouse=True, params=["asking", "loading all"])
def _both_ways_of_looking_up(request, monkeypatch):
    if request.param == "loading all":
        monkeypatch.setattr(plan, "_MANY_ROWS", 0)


def load(desk, *rows):
    return desk.load(HEADER + "".join(row + "," * (10 - row.count(",")) + "\n" for row in rows))


@pytest.mark.parametrize("together", [True, False], ids=["one file", "two files"])
@pytest.mark.parametrize(
    ("first", "second", "kept"),
    [
        (f",{SPLIT}", f",{SPLIT}", 1),
        (f"A,{SPLIT}", f"B,{SPLIT}", 1),
        (f",{OFFERING}", f",{OFFERING}", 1),
        (f"A,{OFFERING}", f",{OFFERING}", 1),
        (f"A,{OFFERING}", f"B,{OFFERING}", 2),
        (",ffw_change,1301,2021-06-10,,,0.50", "A,ffw_change,1301,2021-06-10,,,50%,,2021-06-01", 1),
    ],
)
def test_a_repeat_is_skipped(market, together, first, second, kept):
    results = [load(market, first, second)] if together else [load(market, first), load(market, second)]
    assert sum(result.recorded for result in results) == kept
    assert load(market, first, second).recorded == 0


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([f",{SPLIT}", ",split,1301,2021-06-10,,3"], "likely a duplicate"),
        ([f"A,{SPLIT}", f"B,{SPLIT}2021-06-01"], "likely a duplicate"),
        ([f",{SPLIT}", ",gratis_allotment,1301,2021-06-10,,2"], "likely a duplicate"),
        ([f"A,{SPLIT}", f"A,{OFFERING}"], "used twice.*shares=50.*ratio=2.*revises=A"),
        (["A,ffw_change,1301,2021-06-10,,,0.5", ",ffw_change,1301,2021-06-10,,,0.6"], "revises=A"),
        ([f"B,{OFFERING},A"], "there is no notice A"),
        ([f"B,{OFFERING},#2"], "there is no notice #2"),
        ([f"B,{OFFERING},#{'9' * 30}"], "there is no notice"),
        ([f"A,{OFFERING},B", f"B,{OFFERING},A"], "there is no notice"),
        ([f"A,{SPLIT}", f"B,{OFFERING},A"], "cannot revise"),
        ([f"A,{SPLIT}", "B,split,1302,2021-06-10,,3,,,,A"], "about 1302"),
        ([f"A,{OFFERING}", f"B,{OFFERING},A", f"C,{OFFERING},A"], "Revise the latest, B"),
        ([f"A,{SPLIT}", "B,withdrawal,,,,,,,,A", f"C,{SPLIT},B"], "withdrawal"),
        ([",split,1311,2021-06-10,,2"], "no stock 1311. Did you mean '1301'"),
        ([",split,1301,2121-06-10,,2"], "column date: 2121-06-10 is outside the recorded calendar"),
        ([",removal,1301,2021-06-10,,,,,,,topics"], "Did you mean 'topix'"),
        ([",dividend_estimate,1301,2021-06-10"], "has none"),
    ],
)
def test_a_contradiction_is_refused_and_nothing_is_recorded(market, rows, cause):
    head = market.rows("head")
    with pytest.raises(BadInput, match=cause):
        load(market, *rows)
    assert market.rows("head") == head


def test_an_original_comes_before_its_revision_and_a_withdrawal_is_filled_in(market):
    rows = "C,withdrawal,,,,,,,,B", "B,split,1301,2021-06-11,,3,,,,A", f"A,{SPLIT}"
    events = [(e.kind, e.code, str(e.date)) for e in load(market, *rows).events()]
    assert events == [
        ("split", "1301", "2021-06-10"),
        ("split", "1301", "2021-06-11"),
        ("withdrawal", "1301", "2021-06-11"),
    ]
    assert load(market, *rows).recorded == 0


@pytest.mark.parametrize("rows", [[f",{SPLIT}"], [f"A,{SPLIT}", f"B,{SPLIT}"]])
def test_an_old_file_does_not_bring_back_what_was_withdrawn(market, rows):
    position = load(market, *rows).position - 1
    record(market.db, "withdrawal", revises=f"#{position}")
    assert load(market, *rows).recorded == 0
    assert record(market.db, "split", code="1301", date="2021-06-10", ratio=2).recorded == 1


def test_a_withdrawn_notice_may_come_again_under_a_new_id(market):
    load(market, f"A,{SPLIT}", "W,withdrawal,,,,,,,,A")
    assert load(market, f"A,{SPLIT}", f"B,{SPLIT}", "W,withdrawal,,,,,,,,A").recorded == 1


def test_a_record_date_and_its_ex_date_are_one_dividend(market):
    # Wednesday 30 June is the record date; trades settle in two days, so the 29th is the ex-date.
    record(market.db, "dividend_estimate", code="1301", record_date="2021-06-30", dividend=10)
    assert load(market, ",dividend_estimate,1301,2021-06-29,,,,10").skipped == 1
    with pytest.raises(BadInput, match="contradicts"):
        load(market, ",dividend_estimate,1301,2021-06-29,,,,11")
    assert load(market, ",dividend_estimate,1301,2021-12-29").recorded == 1


def test_prices_alone_make_a_stock_known(market):
    market.load("date,code,close\n2021-06-02,9999,5\n")
    assert load(market, ",split,9999,2021-06-10,,2").recorded == 1


def test_the_reading_of_a_ratio_and_a_split_days_apart_are_said(market):
    report = str(load(market, ",split,1301,2021-06-10,,1:2", ",split,1301,2021-06-14,,2"))
    assert "1:2 was read as shares before to shares after: 1 share becomes 2." in report
    assert "one split given twice" in report


def test_a_repeat_within_a_file_is_named_whatever_the_file_is_called(market):
    path = market.write(f"{HEADER},{SPLIT},,\n,{SPLIT},,\n", name="on record.csv")
    assert "Skipped as a repeat: line 3 (on record.csv, line 2)." in str(import_files(market.db, path))


def test_a_second_revision_is_pointed_to_the_first_though_that_has_no_id(market):
    revision = "split,1301,2021-06-10,,{},,,,A"
    with pytest.raises(BadInput, match=r"A was revised already\. Revise the latest, file\d\.csv, line 3"):
        load(market, f"A,{SPLIT}", "," + revision.format(3), "," + revision.format(4))
