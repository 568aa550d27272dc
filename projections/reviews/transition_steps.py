"""The transition factors that are still to come, found by company under whichever code they are filed."""

from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import cast

from ledger.calendar import add_months
from ledger.events import notices as n
from projections.fold import ScheduledNotice, Stock
from projections.reviews.review_data import ReviewData, standing
from projections.views import last_visible_from


class TransitionSteps:
    """Each stock's steps after the base date, had there been no review."""

    def __init__(self, data: ReviewData) -> None:
        self._data = data

    def pending(self, code: str) -> list[ScheduledNotice]:
        """Those that are due from the effective day on, by date."""
        return [one for one in self._of(code) if one.notice.date >= self._data.timetable.effective]

    def factor_on(self, stock: Stock, day: date) -> Decimal:
        """The stock's transition factor on a day to come."""
        due = [one.notice for one in self._of(stock.code) if one.notice.date <= day]
        return cast(n.TransitionFactorSet, due[-1]).factor if due else stock.transition

    def _of(self, code: str) -> list[ScheduledNotice]:
        data = self._data
        company = data.fates.of(code).company if data.edition.review_goes_by_company else (code, None)
        return self._by_company.get(company, [])

    @cached_property
    def _by_company(self) -> dict[tuple[str, date | None], list[ScheduledNotice]]:
        data = self._data
        announced = (
            one
            for one in data.others_through(self._last_day(), data.day)
            if isinstance(one.notice, n.TransitionFactorSet | n.Withdrawn)
            and (one.notice.announced or date.min) <= data.timetable.effective
        )
        steps: dict[tuple[str, date | None], list[ScheduledNotice]] = {}
        for one in standing(announced):
            by_company = data.edition.review_goes_by_company
            company = data.fates.of_notice(one.notice).company if by_company else (one.notice.code, None)
            steps.setdefault(company, []).append(one)
        return steps

    def _last_day(self) -> date:
        """The last day on which a transition factor, on record or in a rerun, can come into view."""
        data, settings = self._data, self._data.settings
        is_under_way = any(0 < stock.transition < 1 for stock in data.stocks.values())
        months = is_under_way * settings.step_months * max(settings.transition_steps, settings.shrink_steps)
        recorded = last_visible_from(data.snapshot, n.TransitionFactorSet.kind, after=data.day)
        return max(add_months(data.timetable.effective, months), recorded)
