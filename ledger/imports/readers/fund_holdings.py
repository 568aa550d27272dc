"""A fund's holdings, in shares or in weights, on one date or several. They are read but not imported."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from attrs import evolve

from ledger.cells import EXACT, plain
from ledger.entries import SourceFile
from ledger.exact import ONE, UNROUNDED, total, trimmed
from ledger.formatting import percent
from ledger.imports.readers.columns import PARSERS
from ledger.imports.readers.hints import NO_HINTS, Hints
from ledger.imports.readers.provider_files import dates_in_title, is_other_asset
from ledger.imports.readers.sheets import Sheet, only_sheet
from ledger.imports.readers.sources import Source
from ledger.imports.readers.spellings import key

_IN_YEN = re.compile("(cash|jpy|others?)(jpy)?$|cashand|現金|その他")
_ROUNDING = Decimal("0.005")


class Holding(NamedTuple):
    """One row. It has no `code` if it is cash or another asset, and `value` is then its amount in yen."""

    line: int
    code: str | None
    name: str
    shares: Decimal | None
    weight: Decimal | None
    value: Decimal | None


class HoldingsFile(NamedTuple):
    """The rows by date, which is None if the file has none. They have shares, or weights, throughout."""

    by_date: dict[dt.date | None, list[Holding]]
    in_shares: bool
    file: SourceFile
    notes: tuple[str, ...]


def read_holdings(source: Source, hints: Hints = NO_HINTS) -> HoldingsFile:
    sheet = only_sheet(source, evolve(hints, kind="holdings"))
    texts, classes = sheet.texts("code"), sheet.texts("asset_class")
    # Cash often has a name and no code.
    labels = [
        text if text.strip(" -") else name for text, name in zip(texts, sheet.texts("name"), strict=True)
    ]
    others = list(map(is_other_asset, labels, classes))
    stocks = ["0000" if other else text for other, text in zip(others, texts, strict=True)]
    codes = sheet.read("code", needed=True, cells=(sheet.lines, stocks))
    shares, weights, values = (
        sheet.read(name, PARSERS["measured"]) for name in ("shares", "weight", "value")
    )
    rows = []
    for at, (line, name) in enumerate(zip(sheet.lines, sheet.texts("name"), strict=True)):
        row = Holding(line, codes[at], name.strip(), shares[at], weights[at], values[at])
        if others[at]:
            # A quantity of dollars or of futures says nothing of their worth.
            in_yen = row.shares if _IN_YEN.match(key(labels[at])) else None
            row = row._replace(code=None, shares=None, value=in_yen if row.value is None else row.value)
        elif any(figure is not None and figure < 0 for figure in row[3:]):
            sheet.refuse(
                line, None, "the holding is below zero", "Leave out short positions, which are not supported"
            )
        rows.append(row)
    in_shares = "shares" in sheet and (
        "weight" not in sheet or all((row.shares if row.code else row.value) is not None for row in rows)
    )
    needed = "shares" if in_shares else "weight" if "weight" in sheet else "value"
    by_date: dict[dt.date | None, list[Holding]] = defaultdict(list)
    for day, row in zip(_dates(sheet, others), rows, strict=True):
        by_date[day].append(row)
        if row.line in sheet.bad_lines:
            continue
        if in_shares and row.code is None and row.value is None:
            sheet.refuse(row.line, "shares", "its worth in yen is unknown", "Give that in a column `value`")
        elif (row.code or not in_shares) and getattr(row, needed) is None:
            sheet.refuse(row.line, needed, "the cell is blank", "Fill it in")
    sheet.faults.refuse_if_any()
    _note_disjoint_dates(sheet, by_date.values())
    for day, held in by_date.items():
        _note_repeats(sheet, held)
        if needed == "value":
            by_date[day] = [row._replace(weight=row.value) for row in held]
        elif needed == "weight":
            by_date[day] = _whole(sheet, day, held)
    sheet.faults.refuse_if_any()
    return HoldingsFile(dict(by_date), in_shares, sheet.file, tuple(dict.fromkeys(sheet.report.notes)))


def _dates(sheet: Sheet, is_other: list[bool]) -> list[dt.date | None]:
    if "date" in sheet:
        texts = sheet.texts("date")
        if len(given := {text for text in texts if text.strip()}) == 1:
            # Cash often has no date, and here it can have but one.
            texts = [min(given) if other else text for text, other in zip(texts, is_other, strict=True)]
        return sheet.read("date", needed=True, cells=(sheet.lines, texts))
    titled = dates_in_title(sheet)
    return [sheet.hints.as_of or (titled.pop() if len(titled) == 1 else None)] * len(sheet.rows)


def _note_disjoint_dates(sheet: Sheet, by_date: Iterable[list[Holding]]) -> None:
    """Such dates may be those of each row's purchase or last price."""
    codes = [{row.code for row in held if row.code} for held in by_date]
    if len(codes) > 1 and sum(map(len, codes)) == len(set().union(*codes)):
        sheet.report.notes.append(
            "No stock is held on two dates, yet each date's rows count as the whole fund. "
            f"If they are all held together, leave out the column {sheet.title('date')}."
        )


def _note_repeats(sheet: Sheet, held: list[Holding]) -> None:
    seen: set[str] = set()
    repeated = set()
    for code in filter(None, (row.code for row in held)):
        repeated |= seen & {code}
        seen.add(code)
    sheet.report.note("Stocks with several rows on one date, which are added up", sorted(repeated))


def _whole(sheet: Sheet, day: dt.date | None, held: list[Holding]) -> list[Holding]:
    """The rows, with the rest of 100% as cash, so that each weight stays as it was written."""
    whole, on = total(row.weight or Decimal(0) for row in held), f" on {day}" * bool(day)
    has_signs = any("%" in plain(text) for text in [sheet.title("weight"), *sheet.texts("weight")])
    if whole > 2 and not has_signs:
        sheet.report.notes.append("The weights add up to more than 2, so they were read as percentages.")
        held = [row._replace(weight=row.weight and row.weight.scaleb(-2, EXACT)) for row in held]
        whole = whole.scaleb(-2, EXACT)
    rest = UNROUNDED.subtract(ONE, whole)
    if rest < -_ROUNDING or whole < ONE / 2:
        cause = f"the weights{on} add up to {trimmed(whole):%}"
        sheet.refuse(None, "weight", cause, "Give the whole fund, with its cash or its debts")
    elif rest > _ROUNDING:
        sheet.report.notes.append(
            f"The weights{on} add up to {percent(whole)}, and the rest is taken as cash."
        )
    return [*held, Holding(0, None, "", None, rest, None)]
