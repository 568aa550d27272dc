"""The market as a review sees it: on the base date, and on the effective day had there been no review."""

from collections.abc import Iterable, Iterator
from datetime import date
from fractions import Fraction
from functools import cached_property
from itertools import takewhile

from attrs import evolve

from ledger.calendar import DAY, add_months
from ledger.events import Rulebook
from ledger.events import notices as n
from ledger.exact import Exact, half_up
from ledger.formatting import some
from ledger.refusals import Refusal
from projections.fold import (
    SHARE_SCALE,
    Action,
    CannotApply,
    Edition,
    Inputs,
    Launching,
    NoticeStream,
    Reweighting,
    ScheduledNotice,
    State,
    Step,
    Stock,
    advance,
    fold,
    is_awaiting,
)
from projections.notes import warning
from projections.reviews.fates import Fates
from projections.reviews.late_notices import LateNotices
from projections.reviews.lineages import Fact, Lineages
from projections.reviews.settings import FFW, Settings
from projections.reviews.timetable import Timetable
from projections.views import Snapshot, company_facts, notices_missed_by

# How far back a correction is looked for, where a stock has not traded since.
_CARRIED_MONTHS = 12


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
        edition: Edition,
        *,
        extraordinary: bool,
    ) -> None:
        self.snapshot, self.review, self.rulebook = snapshot, review, rulebook
        self.settings, self.timetable, self.extraordinary = settings, timetable, extraordinary
        # The day whose closes are used: the base date, or in a forecast the last day with prices.
        self.day = day
        # The day on which the decisions apply.
        self.last_day = settings.late or timetable.effective
        self.edition, self.inputs = edition, _inputs_under(edition, snapshot)
        self.id_prefix = f"{review}:{timetable.period}:"
        self.warnings: list[str] = []
        # Why each member that is gone by the effective day has left.
        self.departures: dict[str, Step] = {}

        self.known_at = min(snapshot.position, settings.known_at or snapshot.position)
        # The notices up to the base date, with any that were recorded after it closed.
        self._known = self.inputs.notices
        self.missed_codes: set[str] = set()
        self.ahead = self.state_on(day)
        self._correct_prices(self.ahead, warn=True)
        if extraordinary:
            self._look_ahead()
            # It answers a change that is to come, so it takes the shares and factors of its own day.
            self.state = self.ahead
        else:
            self.state = self._with_missed_notices() or self.ahead.copy()
            self._warn_of_revised_listings()
            self._look_ahead()
        index = self.state.index(rulebook.name) if rulebook else None
        self.members = frozenset(index.members if index else ())
        self.fates = Fates(self.state, self.ahead, edition)
        self.lineage = Lineages(self.state, edition, self.notices_of).of
        self.stocks = {
            code: stock
            for code, stock in sorted(self.state.stocks.items())
            if code in self.members or (stock.listed and (not stock.delisted or self._owes_an_ffw(stock)))
        }

    def _warn_of_revised_listings(self) -> None:
        """The difference in a listing's shares waits for a month-end, also in a review."""
        waiting = (step for *_, step in self.state.agenda if step.action is Action.CHANGE_SHARES)
        if codes := sorted({step.notice.code for step in waiting if isinstance(step.notice, n.Listed)}):
            self.warn(
                f"it lacks the revised shares of these listings, which apply after {self.day}: {some(codes)}"
            )

    def _owes_an_ffw(self, stock: Stock) -> bool:
        """Whether this is an FFW review, and the delisted stock's successor is yet to list."""
        is_due = self.review == FFW and self.edition.review_goes_by_company
        departure = self.state.departures.get(stock.code) if is_due else None
        return bool(departure and is_awaiting(self.state, departure, self.day))

    def state_on(self, day: date | None) -> State:
        """The state at that day's close, with no day under a later edition than the review's."""
        snapshot = self.snapshot
        later = [start for start in snapshot.inputs.editions if start.edition.number > self.edition.number]
        if not (later and day):
            return snapshot.state_on(day)
        # These were open, or not yet published, when a review of that edition was decided.
        weighted: list[Launching | Reweighting] = [*self.inputs.launches, *self.inputs.reweights]
        since = min(
            [later[0].since, *(one.event.date for one in weighted if one.position > later[0].after_close)]
        )
        shared = min(day, since - DAY) if since > self.inputs.first_day else None
        return advance(self.inputs, day, snapshot.state_on(shared))

    def _with_missed_notices(self) -> State | None:
        """The base date's state with the notices that were due by then and had not applied, if any."""
        snapshot, day, late = self.snapshot, self.day, self.late_notices(self.day)
        missed = [
            # Nothing is published from this state, so shares need not wait for a month-end.
            one._replace(visible_from=day, earliest=day if one.revises or not _counts_shares(one) else None)
            for one in notices_missed_by(
                snapshot, day, self.known_at, moved=self.edition.review_takes_notices_in_time
            )
            if (one.notice.announced or day) <= day
            and not isinstance(one.notice, n.DividendNotice)
            and one.position not in late.positions
        ]
        if not (missed or late.latest):
            return None
        state = self.state_before(min(day, late.differs_from))
        known = late.in_time(self.inputs.notices).overlay(add=missed)
        try:
            advance(evolve(self.inputs, notices=known), day, state)
        except CannotApply as fault:
            self.warn(f"it leaves out the notices that came too late for {day}:", fault)
            return None
        counted = sorted([*missed, *late.latest], key=lambda one: one.position)
        self._known, self.missed_codes = known, {one.notice.code for one in counted}
        self._correct_prices(state, warn=False)
        names = some(one.reference for one in counted)
        self.warn(f"it counts notices due by {day} that came too late for that day's close: {names}")
        return state

    def late_notices(self, first: date) -> LateNotices:
        known_at = self.known_at if self.edition.review_takes_notices_in_time else 0
        return LateNotices(self.snapshot, self.inputs, first, self.day, known_at)

    def state_before(self, day: date) -> State:
        return self.state_on(day - DAY if day > self.inputs.first_day else None)

    def corrected_days(self, first: date) -> list[date]:
        """The days from then to the base date with a corrected close, where the edition follows those."""
        days = self.snapshot.reference_data.corrections if self.edition.review_takes_notices_in_time else ()
        return sorted(day for day in days if max(first, self.inputs.first_day) <= day <= self.day)

    def _correct_prices(self, state: State, *, warn: bool) -> None:
        """Puts corrected closes into the state, which has those that were published."""
        corrected = {}
        for day in self.corrected_days(add_months(self.day, -_CARRIED_MONTHS)):
            for code, price in self.corrected_closes(day) if day < self.day else ():
                stock = state.stocks.get(code)
                if stock and state.priced_on[stock.slot] <= day.toordinal():
                    corrected[code] = _carried(stock, price, day)
        changed = []
        for code, price in (corrected | dict(self.corrected_closes(self.day))).items():
            slot = state.slots.get(code)
            if slot is not None and price != state.prices[slot] and not state.frozen[slot]:
                state.prices[slot] = price
                changed.append(code)
        if changed and warn:
            self.warn(f"it uses closes that were corrected after {self.day} was closed: {some(changed)}")

    def corrected_closes(self, day: date) -> Iterator[tuple[str, int]]:
        """The prices of that day that were recorded after it closed, oldest first."""
        for position in self.snapshot.reference_data.corrections.get(day, ()):
            if position <= self.known_at:
                rows = self.inputs.rescaled(self.snapshot.prices_at(position), day).rows()
                yield from ((code, price) for code, close, quote, _ in rows if (price := quote or close))

    def _look_ahead(self) -> None:
        inputs = evolve(self.inputs, notices=self._others)
        if self.extraordinary:
            inputs = evolve(inputs, prices=lambda _: None)
        try:
            for result in fold(inputs, self.last_day, self.ahead):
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

        return self.inputs.notices.overlay(drop=is_own)

    def others_through(self, last: date, after: date, code: str | None = None) -> Iterator[ScheduledNotice]:
        """Other notices, of one stock or of all, that come into view after a day and by the `last`."""
        return _through(self._others, last, after, code)

    def known_by_base(self, after: date | None, code: str | None = None) -> Iterator[ScheduledNotice]:
        """The notices behind `state` that came into view after that day, or all of them."""
        return _through(self._known, self.state.day or self.day, after, code)

    def notices_of(self, code: str, after: date | None = None) -> list[n.Notice]:
        """Those of one code that stand, by date."""
        return [one.notice for one in standing(self.known_by_base(after, code))]

    @cached_property
    def notices_between(self) -> list[ScheduledNotice]:
        """Other notices that come into view after the base date and by the effective day."""
        return list(self.others_through(self.last_day, self.day))

    def warn(self, text: str, ending: Refusal | None = None) -> None:
        self.warnings.append(warning(f"{text} {ending}" if ending else f"{text}."))

    def facts(self, kind: type[Fact], first: date, last: date) -> dict[str, list[Fact]]:
        by_key = self.edition.review_counts_a_repeat_once
        return company_facts(self.snapshot, kind, first, last, self.known_at, by_key=by_key)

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

    def as_on_base_date(self, codes: Iterable[str]) -> set[str]:
        """The stocks of a provider's list, which may name a predecessor of one, or a successor to come."""
        named = set(codes)
        if not self.edition.review_goes_by_company or named <= self.stocks.keys():
            return named
        fates = {code: self.fates.of(code) for code in self.stocks}
        by_company = {fate.company: code for code, fate in fates.items()}
        by_successor = {fate.successor: code for code, fate in fates.items()}

        def then(code: str) -> str:
            company = self.fates.of(code).company if code in self.ahead.stocks else (code, None)
            return by_successor.get(code) or by_company.get(company, code)

        return {code if code in self.stocks else then(code) for code in named}


