"""Notices from what vendors put beside their prices, and from their dividend feeds."""

from bisect import bisect_left
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from attrs import evolve

from ledger.calendar import Calendar
from ledger.entries import Draft
from ledger.events import notices as n
from ledger.imports.readers.dividends import Announcement
from ledger.imports.readers.layouts import Layout
from ledger.imports.readers.prices import PriceTable, VendorAdjustment
from ledger.imports.validators.notices import NoticeValidator
from ledger.imports.validators.prices import PriceValidator
from ledger.imports.validators.report import ImportReport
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


class VendorNotices:
    """A notice on record, or in the same import, always comes before what a vendor's column implies."""

    def __init__(self, calendar: Calendar, notices: NoticeValidator, prices: PriceValidator) -> None:
        self._calendar, self._notices, self._prices = calendar, notices, prices
        self._lookup = notices.lookup
        self._closes = lru_cache(4 * _SEARCH_DAYS)(self._closes_on)

    def admit_mentions(self, report: ImportReport, layout: Layout, table: PriceTable) -> None:
        verdicts = []
        for mention in sorted(table.mentions, key=lambda mention: mention.date):
            is_dividend = mention.column == "dividend"
            ex_date = self._ex_date(mention, layout.dividend_lead if is_dividend else layout.factor_lead)
            if ex_date and is_dividend:
                self._propose_dividend(report, mention, ex_date)
            elif ex_date:
                verdicts.append(self._propose_split(report, mention, ex_date))
        # Those that need the user come first.
        notes = sorted(filter(None, verdicts), key=lambda note: "NOT" not in note)
        report.notes += notes[:SHOWN] + [f"... and {len(notes) - SHOWN:,} more factors."] * (
            len(notes) > SHOWN
        )

    def _propose_dividend(self, report: ImportReport, mention: VendorAdjustment, ex_date: date) -> None:
        others = [held.notice for held in self._lookup.on(mention.code, ex_date)]
        amounts = {other.dividend for other in others if isinstance(other, n.DividendEstimated)}
        if not amounts:
            estimate = n.DividendEstimated(code=mention.code, date=ex_date, dividend=mention.number)
            self._notices.admit(Draft(estimate, report.file, mention.line), report)
        elif mention.number not in amounts:
            self._notices.remark(
                report, "Another estimate is on record, and stands", f"{mention.code} {ex_date}"
            )

    def _ex_date(self, mention: VendorAdjustment, lead: int) -> date | None:
        try:
            return (
                self._calendar.shift(mention.date, lead)
                if self._calendar.is_business_day(mention.date)
                else None
            )
        except OutsideCalendar:
            return None

    def _propose_split(self, report: ImportReport, mention: VendorAdjustment, ex_date: date) -> str | None:
        """Records the split if the prices bear it out, and says what it did."""
        line, _, code, factor, column = mention
        ratio, seen = ratio_of(factor), f"The factor {factor} of {code} (line {line})"
        if ratio and column == "split":
            ratio = 1 / ratio
        for held in self._lookup.on(code, ex_date):
            if isinstance(held.notice, n.SharesMultiplied | n.AllottedToShareholders | n.SpunOff):
                agrees = held.revised_by or getattr(held.notice, "ratio", ratio) in (
                    ratio,
                    ratio and 1 / ratio,
                )
                return None if agrees else f"{seen} is NOT recorded: it differs from {held}."
        if ratio is None:
            return f"{seen} is NOT recorded: it is no simple split. Was it a rights_offering?"
        at = bisect_left(self._prices.days, ex_date)
        before = self._close(code, self._prices.days[max(0, at - _SEARCH_DAYS) : at][::-1])
        after = self._close(code, self._prices.days[at : at + _SEARCH_DAYS])
        command = f"If it is right: indexledger record split --code {code} --date {ex_date} --ratio {ratio}"
        if not before or not after:
            side = "after" if before else "before"
            return f"{seen} is NOT recorded: there is no price {side} it to check it by. {command}"
        move = f"the close went from {yen(before)} to {yen(after)}"
        with_split, without = _size(ratio * after / before), _size(Fraction(after, before))
        # Some files give the ratio of shares where a price factor is expected, or the other way about.
        if _size(ratio) >= _CLEAR_RATIO and _size(after / (ratio * before)) <= _CLOSE_FIT:
            ratio, move = 1 / ratio, f"{move}, so it is the inverse of what its column suggests"
        elif with_split > _LARGEST_MOVE or with_split >= without:
            return f"{seen} is NOT recorded: {move}, which does not fit a split. {command}"
        self._notices.admit(Draft(n.Split(code=code, date=ex_date, ratio=ratio), report.file, line), report)
        return f"{seen} is read as a split of 1 share into {ratio} on {ex_date}: {move}."

    def _close(self, code: str, days: list[date]) -> int | None:
        return next((close for day in days if (close := self._closes(day).get(code))), None)

    def _closes_on(self, day: date) -> dict[str, int]:
        prices = self._prices.on(day)
        return {code: quote or close for code, close, quote, _ in prices.rows()} if prices else {}

    def admit_feed(self, report: ImportReport, announcements: list[Announcement]) -> None:
        """A feed does not say which notice a row revises, so each follows the last on its dividend."""
        lookup = self._lookup
        for line, notice, deletes, original in announcements:
            if lookup.find(notice.id or ""):
                report.skipped += 1
                continue
            named = lookup.find(original) if original else None
            target = lookup.latest(named) if named else None
            if target and (target.revised_by or not isinstance(target.notice, n.DividendNotice)):
                target = None
            if not deletes and not (target and target.notice.kind == notice.kind):
                peers = (
                    lookup.on(notice.code, lookup.day_of(notice))
                    if self._calendar.covers(notice.date)
                    else []
                )
                target = next((p for p in peers if p.notice.kind == notice.kind and not p.revised_by), None)
            if target and (
                not target.name or (target.notice.announced or date.min) > (notice.announced or date.min)
            ):
                report.left_out["rows older than the record"] += 1
            elif deletes and target:
                withdrawal = n.Withdrawn(
                    code=notice.code,
                    date=notice.date,
                    id=notice.id,
                    announced=notice.announced,
                    revises=target.name,
                )
                self._notices.admit(Draft(withdrawal, report.file, line), report)
            elif deletes:
                report.left_out["deletions of dividends that are not on record"] += 1
            elif notice.dividend is None and not self._notices.has_earlier_dividend(notice):
                report.left_out["undecided dividends with no earlier one"] += 1
            else:
                revision = evolve(notice, revises=target.name if target else None)
                self._notices.admit(Draft(revision, report.file, line), report)


def _size(move: Fraction) -> Fraction:
    return max(move, 1 / move)
