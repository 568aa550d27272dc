"""Notices from a vendor's feed of announcements, in which all rows on a dividend are tied together."""

from datetime import date

from attrs import evolve

from ledger.calendar import Calendar
from ledger.entries import Draft
from ledger.events import notices as n
from ledger.imports.readers.dividends import Announcement
from ledger.imports.report import ImportReport
from ledger.imports.validators.notice_lookup import KnownNotice
from ledger.imports.validators.notices import NoticeValidator


class DividendFeed:
    """Admits rows so that each dividend's estimate and actual say what the latest row on it does."""

    def __init__(self, calendar: Calendar, notices: NoticeValidator, report: ImportReport) -> None:
        self._calendar, self._notices, self._lookup, self._report = calendar, notices, notices.lookup, report

    def admit(self, row: Announcement) -> None:
        notice, report = row.notice, self._report
        if self._lookup.find(notice.id or ""):
            report.skipped += 1
            return
        first_id = self._first_id(row.original)
        tied = self._tied_to(notice.code, first_id)
        standing = {type(known.notice): known for known in tied if not known.revised_by}
        if not row.deletes and self._calendar.covers(notice.date):
            peers = self._lookup.on(notice.code, self._lookup.day_of(notice))
            same = {
                type(notice): peer
                for peer in peers
                if type(peer.notice) is type(notice) and not peer.revised_by
            }
            standing = same | standing
        announced = notice.announced or date.min
        latest = [self._lookup.latest(known) for known in (*tied, *standing.values())]
        if any((known.notice.announced or date.min) > announced for known in latest) or not all(
            known.name for known in standing.values()
        ):
            report.left_out["rows older than the record"] += 1
        elif row.deletes:
            report.left_out["deletions of dividends that are not on record"] += not standing
            if not standing:
                text = (
                    "If you add earlier rows of the feed later, import this file again for the deletions of"
                )
                self._notices.remark(report, text, notice.code)
            for at, known in enumerate(standing.values()):
                self._withdraw(row, known, None if at else notice.id)
        elif notice.dividend is None and not self._notices.has_earlier_dividend(notice):
            report.left_out["undecided dividends with no earlier one"] += 1
        else:
            target = standing.pop(type(notice), None)
            if (
                target
                and not target.notice.announced
                and getattr(target.notice, "dividend", None) != notice.dividend
            ):
                self._notices.remark(report, "These replace figures that have no day of announcement", target)
            self._add(row, evolve(notice, revises=target.name if target else None, first_id=first_id))
            for other in standing.values():
                self._bring_into_line(row, other, first_id)

    def _first_id(self, original: str | None) -> str | None:
        """A row may name any earlier row on its dividend."""
        named = self._lookup.find(original) if original else None
        return (named and getattr(named.notice, "first_id", None)) or original

    def _tied_to(self, code: str, first_id: str | None) -> list[KnownNotice]:
        if first_id is None:
            return []
        own = self._lookup.of(code, n.DividendNotice)
        tied = [
            known for known in own if first_id in (known.notice.id, getattr(known.notice, "first_id", None))
        ]
        latest = [
            known for known in map(self._lookup.latest, tied) if isinstance(known.notice, n.DividendNotice)
        ]
        # A feed may give the decision as a new row, and release 1.0 kept no ties, so the ex-date ties too.
        days = {self._lookup.day_of(known.notice) for known in latest if not known.revised_by}
        peers = (peer for day in sorted(days) for peer in self._lookup.on(code, day))
        return [*tied, *(peer for peer in peers if isinstance(peer.notice, n.DividendNotice))]

    def _bring_into_line(self, row: Announcement, other: KnownNotice, first_id: str | None) -> None:
        """A forecast reopens a decision. A decision on another ex-date takes the forecast with it."""
        notice, stale = row.notice, other.notice
        if isinstance(stale, n.DividendDeclared):
            self._withdraw(row, other, None)
        elif isinstance(stale, n.DividendEstimated) and self._lookup.day_of(stale) != self._lookup.day_of(
            notice
        ):
            moved = evolve(stale, date=notice.date, date_is=notice.date_is, announced=notice.announced)
            self._add(row, evolve(moved, id=f"{notice.id}-forecast", revises=other.name, first_id=first_id))

    def _withdraw(self, row: Announcement, known: KnownNotice, id: str | None) -> None:
        code, day, announced = known.notice.code, known.notice.date, row.notice.announced
        self._add(row, n.Withdrawn(code=code, date=day, id=id, announced=announced, revises=known.name))

    def _add(self, row: Announcement, notice: n.Notice) -> None:
        self._notices.admit(Draft(notice, self._report.file, row.line), self._report)