def _inputs_under(edition: Edition, snapshot: Snapshot) -> Inputs:
    """The snapshot's inputs, without the editions that came after that one."""
    inputs = snapshot.inputs
    starts = [start for start in inputs.editions if start.edition.number <= edition.number]
    if len(starts) == len(inputs.editions):
        return inputs
    return evolve(inputs, editions=starts, reweights=snapshot.reference_data.reweights(starts))


def _through(
    notices: NoticeStream, last: date, after: date | None, code: str | None
) -> Iterator[ScheduledNotice]:
    in_view = takewhile(lambda one: one.visible_from <= last, notices.after(after, code))
    return (one for one in in_view if one.notice.code == code) if code else in_view


def standing(scheduled: Iterable[ScheduledNotice]) -> list[ScheduledNotice]:
    """Those that none of the others revises or withdraws, by date."""
    given = list(scheduled)
    revised = {old.position for one in given if one.revises for old in one.revises.versions()}
    kept = (one for one in given if one.position not in revised and not isinstance(one.notice, n.Withdrawn))
    return sorted(kept, key=lambda one: one.notice.date)


def is_made_by(review: str, one: ScheduledNotice) -> bool:
    """Whether a review of that name recorded the notice."""
    return (one.notice.id or "").startswith(f"{review}:")


def designation(notices: Iterable[n.Designated]) -> str | None:
    """The first of these designations, in words."""
    for notice in notices:
        what = "to be delisted" if isinstance(notice, n.DesignatedForDelisting) else "on alert"
        return f"designated as a security {what} on {notice.date}"
    return None


def designations(stock: Stock) -> list[n.Designated]:
    return [one.notice for one in stock.designations.values()]


def _carried(stock: Stock, close: int, day: date) -> int:
    """The theoretical price of a stock that has not traded since that day's close."""
    for _, paid, growth in stock.ex_rights_after(day):
        close = half_up(Fraction(close + paid) / growth)
    return close


def _counts_shares(one: ScheduledNotice) -> bool:
    return isinstance(one.notice, n.SharesChanged)
