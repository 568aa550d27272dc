"""A vendor's feed of dividend announcements, in which later rows correct or delete earlier ones."""

from typing import NamedTuple

from ledger.events import DividendDeclared, DividendEstimated
from ledger.imports.readers.sheets import Sheet


class Announcement(NamedTuple):
    """One row of a feed. `original` is the id of an earlier row on the same dividend."""

    line: int
    notice: DividendEstimated | DividendDeclared
    deletes: bool
    original: str | None

    @property
    def order(self) -> tuple[object, ...]:
        """Sorts a feed's rows as they were published, whichever files they are in."""
        return self.notice.announced, len(self.notice.id or ""), self.notice.id


def read_dividends(sheet: Sheet) -> list[Announcement]:
    announcements = []
    for line, values in sheet.records(needed=sheet.layout.needs):
        status, original = values.pop("status"), values.pop("original", None)
        record_date = values.pop("record_date", None)
        if "date" not in values and record_date:
            values.update(date=record_date, date_is="record_date")
        if "date" not in values and status != "deletion":
            sheet.report.left_out["dividends without a date"] += 1
            continue
        values.setdefault("date", values["announced"])
        decided = values.pop("stage") == "decided" and "dividend" in values
        notice = DividendDeclared(**values) if decided else DividendEstimated(**values)
        corrected = None if original == notice.id else original
        announcements.append(Announcement(line, notice, status == "deletion", corrected))
    return announcements
