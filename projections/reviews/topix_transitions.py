"""TOPIX's transitions: the steps by which a stock loses its weight, or regains it."""

from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from math import ceil

from ledger.calendar import DAY, Calendar
from ledger.exact import ONE, UNROUNDED, rounded, trimmed
from ledger.formatting import some
from ledger.refusals import Refusal
from projections.fold import Stock
from projections.reviews.pro_forma import cap_alone
from projections.reviews.review_data import ReviewData
from projections.reviews.transition_steps import TransitionSteps
from projections.reviews.verdicts import Outcome, Reason, Verdict

_MOST_STEPS = 40


def first_transition(data: ReviewData, named: set[str]) -> Outcome:
    """The named members leave in steps."""
    verdicts = {}
    for code, stock in data.stocks.items():
        if code not in data.members:
            verdicts[code] = Verdict("out", "no constituent")
        elif code in named:
            verdicts[code] = shrinking_out(
                data, stock, data.settings.transition_steps, "named by the provider"
            )
        else:
            verdicts[code] = Verdict("keep", "not named for the transition")
    if outside := sorted(named - data.members):
        data.warn(f"{len(outside):,} of the named stocks are no constituents: {some(outside)}")
    return Outcome("transition", verdicts)


def release(data: ReviewData, steps: TransitionSteps, named: set[str]) -> Outcome:
    """The re-evaluation of the first transition: the named stocks step back up, and the others go on."""
    settings, effective = data.settings, data.timetable.effective
    if effective.year != settings.release_year:
        data.warn(f"the provider released stocks in {settings.release_year}, not in {effective.year}")
    verdicts, released = cap_alone(data).verdicts, set()
    for code in sorted(data.members):
        stock = data.stocks[code]
        factor = steps.factor_on(stock, effective - DAY)
        if code in named and factor > 0 and (factor < ONE or steps.pending(code)):
            rising = dict(_rising_steps(data, factor))
            reason = f"released by the provider; from {factor} it is back at 1 on {max(rising)}"
            verdicts[code] = Verdict("keep", reason, transition=rising[effective], steps=rising)
            released.add(code)
        elif steps.pending(code):
            verdicts[code] = going_on(data, steps, stock, "not released by the provider")
    if others := sorted(named - released):
        data.warn(
            f"{len(others):,} of the released stocks are no shrinking constituents, so nothing changes for "
            f"them; is the transition recorded? They are {some(others)}"
        )
    return Outcome("re-evaluation", verdicts)


def _rising_steps(data: ReviewData, start: Decimal) -> Iterator[tuple[date, Decimal]]:
    settings = data.settings
    count = max(1, ceil((1 - Fraction(start)) / Fraction(settings.release_step)))
    if count > _MOST_STEPS:
        raise Refusal(f"From {start}, that takes {count:,} steps. Give a larger `release_step`.")
    for at in range(count):
        factor = UNROUNDED.add(start, UNROUNDED.multiply(settings.release_step, at + 1))
        day = data.snapshot.calendar.month_end(data.timetable.effective, at * settings.step_months)
        yield day, trimmed(min(factor, ONE))


def going_on(data: ReviewData, steps: TransitionSteps, stock: Stock, why: Reason) -> Verdict:
    """The verdict on a stock whose pending steps stand."""
    reason = why + f"; it goes on shrinking until {steps.pending(stock.code)[-1].notice.date}"
    return Verdict("shrink", reason, transition=steps.factor_on(stock, data.timetable.effective))


def shrinking_out(data: ReviewData, stock: Stock, count: int, why: Reason) -> Verdict:
    """The verdict on a stock that starts to leave, in so many steps."""
    effective = data.timetable.effective
    steps = _steps(data.snapshot.calendar, effective, data.settings.step_months, count, stock.transition)
    reason = why + f"; it shrinks in {count} steps and is out on {max(steps)}"
    return Verdict("shrink", reason, transition=steps[effective], steps=steps)


@lru_cache(maxsize=16)
def _steps(
    calendar: Calendar, first: date, months: int, count: int, start: Decimal
) -> Mapping[date, Decimal]:
    """Equal steps from the factor in force down to 0, each on a month-end."""
    factors = (rounded(Fraction(start) * left, 6, count) for left in reversed(range(count)))
    return {calendar.month_end(first, at * months): trimmed(factor) for at, factor in enumerate(factors)}
