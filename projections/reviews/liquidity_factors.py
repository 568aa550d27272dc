"""The two grounds for a liquidity factor: a stock's entry to TOPIX, and the FFW review's list.

A stock has one factor, the lower of the two. Each review ends only its own ground.
"""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from functools import cached_property

from ledger.calendar import DAY
from ledger.events import notices as n
from ledger.exact import ONE
from ledger.formatting import some
from projections.fold import ScheduledNotice, Stock
from projections.reviews.recordings import listed_in, recorded_reviews
from projections.reviews.review_data import ReviewData, is_made_by, standing
from projections.reviews.settings import FFW, read_settings
from projections.reviews.verdicts import Verdict
from projections.rulebooks import TOPIX


class LiquidityFactors:
    """Why each stock has its liquidity factor on the effective day, had there been no review."""

    def __init__(self, data: ReviewData) -> None:
        self._data = data
        self._section = next((i for i in data.ahead.indices if i.rulebook.membership == "section"), None)
        figures = TOPIX.review | (self._section.rulebook.review if self._section else {})
        self._first_year = data.settings.first_review_year or int(figures["first_review_year"])
        self._month = data.settings.effective_month or int(figures["effective_month"])

    def in_force(self, stock: Stock) -> Decimal:
        return self._data.fates.of(stock.code).stock.liquidity

    def of_entry(self, stock: Stock) -> Decimal | None:
        """The factor with which a member entered by a review, unless that has been lifted."""
        data, section = self._data, self._section
        if not (section and data.edition.addition_takes_liquidity_factor) or self.in_force(stock) == ONE:
            return None
        fate = data.fates.of(stock.code)
        if fate.stock.code not in section.members and not fate.awaited:
            return None
        since = min(date(self._first_year, 1, 1), data.day) - DAY
        codes = {fate.stock.code, *(one.code for one in data.lineage(stock))}
        known = (
            one
            for code in sorted(codes)
            for one in data.others_through(data.last_day, since, code)
            if isinstance(one.notice, n.LiquidityFactorSet | n.Included | n.Withdrawn)
            and not is_made_by(FFW, one)
            and data.fates.of_notice(one.notice).company == fate.company
        )
        scheduled = [one for one in standing(known) if one.notice.date <= data.timetable.effective]
        factors = [one for one in scheduled if isinstance(one.notice, n.LiquidityFactorSet)]
        if not factors:
            return None
        last = factors[-1]
        assert isinstance(last.notice, n.LiquidityFactorSet)
        is_of_entry = self._is_reviews_day(last, section.name) or any(
            isinstance(one, n.Included) and (one.index, one.date) == (section.name, last.notice.date)
            for one in (each.notice for each in scheduled)
        )
        return last.notice.factor if is_of_entry and last.notice.factor < ONE else None

    def _is_reviews_day(self, one: ScheduledNotice, index: str) -> bool:
        """Whether a user dated it on a review's effective day, as for an entry from before the launch."""
        day = one.notice.date
        is_in_month = day.year >= self._first_year and day.month == self._month
        is_month_end = is_in_month and day == self._data.snapshot.calendar.month_end(day)
        return is_month_end and not is_made_by(index, one)

    def of_list(self, stock: Stock) -> Decimal:
        """The factor that the recorded FFW reviews' lists give the stock; 1 if it is on none."""
        return self._listed.get(stock.code, ONE)

    @cached_property
    def _listed(self) -> dict[str, Decimal]:
        data, listed = self._data, dict[str, Decimal]()
        reviews = [
            event
            for position, event in recorded_reviews(data.snapshot)
            if event.review == FFW and "low_liquidity" in event.settings and position <= data.known_at
        ]
        for event in sorted(reviews, key=lambda event: event.date):
            if event.date <= data.timetable.effective:
                named = data.as_on_base_date(listed_in(event, "low_liquidity"))
                # An extraordinary review speaks only for its own stocks.
                scope = data.as_on_base_date(listed_in(event, "codes")) or {*listed, *named}
                factor = read_settings(event.figures, event.figures).liquidity_factor
                listed |= {code: factor if code in named else ONE for code in scope}
        return listed


def with_entry_factors(data: ReviewData, verdicts: Mapping[str, Verdict]) -> dict[str, Verdict]:
    """The verdicts that give an addition its entry factor, or end that of an earlier addition."""
    settings, factors = data.settings, LiquidityFactors(data)
    index = data.ahead.index(data.review)
    assert index
    lifts = data.timetable.effective.year >= settings.entry_lifted_from
    changed, unexplained = {}, []
    for code, verdict in verdicts.items():
        stock, reason = data.stocks[code], verdict.reason
        # One that joins meanwhile by a notice of its own does not enter by the review.
        if verdict.decision == "add" and settings.entry_factor < ONE:
            fate = data.fates.of(code)
            if fate.is_gone or fate.stock.code in index.members:
                continue
            factor = min(settings.entry_factor, factors.in_force(stock))
            reason += f"; it enters with a liquidity factor of {factor}"
        elif verdict.decision == "remove" and factors.of_entry(stock):
            # It would otherwise lie in wait for the stock's return.
            factor = factors.of_list(stock)
        elif verdict.decision == "keep" and lifts and factors.in_force(stock) < ONE:
            factor = factors.of_list(stock)
            if not factors.of_entry(stock):
                unexplained += [code] * (factor == ONE and data.edition.addition_takes_liquidity_factor)
                continue
            reason += "; the liquidity factor of its entry is lifted"
            reason += f", but it keeps {factor} for its low liquidity" * (factor < ONE)
        else:
            continue
        changed[code] = verdict._replace(reason=reason, liquidity=factor)
    if unexplained:
        data.warn(
            f"{len(unexplained):,} stocks keep a liquidity factor from no entry or list on record; "
            f"to lift one, record a `liquidity_factor` of 1: {some(unexplained)}"
        )
    return changed
