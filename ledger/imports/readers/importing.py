"""All the files of one import, read into records. Nothing here looks at a ledger."""

from collections.abc import Callable, Iterable

from attrs import Factory, define

from ledger.entries import Draft
from ledger.imports.readers.calendars import read_calendar
from ledger.imports.readers.dividends import Announcement, read_dividends
from ledger.imports.readers.facts import read_facts, read_holders
from ledger.imports.readers.faults import Faults
from ledger.imports.readers.headers import unrecognised
from ledger.imports.readers.hints import Hints
from ledger.imports.readers.notices import read_notices
from ledger.imports.readers.prices import PriceTable, read_prices
from ledger.imports.readers.securities import SecuritiesList, read_securities
from ledger.imports.readers.sheets import Sheet, Summary, sheets_of
from ledger.imports.readers.sources import Source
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
class Input:
    """What was read, by content, each with the summary of its table."""

    faults: Faults = Factory(Faults)
    summaries: list[Summary] = Factory(list)
    calendars: list[tuple[Summary, list[Draft]]] = Factory(list)
    securities: list[tuple[Summary, SecuritiesList]] = Factory(list)
    prices: list[tuple[Summary, PriceTable]] = Factory(list)
    notices: list[tuple[Summary, list[Draft]]] = Factory(list)
    dividends: list[tuple[Summary, list[Announcement]]] = Factory(list)
    facts: list[tuple[Summary, list[Draft]]] = Factory(list)


def read_input(sources: Iterable[Source], hints: Hints, progress: Callable[[str], None]) -> Input:
    read = Input()
    for source in sources:
        try:
            _read_source(source, hints, read, progress)
        except BadInput as refusal:
            read.faults.absorb(refusal)
    return read


def _read_source(source: Source, hints: Hints, read: Input, progress: Callable[[str], None]) -> None:
    """Its bytes are freed on return, before the next source's are loaded."""
    for sheet in sheets_of(source, hints, read.faults):
        progress(f"{sheet.file.name}: reading")
        _read_sheet(sheet, read, progress)


def _read_sheet(sheet: Sheet, read: Input, progress: Callable[[str], None]) -> None:
    summary = sheet.summary
    match sheet.layout.content:
        case "calendar":
            read.calendars.append((summary, read_calendar(sheet)))
        case "securities":
            read.securities.append((summary, read_securities(sheet)))
        case "prices":
            read.prices.append((summary, read_prices(sheet, progress)))
        case "notices":
            read.notices.append((summary, read_notices(sheet)))
        case "dividends":
            read.dividends.append((summary, read_dividends(sheet)))
        case "financials" | "review_facts":
            read.facts.append((summary, read_facts(sheet)))
        case "holders":
            read.facts.append((summary, read_holders(sheet)))
        case "members":
            _refuse_members(sheet)
        case content:
            sheet.refuse(None, None, *_NOT_IMPORTED[content])
    read.summaries.append(summary)


def _refuse_members(sheet: Sheet) -> None:
    """Any table with a code column passes for a member list, so this may be another with a column missing."""
    remedy = "Give it to `launch INDEX --members FILE`"
    if sum(bool(title.strip()) for title in sheet.header.titles) > 1 and not sheet.hints.kind:
        (problem,) = unrecognised(sheet.grid, sheet.hints).problems
        remedy = f"{problem.remedy}. If it is a list of members, give it to `launch INDEX --members FILE`"
        sheet.refuse(problem.line, None, problem.cause, remedy)
    else:
        sheet.refuse(None, None, "this is a list of members, which is not imported", remedy)
