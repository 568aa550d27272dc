"""From verdicts to the ordinary notices that carry them out on the effective day."""

from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from ledger.events import notices as n
from ledger.exact import ONE
from projections.fold import ScheduledNotice, Stock, main_predecessor, newly_listing_successor, removes_for
from projections.reviews.review_data import ReviewData, designation, designations
from projections.reviews.verdicts import Verdict

# A stock has one notice of each of these kinds on a day, so the review's revises any that is there.
_TERMS = n.FreeFloatChanged | n.FactorSet


class ReviewNotices:
    """The notices for some verdicts, less those that will have happened anyway or could not apply."""

    def __init__(
        self, data: ReviewData, verdicts: Mapping[str, Verdict], ratios: Mapping[str, Decimal] | None
    ):
        self._data, self._effective = data, data.timetable.effective
        self._index = data.ahead.index(data.review)
        self._same_day = self._terms_on_record()
        self.notices: list[n.Notice] = []
        # By code, what has overtaken a decision since the base date.
        self.blocked: dict[str, str] = {}
        self.successors: dict[str, str] = {}
        self.joiners = [
            code
            for code, verdict in verdicts.items()
            if verdict.decision == "out" and not data.settings.initial and self._is_member(data.stocks[code])
        ]
        for code, verdict in verdicts.items():
            stock = self._successor(data.ahead.stock(code))
            if stock.code != code and verdict.decision != "out":
                self.successors[code] = stock.code
            if verdict.decision == "add" and (bar := self._bar(stock)):
                self.blocked[code] = bar
            else:
                self.notices += self._membership(stock, verdict)
                self.notices += self._terms(data.ahead.stock(code), verdict)
                self.notices += self._steps(stock, verdict)
                if ratios and code in ratios:
                    self.notices += self._cap(stock, verdict, ratios[code])

    def _terms_on_record(self) -> dict[tuple[str, str], ScheduledNotice]:
        scheduled = self._data.notices_between
        revised = {one.revises.position for one in scheduled if one.revises}
        return {
            (one.notice.kind, one.notice.code): one
            for one in scheduled
            if one.notice.date == self._effective
            and isinstance(one.notice, _TERMS)
            and one.position not in revised
            and getattr(one.notice, "index", self._data.review) == self._data.review
        }

    def _successor(self, stock: Stock) -> Stock:
        """The stock, or the new company that takes its verdict because it was the main predecessor."""
        ahead = self._data.ahead
        successor = newly_listing_successor(ahead, stock) if stock.delisted else None
        takes_over = successor and successor.listed and main_predecessor(ahead, successor) == stock.code
        return successor if successor and takes_over else stock

    def _bar(self, stock: Stock) -> str | None:
        assert self._data.rulebook
        if stock.delisted:
            return f"delisted on {stock.delisted}"
        return designation(
            notice for notice in designations(stock) if removes_for(self._data.rulebook, notice)
        )

    def _is_member(self, stock: Stock) -> bool:
        return bool(self._index and stock.code in self._index.members)

    def _membership(self, stock: Stock, verdict: Verdict) -> Iterator[n.Notice]:
        # An index that starts with this review takes its members from its launch.
        if self._index is None or self._index.launched >= self._effective:
            return
        leaving = ("remove", "out") if self._data.settings.initial else ("remove",)
        if verdict.decision == "add" and not self._is_member(stock):
            yield self._notice(n.Included, stock, index=self._index.name)
        elif verdict.decision in leaving and self._is_member(stock):
            yield self._notice(n.Removed, stock, index=self._index.name)

    def _terms(self, stock: Stock, verdict: Verdict) -> Iterator[n.Notice]:
        if stock.delisted:
            return
        if verdict.ffw not in (None, stock.ffw):
            yield self._notice(n.FreeFloatChanged, stock, ffw=verdict.ffw)
        if verdict.liquidity not in (None, stock.liquidity):
            yield self._notice(n.LiquidityFactorSet, stock, factor=verdict.liquidity)

    def _cap(self, stock: Stock, verdict: Verdict, ratio: Decimal) -> Iterator[n.Notice]:
        # A ratio set on a stock that is not in the index would lie in wait for its return.
        is_in = verdict.decision == "add" or self._is_member(stock)
        if is_in and ratio != stock.caps.get(self._data.review, ONE):
            yield self._notice(n.CapRatioSet, stock, index=self._data.review, factor=ratio)

    def _steps(self, stock: Stock, verdict: Verdict) -> Iterator[n.Notice]:
        if verdict.steps is None:
            return
        pending = self._data.pending_steps(stock.code)
        steps = {} if stock.delisted else verdict.steps
        for day in sorted(pending.keys() | steps.keys()):
            one = pending.get(day)
            if day not in steps:
                yield self._notice(n.Withdrawn, stock, day, one)
            elif one is None or getattr(one.notice, "factor", None) != steps[day]:
                yield self._notice(n.TransitionFactorSet, stock, day, one, factor=steps[day])

    def _notice(
        self,
        kind: type[n.Notice],
        stock: Stock,
        step: date | None = None,
        old: ScheduledNotice | None = None,
        **terms: Any,
    ) -> n.Notice:
        data = self._data
        if step is None:
            old = self._same_day.get((kind.kind, stock.code))
        return kind(
            id=f"{data.id_prefix}{stock.code}:{kind.kind}{f':{step:%Y-%m}' if step else ''}",
            code=stock.code,
            date=step or self._effective,
            announced=data.day if data.extraordinary else data.timetable.announced,
            revises=old.reference if old else None,
            **terms,
        )
