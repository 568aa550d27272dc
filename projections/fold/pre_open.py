"""The desk before one day's open: what has been adjusted so far, and why."""

from collections.abc import Sequence
from datetime import date
from itertools import zip_longest
from typing import Literal

from ledger.calendar import Calendar
from ledger.exact import Exact
from ledger.prices import MAX_PRICE
from projections.fold.adjustment_days import DIVIDEND_CUT, Timing, adjustment_day
from projections.fold.index_shares import free_float, holdings
from projections.fold.results import Adjustment, Effect, Move, Remark
from projections.fold.state import MEMORY, CannotApply, IndexShares, State, Stock
from projections.fold.steps import Action, Cause, Step


class PreOpen:
    def __init__(
        self, state: State, day: date, calendar: Calendar, dividend_cut: date = DIVIDEND_CUT
    ) -> None:
        self.state = state
        self.day = day
        self.forgotten = day - MEMORY
        self.calendar = calendar
        self.dividend_cut = dividend_cut
        # The state's own prices become the reference prices as the morning goes on.
        self.previous_prices = state.prices.copy()
        self.adjustments: list[Adjustment] = []
        self.moves: list[Move] = []
        self.remarks: list[Remark] = []
        # By code: the index shares at the previous close, and today's adjustments, of each stock touched.
        self.before: dict[str, IndexShares] = {}
        self.adjusted: dict[str, list[Adjustment]] = {}
        # By code: the same index shares, kept past `commit`, where they changed.
        self.held_before: dict[str, IndexShares] = {}
        # By code: a late step 1 or 2, with the previous close's index shares as the late steps make them.
        self.caught_up: dict[str, tuple[Step, IndexShares]] = {}
        # By code: the steps that may change its membership.
        self.signals: dict[str, list[Step]] = {}
        # By index slot: the step that decided the membership of the stock in hand.
        self.deciding: dict[int, Cause] = {}

    def settled(self, step: Step) -> bool:
        """Whether the securities rows, which give the ledger's first day, hold the step already."""
        return step.due <= self.state.first_day

    def day_of(self, step: Step) -> date:
        if step.due <= self.state.first_day:
            return max(self.day, step.late_from or self.day)
        return max(self.day, adjustment_day(self.calendar, step.timing, step.anchor))

    def follow(self, step: Step, action: Action, timing: Timing, anchor: date) -> None:
        """Puts on the agenda what follows from a notice that has applied."""
        due = adjustment_day(self.calendar, timing, anchor) if self.calendar.covers(anchor) else anchor
        late_from = step.late_from if due < self.day else None
        if late_from:
            timing, anchor = Timing.LATE, self.day
        later = Step(action, step.position, step.notice, timing, anchor, due, late_from, follows=True)
        self.state.agenda.put(max(due, self.day), later)

    def signal(self, stock: Stock, step: Step, action: Action) -> None:
        self.signals.setdefault(stock.code, []).append(step._replace(action=action))

    def remark(
        self,
        kind: Literal["late", "replaced", "ignored", "assumed", "warning"],
        code: str,
        cause: Cause,
        text: str,
    ) -> None:
        self.remarks.append(Remark(kind, code, cause.position, f"{cause.kind} {cause.reference} {text}"))

    def refuse(self, cause: Cause, problem: str) -> CannotApply:
        return CannotApply(self.day, problem, cause)

    def check_memory(self, step: Step, ex_date: date) -> None:
        if ex_date <= self.forgotten:
            raise self.refuse(step, f"its ex-date is {MEMORY.days} days back or more")

    def touch(self, stock: Stock) -> None:
        self.before.setdefault(stock.code, stock.held)

    def previous_price(self, stock: Stock) -> int:
        return self.previous_prices.item(stock.slot) if stock.slot < len(self.previous_prices) else 0

    def set_reference(self, stock: Stock, cause: Cause, price: int) -> None:
        if not 0 < price <= MAX_PRICE:
            raise self.refuse(cause, f"it leaves {stock.code} with no possible price")
        self.state.prices[stock.slot] = price

    def restate(self, stock: Stock, cause: Cause, price: Exact | None = None) -> None:
        """Recalculates the stock's index shares, and books the change at `price` or the reference price."""
        self.touch(stock)
        old, new = stock.held, holdings(self.state, stock)
        if new == old:
            return
        stock.held = new
        if price is None:
            price = self.state.price(stock)
        changes = [(after or 0) - (before or 0) for before, after in zip_longest(old, new)]
        self.snapshot(stock, cause, price, [(c, c * price, 0, 0) if c else None for c in changes])

    def snapshot(self, stock: Stock, cause: Cause, price: Exact, effects: Sequence[Effect | None]) -> None:
        if any(effects):
            adjustment = Adjustment(stock.code, cause, price, list(effects))
            self.adjustments.append(adjustment)
            self.adjusted.setdefault(stock.code, []).append(adjustment)

    def commit(self) -> None:
        """Carries the touched stocks' index shares into the baskets and into their own past."""
        indices = self.state.indices
        for code, before in self.before.items():
            stock = self.state.stocks[code]
            if before != stock.held:
                for index, old, new in zip_longest(indices[: len(stock.held)], before, stock.held):
                    if old != new:
                        index.basket.set(stock.slot, new or 0)
                self.held_before.setdefault(code, before)
            self.before[code] = stock.held
            past = stock.past
            if past[-1][0] == self.day:
                past.pop()
            past.append((self.day, stock.held, free_float(stock)))
            while past[1][0] <= self.forgotten:
                del past[0]
