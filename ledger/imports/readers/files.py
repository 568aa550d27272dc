"""All the files of one import, each read by what it holds. Nothing here looks at a ledger."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

from attrs import Factory, define

from ledger.entries import Draft
from ledger.events import CalendarRecorded
from ledger.formatting import counted, some
from ledger.imports.readers.alike_files import PlainFile, as_plain_file, model_sheet, read_alike
from ledger.imports.readers.calendars import read_calendar
from ledger.imports.readers.company_facts import read_facts, read_holders, read_measures
from ledger.imports.readers.dividends import Announcement, read_dividends
from ledger.imports.readers.faults import Faults
from ledger.imports.readers.folders import code_in_name, names_an_index, payloads_of
from ledger.imports.readers.headers import unrecognised
from ledger.imports.readers.hints import Hints
from ledger.imports.readers.notices import read_notices
from ledger.imports.readers.price_tables import PriceTable, as_one, tabulated
from ledger.imports.readers.prices import UnsortedPrices, read_prices
from ledger.imports.readers.securities import SecuritiesList, read_securities
from ledger.imports.readers.sheets import Sheet, sheets_of
from ledger.imports.readers.size_classes import SizeLists, read_sizes
from ledger.imports.readers.sources import Payload, Source
from ledger.imports.report import ImportReport, Progress
from ledger.refusals import BadInput

T = TypeVar("T")

_NOT_IMPORTED = {
    "weights": (
        "this is a provider's weight file, which is not imported",
        "Give it to `launch INDEX --weights FILE`, `reweight INDEX FILE` or `reconcile INDEX FILE`. "
        "For its size classes alone, add --kind sizes",
    ),
    "holdings": (
        "a fund's holdings are not imported",
        "Give them to `compare INDEX FILE` or `check LIMITS --holdings FILE`",
    ),
    "levels": (
        "closes without a code column are an index's official levels, which are not imported",
        "Give them to `reconcile INDEX FILE`. If they are one stock's prices, name it with --code",
    ),
}


@define
class ParsedFiles:
    """What was read, by content. Each table comes with the report of how it was read."""

    faults: Faults = Factory(Faults)
    reports: list[ImportReport] = Factory(list)
    calendars: dict[ImportReport, CalendarRecorded | None] = Factory(dict)
    securities: dict[ImportReport, SecuritiesList] = Factory(dict)
    prices: dict[ImportReport, PriceTable] = Factory(dict)
    notices: dict[ImportReport, list[Draft]] = Factory(dict)
    dividends: dict[ImportReport, list[Announcement]] = Factory(dict)
    facts: dict[ImportReport, list[Draft]] = Factory(dict)
    sizes: dict[ImportReport, SizeLists] = Factory(dict)
    # Those of the facts' tables that give only some of a fact's figures.
    partial_facts: set[ImportReport] = Factory(set)
    # On the import as a whole.
    notes: list[str] = Factory(list)


def read_input(sources: Iterable[Source], hints: Hints, progress: Progress) -> ParsedFiles:
    reader = _Reader(hints, progress)
    for source in sources:
        reader.read_source(source)
        reader.tabulate()
    return reader.finish()


class _Reader:
    """Reads one import's files in order. The prices of a folder, or of a file to a stock, are read last."""

    def __init__(self, hints: Hints, progress: Progress) -> None:
        self._hints, self._progress, self._read = hints, progress, ParsedFiles()
        # By likeness: a sheet with the files' header, or None if they are not to be read together.
        self._models: dict[Hashable, Sheet | None] = {}
        self._alike: dict[Hashable, list[PlainFile]] = defaultdict(list)
        # By folder, or under None for the files that were named one by one.
        self._waiting: dict[str | None, list[UnsortedPrices]] = defaultdict(list)
        self._empty: list[str] = []
        self._unsorted: list[UnsortedPrices] = []

    def read_source(self, source: Source) -> None:
        passed_over: list[str] = []
        try:
            for payload in payloads_of(source, self._read.faults, passed_over):
                file = as_plain_file(payload, self._hints)
                if file and file.body and file.likeness not in self._models:
                    self._models[file.likeness] = model_sheet(file, self._hints)
                if file and payload.collection and not file.body.strip() and _is_idle(file):
                    self._empty.append(payload.file.name)
                elif file and file.body and self._models[file.likeness]:
                    self._alike[file.likeness].append(file)
                else:
                    self._read_alone(payload)
        except BadInput as refusal:
            self._read.faults.absorb(refusal)
        if passed_over:
            self._read.notes.append(f"Not read, as they are no data files: {some(passed_over, 5)}.")

    def _read_alone(self, payload: Payload) -> None:
        try:
            for sheet in sheets_of(payload, self._hints, self._read.faults):
                self._progress(f"{sheet.file.name}: reading")
                self._read_sheet(sheet, payload.collection)
        except BadInput as refusal:
            self._read.faults.absorb(refusal)

    def _read_sheet(self, sheet: Sheet, collection: str | None) -> None:
        read, report = self._read, sheet.report
        match sheet.layout.content:
            case "calendar":
                read.calendars[report] = read_calendar(sheet.load())
            case "securities":
                read.securities[report] = read_securities(sheet.load())
                read.sizes[report] = read.securities[report].sizes
            case "prices":
                prices = read_prices(sheet, self._progress)
                if collection or (len(prices.codes) == 1 and code_in_name(sheet.file.name.replace("[", "/"))):
                    return self._waiting[collection].append(prices)
                self._unsorted.append(prices)
            case "notices":
                read.notices[report] = read_notices(sheet.load())
            case "dividends":
                read.dividends[report] = read_dividends(sheet.load())
            case "financials" | "review_facts":
                read.facts[report] = read_facts(sheet.load())
                read.partial_facts |= {report} if sheet.layout.is_partial else set()
            case "holders":
                read.facts[report] = read_holders(sheet.load())
            case "measures":
                read.facts[report] = read_measures(sheet.load())
            case "sizes":
                read.sizes[report] = read_sizes(sheet.load())
            case "members":
                _refuse_members(sheet)
            case content if collection and (content == "weights" or names_an_index(sheet.file.name)):
                return read.notes.append(f"{sheet.file.name}: {_NOT_IMPORTED[content][0]}.")
            case content:
                sheet.refuse(None, None, *_NOT_IMPORTED[content])
        return read.reports.append(report)

    def tabulate(self) -> None:
        """Sorts the prices that were read, which waits until their file's bytes are no longer held."""
        for prices in self._unsorted:
            self._read.prices[prices.report] = tabulated(prices, self._read.faults)
        self._unsorted.clear()

    def finish(self) -> ParsedFiles:
        self._read_alike_files()
        self.tabulate()
        self._join_waiting_tables()
        if self._empty:
            self._read.notes.append(
                f"No rows in {counted(len(self._empty), 'file')}: {some(self._empty, 5)}."
            )
        return self._read

    def _read_alike_files(self) -> None:
        for likeness, files in self._alike.items():
            model = self._models[likeness]
            assert model
            is_adjusted = model.layout.is_split_adjusted or self._hints.split_adjusted
            # Two files of one stock may have been adjusted on different days.
            for batch in _apart(files, _own_code if is_adjusted else lambda _: ()):
                prices, handed_back = read_alike(model, batch, self._progress)
                self._waiting[files[0].payload.collection] += filter(None, [prices])
                for file in handed_back:
                    self._read_alone(file.payload)

    def _join_waiting_tables(self) -> None:
        read = self._read
        for collection, tables in self._waiting.items():
            for columns in dict.fromkeys(map(_columns, tables)):
                alike = [table for table in tables if _columns(table) == columns]
                for batch in _apart(alike, lambda table: table.adjusted if table.parts else ()):
                    is_one_file = len(batch) == 1 and not batch[0].report.origins
                    prices = batch[0] if is_one_file else as_one(batch, collection)
                    read.prices[prices.report] = tabulated(prices, read.faults)
                    read.reports.append(prices.report)


