"""The fold itself: one business day after another."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from operator import attrgetter
from typing import Any

import numpy as np

from ledger.calendar import DAY
from ledger.events import IndexLaunchedFromWeights, Levels
from ledger.events import notices as n
from ledger.exact import Exact, times
from ledger.prices import Column, Prices
from projections.fold import (
    catching_up,
    dividends,
    hand_over,
    index_life,
    membership,
    own_reviews,
    tokyo,
    weight_files,
)
from projections.fold.editions import Edition
from projections.fold.index_sets import IndexSet, slots_in
from projections.fold.inputs import Inputs
from projections.fold.notice_table import apply_step
from projections.fold.pre_open import PreOpen
from projections.fold.price_slots import PriceSlots
from projections.fold.remarks import CannotApply, Remark
from projections.fold.results import DayResult, Effect, IndexDay, PriceColumns
from projections.fold.reweighting import reweight
from projections.fold.rule_changes import change_rules
from projections.fold.scheduling import redate, take_in
from projections.fold.state import Index, State
from projections.fold.steps import Action, Step
from projections.fold.units import all_rescaled, levels, rescaled

_NO_EFFECT = Effect()


def fold(inputs: Inputs, through: date, state: State | None = None) -> Iterator[DayResult]:
    """Each business day after the state's, up to `through`. It takes the state over and changes it."""
    state = state or State(inputs.first_day)
    notices = inputs.notices.after(state.day)
    coming = next(notices, None)
    price_slots = PriceSlots(state.slots)
    first = state.day + DAY if state.day else state.first_day
    for day in inputs.calendar_on(date.max).business_days(first, through):
        inputs.check()
        pre_open = PreOpen(state, day, inputs)
        if (
            state.day
            and pre_open.edition.successor_takes_over > inputs.edition_on(state.day).successor_takes_over
        ):
            hand_over.mark_edition_1_successions_done(state)
        if state.day and pre_open.calendar is not inputs.calendar_on(state.day):
            redate(pre_open)
        own_reviews.rank_at_month_start(pre_open)
        while coming and coming.visible_from <= day:
            take_in(pre_open, coming)
            coming = next(notices, None)
        _adjust(pre_open, inputs)
        yield _close(pre_open, inputs, price_slots)


def advance(inputs: Inputs, through: date | None, state: State | None = None) -> State:
    """The state, folded on to the close of `through`. None is before the first day."""
    state = state or State(inputs.first_day)
    for _ in fold(inputs, through, state) if through else ():
        pass
    return state


def _adjust(pre_open: PreOpen, inputs: Inputs) -> None:
    """All that happens before the open."""
    state, day = pre_open.state, pre_open.day
    for index in state.indices:
        rulebook = index.rulebook
        if not index.ended and rulebook.last_day and day > rulebook.last_day:
            index_life.end(pre_open, index)

    for position, event in inputs.launches:
        if event.date == state.day and isinstance(event, IndexLaunchedFromWeights):
            weight_files.correct_launch_value(pre_open, position, event)

    steps: dict[Action, list[Step]] = {}
    _take_steps(pre_open, steps)
    _apply(pre_open, steps, Action.LIST, Action.SPIN_OFF)
    catching_up.catch_up_with_late_notices(pre_open)
    # Freezing drops factors, which counts as a change of terms.
    for index in state.indices:
        if index.mirrors and index.rulebook.frozen_after and day > index.rulebook.frozen_after:
            index_life.freeze(pre_open, index)
    _apply(pre_open, steps, Action.CHANGE_SHARES, Action.DELIST)
    if pre_open.edition.successor_takes_over:
        hand_over.admit_successors(pre_open)
    # A listing or a move that has just applied may have its consequence on the same day.
    while _take_steps(pre_open, steps) or any(action < Action.CREDIT_DIVIDEND for action in steps):
        _apply(pre_open, steps, Action.SUCCEED, Action.RECLASSIFY)
    membership.decide(pre_open)
    if pre_open.edition.successor_takes_over:
        hand_over.release_predecessors(pre_open)
        membership.decide(pre_open)

    for reweighting in inputs.reweights:
        if state.day and state.day < reweighting.visible_from <= day:
            reweight(pre_open, reweighting)
    membership.follow_size_classes(pre_open)
    # Parents first, as a child may take their shares.
    for index in state.indices:
        own_reviews.apply_reviews(pre_open, index)
        if index.rulebook.cap_months and index_life.is_cap_day(pre_open, index):
            index_life.recap(pre_open, index)
    change_rules(pre_open, inputs.rule_changes)
    pre_open.commit()
    dividends.credit_after_undone_delistings(pre_open)
    _apply(pre_open, steps, Action.CREDIT_DIVIDEND, Action.MINOR_ADJUSTMENT)


