"""TOPIX since 2022, from JPX's public pages and press reports: its transition and its review."""

from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from ledger.calendar import DAY, Calendar
from ledger.reading.sheets import some
from ledger.refusals import Refusal
from projections.fold.exact import ONE, Exact, rounded, trimmed
from projections.fold.state import Stock
from projections.reviews.results import Stage
from projections.reviews.survey import Survey, designation, designations
from projections.reviews.trading import Turnover
from projections.reviews.verdicts import MISSING, Outcome, Verdict, percent, value_text
from projections.reviews.weighing import cap_alone


def review(survey: Survey) -> Outcome:
    """What the year calls for; the cap comes with each."""
    settings, year = survey.settings, survey.timetable.effective.year
    if settings.transition is not None:
        return _transition(survey, settings.transition)
    if year < settings.first_review_year:
        if year < settings.first_cap_year:
            survey.warn(f"the provider has capped TOPIX only since {settings.first_cap_year}")
        return cap_alone(survey)
    if settings.first_review_year < year < settings.yearly_from:
        return _reevaluation(survey)
    screen = _Screen(survey)
    in_steps = year == settings.first_review_year
    verdicts = {code: screen.verdict(stock, in_steps) for code, stock in survey.stocks.items()}
    return Outcome("review", verdicts, screen.stages, screen.notes())


def _transition(survey: Survey, named: tuple[str, ...]) -> Outcome:
    verdicts = {}
    for code, stock in survey.stocks.items():
        if code not in survey.members:
            verdicts[code] = Verdict("out", "no constituent")
        elif code in named:
            verdicts[code] = _shrinking(
                survey, stock, survey.settings.transition_steps, "named by the provider"
            )
        else:
            verdicts[code] = Verdict("keep", "not named for the transition")
    if outside := [code for code in named if code not in survey.members]:
        survey.warn(f"{len(outside):,} of the named stocks are no constituents: {some(outside)}")
    return Outcome("transition", verdicts)


def _shrinking(survey: Survey, stock: Stock, count: int, why: str) -> Verdict:
    effective = survey.timetable.effective
    steps = _steps(survey.book.calendar, effective, survey.settings.step_months, count, stock.transition)
    reason = f"{why}; it shrinks in {count} steps and is out on {max(steps)}"
    return Verdict("shrink", reason, transition=steps[effective], steps=steps)


@lru_cache(maxsize=16)
def _steps(
    calendar: Calendar, first: date, months: int, count: int, start: Decimal
) -> Mapping[date, Decimal]:
    """Equal steps from the factor in force down to 0, each on a month-end."""
    factors = (rounded(Fraction(start) * left, 6, count) for left in reversed(range(count)))
    return {calendar.month_end(first, at * months): trimmed(factor) for at, factor in enumerate(factors)}


def _reevaluation(survey: Survey) -> Outcome:
    """Between the first review and the second, a shrinking stock that passes the keep test stops."""
    shrinking = set(filter(survey.pending_steps, survey.members))
    if not shrinking:
        survey.warn(f"no stock is shrinking; is the review of {survey.settings.first_review_year} recorded?")
        return cap_alone(survey)
    screen = _Screen(survey)
    verdicts = cap_alone(survey).verdicts
    effective = survey.timetable.effective
    for code in sorted(shrinking):
        stock = survey.stocks[code]
        passed, why = screen.judge(stock)
        if passed:
            factor = survey.transition_on(stock, effective - DAY)
            reason = f"{why}; it stops shrinking, at a factor of {factor}"
            verdict = Verdict("keep", reason, transition=factor, steps={})
        else:
            reason = f"{why}; it goes on shrinking until {max(survey.pending_steps(code))}"
            verdict = Verdict("shrink", reason, transition=survey.transition_on(stock, effective))
        verdicts[code] = screen.ranked(code, verdict)

    def stages(code: str) -> Iterator[Stage]:
        return screen.stages(code) if code in shrinking else iter(())

    return Outcome("re-evaluation", verdicts, stages, screen.notes())


class _Test(NamedTuple):
    """The add or the keep test. `cumulative` runs down those that have the turnover, largest first."""

    name: str
    turnover: Decimal
    share: Decimal
    cumulative: dict[str, Fraction]

    def passes(self, code: str) -> bool:
        return code in self.cumulative and self.cumulative[code] <= Fraction(self.share)


