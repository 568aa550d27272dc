"""What reviews read: financials, review facts and holders."""

import datetime as dt
from collections import defaultdict

from ledger.entries import Draft
from ledger.events import FinancialsReported, Holder, HoldersReported, ReviewFactsReported
from ledger.imports.readers.sheets import Sheet


def read_facts(sheet: Sheet) -> list[Draft]:
    """Financials or review facts: one fact to a row."""
    financials = sheet.layout.content == "financials"
    cls, dated = (FinancialsReported, "period_end") if financials else (ReviewFactsReported, "date")
    drafts = []
    for line, values in sheet.records(needed=("code", dated)):
        reason, day = values.pop("reason", None), values.pop(dated)
        if values.get("outside_directors", 0) > values.get("directors", 1000):
            cause = "there are more of them than directors"
            sheet.refuse(line, "outside_directors", cause, "Check both counts")
        else:
            drafts.append(Draft(cls(date=day, **values), sheet.file, line, reason))
    return drafts


def read_holders(sheet: Sheet) -> list[Draft]:
    """One fact for each stock and period, from all of its rows."""
    periods: dict[tuple[str, dt.date], dict[Holder, int]] = defaultdict(dict)
    reasons: dict[tuple[str, dt.date], str] = {}
    for line, values in sheet.records(needed=sheet.layout.needs):
        period = values["code"], values["period_end"]
        holder = Holder(name=values["holder"], type=values["type"], shares=values["shares"])
        if holder.shares < 0:
            sheet.refuse(line, "shares", "a holding cannot be below zero", "Correct it")
        elif sheet.is_first((period, holder.name, holder.type), line, holder, "holder", holder.name):
            periods[period][holder] = line
        if "reason" in values:
            reasons.setdefault(period, values["reason"])
    drafts = []
    for (code, day), lines in periods.items():
        largest_first = sorted(lines, key=lambda holder: (-holder.shares, holder.name, holder.type))
        event = HoldersReported(code=code, date=day, holders=tuple(largest_first))
        drafts.append(Draft(event, sheet.file, min(lines.values()), reasons.get((code, day))))
    return drafts
