"""An import, or one event, checked against the record: the events to append, and a report on each file."""

from collections.abc import Sized
from copy import deepcopy
from typing import NamedTuple

from ledger.entries import Draft
from ledger.events import ExchangeEvent, Notice, TaxRateSet
from ledger.imports.readers.faults import Faults
from ledger.imports.readers.files import ParsedFiles
from ledger.imports.report import ImportReport, Progress
from ledger.imports.validators.company_facts import new_facts
from ledger.imports.validators.dividend_feeds import DividendFeed
from ledger.imports.validators.exchange import changes_calendar, is_new
from ledger.imports.validators.notices import NewNotice, NoticeValidator
from ledger.imports.validators.on_record import OnRecord
from ledger.imports.validators.prices import PriceValidator
from ledger.imports.validators.securities import ListComparison
from ledger.imports.validators.size_classes import new_sizes
from ledger.imports.validators.split_adjustment import as_traded
from ledger.imports.validators.vendor_notices import VendorNotices

# From this many rows on, one pass over all recorded notices is quicker than a question for each row.
_MANY_ROWS = 20_000


class WritePlan(NamedTuple):
    """What to append, provided that there are no `faults`. `notices` repeats those among `drafts`."""

    drafts: list[Draft]
    notices: list[NewNotice]
    reports: list[ImportReport]
    faults: Faults


def decide(record: OnRecord, read: ParsedFiles, overwrite: bool, progress: Progress) -> WritePlan:
    """Plans an import. It leaves `read` as it was, so a writer that loses the race can decide again."""
    faults, calendar, drafts = deepcopy(read.faults), record.calendar, []
    reports = {report: deepcopy(report) for report in read.reports}
    for file, event in read.calendars.items():
        if event and changes_calendar(record, calendar, event, reports[file], faults):
            calendar = calendar.after(event)
            drafts.append(Draft(event, file.file))

    prices = PriceValidator(record, calendar, faults, overwrite)
    tables = as_traded(record, read, reports, faults)
    for file, table in tables.items():
        prices.admit(reports[file], table, progress)

    progress("checking notices")
    notices = NoticeValidator(record, calendar, faults)
    rows: tuple[Sized, ...] = (
        *read.notices.values(),
        *read.dividends.values(),
        *(table.adjustments for table in tables.values()),
    )
    if sum(map(len, rows)) > _MANY_ROWS:
        notices.lookup.load_all()
    for file, listed in sorted(read.securities.items(), key=lambda pair: pair[1].as_of):
        ListComparison(record, notices, prices, reports[file], overwrite).admit(listed)
    notices.admit_all((draft, reports[file]) for file, given in read.notices.items() for draft in given)
    codes = notices.known_codes()
    vendors = VendorNotices(calendar, notices, prices, codes)
    announcements = []
    for file, feed in read.dividends.items():
        # A feed covers the whole exchange, so a stock that the ledger lacks is no fault.
        ours = [row for row in feed if row.notice.code in codes or prices.has_prices(row.notice.code)]
        reports[file].left_out["dividends of stocks that the ledger lacks"] += len(feed) - len(ours)
        dividends = DividendFeed(calendar, notices, reports[file])
        announcements += [(row, dividends) for row in ours]
    for row, dividends in sorted(announcements, key=lambda pair: pair[0].order):
        dividends.admit(row)
    for file, table in tables.items():
        vendors.admit(reports[file], table)
    notices.finish(codes, prices.has_prices)
    prices.finish(codes)

    drafts += [new.draft for new in notices.admitted] + prices.drafts
    for_facts = {reports[file]: given for file, given in read.facts.items()}
    drafts += new_facts(
        record, for_facts, {reports[file] for file in read.partial_facts}, codes, faults, overwrite
    )
    drafts += new_sizes(record, {reports[file]: lists for file, lists in read.sizes.items()})
    drafts += [report.as_draft() for report in reports.values() if report.recorded.total()]
    return WritePlan(drafts, notices.admitted, list(reports.values()), faults)


def decide_one(record: OnRecord, event: Notice | ExchangeEvent) -> WritePlan:
    """Plans the write of one event, as `indexledger record` gives it."""
    report, faults, calendar = ImportReport(content=event.kind), Faults(), record.calendar
    if isinstance(event, Notice):
        notices = NoticeValidator(record, calendar, faults)
        notices.admit(Draft(event), report)
        notices.finish(notices.known_codes(), PriceValidator(record, calendar, faults, False).has_prices)
        return WritePlan([new.draft for new in notices.admitted], notices.admitted, [report], faults)
    new = is_new(record, event)
    report.cover(event.date)
    report.recorded[event.kind], report.skipped = int(new), int(not new)
    if new and not isinstance(event, TaxRateSet) and event.date in record.price_days:
        report.notes.append(f"The prices on record for {event.date} will not be used.")
    return WritePlan([Draft(event)] * new, [], [report], faults)