class _Screen:
    def __init__(self, survey: Survey) -> None:
        self.survey, settings = survey, survey.settings
        self.measure = Turnover(survey)
        self.barred: dict[str, str] = {}
        self.turnover: dict[str, Fraction] = {}
        for code, stock in survey.stocks.items():
            if bar := self._bar(stock):
                self.barred[code] = bar
                continue
            monthly = self.measure.monthly(stock)
            if (turnover := self.measure.yearly(monthly)) is None:
                month = self.measure.months[monthly.index(None)]
                self.barred[code] = f"{MISSING}no trading value or no float value in {month:%Y-%m}"
            else:
                self.turnover[code] = turnover
        if not self.turnover:
            example = next((f" ({code}: {bar})" for code, bar in self.barred.items()), "")
            raise Refusal(
                f"No stock can be measured on {survey.day}{example}. Import prices with a `value` column, "
                f"and check that the stocks are on these markets: {', '.join(settings.markets)}."
            )
        self.value: dict[str, Exact] = {
            code: survey.float_value(survey.stocks[code]) for code in self.turnover
        }
        self.add = self._test("add", settings.add_turnover, settings.add_share)
        self.keep = self._test("keep", settings.keep_turnover, settings.keep_share)
        widest = max(self.add.cumulative, self.keep.cumulative, key=len)
        self.rank = {code: rank for rank, code in enumerate(widest, 1)}

    def _bar(self, stock: Stock) -> str | None:
        if lack := self.survey.lacks(stock):
            return MISSING + lack
        if stock.market not in self.survey.settings.markets:
            return f"on the {stock.market} market"
        return designation(designations(stock))

    def _test(self, name: str, turnover: Decimal, share: Decimal) -> _Test:
        least = Fraction(turnover)
        traded = [code for code in self.turnover if self.turnover[code] >= least]
        whole = sum(self.value[code] for code in traded)
        running: Exact = 0
        cumulative = {}
        for code in sorted(traded, key=lambda code: -self.value[code]):
            running += self.value[code]
            cumulative[code] = Fraction(running, whole)
        return _Test(name, turnover, share, cumulative)

    def _test_of(self, code: str) -> _Test:
        return self.keep if code in self.survey.members else self.add

    def judge(self, stock: Stock) -> tuple[bool, str]:
        code, test = stock.code, self._test_of(stock.code)
        if code in self.barred:
            return False, self.barred[code]
        if why := self.survey.settings.exclude.get(code):
            return False, f"excluded by the provider: {why}"
        turnover = f"turnover {_cut_short(self.turnover[code])}"
        if code not in test.cumulative:
            return False, f"{turnover}, under the {test.turnover} to {test.name}"
        side = "within" if test.passes(code) else "outside"
        share = f"{percent(test.cumulative[code])} of float value, {side} the top {test.share:%}"
        return test.passes(code), f"{turnover}; at {share}"

    def verdict(self, stock: Stock, in_steps: bool) -> Verdict:
        survey = self.survey
        passed, why = self.judge(stock)
        is_member = stock.code in survey.members
        if passed:
            # A factor of 0 returns to 1 by itself when the stock joins.
            steps: dict[date, Decimal] = (
                {} if stock.transition in (0, 1) else {survey.timetable.effective: ONE}
            )
            verdict = Verdict("keep" if is_member else "add", why, transition=ONE, steps=steps)
        elif not is_member:
            verdict = Verdict("out", why)
        elif in_steps and not stock.designations and stock.code not in survey.settings.exclude:
            verdict = _shrinking(survey, stock, survey.settings.shrink_steps, why)
        else:
            verdict = Verdict("remove", why, steps={})
        return self.ranked(stock.code, verdict)

    def ranked(self, code: str, verdict: Verdict) -> Verdict:
        score = _cut_short(self.turnover[code]) if code in self.turnover else None
        return verdict._replace(rank=self.rank.get(code), score=score)

    def notes(self) -> tuple[str, ...]:
        months = self.measure.months
        return (
            f"`score` is the turnover of {months[0]:%Y-%m} to {months[-1]:%Y-%m}, a year's worth. The rules "
            "are from JPX's public pages as we understand them, not from a guidebook.",
        )

    def stages(self, code: str) -> Iterator[Stage]:
        stock, test = self.survey.stocks[code], self._test_of(code)
        yield Stage(
            "eligibility", code not in self.barred, self.barred.get(code, f"on the {stock.market} market")
        )
        if code in self.barred:
            return
        for month, ratio in zip(self.measure.months, self.measure.monthly(stock), strict=True):
            assert ratio
            yield Stage(f"turnover in {month:%Y-%m}", None, str(rounded(ratio[0], 6, ratio[1])))
        gap = rounded(self.turnover[code] - Fraction(test.turnover), 4)
        detail = f"{_cut_short(self.turnover[code])}, {gap:+f} from the {test.turnover} to {test.name}"
        yield Stage("turnover", code in test.cumulative, detail)
        if code in test.cumulative:
            detail = (
                f"{value_text(self.value[code])}, at {percent(test.cumulative[code])} against {test.share:%}"
            )
            if inside := [one for one in test.cumulative if test.passes(one)]:
                detail += f" (the last in: {inside[-1]}, {value_text(self.value[inside[-1]])})"
            yield Stage("float value", test.passes(code), detail)


def _cut_short(turnover: Fraction) -> Decimal:
    """Rounded down, so that one just under a threshold is never shown as meeting it."""
    return rounded(turnover * 10_000 // 1, 4, 10_000)
