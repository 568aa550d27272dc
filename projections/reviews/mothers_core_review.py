"""The October refill of Mothers Core (its guidebook of 30 June 2020, II.4(2))."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from ledger.calendar import DAY, add_months
from ledger.events import FinancialsReported, ReviewFactsReported
from ledger.events import notices as n
from projections.fold import Action, Stock
from projections.reviews.earnings import inherited
from projections.reviews.review_data import ReviewData, designation, designations
from projections.reviews.review_table import Stage
from projections.reviews.timetable import last_of_month
from projections.reviews.verdicts import Missing, Outcome, Reason, Verdict, value_text

# A fiscal year that ended longer ago is no longer the most recent: a later one has been reported.
_MAX_REPORT_MONTHS = 18


class _Test(NamedTuple):
    """A test of earnings or liquidity, as one stock met it."""

    step: str
    passed: bool
    detail: Reason


def decide(data: ReviewData) -> Outcome:
    """Fills the places that will be empty at the end of October, and removes no one."""
    refill = _Refill(data)
    verdicts = {code: refill.verdict(code) for code in data.stocks}
    for code in data.settings.admit:
        if verdicts[code].decision != "add":
            data.warn(f"the exception for {code} adds nothing: {verdicts[code].reason}")
    if empty := refill.vacancies - len(refill.added):
        data.warn(f"too few stocks qualify, so {empty} of the places stay empty")
    note = f"Places to fill: {refill.vacancies} of {data.settings.constituents}."
    return Outcome("refill", verdicts, refill.stages, (note,))


class _Refill:
    """The vacant places, and the eligible stocks in the order in which they take them."""

    def __init__(self, data: ReviewData) -> None:
        self.data, day = data, data.day
        self.reports = data.facts(FinancialsReported, add_months(day, -_MAX_REPORT_MONTHS), day)
        # A forecast counts the reports that will be out by the base date.
        reported_by = day if data.settings.base_date else data.timetable.base
        for reports in self.reports.values():
            reports[:] = [
                one for one in reports if add_months(one.date, data.settings.report_months) <= reported_by
            ]
        cut_off = max(last_of_month(data.timetable.base), day)
        self.facts = data.facts(ReviewFactsReported, add_months(cut_off, -12) + DAY, cut_off)
        self.leaving_market = self._leaving_market()

        index = data.ahead.index(data.review)
        assert index
        succeeded = {code for member in index.members for code in data.ahead.stock(member).predecessors}
        if data.edition.review_goes_by_company:
            fates = {code: data.fates.of(code) for code in data.departures}
            succeeded = {
                code
                for code, fate in fates.items()
                if (fate.merged_into or (fate.is_successor and fate.stock.code)) in index.members
            }
        gone = {code: step for code, step in data.departures.items() if code not in succeeded}
        self.leavers = {code: step for code, step in gone.items() if self._is_known(step.notice)}
        # A place that falls vacant after the announcement waits for the next year.
        staying = len(index.members) + len(gone.keys() - self.leavers.keys())
        self.vacancies = max(0, data.settings.constituents - staying)

        self.ineligible = {
            code: self._why_ineligible(data.stocks[code]) for code in data.stocks if code not in data.members
        }
        eligible = [data.stocks[code] for code, reason in self.ineligible.items() if not reason]
        eligible.sort(key=lambda stock: -data.float_value(stock))
        self.rank = {stock.code: rank for rank, stock in enumerate(eligible, 1)}
        self.qualified = [stock.code for stock in eligible if all(t.passed for t in self._tests(stock))]
        self.added = self.qualified[: self.vacancies]

    def _is_known(self, notice: n.Notice) -> bool:
        """Whether the notice was public by the day on which the additions are announced."""
        assumed = notice.date if isinstance(notice, n.Designated) else date.min
        return (notice.announced or assumed) <= self.data.timetable.announced

    def _leaving_market(self) -> dict[str, str]:
        """The stocks that are known to leave the market, with how."""
        data, going = self.data, {}
        for code, stock in data.ahead.stocks.items():
            designated = [one for one in designations(stock) if isinstance(one, n.DesignatedForDelisting)]
            if text := designation(filter(self._is_known, designated)):
                going[code] = text
            elif stock.delisting and self._is_known(stock.delisting):
                going[code] = f"to be delisted on {stock.delisting.date}"
        if data.edition.review_goes_by_company:
            # A delisting is no longer the stock's once its code has been used again.
            for code, departure in data.ahead.departures.items():
                if departure.notice.date > data.day and self._is_known(departure.notice):
                    going.setdefault(code, f"to be delisted on {departure.notice.date}")
        for notice in (scheduled.notice for scheduled in data.notices_between):
            if isinstance(notice, n.MarketChanged) and self._is_known(notice):
                stands = data.ahead.stock(notice.code).market == notice.market
                if stands and notice.market not in data.settings.markets:
                    going[notice.code] = f"moves to the {notice.market} market on {notice.date}"
        return going

    def _why_ineligible(self, stock: Stock) -> Reason | None:
        data = self.data
        if stock.market not in data.settings.markets:
            return f"on the {stock.market} market"
        if lack := data.lacks(stock):
            return Missing(lack)
        # A new listing enters the Mothers Index at the end of the next month.
        listed = min(one.listed for one in data.lineage(stock) if one.listed)
        if listed >= data.timetable.base.replace(day=1):
            return f"listed on {listed}, so not yet in the Mothers Index on the base date"
        if why := data.settings.exclude.get(stock.code):
            return f"excluded by the provider: {why}"
        return self.leaving_market.get(stock.code)

    def _tests(self, stock: Stock) -> Iterator[_Test]:
        reports = inherited(self.data.lineage(stock), self.reports)
        exception = self.data.settings.admit.get(stock.code)
        for test in _earnings_tests(reports[-1] if reports else None):
            if exception and not test.passed:
                detail = test.detail.what if isinstance(test.detail, Missing) else test.detail
                test = _Test(test.step, True, f"{detail}; waived: {exception}")
            yield test
        facts = self.data.lineage(stock)[0].own(self.facts)
        is_illiquid = bool(facts and "illiquid" in facts[-1].flags)
        yield _Test("liquidity", not is_illiquid, "extremely low liquidity" if is_illiquid else "not flagged")

    def verdict(self, code: str) -> Verdict:
        stock = self.data.stocks[code]
        if code in self.data.members:
            if (step := self.leavers.get(code)) is None:
                return Verdict("keep", "a constituent; the refill removes none")
            if step.action is Action.LEAVE_MOTHERS:
                return Verdict("remove", f"its time is up after its move off Mothers on {step.notice.date}")
            return Verdict("remove", f"it leaves by its {step.kind} of {step.notice.date}")
        if reason := self.ineligible[code]:
            return Verdict("out", reason)
        rank = self.rank[code]
        if failed := [test.detail for test in self._tests(stock) if not test.passed]:
            first, *others = sorted(failed, key=lambda detail: not isinstance(detail, Missing))
            return Verdict("out", first + "".join(f"; {other}" for other in others), rank)
        place = f"number {rank:,} by free-float value"
        if code not in self.added:
            return Verdict("out", f"{place}; it qualifies, but no place is left", rank)
        if exception := self.data.settings.admit.get(code):
            return Verdict("add", f"{place}; admitted by exception: {exception}", rank)
        return Verdict("add", f"{place}; profitable, paying a dividend and liquid", rank)

    def stages(self, code: str) -> Iterator[Stage]:
        data, stock = self.data, self.data.stocks[code]
        if code in data.members:
            return
        reason = self.ineligible[code]
        yield Stage(
            "eligibility", not reason, str(reason or f"on the {stock.market} market, and staying there")
        )
        if reason:
            return
        value = value_text(data.float_value(stock))
        yield Stage("free-float value", None, f"{value}: number {self.rank[code]:,} of {len(self.rank):,}")
        yield from (Stage(step, passed, str(detail)) for step, passed, detail in self._tests(stock))
        if code in self.qualified:
            detail = (
                f"number {self.qualified.index(code) + 1:,} of those that qualify, for {self.vacancies} open"
            )
            if self.added:
                last = data.stocks[self.added[-1]]
                detail += f"; the last went to {last.code}, at {value_text(data.float_value(last))}"
            yield Stage("places", code in self.added, detail)


def _earnings_tests(report: FinancialsReported | None) -> Iterator[_Test]:
    if report is None:
        yield _Test("earnings", False, Missing(f"no financials of the last {_MAX_REPORT_MONTHS} months"))
        return
    year, profit = f"the year to {report.date}", report.operating_profit
    if profit is None:
        yield _Test("operating profit", False, Missing(f"no operating profit for {year}"))
    else:
        surplus = f"{profit:,f} yen" if profit > 0 else "no operating surplus"
        yield _Test("operating profit", profit > 0, f"{surplus} in {year}")
    if report.dividend is None:
        yield _Test("dividend", False, Missing(f"no dividend figure for {year}"))
    elif not report.dividend:
        yield _Test("dividend", False, f"no dividend in {year}")
    elif report.next_dividend == 0:
        yield _Test("dividend", False, f"no dividend expected after {year}")
    else:
        yield _Test("dividend", True, f"{report.dividend:,f} yen in {year}")
