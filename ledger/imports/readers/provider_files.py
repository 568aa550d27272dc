"""The provider's files, which are read but not imported: members, weights and official closes."""

import datetime as dt
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from attrs import evolve

from ledger.cells import EXACT, plain
from ledger.entries import SourceFile
from ledger.events import Weight
from ledger.exact import total, trimmed
from ledger.formatting import some
from ledger.imports.readers.faults import Faults
from ledger.imports.readers.hints import NO_HINTS, Hints
from ledger.imports.readers.sheets import Sheet, only_sheet, sheets_of
from ledger.imports.readers.sources import Source

# How far the sum of a whole index's rounded weights may lie from 1, and how many may be rounded to zero.
_SUM_TOLERANCE = Fraction("0.005")
_ONE_ZERO_IN = 50


class WeightFile(NamedTuple):
    """One day's weights, as fractions of 1. A name or a sector that the file does not give is empty."""

    date: dt.date
    weights: tuple[Weight, ...]
    file: SourceFile
    notes: tuple[str, ...]


def content_of(source: Source, hints: Hints = NO_HINTS) -> str:
    """What the source holds, going by its header: "weights", "levels", "prices" and so on."""
    return sheets_of(source, hints, Faults())[0].layout.content


def read_members(source: Source, hints: Hints = NO_HINTS) -> tuple[str, ...]:
    sheet = only_sheet(source, evolve(hints, kind="members"))
    codes = sheet.read("code", needed=True)
    sheet.faults.refuse_if_any()
    return tuple(dict.fromkeys(codes))


def read_levels(source: Source, hints: Hints = NO_HINTS) -> dict[dt.date, Decimal]:
    """Official closes by day, oldest first. A day with a blank close is left out."""
    sheet = only_sheet(source, evolve(hints, kind="levels"))
    levels = _once_each(sheet, "close", sheet.read("date", needed=True), sheet.read("close"))
    sheet.faults.refuse_if_any()
    return dict(sorted(levels.items()))


def read_weights(source: Source, hints: Hints = NO_HINTS) -> WeightFile:
    sheet = only_sheet(source, evolve(hints, kind="weights"))
    codes, figures = sheet.read("code", needed=True), sheet.read("weight", needed=True)
    names, sectors = sheet.read("name"), sheet.read("sector", needed="sector" in sheet)
    days = set(sheet.read("date", needed=True)) - {None} if "date" in sheet else {hints.as_of} - {None}
    if len(days) != 1 and not sheet.faults.count:
        listed = some(sorted(map(str, days)))
        cause = f"the rows have several dates ({listed})" if days else "there is no date"
        sheet.refuse(None, "date", cause, "Give the weights of one day, with that day in a date column")
    for line, figure in zip(sheet.lines, figures, strict=True):
        if figure is not None and figure < 0:
            sheet.refuse(line, "weight", "the weight is below zero", "Correct it")
    by_code = _once_each(sheet, "weight", codes, figures)
    scale = 0 if sheet.faults.count else _scale(sheet, by_code)
    sheet.faults.refuse_if_any()
    if "sector" not in sheet:
        note = "The file gives no sectors. An index that filters by sector needs a securities list."
        sheet.report.notes.append(note)
    fractions = {code: trimmed(figure.scaleb(scale, EXACT)) for code, figure in by_code.items()}
    weights = tuple(
        Weight(code=code, name=name or "", sector=sector or "", weight=fractions[code])
        for code, (name, sector) in dict(zip(codes, zip(names, sectors, strict=True), strict=True)).items()
    )
    day: Any = days.pop()
    return WeightFile(day, weights, sheet.file, tuple(sheet.report.notes))


def _scale(sheet: Sheet, weights: dict[str, Decimal]) -> int:
    """The power of ten that makes fractions of the weights, once they are seen to be a whole index."""
    zeros = [code for code, weight in weights.items() if not weight]
    if len(zeros) > max(1, len(weights) // _ONE_ZERO_IN):
        share = f"{len(zeros):,} of {len(weights):,}"
        cause = f"{share} weights are rounded to zero, as a spreadsheet does in saving"
        sheet.refuse(None, "weight", cause, "Use the provider's file as it was published")
        return 0
    sheet.report.note("Weights of zero", zeros)
    whole, has_signs = total(weights.values()), any("%" in plain(text) for text in sheet.texts("weight"))
    if abs(Fraction(whole) - 1) <= _SUM_TOLERANCE:
        return 0
    if abs(Fraction(whole) / 100 - 1) <= _SUM_TOLERANCE and not has_signs:
        sheet.report.notes.append("The weights add up to 100, so they were read as percentages.")
        return -2
    cause = f"the weights add up to {trimmed(whole)}, not to 1 (100%)"
    sheet.refuse(None, "weight", cause, "Use the whole file, as it was published")
    return 0


def _once_each(sheet: Sheet, column: str, keys: Sequence[Any], values: Sequence[Any]) -> dict[Any, Decimal]:
    found: dict[Any, tuple[int, Decimal]] = {}
    for line, name, value in zip(sheet.lines, keys, values, strict=True):
        if name is not None and value is not None:
            first_line, first = found.setdefault(name, (line, value))
            if first != value:
                cause = f"{name} has {value} here and {first} on line {first_line}"
                sheet.refuse(line, column, cause, "Keep one")
    return {name: value for name, (_, value) in found.items()}
