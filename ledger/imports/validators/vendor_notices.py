"""Notices from what vendors put beside their prices, and from their dividend feeds."""

from bisect import bisect_left
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from attrs import evolve

from ledger.calendar import Calendar
from ledger.entries import Draft
from ledger.events import notices as n
from ledger.formatting import the_rest
from ledger.imports.readers.dividends import Announcement
from ledger.imports.readers.prices import VendorAdjustment
from ledger.imports.report import ImportReport
from ledger.imports.validators.notice_lookup import KnownNotice
from ledger.imports.validators.notices import NoticeValidator
from ledger.imports.validators.prices import PriceValidator
from ledger.prices import yen
from ledger.refusals import SHOWN, OutsideCalendar

# A split is borne out if the price, once adjusted for it, moved by no more than this.
_LARGEST_MOVE = Fraction(3, 2)
_CLEAR_RATIO, _CLOSE_FIT = Fraction(6, 5), Fraction(21, 20)
# How many days of prices to search for a stock that did not trade on the day itself.
_SEARCH_DAYS = 5


def ratio_of(factor: Decimal) -> Fraction | None:
    """The split that a rounded price factor stands for: 7 for 0.1428572. None if it is no simple one."""
    exact, exponent = Fraction(factor), int(factor.as_tuple().exponent)
    digits = len(factor.as_tuple().digits)
    # Vendors round, cut off, or go through a single-precision float.
    slack = max(Fraction(10) ** exponent, exact / 10**6) if digits >= 4 else 0
    for limit in 1, 10, 100:
        simple = max(exact, 1 / exact).limit_denominator(limit)
        ratio = simple if exact < 1 else 1 / simple
        if abs(1 / ratio - exact) <= slack and ratio != 1 and (limit < 100 or 100 % simple.denominator == 0):
            return ratio
    return None


class _Verdict(NamedTuple):
    """What became of a vendor's factor, and why."""

    is_recorded: bool
    reason: str


