"""What reviews read: financials, review facts and holders."""

import datetime as dt
from collections import defaultdict

from ledger.entries import Draft
from ledger.events import FinancialsReported, Holder, HoldersReported, ReviewFactsReported
from ledger.imports.readers.sheets import Sheet


def read_facts(sheet: Sheet) -> list[Draft]:
    """Financials or review facts: one fact to a row."""
    sheet.load()
    financials = sheet.layout.content == "financials"
    cls, dated = (FinancialsReported, "period_end") if financials else (ReviewFactsReported, "date")
    drafts = []
    for line, values in sheet.records(sheet.layout.columns.split(), needed=("code", dated)):
        reason, day = values.pop("reason", None), values.pop(dated)
        if values.get("outside_directors", 0) > values.get("directors", 1000):
            sheet.refuse(
                line, "outside_directors", "there are more of them than directors", "Check both counts"
            )
        else:
            drafts.append(Draft(cls(date=day, **values), sheet.file, line, reason))
    return drafts


def read_holders(sheet: Sheet) -> list[Draft]:
    """One fact for each stock and period, from all of its rows."""
    sheet.load()
    holders: dict[tuple[str, dt.date], dict[str, tuple[int, Holder]]] = defaultdict(dict)
    reasons: dict[tuple[str, dt.date], str] = {}
    for line, values in sheet.records(sheet.layout.columns.split(), needed=sheet.layout.needs.split()):
        report = values["code"], values["period_end"]
        holder = Holder(name=values["holder"], type=values["type"], shares=values["shares"])
        first_line, first = holders[report].setdefault(f"{holder.name}\n{holder.type}", (line, holder))
        if holder.shares < 0:
            sheet.refuse(line, "shares", "a holding cannot be below zero", "Correct it")
        elif first != holder:
            sheet.refuse(
                line, "holder", f"{holder.name} is on line {first_line} too, with other shares", "Keep one"
            )
        elif first_line != line:
            sheet.left_out["repeated rows"] += 1
        if "reason" in values:
            reasons.setdefault(report, values["reason"])
    drafts = []
    for (code, day), rows in holders.items():
        largest_first = sorted(
            (holder for _, holder in rows.values()), key=lambda h: (-h.shares, h.name, h.type)
        )
        event = HoldersReported(code=code, date=day, holders=tuple(largest_first))
        drafts.append(
            Draft(event, sheet.file, min(line for line, _ in rows.values()), reasons.get((code, day)))
        )
    return drafts
