"""A table under its header: columns by our names, read with the conventions that the file shows."""

from array import array
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from functools import cached_property
from itertools import islice
from operator import itemgetter
from typing import Any, Self

from ledger.cells import BadCell, DateOrder, DecimalMark, marks_that_fit, order_shown_by, shown
from ledger.formatting import some
from ledger.imports.readers.columns import DATES, NUMBERS, PARSERS, Parser, Style, holds_nothing
from ledger.imports.readers.data_rows import DataRows, with_units
from ledger.imports.readers.faults import Faults, unreadable
from ledger.imports.readers.grids import Grid, grids_of
from ledger.imports.readers.headers import Header, find_header
from ledger.imports.readers.hints import Hints
from ledger.imports.readers.layouts import WIDE_PRICES, split_unit
from ledger.imports.readers.sources import Row, Source
from ledger.imports.readers.spellings import key
from ledger.imports.report import ImportReport
from ledger.refusals import BadInput, Problem, nearest

# The lines of some cells, and their texts.
Cells = tuple[list[int], list[str]]
# Tables whose other columns are no slip.
_READ_FREELY = "members", "measures", "sizes", "holdings"
_MEND_CELL = "Open the workbook, calculate or mend the formula or clear the cell, and save it"


class Sheet:
    """A grid with its header. A fault goes to `faults` and its line to `bad_lines`, and reading goes on."""

    def __init__(self, grid: Grid, header: Header, hints: Hints, faults: Faults) -> None:
        self.grid, self.header, self.hints, self.faults = grid, header, hints, faults
        self.file, self.layout = grid.file, header.layout
        # The report outlives the sheet, whose bytes may be many.
        self.report = ImportReport(self.file, self.layout.content, self.layout.name, grid.form)
        self.report.notes += grid.notes
        self._first_rows: dict[object, tuple[int, object]] = {}
        self.bad_lines: set[int] = set()
        self.rows: list[Row] = []
        self.more_dates: Iterable[str] = ()
        # The lines that have fewer cells than the header.
        self.short_lines: list[int] = []

    def __contains__(self, column: str) -> bool:
        return column in self.header.places or column in self.header.fixed

    def title(self, column: str) -> str:
        """The file's own name for one of our columns."""
        place = self.header.places.get(column)
        return column if place is None else self.header.titles[place].strip() or column

    def refuse(self, line: int | None, column: str | None, cause: str, remedy: str) -> None:
        self.bad_lines.add(line or 0)
        self.faults.add(Problem(cause, remedy, self.file.name, line, column and self.title(column)))

    def is_first(self, identity: object, line: int, values: object, column: str, name: str) -> bool:
        """Whether no earlier row had this identity. A repeat is counted, or refused if its values differ."""
        first_line, first = self._first_rows.setdefault(identity, (line, values))
        if first != values:
            self.refuse(line, column, f"{name} is on line {first_line} too, with other values", "Keep one")
        elif first is not values:
            self.report.left_out["repeated rows"] += 1
        return first is values

    def load(self, rest: Iterable[Row] | None = None, data_until: int = 0) -> Self:
        """Takes the rows of data. `rest` stands for what the grid has not split yet.

        `data_until` is the line of the last row of data that was read in bulk, and so is not in `rest`.
        """
        if rest is None:
            rest = self.grid.rest.rows() if self.grid.rest else []
        self._check_titles()
        self._check_broken_cells()
        data = DataRows(self.grid, self.header, self.report, self.refuse)
        self.rows, self.short_lines = data.sift(rest, data_until), data.short_lines
        return self

    def _check_broken_cells(self) -> None:
        """Refuses a workbook's errors and uncalculated formulas, in the columns that are read."""
        header = self.header
        used: Collection[int] = header.places.values()
        if header.wide:
            used = {place for column in header.wide.columns for place in (column.place, column.dates)}
        elif self.layout is WIDE_PRICES:
            used = range(len(header.titles))
        below = self.grid.rows[header.row][0] if header.row >= 0 else 0
        for line, place, cause in self.grid.broken:
            if line > below and place in used:
                self.refuse(line, None, cause, _MEND_CELL)

    def _check_titles(self) -> None:
        titles, places = self.header.titles, self.header.places
        if self.layout is WIDE_PRICES or self.header.row < 0:
            return
        keys = [split_unit(title)[0] for title in titles]
        for column, place in places.items():
            if keys[place] and keys.count(keys[place]) > 1:
                line = self.grid.rows[self.header.row][0]
                self.refuse(line, column, "the header has this column twice", "Rename or delete one of them")
        if (ignored := self.titles_besides(places.values())) and self.layout.content not in _READ_FREELY:
            absent = [] if self.layout.marks else [c for c in self.layout.columns if c not in self]
            close = [c for c in absent if any(_one_slip(key(title), key(c)) for title in ignored)]
            hint = nearest(close[0], close) if close else ""
            self.report.notes.append(f"Columns ignored: {some((t[:40] for t in ignored), 30)}.{hint}")

    def titles_besides(self, places: Collection[int]) -> list[str]:
        titles = enumerate(map(str.strip, self.header.titles))
        return [title for at, title in titles if title and at not in places]

    @property
    def lines(self) -> list[int]:
        return list(map(itemgetter(0), self.rows))

    def texts(self, column: str) -> list[str]:
        if (place := self.header.places.get(column)) is None:
            return [self.header.fixed.get(column, "")] * len(self.rows)
        return list(map(itemgetter(place), map(itemgetter(1), self.rows)))

    def leave_out(self, causes: Iterable[str | None]) -> None:
        """Drops, and counts, each row for which there is a cause."""
        pairs = list(zip(self.rows, causes, strict=True))
        self.rows = [row for row, cause in pairs if not cause]
        self.report.left_out.update(cause for _, cause in pairs if cause)

    @cached_property
    def mark(self) -> DecimalMark:
        """The decimal mark that the first rows show. With semicolons, there is no telling without one."""
        if not self.grid.delimiter:
            return "."
        if self.hints.decimal:
            return self.hints.decimal
        places = [place for column, place in self.header.places.items() if column in NUMBERS]
        if self.layout is WIDE_PRICES:
            places = list(range(max(self.header.places.values()) + 1, len(self.header.titles)))
            places = [column.place for column in self.header.wide.columns] if self.header.wide else places
        below = self.grid.rows[self.header.row + 1 :]
        cells = (row[at] for _, row in below for at in places if at < len(row))
        marked = set(islice((cell for cell in cells if not cell.isdigit() and cell), 500))
        votes = Counter(fitting[0] for cell in marked if len(fitting := marks_that_fit(cell)) == 1)
        # In a file cut at commas, a stray "1,23" is a slip, unless many cells agree.
        if votes[","] > votes["."] and (self.grid.delimiter != "," or votes[","] > 2):
            return ","
        if votes["."] or self.grid.delimiter == ",":
            return "."
        # No price is quoted to three decimals, so 2.345 may well be thousands.
        may_come_later = self.grid.rest and not marked
        pointed = self.layout.content == "prices" and (may_come_later or any("." in cell for cell in marked))
        return None if self.grid.delimiter == ";" or pointed else "."

    @cached_property
    def order(self) -> DateOrder:
        """The order of day and month, where the file's dates allow only one."""
        texts = set(self.more_dates).union(*(self.texts(column) for column in DATES if column in self))
        orders = set(map(order_shown_by, texts)) - {None}
        if len(orders) > 1 and not self.hints.dates:
            cause = "some dates have the day first, and some the month"
            self.refuse(None, None, cause, "Write them as 2021-06-01")
        return self.hints.dates or (orders.pop() if orders else None)

    def style(self, column: str) -> Style:
        scale = split_unit(self.title(column))[1]
        return Style(self.mark if column in NUMBERS else ".", self.order if column in DATES else None, scale)

    def records(
        self, needed: Collection[str], skipped: Collection[str] = ()
    ) -> list[tuple[int, dict[str, Any]]]:
        """Each row without a fault: its line, and its values that are not blank."""
        return list(self.each_record(needed, skipped))

    def each_record(
        self, needed: Collection[str], skipped: Collection[str] = ()
    ) -> Iterator[tuple[int, dict[str, Any]]]:
        """The same, each made when it is asked for. The columns are read at once, so `rows` may then go."""
        names = [column for column in self.layout.columns if column in self and column not in skipped]
        columns = [self.read(name, needed=name in needed) for name in names]
        return (
            (line, {name: value for name, value in zip(names, values, strict=True) if value is not None})
            for line, *values in zip(array("q", self.lines), *columns, strict=True)
            if line not in self.bad_lines
        )

    def read(
        self, column: str, parse: Parser | None = None, *, needed: bool = False, cells: Cells | None = None
    ) -> list[Any]:
        """The column's values, with None for a blank or a fault. Each distinct text is parsed once.

        `parse` replaces the column's own parser, and `cells` its own cells.
        """
        lines, texts = cells or (None, self.texts(column))
        values: dict[str, Any] = dict.fromkeys(texts)
        errors: dict[str, BadCell] = {}
        parse, style = parse or PARSERS[column], self.style(column)
        for text in values:
            try:
                if "0" <= text[-1:] <= "9" or not holds_nothing(column, text):
                    values[text] = parse(text, style)
                elif needed:
                    cause = f"{shown(text)} gives no {column}" if text else "the cell is blank"
                    raise BadCell(cause, "Fill it in")
            except BadCell as error:
                errors[text] = error
        if errors:
            for line, text in zip(lines or self.lines, texts, strict=True):
                if text in errors:
                    self.refuse(line, column, errors[text].cause, errors[text].remedies)
        return list(map(values.__getitem__, texts))


