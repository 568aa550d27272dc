"""All the files of one import, each read by what it holds. Nothing here looks at a ledger."""

from collections.abc import Iterable

from attrs import Factory, define

from ledger.entries import Draft
from ledger.events import CalendarRecorded
from ledger.imports.readers.calendars import read_calendar
from ledger.imports.readers.company_facts import read_facts, read_holders
from ledger.imports.readers.dividends import Announcement, read_dividends
from ledger.imports.readers.faults import Faults
from ledger.imports.readers.headers import unrecognised
from ledger.imports.readers.hints import Hints
from ledger.imports.readers.notices import read_notices
from ledger.imports.readers.prices import PriceTable, read_prices
from ledger.imports.readers.securities import SecuritiesList, read_securities
from ledger.imports.readers.sheets import Sheet, sheets_of
from ledger.imports.readers.sources import Source
from ledger.imports.report import ImportReport, Progress
from ledger.refusals import BadInput

_NOT_IMPORTED = {
    "weights": (
        "this is a provider's weight file, which is not imported",
        "Give it to `launch INDEX --weights FILE`, `reweight INDEX FILE` or `reconcile INDEX FILE`",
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


def read_input(sources: Iterable[Source], hints: Hints, progress: Progress) -> ParsedFiles:
    read = ParsedFiles()
    for source in sources:
        try:
            _read_source(source, hints, read, progress)
        except BadInput as refusal:
            read.faults.absorb(refusal)
    return read


def _read_source(source: Source, hints: Hints, read: ParsedFiles, progress: Progress) -> None:
    """Adds one source to `read`. Its bytes are freed on return, before the next source's are loaded."""
    for sheet in sheets_of(source, hints, read.faults):
        progress(f"{sheet.file.name}: reading")
        report = sheet.report
        match sheet.layout.content:
            case "calendar":
                read.calendars[report] = read_calendar(sheet.load())
            case "securities":
                read.securities[report] = read_securities(sheet.load())
            case "prices":
                read.prices[report] = read_prices(sheet, progress)
            case "notices":
                read.notices[report] = read_notices(sheet.load())
            case "dividends":
                read.dividends[report] = read_dividends(sheet.load())
            case "financials" | "review_facts":
                read.facts[report] = read_facts(sheet.load())
            case "holders":
                read.facts[report] = read_holders(sheet.load())
            case "members":
                _refuse_members(sheet)
            case content:
                sheet.refuse(None, None, *_NOT_IMPORTED[content])
        read.reports.append(report)


def _refuse_members(sheet: Sheet) -> None:
    """Refuses a list of members. Any table with a code column passes for one, so it may lack a column."""
    remedy = "Give it to `launch INDEX --members FILE`"
    if sum(bool(title.strip()) for title in sheet.header.titles) > 1 and not sheet.hints.kind:
        (problem,) = unrecognised(sheet.grid, sheet.hints).problems
        remedy = f"{problem.remedy}. If it is a list of members, give it to `launch INDEX --members FILE`"
        sheet.refuse(problem.line, None, problem.cause, remedy)
    else:
        sheet.refuse(None, None, "this is a list of members, which is not imported", remedy)