def _take_steps(pre_open: PreOpen, steps: dict[Action, list[Step]]) -> bool:
    taken = pre_open.state.agenda.pop(pre_open.day)
    for step in taken:
        steps.setdefault(step.action, []).append(step)
    return bool(taken)


def _apply(pre_open: PreOpen, steps: dict[Action, list[Step]], first: Action, last: Action) -> None:
    for action in sorted(steps):
        if first <= action <= last:
            for step in sorted(steps.pop(action), key=_order_within(action, pre_open.edition)):
                apply_step(pre_open, step)


def _order_within(action: Action, edition: Edition) -> Callable[[Step], tuple[Any, ...]]:
    """An order by the notices' own content, so that the order of recording cannot matter."""
    if action is Action.CHANGE_SHARES:
        return _additions_first
    if action is Action.SPIN_OFF and edition.revised_spin_off_catches_up_once:
        return lambda step: (step.notice.code, not step.follows, step.notice.date, step.kind)
    # An actual sorts before its estimate, and so serves as that, whichever of them gives the record date.
    if action is Action.CREDIT_DIVIDEND and edition.early_actual_prevails:
        return attrgetter("notice.code", "notice.kind", "due")
    return attrgetter("notice.code", "notice.date", "notice.kind")


def _additions_first(step: Step) -> tuple[str, date, str, int]:
    """Shares are added before any are taken away."""
    notice = step.notice
    if isinstance(notice, n.SharesChanged):
        return notice.code, date.min, "", -notice.sign * notice.shares
    return notice.code, notice.date, notice.kind, 0


def _close(pre_open: PreOpen, inputs: Inputs, price_slots: PriceSlots) -> DayResult:
    state, day = pre_open.state, pre_open.day
    tax_rate = inputs.tax_rate_on(day)
    reference, priced_on = state.prices.copy(), state.priced_on.copy()
    suspended = day in pre_open.calendar.suspended
    prices = None if suspended else inputs.prices(day)
    quoted = _post(state, day, prices, price_slots.slots_of(prices)) if prices else reference[:0]

    figures, values = [], state.market_values()
    for index, (_, amount, paid, catch_up) in zip(state.indices, _totals(pre_open), strict=True):
        if not index.ended:
            previous = index.market_value + catch_up
            _adjust_bmv(pre_open, index, previous, amount, paid, tax_rate)
            index.market_value = values[index.slot]
            figures.append(index_day(index, previous, amount, paid, tax_rate))
    for launch in inputs.launches:
        if launch.event.date == day:
            figures.append(index_day(index_life.launch(pre_open, launch), tax_rate=tax_rate))
    if state.watched:
        tokyo.mark_large_listings(pre_open)

    state.day = day
    return DayResult(
        day=day,
        state=state,
        indices=figures,
        adjustments=pre_open.adjustments,
        moves=pre_open.moves,
        applied=pre_open.applied,
        remarks=pre_open.remarks,
        reviews=pre_open.reviews,
        changed=[state.stocks[code] for code in pre_open.before],
        shares_before=pre_open.shares_before,
        suspended=suspended,
        prices=PriceColumns(pre_open.previous_prices, reference, priced_on, quoted),
    )


