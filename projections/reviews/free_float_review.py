"""The FFW review (JPX-Nikkei Index 400 Guidebook, 30 June 2020, II.5), and the liquidity factor."""

from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import ceil
from typing import NamedTuple

from ledger.calendar import DAY, add_months
from ledger.events import FinancialsReported, Holder, HoldersReported
from ledger.events import notices as n
from ledger.exact import ONE, UNROUNDED, Exact, half_up, rounded
from ledger.formatting import some
from ledger.imports import key
from ledger.refusals import Refusal
from projections.fold import LATEST, Edition, Stock
from projections.reviews.liquidity_factors import LiquidityFactors
from projections.reviews.listed_shares import ListedShares
from projections.reviews.review_data import ReviewData
from projections.reviews.review_table import Stage
from projections.reviews.settings import Settings
from projections.reviews.timetable import settlement_term
from projections.reviews.verdicts import Missing, Outcome, Reason, Verdict
from projections.views import fact_dates

_ALWAYS_FIXED = {
    "treasury": "treasury shares",
    "cross_holding": "a cross-shareholding",
    "officer": "held by an officer",
    "other_fixed": "deemed not to trade",
}


class _Classified(NamedTuple):
    """A holder, and whether its shares are fixed and so no free float."""

    holder: Holder
    is_fixed: bool
    why: str


class _FreeFloat(NamedTuple):
    """A stock's free float by one report. `listed` counts shares as it does, before any later split."""

    report: HoldersReported
    listed: Exact
    holdings: list[_Classified]

    @property
    def fixed(self) -> int:
        return sum(one.holder.shares for one in self.holdings if one.is_fixed)

    @property
    def floating(self) -> Fraction:
        return 1 - Fraction(self.fixed) / self.listed


def decide(data: ReviewData) -> Outcome:
    """Sets the FFW of each stock that is due, or named, from its holders."""
    review = _FreeFloatReview(data)
    verdicts = {code: review.verdict(stock) for code, stock in data.stocks.items()}
    if data.extraordinary:
        return Outcome("extraordinary review", verdicts, review.stages)
    notified = {one.notice.code for one in data.notices_between if isinstance(one.notice, n.FreeFloatChanged)}
    overtaken = [
        code
        for code, estimate in review.estimates.items()
        if isinstance(estimate, _FreeFloat)
        and verdicts[code].decision == "change"
        and _last_changed(data, code, notified) > estimate.report.date
    ]
    if overtaken:
        data.warn(f"this replaces an FFW that was set after the date of the holders: {some(overtaken)}")
    first, last = review.term
    return Outcome(
        "review", verdicts, review.stages, (f"It covers fiscal years that end {first} to {last}.",)
    )


def classify(
    holders: tuple[Holder, ...], settings: Settings, effective: date, edition: Edition = LATEST
) -> list[_Classified]:
    """Which holdings are no free float, largest first."""
    fixed_types = dict(_ALWAYS_FIXED)
    if effective >= settings.policy_from:
        fixed_types["policy"] = "a policy shareholding"
    name_of: Callable[[str], str] = key if edition.review_counts_a_repeat_once else str
    # Companies leave their own shares out of the list of major shareholders.
    ordered = sorted(holders, key=lambda holder: -holder.shares)
    names = list(dict.fromkeys(name_of(holder.name) for holder in ordered if holder.type != "treasury"))
    top = f"the top {settings.major_holders}"
    holdings: list[_Classified] = []
    for holder in ordered:
        name = name_of(holder.name)
        twins = [one.holder.type for one in holdings if one.is_fixed and name_of(one.holder.name) == name]
        if twins and "major" in (holder.type, *twins):
            is_fixed, why = False, "counted already, in its other row"
        elif holder.type in settings.floating_types:
            is_fixed, why = False, "held for others"
        elif holder.type in fixed_types:
            is_fixed, why = True, fixed_types[holder.type]
        else:
            is_fixed = name in names[: settings.major_holders]
            why = f"among {top}" if is_fixed else f"outside {top}"
        holdings.append(_Classified(holder, is_fixed, why))
    return holdings


def rounded_up(floating: Fraction, step: Decimal) -> Decimal:
    return min(UNROUNDED.multiply(step, max(1, ceil(floating / Fraction(step)))), ONE)


