import csv
import io
import json
import zipfile
from datetime import UTC, date, datetime
from decimal import ROUND_DOWN, Decimal, localcontext

import pytest
from python_calamine import CalamineWorkbook

from ledger.formatting import display_rows, to_csv, to_json, to_text
from ledger.formatting.workbook import to_xlsx
from ledger.refusals import Refusal
from ledger.table import Table

BMV = "20010000000000.00000000000000000001"
FIGURES = Table(
    ["date", "time", "code", "bmv", "weight", "amount", "shares", "late", "note"],
    [
        (
            date(2021, 6, 1),
            datetime(2021, 6, 1, 15, 30, tzinfo=UTC),
            "0050",
            Decimal(BMV),
            Decimal("1.5E-9"),
            Decimal("-2E+13"),
            -1_000,
            True,
            None,
        )
    ],
)
FORMULAS = ['=HYPERLINK("x")', "+1+1", "-1+1", "@SUM(A1)", "＝1+1", " =1", "\t=1", "\n=1", "{=1}"]


def column(name, *cells):
    return Table([name], [(cell,) for cell in cells])


def sheet(table):
    return CalamineWorkbook.from_filelike(io.BytesIO(to_xlsx(table))).get_sheet_by_index(0).to_python()


def test_csv_carries_every_digit_and_tokyo_time():
    assert to_csv(FIGURES, for_excel=False).decode().splitlines() == [
        "date,time,code,bmv,weight,amount,shares,late,note",
        f"2021-06-01,2021-06-02T00:30:00.000000+09:00,0050,{BMV},0.0000000015,-20000000000000,-1000,true,",
    ]


def test_json_carries_decimals_as_strings():
    (row,) = json.loads(to_json(FIGURES))
    assert list(row.values()) == [
        *("2021-06-01", "2021-06-02T00:30:00.000000+09:00", "0050", BMV, "0.0000000015", "-20000000000000"),
        *(-1_000, True, None),
    ]


def test_a_workbook_holds_numbers_and_dates():
    assert sheet(FIGURES)[1] == [
        *(date(2021, 6, 1), datetime(2021, 6, 2, 0, 30), "0050", 2.001e13, 1.5e-9, -2e13, -1_000, True, "")
    ]


def test_what_only_sql_yields():
    table = Table(["a", "a", "b", "c"], [(1e-7, 2, b"\x01\xff", float("inf"))])
    assert json.loads(to_json(table)) == [{"a": "0.0000001", "a_2": 2, "b": "01ff", "c": "Infinity"}]
    assert display_rows(table) == [("0.0000001", "2", "01ff", "Infinity")]
    assert sheet(table)[1] == [1e-7, 2, "01ff", "Infinity"]


def test_text_never_becomes_a_formula_in_csv():
    table = column("=name", *FORMULAS[:-1], "-12.5", "a=1", Decimal(-5))
    cells = [cell for (cell,) in csv.reader(io.StringIO(to_csv(table).decode("utf-8-sig")))]
    assert cells == [*(f"'{text}" for text in ["=name", *FORMULAS[:-1]]), "-12.5", "a=1", "-5"]


def test_text_stays_text_in_a_workbook():
    texts = [*FORMULAS, "https://example.com", "<r><t>a&b</t></r>", "<script>", "123"]
    table = column("=name", *texts)
    assert [cell for (cell,) in sheet(table)] == ["=name", *texts]
    xml = zipfile.ZipFile(io.BytesIO(to_xlsx(table))).read("xl/worksheets/sheet1.xml")
    assert b"<f" not in xml
    assert b"hyperlink" not in xml


def test_a_workbook_refuses_what_it_would_cut():
    with pytest.raises(Refusal, match="32,767"):
        to_xlsx(column("name", "x" * 32_768))


@pytest.mark.parametrize(
    "control", ["\x1b", "\x07", "\r", "\x00", "\x7f", "\x9b", "\u202e", "\udc83"], ids=ascii
)
def test_text_never_drives_the_terminal(control):
    table = column(f"a{control}", f"x{control}[2J")
    for shown in to_text(table), to_csv(table, for_excel=False).decode(), to_json(table).decode():
        assert control not in shown
    assert json.loads(to_json(table)) == table.to_dicts()


def test_a_table_aligns_figures_right_and_wide_characters_by_their_width():
    table = Table(
        ["code", "name", "year", "shares", "level"],
        [
            ("1001", "架空電機", 2021, 1_234_567, Decimal("4045.90")),
            ("130A", "ｶｸｳ\nInc", 2022, None, Decimal("100.00")),
        ],
    )
    assert to_text(table).splitlines() == [
        "code  name      year     shares     level",
        "----  --------  ----  ---------  --------",
        "1001  架空電機  2021  1,234,567  4,045.90",
        "130A  ｶｸｳ\\nInc  2022               100.00",
    ]


@pytest.mark.parametrize(
    ("cells", "shown"),
    [
        (["100.00", "25000.10"], ["100.00", "25,000.10"]),
        (["1234567.89"], ["1,234,567.89"]),
        ([BMV, "19999999.5"], ["20,010,000,000,000", "20,000,000"]),
        ([BMV, "4045.97"], ["20,010,000,000,000.0000", "4,045.9700"]),
        (["2345.6", "100"], ["2,345.6", "100.0"]),
        (["333.3333"], ["333.3333"]),
        (["0.0412345649", "0.0123455"], ["0.041235", "0.012346"]),
        (["0.04", "0.00000123456"], ["0.04000000", "0.00000123"]),
        (["-0.00", "-1E-30"], ["0.000000000000", "0.000000000000"]),
    ],
)
def test_decimals_are_rounded_by_column_whatever_the_context(cells, shown):
    with localcontext(prec=3, rounding=ROUND_DOWN):
        assert [text for (text,) in display_rows(column("x", *map(Decimal, cells)))] == shown


def test_labels_take_no_separators():
    row = (*[12345] * 5, datetime(2021, 6, 1, 15, 30, tzinfo=UTC))
    shown = display_rows(Table(("position", "fiscal_year", "code", "shares", "", "time"), [row]))
    assert shown == [("12345", "12345", "12345", "12,345", "12,345", "2021-06-02 00:30:00")]


def test_no_rows():
    empty = Table(["date", "level"], [])
    assert to_text(empty) == "date  level\n----  -----\n(no rows)\n"
    assert to_csv(empty, for_excel=False) == b"date,level\n"
    assert json.loads(to_json(empty)) == []
    assert sheet(empty) == [["date", "level"]]
