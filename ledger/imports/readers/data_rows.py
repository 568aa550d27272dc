"""A table's rows of data, told apart from titles, units, comments, repeated headers and footers."""

import re
from collections.abc import Callable, Iterable

from ledger.cells import looks_like_date, plain, tokyo_code
from ledger.formatting import some
from ledger.imports.readers.faults import check_cell_count
from ledger.imports.readers.grids import Grid
from ledger.imports.readers.headers import Header
from ledger.imports.readers.layouts import FINANCIALS, UNITS, split_unit
from ledger.imports.readers.sources import Row
from ledger.imports.readers.spellings import KIND_WORDS, key
from ledger.imports.readers.stated_units import stated_units
from ledger.imports.report import ImportReport

_COMMENT = re.compile(r"#(?!\d+$|N/A|[A-Z/0]+[!?])|//|※")
_FOOTNOTE = re.compile(
    r"(?i)\W*(?:(?:grand |sub)?total|sum|count|source|notes?|generated|exported|page|copyright|end of)\b"
    r"|\W*(?:合計|総計|小計|計$|注|出所|出典|件数|以上)|\(?\d+ (?:rows?|records?|件)|©"
)
_AMOUNTS = {"shares", "value", "trading_value", *FINANCIALS.split()} - {"dividend", "next_dividend"}


def with_units(grid: Grid, header: Header) -> Header:
    """The header, with any row of units under it made part of its titles."""
    below = grid.rows[header.row + 1 : header.row + 2]
    units = [plain(cell).strip("()[]").lower() for _, cells in below for cell in cells]
    if header.row < 0 or not any(units) or not all(unit in UNITS for unit in units if unit):
        return header
    units += [""] * len(header.titles)
    pairs = zip(header.titles, units, strict=False)
    titles = [f"{title} ({unit})" if unit else title for title, unit in pairs]
    return header._replace(row=header.row + 1, titles=titles)


class DataRows:
    """Sifts a grid's rows. One is passed over only if nothing in it could be data; a doubt is refused."""

    def __init__(self, grid: Grid, header: Header, report: ImportReport, refuse: Callable[..., None]) -> None:
        self._grid, self._header, self._report, self._refuse = grid, header, report, refuse
        self._above = grid.rows[: header.row + 1]
        self._words_above = [_words(cells) for _, cells in self._above]
        self._title_words = sorted(_words(header.titles))
        self.rows: list[Row] = []
        self.short_lines: list[int] = []

    def sift(self, rest: Iterable[Row], data_until: int = 0) -> list[Row]:
        """The rows of data among the grid's rows below the header, and then among the rest."""
        self._check_titles()
        rows = [*self._grid.rows[self._header.row + 1 :], *rest]
        last_line = max(rows[-1][0] if rows else 0, data_until)
        while rows and rows[-1][0] > data_until and not self._may_be_data(rows[-1][1]):
            self._pass_over_note(*rows.pop())
        width = len(self._header.titles)
        check_cell_count(self._grid.file.name, width * len(rows))
        openings = {key(cell[:200]) for _, cells in self._above for cell in cells}
        ordinary = {
            first
            for first in {cells[0] for _, cells in rows if cells}
            if first[:1].isalnum() and (first[-1].isdigit() or key(first[:200]) not in openings)
        } - {cells[0] for _, cells in self._above if cells}
        for row in rows:
            if len(row[1]) == width and row[1][0] in ordinary:
                self.rows.append(row)
            else:
                self._take_odd(*row)
        if self.short_lines == [last_line] and self._grid.ends_mid_line and len(self.rows) > 1:
            remedy = "Fetch it again, or end the row"
            self._refuse(self.short_lines.pop(), None, "the file ends in the middle of a row", remedy)
        if lines := some(self.short_lines):
            note = f"Rows with fewer cells than the header were read as ending in blanks: line {lines}."
            self._report.notes.append(note)
        return self.rows

    def _take_odd(self, line: int, cells: list[str]) -> None:
        if not any(map(str.strip, cells)):
            return
        titles, words = self._header.titles, _words(cells)
        if words and words in self._words_above:
            self._report.left_out["repeated headers"] += 1
        elif words and sorted(words) == self._title_words and self._above:
            self._refuse(line, None, "the header comes again, in another order", "Import each part by itself")
        elif self._is_comment(cells):
            self._pass_over_note(line, cells)
        elif any(map(str.strip, cells[len(titles) :])):
            remedy = 'Put quotes around a cell that holds the delimiter, as in "1,000"'
            self._refuse(line, None, f"the row has {len(cells)} cells, and the header {len(titles)}", remedy)
        else:
            if any(titles[len(cells) :]):
                self.short_lines.append(line)
            self.rows.append((line, (cells + [""] * len(titles))[: len(titles)]))

    def _pass_over_note(self, line: int, cells: list[str]) -> None:
        self._report.left_out["rows of notes"] += any(map(str.strip, cells))
        self._check_unit(line, cells, "note")

    def _check_titles(self) -> None:
        for line, cells in self._above[:-1]:
            is_full = sum(map(bool, cells)) >= len(self._header.places) > 1
            if is_full and self._has_code(cells) and not self._is_comment(cells):
                remedy = "Move the header to the top"
                self._refuse(line, None, "this row of data stands above the header", remedy)
            else:
                self._check_unit(line, cells, "title")

    def _check_unit(self, line: int, cells: list[str], what: str) -> None:
        """Refuses a unit beside the table, unless each column that it may be meant for states its own."""
        for scale, of in stated_units(", ".join(cells)):
            meant = {"yen": _AMOUNTS - {"shares"}, "shares": {"shares"}, None: _AMOUNTS}[of]
            for column, at in self._header.places.items():
                if column in meant and split_unit(title := self._header.titles[at])[0] == key(title):
                    units = "(千株) or (shares)" if column == "shares" else "(百万円) or (yen)"
                    remedy = f"Put each unit in its column's header, as in {title} {units}"
                    cause = f"the {what} gives a unit, {scale}, but not its columns"
                    return self._refuse(line, None, cause, remedy)
        return None

    def _has_code(self, cells: list[str]) -> bool:
        place = self._header.places.get("code", len(cells))
        return place < len(cells) and bool(tokyo_code(cells[place]))

    def _is_comment(self, cells: list[str]) -> bool:
        free_text = 0 in map(self._header.places.get, ("name", "reason", "holder", "id"))
        return bool(cells and _COMMENT.match(cells[0].strip())) and not (free_text and any(cells[1:]))

    def _may_be_data(self, cells: list[str]) -> bool:
        filled = [plain(cell) for cell in cells if cell.strip()]
        if not filled or self._is_comment(cells):
            return False
        if any(key(cell[:50]) in KIND_WORDS for cell in filled):
            return True
        if _FOOTNOTE.match(filled[0]):
            return len(filled) > 2 and self._has_code(cells)
        if len(self._header.titles) == 1:
            return " " not in filled[0] or _has_figures(filled[0])
        return len(filled) >= max(3, len(self._header.places)) or any(map(_has_figures, filled))


def _has_figures(cell: str) -> bool:
    """Whether it is a number, a code or a date, or a whole row cut at another delimiter."""
    mostly_digits = 2 * sum(map(str.isdigit, cell)) > len(cell)
    is_row = bool(re.search(r"\d[,;\t]\S*[,;\t]|[,;\t]\d{4}\S*[,;\t]", cell[:500]))
    return mostly_digits or is_row or bool(tokyo_code(cell)) or looks_like_date(cell)


def _words(cells: list[str]) -> list[str]:
    return [word for cell in cells if (word := key(cell[:200]))]
