"""The FFW review (JPX-Nikkei Index 400 Guidebook, 30 June 2020, II.5), and the liquidity factor."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import ceil
from typing import NamedTuple

from ledger.calendar import DAY, add_months
from ledger.events import FinancialsReported, Holder, HoldersReported
from ledger.exact import ONE, UNROUNDED, Exact, half_up, rounded
from ledger.formatting import some
from ledger.refusals import Refusal
from projections.fold import Stock
from projections.reviews.results import Stage
from projections.reviews.review_data import ReviewData
from projections.reviews.settings import Settings
from projections.reviews.timetable import settlement_term
from projections.reviews.verdicts import MISSING, Outcome, Verdict

_ALWAYS_FIXED = {
    "treasury": "treasury shares",
    "cross_holding": "a cross-shareholding",
    "officer": "held by an officer",
    "other_fixed": "deemed not to trade",
}


class Holding(NamedTuple):
    holder: Holder
    is_fixed: bool
    why: str


class Estimate(NamedTuple):
    """`listed` counts shares as the report does: before any split that has gone ex since."""

    report: HoldersReported
    listed: Exact
    holdings: list[Holding]

    @property
    def fixed(self) -> int:
        return sum(one.holder.shares for one in self.holdings if one.is_fixed)

    @property
    def floating(self) -> Fraction:
        return 1 - Fraction(self.fixed) / self.listed


def review(data: ReviewData) -> Outcome:
    one = _Review(data)
    verdicts = {code: one.verdict(stock) for code, stock in data.stocks.items()}
    if data.extraordinary:
        return Outcome("extraordinary review", verdicts, one.stages)
    overtaken = [
        code
        for code, estimate in one.estimates.items()
        if verdicts[code].decision == "change"
        and _last_changed(data.ahead.stock(code)) > estimate.report.date
    ]
    if overtaken:
        data.warn(f"this replaces an FFW that was set after the date of the holders: {some(overtaken)}")
    first, last = one.term
    return Outcome("review", verdicts, one.stages, (f"It covers fiscal years that end {first} to {last}.",))


def classify(holders: tuple[Holder, ...], settings: Settings, effective: date) -> list[Holding]:
    """Which holdings are no free float, largest first."""
    fixed_types = dict(_ALWAYS_FIXED)
    if effective >= settings.policy_from:
        fixed_types["policy"] = "a policy shareholding"
    # Companies leave their own shares out of the list of major shareholders.
    ordered = sorted(holders, key=lambda holder: -holder.shares)
    names = list(dict.fromkeys(holder.name for holder in ordered if holder.type != "treasury"))
    top = f"the top {settings.major_holders}"
    holdings: list[Holding] = []
    for holder in ordered:
        twins = [one.holder.type for one in holdings if one.is_fixed and one.holder.name == holder.name]
        if twins and "major" in (holder.type, *twins):
            is_fixed, why = False, "counted already, in its other row"
        elif holder.type in settings.floating_types:
            is_fixed, why = False, "held for others"
        elif holder.type in fixed_types:
            is_fixed, why = True, fixed_types[holder.type]
        else:
            is_fixed = holder.name in names[: settings.major_holders]
            why = f"among {top}" if is_fixed else f"outside {top}"
        holdings.append(Holding(holder, is_fixed, why))
    return holdings


def rounded_up(floating: Fraction, step: Decimal) -> Decimal:
    return min(UNROUNDED.multiply(step, max(1, ceil(floating / Fraction(step)))), ONE)


class _Review:
    def __init__(self, data: ReviewData) -> None:
        self.data, self.settings = data, data.settings
        effective = data.timetable.effective
        if data.extraordinary and not self.settings.codes:
            raise Refusal("An extraordinary FFW review is of the stocks that you name. Add --code CODE.")
        self.term = (
            (add_months(effective, -24), effective) if data.extraordinary else settlement_term(effective)
        )
        self.reports = data.facts(HoldersReported, *self.term)
        self.other_year_ends = {} if data.extraordinary else self._other_year_ends()
        self.estimates: dict[str, Estimate] = {}
        self.passed_over: dict[str, str] = {}
        for code, stock in data.stocks.items():
            found = self._estimate(stock)
            if isinstance(found, str):
                self.passed_over[code] = found
            else:
                self.estimates[code] = found

    def _other_year_ends(self) -> dict[str, str]:
        """The stocks whose fiscal year ends in another term: by their financials, else by their holders."""
        first, last = self.term
        span = add_months(first, -12), self.data.timetable.base
        ends = self.data.stored_facts(HoldersReported, *span)
        ends |= self.data.stored_facts(FinancialsReported, *span)
        months = f"{first:%m}", f"{last:%m}"
        return {
            code: max(days)
            for code, days in ends.items()
            if not any(months[0] <= day[5:7] <= months[1] for day in days)
        }

    def _estimate(self, stock: Stock) -> Estimate | str:
        """Or why the stock is not reviewed."""
        code, (first, last) = stock.code, self.term
        if self.data.extraordinary and code not in self.settings.codes:
            return "not named for this review"
        if code in self.other_year_ends:
            return f"not due: its fiscal year ended on {self.other_year_ends[code]}"
        if stock.shares is None:
            return f"{MISSING}no securities row"
        if code not in self.reports:
            return f"{MISSING}no holders dated {first} to {last}"
        report = self.reports[code][-1]
        holdings = classify(report.holders, self.settings, self.data.timetable.effective)
        estimate = Estimate(report, self._listed(stock, report.date), holdings)
        if estimate.fixed > estimate.listed or estimate.listed <= 0:
            return (
                f"{MISSING}the holders of {report.date} have {estimate.fixed:,} fixed shares, "
                f"more than the {half_up(estimate.listed):,} that were listed"
            )
        return estimate

    def _listed(self, stock: Stock, reported: date) -> Exact:
        """The listed shares at the date of the report; in an extraordinary review, on its own day."""
        shares = stock.shares or 0
        if not self.data.extraordinary:
            # By the notices' own dates, as an index takes in new shares weeks after they are issued.
            shares -= sum(count for day, count in stock.history.issues if day > reported)
        if not stock.history.splits:
            return shares
        # A split with the period's last day as its record date has gone ex, but is not in the report.
        return shares / Fraction(stock.split_ratio(after=self.data.snapshot.calendar.ex_date(reported) - DAY))

    def verdict(self, stock: Stock) -> Verdict:
        estimate = self.estimates.get(stock.code)
        ffw, liquidity = None, self._liquidity(stock)
        if estimate is None:
            reason = self.passed_over[stock.code]
        else:
            ffw = rounded_up(estimate.floating, self.settings.step)
            change = f"stays {ffw}" if ffw == stock.ffw else f"goes from {stock.ffw} to {ffw}"
            reason = f"{rounded(estimate.floating, 5)} of its shares float, so its FFW {change}"
        changes_liquidity = liquidity not in (None, stock.liquidity)
        if changes_liquidity:
            reason += f"; its liquidity factor goes from {stock.liquidity} to {liquidity}"
        if changes_liquidity or ffw not in (None, stock.ffw):
            return Verdict("change", reason, ffw=ffw, liquidity=liquidity)
        return Verdict("keep" if estimate else "out", reason, ffw=ffw, liquidity=liquidity)

    def _liquidity(self, stock: Stock) -> Decimal | None:
        named = self.settings.low_liquidity
        if named is None or (self.data.extraordinary and stock.code not in self.settings.codes):
            return None
        return self.settings.liquidity_factor if stock.code in named else ONE

    def stages(self, code: str) -> Iterator[Stage]:
        if (estimate := self.estimates.get(code)) is None:
            yield Stage("holders", False, self.passed_over[code])
            return
        listed, step = estimate.listed, self.settings.step
        yield Stage("holders", True, f"as of {estimate.report.date}, of {half_up(listed):,} listed shares")
        for holder, is_fixed, why in estimate.holdings:
            counted = "fixed" if is_fixed else "not deducted"
            yield Stage(holder.name, None, f"{holder.shares:,} shares ({holder.type}): {counted}, {why}")
        ffw = rounded_up(estimate.floating, step)
        detail = (
            f"1 - {estimate.fixed:,} / {half_up(listed):,} = {rounded(estimate.floating, 5)}, up to {ffw}"
        )
        if ffw > step:
            margin = ceil((estimate.floating - Fraction(ffw) + Fraction(step)) * listed)
            detail += f"; {margin:,} more fixed shares would make it {UNROUNDED.subtract(ffw, step)}"
        yield Stage("FFW", None, detail)


def _last_changed(stock: Stock) -> date:
    history = stock.history.terms.get("ffw")
    return history[-1].dated if history else date.min
