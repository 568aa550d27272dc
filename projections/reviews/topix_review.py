"""TOPIX since 2022, from JPX's public pages and press reports: its review and its re-evaluation."""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from ledger.calendar import DAY
from ledger.exact import ONE, Exact, rounded
from ledger.formatting import percent
from ledger.refusals import Refusal
from projections.fold import Stock
from projections.reviews.average_values import average_float_values
from projections.reviews.liquidity_factors import with_entry_factors
from projections.reviews.pro_forma import cap_alone
from projections.reviews.restated_stocks import restated_stocks
from projections.reviews.review_data import ReviewData, designation, designations
from projections.reviews.review_table import Stage
from projections.reviews.topix_transitions import first_transition, going_on, release, shrinking_out
from projections.reviews.trading_value import Turnover
from projections.reviews.transition_steps import TransitionSteps
from projections.reviews.verdicts import Missing, Outcome, Reason, Verdict, value_text


def decide(data: ReviewData) -> Outcome:
    """The cap, review or re-evaluation that the year calls for, or the steps of a provider's list."""
    steps = TransitionSteps(data)
    return _outcome(data, steps)._replace(pending=steps.pending)


def _outcome(data: ReviewData, steps: TransitionSteps) -> Outcome:
    settings, year = data.settings, data.timetable.effective.year
    if settings.transition is not None:
        return first_transition(data, data.as_on_base_date(settings.transition))
    if settings.released is not None:
        return release(data, steps, data.as_on_base_date(settings.released))
    if year < settings.first_review_year:
        if year < settings.first_cap_year:
            data.warn(f"the provider has capped TOPIX only since {settings.first_cap_year}")
        return cap_alone(data)
    if settings.first_review_year < year < settings.yearly_from:
        return _reevaluation(data, steps)
    screen = _Screen(data)
    in_steps = year == settings.first_review_year
    verdicts = {code: screen.verdict(stock, in_steps) for code, stock in data.stocks.items()}
    verdicts |= with_entry_factors(data, verdicts)
    return Outcome("review", verdicts, screen.stages, screen.notes)


def _reevaluation(data: ReviewData, steps: TransitionSteps) -> Outcome:
    """The year after the first review: a shrinking stock that passes the keep test stops shrinking."""
    shrinking = set(filter(steps.pending, data.members))
    if not shrinking:
        data.warn(f"no stock is shrinking; is the review of {data.settings.first_review_year} recorded?")
        return cap_alone(data)
    screen = _Screen(data)
    verdicts = cap_alone(data).verdicts
    effective = data.timetable.effective
    for code in sorted(shrinking):
        stock = data.stocks[code]
        passed, why = screen.judge(stock)
        if passed:
            factor = steps.factor_on(stock, effective - DAY)
            reason = why + f"; it stops shrinking, at a factor of {factor}"
            verdict = Verdict("keep", reason, transition=factor, steps={})
        else:
            verdict = going_on(data, steps, stock, why)
        verdicts[code] = screen.ranked(code, verdict)

    def stages(code: str) -> Iterable[Stage]:
        return screen.stages(code) if code in shrinking else ()

    return Outcome("re-evaluation", verdicts, stages, screen.notes)


class _Test(NamedTuple):
    """The add or the keep test. `cumulative` runs down those that have the turnover, largest first."""

    name: str
    turnover: Decimal
    share: Decimal
    cumulative: dict[str, Fraction]
    passed: set[str]

    def passes(self, code: str) -> bool:
        return code in self.passed


