"""Cells as people read them."""

from collections.abc import Sequence
from datetime import datetime
from decimal import MAX_PREC, ROUND_HALF_UP, Context, Decimal
from functools import cache
from unicodedata import category, east_asian_width

from ledger.formatting.csv_json import exact_text, in_tokyo, without_controls
from ledger.formatting.rows import Rows, columns_of

_ROUNDING = Context(prec=MAX_PREC, rounding=ROUND_HALF_UP)
# Whole numbers in a column whose name ends in one of these words are labels, not amounts.
_LABELS = frozenset({"code", "id", "line", "notice", "period", "position", "rank", "sector", "year"})
# A figure with more digits before its point is an amount, not a level or a price.
_LEVEL_DIGITS = 7
# Columns of fractions of 1, by their name or its last word.
_FRACTIONS = frozenset(
    {
        "weight",
        "weight_before",
        "return",
        "return_after_costs",
        "turnover",
        "limit",
        "threshold",
        "worst",
        "contribution",
        "active_share",
        "tracking_error",
    }
)


def display_rows(table: Rows) -> list[tuple[str, ...]]:
    """Every cell's text, with one number of decimal places to a column."""
    return list(zip(*map(column_text, table.columns, columns_of(table)), strict=True))


def is_numeric(cells: Sequence[object]) -> bool:
    """Whether a column holds figures alone, and so aligns right."""
    types = set(map(type, cells)) - {type(None)}
    return bool(types) and types <= {int, float, Decimal}


def is_label(column: str) -> bool:
    return column.lower().rpartition("_")[2] in _LABELS


def decimal_places(cells: Sequence[object]) -> int:
    """The decimal places that a column needs, up to a limit that its smallest figure sets."""
    figures = (Decimal(repr(cell)) if type(cell) is float else cell for cell in cells)
    finite = [figure for figure in figures if isinstance(figure, Decimal) and figure.is_finite()]
    magnitude = min((figure.adjusted() for figure in finite if figure), default=0)
    limit = _most_places(magnitude)
    places = 0
    for figure in finite:
        whole, _, part = format(figure, "f").partition(".")
        # Levels and ratios keep their two places even where those are zeros.
        padding = min(len(part), 2) if len(whole) <= _LEVEL_DIGITS else 0
        places = max(places, padding, len(part.rstrip("0")))
        if places >= limit:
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


def column_text(name: str, cells: Sequence[object]) -> list[str]:
    step = Decimal(f"1e-{decimal_places(cells)}")
    grouping = "" if is_label(name) else ","

    def text(cell: object) -> str:
        if isinstance(cell, str):
            return one_line(cell)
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


def one_line(text: str) -> str:
    if text.isprintable():
        return text
    return without_controls(text).replace("\n", "\\n").replace("\t", "\\t")


def readable(name: str, cells: Sequence[object]) -> list[str]:
    """Like `column_text`, with weights and returns in percent."""
    if name == "tracking_error":
        cells = [Decimal(cell) if isinstance(cell, float) else cell for cell in cells]
    is_fraction = name in _FRACTIONS or name.rpartition("_")[2] in _FRACTIONS
    if not (is_fraction and all(cell is None or isinstance(cell, Decimal) for cell in cells)):
        return column_text(name, cells)
    figures = [cell.scaleb(2, _ROUNDING) if isinstance(cell, Decimal) else None for cell in cells]
    smallest = min((figure.adjusted() for figure in figures if figure), default=0)
    step = Decimal(1).scaleb(-min(max(2, 1 - smallest), 4))
    shown = (
        None if figure is None else _ROUNDING.plus(_ROUNDING.quantize(figure, step)) for figure in figures
    )
    return ["" if figure is None else f"{figure:,f}%" for figure in shown]
