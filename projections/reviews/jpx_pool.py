"""Who may stand for the JPX-Nikkei 400 (its guidebook of 30 June 2020, III.1(2), steps 1 and 2)."""

from collections.abc import Iterator
from datetime import date
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from ledger.calendar import DAY, add_months
from ledger.events import FinancialsReported, ReviewFactsReported
from ledger.exact import Exact
from ledger.formatting import some
from projections.fold import Stock
from projections.reviews import earnings as accounts
from projections.reviews.earnings import YEARS, Earnings, Period, Unreported
from projections.reviews.results import Stage
from projections.reviews.review_data import ReviewData, designation, designations
from projections.reviews.timetable import last_of_month
from projections.reviews.trading_value import Trading
from projections.reviews.verdicts import MISSING

_EXCLUDING_FLAGS = {
    "no_report": "its latest earnings or internal control report is not disclosed",
    "going_concern": "its accounts carry a note on the going concern assumption",
    "internal_control": "its internal control report states a significant insufficiency",
    "sanction": "it was under a measure of the exchange within the year",
}


class Candidate(NamedTuple):
    code: str
    size: int
    trading_value: Exact
    earnings: Earnings
    facts: ReviewFactsReported | None


class _Excluded(Exception):
    def __init__(self, step: str, reason: str) -> None:
        super().__init__(step, reason)
        self.stage = Stage(step, False, reason)


class Pool:
    """Each listed stock is among the `candidates`, or among the `excluded` with the step that it failed."""

    def __init__(self, data: ReviewData) -> None:
        self._data = data
        base = data.timetable.base
        # Ahead of the base date, last year's figures stand in for those that are not in yet.
        self._early = data.day < base
        self._window = accounts.window(base)
        since = accounts.window(base, 1 + self._early)[0]
        self._reports = data.facts(FinancialsReported, since, self._window[1])
        cut_off = max(last_of_month(base), data.day)
        since = last_of_month(add_months(base, -12 * (1 + self._early))) + DAY
        self._facts = {code: f[-1] for code, f in data.facts(ReviewFactsReported, since, cut_off).items()}
        self._listed_by = add_months(max(base, data.day), -12 * data.settings.listing_years)

        self.candidates: dict[str, Candidate] = {}
        self.excluded: dict[str, Stage] = {}
        self._on_older_figures: list[str] = []
        self._summed: list[str] = []
        for code, stock in data.stocks.items():
            try:
                self.candidates[code] = self._candidate(stock)
            except _Excluded as excluded:
                self.excluded[code] = excluded.stage
        self._warn()

    def _candidate(self, stock: Stock) -> Candidate:
        if lack := self._data.lacks(stock):
            raise _Excluded("listing", MISSING + lack)
        line = self._data.lineage(stock)
        if self._first_listed(line) > self._listed_by:
            years = self._data.settings.listing_years
            if line[-1].listed is None:
                raise _Excluded("listing", f"{MISSING}no securities row for its predecessor, {line[-1].code}")
            raise _Excluded("listing", f"listed for under {years} years, since {self._first_listed(line)}")
        facts = self._facts.get(stock.code)
        flagged = [
            _EXCLUDING_FLAGS[flag] for flag in (facts.flags if facts else ()) if flag in _EXCLUDING_FLAGS
        ]
        if reason := designation(designations(stock)) or "; ".join(flagged):
            raise _Excluded("standing", reason)
        try:
            periods = self._periods(line)
            _check_earnings(periods)
            earnings = accounts.earnings(periods)
        except Unreported as unreported:
            raise _Excluded("earnings", f"{MISSING}{unreported}") from None
        if (traded := self._trading_value(line)) is None:
            raise _Excluded("trading value", f"{MISSING}no trading value, in review facts or with its prices")
        return Candidate(stock.code, self._data.size(stock), traded, earnings, facts)

    @staticmethod
    def _first_listed(line: list[Stock]) -> date:
        return min(one.listed for one in line if one.listed)

    def _periods(self, line: list[Stock]) -> tuple[Period, ...]:
        reports = accounts.inherited(line, self._reports)
        try:
            return accounts.periods(reports, *self._window)
        except Unreported:
            if not self._early:
                raise
        periods = accounts.periods(reports, *accounts.window(self._data.timetable.base, 1))
        self._on_older_figures.append(line[0].code)
        return periods

    def _trading_value(self, line: list[Stock]) -> Exact | None:
        """Each company's own figure, else its prices' sum. A successor's figure stands for its past too."""
        parts: list[Exact] = []
        is_given = False
        for stock, until in zip(line, [None, *(one.listed for one in line)], strict=False):
            facts = self._facts.get(stock.code)
            if facts and facts.trading_value is not None:
                parts.append(Fraction(facts.trading_value))
                is_given = True
            elif not is_given and (summed := self._trading.total(stock, until)):
                parts.append(summed)
                self._summed.append(stock.code)
        if not parts:
            return None
        total = sum(parts)
        return total.numerator if total.denominator == 1 else total

    @cached_property
    def _trading(self) -> Trading:
        day = self._data.day
        return Trading(self._data, add_months(day, -12 * YEARS) + DAY, day)

    def _warn(self) -> None:
        warn = self._data.warn
        if self._summed and self._trading.unpriced_days:
            warn(
                f"the trading value of {len(self._summed):,} stocks is summed from prices that lack "
                f"{self._trading.unpriced_days:,} business days of the {YEARS} years: {some(self._summed)}"
            )
        if older := self._on_older_figures:
            warn(f"{len(older):,} stocks are judged on the financials of a year earlier: {some(older)}")
        if bare := [code for code, candidate in self.candidates.items() if not candidate.facts]:
            warn(
                f"{len(bare):,} stocks have no review facts, so no flags or qualitative points: {some(bare)}"
            )

    def stages(self, code: str) -> Iterator[Stage]:
        """The steps that the stock passed, and the one that it failed."""
        failed = self.excluded.get(code)
        line = self._data.lineage(self._data.stocks[code])
        for step in "listing", "standing", "earnings":
            if failed and failed.step == step:
                break
            yield Stage(step, True, self._passed(step, line))
        if failed:
            yield failed

    def _passed(self, step: str, line: list[Stock]) -> str:
        if step == "listing":
            through = f", counting {line[1].code}" if line[1:] else ""
            return f"listed since {self._first_listed(line)}{through}; the cut is {self._listed_by}"
        if step == "standing":
            return "no designation, and no flag that excludes"
        periods = self._periods(line)
        span = f"{len(periods)} periods, {sum(period.months for period in periods)} months"
        return f"{span} to {periods[-1].end}: no negative equity, and not all at a loss"


def _check_earnings(periods: tuple[Period, ...]) -> None:
    for period in periods:
        if min(period.equity_start, period.equity_end) < 0:
            raise _Excluded("earnings", f"liabilities exceeded assets in the period to {period.end}")
    if all(period.profit < 0 for period in periods):
        raise _Excluded("earnings", "an operating deficit in every period")
    if all(period.net_income < 0 for period in periods):
        raise _Excluded("earnings", "a net loss in every period")
