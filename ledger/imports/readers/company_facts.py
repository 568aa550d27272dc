"""What reviews read: financials, review facts and holders."""

import datetime as dt
import re
from collections import defaultdict
from fractions import Fraction
from typing import Any

from ledger.cells import BadCell
from ledger.entries import Draft
from ledger.events import FinancialsReported, Holder, HoldersReported, MeasureReported, ReviewFactsReported
from ledger.imports.readers.columns import measure_name
from ledger.imports.readers.sheets import Sheet
from ledger.imports.readers.spellings import key
from ledger.market import BUILT_IN_MEASURES

_ANNUAL = re.compile("FYFinancialStatements(?!.*REIT)")
_NOT_KEPT = "document", "period_start", "net_assets"
_MOST_MONTHS = 24


def read_facts(sheet: Sheet) -> list[Draft]:
    """Financials or review facts: one fact to a row."""
    financials = sheet.layout.content == "financials"
    cls, dated = (FinancialsReported, "period_end") if financials else (ReviewFactsReported, "date")
    drafts = []
    rows = _statements(sheet) if sheet.layout.is_partial else sheet.records(needed=("code", dated))
    for line, values in rows:
        reason, day = values.pop("reason", None), values.pop(dated)
        if values.get("outside_directors", 0) > values.get("directors", 1000):
            cause = "there are more of them than directors"
            sheet.refuse(line, "outside_directors", cause, "Check both counts")
        else:
            drafts.append(Draft(cls(date=day, **values), sheet.file, line, reason))
    return drafts


def _statements(sheet: Sheet) -> list[tuple[int, dict[str, Any]]]:
    """A vendor's annual results. A later row on one period corrects the figures that it gives."""
    if "document" in sheet:
        documents = sheet.texts("document")
        sheet.leave_out(
            None if _ANNUAL.match(text) else "rows that are no annual results" for text in documents
        )
    else:
        sheet.leave_out("forecasts" if "予想" in "".join(cells) else None for _, cells in sheet.rows)
    periods: dict[tuple[str, dt.date], tuple[int, dict[str, Any]]] = {}
    by_net_assets = False
    rows = _preferring_consolidated(sheet, list(sheet.records(needed=("code", "period_end"))))
    for line, values in sorted(rows, key=lambda row: row[1].get("announced", dt.date.min)):
        end, start, net_assets = values["period_end"], values.get("period_start"), values.get("net_assets")
        if start and 1 <= (months := round(Fraction(12 * (end - start).days, 365))) <= _MOST_MONTHS:
            values["months"] = months
        if "equity_end" not in values and net_assets is not None:
            values["equity_end"], by_net_assets = net_assets, True
        kept = {column: value for column, value in values.items() if column not in _NOT_KEPT}
        periods[values["code"], end] = line, periods.get((values["code"], end), (0, {}))[1] | kept
    if by_net_assets:
        sheet.report.assumptions.append(
            "Net assets stand for the equity, though they hold minority interests."
        )
    return list(periods.values())


def _preferring_consolidated(
    sheet: Sheet, rows: list[tuple[int, dict[str, Any]]]
) -> list[tuple[int, dict[str, Any]]]:
    """The rows, less a parent company's own results for a period that has consolidated ones."""
    alone = {line for line, values in rows if "NonConsolidated" in values.get("document", "")}
    groups = {(values["code"], values["period_end"]) for line, values in rows if line not in alone}
    kept = [
        row for row in rows if row[0] not in alone or (row[1]["code"], row[1]["period_end"]) not in groups
    ]
    sheet.report.left_out["non-consolidated results beside consolidated ones"] += len(rows) - len(kept)
    return kept


def read_measures(sheet: Sheet) -> list[Draft]:
    """The user's own figures: a row to each, or a column to each measure."""
    needed = "code", "date", "measure"
    if "measure" in sheet:
        rows = [(line, row) for line, row in sheet.records(needed) if "measured" in row]
    else:
        rows, shared = [], dict(sheet.records(needed))
        for place, title in enumerate(sheet.header.titles):
            if title.strip() and place not in sheet.header.places.values():
                rows += _column_of_measures(sheet, place, shared)
        if not rows and not sheet.faults.count:
            sheet.refuse(
                None, None, "it has no figures beside its codes and dates", "Add a column to each measure"
            )
    drafts = []
    for line, row in rows:
        if row["measure"] in BUILT_IN_MEASURES:
            sheet.refuse(line, None, f"{row['measure']} is a built-in measure", "Give yours another name")
            break
        about = {"code": row["code"], "date": row["date"], "announced": row.get("announced")}
        event = MeasureReported(name=row["measure"], value=row["measured"], **about)
        drafts.append(Draft(event, sheet.file, line, row.get("reason")))
    return drafts


def _column_of_measures(
    sheet: Sheet, place: int, shared: dict[int, dict[str, Any]]
) -> list[tuple[int, dict[str, Any]]]:
    sheet.header.places["measured"] = place
    try:
        name, values = measure_name(sheet.title("measured")), sheet.read("measured")
    except BadCell as bad:
        sheet.refuse(None, "measured", bad.cause, bad.remedy)
        return []
    finally:
        del sheet.header.places["measured"]
    cells = zip(sheet.lines, values, strict=True)
    return [
        (line, shared[line] | {"measure": name, "measured": value})
        for line, value in cells
        if value is not None and line in shared
    ]


def read_holders(sheet: Sheet) -> list[Draft]:
    """One fact for each stock and period, from all of its rows."""
    periods: dict[tuple[str, dt.date], dict[Holder, int]] = defaultdict(dict)
    reasons: dict[tuple[str, dt.date], str] = {}
    for line, values in sheet.records(needed=sheet.layout.needs):
        period = values["code"], values["period_end"]
        holder = Holder(name=values["holder"], type=values["type"], shares=values["shares"])
        if holder.shares < 0:
            sheet.refuse(line, "shares", "a holding cannot be below zero", "Correct it")
        elif sheet.is_first((period, key(holder.name), holder.type), line, holder, "holder", holder.name):
            periods[period][holder] = line
        if "reason" in values:
            reasons.setdefault(period, values["reason"])
    drafts = []
    for (code, day), lines in periods.items():
        largest_first = sorted(lines, key=lambda holder: (-holder.shares, holder.name, holder.type))
        event = HoldersReported(code=code, date=day, holders=tuple(largest_first))
        drafts.append(Draft(event, sheet.file, min(lines.values()), reasons.get((code, day))))
    return drafts
