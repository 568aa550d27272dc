"""A table for a terminal. It is laid out here because rich takes seconds over a whole market's rows."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import repeat, zip_longest
from textwrap import wrap

from attrs import define

from ledger.formatting.cells import is_numeric, one_line, readable, width
from ledger.formatting.lists import some
from ledger.formatting.rows import Rows, columns_of

_GAP = "  "
# Where the window is too narrow: the columns that lead, in this order, and those that are left out first.
_MAIN = [
    "date",
    "adjustment_day",
    "position",
    "index",
    "index_name",
    "check",
    "limit",
    "subject",
    "measure",
    "code",
    "name",
    "kind",
    "decision",
    "rank",
    "level",
    "weight",
    "fund_weight",
    "index_weight",
    "active_weight",
    "scenario_level",
    "official",
    "difference",
    "difference_bp",
    "points",
    "since",
    "last",
    "days",
    "worst",
    "amount",
    "dividends",
    "mark",
    "restated",
    "status",
    "cause",
    "detail",
    "summary",
]
_MINOR = [
    "hash",
    "source",
    "recorded",
    "time",
    "actor",
    "implied",
    "ffw",
    "market_value",
    "bmv",
    "notice_date",
    "index_shares_change",
    "catch_up",
    "cap_ratio",
    "factor",
    "weight_before",
    "rule",
]
# Text may be wrapped down to this width, and a name cut to it.
_NARROWEST = 15
# No lesser column is shown at the cost of text that is narrower than this.
_READABLE = 26
_NAMES = "name", "title"


@define
class _Column:
    name: str
    texts: list[str]
    is_numeric: bool
    width: int

    @cached_property
    def is_text(self) -> bool:
        return self.name in _NAMES or any(" " in text and len(text) > _READABLE - 4 for text in self.texts)

    def least(self, floor: int = _NARROWEST) -> int:
        return min(self.width, max(floor, len(self.name))) if self.is_text else self.width

    def lines(self, text: str) -> list[str]:
        if width(text) <= self.width:
            return [text]
        if self.name in _NAMES:
            return [f"{next(_pieces(text, self.width - 1))}…"]
        return [
            piece
            for line in wrap(text, self.width, break_on_hyphens=False)
            for piece in _pieces(line, self.width)
        ]

    def padded(self, text: str) -> str:
        padding = " " * (self.width - width(text))
        return padding + text if self.is_numeric else text + padding

    def all_padded(self) -> Iterator[str]:
        if not "".join(self.texts).isascii():
            return map(self.padded, self.texts)
        return map(str.rjust if self.is_numeric else str.ljust, self.texts, repeat(self.width))


def to_text(
    table: Rows, window: int | None = None, *, keep_all: bool = False, main: Sequence[str] = ()
) -> str:
    """The table in aligned columns. To fit a `window` it leaves some out, unless `keep_all`, and says so.

    `main` names the columns that matter most, where those are not the usual ones.
    """
    if not table.columns:
        return "(no rows)\n"
    columns = []
    for name, cells in zip(table.columns, columns_of(table), strict=True):
        texts = [one_line(name), *readable(name, cells)]
        columns.append(_Column(texts[0], texts, is_numeric(cells), max(map(width, texts))))
    left_out: list[str] = []
    if window and _span([column.width for column in columns]) > window:
        shown = columns if keep_all else _main_columns(columns, window, main or _MAIN)
        left_out = [column.name for column in columns if not any(column is one for one in shown)]
        _narrow(columns := shown, window)
        lines = [
            _GAP.join(map(_Column.padded, columns, part)).rstrip()
            for row in zip(*(column.texts for column in columns), strict=True)
            for part in zip_longest(*map(_Column.lines, columns, row), fillvalue="")
        ]
    else:
        lines = [_GAP.join(row).rstrip() for row in zip(*map(_Column.all_padded, columns), strict=True)]
    lines.insert(1, _GAP.join("-" * column.width for column in columns))
    lines += ["(no rows)"] * (not table)
    if left_out and window:
        lines += wrap(f"Left out to fit: {some(left_out, 12)}. --columns chooses; `all` shows all.", window)
    return "\n".join(lines) + "\n"


def _span(widths: Sequence[int]) -> int:
    return sum(widths) + len(_GAP) * (len(widths) - 1)


def _main_columns(columns: list[_Column], window: int, main: Sequence[str]) -> list[_Column]:
    def place(column: _Column) -> int:
        if column.name in main:
            return main.index(column.name)
        # A table that leads with a column of its own, such as a sweep, is about that.
        return -1 if column is columns[0] else len(main) + (column.name in _MINOR)

    if _span([column.least(_READABLE) for column in columns]) <= window:
        return columns
    kept: list[_Column] = []
    for column in sorted(columns, key=place):
        floor = _NARROWEST if place(column) < len(main) else _READABLE
        fits = _span([one.least(floor) for one in (*kept, column)]) <= window
        # An empty table keeps its headings.
        if not kept or (fits and any(column.texts[1:] or column.texts)):
            kept.append(column)
    return kept


def _narrow(columns: list[_Column], window: int) -> None:
    """Takes from the widest text until the columns fit, or none can give more."""
    giving = [(column, column.least()) for column in columns]
    for column, least in giving:
        column.width = max(min(column.width, window), least)
    for _ in range(_span([column.width for column in columns]) - window):
        if able := [column for column, least in giving if column.width > least]:
            max(able, key=lambda column: column.width).width -= 1


def _pieces(text: str, room: int) -> Iterator[str]:
    """The text cut wherever it fills the room, as Japanese has no spaces to wrap at."""
    piece, used = "", 0
    for character in text:
        if piece and used + width(character) > room:
            yield piece
            piece, used = "", 0
        piece, used = piece + character, used + width(character)
    yield piece
