"""Eligibility for the JPX-Nikkei 400 (its guidebook of 30 June 2020, III.1(2), steps 1 and 2)."""

from functools import cached_property
from typing import NamedTuple

from ledger.calendar import DAY, add_months
from ledger.events import FinancialsReported, ReviewFactsReported
from ledger.exact import Exact, times
from ledger.formatting import some
from projections.fold import Stock
from projections.reviews import earnings as accounts
from projections.reviews.earnings import YEARS, Earnings, FiscalPeriod, Ineligible
from projections.reviews.lineages import Company
from projections.reviews.review_data import ReviewData, designation, designations
from projections.reviews.review_table import Stage
from projections.reviews.timetable import last_of_month
from projections.reviews.trading_value import TradingValues
from projections.reviews.verdicts import Missing, Reason

_EXCLUDING_FLAGS = {
    "no_report": "its latest earnings or internal control report is not disclosed",
    "going_concern": "its accounts carry a note on the going concern assumption",
    "internal_control": "its internal control report states a significant insufficiency",
    "sanction": "it was under a measure of the exchange within the year",
}


class Candidate(NamedTuple):
    """An eligible stock, with the figures by which it is ranked."""

    code: str
    size: int
    trading_value: Exact
    earnings: Earnings
    facts: ReviewFactsReported | None


class Eligibility:
    """Sorts the listed stocks into `candidates`, and the `excluded` with the reason for each."""

    def __init__(self, data: ReviewData) -> None:
        self._data = data
        base = data.timetable.base
        # Ahead of the base date, last year's figures stand in for those that are not in yet.
        self._is_forecast = data.day < base
        self._window = accounts.window(base)
        since = accounts.window(base, 1 + self._is_forecast)[0]
        self._reports = data.facts(FinancialsReported, since, self._window[1])
        cut_off = max(last_of_month(base), data.day)
        since = last_of_month(add_months(base, -12 * (1 + self._is_forecast))) + DAY
        self._facts = data.facts(ReviewFactsReported, since, cut_off)
        self._listed_by = add_months(max(base, data.day), -12 * data.settings.listing_years)

        self.candidates: dict[str, Candidate] = {}
        self.excluded: dict[str, Reason] = {}
        # The steps that each stock passed, and the one that it failed.
        self.stages: dict[str, list[Stage]] = {code: [] for code in data.stocks}
        self._on_older_figures: list[str] = []
        self._summed: list[str] = []
        self._ill_fitting: list[str] = []
        for code, stock in data.stocks.items():
            try:
                self.candidates[code] = self._candidate(stock)
            except Ineligible as failed:
                self.excluded[code] = failed.reason
                self.stages[code].append(Stage(failed.step, False, str(failed.reason)))
        self._warn()

    def _candidate(self, stock: Stock) -> Candidate:
        if lack := self._data.lacks(stock):
            raise Ineligible("listing", Missing(lack))
        line, stages = self._data.lineage(stock), self.stages[stock.code]
        if (since := min(one.listed for one in line if one.listed)) > self._listed_by:
            if line[-1].listed is None:
                raise Ineligible(
                    "listing", Missing(f"no securities row for its predecessor, {line[-1].code}")
                )
            years = self._data.settings.listing_years
            raise Ineligible("listing", f"listed for under {years} years, since {since}")
        through = f", counting {line[1].code}" if line[1:] else ""
        stages.append(Stage("listing", True, f"listed since {since}{through}; the cut is {self._listed_by}"))
        facts = self._latest_facts(line[0])
        flags = facts.flags if facts else ()
        flagged = [_EXCLUDING_FLAGS[flag] for flag in flags if flag in _EXCLUDING_FLAGS]
        if reason := designation(designations(stock)) or "; ".join(flagged):
            raise Ineligible("standing", reason)
        stages.append(Stage("standing", True, "no designation, and no flag that excludes"))
        periods = self._periods(line)
        if not accounts.follow_on(periods):
            self._ill_fitting.append(stock.code)
        _check_earnings(periods)
        earnings = accounts.earnings(periods)
        span = f"{len(periods)} periods, {sum(one.months for one in periods)} months to {periods[-1].end}"
        stages.append(Stage("earnings", True, f"{span}: no negative equity, and not all at a loss"))
        if (traded := self._trading_value(line)) is None:
            raise Ineligible("trading value", Missing("no trading value, in review facts or with its prices"))
        return Candidate(stock.code, self._data.size(stock), traded, earnings, facts)

    def _latest_facts(self, company: Company) -> ReviewFactsReported | None:
        facts = company.own(self._facts)
        return facts[-1] if facts else None

    def _periods(self, line: list[Company]) -> tuple[FiscalPeriod, ...]:
        reports = accounts.inherited(line, self._reports)
        try:
            return accounts.periods(reports, *self._window)
        except Ineligible:
            if not self._is_forecast:
                raise
        periods = accounts.periods(reports, *accounts.window(self._data.timetable.base, 1))
        self._on_older_figures.append(line[0].code)
        return periods

    def _trading_value(self, line: list[Company]) -> Exact | None:
        """Yen traded: from the review facts, which cover a stock's predecessors too, else from prices."""
        parts: list[Exact] = []
        is_given = False
        for company, until in zip(line, [None, *(one.listed for one in line)], strict=False):
            facts = self._latest_facts(company)
            if facts and facts.trading_value is not None:
                parts.append(times(1, facts.trading_value))
                is_given = True
            elif not is_given and (summed := self._trading.total(company, until)):
                parts.append(summed)
                self._summed.append(company.code)
        return sum(parts) if parts else None

    @cached_property
    def _trading(self) -> TradingValues:
        day = self._data.day
        return TradingValues(self._data, add_months(day, -12 * YEARS) + DAY, day)

    def _warn(self) -> None:
        warn = self._data.warn
        if self._summed and self._trading.unpriced_days:
            warn(
                f"the trading value of {len(self._summed):,} stocks is summed from prices that lack "
                f"{self._trading.unpriced_days:,} business days of the {YEARS} years: {some(self._summed)}"
            )
        if older := self._on_older_figures:
            warn(f"{len(older):,} stocks are judged on the financials of a year earlier: {some(older)}")
        if self._ill_fitting:
            warn(
                f"the fiscal periods of {some(self._ill_fitting)} overlap or leave a gap, which may misstate "
                "their ROE and profit. Give annual results alone, with `months` where a year end moved"
            )
        if bare := [code for code, candidate in self.candidates.items() if not candidate.facts]:
            warn(
                f"{len(bare):,} stocks have no review facts, so no flags or qualitative points: {some(bare)}"
            )


def _check_earnings(periods: tuple[FiscalPeriod, ...]) -> None:
    for period in periods:
        if min(period.equity_start, period.equity_end) < 0:
            raise Ineligible("earnings", f"liabilities exceeded assets in the period to {period.end}")
    if all(period.profit < 0 for period in periods):
        raise Ineligible("earnings", "an operating deficit in every period")
    if all(period.net_income < 0 for period in periods):
        raise Ineligible("earnings", "a net loss in every period")
