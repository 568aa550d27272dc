"""A table for people. It is laid out here because rich takes seconds over a whole market's rows."""

from collections.abc import Sequence
from datetime import datetime
from decimal import MAX_PREC, ROUND_HALF_UP, Context, Decimal
from functools import cache
from typing import Any
from unicodedata import category, east_asian_width

from ledger.formatting.csv_json import exact_text, in_tokyo, without_controls
from ledger.table import Table

_ROUNDING = Context(prec=MAX_PREC, rounding=ROUND_HALF_UP)
# Whole numbers in a column whose name ends in one of these words are labels, not amounts.
_LABELS = frozenset({"code", "id", "line", "notice", "period", "position", "rank", "sector", "year"})
# A figure with more digits before its point is an amount, not a level or a price.
_LEVEL_DIGITS = 7
_GAP = "  "


def to_text(table: Table[Any]) -> str:
    """The table in aligned columns, none of them ever cut to fit."""
    if not table.columns:
        return "(no rows)\n"
    columns = []
    for name, cells in zip(table.columns, columns_of(table), strict=True):
        texts = [_one_line(name), *_column_text(name, cells)]
        widths = list(map(width, texts))
        full = max(widths)
        if is_numeric(cells):
            padded = [" " * (full - used) + text for text, used in zip(texts, widths, strict=True)]
        else:
            padded = [text + " " * (full - used) for text, used in zip(texts, widths, strict=True)]
        padded.insert(1, "-" * full)
        columns.append(padded)
    lines = [_GAP.join(line).rstrip() for line in zip(*columns, strict=True)]
    return "\n".join(lines if table else [*lines, "(no rows)"]) + "\n"


def display_rows(table: Table[Any]) -> list[tuple[str, ...]]:
    """Every cell's text, with one number of decimal places to a column."""
    return list(zip(*map(_column_text, table.columns, columns_of(table)), strict=True))


def columns_of(table: Table[Any]) -> list[tuple[Any, ...]]:
    return list(zip(*table, strict=True)) if table else [() for _ in table.columns]


def is_numeric(cells: Sequence[object]) -> bool:
    """Whether a column holds figures alone, and so aligns right."""
    types = set(map(type, cells)) - {type(None)}
    return bool(types) and types <= {int, float, Decimal}


def is_label(column: str) -> bool:
    return column.lower().rpartition("_")[2] in _LABELS


def decimal_places(cells: Sequence[object]) -> int:
    """The decimal places that a column needs, up to a limit that its smallest figure sets."""
    figures = {Decimal(repr(c)) if type(c) is float else c for c in cells if isinstance(c, Decimal | float)}
    finite = [figure for figure in figures if isinstance(figure, Decimal) and figure.is_finite()]
    magnitude = min((figure.adjusted() for figure in finite if figure), default=0)
    limit = _most_places(magnitude)
    places = 0
    for figure in finite:
        whole, _, part = format(figure, "f").partition(".")
        # Levels and ratios keep their two places even where those are zeros.
        padding = min(len(part), 2) if len(whole) <= _LEVEL_DIGITS else 0
        places = max(places, padding, len(part.rstrip("0")))
        if places > limit:
            break
    return min(places, limit)


def _most_places(magnitude: int) -> int:
    """The limit for a column whose smallest figure is about ten to this power."""
    if magnitude < 0:
        # The smallest weight keeps three digits.
        return min(max(6, 2 - magnitude), 12)
    if magnitude < 4:
        return 4
    # Fractions of a yen or a share say nothing beside tens of millions.
    return 2 if magnitude < _LEVEL_DIGITS else 0


def width(text: str) -> int:
    """The text's width on a terminal: two for a kanji, none for a combining mark."""
    return len(text) if text.isascii() else sum(map(_character_width, text))


@cache
def _character_width(character: str) -> int:
    if category(character) in ("Mn", "Me", "Cf"):
        return 0
    return 2 if east_asian_width(character) in "WF" else 1


def _column_text(name: str, cells: Sequence[object]) -> list[str]:
    step = Decimal(f"1e-{decimal_places(cells)}")
    grouping = "" if is_label(name) else ","

    def text(cell: object) -> str:
        if isinstance(cell, str):
            return _one_line(cell)
        if isinstance(cell, float):
            cell = Decimal(repr(cell))
        if isinstance(cell, Decimal) and cell.is_finite():
            rounded = _ROUNDING.quantize(cell, step)
            return format(rounded if rounded else rounded.copy_abs(), f"{grouping}f")
        if isinstance(cell, bool):
            return "yes" if cell else "no"
        if isinstance(cell, int):
            return format(cell, grouping)
        if isinstance(cell, datetime):
            return f"{in_tokyo(cell):%Y-%m-%d %H:%M:%S}"
        return exact_text(cell)

    return list(map(text, cells))


def _one_line(text: str) -> str:
    if text.isprintable():
        return text
    return without_controls(text).replace("\n", "\\n").replace("\t", "\\t")
