"""Changes to the calendar and the tax rate. None may reach back into a closed day."""

from datetime import date

from ledger.calendar import Calendar, each_day
from ledger.events import CalendarRecorded, ExchangeEvent, TaxRateSet, TradingSuspended
from ledger.formatting import some
from ledger.imports.readers.faults import Faults
from ledger.imports.report import ImportReport
from ledger.imports.validators.on_record import OnRecord
from ledger.refusals import BadInput, Problem


def is_new(record: OnRecord, event: ExchangeEvent) -> bool:
    """Whether the event says what the record does not. One that would change a closed day is refused."""
    day, calendar = event.date, record.calendar
    open_day = calendar.is_business_day(day)
    if isinstance(event, TaxRateSet):
        if record.tax_rates().get(day) == event.rate:
            return False
    elif not open_day and isinstance(event, TradingSuspended):
        raise BadInput([Problem(f"{day} is no business day", "Check the date", column="date")])
    elif not open_day or (isinstance(event, TradingSuspended) and day in calendar.suspended):
        return False
    if record.closed_through and day <= record.closed_through:
        cause = f"{day} is closed, as are all days through {record.closed_through}, and cannot change"
        raise BadInput([Problem(cause, "Give a later date", column="date")])
    return True


def changes_calendar(
    record: OnRecord, calendar: Calendar, event: CalendarRecorded, report: ImportReport, faults: Faults
) -> bool:
    """Whether a list of business days says anything new. It may not change a closed or priced day."""
    report.first, report.last = event.first, event.last
    is_open, span = calendar.after(event).is_business_day, list(each_day(event.first, event.last))
    changed = [day for day in span if calendar.covers(day) and calendar.is_business_day(day) != is_open(day)]
    days = sum(map(is_open, span))
    if not changed and all(map(calendar.covers, span)):
        report.skipped += days
        return False
    priced = set(record.price_days)
    closed = (min(priced, default=date.max), record.closed_through or date.min)
    if used := [day for day in changed if day in priced or closed[0] <= day <= closed[1]]:
        cause = f"the list would change days that are closed or have prices: {some(used)}"
        faults.add(report.problem(cause, "Leave those days as the ledger has them"))
        return False
    report.note("Now business days", [day for day in changed if is_open(day)])
    report.note("No longer business days", [day for day in changed if not is_open(day)])
    report.recorded["calendar"] += days
    return True
