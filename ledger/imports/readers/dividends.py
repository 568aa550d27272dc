"""A vendor's feed of dividend announcements, in which later rows correct or delete earlier ones."""

from typing import NamedTuple

from ledger.events import DividendDeclared, DividendEstimated
from ledger.imports.readers.sheets import Sheet


class Announcement(NamedTuple):
    """`original` is the id of the first row of those that this one corrects or deletes."""

    line: int
    notice: DividendEstimated | DividendDeclared
    deletes: bool
    original: str | None


def read_dividends(sheet: Sheet) -> list[Announcement]:
    sheet.load()
    needed = ("code", "id", "announced", "status", "stage")
    announcements = []
    for line, values in sheet.records((*needed, "date", "record_date", "dividend", "original"), needed):
        status, original = values.pop("status"), values.pop("original", None)
        record_date = values.pop("record_date", None)
        if "date" not in values and record_date:
            values.update(date=record_date, date_is="record_date")
        if "date" not in values and status != "deletion":
            sheet.left_out["dividends without a date"] += 1
            continue
        values.setdefault("date", values["announced"])
        decided = values.pop("stage") == "decided" and "dividend" in values
        notice = DividendDeclared(**values) if decided else DividendEstimated(**values)
        announcements.append(
            Announcement(line, notice, status == "deletion", None if status == "new" else original)
        )
    return sorted(announcements, key=lambda row: (row.notice.announced, row.notice.id))
