"""The work before one day's open: what has been adjusted so far, and why."""

from collections.abc import Iterator
from datetime import date
from functools import cached_property

from ledger.calendar import DAY, Calendar
from ledger.exact import Exact
from ledger.price_units import MAX_PRICE
from ledger.refusals import Problem
from projections.fold.adjustment_days import Timing, adjustment_day
from projections.fold.index_sets import IndexSet, grouped
from projections.fold.index_shares import index_shares_of
from projections.fold.inputs import Inputs
from projections.fold.remarks import CannotApply, Remark, RemarkKind
from projections.fold.results import Adjustment, Effect, Move
from projections.fold.state import MEMORY, Departure, Picks, State
from projections.fold.steps import Action, Cause, Step
from projections.fold.stock import IndexShares, Stock


class PreOpen:
    """One day's adjustments while they are being made. It changes `state` in place."""

    def __init__(self, state: State, day: date, inputs: Inputs) -> None:
        self.state = state
        self.day = day
        self.forgotten = day - MEMORY
        self.inputs = inputs
        self.calendar = inputs.calendar_on(day)
        self.edition = inputs.edition_on(day)
        # The state's own prices become the reference prices as the steps apply.
        self.previous_prices = state.prices.copy()
        self.adjustments: list[Adjustment] = []
        self.moves: list[Move] = []
        self.remarks: list[Remark] = []
        self.reviews: list[tuple[str, Picks]] = []
        # By code: the index shares at the previous close, and today's adjustments, of each stock touched.
        self.before: dict[str, IndexShares] = {}
        self.adjusted: dict[str, list[Adjustment]] = {}
        self._uncommitted: set[str] = set()
        # By code: the same index shares, kept past `commit`, where they changed.
        self.shares_before: dict[str, IndexShares] = {}
        # By code: a late ex-rights notice, and the last close's index shares after the late steps.
        self.caught_up: dict[str, tuple[Step, IndexShares]] = {}
        # By code: each late split or allotment, with what one share has become by it.
        self.late_growth: dict[str, list[tuple[Step, Exact]]] = {}
        # By code: the steps that may change its membership.
        self.signals: dict[str, list[Step]] = {}
        # Each step that has applied, with the code of the stock that it applied to.
        self.applied: list[tuple[Step, str]] = []
        # By code: today's step of a listing, and a departure that was undone today.
        self.listings: dict[str, Step] = {}
        self.undone: dict[str, Departure] = {}
        # By code: the step that undid a delisting, which was dated then.
        self.undelisted: dict[str, tuple[Step, date]] = {}
        # The positions of the notices whose FFW, factor or other term was taken back today.
        self.revised_terms: set[int] = set()
        # By the position of a revised spin-off: the value a share that the level had caught up with.
        self.spun_off_before: dict[int, int] = {}
        # By index slot: the step that decided the membership of the stock in hand.
        self.deciding: dict[int, Cause] = {}
        self._first_closes: dict[tuple[str, date], date | None] = {}

    @cached_property
    def earlier_calendars(self) -> list[Calendar]:
        """Those that today's has replaced, where the edition follows a dividend through them."""
        calendars = self.inputs.calendars if self.edition.dividend_outlasts_its_ex_date else ()
        earlier = (calendar for known, calendar in calendars if known <= self.day and calendar.spans)
        holidays = self.calendar.exceptions
        return [one for one in earlier if one.exceptions is not holidays and one.exceptions != holidays]

    @cached_property
    def size_classes(self) -> dict[str, str]:
        """By code, as the lists that count today give them. A former company's class does not count."""
        classes: dict[str, str] = {}
        relisted = {code: one.listed for code, one in self.state.stocks.items() if one.former_until}
        for visible_from, _, event in self.inputs.size_lists():
            if visible_from <= self.day:
                former = {code for code, listed in relisted.items() if listed and event.date < listed}
                classes |= {code: size for code, size in event.classes.items() if size and code not in former}
        return classes

    def closes_since(self, stock: Stock, first: date) -> Iterator[tuple[date, int]]:
        """The days from `first` to yesterday on which the stock's code had a price, with that price."""
        for day in self.calendar.business_days(
            max(first, self.state.first_day, self.forgotten), self.day - DAY
        ):
            prices = None if day in self.calendar.suspended else self.inputs.prices(day)
            if prices and (close := prices.by_code().get(stock.code)):
                yield day, close

    def first_close(self, stock: Stock, ex_date: date) -> date | None:
        """The first day from the ex-date to yesterday on which the stock's code had a price."""
        key = stock.code, ex_date
        if key not in self._first_closes:
            self._first_closes[key] = next((day for day, _ in self.closes_since(stock, ex_date)), None)
        return self._first_closes[key]

    def is_due_by_first_day(self, step: Step) -> bool:
        """Whether the securities rows, which give the ledger's first day, hold the step already."""
        return step.due <= self.state.first_day

    def day_of(self, step: Step) -> date:
        if step.due <= self.state.first_day:
            return max(self.day, step.late_from or self.day)
        return max(self.day, adjustment_day(self.calendar, step.timing, step.anchor))

    def put(self, step: Step, owner: int | None = None) -> date:
        """Puts the step on the agenda for its day, and returns that."""
        day = self.day_of(step)
        self.state.agenda.put(day, step, owner)
        return day

    def follow(self, step: Step, action: Action, timing: Timing, anchor: date) -> None:
        """Puts on the agenda what follows from a notice that has applied."""
        due = adjustment_day(self.calendar, timing, anchor) if self.calendar.covers(anchor) else anchor
        late_from = step.late_from if due < self.day else None
        if late_from:
            timing, anchor = Timing.LATE, self.day
        later = Step(action, step.position, step.notice, timing, anchor, due, late_from, follows=True)
        self.state.agenda.put(max(due, self.day), later)

    def signal(self, stock: Stock, step: Step, action: Action) -> None:
        """Has each index consider the action for the stock when membership is decided, later today."""
        self.signals.setdefault(stock.code, []).append(step._replace(action=action))

    def remark(
        self,
        kind: RemarkKind,
        code: str,
        cause: Cause,
        detail: str,
        applies_on: date | None = None,
        due: date | None = None,
    ) -> None:
        subject = f"{cause.kind} {cause.reference}"
        self.remarks.append(Remark(kind, code, cause.position, detail, subject, applies_on, due))

    def refuse(self, cause: Cause, problem: str | Problem) -> CannotApply:
        text = problem if isinstance(problem, str) else f"{problem.cause}. {problem.remedy}"
        return CannotApply(self.day, text, cause)

    def check_memory(self, step: Step, ex_date: date) -> None:
        if ex_date <= self.forgotten:
            raise self.refuse(step, f"its ex-date is {MEMORY.days} days back or more")

    def touch(self, stock: Stock) -> None:
        """Notes that the stock is about to change."""
        self.before.setdefault(stock.code, stock.index_shares)
        self._uncommitted.add(stock.code)

    def previous_price(self, stock: Stock) -> int:
        return self.previous_prices.item(stock.slot) if stock.slot < len(self.previous_prices) else 0

    def set_reference(self, stock: Stock, cause: Cause, price: int) -> None:
        if not 0 < price <= MAX_PRICE:
            raise self.refuse(cause, f"it leaves {stock.code} with no possible price")
        self.state.prices[stock.slot] = price

    def update_shares(self, stock: Stock, cause: Cause, price: Exact | None = None) -> None:
        """Recalculates the stock's index shares, and adjusts at `price` or the reference price."""
        self.touch(stock)
        old, new = stock.index_shares, index_shares_of(self.state, stock)
        if new == old:
            return
        stock.index_shares = new
        if price is None:
            price = self.state.price(stock)
        changes = grouped((at, (new.at(at) or 0) - (old.at(at) or 0)) for at in new.differences(old))
        effects = {Effect(change, change * price): indices for change, indices in changes.items() if change}
        self._add(stock, cause, price, effects)

    def add_adjustment(self, stock: Stock, cause: Cause, price: Exact, by_slot: dict[int, Effect]) -> None:
        self._add(stock, cause, price, grouped(by_slot.items()))

    def _add(self, stock: Stock, cause: Cause, price: Exact, effects: dict[Effect, IndexSet]) -> None:
        if effects:
            adjustment = Adjustment(stock.code, cause, price, effects)
            self.adjustments.append(adjustment)
            self.adjusted.setdefault(stock.code, []).append(adjustment)

    def commit(self) -> None:
        """Carries the touched stocks' index shares into the baskets and into their own past."""
        baskets, touched, self._uncommitted = self.state.baskets, self._uncommitted, set()
        for code in filter(touched.__contains__, self.before):
            stock, before = self.state.stocks[code], self.before[code]
            if before != stock.index_shares:
                baskets.set(stock.slot, stock.index_shares)
                self.shares_before.setdefault(code, before)
            self.before[code] = stock.index_shares
            past = stock.history.past
            if past[-1].since == self.day:
                past.pop()
            past.append(stock.as_past(self.day))
            while past[1].since <= self.forgotten:
                del past[0]