def _post(state: State, day: date, prices: Prices, slots: Column) -> Column:
    """Takes each stock's quote, else its contract price. Returns the slots that stand at a quote."""
    state.widen()
    quotes = prices.quotes
    has_quotes = np.count_nonzero(quotes)
    best = np.where(quotes > 0, quotes, prices.closes) if has_quotes else prices.closes
    if np.count_nonzero(state.frozen) or np.count_nonzero(best) < len(best):
        used = (best > 0) & (state.frozen[slots] == 0)
        slots, best, quotes = slots[used], best[used], quotes[used]
    state.prices[slots] = best
    state.priced_on[slots] = day.toordinal()
    return slots[quotes > 0] if has_quotes else slots[:0]


def _totals(pre_open: PreOpen) -> list[Effect]:
    """The day's effects, summed for each index."""
    by_set: dict[IndexSet, list[Effect]] = defaultdict(list)
    for adjustment in pre_open.adjustments:
        for effect, indices in adjustment.effects.items():
            by_set[indices].append(effect)
    by_slot: list[list[Effect]] = [[] for _ in pre_open.state.indices]
    for indices, effects in by_set.items():
        effect = _sum(effects)
        for slot in slots_in(indices):
            by_slot[slot].append(effect)
    return [_sum(effects) if effects else _NO_EFFECT for effects in by_slot]


def _sum(effects: list[Effect]) -> Effect:
    return Effect._make(map(sum, zip(*effects, strict=True))) if len(effects) > 1 else effects[0]


def _adjust_bmv(
    pre_open: PreOpen, index: Index, previous: Exact, amount: Exact, paid: Exact, tax_rate: Decimal
) -> None:
    if not (amount or paid):
        return None
    if index.rulebook.family and not (previous and previous + amount):
        return _rest_or_resume(pre_open, index, previous, previous + amount)
    if previous <= 0 or min(previous + amount, previous + amount - paid) <= 0:
        raise _emptied(pre_open, index)
    if paid:
        taken = 0, paid, paid - times(paid, tax_rate)
        price, total, net = (
            bmv if amount == part else rescaled(bmv, previous - part + amount, previous)
            for bmv, part in zip(index.bmv, taken, strict=True)
        )
    else:
        price, total, net = all_rescaled(index.bmv, previous + amount, previous)
    index.bmv = price, total, net
    return None


def _rest_or_resume(pre_open: PreOpen, index: Index, previous: Exact, at_open: Exact) -> None:
    """Keeps the level of an index that has lost its last member, and goes on from that once it has one."""
    if at_open:
        price, total, net = all_rescaled(index.bmv, at_open, index.last_value)
        index.bmv, index.last_value = (price, total, net), 0
    else:
        index.last_value = previous or index.last_value
        text = f"{index.name} has no member left, and its level stands until it has one"
        pre_open.remarks.append(Remark("assumed", "", 0, text))


def _emptied(pre_open: PreOpen, index: Index) -> CannotApply:
    """The refusal of a day that leaves an index with nothing. It blames the adjustment that took the most."""
    taken = [
        (effect.dividends - effect.amount, at, adjustment.cause)
        for at, adjustment in enumerate(pre_open.adjustments)
        if (effect := adjustment.on(index.slot))
    ]
    *_, cause = max(taken)
    return pre_open.refuse(
        cause, f"it leaves {index.name} with {'no value' if index.members else 'no member'}"
    )


def index_day(
    index: Index, previous: Exact = 0, amount: Exact = 0, paid: Exact = 0, tax_rate: Decimal = Decimal(0)
) -> IndexDay:
    value, base = index.market_value or index.last_value, index.rulebook.base_value
    price, total, net = index.bmv
    bmv = Levels(price=price, total=total, net=net)
    price, total, net = levels(value, index.bmv, base)
    level = Levels(price=price, total=total, net=net)
    return IndexDay(
        index.name, index.market_value, len(index.members), level, bmv, previous, amount, paid, tax_rate
    )
