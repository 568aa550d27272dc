"""Three years of earnings, as the JPX-Nikkei 400 reads them (its guidebook of 30 June 2020, III.4)."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from ledger.calendar import DAY, add_months
from ledger.events import FinancialsReported
from ledger.exact import Exact, times
from projections.reviews.lineages import Company
from projections.reviews.verdicts import Missing, Reason

YEARS = 3
_LAST_MONTH = 3


class FiscalPeriod(NamedTuple):
    """One fiscal period. `profit` is the operating profit, else the ordinary one, else that before tax."""

    end: date
    months: int
    net_income: Exact
    profit: Exact
    equity_start: Exact
    equity_end: Exact


class Earnings(NamedTuple):
    """The ROE of three years and of the latest period, and the profit scaled to 36 months."""

    roe: Fraction
    latest_roe: Fraction
    profit: Fraction


class Ineligible(Exception):
    """A stock fails a step of eligibility, such as "earnings"."""

    def __init__(self, step: str, reason: Reason) -> None:
        self.step, self.reason = step, reason


def window(base: date, years_back: int = 0) -> tuple[date, date]:
    """The period ends that count: from the April three years back to the March before the base date."""
    after = date(base.year - years_back - (base.month <= _LAST_MONTH), _LAST_MONTH + 1, 1)
    return add_months(after, -12 * YEARS), after - DAY


def inherited(
    line: Sequence[Company], reports: Mapping[str, list[FinancialsReported]]
) -> list[FinancialsReported]:
    """A stock's reports, with its predecessor's for the time before it listed."""
    own = line[0].own(reports)
    listed = line[0].listed
    if len(line) == 1 or listed is None:
        return own
    earlier = [report for report in inherited(line[1:], reports) if report.date < listed]
    return earlier + [report for report in own if not earlier or report.date > earlier[-1].date]


def periods(reports: Sequence[FinancialsReported], first: date, last: date) -> tuple[FiscalPeriod, ...]:
    """The periods that end from `first` to `last`. An earlier report may supply the opening equity."""
    found = []
    for before, report in zip([None, *reports], reports, strict=False):
        if not first <= report.date <= last:
            continue
        opening = report.equity_start
        if opening is None and before and _months_apart(before.date, report.date) == report.months:
            opening = before.equity_end
        profits = report.operating_profit, report.ordinary_profit, report.pretax_profit
        figures = {
            "net income": report.net_income,
            "operating, ordinary or pretax profit": next((p for p in profits if p is not None), None),
            "opening equity": opening,
            "closing equity": report.equity_end,
        }
        found.append(
            FiscalPeriod(report.date, report.months, *(_exact(report, *one) for one in figures.items()))
        )
    months = sum(period.months for period in found)
    # A change of year end can leave two periods, but then they are longer than two years.
    if len(found) < YEARS and months <= 12 * (YEARS - 1):
        span = f"ending {first:%Y-%m} to {last:%Y-%m}"
        raise Ineligible("earnings", Missing(f"financials for {months} months, not {YEARS} years, {span}"))
    return tuple(found)


def follow_on(found: tuple[FiscalPeriod, ...]) -> bool:
    """Whether each period starts where the one before ends. By days, since a year may be of 52 weeks."""
    return all(
        round(Fraction(12 * (later.end - earlier.end).days, 365)) == later.months
        for earlier, later in pairwise(found)
    )


def earnings(found: tuple[FiscalPeriod, ...]) -> Earnings:
    months = sum(period.months for period in found)
    profit = Fraction(sum(period.profit for period in found) * 12 * YEARS, months)
    return Earnings(_roe(found), _roe(found[-1:]), profit)


def _roe(found: Sequence[FiscalPeriod]) -> Fraction:
    """A year's net income over the mean of the periods' average equity."""
    equity = sum(period.equity_start + period.equity_end for period in found)
    if not equity:
        raise Ineligible("earnings", Missing("no ROE, as its equity is zero"))
    income, months = sum(period.net_income for period in found), sum(period.months for period in found)
    return Fraction(income * 12 * 2 * len(found), months * equity)


def _exact(report: FinancialsReported, name: str, figure: Decimal | None) -> Exact:
    if figure is None:
        raise Ineligible("earnings", Missing(f"no {name} for the period to {report.date}"))
    return times(1, figure)


def _months_apart(earlier: date, later: date) -> int:
    return (later.year - earlier.year) * 12 + later.month - earlier.month