class VendorNotices:
    """Turns vendors' figures into notices. One on record, or in the same import, always takes precedence."""

    def __init__(self, calendar: Calendar, notices: NoticeValidator, prices: PriceValidator) -> None:
        self._calendar, self._notices, self._prices = calendar, notices, prices
        self._lookup = notices.lookup
        self._closes = lru_cache(4 * _SEARCH_DAYS)(self._closes_on)

    def admit_adjustments(self, report: ImportReport, adjustments: list[VendorAdjustment]) -> None:
        recorded, doubted = [], []
        for given in sorted(adjustments, key=lambda given: given.date):
            if not (ex_date := self._ex_date(given)):
                continue
            if given.column == "dividend":
                self._propose_dividend(report, given, ex_date)
            elif verdict := self._propose_split(report, given, ex_date):
                seen = f"The factor {given.number} of {given.code} (line {given.line})"
                if verdict.is_recorded:
                    recorded.append(f"{seen} is read as {verdict.reason}")
                else:
                    doubted.append(f"{seen} is NOT recorded: {verdict.reason}")
        # Those that need the user come first.
        notes = doubted + recorded
        report.notes += notes[:SHOWN] + the_rest(notes, SHOWN, "... and {} more factors.")

    def _propose_dividend(self, report: ImportReport, given: VendorAdjustment, ex_date: date) -> None:
        others = [known.notice for known in self._lookup.on(given.code, ex_date)]
        amounts = {other.dividend for other in others if isinstance(other, n.DividendEstimated)}
        if not amounts:
            estimate = n.DividendEstimated(code=given.code, date=ex_date, dividend=given.number)
            self._notices.admit(Draft(estimate, report.file, given.line), report)
        elif given.number not in amounts:
            self._notices.remark(
                report, "Another estimate is on record, and stands", f"{given.code} {ex_date}"
            )

    def _ex_date(self, given: VendorAdjustment) -> date | None:
        calendar = self._calendar
        try:
            return calendar.shift(given.date, given.lead) if calendar.is_business_day(given.date) else None
        except OutsideCalendar:
            return None

    def _propose_split(self, report: ImportReport, given: VendorAdjustment, ex_date: date) -> _Verdict | None:
        """Records the split if the prices bear it out. None if a notice accounts for the factor already."""
        code, ratio = given.code, ratio_of(given.number)
        if ratio and given.column == "split":
            ratio = 1 / ratio
        for known in self._lookup.on(code, ex_date):
            if isinstance(known.notice, n.SharesMultiplied | n.AllottedToShareholders | n.SpunOff):
                agrees = getattr(known.notice, "ratio", ratio) in (ratio, ratio and 1 / ratio)
                return None if agrees or known.revised_by else _Verdict(False, f"it differs from {known}.")
        if ratio is None:
            return _Verdict(False, "it is no simple split. Was it a rights_offering?")
        at = bisect_left(self._prices.days, ex_date)
        before = self._close(code, self._prices.days[max(0, at - _SEARCH_DAYS) : at][::-1])
        after = self._close(code, self._prices.days[at : at + _SEARCH_DAYS])
        command = f"If it is right: indexledger record split --code {code} --date {ex_date} --ratio {ratio}"
        if not before or not after:
            side = "after" if before else "before"
            return _Verdict(False, f"there is no price {side} it to check it by. {command}")
        move = f"the close went from {yen(before)} to {yen(after)}"
        with_split, without = _size(ratio * after / before), _size(Fraction(after, before))
        # Some files give the ratio of shares where a price factor is expected, or the other way about.
        if _size(ratio) >= _CLEAR_RATIO and _size(after / (ratio * before)) <= _CLOSE_FIT:
            ratio, move = 1 / ratio, f"{move}, so it is the inverse of what its column suggests"
        elif with_split > _LARGEST_MOVE or with_split >= without:
            return _Verdict(False, f"{move}, which does not fit a split. {command}")
        split = n.Split(code=code, date=ex_date, ratio=ratio)
        self._notices.admit(Draft(split, report.file, given.line), report)
        return _Verdict(True, f"a split of 1 share into {ratio} on {ex_date}: {move}.")

    def _close(self, code: str, days: list[date]) -> int | None:
        return next((close for day in days if (close := self._closes(day).get(code))), None)

    def _closes_on(self, day: date) -> dict[str, int]:
        prices = self._prices.on(day)
        return {code: quote or close for code, close, quote, _ in prices.rows()} if prices else {}

    def admit_feed(self, report: ImportReport, announcements: list[Announcement]) -> None:
        """Admits the rows of a dividend feed, each as a new notice, a revision or a withdrawal."""
        for line, notice, deletes, original in announcements:
            if self._lookup.find(notice.id or ""):
                report.skipped += 1
                continue
            target, announced = self._revised(notice, original, deletes), notice.announced or date.min
            if target and (not target.name or (target.notice.announced or date.min) > announced):
                report.left_out["rows older than the record"] += 1
            elif deletes and target:
                code, day, id = notice.code, notice.date, notice.id
                withdrawal = n.Withdrawn(code=code, date=day, id=id, announced=announced, revises=target.name)
                self._notices.admit(Draft(withdrawal, report.file, line), report)
            elif deletes:
                report.left_out["deletions of dividends that are not on record"] += 1
            elif notice.dividend is None and not self._notices.has_earlier_dividend(notice):
                report.left_out["undecided dividends with no earlier one"] += 1
            else:
                revision = evolve(notice, revises=target.name if target else None)
                self._notices.admit(Draft(revision, report.file, line), report)

    def _revised(self, notice: n.Notice, original: str | None, deletes: bool) -> KnownNotice | None:
        """The notice that a feed's row replaces: the latest form of its `original`, else that of its day."""
        lookup = self._lookup
        if named := original and lookup.find(original):
            latest = lookup.latest(named)
            fits = isinstance(latest.notice, n.DividendNotice if deletes else type(notice))
            if fits and latest.name and not latest.revised_by:
                return latest
        if deletes or not self._calendar.covers(notice.date):
            return None
        peers = lookup.on(notice.code, lookup.day_of(notice))
        return next((peer for peer in peers if peer.notice.kind == notice.kind and not peer.revised_by), None)


def _size(move: Fraction) -> Fraction:
    return max(move, 1 / move)
