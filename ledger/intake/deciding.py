"""An import, or one notice, decided against the record: the events to append, and each file's account."""

from collections.abc import Callable
from typing import NamedTuple

from ledger.entries import Draft
from ledger.events.exchange import CalendarRecorded, TaxRateSet
from ledger.events.notices import Listed, Notice
from ledger.intake.accounts import Account
from ledger.intake.exchange import ExchangeEvent, changes_calendar, is_new
from ledger.intake.facts import new_facts
from ledger.intake.notices import NoticeDesk
from ledger.intake.on_record import OnRecord
from ledger.intake.prices import PriceDesk
from ledger.intake.register import Held
from ledger.intake.securities import ListComparison
from ledger.intake.vendors import VendorNotices
from ledger.reading.faults import Faults
from ledger.reading.importing import Input

# From this many rows on, one pass over all recorded notices is quicker than a question for each row.
_MANY_ROWS = 20_000


class Decision(NamedTuple):
    """Nothing may be appended if there are `faults`. `notices` repeats those among `drafts`."""

    drafts: list[Draft]
    notices: list[tuple[Draft, Account, Held]]
    accounts: list[Account]
    faults: Faults


def decide(record: OnRecord, read: Input, overwrite: bool, progress: Callable[[str], None]) -> Decision:
    faults, calendar, drafts = read.faults.copy(), record.calendar, []
    accounts = {summary: Account.opened(summary) for summary in read.summaries}
    for summary, calendars in read.calendars:
        for draft in calendars:
            if changes_calendar(record, calendar, draft, accounts[summary], faults):
                assert isinstance(draft.event, CalendarRecorded)
                calendar = calendar.after(draft.event)
                drafts.append(draft)

    prices = PriceDesk(record, calendar, faults, overwrite)
    for summary, table in read.prices:
        prices.admit(accounts[summary], table, progress)

    progress("checking notices")
    notices = NoticeDesk(record, calendar, faults)
    if sum(len(rows) for _, rows in read.notices) + sum(len(rows) for _, rows in read.dividends) > _MANY_ROWS:
        notices.register.load_all()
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
    drafts += [account.as_draft() for account in accounts.values() if account.recorded.total()]
    return Decision(drafts, notices.admitted, list(accounts.values()), faults)


def decide_one(record: OnRecord, event: Notice | ExchangeEvent) -> Decision:
    account, faults = Account(content=event.kind), Faults()
    if isinstance(event, Notice):
        notices = NoticeDesk(record, record.calendar, faults)
        notices.admit(Draft(event), account)
        notices.finish(
            _known_codes(record, notices), PriceDesk(record, record.calendar, faults, False).has_prices
        )
        return Decision([draft for draft, _, _ in notices.admitted], notices.admitted, [account], faults)
    new = is_new(record, event)
    account.cover(event.date)
    account.recorded[event.kind], account.skipped = int(new), int(not new)
    if new and not isinstance(event, TaxRateSet) and event.date in record.price_days:
        account.notes.append(f"The prices on record for {event.date} will not be used.")
    return Decision([Draft(event)] * new, [], [account], faults)


def _known_codes(record: OnRecord, notices: NoticeDesk) -> set[str]:
    return {
        *record.codes(),
        *(held.notice.code for _, _, held in notices.admitted if isinstance(held.notice, Listed)),
    }