def _is_idle(file: PlainFile) -> bool:
    """Whether a file of one line is at most a header, as that of a stock that the vendor lacks is."""
    return not any(map(str.isdigit, file.header.decode(errors="replace")))


def _own_code(file: PlainFile) -> list[str | None]:
    return [file.code]


def _columns(prices: UnsortedPrices) -> tuple[str, ...]:
    return tuple(prices.parts[0].figures) if prices.parts else ()


def _apart(items: list[T], codes_of: Callable[[T], Iterable[str | None]]) -> list[list[T]]:
    """The items in batches, of which none has two with a code in common."""
    batches: list[tuple[list[T], set[str | None]]] = []
    for item in items:
        codes = set(codes_of(item)) - {None}
        batch = next((batch for batch in batches if batch[1].isdisjoint(codes)), None)
        if batch is None:
            batches.append(batch := ([], set()))
        batch[0].append(item)
        batch[1].update(codes)
    return [batch for batch, _ in batches]


def _refuse_members(sheet: Sheet) -> None:
    """Refuses a list of members. Any table with a code column passes for one, so it may lack a column."""
    remedy = "Give it to `launch INDEX --members FILE`"
    if sum(bool(title.strip()) for title in sheet.header.titles) > 1 and not sheet.hints.kind:
        (problem,) = unrecognised(sheet.grid, sheet.hints).problems
        remedy = f"{problem.remedy}. If it is a list of members, give it to `launch INDEX --members FILE`"
        sheet.refuse(problem.line, None, problem.cause, remedy)
    else:
        sheet.refuse(None, None, "this is a list of members, which is not imported", remedy)