class _FreeFloatReview:
    """Each stock's free float, or the reason why it is not reviewed."""

    def __init__(self, data: ReviewData) -> None:
        self.data, self.settings = data, data.settings
        effective = data.timetable.effective
        if data.extraordinary and not self.settings.codes:
            raise Refusal("An extraordinary FFW review is of the stocks that you name. Add --code CODE.")
        self.term = (
            (add_months(effective, -24), effective) if data.extraordinary else settlement_term(effective)
        )
        self.reports = data.facts(HoldersReported, *self.term)
        self.shares, self.liquidity = ListedShares(data), LiquidityFactors(data)
        named = self.settings.low_liquidity
        self.illiquid = None if named is None else data.as_on_base_date(named)
        self.other_year_ends = {} if data.extraordinary else self._other_year_ends()
        self.estimates = {code: self._estimate(stock) for code, stock in data.stocks.items()}

    def _other_year_ends(self) -> dict[str, date]:
        """The stocks whose fiscal year ends in another term: by their financials, else by their holders."""
        first, last = self.term
        bounds = add_months(first, -12), self.data.timetable.base, self.data.known_at
        ends: dict[str, list[date]] = {}
        by_key = self.data.edition.review_counts_a_repeat_once
        for kind in HoldersReported, FinancialsReported:
            for code, days in fact_dates(self.data.snapshot, kind, *bounds, by_key=by_key).items():
                since = (
                    self.data.lineage(stock)[0].first if (stock := self.data.stocks.get(code)) else date.max
                )
                if own := [day for day in days if day >= since]:
                    ends[code] = own
        months = range(first.month, last.month + 1)
        return {
            code: max(days) for code, days in ends.items() if all(day.month not in months for day in days)
        }

    def _estimate(self, stock: Stock) -> _FreeFloat | Reason:
        code, (first, last) = stock.code, self.term
        if self.data.extraordinary and code not in self.settings.codes:
            return "not named for this review"
        if code in self.other_year_ends:
            return f"not due: its fiscal year ended on {self.other_year_ends[code]}"
        if stock.shares is None:
            return Missing("no securities row")
        if not (reports := self.data.lineage(stock)[0].own(self.reports)):
            return Missing(f"no holders dated {first} to {last}")
        report = reports[-1]
        holdings = classify(report.holders, self.settings, self.data.timetable.effective, self.data.edition)
        estimate = _FreeFloat(report, self._listed(stock, report.date), holdings)
        if estimate.fixed > estimate.listed or estimate.listed <= 0:
            return Missing(
                f"the holders of {report.date} have {estimate.fixed:,} fixed shares, "
                f"more than the {half_up(estimate.listed):,} that were listed"
            )
        return estimate

    def _listed(self, stock: Stock, reported: date) -> Exact:
        """The listed shares at the date of the report; in an extraordinary review, on its own day."""
        if self.data.edition.ffw_counts_shares_as_issued and not self.data.extraordinary:
            return self.shares.at(stock, reported)
        shares = stock.shares or 0
        if not self.data.extraordinary:
            # By the notices' own dates, as an index takes in new shares weeks after they are issued.
            shares -= sum(count for day, count, _ in stock.history.issues if day > reported)
        if not stock.history.splits:
            return shares
        # A split with the period's last day as its record date has gone ex, but is not in the report.
        return shares / Fraction(stock.split_ratio(after=self.data.snapshot.calendar.ex_date(reported) - DAY))

    def verdict(self, stock: Stock) -> Verdict:
        estimate = self.estimates[stock.code]
        ffw, liquidity = None, self._liquidity(stock)
        if not isinstance(estimate, _FreeFloat):
            reason = estimate
        else:
            ffw = rounded_up(estimate.floating, self.settings.step)
            change = f"stays {ffw}" if ffw == stock.ffw else f"goes from {stock.ffw} to {ffw}"
            reason = f"{rounded(estimate.floating, 5)} of its shares float, so its FFW {change}"
        if liquidity is not None and (entry := self.liquidity.of_entry(stock)) and entry <= liquidity:
            # Only a review of TOPIX lifts it.
            liquidity = None if entry == self.liquidity.in_force(stock) else entry
            reason += f"; it keeps the liquidity factor of its entry to TOPIX, {entry}"
        changes_liquidity = liquidity not in (None, stock.liquidity)
        if changes_liquidity:
            reason += f"; its liquidity factor goes from {stock.liquidity} to {liquidity}"
        if changes_liquidity or ffw not in (None, stock.ffw):
            return Verdict("change", reason, ffw=ffw, liquidity=liquidity)
        return Verdict("out" if ffw is None else "keep", reason, ffw=ffw, liquidity=liquidity)

    def _liquidity(self, stock: Stock) -> Decimal | None:
        named = self.illiquid
        if named is None or (self.data.extraordinary and stock.code not in self.settings.codes):
            return None
        return self.settings.liquidity_factor if stock.code in named else ONE

    def stages(self, code: str) -> Iterator[Stage]:
        if not isinstance(estimate := self.estimates[code], _FreeFloat):
            yield Stage("holders", False, str(estimate))
            return
        listed, step = estimate.listed, self.settings.step
        yield Stage("holders", True, f"as of {estimate.report.date}, of {half_up(listed):,} listed shares")
        for holder, is_fixed, why in estimate.holdings:
            treatment = "fixed" if is_fixed else "not deducted"
            yield Stage(holder.name, None, f"{holder.shares:,} shares ({holder.type}): {treatment}, {why}")
        ffw = rounded_up(estimate.floating, step)
        detail = (
            f"1 - {estimate.fixed:,} / {half_up(listed):,} = {rounded(estimate.floating, 5)}, up to {ffw}"
        )
        if ffw > step:
            margin = ceil((estimate.floating - Fraction(ffw) + Fraction(step)) * listed)
            detail += f"; {margin:,} more fixed shares would make it {UNROUNDED.subtract(ffw, step)}"
        yield Stage("FFW", None, detail)


def _last_changed(data: ReviewData, code: str, notified: set[str]) -> date:
    """The date of the FFW that the review would replace. `notified` have a notice of one to come."""
    stock, fate = data.stocks[code], data.fates.of(code)
    # The base date's history is unpacked already, so it serves unless something has happened since.
    if code in notified or fate.is_successor or fate.stock.ffw != stock.ffw:
        stock = fate.stock
    history = stock.history.terms.get("ffw")
    return history[-1].dated if history else date.min
