"""From verdicts to the ordinary notices that carry them out on the effective day."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from attrs import evolve

from ledger.calendar import DAY
from ledger.events import notices as n
from ledger.exact import ONE
from projections.fold import ScheduledNotice, Stock, removes_for
from projections.reviews.fates import Fate
from projections.reviews.review_data import ReviewData, designation, designations, standing
from projections.reviews.verdicts import Outcome, Verdict

# A stock has one notice of each of these kinds on a day, so the review's revises any that is there.
_TERMS = n.FreeFloatChanged | n.FactorSet


class ReviewNotices:
    """The notices for some verdicts, less those that will have happened anyway or could not apply."""

    def __init__(self, data: ReviewData, outcome: Outcome, ratios: Mapping[str, Decimal] | None) -> None:
        self._data, self._effective = data, data.timetable.effective
        self._index, self._pending = data.ahead.index(data.review), outcome.pending
        self._by_company = data.edition.review_goes_by_company
        self._same_day = self._terms_on(self._effective, data.notices_between)
        self.notices: list[n.Notice] = []
        # By code, what has overtaken a decision since the base date.
        self.blocked: dict[str, str] = {}
        self.joiners: list[str] = []
        # The successors to come that the review leaves with a place.
        self._awaited: set[str] = set()
        for code, verdict in outcome.verdicts.items():
            fate = data.fates.of(code)
            if verdict.decision == "out" and not data.settings.initial and self._has_joined(code, fate):
                self.joiners.append(code)
            if verdict.decision == "add" and (bar := self._bar(fate)):
                self.blocked[code] = bar
                continue
            if fate.awaited and verdict.decision in ("keep", "shrink", "add"):
                self._awaited.add(fate.awaited)
            self.notices += (
                self._steps(code, fate, verdict) if self._is_void(fate) else self._all(code, fate, verdict)
            )
            if ratios and code in ratios and not self._is_void(fate):
                self.notices += self._cap(fate.stock, verdict, ratios[code])

    def has_place(self, code: str) -> bool:
        """Whether a successor is a member by the effective day, or will be when it lists."""
        return code in self._awaited or self._is_member(self._data.ahead.stock(code))

    def _all(self, code: str, fate: Fate, verdict: Verdict) -> Iterator[n.Notice]:
        yield from self._membership(fate, verdict)
        yield from self._terms(fate if self._by_company else self._own(code), verdict)
        yield from self._steps(code, fate, verdict)

    def _own(self, code: str) -> Fate:
        stock = self._data.ahead.stock(code)
        return Fate(stock, stock.delisted)

    def _is_void(self, fate: Fate) -> bool:
        """Whether its code is another company's by now, which a notice under that code would reach."""
        return fate.is_gone and not fate.stock.delisted

    def _has_joined(self, code: str, fate: Fate) -> bool:
        return self._is_member(self._data.stocks[code]) and not self._is_void(fate)

    def _terms_on(
        self, day: date, scheduled: Iterable[ScheduledNotice]
    ) -> dict[tuple[str, str], ScheduledNotice]:
        return {
            (one.notice.kind, one.notice.code): one
            for one in standing(one for one in scheduled if isinstance(one.notice, _TERMS | n.Withdrawn))
            if one.notice.date == day and getattr(one.notice, "index", self._data.review) == self._data.review
        }

    def _bar(self, fate: Fate) -> str | None:
        rulebook = self._data.rulebook
        assert rulebook
        if fate.is_gone:
            return f"delisted on {fate.delisted}"
        # A designation for delisting has run its course, and is nothing to the successor.
        return designation(
            notice
            for notice in designations(fate.stock)
            if removes_for(rulebook, notice)
            and not (fate.awaited and isinstance(notice, n.DesignatedForDelisting))
        )

    def _is_member(self, stock: Stock) -> bool:
        return bool(self._index and stock.code in self._index.members)

    def _membership(self, fate: Fate, verdict: Verdict) -> Iterator[n.Notice]:
        # An index that starts with this review takes its members from its launch.
        if self._index is None or self._index.launched >= self._effective:
            return
        is_member = self._is_member(fate.stock)
        leaves = verdict.decision == "remove" or (verdict.decision == "out" and self._data.settings.initial)
        # A successor may have an entry of its own, which only a removal cancels.
        cancels_entry = verdict.decision == "remove" and fate.awaited
        if verdict.decision == "add" and not is_member:
            yield self._notice(n.Included, fate.stock.code, index=self._index.name)
        elif (leaves and is_member) or cancels_entry:
            yield self._notice(n.Removed, fate.stock.code, index=self._index.name)

    def _terms(self, fate: Fate, verdict: Verdict) -> Iterator[n.Notice]:
        stock = fate.stock
        if fate.is_gone:
            return
        if verdict.ffw is not None:
            yield from self._ffw(fate, verdict.ffw)
        # An index's review records even an unchanged factor, as that says on which ground it rests.
        if verdict.liquidity is not None and (self._index or verdict.liquidity != stock.liquidity):
            yield self._notice(n.LiquidityFactorSet, stock.code, factor=verdict.liquidity)

    def _ffw(self, fate: Fate, ffw: Decimal) -> Iterator[n.Notice]:
        data = self._data
        if (listing := fate.listing) is None:
            # A successor that is not on record may list with any FFW. The fold hands this one on.
            if fate.awaited or ffw != fate.stock.ffw:
                day = max(self._effective, fate.delisted or date.min)
                yield evolve(self._notice(n.FreeFloatChanged, fate.stock.code, ffw=ffw), date=day)
            return
        on_record = self._terms_on(listing.date, data.others_through(listing.date, data.day, listing.code))
        old = on_record.get((n.FreeFloatChanged.kind, listing.code))
        # One that the predecessor has had since its delisting would replace the listing's.
        handed_on = any(
            term.dated >= (fate.delisted or date.max) for term in fate.stock.history.terms.get("ffw", ())
        )
        if old or handed_on or ffw != listing.ffw:
            notice = self._notice(n.FreeFloatChanged, listing.code, ffw=ffw)
            yield evolve(notice, date=listing.date, revises=old.reference if old else None)

    def _cap(self, stock: Stock, verdict: Verdict, ratio: Decimal) -> Iterator[n.Notice]:
        # A ratio set on a stock that is not in the index would lie in wait for its return.
        is_in = verdict.decision == "add" or self._is_member(stock)
        if is_in and ratio != stock.caps.get(self._data.review, ONE):
            yield self._notice(n.CapRatioSet, stock.code, index=self._data.review, factor=ratio)

    def _steps(self, code: str, fate: Fate, verdict: Verdict) -> Iterator[n.Notice]:
        if verdict.steps is None:
            return
        holder = fate.stock.code
        steps = {} if fate.is_gone else verdict.steps
        pending = self._pending(code if self._by_company else holder)
        for day in sorted({*steps, *(one.notice.date for one in pending)}):
            same_day = [one for one in pending if one.notice.date == day]
            if [getattr(one.notice, "factor", None) for one in same_day] == [steps.get(day)]:
                continue
            # A revision keeps its code, so one under a predecessor's is withdrawn and filed afresh.
            old = next((one for one in same_day if one.notice.code == holder and day in steps), None)
            yield from (
                self._notice(n.Withdrawn, one.notice.code, day, one) for one in same_day if one is not old
            )
            if day in steps:
                yield self._notice(n.TransitionFactorSet, holder, day, old, factor=steps[day])

    def _notice(
        self,
        kind: type[n.Notice],
        code: str,
        step: date | None = None,
        old: ScheduledNotice | None = None,
        **terms: Any,
    ) -> n.Notice:
        data = self._data
        if step is None:
            old = self._same_day.get((kind.kind, code))
        announced = data.day if data.extraordinary else data.timetable.announced
        if self._by_company and (until := data.ahead.stock(code).former_until):
            # One announced by the former company's delisting would be taken for that company's.
            announced = max(announced, min(until + DAY, self._effective))
        return kind(
            id=f"{data.id_prefix}{code}:{kind.kind}{f':{step:%Y-%m}' if step else ''}",
            code=code,
            date=step or self._effective,
            announced=announced,
            revises=old.reference if old else None,
            **terms,
        )
