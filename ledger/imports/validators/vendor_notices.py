"""Notices from the factors, splits and dividends that vendors put beside their prices."""

from bisect import bisect_left
from collections.abc import Collection
from datetime import date
from fractions import Fraction
from functools import lru_cache, partial
from typing import NamedTuple

from ledger.calendar import Calendar
from ledger.entries import Draft
from ledger.events import notices as n
from ledger.exact import rounded, trimmed
from ledger.formatting import the_rest
from ledger.imports.readers.price_rows import VendorAdjustment
from ledger.imports.readers.price_tables import PriceTable
from ledger.imports.report import ImportReport
from ledger.imports.validators.known_splits import simple_ratio
from ledger.imports.validators.notices import NEAR_DAYS, NoticeValidator
from ledger.imports.validators.prices import PriceValidator
from ledger.price_units import yen
from ledger.refusals import SHOWN, OutsideCalendar
from ledger.ticks import size

# A split is borne out if the price, once adjusted for it, moved by no more than this.
_LARGEST_MOVE = Fraction(3, 2)
_CLEAR_RATIO, _CLOSE_FIT = Fraction(6, 5), Fraction(21, 20)
# How many days of prices to search for a stock that did not trade on the day itself.
_SEARCH_DAYS = 5
# The report on a folder or on a long history names only so many of the splits that it records.
_SPLITS_SHOWN = 5


class _Verdict(NamedTuple):
    """The split that a vendor's factor stands for, if any, and why."""

    ratio: Fraction | None
    reason: str


class VendorNotices:
    """Turns vendors' figures into notices. One on record, or in the same import, always takes precedence."""

    def __init__(
        self, calendar: Calendar, notices: NoticeValidator, prices: PriceValidator, known: Collection[str]
    ) -> None:
        self._calendar, self._notices, self._prices, self._known = calendar, notices, prices, known
        self._lookup = notices.lookup
        # No method: that cycle would hold every notice's check through the write.
        self._closes = lru_cache(4 * _SEARCH_DAYS)(partial(_closes_on, prices))

    def admit(self, report: ImportReport, table: PriceTable) -> None:
        recorded, doubted = [], []
        for given in sorted(table.adjustments, key=lambda given: given.date):
            if given.code not in self._known and not self._prices.has_prices(given.code):
                report.left_out["rows of stocks that the ledger lacks"] += 1
            elif not (ex_date := self._ex_date(given, is_its_own_row=given.code in table.adjusted)):
                report.left_out["factors and dividends on days without trading"] += 1
            elif given.column == "dividend":
                self._propose_dividend(report, given, ex_date)
            elif verdict := self._judge_factor(report, given, ex_date):
                seen = f"The factor {given.number} of {given.code} ({report.where(given.line)})"
                if verdict.ratio:
                    recorded.append(
                        f"{seen} is read as a split of 1 share into {verdict.ratio} on "
                        f"{ex_date}{verdict.reason}."
                    )
                else:
                    doubted.append(f"{seen} is NOT recorded as a split: {verdict.reason}.")
        report.notes += doubted[:SHOWN] + the_rest(doubted, SHOWN, "... and {} more such factors.")
        report.notes += recorded[:_SPLITS_SHOWN] + the_rest(
            recorded, _SPLITS_SHOWN, "... and {} more splits."
        )

    def _admit(self, notice: n.Notice, report: ImportReport, given: VendorAdjustment) -> None:
        self._notices.admit(Draft(notice, *report.place(given.line)), report)

    def _propose_dividend(self, report: ImportReport, given: VendorAdjustment, ex_date: date) -> None:
        others = [known.notice for known in self._lookup.on(given.code, ex_date)]
        amounts = {other.dividend for other in others if isinstance(other, n.DividendEstimated)}
        if not amounts:
            self._admit(
                n.DividendEstimated(code=given.code, date=ex_date, dividend=given.number), report, given
            )
        elif given.number in amounts:
            report.skipped += 1
        else:
            self._notices.remark(
                report, "Another estimate is on record, and stands", f"{given.code} {ex_date}"
            )

    def _ex_date(self, given: VendorAdjustment, is_its_own_row: bool) -> date | None:
        """A bar on a holiday only repeats the day before, but Yahoo may date a split or a dividend on one."""
        calendar = self._calendar
        try:
            if calendar.is_business_day(given.date):
                return calendar.shift(given.date, given.lead)
            return calendar.next(given.date) if is_its_own_row else None
        except OutsideCalendar:
            return None

    def _judge_factor(self, report: ImportReport, given: VendorAdjustment, ex_date: date) -> _Verdict | None:
        """Records the split, or else flags the day. None if a notice accounts for the factor already."""
        code, ratio = given.code, simple_ratio(given)
        for known in self._lookup.on(code, ex_date):
            if isinstance(known.notice, n.SharesMultiplied | n.AllottedToShareholders | n.SpunOff):
                agrees = getattr(known.notice, "ratio", ratio) in (ratio, ratio and 1 / ratio)
                report.skipped += agrees
                return None if agrees or known.revised_by else _Verdict(None, f"it differs from {known}")
        for known in self._lookup.unrevised(code, n.SharesMultiplied):
            if (
                abs((known.notice.date - ex_date).days) <= NEAR_DAYS
                and getattr(known.notice, "ratio", 0) == ratio
            ):
                return _Verdict(None, f"it is taken to be {known}. Check which date is right")
        verdict = self._by_the_prices(given, ratio, ex_date)
        if verdict.ratio:
            self._admit(n.Split(code=code, date=ex_date, ratio=verdict.ratio), report, given)
            return verdict
        factor = trimmed(rounded(1 / Fraction(given.number), 6)) if given.column == "split" else given.number
        self._admit(n.ExRightsFlagged(code=code, date=ex_date, price_factor=factor), report, given)
        return verdict._replace(
            reason=f"{verdict.reason}. For a member, `close` waits for a notice of that day"
        )

    def _by_the_prices(self, given: VendorAdjustment, ratio: Fraction | None, ex_date: date) -> _Verdict:
        if given.right == "rights issue":
            return _Verdict(
                None, "it marks a rights issue, which needs its shares and price as a rights_offering"
            )
        if ratio is None:
            return _Verdict(None, "it is no simple split. It may be a rights_offering or a spin_off")
        if given.right in ("split", "reverse split"):
            return _Verdict(ratio, "")
        at = bisect_left(self._prices.days, ex_date)
        before = self._close(given.code, self._prices.days[max(0, at - _SEARCH_DAYS) : at][::-1])
        after = self._close(given.code, self._prices.days[at : at + _SEARCH_DAYS])
        if not before or not after:
            return _Verdict(None, f"there is no price {'after' if before else 'before'} it to check it by")
        move = f"the close went from {yen(before)} to {yen(after)}"
        with_split, without = size(ratio * after / before), size(Fraction(after, before))
        # Some files give the ratio of shares where a price factor is expected, or the other way about.
        if size(ratio) >= _CLEAR_RATIO and size(after / (ratio * before)) <= _CLOSE_FIT:
            return _Verdict(1 / ratio, f": {move}, so it is the inverse of what its column suggests")
        if with_split > _LARGEST_MOVE or with_split >= without:
            return _Verdict(None, f"{move}, which does not fit a split")
        return _Verdict(ratio, f": {move}")

    def _close(self, code: str, days: list[date]) -> int | None:
        return next((close for day in days if (close := self._closes(day).get(code))), None)


def _closes_on(prices: PriceValidator, day: date) -> dict[str, int]:
    found = prices.on(day)
    return found.by_code() if found else {}
