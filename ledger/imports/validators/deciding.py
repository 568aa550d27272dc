"""An import, or one notice, decided against the record: the events to append, and each file's account."""

from collections.abc import Callable
from typing import NamedTuple

from ledger.entries import Draft
from ledger.events import CalendarRecorded, Listed, Notice, TaxRateSet
from ledger.imports.readers.faults import Faults
from ledger.imports.readers.importing import Input
from ledger.imports.validators.exchange import ExchangeEvent, changes_calendar, is_new
from ledger.imports.validators.facts import new_facts
from ledger.imports.validators.notice_lookup import KnownNotice
from ledger.imports.validators.notices import NoticeValidator
from ledger.imports.validators.on_record import OnRecord
from ledger.imports.validators.prices import PriceValidator
from ledger.imports.validators.report import ImportReport
from ledger.imports.validators.securities import ListComparison
from ledger.imports.validators.vendors import VendorNotices

# From this many rows on, one pass over all recorded notices is quicker than a question for each row.
_MANY_ROWS = 20_000


class Decision(NamedTuple):
    """Nothing may be appended if there are `faults`. `notices` repeats those among `drafts`."""

    drafts: list[Draft]
    notices: list[tuple[Draft, ImportReport, KnownNotice]]
    accounts: list[ImportReport]
    faults: Faults


def decide(record: OnRecord, read: Input, overwrite: bool, progress: Callable[[str], None]) -> Decision:
    faults, calendar, drafts = read.faults.copy(), record.calendar, []
    accounts = {summary: ImportReport.opened(summary) for summary in read.summaries}
    for summary, calendars in read.calendars:
        for draft in calendars:
            if changes_calendar(record, calendar, draft, accounts[summary], faults):
                assert isinstance(draft.event, CalendarRecorded)
                calendar = calendar.after(draft.event)
                drafts.append(draft)

    prices = PriceValidator(record, calendar, faults, overwrite)
    for summary, table in read.prices:
        prices.admit(accounts[summary], table, progress)

    progress("checking notices")
    notices = NoticeValidator(record, calendar, faults)
    if sum(len(rows) for _, rows in read.notices) + sum(len(rows) for _, rows in read.dividends) > _MANY_ROWS:
        notices.lookup.load_all()
    for summary, listed in sorted(read.securities, key=lambda pair: pair[1].as_of):
        ListComparison(record, notices, prices, accounts[summary], overwrite).admit(listed)
    notices.admit_all((draft, accounts[summary]) for summary, rows in read.notices for draft in rows)
    known = _known_codes(record, notices)
    vendors = VendorNotices(calendar, notices, prices)
    for summary, announcements in read.dividends:
        # A feed covers the whole exchange, so a stock that the ledger lacks is no fault.
        ours = [
            row for row in announcements if row.notice.code in known or prices.has_prices(row.notice.code)
        ]
        accounts[summary].left_out["dividends of stocks that the ledger lacks"] += len(announcements) - len(
            ours
        )
        vendors.admit_feed(accounts[summary], ours)
    for summary, table in read.prices:
        vendors.admit_mentions(accounts[summary], summary.layout, table)
    notices.finish(known, prices.has_prices)
    prices.finish(known)

    drafts += [draft for draft, _, _ in notices.admitted]
    drafts += prices.drafts
    drafts += new_facts(
        record, [(accounts[summary], rows) for summary, rows in read.facts], known, faults, overwrite
    )
    drafts += [report.as_draft() for report in accounts.values() if report.recorded.total()]
    return Decision(drafts, notices.admitted, list(accounts.values()), faults)


def decide_one(record: OnRecord, event: Notice | ExchangeEvent) -> Decision:
    report, faults = ImportReport(content=event.kind), Faults()
    if isinstance(event, Notice):
        notices = NoticeValidator(record, record.calendar, faults)
        notices.admit(Draft(event), report)
        notices.finish(
            _known_codes(record, notices), PriceValidator(record, record.calendar, faults, False).has_prices
        )
        return Decision([draft for draft, _, _ in notices.admitted], notices.admitted, [report], faults)
    new = is_new(record, event)
    report.cover(event.date)
    report.recorded[event.kind], report.skipped = int(new), int(not new)
    if new and not isinstance(event, TaxRateSet) and event.date in record.price_days:
        report.notes.append(f"The prices on record for {event.date} will not be used.")
    return Decision([Draft(event)] * new, [], [report], faults)


def _known_codes(record: OnRecord, notices: NoticeValidator) -> set[str]:
    return {
        *record.codes(),
        *(held.notice.code for _, _, held in notices.admitted if isinstance(held.notice, Listed)),
    }