def _one_slip(typed: str, meant: str) -> bool:
    from difflib import SequenceMatcher

    return SequenceMatcher(None, typed, meant).ratio() >= 0.8


def sheets_of(source: Source, hints: Hints, faults: Faults) -> list[Sheet]:
    """The tables of a source, not yet loaded. A workbook may hold several, and sheets that are no tables."""
    sheets, passed_over = [], []
    refusals: list[Problem] = []
    for grid in grids_of(source, hints):
        try:
            sheets.append(Sheet(grid, with_units(grid, find_header(grid, hints)), hints, faults))
        except BadInput as refusal:
            passed_over.append(grid.tab)
            refusals += [
                Problem(cell.cause, _MEND_CELL, grid.file.name, cell.line) for cell in grid.broken[:1]
            ]
            refusals += refusal.problems
    if not sheets:
        raise BadInput(refusals)
    # A workbook with a sheet to each field has the adjusted closes beside the closes.
    held = {
        sheet: {column.field for column in wide.columns} for sheet in sheets if (wide := sheet.header.wide)
    }
    if any("close" in fields for fields in held.values()):
        passed_over += [sheet.grid.tab for sheet in held if held[sheet] == {"adjusted"}]
        sheets = [sheet for sheet in sheets if held.get(sheet) != {"adjusted"}]
    sheets[0].report.note("Sheets with no known header were NOT read", passed_over)
    return sheets


def only_sheet(source: Source, hints: Hints) -> Sheet:
    """The one table of a source, loaded."""
    first, *others = sheets_of(source, hints, Faults())
    if others:
        cause = f"several sheets would do ({some(sheet.grid.tab for sheet in (first, *others))})"
        raise unreadable(first.file.name, cause, "Name the one that is meant with --sheet")
    if not first.load().rows:
        first.refuse(None, None, "there are no rows under the header", "Check what wrote the file")
    return first