class _Screen:
    """Every stock's turnover and float value, and the two tests on them."""

    def __init__(self, data: ReviewData) -> None:
        self.data, settings = data, data.settings
        self._restated = restated_stocks(data)
        self.measure = Turnover(data, self._restated)
        self.ineligible: dict[str, Reason] = {}
        self.turnover: dict[str, Fraction] = {}
        for code, stock in data.stocks.items():
            if reason := self._why_ineligible(stock):
                self.ineligible[code] = reason
                continue
            monthly = self.measure.monthly(stock)
            if not monthly:
                why = f"listed on {stock.listed}, so it has no month of turnover yet"
                self.ineligible[code] = Missing(why) if code in data.members else why
            elif (turnover := self.measure.yearly(monthly.values())) is None:
                month = next(month for month, ratio in monthly.items() if ratio is None)
                self.ineligible[code] = Missing(f"no trading value or no float value in {month:%Y-%m}")
            else:
                self.turnover[code] = turnover
        if not self.turnover:
            example = next((f" ({code}: {why})" for code, why in self.ineligible.items()), "")
            raise Refusal(
                f"No stock can be measured on {data.day}{example}. Import prices with a `value` column, "
                f"and check that the stocks are on these markets: {', '.join(settings.markets)}."
            )
        self.score = {code: _rounded_down(turnover) for code, turnover in self.turnover.items()}
        self.value, self.scale = average_float_values(data, self.turnover, self._restated)
        self.add = self._test("add", settings.add_turnover, settings.add_share)
        self.keep = self._test("keep", settings.keep_turnover, settings.keep_share)
        widest = max(self.add.cumulative, self.keep.cumulative, key=len)
        self.rank = {code: rank for rank, code in enumerate(widest, 1)}
        first, last = self.measure.months[0], self.measure.months[-1]
        self.notes = (
            f"`score` is the turnover of {first:%Y-%m} to {last:%Y-%m}, a year's worth. The rules "
            "are from JPX's public pages as we understand them, not from a guidebook.",
        )

    def _why_ineligible(self, stock: Stock) -> Reason | None:
        if lack := self.data.lacks(stock):
            return Missing(lack)
        if stock.market not in self.data.settings.markets:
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
        most = Fraction(share)
        return _Test(
            name, turnover, share, cumulative, {code for code in cumulative if cumulative[code] <= most}
        )

    def _test_of(self, code: str) -> _Test:
        return self.keep if code in self.data.members else self.add

    def judge(self, stock: Stock) -> tuple[bool, Reason]:
        code, test = stock.code, self._test_of(stock.code)
        if code in self.ineligible:
            return False, self.ineligible[code]
        if why := self.data.settings.exclude.get(code):
            return False, f"excluded by the provider: {why}"
        turnover = f"turnover {self.score[code]}"
        if code not in test.cumulative:
            return False, f"{turnover}, under the {test.turnover} to {test.name}"
        side = "within" if test.passes(code) else "outside"
        share = f"{percent(test.cumulative[code])} of float value, {side} the top {test.share:%}"
        return test.passes(code), f"{turnover}; at {share}"

    def verdict(self, stock: Stock, in_steps: bool) -> Verdict:
        data = self.data
        passed, why = self.judge(stock)
        is_member = stock.code in data.members
        if passed:
            # A factor of 0 returns to 1 by itself when the stock joins.
            steps: dict[date, Decimal] = {} if stock.transition in (0, 1) else {data.timetable.effective: ONE}
            verdict = Verdict("keep" if is_member else "add", why, transition=ONE, steps=steps)
        elif not is_member:
            verdict = Verdict("out", why)
        elif in_steps and not stock.designations and stock.code not in data.settings.exclude:
            verdict = shrinking_out(data, stock, data.settings.shrink_steps, why)
        else:
            verdict = Verdict("remove", why, steps={})
        return self.ranked(stock.code, verdict)

    def ranked(self, code: str, verdict: Verdict) -> Verdict:
        return verdict._replace(rank=self.rank.get(code), score=self.score.get(code))

    def stages(self, code: str) -> Iterator[Stage]:
        stock, test = self.data.stocks[code], self._test_of(code)
        reason = self.ineligible.get(code)
        yield Stage("eligibility", not reason, str(reason or f"on the {stock.market} market"))
        if reason:
            return
        for month, ratio in self.measure.monthly(stock).items():
            assert ratio
            yield Stage(f"turnover in {month:%Y-%m}", None, str(rounded(ratio[0], 6, ratio[1])))
        gap = rounded(self.turnover[code] - Fraction(test.turnover), 4)
        detail = f"{self.score[code]}, {gap:+f} from the {test.turnover} to {test.name}"
        yield Stage("turnover", code in test.cumulative, detail)
        if code in test.cumulative:
            average = " on the daily average" * bool(self.data.settings.average_months)
            share = f"{percent(test.cumulative[code])} against {test.share:%}"
            detail = f"{self._value_text(code)}{average}, at {share}"
            if inside := [one for one in test.cumulative if test.passes(one)]:
                detail += f" (the last in: {inside[-1]}, {self._value_text(inside[-1])})"
            yield Stage("float value", test.passes(code), detail)

    def _value_text(self, code: str) -> str:
        return value_text(Fraction(self.value[code], self.scale))


def _rounded_down(turnover: Fraction) -> Decimal:
    """The turnover rounded down to 4 decimals, so that one just under a threshold never seems to meet it."""
    return rounded(turnover.numerator * 10_000 // turnover.denominator, 4, 10_000)
