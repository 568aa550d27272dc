"""The market as a review sees it: on the base date, and on the effective day had there been no review."""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import takewhile
from typing import TypeVar, cast

from attrs import evolve

from ledger.calendar import add_months
from ledger.events import CompanyFact, Rulebook
from ledger.events import notices as n
from ledger.exact import Exact
from ledger.formatting import some
from ledger.refusals import Refusal
from projections.fold import (
    SHARE_SCALE,
    CannotApply,
    NoticeStream,
    ScheduledNotice,
    State,
    Step,
    Stock,
    advance,
    fold,
    main_predecessor,
)
from projections.notes import warning
from projections.reviews.settings import Settings
from projections.reviews.timetable import Timetable
from projections.views import Snapshot, company_facts, last_visible_from, notices_missed_by

Fact = TypeVar("Fact", bound=CompanyFact)


class ReviewData:
    """A review's inputs. Decisions rest on `state`; `ahead` is the effective day without the review."""

    def __init__(
        self,
        snapshot: Snapshot,
        review: str,
        rulebook: Rulebook | None,
        settings: Settings,
        timetable: Timetable,
        day: date,
        *,
        extraordinary: bool,
    ) -> None:
        self.snapshot, self.review, self.rulebook = snapshot, review, rulebook
        self.settings, self.timetable, self.extraordinary = settings, timetable, extraordinary
        # The day whose closes are used: the base date, or in a forecast the last day with prices.
        self.day = day
        self.id_prefix = f"{review}:{timetable.period}:"
        self.warnings: list[str] = []
        # Why each member that is gone by the effective day has left.
        self.departures: dict[str, Step] = {}

        self.known_at = min(snapshot.position, settings.known_at or snapshot.position)
        self.ahead = snapshot.state_on(day)
        self._correct_prices(self.ahead, warn=True)
        if extraordinary:
            self._look_ahead()
            # It answers a change that is to come, so it takes the shares and factors of its own day.
            self.state = self.ahead
        else:
            self.state = self._with_missed_notices() or self.ahead.copy()
            self._look_ahead()
        index = self.state.index(rulebook.name) if rulebook else None
        self.members = frozenset(index.members if index else ())
        self.stocks = {
            code: stock
            for code, stock in sorted(self.state.stocks.items())
            if code in self.members or (stock.listed and not stock.delisted)
        }

    def _with_missed_notices(self) -> State | None:
        """The base date's state with the notices dated by then that were recorded after it closed, if any."""
        snapshot, day = self.snapshot, self.day
        missed = [
            # Nothing is published from this state, so shares need not wait for a month-end.
            one._replace(visible_from=day, earliest=day if one.revises or not _counts_shares(one) else None)
            for one in notices_missed_by(snapshot, day, self.known_at)
            if (one.notice.announced or day) <= day and not isinstance(one.notice, n.DividendNotice)
        ]
        if not missed:
            return None
        eve = snapshot.calendar.previous(day) if day > snapshot.inputs.first_day else None
        state = snapshot.state_on(eve)
        try:
            advance(evolve(snapshot.inputs, notices=snapshot.inputs.notices.overlay(add=missed)), day, state)
        except CannotApply as fault:
            self.warn(f"it leaves out the notices that were recorded after {day} was closed:", fault)
            return None
        self._correct_prices(state, warn=False)
        names = some(one.reference for one in missed)
        self.warn(f"it counts notices dated up to {day} that were recorded after that day closed: {names}")
        return state

    def _correct_prices(self, state: State, *, warn: bool) -> None:
        """Puts corrected closes into the state, which has those that were published."""
        corrected = []
        for position in self.snapshot.reference_data.corrections.get(self.day, ()):
            if position > self.known_at:
                break
            for code, close, quote, _ in self.snapshot.prices_at(position).rows():
                slot, price = state.slots.get(code), quote or close
                if slot is not None and price and price != state.prices[slot] and not state.frozen[slot]:
                    state.prices[slot] = price
                    corrected.append(code)
        if corrected and warn:
            self.warn(f"it uses closes that were corrected after {self.day} was closed: {some(corrected)}")

    def _look_ahead(self) -> None:
        inputs = evolve(self.snapshot.inputs, notices=self._others)
        if self.extraordinary:
            inputs = evolve(inputs, prices=lambda _: None)
        try:
            for result in fold(inputs, self.settings.late or self.timetable.effective, self.ahead):
                for index, code, joins, cause in result.moves:
                    if index == self.review and not joins and isinstance(cause, Step):
                        self.departures[code] = cause
        except CannotApply as fault:
            self.warn("what happens up to the effective day is seen only as far as", fault)

    @property
    def _others(self) -> NoticeStream:
        """The notices that are not this review's own, nor revisions of those."""

        def is_own(one: ScheduledNotice) -> bool:
            return any((version.notice.id or "").startswith(self.id_prefix) for version in one.versions())

        return self.snapshot.inputs.notices.overlay(drop=is_own)

    def pending_steps(self, code: str) -> dict[date, ScheduledNotice]:
        """By date, the stock's transition factors that are due from the effective day on."""
        steps = self._steps.get(code, {})
        return {day: one for day, one in steps.items() if day >= self.timetable.effective}

    def transition_on(self, stock: Stock, day: date) -> Decimal:
        """The stock's transition factor on a day to come, had there been no review."""
        steps = self._steps.get(stock.code, {})
        last = max((step for step in steps if step <= day), default=None)
        return cast(n.TransitionFactorSet, steps[last].notice).factor if last else stock.transition

    @cached_property
    def _steps(self) -> dict[str, dict[date, ScheduledNotice]]:
        """By stock and date, the transition factors to come that stand."""
        kinds = n.TransitionFactorSet | n.Withdrawn
        scheduled = [one for one in self._others_through(self._last_step()) if isinstance(one.notice, kinds)]
        scheduled = [
            one for one in scheduled if (one.notice.announced or date.min) <= self.timetable.effective
        ]
        revised = {one.revises.position for one in scheduled if one.revises}
        steps: dict[str, dict[date, ScheduledNotice]] = {}
        for one in scheduled:
            if one.position not in revised and not isinstance(one.notice, n.Withdrawn):
                steps.setdefault(one.notice.code, {})[one.notice.date] = one
        return steps

    def _last_step(self) -> date:
        """The last day on which a transition factor, on record or in a rerun, can come into view."""
        settings = self.settings
        is_under_way = any(0 < stock.transition < 1 for stock in self.stocks.values())
        months = is_under_way * settings.step_months * max(settings.transition_steps, settings.shrink_steps)
        recorded = last_visible_from(self.snapshot, n.TransitionFactorSet.kind, after=self.day)
        return max(add_months(self.timetable.effective, months), recorded)

    def _others_through(self, last: date) -> Iterator[ScheduledNotice]:
        return takewhile(lambda one: one.visible_from <= last, self._others.after(self.day))

    @cached_property
    def notices_between(self) -> list[ScheduledNotice]:
        """Other notices that come into view after the base date and by the effective day."""
        return list(self._others_through(self.settings.late or self.timetable.effective))

    def warn(self, text: str, ending: Refusal | None = None) -> None:
        self.warnings.append(warning(f"{text} {ending}" if ending else f"{text}."))

    def facts(self, kind: type[Fact], first: date, last: date) -> dict[str, list[Fact]]:
        return company_facts(self.snapshot, kind, first, last, self.known_at)

    def size(self, stock: Stock) -> int:
        """Listed shares x price, in the fold's unit of value."""
        return (stock.shares or 0) * SHARE_SCALE * self.state.price(stock)

    def float_value(self, stock: Stock) -> Exact:
        return (stock.free_float or 0) * self.state.price(stock)

    def lacks(self, stock: Stock) -> str | None:
        """What keeps the stock from being valued."""
        if stock.shares is None:
            return "no securities row"
        return None if self.state.price(stock) else f"no price by {self.day}"

    def lineage(self, stock: Stock) -> list[Stock]:
        """The stock, its main predecessor, that one's, and so on."""
        line = [stock]
        while (code := main_predecessor(self.state, line[-1])) and code not in {one.code for one in line}:
            # One that was never on record has no age, but may have figures.
            line.append(self.state.stocks.get(code) or Stock(code, self.state.slots.get(code, -1)))
        return line


def designation(notices: Iterable[n.Designated]) -> str | None:
    """The first of these designations, in words."""
    for notice in notices:
        what = "to be delisted" if isinstance(notice, n.DesignatedForDelisting) else "on alert"
        return f"designated as a security {what} on {notice.date}"
    return None


def designations(stock: Stock) -> list[n.Designated]:
    return [one.notice for one in stock.designations.values()]


def _counts_shares(one: ScheduledNotice) -> bool:
    return isinstance(one.notice, n.SharesChanged)
