"""Changes to the calendar and the tax rate. None may reach back into a closed day."""

from collections.abc import Mapping
from datetime import date

from ledger.calendar import Calendar
from ledger.entries import Draft
from ledger.events import CalendarRecorded, HolidayDeclared, TaxRateSet, TradingSuspended
from ledger.formatting import some
from ledger.imports.readers.faults import Faults
from ledger.imports.readers.notices import parse_columns
from ledger.imports.validators.on_record import OnRecord
from ledger.imports.validators.report import ImportReport
from ledger.refusals import BadInput, Problem

ExchangeEvent = HolidayDeclared | TradingSuspended | TaxRateSet
EXCHANGE_KINDS: dict[str, type[ExchangeEvent]] = {
    cls.kind: cls for cls in (HolidayDeclared, TradingSuspended, TaxRateSet)
}


def exchange_event(kind: str, columns: Mapping[str, object]) -> ExchangeEvent:
    needs = ("date", "rate") if kind == TaxRateSet.kind else ("date",)
    values = parse_columns(columns, needs)
    if lacking := [column for column in needs if column not in values]:
        raise BadInput([Problem(f"{kind} needs {column}", "Give it", column=column) for column in lacking])
    return EXCHANGE_KINDS[kind](**values)


def is_new(record: OnRecord, event: ExchangeEvent) -> bool:
    """False if the record says as much already. Refuses what would change a day that has been used."""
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
    record: OnRecord, calendar: Calendar, draft: Draft, report: ImportReport, faults: Faults
) -> bool:
    """Whether a list of business days says anything new that it may say."""
    event = draft.event
    assert isinstance(event, CalendarRecorded)
    report.first, report.last = event.first, event.last
    after = calendar.after(event)
    span = [date.fromordinal(day) for day in range(event.first.toordinal(), event.last.toordinal() + 1)]
    changed = [
        day
        for day in span
        if calendar.covers(day) and calendar.is_business_day(day) != after.is_business_day(day)
    ]
    days = sum(map(after.is_business_day, span))
    if not changed and all(map(calendar.covers, span)):
        report.skipped += days
        return False
    priced = set(record.price_days)
    closed = (min(priced, default=date.max), record.closed_through or date.min)
    if used := [day for day in changed if day in priced or closed[0] <= day <= closed[1]]:
        cause = f"the list would change days that are closed or have prices: {some(used)}"
        faults.add(Problem(cause, "Leave those days as the ledger has them", draft.file and draft.file.name))
        return False
    for text, now_open in ("Now business days", True), ("No longer business days", False):
        if listed := [day for day in changed if after.is_business_day(day) == now_open]:
            report.notes.append(f"{text}: {some(listed)}.")
    report.recorded["calendar"] += days
    return True
